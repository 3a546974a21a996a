"""The lowest resonance between the planes.

The parallel-plate mode has no variation through the board, and a centred strip does not disturb it. It obeys
∇²u + k²u = 0 in the plane, with u = 0 on each via and no normal derivative at the board's open edge. Cutting the
plane apart along any lines only lowers the lowest k, so each via's Voronoi cell can be bounded on its own, and
only the cells that fail that bound need solving.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh
from scipy.spatial import cKDTree

from synth.constants import Array, Real
from synth.layout.copper import Via

Bounds = tuple[float, float, float, float]

MARGIN = 1.15  # the lowest resonance should lie this far above the band
_MOST_NODES = 250_000


def safe_wavenumber(reach: float, drill: float) -> float:
    """No cell resonates below this k if all of it is within `reach` of its via.

    Along each ray from the via, u(r)² ≤ ln(r/a)·∫u′²·r·dr; integrating once more gives 1/k² ≤ ∫ln(r/a)·r·dr.
    """
    radius = drill / 2
    reach = max(reach, 1.01 * radius)
    return 1 / math.sqrt(reach**2 / 2 * math.log(reach / radius) - (reach**2 - radius**2) / 4)


def safe_reach(wavenumber: float, drill: float) -> float:
    """The inverse of `safe_wavenumber`, from below."""
    low, high = drill / 2, 2 * drill + 4 / wavenumber
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if safe_wavenumber(middle, drill) >= wavenumber else (low, middle)
    return low


def lowest_wavenumber(bounds: Bounds, vias: Sequence[Via], wanted: float, step: float) -> float:
    """The lowest resonant k of a rectangular board, solved on a grid of this step. From `wanted` up it is a bound."""
    left, bottom, right, top = bounds
    step = max(step, math.sqrt((right - left) * (top - bottom) / _MOST_NODES))
    xs, ys = (_centres(low, high, step) for low, high in ((left, right), (bottom, top)))
    nodes = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)
    centres = np.array([(via.x, via.y) for via in vias])
    radii = np.array([via.drill / 2 for via in vias])
    tree = cKDTree(centres)
    distance, owner = tree.query(nodes)
    farthest = distance + step / math.sqrt(2)  # of the square round each node
    drill = 2 * float(radii.min())
    failing = np.unique(owner[farthest > safe_reach(wanted, drill)])
    if not len(failing):
        return safe_wavenumber(float(farthest.max()), drill)
    # The neighbouring cells come too, so that the cut runs where the mode has died away.
    solved = np.zeros(len(vias), dtype=bool)
    solved[tree.query(centres[failing], min(9, len(vias)))[1]] = True
    inside = solved[owner]
    bound = safe_wavenumber(float(farthest[~inside].max()), drill) if not inside.all() else math.inf

    links = _links(inside.reshape(len(xs), len(ys)))
    grounds = _grounds((centres[solved] - nodes[0]) / step, radii[solved] / step, (len(xs), len(ys)))
    walls = sparse.diags(1e3 * (distance < radii[owner] - step / 4))  # vias that are thick beside the grid
    _, part = connected_components(links, directed=False)
    keep = np.flatnonzero(inside & np.isin(part, part[grounds.diagonal() > 0]))  # a cell's tip may be cut off
    matrix = (links + grounds + walls).tocsr()[keep][:, keep].tocsc()
    lowest = eigsh(matrix, 1, sigma=0, v0=np.ones(len(keep)), tol=1e-3, return_eigenvectors=False)[0]
    return min(bound, math.sqrt(lowest) / step)


def _centres(low: float, high: float, step: float) -> Real:
    count = max(2, round((high - low) / step))
    return (low + high) / 2 + step * (np.arange(count, dtype=float) - (count - 1) / 2)


def _links(inside: Array) -> sparse.csr_matrix:
    """The five-point Laplacian between the nodes that are inside."""
    index = np.arange(inside.size).reshape(inside.shape)
    along, across = inside[1:] & inside[:-1], inside[:, 1:] & inside[:, :-1]
    first = np.concatenate([index[1:][along], index[:, 1:][across]])
    second = np.concatenate([index[:-1][along], index[:, :-1][across]])
    rows = np.tile(np.arange(len(first)), 2)
    difference = sparse.csr_matrix(
        (np.repeat([1.0, -1.0], len(first)), (rows, np.concatenate([first, second]))), (len(first), inside.size)
    )
    return difference.T @ difference


def _grounds(centres: Real, radii: Real, shape: tuple[int, int]) -> sparse.csr_matrix:
    """Each via as a conductance from its four nodes to ground, in grid steps.

    One node acts as a wire of radius 0.1985 steps; the lattice's Green's function falls by 1/4 to the next node and
    by 1/π to the diagonal one. The resistance makes up what the via's own logarithm lacks.
    """
    corner = np.clip(np.floor(centres).astype(int), 0, np.array(shape) - 2)
    u, v = np.clip(centres - corner, 0, 1).T
    weights = np.stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v], axis=1)
    side, diagonal = 1 / 4, 1 / math.pi
    fall = np.array([[(0, side, side, diagonal)[i ^ j] for j in range(4)] for i in range(4)])
    resistance = np.log(0.1985 / radii) / math.tau + np.einsum("vi,ij,vj->v", weights, fall, weights)
    columns = (corner[:, 0] * shape[1] + corner[:, 1])[:, None] + np.array([0, 1, shape[1], shape[1] + 1])
    values = weights / np.sqrt(np.maximum(resistance, 1e-3))[:, None]
    rows = np.repeat(np.arange(len(centres)), 4)
    sample = sparse.csr_matrix((values.ravel(), (rows, columns.ravel())), (len(centres), shape[0] * shape[1]))
    return sample.T @ sample
