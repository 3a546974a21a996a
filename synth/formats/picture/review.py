"""The picture for a design review: expected figures, plan, detail, section, response and dimensions."""

import math

from synth.analysis.assessment import Assessment
from synth.formats.picture import detail_view, plot
from synth.formats.picture.plan_view import draw_plan
from synth.formats.picture.response import band_plots, spread_note
from synth.formats.picture.section_view import draw_section
from synth.formats.picture.sheet import ACCENT, GREY, INK, LEADING, RULE, Format, Sheet, column_widths
from synth.formats.picture.typeface import drawable, shortened, text_width
from synth.formats.picture.view import COPPER, FENCE, TUNING
from synth.formats.tables import board_rows, dimension_rows, knot_rows, verdict, wording
from synth.formats.tables.expected import expected_table
from synth.formats.tables.table import Table
from synth.formats.text import name_warnings
from synth.geometry.taper import Taper
from synth.synthesis.design import BuiltDesign

_WIDTH, _MARGIN = 297.0, 10.0
_LONG_BOARD = 1.9  # a board of more than this length to width has the sheet's whole width
_LONGEST = 20  # rows that are listed with their meanings


def draw_sections(sheet: Sheet, design: BuiltDesign, x: float, y: float, width: float) -> float:
    """Tabulate the widths and gaps of each different section or of each knot, and return the y below them."""
    coupler, rows = design.circuit.coupler, dimension_rows.profile_cells(design)
    if not isinstance(coupler, Taper):
        return sheet.table(x, y, rows, "<>>>>>>")
    (head, *knots), pitch = rows, sum(column_widths(rows)) + 4
    block_rows = math.ceil(len(knots) / (2 if 2 * pitch <= width + 7 else 1))
    blocks = [[head, *knots[start : start + block_rows]] for start in range(0, len(knots), block_rows)]
    y = max(sheet.table(x + i * pitch, y, block, "<>>>>>>") for i, block in enumerate(blocks))
    return sheet.paragraph(x, y + 1, width, knot_rows.curve_note(design, coupler), colour=GREY)


