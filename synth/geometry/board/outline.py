"""The board's rectangle and its mounting holes."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.geometry.board.board import Disc, Launch
from synth.geometry.board.envelopes import HEAD
from synth.geometry.board.sizing import CONNECTOR, Sizing, rounded_up
from synth.geometry.launch import Lead
from synth.geometry.layout import Layout, Port

_HOLE_PITCH = 100.0  # at most, along a long board


def hole_diameter(sizing: Sizing) -> float | None:
    """Choose the holes for M3, or M2 on a thin board. Return None for no holes, as in a block in a larger board."""
    if not sizing.options.holes or sizing.options.is_part:
        return None
    return sizing.options.hole_diameter or (3.2 if sizing.stack.spacing >= 1.5 else 2.2)


def rectangle(
    sizing: Sizing, layout: Layout, launches: Sequence[Launch], corners: Sequence[Polygon], equal_leads: bool
) -> Polygon:
    """Return the least rectangle that reaches every port and has room for the fence, the connectors and the holes."""
    row = sizing.fence_to_edge
    flange = 0.0 if sizing.options.launch == "none" else CONNECTOR
    diameter = hole_diameter(sizing)

    def side_room(port: Port) -> float:
        """Return the distance that a line needs from its centre to a parallel edge."""
        rings = [launch.radius + sizing.least_pitch for launch in launches if launch.port == port.number]
        fence = max([port.width / 2 + sizing.setback, *rings])
        if diameter is None:
            return max(fence + row, flange)
        to_hole = max(1.01 * fence + sizing.hole_setback(diameter), flange + HEAD * diameter / 2)
        return to_hole + _hole_inset(sizing, diameter)

    main = [port for port in layout.ports if port.angle % 180 == 0]
    coupled = [port for port in layout.ports if port not in main]
    _, low, right, high = shapely.GeometryCollection([trace.polygon for trace in layout.traces]).bounds
    half_length = max(abs(port.x) + side_room(port) for port in coupled)
    sides = dict.fromkeys((1, -1), max(map(side_room, main), default=0.0))
    if layout.cuts or layout.spine:  # a fold may reach further than the ports do, and a taper nearly as far
        end = layout.spine.end if layout.spine else layout.cuts[-1].position
        between = shapely.box(-end, low, end, high)
        _, under, _, over = shapely.GeometryCollection(
            [trace.polygon.intersection(between) for trace in layout.traces]
        ).bounds
        sides = {up: max(sides[up], extent + sizing.setback + row) for up, extent in ((1, over), (-1, -under))}
    if all(port.y > 0 for port in coupled):
        sides[-1] = max(sides[-1], sizing.setback + row - low)
    for via in layout.vias:
        half_length = max(half_length, abs(via.x) + via.drill / 2 + row)
        up = 1 if via.y > 0 else -1
        sides[up] = max(sides[up], abs(via.y) + via.drill / 2 + row)
    for launch in launches:
        margin = max(max(launch.radius + sizing.least_pitch, sizing.setback) + row, CONNECTOR)
        half_length = max(half_length, abs(launch.x) + margin)
        sides = {up: max(extent, up * launch.y + margin) for up, extent in sides.items()}

    def edge(needed: float, port: float) -> float:
        return port if needed <= port else rounded_up(needed, 0.5)

    while True:
        x, top = edge(half_length, right), edge(sides[1], high)
        if equal_leads and main:  # crossed lines have both outputs on one edge
            extra = max(x - right, top - high)
            x, top = right + extra, high + extra
        box = shapely.box(-x, -edge(sides[-1], -low), x, top)
        if diameter is None or all(_clear(sizing, hole, corners) for hole in _corner_holes(sizing, box, diameter)):
            return box
        half_length = x + max(0.5, x / 50)


def least_bounds(sizing: Sizing, zone: BaseGeometry, parts: BaseGeometry) -> tuple[float, float, float, float]:
    """Return the bounds, on a grid, that hold the parts, the fence round a zone and the vias round the edge."""
    step = 0.1 if sizing.options.is_part else 0.5
    fenced = zone.envelope.buffer(sizing.fence_to_edge, join_style="mitre")
    left, bottom, right, top = shapely.GeometryCollection([fenced, parts]).bounds
    return -rounded_up(-left, step), -rounded_up(-bottom, step), rounded_up(right, step), rounded_up(top, step)


def hole_zone(sizing: Sizing, zone: BaseGeometry, parts: BaseGeometry) -> BaseGeometry:
    """Return what a mounting hole keeps its setback from, so that its screw's head clears the parts too."""
    diameter = hole_diameter(sizing) or 0.0
    return zone.union(parts.buffer(max(HEAD * diameter / 2 - sizing.hole_setback(diameter), 0.0) + 0.05))


