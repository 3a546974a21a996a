"""Traces that an analyser or a solver exports as a table, under headings that say what each column holds."""

import csv
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from synth.analysis.measured.recording import (
    MAX_POINTS,
    UNITS,
    Fault,
    Lines,
    Recording,
    as_complex,
    parse_numbers,
    too_many_points,
)
from synth.core.constants import Complex, Real

# S21, S2,1, S(2,1) and S[2,1], and scikit-rf's ReS21
_WAVE = re.compile(r"(?:(?<![a-z0-9])|(?<=re|im|db)|(?<=mag|ang))s[(\[]?([1-9])[,_]?([1-9])(?![0-9])")
_FREQUENCY = re.compile(r"\W*(freq|stimulus|f\b|[kmg]?hz\b)")
_UNIT = re.compile(r"(?<![a-z])[kmg]?hz\b")
_ROW_START = re.compile(r'[\s",;(+\-−.]*\d')  # the start of one
_RESISTANCE = re.compile(r"r +(\d+\.?\d*)")
_REFERENCE = re.compile(r"ref\. ?imp\. ?\[re")
# The first that a heading has counts: `Log Mag(dB)` is in dB, and `Phase (rad)` in radians.
_PARTS = {
    "other": r"delay|swr|ohm|mem",
    "rad": r"rad",
    "deg": r"deg|ang|phase|arg|°",
    "db": r"db|log",
    "re": r"re\b|real",
    "im": r"im\b|imag",
    "mag": r"mag|abs|lin",
}
_NO_HEADINGS = (
    "is not a Touchstone file, and no heading says which S-parameter its columns hold, and in what form, as "
    "`Freq(Hz),S21(dB),S21(deg)` does. Save it as a Touchstone file, such as .s2p."
)

Wave = tuple[int, int]  # the analyser's ports, out and in


@dataclass
class _Block:
    """Rows of numbers, and the lines of text before them."""

    above: list[str]
    headings: list[str]
    title: str  # the line above the headings, in which a Keysight .prn file names its trace
    delimiter: str | None  # of the cells, if some may be empty or hold words
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, row: list[float] | None, line: str, number: int) -> None:
        """Add a line to the table. `row` holds its numbers, if it holds nothing else."""
        width = len(self.headings)
        if self.delimiter:
            cells = (parse_numbers(cell.replace(",", ".")) for cell in _split_cells(line, self.delimiter))
            row = [cell[0] if cell and len(cell) == 1 else math.nan for cell in cells]
            row = row[:width] if all(map(math.isnan, row[width:])) else row
        if row is None:
            raise Fault("is not a row of the table: it should hold only numbers", number)
        if len(row) != width:
            raise Fault(f"has {len(row)} numbers, and the table has {width} headings", number)
        self.values.extend(row)
        if len(self.values) > MAX_POINTS * min(width, 73):  # a six-port has 73 columns
            raise too_many_points()


def read_columns(lines: Lines, centre: float) -> Recording:
    """Read a table. It is against 50 Ω, unless it has CST's columns of impedance or a line like `R 75`.

    Frequencies that name no unit are taken in the unit that puts them nearest to `centre`, in Hz.
    """
    parts: dict[Wave, dict[str, Real]] = {}
    frequencies = np.empty(0)
    stated_ohms = 50.0
    port_references: dict[int, Complex] = {}
    for block in _blocks(lines):
        table = np.frombuffer(block.values).reshape(-1, len(block.headings))
        headings, title = block.headings, block.title
        axis = next(index for index, heading in enumerate(headings) if _FREQUENCY.match(heading))
        block_frequencies = table[:, axis] * _hz_per_unit(headings[axis], table[:, axis], centre)
        if len(frequencies) and not np.array_equal(block_frequencies, frequencies):
            raise Fault("its traces have different frequencies. Save each in a file of its own.")
        frequencies = block_frequencies
        stated_ohms = next(
            (float(ohms[1]) for line in block.above if (ohms := _RESISTANCE.fullmatch(line))), stated_ohms
        )
        port_references |= _cst_references(headings, table)
        for heading, column in zip(headings, table.T, strict=True):
            match = _WAVE.search(heading) or (len(headings) <= 3 and _WAVE.search(title))
            words = _WAVE.sub(" ", heading).replace("_", " ")
            part = next((part for part, signs in _PARTS.items() if re.search(rf"(?<![a-z])({signs})", words)), "other")
            if match and part != "other":
                wave_parts = parts.setdefault((int(match[1]), int(match[2])), {})
                if not np.array_equal(wave_parts.setdefault(part, column), column, equal_nan=True):
                    raise Fault(
                        f"holds S{match[1]}{match[2]} more than once, as from a sweep of a parameter. Save one."
                    )
    if not parts:
        raise Fault(_NO_HEADINGS if len(frequencies) else "holds no data")
    ports = sorted({port for wave in parts for port in wave})
    s = np.zeros((len(frequencies), len(ports), len(ports)), complex)
    for (out, into), wave_parts in parts.items():
        s[:, ports.index(out), ports.index(into)] = _wave_from_parts(f"S{out}{into}", wave_parts)
    phased = all(wave_parts.keys() & {"deg", "rad", "im"} for wave_parts in parts.values())
    references = [np.broadcast_to(port_references.get(port, stated_ohms + 0j), len(s)) for port in ports]
    return Recording(frequencies, s, np.transpose(references), phased=phased)


