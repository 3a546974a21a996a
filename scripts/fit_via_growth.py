"""Fit the growth of a via's radius beside thick copper to the 3D solver.

    python -m scripts.fit_via_growth [--accuracy LEVEL] [--boards N]

Each board is a tuned coupler with a via in each wedge. The error is the planar model's leak less the 3D one,
where a leak is the isolated wave over the coupled wave. That ratio drops most of the 3D mesh's bias in the coupling.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from unittest import mock

import numpy as np

from synth.core.constants import Complex
from synth.core.network import Network
from synth.solvers.planar import medium
from synth.solvers.planar import solver as planar
from synth.solvers.planar.medium import VIA_GROWTH
from synth.solvers.planar.mesh import FINE
from synth.solvers.volume import coupler_solver as volume
from synth.solvers.volume.accuracy import DEFAULT, LEVELS
from synth.spec.reader import parse_spec
from synth.synthesis.design import Design
from synth.synthesis.pipeline import design_coupler

BOARDS = (
    "band: 6 GHz\nsubstrate: {er: 2.2, ground_spacing: 1.524, copper: 35 um, bond: none}\n"
    "dimensions: {W1: 1.145, S1: 0.523, W2: 1.149, P: 9.65, N2: 1.039, M1: 1.281, VX1: -0.344, VY1: 0.912, VD1: 0.3}",
    "band: 3 GHz\nsubstrate: {er: 3.55, ground_spacing: 1.524, copper: 70 um, bond: none}\n"
    "dimensions: {W1: 0.707, S1: 0.942, W2: 0.707, P: 13.92, N2: 0.603, M1: 0.783, VX1: 0.132, VY1: 0.959, VD1: 0.3}",
    "band: 2 GHz\nsubstrate: {er: 2.2, ground_spacing: 3.175, copper: 105 um, bond: none}\n"
    "dimensions: {W1: 2.207, S1: 0.635, W2: 2.209, P: 27.41, N2: 1.992, M1: 2.427, VX1: -1.06, VY1: 1.39, VD1: 0.35}",
)


@dataclass(frozen=True)
class Board:
    """A drawn coupler, and its leak in 3D."""

    design: Design
    true: complex


def leak(network: Network) -> complex:
    *_, coupled, isolated = network.s[0, :, 0]
    return complex(isolated / coupled)


def solved(text: str, accuracy: str) -> Board:
    """One of `BOARDS`."""
    design = design_coupler(parse_spec(f"{text}\nmodel: field"))
    return Board(
        design, leak(volume.solve(design.layout, design.spec.stack, [design.spec.centre], accuracy, threads=1))
    )


def errors(growth: float, boards: Sequence[Board]) -> Complex:
    """Of each board's leak, on the mesh whose results are reported."""
    with mock.patch.object(medium, "VIA_GROWTH", growth):
        found = [planar.solve(b.design.layout, b.design.spec.stack, [b.design.spec.centre], FINE) for b in boards]
    return np.array([leak(network) - board.true for network, board in zip(found, boards, strict=True)])


def fit(boards: Sequence[Board]) -> float:
    """By least squares. The growth is so small a part of the radius that the leak is linear in it."""
    at_none, step = errors(0.0, boards), 0.2
    slope = (errors(step, boards) - at_none) / step
    return float(-np.vdot(slope, at_none).real / np.vdot(slope, slope).real)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--accuracy", choices=LEVELS, default=DEFAULT, help="of the 3D solver")
    parser.add_argument("--boards", type=int, choices=range(1, len(BOARDS) + 1), default=len(BOARDS))
    options = parser.parse_args()
    boards = [solved(text, options.accuracy) for text in BOARDS[: options.boards]]
    for name, growth in {"none": 0.0, "code": VIA_GROWTH, "refit": fit(boards)}.items():
        missed = np.abs(errors(growth, boards))
        each = ", ".join(f"{20 * np.log10(value):.1f}" for value in missed)
        print(f"{name}: VIA_GROWTH = {growth:.3f} misses the leak by {np.sqrt(np.mean(missed**2)):.2e} RMS ({each} dB)")
    print("each board alone:", ", ".join(f"{fit([board]):.3f}" for board in boards))


if __name__ == "__main__":
    main()
