"""The field that varies round the hole beyond a face of the board, by the modes of coaxial spaces (theory 10.6).

Such a space has no preferred direction, so each order m is a problem in the radius alone. Its field is E_r·cos mθ and
E_θ·sin mθ, on the elements of `modes`, in ln r. The unknowns run outward: the voltage across a space, that for each
radian along the next ring, and so on to the last space.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from synth.catalog.stack import Dielectric
from synth.core.constants import Array, Real
from synth.solvers.launch.cavities import two_port
from synth.solvers.launch.grid import Grid, graded
from synth.solvers.launch.modes import NODES, opening_profiles

_ORDERS = np.arange(1, 25)  # chosen: twice as many move no sampled launch's reflection by 1e-4


class Annulus(NamedTuple):
    """A ring of dielectric, with metal inside it and outside it. Lengths are in mm."""

    inner: float
    outer: float
    height: float
    er: float = 1.0

    @property
    def capacitance(self) -> float:
        """The capacitance over ε0, as a coaxial line."""
        return math.tau * self.er * self.height / math.log(self.outer / self.inner)

    @property
    def inductance(self) -> float:
        """The inductance over µ0, as a coaxial line."""
        return self.height * math.log(self.outer / self.inner) / math.tau


class CoaxialModes(NamedTuple):
    """A complete set of modes for each order, as in `Modes`."""

    projections: Real  # (order, unknown, mode) how much of each mode is in each unknown's field
    cutoffs: Real  # (order, mode) squared wavenumbers, 1/mm²
    electric: Array  # (mode,) true for TM, false for TE

    @classmethod
    def of(cls, radii: Real) -> "CoaxialModes":
        """Solve theory 10.2 on these rings, of which the first and the last are metal."""
        steps, spaces = np.diff(np.log(radii)), len(radii) - 1
        across, along = np.eye(2 * spaces - 1)[::2], np.eye(2 * spaces - 1)[1::2]
        inner, outer = np.eye(spaces, spaces - 1, -1), np.eye(spaces, spaces - 1)  # each space's rings
        weights, mass, areas = across.T / steps @ across, np.zeros((spaces - 1,) * 2), np.zeros(spaces)
        for share in NODES:
            shape, area = (1 - share) * inner + share * outer, (radii[:-1] * np.exp(share * steps)) ** 2 * steps / 2
            weights += along.T @ (shape.T * steps / 2 @ shape) @ along
            mass += shape.T * area @ shape
            areas += area
        orders = _ORDERS[:, None, None]
        gradient = (across.T @ (inner - outer) + orders * along.T) @ np.linalg.inv(np.linalg.cholesky(mass)).T
        curl = ((outer - inner) @ along + orders * across) / np.sqrt(areas)[:, None]
        tm_cutoffs, tm = np.linalg.eigh(gradient.swapaxes(1, 2) @ weights @ gradient)
        te_cutoffs, te = np.linalg.eigh(curl @ np.linalg.inv(weights) @ curl.swapaxes(1, 2))
        cutoffs = np.hstack([tm_cutoffs, te_cutoffs])
        projections = np.dstack([weights @ gradient @ tm, curl.swapaxes(1, 2) @ te]) / np.sqrt(cutoffs)[:, None]
        return cls(projections, cutoffs, np.arange(2 * spaces - 1) < spaces - 1)

    def susceptances(self, annulus: Annulus, k: float) -> tuple[Real, Real]:
        """Return those at one face of an annulus, and those between its faces, each (order, unknown, unknown)."""
        layers = (Dielectric(annulus.height, annulus.er, annulus.er),)
        own, across, _ = two_port(layers, self.cutoffs, self.electric, k, lossy=False)
        transposed = self.projections.swapaxes(1, 2)
        return self.projections * own[:, None] @ transposed, self.projections * across[:, None] @ transposed


class ExteriorHarmonics:
    """The field that varies round the hole, in one annulus or two on the opening between two rings of a grid.

    The first annulus reaches at least as far as the opening and the second, both inward and outward. The last is long
    enough to end in metal.
    """

    def __init__(self, grid: Grid, rims: tuple[int, int], harmonics: int, annuli: Sequence[Annulus]) -> None:
        rings = grid.radii[rims[0] : rims[1] + 1]
        inside = _further_rings(rings[0], rings[0] - rings[1], max(annuli[0].inner, rings[0] / 5))[::-1]
        radii = np.concatenate([inside, rings, _further_rings(rings[-1], rings[-1] - rings[-2], annuli[0].outer)])
        self.annuli, self.modes = annuli, CoaxialModes.of(radii)
        self.opening = slice(2 * len(inside), 2 * (len(inside) + len(rings)) - 3)
        self.fields = _by_order(grid.angles[rims[0] : rims[1] + 1], opening_profiles(grid, *rims, harmonics))
        if len(annuli) > 1:
            self.beyond = CoaxialModes.of(radii[: max(int(np.abs(radii - annuli[1].outer).argmin()), 2) + 1])

    def susceptances(self, k: float) -> Real:
        """Return the susceptances between the opening's harmonics, at the free-space wavenumber k."""
        own, across = self.modes.susceptances(self.annuli[0], k)
        seen = own[:, self.opening, self.opening]
        if len(self.annuli) > 1:
            far, _ = self.beyond.susceptances(self.annuli[1], k)
            mouth = slice(far.shape[1])
            across = across[:, mouth, self.opening]
            seen = seen - across.swapaxes(1, 2) @ np.linalg.solve(own[:, mouth, mouth] + far, across)
        return np.asarray(math.pi / 2 * np.tensordot(self.fields, seen @ self.fields, ((0, 1), (0, 1))))


def _by_order(angles: Real, profiles: Real) -> Real:
    """Return the harmonics of `opening_fields` as (order, unknown, field), from their profiles at the rings' angles."""
    radial = _cosine_series((angles[1:] + angles[:-1]) / 2, (profiles[1:] + profiles[:-1]) / 2)
    potentials = _cosine_series(angles[1:-1], profiles[1:-1])
    units = np.eye(2 * len(angles) - 3)
    gradient = units[:, 2::2] - units[:, :-1:2] + _ORDERS[:, None, None] * units[:, 1::2]
    parts = units[:, ::2, None] * radial[:, None], gradient[..., None] * potentials[:, None]
    return np.concatenate(parts, axis=2).reshape(len(_ORDERS), len(units), -1)


def _cosine_series(angles: Real, values: Real) -> Real:
    """Return the terms, (order, ring, harmonic), of values that are linear between the angles, (ring, ray), 0 to π."""
    orders = _ORDERS[:, None, None]
    sines = np.sin(orders * (angles[:, 1:] + angles[:, :-1]) / 2) * np.sinc(orders * np.diff(angles) / math.tau)
    return np.asarray(-2 / (math.pi * orders) * np.einsum("mrj,rhj->mrh", sines, np.diff(values)))


def _further_rings(rim: float, step: float, limit: float) -> Real:
    """Return more radii from a rim to a limit, if that lies the way of the first step."""
    if (limit - rim) / step < 0.25:
        return np.empty(0)
    away, _ = graded([(0.0, 1.5 * abs(step)), (abs(limit - rim), math.inf)], math.inf)
    return rim + math.copysign(1, step) * away[1:]
