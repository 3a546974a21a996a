"""The fab's and the assembler's rules, checked on the finished geometry."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from synth.catalog.connector import Connector
from synth.catalog.resistors import Chip
from synth.core.diagnostics import Diagnostic, Keys, note
from synth.core.errors import Refusal
from synth.geometry.board import envelopes
from synth.geometry.board.board import Board, Disc, Launch, Shape, polygon_of
from synth.geometry.board.sizing import ANNULAR_RING, HOLE_CLEARANCE, Sizing
from synth.geometry.layout import Point
from synth.geometry.via import Via

SLACK = 1e-5  # mm: what rounding may take off a length that is at its limit
_ROUND = 1e-3  # mm: what is lost where a polygon stands for a circle
_OFF_EDGE = 0.01  # mm: how far an edge connector may be from the edge
_FINEST = 0.05  # mm: no rule below this is suggested, since few fabs could keep to it
_SHOWN = 4  # violations of one kind


class _Hole(NamedTuple):
    name: str
    x: float
    y: float
    diameter: float
    kind: str  # ground, signal or mounting
    key: str  # of the spec, that moves or sizes it


@dataclass(frozen=True)
class Violation:
    """One broken rule, at a place."""

    rule: str
    x: float
    y: float
    what: str | Diagnostic  # a note where it has lengths, which are worded in the spec's units
    key: str  # of the spec, that is to blame
    allowed_by: tuple[str, float] | None = None  # a key under `rules`, and the value at which this would pass


def _nearest_point(a: BaseGeometry, b: BaseGeometry) -> Point:
    middle = shapely.shortest_line(a, b).centroid
    return middle.x, middle.y


def _collisions(board: Board) -> Iterator[Violation]:
    parts = []
    for launch in board.launches:
        if launch.wedged:
            name = f"the {'connector' if launch.connector else 'termination'} of {launch.owner}"
            parts.append((name, envelopes.with_plug(launch, board.terminations)))
    heads = [("a mounting screw", Disc(hole.x, hole.y, envelopes.HEAD * hole.diameter).polygon) for hole in board.holes]
    for (name, area), (other_name, other_area) in [*combinations(parts, 2), *product(parts, heads)]:
        if area.intersection(other_area).area > SLACK:
            yield Violation(
                "collision", *_nearest_point(area, other_area), f"{name} runs into {other_name}", "connector"
            )


def _connector_fit(sizing: Sizing, launch: Launch, connector: Connector) -> Iterator[Violation]:
    what: str | Diagnostic
    gap, thickness = sizing.rules.min_gap, sizing.buildup.thickness
    x, y, owner = launch.x, launch.y, launch.owner
    if launch.drill < connector.hole - SLACK:
        what = note("pin-hole-small", owner=owner, hole=connector.hole, drill=launch.drill)
        yield Violation("fit", x, y, what, "layout.launch_drill")
    if thickness > connector.thickest + SLACK:
        what = note("connector-short", owner=owner, most=connector.thickest, thickness=thickness)
        yield Violation("fit", x, y, what, "connector")
    if not connector.standoff and launch.pad > connector.bore - 2 * gap + SLACK:
        what = note("comes-within", part=f"the pad of {owner}", gap=gap, other="the connector's body")
        yield Violation("gap", x, y, what, "layout.launch_pad")
    if connector.lands and not any(land.paste for land in launch.lands if not land.signal):
        what = f"the antipad of {owner} leaves nothing to solder the connector's body to"
        yield Violation("fit", x, y, what, "layout.launch_antipad")
    for screw in launch.screws:
        if math.hypot(screw.x - x, screw.y - y) < (envelopes.NUT * screw.diameter + launch.pads[2]) / 2 + gap:
            what = note("comes-within", part=f"a nut of {owner}", gap=gap, other="the pin's pad")
            yield Violation("gap", screw.x, screw.y, what, "connector")


def _edge_fit(board: Board, launch: Launch) -> Iterator[Violation]:
    """Check that an edge connector stands on the board's edge, with all its lands on the board."""
    piece = board.outline.buffer(_ROUND, join_style="mitre")
    off_edge = board.outline.boundary.distance(shapely.Point(launch.mouth)) > _OFF_EDGE
    if off_edge or not all(piece.covers(polygon_of(land.copper)) for land in launch.lands):
        what = f"the lead of {launch.owner} does not bring its connector to a free stretch of the board's edge"
        yield Violation("fit", *launch.mouth, what, "dimensions")


