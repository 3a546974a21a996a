"""The legend: each text goes to the nearest place that is free."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from synth.geometry.board.board import Label, Shape, polygon_of
from synth.geometry.layout import Point, Port, role_name
from synth.geometry.via import Via

HEIGHT = 1.2
_ROLES = {"input": "IN", "through": "THRU", "coupled": "CPL", "isolated": "ISO", "forward": "FWD", "reflected": "REF"}
_ADVANCE = 1.0  # of a character, in heights
_LONGEST = 48
_SPANS = (8.0, 24.0, 72.0)  # mm: how far from its wanted place a label is tried, in turn

Text = tuple[str, Point]  # and where it is wanted


def role(port: Port, ports: Sequence[Port]) -> str:
    """Abbreviate a port's role to a few capitals."""
    return _ROLES[role_name(port, ports)]


def place(
    texts: Sequence[Text], piece: Polygon, exposed: Sequence[Shape], vias: Sequence[Via], stay_close: bool = False
) -> list[Label]:
    """Place labels on the piece: off exposed copper and each other, and off the vias where that is near enough.

    With `stay_close`, a label stays within 2 mm of its place if it can, since it names the part beside it.
    """
    inner = piece.buffer(-1.0, join_style="mitre")
    left, _, right, _ = inner.bounds
    taken = [polygon_of(shape).envelope for shape in exposed]
    holes = shapely.STRtree(np.asarray(shapely.points(np.array([(via.x, via.y) for via in vias]).reshape(-1, 2))))
    margin = 0.3 + max((via.drill / 2 for via in vias), default=0)
    labels = []
    for full_text, (x, y) in texts:
        text = full_text.strip()[: min(_LONGEST, int((right - left) / (_ADVANCE * HEIGHT)) - 1)]
        width = len(text) * _ADVANCE * HEIGHT
        for span in (2.0, *_SPANS) if stay_close else _SPANS:
            dx, dy = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-span, span, 17)] * 2))
            half_x, half_y = width / 2 + margin, HEIGHT / 2 + margin
            boxes = shapely.box(x + dx - half_x, y + dy - half_y, x + dx + half_x, y + dy + half_y)
            fits = shapely.contains(inner.buffer(margin, join_style="mitre"), boxes)
            fits[shapely.STRtree(taken).query(boxes)[0]] = False
            if text and fits.any():
                covered = np.bincount(holes.query(boxes)[0], minlength=len(boxes))
                best = int(np.argmin(np.where(fits, np.hypot(dx, dy) + 3.0 * np.minimum(covered, 2), np.inf)))
                labels.append(Label(text, round(x + float(dx[best]), 3), round(y + float(dy[best]), 3), HEIGHT, width))
                taken.append(boxes[best])
                break
    return labels
