"""Smooth curves through values at knots, which crowd toward both ends as Chebyshev's extreme points do."""

import numpy as np

from synth.core.constants import Real


def knot_shares(count: int) -> Real:
    """Return where so many knots lie, as shares of the whole length: (1 − cos(π·i/(count − 1)))/2."""
    return np.asarray((1 - np.cos(np.linspace(0.0, np.pi, count))) / 2)


def spline_weights(count: int, shares: Real, derivative: int = 0) -> Real:
    """Return the matrix, (shares, knots), that takes values at the knots to their not-a-knot cubic spline's."""
    from scipy.interpolate import CubicSpline  # slow to load, and needed only for a taper

    return np.asarray(CubicSpline(knot_shares(count), np.eye(count))(shares, derivative))


def subdivided(marks: Real, longest: Real | float) -> Real:
    """Add evenly spaced marks between rising ones, until no interval exceeds its `longest`."""
    counts = np.maximum(np.ceil(np.diff(marks) / longest - 1e-9), 1).astype(int)
    return np.asarray(np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), marks))
