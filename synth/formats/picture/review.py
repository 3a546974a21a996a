"""The picture for a design review: plan, detail, section, dimensions and prediction."""

import math

from synth.formats.picture import detail_view
from synth.formats.picture.plan_view import draw_plan
from synth.formats.picture.section_view import draw_section
from synth.formats.picture.sheet import GREY, INK, RULE, Format, Sheet, column_widths, drawable, shortened, text_width
from synth.formats.picture.view import COPPER, FENCE, TUNING
from synth.formats.tables import dimension_rows, wording
from synth.formats.tables.summary import prediction_table
from synth.formats.tables.table import Table
from synth.formats.text import name_warnings
from synth.synthesis.design import BuiltDesign

_WIDTH, _MARGIN = 297.0, 10.0
_LONG_BOARD = 1.9  # a board of more than this length to width has the sheet's whole width
_LONGEST = 20  # rows that are listed with their meanings


def draw_sections(sheet: Sheet, design: BuiltDesign, x: float, y: float) -> float:
    """Tabulate the widths, gaps and length of each different section, and return the y below them."""
    rows = dimension_rows.section_cells(design, design.circuit.coupler.sections, "section", modes=False, decimals=3)
    return sheet.table(x, y, rows, "<>>>>>>")


def draw_dimensions(sheet: Sheet, design: BuiltDesign, x: float, y: float, width: float) -> float:
    """Tabulate every dimension, as many to a row as it takes, and return the y below them."""
    spec, rows = design.spec, dimension_rows.rows(design)
    y = sheet.heading(x, y, f"Dimensions ({spec.units})")
    if len(design.sections) > 1 or len(rows) > _LONGEST:
        y = draw_sections(sheet, design, x, y) + 3
        rows = dimension_rows.rows(design, with_sections=False)
    if len(rows) <= _LONGEST + 1 - len(design.sections):
        table = Table(dimension_rows.cells(design, rows, "", 3), worded=True)
        return sheet.table(x, y, table.rows, table.align)
    pairs = [[row.key, wording.length(spec, row.value)] for row in rows]
    pitch = sum(column_widths(pairs)) + 2
    block_rows = math.ceil(len(pairs) / max(1, int(width // pitch)))
    blocks = [pairs[start : start + block_rows] for start in range(0, len(pairs), block_rows)]
    return max(sheet.table(x + i * pitch, y, [["key", spec.units], *block], "<>") for i, block in enumerate(blocks))


def render(design: BuiltDesign, kind: Format) -> bytes:
    """Return the sheet, as tall as it needs to be."""
    spec, sheet, inner = design.spec, Sheet(_WIDTH), _WIDTH - 2 * _MARGIN
    sheet.text((_MARGIN, 11), shortened(spec.name, inner, 15, bold=True, any_font=kind == "svg"), size=15, bold=True)
    sheet.text((_MARGIN, 18), wording.subtitle(design), size=9, colour=GREY)
    sheet.text((_WIDTH - _MARGIN, 18), f"lengths in {spec.units}", "right", size=9, colour=GREY)
    sheet.line([(_MARGIN, 22), (_WIDTH - _MARGIN, 22)], INK, 0.8)

    left, bottom, right, top = design.board.outline.bounds
    long = right - left > _LONG_BOARD * (top - bottom)
    y = sheet.heading(_MARGIN, 24, "Signal copper from above, with the upper plane removed")
    view, y = draw_plan(sheet, design, (_MARGIN, y), (inner, 125) if long else (158, 135))
    detail_view.mark_on_plan(sheet, view, design)
    y = _draw_legend(sheet, design, y + 2)
    if long:
        y = max(
            detail_view.draw_detail(sheet, design, (_MARGIN, y), (130, 78)), draw_section(sheet, design, (152, y), 135)
        )
    else:
        below = detail_view.draw_detail(sheet, design, (172, 24), (115, 88))
        y = max(y, draw_section(sheet, design, (172, below + 2), 115))

    sheet.line([(_MARGIN, y + 1), (_WIDTH - _MARGIN, y + 1)], RULE)
    y = max(draw_dimensions(sheet, design, _MARGIN, y + 3, 135), _draw_prediction(sheet, design, 152, y + 3, 135))
    return sheet.render(y + _MARGIN - 2, kind)


def warnings(design: BuiltDesign, kind: str) -> list[str]:
    """Warn of what a PNG's font lacks of the name. An SVG's viewer has fonts of its own."""
    return name_warnings(design.spec.name, drawable, "The PNG's font", "spells that in ASCII") if kind == "png" else []


def _draw_legend(sheet: Sheet, design: BuiltDesign, y: float) -> float:
    board, x = design.board, _MARGIN
    entries = []
    if not design.circuit.topology.coplanar:
        entries += [(COPPER[0], "main line, lower level"), (COPPER[1], "coupled line, upper")]
    for colour, vias, name in ((TUNING, board.tuning_vias, "tuning"), (FENCE, board.plain_vias, "ground")):
        if vias:
            entries.append((colour, f"{len(vias)} {name} vias"))
    for colour, text in entries:
        sheet.discs([(x + 1, y + 2, 2.0)], colour)
        sheet.text((x + 3, y + 2), text, colour=GREY)
        x += text_width(text) + 7
    sheet.line([(x + 1, y + 0.5), (x + 1, y + 3.5)], INK, 1.3)
    sheet.text((x + 3, y + 2), "port", colour=GREY)
    return y + 7


def _draw_prediction(sheet: Sheet, design: BuiltDesign, x: float, y: float, width: float) -> float:
    y = sheet.heading(x, y, f"Model: {design.model}")
    text = design.prediction.model.description
    y = sheet.paragraph(x, y, width, f"{text[0].upper()}{text[1:]}.")
    rows = prediction_table(design).rows
    parts = [slice(1, None)] if sum(column_widths(rows)) - 3.5 <= width else [slice(1, 3), slice(3, None)]
    for part in parts:
        y = sheet.table(x, y + 1, [[row[0], *row[part]] for row in rows], "<>>>>")
    y = sheet.paragraph(x, y + 2, width, "This prediction leaves out:")
    for omission in design.prediction.omissions:
        y = sheet.paragraph(x, y, width, omission, "•")
    return y
