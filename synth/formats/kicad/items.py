"""KiCad's holes, pads and footprints. RF copper is made of pads, which KiCad neither refills nor lets anyone drag."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import polylabel

from synth.catalog.buildup import Buildup
from synth.formats.fab.excellon import tools
from synth.formats.kicad.syntax import Net, copper_layer, effects, mm, points, quoted, signal_layer, slit, xy
from synth.geometry.board.board import Disc, Signal
from synth.geometry.board.sizing import ANNULAR_RING
from synth.geometry.layout import Point
from synth.synthesis.design import BuiltDesign

_PAD_GAP = 0.02  # mm, between two vias' pads
_WALL = 0.012  # mm on a hole's diameter, with less than which KiCad says that its pad has no copper
THROUGH = "(remove_unused_layers) (keep_end_layers)"  # no pad on an inner layer that it does not connect to


class Hole(NamedTuple):
    """A plated hole, with the diameters of its drill and its pad."""

    x: float
    y: float
    drill: float
    pad: float


Holes = Mapping[Point, Hole]


def plated_holes(design: BuiltDesign) -> Holes:
    """Return the plated holes by place.

    KiCad takes two pads that overlap for a connection on every layer, and then keeps their copper beside the lines.
    So a ground via's ring takes at most its half of the web to the next hole. On the ground layers it lies within
    the plane, so its size changes no copper.
    """
    board, fab = design.board, design.spec.fab
    vias = board.ground_vias
    centres = np.asarray(shapely.points(np.array([(via.x, via.y) for via in vias]).reshape(-1, 2)))
    drills = np.array([via.drill for via in vias])
    reach = drills.max(initial=0) + 2 * ANNULAR_RING + _PAD_GAP
    first, second = shapely.STRtree(centres).query(shapely.buffer(centres, reach, cap_style="square"))
    first, second = first[first != second], second[first != second]
    webs = shapely.distance(centres[first], centres[second]) - (drills[first] + drills[second]) / 2
    growth = np.full(len(vias), 2 * ANNULAR_RING)
    np.minimum.at(growth, first, np.maximum(webs - _PAD_GAP, webs / 2))
    holes = [Hole(via.x, via.y, via.drill, via.drill + float(extra)) for via, extra in zip(vias, growth, strict=True)]
    holes += [Hole(launch.x, launch.y, launch.drill, min(launch.pads)) for launch in board.launches]
    sizes = {place: tool.size for tool in tools(board, fab) for place in tool.places}
    return {(hole.x, hole.y): hole._replace(drill=sizes[hole.x, hole.y]) for hole in holes}


def footprint(name: str, reference: str, value: str, place: str, items: Sequence[str]) -> str:
    """Return a footprint. `place` is its position in a board, or a library file's version."""
    fields = ("reference", reference, -1), ("value", value, 1)
    texts = [f'(fp_text {kind} {quoted(text)} (at 0 {y}) (layer "F.Fab") {effects(1.0)})' for kind, text, y in fields]
    return f'(footprint {quoted(name)} {place} (layer "F.Cu")\n    ' + "\n    ".join([*texts, *items]) + ")"


def line_pad(buildup: Buildup, signal: Signal, net: Net) -> str:
    """Return a line as one custom pad, whose anchor lies wholly within it."""
    left, bottom, right, top = signal.polygon.bounds
    x = 0.0 if left < 0 < right else (left + right) / 2
    middle = signal.polygon.intersection(shapely.box(x - 0.05, bottom, x + 0.05, top))
    centre = polylabel(max(shapely.get_parts(middle), key=lambda part: part.area), 0.005)
    x, y = round(centre.x, 3), round(centre.y, 3)
    anchor = Disc(x, y, signal.polygon.boundary.distance(shapely.Point(x, y)))
    return custom_pad(signal.polygon, anchor, signal_layer(buildup, signal.level), net)


