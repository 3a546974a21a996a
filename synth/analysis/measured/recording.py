"""S-parameters as a file holds them, before they are tied to a coupler, and the reading of its lines."""

import os
import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from synth.core.constants import Complex, Real
from synth.core.text import detect_encoding

MAX_POINTS = 200_001
MAX_BYTES = 256 * 2**20
UNITS = {"ghz": 1e9, "hz": 1.0, "khz": 1e3, "mhz": 1e6}  # Touchstone's default first
_HEAD_BYTES = 2**20  # that tell the encoding, so that a large file is never held whole
_LONGEST_LINE = 2**20  # characters
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?|[^,]*")
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", '"': " ", "\x1a": " ", "\0": " ", "\ufeff": " "})

Lines = Iterator[tuple[int, str]]  # each with its number


class Fault(Exception):
    """What is wrong with a file, and on which line if that is known."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(f":{line}: {cause}" if line else f": {cause}")


@dataclass(frozen=True, eq=False)
class Recording:
    """S-parameters in the file's own order of frequencies and of ports."""

    frequencies: Real  # Hz
    s: Complex  # (frequency, port out, port in)
    references: Complex  # ohms, (port,) or (frequency, port)
    waves: str = "traveling"  # scikit-rf's name for the definition of a wave, which matters for a complex reference
    trace: tuple[int, int] | None = None  # the analyser's ports out and in, where a one-port file names its trace
    phased: bool = True  # or else the file holds magnitudes alone


def too_many_points() -> Fault:
    """Return the fault of a file that is small enough in bytes, but holds too many numbers."""
    return Fault(f"holds more than {MAX_POINTS:,} frequencies. Save fewer points.")


def as_complex(first: Real, second: Real, form: str) -> Complex:
    """Combine pairs of numbers in one of Touchstone's forms: `ri`, or `ma` or `db` with an angle in degrees."""
    with np.errstate(all="ignore"):
        if form == "ri":
            return np.asarray(first + 1j * second)
        magnitude = first if form == "ma" else 10 ** (first / 20)
        return np.asarray(magnitude * np.exp(1j * np.radians(np.where(magnitude == 0, 0, second))))


def read_lines(path: str) -> Generator[tuple[int, str], None, None]:
    """Yield each line of a file with its number, whatever its encoding and its line ends."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise Fault("is not an ordinary file")
        if os.path.getsize(path) > MAX_BYTES:
            raise Fault(f"is larger than {MAX_BYTES // 2**20} MB. Save fewer points.")
        with open(path, "rb") as stream:
            head = stream.read(_HEAD_BYTES)
        if head.startswith(b"PK\3\4"):
            raise Fault("is a zip archive or a workbook. Save the measurement as a Touchstone file.")
        with open(path, encoding=detect_encoding(head), errors="replace") as text:
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                if len(line) == _LONGEST_LINE:
                    raise Fault("is too long to be a line of a measurement", number)
                if "\0" in line.partition("!")[0].strip("\0\x1a\n\t "):  # a comment or padding may hold zeros
                    raise Fault("is not a line of text. Save the measurement as a Touchstone file, in UTF-8.", number)
                yield number, line.removeprefix("\ufeff")
    except (OSError, ValueError) as error:
        raise Fault(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def parse_numbers(line: str) -> list[float] | None:
    """Return a line's numbers, or None if it holds anything else.

    They may be parted by spaces, semicolons or commas, and have a decimal point or a decimal comma.
    """
    try:
        return list(map(float, line.split()))
    except ValueError:
        pass
    if '","' in line:  # a spreadsheet quotes numbers with decimal commas
        line = line.replace('","', ";")
    words = line.translate(_PLAIN_SIGNS).replace(";", " ").split()
    decimal_commas = "." not in line and (len(words) > 1 or ";" in line) and all(map(_DECIMAL_COMMA.fullmatch, words))
    try:
        return list(map(float, " ".join(words).replace(",", "." if decimal_commas else " ").split()))
    except ValueError:
        return None
