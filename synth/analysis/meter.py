"""The coupler as the heart of an SWR meter: what a load reads as, and the table by which a meter is calibrated."""

import math
from dataclasses import dataclass

import numpy as np

from synth.core.constants import Complex, Real
from synth.core.network import Network
from synth.solvers.figures import Roles, decibels

TRUE_SWR = (1.1, 1.5, 2.0, 3.0)
_PHASES = 180  # of the load, at which its reading is taken; the extremes are then within 0.02 % of the circle's radius
_STEP = 1.08  # the most from one row's frequency to the next; a straight line between them is then within 0.007 dB
_COARSEST = 1.7  # of the network's own steps: the most between two rows, which follows a taper's ripple within 0.015 dB


@dataclass(frozen=True)
class SwrReading:
    """What a load on the through port may read as, over the band and over its phase."""

    true: float
    least: float
    most: float | None  # None where the reflected port can read more than the forward one


@dataclass(frozen=True, eq=False)
class Calibration:
    """A meter's table, in Hz and dB. The last two fields are shaped (frequency, coupled line)."""

    frequencies: Real
    insertion_loss: Real
    coupling: Real
    directivity: Real


def meter_ports(roles: Roles) -> tuple[int | None, int]:
    """Return the indices of the forward and the reflected port. None is a forward wave that is known otherwise."""
    forward = [port for port in roles.coupled if port not in roles.reverse]
    forward += [port for port in roles.isolated if port not in roles.terminated]
    return forward[0] if forward else None, roles.reverse[0]


def swr_readings(s: Complex, roles: Roles) -> tuple[SwrReading, ...]:
    """Work out the readings from S over the band, with each port calibrated at each frequency (theory 7.30).

    There are none unless a port samples the reflected wave.
    """
    if not roles.reverse:
        return ()
    forward, reflected = meter_ports(roles)
    source, far = roles.input, roles.through
    readings = []
    for swr in TRUE_SWR:
        load = _reflection(swr) * np.exp(1j * np.linspace(0, math.tau, _PHASES, endpoint=False))[:, None]
        back = s[:, far, source] * load / (1 - s[:, far, far] * load)
        gamma = (s[:, reflected, source] + s[:, reflected, far] * back) / (s[:, reflected, far] * s[:, far, source])
        if forward is not None:
            gamma /= 1 + s[:, forward, far] * back / s[:, forward, source]
        readings.append(_reading(swr, float(np.abs(gamma).min()), float(np.abs(gamma).max())))
    return tuple(readings)


def swr_bounds(directivity: float, return_loss: float) -> tuple[SwrReading, ...]:
    """Bound the readings of any board that has at least this directivity and return loss, in dB (theory 7.31)."""
    leak, echo = 10 ** (-directivity / 20), 10 ** (-return_loss / 20)
    readings = []
    for swr in TRUE_SWR:
        low, high = (_reflection(swr) / (1 + sign * echo * _reflection(swr)) for sign in (1, -1))
        most = (high + leak) / (1 - high * leak) if high * leak < 1 else math.inf
        readings.append(_reading(swr, max(low - leak, 0.0) / (1 + low * leak), most))
    return tuple(readings)


def _reflection(swr: float) -> float:
    return (swr - 1) / (swr + 1)


def _reading(true_swr: float, least: float, most: float) -> SwrReading:
    """Convert the least and the most |Γ| that is read to SWR."""
    return SwrReading(true_swr, (1 + least) / max(1 - least, 1e-9), (1 + most) / (1 - most) if most < 1 else None)


def calibration(band: Network, roles: Roles) -> Calibration:
    """Tabulate a network that holds the band alone, at whole hertz in equal ratios from edge to edge."""
    frequencies, s = band.frequencies, band.s
    if len(s) > 1:
        from scipy.interpolate import CubicSpline  # slow to load, and the command imports this module at its start

        step = min(_STEP, 1 + _COARSEST * (1 - frequencies[-2] / frequencies[-1]))  # a wide band ripples to its top
        rows = max(len(s), 1 + math.ceil(math.log(frequencies[-1] / frequencies[0], step)))
        frequencies = np.unique(np.round(np.geomspace(frequencies[0], frequencies[-1], rows)))
        s = CubicSpline(band.frequencies, s)(frequencies)
    loss = decibels(s[:, roles.through, roles.input])
    return Calibration(np.round(frequencies), loss, roles.coupling(s), roles.directivity(s))


def coupling_slopes(network: Network, roles: Roles, centre: float) -> Real:
    """Return the dB by which each coupling tightens in an octave, at `centre` Hz. One frequency gives no slopes."""
    if len(network.s) < 2:
        return np.empty(0)
    octaves = np.log2(network.frequencies / centre)
    return np.asarray(-np.gradient(roles.coupling(network.s), octaves, axis=0)[np.abs(octaves).argmin()])
