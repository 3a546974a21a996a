"""The fab's and the assembler's rules, checked on the finished geometry."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from synth.catalog.connector import Connector
from synth.catalog.resistors import Chip
from synth.core.diagnostics import Keys, note
from synth.core.errors import Refusal
from synth.geometry.board import envelopes as room
from synth.geometry.board.board import Board, Launch, Shape, polygon_of
from synth.geometry.board.sizing import ANNULAR_RING, HOLE_CLEARANCE, Sizing
from synth.geometry.layout import Point

SLACK = 1e-5  # mm: what rounding may take off a length that is at its limit


@dataclass(frozen=True)
class Violation:
    """One broken rule, at a place."""

    rule: str
    x: float
    y: float
    what: str
    key: str  # of the spec, that is to blame
    allowed_by: tuple[str, float] | None = None  # a key under `rules`, and the value at which this would pass


def between(a: BaseGeometry, b: BaseGeometry) -> Point:
    """Where two shapes are nearest."""
    middle = shapely.shortest_line(a, b).centroid
    return middle.x, middle.y


def _assembly_violations(sizing: Sizing, board: Board) -> Iterator[Violation]:
    """A bare launch has no parts, and so breaks none of these rules."""
    yield from _collisions(board)
    for at in board.launches:
        if at.connector:
            yield from _connector(sizing, at, at.connector)
        if at.chip:
            yield from _chips(at, at.chip)


def _collisions(board: Board) -> Iterator[Violation]:
    fitted = [at for at in board.launches if at.wedged]
    areas = [
        (f"the {'connector' if at.connector else 'termination'} of {at.owner}", room.mated(at, board.terminations))
        for at in fitted
    ]
    heads = [("a mounting screw", replace(hole, diameter=room.HEAD * hole.diameter).polygon) for hole in board.holes]
    pairs = [*combinations(areas, 2), *((area, head) for area in areas for head in heads)]
    for (name, area), (other, its) in pairs:
        if area.intersection(its).area > SLACK:
            yield Violation("collision", *between(area, its), f"{name} runs into {other}", "connector")


def _connector(sizing: Sizing, at: Launch, part: Connector) -> Iterator[Violation]:
    gap, thickness = sizing.rules.min_gap, sizing.buildup.thickness
    if at.drill < part.hole - SLACK:
        what = f"the pin of {at.owner} needs a finished hole of {part.hole:g} mm, and it is drilled at {at.drill:g} mm"
        yield Violation("fit", at.x, at.y, what, "layout.launch_drill")
    if thickness > part.thickest + SLACK:
        what = f"the connector of {at.owner} passes through {part.thickest:g} mm, and the board is {thickness:.4g} mm"
        yield Violation("fit", at.x, at.y, what, "connector")
    if not part.standoff and at.pad > part.bore - 2 * gap + SLACK:
        what = f"the pad of {at.owner} comes within {gap:g} mm of the connector's body"
        yield Violation("gap", at.x, at.y, what, "layout.launch_pad")
    if part.lands and not any(land.paste for land in at.lands if not land.signal):
        what = f"the antipad of {at.owner} leaves nothing to solder the connector's body to"
        yield Violation("fit", at.x, at.y, what, "layout.launch_antipad")
    for screw in at.screws:
        if math.hypot(screw.x - at.x, screw.y - at.y) < (room.NUT * screw.diameter + at.pads[2]) / 2 + gap:
            what = f"a nut of {at.owner} comes within {gap:g} mm of the pin's pad"
            yield Violation("gap", screw.x, screw.y, what, "connector")


def _chips(at: Launch, chip: Chip) -> Iterator[Violation]:
    """A chip still has both ends on copper where the gap is half a land wider than its usual one."""
    gap, most = (at.antipad - at.pad) / 2, chip.gap + chip.land_length / 2
    if gap > most + SLACK:
        what = f"the resistors of {at.owner} must bridge {gap:.4g} mm, and size {chip.size} bridges {most:.4g} mm"
        yield Violation("fit", at.x, at.y, what, "layout.terminate")


_ROUND = 1e-3  # mm: what is lost where a polygon stands for a circle
_FINEST = 0.05  # mm: no rule below this is suggested, since few fabs could keep to it
_SHOWN = 4  # violations of one kind


@dataclass(frozen=True)
class _Hole:
    name: str
    x: float
    y: float
    diameter: float
    kind: str  # ground, signal or mounting
    key: str  # of the spec, that moves or sizes it


def check(sizing: Sizing, board: Board, dimensions_given: bool = False) -> None:
    """Raise a Refusal that names each violation with its place, and the spec's key that is to blame."""
    found = violations(sizing, board, "dimensions" if dimensions_given else "")
    if not found:
        return
    listed = []
    for rule, key in dict.fromkeys((one.rule, one.key) for one in found):
        same = [one for one in found if (one.rule, one.key) == (rule, key)]
        listed += [note("violation", rule=rule, x=one.x, y=one.y, what=one.what) for one in same[:_SHOWN]]
        if len(same) > _SHOWN:
            listed.append(note("more-violations", rule=rule, count=len(same) - _SHOWN))
    raise Refusal("broken-rules", found[0].key, _hints(found), count=len(found), violations=listed)


