"""The coupler as a footprint for the user's own board. Its pads have the ports' numbers."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import polylabel

from synth.catalog.buildup import Ply
from synth.formats.kicad import items
from synth.formats.kicad.items import Hole, plated_holes
from synth.formats.kicad.project import SLACK
from synth.formats.kicad.syntax import Net, copper_layer, effects, mm, points, quoted, signal_layer, xy
from synth.formats.tables import wording
from synth.geometry.board.board import Disc, point_beyond_port
from synth.geometry.board.via_launch import strip
from synth.geometry.layout import Layout, Port, Rib, Trace, Via
from synth.spec.spec import Spec
from synth.synthesis.design import BuiltDesign

_OVERLAP = 0.05  # mm each way, of a line's two pads, so that no plotter leaves a hairline between them
_WIDER = 0.1  # mm each side: by which a user's track may be wider than the feed, or off its centre
_RIM = 0.15  # mm of plane beyond a via's ring
_VERSION = "(version 20221018) (generator synth_coupler)"  # KiCad 7's, the first with net ties
_CLEARANCE, _DRILL, _RING, _TO_HOLE = 0.2, 0.3, 0.1, 0.25  # mm: the least that a new KiCad 9 project allows


@dataclass(frozen=True)
class Half:
    """The half of a line that ends at a port. A track ends on its `anchor`, which is about as wide as the feed."""

    port: Port
    level: int
    polygon: Polygon
    anchor: Disc


@dataclass(frozen=True)
class Part:
    """The footprint's copper and areas, in the layout's coordinates."""

    halves: tuple[Half, ...]  # in the ports' order
    holes: tuple[Hole, ...]  # the tuning vias and the fence
    keep_out: Polygon  # other copper here, between the planes, would detune the lines
    lanes: tuple[Polygon, ...]  # in which a track reaches each anchor
    plane: Polygon  # the least that each ground plane covers
    clearance: float  # from a feed's edge to the keep-out's

    @property
    def ground(self) -> int:
        """The number of the ground pads and pin, after the ports'."""
        return len(self.halves) + 1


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


def part_of(design: BuiltDesign) -> Part:
    """Cut the coupler out of the board from port to port, with no lead, launch or termination."""
    layout, zone = design.layout, design.board.coupler_keep_out
    board_holes = plated_holes(design)
    assert zone is not None
    halves = []
    for line, trace in enumerate(layout.traces):
        for port, ribs in zip(ends_of(layout, line), (trace.ribs, trace.ribs[::-1]), strict=True):
            polygon, (x, y) = Trace(_first_half(ribs)).polygon, point_beyond_port(port, -port.width / 2)
            anchor = Disc(x, y, 1.98 * polygon.boundary.distance(shapely.Point(x, y)))
            halves.append(Half(port, trace.level, polygon, anchor))
    holes = tuple(board_holes[via.x, via.y] for via in (*layout.vias, *fence_of(design)))
    lanes = tuple(strip(port, -port.width - _WIDER, 1.0, port.width + 2 * _WIDER) for port in layout.ports)
    reach = max((zone.distance(shapely.Point(hole.x, hole.y)) + hole.pad / 2 for hole in holes), default=0.0)
    plane = zone.buffer(reach + _RIM, quad_segs=2).difference(shapely.union_all(_beyond_ports(design, zone)))
    plane = Polygon(max(shapely.get_parts(plane), key=lambda piece: piece.area).exterior)
    halves.sort(key=lambda half: half.port.number)
    slit = 1.5 * max((hole.drill for hole in holes), default=0.0)  # the fence's own, between the legs of a fold
    closed = zone.buffer(slit, quad_segs=4).buffer(-slit - 0.01, quad_segs=4).union(zone)
    keep_out = Polygon(max(shapely.get_parts(closed), key=lambda piece: piece.area).exterior)
    return Part(tuple(halves), holes, keep_out, lanes, plane, min(_side_clearance(zone, port) for port in layout.ports))


def _beyond_ports(design: BuiltDesign, zone: Polygon) -> list[BaseGeometry]:
    """Return what lies ahead of each port, as far to its sides as the fence."""
    areas = []
    margin = 2 * max((via.drill for via in design.board.fence_vias), default=0.0) + 1.0
    for port in design.layout.ports:
        side = port.width / 2 + min(_side_clearance(zone, port), 2.5 * design.spec.stack.spacing) + margin
        areas.append(strip(port, 0.0, margin + 0.1 * design.spec.stack.spacing, 2 * side).difference(zone))
    return areas


