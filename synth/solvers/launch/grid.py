"""A grid of rings and rays over half a launch, y ≥ 0, on which every edge of its copper is a grid line (theory 10.1).

The inner rings are circles, one at each rim. The outer ones are flattened more and more toward +x, so that the line
ends on a straight wall. One ray follows the line's edge, and the others keep their distances from it while they can.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from synth.core.constants import Array, Real


class Density(NamedTuple):
    """How fine a launch's grid is. `step` and `widest_ring` are factors on the usual sizes."""

    step: float  # at a rim
    widest_ring: float
    growth: float  # of a ring's width for each mm from the nearest rim
    fan: float  # from one ray's spacing to the next
    widest_ray: float  # radians between rays


FINE = Density(1.0, 1.0, 0.75, 1.9, 0.42)  # chosen by refining
ROUGH = Density(2.0, 2.0, 1.3, 2.6, 0.65)  # for the effect of a change; chosen for under half the unknowns


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes by ring and ray. The radial edges are numbered first, ring by ring, and then those along rings."""

    points: Real  # (rings, rays, 2) mm
    metal: Array  # (rings, rays) whether a node is on the barrel or in the wall
    circles: int  # how many of the first rings are circles about the origin

    @property
    def _key(self) -> object:
        return self.points.tobytes(), self.metal.tobytes(), self.metal.shape, self.circles

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def radii(self) -> Real:
        """The radius at which each ring crosses the line's centre."""
        return self.points[:, 0, 0]

    @property
    def angles(self) -> Real:
        """The angle of each node, in radians."""
        return np.asarray(np.arctan2(np.abs(self.points[..., 1]), self.points[..., 0]))

    @property
    def nodes(self) -> Array:
        """The number of each node, shaped (rings, rays)."""
        return np.arange(self.metal.size).reshape(self.metal.shape)

    @property
    def radial(self) -> Array:
        """The number of the edge outward from each node, shaped (rings − 1, rays)."""
        rings, rays = self.metal.shape
        return np.arange((rings - 1) * rays).reshape(rings - 1, rays)

    @property
    def around(self) -> Array:
        """The number of the edge along its ring from each node, shaped (rings, rays − 1)."""
        rings, rays = self.metal.shape
        return self.radial.size + np.arange(rings * (rays - 1)).reshape(rings, rays - 1)

    def ring_at(self, radius: float) -> int:
        """Return the index of the ring nearest to a radius."""
        return int(np.abs(self.radii - radius).argmin())


def graded(
    marks: Sequence[tuple[float, float]], widest: float, counts: Sequence[int] = (), growth: float = FINE.growth
) -> tuple[Real, list[int]]:
    """Return positions through all the marks, each a place and its step, and the number of steps between marks.

    The marks ascend. With `counts`, those numbers are kept, so that the positions move smoothly with the marks.
    """
    places, steps = np.array(marks).T
    positions, step_counts = [places[:1]], []
    for index, (low, high) in enumerate(pairwise(places)):
        fine = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 65))) / 2
        middle = (fine[1:] + fine[:-1]) / 2
        step = np.minimum((0.7 * steps + growth * np.abs(middle[:, None] - places)).min(axis=1), widest)
        share = np.concatenate([[0], np.cumsum(np.abs(np.diff(fine)) / step)])
        step_counts.append(counts[index] if counts else max(1, math.ceil(share[-1] - 0.25)))
        positions.append(np.interp(np.linspace(0, share[-1], step_counts[-1] + 1)[1:], share, fine))
    return np.concatenate(positions), step_counts


@dataclass(frozen=True, eq=False)
class Rays:
    """The spaces that the rays keep where a ring is long enough, in mm, each counted from the line's edge."""

    inside: Real
    beside: Real  # as far as the wall
    behind: int  # how many more there are, which share the rest of the ring

    @classmethod
    def of(cls, step: float, half_width: float, to_wall: float, radius: float, density: Density) -> "Rays":
        """Space the rays by `step` at the edge, with enough that no space is too wide on a circle of this radius."""

        def spaces(length: float, widest: float) -> Real:
            wanted = np.minimum(step * density.fan ** np.arange(99), widest)
            return wanted[: max(2, int(np.searchsorted(wanted.cumsum(), length)) + 1)]

        widest_arc = density.widest_ray * radius
        beside = _fill_length(spaces(to_wall, to_wall / 3), to_wall)
        rest = radius * (math.pi - math.asin(min(half_width / radius, 1.0)))
        behind = math.ceil((rest - np.minimum(beside, widest_arc).sum()) / widest_arc)
        return cls(spaces(half_width, widest_arc), beside, max(behind, 4))

    @property
    def edge(self) -> int:
        """The ray along the line's edge."""
        return len(self.inside)

    @property
    def wall(self) -> int:
        """The ray along the wall beside the line."""
        return self.edge + len(self.beside)

    def along(self, edge: float, perimeter: float) -> Real:
        """Return how far along a ring of this perimeter each ray crosses it, if the line's edge does at `edge`."""
        outside = _fill_length(np.append(self.beside, [perimeter] * self.behind), perimeter - edge)
        return np.concatenate([[0.0], _fill_length(self.inside, edge)[::-1], outside]).cumsum()


def _fill_length(wanted: Real, length: float) -> Real:
    """Return spaces that fill a length: as wanted, until an equal share of the rest is less."""
    shares = (length - wanted.cumsum() + wanted) / np.arange(len(wanted), 0, -1)
    first = int(np.argmax(np.append(shares[:-1] <= wanted[:-1], True)))
    return np.where(np.arange(len(wanted)) < first, wanted, shares[first])


def ring(x: float, flat: float, edge: float, rays: Rays, span: float = math.pi) -> Real:
    """Return the (rays, 2) nodes of a circle cut off at x, up to y = `flat`, as far round as the angle `span`.

    The line's edge is at y = `edge`.
    """
    radius = math.hypot(x, flat)
    corner = math.atan2(flat, x)
    to_edge = edge if edge <= flat else flat + radius * (math.asin(edge / radius) - corner)
    along = rays.along(to_edge, flat + radius * (span - corner))
    angle = corner + (along - flat) / radius
    on_arc = radius * np.stack([np.cos(angle), np.sin(angle)], axis=1)
    return np.where((along <= flat)[:, None], np.stack([np.full_like(along, x), along], axis=1), on_arc)
