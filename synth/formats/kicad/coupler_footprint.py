"""The coupler as a footprint for the user's own board. Its pads have the ports' numbers."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import combinations

import shapely
from shapely.geometry.base import BaseGeometry
from shapely.ops import polylabel

from synth.catalog.fabs import KICAD_CLEARANCE
from synth.formats.kicad import components, items
from synth.formats.kicad.part import Part, ends_of, pad_number, part_of
from synth.formats.kicad.part_notes import requirements
from synth.formats.kicad.project import SLACK
from synth.formats.kicad.syntax import Net, copper_layer, effects, mm, points, quoted, signal_layer, xy
from synth.formats.layers import ground_layers
from synth.formats.tables import wording
from synth.geometry.board.board import Disc, point_beyond_port, polygon_of
from synth.synthesis.design import BuiltDesign

_VERSION = "(version 20221018) (generator synth_coupler)"  # KiCad 7's, the first with net ties
_ANCHOR = 0.1  # mm: the circle at the end of a top track, on which the user's track ends
_ROUND_CHIP = 0.3  # mm from a resistor's lands to the courtyard, which so leaves room for a footprint of its own


def render(design: BuiltDesign, stem: str = "coupler") -> bytes:
    """Return the .kicad_mod. KiCad names a footprint after its file."""
    part = part_of(design)
    sentences = requirements(design, part)
    lines = ({pad_number(design, port) for port in ends_of(design.layout, line)} for line in range(design.spec.lines))
    ties = (f'"{min(numbers)}, {max(numbers)}"' for numbers in lines if len(numbers) > 1)
    entries = [
        f"(descr {quoted(' '.join([f'{wording.subtitle(design)}.', *sentences]))})",
        '(tags "stripline directional coupler")',
        "(attr exclude_from_pos_files exclude_from_bom)",
        f"(net_tie_pad_groups {' '.join(ties)})",
        *_drawings(design, part, sentences[:2]),
        *_signal_pads(design, part),
        *_ground_pads(design, part),
        *_areas(design, part),
    ]
    return (items.footprint(stem, "REF**", design.spec.name, _VERSION, entries) + "\n").encode()


def is_wanted(design: BuiltDesign) -> bool:
    """Tell whether the design is meant for the user's own board, so that the zip brings this part."""
    return design.spec.layout.is_part


def notes(design: BuiltDesign) -> list[str]:
    """Say what the footprint needs of the board, and cannot enforce."""
    part = part_of(design)
    sentences = requirements(design, part)
    if design.board.launches and not part.launches:
        sentences.append(
            "It ends at the coupler's ports, with no lead, launch or resistor, so its figures may be worse. "
            "For a part that is tuned from pad to pad, set `layout.launch: top`, with no `connector`."
        )
    return sentences


def _clearance(part: Part) -> str:
    """Return the pads' own clearance, without which the project's would apply. That is wider than many gaps."""
    pairs = ((a, b) for a, b in combinations(part.halves, 2) if a.level == b.level and a.port.line != b.port.line)
    gaps = [a.polygon.distance(b.polygon) for a, b in pairs]
    gaps += [launch.track.gap for launch in part.launches if launch.track]
    return f" (clearance {mm(min(KICAD_CLEARANCE, min([*gaps, part.copper_to_hole()]) - SLACK))})"


def _signal_pads(design: BuiltDesign, part: Part) -> Iterator[str]:
    """Yield each half of a line, and the via, the track or the resistors' lands that it ends in."""
    buildup, clearance = design.board.buildup, _clearance(part)
    nets = {half.port.number: Net(pad_number(design, half.port)) for half in part.halves}
    for half in part.halves:
        yield items.custom_pad(
            half.polygon, half.anchor, signal_layer(buildup, half.level), nets[half.port.number], clearance
        )
    for launch, hole in part.launches.items():
        net, lands = nets[launch.port], [land for land in launch.lands if isinstance(land.copper, Disc)]
        if track := launch.on_top:
            end = shapely.LineString([track.end, (launch.x, launch.y)]).interpolate(_ANCHOR / 2 + 1e-3)
            yield items.custom_pad(track.copper, Disc(end.x, end.y, _ANCHOR), '"F.Cu"', net, clearance)
        for resistor in (resistor for resistor in part.terminations if resistor.port == launch.port):
            lands += components.lands_of(resistor)
        yield from components.bare_launch_pads(hole, lands, net, Net(part.ground))


