"""The mesh in plan: triangles, opened along the copper's edges to take layers of ever thinner quadrilaterals.

The field at a copper edge is singular across the edge and smooth along it, which is what such layers resolve.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from synth.core.constants import Array, Real
from synth.solvers.volume.triangles import GRID, areas, cross, sides

_LEAST_SHARE = 0.2  # chosen: of its area, what a triangle keeps when the layers push in; a side keeps twice this
# Two triangles are joined if no angle then lies further than this from 90°. Chosen, to keep bricks well shaped.
_SQUARENESS = np.cos(np.radians(38))


@dataclass(frozen=True, eq=False)
class Plan:
    """A mesh in the plane, of triangles and quadrilaterals."""

    points: Real  # (points, 2) mm
    cells: list[tuple[int, ...]]  # three or four indices into the points, anticlockwise
    # Sides that are parabolas, by their points in ascending order: (2,) mm from the chord's middle to the side's.
    bulges: dict[tuple[int, int], Real] = field(default_factory=dict)

    @property
    def centres(self) -> Real:
        """The mean of each cell's corners, (cells, 2) in mm."""
        return np.array([self.points[list(cell)].mean(axis=0) for cell in self.cells])


def graded(points: Real, triangles: Array, edges: BaseGeometry, borders: BaseGeometry, depths: list[float]) -> Plan:
    """Insert layers of cells along `edges`, out to each of the ascending `depths` in mm, or less where space is short.

    `points` is (points, 2) in mm, and `triangles` is (triangles, 3) indices. `borders` are other lines that the cells
    must go on following.
    """
    pairs = [(a, b) for a, b in sides(triangles).tolist()]
    side_of = {pair: k for k, pair in enumerate(pairs)}
    outer = np.array([(b, a) not in side_of for a, b in pairs])
    sharp = _on_lines(edges, points[pairs]) & ~outer
    fixed = (_on_lines(borders, points[pairs]) | outer) & ~sharp

    # Side k of the triangles starts at corner k. The corners round a point, between two sharp sides, move together.
    sectors = _sectors(pairs, side_of, sharp, outer)
    sector_of = np.full(len(pairs), -1)
    for number, corners in enumerate(sectors):
        sector_of[corners] = number
    moves = depths[-1] * np.array([_direction(points[pairs], corners, sharp, fixed) for corners in sectors] + [[0, 0]])
    moves = _shortened(points[triangles], moves, sector_of.reshape(-1, 3), sharp)[:-1]

    roots = np.array([pairs[corners[0]][0] for corners in sectors], dtype=int)
    chains = np.column_stack([roots, len(points) + np.arange(len(roots) * len(depths)).reshape(-1, len(depths))])
    added = points[roots, None] + moves[:, None] * (np.array(depths) / depths[-1])[:, None]
    cells: list[tuple[int, ...]] = []
    for k in np.flatnonzero(sharp).tolist():
        start, end = chains[sector_of[k]].tolist(), chains[sector_of[_next_corner(k)]].tolist()
        cells += [(start[i], end[i], end[i + 1], start[i + 1]) for i in range(len(depths))]
    moved = np.where(sector_of < 0, triangles.ravel(), chains[sector_of, -1]).reshape(-1, 3)
    points = np.vstack([points, added.reshape(-1, 2)])
    return Plan(points, cells + _pair_triangles(points, moved, fixed))


def _next_corner(k: int) -> int:
    """Return the corner after corner k in its triangle. Triangle i has the corners 3i to 3i + 2."""
    return k - k % 3 + (k + 1) % 3


def _previous_corner(k: int) -> int:
    return k - k % 3 + (k + 2) % 3


def _on_lines(lines: BaseGeometry, ends: Real) -> Array:
    """Return which sides lie on the lines, as (sides,) booleans, from their ends as (sides, 2, 2) in mm."""
    near = shapely.points(np.stack([ends[:, 0], ends.mean(axis=1), ends[:, 1]]))
    return np.asarray(np.all(shapely.dwithin(lines, near, 3 * GRID), axis=0))


