"""Refusals and warnings recommend only what works, in words that can be followed."""

import pickle
import re
from dataclasses import replace

import pytest

import synth
from scripts.advice_samples import KINDS, followed, messages, outcome
from synth.app.advice.trials import NOTHING
from synth.core.errors import Caution
from synth.solvers.figures import Coupling, Performance
from synth.spec.change import changed, needed, worded
from synth.synthesis.requirements import given_away
from tests.designs import designed

BOARD = {"material": "RT/duroid 5880", "ground_spacing": "1.574 mm", "copper": "0.5 oz"}
SOUND = {"band": "2 GHz", "coupling": "20 dB", "model": "field", "substrate": BOARD}
QUICK = (
    "narrow feed",
    "higher mode, layers",
    "too weak",
    "close fence",
    "annular ring",
    "given gap",
    "no stock",
    "cohn",
)


@pytest.mark.parametrize("kind", QUICK)
def test_following_the_advice_ends_the_message(kind):
    found = outcome(list(KINDS).index(kind))
    assert KINDS[kind][0] in found.message and found.cured


@pytest.mark.parametrize(
    "keys", [{"band": ["5 MHz", "1200 MHz"]}, {"band": "5-1200 MHz", "ripple": "1 dB"}], ids=["one section", "ripple"]
)
def test_a_band_beyond_any_stripline_coupler_is_called_that(keys):
    spec = SOUND | keys | {"impedance": 75, "substrate": {"er": 4.4, "ground_spacing": 1.6, "copper": "1 oz"}}
    refused, (message,) = messages(spec)
    assert refused and "band: a band of 240:1 is beyond any stripline coupler" in message and "gap" not in message
    assert followed(spec, message)["band"] == ["120 MHz", "1.2 GHz"]


def test_ends_that_may_be_in_two_units_are_still_refused():
    with pytest.raises(synth.SpecError, match="give each its own unit"):
        synth.parse_spec(SOUND | {"band": "1.7-2000 MHz"})


def test_one_section_over_a_wide_band_names_ripple_and_sections():
    spec = SOUND | {"band": "2-18 GHz", "substrate": BOARD | {"ground_spacing": "40 mil"}}
    (warning,) = (each for each in messages(spec)[1] if "cannot be flat" in each)
    ripple, count = re.search(r"`ripple: ([\d.]+) dB`.*`sections: (\d)`", warning).groups()
    made = designed(followed(spec, warning))
    assert "±5 dB" in warning and len(made.sections) == int(count)
    assert made.performance.couplings[0].ripple_db < float(ripple) + 0.05 < 1.1


def test_a_miss_within_the_scatter_gives_a_design_and_a_warning():
    layers = [{"er": 4.5, "thickness": 1.6}, "signal", {"material": "air", "thickness": 10}]
    refused, warnings = messages(SOUND | {"substrate": {"copper": "35 um", "bond": "none", "layers": layers}})
    assert not refused and any("misses 20 dB by 0.02 dB" in each for each in warnings)


def test_a_gap_that_lacks_less_than_the_etch_is_opened():
    gap = designed(SOUND).dimensions["S1"]
    made = designed(SOUND | {"rules": {"min_gap": gap + 0.01}})
    assert made.dimensions["S1"] == pytest.approx(gap + 0.01, abs=1e-5)
    assert any("less than a usual fab's own scatter" in each for each in made.warnings)


def test_two_faults_get_one_change_that_ends_both():
    spec = SOUND | {"layout": {"launch": "edge", "fence_pitch": "30 mm", "hole_diameter": "0.2 mm"}}
    assert followed(spec, messages(spec)[1][0])["layout"] == {"launch": "edge"}


def test_where_nothing_works_nothing_is_recommended():
    refused, (message,) = messages(SOUND | {"band": "900 GHz"})
    assert refused and message.endswith(NOTHING) and "`" not in message


def test_a_change_respects_the_spec_s_spelling_and_what_was_set_after_reading():
    text = "Band: 2 GHz\ncoupling: 20\nSubstrate: {er: 2.2, Ground Spacing: 3 mm, bond: none}\nlayout: {Fence-Pitch: 2}"
    spec = replace(synth.parse_spec(text), model="cohn")
    asked = {"substrate.ground_spacing": "1 mm", "layout.fence_pitch": None, "sections": None, "coupling": "20"}
    assert worded(needed(spec, asked)) == "set `substrate: {ground_spacing: 1 mm}`, and remove `layout.fence_pitch`"
    other = changed(spec, asked)
    assert (other.stack.spacing, other.layout.fence_pitch, other.model) == (1.0, None, "cohn")


def test_a_figure_that_tuning_made_worse_is_named():
    def figures(directivity, match):
        return Performance((Coupling(3, 4, 20.0, 20.0, 20.0, directivity, 90.0),), (match, 50.0), 0.1, 0.0)

    (sentence,) = given_away(figures(15.0, 20.2), figures(21.4, 14.9), [20.0])
    assert "the return loss from 20.2 to 14.9 dB" in sentence and "directivity" not in sentence
    assert given_away(figures(15.0, 20.2), figures(21.4, 28.5), [20.0]) == []


def test_messages_cross_between_processes():
    warning = pickle.loads(pickle.dumps(Caution("text", "bond")))
    assert (warning, warning.kind) == ("text", "bond")
