"""Speed and memory, each as a ratio to something timed in the same run; and the tuner on a large seeded sample.

    benchmark.py [PART]... [--count=N]

The parts are the keys of `PARTS`, at the end of this file; the default is all. `--count` takes that many seeded specs
in place of 100, in `sample`, `advice`, `round-trips`, `kinds` and `seeded-tapers`.

`section` needs atlc, and `planar`, `services`, `launches` and `boards` need NGSolve.
Run it on an idle Linux machine.
"""

# ruff: noqa: E402

import compileall
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np
import skrf
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import synth
from scripts import measurement_samples, taper_samples
from scripts.advice_samples import outcome
from scripts.feature_samples import combination, round_trip
from scripts.launch_samples import in_3d, modelled, seeded_launches, seeded_terminations
from scripts.samples import KINDS, as_ordered, judge, of_every_kind, sample, three_lines
from scripts.yield_samples import CHECKED, SOLVED, by_solving, required, shares_as_expected
from synth.analysis.measured.recording import MAX_BYTES
from synth.catalog.services import SERVICES
from synth.catalog.stack import Stack
from synth.geometry.strips import arrange
from synth.solvers.figures import Roles, measure
from synth.solvers.planar import mesh, solver
from synth.solvers.section import cohn, field
from synth.synthesis.design import Design
from synth.synthesis.pipeline import quietly
from tests.designs import designed, results_of
from tests.references import CASE_A, FREQUENCY, STACK

PAPER = ROOT / "layouts" / "pcs-dual.yaml"
SAMPLES = 100
ALONE = "layout: {launch: none, port_pitch: 15 mm}\n"  # no launches, but the feeds that connectors would need
POOLED = f"band: [1.7 GHz, 2.0 GHz]\ncoupling: [20 dB, 30 dB]\nsubstrate: {{stackup: JLC04161H-7628}}\n{ALONE}"


def example(name: str) -> str:
    return (ROOT / "layouts" / f"{name}.yaml").read_text()


def without_connectors(text: str) -> str:
    """The same coupler, with no launches."""
    text = re.sub(r"^connector: .*\n", "", text, flags=re.MULTILINE)
    return (
        text.replace("layout: {", "layout: {launch: none, port_pitch: 15 mm, ") if "layout: {" in text else text + ALONE
    )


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


def process(*words: str, repeats: int = 3) -> tuple[float, float]:
    """The least wall time of a fresh Python, and its peak memory in MB. A bare launcher keeps ours out of that."""
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    with tempfile.TemporaryDirectory() as folder:
        call = [sys.executable, "-S", "-c", launcher, sys.executable, *words]
        runs = [subprocess.check_output(call, cwd=folder, text=True).split() for _ in range(repeats)]
    return min((float(seconds), float(memory)) for seconds, memory in runs)


def waited(text: str, *files: str, repeats: int = 1) -> tuple[float, float]:
    """As `process`, for the command that designs this spec and writes these files, or else a GDS file."""
    with tempfile.TemporaryDirectory() as folder:
        (spec := Path(folder, "spec.yaml")).write_text(text)
        outputs = (word for name in files or ["coupler.gds"] for word in ("-o", name))
        return process("-m", "synth", str(spec), *outputs, repeats=repeats)


def report(what: str, value: float, least: float | None = None, most: float | None = None) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    goal = f"at least {least:g}" if least is not None else f"at most {most:g}"
    print(f"  {what}: {value:.4g} ({goal}: {'met' if met else 'MISSED'})", flush=True)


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
    with threadpool_limits(1):
        ours = timed(lambda: field.capacitance(stack, strips))
    error = np.abs(field.capacitance(stack, strips)[0] @ [[1, 1], [1, -1]] / exact - 1).max()
    print(f"  atlc: {theirs:.2f} s for {their_error:.2%}; ours: {1e3 * ours:.1f} ms for {error:.1e}")
    report("our error", error, most=1e-5)
    report("times faster", theirs / ours, least=300)