def _sectors(
    pairs: list[tuple[int, int]], side_of: dict[tuple[int, int], int], sharp: Array, outer: Array
) -> list[list[int]]:
    """Return the fans of corners, anticlockwise round a point, that a sharp side begins or ends.

    `sharp` and `outer` are (sides,) booleans: on a copper edge, and on the domain's boundary.
    """
    sectors = []
    for k in np.flatnonzero(sharp | outer).tolist():
        corners = [k]
        while not (sharp[last := _previous_corner(corners[-1])] or outer[last]):
            corners.append(side_of[pairs[last][1], pairs[last][0]])
        if sharp[k] or sharp[last]:
            sectors.append(corners)
    return sectors


def _direction(ends: Real, corners: list[int], sharp: Array, fixed: Array) -> Real:
    """Return the (2,) move of a sector's point for a unit distance from its sharp sides: along a fixed side, or midway.

    `ends` is (sides, 2, 2) in mm. The move is at most 2 long, which is chosen to keep it short in a sharp wedge.
    """
    rays = [*corners, _previous_corner(corners[-1])]
    vectors = ends[rays, 1] - ends[rays, 0]
    vectors[-1] *= -1
    bearings = np.unwrap(np.arctan2(vectors[:, 1], vectors[:, 0]))
    held = np.flatnonzero(fixed[rays])
    bearing = bearings[held[0]] if len(held) else (bearings[0] + bearings[-1]) / 2
    opening = bearing - bearings[0] if sharp[rays[0]] else bearings[-1] - bearing
    return np.asarray(np.array([np.cos(bearing), np.sin(bearing)]) / max(np.sin(opening), 0.5))


def _shortened(corners: Real, moves: Real, sector_of: Array, sharp: Array) -> Real:
    """Shorten the moves, by a tenth at a time, until no triangle and no layer's outer side is squeezed too far.

    `corners` is (triangles, 3, 2), and `moves` and the result are (sectors + 1, 2), all in mm. `sector_of` is
    (triangles, 3).
    """
    before = np.roll(corners, -1, axis=1) - corners
    while True:
        moved = corners + moves[sector_of]
        after = np.roll(moved, -1, axis=1) - moved
        shrunk = (after * before).sum(axis=-1) < 2 * _LEAST_SHARE * (before * before).sum(axis=-1)
        leading, following = moves[sector_of], np.roll(moves[sector_of], -1, axis=1)
        folded = ((cross(after, leading) <= 0) | (cross(after, following) <= 0)) & sharp.reshape(-1, 3)
        tight = shrunk | folded
        tight = tight | np.roll(tight, 1, axis=1) | (areas(moved) < _LEAST_SHARE * areas(corners))[:, None]
        tight &= np.linalg.norm(leading, axis=-1) > GRID
        if not tight.any():
            return moves
        moves[np.unique(sector_of[tight])] *= 0.9


def _pair_triangles(points: Real, triangles: Array, fixed: Array) -> list[tuple[int, ...]]:
    """Join (triangles, 3) into quadrilaterals, the squarest first, but not across a fixed side.

    A brick's elements are more accurate than two prisms'.
    """
    sharing = defaultdict(list)
    for k, pair in enumerate(sides(triangles).tolist()):
        if not fixed[k]:
            sharing[frozenset(pair)].append(k)
    corner = triangles.ravel().tolist()
    offers = []
    for k, twin in (shared for shared in sharing.values() if len(shared) == 2):
        quad = (corner[k], corner[_previous_corner(twin)], corner[twin], corner[_previous_corner(k)])
        directions = np.roll(points[list(quad)], -1, axis=0) - points[list(quad)]
        directions /= np.linalg.norm(directions, axis=1)[:, None]
        offers.append((-float(cross(directions, np.roll(directions, -1, axis=0)).min()), k // 3, twin // 3, quad))
    cells: list[tuple[int, ...]] = []
    used: set[int] = set()
    for score, first, second, quad in sorted(offers):
        if -score > _SQUARENESS and not {first, second} & used:
            used |= {first, second}
            cells.append(quad)
    return cells + [tuple(triangle) for k, triangle in enumerate(triangles.tolist()) if k not in used]
