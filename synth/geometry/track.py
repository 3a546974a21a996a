"""The copper of a launch on the top face: a grounded coplanar track from its hole, and the pad of an edge connector.

    │▓▓▓▓▓▓▓▓▓ o ▓▓ o ▓▓ o ▓▓▓▓▓▓▓       Seen from above, about the hole's centre. The track leaves along −x, and ends
    │          ▓▓▓▓▓▓▓▓▓▓▓▓    ▓▓▓       in a wedge of 90° at the hole, as the buried line does on the other side.
    │ ┌──────┬────────────╲ _   ▓▓
    │ │ pad  │   track     (O)  ▓▓
    │ └──────┴────────────╱ ‾   ▓▓
    │          ▓▓▓▓▓▓▓▓▓▓▓▓    ▓▓▓
    │▓▓▓▓▓▓▓▓▓ o ▓▓ o ▓▓ o ▓▓▓▓▓▓▓
    edge

Lengths are in mm.
"""

import math
from dataclasses import dataclass

import shapely
from shapely import Polygon

from synth.catalog.buildup import Mask


@dataclass(frozen=True)
class Track:
    """A track between two slots in the top face, over the next ground layer, with a row of vias on each side."""

    width: float
    gap: float
    fence: float  # from its centre line to the vias' centres
    wall: float  # from its centre line to the solid wall that acts as those vias do
    length: float  # from the hole's centre to its end
    mask: Mask | None = None  # over it and its gaps

    @property
    def opening(self) -> float:
        """The width of the track and both its slots."""
        return self.width + 2 * self.gap

    @property
    def onward_run(self) -> float:
        """How far a 3D model carries it on beyond its end, for the launch's own field to die before the port."""
        return 2 * self.fence

    def copper(self, length: float) -> Polygon:
        """Draw the track as far as `length` from the hole's centre."""
        half = self.width / 2
        return Polygon([(0.0, 0.0), (-half, half), (-length, half), (-length, -half), (-half, -half)])

    def slots(self, length: float) -> Polygon:
        """Draw the opening in the top face that holds that much of the track."""
        half, tip = self.opening / 2, math.sqrt(2) * self.gap
        return Polygon([(tip, 0.0), (tip - half, half), (-length, half), (-length, -half), (tip - half, -half)])


@dataclass(frozen=True)
class PinPad:
    """The end of a track, under an edge connector's pin. Every ground layer but the bottom face has its opening."""

    width: float
    opening: float  # its width
    start: float  # from the board's edge
    end: float

    def copper(self, edge: float) -> Polygon:
        """Draw the pad, where the board's edge is at x = `edge`."""
        return shapely.box(edge + self.start, -self.width / 2, edge + self.end, self.width / 2)

    def cutout(self, edge: float, gap: float) -> Polygon:
        """Draw the opening, which runs from the edge to a `gap` beyond the pad."""
        return shapely.box(edge, -self.opening / 2, edge + self.end + gap, self.opening / 2)


@dataclass(frozen=True)
class Top:
    """A port's copper on the top face of one board, whichever line it is joined to."""

    track: Track
    pad: PinPad | None = None  # of an edge connector
