"""The coupler as a footprint for the user's own board. Its pads have the ports' numbers, and each line is a net tie."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from itertools import combinations

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import polylabel

from synth.board.model import Disc, beyond
from synth.design.result import Design
from synth.export import words
from synth.export.pcbnew import footprint as parts
from synth.export.pcbnew.part import Part, part_of
from synth.export.pcbnew.setup import SLACK
from synth.export.pcbnew.syntax import Net, copper_layer, effects, mm, points, quoted, signal_layer, xy
from synth.spec.model import Spec
from synth.stack.buildup import Ply

_VERSION = "(version 20221018) (generator synth_coupler)"  # KiCad 7's, the first with net ties
_CLEARANCE, _DRILL, _RING, _TO_HOLE = 0.2, 0.3, 0.1, 0.25  # mm: the least that a new KiCad 9 project allows


def render(design: Design, stem: str = "coupler") -> bytes:
    """The .kicad_mod's bytes. KiCad names a footprint after its file."""
    part, buildup = part_of(design), design.board.buildup
    ties = ([half.port.number for half in part.halves if half.port.line == line] for line in range(design.spec.lines))
    needs = _needs(design, part)
    items = [
        f"(descr {quoted(' '.join([f'{words.kind(design)}.', *needs]))})",
        '(tags "stripline directional coupler")',
        "(attr exclude_from_pos_files exclude_from_bom)",
        "(net_tie_pad_groups " + " ".join(f'"{first}, {second}"' for first, second in ties) + ")",
        *_drawings(design, part, needs[:2]),
    ]
    own = f" (clearance {mm(_clearance(part))})"  # or the project's, which is wider than many gaps, would apply
    for half in part.halves:
        layer = signal_layer(buildup, half.level)
        items.append(parts.custom_pad(half.polygon, half.anchor, layer, Net(half.port.number), own))
    items += [parts.hole_pad(hole, Net(part.ground)) for hole in part.holes]
    centre = polylabel(part.plane, 0.05)
    anchor = Disc(round(centre.x, 3), round(centre.y, 3), min(part.plane.boundary.distance(centre), 0.5))
    for plane in buildup.planes:
        layer = copper_layer(buildup, plane)
        items.append(parts.custom_pad(part.plane, anchor, layer, Net(part.ground), " (zone_connect 2)"))
    return (parts.footprint(stem, "REF**", design.spec.name, _VERSION, [*items, *_areas(design, part)]) + "\n").encode()


def is_wanted(design: Design) -> bool:
    """Tell whether the design is meant for the user's own board, so that the zip brings this part."""
    return design.spec.layout.launch == "none"


def notes(design: Design) -> list[str]:
    """What the footprint needs of the board, and cannot enforce."""
    found = _needs(design, part_of(design))
    if design.board.launches:
        found.append(
            "It ends at the coupler's ports, with no lead, launch or resistor. Give each isolated port its own load."
            + " Its figures are those of the coupler alone, which may be worse: set `layout.launch: none`, with no "
            "`connector`." * bool(design.board.leads)
        )
    return found


def _needs(design: Design, part: Part) -> list[str]:
    feeds = " or ".join(dict.fromkeys(words.with_unit(design.spec, port.width) for port in design.layout.ports))
    clear = words.with_unit(design.spec, math.ceil(20 * part.clearance - 0.01) / 20)
    tracks = (
        f"Leave each port straight ahead on its own layer, with a track {feeds} wide and other copper {clear} away."
    )
    return [stack_note(design), f"Place it on the front. {tracks}", *_rule_note(design.spec, part)]


def stack_note(design: Design) -> str:
    """The stack that the footprint needs, in words."""
    buildup, spec = design.board.buildup, design.spec
    uses = {"signal": "lines", "plane": "ground", "cleared": "kept clear", "poured": "free"}

    def ply_words(ply: Ply) -> str:
        if ply.dielectric:
            return f"{words.layer(spec, ply.thickness)} of {ply.material}, er {ply.dielectric.er:g}"
        foil = words.fine(spec, ply.thickness) if ply.thickness else "blank"
        return f"{buildup.name(ply)}.Cu ({uses[ply.kind]}, {foil})"

    service = f" ({buildup.service})" if buildup.service else ""
    plies = "; ".join(map(ply_words, buildup.plies))
    return f"It needs {len(buildup.copper)} copper layers{service}, from the top: {plies}."


