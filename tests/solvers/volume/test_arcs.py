"""Concentric lines, whose cascade is exact at low frequencies, against their swept mesh in 3D."""

from dataclasses import replace

import numpy as np
import pytest

from synth.catalog.stack import Dielectric, Stack
from synth.geometry.runs import Run
from synth.geometry.spine import Spine
from synth.geometry.strips import Strip
from synth.solvers.nonuniform import Nonuniform
from synth.solvers.planar.shape_terms import shape_terms
from synth.solvers.section import field
from synth.solvers.volume.accuracy import LEVELS
from synth.solvers.volume.extrude import fill
from synth.solvers.volume.finite_elements import Fields, ngsolve_threads
from synth.solvers.volume.structure import mesh_heights
from synth.solvers.volume.sweep_model import sweep_model, sweep_plan
from synth.solvers.volume.taper_pieces import Sweep

pytest.importorskip("ngsolve", reason='the 3D check needs `pip install ".[verify]"`')

STACK = Stack((Dielectric(3.15, 3.56, 3.56),), (1.575,), 0.0)
EDGES = np.array([3.1, 1.5, 0.8, -0.8])
FREQUENCIES = np.array([0.5e9])


def in_3d(radius):
    points = 1j * radius + 1j * (EDGES - radius) * np.exp(1j * np.linspace(0, np.pi / 2, 7)[:, None] * np.sign(radius))
    sweep, level = Sweep(points[::2], points[1::2] - (points[:-1:2] + points[2::2]) / 2, (0, 0), ()), LEVELS["medium"]
    model = sweep_model(sweep, STACK, 6.3, 0.7)
    model = replace(model, terminals=tuple(replace(port, centre=1j * radius) for port in model.terminals))
    grid = fill(model, sweep_plan(sweep, model, level, 6.3), mesh_heights(model, level))
    with ngsolve_threads(1):
        return Fields(model, grid, level.degree, FREQUENCIES).scattering([50.0] * 4)


@pytest.mark.parametrize("radius", [15.75, -15.75])
def test_a_quarter_circle_leaks_as_its_rings_do(radius):
    spine, strips = Spine(1.0, (Run(abs(radius) * np.pi / 2, 90 * np.sign(radius)),)), [(1.5, 3.1, 0), (-0.8, 0.8, 0)]
    samples = [field.solve(STACK, tuple(Strip(*strip) for strip in strips), False)] * 5
    terms = shape_terms(STACK, spine, np.array([strips] * 5))
    cascade = Nonuniform(spine, samples, terms).scattering(FREQUENCIES, [50.0] * 2)
    # The arc's terms add 5e-4 to this wave, and a straight line's current at the ports would add 5e-5.
    assert in_3d(radius)[0, 2, 1] == pytest.approx(cascade[0, 2, 1], abs=1e-5)
