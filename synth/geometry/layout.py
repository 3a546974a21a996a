"""The drawn coupler from port to port, which the solvers solve and the board is built round."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, cast

import numpy as np
import shapely
from shapely import Polygon

from synth.geometry.spine import Spine
from synth.geometry.via import Via

Point = tuple[float, float]
Rib = tuple[Point, Point]
Role = Literal["input", "through", "coupled", "isolated"]


def circle(x: float, y: float, diameter: float) -> Polygon:
    """Return a polygon within 0.5 µm of the circle, with a vertex on each axis."""
    radius = diameter / 2
    count = 4 * max(4, math.ceil(math.pi / 4 * math.sqrt(radius / 1e-3)))
    angles = (math.tau * i / count for i in range(count))
    return Polygon([(x + radius * math.cos(a), y + radius * math.sin(a)) for a in angles])


@dataclass(frozen=True)
class Trace:
    """One line's copper, as a ladder of ribs from its -x port to its +x port.

    A rib joins a point of the left edge to a point of the right edge. Two ribs in a row bound a convex
    quadrilateral, or a triangle where they share a point, so the ladder is both the outline and a coarse mesh.
    """

    ribs: tuple[Rib, ...]
    level: int = 0  # index into the stack's signals

    @cached_property
    def polygon(self) -> Polygon:
        """The outline, anticlockwise, with a vertex at corners only."""
        ring = [right for _, right in self.ribs] + [left for left, _ in reversed(self.ribs)]
        return cast(Polygon, Polygon(ring).simplify(1e-9))

    @property
    def least_width(self) -> float:
        """The least distance between its two edges, in mm. Where the line slopes, that is less than any rib."""
        left, right = map(shapely.LineString, np.swapaxes(self.ribs, 0, 1))
        return float(left.distance(right))


@dataclass(frozen=True)
class Port:
    """A reference plane across the end of a trace. The angle points outward, in degrees."""

    number: int
    role: Role
    line: int  # index into the layout's traces
    x: float
    y: float
    angle: float
    width: float
    impedance: float
    terminated: bool = False  # its lead ends in a resistor on the board, which then stands for the port
    reverse: bool = False  # its line samples the reflected wave, so that the coupled port is the one at +x

    @property
    def direction(self) -> str:
        """The direction of the wave that a coupled line samples."""
        return "reflected" if self.reverse else "forward"


def role_name(port: Port, ports: Iterable[Port]) -> str:
    """Name a port by its role, or a coupled port by its direction if any of the `ports` samples the reflected wave."""
    has_reverse_line = any(peer.reverse for peer in ports)
    return port.direction if port.role == "coupled" and has_reverse_line else port.role


class Cut(NamedTuple):
    """A plane that all the lines of a fold cross together, and squarely."""

    axis: int  # along which they run there: 0 for x, and 1 for y
    position: float


@dataclass(frozen=True)
class Layout:
    """Traces from +y down, tuning vias, and ports in order of number."""

    traces: tuple[Trace, ...]
    vias: tuple[Via, ...]
    ports: tuple[Port, ...]
    cuts: tuple[Cut, ...] = ()  # before and after each corner of a fold, in the order in which the lines meet them
    turned: bool = False  # its half at −x is the other one turned by 180°, and not mirrored
    spine: Spine | None = None  # of a taper: the path along which its lines change smoothly

    @property
    def via_clearances(self) -> list[float]:
        """The distance from each trace's edge to the nearest via's wall."""
        holes = [(shapely.Point(via.x, via.y), via.drill / 2) for via in self.vias]
        return [min((t.polygon.distance(xy) - radius for xy, radius in holes), default=math.inf) for t in self.traces]
