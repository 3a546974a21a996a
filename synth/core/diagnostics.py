"""What a stage has to say of a design, as data. `messages` holds the words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from synth.core import messages

Keys = Mapping[str, object]  # dotted spec keys, with values as a spec file has them; None takes a key out
Severity = Literal["note", "warning", "miss", "error"]


@dataclass(frozen=True)
class Fix:
    """A change of the spec that answers a diagnostic. `spec.replace(**fix.change)` applies it."""

    change: Keys
    basis: "tuple[Diagnostic, ...]"  # how the change was tried, and what it gives

    def __str__(self) -> str:
        return " ".join(messages.sentence(note.code, {"change": self.change, **note.values}) for note in self.basis)


@dataclass(frozen=True)
class Diagnostic:
    """A refusal, a missed requirement or a warning. `str` puts it into words, with its fixes."""

    code: str  # which it is, such as `resonance`
    severity: Severity
    key: str = ""  # the spec's key at fault, dotted
    values: Mapping[str, Any] = field(default_factory=dict, hash=False)  # in mm, Hz, ohms and dB
    fixes: tuple[Fix, ...] = field(default=(), hash=False)
    remarks: "tuple[Diagnostic, ...]" = ()  # advice that no program can apply
    place: str = ""  # the key's file and line, once the spec is at hand

    def __str__(self) -> str:
        fault = messages.sentence(self.code, self.values)
        advice = " ".join(map(str, (*self.remarks, *self.fixes)))
        text = ("\n" if "\n" in fault else " ").join(filter(None, [fault, advice]))
        return f"{self.place}: {text}" if self.place else text


def note(code: str, **values: object) -> Diagnostic:
    """Make a part of another diagnostic."""
    return Diagnostic(code, "note", "", values)


def warning(code: str, key: str = "", **values: object) -> Diagnostic:
    """Make a diagnostic that leaves the verdict as it is."""
    return Diagnostic(code, "warning", key, values)


def miss(code: str, key: str, **values: object) -> Diagnostic:
    """Make a diagnostic for something that the spec requires and the board does not give."""
    return Diagnostic(code, "miss", key, values)
