"""A board's frame: its lines, launches, outline and mounting holes, before the fence is placed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.geometry.board import envelopes, fence, ground_layers, labels, outline
from synth.geometry.board.board import Board, Launch, Signal, Termination, one_piece, point_beyond_port
from synth.geometry.board.lands import chips_of, launch_of
from synth.geometry.board.sizing import ANNULAR_RING, Sizing
from synth.geometry.board.via_launch import clear_of, extended, joined, launch_at, strip, to_edge, with_lead
from synth.geometry.launch import Lead
from synth.geometry.layout import Layout, Point, Port


class Frame(NamedTuple):
    """A board without its fence, and what the later steps need to finish it."""

    board: Board
    zone: BaseGeometry  # where no fence via's centre may stand
    texts: Sequence[labels.Text]
    shoulders: Sequence[Polygon] = ()  # the ground beside the pockets of a board with no connectors


def frame_with_leads(sizing: Sizing, layout: Layout, leads: Sequence[Lead]) -> Frame:
    """Build a frame with a lead from each port to its connector or its termination."""
    lines = [trace.polygon for trace in layout.traces]
    for lead in leads:
        lines[lead.port.line] = with_lead(lines[lead.port.line], lead)
    launches = [launch_of(sizing, lead, f"J{lead.port.number}") for lead in leads]
    chips = [chip for lead in leads for chip in chips_of(lead)]
    corners = fence.corners(sizing, layout)
    unfenced = [envelopes.fence_keep_out(sizing, launch, chips) for launch in launches]
    zone = shapely.union_all([fence.keep_out(sizing, lines, launches), *corners, *unfenced])
    parts = shapely.union_all([envelopes.with_spanner(launch, chips) for launch in launches])
    tuning = [shapely.Point(via.x, via.y).buffer(via.drill / 2) for via in layout.vias]
    occupied = shapely.union_all([zone, *tuning, *(envelopes.on_board(launch, chips) for launch in launches)])
    box = outline.rectangle_round(sizing, occupied, parts, outline.connector_edges(leads))
    keep_out = fence.coupler_keep_out(sizing, layout, corners)
    board = Board(
        outline=box,
        signals=tuple(Signal(line, trace.level) for line, trace in zip(lines, layout.traces, strict=True)),
        buildup=sizing.buildup,
        planes=(ground_layers.plane(sizing, box, ground_layers.shoulders_of(launches)),),
        tuning_vias=layout.vias,
        launches=tuple(launches),
        leads=tuple(leads),
        terminations=tuple(chips),
        holes=outline.mounting_holes(sizing, layout, box, outline.hole_zone(sizing, occupied, parts)),
        keep_out=fence.board_keep_out(sizing, keep_out, leads, launches),
        coupler_keep_out=keep_out,
    )
    texts = [_text(lead.port, layout, launch, chips, box) for lead, launch in zip(leads, launches, strict=True)]
    return Frame(board, zone, texts)


def _text(port: Port, layout: Layout, launch: Launch, chips: Sequence[Termination], box: Polygon) -> labels.Text:
    """Label a launch with its parts' references and its port's role: above where there is room, and else below."""
    names = launch.reference or " ".join(chip.reference for chip in chips if chip.port == port.number)
    _, low, _, high = envelopes.with_plug(launch, chips).bounds
    above = port.y >= -port.width and high + 2 * labels.HEIGHT + 1 < box.bounds[3]
    below = low - 2 * labels.HEIGHT - 1 > box.bounds[1]
    y = high + 1.25 * labels.HEIGHT if above or not below else low - 1.25 * labels.HEIGHT
    return f"{names} {labels.role(port, layout.ports)}", (launch.x, y)


def _launch_notes(sizing: Sizing, resistors: Sequence[Termination]) -> list[str]:
    notes = []
    if sizing.options.launch == "edge":
        notes.append(
            "The lines run to the board's edge, for tab connectors. "
            "A pocket in the top face bares each line for its tab."
        )
    if resistors:
        ports = ("ports " if len(resistors) > 1 else "port ") + " and ".join(
            str(resistor.port) for resistor in resistors
        )
        sizes = " or ".join(dict.fromkeys(resistor.chip.name for resistor in resistors))
        notes.append(
            f"A via and a resistor of size {sizes} terminate {ports}. That load was not simulated, and "
            "directivity is no better than its return loss."
        )
    return notes


def straight_frame(sizing: Sizing, layout: Layout, equal_leads: bool) -> Frame:
    """Build a frame with no leads, and with the launches and the terminations that the options ask for."""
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
            shoulders.append(ground_layers.shoulder(port, length, box))
    margin = sizing.drill / 2 + ANNULAR_RING + 0.1
    lands = [_footprint(launches[resistor.port], resistor).buffer(margin) for resistor in resistors]
    zone = shapely.union_all([fence.keep_out(sizing, lines + lanes, launches.values()), *corners, *lands])
    keep_out = fence.coupler_keep_out(sizing, layout, corners)
    board = Board(
        outline=box,
        signals=tuple(Signal(line, trace.level) for line, trace in zip(lines, layout.traces, strict=True)),
        planes=(ground_layers.plane(sizing, box, shoulders),),
        tuning_vias=layout.vias,
        launches=tuple(launches.values()),
        terminations=tuple(resistors),
        holes=outline.mounting_holes(sizing, layout, box, zone),
        lanes=tuple(lanes),
        keep_out=keep_out,
        coupler_keep_out=keep_out,
        buildup=sizing.buildup,
        notes=tuple(_launch_notes(sizing, resistors)),
    )
    texts = [
        (f"{port.number} {labels.role(port, layout.ports)}", _label_point(port, box, launches)) for port in layout.ports
    ]
    return Frame(board, zone, texts, shoulders)


def _launches(sizing: Sizing, layout: Layout) -> tuple[dict[int, Launch], list[Termination]]:
    """Return the vertical launches by port number, and the resistors on those that are terminated."""
    launches, resistors = {}, []
    for port in layout.ports:
        if any(via.port == port.number for via in sizing.bare_vias):
            launch = launch_at(sizing, port, layout.traces[port.line].level)
            if port.number in sizing.options.terminate:
                resistors.append(ground_layers.termination(sizing, port, launch))
                launch = clear_of(launch, _footprint(launch, resistors[-1]).buffer(ANNULAR_RING + 0.002))
            launches[port.number] = launch
    return launches, resistors


def _footprint(launch: Launch, resistor: Termination) -> Polygon:
    """Return what a resistor takes of the top plane."""
    return one_piece(ground_layers.land_opening(launch, resistor).union(resistor.ground_land.buffer(0.01)))


def _label_point(port: Port, box: Polygon, launches: dict[int, Launch]) -> Point:
    if launch := launches.get(port.number):
        return point_beyond_port(replace(port, x=launch.x, y=launch.y), -launch.antipad / 2 - 3)
    return point_beyond_port(port, to_edge(port, box) - 5)
