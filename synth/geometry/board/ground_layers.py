"""The ground layers with their openings and pads, and the pockets that uncover a line at the board's edge."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from synth.core.messages import length_number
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
from synth.geometry.board.footprint import DAM
from synth.geometry.board.sizing import ANNULAR_RING, CONNECTOR, Sizing, rounded_up
from synth.geometry.board.via_launch import strip, to_edge
from synth.geometry.layout import Layout, Port

_SHOULDER = 3.0  # how far an edge connector's bare ground reaches in
_POCKET_LENGTHS = (3.0, 2.0, 1.0)  # from the edge; the first holds an SMA's tab with room for the iron's tip
_POCKET_WIDTH = 2.0  # holds that tab too
_BESIDE = 0.5  # from the line's edge to a pocket's wall
_CUTTER = 0.8  # the diameter that rounds a pocket's inner corners, and the least that fabs commonly rout with


def termination(sizing: Sizing, port: Port, launch: Launch) -> Termination:
    """Place a chip resistor across the launch's antipad, on the side away from the line."""
    chip = sizing.chip(port.line, paired=False)
    length, width, gap = chip.land_length, chip.land_width, max(chip.gap, sizing.rules.min_gap)
    via = replace(port, x=launch.x, y=launch.y)
    end = max(launch.pad / 2 + DAM + length, launch.antipad / 2 - gap)
    lands = strip(via, end - length, end, width), strip(via, end + gap, end + gap + length, width)
    neck = 0.9 * min(launch.pad, width, length)
    return Termination(port.number, port.impedance, chip, *lands, neck, f"R{port.number}")


def _land_copper(launch: Launch, resistor: Termination) -> Polygon:
    """Draw the top pad of a terminated launch, with its neck and its land."""
    neck = shapely.LineString([(launch.x, launch.y), resistor.signal_land.centroid.coords[0]])
    pad = Disc(launch.x, launch.y, launch.pad).polygon
    return one_piece(shapely.union_all([pad, neck.buffer(resistor.neck / 2, cap_style="flat"), resistor.signal_land]))


def land_opening(launch: Launch, resistor: Termination) -> Polygon:
    """Draw the top plane's opening round a terminated launch's pad and land. The ground land lies against it."""
    gap = resistor.signal_land.distance(resistor.ground_land)
    round_land = resistor.signal_land.buffer(gap, join_style="mitre")
    centre = shapely.Point(launch.x, launch.y)
    nearest = shapely.shortest_line(centre, resistor.signal_land).coords[1]
    half = math.sqrt(resistor.signal_land.area) / 2 + gap
    neck = shapely.LineString([(launch.x, launch.y), nearest]).buffer(half, cap_style="flat")
    return one_piece(shapely.union_all([Disc(launch.x, launch.y, launch.antipad).polygon, round_land, neck]))


def shoulder(port: Port, length: float, piece: Polygon) -> Polygon:
    """Draw the bare ground for an edge connector, where a line meets the edge this far beyond its port."""
    return one_piece(strip(port, length - _SHOULDER, length + 1, max(2 * CONNECTOR - 3, port.width + 2)) & piece)


def shoulders_of(launches: Sequence[Launch]) -> list[Polygon]:
    """List where the ground layers run to the edge, to meet these launches' connectors."""
    return [launch.on_top.shoulder for launch in launches if launch.on_top]


def plane(sizing: Sizing, piece: Polygon, shoulders: Sequence[Polygon]) -> Polygon:
    """Draw the ground copper of a piece: short of the routed edge, except where a connector must meet it."""
    copper = shapely.union_all([piece.buffer(-sizing.rules.edge_clearance, join_style="mitre"), *shoulders])
    return one_piece((copper if piece.covers(copper) else copper & piece).simplify(1e-9))


