"""The one process pool, which shares independent solves among the cores.

Threads would not help: the solvers' arrays are so small that most of their time is spent holding Python's lock. loky
starts fresh processes in the same way on every system, and needs no main guard in the caller's script.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from typing import Any, TypeVar

import loky

from synth.core.errors import CouplerError
from synth.core.interrupts import uninterrupted
from synth.core.process_settings import collect_seldom

T = TypeVar("T")
R = TypeVar("R")

_MOST = 8  # processes, each of which may take several hundred MB; chosen, since the lists of jobs are short
_SOLVERS = "synth.app.contest"  # the module that imports all that a job may need
_IDLE = 60  # seconds without a job, after which a worker ends
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")

_executor: Any = None  # our own: loky's reusable one may be the caller's too
_loading: list[Future[None]] = []  # one for each worker, done once that has imported the solvers
_owner = 0  # the id of the process that started the workers. A forked copy of it cannot reach them.
_in_use = threading.Lock()  # by the one call whose jobs the workers have
_changing = threading.RLock()


def cores() -> int:
    """Return how many processes to use: `SYNTH_PROCESSES`, or else one for each core that this one may run on."""
    with suppress(ValueError):
        return min(max(int(os.environ.get("SYNTH_PROCESSES", "")), 1), _MOST)
    return min(int(loky.cpu_count()), _MOST)


def start() -> None:
    """Start a worker for each further core, unless they run already. A process of any pool starts none."""
    global _executor, _owner
    if cores() > 1 and not multiprocessing.parent_process():
        with _changing, _starting_workers():
            if not _executor:
                _owner, workers = os.getpid(), cores() - 1
                _executor = loky.ProcessPoolExecutor(
                    workers, timeout=_IDLE, initializer=_prepare_worker, env=ONE_THREAD
                )
                _loading[:] = [_executor.submit(_load) for _ in range(workers)]


def stop() -> None:
    """End the workers at once, and with them any work that they have."""
    global _executor
    with _changing, uninterrupted():
        if _executor and _owner == os.getpid():
            executor, _executor = _executor, None
            _loading.clear()
            executor.shutdown(kill_workers=True)
            # loky's feeding thread frees a semaphore as it ends. If Python's exit cuts it short, a leak is reported.
            for thread in threading.enumerate():
                if thread.name == "QueueFeederThread":
                    thread.join(0.5)


def on_all_cores(function: Callable[[T], R], items: Sequence[T], long_jobs: bool = False) -> list[R]:
    """Return `[function(item) for item in items]`, with the same results on any number of cores.

    The first item is done in this process. Any other may be done on a copy, so only its result or its error comes back.
    Only `long_jobs` wait for a worker that is still starting. The workers serve one call at a time, so a call from
    within a job, or from another thread, does all its items itself.
    """
    with ExitStack() as turn:
        with uninterrupted():
            if has_turn := _owner == os.getpid() and _in_use.acquire(blocking=False):
                turn.callback(_in_use.release)
        if has_turn and (shares := min(1 + sum(long_jobs or worker.done() for worker in _loading), len(items))) > 1:
            return _in_shares(function, items, shares, long_jobs)
    return _each(function, items)


def _in_shares(function: Callable[[T], R], items: Sequence[T], shares: int, long_jobs: bool) -> list[R]:
    try:
        with _starting_workers():  # those that have ended for lack of work
            futures = [_executor.submit(_each, function, items[share::shares]) for share in range(1, shares)]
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
    return [results[index % shares][index // shares] for index in range(len(items))]


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Let loky finish starting its workers, since it cannot end one that it has not yet listed.

    They inherit a blocked Ctrl-C, and so are quiet while they load.
    """
    with uninterrupted(), ExitStack() as restore:
        if hasattr(signal, "pthread_sigmask"):
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, signal.pthread_sigmask(signal.SIG_BLOCK, []))
            resource_tracker.ensure_running()  # its first start unblocks Ctrl-C and SIGTERM
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield


def _each(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    return [function(item) for item in items]


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, which ends its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()


def _load() -> None:
    import_module(_SOLVERS)
