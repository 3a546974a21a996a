"""The errors that a caller can catch, each with the command's exit status; and a warning that knows its kind."""

from collections.abc import Mapping, Sequence
from typing import Self

Keys = Mapping[str, object]  # dotted spec keys, with values as a spec file has them; None takes a key out


class CouplerError(Exception):
    """Root of every error that this package raises on purpose."""

    exit_status = 2


class SpecError(CouplerError):
    """The spec or the call is wrong. The message has a line for each fault."""


class OutputError(CouplerError):
    """A file cannot be written. Earlier files are left whole."""


class BuildError(CouplerError):
    """The spec is understood but cannot be built. The message gives the limit, and a way out that was tried.

    A stage states only the limit. `design.advice` tries its `hints`, and the changes that suit its `kind`.
    """

    exit_status = 1

    def __init__(self, message: str, key: str = "", kind: str = "", hints: Sequence[Keys] = ()) -> None:
        super().__init__(message)
        self.key = key  # the spec key at fault, dotted; the pipeline puts its file and line before the message
        self.kind, self.hints = kind or key, tuple(hints)


class Caution(str):
    """A warning that a change of the spec may end. `design.advice` tries the changes that suit its `kind`."""

    kind: str

    def __new__(cls, text: str, kind: str = "") -> Self:
        made = super().__new__(cls, text)
        made.kind = kind
        return made
