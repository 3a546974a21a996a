"""The static fields of a line on a rectangular grid of cells, by finite volumes (theory 10.17).

The line runs along x, and the grid holds its half y ≥ 0. The magnetic field has a scalar potential there, which is
constant on the plane y = 0 above the signal conductor, and again below it. A grid overrates the energy of both fields
by nearly one factor, so that an impedance is much truer than a delay.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from synth.core.constants import EPS0, MU0, Array, Real

GROUND, SIGNAL = 1, 2


@dataclass(frozen=True, eq=False)
class Cells:
    """Arrays shaped (x, y, z), with an entry a cell. All beyond the grid is ground, but for its ends and y < 0."""

    lines: tuple[Real, Real, Real]  # the planes between cells, along each axis
    metal: Array  # GROUND, SIGNAL, or 0
    er: Real  # (x, y, z, 3), along each axis
    loss_tangent: Real

    def section(self, index: int) -> "Cells":
        """Return 1 mm of uniform line, with the cross-section of one slice."""
        one = [index]
        return Cells((np.arange(2.0), *self.lines[1:]), self.metal[one], self.er[one], self.loss_tangent[one])


def capacitances(cells: Cells) -> tuple[Real, Real]:
    """Return each slice's capacitance in F, by the charge on the signal conductor there, and its share of G/ω."""
    signal, ground = (_corners_of(cells.metal == kind) for kind in (SIGNAL, GROUND))
    ground[:, -1] = ground[:, :, [0, -1]] = True
    energies, charges = _solve(cells, cells.er, signal | ground, signal)
    # The slices on the two sides of a plane share its charge in proportion to their lengths.
    lengths = np.diff(cells.lines[0])
    density = (charges * signal).sum(axis=(1, 2)) / np.convolve(lengths, [1, 1])
    return 2 * EPS0 * lengths * (density[:-1] + density[1:]), 2 * EPS0 * (energies * cells.loss_tangent).sum(
        axis=(1, 2)
    )


def inductances(cells: Cells) -> Real:
    """Return each slice's share of the inductance in H."""
    from scipy.ndimage import label  # slow to load, and needed only for a track

    spaces, _ = label(cells.metal[:, 0] == 0)
    fixed, above = (np.zeros(np.add(cells.metal.shape, 1), dtype=bool) for _ in range(2))
    fixed[:, 0] = _corners_of(spaces > 0)
    last_signal = np.flatnonzero(cells.metal[-1, 0] == SIGNAL).max()
    above[:, 0] = _corners_of(spaces == spaces[-1, last_signal + 1])
    return np.asarray(MU0 / 2 * _solve(cells, np.ones_like(cells.er), fixed, above)[0].sum(axis=(1, 2)))


def skin_factor(section: Cells) -> float:
    """Return a line's resistance in 1/mm for a surface resistance of one ohm, by Wheeler's rule (theory 3.11)."""
    step = 0.01 * min(np.diff(lines).min() for lines in section.lines[1:])
    metal, moved = section.metal[0] > 0, []
    for axis, lines in enumerate(section.lines[1:]):
        # Each plane of the grid on which a face of metal lies moves into that metal.
        faces = np.diff(metal.astype(int), axis=axis).sum(axis=1 - axis)
        moved.append(lines + step * np.pad(np.sign(faces), 1))
    receded = Cells((section.lines[0], moved[0], moved[1]), section.metal, section.er, section.loss_tangent)
    return float((inductances(receded) - inductances(section)).sum() / (MU0 * step))


def _corners_of(chosen: Array) -> Array:
    """Return which nodes are corners of the chosen cells."""
    nodes = np.zeros(np.add(chosen.shape, 1), dtype=bool)
    for shifts in product((slice(-1), slice(1, None)), repeat=chosen.ndim):
        nodes[shifts] |= chosen
    return nodes


def _solve(cells: Cells, weights: Real, fixed: Array, values: Array) -> tuple[Real, Real]:
    """Solve Laplace's equation outside the metal. Return ∫ weight·|∇φ|² over each cell, and the flux from each node."""
    sizes = np.meshgrid(*map(np.diff, cells.lines), indexing="ij")
    quarters = np.prod(sizes, axis=0) * (cells.metal == 0) / 4
    nodes = np.arange(fixed.size).reshape(fixed.shape)
    edges = []  # the twelve of every cell: their two nodes, and their conductance
    for axis, others in product(range(3), product((slice(-1), slice(1, None)), repeat=2)):
        first, second = ((*others[:axis], end, *others[axis:]) for end in (slice(-1), slice(1, None)))
        edges.append((nodes[first], nodes[second], weights[..., axis] * quarters / sizes[axis] ** 2))
    starts, ends, conductances = map(np.array, zip(*edges, strict=True))
    links = sparse.csr_matrix((conductances.ravel(), (starts.ravel(), ends.ravel())), (fixed.size,) * 2)
    links = links + links.T
    laplacian = (sparse.diags(links.sum(axis=1).A1) - links).tocsr()
    free = ~fixed.ravel() & (laplacian.diagonal() > 0)
    potential = values.ravel().astype(float)
    matrix = laplacian[free][:, free]
    matrix += 1e-12 * sparse.diags(matrix.diagonal())  # for a closed space that no field enters
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    potential[free] = factors.solve(-laplacian[free] @ potential)
    energies = (conductances * (potential[starts] - potential[ends]) ** 2).sum(axis=0)
    return energies, (laplacian @ potential).reshape(fixed.shape)