def _ground_pads(design: BuiltDesign, part: Part) -> Iterator[str]:
    """Yield the vias, and the ground layers' copper, which no refill and no rule area can then take away."""
    ground, fence = Net(part.ground), {(via.x, via.y) for via in design.board.fence_vias}
    for hole in part.holes:
        yield from [items.hole_pad(hole, ground)] if (hole.x, hole.y) in fence else items.padless_via(hole, ground)
    for ply, copper in part.grounds.items():
        beside_track = _clearance(part) if part.launches and ply.number == 1 else ""
        for piece in shapely.get_parts(copper):
            centre = polylabel(piece, 0.05)
            anchor = Disc(round(centre.x, 3), round(centre.y, 3), min(piece.boundary.distance(centre), 0.5))
            layer = copper_layer(design.board.buildup, ply)
            yield items.custom_pad(piece, anchor, layer, ground, f"{beside_track} (zone_connect 2)")


def _areas(design: BuiltDesign, part: Part) -> Iterator[str]:
    """Yield the rule areas, with a lane to each port. They bind a footprint's own pads too, so those are cut out.

    No two have the same outline and layers, or KiCad's check against the library would mix them up.
    """
    buildup = design.board.buildup
    inner_layers = [copper_layer(buildup, ply) for ply in buildup.copper if ply.kind in ("signal", "cleared")]
    banned = ("vias", "copperpour") if part.lanes else ("vias", "copperpour", "tracks")
    yield from items.rule_area(part.keep_out, inner_layers, "no copper beside the lines", banned)
    holes = (Disc(hole.x, hole.y, hole.pad).polygon for hole in (*part.holes, *part.launches.values()))
    spared = shapely.union_all([*(half.polygon for half in part.halves), *holes]).buffer(0.03, quad_segs=2)
    yield from items.rule_area(part.keep_out - spared.simplify(0.01), inner_layers, "no pads", ("pads",))
    if part.lanes:
        yield from items.rule_area(
            part.keep_out - shapely.union_all(part.lanes), inner_layers, "no tracks", ("tracks",)
        )
    on_top = [launch for launch in part.launches if launch.on_top]
    top_lanes = shapely.union_all([launch.on_top.opening for launch in on_top if launch.on_top])
    for plane in buildup.planes:
        area = part.keep_out - top_lanes if on_top and plane.number == 1 else part.keep_out
        yield from items.rule_area(area, [copper_layer(buildup, plane)], "unbroken planes", ("tracks", "vias"))
    for ply, face in ground_layers(design.board).items() if on_top else ():
        openings = shapely.union_all([polygon_of(shape) for shape in face.openings])
        yield from items.rule_area(openings, [copper_layer(buildup, ply)], "no pour in the launches", ("copperpour",))
    vias = shapely.union_all([Disc(launch.x, launch.y, launch.antipad).polygon for launch in on_top])
    yield from items.rule_area(vias, ['"F.Cu"'], "end each track at the footprint's edge", ("tracks",))


def _drawings(design: BuiltDesign, part: Part, sentences: Sequence[str]) -> Iterator[str]:
    """Draw the lines, the resistors and the ports' numbers for the assembly drawing, the courtyard, and the notes."""

    def outlines(area: BaseGeometry, layer: str) -> Iterator[str]:
        for ring in shapely.get_rings(shapely.get_parts(area)):
            yield f'(fp_poly {points(list(ring.coords)[:-1])} (layer "{layer}") (width 0.05) (fill none))'

    def label(text: str, x: float, y: float, size: float, layer: str = "F.Fab") -> str:
        return f'(fp_text user {quoted(text)} (at {xy(x, y)}) (layer "{layer}") {effects(size)})'

    buildup = design.board.buildup
    for area in (*(trace.polygon for trace in design.layout.traces), *(chip.body for chip in part.terminations)):
        yield from outlines(area, "F.Fab")
    chips = [chip.body.buffer(_ROUND_CHIP, join_style="mitre") for chip in part.terminations]
    yield from outlines(part.courtyard.difference(shapely.union_all(chips)) if chips else part.courtyard, "F.CrtYd")
    if buildup.planes[-1] == buildup.copper[-1]:
        yield from outlines(part.courtyard, "B.CrtYd")
    yield from (label(chip.reference, *chip.centre, 0.4) for chip in part.terminations)
    if part.launches:
        places = {launch.port: launch.mouth for launch in part.launches if launch.on_top}
    else:
        places = {port.number: point_beyond_port(port, 1.0) for port in design.layout.ports}
    yield from (label(str(number), *place, 1.0) for number, place in places.items())
    left, bottom, right, _ = part.courtyard.bounds
    for row, text in enumerate(textwrap.wrap(" ".join(sentences), max(80, round(1.8 * (right - left))))):
        yield label(text, (left + right) / 2, bottom - 2.5 - 0.85 * row, 0.5, "Cmts.User")
