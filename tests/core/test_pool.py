"""Work that is shared among forks ends as it would in one process."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

# Each runs in a Python of its own, since pytest's workers have threads, and so never fork.
START = """
import os, sys, time
from synth.cores import ahead, on_all_cores
os.environ["SYNTH_PROCESSES"], me = "3", os.getpid()
def place(_):
    time.sleep(0.02)
    return os.getpid()
"""
JOBS = """
places = on_all_cores(place, range(12))
assert places[0] == me and len(set(places)) > 1
assert on_all_cores(lambda n: n * n, range(700)) == [n * n for n in range(700)]
assert on_all_cores(lambda n: n if place(n) == me else os._exit(1), range(6)) == list(range(6))
assert [each() for each in on_all_cores(lambda n: place(n) and (lambda: n), range(4))] == list(range(4))  # no pickle
try:
    on_all_cores(lambda n: place(n) and n > 1 and int("x" * n), range(9))
    sys.exit("the error was lost")
except ValueError as error:
    assert str(error).endswith("'xx'")
try:
    on_all_cores(lambda n: time.sleep(600) if n else sys.exit(), range(3))
except SystemExit:
    pass
with ahead(os.getpid) as forked, ahead(os.getpid, worth_it=False) as own, ahead(lambda: time.sleep(600)):
    assert forked() != me == own()
try:
    with ahead(lambda: int("x")) as failed:
        failed()
    sys.exit("the error was lost")
except ValueError:
    pass
try:
    sys.exit(f"{os.waitpid(-1, os.WNOHANG)} was left behind")
except ChildProcessError:
    pass

import multiprocessing, threading
def nested(_):
    return len(set(on_all_cores(place, range(4))))
assert all(count == 1 for pid, count in on_all_cores(lambda n: (place(n), nested(n)), range(3)) if pid != me)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map(nested, [0]) == [1]
threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
assert nested(0) == 1
"""
DESIGN = """
from tests.designs import designed
spec = {"band": "2 GHz", "coupling": 20, "substrate": {"er": 2.2, "ground_spacing": 3.15, "copper": 0}}
found = []
for count in "31":
    os.environ["SYNTH_PROCESSES"] = count
    design = designed(spec | {"sweep": {"points": 3}, "tolerances": {"etch": 0.05, "others": "exact"}})
    found.append((dict(design.dimensions), design.network.s.tolist(), design.spread.sensitivities, design.trim))
    found[-1] += (design.untuned, design.uncertainty, design.as_built)
    assert os.times().children_user > 0
assert found[0] == found[1]
"""


@pytest.mark.parametrize("program", [JOBS, DESIGN], ids=["jobs", "design"])
def test_forks_change_no_result_and_leave_nothing_behind(program):
    call = [sys.executable, "-c", START + program]
    run = subprocess.run(call, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=300)
    assert (run.returncode, run.stderr) == (0, "")
