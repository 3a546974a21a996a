"""The solves that tests share are told apart by all that they depend on."""

from dataclasses import replace

import numpy as np

from synth.catalog.laminates import LAMINATES
from synth.catalog.stack import Dielectric
from synth.solvers.circuit import CopperSolver
from synth.solvers.deviation import Deviation
from synth.solvers.planar.mesh import ROUGH
from tests.solved_once import Solves, digest
from tests.tapers import taper_circuit


def test_a_field_that_is_not_printed_counts_and_a_cached_value_does_not():
    layer = Dielectric.of(LAMINATES["RO4350B"], 1.0, 2e9).dispersive(2e9)
    assert digest(layer) != digest(replace(layer, dispersion=None))
    first, second = (taper_circuit(lambda share: (0.3 + share,), P=20).layout for _ in range(2))
    assert first.traces[0].polygon and digest(first) == digest(second)


def test_a_solve_that_is_looked_up_is_the_one_that_would_be_made(monkeypatch):
    circuit, frequencies = taper_circuit(lambda share: (0.3 + share,), P=20), np.array([2e9, 3e9])
    boards = [circuit, circuit.perturbed(Deviation(etch=0.02))]

    def solved():
        solver = CopperSolver(circuit.layout, (2e9, 3e9), (2e9, 3e9), ROUGH)
        return np.array([solver.solve(board, frequencies, lossy) for board in boards for lossy in (False, True)])

    shared = [solved(), solved()]
    monkeypatch.setattr(Solves, "is_on", False)
    assert np.abs(np.subtract(shared, solved())).max() < 1e-12
