"""The mesh in plan, which needs no NGSolve."""

from collections import Counter

import numpy as np
import pytest
import shapely

from synth.catalog.stack import Dielectric, Stack
from synth.geometry.layout import Layout, Trace
from synth.solvers.volume.accuracy import LEVELS
from synth.solvers.volume.coupler_model import centred, coupler_model, mirror_pairs
from synth.solvers.volume.structure import circle, mesh_plan
from synth.solvers.volume.triangles import cross
from tests.references import CASE_A, CASE_B, STACK
from tests.solvers.volume.lines import bonded, straight

BROADSIDE = Stack((Dielectric(2, 2.2, 2.2),), (0.9, 1.1), 0.0)


def crossing(swing):
    """A line that swings over a straight one, on the other level."""
    layout = straight([(0.5, -0.5)] * 2, 30, levels=(1, 0))
    ribs = tuple(
        ((x, y + 0.5), (x, y - 0.5)) for x, y in ((-15, 0), (-9, 0), (-3, swing), (4, -swing), (9, 0), (15, 0))
    )
    return Layout((Trace(ribs, 1), layout.traces[1]), (), layout.ports)


def plan_of(layout, stack, wavelength=100.0):
    model = coupler_model(layout, stack, 2 * stack.spacing, 8, mirror_pairs(layout))
    return model, mesh_plan(model, LEVELS["normal"], wavelength)


@pytest.mark.parametrize(
    ("layout", "stack"),
    [(CASE_A, STACK), (CASE_B, STACK), *((crossing(swing), BROADSIDE) for swing in (1e-5, 0.002, 0.1, 1.0, 3.0))],
)
def test_convex_cells_tile_the_domain_and_every_solid(layout, stack):
    model, plan = plan_of(layout, stack)
    for cell in plan.cells:
        sides = np.roll(plan.points[list(cell)], -1, axis=0) - plan.points[list(cell)]
        assert (cross(sides, np.roll(sides, -1, axis=0)) > 0).all()
    areas = np.array([shapely.Polygon(plan.points[list(cell)]).area for cell in plan.cells])
    for solid in model.solids:
        inside = shapely.contains_xy(solid.shape, *plan.centres.T)
        assert areas[inside].sum() == pytest.approx((solid.shape & model.domain).area, rel=1e-5, abs=1e-5)
    # No hanging points: a side that only one cell has lies on the domain's edge.
    uses = Counter(frozenset((cell[i - 1], cell[i])) for cell in plan.cells for i in range(len(cell)))
    rim = sum(np.linalg.norm(np.subtract(*plan.points[list(side)])) for side, count in uses.items() if count == 1)
    assert rim == pytest.approx(model.domain.length, rel=1e-6)


def test_a_gap_a_hundred_times_narrower_costs_under_twice_the_cells():
    wide, narrow = (plan_of(straight([(gap + 5, gap), (0, -5)], 200), STACK)[1] for gap in (2.0, 0.02))
    assert len(narrow.cells) < 2 * len(wide.cells)


def test_a_square_via_has_the_capacity_of_its_circle():
    # The logarithmic capacity of a square is 0.59017 of its side.
    assert 0.59017 * np.sqrt(circle(0, 0, 2.0, 4).area) == pytest.approx(1.0, abs=1e-5)


def test_symmetry_is_used_only_where_it_holds():
    assert mirror_pairs(CASE_B) == [(3, 0), (4, 1), (5, 2)]
    assert mirror_pairs(Layout(CASE_B.traces, CASE_B.vias[1:], CASE_B.ports)) is None
    assert mirror_pairs(crossing(1.0)) is None
    assert mirror_pairs(straight([(1, -1)], 10, (50, 75))) is None
    assert centred(STACK)
    assert centred(bonded(0.03556, 1.0))
    assert not centred(bonded(0.076, 2.94))
    assert not centred(BROADSIDE)
