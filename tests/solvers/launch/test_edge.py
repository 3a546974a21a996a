"""The model of an edge launch, against finite elements and closed forms."""

import math
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.special import ellipk

from synth.catalog.stack import Dielectric
from synth.core.constants import C0, ETA0
from synth.core.network import chain_to_scattering
from synth.geometry.track import Track
from synth.solvers.launch.cavities import Column
from synth.solvers.launch.plan import Errors
from synth.solvers.launch.response import LaunchResponse
from synth.solvers.launch.top_line import track_line, track_resistance
from synth.solvers.volume.accuracy import LAUNCH_LEVELS
from synth.solvers.volume.launch_solver import launch_scattering
from tests.solvers.launch.edge_cases import frequencies_of, launch_of, modelled, without_connector

# By scripts/check_edge_launches.py, at a third of the top frequency, two thirds and all of it: S11, the phase of S21 in
# degrees, and by how much the model's S11 may differ.
IN_3D = {
    "thick": ([-0.0004 - 0.001j, -0.0016 - 0.002j, -0.004 - 0.0023j], [-11.01, -22.03, -33.08], [0.003, 0.004, 0.005]),
    "pooled": ([0.0017 + 0.0037j, -0.0002 + 0.005j, 0.001 + 0.0123j], [-37.47, -75.1, -113.05], [0.004, 0.008, 0.009]),
    "buried": ([0.0175 + 0.007j, 0.0068 + 0.0012j, 0.0412 + 0.0062j], [-50.91, -102.02, -153.55], [0.01, 0.021, 0.028]),
    "thin": (
        [-0.0027 + 0.0035j, -0.0074 + 0.0158j, -0.0785 - 0.0051j],
        [-63.82, -128.23, 165.75],
        [0.01, 0.006, 0.041],
    ),
}


@pytest.mark.parametrize("name", IN_3D)
def test_an_edge_launch_agrees_with_finite_elements(name):
    reflection, phase, most = IN_3D[name]
    sizing, shape = launch_of(name)
    s = modelled(sizing, shape)
    assert (np.abs(s[:, 0, 0] - reflection) < most).all()
    assert np.angle(s[:, 1, 0] * np.exp(-1j * np.radians(phase)), deg=True) == pytest.approx(
        [0, 0, 0], abs=sizing.top / 3.5e9
    )
    assert np.abs(s[:, 0, 0]) ** 2 + np.abs(s[:, 1, 0]) ** 2 == pytest.approx([1, 1, 1], abs=1e-6)


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("ngsolve"), reason="NGSolve is not installed")
def test_the_3d_solver_takes_an_edge_launch():
    sizing, shape = launch_of("thin")
    rough = replace(LAUNCH_LEVELS["coarse"], layers=1, round=8, sides=4)
    solved = launch_scattering(sizing.stack, shape, frequencies_of(sizing)[:1], sizing.buildup, 1, rough)
    assert solved[0] == pytest.approx(modelled(sizing, shape)[0], abs=0.03)


def over_ground(er, height, copper, loss_tangent=0.0):
    return Column(((Dielectric(height, er, er, loss_tangent),),), (copper, copper), 0, 1, copper)


@pytest.mark.parametrize(("er", "height", "width", "gap"), [(2.2, 1.0, 1.5, 0.2), (4.4, 1.5, 0.9, 0.2)])
def test_a_thin_track_has_the_impedance_of_conformal_mapping(er, height, width, gap):
    """The conductor-backed coplanar line, whose slots are taken as magnetic walls."""
    above = width / (width + 2 * gap)
    below = math.tanh(math.pi * width / (4 * height)) / math.tanh(math.pi * (width + 2 * gap) / (4 * height))
    upper, lower = (ellipk(k**2) / ellipk(1 - k**2) for k in (above, below))
    effective = (upper + er * lower) / (upper + lower)
    line = track_line(over_ground(er, height, 0.0), Track(width, gap, 9.0, 9.0, 0.0))
    assert line.impedance == pytest.approx(ETA0 / (2 * math.sqrt(effective) * (upper + lower)), rel=0.015)
    assert line.inductance.sum() * line.capacitance.sum() * C0**2 == pytest.approx(effective, rel=0.015)


def test_a_very_wide_track_loses_as_two_plates_do():
    stack, track = launch_of("thin")[0].stack, Track(20.0, 2.0, 14.0, 14.0, 0.0)
    column = over_ground(4.0, 0.1, 0.035, loss_tangent=0.02)
    surface = math.sqrt(math.pi * 1e10 * 4e-7 * math.pi / stack.conductivity)
    resistance = track_resistance(replace(stack, roughness=0.0), column, track, np.array([1e10]))[0].real
    assert resistance == pytest.approx(2 * surface / track.width, rel=0.05)
    line = track_line(column, track)
    assert line.leakage.sum() / line.capacitance.sum() == pytest.approx(0.02, rel=0.02)


def test_etching_acts_as_it_does_on_copper_that_is_drawn_so():
    sizing, shape = launch_of("thick")
    etch, track, pad = 0.04, shape.track, shape.pin_pad
    narrower = {name: getattr(shape, name) - etch for name in ("pad", "line_pad", "far_pad")}
    wider = {name: getattr(shape, name) + etch for name in ("antipad", "far_antipad")}
    track = replace(track, width=track.width - etch, gap=track.gap + etch)
    pad = replace(pad, width=pad.width - etch, opening=pad.opening + etch)
    drawn = replace(shape, track=track, pin_pad=pad, **narrower, **wider)
    nominal = modelled(sizing, shape)[-1, 0, 0]
    change = modelled(sizing, shape, errors=Errors(etch=etch))[-1, 0, 0] - nominal
    assert abs(change) > 0.008
    assert change == pytest.approx(modelled(sizing, drawn)[-1, 0, 0] - nominal, rel=0.15)


def test_a_via_to_a_track_is_a_lumped_circuit_at_a_low_frequency():
    """Solved for a band at 10 MHz, it has the inductance and the capacitance that it has for one at 2 GHz."""
    sizing, shape = launch_of("thick")
    low, high = (
        LaunchResponse(sizing.buildup, without_connector(shape), top).chain(np.array([1e7]), False)
        for top in (1e7, 2e9)
    )
    assert (low - np.eye(2))[0, [0, 1], [1, 0]] == pytest.approx((high - np.eye(2))[0, [0, 1], [1, 0]], rel=0.02)
    assert abs(chain_to_scattering(low, 50.0)[0, 0, 0]) < 1e-3