def _cst_references(headings: list[str], table: Real) -> dict[int, Complex]:
    """Return the port impedance that CST writes after a reflection, as a real and an imaginary part."""
    first = next((index for index, heading in enumerate(headings[:-1]) if _REFERENCE.match(heading)), 0)
    match = _WAVE.search(headings[first - 1]) if first else None
    return {int(match[1]): table[:, first] + 1j * table[:, first + 1]} if match and match[1] == match[2] else {}


def _blocks(lines: Lines) -> Iterator[_Block]:
    """Yield each block of rows. Text is passed over, but below a heading a line that looks like a row must be one."""
    block = None
    above: list[str] = []
    headed = False
    for number, line in lines:
        row = parse_numbers(line)
        if row is None and not ((headed or block) and _is_row(line)):
            above = [*above[-20:], line.strip().lower()]
            headed = headed or any(_FREQUENCY.match(cell) for cell in re.split(r"[,;\t]", above[-1]))
        elif row != []:
            if block is None or headed:
                if block:
                    yield block
                block = _start_block(above, row, line)
            elif any(text[:1] not in "!#" for text in above):
                raise Fault("follows text that is neither a row of the table nor its headings", number)
            block.add(row, line, number)
            above, headed = [], False
    if block:
        yield block


def _is_row(line: str) -> bool:
    """Tell whether a line starts with a number or, after a label in its first cell, goes on with two."""
    cells = re.split(r"[,;\t]", line)
    return bool(_ROW_START.match(line)) or (
        line.lstrip()[:1] not in "!#" and sum(bool(parse_numbers(c)) for c in cells) > 1
    )


def _start_block(above: list[str], row: list[float] | None, first_line: str) -> _Block:
    """Start a block with the headings that fit its first line: one for each number, or else for each cell."""
    # The comma of S2,1 parts no columns.
    texts = ["", *(re.sub(r"(s[(\[]?\d),(\d)", r"\1_\2", text.lstrip("!# ")) for text in above)]
    for index in reversed(range(1, len(texts))):
        pair = texts[index - 1 : index + 1]
        for delimiter in (r"\t", ";", ",", r"\s{2,}", r"\s+(?![(\[])"):
            upper_cells, cells = ([cell for raw in re.split(delimiter, t) if (cell := raw.strip('" '))] for t in pair)
            if row and len(cells) == len(row) and any(map(_FREQUENCY.match, cells)):
                if len(upper_cells) == len(cells) and any(
                    map(_FREQUENCY.match, upper_cells)
                ):  # names, and a row of units
                    cells = [f"{name} {unit}" for name, unit in zip(upper_cells, cells, strict=True)]
                return _Block(above, cells, pair[0], None)
        for delimiter in "\t;,":
            cells = _split_cells(pair[1], delimiter)
            if 1 < len(cells) <= len(_split_cells(first_line, delimiter)) and any(map(_FREQUENCY.match, cells)):
                return _Block(above, cells, pair[0], delimiter)
    raise Fault(_NO_HEADINGS)


def _split_cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line.rstrip("\n")], delimiter=delimiter))]
    except csv.Error:
        return []


def _hz_per_unit(heading: str, column: Real, centre: float) -> float:
    if match := _UNIT.search(heading):
        return UNITS[match[0]]
    top = float(np.nanmax(np.abs(column), initial=1e-9))
    return min(UNITS.values(), key=lambda unit: abs(np.log(unit * top / centre)))


def _wave_from_parts(name: str, parts: dict[str, Real]) -> Complex:
    if "re" in parts and "im" in parts:
        return as_complex(parts["re"], parts["im"], "ri")
    magnitude = parts.get("db", parts.get("mag"))
    if magnitude is None:
        raise Fault(f"gives only a part of {name}. Save its magnitude, or both its real and its imaginary part.")
    angle = parts.get("deg", np.degrees(parts.get("rad", np.zeros(len(magnitude)))))
    # CST heads a column `Magnitude` even when it is in dB.
    return as_complex(magnitude, angle, "db" if "db" in parts or (magnitude < 0).any() else "ma")
