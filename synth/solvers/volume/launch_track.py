"""What a launch with a track has on its top face in 3D: the track, the air above it, and any edge connector.

The mesh is of upright prisms, so the connector's pin and bore are the squares that act as they do. Its body is the
metal beyond the board's edge. Both faces touch it, and the inner ground layers stop short of it.
"""

import math
from dataclasses import dataclass, replace

import shapely
from shapely.geometry.base import BaseGeometry

from synth.core.constants import C0
from synth.geometry.launch import LaunchShape
from synth.geometry.via import Via
from synth.solvers.volume.structure import Solid, Terminal, circle, opening

AIR = (1.0, 1.0)


@dataclass(frozen=True)
class Head:
    """What stands on the top face, with the lines in plan and the heights that the mesh must follow."""

    solids: tuple[Solid, ...]
    terminal: Terminal
    edges: tuple[BaseGeometry, ...]
    borders: tuple[BaseGeometry, ...]
    sharp_heights: tuple[float, ...] = ()
    length: float = 0.0  # from the port in to its reference plane


def air_side(shape: LaunchShape, top: float) -> float:
    """Return how far the air reaches from a track's centre line: not so far that it guides a wave of `top` Hz."""
    assert shape.track
    opening = shape.pin_pad.opening if shape.pin_pad else 0.0
    return min(2.5 * max(opening, shape.track.opening), C0 / top / 5)


def with_longer_track(shape: LaunchShape) -> LaunchShape:
    """Carry a track and its two rows of vias on, as a user's board does, until the launch's own field has died."""
    track = shape.track
    assert track
    last = min(shape.local_vias, key=lambda via: via.x)
    pitch = 2 * last.drill
    count = math.ceil(track.onward_run / pitch)
    rows = (
        Via(last.x - step * pitch, side * track.fence, last.drill) for step in range(1, count + 1) for side in (-1, 1)
    )
    longer = replace(track, length=track.length + count * pitch)
    return replace(shape, track=longer, local_vias=(*shape.local_vias, *rows))


def track_head(
    shape: LaunchShape, air: BaseGeometry, slots: BaseGeometry, floor: float, ceiling: float, seat: float, top: float
) -> Head:
    """Model the `air` over top copper from `ceiling` to `seat`, and the port. `floor` is under the board's own air.

    `slots` is the bare laminate round the track and its pad, and runs on beyond the port.
    """
    assert shape.track
    edge, height, part = -shape.track.length, 1.5 * air_side(shape, top), shape.connector

    def across(x: float, half: float, bottom: float, top: float) -> Solid:
        return Solid(shapely.LineString([(x, -half), (x, half)]), bottom, top)

    above = Solid(air, ceiling, seat + height, AIR)
    if not (part and part.tab):
        face = across(edge, air.length, floor, seat + height)
        terminal = Terminal(face, across(edge, shape.track.width / 2, ceiling, seat))
        if not (mask := shape.track.mask):
            return Head((above,), terminal, (), (), length=shape.track.length)
        # The mask lies on the laminate, and on the copper's top and walls.
        open_slots = slots.buffer(-mask.thickness, join_style="mitre")
        er = mask.er, mask.er
        coat = (
            Solid(air, ceiling, ceiling + mask.thickness, er),
            Solid(air - open_slots, ceiling, seat + mask.thickness, er),
        )
        return Head((above, *coat), terminal, (), (open_slots.boundary,), length=shape.track.length)
    squares = circle(0, 0, part.tab.diameter, 4), circle(0, 0, part.pin, 4), opening(part.bore, 4)
    tab, pin, bore = (math.sqrt(square.area) / 2 for square in squares)
    axis, length = seat + part.tab.diameter / 2, part.modelled_length
    coax, centre = (shapely.box(edge - length, -half, edge, half) for half in (bore, pin))
    end = shapely.box(edge, -tab, edge + part.tab.length, tab)
    solids = (
        above,
        Solid(coax, axis - bore, axis + bore, (part.er, part.er)),
        Solid(centre, axis - pin, axis + pin),
        Solid(end, seat, axis + tab),
    )
    face, conductor = (across(edge - length, half, axis - half, axis + half) for half in (bore, pin))
    return Head(solids, Terminal(face, conductor), ((centre | end).boundary,), (coax.boundary,), (), length)
