"""The dimensions as tables on a sheet."""

import math

from synth.design.result import Design
from synth.export import table, words
from synth.export.picture.sheet import Sheet, column_widths
from synth.export.tabular import Table

_LONGEST = 20  # rows that are listed with their meanings


def draw_sections(sheet: Sheet, design: Design, x: float, y: float) -> float:
    """Widths, gaps and length, a row for each different section."""
    return sheet.table(
        x, y, table.section_cells(design, design.circuit.coupler.sections, "section", False, 3), "<>>>>>>"
    )


def draw_dimensions(sheet: Sheet, design: Design, x: float, y: float, width: float) -> float:
    """Every dimension, as many to a row as it takes."""
    spec, rows = design.spec, table.rows(design)
    y = sheet.heading(x, y, f"Dimensions ({spec.units})")
    if len(design.sections) > 1 or len(rows) > _LONGEST:
        y, rows = draw_sections(sheet, design, x, y) + 3, table.rows(design, with_sections=False)
    if len(rows) <= _LONGEST + 1 - len(design.sections):
        listed = Table(table.cells(design, rows, "", 3), worded=True)
        return sheet.table(x, y, listed.rows, listed.align)
    pairs = [[row.key, words.length(spec, row.value)] for row in rows]
    pitch = sum(column_widths(pairs)) + 2
    length = math.ceil(len(pairs) / max(1, int(width // pitch)))
    blocks = [pairs[start : start + length] for start in range(0, len(pairs), length)]
    return max(sheet.table(x + i * pitch, y, [["key", spec.units], *block], "<>") for i, block in enumerate(blocks))
