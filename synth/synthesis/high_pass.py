"""The ideal taper: an asymmetric coupler with equal ripple from its lower edge upward (Levy 1963; theory 11.1, 11.2).

Its coupled wave is the even mode's reflection. For many short slices that reflection's poles and zeros are known in
closed form, and the slices' strengths follow from it one by one.
"""

import math
from dataclasses import dataclass

import numpy as np

from synth.core.constants import Real
from synth.synthesis.ripple import Prototype, coupling_of_ratio

QUARTER_WAVE = math.pi / 2
_SLICES = 128


@dataclass(frozen=True)
class HighPass(Prototype):
    """Its `strengths` are those of equal slices from the input on, and its `angle` is that of its whole length."""

    nominal: float = 0.0  # dB: the middle of the ripple
    edge_angle: float = QUARTER_WAVE  # its electrical length at the band's lower edge, in radians

    def coupling(self, relative: Real) -> Real:
        mean, depth = _mean_and_depth(self.nominal, self.edge_angle)
        swing = np.cos(2 * np.sqrt((self.angle * relative) ** 2 - self.edge_angle**2 + 0j)).real
        return coupling_of_ratio(np.sqrt(mean * np.maximum(1 - depth * swing, 0.0)))

    def strengths_at(self, shares: Real) -> Real:
        """Return ln(Zoe/Z0) at these shares of the length."""
        return np.asarray(np.interp(shares, (np.arange(_SLICES) + 0.5) / _SLICES, self.strengths))


def angle_for(ripple: float) -> float:
    """Return the length in radians at the lower edge that holds any coupling within ± so many dB (theory 11.1)."""
    return math.acosh(1 / math.tanh(ripple * math.log(10) / 10)) / 2


def high_pass(coupling: float, band: tuple[float, float], edge_angle: float, reflected: bool) -> HighPass:
    """Design the taper of this length. It is tightest at the input, or for the `reflected` wave at the far end."""
    mean, depth = _mean_and_depth(coupling, edge_angle)
    zeros, poles = (_polynomial(level / depth, edge_angle) for level in (1.0, 1 + 1 / mean))
    # Where each slice is a quarter wave, the delay is −1 and the swing of theory 11.1 is at its top.
    lowest = mean * (1 - depth)
    at_top = np.polyval(zeros[::-1], -1.0) / np.polyval(poles[::-1], -1.0)
    strengths = _peeled(zeros * math.sqrt(lowest / (1 + lowest)) / abs(at_top), poles)
    ripple = float(coupling_of_ratio(np.sqrt([lowest]))[0] - coupling)
    angle = edge_angle * (band[0] + band[1]) / 2 / band[0]
    return HighPass(tuple(strengths[:: -1 if reflected else 1]), ripple, angle, coupling, edge_angle)


def _mean_and_depth(coupling: float, edge_angle: float) -> tuple[float, float]:
    """Return m and ε of theory 11.1. The mean centres the ripple: 1 + 1/F² at its two extremes multiply to 10^(C/5)."""
    depth, excess = 1 / math.cosh(2 * edge_angle), 10 ** (coupling / 5) - 1
    return (1 + math.sqrt(1 + excess * (1 - depth**2))) / (excess * (1 - depth**2)), depth


def _polynomial(level: float, edge_angle: float) -> Real:
    """Return the polynomial in a slice's round-trip delay that is zero where the swing equals `level` (theory 11.2).

    Its coefficients rise from a constant term of 1, and it has no root inside the unit circle.
    """
    turns = (1j * math.acosh(level) + 2 * np.pi * np.arange(_SLICES)) / (2 * _SLICES)
    angles = np.arccos(np.cos(turns) / math.cosh(edge_angle / _SLICES))
    roots = np.exp(2j * angles * np.where(angles.imag > 0, -1, 1))
    delays = np.exp(-2j * np.pi * np.arange(_SLICES + 1) / (_SLICES + 1))  # multiplying out would lose every digit
    return np.asarray(np.fft.ifft(np.prod(1 - delays[:, None] / roots, axis=1)).real)


def _peeled(numerator: Real, denominator: Real) -> list[float]:
    """Return each slice's strength, by taking off the reflection's first echo again and again (Schur's recursion)."""
    strengths = [0.0]
    while len(numerator) > 1:
        step = numerator[0] / denominator[0]
        numerator, denominator = (numerator - step * denominator)[1:], (denominator - step * numerator)[:-1]
        strengths.append(strengths[-1] + 2 * math.atanh(step))
    return strengths[1:]
