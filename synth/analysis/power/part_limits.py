"""The power at the input that takes each part of a board to its own limit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import shapely

from synth.analysis.power import breakdown, heat
from synth.analysis.power.heat import along_sections
from synth.catalog.connector import Derating
from synth.core.constants import Real
from synth.core.network import Network
from synth.geometry.board.board import Board, Launch
from synth.geometry.layout import Trace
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
    by: Literal["heat", "voltage"]
    derating: Derating  # of the watts at the board's input


@dataclass(frozen=True, eq=False)
class Drive:
    """The most that each port's waves can be, in √W, for one watt at the input. Each is shaped (frequency, port)."""

    frequencies: Real
    inward: Real
    outward: Real

    @classmethod
    def of(cls, network: Network, roles: Roles, reflection: bool) -> "Drive":
        """With matched loads or, with `reflection`, a short or an open at any distance on the through port."""
        size, inward = np.abs(network.s), np.zeros(network.s.shape[:2])
        inward[:, roles.input] = 1
        if reflection:  # theory 7.16
            echo = np.minimum(size[:, roles.through, roles.through], 0.999)
            inward[:, roles.through] = size[:, roles.through, roles.input] / (1 - echo)
        return cls(network.frequencies, inward, np.einsum("fij,fj->fi", size, inward))

    @property
    def crest(self) -> Real:
        """Where the two waves add."""
        return self.inward + self.outward

    @property
    def trough(self) -> Real:
        """Where they oppose."""
        return np.abs(self.inward - self.outward)


def _heated(kind: Kind, part: str, port: int | None, rise: float, hottest: float) -> Iterator[Limit]:
    if rise > 1e-100:
        yield Limit(kind, part, port, "heat", Derating((hottest + 273) / rise, -273.0, hottest))


def _stressed(kind: Kind, part: str, port: int | None, stress: float) -> Iterator[Limit]:
    if stress:
        yield Limit(kind, part, port, "voltage", Derating(1 / stress))


def of_sections(circuit: Circuit, band: tuple[float, float], returned: float) -> Iterator[Limit]:
    """`returned` is the size of the wave that comes back along the main line."""
    stack, clearances, rise, stress = circuit.stack, circuit.layout.via_clearances, 0.0, 0.0
    for along in along_sections(circuit, band, returned):
        rise = max(rise, heat.section_rise(stack, along, heat.strips_loss(stack, along.strips)))
        stress = max(stress, breakdown.section_stress(stack, along, clearances) if stack.copper else 0.0)
    yield from _heated("line", "the coupled section", None, rise, heat.hottest(stack))
    yield from _stressed("line", "the coupled section", None, stress)


def of_line(circuit: Circuit, board: Board, drive: Drive, line: int) -> Iterator[Limit]:
    """One line from launch to launch, with the waves of its worse port all along it."""
    stack, trace = circuit.stack, circuit.layout.traces[line]
    ports = sorted((p for p in circuit.layout.ports if p.line == line), key=lambda p: _from_start(trace, p.x, p.y))
    crests, troughs = (each[:, [port.number - 1 for port in ports]] for each in (drive.crest, drive.trough))
    crest, trough, root = float(crests.max()), float(troughs.max()), math.sqrt(ports[0].impedance)
    launches = [next((at for at in board.launches if at.port == port.number), None) for port in ports]
    leads = {lead.port.number: lead.length for lead in board.leads}

    # Each run is a length, its first and its last width, and the port whose launch it belongs to, or 0.
    ends = []
    for port, at in zip(ports, launches, strict=True):
        lead = leads.get(port.number, math.dist((at.x, at.y), (port.x, port.y)) if at else 0.0)
        step = [(at.step_length or at.neck, at.neck, at.neck, port.number)] if at else []
        ends.append([(lead - sum(run[0] for run in step), port.width, port.width, 0), *step])
    lengths, widths, owners = _cells([*ends[0][::-1], *_runs(trace), *ends[1]], _CELL * stack.spacing)
    top = float(drive.frequencies.max())  # every loss rises with frequency
    pieces = [heat.strip_cells(stack, trace.level, lengths, widths, top)]
    for end, at in enumerate(launches):
        if at:
            barrel = heat.barrel_cells(stack, at, _depth(board, at), top)
            pieces.insert(end * len(pieces), barrel)
            owners = np.insert(owners, end * len(owners), [at.port] * len(barrel.length))
    # Where a standing wave's current has its crest, its voltage has its trough.
    rises = np.maximum(*(heat.rises(pieces, a / root, b * root) for a, b in ((crest, trough), (trough, crest))))

    narrowest, hottest = float(widths.min()), heat.hottest(stack)
    name = f"the line of ports {' and '.join(map(str, sorted(p.number for p in ports)))}"
    name += f", {narrowest:.3g} mm at its narrowest"
    yield from _heated("line", name, None, float(rises[owners == 0].max()), hottest)
    if stack.copper:
        stress = breakdown.line_stress(stack, trace.level, narrowest, circuit.layout.via_clearances[line])
        yield from _stressed("line", name, None, stress * (crest * root) ** 2)
    for at in filter(None, launches):
        name = f"the launch of port {at.port}"
        sizes = f"{name}, with a hole of {at.drill:.3g} mm and a step {at.neck:.3g} mm wide"
        yield from _heated("launch", sizes, at.port, float(rises[owners == at.port].max()), hottest)
        gap, stress = max(_gaps(circuit, board, at), key=lambda each: (each[1], -each[0]))
        volts = float(drive.crest[:, at.port - 1].max()) * root
        yield from _stressed("launch", f"{name}, across a gap of {gap:.2g} mm", at.port, stress * volts**2)


