"""Settings that are the whole process's: the one lock on those of other libraries, and Python's collector."""

import atexit
import gc
import threading

# matplotlib, ezdxf and `warnings` take their settings from globals alone. Hold this from changing one until it is put
# back, so that no thread saves another's value as the caller's. Importing a large library changes them too.
SETTINGS_LOCK = threading.RLock()


def collect_seldom() -> None:
    """Spare a process of our own most searches for garbage, which take a quarter of the time to load and to end."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
