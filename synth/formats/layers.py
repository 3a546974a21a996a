"""The layers and names that the geometry writers share."""

from dataclasses import replace
from typing import NamedTuple

from shapely import Polygon

from synth.catalog.buildup import Ply
from synth.geometry.board.board import Board, Disc, Face, Shape
from synth.geometry.layout import Port

PORTS = (30, "PORTS")


class Layer(NamedTuple):
    """The number is GDS's and the name is DXF's."""

    number: int
    name: str
    shapes: list[Shape]


def layers(board: Board) -> list[Layer]:
    """Every layer of shapes, at finished size. No shape has a hole: a slot in the outline is a second polygon."""
    outline = [Polygon(ring) for ring in (board.outline.exterior, *board.outline.interiors)]
    led = [at for at in board.launches if at.wedged]
    further = [
        Layer(14, "FAR_ANTIPADS", [Disc(at.x, at.y, at.antipads[1]) for at in led]),
        Layer(15, "TOP_PADS", [Disc(at.x, at.y, at.pads[0]) for at in led]),
        Layer(16, "BOTTOM_PADS", [Disc(at.x, at.y, at.pads[2]) for at in led]),
        Layer(21, "POCKETS", [one.polygon for one in board.pockets if one.level == 0]),
        Layer(22, "POCKETS2", [one.polygon for one in board.pockets if one.level == 1]),
    ]
    return [
        Layer(1, "SIGNAL", [signal.polygon for signal in board.signals if signal.level == 0]),
        Layer(2, "SIGNAL2", [signal.polygon for signal in board.signals if signal.level == 1]),
        Layer(3, "GROUND", []),  # the boards that are built here have no ground copper on a signal layer
        Layer(10, "VIAS", [Disc(via.x, via.y, via.drill) for via in board.ground_vias]),
        Layer(11, "SIGNAL_VIAS", [Disc(at.x, at.y, at.drill) for at in board.launches]),
        Layer(12, "HOLES", [*board.unplated]),
        Layer(13, "ANTIPADS", [Disc(at.x, at.y, at.antipad) for at in board.launches]),
        Layer(20, "OUTLINE", [*outline]),
        Layer(40, "COUPON", [signal.polygon for signal in board.conductors[len(board.signals) :]]),
        *(layer for layer in further if layer.shapes),
    ]


def port_label(port: Port) -> str:
    """The text at a port's reference plane."""
    return f"{port.number} {port.role}"


def net_names(board: Board) -> list[str]:
    """One for each of the board's conductors."""
    lines = ["COUPLED1", "MAIN", "COUPLED2"][: len(board.signals)]
    return [*lines, "COUPON", *(f"TRL_{one.name}" for one in board.standards)] if board.coupon else lines


def ground_layers(board: Board) -> dict[Ply, Face]:
    """The planes and the poured layers, from the top down, each with its openings and pads."""
    copper = board.buildup.copper
    faces = {copper[0]: board.top, copper[-1]: board.bottom}

    def inner(ply: Ply) -> Face:
        milled = [one.opening for one in board.pockets if ply.number < board.buildup.signal(one.level).number]
        return replace(board.inner, openings=(*board.inner.openings, *milled))

    return {ply: faces.get(ply) or inner(ply) for ply in copper if ply.kind in ("plane", "poured")}


def piece_at(board: Board, y: float) -> int:
    """The index in `board.planes` of the piece at this y: 0 for the board, and 1 for the coupon below it."""
    return int(len(board.planes) > 1 and y < board.planes[0].bounds[1])


def ground_net(board: Board, piece: int, ply: Ply) -> str:
    """No copper joins the coupon's ground to the board's. On a piece with no ground via, none joins its layers."""
    name = "COUPON_GND" if piece else "GND"
    if ply.number == 1 or any(piece_at(board, via.y) == piece for via in board.ground_vias):
        return name
    return f"{name}_{'BOTTOM' if ply == board.buildup.copper[-1] else board.buildup.name(ply).upper()}"
