"""Tuned designs, judged on the finer mesh that the tuner never sees."""

import json
import re
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
import shapely

import synth
from scripts.samples import judge, sample
from synth.app.files import render
from synth.geometry.dimensions import BEND
from synth.solvers.figures import Roles
from synth.solvers.planar import solver as planar
from synth.solvers.planar.mesh import ROUGH
from synth.solvers.planar.solver import LayoutSolver
from synth.synthesis.pipeline import design_coupler
from tests.designs import designed, results_of
from tests.examples import FOLDER, example, example_results

PAPER = (FOLDER / "pcs-dual.yaml").read_text()
SINGLE = """\
band: [2.2 GHz, 2.6 GHz]
coupling: 20 dB
connector: none
substrate: {er: 2.2, ground_spacing: 1.575, copper: 35 um, bond: none}
"""


def test_the_papers_spec_as_drawn():
    design = example("pcs-dual")
    assert design.model == "planar"
    for each, target in zip(design.as_built.couplings, (20, 30), strict=True):
        assert target - 0.05 < each.min_db < each.max_db < target + 0.05
        assert each.directivity_db >= 55
    assert min(design.as_built.return_loss_db) >= 40
    assert [each.directivity_db for each in design.untuned.couplings] == pytest.approx([18, 18], abs=1)
    assert design.coupler_alone.uncertainty.coupling_db < 0.01
    assert "tuning-falls-short" not in [diagnostic.code for diagnostic in design.diagnostics]


@pytest.mark.slow
def test_a_dual_coupler_is_tuned_in_under_ten_solves_and_tells_each_step():
    """No other test has this band, so that no solve is looked up."""
    spec, lines = synth.parse_spec(PAPER.replace("1.7 GHz, 2.0 GHz", "1.5 GHz, 1.8 GHz")), []
    with patch.object(planar, "reduce", wraps=planar.reduce) as solve, patch("synth.core.pool._owner", 0):
        design = design_coupler(spec, lambda line: lines.append((line, solve.call_count)))
    assert min(each.directivity_db for each in design.prediction.with_loss.couplings) > 55
    form = r"tuning, step (\d+): directivity [\d.]+ dB of 56, return loss [\d.]+ dB of 41"
    steps = [(int(match[1]), solves) for line, solves in lines if (match := re.fullmatch(form, line))]
    assert [number for number, _ in steps] == list(range(1, len(steps) + 1))
    assert 2 < steps[-1][1] < 10


@pytest.mark.slow
def test_a_hybrid_of_three_sections_has_its_usual_figures():
    text = (FOLDER / "hybrid.yaml").read_text().replace("1.7 GHz, 2.0 GHz", "1 GHz, 3 GHz").replace("0.254", "0.127")
    design = designed(text + "sections: 3\nlayout: {launch: none, port_pitch: 15 mm}\nsweep: {points: 2}\n")
    assert design.as_built.couplings[0].directivity_db > 30 and min(design.as_built.return_loss_db) > 27
    through, coupled = -20 * np.log10(np.abs(design.prediction.lossy.s[:, 1:3, 0])).T
    assert np.abs(through - coupled).max() < 0.45  # the ideal coupler's outputs differ by 0.19 dB


@pytest.mark.slow
def test_bondply_is_tuned_out():
    assert min(each.directivity_db for each in example("pcs-bondply").as_built.couplings) >= 48


@pytest.mark.slow
def test_a_hybrid_splits_evenly_in_quadrature():
    """At its connectors. Each output has half of the power that is not lost."""
    prediction = example("hybrid").prediction
    assert prediction.circuit.ends
    s = prediction.lossy.s
    waves = s[len(s) // 2, :, 0]
    _, through, coupled, _ = waves / np.linalg.norm(waves)
    assert -20 * np.log10(np.abs([through, coupled])) == pytest.approx([3.01, 3.01], abs=0.1)
    assert np.angle(coupled / through, deg=True) == pytest.approx(90, abs=0.5)
    assert np.abs(s[:, 3, 0]).max() < 10 ** (-30 / 20)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wideband", None])
def test_three_sections_over_three_to_one(name):
    board = {"er": 3.55, "ground_spacing": 1.575, "copper": "1 oz", "bond": "none"}
    other = {"band": "2-6 GHz", "coupling": 30, "sections": 3, "connector": "none", "substrate": board}
    spec = synth.load_spec(FOLDER / f"{name}.yaml").replace(connector="none") if name else other
    error, directivity, _ = judge(designed(spec))
    assert error < 0.08
    assert directivity >= 48


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 7, 14, 15])
def test_seeded_samples(seed):
    error, directivity, return_loss = judge(designed(sample(seed) | {"connector": "none"}))
    assert error < 0.03
    assert directivity >= 52
    assert return_loss >= 36


