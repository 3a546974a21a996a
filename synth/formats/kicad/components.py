"""The footprints of the connectors and the resistors. Pad 1 is the signal, and pad 2 is ground."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

import shapely
from shapely import Polygon, affinity
from shapely.ops import polylabel

from synth.catalog.connector import Connector
from synth.formats.kicad.items import THROUGH, Hole, Holes, footprint
from synth.formats.kicad.syntax import Net, mm, points, slit, xy
from synth.formats.text import ascii_line
from synth.geometry.board import envelopes as room
from synth.geometry.board.board import Disc, Land, Launch, Shape, Termination
from synth.geometry.layout import Point

_Drawn = TypeVar("_Drawn", Polygon, shapely.Point)
_PREFIX = {"top": "F", "bottom": "B"}


class _Frame(NamedTuple):
    """A footprint's place on the board. Its angle is a multiple of 90°."""

    x: float = 0.0
    y: float = 0.0
    angle: float = 0.0

    def place(self, origin: Point) -> str:
        return f"locked (at {xy(self.x, self.y, origin)}{self.turn})"

    @property
    def turn(self) -> str:
        """KiCad gives a pad's angle on the board, and its place in the footprint."""
        return f" {mm(self.angle)}" if self.angle else ""

    def at(self, x: float, y: float) -> str:
        point = self.own(shapely.Point(x, y))
        return xy(point.x, point.y)

    def own(self, shape: _Drawn) -> _Drawn:
        return affinity.rotate(affinity.translate(shape, -self.x, -self.y), -self.angle, (0, 0))


def connector(at: Launch, part: Connector, holes: Holes, origin: Point, signal: Net, ground: Net) -> str:
    """Its line leaves along the footprint's +x. The coupon's connectors are optional, and are not placed."""
    frame, signal, ground = _Frame(at.x, at.y, at.angle), signal._replace(pad=1), ground._replace(pad=2)
    kind = "smd" if part.mount == "surface" and not (at.pinned or at.legs) else "through_hole"
    items = [f"(attr {kind}{' exclude_from_pos_files' * (not at.port)})"]
    drilled = [holes[at.x, at.y], *(holes[leg.x, leg.y] for leg in at.leg_vias)]
    items += _pads(frame, drilled, at.lands, signal, ground)
    for screw in at.screws:
        size = mm(screw.diameter)
        hole = f"(at {frame.at(screw.x, screw.y)}) (size {size} {size}) (drill {size})"
        items.append(f'(pad "" np_thru_hole circle {hole} (layers *.Cu *.Mask))')
    items += _outlines(frame, [at.body] if at.body else [], "F.Fab")
    items += _outlines(frame, shapely.get_parts(room.on_board(at)), "F.CrtYd")
    name = re.sub(r"[^\w.-]+", "_", ascii_line(part.name))
    return footprint(name, at.reference, part.name, frame.place(origin), items)


def resistor(at: Launch, chip: Termination, origin: Point, signal: Net, ground: Net) -> Iterator[str]:
    """Its footprint, and the track to it where its land is not on the launch's pad."""
    frame = _Frame(*chip.centre, chip.angle)
    lands = [Land(shape, "top", shape, (shape,), shape is chip.signal_land) for shape in chip.lands]
    items = ["(attr smd)", *_pads(frame, [], lands, signal._replace(pad=1), ground._replace(pad=2))]
    items += [*_outlines(frame, [chip.body], "F.Fab"), *_outlines(frame, [chip.body], "F.CrtYd")]
    yield footprint(f"R_{chip.size}", chip.reference, f"{chip.resistance:.4g}", frame.place(origin), items)
    if chip.neck:
        land = chip.signal_land.centroid
        ends = f"(start {xy(at.x, at.y, origin)}) (end {xy(land.x, land.y, origin)})"
        yield f'(segment locked {ends} (width {mm(chip.neck)}) (layer "F.Cu") (net {signal.code}))'


