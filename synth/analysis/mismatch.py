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
class LoadedDirectivity:
    """The directivity that is left by one imperfect load."""

    port: int
    return_loss_db: float
    with_load_db: float  # coupled over isolated port, with that load on the through port
    with_termination_db: float  # forward over reverse at the coupled port, with it on the isolated port
    reflected: bool = False  # the port samples the reflected wave, so that the first load is on the input


@dataclass(frozen=True)
class ReturnLossReading:
    """What a load's return loss may read as, from an isolated port and its coupled port."""

    port: int
    return_loss_db: float
    least_db: float
    most_db: float | None  # None where the leak can cancel the reflection altogether


@dataclass(frozen=True)
class MismatchEffects:
    """What mismatched loads do. Each figure is the worst over the band and over the load's phase."""

    pulls: tuple[Pull, ...]
    loaded: tuple[LoadedDirectivity, ...]
    readings: tuple[ReturnLossReading, ...]


def mismatch_effects(s: Complex, roles: Roles) -> MismatchEffects:
    """Work out what mismatched loads do, from S over the band, shaped (frequency, port out, port in)."""
    pulls, loaded, readings = [], [], []
    for (mismatched, port), level in product(permutations(roles.coupled, 2), _MISMATCHES):
        source = roles.sources[roles.coupled.index(port)]
        changes = decibels(np.array(_extremes(s, port, source, mismatched, level))) - decibels(s[:, port, source])
        pulls.append(Pull(mismatched + 1, port + 1, level, float(np.abs(changes).max())))
    lines = zip(roles.coupled, roles.isolated, roles.sources, roles.opposite, strict=True)
    for coupled, isolated, source, through in lines:
        for level in _LOADS:
            with_load = _least_ratio_db(s, (coupled, source), (isolated, source), through, level)
            with_termination = _least_ratio_db(s, (coupled, source), (coupled, through), isolated, level)
            loaded.append(LoadedDirectivity(coupled + 1, level, with_load, with_termination, coupled in roles.reverse))
        # The reading is scaled so that a coupler with no leak and no mismatch would give |Γ|.
        tracking = np.abs(s[:, isolated, through] * s[:, through, source] / s[:, coupled, source])
        for level in () if roles.reverse else _READINGS:  # a meter's are its `swr_readings`
            reverse, forward = (_extremes(s, port, source, through, level) for port in (isolated, coupled))
            least, most = float(min(reverse[0] / forward[1] / tracking)), float(max(reverse[1] / forward[0] / tracking))
            cancels = (np.abs(s[:, isolated, source] / s[:, coupled, source]) / tracking).max() >= 10 ** (-level / 20)
            highest = None if cancels or not least else -20 * math.log10(least)
            readings.append(ReturnLossReading(coupled + 1, level, float(decibels(np.array(most))), highest))
    return MismatchEffects(tuple(pulls), tuple(loaded), tuple(readings))


def _extremes(s: Complex, out: int, source: int, loaded: int, return_loss: float) -> tuple[Real, Real]:
    """Return the least and the most |S| from `source` to `out`, by frequency, over the phase of a third port's load.

    They are the distance of the circle's centre, less and plus its radius (theory 7.7 and 7.8).
    """
    gamma, s_jj = 10 ** (-return_loss / 20), s[:, loaded, loaded]
    path = s[:, out, loaded] * s[:, loaded, source] * gamma / (1 - np.abs(gamma * s_jj) ** 2)
    centre = np.abs(s[:, out, source] + path * gamma * s_jj.conj())
    return np.abs(centre - np.abs(path)), centre + np.abs(path)


def _least_ratio_db(s: Complex, wave: tuple[int, int], leak: tuple[int, int], loaded: int, return_loss: float) -> float:
    weakest, strongest = _extremes(s, *wave, loaded, return_loss)[0], _extremes(s, *leak, loaded, return_loss)[1]
    return float((decibels(strongest) - decibels(weakest)).min())
