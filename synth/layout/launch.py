"""A vertical launch: a plated hole through the whole board at the end of a line, in a cage of ground vias.

                 o   o
             o    ___________        Seen from above, about the hole's centre, with the line leaving along +x.
           o   .-/           |______
           o  ( O   step       line       A line that is wider than the pad ends in a wedge of 90°.
           o   '-\\___________|‾‾‾‾‾‾
             o
                 o   o

Lengths are in mm, and sizes of round things are diameters.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import shapely
from shapely import Polygon

from synth.hardware.chips import Chip
from synth.hardware.connector import Connector
from synth.layout.copper import Via, circle


class BareVia(NamedTuple):
    """The diameters of a launch that has no connector. Port 0 stands for both ends of the coupon."""

    port: int
    drill: float
    pad: float
    antipad: float
    ring: float


@dataclass(frozen=True)
class LaunchShape:
    """It carries a connector, or two chip resistors, or, on a board with no connectors, a bare pad."""

    level: int
    width: float  # of the line
    impedance: float
    drill: float
    pad: float  # on the top face
    antipad: float  # in the top face
    ring: float  # of the circle of ground vias
    local_vias: tuple[Via, ...] = ()  # the cage, without a connector's legs
    line_pad: float | None = None  # on the line's level; None for `pad`
    far_pad: float | None = None  # on the bottom face; None for `pad`
    far_antipad: float | None = None  # in every ground layer but the top face; None for `antipad`
    step_width: float | None = None  # of the line next to the hole; None for `width`
    step_length: float = 0.0  # from the hole's centre
    connector: Connector | None = None
    legs: tuple[Via, ...] = ()  # the connector's, as drilled
    chip: Chip | None = None  # two of twice the impedance bridge the top face's antipad, along +y and −y

    @property
    def pads(self) -> tuple[float, float, float]:
        """On the top face, on the line's level and on the bottom face."""
        return self.pad, self.line_pad or self.pad, self.far_pad or self.pad

    @property
    def antipads(self) -> tuple[float, float]:
        """In the top face, and in every other ground layer."""
        return self.antipad, self.far_antipad or self.antipad

    @property
    def neck(self) -> float:
        """The line's width where it meets the hole."""
        return self.step_width or self.width

    @property
    def wedged(self) -> bool:
        """Whether the line ends in a wedge. Under a bare pad it ends square, at the hole's centre."""
        return bool(self.connector or self.chip)

    @property
    def grounds(self) -> tuple[Via, ...]:
        """Every plated hole of the launch that joins the planes."""
        return self.local_vias + self.legs

    @property
    def radius(self) -> float:
        """To the farthest of those."""
        return max(math.hypot(via.x, via.y) for via in self.grounds)

    @property
    def extent(self) -> float:
        """How far along the line the launch reaches. Beyond it, the line is a plain one."""
        return max(self.step_length, self.neck / 2, max(self.antipads) / 2, *(via.x for via in self.grounds))

    def copper(self, end: float) -> Polygon:
        """On the line's level, as far as x = `end`, which lies beyond the step."""
        half, neck, step = self.width / 2, self.neck / 2, self.step_length
        edge = [(0.0, 0.0), (neck if self.wedged else 0.0, neck)]
        edge += [(step, neck), (step, half)] * (self.neck != self.width) + [(end, half)]
        line = Polygon([*((x, -y) for x, y in edge), *reversed(edge[1:])])
        return cast(Polygon, shapely.union(line, circle(0.0, 0.0, self.pads[1])).simplify(1e-9))
