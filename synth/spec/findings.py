"""What has been read of a spec so far, and what is wrong with it."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from synth.core.errors import SpecError, SpecFault
from synth.spec.spec import ModelName, line_of

_MOST_FAULTS = 60


@dataclass
class Findings:
    """The values and faults of a spec, by dotted key. A key in `lines` but not in `values` is faulty or a group."""

    file: str
    keys_by_word: Mapping[str, list[str]]  # the dotted keys that a word could be, anywhere in a spec
    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    unitless_lengths: dict[str, float] = field(default_factory=dict)  # in mm
    suggested_keys: set[str] = field(default_factory=set)  # keys that a misspelt or misplaced one may stand for
    notes: list[tuple[str, str]] = field(default_factory=list)  # key, and what had to be assumed there
    faults: list[tuple[int, str, str]] = field(default_factory=list)  # line, key and cause
    missing: list[str] = field(default_factory=list)  # the keys whose fault is that they are not given
    stackups: dict[str, str] = field(default_factory=dict)  # of the KiCad boards that have been read, as `Origin` has
    opens_files: bool = True  # or else those are the only boards that the spec may name
    model: ModelName | None = None  # that the call gives in place of the text's
    text: str = ""  # of the spec, as decoded
    code_page: str | None = None  # that had to be guessed, for a file that is not Unicode

    def has(self, key: str) -> bool:
        """Tell whether the spec has the key, sound or not."""
        return key in self.lines

    def values_under(self, group: str) -> dict[str, Any]:
        """Return the sound values directly in a group, by their short keys. The empty name is the top level."""
        return {key.rpartition(".")[2]: value for key, value in self.values.items() if key.rpartition(".")[0] == group}

    def is_sound(self, key: str) -> bool:
        """Tell whether no fault lies at or under a key."""
        return not any(f"{faulty}.".startswith(f"{key}.") for _, faulty, _ in self.faults)

    def refuse(self, key: str, cause: str, line: int | None = None) -> None:
        """Note a fault: on the given line, or that of the key, or that of its nearest parent."""
        self.faults.append((line_of(key, self.lines) if line is None else line, key, cause))

    def forbid(self, group: str, names: Iterable[str], cause: str) -> None:
        """Note a fault at each of these keys of a group that the spec has."""
        for name in names:
            if self.has(key := f"{group}.{name}"):
                self.refuse(key, cause)

    def require(self, key: str, advice: str, instead: str | None = None) -> None:
        """Note that a key is missing, unless `instead` is there, or a slip for either has been noted already."""
        if not any(name in self.lines or name in self.suggested_keys for name in (key, instead)):
            self.refuse(key, f"is missing. {advice}")
            self.missing.append(key)

    def error(self) -> SpecError:
        """Return an error that lists every fault, a line each, in the order of the file."""
        in_order = sorted(dict.fromkeys(self.faults), key=lambda fault: fault[0])
        if len(in_order) > _MOST_FAULTS:
            in_order[_MOST_FAULTS:] = [(0, "", f"and {len(in_order) - _MOST_FAULTS} more faults")]
        faults = tuple(SpecFault(key, line, self._message(line, key, cause)) for line, key, cause in in_order)
        error = SpecError("\n".join(fault.text for fault in faults))
        error.faults = faults
        error.missing = tuple(self.missing)
        return error

    def _message(self, line: int, key: str, cause: str) -> str:
        text = ": ".join(filter(None, (f"{self.file}:{line}" if line else self.file, key, cause)))
        # Messages quote the spec, which must not be able to break a line or steer the terminal.
        return "".join(c if c.isprintable() else "?" for c in text + self._encoding_hint(line))

    def _encoding_hint(self, line: int) -> str:
        """Return the way out for a fault that a wrong guess of the code page may have caused."""
        if self.code_page and not "".join(self.text.split("\n")[line - 1 : line]).isascii():
            return f" (the file is not UTF-8, and was read as {self.code_page}; if that is wrong, give --encoding)"
        return ""


def nearest(word: str, known: Iterable[str], cutoff: float = 0.7) -> str | None:
    """Return the known word that a word may be a slip for."""
    return next(iter(difflib.get_close_matches(word, list(known), 1, cutoff)), None)
