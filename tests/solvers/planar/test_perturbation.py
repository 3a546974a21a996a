"""The effect of a small change, from one solve's fields, against solving the changed copper on a finer mesh."""

from unittest.mock import patch

import numpy as np
import pytest

import synth
from synth.catalog.stack import Stack
from synth.solvers.planar import solver as planar
from synth.solvers.planar.medium import fit
from synth.solvers.planar.mesh import NORMAL, ROUGH
from synth.solvers.planar.moments import Setup, reduce
from synth.solvers.planar.pieces import Segment, make_piece, on_planes_of
from tests.boards import draw

PLAIN = {"er": 2.5, "ground_spacing": 1.6, "copper": 0.035, "bond": "none", "loss_tangent": 0}
DIMENSIONS = {"W1": 1.05, "S1": 0.6, "W2": 1.05, "N2": 0.95, "M1": 1.3, "VX1": -0.1, "VY1": 1.05, "VD1": 0.3}
FREQUENCIES = np.array([5e9])


def drawn(dimensions):
    spec = synth.parse_spec({"band": "5 GHz", "substrate": PLAIN, "dimensions": dimensions})
    return draw(spec, spec.dimensions), spec.stack


@pytest.mark.parametrize("span", [3.8, 12.0], ids=["one piece", "two pieces"])
def test_one_solve_gives_the_slope_of_every_dimension(span):
    dimensions = DIMENSIONS | {"P": span}
    layout, stack = drawn(dimensions)
    rough, normal = (planar.LayoutSolver(layout, stack, (5e9, 5e9), fineness=mesh) for mesh in (ROUGH, NORMAL))
    rough.solve(layout, FREQUENCIES)
    for name, step in {"W1": 0.01, "S1": 0.01, "N2": 0.02, "M1": 0.03, "P": 0.03, "VX1": 0.02, "VD1": 0.01}.items():
        ends = [drawn(dimensions | {name: dimensions[name] + sign * step})[0] for sign in (1, -1)]
        solved = np.subtract(*(normal.solve(end, FREQUENCIES).s for end in ends))
        with patch.object(planar, "reduce", side_effect=AssertionError("solved again")):
            estimated = np.subtract(*(rough.solve(end, FREQUENCIES, about=layout).s for end in ends))
        assert np.linalg.norm(estimated - solved) < 0.15 * np.linalg.norm(solved), name


def test_a_narrower_line_loses_more_within_a_piece_too():
    dimensions = DIMENSIONS | {"P": 3.8}
    (layout, stack), (narrower, _) = drawn(dimensions), drawn(dimensions | {"W1": 1.0, "W2": 1.0})
    solver = planar.LayoutSolver(layout, stack, (5e9, 5e9), fineness=ROUGH)

    def lost(copper, about=None):
        return 1 - np.linalg.norm(solver.solve(copper, FREQUENCIES, True, about).s[0, :, 0]) ** 2

    assert lost(narrower, layout) - lost(layout) == pytest.approx(lost(narrower) - lost(layout), rel=0.15)


def test_copper_with_another_via_is_solved_in_full():
    bare = {name: mm for name, mm in DIMENSIONS.items() if not name.startswith("V")} | {"P": 12.0}
    (layout, stack), (with_via, _) = drawn(bare), drawn(DIMENSIONS | bare)
    solver = planar.LayoutSolver(layout, stack, (5e9, 5e9), fineness=ROUGH)
    assert solver.solve(with_via, FREQUENCIES, about=layout).s == pytest.approx(solver.solve(with_via, FREQUENCIES).s)


def test_two_sides_shorter_than_the_edges_grow_turn_no_cell_inside_out():
    """The flare ends 14 µm short of the bend, and the copper's thickness moves each edge by 15 µm."""
    ribs = np.array([
        [0.0, 2.438, 0.0, 2.3093], [1.1419, 2.438, 1.1419, 2.3093], [2.529, 2.9003, 2.529, 2.7574],
        [2.5432, 2.9003, 2.6011, 2.8295], [2.5432, 2.9016, 2.6731, 2.9016], [2.0303, 3.4144, 3.186, 3.4144],
        [2.0303, 3.7124, 3.186, 3.7124], [2.5432, 4.2252, 2.6731, 4.2252], [2.5432, 5.3671, 2.6731, 5.3671],
    ]).reshape(-1, 2, 2)  # fmt: skip
    stack, band = Stack.plain(1.0, 4.2, 0.0152), (7e8, 7e8)
    piece = make_piece([Segment(ribs, 0, (1, 2))], np.zeros((0, 3)), lead=1.0)
    sections = [plane.strips for plane in piece.port_planes]
    setup = Setup(stack, fit(stack, sections).medium(stack, sections), ROUGH, band, band)
    ribs[2, 0, 1] += 0.01
    solved, moved = reduce(piece, setup), make_piece([Segment(ribs, 0, (1, 2))], np.zeros((0, 3)), lead=1.0)
    assert solved.boundary.mesh.areas.min() > -1e-12
    models = solved, solved.changed_to(on_planes_of(piece, moved)), reduce(moved, setup)
    before, estimated, after = (model.scattering(np.array([7e8]), False) for model in models)
    assert np.linalg.norm(estimated - after) < 0.15 * np.linalg.norm(after - before)
