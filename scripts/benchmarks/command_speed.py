"""What a user waits for, and the memory that it takes."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import skrf

import synth
from scripts import measurement_samples, taper_samples
from scripts.benchmarks.measuring import Run, command_for, process, report, run, timed, waited
from scripts.benchmarks.specs import ALONE, PAPER, POOLED, ROOT, example, without_connectors
from scripts.samples import kind_of, of_every_kind
from synth.analysis.measured.recording import MAX_BYTES

IN_AIR = """
band: [4.4 GHz, 5 GHz]
coupling: [20 dB, 30 dB]
substrate: {material: air, ground_spacing: 7 mm}
layout: {launch: none, fence: false}  # with a fence it resonates, and is refused
"""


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


def waits() -> None:
    """The command on the slowest ordinary designs, each against the paper's."""
    own, _ = waited(PAPER.read_text(), repeats=3)
    hybrid = example("hybrid").replace("1.7 GHz, 2.0 GHz", "1 GHz, 3 GHz").replace("0.254", "0.127")
    hybrid = without_connectors(hybrid) + "sections: 3\n"
    readme = re.search(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    print(f"  the paper's design: {own:.2f} s")
    for what, text, files, repeats, most in (
        ("a dual at 4.4 to 5 GHz in 7 mm of air", IN_AIR, (), 2, 5),
        ("a hybrid of three sections", hybrid, (), 2, 5),
        ("a dual on four layers", POOLED, (), 3, 2),
        ("the README's example, to a zip and a report", readme, ("coupler.zip", "report.html"), 3, 3),
    ):
        seconds, memory = waited(text, *files, repeats=repeats)
        report(f"{what}, {seconds:.1f} s, times the paper's", seconds / own, most=most)
        report("memory, MB", memory, most=1000)
    directivity = synth.synthesize(hybrid).as_built.couplings[0].directivity_db
    report("the hybrid's nominal directivity, dB", directivity, least=30)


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


def _on_one_core(seed: int) -> Run:
    with command_for(json.dumps(of_every_kind(seed))) as words:
        return run(*words, one_core=True)


def kinds(seeds: range) -> None:
    """The command on seeded specs of every kind, each on one core. A spec that is refused is left out of the median."""
    runs = {}
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for seed, ended in zip(seeds, pool.map(_on_one_core, seeds), strict=True):
            runs[seed], status = ended, f", exit status {ended.status}" if ended.status else ""
            print(f"  {seed}, {kind_of(seed)}: {ended.seconds:.1f} s, {ended.memory:.0f} MB{status}", flush=True)
    median = np.median([ended.seconds for ended in runs.values() if not ended.status])
    slowest, largest = max(runs, key=lambda seed: runs[seed].seconds), max(runs, key=lambda seed: runs[seed].memory)
    print(f"  the median is {median:.1f} s; {sum(ended.status == 1 for ended in runs.values())} are refused")
    report("specs that end in any other error", sum(ended.status not in (0, 1) for ended in runs.values()), most=0)
    report(f"the slowest (seed {slowest}), times the median", runs[slowest].seconds / median, most=6)
    report("specs over six times the median", sum(ended.seconds > 6 * median for ended in runs.values()), most=0)
    report(f"the most memory (seed {largest}), MB", runs[largest].memory, most=1000)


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


def expected_time() -> None:
    """A design with its expected figures and its yield, against the design alone."""
    shortest = "band: 2.2-2.6 GHz\ncoupling: 20 dB\nsubstrate: RO4350B\n"
    texts = {"three lines": shortest, **{name: example(name) for name in ("pcs-dual", "pcs-sma", "pooled", "swr-2m")}}
    for name, text in (texts | {"three lines, on field": f"{shortest}model: field"}).items():
        alone = timed(lambda t=text: synth.synthesize(t), repeats=2)
        both = timed(lambda t=text: synth.synthesize(t).expected, repeats=2)
        report(f"{name}: added, as a share of the design's {alone:.2f} s", both / alone - 1, most=0.5)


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
