"""What ends each line in the solid model, with its port: a connector, a track, two chips, or a face across the line.

A connector is as the prediction takes it: a coaxial line in a closed body, with no thread, legs or flange.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import shapely
from shapely import Polygon

from synth.catalog.connector import Connector, Tab
from synth.catalog.resistors import Chip
from synth.catalog.stack import Dielectric
from synth.formats.solid.bodies import Body, LumpedPort, Prism, Rod, Sheet, Vector, WavePort
from synth.formats.solid.layers import Heights
from synth.geometry.board.board import Board, Disc, Launch, one_piece, point_beyond_port
from synth.geometry.board.via_launch import strip
from synth.geometry.layout import Point, Port
from synth.geometry.track import Track

_WALL = 0.5  # of a connector's body
_SOLDER = 0.6  # the width of the solder under an edge connector's pin, over the pin's diameter
_AIR = 2.5  # how far the air over a track reaches, in widths of its opening
_CHIP_END = 0.15, 0.05  # the length of a chip's metal end, and the height at which its resistance lies


class Terminal(NamedTuple):
    """A port, with the bodies that the board lacks for it."""

    port: WavePort | LumpedPort
    signal: tuple[Body, ...] = ()  # metal that is joined to the line
    ground: tuple[Body, ...] = ()
    dielectrics: tuple[Body, ...] = ()
    air: tuple[Prism, ...] = ()  # as far as its fields reach
    shell: tuple[Body, ...] = ()  # metal that only encloses the dielectrics and the air

    @property
    def bodies(self) -> tuple[Body, ...]:
        """All but the air."""
        return self.signal + self.dielectrics + self.ground + self.shell


def _at(launch: Launch, along: float, across: float = 0.0) -> Point:
    """Return a point by its distance from a launch's hole: away from the line, and across it."""
    hole = Port(0, "input", 0, launch.x, launch.y, launch.angle + 180, 0.0, 0.0)
    return point_beyond_port(hole, along, across)


def _rectangle(launch: Launch, along: tuple[float, float], across: tuple[float, float]) -> Polygon:
    return shapely.box(*shapely.MultiPoint([_at(launch, *corner) for corner in zip(along, across, strict=True)]).bounds)


def _outward(launch: Launch) -> Vector:
    x, y = _at(launch, 1.0)
    return round(x - launch.x), round(y - launch.y), 0.0


def _name(launch: Launch) -> str:
    return launch.reference or f"J{launch.port}"


def _filling(part: Connector) -> Dielectric:
    return Dielectric(0.0, part.er, part.er, material="connector dielectric")


def upright_connector(launch: Launch, part: Connector, heights: Heights) -> Terminal:
    """Stand a connector on a launch's top pad."""
    x, y, seat = launch.x, launch.y, heights.top
    plane, length = round(seat + part.standoff, 7), round(part.modelled_length, 3)
    end = round(plane + length, 7)
    pin, bore, skirt, antipad = (Disc(x, y, size) for size in (part.pin, part.bore, part.skirt, launch.antipad))
    outside = Disc(x, y, max(part.skirt, launch.antipad) + 2 * _WALL)
    shell, air = [Prism(outside, plane, end, (bore,))], [Prism(antipad, heights.under_top_copper, seat)]
    if part.standoff:
        shell.append(Prism(outside, seat, plane, (skirt,)))
        air.append(Prism(skirt, seat, plane))
    radius = part.bore / 2
    voltage_line = (x + part.pin / 2, y, end), (x + radius, y, end)
    sheet = Sheet((x - radius, y - radius, end), (x + radius, y + radius, end), voltage_line, is_round=True)
    return Terminal(
        WavePort(launch.port, launch.impedance, sheet, (0.0, 0.0, 1.0), length, part.er),
        signal=(Body(f"{_name(launch)}_pin", "perfect conductor", (Prism(pin, seat, end),)),),
        dielectrics=(Body(f"{_name(launch)}_dielectric", _filling(part), (Prism(bore, plane, end),)),),
        air=tuple(air),
        shell=(Body(f"{_name(launch)}_body", "perfect conductor", tuple(shell)),),
    )