def command() -> None:
    """The whole command with `field`, against importing the libraries that it uses."""
    libraries = "numpy, scipy.linalg, scipy.optimize, scipy.special, shapely, gdstk, ruamel.yaml"
    imports, _ = process("-c", f"import {libraries}", repeats=7)
    seconds, memory = process("-m", "synth", str(PAPER), "--model", "field", "-o", "coupler.gds", repeats=7)
    print(f"  imports: {imports:.2f} s; command: {seconds:.2f} s")
    report("times the imports", seconds / imports, most=2)
    report("memory, MB", memory, most=200)


def calculator() -> None:
    """The line calculator's command, against importing the libraries that it uses."""
    imports, _ = process("-c", "import numpy, scipy.linalg, scipy.optimize, ruamel.yaml", repeats=7)
    for asked in ("impedance=50", "differential=100 common=30"):
        seconds, _ = process("-m", "synth", "--line", "stackup=JLC04161H-7628", *asked.split(), repeats=7)
        report(f"{asked}, {seconds:.2f} s, times the imports' {imports:.2f} s", seconds / imports, most=1.5)


def planar() -> None:
    """Case A over the band, and the whole tuned design, against NGSolve on case A at one frequency."""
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
    with threadpool_limits(1):
        ours = timed(lambda: solver.solve(CASE_A, STACK, band, mesh.ROUGH), 7)
        miss = error(solver.solve(CASE_A, STACK, band, mesh.ROUGH).s[15])
    seconds, memory = process("-m", "synth", str(PAPER), "-o", "coupler.gds")
    print(f"  planar, {len(band)} frequencies: {1e3 * ours:.0f} ms; tuned design: {seconds:.2f} s")
    report("planar error, dB", miss, most=0.02)
    report("tuned design, memory in MB", memory, most=300)
    quarter = solid_time("a quarter of the model, by its two symmetries")
    report("planar solve, times faster", quarter / ours, least=200)
    report("tuned design, times faster", quarter / seconds, least=2.5)
    with (
        mock.patch.object(coupler_solver, "mirror_pairs", lambda _: None),
        mock.patch.object(coupler_model, "centred", lambda _: False),
    ):
        whole = solid_time("the whole model")
    report("planar solve, times faster", whole / ours, least=100)
    report("tuned design, times faster", whole / seconds, least=5)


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


