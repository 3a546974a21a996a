"""The frame of a board with no `connector`: each line runs straight on, to the edge or to a bare via launch."""

from dataclasses import replace

import shapely
from shapely import Polygon

from synth.board import faces, fence, labels, outline
from synth.board.frame import Frame
from synth.board.launch import clear_of, extended, joined, launch_at, strip, to_edge
from synth.board.model import Board, Launch, Signal, Termination, beyond, one_piece
from synth.board.notes import launch_notes
from synth.board.sizes import ANNULAR_RING, Sizing
from synth.layout.copper import Layout, Point, Port


def straight_frame(sizing: Sizing, layout: Layout, equal_leads: bool) -> Frame:
    """With the launches and the terminations that the options ask for."""
    launches, resistors = _launches(sizing, layout)
    corners = fence.corners(sizing, layout)
    box = outline.rectangle(sizing, layout, list(launches.values()), corners, equal_leads)

    lines = [trace.polygon for trace in layout.traces]
    lanes, shoulders = [], []  # what the fence leaves open to the edge, and the edge connectors' ground
    for port in layout.ports:
        length = to_edge(port, box)
        if port.number in launches:
            lines[port.line] = joined(lines[port.line], port, launches[port.number])
            continue
        lanes.append(strip(port, -sizing.rules.edge_clearance, length + 1, port.width))
        if sizing.options.launch == "edge":
            lines[port.line] = extended(lines[port.line], port, length)
            shoulders.append(faces.shoulder(port, length, box))
    lands = [_footprint(launches[one.port], one).buffer(sizing.drill / 2 + ANNULAR_RING + 0.1) for one in resistors]
    zone = shapely.union_all([fence.keep_out(sizing, lines + lanes, launches.values()), *corners, *lands])
    keep_out = fence.coupler_keep_out(sizing, layout, corners)
    board = Board(
        outline=box,
        signals=tuple(Signal(line, trace.level) for line, trace in zip(lines, layout.traces, strict=True)),
        planes=(faces.plane(sizing, box, shoulders),),
        tuning_vias=layout.vias,
        launches=tuple(launches.values()),
        terminations=tuple(resistors),
        holes=outline.mounting_holes(sizing, layout, box, zone),
        lanes=tuple(lanes),
        keep_out=keep_out,
        coupler_keep_out=keep_out,
        buildup=sizing.buildup,
        notes=tuple(launch_notes(sizing, resistors)),
    )
    texts = [
        (f"{port.number} {labels.role(port, layout.ports)}", _label_point(port, box, launches)) for port in layout.ports
    ]
    return Frame(board, zone, texts, shoulders)


def _launches(sizing: Sizing, layout: Layout) -> tuple[dict[int, Launch], list[Termination]]:
    """The vertical launches by port number, and the resistors on those that are terminated."""
    launches, resistors = {}, []
    for port in layout.ports:
        if any(via.port == port.number for via in sizing.bare_vias):
            launch = launch_at(sizing, port, layout.traces[port.line].level)
            if port.number in sizing.options.terminate:
                resistors.append(faces.termination(sizing, port, launch))
                launch = clear_of(launch, _footprint(launch, resistors[-1]).buffer(ANNULAR_RING + 0.002))
            launches[port.number] = launch
    return launches, resistors


def _footprint(launch: Launch, resistor: Termination) -> Polygon:
    """What a resistor takes of the top plane."""
    return one_piece(faces.land_opening(launch, resistor).union(resistor.ground_land.buffer(0.01)))


def _label_point(port: Port, box: Polygon, launches: dict[int, Launch]) -> Point:
    if launch := launches.get(port.number):
        return beyond(replace(port, x=launch.x, y=launch.y), -launch.antipad / 2 - 3)
    return beyond(port, to_edge(port, box) - 5)