def edge_connector(launch: Launch, part: Connector, tab: Tab, heights: Heights) -> Terminal:
    """Set a connector against the board's edge, with the end of its pin soldered to its pad."""
    assert launch.track and launch.pin_pad
    edge, length, radius = launch.track.length, round(part.modelled_length, 3), part.bore / 2
    axis = round(heights.top + tab.diameter / 2, 7)
    tip, plane, end = ((*_at(launch, along), axis) for along in (edge - tab.length, edge, edge + length))
    half = _SOLDER * tab.diameter / 2
    solder = _rectangle(launch, (edge - tab.length, edge - launch.pin_pad.start), (-half, half))
    pin = Rod(plane, end, part.pin), Rod(tip, plane, tab.diameter)
    shell = Rod(plane, end, max(part.body[1], part.bore + 2 * _WALL), part.bore)
    x, y, _ = end
    low, high = ((*_at(launch, edge + length, side * radius), axis + side * radius) for side in (-1, 1))
    sheet = Sheet.between(low, high, ((x, y, axis + part.pin / 2), (x, y, axis + radius)), is_round=True)
    reach = max(1.5 * launch.pin_pad.opening, 1.5 * launch.track.opening, launch.antipad, part.bore)
    over = _rectangle(launch, (-reach, edge), (-reach, reach))
    air = Prism(over, heights.under_top_copper, axis + reach), Prism(over, -reach, heights.over_bottom_copper)
    return Terminal(
        WavePort(launch.port, launch.impedance, sheet, _outward(launch), length, part.er),
        signal=(Body(f"{_name(launch)}_pin", "perfect conductor", (Prism(solder, heights.top, axis),), pin),),
        dielectrics=(Body(f"{_name(launch)}_dielectric", _filling(part), (), (Rod(plane, end, part.bore, part.pin),)),),
        air=air,
        shell=(Body(f"{_name(launch)}_body", "perfect conductor", (), (shell,)),),
    )


def onward_track(launch: Launch, layers: Sequence[Body], heights: Heights, room: float) -> Terminal:
    """Carry a top track on beyond a part's edge, as the user's board does, and put a face across it there.

    It runs in a channel of ground, whose walls stand for its vias. That reaches at most `room` mm to each side.
    """
    track, name = launch.track, f"port{launch.port}"
    assert track
    length, side = round(track.onward_run, 3), round(min(_AIR * track.opening, room), 3)
    along, ceiling, seat = (track.length, track.length + length), heights.under_top_copper, heights.top
    below = next(ply for ply in heights.plies[1:] if ply.kind in ("plane", "poured"))
    _, floor = heights.copper(below)
    block, channel, slot, copper = (
        _rectangle(launch, along, (-half, half)) for half in (side, track.wall, track.opening / 2, track.width / 2)
    )
    ground = Prism(block, 0.0, floor), Prism(block, floor, ceiling, (channel,)), Prism(block, ceiling, seat, (slot,))
    dielectrics = [
        Body(f"{name}_{layer.name}", layer.material, (Prism(channel, max(prism.bottom, floor), prism.top),))
        for layer in layers
        for prism in layer.prisms
        if prism.top > floor
    ]
    if track.mask:
        mask = _mask(launch, track, track.mask.thickness, along[1], heights)
        dielectrics.append(Body(f"{name}_mask", replace(track.mask.dielectric, material="solder mask"), mask))
    top, (x, y) = round(seat + _AIR * track.opening, 7), _at(launch, along[1])
    corners = (*_at(launch, along[1], -side), floor), (*_at(launch, along[1], side), top)
    sheet = Sheet.between(*corners, ((x, y, ceiling), (x, y, floor)))
    er = next(ply.dielectric.er for ply in heights.plies if ply.dielectric)
    return Terminal(
        WavePort(launch.port, launch.impedance, sheet, _outward(launch), length, (2 * er + 1) / 3, goes_on=True),
        signal=(Body(f"{name}_track", "copper", (Prism(copper, ceiling, seat),)),),
        ground=(Body(f"{name}_ground", "copper", ground),),
        dielectrics=tuple(dielectrics),
        air=(Prism(_rectangle(launch, (-launch.antipad, along[1]), (-side, side)), ceiling, top),),
    )


