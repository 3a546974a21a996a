"""Where the strips of a cross-section lie. It needs no shapely, so the line calculator starts quickly."""

from collections.abc import Sequence
from typing import NamedTuple


class Strip(NamedTuple):
    """A line's cross-section: from `low` to `high` across the board, on a signal level."""

    low: float
    high: float
    level: int = 0


def arrange(widths: Sequence[float], gaps: Sequence[float], levels: Sequence[int] = (0, 0, 0)) -> tuple[Strip, ...]:
    """Lay the lines out from +y down, with the second centred on zero.

    A gap is from edge to edge on one level, and from centre to centre between two.
    """
    centres = [0.0]
    for i, gap in enumerate(gaps):
        half_widths = (widths[i] + widths[i + 1]) / 2 if levels[i] == levels[i + 1] else 0.0
        centres.append(centres[-1] - gap - half_widths)
    shift = centres[1] if gaps else 0.0
    lines = zip(centres, widths, levels, strict=False)
    return tuple(Strip(y - shift - width / 2, y - shift + width / 2, level) for y, width, level in lines)
