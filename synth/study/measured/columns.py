"""Traces that an analyser or a solver exports as a table, under headings that say what each column holds."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from synth.constants import Complex, Real
from synth.study.measured.recording import MAX_POINTS, UNITS, Fault, Recording, as_complex, too_many_points
from synth.study.measured.text import Lines, numbers

# S21, S2,1, S(2,1) and S[2,1], and scikit-rf's ReS21
_WAVE = re.compile(r"(?:(?<![a-z0-9])|(?<=re|im|db)|(?<=mag|ang))s[(\[]?([1-9])[,_]?([1-9])(?![0-9])")
_FREQUENCY = re.compile(r"\W*(freq|stimulus|f\b|[kmg]?hz\b)")
_UNIT = re.compile(r"(?<![a-z])[kmg]?hz\b")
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
    width: int
    values: "array[float]" = field(default_factory=lambda: array("d"))


def read(lines: Lines, centre: float) -> Recording:
    """Against 50 Ω, unless it has CST's columns of impedance or a line like `R 75`.

    One that names no unit is in that which is nearest to `centre`.
    """
    parts: dict[Wave, dict[str, Real]] = {}
    frequencies, stated, by_port = np.empty(0), 50.0, dict[int, Complex]()
    for block in _blocks(lines):
        table = np.frombuffer(block.values).reshape(-1, block.width)
        headings, title = _headings(block)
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
    block, above, stray = None, list[str](), 0
    for number, line in lines:
        row = numbers(line)
        if row is None:
            above, stray = [*above[-20:], line.strip().lower()], stray or number
        elif row:
            if block is None or any(_FREQUENCY.match(cell) for text in above for cell in re.split(r"[,;\t]", text)):
                yield from [block] if block else ()
                block = _Block(above, len(row))
            elif any(text[:1] not in "!#" for text in above):
                raise Fault("is not a row of the table: it should hold only numbers", stray)
            if len(row) != block.width:
                _headings(block)  # a file that is no table at all is told so
                raise Fault(f"has {len(row)} numbers, and the rows before it have {block.width}", number)
            block.values.extend(row)
            if len(block.values) > MAX_POINTS * min(block.width, 73):
                raise too_many_points()
            above, stray = [], 0
    yield from [block] if block else ()


def _headings(block: _Block) -> tuple[list[str], str]:
    """One for each column, and the line above them, in which a Keysight .prn file names its trace."""
    for index in reversed(range(len(block.above))):
        # The comma of S2,1 or of CST's `abs,dB` parts no columns.
        line = re.sub(r"(s[(\[]?\d),(\d)", r"\1_\2", block.above[index].lstrip("!# "))
        for between in (r"\t", ";", ",", r"\s{2,}", r"\s+(?![(\[])"):
            cells = [cell for each in re.split(between, line) if (cell := each.strip('" '))]
            if len(cells) == block.width and any(map(_FREQUENCY.match, cells)):
                return cells, block.above[index - 1] if index else ""
    raise Fault(_NO_HEADINGS)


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
