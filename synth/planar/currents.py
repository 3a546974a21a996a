"""The unknowns of a mesh: the current through each inner edge of its cells, and through those on the walls.

A cell is split along a diagonal into two triangles of equal charge density, which carry RWG currents. Such a
current is its mean plus a part that vanishes with the charge, so the means alone give the vector potential, and
one matrix of triangle-to-triangle integrals serves both potentials.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from synth.constants import Array, Real
from synth.planar.mesh import Mesh

TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])  # by a cell's corners


@dataclass(frozen=True, eq=False)
class Currents:
    """Linear maps from the unknowns."""

    outflow: csr_array  # of each cell
    moments: tuple[csr_array, csr_array]  # the integrals of Jx and Jy over each triangle
    stations: csr_array  # the whole current through each station


def areas(corners: Real) -> Real:
    """Of each cell's two triangles."""
    sides = corners[..., 1:, :] - corners[..., :1, :]
    return np.asarray(sides[..., :2, 0] * sides[..., 1:, 1] - sides[..., :2, 1] * sides[..., 1:, 0]) / 2


def unknowns(mesh: Mesh) -> int:
    """How many there are."""
    across = mesh.nodes.shape[1] - 1
    return int(len(mesh.nodes) * across + len(mesh.first) * (across - 1))


def build(mesh: Mesh) -> Currents:
    """Currents along a strand are numbered first, by station; then those across it, from left to right."""
    corners, across, size = mesh.corners, mesh.nodes.shape[1] - 1, unknowns(mesh)
    column = np.arange(across)
    behind = mesh.first[:, None] * across + column
    right = len(mesh.nodes) * across + np.arange(len(mesh.first))[:, None] * (across - 1) + column
    # Side i runs from corner i to the next. No current crosses the line's own edges.
    index = np.stack([right, behind + across, right - 1, behind], axis=-1) % size
    out = np.stack([column < across - 1, np.ones(across), -1.0 * (column > 0), -np.ones(across)], axis=-1)

    # A triangle's moment is the sum, over its sides, of the outflow times the side's offset from its centroid.
    area = areas(corners)
    own = np.array([[1.0, 1, 0, 0], [0, 0, 1, 1]])
    diagonal = (area / area.sum(axis=-1, keepdims=True))[..., None] - own
    centroids = corners[:, :, TRIANGLES].mean(axis=3)[:, :, :, None]
    middles = ((corners + np.roll(corners, -1, axis=2)) / 2)[:, :, None]
    centre = ((corners[:, :, 0] + corners[:, :, 2]) / 2)[:, :, None, None]
    moments = own[..., None] * (middles - centroids) + diagonal[..., None] * (centre - centroids)
    # The means hold two thirds of the current's slope along the line. This gives the cell's dipole the rest.
    along = (corners[:, :, 1] + corners[:, :, 2] - corners[:, :, 0] - corners[:, :, 3]) / 2
    rest = along * (area.prod(axis=-1) / area.sum(axis=-1) ** 2 / 3)[..., None]
    moments = (moments + np.stack([rest, -rest], axis=2)[:, :, :, None]) * out[:, None, :, None]

    def matrix(values: Array, columns: Array) -> csr_array:
        values, columns = np.broadcast_arrays(values, columns)
        starts = np.arange(0, values.size + 1, values.shape[-1])
        return csr_array((values.ravel(), columns.ravel(), starts), shape=(len(starts) - 1, size))

    return Currents(
        outflow=matrix(out, index),
        moments=(matrix(moments[..., 0], index[:, :, None]), matrix(moments[..., 1], index[:, :, None])),
        stations=matrix(np.ones(1), np.arange(len(mesh.nodes) * across).reshape(-1, across)),
    )
