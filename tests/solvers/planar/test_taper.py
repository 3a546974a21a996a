"""A taper as a cascade between two solved ends, against exact results and the moment method on all of its copper."""

from dataclasses import replace

import numpy as np
import pytest

from synth.catalog.stack import Dielectric, Stack
from synth.core.constants import MU0
from synth.core.splines import knot_shares
from synth.geometry.runs import Run
from synth.geometry.spine import Spine
from synth.geometry.topology import BroadsideTaper
from synth.solvers.circuit import CopperSolver, scattering
from synth.solvers.deviation import Deviation, perturbed_layout
from synth.solvers.figures import Roles
from synth.solvers.planar import pieces, solver, taper
from synth.solvers.planar.mesh import FINE, NORMAL, ROUGH, build
from synth.solvers.planar.shape_terms import shape_terms
from synth.solvers.section import field
from tests.tapers import THIN, taper_circuit

FREQUENCIES, BAND = np.array([2e9, 7e9]), (2e9, 7e9)
TWO_LEVELS = Stack((Dielectric(1.0, 2.2, 2.2),), (0.4, 0.6), 0.0)
CASES = {
    "steep": lambda: taper_circuit(lambda share: (0.12 + 0.4 * share + 1.2 * share**2,), P=12),
    "broadside": lambda: taper_circuit(lambda share: (0.2 + 1.5 * share,), TWO_LEVELS, BroadsideTaper(2), 0.25, P=14),
    "folded": lambda: taper_circuit(lambda share: (0.12 + 0.5 * share,), P=21, FD=8, FR=0, FP=8, FW=8),
}


def by_cascade(circuit, mesh=ROUGH):
    return scattering(circuit, FREQUENCIES, CopperSolver(circuit.layout, BAND, BAND, mesh), lossy=False).s


def by_moments(layout, stack, mesh=ROUGH):
    return solver.solve(replace(layout, spine=None), stack, FREQUENCIES, mesh).s


def test_a_slanted_line_is_slower_by_its_extra_length():
    """It is 1/cos θ as long, so L·C gains tan² θ."""
    shares, slope = knot_shares(7), 0.1
    strips = np.array([[[slope * 20 * share - 0.4, slope * 20 * share + 0.4, 0]] for share in shares])
    added = shape_terms(THIN, Spine(10.0, (Run(20.0),)), strips)[0.0].inductance
    # The current across the line has the profile of that along it, and so the same inductance.
    assert added / MU0 == pytest.approx(
        slope**2 * field.solve(THIN, field.lone_strip(0.8)).inductance.item() / MU0, rel=0.01
    )


@pytest.mark.parametrize("name", ["steep", "broadside", pytest.param("folded", marks=pytest.mark.slow)])
def test_the_terms_for_slopes_and_arcs_give_the_leak_of_the_whole_copper(name, monkeypatch):
    circuit, mesh = CASES[name](), ROUGH if name == "folded" else NORMAL
    roles, whole, s = (
        Roles.of(circuit.ports),
        by_moments(circuit.layout, circuit.stack, mesh),
        by_cascade(circuit, mesh),
    )
    error = np.abs(roles.leak(s) - roles.leak(whole)).max()
    assert roles.coupling(s) == pytest.approx(roles.coupling(whole), abs=0.05)
    assert error < (0.008 if name == "folded" else 0.002)

    def lengths_alone(*arguments):
        terms = shape_terms(*arguments).items()
        return {
            key: part._replace(inductance=0 * part.inductance, capacitance=0 * part.capacitance) for key, part in terms
        }

    monkeypatch.setattr(taper, "shape_terms", lengths_alone)
    assert np.abs(roles.leak(by_cascade(circuit, mesh)) - roles.leak(whole)).max() > 2 * error


def test_a_fabs_errors_move_it_as_they_move_the_whole_copper():
    circuit, deviation = CASES["broadside"](), Deviation(etch=0.04, upper=(0.08, -0.05))
    change = by_cascade(circuit.perturbed(deviation)) - by_cascade(circuit)
    made = perturbed_layout(circuit.layout, circuit.stack, deviation)
    exact = by_moments(made, circuit.stack) - by_moments(circuit.layout, circuit.stack)
    assert np.abs(change - exact).max() < 0.1 * np.abs(exact).max()


def test_a_comb_of_long_teeth_settles_as_the_mesh_is_refined():
    """Slivers on its flanks would give the finest mesh a false leak."""
    stack = Stack((Dielectric(1.3, 4.5, 4.5),), (1.065,), 0.015)
    sizes = {"P": 30, "TE": 5.5, "N1": 0.13, "CL1": 4.0, "CP1": 2.0, "CW1": 1.8, "F1": -0.08}
    circuit = taper_circuit(lambda share: (0.3 + share,), stack, narrowed=0.0, **sizes)
    normal, fine = (by_cascade(circuit, mesh) for mesh in (NORMAL, FINE))
    assert np.abs(fine - normal)[:, 3, 0].max() < 2e-4

    for piece in pieces.cut(taper.end_layout(circuit.layout, 1.3, 0), decay=0.42, lead=1.7):
        cells = build(piece, 0.015, 1.3, 20.0, FINE)
        ribs = np.hypot(*(cells.nodes[cells.first, 0] - cells.nodes[cells.first, -1]).T)
        on_teeth = ribs > 1.0
        assert (cells.areas.sum(axis=(1, 2)) / ribs**2)[on_teeth].min(initial=1.0) > 1e-3
