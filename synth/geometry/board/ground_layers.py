"""The ground layers with their openings and pads, and the pockets that uncover a line at the board's edge."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from synth.geometry.board.board import (
    POCKET_CLEARANCE,
    Board,
    Disc,
    Face,
    Launch,
    Pocket,
    Shape,
    Side,
    Termination,
    one_piece,
)
from synth.geometry.board.envelopes import HEAD
from synth.geometry.board.sizing import ANNULAR_RING, CONNECTOR, Sizing, rounded_up
from synth.geometry.board.via_launch import strip, to_edge
from synth.geometry.layout import Layout, Port

_DAM = 0.15  # of solder mask, between a via's pad and a land
_SHOULDER = 3.0  # how far an edge connector's bare ground reaches in


def termination(sizing: Sizing, port: Port, launch: Launch) -> Termination:
    """A chip resistor that bridges the launch's antipad, on the side away from the line."""
    chip = sizing.chip(port.line, paired=False)
    length, width, gap = chip.land_length, chip.land_width, max(chip.gap, sizing.rules.min_gap)
    via = replace(port, x=launch.x, y=launch.y)
    end = max(launch.pad / 2 + _DAM + length, launch.antipad / 2 - gap)
    lands = strip(via, end - length, end, width), strip(via, end + gap, end + gap + length, width)
    neck = 0.9 * min(launch.pad, width, length)
    return Termination(port.number, port.impedance, chip, *lands, neck, f"R{port.number}")


def land_copper(launch: Launch, resistor: Termination) -> Polygon:
    """The top pad of a terminated launch, with its neck and its land."""
    neck = shapely.LineString([(launch.x, launch.y), resistor.signal_land.centroid.coords[0]])
    pad = Disc(launch.x, launch.y, launch.pad).polygon
    return one_piece(shapely.union_all([pad, neck.buffer(resistor.neck / 2, cap_style="flat"), resistor.signal_land]))


def land_opening(launch: Launch, resistor: Termination) -> Polygon:
    """The top plane's opening for that copper. The ground land lies against it."""
    gap = resistor.signal_land.distance(resistor.ground_land)
    round_land = resistor.signal_land.buffer(gap, join_style="mitre")
    centre = shapely.Point(launch.x, launch.y)
    nearest = shapely.shortest_line(centre, resistor.signal_land).coords[1]
    half = math.sqrt(resistor.signal_land.area) / 2 + gap
    neck = shapely.LineString([(launch.x, launch.y), nearest]).buffer(half, cap_style="flat")
    return one_piece(shapely.union_all([Disc(launch.x, launch.y, launch.antipad).polygon, round_land, neck]))


def shoulder(port: Port, length: float, piece: Polygon) -> Polygon:
    """The bare ground for an edge connector, where a line meets the edge this far beyond its port."""
    return one_piece(strip(port, length - _SHOULDER, length + 1, max(2 * CONNECTOR - 3, port.width + 2)) & piece)


def plane(sizing: Sizing, piece: Polygon, shoulders: Sequence[Polygon]) -> Polygon:
    """The ground copper of a piece: short of the routed edge, except where a connector must meet it."""
    whole = shapely.union_all([piece.buffer(-sizing.rules.edge_clearance, join_style="mitre"), *shoulders])
    return one_piece(whole.simplify(1e-9))


