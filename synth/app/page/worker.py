"""A process that does one job at a time, so that a job can be cancelled, and can crash without the server.

The executors of the standard library and of loky can neither pass on a running job's progress nor stop it.
"""

import asyncio
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, suppress
from importlib import import_module
from multiprocessing.connection import Connection
from tempfile import TemporaryDirectory
from typing import Any

from synth.app.page.protocol import Emit, Event, faults_of
from synth.core.errors import CouplerError

_JOBS = "synth.app.page.jobs"  # only the workers import it, and with it SciPy
_LOOK = 0.02  # seconds between looks at whether a job is still wanted
_STOP = "stop"
_CRASHED = "The process that did the work ended early, perhaps for lack of memory."

# A fork server has the solvers loaded, so a worker that was killed is replaced at once. Windows has none.
_PROCESSES: Any = multiprocessing.get_context("spawn" if os.name == "nt" else "forkserver")


class Worker:
    """Runs the functions of `jobs` in turn, each in an empty folder.

    A cancelled job has `grace` seconds to stop by itself, which keeps the launches that the process has matched. The
    process is killed after that, and ends after `idle` seconds without a job.
    """

    def __init__(self, grace: float, idle: float) -> None:
        self._grace, self._idle = grace, idle
        self._turns = ThreadPoolExecutor(1)  # its thread alone uses the process and the pipe
        self._process: Any = None
        self._pipe: Any = None
        self._timer: asyncio.TimerHandle | None = None
        self._closed = False

    def start(self) -> None:
        """Start the process ahead of its first job."""
        self._turns.submit(self._start)

    async def run(self, job: str, arguments: tuple[object, ...], emit: Emit, cancelled: threading.Event) -> None:
        """Do a job after those that are waiting, and pass on its events. A crash becomes an event too."""
        loop = asyncio.get_running_loop()

        def emit_in_loop(event: Event) -> None:
            loop.call_soon_threadsafe(emit, event)

        self._end_after(None)
        await loop.run_in_executor(self._turns, self._run, job, arguments, emit_in_loop, cancelled)
        self._end_after(self._idle)

    def close(self) -> None:
        """End the process, with any job that it has."""
        self._closed = True
        self._end_after(None)
        self._turns.shutdown(cancel_futures=True)
        self._kill()

    def _end_after(self, seconds: float | None) -> None:
        if self._timer:
            self._timer.cancel()
        if seconds is not None and not self._closed:
            self._timer = asyncio.get_running_loop().call_later(seconds, self._turns.submit, self._kill)

    def _start(self) -> None:
        if not (self._process and self._process.is_alive()):
            self._kill()
            if os.name != "nt":
                _PROCESSES.set_forkserver_preload([_JOBS])
            pipe, far_end = _PROCESSES.Pipe()
            with far_end:
                process = _PROCESSES.Process(target=_work, args=(far_end,), daemon=True)
                process.start()
            self._process, self._pipe = process, pipe

    def _kill(self) -> None:
        if self._process:
            process, self._process = self._process, None
            process.kill()
            process.join()
            self._pipe.close()

    def _run(self, job: str, arguments: tuple[object, ...], emit: Emit, cancelled: threading.Event) -> None:
        if cancelled.is_set():
            return
        with TemporaryDirectory(prefix="synth-coupler-", ignore_cleanup_errors=True) as folder:
            try:
                self._start()
                self._pipe.send((job, arguments, folder))
                if not self._pass_on(emit, cancelled):
                    self._kill()
            except (EOFError, OSError):
                self._kill()
                emit({"faults": faults_of(CouplerError(_CRASHED)), "crashed": True})

    def _pass_on(self, emit: Emit, cancelled: threading.Event) -> bool:
        """Pass on the running job's events, and tell whether it has ended by itself."""
        deadline = None
        while not self._closed and (deadline is None or time.monotonic() < deadline):
            if cancelled.is_set() and deadline is None:
                deadline = time.monotonic() + self._grace
                self._pipe.send(_STOP)
            if self._pipe.poll(_LOOK):
                if (event := self._pipe.recv()) is None:
                    return True
                emit(event)
        return False


class _Cancelled(BaseException):
    """Unwinds a job that is no longer wanted."""


def _work(pipe: Connection) -> None:
    """Do each job that comes down the pipe, and answer with its events and then None."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends its workers
    threading.Thread(target=_end_with_server, daemon=True).start()
    jobs = import_module(_JOBS)

    def emit(event: Event) -> None:
        pipe.send(event)
        if pipe.poll():  # nothing but a stop comes while a job runs
            raise _Cancelled

    with suppress(EOFError, OSError):
        while True:
            if (order := pipe.recv()) != _STOP:
                job, arguments, folder = order
                with chdir(folder), suppress(_Cancelled):
                    _attempt(getattr(jobs, job), arguments, emit)
                pipe.send(None)


def _attempt(job: Callable[..., None], arguments: tuple[object, ...], emit: Emit) -> None:
    try:
        job(emit, *arguments)
    except Exception as error:
        if os.environ.get("SYNTH_DEBUG") and not isinstance(error, CouplerError):
            raise
        emit({"faults": faults_of(error)})


def _end_with_server() -> None:
    """End this process when the server's has gone, even if that was killed in the middle of a job."""
    server = multiprocessing.parent_process()
    assert server
    server.join()
    os._exit(0)
