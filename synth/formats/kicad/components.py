"""The footprints of the connectors and the resistors. Pad 1 is the signal, and pad 2 is ground."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

import shapely
from shapely import Polygon, affinity
from shapely.ops import polylabel

from synth.catalog.connector import Connector
from synth.formats.kicad.items import THROUGH, Hole, Holes, custom_pad, footprint
from synth.formats.kicad.syntax import Net, mm, points, slit, xy
from synth.formats.text import ascii_line
from synth.geometry.board import envelopes
from synth.geometry.board.board import Disc, Land, Launch, Shape, Termination
from synth.geometry.layout import Point

_Drawn = TypeVar("_Drawn", Polygon, shapely.Point)
_PREFIX = {"top": "F", "bottom": "B"}
_SOLID = " (zone_connect 2)"  # a pad joins its zone with no thermal relief


class _Frame(NamedTuple):
    """A footprint's place on the board. Its angle is a multiple of 90°."""

    x: float = 0.0
    y: float = 0.0
    angle: float = 0.0

    def place(self, origin: Point) -> str:
        return f"locked (at {xy(self.x, self.y, origin)}{self.pad_angle})"

    @property
    def pad_angle(self) -> str:
        """The angle of a pad, which KiCad gives on the board, though it gives its place in the footprint."""
        return f" {mm(self.angle)}" if self.angle else ""

    def xy(self, x: float, y: float) -> str:
        point = self.to_local(shapely.Point(x, y))
        return xy(point.x, point.y)

    def to_local(self, shape: _Drawn) -> _Drawn:
        return affinity.rotate(affinity.translate(shape, -self.x, -self.y), -self.angle, (0, 0))


def connector(launch: Launch, part: Connector, holes: Holes, origin: Point, signal: Net, ground: Net) -> str:
    """Return a connector's footprint, whose line leaves along +x. The coupon's are optional, and are not placed."""
    frame = _Frame(*launch.mouth, launch.angle)
    signal, ground = signal._replace(pad=1), ground._replace(pad=2)
    kind = "smd" if part.mount in ("surface", "edge") and not (launch.pinned or launch.legs) else "through_hole"
    items = [f"(attr {kind})" if launch.port else f"(attr {kind} exclude_from_pos_files)"]
    drilled = [holes[launch.x, launch.y], *(holes[leg.x, leg.y] for leg in launch.leg_vias)]
    items += _pads(frame, drilled, launch.lands, signal, ground)
    for screw in launch.screws:
        size = mm(screw.diameter)
        hole = f"(at {frame.xy(screw.x, screw.y)}) (size {size} {size}) (drill {size})"
        items.append(f'(pad "" np_thru_hole circle {hole} (layers *.Cu *.Mask))')
    items += _outlines(frame, [launch.body] if launch.body else [], "F.Fab")
    items += _outlines(frame, shapely.get_parts(envelopes.on_board(launch)), "F.CrtYd")
    name = re.sub(r"[^\w.-]+", "_", ascii_line(part.name))
    return footprint(name, launch.reference, part.name, frame.place(origin), items)


def resistor(launch: Launch, termination: Termination, origin: Point, signal: Net, ground: Net) -> Iterator[str]:
    """Yield a resistor's footprint, and the track to it where its land is not on the launch's pad."""
    frame = _Frame(*termination.centre, termination.angle)
    items = ["(attr smd)", *_pads(frame, [], lands_of(termination), signal._replace(pad=1), ground._replace(pad=2))]
    items += [*_outlines(frame, [termination.body], "F.Fab"), *_outlines(frame, [termination.body], "F.CrtYd")]
    yield footprint(
        f"R_{termination.size}", termination.reference, f"{termination.resistance:.4g}", frame.place(origin), items
    )
    if termination.neck:
        land = termination.signal_land.centroid
        ends = f"(start {xy(launch.x, launch.y, origin)}) (end {xy(land.x, land.y, origin)})"
        yield f'(segment locked {ends} (width {mm(termination.neck)}) (layer "F.Cu") (net {signal.code}))'


