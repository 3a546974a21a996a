"""Print how far another solver's Touchstone files are from a spec's prediction, at their frequencies in its band.

compare_solver.py SPEC FILE...
"""

import sys

import numpy as np
import skrf
from scipy.interpolate import CubicSpline

from synth.app.run import design_spec
from synth.solvers.figures import Roles, decibels
from synth.spec.reader import load_spec
from synth.synthesis.pipeline import quietly


def main(spec: str, *paths: str) -> None:
    prediction = design_spec(load_spec(spec), quietly).design.prediction
    roles, predicted = Roles.of(prediction.circuit.ports), CubicSpline(prediction.lossy.frequencies, prediction.lossy.s)
    for path in paths:
        network = skrf.Network(path)
        for frequency, theirs in zip(network.f, network.s, strict=True):
            both = np.array([theirs, predicted(frequency)])
            coupling, loss = roles.coupling(both)[:, 0], decibels(both[:, roles.through, roles.input])
            print(
                f"{path}, {frequency / 1e9:g} GHz: coupling {coupling[0]:.3f} dB against {coupling[1]:.3f}, "
                f"insertion loss {loss[0]:.3f} dB against {loss[1]:.3f}, "
                f"leak differs by {abs(np.subtract(*roles.leak(both))).max():.4f}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
