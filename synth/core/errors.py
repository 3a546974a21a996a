"""The errors that a caller can catch, each with the command's exit status."""

from collections.abc import Sequence

from synth.core.diagnostics import Diagnostic, Keys


class CouplerError(Exception):
    """Root of every error that this package raises on purpose."""

    exit_status = 2


class SpecError(CouplerError):
    """The spec or the call is wrong. The message has a line for each fault."""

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
