"""The power at the input that takes each part of a board to its own limit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from synth.analysis.power import breakdown, heat
from synth.analysis.power.conductors import Conductor
from synth.analysis.power.drive import Drive
from synth.catalog.connector import Derating
from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.core.messages import worded
from synth.geometry.board.board import Board, Launch
from synth.geometry.coupler import CrossSection
from synth.geometry.dimensions import MAIN
from synth.geometry.taper import Taper
from synth.solvers.circuit import Circuit

Kind = Literal["line", "launch", "connector", "termination"]

_NEARER = 0.98  # of a knot's gap: copper that comes no nearer than this is rated with the knot


@dataclass(frozen=True)
class Limit:
    """One way in which one part can fail."""

    kind: Kind
    part: str  # in words
    port: int | None
    cause: Literal["heat", "voltage"]
    derating: Derating  # of the watts at the board's input, by the temperature of the planes at the part
    warming: float = 0.0  # K by which those planes rise, for each watt at the input

    @property
    def rise(self) -> float:
        """The K that each watt at the input uses up within the part, of the margin to its `derating.zero`."""
        return (self.derating.zero - self.derating.full) / self.derating.watts

    def watts(self, celsius: float) -> float:
        """Return the input power that it allows, where the air or the heat sink has this temperature (theory 7.20)."""
        if self.cause == "voltage":
            return self.derating.watts
        return min(self.derating.watts, max(self.derating.zero - celsius, 0.0) / (self.rise + self.warming))


def copper_derating(stack: Stack, rise: float) -> Derating:
    """Return the rating of copper that is `rise` K above its planes, for each watt at the input."""
    hottest = heat.temperature_limit(stack)
    return Derating((hottest + 273) / rise, -273.0, hottest)


def _heat_limit(kind: Kind, part: str, port: int | None, rise: float, warming: float, stack: Stack) -> Iterator[Limit]:
    if rise > 1e-100:
        yield Limit(kind, part, port, "heat", copper_derating(stack, rise), warming)


def _voltage_limit(kind: Kind, part: str, port: int | None, stress: float) -> Iterator[Limit]:
    if stress:
        yield Limit(kind, part, port, "voltage", Derating(1 / stress))


def section_limits(circuit: Circuit, band: tuple[float, float], drive: Drive, warming: float) -> Iterator[Limit]:
    """Yield the coupled section's limits. `warming` is the greatest rise of the planes over it."""
    stack, clearances = circuit.stack, circuit.layout.via_clearances
    sections = list(heat.section_waves(circuit, band, float(drive.returned.max())))
    rise = max(heat.section_rise(stack, waves, heat.strips_loss(stack, waves.strips)) for waves in sections)
    yield from _heat_limit("line", "the coupled section", None, drive.duty * rise, warming, stack)
    if stack.copper:
        stress = max(breakdown.section_stress(stack, waves, clearances) for waves in sections)
        yield from _voltage_limit("line", "the coupled section", None, stress)
        if isinstance(circuit.coupler, Taper):
            yield from _tight_end_limits(circuit, circuit.coupler, sections)


