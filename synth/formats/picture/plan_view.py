"""The whole board from above, with its ports and its main dimensions."""

import math
from collections.abc import Callable
from itertools import pairwise

import shapely
from shapely.ops import nearest_points

from synth.formats.picture.marks import Align
from synth.formats.picture.sheet import ACCENT, GREY, INK, Sheet
from synth.formats.picture.typeface import text_width
from synth.formats.picture.view import BODY_EDGE, View, draw_copper, draw_holes, feeds_below
from synth.formats.tables import wording
from synth.geometry.board.board import Board, point_beyond_port
from synth.geometry.coupler import mirrored
from synth.geometry.dimensions import END_RUN, MAIN
from synth.geometry.layout import Point, Port, role_name
from synth.geometry.taper import Taper
from synth.synthesis.design import BuiltDesign

_SIDE, _ABOVE = 23.0, 13.0  # margins for the ports' names and the dimensions
_ROW = 6.0  # the height of the ports' names above the board, and of the sections' above those
_LONG = 3.0  # a board's length over its width

Pen = Callable[[Sheet, View, Board], None]


def draw_plan(
    sheet: Sheet, design: BuiltDesign, corner: Point, size: Point, holes: Pen = draw_holes
) -> tuple[View, float]:
    """Draw the plan, and return its view and the y below it."""
    board, spec = design.board, design.spec
    for_sections = _ROW if design.circuit.coupler.lines[MAIN].steps else 0.0
    inner = (corner[0] + _SIDE - 5, corner[1] + _ABOVE + for_sections)
    view = View.fitted(board.outline.bounds, inner, size[0] - 2 * _SIDE, size[1] - _ABOVE - 16)
    draw_copper(sheet, view, board)
    holes(sheet, view, board)
    sheet.area(view.shape(board.outline), edge=INK, weight=0.8)
    left, top, right, bottom = view.frame
    x0, y0, x1, y1 = board.outline.bounds
    for port in design.layout.ports:
        _draw_port(sheet, view, design, port)

    half = design.circuit.coupler.span / 2
    for x in (-half, half):
        _draw_extension(sheet, view, x, top - 10 - for_sections)
    _draw_x_dimension(sheet, view, (-half, half), top - 9 - for_sections, f"P = {wording.length(spec, 2 * half)}")
    level = bottom + (11 if feeds_below(design) else 6)
    for x in (left, right):
        sheet.line([(x, bottom), (x, level + 1)], ACCENT, 0.3)
    _draw_x_dimension(sheet, view, (x0, x1), level, wording.length(spec, x1 - x0))
    for y in (top, bottom):
        sheet.line([(right + 1, y), (right + _SIDE + 1, y)], ACCENT, 0.3)
    sheet.span((right + _SIDE, top), (right + _SIDE, bottom))
    height = wording.length(spec, y1 - y0)
    sheet.text((right + _SIDE + 2.2, (top + bottom) / 2), height, "center", colour=ACCENT, upright=True)
    _draw_steps(sheet, view, design)
    _draw_knots(sheet, view, design)
    names = ["coupon", *(standard.name.lower() for standard in board.standards)]
    for name, signal in zip(names, board.conductors[len(board.signals) :], strict=False):
        start, _, end, high = signal.polygon.bounds
        x, y = view(end if name == "reflect" else (start + end) / 2, high)
        sheet.text((x, y - 1.8), name, "center", colour=GREY)
    for launch in board.launches:
        if launch.body:  # an edge connector's lies off the board, among the ports' names, so its via is named instead
            corner = (launch.x - launch.radius, launch.y + launch.radius) if launch.track else launch.body.bounds[2:]
            x, y = view(*corner)
            sheet.text((x, y - 1.4), launch.reference, "right", size=6, colour=BODY_EDGE, bold=True)
    sheet.line([view(x, 0) for x in board.planes[0].bounds[::2]], GREY, 0.25, dashed=True)
    return view, level + 3


def _draw_x_dimension(sheet: Sheet, view: View, xs: tuple[float, float], level: float, text: str) -> None:
    """Draw a dimension along x, at a level of the sheet."""
    start, end = (view(x, 0)[0] for x in xs)
    sheet.span((start, level), (end, level))
    sheet.text(((start + end) / 2, level - 2.2), text, "center", colour=ACCENT)


def _draw_extension(sheet: Sheet, view: View, x: float, level: float) -> None:
    """Draw a line from the axis up to a level of the sheet, with a break for the ports' names."""
    (place, axis), top = view(x, 0), view.frame[1]
    for start, end in ((axis, top - 1), (top - _ROW, level)):
        sheet.line([(place, start), (place, end)], ACCENT, 0.3)