def _mask(launch: Launch, track: Track, coat: float, end: float, heights: Heights) -> tuple[Prism, Prism]:
    """Coat a track as far as `end`, with the laminate and the ground's walls beside it."""
    assert launch.on_top
    slot, copper = (
        shapely.union(drawn, _rectangle(launch, (track.length, 2 * end), (-width / 2, width / 2)), grid_size=1e-6)
        for drawn, width in ((launch.on_top.opening, track.opening), (launch.on_top.copper, track.width))
    )
    covered = one_piece(slot.buffer(coat, join_style="mitre") & _rectangle(launch, (-end, end), (-end, end)))
    hollows = tuple(shapely.get_parts((slot - copper).buffer(-coat, join_style="mitre")))
    laminate, seat = heights.under_top_copper, heights.top
    return Prism(covered, laminate, round(laminate + coat, 7)), Prism(covered, laminate, round(seat + coat, 7), hollows)


def chips(launch: Launch, chip: Chip, heights: Heights) -> Terminal:
    """Bridge a launch's antipad with two chips. Each is two metal ends, and a port's sheet from one to the other."""
    (end, height), half = _CHIP_END, chip.land_width / 2
    inner, outer, z = launch.pad / 2, launch.antipad / 2, round(heights.top + height, 7)
    ends: dict[str, list[Body]] = {"signal": [], "ground": []}
    sheets = []
    for number, side in enumerate((-1, 1), 1):
        for net, span in (("signal", (inner - end, inner)), ("ground", (outer, outer + end))):
            block = Prism(_rectangle(launch, (-half, half), (side * span[0], side * span[1])), heights.top, z)
            ends[net].append(Body(f"R{launch.port}{number}_{net}_end", "perfect conductor", (block,)))
        voltage_line = (*_at(launch, 0.0, side * inner), z), (*_at(launch, 0.0, side * outer), z)
        corners = (*_at(launch, -half, side * inner), z), (*_at(launch, half, side * outer), z)
        sheets.append(Sheet.between(*corners, voltage_line))
    air = Prism(Disc(launch.x, launch.y, 2 * launch.antipad), heights.under_top_copper, z + launch.antipad)
    port = LumpedPort(launch.port, launch.impedance, tuple(sheets), chip.inductance, chip.capacitance)
    return Terminal(port, tuple(ends["signal"]), tuple(ends["ground"]), air=(air,))


def across_line(port: Port, level: int, board: Board, heights: Heights, beside: float, deembed: float) -> Terminal:
    """Put a face across a stripline, from plane to plane and `beside` mm beyond each of its edges.

    Where the planes stop short of the board's edge, they are carried on to the face, as they are on a larger board.
    """
    buildup = board.buildup
    gaps = shapely.get_parts(strip(port, -port.width - beside, 0.0, port.width + 2 * beside) - board.planes[0])
    bodies = tuple(
        Body(f"port{port.number}_{side}_plane", "copper", prisms)
        for side, plane in zip(("upper", "lower"), buildup.planes, strict=True)
        if (prisms := tuple(Prism(gap, *heights.copper(plane)) for gap in gaps if gap.area > 1e-6))
    )
    (floor, ceiling), half = heights.between_planes, port.width / 2 + beside
    underside, _ = heights.copper(buildup.signal(level))
    corners = (*point_beyond_port(port, 0.0, -half), floor), (*point_beyond_port(port, 0.0, half), ceiling)
    sheet = Sheet.between(*corners, ((port.x, port.y, underside), (port.x, port.y, floor)))
    x, y = point_beyond_port(port, 1.0)
    outward = round(x - port.x), round(y - port.y), 0.0
    return Terminal(WavePort(port.number, port.impedance, sheet, outward, deembed, buildup.stack.er), shell=bodies)
