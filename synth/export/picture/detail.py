"""The bends at +x, enlarged, with the widths and gaps beside them."""

import shapely

from synth.export.picture import words
from synth.export.picture.sheet import ACCENT, GREY, RULE, Sheet, spread
from synth.export.picture.view import TUNING, View, cut, draw_copper, draw_holes
from synth.layout.draw import joint
from synth.result import Design
from synth.spec.dimensions import key, ring_of

_LABELS, _RIGHT = 27.0, 20.0  # widths of the margins


def _place(design: Design) -> float:
    """An x in the outermost section, short of the bends and their tapers."""
    middle = joint(design.dimensions, 1, 1) - design.dimensions.lengths[-1] / 2
    straight = min(x for trace in design.layout.traces for rib in trace.ribs for x, _ in rib if x > middle)
    return max(middle, straight - 0.3 * design.spec.stack.spacing)


def window(design: Design) -> tuple[float, float, float, float]:
    """What the detail shows of the board."""
    spec, x = design.spec, _place(design)
    edges, b = cut(design.board, x), spec.stack.spacing
    feed = max(port.width for port in design.layout.ports)
    bend = (spec.layout.bend_radius or 1.25 * feed) if spec.layout.bend == "arc" else 0.0
    end = max(joint(design.dimensions, line, 1) for line in range(spec.lines)) + feed / 2
    rise = 0.6 * feed + bend + 0.4 * b + max(design.dimensions.get(name, 0.0) for name in ("F1", "F3"))
    seen = shapely.box(
        x - 0.1 * (end - x), edges[-1][1] - (rise if spec.lines == 3 else 0.5 * b), end + 0.6 * b, max(edges)[0] + rise
    )
    vias = [shapely.Point(via.x, via.y).buffer(via.drill) for via in design.layout.vias if via.x > x]
    return shapely.union_all([seen, *vias]).envelope.intersection(design.board.outline.envelope).bounds


def mark(sheet: Sheet, plan: View, design: Design) -> None:
    """The detail's frame and the section's cut, on the plan."""
    left, bottom, right, top = window(design)
    sheet.area(plan.shape(shapely.box(left, bottom, right, top)), edge=GREY)
    x, y = plan(right, top)
    sheet.text((x + 0.8, y + 1.5), "B", colour=GREY, bold=True)
    edges = cut(design.board, 0.0)
    (x, upper), (_, lower) = plan(0, max(edges)[0]), plan(0, edges[-1][1])
    sheet.line([(x, upper - 3), (x, lower + 3)], GREY, 0.5, dashed=True)
    for y in (upper - 2.2, lower + 2.2):
        sheet.text((x - 0.8, y), "A", "right", colour=GREY, bold=True)


def draw_detail(sheet: Sheet, design: Design, corner: tuple[float, float], size: tuple[float, float]) -> float:
    """Returns the y below it."""
    spec, dimensions, x = design.spec, design.dimensions, _place(design)
    top = sheet.heading(*corner, f"Detail B: the bend{'s' * (spec.lines == 3)}, mirrored at the other end") + 6
    view = View.fitted(window(design), (corner[0] + _LABELS, top), size[0] - _LABELS - _RIGHT, size[1] - 18)
    left, top, right, bottom = view.frame
    draw_copper(sheet, view, design.board)
    draw_holes(sheet, view, design.board)
    sheet.area(shapely.box(*view.frame), edge=RULE)

    spans = measured(design, x, dimensions.rings)
    order = sorted(spans, key=lambda name: -sum(spans[name]))
    wanted = [view(x, sum(spans[name]) / 2)[1] for name in order]
    for i, (name, middle, level) in enumerate(zip(order, wanted, spread(wanted, 4.0), strict=True)):
        shift = 2.5 * i if spec.geometry == "broadside" else 0.0  # the spans overlap
        ends = [view(x + shift / view.scale, y) for y in spans[name]]
        sheet.span(*ends)
        sheet.line([(ends[0][0], middle), (left - 0.5, middle), (left - 3, level)], ACCENT, 0.3)
        sheet.text((left - 3.6, level), f"{name} {words.length(spec, dimensions[name])}", "right", colour=ACCENT)

    for port in design.layout.ports:
        text = f"feed {words.length(spec, port.width)}"
        if port.role == "isolated":
            centre, level = joint(dimensions, port.line, 1), top - 1.8 if port.y > 0 else bottom + 1.8
            a, b = (view(centre + side * port.width / 2, 0)[0] for side in (-1, 1))
            sheet.span((a, level), (b, level))
            sheet.text(((a + b) / 2, level + (-2.4 if port.y > 0 else 2.6)), text, "center", colour=ACCENT)
        elif port.role == "through":
            a, b = (view(0, side * port.width / 2)[1] for side in (1, -1))
            sheet.span((right + 1.8, a), (right + 1.8, b))
            sheet.text((right + 3.2, (a + b) / 2), text, colour=ACCENT)
    _name_vias(sheet, view, design)
    return bottom + (7 if spec.lines == 3 else 2)


def measured(design: Design, x: float, ring: int) -> dict[str, tuple[float, float]]:
    """Between which two y each W and S of a ring lies, at this x."""
    edges = cut(design.board, x)
    spans = {key(f"W{line + 1}", ring): pair for line, pair in enumerate(edges)}
    for gap in range(len(edges) - 1):
        upper, lower = edges[gap : gap + 2]
        ends = (sum(upper) / 2, sum(lower) / 2) if design.spec.geometry == "broadside" else (upper[1], lower[0])
        spans[key(f"S{gap + 1}", ring)] = ends
    return spans


def _name_vias(sheet: Sheet, view: View, design: Design) -> None:
    """Each tuning via in the window, by the name that its keys have in the table."""
    dimensions, right, middle = design.dimensions, view.frame[2], view(0, 0)[1]
    seen = []
    for tag in (name[2:] for name in dimensions if name.startswith("VX")):
        line = int(tag[0]) - 1
        place = joint(dimensions, line, ring_of(tag)) + dimensions[f"VX{tag}"], dimensions[f"VY{tag}"] * (1 - line)
        seen += [(x, y, f"V{tag}") for x, y, _ in view.discs([(*place, dimensions[f"VD{tag}"])])]
    for side in (-1, 1):
        level = 0.0
        for x, y, name in sorted(
            (one for one in seen if (one[1] >= middle) == (side > 0)), key=lambda one: side * one[1]
        ):
            level = max(level + 3.8, side * (y - middle))  # clear of the main feed's label
            sheet.line([(x, y), (right + 2.6, middle + side * level)], TUNING, 0.3)
            sheet.text((right + 3.2, middle + side * level), name, colour=TUNING)
