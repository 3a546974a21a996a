"""Fit the 3D solver's estimate of its memory to measured peaks. For Linux.

    python -m scripts.fit_memory [--models N]

Each model is solved in a fresh process. The estimate is meant to err on the high side, so the refit is the lowest
estimate that no peak exceeds. It has no reserve for other models, machines or numbers of threads.
"""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.optimize import linprog

from synth.core.constants import Real
from synth.solvers.volume import memory
from synth.solvers.volume.coupler_solver import solve
from synth.spec.reader import load_spec
from synth.synthesis.pipeline import design_coupler

LAYOUTS = Path(__file__).resolve().parents[1] / "layouts"
CONSTANTS = ("_BASE", "_CELL", "_FILL", "_VECTORS")


class Model(NamedTuple):
    """An example, untuned, and how it is solved."""

    example: str
    accuracy: str
    frequencies: int


MODELS = (
    Model("sample-75", "coarse", 1),
    Model("pcs-dual", "coarse", 3),
    Model("pcs-bondply", "coarse", 1),
    Model("wideband", "coarse", 9),
    Model("hybrid", "coarse", 3),
    Model("pcs-dual", "medium", 1),
    Model("pcs-dual", "medium", 3),
    Model("pcs-bondply", "medium", 3),
    Model("wideband", "medium", 3),
)


def solve_here(model: Model) -> tuple[float, Real]:
    """This process's peak in bytes once it has solved the model, and what each constant multiplies in the estimate."""
    design = design_coupler(load_spec(LAYOUTS / f"{model.example}.yaml").replace(model="field"))
    frequencies = np.linspace(*design.spec.band, model.frequencies)
    with mock.patch.object(memory, "estimate", wraps=memory.estimate) as asked:
        solve(design.layout, design.spec.stack, frequencies, model.accuracy, threads=1)
    terms = []
    for name in CONSTANTS:
        with mock.patch.multiple(memory, **{other: float(other == name) for other in CONSTANTS}):
            terms.append(memory.estimate(*asked.call_args.args))
    # Unlike getrusage, this does not count the peak of the process that started this one.
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return 1024 * float(kilobytes), np.array(terms)


def measure(model: Model) -> tuple[float, Real]:
    """`solve_here`, in a fresh process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(solve_here, model).result()


def in_code() -> Real:
    return np.array([getattr(memory, name) for name in CONSTANTS], dtype=float)


def fit(peaks: Real, terms: Real) -> Real:
    """The constants with the least mean ratio of estimate to peak, and no ratio under one."""
    ratios = terms / peaks[:, None]
    scale = np.where(ratios.any(axis=0), ratios.max(axis=0), 1.0)
    return linprog((ratios / scale).sum(axis=0), A_ub=-ratios / scale, b_ub=-np.ones(len(peaks))).x / scale


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--models", type=int, choices=range(1, len(MODELS) + 1), default=len(MODELS))
    models = MODELS[: parser.parse_args().models]
    peaks, terms = map(np.array, zip(*map(measure, models), strict=True))
    both = {"code": in_code(), "refit": fit(peaks, terms)}
    print("example      accuracy  frequencies  peak MB  code MB  refit MB")
    for model, *sizes in zip(models, peaks, *(terms @ values for values in both.values()), strict=True):
        print("{:12} {:9} {:11} {:8.0f} {:8.0f} {:9.0f}".format(*model, *(size / 1e6 for size in sizes)))
    for name, values in both.items():
        ratios = terms @ values / peaks
        print(
            f"{name}: {', '.join(f'{key} = {value:.3g}' for key, value in zip(CONSTANTS, values, strict=True))} give "
            f"{ratios.min():.2f} to {ratios.max():.2f} times the peak, and {ratios.mean():.2f} on average"
        )


if __name__ == "__main__":
    main()
