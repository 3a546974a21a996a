"""Terms per unit length along a piece's lines: what makes its leads the real cross-section, and their loss."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, k0e

from synth.constants import EPS0, MU0, Array, Real
from synth.electrical.lines import Lines
from synth.planar import kernel
from synth.planar.medium import Medium, Plates
from synth.planar.mesh import Mesh
from synth.planar.pieces import Wall


@dataclass(frozen=True, eq=False)
class Lead:
    """The slices that take one wall's cross-section: each strand's, as far as the middle of its features."""

    wall: Wall
    slices: Array
    line: Array  # of each of those slices, among the wall's
    for_charge: Real  # the length that two slices share, over the product of their lengths
    for_current: Real  # that length, negative for slices that run opposite ways

    def spread(self, matrix: Array, pattern: Real, amounts: Array) -> Array:
        """A matrix between the wall's lines, as a form in unknowns that give these `amounts` on every slice."""
        own = amounts[self.slices]
        return np.asarray(own.T @ (matrix[..., self.line[:, None], self.line] * pattern) @ own)


def leads(mesh: Mesh, walls: Sequence[Wall]) -> list[Lead]:
    """One for each wall."""
    spine = (mesh.nodes[:, 0] + mesh.nodes[:, -1]) / 2
    steps = spine[mesh.first + 1] - spine[mesh.first]
    lengths = np.hypot(*steps.T)
    behind = lengths.cumsum() - lengths
    behind -= behind[np.searchsorted(mesh.strand, mesh.strand)]
    handover = np.clip((mesh.handover[mesh.strand] - behind) / lengths, 0, 1)
    found = []
    for wall in walls:
        owned = [np.flatnonzero(mesh.strand == terminal // 2) for terminal in wall.terminals]
        slices = np.concatenate(owned)
        line = np.repeat(np.arange(len(owned)), [len(each) for each in owned])
        at_end = np.array(wall.terminals)[line] % 2 == 1
        shares = np.array([np.where(at_end, handover[slices], 0), np.where(at_end, 1, handover[slices])])
        run = steps[slices, wall.axis]
        low, high = np.sort(spine[mesh.first[slices], wall.axis] + shares * run, axis=0)
        shared = np.maximum(np.minimum(high[:, None], high) - np.maximum(low[:, None], low), 0) * (
            line[:, None] != line
        )
        own = np.diag((shares[1] - shares[0]) * lengths[slices])
        for_charge = (shared + own) / np.outer(lengths[slices], lengths[slices])
        found.append(Lead(wall, slices, line, for_charge, shared * np.outer(np.sign(run), np.sign(run)) + own))
    return found


def staircase(mesh: Mesh) -> tuple[Real, Real]:
    """Each slice's length, and the potential coefficient of the sawtooth by which flat charge misses a wave.

    The sawtooth's harmonics are too short to reach the planes, and see the strip as a tube of a quarter its width.
    """
    left, right = mesh.nodes[:, 0], mesh.nodes[:, -1]
    lengths = np.hypot(*((left + right)[mesh.first + 1] - (left + right)[mesh.first]).T) / 2
    harmonics = np.arange(1, 13)
    sizes = (np.hypot(*(left - right)[mesh.first].T) / lengths)[:, None] * harmonics * np.pi / 2
    return lengths, 3 / np.pi**3 * (i0e(sizes) * k0e(sizes) / harmonics**2).sum(axis=1)


def _across(mesh: Mesh, wall: Wall, plates: Plates) -> tuple[Real, Real]:
    edges = mesh.nodes[mesh.ends[list(wall.terminals)], :, 1 - wall.axis]
    return kernel.across(plates, edges, np.array([strip.level for strip in wall.strips]))


@dataclass(frozen=True, eq=False)
class Opening:
    """The TEM wave at a wall."""

    electric: Real  # what the real cross-section has over the meshed one, in ε0 over capacitance
    magnetic: Real  # and in inductance over μ0
    ramp: Real  # by station, cell across and line: a current of sin(k·depth) / k, inward along that line
    charge: Real  # by slice, cell across and line: a charge of that density


def opening(mesh: Mesh, wall: Wall, medium: Medium, true: Lines, k: float) -> Opening:
    """Solve a wall's cross-section as it is meshed."""
    magnetic, profiles = _across(mesh, wall, medium.magnetic)
    electric = magnetic if medium.electric == medium.magnetic else _across(mesh, wall, medium.electric)[0]
    depth = np.abs((mesh.nodes[:, 0, wall.axis] + mesh.nodes[:, -1, wall.axis]) / 2 - wall.position)
    swept = 2 * (np.sin(k * depth / 2) / k) ** 2
    ramp = np.zeros((len(depth), mesh.nodes.shape[1] - 1, len(wall.terminals)))
    charge = np.zeros((len(mesh.first), *ramp.shape[1:]))
    for terminal, profile in zip(wall.terminals, np.split(profiles, len(wall.terminals)), strict=True):
        own = np.flatnonzero(mesh.strand == terminal // 2)
        inward = 1 - 2 * (terminal % 2)
        # A strand may turn back to the same wall. Each end takes the slices that lead away from it.
        own = own[inward * (depth[mesh.first[own] + 1] - depth[mesh.first[own]]) > 0]
        stations = np.union1d(mesh.first[own], mesh.first[own] + 1)
        ramp[stations] += inward * np.sin(k * depth[stations, None, None]) / k * profile
        charge[own] += inward * (swept[mesh.first[own] + 1] - swept[mesh.first[own]])[:, None, None] * profile
    shortfall = EPS0 * np.linalg.inv(true.capacitance) - electric / medium.er, true.inductance / MU0 - magnetic
    return Opening(*shortfall, ramp, charge)
