"""A sheet of paper to draw on, in mm from its top left corner."""

import math
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from synth.core.process_settings import SETTINGS_LOCK
from synth.formats.picture import svg
from synth.formats.picture.marks import POINT, Align, Circle, Shape, Text
from synth.formats.picture.typeface import SIZE, text_width
from synth.geometry.layout import Point

Format = Literal["svg", "png", "pdf"]

INK, GREY, RULE, ACCENT = "#1c2330", "#5d6675", "#b4bac4", "#14509e"
LEADING = 3.9  # mm, between lines of ordinary text


class Sheet:
    """A page whose marks are kept in the order in which they are made, and whose height is given last."""

    def __init__(self, width: float) -> None:
        self.width = width
        self._shapes: list[Shape] = []
        self._texts: list[Text] = []

    def line(self, points: Sequence[Point], colour: str = INK, weight: float = 0.5, dashed: bool = False) -> None:
        """Draw an open line, `weight` points thick."""
        self._shapes.append(Shape("none", colour, weight, dashed, lines=[np.array(points)]))

    def area(self, area: BaseGeometry, fill: str = "none", edge: str = "none", weight: float = 0.5) -> None:
        """Draw polygons, with their holes."""
        parts = [orient(part) for part in shapely.get_parts(area) if isinstance(part, shapely.Polygon) and part.area]
        if parts:
            rings = list(map(shapely.get_coordinates, shapely.get_rings(parts)))
            self._shapes.append(Shape(fill, edge, weight, rings=rings))

    def discs(self, discs: Sequence[Circle], fill: str = "none", edge: str = "none") -> None:
        """Draw circles, each given by its centre and diameter."""
        if discs:
            self._shapes.append(Shape(fill, edge, circles=discs))

    def text(
        self,
        point: Point,
        text: str,
        align: Align = "left",
        size: float = SIZE,
        colour: str = INK,
        bold: bool = False,
        upright: bool = False,
    ) -> None:
        """Write one line, with the middle of its capitals at the point. `upright` text reads upward."""
        drop = 0.36 * size * POINT
        place = (point[0] + drop, point[1]) if upright else (point[0], point[1] + drop)
        self._texts.append(Text(place, text, align, size, colour, bold, upright))

    def arrow(self, tip: Point, toward: Point, colour: str = ACCENT) -> None:
        """Draw an arrowhead whose tail lies toward another point."""
        angle = math.atan2(toward[1] - tip[1], toward[0] - tip[0])
        tails = [(tip[0] + 1.5 * math.cos(a), tip[1] + 1.5 * math.sin(a)) for a in (angle - 0.24, angle + 0.24)]
        self.area(shapely.Polygon([tip, *tails]), colour)

    def span(self, a: Point, b: Point) -> None:
        """Draw a dimension line, with arrows where they fit and ticks where they do not."""
        self.line([a, b], ACCENT)
        for end, far_end in ((a, b), (b, a)):
            if math.dist(a, b) > 3.6:
                self.arrow(end, far_end)
            else:
                self.line([(end[0] - 0.5, end[1] + 0.5), (end[0] + 0.5, end[1] - 0.5)], ACCENT)

    def heading(self, x: float, y: float, text: str) -> float:
        """Write a view's or a table's title, and return the y below it."""
        self.text((x, y + 2), text, size=8.5, bold=True)
        return y + 5.5

    def paragraph(self, x: float, y: float, width: float, text: str, mark: str = "", colour: str = INK) -> float:
        """Write wrapped text, hanging from any number or bullet, and return the y below it."""
        indent = (3.0 if len(mark) == 1 else 5.5) if mark else 0.0
        if mark:
            self.text((x, y + LEADING / 2), mark, colour=colour)
        lines = [""]
        for word in re.findall(r"[^ \n]+", text):  # a no-break space holds its words together
            if lines[-1] and text_width(f"{lines[-1]} {word}") > width - indent:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".lstrip()
        for i, line in enumerate(lines):
            self.text((x + indent, y + (i + 0.5) * LEADING), line, colour=colour)
        return y + len(lines) * LEADING

    def table(self, x: float, y: float, rows: Sequence[Sequence[str]], align: str) -> float:
        """Write rows under their headings, aligned by a `<` or `>` for each column, and return the y below them."""
        widths = column_widths(rows)
        for i, row in enumerate(rows):
            left = x
            for cell, side, width in zip(row, align, widths, strict=False):
                point = (left if side == "<" else left + width - 3.5, y + (i + 0.5) * LEADING + (0.8 if i else 0))
                if cell:
                    self.text(point, cell, "left" if side == "<" else "right", colour=INK if i else GREY)
                left += width
        self.line([(x, y + LEADING + 0.2), (x + sum(widths) - 3.5, y + LEADING + 0.2)], RULE)
        return y + len(rows) * LEADING + 0.8

    def render(self, height: float, kind: Format) -> bytes:
        """Return the file, the same on every run."""
        if kind == "svg":
            return svg.render(self._shapes, self._texts, self.width, height)
        with SETTINGS_LOCK:
            from synth.formats.picture import painted  # slow to import

        return painted.render(self._shapes, self._texts, self.width, height, kind)


def column_widths(rows: Sequence[Sequence[str]]) -> list[float]:
    """Return the widths of a table's columns, each with the space after it."""
    return [max(map(text_width, column)) + 3.5 for column in zip(*rows, strict=True)]


def spaced_apart(wanted: Sequence[float], pitch: float) -> list[float]:
    """Move ascending places as little as possible, so that all are `pitch` apart."""
    groups: list[list[float]] = []  # of places less their share of the pitch; each group moves as one
    for i, place in enumerate(wanted):
        groups.append([place - i * pitch])
        while len(groups) > 1 and np.mean(groups[-2]) > np.mean(groups[-1]):
            groups[-2:] = [groups[-2] + groups[-1]]
    starts = [float(np.mean(group)) for group in groups for _ in group]
    return [start + i * pitch for i, start in enumerate(starts)]
