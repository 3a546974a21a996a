"""The coupler as a part of the user's own board: the copper, holes and areas that its footprint holds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.catalog.buildup import Ply
from synth.formats.kicad.items import Hole, plated_holes
from synth.formats.layers import ground_layers
from synth.geometry.board.board import Board, Disc, Launch, Termination, point_beyond_port, polygon_of
from synth.geometry.board.via_launch import strip, with_lead
from synth.geometry.layout import Layout, Port, Rib, Trace
from synth.geometry.via import Via
from synth.synthesis.design import BuiltDesign

_OVERLAP = 0.05  # mm each way, of a line's two pads, so that no plotter leaves a hairline between them
_WIDER = 0.1  # mm each side: by which a user's track may be wider than the feed, or off its centre
_RIM = 0.15  # mm of plane beyond a via's ring


@dataclass(frozen=True)
class Half:
    """The half of a line that ends at a port, with any lead. Its `anchor` is at the port, and as wide as the feed."""

    port: Port
    level: int
    polygon: Polygon
    anchor: Disc


@dataclass(frozen=True)
class Part:
    """The footprint's copper and areas, in the layout's coordinates."""

    halves: tuple[Half, ...]  # in the ports' order
    holes: tuple[Hole, ...]  # the ground vias
    grounds: Mapping[Ply, BaseGeometry]  # the least that each ground layer covers
    keep_out: Polygon  # other copper here, between the planes, would detune the lines
    courtyard: BaseGeometry
    lanes: tuple[Polygon, ...] = ()  # in which a track reaches each anchor, where the ports are on the lines' layer
    launches: Mapping[Launch, Hole] = field(default_factory=dict)  # where the ports are on the top layer
    terminations: tuple[Termination, ...] = ()

    @property
    def ground(self) -> int:
        """The number of the ground pads and pin, after the ports'."""
        return len(self.halves) + 1

    def copper_to_hole(self) -> float:
        """Return the least distance from a line to a ground via's wall."""
        copper = shapely.union_all([half.polygon for half in self.halves])
        walls = (copper.distance(shapely.Point(hole.x, hole.y)) - hole.drill / 2 for hole in self.holes)
        return min(walls, default=math.inf)


def part_of(design: BuiltDesign) -> Part:
    """Return a part with its ports on the top layer, or else the coupler of a board without its launches."""
    return _with_launches(design) if design.spec.layout.has_top_ports else _between_ports(design)


def pad_number(design: BuiltDesign, port: Port) -> int:
    """Return the number of a port's pads. A port that ends in the part's own resistors has its line's other port's."""
    if design.spec.layout.has_top_ports and port.number in design.spec.layout.terminate:
        return next(end.number for end in ends_of(design.layout, port.line) if end.number != port.number)
    return port.number


def ends_of(layout: Layout, line: int) -> tuple[Port, Port]:
    """Return the port at which a line's ribs begin, and that at which they end."""
    start = np.mean(layout.traces[line].ribs[0], axis=0)
    first, last = sorted(
        (port for port in layout.ports if port.line == line), key=lambda port: math.dist((port.x, port.y), start)
    )
    return first, last


def fence_of(design: BuiltDesign) -> list[Via]:
    """Return the row of the board's fence that runs along the coupler, as far as the ports."""
    zone = design.board.coupler_keep_out
    near = 0.03 * design.spec.stack.spacing
    if zone is None:
        return []
    outside = shapely.union_all(_beyond_ports(design, zone))
    places = ((via, shapely.Point(via.x, via.y)) for via in design.board.fence_vias)
    return [via for via, centre in places if zone.distance(centre) < via.drill + near and not outside.contains(centre)]


def _halves(layout: Layout, board: Board | None = None) -> tuple[Half, ...]:
    """Cut each line in two, and give each half its lead on a `board`."""
    halves = []
    for line, trace in enumerate(layout.traces):
        for port, ribs in zip(ends_of(layout, line), (trace.ribs, trace.ribs[::-1]), strict=True):
            polygon, (x, y) = Trace(_first_half(ribs)).polygon, point_beyond_port(port, -port.width / 2)
            anchor = Disc(x, y, 1.98 * polygon.boundary.distance(shapely.Point(x, y)))
            if board:
                polygon = with_lead(polygon, board.leads[port.number - 1])
            halves.append(Half(port, trace.level, polygon, anchor))
    return tuple(sorted(halves, key=lambda half: half.port.number))


