"""A vertical launch: a signal via through the board at the end of a line, in a ring of ground vias."""

import math
from dataclasses import replace
from itertools import count

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from synth.geometry.board.board import Disc, Launch, one_piece, point_beyond_port
from synth.geometry.board.sizing import Sizing
from synth.geometry.launch import BareVia, LaunchShape, Lead
from synth.geometry.layout import Port
from synth.geometry.via import Via


def bare_shape(sizing: Sizing, port: Port, level: int, via: BareVia) -> LaunchShape:
    """Put a ring of ground vias round a bare via at the end of a port's line."""
    ring_vias = _ring_of(sizing, via.ring, port.width)
    return LaunchShape(level, port.width, port.impedance, via.drill, via.pad, via.antipad, via.ring, ring_vias)


def _ring_of(sizing: Sizing, diameter: float, width: float) -> tuple[Via, ...]:
    """Space vias evenly round a circle about the origin, but for an opening where the line leaves along +x."""
    radius = diameter / 2
    gap = max(sizing.rules.via_clearance + 0.002, min(0.3 * sizing.stack.spacing, 0.4 * radius)) + sizing.drill / 2
    if radius > width / 2 + gap:
        first = math.asin((width / 2 + gap) / radius)
    else:  # the ring is no wider than the line, and stands behind its end
        first = math.pi / 2 + math.asin(min(1.0, gap / radius))
    arc = math.tau - 2 * first
    step = max(min(sizing.pitch, radius * math.pi / 5), sizing.least_pitch)
    steps = min(math.ceil(arc * radius / step), math.floor(arc / (2 * math.asin(min(1, sizing.closest / diameter)))))
    angles = [first + arc * i / steps for i in range(steps + 1)] if steps else [math.pi]
    return tuple(Via(round(radius * math.cos(a), 3), round(radius * math.sin(a), 3), sizing.drill) for a in angles)


def launch_at(sizing: Sizing, port: Port, level: int) -> Launch:
    """Place a port's bare via, far enough out to leave the port's own field alone."""
    shape = bare_shape(sizing, port, level, next(via for via in sizing.bare_vias if via.port == port.number))
    offset = round(sizing.setback + max([shape.antipad / 2, *(via.x for via in shape.local_vias)]), 3)
    placed = tuple(Via(*point_beyond_port(port, offset - via.x, -via.y), via.drill) for via in shape.local_vias)
    x, y = point_beyond_port(port, offset)
    return Launch(**vars(shape), port=port.number, line=port.line, x=x, y=y, ring_vias=placed)


def clear_of(launch: Launch, area: BaseGeometry) -> Launch:
    """Move straight outward any of the ring's vias that would reach into an area."""
    placed, local = [], []
    for via, local_via in zip(launch.ring_vias, launch.local_vias, strict=True):
        outward = math.atan2(via.y - launch.y, via.x - launch.x)
        for shift in count(0.0, 0.05):
            moved = _moved(via, outward, shift)
            if area.distance(shapely.Point(moved.x, moved.y)) > via.drill / 2:
                break
        placed.append(moved)
        local.append(_moved(local_via, math.atan2(local_via.y, local_via.x), shift))
    return replace(launch, ring_vias=tuple(placed), local_vias=tuple(local))


def _moved(via: Via, angle: float, distance: float) -> Via:
    return Via(via.x + distance * math.cos(angle), via.y + distance * math.sin(angle), via.drill)


def strip(port: Port, start: float, stop: float, width: float) -> Polygon:
    """Return a rectangle on a port's line, between two distances outward from the port."""
    half = width / 2
    return Polygon(
        [point_beyond_port(port, *xy) for xy in ((start, -half), (stop, -half), (stop, half), (start, half))]
    )


def extended(line: Polygon, port: Port, length: float) -> Polygon:
    """Move a line's end at a port outward. No other vertex moves, and none is added."""
    dx, dy = (there - here for there, here in zip(point_beyond_port(port, length), (port.x, port.y), strict=True))
    end = strip(port, -1e-6, 1e-6, port.width + 2e-6)
    points = list(line.exterior.coords)
    on_end = shapely.contains_xy(end, points)
    return Polygon([(x + dx, y + dy) if move else (x, y) for (x, y), move in zip(points, on_end, strict=True)])


def joined(line: Polygon, port: Port, launch: Launch) -> Polygon:
    """Extend a line from a port to the centre of its launch, and add the pad."""
    longer = extended(line, port, math.hypot(launch.x - port.x, launch.y - port.y))
    return orient(one_piece(longer.union(Disc(launch.x, launch.y, launch.pad).polygon)))


def with_lead(line: Polygon, lead: Lead) -> Polygon:
    """Join a lead to its line. A short strip closes what rounding leaves of the joint."""
    joint = strip(lead.port, -1e-3, 1e-3, lead.port.width)
    return orient(one_piece(shapely.union_all([line, joint, lead.polygon]).simplify(1e-6)))


def to_edge(port: Port, box: Polygon) -> float:
    """Return the distance from a port outward to the board's edge."""
    left, bottom, right, top = box.bounds
    return max(0.0, (right - port.x, top - port.y, port.x - left, port.y - bottom)[round(port.angle / 90) % 4])
