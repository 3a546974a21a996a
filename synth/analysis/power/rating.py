"""The power that a board carries, part by part."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.analysis.power import breakdown, heat
from synth.analysis.power.part_limits import Drive, Limit, component_limits, line_limits, section_limits
from synth.catalog.stack import Stack
from synth.core.constants import one_thread
from synth.core.diagnostics import Diagnostic, miss, note, warning
from synth.geometry.board.board import Board
from synth.solvers.deviation import AMBIENT
from synth.solvers.figures import Roles
from synth.solvers.section import field
from synth.synthesis.design import Design

_SLIGHT = 5.0  # K: a rise that needs no warning
_STILL_AIR = 12e-6  # W/mm²/K, from each face by convection and radiation; a usual figure, unconfirmed


@dataclass(frozen=True)
class Power:
    """A board's rating, in watts at the input. None stands for a rating that the spec gives no ground for."""

    limits: tuple[Limit, ...]  # of every part, the lowest first
    temperature: float  # °C, of the planes and the parts' surroundings
    reflection: bool  # whether the through port's load reflects everything
    dissipated_share: float  # the share of the input that the board and its resistors dissipate
    still_air_rise: float  # K for each watt at the input, by which that warms the whole board with no heat sink
    required_w: float | None
    assumptions: tuple[str, ...]

    def watts(self, limit: Limit) -> float:
        """Return the power that one limit allows at the rating's temperature."""
        return limit.derating.at(self.temperature)

    @property
    def rated_w(self) -> float | None:
        """The rating of the whole board."""
        return self.watts(self.limits[0]) if self.limits else None

    @property
    def peak_w(self) -> float | None:
        """The rating for short pulses, which only the voltage limits."""
        return min((self.watts(limit) for limit in self.limits if limit.cause == "voltage"), default=None)

    @property
    def missed_limits(self) -> tuple[Limit, ...]:
        """The limits that lie below what the spec requires."""
        return tuple(limit for limit in self.limits if self.watts(limit) < (self.required_w or 0.0))

    @property
    def worst_missed_limits(self) -> tuple[Limit, ...]:
        """The lowest limit below the required power, for each kind of part and each cause."""
        worst: dict[object, Limit] = {}
        for limit in self.missed_limits:
            worst.setdefault((limit.kind, limit.cause), limit)
        return tuple(worst.values())

    def needs_cooling(self, celsius: float) -> bool:
        """Tell whether the board's own heat, at the required power and in a room, would take it above a temperature."""
        return (self.required_w or 0.0) * self.still_air_rise > max(celsius - AMBIENT, _SLIGHT)


def rate_design(design: Design) -> Power:
    """Rate a design's board, with its planes at the top of the spec's `temperature`."""
    prediction, circuit, board = design.prediction, design.prediction.circuit, design.frame.board
    temperature, reflection = design.spec.temperature[1], design.spec.full_reflection
    roles = Roles.of(prediction.layout.ports)
    with one_thread():
        drive = Drive(prediction.lossy, roles, reflection)
        limits = list(section_limits(circuit, prediction.band, float(drive.inward[:, roles.through].max())))
        for line in range(circuit.topology.lines):
            limits += line_limits(circuit, board, drive, line)
        limits += component_limits(board, drive)
    limits.sort(key=lambda limit: limit.derating.at(temperature))

    terminated = {termination.port for termination in board.terminations}
    brought_out = [port.number - 1 for port in prediction.layout.ports if port.number not in terminated]
    absorbed = np.maximum(1 - (np.abs(prediction.lossy.s[:, brought_out]) ** 2).sum(axis=1), 0)
    dissipated = float((absorbed * drive.inward**2).sum(axis=1).max())
    still_air = dissipated / (2 * board.outline.area * _STILL_AIR)
    assumptions = tuple(_assumptions(circuit.stack, board, temperature, reflection))
    return Power(tuple(limits), temperature, reflection, dissipated, still_air, design.spec.require.power, assumptions)


def power_diagnostics(power: Power) -> list[Diagnostic]:
    """Report a required power that is missed, or warn if it is met only with cooling."""
    required = power.required_w or 0.0
    load = (note("full-reflection"),) if power.reflection else ()
    case = {"required": required, "celsius": power.temperature, "load": load}
    if power.missed_limits:
        parts = [
            note("power-limit", by=low.cause, part=low.part, watts=power.watts(low))
            for low in power.worst_missed_limits
        ]
        return [miss("power-missed", "require.power", rated=power.rated_w, limits=tuple(parts), **case)]
    if power.needs_cooling(power.temperature):
        return [
            warning(
                "needs-heat-sink",
                "",
                heat=required * power.dissipated_share,
                rise=required * power.still_air_rise,
                **case,
            )
        ]
    return []


def feed_rating(stack: Stack, level: int, impedance: float, frequency: float, planes: float, reflection: bool) -> float:
    """Return the watts that a lone line carries on a stack whose planes are at a temperature in °C."""
    width = np.array([field.line_width(stack, impedance, level)])
    cells = heat.strip_cells(stack, level, np.ones(1), width, frequency)
    heats = float(cells.by_current[0] / impedance), float(cells.by_voltage[0] * impedance)
    # A standing wave doubles the current in one place, and the voltage in another.
    rise = (4 * max(heats) if reflection else sum(heats)) / float(cells.conductance[0])
    return max(heat.temperature_limit(stack) - planes, 0.0) / rise if rise > 1e-100 else math.inf


def _assumptions(stack: Stack, board: Board, temperature: float, reflection: bool) -> Iterator[str]:
    if reflection:
        yield (
            "The load reflects everything, in the worst phase, and the source absorbs what returns. That about doubles "
            "the main line's voltage and current."
        )
    else:
        yield "All loads are matched: a full reflection can quarter the rating."
    guessed = sorted({heat.conductivity(layer) for layer in stack.layers if heat.listed_conductivity(layer) is None})
    guess = f" Where a layer's conductivity is not known, it is taken as {' or '.join(map(str, guessed))} W/m/K."
    yield (
        f"Heat: both planes are held at {temperature:g} °C, the top of `temperature`, and the copper may reach "
        f"{heat.temperature_limit(stack):g} °C (unconfirmed).{guess if guessed else ''} The loss tangent's rise with "
        "heat, and the fab's tolerances, are left out."
    )
    if stack.copper:
        yield (
            f"Voltage: air at the copper's edge breaks down at {breakdown.BREAKDOWN / 1e3:g} kV/mm, but never below a "
            f"crest of {breakdown.PASCHEN:g} V. That is at sea level, with no margin, and leaves out dirt and damp. A "
            "buried edge is taken to have a void beside it."
        )
    parts = [launch.connector for launch in board.launches if launch.connector and launch.port]
    if not parts:
        yield "The board has no connectors, so none is rated. They often set a lower limit."
    elif not all(part.max_power and part.max_voltage for part in parts):
        yield "The connectors' ratings are unconfirmed, usual ones. Check them against the part that you buy."
    if any(termination.chip.mounting < 1 for termination in board.terminations):
        yield "A power resistor is given half its listed rating, since only one of its ends lies on a plane."
