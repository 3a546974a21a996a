"""Designs that tune badly: what the tuner keeps, and what it recommends."""

import pytest

from scripts.advice_samples import followed
from synth import parse_spec
from synth.synthesis.pipeline import design_coupler
from tests.designs import designed, results_of

ALONE = {"coupling": "20 dB", "connector": "none", "sweep": {"points": 2}}


def directivity(design):
    return design.as_built.couplings[0].directivity_db


def shortfalls(results):
    return [warning for warning in results.warnings if warning.code == "tuning-falls-short"]


@pytest.mark.slow
def test_tuning_does_not_give_the_return_loss_away():
    """On this thick board the leak is out of reach, and chasing it alone takes the return loss from 38 to 33 dB."""
    board = {"material": "RT/duroid 5880", "ground_spacing": "3.15 mm", "copper": "0.5 oz", "bond": "none"}
    design = design_coupler(parse_spec(ALONE | {"band": "0.5-6 GHz", "substrate": board}))  # advice would tune again
    assert min(design.as_built.return_loss_db) > min(design.untuned.return_loss_db)
    assert directivity(design) > design.untuned.couplings[0].directivity_db


@pytest.mark.slow
def test_at_24_ghz_the_design_or_its_advice_gives_30_db():
    board = {"material": "RO3003", "ground_spacing": "0.508 mm", "copper": "0.5 oz"}
    spec = ALONE | {"band": "24-24.25 GHz", "substrate": board}
    results = results_of(spec)
    changes = filter(None, (followed(spec, warning) for warning in shortfalls(results)))
    assert directivity(results.design) > 30 or any(directivity(designed(changed)) > 30 for changed in changes)


def test_following_a_shortfalls_advice_gives_the_figures_that_it_promises():
    board = {"er": 2.2, "ground_spacing": 1.575, "copper": "1 oz", "bond": "none"}
    spec = ALONE | {"band": "2.2-2.6 GHz", "substrate": board, "layout": {"vias": False}}
    results = results_of(spec)
    (warning,) = shortfalls(results)
    (promised,) = (note.values for note in warning.fixes[0].basis if note.code == "gives")
    again = results_of(followed(spec, warning))
    assert directivity(again.design) > max(52, directivity(results.design) + 3) and not shortfalls(again)
    measured = {"directivity": directivity(again.design), "return_loss": min(again.design.as_built.return_loss_db)}
    assert measured == pytest.approx(promised, abs=0.1)
