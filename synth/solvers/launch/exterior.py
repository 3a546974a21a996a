"""What lies beyond a face of the board: open air, or a connector (theory 10.6).

The field that is the same all round the hole is solved as static, by finite volumes in r and z, since the space is much
smaller than a wavelength. The field that varies round the hole is solved by modes: a line that passes close to an
opening sends its magnetic field through it, into the connector's bore or the open air.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse.linalg import splu

from synth.catalog.connector import Connector, perfect_connector
from synth.core.constants import ETA0, Complex, Real
from synth.core.network import line_chain, series_chain
from synth.geometry.launch import LaunchShape
from synth.solvers.launch.grid import graded
from synth.solvers.launch.harmonics import Annulus, ExteriorHarmonics
from synth.solvers.launch.plan import Plan

_GROWTH = 0.35  # of the mesh's step; finer than the plan's, since this solve is cheap
AXIS = 1e-3  # mm: the inner radius of open air, inside which there is no metal


def capacitances(radii: Real, annuli: Sequence[Annulus], step: float) -> Real:
    """Return C/ε0 between the voltages across the spaces of an opening's rings, as (spaces, spaces) in mm.

    The annuli are stacked outward from the opening, and the last ends open. `step` is the mesh's size at a corner.
    """
    annuli = [annulus for annulus in annuli if annulus.height > 0]
    walls = [r for annulus in annuli for r in (annulus.inner, annulus.outer)]
    rims = sorted({*walls, float(radii[0]), float(radii[-1])})
    marks = [(r, step if radii[0] / 3 < r < 1.5 * radii[-1] else r + radii[0] / 3) for r in rims]
    spread, _ = graded(marks, math.inf, growth=_GROWTH)
    added = np.array([r for r in spread if r in rims or not radii[0] < r < radii[-1]])
    r = np.union1d(radii, added[np.abs(added[:, None] - radii).min(axis=1) > 1e-9])
    levels = np.cumsum([0.0, *(annulus.height for annulus in annuli)])
    z = graded([*((level, step) for level in levels[:-1]), (levels[-1], math.inf)], math.inf, growth=_GROWTH)[0]

    inner, outer, _, er = np.array(annuli)[np.searchsorted(levels, (z[1:] + z[:-1]) / 2) - 1].T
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
    known[:, 0] = np.log(radii[1:] / np.clip(r[:, None], radii[:-1], radii[1:])) / np.log(radii[1:] / radii[:-1])
    potentials, fixed = known.reshape(node.size, -1), fixed.ravel()
    sources = -laplacian[~fixed][:, fixed] @ potentials[fixed]
    potentials[~fixed] = splu(laplacian[~fixed][:, ~fixed].tocsc()).solve(sources)
    return np.asarray(potentials.T @ (laplacian @ potentials))


def top_connector(shape: LaunchShape) -> Connector | None:
    """Return the launch's connector, a perfect one over a bare pad, or None over a termination."""
    if shape.connector or shape.chip:
        return shape.connector
    return perfect_connector(shape.impedance, shape.drill, shape.pad, shape.antipad)


class Face:
    """A face of the board with all that lies beyond it. Its opening is the plan's at `index`."""

    def __init__(
        self, plan: Plan, index: int, harmonics: int, antipad: float, thickness: float, connector: Connector | None
    ) -> None:
        """Solve the exterior of an opening that is `antipad` mm wide, in copper `thickness` mm thick."""
        first, last = plan.openings[index]
        rims = plan.grid.radii[first : last + 1]
        self.copper = Annulus(rims[0], rims[-1], thickness)
        if connector is None:  # the fields die within a chosen few radii
            self.lines: list[Annulus] = []
            even = [Annulus(AXIS, 5 * rims[-1], 5 * rims[-1])]
            uneven = [Annulus(AXIS, 3 * rims[-1], 2 * rims[-1])]
        else:
            standoff = Annulus(connector.pin / 2, connector.skirt / 2, connector.standoff)
            coax = Annulus(connector.pin / 2, connector.bore / 2, connector.bore, connector.er)
            even = self.lines = [standoff, coax]
            uneven = [coax._replace(height=2 * connector.bore)]
            if connector.standoff:
                uneven.insert(0, standoff)
            elif connector.bore < antipad and thickness > 0:  # the body roofs the rim of the opening
                uneven.insert(0, self.copper._replace(inner=connector.pin / 2))
        capacitance = capacitances(rims, [self.copper, *even], plan.step / 2)
        self.static = (capacitance - sum(line.capacitance for line in self.lines)) / 2  # of half the launch
        self.harmonics = ExteriorHarmonics(plan.grid, (first, last), harmonics, uneven)

    def susceptances(self, k: float) -> Real:
        """Return the susceptances between all the opening's fields, at the free-space wavenumber k."""
        return np.asarray(block_diag(k * self.static, self.harmonics.susceptances(k)))

    def chain(self, k: Real) -> Complex:
        """Return the chain matrix from a connector's plane, through its standoff and the copper, to the opening."""
        air = self.lines[0]
        standoff = line_chain(ETA0 * air._replace(height=1.0).inductance, 1j * k * air.height)
        return np.asarray(standoff @ series_chain(1j * k * ETA0 * self.copper.inductance))
