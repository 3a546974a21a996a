"""Gauss quadrature for means over a mesh's triangles (theory 4.19, 4.20)."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from synth.core.constants import Array, Complex, Real
from synth.solvers.planar.currents import TRIANGLES
from synth.solvers.planar.kernel import gauss_rule
from synth.solvers.planar.medium import Plates
from synth.solvers.planar.mesh import Mesh, fractions

_USUAL, _CONVERGED = 2.6, 7.0  # in (theory 4.19), for errors of 0.5 % and 1e-6; chosen
_IN_PLANE = 5  # points each way on a cell, for 1/ρ and for the vias; chosen, as more move S by about 2e-6
_GRIDS = (3, 5), (4, 7), (6, 10), (8, 16)  # points along a slice and across it; chosen to about double


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Points on each slice, and weights that turn values there into means over its triangles."""

    points: Real  # (slices, points, 2) x and y, mm
    weights: Real  # (slices, triangles, points) no unit; each triangle's sum to 1
    places: Real  # (2, points) how far along the slice and across it each point lies, as fractions


def as_complex(points: Real) -> Complex:
    """Return points (..., 2) as x + iy, of shape (...)."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def _orders(mesh: Mesh, distance: float, exponent: float) -> tuple[int, tuple[int, ...]]:
    """Return the orders along a slice and across each cell, for a singularity `distance` mm away."""

    def order(length: float, least: int) -> int:
        """Return the number of points on `length` mm, for an error near exp(−2·exponent) (theory 4.19)."""
        return min(max(least, math.ceil(exponent / math.asinh(2 * distance / length))), 10)

    # One order serves all slices, and is set for 0.6 of the longest. The least orders are for 1/ρ between cells that
    # are not near: 3 along, and 1, 2 or 3 across as a cell passes 3 % and 30 % of the width. All are chosen.
    along = order(0.6 * float(np.hypot(*np.diff(mesh.midpoints, axis=0)[mesh.first].T).max()), 3)
    widest = float(np.hypot(*(mesh.nodes[:, 0] - mesh.nodes[:, -1]).T).max())
    shares = np.diff(fractions(mesh.across)).tolist()
    return along, tuple(order(x * widest, 1 + (x > 0.03) + (x > 0.3)) for x in shares)


def gauss(mesh: Mesh, along: int, in_cells: tuple[int, ...]) -> Quadrature:
    """Return Gauss's quadrature for means over triangles, with these orders along a slice and across each cell."""
    corners = mesh.corners
    slices, across = corners.shape[:2]
    cell, s, u, plain = _on_a_slice(along, in_cells)
    place = as_complex(corners)
    c0, c1, c2, c3 = place[:, cell].transpose(2, 0, 1)
    # The bilinear map from (s, u) to the cell. Its derivatives give the Jacobian.
    by_s, by_u = (c1 - c0) * (1 - u) + (c2 - c3) * u, (c3 - c0) * (1 - s) + (c2 - c1) * s
    points = c0 + (c3 - c0) * u + by_s * s
    area = mesh.areas
    mean = plain * (by_s.conj() * by_u).imag / area.sum(axis=-1)[:, cell]
    # A triangle's mean is its cell's, plus the slope times the offset between their centroids (theory 4.20).
    centroids = place[:, :, TRIANGLES].mean(axis=-1)
    offsets = centroids - (centroids * area).sum(axis=-1, keepdims=True) / area.sum(axis=-1, keepdims=True)
    axis_s, axis_u = ((place @ signs / 2)[..., None] for signs in ([-1, 1, 1, -1], [-1, -1, 1, 1]))
    scale = (axis_s.conj() * axis_u).imag
    ds, du = (offsets.conj() * axis_u).imag / scale, (axis_s.conj() * offsets).imag / scale
    weights = np.zeros((slices, across, 2, len(cell)))
    for half in (0, 1):
        slope = 12 * plain * (ds[:, cell, half] * (s - 0.5) + du[:, cell, half] * (u - 0.5))
        weights[:, cell, half, np.arange(len(cell))] = mean + slope
    places = np.array([s, fractions(across)[cell] + (1 - u) * np.diff(fractions(across))[cell]])
    return Quadrature(np.stack([points.real, points.imag], axis=-1), weights.reshape(slices, 2 * across, -1), places)


