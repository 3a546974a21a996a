"""An end of the coupler, enlarged, with the widths and gaps beside its bends."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import shapely

from synth.formats.picture.marks import Align
from synth.formats.picture.sheet import ACCENT, GREY, RULE, Sheet, spaced_apart
from synth.formats.picture.view import TUNING, View, draw_copper, draw_holes, feeds_below, line_edges_at
from synth.formats.tables import knot_rows, wording
from synth.geometry.coupler import Line, extents_of
from synth.geometry.dimension_table import key, via_name
from synth.geometry.dimensions import END_RUN, Dimension, Quantity
from synth.geometry.taper import Taper
from synth.synthesis.design import BuiltDesign

_INNER, _OUTER = 27.0, 20.0  # widths of the margins: toward the coupler's centre, and away from it
_TOWARD: dict[int, Align] = {1: "left", -1: "right"}  # for text that runs from its point toward +x, or toward −x


class SectionLine(NamedTuple):
    """A line across the board, at which one of the coupler's `cross_sections` is found."""

    x: float
    place: int


class Detail(NamedTuple):
    """One end that is shown enlarged."""

    letter: str
    title: str
    side: int  # the sign of its x
    cut: SectionLine  # where its widths and gaps are dimensioned
    lines: Sequence[Line]  # drawn as at +x
    bend: int = 0  # the place of its bends' dimensions


def details(design: BuiltDesign) -> list[Detail]:
    """List the ends to show: either of two that are alike, or each end of a taper at which a line is tightest."""
    coupler = design.circuit.coupler
    if not isinstance(coupler, Taper):
        image, bends = "turned" if design.layout.turned else "mirrored", "bends" if feeds_below(design) else "bend"
        cut = SectionLine(_outermost_x(design), len(coupler.sections) - 1)
        return [Detail("B", f"the {bends}, {image} at the other end", 1, cut, coupler.lines)]
    shown = []
    ends = sorted({coupler.tight_end(line) for line in design.circuit.topology.turning_lines})
    for letter, end in zip("BC", ends, strict=False):
        side = 1 if end else -1
        cut = SectionLine(side * coupler.spine.end, end * (len(coupler.knots) - 1))
        shown.append(Detail(letter, f"the {knot_rows.END_NAMES[end]}", side, cut, coupler.ends[end].lines, end))
    return shown


def section_cut(design: BuiltDesign) -> SectionLine:
    """Return where the cross-section is taken: the middle, just beyond where the lines cross, or a tight end."""
    if design.circuit.coupler.is_taper:
        return details(design)[0].cut
    if not design.layout.turned:
        return SectionLine(0.0, 0)
    return SectionLine(min(x for rib in design.layout.traces[0].ribs for x, _ in rib if x > 0) + 1e-3, 0)


def _outermost_x(design: BuiltDesign) -> float:
    """Return an x in the outermost section, beyond any fold, and short of the bends and their tapers."""
    coupler = design.circuit.coupler
    folded = (fold.position for fold in design.layout.cuts[-1:])
    middle = max((coupler.span - extents_of(coupler.values)[-1]) / 2, section_cut(design).x, *folded)
    straight = min(x for trace in design.layout.traces for rib in trace.ribs for x, _ in rib if x > middle)
    return max(middle, straight - 0.3 * design.spec.stack.spacing)


def window(design: BuiltDesign, detail: Detail) -> tuple[float, float, float, float]:
    """Return the bounds of what a detail shows of the board."""
    side, x, b = detail.side, abs(detail.cut.x), design.spec.stack.spacing
    edges = line_edges_at(design.layout, detail.cut.x)
    feed = max(port.width for port in design.layout.ports)
    bends = [line.bend for line in detail.lines]
    end = max(bend.x + (bend.finger.length if bend.finger else 0.0) for bend in bends) + feed / 2
    rise = 0.6 * feed + design.circuit.routing.bend.height(feed) + 0.4 * b + max(bend.flare for bend in bends)
    rise = max([rise, *(bend.comb.width for bend in bends if bend.comb)])
    low = edges[-1][1] - (rise if feeds_below(design) else 0.5 * b)
    shown = shapely.box(side * (x - 0.1 * (end - x)), low, side * (end + 0.6 * b), max(edges)[0] + rise)
    vias = [shapely.Point(via.x, via.y).buffer(via.drill) for via in design.layout.vias if side * via.x > x]
    patches = _patches(design, detail).values()
    return shapely.union_all([shown, *vias, *patches]).envelope.intersection(design.board.outline.envelope).bounds


