"""The modes of a launch's plan as a waveguide through the board, and the fields across its openings.

Fields are edge elements on the grid's quadrilaterals (Nédélec 1980). The plane y = 0 is a magnetic wall. A ground via
is one thin wire or a few, and each wire is a further edge, from the field beside it to ground.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, eigh, solve_triangular
from scipy.sparse.linalg import splu

from synth.core.constants import ETA0, Array, Real
from synth.geometry.via import Via
from synth.solvers.launch.cavities import Layers, TwoPort, two_port
from synth.solvers.launch.grid import Grid

# Half-way between Gauss's rule and the trapezoid, whose errors in a wave's speed cancel (Guddati and Yue 2004).
NODES = (0.5 - math.sqrt(1 / 6), 0.5 + math.sqrt(1 / 6))
_CURVED = 0.1  # radians: a wider cell between circles is mapped in ln r and θ, where it is exact; chosen
_LEAST_RESISTANCE = 2e-3  # what is left of a wire's, in units of 1/ε, where the grid is finer than the wire
STATIC = 1e-6  # rad/mm, at which a wave's field is the static one
AMPS = 2j / ETA0  # from the half model's currents, which are in quadrature, to amperes


@dataclass(frozen=True, eq=False)
class Modes:
    """A complete set of a grid's modes, orthonormal under `weights`."""

    fields: Real  # (edges, modes) the voltage along each edge
    cutoffs: Real  # (modes,) squared wavenumbers, 1/mm²
    electric: Array  # (modes,) true for TM and TEM, false for TE
    weights: sparse.csr_matrix  # (edges, edges) ∫E·E dA

    @staticmethod
    def of(grid: Grid, vias: Sequence[Via] = ()) -> "Modes":
        """Solve a grid's modes, or recall them. The first ring, if it is metal, is a conductor of its own."""
        return _cached_modes(grid, tuple(vias))

    @classmethod
    def _solve(cls, grid: Grid, vias: Sequence[Via]) -> "Modes":
        weights, mass, areas = _matrices(grid)
        grad, metal = gradient(grid), grid.metal.ravel()
        live = np.flatnonzero(abs(grad) @ ~metal)
        circulation = curl(grid)[:, live]
        cells = np.flatnonzero(circulation.getnnz(axis=1))
        live_weights = weights[live][:, live].tocsc()

        # TE, from the magnetic field of each cell.
        circulation = sparse.diags(areas[cells] ** -0.5) @ circulation[cells]
        te_fields = splu(live_weights).solve(circulation.T.toarray())
        te_cutoffs, vectors = eigh(circulation @ te_fields, driver="evd")
        te = te_fields @ vectors / np.sqrt(te_cutoffs)

        # TM, from the potential of each node.
        sample, conductance = _wires(grid, vias, (grad.T @ weights @ grad).tocsr())
        grad = sparse.vstack([grad[live], sample]).tocsr()
        all_weights = sparse.block_diag([live_weights, conductance], format="csr")
        free = grad[:, ~metal]
        tm_cutoffs, vectors = eigh((free.T @ all_weights @ free).toarray(), mass[~metal][:, ~metal].toarray())
        tm = free @ vectors / np.sqrt(tm_cutoffs)

        # TEM: the field of each conductor at one volt, less what the TM modes hold of it.
        raised = np.eye(grad.shape[0], len(conductance), -len(live))
        if grid.metal[0].all():
            raised = np.column_stack([raised, grad[:, : grid.metal.shape[1]].sum(axis=1).A1])
        tem = raised - tm @ (tm.T @ (all_weights @ raised))
        if tem.size:
            tem = solve_triangular(cholesky(tem.T @ (all_weights @ tem), lower=True), tem.T, lower=True).T

        fields = np.zeros((weights.shape[0], grad.shape[0]))
        fields[live] = np.hstack([tem[: len(live)], tm[: len(live)], te])
        cutoffs = np.concatenate([np.zeros(tem.shape[1]), tm_cutoffs, te_cutoffs])
        return cls(fields, cutoffs, np.arange(len(cutoffs)) < len(cutoffs) - len(te_cutoffs), weights)

    def project(self, basis: sparse.csr_matrix) -> Real:
        """Return how much of each mode is in each column of `basis`, (edges, fields), as (fields, modes)."""
        return np.asarray((self.weights @ basis).T @ self.fields)

    def through(self, layers: Layers, k: float, lossy: bool = False) -> TwoPort:
        """Return each mode's susceptances through some layers, at the free-space wavenumber k."""
        return two_port(layers, self.cutoffs, self.electric, k, lossy)


_cached_modes = lru_cache(maxsize=5)(Modes._solve)  # a launch has up to five grids, and the next may share its stubs


