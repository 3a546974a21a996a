"""A launch in its place on the board, with its lands, its paste, its mask openings and its resistors."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.catalog.connector import Connector
from synth.geometry.board import edge_connector, top_track
from synth.geometry.board.board import Disc, Land, Launch, Side, Termination, one_piece
from synth.geometry.board.envelopes import NUT
from synth.geometry.board.footprint import DAM
from synth.geometry.board.sizing import ANNULAR_RING, Sizing
from synth.geometry.launch import Lead

_LEG_RING = 0.2  # of bare copper round a leg's hole, which leaves mask between it and the cage
_MASK_SHIFT = 0.05  # the mask keeps this far from a seat's copper, so that a misplaced mask cannot lift the flange
_PASTE_BACK = 0.3  # from the antipad, since the body squeezes the solder out
_VENT = 0.4  # between the windows of paste under a body: it lets the flux out, and holds the stencil together


def launch_of(sizing: Sizing, lead: Lead, reference: str) -> Launch:
    """Place a lead's launch on the board. `reference` names its connector, if it has one."""
    shape, (x, y) = lead.launch, lead.centre
    vias, legs = lead.vias_to_board(shape.local_vias), lead.vias_to_board(shape.legs)
    launch = Launch(**vars(shape), port=lead.port.number, line=lead.port.line, x=x, y=y, ring_vias=vias)
    launch = replace(launch, angle=(lead.angle + 180) % 360, leg_vias=legs)
    connector = shape.connector
    if shape.track and not connector:
        return top_track.with_track(sizing, lead, launch, shape.track.fence + sizing.drill / 2 + 2 * ANNULAR_RING)
    if connector is None:
        return replace(launch, lands=tuple(_pin_lands(launch, None)))
    if connector.tab:
        return edge_connector.fitted(sizing, lead, replace(launch, reference=reference), connector)
    screws = tuple(Disc(*lead.to_board(*screw), connector.screw_hole) for screw in connector.screws)
    launch = replace(launch, reference=reference, screws=screws, body=_rectangle(lead, 0.0, 0.0, *connector.body))
    lands = [*_seats(sizing, launch, connector), *_soldered_lands(lead, connector), *_leg_lands(launch)]
    return replace(launch, lands=(*lands, *_pin_lands(launch, connector)))


def chips_of(lead: Lead) -> list[Termination]:
    """Place a termination's two resistors. The mask defines their lands, which add no copper to the launch."""
    shape, chip, port = lead.launch, lead.launch.chip, lead.port.number
    if chip is None:
        return []
    pad = Disc(*lead.centre, shape.pad).polygon
    start = max(shape.pad / 2 - chip.land_length, min(shape.drill / 2 + DAM, shape.pad / 4))
    resistors = []
    for number, side in enumerate((1, -1), 1):
        inner, outer = (
            _rectangle(lead, 0.0, side * (y + chip.land_length / 2), chip.land_width, chip.land_length)
            for y in (start, shape.antipad / 2)
        )
        lands = one_piece(inner & pad), outer
        resistors.append(Termination(port, 2 * shape.impedance, chip, *lands, 0.0, f"R{port}{number}"))
    return resistors


def _rectangle(lead: Lead, x: float, y: float, along: float, across: float) -> Polygon:
    corners = ((-1, -1), (1, -1), (1, 1), (-1, 1))
    return Polygon([lead.to_board(x + i * along / 2, y + j * across / 2) for i, j in corners])


def _pieces(area: BaseGeometry) -> list[Polygon]:
    return [piece for piece in shapely.get_parts(area) if piece.area > 0.01]


def _pin_lands(launch: Launch, connector: Connector | None) -> Iterator[Land]:
    """Yield the pin's lands. Each opening ends at its pad, so that mask keeps solder from bridging the antipad."""
    top, _, bottom = (Disc(launch.x, launch.y, size) for size in launch.pads)
    if connector and not connector.hole:
        joint = replace(top, diameter=min(connector.pad, top.diameter))
        pressed = connector.mount == "flange"  # its pin presses on the pad, with no solder
        yield Land(top, "top", top if pressed else joint, () if pressed else (joint,), signal=True)
    else:
        yield Land(top, "top", top if connector else None, signal=True)
    yield Land(bottom, "bottom", bottom if launch.pinned else None, signal=True)


def _leg_lands(launch: Launch) -> Iterator[Land]:
    """Yield the legs' lands. They lie within the planes, so they stop short of the antipads."""
    for leg in launch.leg_vias:
        largest = 2 * math.hypot(leg.x - launch.x, leg.y - launch.y) - max(launch.antipads)
        size = max(min(leg.drill + 2 * _LEG_RING, largest), leg.drill + 2 * ANNULAR_RING)
        pad = Disc(leg.x, leg.y, round(size, 6))
        yield from (Land(pad, "top", pad), Land(pad, "bottom", pad))


def _soldered_lands(lead: Lead, connector: Connector) -> Iterator[Land]:
    """Yield a surface-mount body's lands, less what its bore and the antipad take of them."""
    lands = shapely.union_all([_rectangle(lead, *land) for land in connector.lands]).simplify(1e-9)
    diameters = (max(lead.launch.antipad + extra, connector.bore) for extra in (0, 2 * _PASTE_BACK))
    antipad, unpasted = (Disc(*lead.centre, diameter).polygon for diameter in diameters)
    vents = [_rectangle(lead, 0.0, 0.0, *size) for size in ((_VENT, lands.length), (lands.length, _VENT))]
    for land in _pieces(lands.difference(antipad)):
        paste = land.difference(shapely.union_all([unpasted, *vents]))
        yield Land(land, "top", land, tuple(_pieces(paste)))


def _seats(sizing: Sizing, launch: Launch, part: Connector) -> Iterator[Land]:
    """Yield the bare copper under a flange, and under the nuts of its screws."""
    cleared = [replace(screw, diameter=screw.diameter + 2 * sizing.hole_clearance).polygon for screw in launch.screws]
    nuts = shapely.union_all([replace(screw, diameter=NUT * screw.diameter).polygon for screw in launch.screws])
    seats: dict[Side, BaseGeometry | None] = {"top": launch.body if part.mount == "flange" else None, "bottom": nuts}
    for (side, seat), antipad in zip(seats.items(), launch.antipads, strict=True):
        if seat is not None:
            openings = shapely.union_all([*cleared, Disc(launch.x, launch.y, antipad).polygon])
            for land in _pieces(seat.difference(openings)):
                yield Land(land, side, cast(Polygon, land.buffer(_MASK_SHIFT, quad_segs=2)))