def corner_room(sizing: Sizing) -> float:
    """Return how far from each edge a corner's mounting hole keeps the parts and the fence."""
    diameter = hole_diameter(sizing)
    if diameter is None:
        return 0.0
    return _hole_inset(sizing, diameter) + 1.02 * max(sizing.hole_setback(diameter), HEAD * diameter / 2) + 0.05


def connector_edges(leads: Sequence[Lead]) -> dict[int, float]:
    """Return the place of each edge that has connectors on it, by its index in a rectangle's bounds."""
    sides = {(round(lead.angle / 90) + 2) % 4: lead.mouth for lead in leads if lead.launch.track}
    return {side: round(mouth[side % 2], 6) for side, mouth in sides.items()}


def rectangle_round(sizing: Sizing, zone: BaseGeometry, parts: BaseGeometry, fixed: Mapping[int, float]) -> Polygon:
    """Return the least rectangle round the leads' fence and their parts that has room for a hole in each corner.

    The edges that `connector_edges` gives are `fixed`.
    """
    left, bottom, right, top = (fixed.get(*side) for side in enumerate(least_bounds(sizing, zone, parts)))
    least = left, bottom, right, top
    diameter = hole_diameter(sizing)
    if diameter is None:
        return shapely.box(*least)
    inset = _hole_inset(sizing, diameter)
    shortest = 2 * inset + HEAD * diameter
    blocked = hole_zone(sizing, zone, parts).buffer(1.01 * sizing.hole_setback(diameter))
    shapely.prepare(blocked)
    corners = list(product((0, 2), (1, 3)))  # each by its two sides, as indices into the bounds

    def grown(sides: Sequence[int]) -> Polygon:
        """Free each corner by moving one of its sides outward."""
        edges = list(least)
        for low in (0, 1):
            growth = rounded_up(max(0.0, shortest - (edges[low + 2] - edges[low])) / 2, 0.5)
            edges[low] -= growth * (low not in fixed)
            edges[low + 2] += growth * (low + 2 not in fixed)
        while True:
            places = [edge + (inset if i < 2 else -inset) for i, edge in enumerate(edges)]
            taken = shapely.contains_xy(blocked, [(places[i], places[j]) for i, j in corners])
            moving = {side for side, moves in zip(sides, taken, strict=True) if moves} - fixed.keys()
            if not moving:
                return shapely.box(edges[0], edges[1], edges[2], edges[3])
            for side in moving:
                edges[side] += 0.5 if side > 1 else -0.5

    free_sides = ([side for side in corner if side not in fixed] or corner[:1] for corner in corners)
    return min(map(grown, product(*free_sides)), key=lambda box: box.area)


def mounting_holes(sizing: Sizing, layout: Layout, box: Polygon, zone: BaseGeometry) -> tuple[Disc, ...]:
    """Place a hole in each corner, and more along a long board where there is room."""
    diameter = hole_diameter(sizing)
    if diameter is None:
        return ()
    holes = _corner_holes(sizing, box, diameter)
    span, middle = holes[1].x - holes[0].x, (holes[1].x + holes[0].x) / 2
    count = math.ceil(span / _HOLE_PITCH)
    for i in range(1, count):
        for y in (holes[0].y, holes[3].y):
            hole = Disc(round(middle + span * (i / count - 0.5), 3), y, diameter)
            ports = [port for port in layout.ports if port.y * y > 0]
            if _clear(sizing, hole, [zone]) and all(abs(p.x - hole.x) > CONNECTOR + HEAD * diameter / 2 for p in ports):
                holes.append(hole)
    return tuple(holes)


def _hole_inset(sizing: Sizing, diameter: float) -> float:
    return rounded_up(max(sizing.inset + sizing.hole_setback(diameter), HEAD * diameter / 2 + 0.5), 0.5)


def _corner_holes(sizing: Sizing, box: Polygon, diameter: float) -> list[Disc]:
    left, bottom, right, top = box.buffer(-_hole_inset(sizing, diameter), join_style="mitre").bounds
    return [Disc(round(x, 3), round(y, 3), diameter) for y in (bottom, top) for x in (left, right)]


def _clear(sizing: Sizing, hole: Disc, zones: Sequence[BaseGeometry]) -> bool:
    return all(zone.distance(shapely.Point(hole.x, hole.y)) >= sizing.hole_setback(hole.diameter) for zone in zones)
