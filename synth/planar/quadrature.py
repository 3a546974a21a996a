"""Gauss quadrature for means over a mesh's triangles (theory 4.19, 4.20)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from synth.constants import Array, Complex, Real
from synth.planar.currents import TRIANGLES
from synth.planar.kernel import gauss_rule
from synth.planar.mesh import Mesh, fractions


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Points on each slice, and weights that turn values there into means over its triangles."""

    points: Real  # (slices, points, 2) x and y, mm
    weights: Real  # (slices, triangles, points) no unit; each triangle's sum to 1
    cell: Array  # (points,) the cell of the slice in which each point lies


def as_complex(points: Real) -> Complex:
    """Points (..., 2) as x + iy, of shape (...)."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def gauss(mesh: Mesh, distance: float) -> Quadrature:
    """Gauss quadrature for means over triangles, of a function whose nearest singularity is `distance` mm away."""
    corners = mesh.corners
    slices, across = corners.shape[:2]

    def order(length: float, least: int) -> int:
        """The number of points on `length` mm, for an error near exp(−2·2.6), or 0.5 % (theory 4.19)."""
        return min(max(least, math.ceil(2.6 / math.asinh(2 * distance / length))), 10)

    # One order serves all slices, and is set for 0.6 of the longest. The least orders are for 1/ρ between cells that
    # are not near: 3 along, and 1, 2 or 3 across as a cell passes 3 % and 30 % of the width. All are chosen.
    along = order(0.6 * float(np.hypot(*np.diff(mesh.midpoints, axis=0)[mesh.first].T).max()), 3)
    widest = float(np.hypot(*(mesh.nodes[:, 0] - mesh.nodes[:, -1]).T).max())
    shares = np.diff(fractions(across)).tolist()
    cell, s, u, plain = _on_a_slice(along, tuple(order(x * widest, 1 + (x > 0.03) + (x > 0.3)) for x in shares))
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
    return Quadrature(np.stack([points.real, points.imag], axis=-1), weights.reshape(slices, 2 * across, -1), cell)


@cache
def _on_a_slice(along: int, across: tuple[int, ...]) -> tuple[Array, Real, Real, Real]:
    """Each point's cell, its s and u in that cell, and its weight, for these orders along a slice and in each cell."""
    rows = [
        (cell, (s + 1) / 2, (u + 1) / 2, ws * wu / 4)
        for cell, order in enumerate(across)
        for u, wu in zip(*gauss_rule(order), strict=True)
        for s, ws in zip(*gauss_rule(along), strict=True)
    ]
    cell, s, u, weight = np.array(rows).T.copy()
    return cell.astype(int), s, u, weight
