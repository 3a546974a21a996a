"""The finished board, in mm and seen from the top: what every geometry writer draws."""

import math
from dataclasses import dataclass
from typing import Literal, cast

from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.catalog.buildup import Buildup
from synth.catalog.resistors import Chip
from synth.core.diagnostics import Diagnostic
from synth.geometry.launch import LaunchShape, Lead
from synth.geometry.layout import Point, Port, circle
from synth.geometry.via import Via

POCKET_CLEARANCE = 0.1  # from a pocket's wall to ground copper


@dataclass(frozen=True)
class Disc:
    """A circle that the writers keep round where their format can."""

    x: float
    y: float
    diameter: float

    @property
    def polygon(self) -> Polygon:
        """The circle as a polygon, for a format that has no circles."""
        return circle(self.x, self.y, self.diameter)


Shape = Disc | Polygon
Side = Literal["top", "bottom"]


def polygon_of(shape: Shape) -> Polygon:
    """Convert either kind of shape to a polygon."""
    return shape.polygon if isinstance(shape, Disc) else shape


def one_piece(area: BaseGeometry) -> Polygon:
    """Assert that an operation on polygons left exactly one, and return it."""
    assert isinstance(area, Polygon), area.geom_type
    return area


def point_beyond_port(port: Port, along: float, across: float = 0.0) -> Point:
    """Return the point `along` outward from a port, and `across` to the left of its line."""
    cos, sin = (round(f(math.radians(port.angle)), 15) for f in (math.cos, math.sin))
    return port.x + along * cos - across * sin, port.y + along * sin + across * cos


@dataclass(frozen=True)
class Signal:
    """One line's copper at its finished size, with its launches."""

    polygon: Polygon
    level: int  # index into the stack's signals


@dataclass(frozen=True)
class Land:
    """Copper of a face that belongs to a launch's footprint. A ground land lies within the plane."""

    copper: Shape
    side: Side
    opening: Shape | None = None  # in the solder mask
    paste: tuple[Shape, ...] = ()
    signal: bool = False


@dataclass(frozen=True)
class TrackShapes:
    """A launch's track to the board's edge, in its place on the board."""

    copper: Polygon  # on the top face, with its pads
    opening: Polygon  # round that
    lane: Polygon  # between its two rows of vias
    shoulder: Polygon  # where the ground layers run to the edge, to meet a connector or go on with the track
    end: Point
    cutouts: tuple[Polygon, ...] = ()  # in each inner ground layer, under the pad of a connector's pin


@dataclass(frozen=True, kw_only=True)
class Launch(LaunchShape):
    """A launch in its place on the board."""

    port: int  # its number; 0 on the coupon
    line: int  # index into the board's conductors
    x: float
    y: float
    ring_vias: tuple[Via, ...]
    # The rest is of a lead's launch.
    angle: float = 0.0  # in degrees: the way that its line leaves
    reference: str = ""  # of its connector
    leg_vias: tuple[Via, ...] = ()
    screws: tuple[Disc, ...] = ()
    body: Polygon | None = None
    lands: tuple[Land, ...] = ()
    on_top: TrackShapes | None = None

    @property
    def mouth(self) -> Point:
        """Where its connector stands: on the board's edge, or else over its hole."""
        return self.on_top.end if self.on_top else (self.x, self.y)

    @property
    def bare_shape(self) -> LaunchShape:
        """The shape of a launch that has no lead, without its place on the board."""
        sizes = self.drill, self.pad, self.antipad, self.ring, self.local_vias
        return LaunchShape(self.level, round(self.width, 6), self.impedance, *sizes)

    @property
    def owner(self) -> str:
        """Its port or the coupon, as a message names it."""
        return f"port {self.port}" if self.port else "the coupon"

    @property
    def pinned(self) -> bool:
        """Whether a connector's pin passes through its hole."""
        return bool(self.connector and self.connector.hole)


@dataclass(frozen=True)
class Termination:
    """A chip resistor on the top face, from a launch's pad to the plane."""

    port: int
    resistance: float
    chip: Chip
    signal_land: Polygon
    ground_land: Polygon
    neck: float  # width of the track from the via's centre to the signal land's; 0 where that lies on the pad
    reference: str

    @property
    def size(self) -> str:
        """The chip's imperial size code."""
        return self.chip.size

    @property
    def lands(self) -> tuple[Polygon, Polygon]:
        """The signal land and the ground land."""
        return self.signal_land, self.ground_land

    @property
    def centre(self) -> Point:
        """The point midway between the lands' outer ends."""
        return self.body.centroid.x, self.body.centroid.y

    @property
    def angle(self) -> float:
        """The direction in degrees from the signal land to the ground land."""
        start, end = (land.centroid for land in self.lands)
        return 90.0 * (round(math.atan2(end.y - start.y, end.x - start.x) / (math.pi / 2)) % 4)

    @property
    def body(self) -> Polygon:
        """The rectangle round its two lands."""
        return one_piece(self.signal_land.union(self.ground_land).envelope)


