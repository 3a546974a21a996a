"""Internal. The layers and names that the geometry writers share."""

from typing import NamedTuple

from shapely import Polygon

from synth.board.model import Board, Disc, Shape
from synth.layout.copper import Port

PORTS = (30, "PORTS")


class Layer(NamedTuple):
    """The number is GDS's and the name is DXF's."""

    number: int
    name: str
    shapes: list[Shape]


def layers(board: Board) -> list[Layer]:
    """Every layer of shapes, at finished size. No shape has a hole: a slot in the outline is a second polygon."""
    outline = [Polygon(ring) for ring in (board.outline.exterior, *board.outline.interiors)]
    return [
        Layer(1, "SIGNAL", [signal.polygon for signal in board.signals if signal.level == 0]),
        Layer(2, "SIGNAL2", [signal.polygon for signal in board.signals if signal.level == 1]),
        Layer(3, "GROUND", []),  # the boards that are built here have no ground copper on a signal layer
        Layer(10, "VIAS", [Disc(via.x, via.y, via.drill) for via in board.ground_vias]),
        Layer(11, "SIGNAL_VIAS", [Disc(at.x, at.y, at.drill) for at in board.launches]),
        Layer(12, "HOLES", [*board.holes]),
        Layer(13, "ANTIPADS", [Disc(at.x, at.y, at.antipad) for at in board.launches]),
        Layer(20, "OUTLINE", [*outline]),
        Layer(40, "COUPON", [board.coupon.polygon] if board.coupon else []),
    ]


def port_label(port: Port) -> str:
    """The text at a port's reference plane."""
    return f"{port.number} {port.role}"


def net_names(board: Board) -> list[str]:
    """One for each of the board's conductors."""
    lines = ["COUPLED1", "MAIN", "COUPLED2"][: len(board.signals)]
    return [*lines, "COUPON"] if board.coupon else lines