def _chip_fit(launch: Launch, chip: Chip) -> Iterator[Violation]:
    gap = (launch.antipad - launch.pad) / 2
    reach = chip.gap + chip.land_length / 2  # across this, both of its ends are still on copper
    if gap > reach + SLACK:
        what = note("chips-short", owner=launch.owner, gap=gap, size=chip.size, reach=reach)
        yield Violation("fit", launch.x, launch.y, what, "layout.terminate")


def check(sizing: Sizing, board: Board, dimensions_given: bool = False) -> None:
    """Raise a Refusal that names each violation with its place, and the spec's key that is to blame."""
    faults = violations(sizing, board, "dimensions" if dimensions_given else "")
    if not faults:
        return
    notes = []
    for rule, key in dict.fromkeys((fault.rule, fault.key) for fault in faults):
        group = [fault for fault in faults if (fault.rule, fault.key) == (rule, key)]
        notes += [note("violation", rule=rule, x=fault.x, y=fault.y, what=fault.what) for fault in group[:_SHOWN]]
        if len(group) > _SHOWN:
            notes.append(note("more-violations", rule=rule, count=len(group) - _SHOWN))
    raise Refusal("broken-rules", faults[0].key, _hints(faults), count=len(faults), violations=notes)


def _hints(faults: list[Violation]) -> list[Keys]:
    """Suggest leaving the blamed options to the program, and then the rules that would let this board pass."""
    hints: list[Keys] = [{fault.key: None for fault in faults if fault.key.startswith("layout.")}]
    needs = [fault.allowed_by for fault in faults if fault.allowed_by]
    if len(needs) == len(faults) and all(value >= _FINEST for _, value in needs):
        rules: dict[str, object] = {}
        for name in dict(needs):
            values = [value for key, value in needs if key == name]
            least = f"{math.floor(200 * min(values) + 1e-6) / 200:g} mm"
            rules[f"rules.{name}"] = math.ceil(max(values)) if name == "max_aspect" else least
        hints.append(rules)
    return hints


def violations(sizing: Sizing, board: Board, copper_key: str = "") -> list[Violation]:
    """List every broken rule. `copper_key` is the key that sets the coupler's copper, where the spec does."""
    faults = list(_collisions(board))
    for launch in board.launches:
        if launch.on_top:
            faults += _edge_fit(board, launch)
        elif launch.connector:
            faults += _connector_fit(sizing, launch, launch.connector)
        if launch.chip:
            faults += _chip_fit(launch, launch.chip)
    holes = list(_holes(board, copper_key or "rules"))
    faults += [*_lines(sizing, board, copper_key), *_drills(sizing, holes), *_clearances(sizing, board, holes)]
    return [*faults, *_lands(sizing, board, holes), *_edge(sizing.rules.edge_clearance, board, holes)]


def _holes(board: Board, tuning_key: str) -> Iterator[_Hole]:
    def grounds(name: str, vias: tuple[Via, ...], key: str) -> list[_Hole]:
        return [_Hole(name, via.x, via.y, via.drill, "ground", key) for via in vias]

    def unplated(name: str, discs: tuple[Disc, ...], key: str) -> list[_Hole]:
        return [_Hole(name, disc.x, disc.y, disc.diameter, "mounting", key) for disc in discs]

    yield from grounds("a tuning via", board.tuning_vias, tuning_key)
    for launch in board.launches:
        owner = launch.owner
        yield _Hole(f"the signal via of {owner}", launch.x, launch.y, launch.drill, "signal", "layout.launch_drill")
        yield from grounds(f"a via in the ring of {owner}", launch.ring_vias, "layout.launch_ring")
        yield from grounds(f"a leg of {owner}", launch.leg_vias, "connector")
        yield from unplated(f"a screw of {owner}", launch.screws, "connector")
    yield from grounds("a fence via", board.fence_vias, "layout.fence")
    yield from unplated("a mounting hole", board.holes, "layout.hole_diameter")


def _line_name(board: Board, index: int) -> str:
    return f"line {index + 1}" if index < len(board.signals) else "the coupon's line"