def _draw_port(sheet: Sheet, view: View, design: BuiltDesign, port: Port) -> None:
    """Draw a port's reference plane, and its number and role outside the board."""
    half = port.width / 2 + 1 / view.scale
    sheet.line([view(*point_beyond_port(port, 0, side * half)) for side in (-1, 1)], INK, 1.3)
    _, top, _, bottom = view.frame
    left, right = (view(x, 0)[0] for x in design.board.planes[0].bounds[::2])
    centres = {lead.port.number: lead.centre for lead in design.board.leads}
    x, y = view(*centres.get(port.number, (port.x, port.y)))
    role = role_name(port, design.layout.ports)
    if port.role == "coupled" and design.spec.couplings:
        role += f" {design.spec.couplings[port.line // 2]:g} dB"
    if any(resistor.port == port.number for resistor in design.board.terminations):
        role += ", terminated"
    if len(set(design.spec.line_impedances)) > 1:
        role += f", {port.impedance:g} Ω"
    outward = math.copysign(1, port.x)
    align: Align = "left" if outward > 0 else "right"
    if port.angle % 180 == 0 or (port.y < 0 and design.board.standards):  # the coupon lies below
        margin = 0.0 if design.board.lanes else design.spec.rules.edge_clearance * view.scale
        x = (right if outward > 0 else left) + (3.5 + margin) * outward
        for i, part in enumerate(role.split(", ")):
            sheet.text((x + 3 * outward, y + 3.5 * i), part, align)
    else:
        y = top - 3.5 if port.y > 0 else bottom + 3.5
        x = view(0, 0)[0] + outward * max(abs(x - view(0, 0)[0]), 2.6)
        overhang = text_width(role) + 3 - min(x - left, right - x)
        # Toward the sheet's edge there may be no room, or below a long board an extension line in the way.
        if overhang > (0 if port.y < 0 and right - left > _LONG * (bottom - top) else _SIDE - 4):
            outward, align = -outward, "right" if outward > 0 else "left"
        sheet.text((x + 3 * outward, y), role, align)
    _draw_leader(sheet, view, design.board, port, (x, y))
    sheet.discs([(x, y, 4.4)], INK)
    sheet.text((x, y), str(port.number), "center", colour="white", bold=True)


def _draw_leader(sheet: Sheet, view: View, board: Board, port: Port, label: Point) -> None:
    """Join a port's label to its launch, which may stand far inside the board."""
    for launch in board.launches:
        if launch.port == port.number:
            shape = view.shape(launch.body or shapely.Point(launch.x, launch.y).buffer(launch.antipad / 2))
            _, nearest = nearest_points(shapely.Point(label), shape)
            sheet.line([label, (nearest.x, nearest.y)], INK, 0.6)


def _draw_knots(sheet: Sheet, view: View, design: BuiltDesign) -> None:
    """Draw a tick across a taper at each knot, and number those for which there is room."""
    taper = design.circuit.coupler
    if not isinstance(taper, Taper):
        return
    points, headings = taper.spine.poses(taper.knot_distances - taper.values[END_RUN])
    numbered = [view(*point_beyond_port(port, -port.width)) for port in design.layout.ports]
    numbered += [view(side * taper.span / 2, y) for side in (-1, 1) for y in (0.0, -4 / view.scale)]
    for place, (knot, point, heading) in enumerate(zip(taper.knots, points, headings, strict=True)):
        strips = design.circuit.topology.strips(knot)
        low, high = min(strip.low for strip in strips), max(strip.high for strip in strips)
        across = (high + 0.6 / view.scale, low - 1.0 / view.scale, low - 2.8 / view.scale)
        start, end, label = (view(z.real, z.imag) for z in (point + 1j * heading * offset for offset in across))
        sheet.line([start, end], ACCENT, 0.3)
        if all(math.dist(label, other) > 3.4 for other in numbered):
            sheet.text(label, str(place + 1), "center", size=6, colour=ACCENT)
            numbered.append(label)


def _draw_steps(sheet: Sheet, view: View, design: BuiltDesign) -> None:
    """Draw a line at each step between sections, and number the sections."""
    main, top = design.circuit.coupler.lines[MAIN], view.frame[1]
    ends = [*(step.x for step in main.steps), main.bend.x]
    xs = [*(-end for end in reversed(ends)), *ends]
    for x in xs[1:-1]:
        _draw_extension(sheet, view, x, top - _ROW - 5.5)
    places = [view(x, 0)[0] for x in xs]
    for number, (a, b) in zip(mirrored(range(1, len(ends) + 1)), pairwise(places), strict=True):
        if main.steps and b - a > (2.5 if number < len(ends) else 20):
            name = f"section {number}" if b - a > 14 else str(number)
            sheet.text(((a + b) / 2, top - _ROW - 3.5), name, "center", colour=ACCENT)