def lands_of(termination: Termination) -> list[Land]:
    """Return a resistor's two lands, each with its mask opening and its paste."""
    return [Land(shape, "top", shape, (shape,), shape is termination.signal_land) for shape in termination.lands]


def bare_launch_pads(hole: Hole, lands: Iterable[Land], signal: Net, ground: Net) -> list[str]:
    """Return the pads of a launch that has no connector, for a footprint at the board's origin."""
    return list(_pads(_Frame(), [hole], lands, signal, ground))


def _pads(frame: _Frame, holes: list[Hole], lands: Iterable[Land], signal: Net, ground: Net) -> Iterator[str]:
    """Yield the pads, the signal's hole first. KiCad has one size for a hole's pad, so a larger land lies over it."""
    remaining = list(lands)
    for hole in holes:
        net = signal if hole is holes[0] else ground
        pad = Disc(hole.x, hole.y, hole.pad)
        coincident = [
            land for land in remaining if land.copper == pad and land.opening in (pad, None) and not land.paste
        ]
        remaining = [land for land in remaining if land not in coincident]
        masks = "".join(f' "{_PREFIX[land.side]}.Mask"' for land in coincident if land.opening)
        shape = f"(at {frame.xy(hole.x, hole.y)}) (size {mm(hole.pad)} {mm(hole.pad)}) (drill {mm(hole.drill)})"
        yield f'(pad "{net.pad}" thru_hole circle {shape} (layers *.Cu{masks}) {THROUGH}{net} (zone_connect 2))'
    for land in remaining:
        yield from _land(frame, land, signal if land.signal else ground)


def _land(frame: _Frame, land: Land, net: Net) -> Iterator[str]:
    """Yield a land's pad, and beside it any mask opening or paste of another shape than the copper."""
    side = _PREFIX[land.side]
    layers = [f"{side}.Cu"]
    for layer, shapes in ((f"{side}.Paste", land.paste), (f"{side}.Mask", (land.opening,) if land.opening else ())):
        if shapes == (land.copper,):
            layers.append(layer)
        else:
            yield from (mark for shape in shapes for mark in _filled(frame, shape, layer))
    listed = " ".join(f'"{layer}"' for layer in layers)
    settings = f"(layers {listed}){net}{_SOLID}"
    if isinstance(land.copper, Disc):
        centre, size = frame.xy(land.copper.x, land.copper.y), mm(land.copper.diameter)
        yield f'(pad "{net.pad}" smd circle (at {centre}) (size {size} {size}) {settings})'
        return
    area = frame.to_local(land.copper)
    if math.isclose(area.area, area.envelope.area):
        left, bottom, right, top = area.bounds
        centre, size = xy(area.centroid.x, area.centroid.y), f"{mm(right - left)} {mm(top - bottom)}"
        yield f'(pad "{net.pad}" smd rect (at {centre}{frame.pad_angle}) (size {size}) {settings})'
        return
    anchor = polylabel(area, 0.02)
    within = Disc(anchor.x, anchor.y, area.boundary.distance(anchor))
    yield custom_pad(area, within, listed, net, _SOLID, frame.pad_angle)


def _filled(frame: _Frame, shape: Shape, layer: str) -> list[str]:
    if isinstance(shape, Disc):
        rim = frame.xy(shape.x + shape.diameter / 2, shape.y)
        marks = [f"fp_circle (center {frame.xy(shape.x, shape.y)}) (end {rim})"]
    else:
        marks = [f"fp_poly {points(ring)}" for ring in slit(frame.to_local(shape))]
    return [f'({mark} (layer "{layer}") (width 0) (fill solid))' for mark in marks]


def _outlines(frame: _Frame, areas: Iterable[Polygon], layer: str) -> list[str]:
    rings = (list(frame.to_local(area).exterior.simplify(0.01).coords)[:-1] for area in areas)
    return [f'(fp_poly {points(ring)} (layer "{layer}") (width 0.05) (fill none))' for ring in rings]