def _side_clearance(zone: Polygon, port: Port) -> float:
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


def render(design: BuiltDesign, stem: str = "coupler") -> bytes:
    """Return the .kicad_mod. KiCad names a footprint after its file."""
    part, buildup = part_of(design), design.board.buildup
    ties = ([half.port.number for half in part.halves if half.port.line == line] for line in range(design.spec.lines))
    requirements = _requirements(design, part)
    entries = [
        f"(descr {quoted(' '.join([f'{wording.subtitle(design)}.', *requirements]))})",
        '(tags "stripline directional coupler")',
        "(attr exclude_from_pos_files exclude_from_bom)",
        "(net_tie_pad_groups " + " ".join(f'"{first}, {second}"' for first, second in ties) + ")",
        *_drawings(design, part, requirements[:2]),
    ]
    clearance = f" (clearance {mm(_clearance(part))})"  # or the project's, which is wider than many gaps, would apply
    for half in part.halves:
        layer = signal_layer(buildup, half.level)
        entries.append(items.custom_pad(half.polygon, half.anchor, layer, Net(half.port.number), clearance))
    entries += [items.hole_pad(hole, Net(part.ground)) for hole in part.holes]
    centre = polylabel(part.plane, 0.05)
    anchor = Disc(round(centre.x, 3), round(centre.y, 3), min(part.plane.boundary.distance(centre), 0.5))
    for plane in buildup.planes:
        layer = copper_layer(buildup, plane)
        entries.append(items.custom_pad(part.plane, anchor, layer, Net(part.ground), " (zone_connect 2)"))
    return (
        items.footprint(stem, "REF**", design.spec.name, _VERSION, [*entries, *_areas(design, part)]) + "\n"
    ).encode()


def is_wanted(design: BuiltDesign) -> bool:
    """Tell whether the design is meant for the user's own board, so that the zip brings this part."""
    return design.spec.layout.launch == "none"


def notes(design: BuiltDesign) -> list[str]:
    """Say what the footprint needs of the board, and cannot enforce."""
    sentences = _requirements(design, part_of(design))
    if design.board.launches:
        note = "It ends at the coupler's ports, with no lead, launch or resistor. Give each isolated port its own load."
        if design.board.leads:
            note += (
                " Its figures are those of the coupler alone, which may be worse: set `layout.launch: none`, with no "
                "`connector`."
            )
        sentences.append(note)
    return sentences


def _requirements(design: BuiltDesign, part: Part) -> list[str]:
    feeds = " or ".join(dict.fromkeys(wording.with_unit(design.spec, port.width) for port in design.layout.ports))
    clear = wording.with_unit(design.spec, math.ceil(20 * part.clearance - 0.01) / 20)
    tracks = (
        f"Leave each port straight ahead on its own layer, with a track {feeds} wide and other copper {clear} away."
    )
    return [stack_note(design), f"Place it on the front. {tracks}", *_rule_note(design.spec, part)]


def stack_note(design: BuiltDesign) -> str:
    """Describe the stack that the footprint needs."""
    buildup, spec = design.board.buildup, design.spec
    uses = {"signal": "lines", "plane": "ground", "cleared": "kept clear", "poured": "free"}

    def ply_words(ply: Ply) -> str:
        if ply.dielectric:
            return f"{wording.thickness(spec, ply.thickness)} of {ply.material}, er {ply.dielectric.er:g}"
        foil = wording.small_length(spec, ply.thickness) if ply.thickness else "blank"
        return f"{buildup.name(ply)}.Cu ({uses[ply.kind]}, {foil})"

    service = f" ({buildup.service})" if buildup.service else ""
    plies = "; ".join(map(ply_words, buildup.plies))
    return f"It needs {len(buildup.copper)} copper layers{service}, from the top: {plies}."


