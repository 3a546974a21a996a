"""A launch, and the lead that joins it to one of the coupler's ports.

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
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.polygon import orient

from synth.catalog.connector import Connector
from synth.catalog.resistors import Chip
from synth.core.constants import Real
from synth.geometry.layout import Point, Port, circle
from synth.geometry.runs import Run, stations_along
from synth.geometry.track import PinPad, Track
from synth.geometry.via import Via


class BareVia(NamedTuple):
    """The diameters of a launch that has no connector. Port 0 stands for both ends of the coupon."""

    port: int
    drill: float
    pad: float
    antipad: float
    ring: float


@dataclass(frozen=True)
class LaunchShape:
    """A launch about its hole. It carries a connector, a track, two chip resistors or a bare pad."""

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
    track: Track | None = None  # on the top face, from the hole along −x
    pin_pad: PinPad | None = None  # at the track's end, which is then the board's edge

    @property
    def pads(self) -> tuple[float, float, float]:
        """The pads on the top face, on the line's level and on the bottom face."""
        return self.pad, self.line_pad or self.pad, self.far_pad or self.pad

    @property
    def antipads(self) -> tuple[float, float]:
        """The antipads in the top face, and in every other ground layer."""
        return self.antipad, self.far_antipad or self.antipad

    @property
    def neck(self) -> float:
        """The line's width where it meets the hole."""
        return self.step_width or self.width

    @property
    def wedged(self) -> bool:
        """Whether the line ends in a wedge. Under a bare pad it ends square, at the hole's centre."""
        return bool(self.connector or self.chip or self.track)

    @property
    def ends_in_track(self) -> bool:
        """Whether its port is the end of its track, where the track of a user's board goes on."""
        return bool(self.track and not self.connector)

    @property
    def grounds(self) -> tuple[Via, ...]:
        """Every plated hole of the launch that joins the planes."""
        return self.local_vias + self.legs

    @property
    def radius(self) -> float:
        """The distance from the hole's centre to the farthest ground via or leg, but for those along a track."""
        fence = self.track.fence if self.track else None
        return max(math.hypot(via.x, via.y) for via in self.grounds if via.x > 0 or abs(via.y) != fence)

    @property
    def extent(self) -> float:
        """The launch's reach along the line. Beyond it, the line is a plain one."""
        return max(self.step_length, self.neck / 2, max(self.antipads) / 2, *(via.x for via in self.grounds))

    def copper(self, end: float) -> Polygon:
        """Draw the copper on the line's level as far as x = `end`, which lies beyond the step."""
        half, neck, step = self.width / 2, self.neck / 2, self.step_length
        edge = [(0.0, 0.0), (neck if self.wedged else 0.0, neck)]
        if self.neck != self.width:
            edge += [(step, neck), (step, half)]
        edge.append((end, half))
        line = Polygon([*((x, -y) for x, y in edge), *reversed(edge[1:])])
        return cast(Polygon, shapely.union(line, circle(0.0, 0.0, self.pads[1])).simplify(1e-9))

    def top_copper(self, round_pad: Polygon) -> Polygon:
        """Draw a track with its pads, given the polygon that stands for the round one."""
        track, pad = self.track, self.pin_pad
        assert track
        pieces = [track.copper(track.length - (pad.end if pad else 0.0)), *([pad.copper(-track.length)] if pad else [])]
        return cast(Polygon, shapely.union_all([*pieces, round_pad], grid_size=1e-7).simplify(2e-7))

    def top_opening(self, antipad: Polygon) -> Polygon:
        """Draw the top face's opening round a track and its pads, given the polygon that stands for the antipad."""
        track, pad = self.track, self.pin_pad
        assert track
        pieces = [track.slots(track.length - (pad.end - track.gap if pad else 0.0)), antipad]
        pieces += [pad.cutout(-track.length, track.gap)] if pad else []
        return cast(Polygon, shapely.union_all(pieces, grid_size=1e-7).simplify(2e-7))


@dataclass(frozen=True)
class Lead:
    """A line from a port to its launch, which lies in the last, straight run. Its turns total a multiple of 90°."""

    port: Port
    launch: LaunchShape
    runs: tuple[Run, ...]

    @property
    def length(self) -> float:
        """The length of the centre line."""
        return math.fsum(run.length for run in self.runs)

    @cached_property
    def stations(self) -> Real:
        """x, y and the heading in radians along the centre line, from the port to the launch, shaped (station, 3)."""
        return stations_along(self.runs, complex(self.port.x, self.port.y), math.radians(self.port.angle))

    @property
    def centre(self) -> Point:
        """The centre of the launch's hole, on the board."""
        return self.to_board(0.0, 0.0)

    @property
    def mouth(self) -> Point:
        """Where the launch meets its connector: at the end of its track, or else over its hole."""
        return self.to_board(-self.launch.track.length if self.launch.track else 0.0, 0.0)

    @property
    def angle(self) -> float:
        """The lead's heading in degrees as it reaches the launch."""
        return (self.port.angle + sum(run.turn for run in self.runs)) % 360

    def to_board(self, x: float, y: float) -> Point:
        """Transform a point from the launch's frame to board coordinates."""
        cos, sin = (round(f(math.radians(self.angle)), 15) for f in (math.cos, math.sin))
        origin = np.round(self.stations[-1], 9).tolist()
        return origin[0] - x * cos + y * sin + 0.0, origin[1] - x * sin - y * cos + 0.0

    def vias_to_board(self, vias: tuple[Via, ...]) -> tuple[Via, ...]:
        """Transform the vias to board coordinates."""
        return tuple(Via(*self.to_board(via.x, via.y), via.drill) for via in vias)

    @cached_property
    def polygon(self) -> Polygon:
        """The copper on the line's level, with the launch's. It begins square across the port."""
        last_run = [self.to_board(x, y) for x, y in self.launch.copper(self.runs[-1].length).exterior.coords]
        if len(self.runs) == 1:
            return orient(Polygon(last_run))
        before, last = self.stations[-2:]  # the two pieces overlap, so that rounding cannot part them
        x, y, heading = np.vstack([self.stations[:-1], before + (last - before) * 1e-3 / self.runs[-1].length]).T
        across = self.port.width / 2 * np.stack([-np.sin(heading), np.cos(heading)], axis=1)
        centres = np.stack([x, y], axis=1)
        winding = Polygon(np.concatenate([centres - across, (centres + across)[::-1]]))
        return orient(cast(Polygon, shapely.union(winding, Polygon(last_run), grid_size=1e-7).simplify(2e-7)))