def _tight_end_limits(circuit: Circuit, taper: Taper, sections: Sequence[heat.SectionWaves]) -> Iterator[Limit]:
    """Yield the limit of each tight end whose copper comes nearer than its knot's, or has a finger."""
    stack, topology, traces = circuit.stack, circuit.topology, circuit.layout.traces
    for line in topology.turning_lines:
        end = taper.tight_end(line)
        place, finger = end * (len(taper.knots) - 1), taper.ends[end].lines[line].bend.finger
        widths, gaps = list(taper.knots[place].widths), list(taper.knots[place].gaps)
        if topology.coplanar:
            gap = gaps[line // 2] = min(gaps[line // 2], traces[line].polygon.distance(traces[MAIN].polygon))
        else:
            gap = abs(stack.signals[1] - stack.signals[0]) - stack.copper
        if not finger and gaps[line // 2] > _NEARER * taper.knots[place].gaps[line // 2]:
            continue
        if finger and topology.coplanar:
            widths[line] = finger.tip
        strips = topology.strips(CrossSection(tuple(widths), tuple(gaps)))
        at_end = [waves._replace(strips=strips) for waves in sections if waves.place == place]
        stresses = [breakdown.section_stress(stack, waves, circuit.layout.via_clearances) for waves in at_end]
        stresses += [breakdown.tip_stress(stack, waves, line, gap) for waves in at_end if finger]
        part = f"the {'finger' if finger else 'tight end'} of line {line + 1}"
        yield from _voltage_limit("line", part, None, max(stresses))


def line_limits(
    circuit: Circuit, board: Board, drive: Drive, conductor: Conductor, warming: Real, units: str
) -> Iterator[Limit]:
    """Yield the limits of one line and its launches, with the waves of its worse port all along it.

    `warming` is the planes' rise at each of its cells.
    """
    stack, line = circuit.stack, conductor.line
    numbers = sorted(port.number for port in conductor.ports)
    crest, trough = (float(wave[:, np.subtract(numbers, 1)].max()) for wave in (drive.crest, drive.trough))
    root_z = math.sqrt(conductor.ports[0].impedance)
    # Where a standing wave's current has its crest, its voltage has its trough.
    extremes = (crest, trough), (trough, crest)
    rises = np.maximum(*(heat.rises(conductor.cells, amps / root_z, volts * root_z) for amps, volts in extremes))
    rises *= drive.duty

    def hottest_cell(owner: int) -> tuple[float, float]:
        cell = np.argmax(np.where(conductor.owners == owner, rises + warming, -np.inf))
        return float(rises[cell]), float(warming[cell])

    words = "the line of ports {numbers: and }, {width:.3g mm} at its narrowest"
    name = worded(words, units, numbers=numbers, width=conductor.narrowest)
    yield from _heat_limit("line", name, None, *hottest_cell(0), stack)
    if stack.copper:
        level, clearance = circuit.layout.traces[line].level, circuit.layout.via_clearances[line]
        stress = breakdown.line_stress(stack, level, conductor.narrowest, clearance)
        yield from _voltage_limit("line", name, None, stress * (crest * root_z) ** 2)
    for launch in conductor.launches:
        name = f"the launch of port {launch.port}"
        with_sizes = name + worded(
            ", with a hole of {via.drill:.3g mm} and a step {via.neck:.3g mm} wide", units, via=launch
        )
        yield from _heat_limit("launch", with_sizes, launch.port, *hottest_cell(launch.port), stack)
        gap, stress = max(_gap_stresses(stack, board, launch), key=lambda pair: (pair[1], -pair[0]))
        volts = float(drive.crest[:, launch.port - 1].max()) * root_z
        with_gap = name + worded(", across a gap of {gap:.2g mm}", units, gap=gap)
        yield from _voltage_limit("launch", with_gap, launch.port, stress * volts**2)


def component_limits(board: Board, drive: Drive, warming: Mapping[int, float]) -> Iterator[Limit]:
    """Yield the limits of the connectors and the terminations. `warming` is the top face's rise at each port."""
    for launch in (launch for launch in board.launches if launch.port):
        port = launch.port
        crest = np.maximum(drive.crest[:, port - 1], 1e-10)
        if part := launch.connector:
            name = f"the {part.kind} connector of port {port}"
            rated = (part.heat_limit(f, wave, drive.duty) for f, wave in zip(drive.frequencies, crest, strict=True))
            yield Limit("connector", name, port, "heat", min(rated, key=lambda derating: derating.watts), warming[port])
            yield Limit("connector", name, port, "voltage", part.voltage_limit(float(crest.max())))
        if chips := [termination.chip for termination in board.terminations if termination.port == port]:
            name = f"the termination of port {port}, {len(chips)} × {chips[0].name}"
            derating = chips[0].rating.scaled(len(chips) / (drive.duty * crest.max() ** 2))
            yield Limit("termination", name, port, "heat", derating, warming[port])


def _gap_stresses(stack: Stack, board: Board, launch: Launch) -> Iterator[tuple[float, float]]:
    """Yield each gap in mm, with its stress for one volt: round the pads on the faces, and inside the cage."""
    yield from breakdown.pad_stresses(board.buildup, launch)
    if stack.copper:
        copper = launch.copper(launch.extent + launch.width + 1)
        gap = min(copper.distance(shapely.Point(via.x, via.y)) - via.drill / 2 for via in launch.grounds)
        yield gap, breakdown.line_stress(stack, launch.level, launch.neck, gap)
