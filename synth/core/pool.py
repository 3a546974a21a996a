"""Shares the independent solves of one design among the cores, in short-lived forks of this process.

A fork starts in milliseconds and has every cache of its parent, so it pays for jobs of a few tens of milliseconds.
Threads would not: the solvers' arrays are so small that most of their time is spent holding Python's lock.
"""

import gc
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, TypeVar, cast

T = TypeVar("T")
R = TypeVar("R")

_MOST = 16  # processes, each of which may take several hundred MB
_MOST_SHARING = 8  # of them for one list of jobs; chosen, since the lists are short and each fork costs its parent time
_LOTS = 255  # that the jobs are dealt into, so that one byte names each
_forked = False  # whether this process is one of the forks


def cores() -> int:
    """How many processes to use: `SYNTH_PROCESSES`, or else one for each core that this one may run on."""
    with suppress(ValueError):
        return min(max(int(os.environ.get("SYNTH_PROCESSES", "")), 1), _MOST)
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, _MOST)


def may_fork() -> bool:
    """Forking is safe only on Linux, with no other thread. A process of someone's pool leaves the cores to that."""
    pools = sys.modules.get("multiprocessing")
    alone = len(sys._current_frames()) == 1 and not (pools and pools.parent_process())
    return sys.platform == "linux" and alone and not _forked


def on_all_cores(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """`[function(item) for item in items]`, with the same results and the same error on any number of cores.

    The first item is always done in this process. For any other, only the result is sure to come back, so `function`
    must do nothing else that matters. What a fork does not deliver, for whatever reason, is done again here.
    """
    helpers = min(cores(), _MOST_SHARING, len(items)) - 1
    done: dict[int, R] = {}
    if helpers > 0 and may_fork():
        with ExitStack() as stack:
            answers: list[IO[bytes]] = []
            with suppress(OSError):  # the system may have no process or pipe to spare
                lots, dealer = _pipe(stack)
                dealer.write(bytes(range(1, min(len(items), _LOTS + 1))))
                dealer.close()
                for _ in range(helpers):
                    answers.append(_fork(stack, lambda: _taken(lots, function, items)))
            if answers:
                done = {0: function(items[0])} | _taken(lots, function, items)
            for answer in answers:
                with suppress(Exception):
                    done |= pickle.loads(answer.read())
    return [done[index] if index in done else function(item) for index, item in enumerate(items)]


@contextmanager
def ahead(job: Callable[[], R], worth_it: bool = True) -> Iterator[Callable[[], R]]:
    """Start a job on another core. The context gives a function that returns its result, or raises its error.

    As for `on_all_cores`, the job must do nothing else that matters, and is done here if no fork delivers it.
    """
    with ExitStack() as stack:
        answer = None
        if worth_it and cores() > 1 and may_fork():
            with suppress(OSError):
                answer = _fork(stack, job)

        def result() -> R:
            with suppress(Exception):
                if answer:
                    return cast(R, pickle.loads(answer.read()))
            return job()

        yield result


def _pipe(stack: ExitStack) -> tuple[IO[bytes], IO[bytes]]:
    """Its two ends, for reading and for writing."""
    reading, writing = os.pipe()
    return stack.enter_context(open(reading, "rb", buffering=0)), stack.enter_context(open(writing, "wb"))


def _taken(lots: IO[bytes], function: Callable[[T], R], items: Sequence[T]) -> dict[int, R]:
    """The results of the lots that this process is the first to read, up to any error."""

    def indices() -> Iterator[int]:
        while lot := lots.read(1):
            yield from range(lot[0], len(items), _LOTS)

    done = {}
    with suppress(Exception):
        for index in indices():
            done[index] = function(items[index])
    return done


def _fork(stack: ExitStack, work: Callable[[], object]) -> IO[bytes]:
    """Start a fork that pickles the result of `work` into the pipe that is returned. It ends when the stack closes."""
    global _forked
    reading, writing = _pipe(stack)
    parent = os.getpid()
    try:
        child = os.fork()
        if not child:
            _forked = True
            gc.disable()  # a collection would copy every page, and would finalise the parent's garbage
            reading.close()
            writing.write(pickle.dumps(work()))
            writing.close()
    finally:
        if os.getpid() != parent:
            os._exit(0)
    stack.callback(_end, child)
    writing.close()
    return reading


def _end(child: int) -> None:
    with suppress(OSError):  # the caller's program may collect its children itself
        if os.waitpid(child, os.WNOHANG)[0] == 0:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