def _patches(design: BuiltDesign, detail: Detail) -> dict[int, shapely.MultiPoint]:
    """Return the corners of each line's patch at a detail's end, with its tapers."""
    patches = {}
    for index, (line, trace) in enumerate(zip(detail.lines, design.layout.traces, strict=True)):
        if line.patch:
            ribs = trace.ribs[:: detail.side]  # the last patch along them is the one at this end
            full = [i for i, rib in enumerate(ribs) if math.isclose(math.dist(*rib), line.patch.width)]
            for i, j in pairwise(full):
                if j == i + 1 and math.isclose(math.dist(ribs[i][0], ribs[j][0]), line.patch.length):
                    patches[index] = shapely.MultiPoint([point for rib in ribs[i - 1 : j + 2] for point in rib])
    return patches


def mark_on_plan(sheet: Sheet, plan: View, design: BuiltDesign) -> None:
    """Draw the details' frames and the section's cut on the plan."""
    for detail in details(design):
        left, bottom, right, top = window(design, detail)
        sheet.area(plan.shape(shapely.box(left, bottom, right, top)), edge=GREY)
        x, y = plan(right if detail.side > 0 else left, top)
        sheet.text((x + 0.8 * detail.side, y + 1.5), detail.letter, _TOWARD[detail.side], colour=GREY, bold=True)
    if not design.circuit.coupler.is_taper:  # whose cut is marked in its detail, where there is room
        mark_section_on_plan(sheet, plan, design)


def mark_section_on_plan(sheet: Sheet, plan: View, design: BuiltDesign) -> None:
    """Draw the cut at which the cross-section is taken."""
    cut = section_cut(design).x
    edges = line_edges_at(design.layout, cut)
    (x, upper), (_, lower) = (plan(cut, y) for y in (max(edges)[0], edges[-1][1]))
    sheet.line([(x, upper - 3), (x, lower + 3)], GREY, 0.5, dashed=True)
    for y in (upper - 2.2, lower + 2.2):
        sheet.text((x - 0.8, y), "A", "right", colour=GREY, bold=True)


def draw_detail(
    sheet: Sheet, design: BuiltDesign, detail: Detail, corner: tuple[float, float], size: tuple[float, float]
) -> float:
    """Draw a detail, and return the y below it."""
    side = detail.side
    top = sheet.heading(*corner, f"Detail {detail.letter}: {detail.title}") + 6
    start = corner[0] + (_INNER if side > 0 else _OUTER)
    view = View.fitted(window(design, detail), (start, top), size[0] - _INNER - _OUTER, size[1] - 18)
    draw_copper(sheet, view, design.board)
    draw_holes(sheet, view, design.board)
    sheet.area(shapely.box(*view.frame), edge=RULE)
    _draw_cut(sheet, view, design, detail)
    _draw_feeds(sheet, view, design, detail)
    _name_vias(sheet, view, design, side)
    for line, patch in _patches(design, detail).items():
        label = key(Dimension(Quantity.PATCH_WIDTH, line, detail.bend))
        sheet.text(view(patch.centroid.x, patch.centroid.y), label, "center", colour=ACCENT)
    below = view.frame[3] + (7 if feeds_below(design) else 2)
    if not design.circuit.coupler.is_taper:
        return below
    run = f"{key(END_RUN)} {wording.length(design.spec, design.circuit.coupler.values[END_RUN])}"
    sizes = ", ".join(filter(None, [run, knot_rows.end_sizes(design, detail.bend, 3)]))
    sizes = ", ".join(entry.replace(" ", "\xa0") for entry in sizes.split(", "))
    return sheet.paragraph(corner[0], below + 1, size[0], sizes, colour=ACCENT) + 3


def _edges_of(view: View, side: int) -> tuple[float, float]:
    """Return the x on the sheet of a detail's edge toward the coupler's centre, and that of its other edge."""
    left, _, right, _ = view.frame
    return (left, right) if side > 0 else (right, left)


