"""The power at the input that takes each part of a board to its own limit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
import shapely

from synth.analysis.power import breakdown, heat
from synth.catalog.connector import Derating
from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.core.network import Network
from synth.geometry.board.board import Board, Launch
from synth.geometry.layout import Port
from synth.solvers.circuit import Circuit
from synth.solvers.figures import Roles

Kind = Literal["line", "launch", "connector", "termination"]
_CELL = 0.25  # of the ground spacing: the longest cell, which is short beside the reach of heat along the copper
_MOST_CELLS = 200  # for one straight piece


@dataclass(frozen=True)
class Limit:
    """One way in which one part can fail."""

    kind: Kind
    part: str  # in words
    port: int | None
    cause: Literal["heat", "voltage"]
    derating: Derating  # of the watts at the board's input


class Drive:
    """The most that each port's waves can be, in √W, for one watt at the input. Each is shaped (frequency, port).

    The loads are matched or, with `reflection`, the through port has a short or an open at any distance.
    """

    def __init__(self, network: Network, roles: Roles, reflection: bool) -> None:
        self.frequencies = network.frequencies
        magnitude = np.abs(network.s)
        self.inward = np.zeros(network.s.shape[:2])
        self.inward[:, roles.input] = 1
        if reflection:  # theory 7.16
            echo = np.minimum(magnitude[:, roles.through, roles.through], 0.999)
            self.inward[:, roles.through] = magnitude[:, roles.through, roles.input] / (1 - echo)
        outward = np.einsum("fij,fj->fi", magnitude, self.inward)
        self.crest, self.trough = self.inward + outward, np.abs(self.inward - outward)  # of the standing wave


class _Run(NamedTuple):
    """A straight piece of a line, in mm."""

    length: float
    first_width: float
    last_width: float
    port: int = 0  # whose launch it belongs to, if any


def _heat_limit(kind: Kind, part: str, port: int | None, rise: float, stack: Stack) -> Iterator[Limit]:
    if rise > 1e-100:
        hottest = heat.temperature_limit(stack)
        yield Limit(kind, part, port, "heat", Derating((hottest + 273) / rise, -273.0, hottest))


def _voltage_limit(kind: Kind, part: str, port: int | None, stress: float) -> Iterator[Limit]:
    if stress:
        yield Limit(kind, part, port, "voltage", Derating(1 / stress))


def section_limits(circuit: Circuit, band: tuple[float, float], returned: float) -> Iterator[Limit]:
    """Yield the coupled section's limits. `returned` is the size of the wave that comes back along the main line."""
    stack, clearances = circuit.stack, circuit.layout.via_clearances
    sections = list(heat.section_waves(circuit, band, returned))
    rise = max(heat.section_rise(stack, waves, heat.strips_loss(stack, waves.strips)) for waves in sections)
    yield from _heat_limit("line", "the coupled section", None, rise, stack)
    if stack.copper:
        stress = max(breakdown.section_stress(stack, waves, clearances) for waves in sections)
        yield from _voltage_limit("line", "the coupled section", None, stress)