@dataclass(frozen=True)
class Pocket:
    """A recess milled from the top face down to a line's copper, at the board's edge."""

    port: int
    polygon: Polygon
    level: int
    depth: float  # from the top of the top copper to the top of the line

    @property
    def opening(self) -> Polygon:
        """The opening in each ground layer above the line, so that the cutter leaves no copper in its wall."""
        return cast(Polygon, self.polygon.buffer(POCKET_CLEARANCE, join_style="mitre"))

    def size(self, port: Port) -> tuple[float, float]:
        """Return the pocket's size along its port's line, and across it."""
        left, bottom, right, top = self.polygon.bounds
        return (top - bottom, right - left) if port.angle % 180 else (right - left, top - bottom)


@dataclass(frozen=True)
class Standard:
    """A calibration standard on the coupon."""

    name: str  # THRU, REFLECT, and LINE or else LINE1, LINE2 and so on
    signal: Signal
    plane: float  # from each pin to its reference plane
    length: float  # between its two reference planes
    connectors: tuple[str, ...]
    band: tuple[float, float] | None = None  # Hz, that a line serves


@dataclass(frozen=True)
class Label:
    """Legend on the top face, centred on a point. The text may be the user's: each writer cleans it and fits it in."""

    text: str
    x: float
    y: float
    height: float
    width: float


@dataclass(frozen=True)
class Face:
    """One ground layer: the board's `planes`, less these openings, plus these pads."""

    openings: tuple[Shape, ...] = ()
    pads: tuple[Shape, ...] = ()
    mask_openings: tuple[Shape, ...] = ()  # free of solder mask
    paste: tuple[Shape, ...] = ()


@dataclass(frozen=True)
class Board:
    """Everything that is made. Between the ports, its copper is the layout's."""

    outline: Polygon  # has a hole only where a slot parts the coupon from the board
    signals: tuple[Signal, ...]  # one a line, from +y down
    buildup: Buildup
    planes: tuple[Polygon, ...] = ()  # the copper of every ground layer, before its openings
    top: Face = Face()
    inner: Face = Face()  # of each plane or poured layer inside the board
    bottom: Face = Face()
    tuning_vias: tuple[Via, ...] = ()
    fence_vias: tuple[Via, ...] = ()  # along the lines, round the edge and over open areas
    launches: tuple[Launch, ...] = ()  # of ports, terminations and the coupon
    leads: tuple[Lead, ...] = ()  # one a port, where the spec has a `connector`
    terminations: tuple[Termination, ...] = ()
    holes: tuple[Disc, ...] = ()  # for mounting, unplated
    labels: tuple[Label, ...] = ()
    coupon: Signal | None = None  # its impedance line
    standards: tuple[Standard, ...] = ()
    pockets: tuple[Pocket, ...] = ()
    lanes: tuple[Polygon, ...] = ()  # from each port with no via launch outward: where copper may meet the edge
    keep_out: Polygon | None = None  # round the lines: other copper or vias here would detune the coupler
    coupler_keep_out: Polygon | None = None  # the part of that between the ports
    resonance: float | None = None  # Hz; no cavity between the vias resonates below it. None without a fence.
    warnings: tuple[Diagnostic, ...] = ()
    notes: tuple[str, ...] = ()  # sentences for the summary

    @property
    def plain_vias(self) -> tuple[Via, ...]:
        """The ground vias that are no part of the tuning."""
        return (*(via for launch in self.launches for via in launch.ring_vias), *self.fence_vias)

    @property
    def legs(self) -> tuple[Via, ...]:
        """The plated holes for the connectors' legs, as drilled."""
        return tuple(leg for launch in self.launches for leg in launch.leg_vias)

    @property
    def ground_vias(self) -> tuple[Via, ...]:
        """Every plated hole that joins the planes."""
        return self.tuning_vias + self.plain_vias + self.legs

    @property
    def screws(self) -> tuple[Disc, ...]:
        """The unplated holes for the connectors' screws."""
        return tuple(screw for launch in self.launches for screw in launch.screws)

    @property
    def unplated(self) -> tuple[Disc, ...]:
        """The mounting holes, and then the screws'."""
        return self.holes + self.screws

    @property
    def conductors(self) -> tuple[Signal, ...]:
        """The lines, and then the coupon's impedance line and its standards."""
        if not self.coupon:
            return self.signals
        return (*self.signals, self.coupon, *(standard.signal for standard in self.standards))