def custom_pad(copper: Polygon, anchor: Disc, layers: str, net: Net, settings: str = "", angle: str = "") -> str:
    """Return copper of any shape, round an anchor that lies within it."""
    rings = slit(copper) if copper.interiors else [list(copper.exterior.coords)[:-1]]
    primitives = " ".join(f"(gr_poly {points(ring, (-anchor.x, anchor.y))} (width 0) (fill yes))" for ring in rings)
    size = mm(anchor.diameter)
    return (
        f'(pad "{net.pad}" smd custom (at {xy(anchor.x, anchor.y)}{angle}) (size {size} {size}) (layers {layers}){net}'
        f"{settings} (options (clearance outline) (anchor circle)) (primitives {primitives}))"
    )


def hole_pad(hole: Hole, net: Net) -> str:
    """Return a plated hole that moves with the lines. Its mask opening, if it has one, is drawn apart."""
    shape = f"(at {xy(hole.x, hole.y)}) (size {mm(hole.pad)} {mm(hole.pad)}) (drill {mm(hole.drill)})"
    return f'(pad "{net.pad}" thru_hole circle {shape} (layers *.Cu) {THROUGH}{net} (zone_connect 2))'


def padless_via(hole: Hole, net: Net) -> list[str]:
    """Return a ground via that has its ring on the faces alone.

    KiCad gives a hole its pad on every layer on which a zone of its net is drawn, even within a footprint's keep-out.
    Beside the lines that would detune them, so the hole's own pad is only its wall.
    """
    ring = f"(at {xy(hole.x, hole.y)}) (size {mm(hole.pad)} {mm(hole.pad)})"
    faces = (f'(pad "{net.pad}" smd circle {ring} (layers "{side}.Cu"){net} (zone_connect 2))' for side in "FB")
    return [hole_pad(hole._replace(pad=hole.drill + _WALL), net), *faces]


def plane_pad(centre: Point, layer: str, net: Net) -> str:
    """Return a pad within a ground layer, under the mask: KiCad calls a zone whose net has no pad an error."""
    return f'(pad "{net.pad}" smd circle (at {xy(*centre)}) (size 1 1) (layers {layer}){net} (zone_connect 2))'


def via(hole: Hole, origin: Point, net: Net) -> str:
    """Return a via of the board itself."""
    return (
        f"(via locked (at {xy(hole.x, hole.y, origin)}) (size {mm(hole.pad)}) "
        f'(drill {mm(hole.drill)}) (layers "F.Cu" "B.Cu") {THROUGH} (free) (net {net.code}))'
    )


def keep_out(buildup: Buildup, zone: Polygon | None, origin: Point = (0.0, 0.0)) -> list[str]:
    """Return rule areas that keep pours and vias from the lines. Even in a footprint, their points are the page's."""
    if zone is None:
        return []
    layers = [copper_layer(buildup, ply) for ply in buildup.copper if ply.kind in ("signal", "cleared")]
    area = zone.buffer(-ANNULAR_RING - 0.02, join_style="mitre")  # KiCad counts a via's ring
    return rule_area(area, layers, "keep clear of the lines", ("vias", "copperpour"), origin)


def rule_area(
    area: BaseGeometry, layers: Sequence[str], name: str, banned: Sequence[str], origin: Point = (0.0, 0.0)
) -> list[str]:
    """Return a rule area for each piece of an area. `banned` is in KiCad's words."""
    kinds = ("tracks", "vias", "pads", "copperpour", "footprints")
    rules = " ".join(f"({kind} {'not_allowed' if kind in banned else 'allowed'})" for kind in kinds)
    return [
        f'(zone (net 0) (net_name "") (layers {" ".join(layers)}) (name "{name}") (hatch edge 0.5) (keepout {rules}) '
        + " ".join(f"(polygon {points(list(ring.coords)[:-1], origin)})" for ring in shapely.get_rings(part))
        + ")"
        for part in shapely.get_parts(area)
        if not part.is_empty
    ]
