"""Triangles that follow given lines, and are long and thin where the lines run side by side.

A thin triangle is harmless to finite elements as long as no angle nears 180° (Babuška and Aziz's condition). So
where a point sees a segment under a wide angle, the segment is split at the foot of that point, and nothing asks
for the small angles to grow. A coupled section then costs the same whether its gap is wide or narrow.
"""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import Delaunay
from shapely.geometry.base import BaseGeometry

from synth.core.constants import Array, Real
from synth.core.errors import BuildError

GRID = 1e-6  # mm; lines are snapped to it where they meet
_WIDEST = np.cos(np.radians(122))  # just over a hexagon's angle, so that a via's sides are left whole
_MOST_POINTS = 20_000  # this limit and the next are chosen to stop on copper that cannot be meshed
_MOST_ROUNDS = 50

Size = Callable[[Real], Real]  # from (points, 2) to the (points,) longest wanted edges there, mm


def triangulate(domain: BaseGeometry, lines: list[BaseGeometry], seeds: Real, size: Size) -> tuple[Real, Array]:
    """Fill the domain with triangles that have edges along the lines, and a point at each seed.

    `seeds` is (seeds, 2) in mm, and `size` gives the longest wanted edge along a line. Returns the points, (points, 2)
    in mm, and the anticlockwise triangles, (triangles, 3) indices.
    """
    inside = [shapely.intersection(line, domain) for line in lines]
    graph = _Graph(shapely.union_all([domain.boundary, *inside], grid_size=GRID), seeds)
    graph.refine(set(range(len(graph.segments))))
    graph.subdivide(size)
    for _ in range(_MOST_ROUNDS):
        triangles = _delaunay(graph.points)
        present = {frozenset(edge) for edge in sides(triangles).tolist()}
        missing = [k for k, segment in enumerate(graph.segments.tolist()) if frozenset(segment) not in present]
        if not missing:
            centres = graph.points[triangles].mean(axis=1)
            return graph.points, triangles[shapely.contains_xy(domain, *centres.T)]
        graph.refine(set().union(*(graph.split(k, min(max(graph.widest(k)[1], 0.1), 0.9)) for k in missing)))
    raise BuildError("The 3D check cannot mesh this copper: some of its edges all but coincide.")


def sides(cells: Array) -> Array:
    """Return each cell's sides in turn, as (cells · corners, 2) point indices, from (cells, corners)."""
    return np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1).reshape(-1, 2)


def cross(a: Real, b: Real) -> Real:
    """Return the z component of the cross product of plane vectors (..., 2), of shape (...)."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def areas(corners: Real) -> Real:
    """Return the (triangles,) areas in mm², positive if anticlockwise, from corners (triangles, 3, 2) in mm."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _delaunay(points: Real) -> Array:
    """Return the anticlockwise Delaunay triangles, (triangles, 3) indices, of (points, 2)."""
    # Four far points keep rows of collinear points off the hull, where Qhull would join them in flat triangles.
    centred = points - points.mean(axis=0)
    far = 2 * np.abs(centred).max() * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    triangles = Delaunay(np.vstack([centred, far])).simplices
    triangles = triangles[(triangles < len(points)).all(axis=1)]
    return np.asarray(np.where(areas(points[triangles])[:, None] > 0, triangles, triangles[:, ::-1]))


def _cosines(a: Real, b: Real) -> Real:
    """Return the (n,) cosines of the angles between two arrays of vectors (n, 2)."""
    lengths = np.hypot(a[:, 0], a[:, 1]) * np.hypot(b[:, 0], b[:, 1])
    return np.asarray((a * b).sum(axis=1) / np.maximum(lengths, 1e-300))


class _Graph:
    """Points, (points, 2) in mm, and segments between them that do not cross, (segments, 2) indices."""

    def __init__(self, noded: BaseGeometry, seeds: Real) -> None:
        coordinates, line = shapely.get_coordinates(shapely.get_parts(noded), return_index=True)
        points, number = np.unique(coordinates, axis=0, return_inverse=True)
        number = number.ravel()
        self.points: Real = np.vstack([points, seeds])
        self.segments: Array = np.column_stack([number[:-1], number[1:]])[line[:-1] == line[1:]]

    def widest(self, k: int) -> tuple[float, float]:
        """Return the cosine of the widest angle under which a point sees segment k, and that point's foot on it."""
        a, b = self.points[self.segments[k]]
        cosines = _cosines(a - self.points, b - self.points)
        worst = cosines.argmin()
        return float(cosines[worst]), float((self.points[worst] - a) @ (b - a) / ((b - a) @ (b - a)))

    def split(self, k: int, share: float) -> set[int]:
        """Put a point at this share of segment k, and return the segments that may now subtend too wide an angle."""
        if len(self.points) > _MOST_POINTS:
            raise BuildError(f"The 3D check cannot mesh this copper: its plan needs over {_MOST_POINTS} points.")
        first, last = self.segments[k]
        point = self.points[first] + share * (self.points[last] - self.points[first])
        self.segments = np.vstack([self.segments, [len(self.points), last]])
        self.segments[k, 1] = len(self.points)
        self.points = np.vstack([self.points, point])
        ends = self.points[self.segments] - point
        return {k, len(self.segments) - 1, *np.flatnonzero(_cosines(ends[:, 0], ends[:, 1]) < _WIDEST).tolist()}

    def refine(self, doubtful: set[int]) -> None:
        """Split the doubtful segments, and those that this affects, until none is seen under too wide an angle."""
        while doubtful:
            k = doubtful.pop()
            cosine, foot = self.widest(k)
            if cosine < _WIDEST:
                doubtful |= self.split(k, foot)

    def subdivide(self, size: Size) -> None:
        """Split the segments that are too long, one at a time so that lines side by side share their stations."""
        along = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
        short: set[int] = set()
        while len(short) < len(self.segments):
            ends = self.points[self.segments]
            lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
            lengths[list(short)] = -1
            k = int(lengths.argmax())
            middles = ends[k, 0] + (along[1:] + along[:-1])[:, None] / 2 * (ends[k, 1] - ends[k, 0])
            count = np.concatenate([[0], np.cumsum(lengths[k] * np.diff(along) / size(middles))])
            pieces = int(np.ceil(count[-1] - 0.2))  # chosen: up to 0.2 of a piece too many is absorbed by the others
            if pieces < 2:
                short.add(k)
            else:
                self.refine(self.split(k, float(np.interp(count[-1] * (pieces // 2) / pieces, count, along))))
