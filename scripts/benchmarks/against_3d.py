"""The predictions against the 3D solver."""

import time
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec

import numpy as np

from scripts.benchmarks.measuring import report
from scripts.benchmarks.specs import ALONE, PAPER, example
from scripts.launch_samples import in_3d, modelled, seeded_launches, seeded_terminations
from synth.catalog.services import SERVICES
from synth.solvers.figures import Roles, measure
from synth.synthesis.pipeline import quietly
from tests.designs import designed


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