def line_limits(circuit: Circuit, board: Board, drive: Drive, line: int) -> Iterator[Limit]:
    """Yield the limits of one line and its launches, with the waves of its worse port all along it."""
    stack, trace = circuit.stack, circuit.layout.traces[line]
    start = np.mean(trace.ribs[0], axis=0)
    ports = sorted((p for p in circuit.layout.ports if p.line == line), key=lambda p: math.dist(start, (p.x, p.y)))
    crest, trough = (float(wave[:, [port.number - 1 for port in ports]].max()) for wave in (drive.crest, drive.trough))
    root_z = math.sqrt(ports[0].impedance)
    launches = [next((launch for launch in board.launches if launch.port == port.number), None) for port in ports]

    first, last = (_lead_runs(board, port, launch) for port, launch in zip(ports, launches, strict=True))
    runs = [_Run(math.dist(*np.mean([a, b], axis=1)), math.dist(*a), math.dist(*b)) for a, b in pairwise(trace.ribs)]
    lengths, widths, cell_ports = _cut_into_cells([*first[::-1], *runs, *last], _CELL * stack.spacing)
    top = float(drive.frequencies.max())  # every loss rises with frequency
    pieces = [heat.strip_cells(stack, trace.level, lengths, widths, top)]
    for is_last, launch in enumerate(launches):
        if launch:
            above = board.buildup.plies[: board.buildup.plies.index(board.buildup.signal(launch.level))]
            barrel = heat.barrel_cells(stack, launch, math.fsum(ply.thickness for ply in above), top)
            pieces.insert(len(pieces) if is_last else 0, barrel)
            cell_ports = np.insert(cell_ports, len(cell_ports) if is_last else 0, [launch.port] * len(barrel.length))
    # Where a standing wave's current has its crest, its voltage has its trough.
    rises = np.maximum(*(heat.rises(pieces, a / root_z, b * root_z) for a, b in ((crest, trough), (trough, crest))))

    narrowest = float(widths.min())
    name = f"the line of ports {' and '.join(map(str, sorted(port.number for port in ports)))}"
    name += f", {narrowest:.3g} mm at its narrowest"
    yield from _heat_limit("line", name, None, float(rises[cell_ports == 0].max()), stack)
    if stack.copper:
        stress = breakdown.line_stress(stack, trace.level, narrowest, circuit.layout.via_clearances[line])
        yield from _voltage_limit("line", name, None, stress * (crest * root_z) ** 2)
    for launch in filter(None, launches):
        name = f"the launch of port {launch.port}"
        with_sizes = f"{name}, with a hole of {launch.drill:.3g} mm and a step {launch.neck:.3g} mm wide"
        yield from _heat_limit("launch", with_sizes, launch.port, float(rises[cell_ports == launch.port].max()), stack)
        gap, stress = max(_gap_stresses(stack, board, launch), key=lambda pair: (pair[1], -pair[0]))
        volts = float(drive.crest[:, launch.port - 1].max()) * root_z
        yield from _voltage_limit("launch", f"{name}, across a gap of {gap:.2g} mm", launch.port, stress * volts**2)


def component_limits(board: Board, drive: Drive) -> Iterator[Limit]:
    """Yield the limits of the connectors and the terminations."""
    for launch in (launch for launch in board.launches if launch.port):
        port = launch.port
        crest = np.maximum(drive.crest[:, port - 1], 1e-10)
        if part := launch.connector:
            name = f"the {part.kind} connector of port {port}"
            rated = (part.rating(f).scaled(wave**-2) for f, wave in zip(drive.frequencies, crest.tolist(), strict=True))
            yield Limit("connector", name, port, "heat", min(rated, key=lambda derating: derating.watts))
            stress = float(crest.max() / part.voltage) ** 2 * launch.impedance
            yield from _voltage_limit("connector", name, port, stress)
        if chips := [termination.chip for termination in board.terminations if termination.port == port]:
            name = f"the termination of port {port}, {len(chips)} × {chips[0].name}"
            yield Limit("termination", name, port, "heat", chips[0].rating.scaled(len(chips) / crest.max() ** 2))


def _lead_runs(board: Board, port: Port, launch: Launch | None) -> list[_Run]:
    """Return the runs from a port outward: its lead, and then any launch's step."""
    straight = math.dist((launch.x, launch.y), (port.x, port.y)) if launch else 0.0
    length = next((lead.length for lead in board.leads if lead.port.number == port.number), straight)
    if not launch:
        return [_Run(length, port.width, port.width)]
    step = _Run(launch.step_length or launch.neck, launch.neck, launch.neck, port.number)
    return [_Run(length - step.length, port.width, port.width), step]


def _cut_into_cells(runs: list[_Run], longest: float) -> Real:
    """Return three rows: each cell's length, its width, and the port whose launch it belongs to."""
    blocks = []
    for run in (run for run in runs if run.length > 1e-9):
        count = min(max(math.ceil(run.length / longest), 4), _MOST_CELLS)
        widths = run.first_width + (run.last_width - run.first_width) * (np.arange(count) + 0.5) / count
        blocks.append([np.full(count, run.length / count), widths, np.full(count, run.port)])
    return np.concatenate(blocks, axis=1)


def _gap_stresses(stack: Stack, board: Board, launch: Launch) -> Iterator[tuple[float, float]]:
    """Yield each gap in mm, with its stress for one volt: round the pads on the faces, and inside the cage."""
    yield from breakdown.pad_stresses(board.buildup, launch)
    if stack.copper:
        copper = launch.copper(launch.extent + launch.width + 1)
        gap = min(copper.distance(shapely.Point(via.x, via.y)) - via.drill / 2 for via in launch.grounds)
        yield gap, breakdown.line_stress(stack, launch.level, launch.neck, gap)