def waits() -> None:
    """The command on the slowest ordinary designs, each against the paper's."""
    own, _ = waited(PAPER.read_text(), repeats=3)
    thick = PAPER.read_text().replace("1.7 GHz, 2.0 GHz", "3.4 GHz, 3.6 GHz").replace("20 dB, 30 dB", "12 dB, 20 dB")
    thick = thick.replace("launch: none", "launch: none, fence: false")  # with a fence it resonates, and is refused
    hybrid = example("hybrid").replace("1.7 GHz, 2.0 GHz", "1 GHz, 3 GHz").replace("0.254", "0.127")
    hybrid = without_connectors(hybrid) + "sections: 3\n"
    readme = re.search(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    print(f"  the paper's design: {own:.2f} s")
    for what, text, files, repeats, most in (
        ("12 and 20 dB at 3.4 to 3.6 GHz", thick, (), 1, 5),
        ("a hybrid of three sections", hybrid, (), 1, 5),
        ("on JLC04161H-7628", POOLED, (), 2, 2),
        ("the README's example, to a zip and a report", readme, ("coupler.zip", "report.html"), 2, 4),
    ):
        seconds, memory = waited(text, *files, repeats=repeats)
        report(f"{what}, {seconds:.1f} s, times the paper's", seconds / own, most=most)
        report("memory, MB", memory, most=1000)


def special() -> None:
    """The command on a meter, a folded board and a crossed hybrid, each against the paper's design with connectors."""
    own, _ = waited(example("pcs-sma"), repeats=2)
    print(f"  the paper's design with connectors: {own:.2f} s")
    for name in ("swr-2m", "folded-70cm", "balanced"):
        seconds, memory = waited(example(name), repeats=1)
        report(f"{name}, {seconds:.1f} s, times the paper's", seconds / own, most=5)
        report("memory, MB", memory, most=1000)


def tapers() -> None:
    """The command on five tapers of a decade and more, against their goals and the paper's design with connectors."""
    own, _ = waited(example("pcs-sma"), repeats=2)
    print(f"  the paper's design with connectors: {own:.2f} s")
    for name, (text, flatness, directivity, return_loss) in taper_samples.DECADES.items():
        with tempfile.TemporaryDirectory() as folder:
            seconds, memory = waited(text, str(result := Path(folder, "result.json")))
            figures = taper_samples.figures(synth.load_design(result))
        print(f"  {name}: {figures.expected}")
        report("flatness, ± dB", figures.flatness, most=flatness)
        report("directivity, dB", figures.directivity, least=directivity)
        report("return loss, dB", figures.return_loss, least=return_loss)
        report(f"{seconds:.1f} s, times the paper's", seconds / own, most=6)
        report("memory, MB", memory, most=1000)
    short, long = (waited(taper_samples.ON_FR4.replace("0.3 GHz", f"{lowest} GHz"))[0] for lowest in (0.3, 0.15))
    report(f"a taper twice as long, {long:.1f} s against {short:.1f} s, times the time", long / short, most=2.5)


def _tapered(seed: int) -> str:
    return taper_samples.outcome(taper_samples.seeded(seed))


def seeded_tapers() -> None:
    """Seeded tapers of every kind, each on one core: their nominal figures, or why they are refused."""
    with ProcessPoolExecutor() as pool:
        for seed, line in enumerate(pool.map(_tapered, range(SAMPLES))):
            print(f"  {seed}: {line}", flush=True)


def _on_one_core(seed: int) -> tuple[float, int]:
    """The wall time of the command on a seeded spec, and its exit status."""
    call, start = [sys.executable, "-m", "synth", "-"], time.perf_counter()
    text, environment = json.dumps(of_every_kind(seed)).encode(), os.environ | {"SYNTH_PROCESSES": "1"}
    status = subprocess.run(call, input=text, env=environment, capture_output=True).returncode
    return time.perf_counter() - start, status


def kinds() -> None:
    """The command on seeded specs of every kind, each on one core. A spec that is refused is left out of the median."""
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        seconds, statuses = np.array(list(pool.map(_on_one_core, range(SAMPLES)))).T
    for index, name in enumerate(list(KINDS)[:SAMPLES]):
        print(f"  {name}, s: {seconds[index :: len(KINDS)].round(1).tolist()}")
    median, slowest = np.median(seconds[statuses == 0]), int(seconds.argmax())
    print(f"  the median is {median:.1f} s; the seeds refused are {np.flatnonzero(statuses == 1).tolist()}")
    report("specs that end in any other error", np.isin(statuses, (0, 1), invert=True).sum(), most=0)
    report(f"the slowest (seed {slowest}), {seconds.max():.0f} s, times the median", seconds.max() / median, most=10)
    report("specs over ten times the median", (seconds > 10 * median).sum(), most=0)


def cores() -> None:
    """The same specs with SYNTH_PROCESSES=1, and with the default of a process for each core."""
    if len(os.sched_getaffinity(0)) < 2:
        print("  not run: there is only one core")
        return
    code = "import json, sys, synth; print(json.dumps(dict(synth.synthesize(sys.argv[1]).dimensions)))"
    default = {name: value for name, value in os.environ.items() if not name.endswith(("_NUM_THREADS", "_PROCESSES"))}
    for name in ("pcs-dual", "pcs-sma", "pooled", "wideband", "hybrid"):
        call, found, times = [sys.executable, "-c", code, example(name)], [], []
        for environment in (default | {"SYNTH_PROCESSES": "1"}, default):
            start = time.perf_counter()
            found.append(json.loads(subprocess.check_output(call, env=environment)))
            times.append(time.perf_counter() - start)
        one, two = found
        moved = max(abs(one[key] - two[key]) for key in one) if one.keys() == two.keys() else np.inf
        report(f"{name}, {times[0]:.1f} s and {times[1]:.1f} s, the largest difference in µm", 1e3 * moved, most=1)


def services() -> None:
    """The planar model against `--verify`: the paper's design with its film, and 20 dB on every pooled service."""
    if not find_spec("ngsolve"):
        print("  not run: NGSolve is not installed")
        return
    from synth.analysis.verification import verify_in_3d

    specs = {"pcs-dual, bond: auto": PAPER.read_text().replace("bond: none", "bond: auto")}
    for name in (*(service.name for service in SERVICES), "JLC06161H-3313, signal: In2"):
        specs[name] = f"band: [2.4 GHz, 2.5 GHz]\ncoupling: 20 dB\nsubstrate: {{stackup: {name}}}\n{ALONE}"
    for name, text in specs.items():
        design = designed(text)
        roles, start = Roles.of(design.layout.ports), time.process_time()
        lossless = design.coupler_alone.lossless
        found = verify_in_3d(design.layout, design.circuit.stack, design.board, lossless, None, quietly)
        seconds = time.process_time() - start
        print(f"  {name}: `{found.accuracy}`, {found.solution.unknowns:,} unknowns, {seconds:.0f} s of CPU time")
        report("difference in coupling, dB", np.abs(found.coupling_difference(roles)).max(), most=0.05)
        report("difference in leak, of the coupled wave", found.leak_difference(roles).max(), most=0.01)


def expected_time() -> None:
    """A design with its expected figures and its yield, against the design alone."""
    shortest = "band: 2.2-2.6 GHz\ncoupling: 20 dB\nsubstrate: RO4350B\n"
    texts = {"three lines": shortest, **{name: example(name) for name in ("pcs-dual", "pcs-sma", "pooled", "swr-2m")}}
    for name, text in (texts | {"three lines, on field": f"{shortest}model: field"}).items():
        alone = timed(lambda t=text: synth.synthesize(t), repeats=2)
        both = timed(lambda t=text: synth.synthesize(t).expected, repeats=2)
        report(f"{name}: added, as a share of the design's {alone:.2f} s", both / alone - 1, most=0.5)


def _as_ordered(seed: int) -> tuple[list[float], dict[str, float]]:
    results = results_of(as_ordered(seed))
    design, expected = results.design, results.spread.expected
    with threadpool_limits(1):
        shares = shares_as_expected(design, expected) if seed in CHECKED else {}
    directivity = min(line.directivity_db for line in expected.couplings)
    return [directivity, design.as_built.insertion_loss_db, design.size[0] * design.size[1]], shares


def expected_figures() -> None:
    """Twenty seeded boards; and on five of them, the share of 300 fresh boards that reach each expected figure."""
    with ProcessPoolExecutor() as pool:
        figures, shares = zip(*pool.map(_as_ordered, range(20)), strict=True)
    for seed, ((directivity, loss, area), reached) in enumerate(zip(figures, shares, strict=True)):
        solved = ", ".join(f"{name} {100 * share:.1f} %" for name, share in reached.items())
        print(f"  {seed}: {directivity:.1f} dB, loss {loss:.3f} dB, {area:.0f} mm². {solved}")
    percentages = [100 * share for reached in shares for share in reached.values()]
    report("least share, %", min(percentages), least=92)
    report("greatest share, %", max(percentages), most=98)


def _round_trip(seed: int) -> str:
    return round_trip(combination(1000 + seed, "planar"))


def round_trips() -> None:
    """Seeded combinations of every feature, each tuned, and then loaded and pasted back."""
    with ProcessPoolExecutor() as pool:
        outcomes = Counter(pool.map(_round_trip, range(SAMPLES)))
    print(f"  {dict(outcomes)}")
    report("faults", sum(n for outcome, n in outcomes.items() if not outcome.startswith(("same", "refused"))), most=0)


def ranking() -> None:
    """The choice among ten stacks, against the plain design on the one that wins."""
    code = (
        "import os, resource, sys, time; start = time.perf_counter(); import synth; "
        "design = synth.synthesize(synth.parse_spec(sys.argv[1])); "
        "from synth.core import pool; pool.stop(); "  # a worker's time is counted only once it has ended
        "print(time.perf_counter() - start, sum(os.times()[:4]), "
        "max(resource.getrusage(who).ru_maxrss for who in (0, -1)) / 1024, sep='\\n'); "
        "print(design.spec.origin.text)"
    )

    def run(text: str) -> tuple[float, float, float, str]:
        """Wall time, CPU time with the workers', the largest process's MB, and the spec that was designed."""
        *figures, chosen = subprocess.check_output([sys.executable, "-c", code, text], text=True).split("\n", 3)
        wall, cpu, memory = map(float, figures)
        return wall, cpu, memory, chosen

    stacks = "material: [RO4350B, RO4003C], ground_spacing: [20 mil, 32 mil, 40 mil, 60 mil, 120 mil], copper: 0.5 oz"
    wall, cpu, memory, winner = run(f"band: 1.7-2 GHz\ncoupling: [20, 30]\n{ALONE}substrate: {{{stacks}}}")
    plain_wall, plain_cpu, _, _ = run(winner)
    print(f"  ten stacks: {wall:.1f} s, and {cpu:.1f} s of CPU time; one: {plain_wall:.1f} and {plain_cpu:.1f} s")
    report("times the wall time", wall / plain_wall, most=5)
    report("memory of a process, MB", memory, most=1000)


def connectors() -> None:
    """Designs with connectors, against the same specs without."""
    code = "import sys, synth; synth.synthesize(synth.parse_spec(sys.argv[1]))"
    for name in ("pcs-sma", "pooled", "wifi-monitor", "sample-75"):
        text = example(name)
        bare = without_connectors(text)
        (without, _), (seconds, memory) = (process("-c", code, each, repeats=2) for each in (bare, text))
        report(f"{name}, {seconds:.1f} s, times the {without:.1f} s without", seconds / without, most=3)
        report("memory, MB", memory, most=1000)


def launches() -> None:
    """The launch model against the 3D solver, on seeded launches and terminations."""
    if not find_spec("ngsolve"):
        print("  not run: NGSolve is not installed")
        return
    with ProcessPoolExecutor() as pool:
        for name, samples in (("launches", seeded_launches()), ("terminations", seeded_terminations())):
            errors = np.array(
                [np.abs(modelled(a) - b)[:, 0, 0].max() for a, b in zip(samples, pool.map(in_3d, samples), strict=True)]
            )
            print(f"  {len(samples)} {name}: the median difference in S11 is {np.median(errors):.4f}")
            report(f"the largest (sample {errors.argmax()})", errors.max(), most=0.01)


def whole_boards() -> None:
    """The prediction from connector to connector, against `--verify`."""
    if not find_spec("ngsolve"):
        print("  not run: NGSolve is not installed")
        return
    from synth.analysis.verification import verify_in_3d

    others = ((name, 30, 25) for name in ("pooled", "wifi-monitor", "swr-2m", "folded-70cm", "balanced"))
    for name, directivity, match in (("pcs-sma", 45, 33), *others):
        design = designed(example(name))
        found = verify_in_3d(
            design.layout, design.circuit.stack, design.board, design.prediction.lossless, None, quietly
        )
        ports, solved = design.prediction.circuit.ports, found.solved
        roles, figures = Roles.of(ports), measure(solved, ports)
        print(f"  {name}: {[round(each.directivity_db, 1) for each in figures.couplings]} dB of directivity in 3D")
        report("difference in coupling, dB", np.abs(found.coupling_difference(roles)).max(), most=0.05)
        report("directivity in 3D, dB", min(each.directivity_db for each in figures.couplings), least=directivity)
        report("return loss in 3D, dB", min(figures.return_loss_db), least=match)


def _centred(seed: int) -> tuple[float, float, float]:
    results = results_of(required(seed))
    with threadpool_limits(1):
        solved = by_solving(results.design) if seed in SOLVED else np.nan
    return results.centring.yield_before, results.spread.pass_rate, solved


def centring() -> None:
    """Seeded specs that require a yield; and the time of centring, against the plain design."""
    code = "import sys, synth; synth.synthesize(synth.parse_spec(sys.argv[1]))"
    plain = (ROOT / "layouts" / "pcs-sma.yaml").read_text().replace("40 dB}", "44 dB}")
    (own, _), (seconds, memory) = (
        process("-c", code, t, repeats=1) for t in (plain, plain.replace("44 dB}", "44 dB, yield: 95 %}"))
    )
    report(f"pcs-sma, {seconds:.1f} s, times the plain design's {own:.1f} s", seconds / own, most=3)
    report("memory, MB", memory, most=1000)
    with ProcessPoolExecutor() as pool:
        before, after, solved = 100 * np.array(list(pool.map(_centred, range(20)))).T
    print(f"  gains in points: {np.round(after - before, 1).tolist()}; the median is {np.median(after - before):.1f}")
    print(f"  stated {after[list(SOLVED)].round(1).tolist()}; by solving {solved[list(SOLVED)].round(1).tolist()}")
    report("least gain, points", (after - before).min(), least=0)
    report("largest difference from solving 300 boards, points", np.nanmax(np.abs(after - solved)), most=3)


def _judged(seed: int) -> tuple[float, float, float]:
    return judge(results_of(sample(seed) | {"layout": {"launch": "none", "port_pitch": 15}}).design)


def tuner() -> None:
    """Seeded single and dual couplers, with no connectors, each judged on the fine mesh with loss."""
    with ProcessPoolExecutor() as pool:
        errors, directivities, matches = np.array(list(pool.map(_judged, range(SAMPLES)))).T
    print(f"  {SAMPLES} samples; median directivity {np.median(directivities):.1f} dB")
    report(f"worst coupling error, dB (seed {errors.argmax()})", errors.max(), most=0.03)
    report(f"least return loss, dB (seed {matches.argmin()})", matches.min(), least=36)
    report(f"least directivity, dB (seed {directivities.argmin()})", directivities.min(), least=45)
    report("share with 52 dB of directivity", (directivities >= 52).mean(), least=0.9)


def _shortest(seed: int) -> tuple[float, float]:
    design = synth.synthesize(synth.parse_spec(three_lines(seed)))
    coupling = design.as_built.couplings[0]
    return abs(coupling.middle_db - design.spec.couplings[0]), coupling.directivity_db


def shortest() -> None:
    """Thirty seeded specs of three lines, each judged at its connectors."""
    with ProcessPoolExecutor() as pool:
        offsets, directivities = np.array(list(pool.map(_shortest, range(min(SAMPLES, 30))))).T
    print(f"  median directivity {np.median(directivities):.1f} dB; {(directivities >= 40).sum()} reach 40 dB")
    report(f"furthest off centre, dB (seed {offsets.argmax()})", offsets.max(), most=0.05)
    report(f"least directivity, dB (seed {directivities.argmin()})", directivities.min(), least=40)


def advice() -> None:
    """Seeded specs that are refused or warned, each changed exactly as its message says."""
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(outcome, range(SAMPLES)))
    times = [each.seconds for each in found if each.refused]
    print(f"  {len(times)} refused and {sum(bool(each.message) for each in found) - len(times)} warned")
    print(f"  a refusal takes {np.median(times):.2f} s at the median, and {max(times):.1f} s at most")
    report("specs with advice", sum(each.advised for each in found), least=SAMPLES)
    report("specs that the advice cures", sum(each.cured for each in found), least=SAMPLES)


