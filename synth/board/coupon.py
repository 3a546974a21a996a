"""The impedance coupon: a length of the main line's feed, on a strip that is cut off the board at two tabs."""

from dataclasses import dataclass, replace

import shapely
from shapely import Polygon

from synth.board.launch import joined, launch_at
from synth.board.model import Launch, Signal
from synth.board.sizes import CONNECTOR, Sizes, rounded_up
from synth.layout.copper import Port
from synth.spec.model import Spec

_SLOT = 2.4  # for a common router bit
_TAB = 1.5


@dataclass(frozen=True)
class Coupon:
    """The strip, with a vertical launch at each end of its line for a probe or a connector."""

    piece: Polygon
    tabs: tuple[Polygon, ...]
    signal: Signal
    launches: tuple[Launch, ...]


def coupon_below(spec: Spec, sizes: Sizes, box: Polygon, feed: Port, level: int) -> Coupon:
    """The coupon for a feed, along the board's lower edge."""
    left, bottom, right, _ = box.bounds
    # Long enough for a reflectometer to find a flat stretch between the launches.
    half = min(max(10 * sizes.wavelength, 25.0), 50.0)
    trial = launch_at(spec, sizes, replace(feed, x=half, y=0.0, angle=0.0), level)
    row = 1.1 * sizes.closest + sizes.inset
    room = max(trial.radius + 1.1 * sizes.closest + row, feed.width / 2 + sizes.reach + row, CONNECTOR)
    x, room = max(right, rounded_up(trial.x + room, 0.5)), rounded_up(room, 0.5)
    y = bottom - _SLOT - room
    line = shapely.box(-half, y - feed.width / 2, half, y + feed.width / 2)
    launches = []
    for end, angle in ((-half, 180.0), (half, 0.0)):
        port = replace(feed, number=0, x=end, y=y, angle=angle)
        launches.append(launch_at(spec, sizes, port, level))
        line = joined(line, port, launches[-1])
    tabs = tuple(shapely.box(at, bottom - _SLOT - 1, at + _TAB, bottom + 1) for at in (left, right - _TAB))
    return Coupon(shapely.box(-x, y - room, x, y + room), tabs, Signal(line, level), tuple(launches))
