"""The bends at +x, enlarged, with the widths and gaps beside them."""

import math
from itertools import pairwise

import shapely

from synth.formats.picture.sheet import ACCENT, GREY, RULE, Sheet, spaced_apart
from synth.formats.picture.view import TUNING, View, draw_copper, draw_holes, feeds_below, line_edges_at
from synth.formats.tables import wording
from synth.geometry.coupler import extents_of
from synth.geometry.dimension_table import key, via_name
from synth.geometry.dimensions import Dimension, Quantity
from synth.synthesis.design import BuiltDesign

_LABELS, _RIGHT = 27.0, 20.0  # widths of the margins


def section_x(design: BuiltDesign) -> float:
    """Return the x of the cross-section: the middle, or just beyond where the lines cross."""
    if not design.layout.turned:
        return 0.0
    return min(x for rib in design.layout.traces[0].ribs for x, _ in rib if x > 0) + 1e-3


def _detail_x(design: BuiltDesign) -> float:
    """Return an x in the outermost section, beyond any fold, and short of the bends and their tapers."""
    coupler = design.circuit.coupler
    folded = (fold.position for fold in design.layout.cuts[-1:])
    middle = max((coupler.span - extents_of(coupler.values)[-1]) / 2, section_x(design), *folded)
    straight = min(x for trace in design.layout.traces for rib in trace.ribs for x, _ in rib if x > middle)
    return max(middle, straight - 0.3 * design.spec.stack.spacing)


def window(design: BuiltDesign) -> tuple[float, float, float, float]:
    """Return the bounds of what the detail shows of the board."""
    spec, x = design.spec, _detail_x(design)
    edges, b = line_edges_at(design.layout, x), spec.stack.spacing
    feed = max(port.width for port in design.layout.ports)
    bends = [line.bend for line in design.circuit.coupler.lines]
    end = max(bend.x for bend in bends) + feed / 2
    rise = 0.6 * feed + design.circuit.routing.bend.height(feed) + 0.4 * b + max(bend.flare for bend in bends)
    low = edges[-1][1] - (rise if feeds_below(design) else 0.5 * b)
    shown = shapely.box(x - 0.1 * (end - x), low, end + 0.6 * b, max(edges)[0] + rise)
    vias = [shapely.Point(via.x, via.y).buffer(via.drill) for via in design.layout.vias if via.x > x]
    patches = _patches(design).values()
    return shapely.union_all([shown, *vias, *patches]).envelope.intersection(design.board.outline.envelope).bounds


def _patches(design: BuiltDesign) -> dict[int, shapely.MultiPoint]:
    """Return the corners of each line's patch at +x, with its tapers."""
    patches = {}
    for index, (line, trace) in enumerate(zip(design.circuit.coupler.lines, design.layout.traces, strict=True)):
        if line.patch:
            full = [i for i, rib in enumerate(trace.ribs) if math.isclose(math.dist(*rib), line.patch.width)]
            for i, j in pairwise(full):
                if j == i + 1 and math.isclose(math.dist(trace.ribs[i][0], trace.ribs[j][0]), line.patch.length):
                    patches[index] = shapely.MultiPoint([point for rib in trace.ribs[i - 1 : j + 2] for point in rib])
    return patches


def mark_on_plan(sheet: Sheet, plan: View, design: BuiltDesign) -> None:
    """Draw the detail's frame and the section's cut on the plan."""
    left, bottom, right, top = window(design)
    sheet.area(plan.shape(shapely.box(left, bottom, right, top)), edge=GREY)
    x, y = plan(right, top)
    sheet.text((x + 0.8, y + 1.5), "B", colour=GREY, bold=True)
    edges = line_edges_at(design.layout, section_x(design))
    (x, upper), (_, lower) = (plan(section_x(design), y) for y in (max(edges)[0], edges[-1][1]))
    sheet.line([(x, upper - 3), (x, lower + 3)], GREY, 0.5, dashed=True)
    for y in (upper - 2.2, lower + 2.2):
        sheet.text((x - 0.8, y), "A", "right", colour=GREY, bold=True)


