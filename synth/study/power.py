"""The power that a board carries: a rating of the whole, part by part, and two figures for its coupled sections."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.board.model import Board
from synth.models.prediction import Prediction
from synth.performance.figures import Roles
from synth.section import field
from synth.simulation.scattering import Circuit
from synth.spec.watts import watts
from synth.stack.layers import Stack
from synth.study import breakdown, heat, limits
from synth.study.limits import Drive, Limit
from synth.study.standing import along_sections

RISE = 50.0  # K, of the hottest strip above the planes
_STILL_AIR = 12e-6  # W/mm²/K, from each face by convection and radiation; a usual figure, unconfirmed


@dataclass(frozen=True)
class Power:
    """In watts at the input. None stands for a rating that the spec gives no ground for."""

    average_w: float | None  # of the coupled sections alone, into matched loads, for a rise of RISE
    peak_w: float | None  # likewise, for air's breakdown field at an edge
    limits: tuple[Limit, ...]  # of every part, the lowest first
    temperature: float  # °C, of the planes and the parts' surroundings
    reflection: bool  # whether the through port's load reflects everything
    heat: float  # the share of the input that the board and its resistors dissipate
    still_air: float  # K for each watt at the input, by which that warms the whole board with no heat sink
    required_w: float | None
    assumptions: tuple[str, ...]

    def watts(self, limit: Limit) -> float:
        """What one part allows at the rating's temperature."""
        return limit.derating.at(self.temperature)

    @property
    def rated_w(self) -> float | None:
        """Of the whole board."""
        return self.watts(self.limits[0]) if self.limits else None

    @property
    def short(self) -> tuple[Limit, ...]:
        """The limits that lie below what the spec requires."""
        return tuple(each for each in self.limits if self.watts(each) < (self.required_w or 0.0))


def of_sections(board: Circuit, band: tuple[float, float]) -> tuple[float | None, float | None]:
    """The average and the peak power into matched loads, with the copper's loss as predicted (theory 7.5 and 7.6)."""
    stack, clearances, rise, stress = board.stack, board.layout.via_clearances, 0.0, 0.0
    for along in along_sections(board, band):
        assert along.lines.loss is not None
        rise = max(rise, heat.section_rise(stack, along, along.lines.loss))
        stress = max(stress, breakdown.section_stress(stack, along, clearances, paschen=False) if stack.copper else 0.0)
    return RISE / rise if rise else None, 1 / stress if stress else None


def rating(built: Prediction, board: Board, temperature: float, reflection: bool, required: float | None) -> Power:
    """With the planes at a temperature in °C and, with `reflection`, a load that returns everything."""
    circuit, roles = built.circuit, Roles.of(built.layout.ports)
    drive = Drive.of(built.lossy, roles, reflection)
    found = [*limits.of_sections(circuit, built.band, float(drive.inward[:, roles.through].max()))]
    found += [each for line in range(circuit.topology.lines) for each in limits.of_line(circuit, board, drive, line)]
    found += limits.of_parts(board, drive)
    found.sort(key=lambda each: each.derating.at(temperature))

    brought_out = [port.number - 1 for port in built.layout.ports]
    brought_out = [port for port in brought_out if all(one.port != port + 1 for one in board.terminations)]
    kept = np.maximum(1 - (np.abs(built.lossy.s[:, brought_out]) ** 2).sum(axis=1), 0)
    share = float((kept * drive.inward**2).sum(axis=1).max())
    average, peak = of_sections(circuit, built.band)
    notes = (*_assumptions(circuit, board, temperature, reflection), *_of_sections(average, peak))
    still_air = share / (2 * board.outline.area * _STILL_AIR)
    return Power(average, peak, tuple(found), temperature, reflection, share, still_air, required, notes)


def feed_rating(stack: Stack, level: int, impedance: float, frequency: float, planes: float, reflection: bool) -> float:
    """The watts that a lone line carries on a stack whose planes are at a temperature in °C."""
    width = np.array([field.line_width(stack, impedance, level)])
    cells = heat.strip_cells(stack, level, np.ones(1), width, frequency)
    shares = float(cells.by_current[0] / impedance), float(cells.by_voltage[0] * impedance)
    # A standing wave doubles the current in one place, and the voltage in another.
    rise = (4 * max(shares) if reflection else sum(shares)) / float(cells.conductance[0])
    return max(heat.hottest(stack) - planes, 0.0) / rise if rise > 1e-100 else math.inf


def _assumptions(circuit: Circuit, board: Board, temperature: float, reflection: bool) -> Iterator[str]:
    stack = circuit.stack
    if reflection:
        yield (
            "The load reflects everything, in the worst phase, and the source absorbs what returns. That about doubles "
            "the main line's voltage and current."
        )
    else:
        yield "All loads are matched: a full reflection can quarter the rating."
    guessed = sorted({heat.conductivity(layer) for layer in stack.layers if heat.listed_conductivity(layer) is None})
    yield (
        f"Heat: both planes are held at {temperature:g} °C, the top of `temperature`, and the copper may reach "
        f"{heat.hottest(stack):g} °C (unconfirmed)."
        + f" Where a layer's conductivity is not known, it is taken as {' or '.join(map(str, guessed))} W/m/K."
        * bool(guessed)
        + " The loss tangent's rise with heat, and the fab's tolerances, are left out."
    )
    if stack.copper:
        yield (
            f"Voltage: air at the copper's edge breaks down at {breakdown.BREAKDOWN / 1e3:g} kV/mm, but never below a "
            f"crest of {breakdown.PASCHEN:g} V. That is at sea level, with no margin, and leaves out dirt and damp. A "
            "buried edge is taken to have a void beside it."
        )
    parts = [at.connector for at in board.launches if at.connector and at.port]
    if not parts:
        yield "The spec has no `connector`, so the connectors are not rated. They often set a lower limit."
    elif not all(part.max_power and part.max_voltage for part in parts):
        yield "The connectors' ratings are unconfirmed, usual ones. Check them against the part that you buy."
    if any(one.chip.mounting < 1 for one in board.terminations):
        yield "A power resistor is given half its listed rating, since only one of its ends lies on a plane."


def _of_sections(average: float | None, peak: float | None) -> Iterator[str]:
    if average:
        yield f"Into matched loads, {watts(average)} on average warms the coupled section alone by {RISE:g} K."
    else:
        yield "The coupled section has no average rating, since the spec gives the dielectric and the copper no loss."
    if peak:
        yield (
            f"Into matched loads, a peak of {watts(peak)} takes the coupled section's edges to air's breakdown field, "
            "whether or not the voltage is then enough to spark."
        )
    else:
        yield "The coupled section has no peak rating, since the copper has no thickness."
