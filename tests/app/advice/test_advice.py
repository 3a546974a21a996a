"""Refusals and warnings recommend only what works, in words that can be followed."""

import pickle
import re
from dataclasses import replace

import pytest

import synth
from scripts.advice_samples import KINDS, diagnostics, followed, outcome
from synth.app.advice import trials
from synth.app.run import design_spec
from synth.core.errors import Refusal
from synth.core.messages import change_text
from synth.solvers.figures import Coupling, Performance
from synth.spec.change import apply_change, effective_change
from synth.synthesis.models import FIELD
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
    "not flat",
    "loss",
    "too large",
    "flat taper",
    "tight taper",
    "rough taper",
)


@pytest.mark.parametrize("kind", QUICK)
def test_following_the_advice_ends_the_message(kind):
    sample = outcome(list(KINDS).index(kind))
    assert sample.diagnostic.code == KINDS[kind][0] and sample.cured
    if kind == "annular ring":
        assert kind in sample.message


@pytest.mark.parametrize(
    "keys", [{"band": ["5 MHz", "1200 MHz"]}, {"band": "5-1200 MHz", "ripple": "1 dB"}], ids=["one section", "ripple"]
)
def test_a_band_beyond_any_stripline_coupler_is_called_that(keys):
    board = {"er": 4.4, "ground_spacing": 1.6, "copper": "1 oz"}
    spec = SOUND | keys | {"profile": "stepped", "impedance": 75, "substrate": board}
    (refusal,) = diagnostics(spec)
    assert (refusal.severity, refusal.code, refusal.key) == ("error", "band-too-wide", "band")
    assert refusal.values["ratio"] == pytest.approx(240) and "gap" not in str(refusal)
    assert followed(spec, refusal)["band"] == ["120 MHz", "1.2 GHz"]


def test_ends_that_may_be_in_two_units_are_still_refused():
    with pytest.raises(synth.SpecError, match="give each its own unit"):
        synth.parse_spec(SOUND | {"band": "1.7-2000 MHz"})


def test_one_section_over_a_wide_band_names_the_sections_that_are_flat_and_tries_nothing():
    spec = SOUND | {"band": "2-18 GHz", "profile": "stepped", "substrate": BOARD | {"ground_spacing": "40 mil"}}
    (warning,) = (warning for warning in diagnostics(spec) if warning.code == "not-flat")
    count = warning.values["remedy"].values["sections"]
    assert "±5 dB" in str(warning) and f"`sections: {count}`" in str(warning) and not warning.advice
    fewer, named = (designed(spec | {"sections": n}).coupler_alone.performance.couplings[0] for n in (count - 2, count))
    assert named.ripple_db < 1 < fewer.ripple_db
    (taper,) = warning.values["taper"]
    assert "`profile: taper`" in str(warning)
    tapered = designed(spec | {"profile": "taper"}).as_built.couplings[0]
    assert tapered.ripple_db == pytest.approx(taper.values["ripple"], abs=0.15)


def test_a_refusal_s_cause_is_announced_before_any_trial():
    events = []
    with pytest.raises(synth.BuildError) as refusal:
        design_spec(synth.parse_spec(SOUND | {"layout": {"fence_pitch": "30 mm"}}), events.append, events.append)
    (cause,) = (event for event in events if not isinstance(event, str))
    after = events[events.index(cause) + 1 :]
    assert after and [event for event in events if "a change" in str(event)] == after
    assert str(refusal.value) == f"{cause} {refusal.value.diagnostic.advice}"


def test_a_change_that_only_the_quick_model_takes_is_not_offered(monkeypatch):
    """The first change passes screening and fails when it is tuned, so the second is offered."""
    tuned = []

    def design_coupler(spec, _progress, model, design_coupler=trials.design_coupler):
        tuned.extend([spec.stack.spacing] if model.includes_bends else [])
        if model.includes_bends and len(tuned) == 1:
            raise Refusal("fold-too-long", "size")
        return design_coupler(spec, model=FIELD)

    monkeypatch.setattr(trials, "design_coupler", design_coupler)
    keys = {"band": "9 GHz", "model": "planar", "connector": "none", "substrate": BOARD | {"ground_spacing": "12.6 mm"}}
    spec = synth.parse_spec(SOUND | keys)
    with pytest.raises(synth.BuildError) as refusal:
        synth.synthesize(spec)
    (fix,) = refusal.value.diagnostic.fixes
    assert len(tuned) == 2 and spec.replace(**fix.change).stack.spacing == tuned[1] < tuned[0]