def draw_detail(sheet: Sheet, design: BuiltDesign, corner: tuple[float, float], size: tuple[float, float]) -> float:
    """Draw the detail, and return the y below it."""
    spec, coupler, x = design.spec, design.circuit.coupler, _detail_x(design)
    image = "turned" if design.layout.turned else "mirrored"
    bends = "bends" if feeds_below(design) else "bend"
    top = sheet.heading(*corner, f"Detail B: the {bends}, {image} at the other end") + 6
    view = View.fitted(window(design), (corner[0] + _LABELS, top), size[0] - _LABELS - _RIGHT, size[1] - 18)
    left, top, right, bottom = view.frame
    draw_copper(sheet, view, design.board)
    draw_holes(sheet, view, design.board)
    sheet.area(shapely.box(*view.frame), edge=RULE)

    spans = dimension_spans(design, x, len(coupler.sections) - 1)
    wanted = [view(x, sum(span) / 2)[1] for span in spans.values()]
    for i, (dimension, middle, level) in enumerate(zip(spans, wanted, spaced_apart(wanted, 4.0), strict=True)):
        shift = 0.0 if design.circuit.topology.coplanar else 2.5 * i  # where the spans overlap
        ends = [view(x + shift / view.scale, y) for y in spans[dimension]]
        sheet.span(*ends)
        sheet.line([(ends[0][0], middle), (left - 0.5, middle), (left - 3, level)], ACCENT, 0.3)
        label = f"{key(dimension)} {wording.length(spec, coupler.values[dimension])}"
        sheet.text((left - 3.6, level), label, "right", colour=ACCENT)

    for port in (port for port in design.layout.ports if port.x > 0):
        text = f"feed {wording.length(spec, port.width)}"
        if port.angle:
            middle = coupler.lines[port.line].bend.x
            level = top - 1.8 if port.y > 0 else bottom + 1.8
            a, b = (view(middle + side * port.width / 2, 0)[0] for side in (-1, 1))
            sheet.span((a, level), (b, level))
            sheet.text(((a + b) / 2, level + (-2.4 if port.y > 0 else 2.6)), text, "center", colour=ACCENT)
        else:
            a, b = (view(0, side * port.width / 2)[1] for side in (1, -1))
            sheet.span((right + 1.8, a), (right + 1.8, b))
            sheet.text((right + 3.2, (a + b) / 2), text, colour=ACCENT)
    _name_vias(sheet, view, design)
    for line, patch in _patches(design).items():
        label = key(Dimension(Quantity.PATCH_WIDTH, line))
        sheet.text(view(patch.centroid.x, patch.centroid.y), label, "center", colour=ACCENT)
    return bottom + (7 if feeds_below(design) else 2)


def dimension_spans(design: BuiltDesign, x: float, place: int) -> dict[Dimension, tuple[float, float]]:
    """Return the two y between which each width and gap of a section lies at this x, from +y down."""
    edges = line_edges_at(design.layout, x)
    spans = {Dimension(Quantity.WIDTH, line, place): pair for line, pair in enumerate(edges)}
    for line, (upper, lower) in enumerate(pairwise(edges)):
        ends = (upper[1], lower[0]) if design.circuit.topology.coplanar else (sum(upper) / 2, sum(lower) / 2)
        spans[Dimension(Quantity.GAP, line, place)] = ends
    return dict(sorted(spans.items(), key=lambda span: -sum(span[1])))


def _name_vias(sheet: Sheet, view: View, design: BuiltDesign) -> None:
    """Label each tuning via in the window with the name that its keys have in the table."""
    right, middle = view.frame[2], view(0, 0)[1]
    vias = design.circuit.coupler.vias
    visible = [(x, y, via_name(via.dimension)) for via in vias for x, y, _ in view.discs([(via.x, via.y, via.drill)])]
    for side in (-1, 1):
        level = 0.0
        labels = [(x, y, name) for x, y, name in visible if (y >= middle) == (side > 0)]
        for x, y, name in sorted(labels, key=lambda label: side * label[1]):
            level = max(level + 3.8, side * (y - middle))  # clear of the main feed's label
            sheet.line([(x, y), (right + 2.6, middle + side * level)], TUNING, 0.3)
            sheet.text((right + 3.2, middle + side * level), name, colour=TUNING)
