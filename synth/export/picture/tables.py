"""The dimensions as tables on a sheet."""

import math

from synth.export import table
from synth.export.picture import words
from synth.export.picture.sheet import Sheet, column_widths
from synth.result import Design
from synth.spec.dimensions import key

_LONGEST = 20  # rows that are listed with their meanings


def draw_sections(sheet: Sheet, design: Design, x: float, y: float) -> float:
    """Widths, gaps and length, a row for each different section."""
    spec, dimensions = design.spec, design.dimensions
    names = ["W1", "S1", "W2", "S2", "W3"][: 2 * spec.lines - 1]
    rows = [["section", "length", *names]]
    for ring, length in enumerate(dimensions.lengths, 1):
        values = [length, *(dimensions[key(name, ring)] for name in names)]
        label = "coupled" if dimensions.rings == 1 else f"ring {ring}, {'centre' if ring == 1 else 'both sides'}"
        rows.append([label, *(words.length(spec, value) for value in values)])
    return sheet.table(x, y, rows, "<" + ">" * 6)


def draw_dimensions(sheet: Sheet, design: Design, x: float, y: float, width: float) -> float:
    """Every dimension, as many to a row as it takes."""
    spec, rows = design.spec, table.rows(design)
    y = sheet.heading(x, y, f"Dimensions ({spec.units})")
    if design.dimensions.rings > 1 or len(rows) > _LONGEST:
        y = draw_sections(sheet, design, x, y) + 3
        rows = [row for row in rows if row.key[0] not in "WSL"]
    if len(rows) <= _LONGEST - 2 * (design.dimensions.rings - 1):
        cohn = any(row.cohn is not None for row in rows)
        cells = [["", design.model, "cohn" * cohn, ""]]
        for row in rows:
            beside = "" if row.cohn is None else words.length(spec, row.cohn)
            cells.append([row.key, words.length(spec, row.value), beside, row.meaning])
        return sheet.table(x, y, cells, "<>><")
    pairs = [[row.key, words.length(spec, row.value)] for row in rows]
    pitch = sum(column_widths(pairs)) + 2
    length = math.ceil(len(pairs) / max(1, int(width // pitch)))
    blocks = [pairs[start : start + length] for start in range(0, len(pairs), length)]
    return max(sheet.table(x + i * pitch, y, [["key", spec.units], *block], "<>") for i, block in enumerate(blocks))
