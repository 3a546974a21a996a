"""The layers and names that the geometry writers share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from shapely import Polygon

from synth.catalog.buildup import Ply
from synth.geometry.board.board import Board, Disc, Face, Shape
from synth.geometry.layout import Point, Port

PORTS = (30, "PORTS")


class Layer(NamedTuple):
    """A layer of shapes, with its number in GDS and its name in DXF."""

    number: int
    name: str
    shapes: list[Shape]


def layers(board: Board) -> list[Layer]:
    """List the layers at finished size. No shape has a hole: a slot in the outline is a second polygon."""
    outline = [Polygon(ring) for ring in (board.outline.exterior, *board.outline.interiors)]
    wedged = [launch for launch in board.launches if launch.wedged]
    tracks = [launch.on_top for launch in board.launches if launch.on_top]
    optional = [
        Layer(14, "FAR_ANTIPADS", [Disc(launch.x, launch.y, launch.antipads[1]) for launch in wedged]),
        Layer(15, "TOP_PADS", [Disc(launch.x, launch.y, launch.pads[0]) for launch in wedged]),
        Layer(16, "BOTTOM_PADS", [Disc(launch.x, launch.y, launch.pads[2]) for launch in wedged]),
        Layer(17, "TOP_TRACKS", [track.copper for track in tracks]),
        Layer(18, "TOP_SLOTS", [track.opening for track in tracks]),
        Layer(19, "CUTOUTS", [cutout for track in tracks for cutout in track.cutouts]),
        Layer(21, "POCKETS", [pocket.polygon for pocket in board.pockets if pocket.level == 0]),
        Layer(22, "POCKETS2", [pocket.polygon for pocket in board.pockets if pocket.level == 1]),
    ]
    return [
        Layer(1, "SIGNAL", [signal.polygon for signal in board.signals if signal.level == 0]),
        Layer(2, "SIGNAL2", [signal.polygon for signal in board.signals if signal.level == 1]),
        Layer(3, "GROUND", []),  # the boards that are built here have no ground copper on a signal layer
        Layer(10, "VIAS", [Disc(via.x, via.y, via.drill) for via in board.ground_vias]),
        Layer(11, "SIGNAL_VIAS", [Disc(launch.x, launch.y, launch.drill) for launch in board.launches]),
        Layer(12, "HOLES", [*board.unplated]),
        Layer(13, "ANTIPADS", [Disc(launch.x, launch.y, launch.antipad) for launch in board.launches]),
        Layer(20, "OUTLINE", [*outline]),
        Layer(40, "COUPON", [signal.polygon for signal in board.conductors[len(board.signals) :]]),
        *(layer for layer in optional if layer.shapes),
    ]


def port_labels(board: Board, ports: Sequence[Port]) -> list[tuple[str, Point]]:
    """Return each port's text and its place, which is where the S-parameters are referred to.

    That is the place of its connector on a board with connectors, and else the end of the coupler's own line.
    """
    centres = {lead.port.number: lead.mouth for lead in board.leads}
    return [(f"{port.number} {port.role}", centres.get(port.number, (port.x, port.y))) for port in ports]


def net_names(board: Board) -> list[str]:
    """Name the net of each of the board's conductors."""
    lines = ["COUPLED1", "MAIN", "COUPLED2"][: len(board.signals)]
    return [*lines, "COUPON", *(f"TRL_{standard.name}" for standard in board.standards)] if board.coupon else lines


def ground_layers(board: Board) -> dict[Ply, Face]:
    """Return the planes and the poured layers, from the top down, each with its openings and pads."""
    copper = board.buildup.copper
    faces = {copper[0]: board.top, copper[-1]: board.bottom}

    def inner(ply: Ply) -> Face:
        milled = [pocket.opening for pocket in board.pockets if ply.number < board.buildup.signal(pocket.level).number]
        return replace(board.inner, openings=(*board.inner.openings, *milled))

    return {ply: faces.get(ply) or inner(ply) for ply in copper if ply.kind in ("plane", "poured")}


def piece_at(board: Board, y: float) -> int:
    """Return the index in `board.planes` of the piece at this y: 0 for the board, and 1 for the coupon below it."""
    return int(len(board.planes) > 1 and y < board.planes[0].bounds[1])


def ground_net(board: Board, piece: int, ply: Ply) -> str:
    """Name a ground layer's net.

    No copper joins the coupon's ground to the board's. On a piece with no ground via, none joins its layers.
    """
    name = "COUPON_GND" if piece else "GND"
    if ply.number == 1 or any(piece_at(board, via.y) == piece for via in board.ground_vias):
        return name
    return f"{name}_{'BOTTOM' if ply == board.buildup.copper[-1] else board.buildup.name(ply).upper()}"
