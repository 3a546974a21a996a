"""Runs jobs on every core: in this process, and in a fresh Python for each further core.

`multiprocessing` is not used. It either forks, which is unsafe beside threads, or imports the caller's script again,
which a script with no main guard does not survive. A job that a worker does not finish, for whatever reason, is done
here, so that its error is raised here too.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, Self, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_LOST: Any = object()  # in place of the result of a worker that has gone


class Pool:
    """A context with up to `processes` processes, this one among them. Workers import `module` before any job."""

    def __init__(self, processes: int, module: str) -> None:
        self._jobs: deque[tuple[int, Callable[[Any], Any], Any]] = deque()
        self._results: SimpleQueue[tuple[int, Any]] = SimpleQueue()
        self._posted, self._closed = threading.Condition(), False
        self._workers: list[tuple[subprocess.Popen[bytes], threading.Thread]] = []
        self._count = processes - 1 if sys.executable and not getattr(sys, "frozen", False) else 0
        self._module = module

    def __enter__(self) -> Self:
        call = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({self._module!r})"]
        path = os.pathsep.join(os.path.abspath(each) for each in sys.path)
        environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", "SYNTH_PROCESSES": "1"}
        with suppress(OSError):
            for _ in range(self._count):
                worker = subprocess.Popen(
                    call, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
                )
                self._workers.append((worker, threading.Thread(target=self._feed, args=(worker,), daemon=True)))
                self._workers[-1][1].start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._posted:
            self._closed = True
            self._posted.notify_all()
        for worker, _thread in self._workers:
            worker.kill()
        for worker, thread in self._workers:
            thread.join()
            with suppress(OSError), worker:  # which closes its pipes, and waits for it
                pass

    def map(self, function: Callable[[T], R], items: Sequence[T], progress: Callable[[int], None]) -> list[R]:
        """In the order of the items. `progress` is called in the caller's thread, with the number that are done."""
        done: dict[int, R] = {}
        with self._posted:
            self._jobs.extend((index, function, item) for index, item in enumerate(items))
            self._posted.notify_all()
            own = self._take()
        while len(done) < len(items):
            progress(len(done))
            index, result = (own[0], _LOST) if own else self._results.get()
            done[index] = function(items[index]) if result is _LOST else result
            own = self._take() if self._results.empty() else None
        return [done[index] for index in range(len(items))]

    def _take(self) -> tuple[int, Callable[[Any], Any], Any] | None:
        with self._posted:
            return self._jobs.popleft() if self._jobs else None

    def _feed(self, worker: "subprocess.Popen[bytes]") -> None:
        """A worker gets no job until it has loaded, so that short work never waits for it."""
        assert worker.stdin and worker.stdout
        job = None
        try:
            pickle.load(worker.stdout)
            while True:
                with self._posted:
                    self._posted.wait_for(lambda: self._jobs or self._closed)
                    if self._closed:
                        return
                    job = self._jobs.popleft()
                worker.stdin.write(pickle.dumps(job[1:]))
                worker.stdin.flush()
                self._results.put((job[0], pickle.load(worker.stdout)))
                job = None
        except Exception:
            if job:
                self._results.put((job[0], _LOST))


def serve(module: str) -> None:
    """A worker's life: say that it is ready, then answer each job on its standard input until that closes."""
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # so that nothing that a library prints is taken for an answer
        import_module(module)
        result = None
        while True:
            answers.write(pickle.dumps(result))
            answers.flush()
            function, item = pickle.load(sys.stdin.buffer)
            result = function(item)
