"""Designs that tune badly: what the tuner keeps, and what it recommends."""

import re

import pytest

from scripts.advice_samples import followed
from synth.synthesis import pipeline
from tests.designs import designed

ALONE = {"coupling": "20 dB", "connector": "none", "sweep": {"points": 2}}


def directivity(made):
    return made.as_built.couplings[0].directivity_db


def test_tuning_does_not_give_the_return_loss_away(monkeypatch):
    """On this thick board the leak is out of reach, and chasing it alone takes the return loss from 38 to 33 dB."""
    monkeypatch.setattr(pipeline, "advised", lambda _spec, made, *_: made)  # which would tune it again
    board = {"material": "RT/duroid 5880", "ground_spacing": "3.15 mm", "copper": "0.5 oz", "bond": "none"}
    made = designed(ALONE | {"band": "0.5-6 GHz", "substrate": board})
    assert min(made.as_built.return_loss_db) > min(made.untuned.return_loss_db)
    assert directivity(made) > made.untuned.couplings[0].directivity_db


def test_at_24_ghz_the_design_or_its_advice_gives_30_db():
    board = {"material": "RO3003", "ground_spacing": "0.508 mm", "copper": "0.5 oz"}
    spec = ALONE | {"band": "24-24.25 GHz", "substrate": board}
    made = designed(spec)
    changes = (followed(spec, each) for each in made.warnings if "falls short" in each)
    assert directivity(made) > 30 or any(directivity(designed(each)) > 30 for each in changes if each)


def test_following_a_shortfalls_advice_gives_the_figures_that_it_promises():
    board = {"er": 2.2, "ground_spacing": 1.575, "copper": "1 oz", "bond": "none"}
    spec = ALONE | {"band": "2.2-2.6 GHz", "substrate": board, "layout": {"vias": False}}
    made = designed(spec)
    (warning,) = (each for each in made.warnings if "falls short" in each)
    promised = re.search(r"That gives ([\d.]+) dB of directivity and ([\d.]+) dB of return loss", warning).groups()
    again = designed(followed(spec, warning))
    assert directivity(again) > max(52, directivity(made) + 3) and not any("falls short" in w for w in again.warnings)
    measured = directivity(again), min(again.as_built.return_loss_db)
    assert measured == pytest.approx(tuple(map(float, promised)), abs=0.1)