def weighted_product(left: Real, values: Array, right: Real) -> Array:
    """Return left·diag(values)·rightᵀ, by real products."""
    real = (left * values.real) @ right.T
    return np.asarray(real + 1j * ((left * values.imag) @ right.T) if np.iscomplexobj(values) else real)


def gradient(grid: Grid) -> sparse.csr_matrix:
    """Return the (edges, nodes) matrix that gives the fall in potential along each edge."""
    nodes = grid.nodes
    starts, ends = np.append(nodes[:-1], nodes[:, :-1]), np.append(nodes[1:], nodes[:, 1:])
    return _sparse_rows(np.column_stack([starts, ends]), (1.0, -1.0), nodes.size)


def curl(grid: Grid) -> sparse.csr_matrix:
    """Return the (cells, edges) matrix that gives the voltage round each cell, anticlockwise."""
    return _sparse_rows(_sides(grid), (1.0, -1.0, -1.0, 1.0), grid.radial.size + grid.around.size)


def _sides(grid: Grid) -> Array:
    """Return each cell's two radial edges and then the two along its rings, as (cells, 4)."""
    sides = grid.radial[:, :-1], grid.radial[:, 1:], grid.around[:-1], grid.around[1:]
    return np.stack(sides, axis=-1).reshape(-1, 4)


def _corners(values: Array) -> Array:
    """Gather values by ring and ray into (cells, 4, ...): two corners on the inner ring, then two on the outer."""
    corners = np.stack([values[:-1, :-1], values[:-1, 1:], values[1:, :-1], values[1:, 1:]], axis=2)
    return corners.reshape(-1, 4, *values.shape[2:])


def _sparse_rows(columns: Array, values: Sequence[float] | Real, width: int) -> sparse.csr_matrix:
    """Return a matrix with these columns filled in each row."""
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    entries = np.broadcast_to(values, columns.shape).ravel()
    return sparse.csr_matrix((entries, (rows, columns.ravel())), (len(columns), width))