@cache
def _on_a_slice(along: int, across: tuple[int, ...]) -> tuple[Array, Real, Real, Real]:
    """Return each point's cell, its s and u there, and its weight, for these orders along a slice and in each cell."""
    rows = [
        (cell, (s + 1) / 2, (u + 1) / 2, ws * wu / 4)
        for cell, order in enumerate(across)
        for u, wu in zip(*gauss_rule(order), strict=True)
        for s, ws in zip(*gauss_rule(along), strict=True)
    ]
    cell, s, u, weight = np.array(rows).T.copy()
    return cell.astype(int), s, u, weight


class Ladder:
    """A quadrature, after coarser ones that give the same means of a function that is smooth enough (theory 4.42).

    Each of those interpolates the function from a grid on the slice to the full quadrature's points. Two levels that
    lie close call for very many of these, and `in_plane` has only what all but the direct term between them needs.
    """

    def __init__(self, mesh: Mesh, plates: Plates) -> None:
        along, in_cells = _orders(mesh, plates.nearest_image, _USUAL)
        full = self.in_plane = gauss(mesh, along, in_cells)
        if plates.nearest_image < plates.nearest_plane_image:
            needed = np.hstack(_orders(mesh, plates.nearest_plane_image, _CONVERGED))
            first, *others = np.minimum([along, *in_cells], np.maximum(needed, _IN_PLANE)).tolist()
            self.in_plane = gauss(mesh, first, tuple(others))
        self.rules: list[Quadrature] = []
        edges = as_complex(mesh.nodes[:, [0, -1]])
        behind, ahead = edges[mesh.first], edges[mesh.first + 1]  # each (slices, left and right)
        self._lengths = np.abs(ahead - behind).max(axis=1)
        self._widths = np.maximum(*(np.abs(rib[:, 1] - rib[:, 0]) for rib in (behind, ahead)))
        orders = []
        for order, (s, u), spread in _grids(full.places.tobytes()):
            left, right = (behind[:, side, None] * (1 - s) + ahead[:, side, None] * s for side in (0, 1))
            points = (left + (right - left) * u).view(float).reshape(len(left), -1, 2)
            weights = (full.weights.reshape(-1, len(spread)) @ spread).reshape(len(left), -1, len(s))
            self.rules.append(Quadrature(points, weights, np.array([s, u])))
            orders.append(order)
        self.rules += [full, self.in_plane]
        self._orders = np.array(orders).reshape(-1, 2).T[..., None]

    def rungs(self, slices: Array, distances: Real, nepers: Real, in_plane: Array) -> Array:
        """Return for each slice the first of `rules` that errs by under exp(−nepers) of a function on it.

        The function's nearest singularity is `distances` mm from the slice. For some, `in_plane` serves.
        """
        along, across = (np.arcsinh(2 * distances / extent[slices]) for extent in (self._lengths, self._widths))
        reached = np.minimum(self._orders[0] * np.maximum(along, 1e-9), self._orders[1] * across)
        rungs = (reached < nepers).sum(axis=0)
        sizes = np.array([rule.places.shape[1] for rule in self.rules])
        return np.where(in_plane & (sizes[rungs] > sizes[-1]), len(sizes) - 1, rungs)


@lru_cache(maxsize=32)
def _grids(places: bytes) -> list[tuple[tuple[float, int], Real, Real]]:
    """Return each grid that has clearly fewer points than a quadrature's `places`, from the coarsest.

    A grid is its orders along and across, its own places, and the (points, grid's points) matrix that interpolates.
    One that has the quadrature's own points along the slice is exact that way, and its order there is infinite.
    """
    s, u = np.frombuffer(places).reshape(2, -1)
    most = len(np.unique(s))
    grids = []
    for along, across in _GRIDS:
        nodes = (gauss_rule(min(along, most))[0] + 1) / 2, (chebpts1(across) + 1) / 2
        if len(nodes[0]) * across <= 0.75 * len(s):
            by_s, by_u = (
                chebvander(2 * targets - 1, len(knots) - 1) @ np.linalg.inv(chebvander(2 * knots - 1, len(knots) - 1))
                for targets, knots in zip((s, u), nodes, strict=True)
            )
            grid = np.array(np.meshgrid(*nodes, indexing="ij")).reshape(2, -1)
            spread = (by_s[:, :, None] * by_u[:, None]).reshape(len(s), -1)
            grids.append(((along if along < most else math.inf, across), grid, spread))
    return grids
