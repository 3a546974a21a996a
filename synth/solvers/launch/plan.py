"""A launch's copper, laid out on its grid.

The model's copper has no thickness, and a grid makes an edge act as if it stood a little further out. So the line is
given the width at which it has its true impedance, and its pad's rim moves with its edge (theory 10.5).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from synth.catalog.stack import Dielectric
from synth.core.constants import ETA0, Real
from synth.core.errors import Refusal
from synth.geometry.launch import LaunchShape
from synth.solvers.launch.cavities import Column, depth, two_port
from synth.solvers.launch.grid import Density, Grid, Rays, graded, ring
from synth.solvers.launch.modes import STATIC, line_modes
from synth.solvers.launch.track_face import calibrated_lane
from synth.solvers.launch.track_plan import Lane

_RIM = 0.2  # of the grid's step, by which a rim in a ground layer is moved back into its metal; found by refining
_COARSEST = 0.06  # mm: the largest step at a rim
_SAME = 0.002  # mm: the distance at which two rims are one
_FENCE = 1.1  # spacings from the line to the wall that stands for the fence
_BEYOND_CAGE = 0.6  # mm from the cage to that wall
_AIR = 1.2  # from a track's centre line to the side of the air above it, in widths of its opening; chosen
_SQUARE = math.radians(84)  # the wedge that stands for a square end


@dataclass(frozen=True)
class Errors:
    """How a launch as it is made differs from its drawing, as in `Deviation`."""

    etch: float = 0.0
    er: float = 0.0
    thickness: float = 0.0
    drill_size: float = 0.0


EXACT = Errors()


@dataclass(frozen=True, eq=False)
class Plan:
    """A launch's grid, with the indices of the rings and rays on which its copper ends."""

    grid: Grid
    step: float  # at a rim, in mm
    edge: int  # the ray along the line's edge
    pad: int  # the rim of the line's pad
    openings: tuple[tuple[int, int], ...]  # the inner and the outer rim in each ground layer, from the top down
    lane: int  # the ray at which the last ring meets the wall
    track: Lane | None = None  # the last rays, where the top face has a track

    @property
    def rows(self) -> Real:
        """The rays' distances from the line's centre where it ends, as far as the wall."""
        return self.grid.points[-1, : self.lane + 1, 1]


def line_constants(column: Column, rows: Real, edge: int, lossy: bool = False) -> tuple[complex, complex]:
    """Return the impedance over η0 and the refractive index of a uniform line on a grid's rows."""
    cutoffs, potentials = line_modes(rows)
    electric = np.ones(len(cutoffs), dtype=bool)
    on_line = potentials[: edge + 1]
    emptied = [(Dielectric(depth(half), 1.0, 1.0),) for half in column.halves]
    capacitances = []
    for upper, lower in (column.halves, emptied):
        above, below = (two_port(layers, cutoffs, electric, STATIC, lossy) for layers in (upper, lower))
        elastance = (on_line * STATIC / (cutoffs * (above.lower + below.upper))) @ on_line.T
        capacitances.append(2 * np.linalg.solve(elastance, np.ones(edge + 1)).sum())
    filled, empty = capacitances
    return 1 / np.sqrt(filled * empty), np.sqrt(filled / empty)


