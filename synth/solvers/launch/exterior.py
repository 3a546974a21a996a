"""What lies beyond the board's faces, as the field that is the same all round the hole sees it (theory 10.6).

It is much smaller than a wavelength, so it is solved as static, by finite volumes in r and z.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from synth.core.constants import Real
from synth.solvers.launch.grid import graded

_GROWTH = 0.35  # of the mesh's step; finer than the plan's, since this solve is cheap
AXIS = 1e-3  # mm: the inner radius of open air, inside which there is no metal


class Annulus(NamedTuple):
    """A ring of dielectric, with metal inside it and outside it. Lengths are in mm."""

    inner: float
    outer: float
    height: float
    er: float = 1.0

    @property
    def capacitance(self) -> float:
        """Over ε0, as a coaxial line."""
        return math.tau * self.er * self.height / math.log(self.outer / self.inner)

    @property
    def inductance(self) -> float:
        """Over µ0, as a coaxial line."""
        return self.height * math.log(self.outer / self.inner) / math.tau


def capacitances(radii: Real, stacked: Sequence[Annulus], step: float) -> Real:
    """Between the voltages across the spaces of an opening's rings, over ε0, as (spaces, spaces) in mm.

    The annuli are stacked outward from the opening, and the last ends open. `step` is the mesh's size at a corner.
    """
    stacked = [each for each in stacked if each.height > 0]
    rims = sorted({*(r for each in stacked for r in each[:2]), float(radii[0]), float(radii[-1])})
    spread = graded(
        [(r, step if radii[0] / 3 < r < 1.5 * radii[-1] else r + radii[0] / 3) for r in rims], math.inf, growth=_GROWTH
    )[0]
    added = np.array([r for r in spread if r in rims or not radii[0] < r < radii[-1]])
    r = np.union1d(radii, added[np.abs(added[:, None] - radii).min(axis=1) > 1e-9])
    levels = np.cumsum([0.0, *(each.height for each in stacked)])
    z = graded([*((level, step) for level in levels[:-1]), (levels[-1], math.inf)], math.inf, growth=_GROWTH)[0]

    inner, outer, _, er = np.array(stacked)[np.searchsorted(levels, (z[1:] + z[:-1]) / 2) - 1].T
    middle = np.sqrt(r[1:] * r[:-1])[:, None]
    filling = er * ((inner < middle) & (middle < outer))  # (r, z) of each cell, with 0 for metal
    outward = math.tau * filling * np.diff(z) / 2 / np.log(r[1:] / r[:-1])[:, None]
    upward = [math.pi * filling * np.abs(middle**2 - side[:, None] ** 2) / np.diff(z) for side in (r[:-1], r[1:])]
    node = np.arange(len(r) * len(z)).reshape(len(r), len(z))
    starts = np.concatenate([node[:-1, :-1], node[:-1, 1:], node[:-1, :-1], node[1:, :-1]]).ravel()
    ends = np.concatenate([node[1:, :-1], node[1:, 1:], node[:-1, 1:], node[1:, 1:]]).ravel()
    links = sparse.csr_matrix((np.concatenate([outward, outward, *upward]).ravel(), (starts, ends)), (node.size,) * 2)
    laplacian = sparse.csgraph.laplacian(links + links.T).tocsr()

    # The potential of a node of the opening is the sum of the voltages outside it; the inner metal has them all.
    solid = np.pad(np.pad(filling == 0, ((1, 1), (0, 0)), constant_values=True), ((0, 0), (1, 1)), mode="edge")
    solid[0] &= r[0] > AXIS
    fixed = solid[1:, 1:] | solid[:-1, 1:] | solid[1:, :-1] | solid[:-1, :-1]
    fixed[:, 0] = True
    known = np.zeros((len(r), len(z), len(radii) - 1))
    known[r <= max(radii[0], *inner) + 1e-9] = 1.0
    shares = np.log(radii[1:] / np.clip(r[:, None], radii[:-1], radii[1:])) / np.log(radii[1:] / radii[:-1])
    known[:, 0] = shares
    potentials, fixed = known.reshape(node.size, -1), fixed.ravel()
    potentials[~fixed] = splu(laplacian[~fixed][:, ~fixed].tocsc()).solve(
        -laplacian[~fixed][:, fixed] @ potentials[fixed]
    )
    return np.asarray(potentials.T @ (laplacian @ potentials))
