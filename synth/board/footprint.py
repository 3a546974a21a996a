"""What a lead's connector or chips take of the board: holes, lands, mask openings and paste."""

import math
from collections.abc import Iterator
from dataclasses import replace

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.board.cage import DAM
from synth.board.model import Disc, Land, Launch, Side, Termination, one_piece
from synth.board.room import NUT
from synth.board.sizes import ANNULAR_RING, Sizing
from synth.hardware.connector import Connector
from synth.layout.leads import Lead

_LEG_RING = 0.2  # of bare copper round a leg's hole, which leaves mask between it and the cage
_MASK_SHIFT = 0.05  # the mask keeps this far from a seat's copper, so that a misplaced mask cannot lift the flange
_PASTE_BACK = 0.3  # from the antipad, since the body squeezes the solder out
_VENT = 0.4  # between the windows of paste under a body: it lets the flux out, and holds the stencil together


def launch_of(sizing: Sizing, lead: Lead, reference: str) -> Launch:
    """The lead's launch in its place. `reference` names its connector, if it has one."""
    shape, (x, y) = lead.launch, lead.centre
    vias, legs = lead.placed_vias(shape.local_vias), lead.placed_vias(shape.legs)
    launch = Launch(**vars(shape), port=lead.port.number, line=lead.port.line, x=x, y=y, ring_vias=vias)
    launch = replace(launch, angle=(lead.angle + 180) % 360, leg_vias=legs)
    part = shape.connector
    if part is None:
        return replace(launch, lands=tuple(_pin_lands(launch, None)))
    screws = tuple(Disc(*lead.placed(*at), part.screw_hole) for at in part.screws)
    launch = replace(launch, reference=reference, screws=screws, body=_rectangle(lead, 0.0, 0.0, *part.body))
    lands = [*_seats(sizing, launch, part), *_soldered_lands(lead, part), *_leg_lands(launch)]
    return replace(launch, lands=(*lands, *_pin_lands(launch, part)))


def chips_of(lead: Lead) -> list[Termination]:
    """A termination's two resistors. The mask defines their lands, which add no copper to the launch."""
    shape, chip, port = lead.launch, lead.launch.chip, lead.port.number
    if chip is None:
        return []
    pad, rim = Disc(*lead.centre, shape.pad).polygon, shape.antipad / 2
    start = max(shape.pad / 2 - chip.land_length, min(shape.drill / 2 + DAM, shape.pad / 4))
    found = []
    for number, side in enumerate((1, -1), 1):
        inner, outer = (
            _rectangle(lead, 0.0, side * (y + chip.land_length / 2), chip.land_width, chip.land_length)
            for y in (start, rim)
        )
        lands = one_piece(inner & pad), outer
        found.append(Termination(port, 2 * shape.impedance, chip, *lands, 0.0, f"R{port}{number}"))
    return found


def _rectangle(lead: Lead, x: float, y: float, along: float, across: float) -> Polygon:
    corners = ((-1, -1), (1, -1), (1, 1), (-1, 1))
    return Polygon([lead.placed(x + i * along / 2, y + j * across / 2) for i, j in corners])


def _pieces(area: BaseGeometry) -> list[Polygon]:
    return [piece for piece in shapely.get_parts(area) if piece.area > 0.01]


def _pin_lands(launch: Launch, part: Connector | None) -> Iterator[Land]:
    """Each opening ends at its pad, so that mask covers the gap across the antipad and solder cannot bridge it."""
    top, _, bottom = (Disc(launch.x, launch.y, size) for size in launch.pads)
    if part and not part.hole:
        joint = replace(top, diameter=min(part.pad, top.diameter))
        pressed = part.mount == "flange"  # its pin presses on the pad, with no solder
        yield Land(top, "top", top if pressed else joint, () if pressed else (joint,), signal=True)
    else:
        yield Land(top, "top", top if part else None, signal=True)
    yield Land(bottom, "bottom", bottom if launch.pinned else None, signal=True)


def _leg_lands(launch: Launch) -> Iterator[Land]:
    """Within the planes, so they stop short of the antipads."""
    for leg in launch.leg_vias:
        most = 2 * math.hypot(leg.x - launch.x, leg.y - launch.y) - max(launch.antipads)
        size = max(min(leg.drill + 2 * _LEG_RING, most), leg.drill + 2 * ANNULAR_RING)
        pad = Disc(leg.x, leg.y, round(size, 6))
        yield from (Land(pad, "top", pad), Land(pad, "bottom", pad))


def _soldered_lands(lead: Lead, part: Connector) -> Iterator[Land]:
    """A surface-mount body's lands, less what the antipad takes of them."""
    whole = shapely.union_all([_rectangle(lead, *land) for land in part.lands]).simplify(1e-9)
    antipad, unpasted = (Disc(*lead.centre, lead.launch.antipad + more).polygon for more in (0, 2 * _PASTE_BACK))
    vents = [_rectangle(lead, 0.0, 0.0, *size) for size in ((_VENT, whole.length), (whole.length, _VENT))]
    for land in _pieces(whole.difference(antipad)):
        paste = land.difference(shapely.union_all([unpasted, *vents]))
        yield Land(land, "top", land, tuple(_pieces(paste)))


def _seats(sizing: Sizing, launch: Launch, part: Connector) -> Iterator[Land]:
    """The bare copper under a flange, and under the nuts of its screws."""
    cleared = [replace(screw, diameter=screw.diameter + 2 * sizing.hole_clearance).polygon for screw in launch.screws]
    nuts = shapely.union_all([replace(screw, diameter=NUT * screw.diameter).polygon for screw in launch.screws])
    seats: dict[Side, BaseGeometry | None] = {"top": launch.body if part.mount == "flange" else None, "bottom": nuts}
    for (side, seat), antipad in zip(seats.items(), launch.antipads, strict=True):
        if seat is not None:
            openings = shapely.union_all([*cleared, Disc(launch.x, launch.y, antipad).polygon])
            for land in _pieces(seat.difference(openings)):
                yield Land(land, side, land.buffer(_MASK_SHIFT, quad_segs=2))
