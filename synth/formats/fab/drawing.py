"""The fab drawing: one A3 page with the outline, the holes, the stack, the finished sizes and the notes."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import count

import numpy as np
import shapely
from shapely import affinity

from synth.catalog.fabs import Fab
from synth.formats.fab.excellon import FILLED, Tool, size_word, tools
from synth.formats.fab.gerber import File
from synth.formats.fab.notes import assembly_notes, notes
from synth.formats.picture import detail_view
from synth.formats.picture.plan_view import draw_plan
from synth.formats.picture.review import draw_sections
from synth.formats.picture.section_view import draw_section
from synth.formats.picture.sheet import GREY, INK, LEADING, Sheet
from synth.formats.picture.typeface import SIZE, shortened, text_width
from synth.formats.picture.view import View
from synth.formats.tables import wording
from synth.geometry.board.board import Board
from synth.geometry.layout import Point
from synth.synthesis.design import BuiltDesign
from synth.version import __version__

_WIDTH, _HEIGHT, _BORDER = 420.0, 297.0, 8.0
_LEFT, _MIDDLE, _RIGHT = 13.0, 140.0, 272.0  # where the columns begin
_COLUMN = _WIDTH - _RIGHT - _LEFT
_TITLE = 24.0  # the title block's height
_KNOTS = 76.0  # and that of a taper's table, with its heading and its notes


def drawing(design: BuiltDesign, files: Sequence[File]) -> bytes:
    """Return the PDF. The page grows taller only for a stack or a drill table of unusual length."""
    spec, sheet = design.spec, Sheet(_WIDTH)
    y = sheet.heading(_LEFT, 11, "Outline, holes and signal copper, from the top")
    space = _RIGHT - _LEFT - 8, 104 if design.circuit.coupler.is_taper else 165  # its knots and its ends need room
    view, y = draw_plan(sheet, design, (_LEFT, y), space, partial(_draw_holes, fab=design.spec.fab))
    detail_view.mark_on_plan(sheet, view, design)
    left, bottom, _, _ = design.board.outline.bounds
    across, up = wording.length(spec, -left), wording.length(spec, -bottom)
    text = f"The files' origin is the coupler's centre, {across} right of the left edge and {up} above the lower edge."
    if corners := design.board.holes[:4]:
        along, across = (wording.length(spec, mm) for mm in (corners[3].x - corners[0].x, corners[3].y - corners[0].y))
        text += f" The corner holes are {along} by {across} apart."
    y = sheet.paragraph(_LEFT, y + 1, 240, text, colour=GREY) + 3

    middle_y, details = y, detail_view.details(design)
    for detail in details:
        middle_y = detail_view.draw_detail(
            sheet, design, detail, (_MIDDLE, middle_y), (122, 82 if len(details) == 1 else 62)
        )
    y = _drill_table(sheet, design, _LEFT, y) + 3
    y = sheet.heading(_LEFT, y, "Files: Gerber X2 and Excellon, in mm, all seen from the top")
    layers = len(design.board.buildup.copper)
    rows = [[file.name, f"{file.layer} of {layers}" if file.layer else "", file.meaning] for file in files]
    y = sheet.table(_LEFT, y, [["name", "copper layer", "holds"], *rows], "<<<")

    right_y = draw_section(sheet, design, (_RIGHT, 11), _COLUMN) + 1
    if design.circuit.coupler.is_taper and y + _KNOTS < _HEIGHT - _BORDER:
        y = _finished_sizes(sheet, design, _LEFT, y + 3, _MIDDLE - _LEFT - 5)
    else:
        right_y = _finished_sizes(sheet, design, _RIGHT, right_y, _COLUMN)
    right_y = _tuning_table(sheet, design, _RIGHT, right_y + 2)
    numbers = count(1)
    for title, texts in (("Notes", notes(design)), ("For assembly, not for the fab", assembly_notes(design))):
        right_y = sheet.heading(_RIGHT, right_y + 1, title) if texts else right_y
        for text in texts:
            right_y = sheet.paragraph(_RIGHT, right_y, _COLUMN, text, f"{next(numbers)}.") + 0.8

    height = max(_HEIGHT, max(y, middle_y) + _BORDER + 3, right_y + _TITLE + _BORDER + 3)
    _title_block(sheet, design, height)
    return sheet.render(height, "pdf")


def _finished_sizes(sheet: Sheet, design: BuiltDesign, x: float, y: float, width: float) -> float:
    widths, gaps = ("TW", "TS") if design.circuit.coupler.is_taper else ("W", "S")
    y = sheet.heading(x, y, f"Finished widths {widths} and gaps {gaps} ({design.spec.units})")
    y = draw_sections(sheet, design, x, y, width) + 1
    if design.circuit.topology.coplanar:
        return y
    return sheet.paragraph(x, y, width, f"{gaps}1 is the offset between the lines' centres.", colour=GREY)


def _title_block(sheet: Sheet, design: BuiltDesign, height: float) -> None:
    spec, top = design.spec, height - _BORDER - _TITLE
    sheet.area(shapely.box(_BORDER, _BORDER, _WIDTH - _BORDER, height - _BORDER), edge=INK, weight=1.0)
    sheet.area(shapely.box(_RIGHT - 4, top, _WIDTH - _BORDER, height - _BORDER), edge=INK, weight=1.0)
    sheet.text((_RIGHT, top + 6), shortened(spec.name, _COLUMN, 13, bold=True), size=13, bold=True)
    subtitle = wording.subtitle(design)
    size = SIZE * min(1.0, max(0.8, 0.99 * _COLUMN / text_width(subtitle)))
    sheet.text((_RIGHT, top + 13), shortened(subtitle, _COLUMN, size), size=size)
    program = f"synth-coupler {__version__}, model {design.model}"
    about = f"Fab drawing, sheet 1 of 1  ·  {spec.units}; do not scale  ·  {program}"
    sheet.text((_RIGHT, top + 19), about, colour=GREY)


def _drill_table(sheet: Sheet, design: BuiltDesign, x: float, y: float) -> float:
    spec, drills = design.spec, tools(design.board, design.spec.fab)
    if not drills:
        return sheet.heading(x, y, "No holes")
    y = sheet.heading(x, y, f"Holes ({spec.units})")
    two_sizes = any(tool.size != tool.diameter for tool in drills)
    in_file = "finished, in file" if size_word(spec.fab) == "finished" else "in file"
    size_headings = [in_file, "drilled"] if two_sizes else ["drilled"]
    rows = [["tool", *size_headings, "count", "plated", "depth ÷ drill", "use"]]
    for i, tool in enumerate(drills, 1):
        _draw_symbols(sheet, tool, [(x + 1.5, y + (i + 0.5) * LEADING + 0.8)], 2.2)
        aspect = f"{design.board.buildup.thickness / tool.diameter:.1f}"
        sizes = [wording.length(spec, size) for size in ((tool.size, tool.diameter) if two_sizes else (tool.size,))]
        rows.append(
            [f"T{tool.number}", *sizes, str(len(tool.places)), "yes" if tool.plated else "no", aspect, tool.use]
        )
    return sheet.table(x + 5, y, rows, "<" + ">" * (len(rows[0]) - 2) + "<")


def _tuning_table(sheet: Sheet, design: BuiltDesign, x: float, y: float) -> float:
    """Tabulate where each tuning via must be found on inspection. One with a mirror image shares its row."""
    spec = design.spec
    tuning = [tool for tool in tools(design.board, spec.fab) if tool.use == "tuning via"]
    vias = sorted((*via, tool.size, tool.diameter) for tool in tuning for via in tool.places)
    if not vias:
        return y
    y = sheet.heading(x, y, f"Tuning vias, from the origin ({spec.units})")
    head = ["x", "y", *dict.fromkeys([size_word(spec.fab), "drilled"])]
    rows = []
    for along, *others in vias:
        has_image = (-along, *others) in vias
        if along > 0 or not has_image:
            place, *sizes = (wording.length(spec, mm) for mm in (along, *others)[: len(head)])
            rows.append([f"±{place}" if has_image else place, *sizes])
    columns = 6 - len(head)
    block_rows = max(4, math.ceil(len(rows) / columns))
    pitch = (_COLUMN + 4) / columns
    blocks = [[head, *rows[start : start + block_rows]] for start in range(0, len(rows), block_rows)]
    return max(sheet.table(x + i * pitch, y, block, ">" * len(head)) for i, block in enumerate(blocks)) + 2


def _draw_holes(sheet: Sheet, view: View, board: Board, fab: Fab) -> None:
    sheet.discs(view.discs((hole.x, hole.y, hole.diameter) for hole in board.unplated), "white", INK)
    for tool in tools(board, fab):
        size = 2.2 if tool.use not in ("ground via", FILLED) else min(2.0, max(0.6, 1.5 * tool.diameter * view.scale))
        _draw_symbols(sheet, tool, [view(x, y) for x, y in tool.places], size)


def _draw_symbols(sheet: Sheet, tool: Tool, places: Sequence[Point], size: float) -> None:
    """Mark a tool's holes. Each tool has its own shape, so that the drawing reads in black and white."""
    filled, shape = divmod(tool.number - 1, 6)
    half = size / 2
    plus = shapely.box(-half, -half / 6, half, half / 6).union(shapely.box(-half / 6, -half, half / 6, half))
    symbol = (
        plus,
        shapely.Point(0, 0).buffer(0.8 * half, quad_segs=4),
        shapely.box(-0.75 * half, -0.75 * half, 0.75 * half, 0.75 * half),
        shapely.Polygon([(0, -half), (0.87 * half, half / 2), (-0.87 * half, half / 2)]),
        affinity.rotate(plus, 45),
        shapely.Point(0, 0).buffer(half, quad_segs=1),
    )[shape]
    outlines = shapely.get_coordinates(symbol)[None] + np.array(places)[:, None]
    marks = shapely.MultiPolygon(list(np.asarray(shapely.polygons(outlines))))
    sheet.area(marks, GREY if filled % 2 else "none", INK, 0.4)
