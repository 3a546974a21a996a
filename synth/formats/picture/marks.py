"""What can be drawn on a sheet, in mm from its top left corner."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from synth.core.constants import Real
from synth.geometry.layout import Point

Align = Literal["left", "center", "right"]
Circle = tuple[float, float, float]  # x, y and diameter

POINT = 25.4 / 72  # mm
DASHES = (10, 3, 2, 3)  # in the line's own weights
FAMILIES = ("DejaVu Sans", "Verdana", "Arial")  # the first ships with matplotlib, so every machine gives the same bytes


class Shape(NamedTuple):
    """Lines, closed rings and circles of one look. A colour is `none`, a name, `#rrggbb` or `#rrggbbaa`."""

    fill: str
    edge: str
    weight: float = 0.5  # points
    dashed: bool = False
    lines: Sequence[Real] = ()
    rings: Sequence[Real] = ()  # a hole's runs against its outline's
    circles: Sequence[Circle] = ()


class Text(NamedTuple):
    """One line of text, placed by its baseline."""

    point: Point
    text: str
    align: Align
    size: float  # points
    colour: str
    bold: bool
    upright: bool  # it reads upward
