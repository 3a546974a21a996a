"""A smooth piece of a taper as a model, meshed in rows of curved bricks that follow the copper's edges.

Such a mesh is one cross-section, repeated. In one dielectric it gives every mode the same speed, however coarse it is
across the lines, so its error does not add up to a leak along them.
"""

import math
from itertools import pairwise

import numpy as np
import shapely

from synth.catalog.stack import Stack
from synth.core.constants import Complex, Real
from synth.solvers.volume.accuracy import Accuracy
from synth.solvers.volume.coupler_model import between_planes, centred
from synth.solvers.volume.plan_mesh import Plan
from synth.solvers.volume.structure import Model, Solid, Terminal, layer_depths
from synth.solvers.volume.taper_pieces import Sweep, leftward, offsets

# These are chosen, as the rules of `structure` are.
_LAYERS_SHARE = 0.3  # of a width or a gap, that the thin layers along each of its edges may take
_GROWTH = 4.0  # of a row's distance from the nearest edge, over that of the row before
_INNERMOST = 0.95  # of the way from the copper to the centre of its arc, at which the wall stands if not before


def sweep_model(sweep: Sweep, stack: Stack, wall: float, detail: float) -> Model:
    """Return the model between walls `wall` mm from the copper. `detail` is the taper's narrowest width or gap."""
    bounds, _ = _bounds(sweep, wall)
    domain = _strip(bounds[:, [0, -1]])
    lines = sweep.stations.reshape(len(bounds), -1, 2).swapaxes(0, 1)
    shapes = [_strip(line) for line in lines]
    spans = [(stack.signals[level], stack.signals[level] + stack.copper) for level in sweep.levels]
    terminals = [
        Terminal(Solid(_line(bounds[end, [0, -1]]), 0, stack.spacing), Solid(_line(line[end]), *span))
        for end in (0, -1)
        for line, span in zip(lines, spans, strict=True)
    ]
    copper = [Solid(shape, *span) for shape, span in zip(shapes, spans, strict=True)]
    return Model(
        domain=domain,
        solids=(*between_planes(stack, domain), *copper),
        terminals=tuple(terminals),
        copper=shapely.union_all(shapes),
        edges=shapely.MultiLineString([_line(edge) for edge in sweep.stations.T]),
        sharp_heights=tuple(z for span in spans for z in span),
        vias=(),
        spacing=stack.spacing,
        thickness=stack.copper,
        detail=detail,
        halved=centred(stack),
    )


def sweep_plan(sweep: Sweep, model: Model, level: Accuracy, wall: float) -> Plan:
    """Return the mesh in plan of `sweep_model`, with rows that grow thinner toward each edge."""
    bounds, bulges = _bounds(sweep, wall)
    depths, last = np.array(layer_depths(model, level)), bounds.shape[1] - 2
    rows, row_bulges = [bounds[:, :1]], [bulges[:, :1]]
    for k in range(last + 1):
        across = bounds[:, k + 1, None] - bounds[:, k, None]
        if 0 < k < last:
            shares = _row_shares(np.abs(across), depths, 0.5)
            shares = np.hstack([shares[:, :-1], 1 - shares[:, -2::-1]])
        else:
            shares = _row_shares(np.abs(across), depths, 1.0)[:, :-1]
            shares = shares if k else 1 - shares[:, ::-1]
        shares = np.column_stack([shares, np.ones(len(shares))])
        rows.append(bounds[:, k, None] + shares * across)
        row_bulges.append(bulges[:, k, None] + (shares[1:] + shares[:-1]) / 2 * np.diff(bulges[:, k : k + 2]))
    points, middles = np.hstack(rows), np.hstack(row_bulges)
    index = [range(start, start + points.shape[1]) for start in range(0, points.size, points.shape[1])]
    cells = [(a, b, d, c) for near, far in pairwise(index) for (a, c), (b, d) in pairwise(zip(near, far, strict=True))]
    sides = [side for near, far in pairwise(index) for side in zip(near, far, strict=True)]
    return Plan(_xy(points.ravel()), list(cells), dict(zip(sides, _xy(middles.ravel()), strict=True)))


def _row_shares(widths: Real, depths: Real, reach: float) -> Real:
    """Return how far across a space its rows lie from one edge, out to the share `reach`, as (stations, rows).

    `widths` is (stations, 1), and `depths` are those of the thin layers, in mm.
    """
    layers = depths / np.maximum(widths, depths[-1] / _LAYERS_SHARE)
    ratio = reach / layers[:, -1:]
    steps = math.ceil(math.log(ratio.max(), _GROWTH))
    return np.hstack([layers, layers[:, -1:] * ratio ** (np.arange(1, steps + 1) / steps)])


def _bounds(sweep: Sweep, wall: float) -> tuple[Complex, Complex]:
    """Return the stations and bulges of the left wall, of the copper's edges from left to right, and of the other."""
    order = np.argsort(-offsets(sweep.stations)[0])
    stations, bulges, left = sweep.stations[:, order], sweep.bulges[:, order], leftward(sweep.stations)
    turns = np.angle(left[1:] / left[:-1])
    left_bulges = (left[1:] + left[:-1]) / 2 * (1 / np.cos(turns / 2) - 1)
    curvatures = 2 * np.sin(turns / 2) / np.abs(np.diff(stations[:, [0, -1]], axis=0)) * (1, -1)  # toward each wall
    reaches = (1, -1) / np.maximum(curvatures.max(axis=0) / _INNERMOST, 1 / wall)
    walls, wall_bulges = stations[:, [0, -1]] + reaches * left, bulges[:, [0, -1]] + reaches * left_bulges
    return np.insert(walls, [1], stations, axis=1), np.insert(wall_bulges, [1], bulges, axis=1)


def _xy(points: Complex) -> Real:
    return np.column_stack([points.real, points.imag])


def _line(points: Complex) -> shapely.LineString:
    return shapely.LineString(_xy(points))


def _strip(edges: Complex) -> shapely.Polygon:
    """Return the polygon between a left and a right edge, which are (stations, 2)."""
    return shapely.Polygon(_xy(np.append(edges[:, 1], edges[::-1, 0])))