def _hints(found: list[Violation]) -> list[Keys]:
    """The blamed options left to the program, and then the rules that would let this board pass."""
    hints: list[Keys] = [{one.key: None for one in found if one.key.startswith("layout.")}]
    needs = [one.allowed_by for one in found if one.allowed_by]
    if len(needs) == len(found):
        rules: dict[str, object] = {}
        for name in dict(needs):
            values = [value for key, value in needs if key == name]
            least = f"{math.floor(200 * min(values) + 1e-6) / 200:g} mm"
            rules[f"rules.{name}"] = math.ceil(max(values)) if name == "max_aspect" else least
        hints += [rules] * all(value >= _FINEST for _, value in needs)
    return hints


def violations(sizing: Sizing, board: Board, own: str = "") -> list[Violation]:
    """Every broken rule. `own` is the key that sets the coupler's copper, where the spec does."""
    holes = _holes(board, own or "rules")
    copper = [*_lines(sizing, board, own), *_drills(sizing, holes), *_clearances(sizing, board, holes)]
    copper += [*_lands(sizing, board, holes), *_edge(sizing.rules.edge_clearance, board, holes)]
    return [*_assembly_violations(sizing, board), *copper]


def _holes(board: Board, tuning: str) -> list[_Hole]:
    holes = [_Hole("a tuning via", via.x, via.y, via.drill, "ground", tuning) for via in board.tuning_vias]
    for at in board.launches:
        owner = at.owner
        holes.append(_Hole(f"the signal via of {owner}", at.x, at.y, at.drill, "signal", "layout.launch_drill"))
        ring = f"a via in the ring of {owner}"
        holes += [_Hole(ring, via.x, via.y, via.drill, "ground", "layout.launch_ring") for via in at.ring_vias]
        holes += [_Hole(f"a leg of {owner}", leg.x, leg.y, leg.drill, "ground", "connector") for leg in at.leg_vias]
        holes += [
            _Hole(f"a screw of {owner}", one.x, one.y, one.diameter, "mounting", "connector") for one in at.screws
        ]
    holes += [_Hole("a fence via", via.x, via.y, via.drill, "ground", "layout.fence") for via in board.fence_vias]
    mounting = "layout.hole_diameter"
    return holes + [_Hole("a mounting hole", one.x, one.y, one.diameter, "mounting", mounting) for one in board.holes]


def _name(board: Board, index: int) -> str:
    return f"line {index + 1}" if index < len(board.signals) else "the coupon's line"


