"""What loads that are not matched do: to the other coupled port, to directivity, and to a measured return loss.

A load Γ on port j adds S_ij·Γ/(1 − S_jj·Γ)·S_jk to S_ik. As Γ's phase turns, that term runs round a circle.
"""

import math
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from synth.core.constants import Complex, Real
from synth.solvers.figures import Roles, decibels

_MISMATCHES = (0.0, 10.0, 20.0)  # return losses in dB, of a load on a coupled port
_LOADS = (20.0, 30.0, 40.0)  # of the main line's load, or an isolated port's termination
_READINGS = (10.0, 20.0, 30.0)  # of what is being measured


@dataclass(frozen=True)
class Pull:
    """How far a coupled port's level moves, at most, when the other has a load of this return loss."""

    mismatched_port: int
    port: int
    return_loss_db: float
    change_db: float


@dataclass(frozen=True)
class Loaded:
    """The directivity that is left by one imperfect load."""

    port: int
    return_loss_db: float
    with_load_db: float  # coupled over isolated port, with that load on the through port
    with_termination_db: float  # forward over reverse at the coupled port, with it on the isolated port
    reflected: bool = False  # the port samples the reflected wave, so that the first load is on the input


@dataclass(frozen=True)
class Reading:
    """What a load's return loss may read as, from an isolated port and its coupled port."""

    port: int
    return_loss_db: float
    least_db: float
    most_db: float | None  # None where the leak can cancel the reflection altogether


@dataclass(frozen=True)
class Independence:
    """Each figure is the worst over the band and over the load's phase."""

    pulls: tuple[Pull, ...]
    loaded: tuple[Loaded, ...]
    readings: tuple[Reading, ...]


def independence(s: Complex, roles: Roles) -> Independence:
    """From S over the band, shaped (frequency, port out, port in)."""
    pulls, loaded, readings = [], [], []
    for (mismatched, port), level in product(permutations(roles.coupled, 2), _MISMATCHES):
        source = roles.sources[roles.coupled.index(port)]
        ends = decibels(np.array(_circle(s, port, source, mismatched, level))) - decibels(s[:, port, source])
        pulls.append(Pull(mismatched + 1, port + 1, level, float(np.abs(ends).max())))
    for coupled, isolated, source, through in zip(
        roles.coupled, roles.isolated, roles.sources, roles.opposite, strict=True
    ):
        for level in _LOADS:
            load = _ratio(_circle(s, coupled, source, through, level), _circle(s, isolated, source, through, level))
            end = _ratio(_circle(s, coupled, source, isolated, level), _circle(s, coupled, through, isolated, level))
            loaded.append(Loaded(coupled + 1, level, load, end, coupled in roles.reverse))
        # The reading is scaled so that a coupler with no leak and no mismatch would give |Γ|.
        tracking = np.abs(s[:, isolated, through] * s[:, through, source] / s[:, coupled, source])
        for level in () if roles.reverse else _READINGS:  # a meter's are in `performance.meter`
            reverse, forward = (_circle(s, port, source, through, level) for port in (isolated, coupled))
            least, most = float(min(reverse[0] / forward[1] / tracking)), float(max(reverse[1] / forward[0] / tracking))
            cancels = (np.abs(s[:, isolated, source] / s[:, coupled, source]) / tracking).max() >= 10 ** (-level / 20)
            highest = None if cancels or not least else -20 * math.log10(least)
            readings.append(Reading(coupled + 1, level, float(decibels(np.array(most))), highest))
    return Independence(tuple(pulls), tuple(loaded), tuple(readings))


def _circle(s: Complex, out: int, source: int, loaded: int, return_loss: float) -> tuple[Real, Real]:
    """The least and the most |S| from `source` to `out`, by frequency, over the phase of a load on a third port.

    They are the distance of the circle's centre, less and plus its radius (theory 7.7 and 7.8).
    """
    size, own = 10 ** (-return_loss / 20), s[:, loaded, loaded]
    path = s[:, out, loaded] * s[:, loaded, source] * size / (1 - np.abs(size * own) ** 2)
    centre = np.abs(s[:, out, source] + path * size * own.conj())
    return np.abs(centre - np.abs(path)), centre + np.abs(path)


def _ratio(wanted: tuple[Real, Real], leak: tuple[Real, Real]) -> float:
    return float((decibels(leak[1]) - decibels(wanted[0])).min())