def _rule_note(spec: Spec, part: Part) -> Iterator[str]:
    """Those of a board's least sizes that a new KiCad 9 project sets too high for this footprint."""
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
    needs = {  # the footprint's size, the project's, and the spec's rule that would keep to that
        "minimum through hole": (min(hole.drill for hole in part.holes), _DRILL, drill),
        "minimum annular width": (min(hole.pad - hole.drill for hole in part.holes) / 2, _RING, clearance),
        "copper to hole clearance": (_to_holes(part, copper), _TO_HOLE, clearance),
        "hole to hole clearance": (min(webs, default=math.inf), _TO_HOLE, clearance),
    }
    if low := {name: (size, rule) for name, (size, usual, rule) in needs.items() if size < usual - 1e-6}:
        sizes = ", ".join(f"{name} to {_floored(size):g} mm" for name, (size, _) in low.items())
        rules = " and ".join(dict.fromkeys(f"`{rule}`" for _, rule in low.values()))
        yield (
            f"Its vias keep to the fab's rules, which are finer than a new project's. Under Board Setup, Constraints, "
            f"lower {sizes}. Or design again with {rules} under `rules`, which may cost directivity."
        )


def _floored(size: float) -> float:
    return math.floor(200 * size + 1e-6) / 200


def _to_holes(part: Part, copper: BaseGeometry) -> float:
    return min((copper.distance(shapely.Point(h.x, h.y)) - h.drill / 2 for h in part.holes), default=math.inf)


def _clearance(part: Part) -> float:
    """The least from a line to another on its layer, or to a hole."""
    pairs = ((a, b) for a, b in combinations(part.halves, 2) if a.level == b.level and a.port.line != b.port.line)
    gaps = [a.polygon.distance(b.polygon) for a, b in pairs]
    return min(_CLEARANCE, min([*gaps, *(_to_holes(part, half.polygon) for half in part.halves)]) - SLACK)


def _areas(design: Design, part: Part) -> Iterator[str]:
    """Tracks get a lane to each port. KiCad holds a footprint's own pads to its areas, so they are cut out of one."""
    buildup, rule = design.board.buildup, parts.rule_area
    between = [copper_layer(buildup, ply) for ply in buildup.copper if ply.kind in ("signal", "cleared")]
    planes = [copper_layer(buildup, ply) for ply in buildup.planes]
    yield from rule(part.keep_out, between, "no copper beside the lines", ("vias", "copperpour"))
    own = [*(half.polygon for half in part.halves), *(Disc(hole.x, hole.y, hole.pad).polygon for hole in part.holes)]
    spared = shapely.union_all(own).buffer(0.03, quad_segs=2).simplify(0.01)
    yield from rule(part.keep_out.difference(spared), between, "no pads", ("pads",))
    yield from rule(part.keep_out.difference(shapely.union_all(part.lanes)), between, "no tracks", ("tracks",))
    yield from rule(part.keep_out, planes, "unbroken planes", ("tracks", "vias"))


def _drawings(design: Design, part: Part, needs: Sequence[str]) -> Iterator[str]:
    """The lines and the ports' numbers for the assembly drawing, the courtyard, and the notes."""

    def outline(area: Polygon, layer: str) -> str:
        return f'(fp_poly {points(list(area.exterior.coords)[:-1])} (layer "{layer}") (width 0.05) (fill none))'

    yield from (outline(trace.polygon, "F.Fab") for trace in design.layout.traces)
    rings = [Disc(hole.x, hole.y, hole.pad).polygon.envelope for hole in part.holes]
    court = shapely.union_all([part.plane, *(ring for ring in rings if not part.plane.contains(ring))])
    buildup = design.board.buildup
    for side in ("F", "B")[: 1 + (buildup.planes[-1] == buildup.copper[-1])]:
        yield from (outline(piece, f"{side}.CrtYd") for piece in shapely.get_parts(court))
    for port in design.layout.ports:
        yield f'(fp_text user "{port.number}" (at {xy(*beyond(port, 1.0))}) (layer "F.Fab") {effects(1.0)})'
    left, bottom, right, _ = court.bounds
    for row, text in enumerate(textwrap.wrap(" ".join(needs), max(80, round(1.8 * (right - left))))):
        at = xy((left + right) / 2, bottom - 2.5 - 0.85 * row)
        yield f'(fp_text user {quoted(text)} (at {at}) (layer "Cmts.User") {effects(0.5)})'
