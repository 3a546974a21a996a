"""Symmetric equal-ripple couplers (Cristal and Young, 1965), computed for any coupling and band.

A section's strength is ln(Zoe / Z0). For n quarter-wave sections, coupled wave over through wave is an odd
polynomial of degree n in sin θ. So the best response is a Remez problem, and the strengths are fitted to it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.optimize import brentq, root

from synth.constants import Real
from synth.errors import BuildError


@dataclass(frozen=True)
class Prototype:
    """An ideal coupler."""

    strengths: tuple[float, ...]  # from the centre section outward
    ripple: float  # plus or minus, in dB

    def coupling(self, relative: Real) -> Real:
        """In dB, at frequencies relative to the band's centre."""
        return _decibels(_ratio(np.array(self.strengths), np.pi / 2 * relative))


def exact_at_centre(coupling: float, band: tuple[float, float]) -> Prototype:
    """The paper's single section. Its coupling only weakens toward the band's edges."""
    strength = math.atanh(10 ** (-coupling / 20))
    edge = _decibels(_ratio(np.array([strength]), np.array([_edge_angle(band)])))[0]
    return Prototype((strength,), float(edge - coupling))


def equal_ripple(coupling: float, band: tuple[float, float], sections: int) -> Prototype:
    """The least ripple about a coupling that so many sections can give."""
    rings = (sections + 1) // 2
    edge = _edge_angle(band)
    if rings > 1:
        # A band so narrow that the ripple is lost in rounding is widened: the result is maximally flat either way.
        edge = min(edge, math.acos(2 * 1e-9 ** (0.5 / rings)))
    angles, shape, spread = _remez(edge, rings)

    def off_centre(log_scale: float) -> float:
        return float(_decibels(math.exp(log_scale) * np.array([1 - spread, 1 + spread])).mean() - coupling)

    scale = math.exp(brentq(off_centre, -60, 60, xtol=1e-14))
    # Weak coupling is linear in the strengths, which gives the start and evens out the equations.
    linear = np.column_stack([_ratio(1e-8 * unit, angles) / 1e-8 for unit in np.eye(rings)])

    def mismatch(strengths: Real) -> Real:
        return np.asarray(np.linalg.solve(linear, _ratio(strengths, angles) / scale - shape), dtype=float)

    found = root(mismatch, math.asinh(scale) * np.linalg.solve(linear, shape), tol=1e-12).x
    if np.abs(_ratio(found, angles) / scale - shape).max() > 1e-8 or found.min() <= 0:
        raise BuildError(
            f"{sections} sections give no equal-ripple {coupling:g} dB coupler over this band. "
            "Use fewer sections, a narrower band or a weaker coupling.",
            "sections",
        )
    return Prototype(tuple(map(float, found)), float(_decibels(np.array([scale * (1 - spread)]))[0] - coupling))


def _edge_angle(band: tuple[float, float]) -> float:
    return math.pi * band[0] / (band[0] + band[1])


def _decibels(ratio: Real) -> Real:
    return 10 * np.log10(1 + 1 / np.maximum(ratio**2, 1e-300))


def _ratio(strengths: Real, angles: Real) -> Real:
    """Coupled wave over through wave, from the even mode's chain matrix [[a, jb], [jc, d]]."""
    cos, sin = np.cos(angles), np.sin(angles)
    a, b, c, d = np.ones_like(cos), np.zeros_like(cos), np.zeros_like(cos), np.ones_like(cos)
    for z in np.exp(np.concatenate([strengths[:0:-1], strengths])):
        a, b, c, d = a * cos - b * sin / z, a * z * sin + b * cos, c * cos + d * sin / z, d * cos - c * z * sin
    return np.asarray((b - c) / 2)


def _remez(edge: float, rings: int) -> tuple[Real, Real, float]:
    """The odd polynomial in sin θ that stays nearest 1: as many angles and values as fix it, and its error."""
    low = math.sin(edge)
    if rings == 1:
        return np.array([math.pi / 2]), np.array([2 / (1 + low)]), (1 - low) / (1 + low)
    grid = -np.cos(np.linspace(0, np.pi, 4001))
    sines = np.sqrt(low**2 + (1 - low**2) * (grid + 1) / 2)
    basis = sines[:, None] * chebvander(grid, rings - 1)
    extremes = np.linspace(0, len(grid) - 1, rings + 1).astype(int)
    for _ in range(30):
        system = np.column_stack([basis[extremes], (-1.0) ** np.arange(rings + 1)])
        error = basis @ np.linalg.solve(system, np.ones(rings + 1))[:-1] - 1
        lobes = np.split(np.arange(len(grid)), np.flatnonzero(np.diff(error > 0)) + 1)
        previous, extremes = extremes, np.array([lobe[np.abs(error[lobe]).argmax()] for lobe in lobes])
        if np.array_equal(previous, extremes):
            break
    return np.arcsin(np.minimum(sines[extremes[1:]], 1)), 1 + error[extremes[1:]], float(np.abs(error).max())
