"""The lowest resonance between the planes (theory 6.1 to 6.3).

The parallel-plate mode has no variation through the board, and a centred strip does not disturb it. It obeys ∇²u + k²u
= 0 in the plane, with u = 0 on each via and no normal derivative at the board's open edge. Cutting the plane apart
along any lines only lowers the lowest k, so each via's Voronoi cell can be bounded on its own, and only the cells that
fail that bound need solving.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh
from scipy.spatial import cKDTree

from synth.core.constants import Array, Real
from synth.geometry.via import Via

Bounds = tuple[float, float, float, float]  # left, bottom, right and top, mm

MARGIN = 1.15  # the lowest resonance should be this many times the band's top; chosen, to allow for error in it
CLEAR = 1.05  # and one below this many times the band's top counts as in the band; chosen
_MOST_NODES = 250_000  # of the grid; chosen to bound time and memory


def safe_wavenumber(cell_radius: float, drill: float) -> float:
    """Return a lower bound in rad/mm on the resonant k of a cell within `cell_radius` mm of its via's centre.

    Along each ray from a via of radius a = drill/2, u(r)² ≤ ln(r/a)·∫u′²·r·dr. Integrating once more gives 1/k² ≤
    ∫ln(r/a)·r·dr (theory 6.2).
    """
    radius = drill / 2
    cell_radius = max(cell_radius, 1.01 * radius)  # keeps the integral above zero
    return 1 / math.sqrt(cell_radius**2 / 2 * math.log(cell_radius / radius) - (cell_radius**2 - radius**2) / 4)


def safe_reach(wavenumber: float, drill: float) -> float:
    """Return the largest cell radius in mm at which `safe_wavenumber` is still `wavenumber` rad/mm."""
    if safe_wavenumber(drill / 2, drill) < wavenumber:
        return drill / 2
    return float(brentq(lambda r: safe_wavenumber(r, drill) - wavenumber, drill / 2, 2 * drill + 4 / wavenumber))


def lowest_wavenumber(bounds: Bounds, vias: Sequence[Via], wanted: float, step: float) -> float:
    """Solve for the lowest resonant k of a rectangular board in rad/mm (theory 6.1), on a grid of `step` mm.

    A result of `wanted` or more may be only a lower bound.
    """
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
    # The eight nearest cells come too, as on a square grid, so that the cut runs where the mode has died away.
    solved = np.zeros(len(vias), dtype=bool)
    solved[tree.query(centres[failing], min(9, len(vias)))[1]] = True
    inside = solved[owner]
    bound = safe_wavenumber(float(farthest[~inside].max()), drill) if not inside.all() else math.inf

    laplacian = _laplacian(inside.reshape(len(xs), len(ys)))
    grounds = _via_conductances((centres[solved] - nodes[0]) / step, radii[solved] / step, (len(xs), len(ys)))
    # Nodes well inside a thick via are grounded through a conductance of 1e3, chosen as large beside the grid's 1.
    penalty = sparse.diags(1e3 * (distance < radii[owner] - step / 4))
    _, component = connected_components(laplacian, directed=False)
    keep = np.flatnonzero(inside & np.isin(component, component[grounds.diagonal() > 0]))  # a cell's tip may be cut off
    matrix = (laplacian + grounds + penalty).tocsr()[keep][:, keep].tocsc()
    lowest = eigsh(matrix, 1, sigma=0, v0=np.ones(len(keep)), tol=1e-3, return_eigenvectors=False)[0]
    return min(bound, math.sqrt(lowest) / step)


def _centres(low: float, high: float, step: float) -> Real:
    """Return the (nodes,) grid coordinates in mm, `step` apart and centred between `low` and `high`."""
    count = max(2, round((high - low) / step))
    return (low + high) / 2 + step * (np.arange(count, dtype=float) - (count - 1) / 2)


def _laplacian(inside: Array) -> sparse.csr_matrix:
    """Build the five-point −∇², times step², as (nodes, nodes) between the nodes where `inside`, (nx, ny), is true."""
    index = np.arange(inside.size).reshape(inside.shape)
    along, across = inside[1:] & inside[:-1], inside[:, 1:] & inside[:, :-1]
    first = np.concatenate([index[1:][along], index[:, 1:][across]])
    second = np.concatenate([index[:-1][along], index[:, :-1][across]])
    rows = np.tile(np.arange(len(first)), 2)
    entries = np.repeat([1.0, -1.0], len(first)), (rows, np.concatenate([first, second]))
    difference = sparse.csr_matrix(entries, (len(first), inside.size))
    return difference.T @ difference


def _via_conductances(centres: Real, radii: Real, shape: tuple[int, int]) -> sparse.csr_matrix:
    """Build the (nodes, nodes) term that ties each via's four nodes to ground (theory 6.3).

    `centres`, (vias, 2), and `radii`, (vias,), are in grid steps, and `shape` is the grid's. One node acts as a wire of
    radius exp(−γ)/√8 = 0.1985 steps, with Euler's γ. The lattice's Green's function falls by 1/4 to the next node and
    by 1/π to the diagonal one. The resistance makes up what the via's own logarithm lacks.
    """
    corner = np.clip(np.floor(centres).astype(int), 0, np.array(shape) - 2)
    u, v = np.clip(centres - corner, 0, 1).T
    weights = np.stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v], axis=1)
    side, diagonal = 1 / 4, 1 / math.pi
    fall = np.array([[(0, side, side, diagonal)[i ^ j] for j in range(4)] for i in range(4)])
    resistance = np.log(0.1985 / radii) / math.tau + np.einsum("vi,ij,vj->v", weights, fall, weights)
    columns = (corner[:, 0] * shape[1] + corner[:, 1])[:, None] + np.array([0, 1, shape[1], shape[1] + 1])
    values = weights / np.sqrt(np.maximum(resistance, 1e-3))[:, None]  # a thick via would need a negative resistance
    rows = np.repeat(np.arange(len(centres)), 4)
    sample = sparse.csr_matrix((values.ravel(), (rows, columns.ravel())), (len(centres), shape[0] * shape[1]))
    return sample.T @ sample
