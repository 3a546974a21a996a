"""The ideal taper: an asymmetric coupler with equal ripple from its lower edge upward (theory 11.1 and 11.2).

Its coupled wave is the even mode's reflection. The best such reflection is known in closed form, and the strengths
along the line are fitted to it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from synth.core.constants import Real
from synth.core.splines import knot_shares, spline_weights
from synth.geometry.taper import KNOTS
from synth.synthesis.ripple import Prototype, coupling_of_ratio, even_mode_chain

QUARTER_WAVE = math.pi / 2
_SLICES = 64
_FITTED = np.linspace(0.25, 8.0, 63)  # the frequencies of the fit, over the lower edge


@dataclass(frozen=True)
class HighPass(Prototype):
    """Its `strengths` are those at the knots, from the input on, and its `angle` that of its whole length."""

    nominal: float = 0.0  # dB: the middle of the ripple
    edge_angle: float = QUARTER_WAVE  # its electrical length at the band's lower edge, in radians

    def coupling(self, relative: Real) -> Real:
        return coupling_of_ratio(_best_ratio(self.nominal, self.edge_angle, self.angle * relative))

    def strengths_at(self, shares: Real) -> Real:
        """Return ln(Zoe/Z0) at these shares of the length. It never fades to nothing, for which no gap is wide enough."""
        return np.asarray(np.maximum(spline_weights(KNOTS, shares) @ self.strengths, min(self.strengths) / 2))


def ripple_at(edge_angle: float) -> float:
    """Return the ripple in ± dB of a weak taper that is so many radians long at its lower edge (theory 11.1)."""
    return 10 / math.log(10) * math.atanh(1 / math.cosh(2 * edge_angle))


def angle_for(ripple: float) -> float:
    """Return the length in radians at the lower edge that gives ± so many dB. It is the inverse of `ripple_at`."""
    return math.acosh(1 / math.tanh(ripple * math.log(10) / 10)) / 2


def high_pass(coupling: float, band: tuple[float, float], edge_angle: float, reflected: bool) -> HighPass:
    """Design the taper of this length. It is tightest at the input, or at the far end if it samples the `reflected` wave."""
    strengths = _fitted_strengths(coupling, edge_angle)
    extremes = coupling_of_ratio(_best_ratio(coupling, edge_angle, np.hypot(edge_angle, np.array([0, math.pi / 2]))))
    angle = edge_angle * (band[0] + band[1]) / 2 / band[0]
    return HighPass(strengths[:: -1 if reflected else 1], float(np.ptp(extremes) / 2), angle, coupling, edge_angle)


def _best_ratio(coupling: float, edge_angle: float, angles: Real) -> Real:
    """Return F, the coupled wave over the through wave, at these electrical lengths in radians (theory 11.1)."""
    depth, loss = 1 / math.cosh(2 * edge_angle), 10 ** (coupling / 5) - 1
    # The mean of F² centres the ripple: (1 + 1/F²) at its two extremes multiply to 10^(C/5).
    mean = (1 + math.sqrt(1 + loss * (1 - depth**2))) / (loss * (1 - depth**2))
    swing = np.cos(2 * np.sqrt(angles**2 - edge_angle**2 + 0j)).real
    return np.asarray(np.sqrt(mean * np.maximum(1 - depth * swing, 0.0)))


@lru_cache(maxsize=16)
def _fitted_strengths(coupling: float, edge_angle: float) -> tuple[float, ...]:
    """Fit the strengths at the knots, from the tight end on. The start is a raised cosine (theory 11.2)."""
    angles = edge_angle * _FITTED
    wanted, weights = _best_ratio(coupling, edge_angle, angles), spline_weights(KNOTS, (np.arange(_SLICES) + 0.5) / _SLICES)
    tightest = 2 * math.asinh(float(wanted[-20:].mean()))

    def errors(shape: Real) -> Real:
        return np.asarray(_ratio(tightest * weights @ shape, angles / _SLICES) / wanted - 1)

    start = 0.03 + 0.97 * np.cos(np.pi / 2 * knot_shares(KNOTS)) ** 2
    shape = least_squares(errors, start, bounds=(1e-4, np.inf), ftol=1e-4, xtol=1e-5, gtol=1e-10, max_nfev=30).x
    return tuple((tightest * shape).tolist())


def _ratio(strengths: Real, angles: Real) -> Real:
    """Return |F| of slices with these strengths, each `angles` long, from the even mode's chain matrix (theory 1.6)."""
    a, b, c, d = even_mode_chain(strengths, angles)
    return np.asarray(np.hypot(a - d, b - c) / 2)