def of_parts(board: Board, drive: Drive) -> Iterator[Limit]:
    """The connectors and the terminations."""
    for at in (at for at in board.launches if at.port):
        crest = np.maximum(drive.crest[:, at.port - 1], 1e-10)
        if part := at.connector:
            name = f"the {part.kind} connector of port {at.port}"
            each = (part.rating(f).scaled(wave**-2) for f, wave in zip(drive.frequencies, crest.tolist(), strict=True))
            yield Limit("connector", name, at.port, "heat", min(each, key=lambda derating: derating.watts))
            yield from _stressed("connector", name, at.port, float(crest.max() / part.voltage) ** 2 * at.impedance)
        if chips := [one.chip for one in board.terminations if one.port == at.port]:
            name = f"the termination of port {at.port}, {len(chips)} × {chips[0].name}"
            yield Limit("termination", name, at.port, "heat", chips[0].rating.scaled(len(chips) / crest.max() ** 2))


def _from_start(trace: Trace, x: float, y: float) -> float:
    return math.dist(np.mean(trace.ribs[0], axis=0), (x, y))


def _runs(trace: Trace) -> Iterator[tuple[float, float, float, int]]:
    for first, second in pairwise(trace.ribs):
        yield math.dist(*np.mean([first, second], axis=1)), math.dist(*first), math.dist(*second), 0


def _cells(runs: list[tuple[float, float, float, int]], longest: float) -> tuple[Real, Real, Real]:
    """Each cell's length, width and owner."""
    found = []
    for length, first, last, owner in (run for run in runs if run[0] > 1e-9):
        count = min(max(math.ceil(length / longest), 4), _MOST_CELLS)
        widths = first + (last - first) * (np.arange(count) + 0.5) / count
        found.append([np.full(count, length / count), widths, np.full(count, owner)])
    lengths, widths, owners = np.concatenate(found, axis=1)
    return lengths, widths, owners


def _depth(board: Board, at: Launch) -> float:
    """From the top face down to the line."""
    plies = board.buildup.plies
    return math.fsum(ply.thickness for ply in plies[: plies.index(board.buildup.signal(at.level))])


def _gaps(circuit: Circuit, board: Board, at: Launch) -> Iterator[tuple[float, float]]:
    """Each gap of a launch in mm, with its stress for one volt: round the pads on the faces, and inside the cage."""
    yield from breakdown.pad_stresses(board.buildup, at)
    if circuit.stack.copper:
        copper = at.copper(at.extent + at.width + 1)
        gap = min(copper.distance(shapely.Point(via.x, via.y)) - via.drill / 2 for via in at.grounds)
        yield gap, breakdown.line_stress(circuit.stack, at.level, at.neck, gap)
