"""The solvers against other programs, and how their time grows."""

import re
import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from importlib.util import find_spec
from unittest import mock

import numpy as np

import synth
from scripts.benchmarks.measuring import process, report, timed
from scripts.benchmarks.specs import PAPER, example, without_connectors
from scripts.samples import judge
from synth.catalog.stack import Stack
from synth.core.blas import one_thread
from synth.geometry.strips import arrange
from synth.solvers.figures import Roles
from synth.solvers.planar import mesh, solver
from synth.solvers.section import cohn, field
from synth.synthesis.design import Design
from tests.designs import results_of
from tests.references import CASE_A, FREQUENCY, STACK


def section() -> None:
    """The cross-section solver against atlc, on a pair of thin strips whose impedances are known exactly."""
    if not shutil.which("atlc"):
        print("  not run: atlc is not installed")
        return
    exact = np.array(cohn.thin_pair(1, 1))
    with tempfile.TemporaryDirectory() as folder:
        for size in range(15, 24):
            draw = ["create_bmp_for_stripline_coupler", "-b", str(size), "1", "1", "1", "1", "pair.bmp"]
            subprocess.run(draw, cwd=folder, check=True, capture_output=True)
            start = time.perf_counter()
            text = subprocess.check_output(["atlc", "-s", "-S", "pair.bmp"], cwd=folder, text=True)
            theirs = time.perf_counter() - start
            found = np.array([float(re.findall(rf"{mode}=\s*([\d.]+)", text)[0]) for mode in ("Zeven", "Zodd")])
            their_error = np.abs(found * exact / 376.730313668 - 1).max()
            if their_error <= 0.005:
                break
    stack, strips = Stack.plain(1, 1), arrange([1, 1], [1])
    with one_thread():
        ours = timed(lambda: field.capacitance(stack, strips))
    error = np.abs(field.capacitance(stack, strips)[0] @ [[1, 1], [1, -1]] / exact - 1).max()
    print(f"  atlc: {theirs:.2f} s for {their_error:.2%}; ours: {1e3 * ours:.1f} ms for {error:.1e}")
    report("our error", error, most=1e-5)
    report("times faster", theirs / ours, least=300)


def planar() -> None:
    """Case A over the band, and the paper's design, against NGSolve on case A at one frequency."""
    if not find_spec("ngsolve"):
        print("  not run: NGSolve is not installed")
        return
    from synth.solvers.volume import coupler_model, coupler_solver

    def error(s: np.ndarray) -> float:
        return float(np.abs(Roles.of(CASE_A.ports).coupling(s) - (20.23, 30.22)).max())

    def solid_time(label: str) -> float:
        """The time of the coarsest level that is within 0.02 dB."""
        for level in ("coarse", "medium", "normal", "fine"):
            start = time.perf_counter()
            miss = error(coupler_solver.solve(CASE_A, STACK, [FREQUENCY], level).s[0])
            seconds = time.perf_counter() - start
            if miss <= 0.02:
                break
        print(f"  NGSolve on {label}, `{level}`: {seconds:.1f} s for {miss:.3f} dB")
        return seconds

    band = np.linspace(1.7e9, 2e9, 31)
    with one_thread():
        ours = timed(lambda: solver.solve(CASE_A, STACK, band, mesh.ROUGH), 7)
        miss = error(solver.solve(CASE_A, STACK, band, mesh.ROUGH).s[15])
    seconds, memory = process("-m", "synth", str(PAPER), "-o", "coupler.gds")
    print(f"  planar, {len(band)} frequencies: {1e3 * ours:.0f} ms; the paper's design: {seconds:.2f} s")
    report("planar error, dB", miss, most=0.02)
    report("the paper's design, memory in MB", memory, most=300)
    quarter = solid_time("a quarter of the model, by its two symmetries")
    report("planar solve, times faster", quarter / ours, least=200)
    report("the paper's design, times faster", quarter / seconds, least=3)
    with (
        mock.patch.object(coupler_solver, "mirror_pairs", lambda _: None),
        mock.patch.object(coupler_model, "centred", lambda _: False),
    ):
        whole = solid_time("the whole model")
    report("planar solve, times faster", whole / ours, least=100)
    report("the paper's design, times faster", whole / seconds, least=5)


def scaling() -> None:
    """How the time of a tuned design grows with its length, and with its number of sections."""
    paper = synth.load_spec(PAPER)
    short, long = (timed(lambda s=s: synth.synthesize(s), 2) for s in (paper, replace(paper, band=(0.17e9, 0.2e9))))
    report("ten times as long, times the time", long / short, most=10)
    wideband = synth.parse_spec(without_connectors(example("wideband")))
    times = {}
    for count, ratio in ((1, 1.2), (3, 3), (5, 4), (7, 5), (9, 6)):
        spec = replace(wideband, sections=count, band=(3e9 / ratio, 3e9))
        made: list[Design] = []
        times[count] = timed(lambda spec=spec, made=made: made.append(results_of(spec).design), 1)
        error, directivity, match = judge(made[0])
        print(f"  {count} sections, {ratio}:1: {times[count]:.1f} s; {error:.3f}, {directivity:.1f}, {match:.1f} dB")
    report(
        "steepest growth, as a power of the sections",
        max(np.log(times[n] / times[1]) / np.log(n) for n in (3, 5, 7, 9)),
        most=2,
    )


def layers() -> None:
    """A design with bondply against the plain one."""
    for model in ("field", "planar"):
        specs = synth.load_spec(PAPER), synth.parse_spec(without_connectors(example("pcs-bondply")))
        plain, layered = (timed(lambda s=s, m=model: synth.synthesize(s, m)) for s in specs)
        report(f"{model}, times the plain design's {plain:.2f} s", layered / plain, most=3)
