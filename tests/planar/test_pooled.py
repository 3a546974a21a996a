"""An off-centre strip between unlike layers, against the 3D solver."""

from dataclasses import replace

import numpy as np

from synth.design.pipeline import synthesize
from synth.simulation.deviation import Deviation
from synth.spec.reader import parse_spec
from synth.study.perturbed import PerturbedBoards

SPEC = """
band: [2.4 GHz, 2.5 GHz]
coupling: 20 dB
substrate: {stackup: JLC04161H-7628}
dimensions: {W1: 0.263584, S1: 0.359804, W2: 0.262585, P: 15.8803, N2: 0.259565, M1: 0.273167,
             F1: 0.385803, N1: 0.289304, VX1: -0.229775, VY1: 0.481044, VD1: 0.3}
"""
# S21, S31 and S41 at 2.45 GHz, by `--verify` at `normal` accuracy, which reads about 0.01 dB too tight.
THROUGH, COUPLED, ISOLATED = -0.424520 + 0.899862j, -0.097777 + 0.021687j, -0.000007 + 0.000008j


def test_the_planar_model_gives_the_3d_waves():
    network = synthesize(parse_spec(SPEC), "planar").lossless
    _, through, coupled, isolated = network.s[np.abs(network.frequencies - 2.45e9).argmin(), :, 0]
    assert abs(20 * np.log10(abs(coupled / COUPLED))) < 0.02
    assert abs(isolated - ISOLATED) < 0.001 * abs(COUPLED)
    assert np.abs(np.angle([through / THROUGH, coupled / COUPLED], deg=True)).max() < 0.05


def test_a_fabs_errors_may_be_numpys_numbers():
    """A comparison of those gives NumPy's own booleans, which do not repeat a list as Python's do."""
    design = synthesize(parse_spec(SPEC), "planar")
    made = [
        replace(design.circuit, deviation=Deviation(er=kind(0.1), thickness=kind(0.05))) for kind in (np.float64, float)
    ]
    first, second = (PerturbedBoards.over_band(design).solve(board) for board in made)
    assert np.array_equal(first, second)
