"""The shapes of the coupler as a part of another board: its pads, its ground vias and the areas that it claims."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.board.launch import strip
from synth.board.model import Disc, beyond
from synth.design.result import Design
from synth.export.pcbnew.holes import Hole, plated_holes
from synth.layout.copper import Layout, Port, Rib, Trace, Via

_OVERLAP = 0.05  # mm each way, of a line's two pads, so that no plotter leaves a hairline between them
_WIDER = 0.1  # mm each side: by which a user's track may be wider than the feed, or off its centre
_RIM = 0.15  # mm of plane beyond a via's ring


@dataclass(frozen=True)
class Half:
    """The half of a line that ends at a port. A track ends on its `anchor`, which is about as wide as the feed."""

    port: Port
    level: int
    polygon: Polygon
    anchor: Disc


@dataclass(frozen=True)
class Part:
    """In the layout's coordinates."""

    halves: tuple[Half, ...]  # in the ports' order
    holes: tuple[Hole, ...]  # the tuning vias and the fence
    keep_out: Polygon  # other copper here, between the planes, would detune the lines
    lanes: tuple[Polygon, ...]  # in which a track reaches each anchor
    plane: Polygon  # the least that each ground plane covers
    clearance: float  # from a feed's edge to the keep-out's

    @property
    def ground(self) -> int:
        """The number of the ground pads and pin, after the ports'."""
        return len(self.halves) + 1


def ends_of(layout: Layout, line: int) -> tuple[Port, Port]:
    """The port at which a line's ribs begin, and that at which they end."""
    start = np.mean(layout.traces[line].ribs[0], axis=0)
    first, last = sorted((p for p in layout.ports if p.line == line), key=lambda p: math.dist((p.x, p.y), start))
    return first, last


def fence_of(design: Design) -> list[Via]:
    """The row of the board's fence that runs along the coupler, as far as the ports."""
    zone, near = design.board.coupler_keep_out, 0.03 * design.spec.stack.spacing
    if zone is None:
        return []
    outside = shapely.union_all(_beyond_ports(design, zone))
    places = ((via, shapely.Point(via.x, via.y)) for via in design.board.fence_vias)
    return [via for via, at in places if zone.distance(at) < via.drill + near and not outside.contains(at)]


def part_of(design: Design) -> Part:
    """From port to port, with no lead, launch or termination."""
    layout, zone, sizes = design.layout, design.board.coupler_keep_out, plated_holes(design)
    assert zone is not None
    halves = []
    for line, trace in enumerate(layout.traces):
        for port, ribs in zip(ends_of(layout, line), (trace.ribs, trace.ribs[::-1]), strict=True):
            polygon, (x, y) = Trace(_first_half(ribs)).polygon, beyond(port, -port.width / 2)
            anchor = Disc(x, y, 1.98 * polygon.boundary.distance(shapely.Point(x, y)))
            halves.append(Half(port, trace.level, polygon, anchor))
    holes = tuple(sizes[via.x, via.y] for via in (*layout.vias, *fence_of(design)))
    lanes = tuple(strip(port, -port.width - _WIDER, 1.0, port.width + 2 * _WIDER) for port in layout.ports)
    reach = max((zone.distance(shapely.Point(hole.x, hole.y)) + hole.pad / 2 for hole in holes), default=0.0)
    plane = zone.buffer(reach + _RIM, quad_segs=2).difference(shapely.union_all(_beyond_ports(design, zone)))
    plane = Polygon(max(shapely.get_parts(plane), key=lambda piece: piece.area).exterior)
    halves.sort(key=lambda half: half.port.number)
    slit = 1.5 * max((hole.drill for hole in holes), default=0.0)  # the fence's own, between the legs of a fold
    closed = zone.buffer(slit, quad_segs=4).buffer(-slit - 0.01, quad_segs=4).union(zone)
    keep_out = Polygon(max(shapely.get_parts(closed), key=lambda piece: piece.area).exterior)
    return Part(tuple(halves), holes, keep_out, lanes, plane, min(_beside(zone, port) for port in layout.ports))


def _beyond_ports(design: Design, zone: Polygon) -> list[BaseGeometry]:
    """What lies ahead of each port, as far to its sides as the fence."""
    found, margin = [], 2 * max((via.drill for via in design.board.fence_vias), default=0.0) + 1.0
    for port in design.layout.ports:
        side = port.width / 2 + min(_beside(zone, port), 2.5 * design.spec.stack.spacing) + margin
        found.append(strip(port, 0.0, margin + 0.1 * design.spec.stack.spacing, 2 * side).difference(zone))
    return found


def _beside(zone: Polygon, port: Port) -> float:
    """From a port's edge to the keep-out's, on the side where that is nearer."""
    across = shapely.LineString([beyond(port, -0.01, side * zone.length) for side in (-1, 1)])
    return float(across.intersection(zone.exterior).distance(shapely.Point(beyond(port, -0.01))) - port.width / 2)


def _first_half(ribs: tuple[Rib, ...]) -> tuple[Rib, ...]:
    """As far as a little past the middle of the line's length."""
    steps = [math.dist(*np.mean(pair, axis=1)) for pair in pairwise(ribs)]
    cut = sum(steps) / 2 + _OVERLAP
    index, reached = next((i, run) for i, run in enumerate(accumulate(steps)) if run >= cut)
    left, right = np.add(ribs[index + 1], np.subtract(ribs[index], ribs[index + 1]) * (reached - cut) / steps[index])
    return (*ribs[: index + 1], ((left[0], left[1]), (right[0], right[1])))
