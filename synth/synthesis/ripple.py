"""Symmetric equal-ripple couplers (Cristal and Young, 1965), computed for any coupling and band.

A section's strength is ln(Zoe / Z0) (theory 1.1). For n quarter-wave sections, coupled wave over through wave is an odd
polynomial of degree n in sin θ. So the best response is a Remez problem, and the strengths are fitted to it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.optimize import brentq, root

from synth.core.constants import Real
from synth.core.errors import Refusal


@dataclass(frozen=True)
class Prototype:
    """An ideal symmetric coupler of matched sections."""

    strengths: tuple[float, ...]  # ln(Zoe/Z0), from the centre section outward
    ripple: float  # plus or minus, in dB
    angle: float = math.pi / 2  # a section's electrical length at the band's centre, in radians

    def coupling(self, relative: Real) -> Real:
        """Return the coupling in dB (theory 1.7), in the shape of `relative`: frequencies over the band's centre."""
        return coupling_of_ratio(_ratio(np.array(self.strengths), self.angle * relative))


def exact_at_centre(coupling: float, band: tuple[float, float]) -> Prototype:
    """Design the paper's single section, which has `coupling` dB at the centre of a band in Hz (theory 1.2).

    Its coupling only weakens toward the band's edges, and `ripple` is that weakening.
    """
    strength = math.atanh(10 ** (-coupling / 20))
    edge = coupling_of_ratio(_ratio(np.array([strength]), np.array([_edge_angle(band)])))[0]
    return Prototype((strength,), float(edge - coupling))


def short_section(coupling: float, band: tuple[float, float], angle: float) -> Prototype:
    """Design one section that is `angle` radians long at the centre of a band in Hz, and has `coupling` dB there.

    Its strength is from theory 1.10. The coupling rises with frequency, and `ripple` is the most that it strays.
    """
    strength = math.asinh(1 / math.sqrt(10 ** (coupling / 10) - 1) / math.sin(angle))
    edges = coupling_of_ratio(_ratio(np.array([strength]), angle * np.array(band) / np.mean(band)))
    return Prototype((strength,), float(np.abs(edges - coupling).max()), angle)


def equal_ripple(coupling: float, band: tuple[float, float], sections: int) -> Prototype:
    """Design the coupler of an odd number of sections with the least ripple about `coupling` dB over a band in Hz.

    The response comes from (theory 1.8), and the strengths from (theory 1.9).
    """
    distinct = (sections + 1) // 2
    edge = _edge_angle(band)
    if distinct > 1:
        # The deviation is about (cos θ1 / 2)^(2·distinct). A band so narrow that this is under a chosen 1e-9, and lost
        # in rounding, is widened: the result is maximally flat either way.
        edge = min(edge, math.acos(2 * 1e-9 ** (0.5 / distinct)))
    angles, shape, deviation = _remez(edge, distinct)

    def off_centre(log_scale: float) -> float:
        return float(
            coupling_of_ratio(math.exp(log_scale) * np.array([1 - deviation, 1 + deviation])).mean() - coupling
        )

    scale = math.exp(brentq(off_centre, -60, 60, xtol=1e-14))  # ±60 nepers bracket any coupling
    # Weak coupling is linear in the strengths, which gives the start and evens out the equations.
    linear = np.column_stack([_ratio(1e-8 * unit, angles) / 1e-8 for unit in np.eye(distinct)])

    def mismatch(strengths: Real) -> Real:
        return np.asarray(np.linalg.solve(linear, _ratio(strengths, angles) / scale - shape), dtype=float)

    strengths = root(mismatch, math.asinh(scale) * np.linalg.solve(linear, shape), tol=1e-12).x
    if np.abs(_ratio(strengths, angles) / scale - shape).max() > 1e-8 or strengths.min() <= 0:
        raise Refusal("no-equal-ripple", "sections", sections=sections, coupling=coupling)
    return Prototype(
        tuple(map(float, strengths)), float(coupling_of_ratio(np.array([scale * (1 - deviation)]))[0] - coupling)
    )


def _edge_angle(band: tuple[float, float]) -> float:
    """Return θ1 of theory 1.8: a section's electrical length at the band's lower edge, in radians."""
    return math.pi * band[0] / (band[0] + band[1])


def coupling_of_ratio(ratio: Real) -> Real:
    """Return the coupling in dB from F, the coupled wave over the through wave, in the same shape (theory 1.7)."""
    return 10 * np.log10(1 + 1 / np.maximum(ratio**2, 1e-300))


def _ratio(strengths: Real, angles: Real) -> Real:
    """Return F, the coupled wave over the through wave, from the even mode's chain matrix [[a, jb], [jc, d]].

    `strengths` is (distinct sections,), from the centre outward. `angles` are one section's electrical lengths in
    radians, and the result has their shape (theory 1.6, 1.7).
    """
    cos, sin = np.cos(angles), np.sin(angles)
    a, b, c, d = np.ones_like(cos), np.zeros_like(cos), np.zeros_like(cos), np.ones_like(cos)
    for z in np.exp(np.concatenate([strengths[:0:-1], strengths])):
        a, b, c, d = a * cos - b * sin / z, a * z * sin + b * cos, c * cos + d * sin / z, d * cos - c * z * sin
    return np.asarray((b - c) / 2)


def _remez(edge: float, distinct: int) -> tuple[Real, Real, float]:
    """Find the odd polynomial in sin θ that stays nearest 1 from θ = `edge` to π/2, by the Remez exchange (theory 1.8).

    Returns (distinct,) angles of its extremes in radians, its values there, and its largest deviation δ.
    """
    low = math.sin(edge)
    if distinct == 1:
        return np.array([math.pi / 2]), np.array([2 / (1 + low)]), (1 - low) / (1 + low)
    # The extremes are sought on a grid that is dense at its ends. Its size and the limit of 30 exchanges are chosen to
    # be ample.
    grid = -np.cos(np.linspace(0, np.pi, 4001))
    sines = np.sqrt(low**2 + (1 - low**2) * (grid + 1) / 2)
    basis = sines[:, None] * chebvander(grid, distinct - 1)
    extremes = np.linspace(0, len(grid) - 1, distinct + 1).astype(int)
    for _ in range(30):
        system = np.column_stack([basis[extremes], (-1.0) ** np.arange(distinct + 1)])
        error = basis @ np.linalg.solve(system, np.ones(distinct + 1))[:-1] - 1
        lobes = np.split(np.arange(len(grid)), np.flatnonzero(np.diff(error > 0)) + 1)
        previous, extremes = extremes, np.array([lobe[np.abs(error[lobe]).argmax()] for lobe in lobes])
        if np.array_equal(previous, extremes):
            break
    return np.arcsin(np.minimum(sines[extremes[1:]], 1)), 1 + error[extremes[1:]], float(np.abs(error).max())
