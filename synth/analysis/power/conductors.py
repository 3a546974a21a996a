"""Each line from launch to launch, cut into short cells that have a place on the board."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from synth.analysis.power import heat
from synth.core.constants import Real
from synth.geometry.board.board import Board, Launch
from synth.geometry.layout import Point, Port
from synth.solvers.circuit import Circuit

_CELL = 0.25  # of the ground spacing: the longest cell, which is short beside the reach of heat along the copper
_MOST_CELLS = 200  # for one straight piece


@dataclass(frozen=True)
class Conductor:
    """One line with its leads and its launches. Each array has a row for each cell, from the first port on."""

    line: int
    ports: tuple[Port, ...]  # at its two ends
    launches: tuple[Launch, ...]
    depth: float  # below the top face, as a share of the board's thickness
    narrowest: float  # mm
    cells: heat.Cells
    places: Real  # x and y
    progress: Real  # 0 as far as the first port, and 1 from the second on
    owners: Real  # the port whose launch the cell belongs to, or 0


class _Run(NamedTuple):
    """A piece of a line whose width changes evenly, in mm."""

    length: float
    first_width: float
    last_width: float
    port: int = 0  # whose launch it belongs to, if any


def conductor_of(circuit: Circuit, board: Board, line: int, frequency: float) -> Conductor:
    """Cut one line into cells, with their losses at a frequency."""
    stack, trace, buildup = circuit.stack, circuit.layout.traces[line], board.buildup
    centres = np.mean(trace.ribs, axis=1)
    ports = sorted((p for p in circuit.layout.ports if p.line == line), key=lambda p: math.dist(centres[0], (p.x, p.y)))
    launches = [next((launch for launch in board.launches if launch.port == port.number), None) for port in ports]
    paths = [_lead_path(board, port, launch) for port, launch in zip(ports, launches, strict=True)]
    lead_lengths = [shapely.LineString(path).length for path in paths]

    first, last = map(_lead_runs, lead_lengths, ports, launches)
    runs = [_Run(math.dist(*np.mean([a, b], axis=1)), math.dist(*a), math.dist(*b)) for a, b in pairwise(trace.ribs)]
    lengths, widths, owners = _cut_into_cells([*first[::-1], *runs, *last], _CELL * stack.spacing)
    pieces = [heat.strip_cells(stack, trace.level, lengths, widths, frequency)]
    distances = np.cumsum(lengths) - lengths / 2

    centre_line = shapely.LineString([*paths[0][::-1], *centres, *paths[1]])
    depth = math.fsum(ply.thickness for ply in buildup.plies[: buildup.plies.index(buildup.signal(trace.level))])
    for is_last, launch in enumerate(launches):
        if not launch:
            continue
        track = [heat.track_cells(buildup, launch.track, frequency)] if launch.track else []
        for cells in (heat.barrel_cells(stack, launch, depth, frequency), *track):
            end, count = len(owners) * is_last, len(cells.length)
            pieces.insert(len(pieces) * is_last, cells)
            owners = np.insert(owners, end, [launch.port] * count)
            distances = np.insert(distances, end, [centre_line.length * is_last] * count)

    return Conductor(
        line=line,
        ports=tuple(ports),
        launches=tuple(filter(None, launches)),
        depth=depth / buildup.thickness,
        narrowest=float(widths.min()),
        cells=heat.Cells(*np.concatenate(pieces, axis=1)),
        places=shapely.get_coordinates(shapely.line_interpolate_point(centre_line, distances)),
        progress=np.interp(distances, [lead_lengths[0], centre_line.length - lead_lengths[1]], [0, 1]),
        owners=owners,
    )


def _lead_path(board: Board, port: Port, launch: Launch | None) -> list[Point]:
    """Return the centre line from a port to its launch, which has no length if there is no launch."""
    if lead := next((lead for lead in board.leads if lead.port.number == port.number), None):
        return [(x, y) for x, y, _ in lead.stations]
    end = launch or port
    return [(port.x, port.y), (end.x, end.y)]


def _lead_runs(length: float, port: Port, launch: Launch | None) -> list[_Run]:
    """Return the runs from a port outward: its lead, and then any launch's step."""
    if not launch:
        return []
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