def faces(board: Board, sizing: Sizing, shoulders: Sequence[Polygon]) -> tuple[Face, Face, Face]:
    """The top, any inner ground layer, and the bottom. Connectors and resistors go on the top."""
    launches = board.launches
    cleared = [replace(hole, diameter=hole.diameter + 2 * sizing.hole_clearance) for hole in board.unplated]
    heads = [replace(hole, diameter=HEAD * hole.diameter) for hole in board.holes]
    inner = Face((*cleared, *(Disc(at.x, at.y, at.antipads[1]) for at in launches)))
    far_pads = tuple(Disc(at.x, at.y, at.pads[2]) for at in launches)
    plain = [pad for at, pad in zip(launches, far_pads, strict=True) if not at.lands]
    bottom = Face(inner.openings, far_pads, (*_opened(board, "bottom"), *shoulders, *heads, *plain))

    openings: list[Shape] = [*cleared, *(pocket.opening for pocket in board.pockets)]
    pads: list[Shape] = []
    bare: list[Shape] = [*_opened(board, "top"), *shoulders, *heads]
    paste = [shape for at in launches for land in at.lands for shape in land.paste]
    for at in launches:
        resistors = [one for one in board.terminations if one.port == at.port]
        necked = next((one for one in resistors if one.neck), None)
        openings.append(land_opening(at, necked) if necked else Disc(at.x, at.y, at.antipad))
        pads.append(land_copper(at, necked) if necked else Disc(at.x, at.y, at.pad))
        lands = [land for one in resistors for land in one.lands]
        bare, paste = [*bare, *lands], [*paste, *lands]
        if not (resistors or at.lands):  # a connector of the user's choice sits on the plane round the antipad
            bare.append(Disc(at.x, at.y, max(at.ring + 2 * sizing.drill, 7.0)))
    return Face(tuple(openings), tuple(pads), tuple(bare), tuple(paste)), inner, bottom


def _opened(board: Board, side: Side) -> list[Shape]:
    """The mask's openings for the connectors. One that lies in another's hole comes after it."""
    lands = [land for at in board.launches for land in at.lands if land.side == side]
    return [*(land.opening for land in lands if land.opening), *board.screws]


_LENGTHS = (3.0, 2.0, 1.0)  # from the edge; the first holds an SMA's tab with room for the iron's tip
_USUAL_WIDTH = 2.0  # likewise
_BESIDE = 0.5  # from the line's edge to the wall
_CUTTER = 0.8  # the diameter that rounds the inner corners, and the least that fabs commonly rout with


def pockets(sizing: Sizing, layout: Layout, board: Board) -> tuple[Pocket, ...]:
    """One at each port whose line reaches the edge. It gives way to the vias and the bends, which do not move."""
    vias = board.ground_vias
    centres = shapely.points(np.array([(via.x, via.y) for via in vias]).reshape(-1, 2))
    rings = shapely.STRtree(shapely.buffer(centres, [via.drill / 2 + ANNULAR_RING + 0.005 for via in vias]))
    copper, plies = shapely.union_all([signal.polygon for signal in board.signals]), sizing.buildup.plies
    found = []
    for port in layout.ports:
        if all(at.port != port.number for at in board.launches):
            level = layout.traces[port.line].level
            depth = sum(ply.thickness for ply in plies[: plies.index(sizing.buildup.signal(level))])
            if area := _largest(port, board.outline, rings, copper):
                found.append(Pocket(port.number, area, level, round(depth, 6)))
    return tuple(found)


def _largest(port: Port, box: Polygon, rings: shapely.STRtree, copper: shapely.Geometry) -> Polygon | None:
    edge = to_edge(port, box)
    others = shapely.difference(copper, strip(port, edge - 2 * _LENGTHS[0], edge + 1, port.width + 2e-3))
    widest = rounded_up(max(port.width + 2 * _BESIDE, _USUAL_WIDTH), 0.1)
    for length in _LENGTHS:
        for width in np.round(np.arange(widest, port.width, -0.05), 3).tolist():
            area = strip(port, edge - length, edge + _CUTTER, width)
            cleared = area.buffer(POCKET_CLEARANCE, join_style="mitre")
            if not len(rings.query(cleared, "intersects")) and not cleared.intersects(others):
                radius = min(_CUTTER / 2, 0.49 * width)
                return one_piece(area.buffer(-radius, join_style="mitre").buffer(radius, quad_segs=6) & box)
    return None


def pocket_notes(layout: Layout, board: Board) -> list[str]:
    """Where a tab may not fit."""
    widths = {one.port: one.size(layout.ports[one.port - 1])[1] for one in board.pockets}
    edged = [port.number for port in layout.ports if all(at.port != port.number for at in board.launches)]
    if tight := [str(number) for number in edged if widths.get(number, 0.0) < _CUTTER - 1e-6]:
        return [
            f"At port{'s' * (len(tight) > 1)} {', '.join(tight)}, the fence or a bend leaves less than {_CUTTER:g} mm "
            "for the pocket, which is too narrow for most cutters and tabs. Use a `connector`."
        ]
    return []
