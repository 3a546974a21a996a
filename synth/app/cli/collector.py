"""Keeps Python's garbage collector from searching the libraries again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MIDDLE, _OLD = 100, 100  # collections of the generation below, before one of these; Python's own are 10


@contextmanager
def rare_collections(of_process: bool) -> Iterator[None]:
    """For a command that is a process of its own: older objects are seldom searched, and not at all when it ends."""
    if of_process:
        gc.set_threshold(gc.get_threshold()[0], _MIDDLE, _OLD)
    try:
        yield
    finally:
        if of_process:
            gc.freeze()