def _lines(sizing: Sizing, board: Board, copper_key: str) -> Iterator[Violation]:
    """Check the lines' widths, gaps and shorts, both finished and in the artwork."""
    what: str | Diagnostic
    rules, allowance = sizing.rules, sizing.options.etch_allowance
    for index, signal in enumerate(board.conductors):
        name, line = _line_name(board, index), signal.polygon
        if not line.is_valid:
            place = shapely.make_valid(line).representative_point()
            yield Violation("outline", place.x, place.y, f"{name} crosses itself", copper_key)
            return
        for loop in line.interiors:
            what = f"a lead of {name} runs into that line"
            yield Violation("short", loop.centroid.x, loop.centroid.y, what, "layout")
        for place in _narrower(line, rules.min_width):
            what = note("line-narrow", line=name, least=rules.min_width)
            yield Violation("width", place.x, place.y, what, "rules.min_width")
        for place in _narrower(line.envelope.buffer(1 + rules.min_gap).difference(line), rules.min_gap):
            what = note("comes-within", part=name, gap=rules.min_gap, other="itself")
            yield Violation("gap", place.x, place.y, what, "rules.min_gap")
        for place in _narrower(line, -allowance + 2 * SLACK if allowance < 0 else 0.0):
            what = f"the etch allowance leaves nothing of {name} in the artwork"
            yield Violation("width", place.x, place.y, what, "layout.etch_allowance")
    for (i, a), (j, b) in combinations(enumerate(board.conductors), 2):
        if a.level != b.level:
            continue
        gap, pair = a.polygon.distance(b.polygon), f"{_line_name(board, i)} and {_line_name(board, j)}"
        x, y = _nearest_point(a.polygon, b.polygon)
        if gap == 0:
            yield Violation("short", x, y, f"{pair} touch", copper_key or "layout")
        elif gap < rules.min_gap - SLACK:
            what = note("lines-near", pair=pair, gap=gap, least=rules.min_gap)
            yield Violation("gap", x, y, what, "rules.min_gap", ("min_gap", gap))
        elif gap <= allowance + SLACK:
            what = f"the etch allowance joins {pair} in the artwork"
            yield Violation("short", x, y, what, "layout.etch_allowance")


def _narrower(area: BaseGeometry, width: float) -> list[shapely.Point]:
    """Find a point in each part through which a disc of this width cannot pass. A corner is no such part."""
    half = 0.495 * width  # an arc's facets are up to 0.3 % narrower than the line
    if half <= 0:
        return []
    core = area.buffer(-half, join_style="mitre")
    lost = area.difference(core.buffer(1.05 * half, join_style="mitre"))  # a buffer is true to 1 % only
    parts = [part for part in shapely.get_parts(lost) if not part.is_empty]
    severed = shapely.get_num_geometries(core) > shapely.get_num_geometries(area)
    # What is lost at a sharp corner is short. A narrow stretch is long, or else it cuts the area in two.
    necks = [part for part in parts if severed or core.is_empty or part.length > 6 * width]
    return [part.representative_point() for part in necks]


def _drills(sizing: Sizing, holes: list[_Hole]) -> Iterator[Violation]:
    what: str | Diagnostic
    rules, depth = sizing.rules, sizing.depth
    for hole in holes:
        if hole.diameter < rules.drill_limit - SLACK:
            what = note("hole-small", hole=hole.name, diameter=hole.diameter, least=rules.drill_limit)
            yield Violation("drill", hole.x, hole.y, what, hole.key, ("min_drill", hole.diameter))
        elif hole.kind != "mounting" and hole.diameter < depth / rules.max_aspect - SLACK:
            what = f"{hole.name} is {depth / hole.diameter:.3g} diameters deep, and the most is {rules.max_aspect:g}"
            yield Violation("aspect ratio", hole.x, hole.y, what, hole.key, ("max_aspect", depth / hole.diameter))