def intervals() -> None:
    """Seeded boards behind launches of 25 to 35 dB, with noise at −60 dB; and a fifth as many with the standards."""
    with ProcessPoolExecutor() as pool:
        plain = list(pool.map(measurement_samples.outcome, range(SAMPLES), chunksize=10))
        calibrated = list(pool.map(measurement_samples.calibrated_outcome, range(SAMPLES // 5), chunksize=10))
    for name, found in (("boards", plain), ("boards with standards", calibrated)):
        held, margins = np.sum([each.held for each in found], axis=0), np.array([each.margins for each in found])
        etch, er, thickness = np.nanmedian(margins, axis=0)
        print(f"  {len(found)} {name}: {sum(bool(each.warnings) for each in found)} with a warning")
        print(f"  median half-widths: etch {1e3 * etch:.0f} µm, er {er:.3f}, thickness {100 * thickness:.1f} %")
        print(f"  thickness: estimated for {np.isfinite(margins[:, 2]).sum()}, and held for {held[2]}")
        report("intervals that hold the etch", held[0], least=0.9 * len(found))
        report("intervals that hold er", held[1], least=0.9 * len(found))


def reading() -> None:
    """Measured files of 10,001 and of 100,001 points, read alone and then fitted too; and one that is too large."""
    code = (
        "import sys, time, synth; from synth.analysis.measuring import read_measurements; "
        "spec = synth.load_spec(sys.argv[1]); "
        "start = time.process_time(); read_measurements(spec, sys.argv[2:]); print(time.process_time() - start)"
    )
    with tempfile.TemporaryDirectory() as folder:
        for text in measurement_samples.SPECS[0:3:2]:
            design, spec, found = synth.synthesize(text, "field"), Path(folder, "spec.yaml"), []
            spec.write_text(text + "\nmodel: field\n")
            whole = design.to_skrf()
            for points in (10_001, 100_001):
                axis = skrf.Frequency(whole.f[0], whole.f[-1], points, "Hz")
                path = Path(folder, f"{points}.s{whole.nports}p")
                board = measurement_samples.noisy(whole.interpolate(axis, kind="cubic"), np.random.default_rng(0))
                table = np.column_stack([axis.f, np.ascontiguousarray(board.s).reshape(points, -1).view(float)])
                row = "\n".join([" ".join(["%.9e"] * 2 * whole.nports)] * whole.nports)
                np.savetxt(path, table, f"%.0f {row}", header="# Hz S RI R 50", comments="")
                call = "-m", "synth", str(spec), "--measured", str(path)
                alone = min(float(subprocess.check_output([sys.executable, "-c", code, spec, path])) for _ in range(3))
                found.append((alone, *process(*call, "--check"), *process(*call, repeats=1)))
            (short, checked, _, fitted, _), (long, checked_long, _, fitted_long, memory) = found
            print(f"  {whole.nports} ports, {path.stat().st_size / 2**20:.0f} MB: {long:.2f} s against {short:.2f} s")
            report("the reader alone, times the CPU time", long / short, most=10)
            report(f"the command with --check, {checked_long:.1f} s, times the time", checked_long / checked, most=10)
            report(f"the command with the fit, {fitted_long:.1f} s, times the time", fitted_long / fitted, most=10)
            report("its memory, MB", memory, most=500)
        os.truncate(path, MAX_BYTES + 1)
        start = time.perf_counter()
        with suppress(synth.SpecError):
            design.compare(path)
        print(f"  a file of over {MAX_BYTES // 2**20} MB is refused in {1e3 * (time.perf_counter() - start):.1f} ms")


PARTS = {
    "section": section,
    "command": command,
    "line": calculator,
    "planar": planar,
    "scaling": scaling,
    "layers": layers,
    "waits": waits,
    "special": special,
    "tapers": tapers,
    "seeded-tapers": seeded_tapers,
    "kinds": kinds,
    "cores": cores,
    "yield": expected_time,
    "expected": expected_figures,
    "round-trips": round_trips,
    "ranking": ranking,
    "shortest": shortest,
    "sample": tuner,
    "advice": advice,
    "services": services,
    "connectors": connectors,
    "launches": launches,
    "centring": centring,
    "intervals": intervals,
    "reading": reading,
    "boards": whole_boards,
}

if __name__ == "__main__":
    counts = [word for word in sys.argv[1:] if re.fullmatch(r"--count=[1-9]\d*", word)]
    parts = [word for word in sys.argv[1:] if word not in counts]
    if not set(parts) <= set(PARTS):
        sys.exit(__doc__)
    SAMPLES = int(counts[-1].partition("=")[2]) if counts else SAMPLES
    compileall.compile_dir(ROOT / "synth", quiet=1)  # as pip does on install, and did for the libraries
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    for part in parts or PARTS:
        print(f"{part}: {PARTS[part].__doc__}", flush=True)
        PARTS[part]()