def lay_out(
    column: Column, shape: LaunchShape, impedance: float, wavelength: float, errors: Errors, density: Density
) -> Plan:
    """Lay out a launch whose neck has this true impedance, for waves no shorter than `wavelength` mm.

    With `errors`, the grid has the same rings and rays as without, so that a small change is not lost in its noise.
    """
    spacing = depth(column.cavities[column.signal])
    headroom = min(map(depth, column.halves))
    step = density.step * min(shape.neck / 7, headroom / 5, _COARSEST)
    half_width = shape.neck / 2
    wedge = math.pi / 4 if shape.wedged else _SQUARE
    corner = half_width / math.sin(wedge)
    circles = max(max(*shape.antipads, shape.pads[1]) / 2, corner, min(shape.ring / 2, shape.radius)) + 3 * step
    track = shape.track
    if track:
        circles = max(circles, track.opening / math.sqrt(2) + 3 * step)
    beside = _FENCE * spacing + min(via.drill for via in shape.grounds) / 2
    round_cage = shape.radius + _BEYOND_CAGE
    end = max(max(circles, *(via.x + via.drill / 2 for via in shape.grounds)) + spacing, round_cage)
    rays = Rays.of(step, half_width, beside, circles, density)
    widest_flat, lane = half_width + beside, None
    if track:
        side = max(round_cage, _AIR * track.opening, 1.2 * track.wall)
        lane = calibrated_lane(column, track, side).etched(errors.etch / 2)
        rays, widest_flat = replace(rays, behind=2), max(widest_flat, side)
        end = max(end, circles + track.wall)

    def excess(edge: float) -> float:
        rows = rays.along(edge, 100 * (edge + beside))[: rays.wall + 1]
        return line_constants(column, rows, rays.edge)[0].real * ETA0 - impedance

    edge_growth = brentq(excess, half_width / 10, half_width + beside / 2, xtol=1e-6) - half_width
    rims = _rims(shape, step, edge_growth, errors)
    rims |= {"circles": _Rim(circles, circles, math.inf), "end": _Rim(end, end, spacing / 14)}
    if corner > rims["line pad"].drawn:
        rims["corner"] = _Rim(corner, corner, 4 * step)
    if track and track.width / math.sqrt(2) > rims["pad"].drawn:
        rims["track corner"] = _Rim(track.width / math.sqrt(2), track.width / math.sqrt(2), 3 * step)
    radii, ring_of = _rings(rims, density.widest_ring * min(wavelength / 16, max(spacing, circles) / 6), density.growth)

    shift = edge_growth - errors.etch / 2
    flats = np.clip((radii - circles) / (0.6 * (end - circles)), 0, 1) * (
        widest_flat + max(shift, 0.01 if track else shift)
    )
    edges = np.minimum(half_width + shift, np.hypot(radii, flats) * np.sin(np.clip(wedge + shift / radii, 0.3, 1.5)))
    span = math.pi / 2 if track else math.pi
    points = np.array([ring(x, flat, edge, rays, span) for x, flat, edge in zip(radii, flats, edges, strict=True)])
    if track and lane:
        points = np.hstack([points, [lane.ring(x, flat, track) for x, flat in zip(radii, flats, strict=True)]])
    x, y = points[..., 0], points[..., 1]
    from_line = np.hypot(np.minimum(x - half_width, 0), np.maximum(y - half_width, 0))
    walled = (from_line > 0.95 * beside) & (np.hypot(x, y) > round_cage)
    walled[:, : rays.wall] = False
    if lane:
        walled = np.where(x < 0, (y > 0.97 * lane.rows[lane.wall]) & (np.hypot(x, y) > round_cage), walled)
        walled[:, -lane.slot - 1 :] = False
    metal = np.logical_or.accumulate(walled, axis=0)
    metal[[0, -1]] = True
    inner = [(0, ring_of["far antipad"])] * (len(column.grounds) - 2)
    openings = ((ring_of["pad"], ring_of["antipad"]), *inner, (ring_of["far pad"], ring_of["far antipad"]))
    grid = Grid(points, metal, ring_of["circles"] + 1)
    return Plan(grid, step, rays.edge, ring_of["line pad"], openings, rays.wall, lane)


class _Rim(NamedTuple):
    """A radius at which there must be a ring, and the grid's step beside it."""

    drawn: float
    actual: float
    step: float


def _rims(shape: LaunchShape, step: float, edge_growth: float, errors: Errors) -> dict[str, _Rim]:
    connector = None if shape.track else shape.connector
    top_pad, line_pad, far_pad = shape.pads
    top, far = shape.antipads
    # A body with no standoff roofs what lies beyond its bore.
    mouth = min(top, connector.bore) if connector and not connector.standoff else top
    pin = connector.pin if connector else 0
    if not (max(top_pad, pin) < mouth and far_pad < far and shape.drill <= min(shape.pads)):
        raise Refusal("launch-pads", "layout")
    hole, setback, etch = shape.drill / 2, _RIM * step, errors.etch / 2
    rims = {"hole": _Rim(hole, hole + errors.drill_size / 2, min(0.3 * hole, 5 * step))}
    pads = {"pad": top_pad / 2 - setback, "far pad": far_pad / 2 - setback, "line pad": line_pad / 2 + edge_growth}
    antipads = {"antipad": top / 2 + setback, "far antipad": far / 2 + setback, "mouth": mouth / 2 + setback}
    for radii, moved in ((pads, -etch), (antipads, etch)):
        for name, radius in radii.items():
            rims[name] = _Rim(max(radius, hole), max(radius + moved, hole), step * (1.5 if "far" in name else 1))
    return rims


def _rings(rims: Mapping[str, _Rim], widest: float, growth: float) -> tuple[Real, dict[str, int]]:
    """Return the rings' radii, and the index of each rim's ring. Rims that nearly coincide share one."""
    drawn, actual, steps = np.array(list(rims.values())).T
    _, kept, ring_of = np.unique(np.round(drawn / _SAME), return_index=True, return_inverse=True)
    finest = [steps[ring_of == index].min() for index in range(len(kept))]
    _, counts = graded(list(zip(drawn[kept], finest, strict=True)), widest, growth=growth)
    apart = _SAME / 2 * np.arange(len(kept))  # no error may carry a ring past the next
    ordered = np.maximum.accumulate(actual[kept] - apart) + apart
    radii, _ = graded(list(zip(ordered, finest, strict=True)), widest, counts, growth)
    return radii, dict(zip(rims, np.cumsum([0, *counts])[ring_of].tolist(), strict=True))


def stub(plan: Plan, length: float) -> Plan:
    """Return the last `length` mm of the line alone, on the same rings, with a magnetic wall where it begins."""
    radii = plan.grid.radii
    stations = radii[min(plan.grid.ring_at(radii[-1] - length), len(radii) - 4) :]
    metal = np.zeros((len(stations), len(plan.rows)), dtype=bool)
    metal[-1] = metal[:, -1] = True
    grid = Grid(np.stack(np.meshgrid(stations, plan.rows, indexing="ij"), axis=-1), metal, 0)
    return replace(plan, grid=grid, pad=0, openings=())
