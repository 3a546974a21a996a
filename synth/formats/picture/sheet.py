"""A sheet of paper to draw on, in mm from its top left corner. The only user of matplotlib's drawing."""

import io
import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, Literal

import matplotlib
import numpy as np
import shapely
from matplotlib import ft2font
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from synth.core.process_settings import SETTINGS_LOCK
from synth.formats.text import one_line, transliterated
from synth.geometry.layout import Point

Format = Literal["svg", "png", "pdf"]
Align = Literal["left", "center", "right"]

INK, GREY, RULE, ACCENT = "#1c2330", "#5d6675", "#b4bac4", "#14509e"
POINT = 25.4 / 72  # mm
SIZE = 7.5  # points, of ordinary text
LEADING = 3.9  # mm, between its lines
_FAMILY = "DejaVu Sans"  # ships with matplotlib, so that every machine gives the same bytes
# matplotlib 3.10 moved this flag into an enumeration.
_NO_HINTING = ft2font.LoadFlags.NO_HINTING if hasattr(ft2font, "LoadFlags") else vars(ft2font)["LOAD_NO_HINTING"]
_STYLE: dict[Any, Any] = {
    "font.family": ["sans-serif"],
    "font.sans-serif": [_FAMILY, "Verdana", "Arial"],
    "text.parse_math": False,  # a name may hold `$`
    "svg.fonttype": "none",
    "svg.hashsalt": "synth-coupler",
    "pdf.fonttype": 42,
}
_NOT_STYLE = ("backend", "interactive")
_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": "synth-coupler", "Producer": None},
}


@contextmanager
def style() -> Iterator[None]:
    """Draw with our settings, whatever the caller's are, and in one thread at a time. All use of matplotlib needs it.

    `rc_context` would also undo whatever another of the caller's threads sets meanwhile. `_get` and `_set` are stable,
    by matplotlib's manual, and do not warn of a deprecated setting.
    """
    settings: Any = matplotlib.rcParams
    with SETTINGS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        ours = {key: value for key, value in matplotlib.rcParamsDefault.items() if key not in _NOT_STYLE} | _STYLE
        callers = {key: settings._get(key) for key in ours if settings._get(key) != ours[key]}
        try:
            for key in callers:
                settings._set(key, ours[key])
            yield
        finally:
            for key, value in callers.items():
                settings._set(key, value)


def font(bold: bool) -> FontProperties:
    """Return the one typeface."""
    return FontProperties(family=_FAMILY, style="normal", weight="bold" if bold else "normal", stretch="normal")


@cache
def _advance(character: str, bold: bool) -> float | None:
    """Return a character's width in ems, or None if the font lacks it."""
    with style():
        face = get_font(findfont(font(bold)))
        if not face.get_char_index(ord(character)):
            return None
        face.set_size(72, 72)
        return face.load_char(ord(character), _NO_HINTING).linearHoriAdvance / 65536 / 72


def drawable(character: str, bold: bool = True) -> bool:
    """Tell whether the font has a character. A right-to-left script would come out backward and unjoined."""
    return _advance(character, bold) is not None and unicodedata.bidirectional(character) not in ("R", "AL")


def _spelt_for_font(text: str, bold: bool) -> str:
    """Spell in ASCII each character that the font lacks."""
    return "".join(c if drawable(c, bold) else transliterated(c) for c in text)


def text_width(text: str, size: float = SIZE, bold: bool = False) -> float:
    """Return a text's width in mm."""
    return size * POINT * sum(_advance(character, bold) or 1.0 for character in text)


def shortened(text: str, width: float, size: float = SIZE, bold: bool = False, any_font: bool = False) -> str:
    """Put a user's text on one line, cut to fit. Unless `any_font`, first spell out what our font lacks."""
    line = one_line(text) if any_font else _spelt_for_font(one_line(text), bold)
    if text_width(line, size, bold) <= width:
        return line
    while line and text_width(line + "…", size, bold) > width:
        line = line[:-1]
    return line + "…"


class Sheet:
    """A page whose marks are kept in the order in which they are made, and whose height is given last."""

    def __init__(self, width: float) -> None:
        self.width = width
        self._paths: list[tuple[Path, str, str, float, bool]] = []
        self._texts: list[tuple[Point, str, dict[str, Any]]] = []

    def line(self, points: Sequence[Point], colour: str = INK, weight: float = 0.5, dashed: bool = False) -> None:
        """Draw an open line, `weight` points thick."""
        self._paths.append((Path(np.array(points)), "none", colour, weight, dashed))

    def area(self, area: BaseGeometry, fill: str = "none", edge: str = "none", weight: float = 0.5) -> None:
        """Draw polygons, with their holes."""
        parts = [orient(part) for part in shapely.get_parts(area) if isinstance(part, shapely.Polygon) and part.area]
        rings = [Path(np.array(ring.coords), closed=True) for ring in shapely.get_rings(parts)] if parts else []
        if rings:
            self._paths.append((Path.make_compound_path(*rings), fill, edge, weight, False))

    def discs(self, discs: Sequence[tuple[float, float, float]], fill: str = "none", edge: str = "none") -> None:
        """Draw circles, each given by its centre and diameter."""
        if discs:
            circles = [Path.circle((x, y), diameter / 2) for x, y, diameter in discs]
            self._paths.append((Path.make_compound_path(*circles), fill, edge, 0.5, False))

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
        look = {"ha": align, "size": size, "color": colour, "weight": "bold" if bold else "normal"}
        self._texts.append((place, text, look | {"rotation": 90 if upright else 0, "rotation_mode": "anchor"}))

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
        with style():
            figure = Figure((self.width / 25.4, height / 25.4), facecolor="white")
            axes = figure.add_axes((0, 0, 1, 1), xlim=(0, self.width), ylim=(height, 0))
            axes.set_axis_off()
            for path, fill, edge, weight, dashed in self._paths:
                marks = PathCollection([path], facecolors=fill, edgecolors=edge, linewidths=weight, zorder=1)
                marks.set(transform=axes.transData, offset_transform=IdentityTransform(), clip_on=False, snap=False)
                marks.set_linestyle((0, (10, 3, 2, 3)) if dashed else "solid")
                axes.add_collection(marks, autolim=False)
            for (x, y), text, look in self._texts:
                # An SVG's viewer has fonts of its own; the other formats have only ours.
                shown = text if kind == "svg" else _spelt_for_font(text, look["weight"] == "bold")
                axes.text(x, y, shown, va="baseline", **look)
            stream = io.BytesIO()
            figure.savefig(stream, format=kind, dpi=170, metadata=_METADATA[kind])
        return stream.getvalue()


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
