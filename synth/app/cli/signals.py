"""What Ctrl-C, or a request to end, does before the files are in place and after."""

import os
import signal
import sys
import threading
from _thread import interrupt_main
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from synth.core.interrupts import ENDING_SIGNALS

_AGAIN = 0.1  # seconds, after which a signal that has not ended the command is repeated


class Stopped(BaseException):
    """A signal asked the command to end. Its argument is the signal's number."""


def end_at_once_on_signals() -> None:
    """End the process on a signal, with no traceback. That serves outside an `Ending`, where nothing needs clearing."""
    _take_signals(_end_at_once)


def _end_at_once(number: int, _frame: object) -> None:
    with suppress(OSError):
        os.write(2, b"synth-coupler: interrupted\n")
    os._exit(128 + number)


def _take_signals(handler: Any) -> dict[int, Any]:
    """Handle each signal that would end the program anyway, and return the earlier handlers."""
    ending = signal.SIG_DFL, signal.default_int_handler, _end_at_once
    return {number: signal.signal(number, handler) for number in ENDING_SIGNALS if signal.getsignal(number) in ending}


class Ending:
    """A context in which a request to end unwinds the stack as Ctrl-C does, so that half-written files are cleared.

    Python drops an exception that is raised in a finaliser or in a hook of `fork`, and a library may drop it or raise
    its own. So the signal is kept, and repeated until the command ends.

    Once the files are in place and nothing is left to do, signals are ignored. They stay so for the command
    `of_process`, which would otherwise be killed while Python shuts down, with a status that says nothing was written.
    """

    def __init__(self, of_process: bool) -> None:
        self._of_process, self._final = of_process, False
        self._written = False
        self._status: int | None = None  # that an interruption ends with, in place of the signal's
        self._before: dict[int, Any] = {}
        self._signal = 0  # the first that came
        self.in_place_of_stopping: Callable[[], object] | None = None  # for a server, which ends in its own time
        self._repeat: threading.Timer | None = None
        self._report_dropped = sys.unraisablehook

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            sys.unraisablehook = self._dropped
            self._before = _take_signals(self._stop)
        return self

    def __exit__(self, *_: object) -> None:
        final, self._final = self._final, True
        if self._repeat:
            self._repeat.cancel()
        if threading.current_thread() is threading.main_thread():
            sys.unraisablehook = self._report_dropped
        for number, before in self._before.items():
            signal.signal(number, signal.SIG_IGN if self._of_process and final else before)

    def _stop(self, number: int, _frame: object) -> None:
        if self._final:
            return
        if self.in_place_of_stopping:
            self._final = True
            self.in_place_of_stopping()
            return
        self._signal = self._signal or number
        if self._repeat:
            self._repeat.cancel()
        self._repeat = threading.Timer(_AGAIN, interrupt_main, [number])
        self._repeat.start()
        if not isinstance(sys.exception(), Stopped):  # or else the stack is being unwound already
            self.stop_if_asked()

    def _dropped(self, report: Any) -> None:
        if not isinstance(report.exc_value, Stopped):
            self._report_dropped(report)

    def stop_if_asked(self) -> None:
        """Raise Stopped if a signal has come, whatever became of the exception that it raised."""
        if self._signal and not self._final:
            raise Stopped(self._signal)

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
