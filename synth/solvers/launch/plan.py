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
from synth.solvers.launch import cavities as layers
from synth.solvers.launch.cavities import Column
from synth.solvers.launch.grid import Grid, Rays, graded, ring
from synth.solvers.launch.modes import along_a_line

_RIM = 0.2  # of the grid's step, by which a rim in a ground layer is moved back into its metal; found by refining
_COARSEST, _SAME = 0.06, 0.002  # mm: the largest step at a rim, and the distance at which two rims are one
_STATIC = 1e-6  # rad/mm, at which a wave's field is the static one
_FENCE, _BEYOND_CAGE = 1.1, 0.6  # to the wall that stands for the fence: in spacings from the line, and in mm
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
    """Rings and rays are given by their indices."""

    grid: Grid
    step: float  # at a rim, in mm
    edge: int  # the ray along the line's edge
    pad: int  # the rim of the line's pad
    openings: tuple[tuple[int, int], ...]  # the inner and the outer rim in each ground layer, from the top down
    lane: int  # the ray at which the last ring meets the wall

    @property
    def rows(self) -> Real:
        """The rays' distances from the line's centre where it ends, as far as the wall."""
        return self.grid.points[-1, : self.lane + 1, 1]


def line_constants(column: Column, rows: Real, edge: int, lossy: bool = False) -> tuple[complex, complex]:
    """The impedance over η0 and the refractive index of a uniform line on a grid's rows."""
    cutoffs, potentials = along_a_line(rows)
    electric, on_line, found = np.ones(len(cutoffs), dtype=bool), potentials[: edge + 1], []
    emptied = [(Dielectric(layers.depth(half), 1.0, 1.0),) for half in column.halves]
    for upper, lower in (column.halves, emptied):
        above, below = (layers.two_port(each, cutoffs, electric, _STATIC, lossy) for each in (upper, lower))
        elastance = (on_line * _STATIC / (cutoffs * (above.lower + below.upper))) @ on_line.T
        found.append(2 * np.linalg.solve(elastance, np.ones(edge + 1)).sum())
    return 1 / np.sqrt(found[0] * found[1]), np.sqrt(found[0] / found[1])


def laid_out(
    column: Column, shape: LaunchShape, impedance: float, wavelength: float, errors: Errors, fineness: float = 1.0
) -> Plan:
    """For a line of the neck's width and of this true impedance, up to the frequency of a wavelength in mm.

    With `errors`, the grid has the same rings and rays as without, so that a small change is not lost in its noise.
    """
    spacing, headroom = layers.depth(column.cavities[column.signal]), min(map(layers.depth, column.halves))
    step = min(shape.neck / 7, headroom / 5, _COARSEST) / fineness
    half, wedge = shape.neck / 2, math.pi / 4 if shape.wedged else _SQUARE
    corner = half / math.sin(wedge)
    circles = max(max(*shape.antipads, shape.pads[1]) / 2, corner, min(shape.ring / 2, shape.radius)) + 3 * step
    beside, round_cage = _FENCE * spacing + min(via.drill for via in shape.grounds) / 2, shape.radius + _BEYOND_CAGE
    end = max(max(circles, *(via.x + via.drill / 2 for via in shape.grounds)) + spacing, round_cage)
    rays = Rays.of(step, half, beside, circles)

    def excess(edge: float) -> float:
        rows = rays.along(edge, 100 * (edge + beside))[: rays.wall + 1]
        return line_constants(column, rows, rays.edge)[0].real * ETA0 - impedance

    grown = brentq(excess, half / 10, half + beside / 2, xtol=1e-6) - half
    rims = _rims(shape, step, grown, errors)
    rims |= {"circles": _Rim(circles, circles, math.inf), "end": _Rim(end, end, spacing / 14 / fineness)}
    if corner > rims["line pad"].drawn:
        rims["corner"] = _Rim(corner, corner, 4 * step)
    radii, at = _rings(rims, min(wavelength / 16, max(spacing, circles) / 6) / fineness)

    shift = grown - errors.etch / 2
    flats = np.clip((radii - circles) / (0.6 * (end - circles)), 0, 1) * (half + shift + beside)
    edges = np.minimum(half + shift, np.hypot(radii, flats) * np.sin(np.clip(wedge + shift / radii, 0.3, 1.5)))
    points = np.array([ring(x, flat, edge, rays) for x, flat, edge in zip(radii, flats, edges, strict=True)])
    x, y = points[..., 0], points[..., 1]
    from_line = np.hypot(np.minimum(x - half, 0), np.maximum(y - half, 0))
    walled = (from_line > 0.95 * beside) & (np.hypot(x, y) > round_cage)
    walled[:, : rays.wall] = False
    metal = np.logical_or.accumulate(walled, axis=0)
    metal[[0, -1]] = True
    inner = [(0, at["far antipad"])] * (len(column.grounds) - 2)
    openings = ((at["pad"], at["antipad"]), *inner, (at["far pad"], at["far antipad"]))
    return Plan(Grid(points, metal, at["circles"] + 1), step, rays.edge, at["line pad"], openings, rays.wall)


