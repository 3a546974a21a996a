"""The errors that a caller can catch, each with the command's exit status."""

from collections.abc import Sequence
from typing import NamedTuple

from synth.core.diagnostics import Diagnostic, Keys

OUT_OF_MEMORY = "synth-coupler: out of memory. Try fewer sweep points, boards or sections, or --model field."


def internal_error(error: Exception) -> str:
    """Word an error that was not raised on purpose."""
    report = "This is a fault in the program. Please report it, with the output of SYNTH_DEBUG=1."
    return f"synth-coupler: internal error: {type(error).__name__}: {error}\n{report}"


class CouplerError(Exception):
    """Root of every error that this package raises on purpose."""

    exit_status = 2


class SpecFault(NamedTuple):
    """One line of a SpecError's message, with its place."""

    key: str  # dotted; empty for the text as a whole
    line: int  # from 1; 0 where there is none
    text: str


class SpecError(CouplerError):
    """The spec or the call is wrong. The message has a line for each fault."""

    faults: tuple[SpecFault, ...] = ()  # those lines as data, where they are of a spec's text
    missing: tuple[str, ...] = ()  # the dotted keys that are needed and not given


class OutputError(CouplerError):
    """A file cannot be written. Earlier files are left whole."""


class BuildError(CouplerError):
    """The spec is understood but cannot be built. The message gives the limit, and a way out that was tried."""

    exit_status = 1
    diagnostic: Diagnostic | None = None  # the same as data, where it is the design that is refused

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key  # the spec's key at fault, dotted


class Refusal(BuildError):
    """A stage's refusal of a design. It states the limit alone; `app.advice` tries its `hints` and finds its fixes."""

    diagnostic: Diagnostic

    def __init__(self, code: str, key: str, hints: Sequence[Keys] = (), **values: object) -> None:
        super().__init__(code, key)
        self.args = code, key  # from which a pickled copy is made
        self.diagnostic, self.hints = Diagnostic(code, "error", key, values), tuple(hints)

    @classmethod
    def of(cls, diagnostic: Diagnostic) -> "Refusal":
        """Wrap a diagnostic that is complete."""
        refusal = Refusal(diagnostic.code, diagnostic.key)
        refusal.diagnostic = diagnostic
        return refusal

    def __str__(self) -> str:
        return str(self.diagnostic)
