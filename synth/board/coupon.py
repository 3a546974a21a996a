"""The impedance coupon: a length of the main line's feed, on a strip that is cut off the board at two tabs."""

from dataclasses import dataclass, replace

import shapely
from shapely import Polygon

from synth.board.labels import Text
from synth.board.launch import joined, launch_at
from synth.board.model import Launch, Signal, Standard
from synth.board.sizes import CONNECTOR, Sizing, rounded_up
from synth.layout.copper import Port

SLOT = 2.4  # for a common router bit
SHORTEST = 50.0  # of the line
_TAB = 1.5


@dataclass(frozen=True)
class Coupon:
    """The strip, with a vertical launch at each end of its line for a probe or a connector."""

    piece: Polygon
    tabs: tuple[Polygon, ...]
    signal: Signal
    launches: tuple[Launch, ...]
    texts: tuple[Text, ...]
    standards: tuple[Standard, ...] = ()


def half_length(sizing: Sizing) -> float:
    """Of the line: long enough for a reflectometer to find a flat stretch between the launches."""
    return min(max(10 * sizing.wavelength, SHORTEST / 2), SHORTEST)


def title(feed: Port) -> str:
    """The line's legend."""
    return f"COUPON {feed.impedance:.4g} OHM"


def tabs_of(box: Polygon) -> tuple[Polygon, ...]:
    """Across the slot, at the board's lower corners."""
    left, bottom, right, _ = box.bounds
    return tuple(shapely.box(at, bottom - SLOT - 1, at + _TAB, bottom + 1) for at in (left, right - _TAB))


def coupon_below(sizing: Sizing, box: Polygon, feed: Port, level: int, index: int) -> Coupon:
    """The coupon for a feed, along the board's lower edge. `index` is its line's among the board's conductors."""
    _, bottom, right, _ = box.bounds
    half = half_length(sizing)
    trial = launch_at(sizing, replace(feed, number=0, x=half, y=0.0, angle=0.0), level)
    row = 1.1 * sizing.closest + sizing.inset
    margin = max(trial.radius + 1.1 * sizing.closest + row, feed.width / 2 + sizing.setback + row, CONNECTOR)
    x, margin = max(right, rounded_up(trial.x + margin, 0.5)), rounded_up(margin, 0.5)
    y = bottom - SLOT - margin
    line = shapely.box(-half, y - feed.width / 2, half, y + feed.width / 2)
    launches = []
    for end, angle in ((-half, 180.0), (half, 0.0)):
        port = replace(feed, number=0, line=index, x=end, y=y, angle=angle)
        launches.append(launch_at(sizing, port, level))
        line = joined(line, port, launches[-1])
    piece = shapely.box(-x, y - margin, x, y + margin)
    return Coupon(piece, tabs_of(box), Signal(line, level), tuple(launches), ((title(feed), (0.0, piece.centroid.y)),))
