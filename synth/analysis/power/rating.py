"""The power that a board carries, part by part."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.analysis.power import breakdown, heat
from synth.analysis.power import part_limits as limits
from synth.analysis.power.part_limits import Drive, Limit
from synth.catalog.stack import Stack
from synth.core.constants import one_thread
from synth.core.diagnostics import Diagnostic, miss, note, warning
from synth.geometry.board.board import Board
from synth.solvers.circuit import Circuit
from synth.solvers.deviation import AMBIENT
from synth.solvers.figures import Roles
from synth.solvers.section import field
from synth.synthesis.design import Design
from synth.synthesis.prediction import Prediction

_SLIGHT = 5.0  # K: a rise that needs no warning
_STILL_AIR = 12e-6  # W/mm²/K, from each face by convection and radiation; a usual figure, unconfirmed


@dataclass(frozen=True)
class Power:
    """In watts at the input. None stands for a rating that the spec gives no ground for."""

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
    def peak_w(self) -> float | None:
        """Of the whole board for short pulses, which only the voltage limits."""
        return min((self.watts(each) for each in self.limits if each.by == "voltage"), default=None)

    @property
    def short(self) -> tuple[Limit, ...]:
        """The limits that lie below what the spec requires."""
        return tuple(each for each in self.limits if self.watts(each) < (self.required_w or 0.0))

    @property
    def worst_short(self) -> tuple[Limit, ...]:
        """The lowest of those for each kind of part and each cause."""
        worst: dict[object, Limit] = {}
        for limit in self.short:
            worst.setdefault((limit.kind, limit.by), limit)
        return tuple(worst.values())

    def needs_cooling(self, celsius: float) -> bool:
        """Tell whether the board's own heat, at the required power and in a room, would take it above a temperature."""
        return (self.required_w or 0.0) * self.still_air > max(celsius - AMBIENT, _SLIGHT)


def rate_design(design: Design) -> Power:
    """Rate a design's board at the top of its spec's `temperature`."""
    spec = design.spec
    with one_thread():
        return rating(
            design.prediction, design.frame.board, spec.temperature[1], spec.full_reflection, spec.require.power
        )


def power_diagnostics(power: Power) -> list[Diagnostic]:
    """Report a required power that is missed, or warn if it is met only with cooling."""
    required = power.required_w or 0.0
    load = (note("full-reflection"),) if power.reflection else ()
    case = {"required": required, "celsius": power.temperature, "load": load}
    if power.short:
        parts = tuple(
            note("power-limit", by=one.by, part=one.part, watts=power.watts(one)) for one in power.worst_short
        )
        return [miss("power-missed", "require.power", rated=power.rated_w, limits=parts, **case)]
    if power.needs_cooling(power.temperature):
        return [warning("needs-heat-sink", "", heat=required * power.heat, rise=required * power.still_air, **case)]
    return []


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
    notes = tuple(_assumptions(circuit, board, temperature, reflection))
    still_air = share / (2 * board.outline.area * _STILL_AIR)
    return Power(tuple(found), temperature, reflection, share, still_air, required, notes)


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
        yield "The board has no connectors, so none is rated. They often set a lower limit."
    elif not all(part.max_power and part.max_voltage for part in parts):
        yield "The connectors' ratings are unconfirmed, usual ones. Check them against the part that you buy."
    if any(one.chip.mounting < 1 for one in board.terminations):
        yield "A power resistor is given half its listed rating, since only one of its ends lies on a plane."
