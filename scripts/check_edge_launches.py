"""Compares the model of an edge launch with the 3D solver, on the boards that are named or else on all.

Each takes a few minutes and up to 5 GB. tests/solvers/launch/test_edge.py holds what it prints.
"""

import sys

import numpy as np

from synth.solvers.volume.launch_solver import launch_scattering
from tests.solvers.launch.edge_cases import CASES, frequencies_of, launch_of, modelled


def main() -> None:
    for name in sys.argv[1:] or CASES:
        sizing, shape = launch_of(name)
        solved = launch_scattering(sizing.stack, shape, frequencies_of(sizing), sizing.buildup, 1, "medium")
        difference = np.abs(solved - modelled(sizing, shape))[:, 0, 0]
        print(f"{name}: S11 {solved[:, 0, 0].round(4).tolist()}, off by {difference.round(4).tolist()}")
        print(f"  S21 at {np.angle(solved[:, 1, 0], deg=True).round(2).tolist()} degrees", flush=True)


if __name__ == "__main__":
    main()
