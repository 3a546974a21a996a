"""The S-parameters of a launch, by 3D finite elements."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from synth.catalog.buildup import Buildup
from synth.catalog.resistors import Chip
from synth.catalog.stack import Stack
from synth.core.constants import C0, Complex, Real
from synth.core.errors import BuildError
from synth.core.network import chain_to_scattering, connect, line_chain, renormalised
from synth.geometry.launch import LaunchShape
from synth.solvers.figures import decibels
from synth.solvers.volume import require_ngsolve
from synth.solvers.volume.accuracy import DEFAULT, LAUNCH_LEVELS, level_of
from synth.solvers.volume.coupler_solver import Frequencies, Level, checked_frequencies, checked_grid, checked_threads
from synth.solvers.volume.finite_elements import FINE_DEGREE, Fields, ngsolve_threads
from synth.solvers.volume.launch_model import Outside, launch_model
from synth.solvers.volume.launch_track import with_longer_track


@dataclass(frozen=True, eq=False)
class SolvedLaunch:
    """A launch's S, and its line's mode as the port's face gives it."""

    s: Complex
    line_impedance: float  # ohms
    line_er: float  # effective


def launch_scattering(
    stack: Stack,
    shape: LaunchShape,
    frequencies: Frequencies,
    buildup: Buildup | None = None,
    threads: int | None = None,
    accuracy: Level = DEFAULT,
) -> Complex:
    """Return the lossless S against `shape.impedance`, as (frequencies, 2, 2), at (frequencies,) in Hz.

    Port 1 is the face of the connector's dielectric, the end of a track that has no connector, or the resistance of
    the two chips together. Port 2 is the line, referred to the hole's centre as if it ran on unchanged.
    `buildup` gives the layers outside the stack's planes. Without it, the planes are the board's faces.
    """
    return solve_launch_in_full(stack, shape, frequencies, buildup, threads, accuracy).s


def solve_launch_in_full(
    stack: Stack,
    shape: LaunchShape,
    frequencies: Frequencies,
    buildup: Buildup | None,
    threads: int | None,
    accuracy: Level,
) -> SolvedLaunch:
    """Solve as `launch_scattering` does, and keep the mode of the launch's line."""
    level = level_of(accuracy, LAUNCH_LEVELS)
    points, threads = checked_frequencies(frequencies), checked_threads(threads)
    _check_launch(stack, shape)
    require_ngsolve()
    modelled = with_longer_track(shape) if shape.ends_in_track else shape
    launch = launch_model(stack, modelled, Outside.of(stack, buildup), level, points.max())
    grid = checked_grid(launch.model, level, stack, points)
    with ngsolve_threads(threads):
        fields = Fields(launch.model, grid, level.degree, points)
        meshed = fields.lines()
        outer, line = fields.lines(FINE_DEGREE)
        s = fields.referred(meshed, launch.lengths)
    share = 2 if launch.model.mirror else 1  # half a launch carries half the current
    # With the meshed lines taken off, what is left has no length, and so none of their error (theory 8.8).
    s = renormalised(s, [port.impedance / share for port in meshed], [shape.impedance] * 2)
    if shape.track and shape.ends_in_track:
        delay = 1j * math.tau * points / C0 * math.sqrt(outer.er) * shape.track.length
        track = chain_to_scattering(line_chain(outer.impedance / share, delay), shape.impedance)
        s = connect([(track, (0, 1)), (s, (1, 2))], (0, 2))
    if shape.chip:
        s = connect([(_chip_scattering(shape.chip, shape.impedance, points), (0, 1)), (s, (1, 2))], (0, 2))
    return SolvedLaunch(s, line.impedance / share, line.er)


def launch_return_loss(
    stack: Stack,
    launch: LaunchShape,
    frequencies: Frequencies,
    threads: int | None = None,
    buildup: Buildup | None = None,
) -> Real:
    """Return the return loss in dB at (frequencies,) in Hz, on the coarse mesh."""
    s = launch_scattering(stack, launch, frequencies, buildup, threads, "coarse")
    return decibels(s[:, 0, 0])


def _chip_scattering(chip: Chip, impedance: float, frequencies: Real) -> Complex:
    """Return S, (frequencies, 2, 2), of two chips' parasitics, from their resistance to their lands (theory 8.9)."""
    series = 1j * math.tau * frequencies * chip.inductance / 2 / impedance
    shunt = 1j * math.tau * frequencies * 2 * chip.capacitance * impedance
    product = series * shunt
    through = np.full(len(frequencies), 2.0)
    s = np.array([[series - shunt + product, through], [through, series - shunt - product]])
    s /= 2 + series + shunt + product
    return np.asarray(s.transpose(2, 0, 1))


def _check_launch(stack: Stack, launch: LaunchShape) -> None:
    """Refuse a launch that cannot exist, or whose ground vias short its line."""
    level, drill = launch.level, launch.drill
    if not 0 <= level < len(stack.signals):
        raise BuildError(f"The launch is for signal level {level + 1}, but the stack has {len(stack.signals)}.")
    if not (launch.width > 0 and launch.impedance > 0):
        raise BuildError("A launch needs a line whose width and impedance are above zero.")
    for pad, antipad in zip(launch.pads, (launch.antipad, math.inf, launch.antipads[1]), strict=True):
        if not 0 < drill <= pad < antipad:
            raise BuildError(
                f"A launch's pad ({pad:g} mm) must be no smaller than its drill ({drill:g} mm), "
                f"and smaller than its antipad ({antipad:g} mm)."
            )
    stands = launch.connector if not launch.track else None
    if stands and (stands.pin >= launch.antipad or (launch.pad >= stands.bore and not stands.standoff)):
        raise BuildError(f"The connector `{stands.name}` shorts its launch's pad to the top face.")
    if not launch.grounds:
        raise BuildError("The 3D check needs a launch that has ground vias.")
    copper = launch.copper(launch.extent + launch.width)
    for via in launch.grounds:
        if copper.distance(shapely.Point(via.x, via.y)) <= via.drill / 2:
            raise BuildError(f"The launch's ground via at ({via.x:g}, {via.y:g}) mm shorts its line.")