def signal_via(at: Launch, holes: Holes, net: Net) -> list[str]:
    """The pads of a launch that has no connector, for a footprint at the board's origin."""
    return list(_pads(_Frame(), [holes[at.x, at.y]], at.lands, net, net))


def _pads(frame: _Frame, holes: list[Hole], lands: Iterable[Land], signal: Net, ground: Net) -> Iterator[str]:
    """The first hole is the signal's. This format has one size for a hole's pad, so a larger land lies over it."""
    left = list(lands)
    for hole in holes:
        net, pad = signal if hole is holes[0] else ground, Disc(hole.x, hole.y, hole.pad)
        same = [land for land in left if land.copper == pad and land.opening in (pad, None) and not land.paste]
        left = [land for land in left if land not in same]
        masks = "".join(f' "{_PREFIX[land.side]}.Mask"' for land in same if land.opening)
        shape = f"(at {frame.at(hole.x, hole.y)}) (size {mm(hole.pad)} {mm(hole.pad)}) (drill {mm(hole.drill)})"
        yield f'(pad "{net.pad}" thru_hole circle {shape} (layers *.Cu{masks}) {THROUGH}{net} (zone_connect 2))'
    for land in left:
        yield from _land(frame, land, signal if land.signal else ground)


def _land(frame: _Frame, land: Land, net: Net) -> Iterator[str]:
    """A mask opening or paste of another shape than the copper is drawn beside the pad."""
    side = _PREFIX[land.side]
    layers = [f"{side}.Cu"]
    for layer, shapes in ((f"{side}.Paste", land.paste), (f"{side}.Mask", (land.opening,) if land.opening else ())):
        if shapes == (land.copper,):
            layers.append(layer)
        else:
            yield from (mark for shape in shapes for mark in _filled(frame, shape, layer))
    rest = "(layers " + " ".join(f'"{layer}"' for layer in layers) + f"){net} (zone_connect 2)"
    if isinstance(land.copper, Disc):
        at, size = frame.at(land.copper.x, land.copper.y), mm(land.copper.diameter)
        yield f'(pad "{net.pad}" smd circle (at {at}) (size {size} {size}) {rest})'
        return
    area = frame.own(land.copper)
    if math.isclose(area.area, area.envelope.area):
        left, bottom, right, top = area.bounds
        at, size = xy(area.centroid.x, area.centroid.y), f"{mm(right - left)} {mm(top - bottom)}"
        yield f'(pad "{net.pad}" smd rect (at {at}{frame.turn}) (size {size}) {rest})'
        return
    anchor = polylabel(area, 0.02)
    size = mm(area.boundary.distance(anchor))
    drawn = " ".join(f"(gr_poly {points(ring, (-anchor.x, anchor.y))} (width 0) (fill yes))" for ring in slit(area))
    yield (
        f'(pad "{net.pad}" smd custom (at {xy(anchor.x, anchor.y)}{frame.turn}) (size {size} {size}) {rest} '
        f"(options (clearance outline) (anchor circle)) (primitives {drawn}))"
    )


def _filled(frame: _Frame, shape: Shape, layer: str) -> list[str]:
    if isinstance(shape, Disc):
        rim = frame.at(shape.x + shape.diameter / 2, shape.y)
        marks = [f"fp_circle (center {frame.at(shape.x, shape.y)}) (end {rim})"]
    else:
        marks = [f"fp_poly {points(ring)}" for ring in slit(frame.own(shape))]
    return [f'({mark} (layer "{layer}") (width 0) (fill solid))' for mark in marks]


def _outlines(frame: _Frame, areas: Iterable[Polygon], layer: str) -> list[str]:
    rings = (list(frame.own(area).exterior.simplify(0.01).coords)[:-1] for area in areas)
    return [f'(fp_poly {points(ring)} (layer "{layer}") (width 0.05) (fill none))' for ring in rings]