def _matrices(grid: Grid) -> tuple[sparse.csr_matrix, sparse.csr_matrix, Real]:
    """Return ∫E·E between edges, ∫φ·φ between nodes, and each cell's area."""
    corners, angles = _corners(grid.points), _corners(grid.angles)
    ring = np.repeat(np.arange(len(grid.points) - 1), grid.metal.shape[1] - 1)
    steep = angles.max(axis=1) > 0.9  # beyond a wedge, where a ray may run nearly along a ring
    polar = (ring < grid.circles - 1) & (steep | ((angles[:, 1::2] - angles[:, ::2]).max(axis=1) > _CURVED))
    corners[polar] = np.stack([np.log(np.hypot(*corners[polar].T).T), angles[polar]], axis=-1)
    edge, node, areas = np.zeros((len(corners), 4, 4)), np.zeros((len(corners), 4, 4)), np.zeros(len(corners))
    for u, v in product(NODES, repeat=2):
        shape = np.array([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
        derivatives = np.array([[v - 1, -v, 1 - v, v], [u - 1, 1 - u, -u, u]])
        outward, around = (derivatives @ corners.transpose(1, 0, 2).reshape(4, -1)).reshape(2, -1, 2)
        jacobian = np.abs(outward[:, 0] * around[:, 1] - outward[:, 1] * around[:, 0])
        turned = np.stack([(1 - v) * around, v * around, -(1 - u) * outward, -u * outward], axis=1)
        edge += turned @ turned.transpose(0, 2, 1) / (4 * jacobian[:, None, None])
        area = jacobian / 4 * np.exp(np.where(polar, 2 * (corners[..., 0] @ shape), 0.0))
        node += area[:, None, None] * np.outer(shape, shape)
        areas += area
    return _assemble(edge, _sides(grid)), _assemble(node, _corners(grid.nodes)), areas


def _assemble(blocks: Real, indices: Array) -> sparse.csr_matrix:
    rows, columns = np.repeat(indices, 4, axis=1), np.tile(indices, 4)
    return sparse.csr_matrix((blocks.ravel(), (rows.ravel(), columns.ravel())))


def _locate(grid: Grid, x: float, y: float) -> tuple[int, Real] | None:
    """Return the cell that holds a point and its corners' weights there, or None on the barrel or in the wall."""
    angle = math.atan2(y, x)
    angles, log_radii = grid.angles, np.log(np.hypot(*grid.points.T).T)
    crossings = [np.interp(angle, *pair) for pair in zip(angles, log_radii, strict=True)]
    i, u = divmod(float(np.interp(math.log(math.hypot(x, y)), crossings, np.arange(len(crossings)))), 1)
    if i >= len(crossings) - 1:
        return None
    rays = (1 - u) * angles[int(i)] + u * angles[int(i) + 1]
    j, v = divmod(min(float(np.interp(angle, rays, np.arange(len(rays)))), len(rays) - 1 - 1e-9), 1)
    if grid.metal[int(i) : int(i) + 2, int(j) : int(j) + 2].all():
        return None
    return int(i) * (len(rays) - 1) + int(j), np.array([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])


def _wires(grid: Grid, vias: Sequence[Via], laplacian: sparse.csr_matrix) -> tuple[sparse.csr_matrix, Real]:
    """Return the (wires, nodes) matrix that samples the potential beside each wire, and the conductances to them.

    n wires of radius a/n round a circle of radius a act as a post of that radius. A wire's resistance is what the
    grid's Green's function lacks of the true one (theory 10.4).
    """
    wires, places = [], []
    for via in vias:
        count = max(4, 2 * math.ceil(math.pi * via.drill / (0.35 * math.hypot(via.x, via.y))))
        for turn in (np.arange(count) + 0.5) * math.tau / count:
            x, y = via.x + via.drill / 2 * math.cos(turn), via.y + via.drill / 2 * math.sin(turn)
            if y > 0 and (place := _locate(grid, x, y)):
                wires.append((x, y, via.drill / 2 / count))
                places.append(place)
    if not wires:
        return sparse.csr_matrix((0, grid.metal.size)), np.zeros((0, 0))
    cells, shares = map(np.array, zip(*places, strict=True))
    sample = _sparse_rows(_corners(grid.nodes)[cells], shares, grid.metal.size)
    xs, ys, radii = np.array(wires).T

    def exact(x: Real, y: Real) -> Real:
        near, image = (np.maximum(np.hypot(x[:, None] - xs, y[:, None] - side * ys), radii) for side in (1, -1))
        return np.asarray(-np.log(near * image) / math.tau)

    metal = grid.metal.ravel()
    potentials = exact(*grid.points.reshape(-1, 2).T)
    sources = sample.T.toarray()[~metal] - laplacian[~metal][:, metal] @ potentials[metal]
    potentials[~metal] = splu(laplacian[~metal][:, ~metal].tocsc()).solve(sources)
    lacking = exact(xs, ys) - sample @ potentials
    values, vectors = np.linalg.eigh((lacking + lacking.T) / 2)
    return sample, (vectors / np.maximum(values, _LEAST_RESISTANCE)) @ vectors.T


def line_modes(rows: Real) -> tuple[Real, Real]:
    """Return the modes of a uniform line's cross-section on these rows, with metal on the last.

    They are their squared wavenumbers, and their potentials as (rows − 1, modes).
    """
    steps = np.diff(rows)
    overlap = NODES[0] * NODES[1]
    difference = np.eye(len(steps)) - np.eye(len(steps), k=1)
    mass = np.diag((steps + np.append(0, steps[:-1])) / 2) - overlap * (difference.T * steps) @ difference
    cutoffs, potentials = eigh((difference.T / steps) @ difference, mass)
    return cutoffs, potentials


def opening_profiles(grid: Grid, first: int, last: int, harmonics: int) -> Real:
    """Return how each harmonic but the even one varies round an opening's rings, as (ring, harmonic, ray).

    Many harmonics are crowded toward the line, as the rays are.
    """
    angles = grid.angles[first : last + 1]
    crowding = 0.6 * min(max(harmonics - 3, 0) / 5, 1)
    phases = (1 - crowding) * angles + crowding * np.linspace(0, np.pi, angles.shape[1])
    waves = np.cos(phases[:, None] * np.arange(1, harmonics)[:, None])
    spans = np.diff(np.pad(angles, ((0, 0), (1, 1)), mode="edge"))
    return np.asarray(waves - waves @ ((spans[:, 1:] + spans[:, :-1]) / math.tau)[..., None])


def opening_fields(grid: Grid, first: int, last: int, harmonics: int) -> sparse.csr_matrix:
    """Return an opening's fields between two rings, as (edges, fields). The first, one a space, are even all round.

    Each further harmonic has a radial field across each space, and the gradient of a potential on each ring, without
    which a static field could not be held.
    """
    waves, rays = opening_profiles(grid, first, last, harmonics), grid.metal.shape[1]
    size = grid.radial.size + grid.around.size
    spaces = grid.radial[first:last]
    nodes = grid.nodes[first + 1 : last]

    def columns(rows: Array, values: Real, height: int) -> sparse.csr_matrix:
        """Return a column for each ring and harmonic of `values`, in that ring's `rows`."""
        index = np.repeat(np.arange(values.size // rays), rays)
        places = np.broadcast_to(rows[:, None], values.shape).ravel()
        return sparse.csr_matrix((values.ravel(), (places, index)), (height, values.size // rays))

    even = columns(spaces, np.ones((len(spaces), 1, rays)), size)
    radial = columns(spaces, (waves[1:] + waves[:-1]) / 2, size)
    return sparse.hstack([even, radial, gradient(grid) @ columns(nodes, waves[1:-1], grid.metal.size)]).tocsr()
