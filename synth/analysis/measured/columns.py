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
    numbers,
    too_many_points,
)
from synth.core.constants import Complex, Real

# S21, S2,1, S(2,1) and S[2,1], and scikit-rf's ReS21
_WAVE = re.compile(r"(?:(?<![a-z0-9])|(?<=re|im|db)|(?<=mag|ang))s[(\[]?([1-9])[,_]?([1-9])(?![0-9])")
_FREQUENCY = re.compile(r"\W*(freq|stimulus|f\b|[kmg]?hz\b)")
_UNIT = re.compile(r"(?<![a-z])[kmg]?hz\b")
_ROW = re.compile(r'[\s",;(+\-−.]*\d')  # the start of one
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
    between: str | None  # what parts the cells, if some may be empty or hold words
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, row: list[float] | None, line: str, number: int) -> None:
        """`row` holds the line's numbers, if it holds nothing else."""
        width = len(self.headings)
        if self.between:
            cells = (numbers(cell.replace(",", ".")) for cell in _cells(line, self.between))
            row = [cell[0] if cell and len(cell) == 1 else math.nan for cell in cells]
            row = row[:width] if all(map(math.isnan, row[width:])) else row
        if row is None:
            raise Fault("is not a row of the table: it should hold only numbers", number)
        if len(row) != width:
            raise Fault(f"has {len(row)} numbers, and the table has {width} headings", number)
        self.values.extend(row)
        if len(self.values) > MAX_POINTS * min(width, 73):
            raise too_many_points()


def read_columns(lines: Lines, centre: float) -> Recording:
    """Against 50 Ω, unless it has CST's columns of impedance or a line like `R 75`.

    One that names no unit is in that which is nearest to `centre`.
    """
    parts: dict[Wave, dict[str, Real]] = {}
    frequencies, stated, by_port = np.empty(0), 50.0, dict[int, Complex]()
    for block in _blocks(lines):
        table = np.frombuffer(block.values).reshape(-1, len(block.headings))
        headings, title = block.headings, block.title
        axis = next(index for index, heading in enumerate(headings) if _FREQUENCY.match(heading))
        own = table[:, axis] * _unit(headings[axis], table[:, axis], centre)
        if len(frequencies) and not np.array_equal(own, frequencies):
            raise Fault("its traces have different frequencies. Save each in a file of its own.")
        frequencies = own
        stated = next((float(ohms[1]) for line in block.above if (ohms := _RESISTANCE.fullmatch(line))), stated)
        by_port |= _references(headings, table)
        for heading, column in zip(headings, table.T, strict=True):
            named = _WAVE.search(heading) or (len(headings) <= 3 and _WAVE.search(title))
            words = _WAVE.sub(" ", heading).replace("_", " ")
            part = next((part for part, signs in _PARTS.items() if re.search(rf"(?<![a-z])({signs})", words)), "other")
            if named and part != "other":
                found = parts.setdefault((int(named[1]), int(named[2])), {})
                if not np.array_equal(found.setdefault(part, column), column, equal_nan=True):
                    raise Fault(
                        f"holds S{named[1]}{named[2]} more than once, as from a sweep of a parameter. Save one."
                    )
    if not parts:
        raise Fault(_NO_HEADINGS if len(frequencies) else "holds no data")
    ports = sorted({port for wave in parts for port in wave})
    s = np.zeros((len(frequencies), len(ports), len(ports)), complex)
    for (out, into), found in parts.items():
        s[:, ports.index(out), ports.index(into)] = _joined(f"S{out}{into}", found)
    phased = all(found.keys() & {"deg", "rad", "im"} for found in parts.values())
    references = [np.broadcast_to(by_port.get(port, stated + 0j), len(s)) for port in ports]
    return Recording(frequencies, s, np.transpose(references), phased=phased)


def _references(headings: list[str], table: Real) -> dict[int, Complex]:
    """CST follows a reflection with its port's impedance, as a real and an imaginary part."""
    first = next((index for index, heading in enumerate(headings[:-1]) if _REFERENCE.match(heading)), 0)
    named = _WAVE.search(headings[first - 1]) if first else None
    return {int(named[1]): table[:, first] + 1j * table[:, first + 1]} if named and named[1] == named[2] else {}


def _blocks(lines: Lines) -> Iterator[_Block]:
    """Text is passed over. But below a heading, a line that looks like a row must be one."""
    block, above, headed = None, list[str](), False
    for number, line in lines:
        row = numbers(line)
        if row is None and not ((headed or block) and _is_row(line)):
            above = [*above[-20:], line.strip().lower()]
            headed = headed or any(_FREQUENCY.match(cell) for cell in re.split(r"[,;\t]", above[-1]))
        elif row != []:
            if block is None or headed:
                yield from [block] if block else ()
                block = _block(above, row, line)
            elif any(each[:1] not in "!#" for each in above):
                raise Fault("follows text that is neither a row of the table nor its headings", number)
            block.add(row, line, number)
            above, headed = [], False
    yield from [block] if block else ()


def _is_row(line: str) -> bool:
    """Whether it starts with a number or, after a label in its first cell, goes on with two."""
    cells = re.split(r"[,;\t]", line)
    return bool(_ROW.match(line)) or (line.lstrip()[:1] not in "!#" and sum(bool(numbers(c)) for c in cells) > 1)


def _block(above: list[str], row: list[float] | None, first: str) -> _Block:
    """With the headings that fit its `first` line: one for each of its numbers, or else for each of its cells."""
    # The comma of S2,1 parts no columns.
    texts = ["", *(re.sub(r"(s[(\[]?\d),(\d)", r"\1_\2", text.lstrip("!# ")) for text in above)]
    for index in reversed(range(1, len(texts))):
        pair = texts[index - 1 : index + 1]
        for between in (r"\t", ";", ",", r"\s{2,}", r"\s+(?![(\[])"):
            over, cells = ([cell for each in re.split(between, t) if (cell := each.strip('" '))] for t in pair)
            if row and len(cells) == len(row) and any(map(_FREQUENCY.match, cells)):
                if len(over) == len(cells) and any(map(_FREQUENCY.match, over)):  # names, and a row of units
                    cells = [f"{name} {unit}" for name, unit in zip(over, cells, strict=True)]
                return _Block(above, cells, pair[0], None)
        for between in "\t;,":
            cells = _cells(pair[1], between)
            if 1 < len(cells) <= len(_cells(first, between)) and any(map(_FREQUENCY.match, cells)):
                return _Block(above, cells, pair[0], between)
    raise Fault(_NO_HEADINGS)


def _cells(line: str, between: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line.rstrip("\n")], delimiter=between))]
    except csv.Error:
        return []


def _unit(heading: str, column: Real, centre: float) -> float:
    if named := _UNIT.search(heading):
        return UNITS[named[0]]
    top = float(np.nanmax(np.abs(column), initial=1e-9))
    return min(UNITS.values(), key=lambda unit: abs(np.log(unit * top / centre)))


def _joined(name: str, parts: dict[str, Real]) -> Complex:
    if "re" in parts and "im" in parts:
        return as_complex(parts["re"], parts["im"], "ri")
    size = parts.get("db", parts.get("mag"))
    if size is None:
        raise Fault(f"gives only a part of {name}. Save its magnitude, or both its real and its imaginary part.")
    angle = parts.get("deg", np.degrees(parts.get("rad", np.zeros(len(size)))))
    # CST heads a column `Magnitude` even when it is in dB.
    return as_complex(size, angle, "db" if "db" in parts or (size < 0).any() else "ma")