def _rule_note(spec: Spec, part: Part) -> Iterator[str]:
    """Name those of a board's least sizes that a new KiCad 9 project sets too high for this footprint."""
    if not part.holes:
        return
    centres = [shapely.Point(hole.x, hole.y) for hole in part.holes]
    copper, tree = shapely.union_all([half.polygon for half in part.halves]), shapely.STRtree(centres)
    pairs = zip(*tree.query(centres, "dwithin", 1 + max(hole.drill for hole in part.holes)).tolist(), strict=True)
    webs = (
        centres[i].distance(centres[j]) - (part.holes[i].drill + part.holes[j].drill) / 2 for i, j in pairs if i < j
    )
    drill = f"min_drill: {_DRILL + spec.fab.oversize:g} mm"
    clearance = f"via_clearance: {_TO_HOLE:g} mm"
    requirements = {  # the footprint's size, the project's, and the spec's rule that would keep to that
        "minimum through hole": (min(hole.drill for hole in part.holes), _DRILL, drill),
        "minimum annular width": (min(hole.pad - hole.drill for hole in part.holes) / 2, _RING, clearance),
        "copper to hole clearance": (_distance_to_holes(part, copper), _TO_HOLE, clearance),
        "hole to hole clearance": (min(webs, default=math.inf), _TO_HOLE, clearance),
    }
    if too_fine := {name: (size, rule) for name, (size, usual, rule) in requirements.items() if size < usual - 1e-6}:
        sizes = ", ".join(f"{name} to {_floored(size):g} mm" for name, (size, _) in too_fine.items())
        rules = " and ".join(dict.fromkeys(f"`{rule}`" for _, rule in too_fine.values()))
        yield (
            f"Its vias keep to the fab's rules, which are finer than a new project's. Under Board Setup, Constraints, "
            f"lower {sizes}. Or design again with {rules} under `rules`, which may cost directivity."
        )


def _floored(size: float) -> float:
    return math.floor(200 * size + 1e-6) / 200


def _distance_to_holes(part: Part, copper: BaseGeometry) -> float:
    return min(
        (copper.distance(shapely.Point(hole.x, hole.y)) - hole.drill / 2 for hole in part.holes), default=math.inf
    )


def _clearance(part: Part) -> float:
    """Return the least distance from a line to another on its layer, or to a hole."""
    pairs = ((a, b) for a, b in combinations(part.halves, 2) if a.level == b.level and a.port.line != b.port.line)
    gaps = [a.polygon.distance(b.polygon) for a, b in pairs]
    return min(_CLEARANCE, min([*gaps, *(_distance_to_holes(part, half.polygon) for half in part.halves)]) - SLACK)


def _areas(design: BuiltDesign, part: Part) -> Iterator[str]:
    """Yield the rule areas, with a lane to each port. They bind a footprint's own pads too, so those are cut out."""
    buildup = design.board.buildup
    inner_layers = [copper_layer(buildup, ply) for ply in buildup.copper if ply.kind in ("signal", "cleared")]
    planes = [copper_layer(buildup, ply) for ply in buildup.planes]
    yield from items.rule_area(part.keep_out, inner_layers, "no copper beside the lines", ("vias", "copperpour"))
    pads = [*(half.polygon for half in part.halves), *(Disc(hole.x, hole.y, hole.pad).polygon for hole in part.holes)]
    spared = shapely.union_all(pads).buffer(0.03, quad_segs=2).simplify(0.01)
    yield from items.rule_area(part.keep_out.difference(spared), inner_layers, "no pads", ("pads",))
    yield from items.rule_area(
        part.keep_out.difference(shapely.union_all(part.lanes)), inner_layers, "no tracks", ("tracks",)
    )
    yield from items.rule_area(part.keep_out, planes, "unbroken planes", ("tracks", "vias"))


def _drawings(design: BuiltDesign, part: Part, requirements: Sequence[str]) -> Iterator[str]:
    """Draw the lines and the ports' numbers for the assembly drawing, the courtyard, and the notes."""

    def outline(area: Polygon, layer: str) -> str:
        return f'(fp_poly {points(list(area.exterior.coords)[:-1])} (layer "{layer}") (width 0.05) (fill none))'

    yield from (outline(trace.polygon, "F.Fab") for trace in design.layout.traces)
    rings = [Disc(hole.x, hole.y, hole.pad).polygon.envelope for hole in part.holes]
    courtyard = shapely.union_all([part.plane, *(ring for ring in rings if not part.plane.contains(ring))])
    buildup = design.board.buildup
    for side in ("F", "B") if buildup.planes[-1] == buildup.copper[-1] else ("F",):
        yield from (outline(piece, f"{side}.CrtYd") for piece in shapely.get_parts(courtyard))
    for port in design.layout.ports:
        yield f'(fp_text user "{port.number}" (at {xy(*point_beyond_port(port, 1.0))}) (layer "F.Fab") {effects(1.0)})'
    left, bottom, right, _ = courtyard.bounds
    for row, text in enumerate(textwrap.wrap(" ".join(requirements), max(80, round(1.8 * (right - left))))):
        position = xy((left + right) / 2, bottom - 2.5 - 0.85 * row)
        yield f'(fp_text user {quoted(text)} (at {position}) (layer "Cmts.User") {effects(0.5)})'
