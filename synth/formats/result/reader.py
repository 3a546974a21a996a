"""Reads a stored JSON result into checked values. `formats/result/writer.py` writes it."""

import json
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from synth.core.errors import SpecError
from synth.formats.result.writer import FORMAT
from synth.geometry.dimension_table import Dimensions, faults, parse
from synth.solvers.figures import Coupling, Performance

T = TypeVar("T")
Result = str | os.PathLike[str] | Mapping[str, Any]

_MAX_BYTES = 16 * 1024 * 1024  # ten times the result of a board with the most vias


@dataclass(frozen=True)
class Entry:
    """One value of a result, which knows its place for a message."""

    file: str
    key: str
    value: Any

    def fault(self, cause: str) -> SpecError:
        """To be raised."""
        return SpecError(f"{self.file}: {self.key}: {cause}. The file was edited or damaged since it was written.")

    def __getitem__(self, name: str) -> "Entry":
        """A key that is missing has the value None."""
        return Entry(self.file, f"{self.key}.{name}".lstrip("."), self.of_type(dict, "a mapping").get(name))

    def of_type(self, kind: type[T], name: str) -> T:
        """The value, if it is that."""
        if not isinstance(self.value, kind):
            raise self.fault("is missing" if self.value is None else f"should be {name}")
        return self.value

    def items(self) -> list["Entry"]:
        """Of a list."""
        return [Entry(self.file, f"{self.key}[{i}]", each) for i, each in enumerate(self.of_type(list, "a list"))]

    def text(self) -> str:
        """Of a string."""
        return self.of_type(str, "text")

    def sentences(self) -> tuple[str, ...]:
        """Of a list of strings."""
        return tuple(each.text() for each in self.items())

    def number(self) -> float:
        """Finite."""
        if type(self.value) not in (int, float) or not abs(self.value) < 1e300:
            raise self.fault("is missing" if self.value is None else "should be a number")
        return float(self.value)

    def numbers(self) -> tuple[float, ...]:
        """Of a list."""
        return tuple(each.number() for each in self.items())

    def one_of(self, choices: Mapping[str, T]) -> T:
        """What a word stands for."""
        if self.text() not in choices:
            raise self.fault(f"should be one of {', '.join(choices)}")
        return choices[self.value]

    def maybe(self, read: Callable[["Entry"], T]) -> T | None:
        """None for a value that is null or missing."""
        return None if self.value is None else read(self)

    def dimensions(self) -> Dimensions:
        """A whole dimension table, of any kind of coupler."""
        found = Dimensions(tuple((name, self[name].number()) for name in self.of_type(dict, "a mapping")))
        for name, mm in found.entries:
            if not parse(name) or not math.isclose(mm, 0, abs_tol=1e6):
                raise self[name].fault("is not a dimension that a coupler can have")
        for name, cause in faults(found.parsed, gap_may_be_zero=True, crossed=True):
            raise self[name].fault(cause)
        return found

    def performance(self) -> Performance:
        """One column of the prediction."""
        levels = ("centre_db", "min_db", "max_db", "directivity_db", "phase_degrees")
        couplings = tuple(
            Coupling(
                port=int(each["port"].number()),
                isolated_port=int(each["isolated_port"].number()),
                **{name: each[name].number() for name in levels},
                balance_db=each["balance_db"].maybe(Entry.number),
                quadrature_degrees=each["quadrature_degrees"].maybe(Entry.number),
            )
            for each in self["couplings"].items()
        )
        losses = {name: self[name].number() for name in ("insertion_loss_db", "dissipation_db")}
        return Performance(couplings=couplings, return_loss_db=self["return_loss_db"].numbers(), **losses)


def read_result(source: Result) -> Entry:
    """Raises SpecError for a file that is no result, or one of a later format."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise SpecError(f"a result is a file's path or a mapping, and this is of type {type(source).__name__}")
    file = "<result>" if isinstance(source, Mapping) else os.fspath(source)
    try:
        if isinstance(source, Mapping):
            data = json.dumps(dict(source)).encode()
        else:
            with open(file, "rb") as stream:
                data = stream.read(_MAX_BYTES + 1)
    except (OSError, ValueError, TypeError) as error:
        raise SpecError(f"{file}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    no_result = f"{file}: is not a result that `-o FILE.json` wrote"
    if len(data) > _MAX_BYTES:
        raise SpecError(f"{no_result}: it is larger than {_MAX_BYTES >> 20} MiB.")
    try:
        found = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise SpecError(f"{no_result}, or it is cut short: {error}. A spec is read by `load_spec`.") from None
    if not isinstance(found, dict) or "format" not in found:
        raise SpecError(f"{no_result}, since it has no `format`. A spec is read by `load_spec`.")
    if found["format"] != FORMAT:
        raise SpecError(f"{file}: format: is {found['format']!r:.20}, and this version reads {FORMAT}. Update it.")
    return Entry(file, "", found)