def draw_dimensions(sheet: Sheet, design: BuiltDesign, x: float, y: float, width: float) -> float:
    """Tabulate every dimension, as many to a row as it takes, and return the y below them."""
    spec, rows = design.spec, dimension_rows.rows(design)
    y = sheet.heading(x, y, f"Dimensions ({spec.units})")
    if len(design.sections) > 1 or len(rows) > _LONGEST:
        y = draw_sections(sheet, design, x, y, width)
        for kept in dimension_rows.kept_note(design):
            y = sheet.paragraph(x, y + 1, width, kept, colour=GREY)
        y += 3
        rows = dimension_rows.rows(design, with_sections=False)
    if len(rows) <= _LONGEST + 1 - len(design.sections):
        table = Table(dimension_rows.cells(design, rows, "", 3), worded=True)
        return sheet.table(x, y, table.rows, table.align)
    pairs = [[row.key, wording.length(spec, row.value)] for row in rows]
    pitch = sum(column_widths(pairs)) + 2
    block_rows = math.ceil(len(pairs) / max(1, int(width // pitch)))
    blocks = [pairs[start : start + block_rows] for start in range(0, len(pairs), block_rows)]
    return max(sheet.table(x + i * pitch, y, [["key", spec.units], *block], "<>") for i, block in enumerate(blocks))


def render(design: BuiltDesign, assessment: Assessment, kind: Format) -> bytes:
    """Return the sheet, as tall as it needs to be."""
    spec, sheet, inner = design.spec, Sheet(_WIDTH), _WIDTH - 2 * _MARGIN
    sheet.text((_MARGIN, 11), shortened(spec.name, inner, 15, bold=True, any_font=kind == "svg"), size=15, bold=True)
    sheet.text((_MARGIN, 18), wording.subtitle(design), size=9, colour=GREY)
    sheet.text((_WIDTH - _MARGIN, 18), f"lengths in {spec.units}", "right", size=9, colour=GREY)
    sheet.line([(_MARGIN, 22), (_WIDTH - _MARGIN, 22)], INK, 0.8)

    start = _draw_expected(sheet, design, assessment, 24) + 3
    sheet.line([(_MARGIN, start - 1), (_WIDTH - _MARGIN, start - 1)], RULE)

    left, bottom, right, top = design.board.outline.bounds
    long = right - left > _LONG_BOARD * (top - bottom)
    y = sheet.heading(_MARGIN, start, "Signal copper from above, with the upper plane removed")
    view, y = draw_plan(sheet, design, (_MARGIN, y), (inner, 125) if long else (158, 135))
    detail_view.mark_on_plan(sheet, view, design)
    y = _draw_legend(sheet, design, y + 2)
    y = _draw_beneath(sheet, design, y) if long else _draw_beside(sheet, design, start, y)

    sheet.line([(_MARGIN, y + 1), (_WIDTH - _MARGIN, y + 1)], RULE)
    y = _draw_response(sheet, design, assessment, y + 3)

    sheet.line([(_MARGIN, y + 1), (_WIDTH - _MARGIN, y + 1)], RULE)
    y = max(draw_dimensions(sheet, design, _MARGIN, y + 3, 135), _draw_model(sheet, design, 152, y + 3, 135))
    return sheet.render(y + _MARGIN - 2, kind)


def warnings(design: BuiltDesign, kind: str) -> list[str]:
    """Warn of what a PNG's font lacks of the name. An SVG's viewer has fonts of its own."""
    return name_warnings(design.spec.name, drawable, "The PNG's font", "spells that in ASCII") if kind == "png" else []


def _draw_beneath(sheet: Sheet, design: BuiltDesign, y: float) -> float:
    """Draw the details and the section under a long plan, two to a row, and return the y below them."""
    first, *others = detail_view.details(design)
    below = detail_view.draw_detail(sheet, design, first, (_MARGIN, y), (130, 78))
    if not others:
        return max(below, draw_section(sheet, design, (152, y), 135))
    below = max(below, detail_view.draw_detail(sheet, design, others[0], (152, y), (130, 78)))
    return draw_section(sheet, design, (_MARGIN, below), 190)


def _draw_beside(sheet: Sheet, design: BuiltDesign, top: float, below_plan: float) -> float:
    """Draw the details beside the plan, and the section under one detail or else the plan. Return the y below all."""
    y, details = top, detail_view.details(design)
    for detail in details:
        y = detail_view.draw_detail(sheet, design, detail, (172, y), (115, 88 if len(details) == 1 else 72)) + 2
    if len(details) == 1:
        return max(below_plan, draw_section(sheet, design, (172, y), 115))
    return max(y, draw_section(sheet, design, (_MARGIN, below_plan), 150))


def _draw_legend(sheet: Sheet, design: BuiltDesign, y: float) -> float:
    board, x = design.board, _MARGIN
    entries = []
    if not design.circuit.topology.coplanar:
        entries += [(COPPER[0], "main line, lower level"), (COPPER[1], "coupled line, upper")]
    for colour, vias, name in ((TUNING, board.tuning_vias, "tuning"), (FENCE, board.plain_vias, "ground")):
        if vias:
            entries.append((colour, f"{len(vias)} {name} {'vias' if len(vias) > 1 else 'via'}"))
    for colour, text in entries:
        sheet.discs([(x + 1, y + 2, 2.0)], colour)
        sheet.text((x + 3, y + 2), text, colour=GREY)
        x += text_width(text) + 7
    sheet.line([(x + 1, y + 0.5), (x + 1, y + 3.5)], INK, 1.3)
    sheet.text((x + 3, y + 2), "port", colour=GREY)
    if design.circuit.coupler.is_taper:
        x += text_width("port") + 7
        sheet.line([(x + 1, y + 0.5), (x + 1, y + 3.5)], ACCENT, 0.3)
        sheet.text((x + 3, y + 2), "knot", colour=GREY)
    return y + 7


def _draw_expected(sheet: Sheet, design: BuiltDesign, assessment: Assessment, y: float) -> float:
    """Write the expected figures with the verdict and the order beside them, and return the y below both."""
    table = expected_table(design, assessment)
    below = sheet.table(_MARGIN, sheet.heading(_MARGIN, y, "Expected figures"), table.rows, table.align) + 1
    for note in table.notes:
        below = sheet.paragraph(_MARGIN, below, 135, note, colour=GREY)
    x = max(152, _MARGIN + sum(column_widths(table.rows)) + 3)
    width = _WIDTH - _MARGIN - x
    y = sheet.heading(x, y, f"Verdict: {assessment.verdict.grade}")
    y = sheet.paragraph(x, y, width, verdict.reasons(design, assessment))
    for sentence in (*verdict.doubts(design, assessment), *verdict.notes(design)):
        y = sheet.paragraph(x, y, width, sentence.replace("`", ""), "•")
    y += 2
    for label, value in board_rows.rows(design):
        sheet.text((x, y + LEADING / 2), label, colour=GREY)
        y = sheet.paragraph(x + 20, y, width - 20, value)
    return max(y, below)


def _draw_response(sheet: Sheet, design: BuiltDesign, assessment: Assessment, y: float) -> float:
    spread, (low, high) = assessment.spread, design.spec.band
    plots = band_plots(design, spread)
    plot.draw_key(
        sheet, (152, y + 2), plot.key_marks({"nominal": plot.NOMINAL}, spread.envelope_share, band=low == high)
    )
    y = sheet.heading(_MARGIN, y, "Response over the band, with loss")
    y = plot.draw_plots(sheet, plots, (_MARGIN - 2, y), (_WIDTH - 2 * _MARGIN + 3, 50), len(plots))
    return sheet.paragraph(_MARGIN, y - 1, _WIDTH - 2 * _MARGIN, spread_note(spread), colour=GREY)


def _draw_model(sheet: Sheet, design: BuiltDesign, x: float, y: float, width: float) -> float:
    y = sheet.heading(x, y, f"Model: {design.model}")
    text = design.prediction.description
    y = sheet.paragraph(x, y, width, f"{text[0].upper()}{text[1:]}. It leaves out:")
    for omission in design.prediction.omissions:
        y = sheet.paragraph(x, y, width, omission, "•")
    return y