@pytest.mark.slow
def test_a_wedge_too_tight_for_one_via_is_reshaped_within_the_rules():
    rules = "rules: {min_drill: 0.42, via_clearance: 0.25, min_gap: 0.15}\n"
    design = designed(SINGLE.replace("20 dB", "13 dB") + rules)
    assert "F1" in design.dimensions
    assert design.as_built.couplings[0].directivity_db > 50  # here the tuner aims at 49 dB, for what real boards show
    lines = [trace.polygon for trace in design.layout.traces]
    assert lines[0].distance(lines[1]) >= 0.15
    for via in design.layout.vias:
        assert via.drill >= 0.42
        assert shapely.distance(lines, shapely.Point(via.x, via.y)).min() >= via.drill / 2 + 0.25


def test_the_vias_stand_where_a_wandering_drill_matters_least():
    """Across the lines the slope is a small part of what it is a little to either side."""
    design = example("pcs-dual")
    solver, roles = (
        LayoutSolver(design.layout, design.spec.stack, design.spec.band, None, ROUGH),
        Roles.of(design.layout.ports),
    )

    def leaks(dx, dy):
        vias = tuple(replace(v, x=v.x + dx * np.sign(v.x), y=v.y + dy * np.sign(v.y)) for v in design.layout.vias)
        s = solver.solve(replace(design.layout, vias=vias), np.array([design.spec.centre])).s[0]
        return s[roles.isolated, roles.input] / s[roles.coupled, roles.input]

    here, *aside = (np.abs(leaks(0, dy + 0.025) - leaks(0, dy - 0.025)) for dy in (0, 0.3, -0.3))
    assert here[0] < 0.5 * min(each[0] for each in aside)
    assert np.abs(leaks(0.05, 0)).max() < 10 ** (-48 / 20)


@pytest.mark.slow
def test_without_vias_the_coupling_is_kept_and_the_shortfall_is_told():
    """Patches leave about 43 dB, which only boards that are made to close tolerances would show."""
    results = results_of(SINGLE + "layout: {vias: false}\ntolerances: {etch: 5 um, others: exact}\n")
    assert not results.design.layout.vias
    assert judge(results.design)[0] < 0.03
    (shortfall,) = (warning for warning in results.warnings if warning.code == "tuning-falls-short")
    assert "`require`" in str(shortfall) and not shortfall.fixes
    (ending,) = shortfall.remarks
    assert ending.code == "tuning-stopped" and 0 < ending.values["steps"] < 40


@pytest.mark.slow
def test_pasted_dimensions_give_the_same_copper_and_a_change_shows():
    tuned = example("pcs-dual")
    dimensions = json.loads(render(example_results("pcs-dual"), ".json"))["dimensions"]
    again = designed(f"{PAPER}dimensions: {json.dumps(dimensions)}")
    assert again.layout == tuned.layout
    assert again.untuned is None
    assert again.coupler_alone.network.s == pytest.approx(tuned.coupler_alone.network.s, abs=1e-9)
    wider = designed(f"{PAPER}dimensions: {json.dumps({**dimensions, 'S1': dimensions['S1'] + 0.1})}")
    change = (
        wider.coupler_alone.performance.couplings[0].centre_db - tuned.coupler_alone.performance.couplings[0].centre_db
    )
    assert change == pytest.approx(20 * np.log10(np.e) * np.pi * 0.1 / 6.35, abs=0.05)  # Cohn's exp(−πs/b)


def test_a_step_with_no_room_for_a_via_gets_none():
    """Or that via would slide along the whole outer section, to the bend's."""
    spec = synth.parse_spec(
        SINGLE.replace("[2.2 GHz, 2.6 GHz]", "[1 GHz, 4 GHz]").replace("20 dB", "14 dB")
        + "sections: 3\nrules: {min_drill: 0.6}"
    )
    straight = designed(spec, "field")
    assert straight.dimensions["S1_2"] < 0.6 + 2 * 0.2
    board = straight.circuit
    assert [row.joint for row in board.topology.start(board.coupler, board.routing, spec.rules, 0.6)[1]] == [BEND]