def faces(board: Board, sizing: Sizing, shoulders: Sequence[Polygon]) -> tuple[Face, Face, Face]:
    """Draw the top face, any inner ground layer, and the bottom face. Connectors and resistors go on the top."""
    launches = board.launches
    cleared = [replace(hole, diameter=hole.diameter + 2 * sizing.hole_clearance) for hole in board.unplated]
    heads = [replace(hole, diameter=HEAD * hole.diameter) for hole in board.holes]
    inner = Face((*cleared, *(Disc(launch.x, launch.y, launch.antipads[1]) for launch in launches)))
    far_pads = tuple(Disc(launch.x, launch.y, launch.pads[2]) for launch in launches)
    plain = [pad for launch, pad in zip(launches, far_pads, strict=True) if not launch.lands]
    bottom = Face(inner.openings, far_pads, (*_mask_openings(board, "bottom"), *shoulders, *heads, *plain))
    inner = Face(
        (*inner.openings, *(cutout for launch in launches if launch.on_top for cutout in launch.on_top.cutouts))
    )

    openings: list[Shape] = [*cleared, *(pocket.opening for pocket in board.pockets)]
    pads: list[Shape] = []
    exposed: list[Shape] = [*_mask_openings(board, "top"), *shoulders, *heads]
    paste = [shape for launch in launches for land in launch.lands for shape in land.paste]
    for launch in launches:
        resistors = [resistor for resistor in board.terminations if resistor.port == launch.port]
        necked = next((resistor for resistor in resistors if resistor.neck), None)
        if launch.on_top:
            openings.append(launch.on_top.opening)
            pads.append(launch.on_top.copper)
        else:
            openings.append(land_opening(launch, necked) if necked else Disc(launch.x, launch.y, launch.antipad))
            pads.append(_land_copper(launch, necked) if necked else Disc(launch.x, launch.y, launch.pad))
        lands = [land for resistor in resistors for land in resistor.lands]
        exposed += lands
        paste += lands
        if not (resistors or launch.lands):  # a connector of the user's choice sits on the plane round the antipad
            exposed.append(Disc(launch.x, launch.y, max(launch.ring + 2 * sizing.drill, 7.0)))
    return Face(tuple(openings), tuple(pads), tuple(exposed), tuple(paste)), inner, bottom


def _mask_openings(board: Board, side: Side) -> list[Shape]:
    """List the mask's openings for the connectors. One that lies in another's hole comes after it."""
    lands = [land for launch in board.launches for land in launch.lands if land.side == side]
    return [*(land.opening for land in lands if land.opening), *board.screws]


def pockets(sizing: Sizing, layout: Layout, board: Board) -> tuple[Pocket, ...]:
    """Cut a pocket at each port whose line reaches the edge. It gives way to the vias and bends, which do not move."""
    vias = board.ground_vias
    centres = shapely.points(np.array([(via.x, via.y) for via in vias]).reshape(-1, 2))
    rings = shapely.STRtree(shapely.buffer(centres, [via.drill / 2 + ANNULAR_RING + 0.005 for via in vias]))
    copper, plies = shapely.union_all([signal.polygon for signal in board.signals]), sizing.buildup.plies
    milled = []
    for port in _edge_ports(layout, board):
        level = layout.traces[port.line].level
        depth = sum(ply.thickness for ply in plies[: plies.index(sizing.buildup.signal(level))])
        if area := _largest_pocket(port, board.outline, rings, copper):
            milled.append(Pocket(port.number, area, level, round(depth, 6)))
    return tuple(milled)


def _edge_ports(layout: Layout, board: Board) -> list[Port]:
    return [port for port in layout.ports if all(launch.port != port.number for launch in board.launches)]


def _largest_pocket(port: Port, box: Polygon, rings: shapely.STRtree, copper: shapely.Geometry) -> Polygon | None:
    edge = to_edge(port, box)
    others = shapely.difference(copper, strip(port, edge - 2 * _POCKET_LENGTHS[0], edge + 1, port.width + 2e-3))
    widest = rounded_up(max(port.width + 2 * _BESIDE, _POCKET_WIDTH), 0.1)
    for length in _POCKET_LENGTHS:
        for width in np.round(np.arange(widest, port.width, -0.05), 3).tolist():
            area = strip(port, edge - length, edge + _CUTTER, width)
            cleared = area.buffer(POCKET_CLEARANCE, join_style="mitre")
            if not len(rings.query(cleared, "intersects")) and not cleared.intersects(others):
                radius = min(_CUTTER / 2, 0.49 * width)
                return one_piece(area.buffer(-radius, join_style="mitre").buffer(radius, quad_segs=6) & box)
    return None


def pocket_notes(layout: Layout, board: Board, units: str) -> list[str]:
    """Name the ports at which a connector's tab may not fit its pocket."""
    widths = {pocket.port: pocket.size(layout.ports[pocket.port - 1])[1] for pocket in board.pockets}
    tight = [str(port.number) for port in _edge_ports(layout, board) if widths.get(port.number, 0.0) < _CUTTER - 1e-6]
    if not tight:
        return []
    return [
        f"At {'ports' if len(tight) > 1 else 'port'} {', '.join(tight)}, the fence or a bend leaves less than "
        f"{length_number(_CUTTER, units)} {units} for the pocket, which is too narrow for most cutters and tabs. "
        "Use a `connector`."
    ]
