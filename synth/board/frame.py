"""A board's frame: its lines, launches, outline and mounting holes, before the fence and the faces are drawn."""

from collections.abc import Sequence
from typing import NamedTuple

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.board import faces, fence, labels, outline, room
from synth.board.footprint import chips_of, launch_of
from synth.board.launch import with_lead
from synth.board.model import Board, Launch, Signal, Termination
from synth.board.sizes import Sizing
from synth.layout.copper import Layout, Port
from synth.layout.leads import Lead


class Frame(NamedTuple):
    """With what the later steps need of it."""

    board: Board
    zone: BaseGeometry  # where no fence via's centre may stand
    texts: Sequence[labels.Text]
    shoulders: Sequence[Polygon] = ()  # the edge connectors' ground


def led_frame(sizing: Sizing, layout: Layout, leads: Sequence[Lead]) -> Frame:
    """With a lead from each port to its connector or its termination."""
    lines = [trace.polygon for trace in layout.traces]
    for lead in leads:
        lines[lead.port.line] = with_lead(lines[lead.port.line], lead)
    launches = [launch_of(sizing, lead, f"J{lead.port.number}") for lead in leads]
    chips = [chip for lead in leads for chip in chips_of(lead)]
    corners = fence.corners(sizing, layout)
    unfenced = [room.unfenced(sizing, at, chips) for at in launches]
    zone = shapely.union_all([fence.keep_out(sizing, lines, launches), *corners, *unfenced])
    parts = shapely.union_all([room.working(at, chips) for at in launches])
    tuning = [shapely.Point(via.x, via.y).buffer(via.drill / 2) for via in layout.vias]
    held = shapely.union_all([zone, *tuning, *(room.on_board(at, chips) for at in launches)])
    box = outline.rectangle_round(sizing, held, parts)
    keep_out = fence.coupler_keep_out(sizing, layout, corners)
    board = Board(
        outline=box,
        signals=tuple(Signal(line, trace.level) for line, trace in zip(lines, layout.traces, strict=True)),
        buildup=sizing.buildup,
        planes=(faces.plane(sizing, box, ()),),
        tuning_vias=layout.vias,
        launches=tuple(launches),
        leads=tuple(leads),
        terminations=tuple(chips),
        holes=outline.mounting_holes(sizing, layout, box, outline.hole_zone(sizing, held, parts)),
        keep_out=fence.board_keep_out(sizing, keep_out, leads, launches),
        coupler_keep_out=keep_out,
    )
    texts = [
        _text(lead.port, labels.role(lead.port, layout.ports), at, chips, box)
        for lead, at in zip(leads, launches, strict=True)
    ]
    return Frame(board, zone, texts)


def _text(port: Port, role: str, launch: Launch, chips: Sequence[Termination], box: Polygon) -> labels.Text:
    """The parts' references and the port's role: above them where the board has room, and else below."""
    names = launch.reference or " ".join(chip.reference for chip in chips if chip.port == port.number)
    _, low, _, high = room.mated(launch, chips).bounds
    above = port.y >= -port.width and high + 2 * labels.HEIGHT + 1 < box.bounds[3]
    below = low - 2 * labels.HEIGHT - 1 > box.bounds[1]
    y = high + 1.25 * labels.HEIGHT if above or not below else low - 1.25 * labels.HEIGHT
    return f"{names} {role}", (launch.x, y)
