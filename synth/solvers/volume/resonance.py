"""The lowest resonance of the parallel-plate mode between a model's walls and vias."""

import math

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import eigsh

from synth.core.constants import C0
from synth.solvers.volume.structure import TOUCH, Model, circle
from synth.solvers.volume.triangles import areas, triangulate


def lowest_resonance(model: Model, er: float) -> float:
    """Return the lowest resonance in Hz, to a few per cent, by linear elements in plan (theory 6.1).

    The mode's E is upright and uniform, so flat strips do not disturb it. Ports and the mirror are magnetic walls.
    """
    holes = shapely.union_all([circle(via.x, via.y, via.drill, 6) for via in model.vias])
    domain = model.domain - holes
    step = max(model.spacing / 3, math.sqrt(domain.area / 3000))  # chosen: at most about 3000 points
    left, low, right, high = domain.bounds
    lattice = np.stack(np.meshgrid(np.arange(left, right, step), np.arange(low, high, step)), axis=-1).reshape(-1, 2)
    seeds = lattice[shapely.contains_xy(domain.buffer(-step / 2), *lattice.T)]
    points, triangles = triangulate(domain, [], seeds, lambda places: np.full(len(places), step))

    # Linear elements with the mass lumped at the points.
    corners = points[triangles]
    opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    area = areas(corners)
    entries = opposite @ opposite.swapaxes(1, 2) / (4 * area[:, None, None])
    rows, columns = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
    stiffness = coo_matrix((entries.ravel(), (rows, columns)), shape=(len(points),) * 2).tocsr()
    mass = np.bincount(triangles.ravel(), np.repeat(area / 3, 3), len(points))

    magnetic = [terminal.face.shape for terminal in model.terminals] + ([model.mirror] if model.mirror else [])
    walls = domain.boundary - shapely.union_all(magnetic).buffer(TOUCH)
    free = ~shapely.dwithin(walls, shapely.points(points), 2 * TOUCH) & (mass > 0)
    scale = 1 / np.sqrt(mass[free])
    scaled = stiffness[free][:, free].multiply(scale).multiply(scale[:, None]).tocsc()
    # Where the ports' faces leave no wall at all, the lowest mode is at zero, so the shift lies below it.
    lowest = eigsh(scaled, k=1, sigma=-0.01 / domain.area, v0=1 / scale, return_eigenvectors=False)[0]
    return C0 * math.sqrt(max(lowest, 0) / er) / (2 * math.pi)
