"""An off-centre strip between unlike layers, against the 3D solver."""

import numpy as np
import pytest

from synth.solvers.planar import mesh, pieces
from synth.spec.reader import parse_spec
from synth.synthesis.pipeline import design_coupler

SPEC = """
band: [2.4 GHz, 2.5 GHz]
coupling: 20 dB
substrate: {stackup: JLC04161H-7628}
connector: none
layout: {launch: edge}
dimensions: {W1: 0.263584, S1: 0.359804, W2: 0.262585, P: 15.8803, N2: 0.259565, M1: 0.273167,
             F1: 0.385803, N1: 0.289304, VX1: -0.229775, VY1: 0.481044, VD1: 0.3}
"""
# S21, S31 and S41 at 2.45 GHz, by `--verify` at `normal` accuracy, which reads about 0.01 dB too tight.
THROUGH, COUPLED, ISOLATED = -0.424520 + 0.899862j, -0.097777 + 0.021687j, -0.000007 + 0.000008j


def test_the_planar_model_gives_the_3d_waves():
    network = design_coupler(parse_spec(SPEC)).coupler_alone.lossless
    _, through, coupled, isolated = network.s[np.abs(network.frequencies - 2.45e9).argmin(), :, 0]
    assert abs(20 * np.log10(abs(coupled / COUPLED))) < 0.02
    assert abs(isolated - ISOLATED) < 0.001 * abs(COUPLED)
    assert np.abs(np.angle([through / THROUGH, coupled / COUPLED], deg=True)).max() < 0.05


def test_the_mesh_takes_numpys_numbers():
    """A comparison of those gives NumPy's own booleans, which do not repeat a list as Python's do."""
    piece = pieces.cut(design_coupler(parse_spec(SPEC + "model: field")).layout, 0.4, 1.0)[0]
    first, second = (mesh.build(piece, *map(kind, (0.01, 1.3, 58)), mesh.ROUGH) for kind in (np.float64, float))
    assert first.nodes == pytest.approx(second.nodes, abs=1e-12)