def test_a_change_that_would_take_minutes_to_tune_is_not_tried_or_claimed():
    keys = {"band": "1-8 GHz", "coupling": [20, 20], "sections": 9, "model": "planar", "connector": "none"}
    spec = synth.parse_spec(SOUND | keys)
    of_spec = trials.Trials(spec)
    assert [change for change, _ in of_spec.affordable([{"coupling": [25, 25]}, {"sections": "3"}])] == [
        {"sections": "3"}
    ]
    assert "9 sections" in str(of_spec.why_no_fix) and "Tried" not in str(of_spec.why_no_fix)


@pytest.mark.parametrize(
    "keys",
    [
        {"layout": {"fence_pitch": "1200 mil"}},
        {"coupling": "3 dB"},
        {"layout": {"launch": "via", "hole_diameter": "6 mil"}},
        {"band": "450 MHz", "size": ["1400 mil", "900 mil"]},
        {"substrate": BOARD | {"ground_spacing": ["10 mil", "20 mil"]}, "coupling": "8 dB"},
    ],
    ids=["fence", "broadside", "rules", "size", "list"],
)
def test_a_spec_in_mil_is_refused_and_advised_in_mil(keys):
    spec = SOUND | keys | {"units": "mil"}
    (refusal,) = diagnostics(spec)
    assert refusal.severity == "error" and " mil" in str(refusal) and " mm" not in str(refusal)
    assert len(refusal.fixes) == 1 and designed(followed(spec, refusal)).board


def test_a_warning_in_mil_gives_the_same_lengths():
    substrate = {"material": "RO4003C", "ground_spacing": "60 mil"}
    (warning,) = diagnostics(SOUND | {"substrate": substrate, "units": "mil"})
    assert re.findall(r"[\d.]+ mil", str(warning)) == ["60 mil", "64 mil", "32 mil"] and not warning.advice
    assert warning.values["nearest"] == pytest.approx(1.626)


def test_a_miss_within_the_scatter_gives_a_design_and_a_warning():
    layers = [{"er": 4.5, "thickness": 1.6}, "signal", {"material": "air", "thickness": 10}]
    warnings = diagnostics(SOUND | {"substrate": {"copper": "35 um", "bond": "none", "layers": layers}})
    (values,) = (warning.values for warning in warnings if warning.code == "off-centre")
    assert (values["target"], round(values["by"], 2)) == (20, 0.02)


def test_a_gap_that_lacks_less_than_the_etch_is_opened():
    gap = designed(SOUND).dimensions["S1"]
    design = designed(SOUND | {"rules": {"min_gap": gap + 0.01}})
    assert design.dimensions["S1"] == pytest.approx(gap + 0.01, abs=1e-5)
    assert "off-centre" in [warning.code for warning in design.diagnostics]


def test_two_faults_get_one_change_that_ends_both():
    spec = SOUND | {"layout": {"launch": "via", "fence_pitch": "30 mm", "hole_diameter": "0.2 mm"}}
    assert followed(spec, diagnostics(spec)[0])["layout"] == {"launch": "via"}


def test_where_nothing_works_nothing_is_recommended():
    (refusal,) = diagnostics(SOUND | {"band": "900 GHz"})
    assert (refusal.severity, refusal.fixes, refusal.remarks[-1].code) == ("error", (), "nothing-helps")
    assert "`" not in str(refusal)


def test_a_change_respects_the_spec_s_spelling_and_what_was_set_after_reading():
    text = "Band: 2 GHz\ncoupling: 20\nSubstrate: {er: 2.2, Ground Spacing: 3 mm, bond: none}\nlayout: {Fence-Pitch: 2}"
    spec = replace(synth.parse_spec(text), model="cohn")
    asked = {"substrate.ground_spacing": "1 mm", "layout.fence_pitch": None, "sections": None, "coupling": "20"}
    assert (
        change_text(effective_change(spec, asked))
        == "set `substrate: {ground_spacing: 1 mm}`, and remove `layout.fence_pitch`"
    )
    other = apply_change(spec, asked)
    assert (other.stack.spacing, other.layout.fence_pitch, other.model) == (1.0, None, "cohn")


def test_a_figure_that_tuning_made_worse_is_named():
    def figures(directivity, match):
        return Performance((Coupling(3, 4, 20.0, 20.0, 20.0, directivity, 90.0),), (match, 50.0), 0.1, 0.0)

    untuned, traded, better = figures(15.0, 20.2), figures(21.4, 14.9), figures(21.4, 28.5)
    (note,) = given_away(untuned, traded, [20.0], traded)
    (figure,) = note.values["figures"]
    assert (figure.code, figure.values["before"], figure.values["after"]) == ("return-loss-falls", 20.2, 14.9)
    assert given_away(untuned, better, [20.0], better) == []


def test_a_diagnostic_crosses_between_processes_with_its_fixes():
    (refusal,) = diagnostics(SOUND | {"layout": {"fence_pitch": "30 mm"}})
    copy = pickle.loads(pickle.dumps(refusal))
    assert refusal.fixes and (copy, str(copy)) == (refusal, str(refusal))
