"""The errors that a caller can catch. Each carries the command's exit status."""


class CouplerError(Exception):
    """Root of every error that this package raises on purpose."""

    exit_status = 2


class SpecError(CouplerError):
    """The spec or the call is wrong. The message has a line for each fault."""


class OutputError(CouplerError):
    """A file cannot be written. Earlier files are left whole."""


class BuildError(CouplerError):
    """The spec is understood but cannot be built. The message gives the limit and the way out."""

    exit_status = 1

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key  # the spec key at fault, dotted; the pipeline puts its file and line before the message