def _lines(sizing: Sizing, board: Board, own: str) -> Iterator[Violation]:
    """Width, gap and shorts, finished and in the artwork."""
    rules, allowance = sizing.rules, sizing.options.etch_allowance
    for index, signal in enumerate(board.conductors):
        name, line = _name(board, index), signal.polygon
        if not line.is_valid:
            place = shapely.make_valid(line).representative_point()
            yield Violation("outline", place.x, place.y, f"{name} crosses itself", own)
            return
        for loop in line.interiors:
            what = f"a lead of {name} runs into that line"
            yield Violation("short", loop.centroid.x, loop.centroid.y, what, "layout")
        for place in _narrower(line, rules.min_width):
            what = f"{name} is narrower than {rules.min_width:g} mm"
            yield Violation("width", place.x, place.y, what, "rules.min_width")
        for place in _narrower(line.envelope.buffer(1 + rules.min_gap).difference(line), rules.min_gap):
            what = f"{name} comes within {rules.min_gap:g} mm of itself"
            yield Violation("gap", place.x, place.y, what, "rules.min_gap")
        for place in _narrower(line, -allowance + 2 * SLACK) if allowance < 0 else ():
            what = f"the etch allowance leaves nothing of {name} in the artwork"
            yield Violation("width", place.x, place.y, what, "layout.etch_allowance")
    for (i, a), (j, b) in combinations(enumerate(board.conductors), 2):
        if a.level != b.level:
            continue
        gap, pair = a.polygon.distance(b.polygon), f"{_name(board, i)} and {_name(board, j)}"
        x, y = between(a.polygon, b.polygon)
        if gap == 0:
            yield Violation("short", x, y, f"{pair} touch", own or "layout")
        elif gap < rules.min_gap - SLACK:
            what = f"{pair} are {gap:.4g} mm apart, and the least is {rules.min_gap:g} mm"
            yield Violation("gap", x, y, what, "rules.min_gap", ("min_gap", gap))
        elif gap <= allowance + SLACK:
            what = f"the etch allowance joins {pair} in the artwork"
            yield Violation("short", x, y, what, "layout.etch_allowance")


def _narrower(area: BaseGeometry, width: float) -> list[shapely.Point]:
    """A point in each part through which a disc of this width cannot pass. A corner is no such part."""
    half = 0.495 * width  # an arc's facets are up to 0.3 % narrower than the line
    if half <= 0:
        return []
    core = area.buffer(-half, join_style="mitre")
    lost = area.difference(core.buffer(1.05 * half, join_style="mitre"))  # a buffer is true to 1 % only
    parts = [part for part in shapely.get_parts(lost) if not part.is_empty]
    severed = shapely.get_num_geometries(core) > shapely.get_num_geometries(area)
    # What is lost at a sharp corner is short. A narrow stretch is long, or else it cuts the area in two.
    found = [part for part in parts if severed or core.is_empty or part.length > 6 * width]
    return [part.representative_point() for part in found]


def _drills(sizing: Sizing, holes: list[_Hole]) -> Iterator[Violation]:
    rules, depth = sizing.rules, sizing.depth
    for hole in holes:
        if hole.diameter < rules.min_drill - SLACK:
            what = f"{hole.name} is {hole.diameter:g} mm, and the least is {rules.min_drill:g} mm"
            yield Violation("drill", hole.x, hole.y, what, hole.key, ("min_drill", hole.diameter))
        elif hole.kind != "mounting" and hole.diameter < depth / rules.max_aspect - SLACK:
            what = f"{hole.name} is {depth / hole.diameter:.3g} diameters deep, and the most is {rules.max_aspect:g}"
            yield Violation("aspect ratio", hole.x, hole.y, what, hole.key, ("max_aspect", depth / hole.diameter))


def _clearances(sizing: Sizing, board: Board, holes: list[_Hole]) -> Iterator[Violation]:
    """From each hole's wall to signal copper on any level, and to the other holes."""
    if not holes:
        return
    least = sizing.rules.via_clearance
    centres = np.array([(hole.x, hole.y) for hole in holes])
    points, radii = np.asarray(shapely.points(centres)), np.array([hole.diameter / 2 for hole in holes])

    for index, signal in enumerate(board.conductors):
        gaps = shapely.distance(signal.polygon, points) - radii
        for i in np.flatnonzero(gaps < max(least - SLACK, SLACK)):
            hole = holes[i]
            if hole.kind == "signal" and signal.polygon.contains(points[i]) and _own(board, hole, signal.level):
                continue
            name = _name(board, index)
            what = f"{hole.name} is {gaps[i]:.4g} mm from {name}, and the least is {least:g} mm"
            if gaps[i] < SLACK:
                yield Violation("short", hole.x, hole.y, f"{hole.name} touches {name}", hole.key)
            else:
                yield Violation("copper to hole", hole.x, hole.y, what, hole.key, ("via_clearance", gaps[i]))
    around = 2 * radii + least  # of two holes, the larger finds the other
    near = shapely.STRtree(points).query(shapely.box(*(centres.T - around), *(centres.T + around)))
    first, second = np.unique(np.sort(near[:, near[0] != near[1]], axis=0), axis=1)
    webs = np.hypot(*(centres[first] - centres[second]).T) - radii[first] - radii[second]
    for k in np.flatnonzero(webs < least - SLACK):
        hole, other = holes[first[k]], holes[second[k]]
        how = f"is {webs[k]:.4g} mm from" if webs[k] > 0 else "cuts into"
        what = f"{hole.name} {how} {other.name}, and the least between walls is {least:g} mm"
        yield Violation("hole to hole", hole.x, hole.y, what, hole.key, ("via_clearance", webs[k]))


