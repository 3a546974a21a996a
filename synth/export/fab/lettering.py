"""A label as polygons, since Gerber has no text."""

from functools import reduce

import numpy as np
import shapely
from matplotlib.textpath import TextPath
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from synth.board.model import Label
from synth.export.picture.sheet import font, style
from synth.export.text import ascii_line

_EM, _CAPITAL = 40, 0.729  # the size at which curves are flattened, and the font's capitals in ems


def lettering(label: Label) -> BaseGeometry:
    """Bold, so that its strokes are a quarter of its height, and narrowed if it would not fit."""
    text = ascii_line(label.text)
    if not text:
        return shapely.Polygon()
    with style():
        contours = [np.array(contour) for contour in TextPath((0, 0), text, _EM, font(bold=True)).to_polygons()]
    rings: list[BaseGeometry] = [shapely.Polygon(contour).buffer(0) for contour in contours if len(contour) > 3]
    ink = reduce(shapely.symmetric_difference, rings)
    left, _, right, _ = ink.bounds
    up = label.height / (_EM * _CAPITAL)
    along = min(up, label.width / (right - left))
    shift = label.x - along * (left + right) / 2, label.y - label.height / 2
    return affinity.affine_transform(ink, [along, 0, 0, up, *shift]).simplify(0.002)