class _Rim(NamedTuple):
    """A radius at which there must be a ring, and the grid's step beside it."""

    drawn: float
    made: float
    step: float


def _rims(shape: LaunchShape, step: float, grown: float, errors: Errors) -> dict[str, _Rim]:
    """Of the hole, the pads and the antipads."""
    part, (top_pad, line_pad, far_pad), (top, far) = shape.connector, shape.pads, shape.antipads
    mouth = min(top, part.bore) if part and not part.standoff else top  # a body roofs what lies beyond its bore
    if not (max(top_pad, part.pin if part else 0) < mouth and far_pad < far and shape.drill <= min(shape.pads)):
        raise Refusal("launch-pads", "layout")
    hole, back, etch = shape.drill / 2, _RIM * step, errors.etch / 2
    found = {"hole": _Rim(hole, hole + errors.drill_size / 2, min(0.3 * hole, 5 * step))}
    pads = {"pad": top_pad / 2 - back, "far pad": far_pad / 2 - back, "line pad": line_pad / 2 + grown}
    antipads = {"antipad": top / 2 + back, "far antipad": far / 2 + back, "mouth": mouth / 2 + back}
    for radii, moved in ((pads, -etch), (antipads, etch)):
        for name, radius in radii.items():
            found[name] = _Rim(max(radius, hole), max(radius + moved, hole), step * (1.5 if "far" in name else 1))
    return found


def _rings(rims: Mapping[str, _Rim], widest: float) -> tuple[Real, dict[str, int]]:
    """Their radii, and the index of each rim's. Rims that nearly coincide share a ring."""
    drawn, made, steps = np.array(list(rims.values())).T
    _, kept, which = np.unique(np.round(drawn / _SAME), return_index=True, return_inverse=True)
    finest = [steps[which == index].min() for index in range(len(kept))]
    _, counts = graded(list(zip(drawn[kept], finest, strict=True)), widest)
    apart = _SAME / 2 * np.arange(len(kept))  # no error may carry a ring past the next
    radii, _ = graded(list(zip(np.maximum.accumulate(made[kept] - apart) + apart, finest, strict=True)), widest, counts)
    return radii, dict(zip(rims, np.cumsum([0, *counts])[which].tolist(), strict=True))


def stub(plan: Plan, length: float) -> Plan:
    """The last `length` mm of the line alone, on the same rings, with a magnetic wall where it begins."""
    radii = plan.grid.radii
    stations = radii[min(plan.grid.ring_at(radii[-1] - length), len(radii) - 4) :]
    metal = np.zeros((len(stations), len(plan.rows)), dtype=bool)
    metal[-1] = metal[:, -1] = True
    grid = Grid(np.stack(np.meshgrid(stations, plan.rows, indexing="ij"), axis=-1), metal, 0)
    return replace(plan, grid=grid, pad=0, openings=())
