"""The one process pool, which shares independent solves among the cores.

Threads would not help: the solvers' arrays are so small that most of their time is spent holding Python's lock. loky
starts fresh processes in the same way on every system, and needs no main guard in the caller's script.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from typing import Any, TypeVar

import loky

from synth.core.errors import CouplerError

T = TypeVar("T")
R = TypeVar("R")

_MOST = 8  # processes, each of which may take several hundred MB; chosen, since the lists of jobs are short
_SOLVERS = "synth.app.contest"  # the module that imports all that a job may need
_IDLE = 60  # seconds without a job, after which a worker ends
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")

_executor: Any = None
_loading: list[Future[None]] = []  # one for each worker, done once that has imported the solvers
_in_use = threading.Lock()


def cores() -> int:
    """Return how many processes to use: `SYNTH_PROCESSES`, or else one for each core that this one may run on."""
    with suppress(ValueError):
        return min(max(int(os.environ.get("SYNTH_PROCESSES", "")), 1), _MOST)
    return min(int(loky.cpu_count()), _MOST)


def start() -> None:
    """Start a worker for each further core, unless they run already. A process of any pool starts none."""
    global _executor
    if cores() > 1 and not multiprocessing.parent_process() and not _loading:
        _executor = loky.get_reusable_executor(cores() - 1, timeout=_IDLE, initializer=_ignore_ctrl_c, env=_ONE_THREAD)
        _loading[:] = [_submit(_load) for _ in range(cores() - 1)]


def stop() -> None:
    """End the workers at once, and with them any work that they have."""
    if _loading:
        _loading.clear()
        _executor.shutdown(kill_workers=True)
        # loky's feeding thread frees a semaphore as it ends. Cut short by Python's exit, that is reported as a leak.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(0.5)


def on_all_cores(function: Callable[[T], R], items: Sequence[T], long_jobs: bool = False) -> list[R]:
    """Return `[function(item) for item in items]`, with the same results on any number of cores.

    The first item is done in this process. Any other may be done on a copy, so only its result or its error comes back.
    Only `long_jobs` wait for a worker that is still starting. A call from within a job is not shared again.
    """
    shares = min(1 + sum(long_jobs or loading.done() for loading in _loading), len(items))
    if shares < 2 or not _in_use.acquire(blocking=False):
        return _each(function, items)
    try:
        futures = [_submit(_each, function, items[share::shares]) for share in range(1, shares)]
        results = [_each(function, items[::shares]), *(future.result() for future in futures)]
    except BrokenProcessPool as error:
        stop()
        raise CouplerError(
            "A worker process ended early, perhaps for lack of memory. Set SYNTH_PROCESSES=1."
        ) from error
    except BaseException as error:
        if long_jobs or not isinstance(error, Exception):  # such as Ctrl-C; a short job may as well end by itself
            stop()
        raise
    finally:
        _in_use.release()
    return [results[index % shares][index // shares] for index in range(len(items))]


def _submit(job: Callable[..., R], *arguments: object) -> Future[R]:
    """Hand a job to the pool. A worker that this starts inherits a blocked Ctrl-C, and so is quiet while it loads."""
    with ExitStack() as restore:
        if hasattr(signal, "pthread_sigmask"):
            resource_tracker.ensure_running()  # its first start would unblock the signal
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        future: Future[R] = _executor.submit(job, *arguments)
    return future


def _each(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    return [function(item) for item in items]


def _ignore_ctrl_c() -> None:
    """Leave Ctrl-C to the parent, which ends its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _load() -> None:
    import_module(_SOLVERS)
