"""A label as polygons, since Gerber has no text."""

from functools import reduce

import numpy as np
import shapely
from matplotlib.textpath import TextPath
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from synth.formats.picture.typeface import drawable, font, style
from synth.formats.text import has_ascii_form, name_warnings, one_line, transliterated
from synth.geometry.board.board import Label

_EM, _CAPITAL = 40, 0.729  # the size at which curves are flattened, and the font's capitals in ems
_SCRIPTS = 0x530  # below this code lie Latin, Greek and Cyrillic, which KiCad's font has too


def legend_text(text: str) -> str:
    """Return what is printed on the board. A character with no glyph and no ASCII form is left out."""
    kept = (c for c in one_line(text) if _printable(c) or has_ascii_form(c))
    return one_line("".join(c if _printable(c) else transliterated(c) for c in kept))


def legend_warnings(name: str, where: str) -> list[str]:
    """Warn if the legend leaves some of the name out."""
    return name_warnings(name, _printable, where, "leaves that out")


def _printable(character: str) -> bool:
    return ord(character) < _SCRIPTS and drawable(character)


def lettering(label: Label) -> BaseGeometry:
    """Outline a label in bold, so that its strokes are a quarter of its height, and narrow it if it would not fit."""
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
    y_scale = label.height / (_EM * _CAPITAL)
    x_scale = min(y_scale, label.width / (right - left))
    shift = label.x - x_scale * (left + right) / 2, label.y - label.height / 2
    return affinity.affine_transform(ink, [x_scale, 0, 0, y_scale, *shift]).simplify(0.002)