def _with_launches(design: BuiltDesign) -> Part:
    """Take the whole board. A ground layer outside the planes is the user's own, but round the launches."""
    board, holes = design.board, plated_holes(design)
    cages = [
        shapely.MultiPoint([(via.x, via.y) for via in launch.ring_vias]).convex_hull.buffer(
            design.sizing.inset, quad_segs=2
        )
        for launch in board.launches
    ]
    round_launches = shapely.union_all([*cages, *(resistor.body.buffer(_RIM) for resistor in board.terminations)])
    grounds = {}
    for ply, face in ground_layers(board).items():
        copper = board.planes[0].difference(shapely.union_all([polygon_of(shape) for shape in face.openings]))
        grounds[ply] = copper if ply.kind == "plane" else copper.intersection(round_launches)
    return Part(
        halves=_halves(design.layout, board),
        holes=tuple(holes[via.x, via.y] for via in board.ground_vias),
        grounds=grounds,
        keep_out=board.outline,
        courtyard=board.outline,
        launches={launch: holes[launch.x, launch.y] for launch in board.launches},
        terminations=board.terminations,
    )


def _between_ports(design: BuiltDesign) -> Part:
    """Cut the coupler out of the board from port to port, with no lead, launch or termination."""
    layout, zone = design.layout, design.board.coupler_keep_out
    board_holes = plated_holes(design)
    assert zone is not None
    holes = tuple(board_holes[via.x, via.y] for via in (*layout.vias, *fence_of(design)))
    lanes = tuple(strip(port, -port.width - _WIDER, 1.0, port.width + 2 * _WIDER) for port in layout.ports)
    reach = max((zone.distance(shapely.Point(hole.x, hole.y)) + hole.pad / 2 for hole in holes), default=0.0)
    plane = zone.buffer(reach + _RIM, quad_segs=2).difference(shapely.union_all(_beyond_ports(design, zone)))
    plane = Polygon(max(shapely.get_parts(plane), key=lambda piece: piece.area).exterior)
    slit = 1.5 * max((hole.drill for hole in holes), default=0.0)  # the fence's own, between the legs of a fold
    closed = zone.buffer(slit, quad_segs=4).buffer(-slit - 0.01, quad_segs=4).union(zone)
    keep_out = Polygon(max(shapely.get_parts(closed), key=lambda piece: piece.area).exterior)
    rings = [Disc(hole.x, hole.y, hole.pad).polygon.envelope for hole in holes]
    courtyard = shapely.union_all([plane, *(ring for ring in rings if not plane.contains(ring))])
    grounds = dict.fromkeys(design.board.buildup.planes, plane)
    return Part(_halves(layout), holes, grounds, keep_out, courtyard, lanes)


def _beyond_ports(design: BuiltDesign, zone: Polygon) -> list[BaseGeometry]:
    """Return what lies ahead of each port, as far to its sides as the fence."""
    areas = []
    margin = 2 * max((via.drill for via in design.board.fence_vias), default=0.0) + 1.0
    for port in design.layout.ports:
        side = port.width / 2 + min(side_clearance(zone, port), 2.5 * design.spec.stack.spacing) + margin
        areas.append(strip(port, 0.0, margin + 0.1 * design.spec.stack.spacing, 2 * side).difference(zone))
    return areas


def side_clearance(zone: Polygon, port: Port) -> float:
    """Return the distance from a port's edge to the keep-out's, on the side where that is nearer."""
    across = shapely.LineString([point_beyond_port(port, -0.01, side * zone.length) for side in (-1, 1)])
    return float(
        across.intersection(zone.exterior).distance(shapely.Point(point_beyond_port(port, -0.01))) - port.width / 2
    )


def _first_half(ribs: tuple[Rib, ...]) -> tuple[Rib, ...]:
    """Return the ribs as far as a little past the middle of the line's length."""
    steps = [math.dist(*np.mean(pair, axis=1)) for pair in pairwise(ribs)]
    cut = sum(steps) / 2 + _OVERLAP
    index, reached = next((i, run) for i, run in enumerate(accumulate(steps)) if run >= cut)
    left, right = np.add(ribs[index + 1], np.subtract(ribs[index], ribs[index + 1]) * (reached - cut) / steps[index])
    return (*ribs[: index + 1], ((left[0], left[1]), (right[0], right[1])))
