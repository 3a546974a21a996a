"""Terms per unit length along a piece's lines: the true cross-section, loss, and the waves on its leads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import i0e, k0e

from synth.core.constants import Array, Real
from synth.geometry.strips import Strip
from synth.solvers.planar import kernel
from synth.solvers.planar.medium import Plates
from synth.solvers.planar.mesh import Mesh, fractions
from synth.solvers.planar.pieces import PortPlane, UniformSection


@dataclass(frozen=True, eq=False)
class SectionSlices:
    """The n slices that belong to one uniform section, with their weights in (theory 4.29)."""

    section: UniformSection
    slices: Real  # (n, the mesh's slices) ones and zeros that select them
    line: Array  # (n,) the section's line on which each lies
    for_charge: Real  # (n, n) the length for which two slices run side by side, over the product of their lengths, 1/mm
    for_current: Real  # (n, n) that length in mm, negative for slices that run opposite ways

    def assemble(self, matrix: Array, pattern: Real, amounts: Real | None = None) -> Array:
        """Turn a matrix per unit length, (..., lines, lines), into one between the mesh's slices (theory 4.29).

        `pattern` is `for_charge` or `for_current`. The result is (..., slices, slices), in the unit of `matrix` times
        that of `pattern`. With `amounts`, (slices, unknowns), which gives each slice's net outflow or mean current, it
        is (..., unknowns, unknowns).
        """
        if amounts is None:
            return np.asarray(self.slices.T @ (matrix[..., self.line[:, None], self.line] * pattern) @ self.slices)
        on_lines = np.equal.outer(range(matrix.shape[-1]), self.line)[..., None] * (self.slices @ amounts)
        return np.asarray(np.tensordot(matrix, on_lines.swapaxes(1, 2)[:, None] @ (pattern @ on_lines)))


def section_slices(mesh: Mesh, uniform_sections: Sequence[UniformSection]) -> list[SectionSlices]:
    """Return the slices that lie in each uniform section, and the lengths by which they overlap (theory 4.29)."""
    steps = np.diff(mesh.midpoints, axis=0)[mesh.first]
    lengths = np.hypot(*steps.T)
    behind = lengths.cumsum() - lengths  # mm along its segment to the start of each slice
    behind -= behind[np.searchsorted(mesh.segment, mesh.segment)]
    groups = []
    for section in uniform_sections:
        segments, *limits = np.array(section.intervals).T
        line, slices = np.nonzero(segments[:, None] == mesh.segment)
        shares = np.clip((np.array(limits)[:, line] - behind[slices]) / lengths[slices], 0, 1)
        line, slices, shares = (array[..., shares[1] > shares[0]] for array in (line, slices, shares))
        along = steps[slices, section.axis]
        low, high = np.sort(mesh.midpoints[mesh.first[slices], section.axis] + shares * along, axis=0)
        overlap = np.maximum(np.minimum(high[:, None], high) - np.maximum(low[:, None], low), 0)
        shared = overlap * (line[:, None] != line)
        diagonal = np.diag((shares[1] - shares[0]) * lengths[slices])
        for_charge = (shared + diagonal) / np.outer(lengths[slices], lengths[slices])
        for_current = shared * np.outer(np.sign(along), np.sign(along)) + diagonal
        groups.append(SectionSlices(section, np.eye(len(lengths))[slices], line, for_charge, for_current))
    return groups


def sawtooth_coefficients(mesh: Mesh) -> tuple[Real, Real]:
    """Return each slice's length in mm, and p_s of (theory 4.31), which has no unit. Both are (slices,).

    Charge that is uniform on each slice differs from a wave's by a sawtooth, and p_s is ε times that sawtooth's
    potential coefficient. Its harmonics are too short to feel the planes, and see the strip as a tube whose radius
    is a quarter of the width.
    """
    left, right = mesh.nodes[:, 0], mesh.nodes[:, -1]
    lengths = np.hypot(*np.diff(mesh.midpoints, axis=0)[mesh.first].T)
    harmonics = np.arange(1, 13)  # the terms fall as 1/m³, so a chosen 12 leave out under 1 %
    sizes = (np.hypot(*(left - right)[mesh.first].T) / lengths)[:, None] * harmonics * np.pi / 2
    # 3/π³ is each harmonic's share 6/(πm)², times the 1/(2π) of a tube's potential, without the 1/m².
    return lengths, 3 / np.pi**3 * (i0e(sizes) * k0e(sizes) / harmonics**2).sum(axis=1)


def as_meshed(mesh: Mesh, section: UniformSection, plates: Plates) -> tuple[Real, Real]:
    """Return `kernel.potential_coefficients` of a uniform section, with the mesh's cells and its grown edges.

    They are p of (theory 4.29), (lines, lines), and the charge profiles, (lines · cells across, lines), with each
    line's cells in order of rising coordinate. Neither has a unit.
    """
    grown = tuple(round(float(mesh.grown[segment]), 12) for segment, _, _ in section.intervals)
    return _as_meshed(section.strips, grown, mesh.across, plates)


@lru_cache(maxsize=256)
def _as_meshed(strips: tuple[Strip, ...], grown: tuple[float, ...], across: int, plates: Plates) -> tuple[Real, Real]:
    low, high = np.array([strip[:2] for strip in strips]).T[:, :, None]
    growth = np.array(grown)[:, None]
    edges = low - growth + (high - low + 2 * growth) * fractions(across)
    return kernel.potential_coefficients(plates, edges, np.array([strip.level for strip in strips]))


def sine_wave(mesh: Mesh, plane: PortPlane, profiles: Real, k: float) -> tuple[Real, Real]:
    """Return the sine part of a wave, sin(k·depth)/k, on each of a port plane's lines in turn (theory 4.26).

    `profiles`, (lines · cells across, lines), spreads it across the lines, and k is in rad/mm. Returns its value as an
    inward current, (stations, cells across, lines) in mm, and its integral along each slice as a charge,
    (slices, cells across, lines) in mm².
    """
    depth = np.abs(mesh.midpoints[:, plane.axis] - plane.position)
    primitive = 2 * (np.sin(k * depth / 2) / k) ** 2  # the integral of sin(k·depth)/k from the plane
    current = np.zeros((len(depth), mesh.across, len(plane.terminals)))
    charge = np.zeros((len(mesh.first), *current.shape[1:]))
    sine = np.sin(k * depth) / k
    rise, gain = np.diff(depth)[mesh.first], np.diff(primitive)[mesh.first]
    for terminal, upward in zip(plane.terminals, profiles.reshape(-1, *current.shape[1:]), strict=True):
        left, right = mesh.nodes[mesh.ends[terminal], [0, -1], 1 - plane.axis]
        inward = 1 - 2 * (terminal % 2)
        profile = inward * (upward if left < right else upward[::-1])
        # A segment may turn back to the same port plane. Each end takes the slices that lead away from it.
        leading = (mesh.segment == terminal // 2) & (inward * rise > 0)
        stations = np.zeros(len(depth), dtype=bool)
        stations[mesh.first[leading]] = stations[mesh.first[leading] + 1] = True
        current += (sine * stations)[:, None, None] * profile
        charge += (gain * leading)[:, None, None] * profile
    return current, charge
