"""A file's lines, one at a time so that a long one needs little memory, and the numbers on them."""

import io
import os
import re
from collections.abc import Generator, Iterator

from synth.study.measured.recording import Fault

MAX_BYTES = 256 * 2**20
_LONGEST = 2**20  # characters in a line
_MARKS = {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?|[^,]*")
_TYPED = str.maketrans({"−": "-", "–": "-", '"': " ", "\x1a": " ", "\0": " ", "\ufeff": " "})

Lines = Iterator[tuple[int, str]]


def lines_of(path: str) -> Generator[tuple[int, str], None, None]:
    """Each with its number, whatever ends it. Only comments can be outside ASCII, so the code page does not matter."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise Fault("is not an ordinary file")
        if os.path.getsize(path) > MAX_BYTES:
            raise Fault(f"is larger than {MAX_BYTES // 2**20} MB. Save fewer points.")
        with open(path, "rb") as stream:
            head = stream.peek(4)[:4]
            wide = {b"\1\0\1\0": "utf-16-le", b"\0\1\0\1": "utf-16-be"}.get(bytes(map(bool, head)))
            if head == b"PK\3\4":
                raise Fault("is a zip archive or a workbook. Save the measurement as a Touchstone file.")
            with io.TextIOWrapper(stream, _MARKS.get(head[:2]) or wide or "utf-8-sig", "replace") as text:
                for number, line in enumerate(iter(lambda: text.readline(_LONGEST), ""), 1):
                    if len(line) == _LONGEST:
                        raise Fault("is too long to be a line of a measurement", number)
                    yield number, line
    except (OSError, ValueError) as error:
        raise Fault(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def numbers(line: str) -> list[float] | None:
    """Parted by spaces, semicolons or commas, with a decimal point or comma. None if it holds anything else."""
    try:
        return list(map(float, line.split()))
    except ValueError:
        pass
    if '","' in line:  # a spreadsheet quotes numbers with decimal commas
        line = line.replace('","', ";")
    words = line.translate(_TYPED).replace(";", " ").split()
    decimal = "." not in line and (len(words) > 1 or ";" in line) and all(map(_DECIMAL_COMMA.fullmatch, words))
    try:
        return list(map(float, " ".join(words).replace(",", "." if decimal else " ").split()))
    except ValueError:
        return None