def _clearances(sizing: Sizing, board: Board, holes: list[_Hole]) -> Iterator[Violation]:
    """Check the distance from each hole's wall to signal copper on any level, and to the other holes."""
    if not holes:
        return
    least = sizing.rules.via_clearance
    centres = np.array([(hole.x, hole.y) for hole in holes])
    points, radii = np.asarray(shapely.points(centres)), np.array([hole.diameter / 2 for hole in holes])

    for index, signal in enumerate(board.conductors):
        pins = {(launch.x, launch.y) for launch in board.launches if launch.level == signal.level}
        gaps = shapely.distance(signal.polygon, points) - radii
        for i in np.flatnonzero(gaps < max(least - SLACK, SLACK)):
            hole = holes[i]
            if hole.kind == "signal" and (hole.x, hole.y) in pins and signal.polygon.contains(points[i]):
                continue
            name = _line_name(board, index)
            what = note("hole-near-line", hole=hole.name, gap=gaps[i], line=name, least=least)
            if gaps[i] < SLACK:
                yield Violation("short", hole.x, hole.y, f"{hole.name} touches {name}", hole.key)
            else:
                yield Violation("copper to hole", hole.x, hole.y, what, hole.key, ("via_clearance", gaps[i]))
    around = 2 * radii + least  # of two holes, the larger finds the other
    near = shapely.STRtree(points).query(shapely.box(*(centres.T - around), *(centres.T + around)))
    first, second = np.unique(np.sort(near[:, near[0] != near[1]], axis=0), axis=1)
    webs = np.hypot(*(centres[first] - centres[second]).T) - radii[first] - radii[second]
    for k in np.flatnonzero(webs < least - SLACK):
        hole, neighbour = holes[first[k]], holes[second[k]]
        code = "walls-near" if webs[k] > 0 else "walls-meet"
        what = note(code, hole=hole.name, neighbour=neighbour.name, web=webs[k], least=least)
        yield Violation("hole to hole", hole.x, hole.y, what, hole.key, ("via_clearance", webs[k]))


def _lands(sizing: Sizing, board: Board, holes: list[_Hole]) -> Iterator[Violation]:
    """Check that every plated hole has its ring of copper on both faces, and that no signal via nears a plane."""
    what: str | Diagnostic
    rules = sizing.rules
    for launch in board.launches:
        pad, antipad = min(zip(launch.pads[::2], launch.antipads, strict=True), key=lambda face: face[1] - face[0])
        ring, gap = (min(launch.pads) - launch.drill) / 2, (antipad - pad) / 2
        owner = launch.owner
        if ring < ANNULAR_RING - SLACK:
            what = note("ring-thin", owner=owner, ring=ring, least=ANNULAR_RING)
            yield Violation("annular ring", launch.x, launch.y, what, "layout.launch_pad")
        least = max(pad + 2 * rules.min_gap, launch.drill + 2 * rules.via_clearance)
        if gap <= 0:
            what = f"the pad of {owner} touches the planes"
            yield Violation("short", launch.x, launch.y, what, "layout.launch_antipad")
        elif antipad < least - SLACK or min(launch.antipads) < launch.drill + 2 * rules.via_clearance - SLACK:
            what = note("pad-near-planes", owner=owner, gap=gap)
            yield Violation("gap", launch.x, launch.y, what, "layout.launch_antipad")
    ground = [hole for hole in holes if hole.kind == "ground"]
    if not ground:
        return
    points = shapely.points([(hole.x, hole.y) for hole in ground])
    openings: set[Shape] = {*board.top.openings, *board.bottom.openings}
    copper = shapely.union_all(board.planes).difference(shapely.union_all(list(map(polygon_of, openings))))
    rim = copper.boundary
    rings = np.array([hole.diameter / 2 for hole in ground]) + ANNULAR_RING - _ROUND
    shapely.prepare([copper, rim])
    for i in np.flatnonzero(~shapely.contains(copper, points) | shapely.dwithin(rim, points, rings)):
        hole = ground[i]
        what = note("plane-thin", hole=hole.name, least=ANNULAR_RING)
        yield Violation("annular ring", hole.x, hole.y, what, hole.key)


def _edge(clearance: float, board: Board, holes: list[_Hole]) -> Iterator[Violation]:
    """Check that holes and signal copper keep off the routed edge, but for a line's end, which meets it squarely."""
    inner = board.outline.buffer(-clearance + SLACK, join_style="mitre")
    lanes = shapely.union_all(board.lanes).intersection(board.outline).buffer(SLACK, join_style="mitre")
    for index, signal in enumerate(board.conductors):
        for part in shapely.get_parts(signal.polygon.difference(inner.union(lanes))):
            if not part.is_empty:
                place = part.representative_point()
                what = note("comes-within", part=_line_name(board, index), gap=clearance, other="the board's edge")
                yield Violation("copper to edge", place.x, place.y, what, "layout")
    points = shapely.points(np.array([(hole.x, hole.y) for hole in holes]).reshape(-1, 2))
    walls = shapely.distance(board.outline.boundary, points) - np.array([hole.diameter / 2 for hole in holes])
    for i in np.flatnonzero(~shapely.contains(board.outline, points) | (walls < HOLE_CLEARANCE - SLACK)):
        hole = holes[i]
        what = note("comes-within", part=hole.name, gap=HOLE_CLEARANCE, other="the board's edge")
        yield Violation("hole to edge", hole.x, hole.y, what, hole.key)
