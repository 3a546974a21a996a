"""The modified Bessel functions K_m at many points, from a table: several times as quick as SciPy's, within 1e-9."""

import math
from functools import cache

import numpy as np
from scipy.special import k0, k1

from synth.core.constants import Real

_LEAST, _MOST = math.log(1e-6), math.log(40.0)  # of ln x; chosen: far inside any via, and where K0 is under 1e-18
_DENSITY = 512  # intervals in a unit of ln x; chosen for the error


@cache
def _parabolas() -> Real:
    """Tabulate K0 and x·K1 as the coefficients of the parabola through each interval's ends and middle."""
    x = np.exp(_LEAST + np.arange(2 * math.ceil((_MOST - _LEAST) * _DENSITY) + 3) / (2 * _DENSITY))
    values = np.array([k0(x), x * k1(x)])
    start, middle, end = values[:, :-1:2], values[:, 1::2], values[:, 2::2]
    return np.stack([start, 4 * middle - 3 * start - end, 2 * (start + end) - 4 * middle], axis=1)


def bessel_k(scales: Real, radii: Real, most: int) -> Real:
    """Return K_m(scale·radius) for m from 0 to `most` along a new first axis. Both are positive, and broadcast."""
    place = (np.log(scales) - _LEAST) * _DENSITY + np.log(radii) * _DENSITY
    index = place.clip(0.0, (_MOST - _LEAST) * _DENSITY, out=place).astype(np.intp)
    place -= index
    bessels = np.empty((most + 1, *place.shape))
    for values, (constant, slope, curve) in zip(bessels, _parabolas(), strict=False):
        np.multiply(curve.take(index, mode="clip"), place, out=values)
        values += slope.take(index, mode="clip")
        values *= place
        values += constant.take(index, mode="clip")
    inverse = np.multiply(1 / scales, 1 / radii, out=place)
    bessels[1] *= inverse
    for m in range(1, most):  # the upward recurrence, which is stable for K
        np.multiply(bessels[m], inverse, out=bessels[m + 1])
        bessels[m + 1] *= 2 * m
        bessels[m + 1] += bessels[m - 1]
    return bessels
