"""A label as polygons, since Gerber has no text."""

from functools import reduce

import numpy as np
import shapely
from matplotlib.textpath import TextPath
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from synth.formats.picture.sheet import drawable, font, style
from synth.formats.text import has_ascii_form, name_warnings, one_line, transliterated
from synth.geometry.board.board import Label

_EM, _CAPITAL = 40, 0.729  # the size at which curves are flattened, and the font's capitals in ems
_SCRIPTS = 0x530  # below this code lie Latin, Greek and Cyrillic, which KiCad's font has too


def legend_text(text: str) -> str:
    """What is printed on the board. A character that cannot be printed or spelt out is left out."""
    kept = (c for c in one_line(text) if _printable(c) or has_ascii_form(c))
    return one_line("".join(c if _printable(c) else transliterated(c) for c in kept))


def legend_warnings(name: str, where: str) -> list[str]:
    """A warning if the legend leaves some of the name out."""
    return name_warnings(name, _printable, where, "leaves that out")


def _printable(character: str) -> bool:
    return ord(character) < _SCRIPTS and drawable(character)


def lettering(label: Label) -> BaseGeometry:
    """Bold, so that its strokes are a quarter of its height, and narrowed if it would not fit."""
    text = legend_text(label.text)
    if not text:
        return shapely.Polygon()
    with style():
        contours = [np.array(contour) for contour in TextPath((0, 0), text, _EM, font(bold=True)).to_polygons()]
    rings: list[BaseGeometry] = [shapely.Polygon(contour).buffer(0) for contour in contours if len(contour) > 3]
    if not rings:
        return shapely.Polygon()
    ink = reduce(shapely.symmetric_difference, rings)
    left, _, right, _ = ink.bounds
    up = label.height / (_EM * _CAPITAL)
    along = min(up, label.width / (right - left))
    shift = label.x - along * (left + right) / 2, label.y - label.height / 2
    return affinity.affine_transform(ink, [along, 0, 0, up, *shift]).simplify(0.002)