def _own(board: Board, hole: _Hole, level: int) -> bool:
    return any((at.x, at.y, at.level) == (hole.x, hole.y, level) for at in board.launches)


def _lands(sizing: Sizing, board: Board, holes: list[_Hole]) -> Iterator[Violation]:
    """Every plated hole has its ring of copper on both faces, and no signal via comes near a plane."""
    rules = sizing.rules
    for at in board.launches:
        pad, antipad = min(zip(at.pads[::2], at.antipads, strict=True), key=lambda face: face[1] - face[0])
        ring, gap, owner = (min(at.pads) - at.drill) / 2, (antipad - pad) / 2, at.owner
        if ring < ANNULAR_RING - SLACK:
            what = f"the pad of {owner} leaves {ring:.4g} mm round its hole, and the least is {ANNULAR_RING:g} mm"
            yield Violation("annular ring", at.x, at.y, what, "layout.launch_pad")
        least = max(pad + 2 * rules.min_gap, at.drill + 2 * rules.via_clearance)
        if antipad < least - SLACK or min(at.antipads) < at.drill + 2 * rules.via_clearance - SLACK or gap <= 0:
            what = f"the pad of {owner} " + (f"is {gap:.4g} mm from the planes" if gap > 0 else "touches the planes")
            yield Violation("gap" if gap > 0 else "short", at.x, at.y, what, "layout.launch_antipad")
    ground = [hole for hole in holes if hole.kind == "ground"]
    if not ground:
        return
    points = shapely.points([(hole.x, hole.y) for hole in ground])
    openings: set[Shape] = {*board.top.openings, *board.bottom.openings}
    copper = shapely.union_all(board.planes).difference(shapely.union_all([polygon_of(one) for one in openings]))
    rim = copper.boundary
    rings = np.array([hole.diameter / 2 for hole in ground]) + ANNULAR_RING - _ROUND
    shapely.prepare([copper, rim])
    for i in np.flatnonzero(~shapely.contains(copper, points) | shapely.dwithin(rim, points, rings)):
        hole = ground[i]
        what = f"{hole.name} has less than {ANNULAR_RING:g} mm of plane round it"
        yield Violation("annular ring", hole.x, hole.y, what, hole.key)


def _edge(clearance: float, board: Board, holes: list[_Hole]) -> Iterator[Violation]:
    """Holes and signal copper keep off the routed edge, but for a line's end, which meets it squarely."""
    inner = board.outline.buffer(-clearance + SLACK, join_style="mitre")
    lanes = shapely.union_all(board.lanes).intersection(board.outline).buffer(SLACK, join_style="mitre")
    for index, signal in enumerate(board.conductors):
        for part in shapely.get_parts(signal.polygon.difference(inner.union(lanes))):
            if not part.is_empty:
                place = part.representative_point()
                what = f"{_name(board, index)} comes within {clearance:g} mm of the board's edge"
                yield Violation("copper to edge", place.x, place.y, what, "layout")
    points = shapely.points(np.array([(hole.x, hole.y) for hole in holes]).reshape(-1, 2))
    walls = shapely.distance(board.outline.boundary, points) - np.array([hole.diameter / 2 for hole in holes])
    for i in np.flatnonzero(~shapely.contains(board.outline, points) | (walls < HOLE_CLEARANCE - SLACK)):
        hole = holes[i]
        what = f"{hole.name} comes within {HOLE_CLEARANCE:g} mm of the board's edge"
        yield Violation("hole to edge", hole.x, hole.y, what, hole.key)
