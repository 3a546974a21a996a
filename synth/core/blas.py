"""The settings under which the solvers compute, whatever the caller's are."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from synth.core.interrupts import uninterrupted


class _SharedLimit:
    """Holds the libraries whose limit is the whole process's to one thread, from the first user in to the last out.

    The limit is set from a thread that then ends. So it leaves alone a library with a limit for each thread, such as
    MKL, and no user is left as the one thread from which threadpoolctl takes OpenBLAS's limit.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limits: dict[str, Any] = {}  # by each library's path

    def join(self, libraries: Any) -> None:
        with self._lock:
            self._users += 1
            if paths := [info["filepath"] for info in libraries.info() if info["filepath"] not in self._limits]:
                _aside(lambda: self._limits.update({p: libraries.select(filepath=p).limit(limits=1) for p in paths}))

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                _aside(lambda: [limit.restore_original_limits() for limit in self._limits.values()])
                self._limits.clear()


def _aside(action: Callable[[], object]) -> None:
    thread = threading.Thread(target=action)
    thread.start()
    thread.join()


_shared_limit = _SharedLimit()


@contextmanager
def one_thread() -> Iterator[None]:
    """Compute on one BLAS thread, and with NumPy's default handling of errors. Threads may overlap in this context.

    The solvers' matrices are small, so more threads only slow them; and one gives the same bytes on each run.
    """
    # Once glibc has freed a block just under its limit of 32 MiB, it keeps smaller ones for reuse in place of
    # mapping each anew. That saves up to a tenth of a design's time.
    np.empty(31_000_000, dtype=np.uint8)
    libraries = ThreadpoolController().select(user_api="blas")
    with ExitStack() as settings:
        with uninterrupted():
            settings.callback(uninterrupted()(_shared_limit.leave))
            _shared_limit.join(libraries)
            settings.enter_context(libraries.limit(limits=1))
            settings.enter_context(np.errstate(all="warn", under="ignore"))
        yield
