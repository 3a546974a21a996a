"""Designs that tune badly: what the tuner keeps, and what it recommends."""

import json
import re

import pytest

from scripts.advice_samples import followed
from synth import BuildError, parse_spec, synthesize
from synth.app.cli.command import main
from synth.geometry.board.sizing import fit_margin
from synth.synthesis.pipeline import design_coupler
from tests.designs import designed, results_of

ALONE = {"coupling": "20 dB", "connector": "none", "sweep": {"points": 2}}


def directivity(design):
    return design.as_built.couplings[0].directivity_db


@pytest.mark.slow
def test_tuning_does_not_give_the_return_loss_away():
    """On this thick board the leak is out of reach, and chasing it alone takes the return loss from 38 to 33 dB."""
    board = {"material": "RT/duroid 5880", "ground_spacing": "3.15 mm", "copper": "0.5 oz", "bond": "none"}
    design = design_coupler(parse_spec(ALONE | {"band": "0.5-6 GHz", "profile": "stepped", "substrate": board}))
    assert min(design.as_built.return_loss_db) > min(design.untuned.return_loss_db) - 1
    assert directivity(design) > design.untuned.couplings[0].directivity_db


@pytest.mark.slow
def test_at_24_ghz_the_design_or_its_advice_gives_30_db():
    board = {"material": "RO3003", "ground_spacing": "0.508 mm", "copper": "0.5 oz"}
    spec = ALONE | {"band": "24-24.25 GHz", "substrate": board, "require": {"directivity": "30 dB"}}
    results = results_of(spec)
    changes = filter(None, (followed(spec, miss) for miss in results.misses))
    assert directivity(results.design) > 30 or any(directivity(designed(changed)) > 30 for changed in changes)


@pytest.mark.slow
def test_following_a_missed_directivity_s_advice_gives_the_figures_that_it_promises():
    board = {"er": 2.2, "ground_spacing": 1.575, "copper": "1 oz", "bond": "none"}
    keys = {"band": "2.2-2.6 GHz", "substrate": board, "layout": {"vias": False}, "require": {"directivity": "55 dB"}}
    (miss,) = results_of(ALONE | keys).misses
    (fix,) = miss.fixes
    assert "Tried on the planar model" in str(miss) and "layout.vias" in fix.change
    again = results_of(followed(ALONE | keys, miss))
    measured = {"directivity": directivity(again.design), "return_loss": min(again.design.as_built.return_loss_db)}
    assert not again.misses and measured == pytest.approx(fix.basis[-1].values, abs=0.1)


@pytest.mark.slow
def test_a_miss_that_real_boards_would_not_show_is_answered_by_a_limit_that_they_would():
    spec = ALONE | {"band": "2.2-2.6 GHz", "substrate": "RO4350B", "require": {"directivity": "90 dB"}}
    steps = []
    design = synthesize(spec, progress=steps.append)
    (fix,) = next(fault for fault in design.diagnostics if fault.key == "require.directivity").fixes
    assert list(fix.change) == ["require.directivity"] and sum("a change" in step for step in steps) == 1
    eased = synthesize(spec | {"require": {"directivity": fix.change["require.directivity"]}})
    assert not eased.unmet
    assert eased.expected.couplings[0].directivity_db > design.expected.couplings[0].directivity_db - 1


@pytest.mark.slow
def test_the_size_that_is_offered_holds_the_tuned_board():
    spec = ALONE | {"band": "900 MHz", "substrate": "RO4350B", "size": ["30 mm", "15 mm"]}
    with pytest.raises(BuildError, match="Tried on the planar model: set `size") as refusal:
        designed(spec)
    design = designed(followed(spec, refusal.value.diagnostic))
    assert design.is_tuned and fit_margin(design.spec.size, design.size) >= 0


@pytest.mark.slow
def test_the_size_that_is_offered_holds_unlike_connectors_and_their_leads():
    spec = {
        "band": "0.9-2.7 GHz",
        "coupling": "15 dB",
        "sections": 3,
        "coupled_impedance": "75 ohm",
        "substrate": {"material": "RT/duroid 5880", "ground_spacing": "3.15 mm"},
        "connector": {3: "N", 4: "N", "others": "SMA"},
        "size": ["100 mm", "100 mm"],
        "model": "field",
    }
    with pytest.raises(BuildError, match="Tried on the field model: set `size") as refusal:
        designed(spec)
    assert (
        len(re.findall(r"\d (?:×|x) \d|size: \[", str(refusal.value))) <= 2
    )  # the spec's size, and the one that works
    design = designed(followed(spec, refusal.value.diagnostic))
    assert len(design.board.leads) == 4 and fit_margin(design.spec.size, design.size) >= 0


@pytest.mark.slow
def test_a_missed_yield_gets_one_answer_and_the_limits_that_are_met_get_none(tmp_path, capsys):
    spec = {
        "band": "3.3-4.2 GHz",
        "coupling": "30 dB",
        "substrate": {"material": "RO4350B", "copper": "0.5 oz"},
        "layout": {"terminate": [4]},
        "require": {"coupling_tolerance": "1 dB", "directivity": "25 dB", "yield": "95 %"},
        "tolerances": {"boards": 2000},
    }
    (tmp_path / "s.json").write_text(json.dumps(spec))
    assert main([str(tmp_path / "s.json"), "--details"]) == 3
    said = " ".join("".join(capsys.readouterr()).split())
    assert said.count("Tried on the") == 1 and re.search(r"require\.yield: .* Tried on the planar model", said)
    assert "Hold it to" not in said and "min_drill" not in said
