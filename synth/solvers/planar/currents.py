"""The basis functions. An unknown is the current through a side that two cells share, or that lies on a port plane.

A cell is split along a diagonal into two triangles of equal charge density, which carry Rao–Wilton–Glisson currents.
Each triangle's current is replaced by its mean, so one matrix of triangle-to-triangle integrals serves both potentials
(theory 4.17).
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from synth.core.constants import Array, Real
from synth.solvers.planar.mesh import Mesh

TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])  # (triangle, vertex): indices of a cell's corners


@dataclass(frozen=True, eq=False)
class Currents:
    """What each unknown current puts on the mesh. These are the transposes of the maps in (theory 4.17)."""

    outflow: csc_array  # (unknowns, cells) the net current out of each cell; no unit
    moments: tuple[csc_array, csc_array]  # each (unknowns, triangles): ∫Jx and ∫Jy over each triangle, mm
    stations: Real  # (stations, unknowns) the whole current through each station; no unit


def unknowns(mesh: Mesh) -> int:
    """Return the number of unknown currents: one for each side of a cell that is not on a line's edge."""
    return len(mesh.nodes) * mesh.across + len(mesh.first) * (mesh.across - 1)


def build(mesh: Mesh) -> Currents:
    """Return the maps from a mesh's unknowns to charges and current moments (theory 4.15, 4.16, 4.18).

    Currents along a segment are numbered first, by station; then those across it, by slice and from left to right.
    """
    corners, across = mesh.corners, mesh.across
    size = unknowns(mesh)
    column = np.arange(across)
    behind = mesh.first[:, None] * across + column
    right = len(mesh.nodes) * across + np.arange(len(mesh.first))[:, None] * (across - 1) + column
    # Side i runs from corner i to the next. No current crosses the line's own edges.
    index = np.stack([right, behind + across, right - 1, behind], axis=-1) % size
    outflow = np.stack([column < across - 1, np.ones(across), -1.0 * (column > 0), -np.ones(across)], axis=-1)

    # A triangle's moment is the sum, over its sides, of the outflow times the side's offset from its centroid (theory
    # 4.16). The outflow across the diagonal gives both triangles one charge density (theory 4.15).
    area = mesh.areas
    side_of = np.array([[1.0, 1, 0, 0], [0, 0, 1, 1]])
    diagonal = mesh.shares[..., None] - side_of
    centroids = corners[:, :, TRIANGLES].mean(axis=3)[:, :, :, None]
    middles = ((corners + np.roll(corners, -1, axis=2)) / 2)[:, :, None]
    centre = ((corners[:, :, 0] + corners[:, :, 2]) / 2)[:, :, None, None]
    moments = side_of[..., None] * (middles - centroids) + diagonal[..., None] * (centre - centroids)
    # In a rectangle, a current that rises from 0 to 1 has the first moment h²/12, of which the two means hold h²/18.
    # Adding ±h/12 to them restores the missing third (theory 4.18).
    along = (corners[:, :, 1] + corners[:, :, 2] - corners[:, :, 0] - corners[:, :, 3]) / 2
    missing = along * (area.prod(axis=-1) / area.sum(axis=-1) ** 2 / 3)[..., None]
    moments = (moments + np.stack([missing, -missing], axis=2)[:, :, :, None]) * outflow[:, None, :, None]

    def matrix(values: Array, rows: Array) -> csc_array:
        """Return a sparse (unknowns, parts) matrix of values and their unknowns, which broadcast to (..., 4 sides)."""
        values, rows = np.broadcast_arrays(values, rows.astype(np.int32))
        starts = np.arange(0, values.size + 1, 4, dtype=np.int32)
        return csc_array((values.ravel(), rows.ravel(), starts), shape=(size, len(starts) - 1))

    return Currents(
        outflow=matrix(outflow, index),
        moments=(matrix(moments[..., 0], index[:, :, None]), matrix(moments[..., 1], index[:, :, None])),
        stations=(np.arange(size) // across == np.arange(len(mesh.nodes))[:, None]).astype(float),
    )
