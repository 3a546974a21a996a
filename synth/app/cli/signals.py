"""What Ctrl-C, or a request to end, does before the files are in place and after."""

import signal
import threading
from typing import Any, Self


class Stopped(BaseException):
    """A signal asked the command to end. Its argument is the signal's number."""


class Ending:
    """A context in which a request to end unwinds the stack as Ctrl-C does, so that half-written files are cleared.

    Once the files are in place and nothing is left to do, signals are ignored. They stay so for the command
    `of_process`, which would otherwise be killed while Python shuts down, with a status that says nothing was written.
    """

    def __init__(self, of_process: bool) -> None:
        self._of_process, self._final = of_process, False
        self._written = False
        self._status: int | None = None  # that an interruption ends with, in place of the signal's
        self._before: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGINT", "SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                if number and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._before[number] = signal.signal(number, self._stop)
        return self

    def __exit__(self, *_: object) -> None:
        for number, before in self._before.items():
            signal.signal(number, signal.SIG_IGN if self._of_process and self._final else before)

    def _stop(self, number: int, _frame: object) -> None:
        if not self._final:
            raise Stopped(number)

    def written(self, status: int, final: bool) -> None:
        """Note that the files are in place. Unless that is `final`, the 3D check is still to come."""
        self._final, self._written, self._status = final, True, status

    def checking(self) -> None:
        """Note that the 3D check has begun. It is long, and whoever stops it gets the signal's own status."""
        self._status = None

    def interrupted(self, stop: BaseException) -> tuple[int, str]:
        """Return the exit status and the message for an interruption. A second signal then changes neither."""
        self._final = True
        number = stop.args[0] if isinstance(stop, Stopped) else signal.SIGINT
        status = 128 + int(number) if self._status is None else self._status
        return status, "interrupted, after the files were written" if self._written else "interrupted"
