"""Which leads a board gets, and the quick estimate of scatter by which they are chosen."""

from functools import cache

import numpy as np
import pytest

from synth.geometry.board.rules import violations
from synth.geometry.dimensions import MAIN
from synth.solvers.figures import Roles, decibels
from synth.synthesis.scatter import scatter_of
from tests.designs import results_of

POOLED = {"band": "2.4-2.5 GHz", "coupling": 20, "connector": "SMA", "substrate": "JLC04161H-7628", "model": "field"}
METER = POOLED | {"band": "430-440 MHz", "coupling": [30, 30], "direction": ["forward", "reflected"]}
METER |= {"size": [100, 100], "layout": {"terminate": [4, 3]}, "require": {"power": "50 W"}, "temperature": [0, 40]}


@cache
def pooled():
    return results_of(POOLED)


def redrawn(without=(), **keys):
    """The pooled board from its own table, less the dimensions whose names begin so. Its launches need no matching."""
    kept = {name: mm for name, mm in pooled().design.dimensions.items() if not name.startswith(without)}
    return results_of(POOLED | {"dimensions": kept} | keys)


def main_line_lag(design):
    """The degrees by which the main line's way between its connectors is longer than the coupled line's, mid-band."""
    lossless = design.prediction.lossless
    s = lossless.s[len(lossless.s) // 2]
    return np.angle(s[3, 2] / s[1, 0], deg=True)


def lead_lengths(design):
    """Of the main line, and of the coupled line."""
    return np.array([design.frame.board.leads[index].length for index in (0, 2)])


def test_a_lossy_board_has_its_quarter_wave_on_the_coupled_line():
    made = pooled().built
    main, coupled = lead_lengths(made)
    assert coupled > main + 5 and abs(main_line_lag(made)) == pytest.approx(180, abs=5)
    on_main = redrawn("LL", layout={"stagger": 14.4}).design
    assert on_main.as_built.insertion_loss_db > made.as_built.insertion_loss_db + 0.2


@pytest.mark.parametrize("stagger", [0, 5, -5])
def test_a_typed_stagger_holds(stagger):
    """Each line has two leads. The prepreg has an εr of 4.4 and the core 4.6."""
    wavelength = 299.792458 / 2.45 / np.sqrt(4.48)
    made = redrawn("LL", layout={"stagger": stagger}).design
    assert main_line_lag(made) == pytest.approx(2 * 360 * stagger / wavelength, abs=2)


@pytest.mark.parametrize(("size", "folded"), [([60, 60], False), ([70, 30], True)])
def test_a_size_folds_the_coupled_lines_leads_only_if_it_must_and_within_the_rules(size, folded):
    made = redrawn("LL", size=size).built
    assert (np.sort(made.size) <= np.sort(size)).all() and violations(made.sizing, made.board) == []
    assert [len(lead.runs) > 1 for lead in made.board.leads] == [False, False, folded, folded]
    assert abs(main_line_lag(made)) == pytest.approx(180, abs=5)


def test_the_distance_between_the_main_lines_ports_moves_nothing_when_it_is_given_back():
    first, again = pooled().built, redrawn().built
    assert again.layout.ports == first.layout.ports and again.dimensions["PM"] == first.dimensions["PM"]
    assert again.layout.ports[1].x - again.layout.ports[0].x == pytest.approx(first.dimensions["PM"], abs=1e-5)
    centres = [[lead.centre for lead in made.board.leads] for made in (first, again)]
    assert np.array(centres[1]) == pytest.approx(np.array(centres[0]), abs=1e-5)


def test_leads_that_are_given_without_that_distance_begin_a_connector_from_the_coupled_lines():
    made = redrawn("PM").built
    _, through, _, isolated = made.layout.ports
    assert "PM" not in made.dimensions and lead_lengths(made) == pytest.approx(lead_lengths(pooled().built))
    assert through.x - isolated.x >= made.board.leads[0].launch.connector.body[0]
    assert through.x > pooled().design.layout.ports[1].x + 1


@pytest.mark.slow
def test_a_meter_on_fr4_fits_its_size_with_a_short_main_line():
    made = results_of(METER).built
    assert made.as_built.insertion_loss_db <= 0.45
    assert all(len(lead.runs) > 1 for lead in made.board.leads if lead.port.line != MAIN)
    assert max(made.size) <= 100 and violations(made.sizing, made.board) == []


@pytest.mark.parametrize("stagger", [None, 0])
def test_the_quick_estimate_of_scatter_agrees_with_the_full_study(stagger):
    results = pooled() if stagger is None else redrawn("LL", layout={"stagger": stagger})
    prediction, expected = results.design.prediction, results.spread.expected
    frequencies, s = prediction.lossy.frequencies[::5], prediction.lossy.s[::5]
    scatter = scatter_of(prediction.circuit, results.design.spec.tolerances, frequencies)
    leak = scatter.expected_leak(Roles.of(prediction.circuit.ports).leak(s))
    assert decibels(leak) == pytest.approx([expected.couplings[0].directivity_db], abs=1)
    with_nominal = scatter._replace(reflection=scatter.reflection + np.diagonal(s, axis1=1, axis2=2)[..., None])
    assert decibels(np.array(with_nominal.expected_reflection)) == pytest.approx(expected.return_loss_db, abs=1)
