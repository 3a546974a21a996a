"""Terms per unit length along a piece's lines: what makes its leads the real cross-section, and their loss."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, k0e

from synth.constants import Array, Real
from synth.planar import kernel
from synth.planar.medium import Plates
from synth.planar.mesh import Mesh, fractions
from synth.planar.pieces import Run, Wall


@dataclass(frozen=True, eq=False)
class Lead:
    """The slices that take one run's cross-section."""

    run: Run
    slices: Real  # picks them from the mesh's
    line: Array  # of each, among the run's
    for_charge: Real  # the length that two slices share, over the product of their lengths
    for_current: Real  # that length, negative for slices that run opposite ways

    def spread(self, matrix: Array, pattern: Real, amounts: Real | None = None) -> Array:
        """A matrix between the run's lines, per unit length, as one between the mesh's slices.

        With `amounts`, it is between unknowns that put those amounts on the slices.
        """
        own = self.slices if amounts is None else self.slices @ amounts
        return np.asarray(own.T @ (matrix[..., self.line[:, None], self.line] * pattern) @ own)


def leads(mesh: Mesh, runs: Sequence[Run]) -> list[Lead]:
    """One for each run."""
    steps = np.diff(mesh.spine, axis=0)[mesh.first]
    lengths = np.hypot(*steps.T)
    behind = lengths.cumsum() - lengths
    behind -= behind[np.searchsorted(mesh.strand, mesh.strand)]
    found = []
    for run in runs:
        strands, *limits = np.array(run.stretches).T
        line, slices = np.nonzero(strands[:, None] == mesh.strand)
        shares = np.clip((np.array(limits)[:, line] - behind[slices]) / lengths[slices], 0, 1)
        line, slices, shares = (each[..., shares[1] > shares[0]] for each in (line, slices, shares))
        along = steps[slices, run.axis]
        low, high = np.sort(mesh.spine[mesh.first[slices], run.axis] + shares * along, axis=0)
        shared = np.maximum(np.minimum(high[:, None], high) - np.maximum(low[:, None], low), 0) * (
            line[:, None] != line
        )
        own = np.diag((shares[1] - shares[0]) * lengths[slices])
        for_charge = (shared + own) / np.outer(lengths[slices], lengths[slices])
        found.append(
            Lead(
                run,
                np.eye(len(lengths))[slices],
                line,
                for_charge,
                shared * np.outer(np.sign(along), np.sign(along)) + own,
            )
        )
    return found


def staircase(mesh: Mesh) -> tuple[Real, Real]:
    """Each slice's length, and the potential coefficient of the sawtooth by which flat charge misses a wave.

    The sawtooth's harmonics are too short to reach the planes, and see the strip as a tube of a quarter its width.
    """
    left, right = mesh.nodes[:, 0], mesh.nodes[:, -1]
    lengths = np.hypot(*np.diff(mesh.spine, axis=0)[mesh.first].T)
    harmonics = np.arange(1, 13)
    sizes = (np.hypot(*(left - right)[mesh.first].T) / lengths)[:, None] * harmonics * np.pi / 2
    return lengths, 3 / np.pi**3 * (i0e(sizes) * k0e(sizes) / harmonics**2).sum(axis=1)


def as_meshed(mesh: Mesh, run: Run, plates: Plates) -> tuple[Real, Real]:
    """A run's cross-section on the mesh's cells, as `kernel.across` gives it."""
    low, high = np.array([strip[:2] for strip in run.strips]).T[:, :, None]
    by = mesh.grown[[strand for strand, _, _ in run.stretches], None]
    edges = low - by + (high - low + 2 * by) * fractions(mesh.nodes.shape[1] - 1)
    return kernel.across(plates, edges, np.array([strip.level for strip in run.strips]))


def odd_wave(mesh: Mesh, wall: Wall, profiles: Real, k: float) -> tuple[Real, Real]:
    """A wave of sin(k·depth) / k on each of a wall's lines in turn.

    Gives it as an inward current, by station and cell across, and as a density of charge, by slice and cell across.
    """
    depth = np.abs(mesh.spine[:, wall.axis] - wall.position)
    swept = 2 * (np.sin(k * depth / 2) / k) ** 2
    current = np.zeros((len(depth), mesh.nodes.shape[1] - 1, len(wall.terminals)))
    charge = np.zeros((len(mesh.first), *current.shape[1:]))
    for terminal, upward in zip(wall.terminals, np.split(profiles, len(wall.terminals)), strict=True):
        left, right = mesh.nodes[mesh.ends[terminal], [0, -1], 1 - wall.axis]
        profile, inward = upward if left < right else upward[::-1], 1 - 2 * (terminal % 2)
        # A strand may turn back to the same wall. Each end takes the slices that lead away from it.
        own = np.flatnonzero((mesh.strand == terminal // 2) & (inward * np.diff(depth)[mesh.first] > 0))
        stations = np.union1d(mesh.first[own], mesh.first[own] + 1)
        current[stations] += inward * np.sin(k * depth[stations, None, None]) / k * profile
        charge[own] += inward * np.diff(swept)[mesh.first[own], None, None] * profile
    return current, charge