def _draw_cut(sheet: Sheet, view: View, design: BuiltDesign, detail: Detail) -> None:
    """Dimension the widths and gaps, and mark the cross-section if it is taken there."""
    side, x, values = detail.side, detail.cut.x, design.circuit.coupler.values
    spans, (inner, _) = dimension_spans(design, detail.cut), _edges_of(view, side)
    if design.circuit.coupler.is_taper and detail.cut == section_cut(design):
        across, (_, top, _, bottom) = view(x, 0)[0], view.frame
        for edge, outward in ((top, -1), (bottom, 1)):
            sheet.line([(across, edge - 2 * outward), (across, edge + 2.5 * outward)], GREY, 0.5)
            sheet.text((across - 0.8 * side, edge + 1.7 * outward), "A", _TOWARD[-side], colour=GREY, bold=True)
    wanted = [view(x, sum(span) / 2)[1] for span in spans.values()]
    for i, (dimension, middle, level) in enumerate(zip(spans, wanted, spaced_apart(wanted, 4.0), strict=True)):
        shift = 0.0 if design.circuit.topology.coplanar else 2.5 * i * side  # where the spans overlap
        ends = [view(x + shift / view.scale, y) for y in spans[dimension]]
        sheet.span(*ends)
        sheet.line([(ends[0][0], middle), (inner - 0.5 * side, middle), (inner - 3 * side, level)], ACCENT, 0.3)
        label = f"{key(dimension)} {wording.length(design.spec, values[dimension])}"
        sheet.text((inner - 3.6 * side, level), label, _TOWARD[-side], colour=ACCENT)


def _draw_feeds(sheet: Sheet, view: View, design: BuiltDesign, detail: Detail) -> None:
    """Dimension each feed where it leaves the detail."""
    side, (_, top, _, bottom), (_, outer) = detail.side, view.frame, _edges_of(view, detail.side)
    for port in (port for port in design.layout.ports if side * port.x > 0):
        text = f"feed {wording.length(design.spec, port.width)}"
        if port.angle % 180:
            middle = side * detail.lines[port.line].bend.x
            level = top - 1.8 if port.y > 0 else bottom + 1.8
            a, b = (view(middle + half * port.width / 2, 0)[0] for half in (-1, 1))
            sheet.span((a, level), (b, level))
            sheet.text(((a + b) / 2, level + (-2.4 if port.y > 0 else 2.6)), text, "center", colour=ACCENT)
        else:
            a, b = (view(0, half * port.width / 2)[1] for half in (1, -1))
            sheet.span((outer + 1.8 * side, a), (outer + 1.8 * side, b))
            sheet.text((outer + 3.2 * side, (a + b) / 2), text, _TOWARD[side], colour=ACCENT)


def dimension_spans(design: BuiltDesign, cut: SectionLine) -> dict[Dimension, tuple[float, float]]:
    """Return the two y between which each width and gap lies at a cut, from +y down."""
    edges, (width, gap) = line_edges_at(design.layout, cut.x), design.circuit.coupler.width_and_gap
    spans = {Dimension(width, line, cut.place): pair for line, pair in enumerate(edges)}
    for line, (upper, lower) in enumerate(pairwise(edges)):
        ends = (upper[1], lower[0]) if design.circuit.topology.coplanar else (sum(upper) / 2, sum(lower) / 2)
        spans[Dimension(gap, line, cut.place)] = ends
    return dict(sorted(spans.items(), key=lambda span: -sum(span[1])))


def _name_vias(sheet: Sheet, view: View, design: BuiltDesign, side: int) -> None:
    """Label each tuning via in the window with the name that its keys have in the table."""
    (_, outer), middle = _edges_of(view, side), view(0, 0)[1]
    vias = design.circuit.coupler.vias
    visible = [(x, y, via_name(via.dimension)) for via in vias for x, y, _ in view.discs([(via.x, via.y, via.drill)])]
    for down in (-1, 1):
        level = 0.0
        labels = [(x, y, name) for x, y, name in visible if (y >= middle) == (down > 0)]
        for x, y, name in sorted(labels, key=lambda label: down * label[1]):
            level = max(level + 3.8, down * (y - middle))  # clear of the main feed's label
            sheet.line([(x, y), (outer + 2.6 * side, middle + down * level)], TUNING, 0.3)
            sheet.text((outer + 3.2 * side, middle + down * level), name, _TOWARD[side], colour=TUNING)
