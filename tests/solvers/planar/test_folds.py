"""Folded and crossed lines, against the 3D solver."""

import numpy as np
import pytest

from synth.solvers.volume.coupler_model import coupler_model
from synth.spec.reader import parse_spec
from synth.synthesis.pipeline import design_coupler

# Its legs are only 0.6 mm apart, so that the coupling between them is as strong as that of the lines themselves.
FOLDED = """
band: 1 GHz
substrate: {er: 3.5, ground_spacing: 1.5 mm, copper: 18 um, bond: none}
layout: {launch: none}
dimensions: {W1: 0.8, S1: 0.6, W2: 0.8, S2: 0.9, W3: 0.8, P: 26, FD: 8, FR: 0, FP: 4.5, FW: 13.5, FM: 1.4,
             FN1: 0.1, FN2: 0.1, FN3: 0.1}
"""
CROSSED = """
band: 2 GHz
crossover: true
layout: {launch: none}
substrate:
  copper: 18 um
  bond: none
  layers: [{er: 3, thickness: 0.76}, signal down, {er: 3, thickness: 0.13}, signal, {er: 3, thickness: 0.76}]
dimensions: {W1: 0.6, S1: 0.2, W2: 0.6, P: 22, DF1: 1}
"""
# The waves from the input, by the 3D solver: at `normal` accuracy for the fold, and at `medium` for the crossing.
FOLDED_WAVES = [0.063161 - 0.044085j, 0.001597 + 0.000293j, 0.03187 - 0.023069j]
FOLDED_WAVES += [0.010221 - 0.007446j, -0.618427 - 0.78094j, 0.005047 - 0.003534j]
CROSSED_WAVES = [-0.035008 + 0.046874j, -0.357455 - 0.618832j, 0.572787 - 0.393029j, -0.00998 - 0.056519j]


def test_a_tight_fold_has_the_3d_waves():
    """Straight, its first line would couple 1.1 dB more and leak under 0.001. The corners' coupling is left out."""
    waves = design_coupler(parse_spec(FOLDED)).coupler_alone.lossless.s[0, :, 1]
    assert np.abs(20 * np.log10(np.abs(waves / FOLDED_WAVES)))[[0, 2, 4]].max() < 0.04
    assert waves == pytest.approx(FOLDED_WAVES, abs=0.0025)


def test_crossed_lines_have_the_3d_waves():
    assert design_coupler(parse_spec(CROSSED)).coupler_alone.lossless.s[0, :, 0] == pytest.approx(
        CROSSED_WAVES, abs=4e-4
    )


def test_the_3d_model_gives_a_port_beside_a_fold_a_face_of_its_own():
    design = design_coupler(parse_spec(FOLDED + "model: field"))
    model = coupler_model(design.layout, design.circuit.stack, 3.0, 8, None)
    for port, terminal in zip(design.layout.ports, model.terminals, strict=True):
        face = terminal.face.shape & model.domain.buffer(1e-6)
        others = [trace.polygon for line, trace in enumerate(design.layout.traces) if line != port.line]
        assert model.domain.boundary.buffer(1e-5).covers(face) and face.length > port.width + 2
        assert min(face.distance(each) for each in others) > 1
    assert all(model.domain.buffer(1e-5).covers(trace.polygon) for trace in design.layout.traces)
