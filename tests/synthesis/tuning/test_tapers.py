"""Tapers tuned afresh, on stacks that need each cure at the tight end."""

import numpy as np
import pytest

import synth
from synth.analysis.tolerance.perturbed import PerturbedBoards
from synth.analysis.tolerance.sample import draw_boards
from synth.analysis.tolerance.surrogate import Surrogate, Waves
from synth.solvers.cascade import field_lines
from synth.solvers.figures import Roles
from synth.solvers.lines import cascade
from synth.synthesis.pipeline import design_coupler

BARE = "coupling: 20 dB\nconnector: none\n"


def designed(text):
    return design_coupler(synth.parse_spec(BARE + text))


def test_the_slices_of_a_field_design_are_flat_with_loss_when_each_is_solved_alone():
    design = designed("band: 0.5-5 GHz\nripple: 0.3 dB\nmodel: field\nsubstrate: JLC06161H-3313")
    circuit = design.circuit
    slices = [(field_lines(circuit.stack, circuit.topology, part, True), part.length) for part in design.sections]
    coupling = -20 * np.log10(np.abs(cascade(slices, np.linspace(0.5e9, 5e9, 91), [50.0, 50.0])[:, 0, 1]))
    assert np.abs(coupling - 20).max() < 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("substrate", "cure"),
    [
        ("{material: RO3003, ground_spacing: 1.524 mm, bond: FEP film}", "FL1"),
        ("{material: RO4003C, ground_spacing: 1.626 mm}", "VX1"),
        ("{material: RT/duroid 5880, ground_spacing: 1.575 mm, bond: 2929 bondply}", "CW1"),
    ],
)
def test_each_stack_gets_its_cure_and_keeps_40_db_over_the_band(substrate, cure):
    design = designed(f"band: 0.6-3 GHz\nsubstrate: {substrate}")
    [line] = design.as_built.couplings
    assert cure in design.dimensions
    assert line.distance_from(20) < 0.45
    assert line.directivity_db > 40
    assert min(design.as_built.return_loss_db) > 28
    assert design.untuned.couplings[0].directivity_db < 36


@pytest.mark.slow
def test_a_reflected_line_is_tight_at_the_far_end_and_its_scatter_is_that_of_boards_solved_one_by_one():
    design = designed("band: 0.8-4 GHz\ndirection: reflected\nsubstrate: RO4350B")
    assert design.dimensions["TS1_1"] > 3 * design.sections[-1].gaps[0]
    assert Roles.of(design.circuit.ports).directivity(design.prediction.lossy.s).min() > 36

    surrogate = Surrogate(boards := PerturbedBoards.over_band(design.prediction), design.spec.tolerances)
    draws = next(draw_boards(surrogate, 6))
    solved = boards.solve_all([design.circuit.perturbed(surrogate.deviation(draw)) for draw in draws])
    exact, estimate = Waves.of(np.array(solved), design.circuit.ports), surrogate.waves(draws)
    assert np.abs(estimate.coupling - exact.coupling).max() < 0.05
    assert np.abs(estimate.leak - exact.leak).max() < 0.1 * np.abs(exact.leak).max()
