"""Times work in this process or in a fresh one, and prints a figure beside its goal."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


def timed(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time, with every stored result forgotten before each try."""
    times = []
    for _ in range(repeats):
        for name, module in list(sys.modules.items()):
            for value in vars(module).values() if name.startswith("synth.") else ():
                getattr(value, "cache_clear", lambda: None)()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


class Run(NamedTuple):
    seconds: float  # of wall time
    memory: float  # the largest process's peak, in MB
    status: int


def run(*words: str, one_core: bool = False) -> Run:
    """Run a fresh Python in an empty folder. A bare launcher keeps our own memory out of its peak."""
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "status = subprocess.run(sys.argv[1:], capture_output=True).returncode; "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024, status)"
    )
    call = [sys.executable, "-S", "-c", launcher, sys.executable, *words]
    environment = os.environ | ({"SYNTH_PROCESSES": "1"} if one_core else {})
    with tempfile.TemporaryDirectory() as folder:
        seconds, memory, status = subprocess.check_output(call, cwd=folder, env=environment).split()
    return Run(float(seconds), float(memory), int(status))


def process(*words: str, repeats: int = 3) -> tuple[float, float]:
    """The least wall time of a fresh Python that must succeed, and its peak memory in MB."""
    seconds, memory, status = min(run(*words) for _ in range(repeats))
    if status:
        raise subprocess.CalledProcessError(status, words)
    return seconds, memory


@contextmanager
def command_for(text: str, *files: str) -> Iterator[list[str]]:
    """Give Python's arguments for the command that designs this spec and writes these files, or else a GDS file."""
    with tempfile.TemporaryDirectory() as folder:
        (spec := Path(folder, "spec.yaml")).write_text(text)
        yield ["-m", "synth", str(spec), *(word for name in files or ["coupler.gds"] for word in ("-o", name))]


def waited(text: str, *files: str, repeats: int = 1) -> tuple[float, float]:
    """As `process`, for `command_for` this spec and these files."""
    with command_for(text, *files) as words:
        return process(*words, repeats=repeats)


def report(what: str, value: float, least: float | None = None, most: float | None = None) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    goal = f"at least {least:g}" if least is not None else f"at most {most:g}"
    print(f"  {what}: {value:.4g} ({goal}: {'met' if met else 'MISSED'})", flush=True)
