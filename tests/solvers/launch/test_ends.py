"""A launch's response, its match, and the joining of ends to a coupler."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

from synth.core.errors import BuildError
from synth.core.network import chain_to_scattering
from synth.geometry.board import footprint as cage
from synth.solvers.launch.cavities import Column
from synth.solvers.launch.end import attach_two_ports, discontinuity, lead_chain
from synth.solvers.launch.mode_matching import LaunchSolver
from synth.solvers.launch.plan import Errors
from synth.solvers.launch.response import LaunchResponse
from synth.solvers.section.field import line_impedance
from synth.synthesis.launches.matching import match_launch
from tests.solvers.launch.cases import launch_on, sizing_on

# S11 and S21 by 3D finite elements: `launch_solver.launch_scattering` of the same shapes, at these GHz.
IN_3D = {
    ("thick", "flange"): [(1.85, -0.0046 + 0.0111j, 0.9736 - 0.2278j), (3.0, -0.0154 + 0.0196j, 0.9270 - 0.3742j)],
    ("pooled", "through"): [(2.45, 0.0156 - 0.0581j, 0.9909 - 0.1206j), (6.0, 0.0243 - 0.2574j, 0.9033 - 0.3424j)],
    ("pooled", "surface"): [(2.45, 0.0442 + 0.0673j, 0.9897 - 0.1180j), (6.0, 0.2018 + 0.0191j, 0.9316 - 0.3019j)],
    ("pooled", "chips"): [(2.45, 0.0122 - 0.0278j, 0.9851 - 0.1693j), (6.0, 0.0393 - 0.1310j, 0.8970 - 0.4202j)],
}


@pytest.mark.parametrize(("board", "part"), IN_3D)
def test_a_launch_is_within_a_hundredth_of_3d(board, part):
    frequencies, reflected, through = np.array(IN_3D[board, part]).T
    launch = LaunchResponse(sizing_on(board).buildup, launch_on(board, part), 1e9 * frequencies.real.max())
    s = chain_to_scattering(launch.chain(1e9 * frequencies.real, lossy=False), 50.0)
    assert s[:, 0, 0] == pytest.approx(reflected, abs=0.01) and s[:, 1, 0] == pytest.approx(through, abs=0.01)


@pytest.fixture(scope="module")
def pooled():
    return LaunchResponse(sizing_on("pooled").buildup, launch_on("pooled", "through"), 2.5e9)


def test_interpolation_is_as_good_as_solving_from_near_zero_to_far_above_the_band(pooled):
    frequencies = np.array([1e6, 0.4e9, 2.45e9, 3.7e9, 5.5e9])
    fitted, solved = (chain_to_scattering(each.chain(frequencies, True), 50.0) for each in (pooled, pooled.solver))
    assert fitted == pytest.approx(solved, abs=5e-4)
    assert fitted[0] == pytest.approx(np.array([[0, 1], [1, 0]]), abs=1e-3)


def test_it_is_reciprocal_and_loses_only_what_its_dielectric_does(pooled):
    frequencies = np.array([2.45e9])
    s, lossy = (chain_to_scattering(pooled.solver.chain(frequencies, loss), 50.0)[0] for loss in (False, True))
    assert s.conj().T @ s == pytest.approx(np.eye(2), abs=1e-9) and s[0, 1] == pytest.approx(s[1, 0])
    # Loss is a complex er, so it is the slope in er turned by a right angle.
    column = Column.of(pooled.buildup, 0)
    raised = [[replace(x, er=1.02 * x.er, er_in_plane=1.02 * x.er_in_plane) for x in each] for each in column.cavities]
    other = LaunchSolver(column, pooled.shape, 50.0, 3.75e9)
    other.column = replace(column, cavities=tuple(map(tuple, raised)))
    assert lossy - s == pytest.approx(
        -1j * (chain_to_scattering(other.chain(frequencies, False), 50.0)[0] - s), abs=2e-4
    )


def test_errors_add_as_solving_them_together_does(pooled):
    errors, frequencies = Errors(etch=-0.025, er=0.2, thickness=-0.08, drill_size=0.025), np.array([2.45e9])
    together = LaunchSolver(Column.of(pooled.buildup, 0), pooled.shape, 50.0, 3.75e9, errors).chain(frequencies, False)
    nominal, added = (chain_to_scattering(pooled.chain(frequencies, False, each), 50.0) for each in (Errors(), errors))
    assert np.abs(added - nominal).max() > 0.01 and added == pytest.approx(
        chain_to_scattering(together, 50.0), abs=0.003
    )


@pytest.mark.parametrize(("board", "part"), [("pooled", "through"), ("pooled", "chips"), ("thick", "flange")])
def test_matching_leaves_little_reflection_within_the_rules(board, part):
    sizing, start = sizing_on(board), launch_on(board, part)
    found = match_launch(sizing, start, {})
    shape, band = found.launch.shape, np.linspace(2.4e9, 2.5e9, 5)
    whole = found.launch.chain(band, False) @ lead_chain(sizing.stack, shape, 30.0, band)
    assert found.unmatched > 0.015 and np.abs(chain_to_scattering(whole, 50.0)[:, 0, 0]).max() < 0.005
    assert min(np.subtract(shape.antipads, shape.pads[::2])) >= cage.least_gap(sizing) - 1e-4
    assert sizing.rules.min_width <= shape.neck <= cage.widest_step(sizing, shape)
    assert (shape.drill, shape.pad, shape.grounds) == (start.drill, start.pad, start.grounds)


def test_given_sizes_are_kept_and_impossible_ones_refused():
    sizing, start = sizing_on("pooled"), launch_on("pooled", "surface")
    given = {"antipad": 3.3, "far_antipad": 3.0, "line_pad": 0.6}
    shape = match_launch(sizing, start, given).launch.shape
    assert (*shape.antipads, shape.line_pad) == (3.3, 3.0, 0.6)
    with pytest.raises(BuildError, match="smaller than its antipads"):
        match_launch(sizing, start, given | {"antipad": 1.0})


def test_ends_are_joined_as_scikit_rf_joins_them():
    random, frequency = np.random.default_rng(0), skrf.Frequency(1, 2, 3, "GHz")
    inner, *ends = (0.3 * random.normal(size=(3, n, n, 2)) @ [1, 1j] for n in (4, 2, 2, 2, 2))
    network = skrf.Network(frequency=frequency, s=inner)
    for port, end in enumerate(ends):
        network = skrf.network.connect(network, port, skrf.Network(frequency=frequency, s=end), 1)
    assert attach_two_ports(inner, ends) == pytest.approx(network.s)


def test_a_connectors_error_is_lossless():
    s = discontinuity(0.03 - 0.04j)
    assert s.conj().T @ s == pytest.approx(np.eye(2)) and s[0, 0] == 0.03 - 0.04j


@pytest.mark.parametrize("error", [{"etch": 0.02}, {"er": 0.05}, {"thickness": 0.03}, {"drill_size": 0.04}])
def test_each_error_acts_as_it_does_on_the_fine_grid(pooled, error):
    frequencies, column = np.array([2.45e9]), Column.of(pooled.buildup, 0)
    neck = line_impedance(pooled.buildup.stack, pooled.shape.neck)
    solved = LaunchSolver(column, pooled.shape, neck, 3.75e9, Errors(**error)).chain(frequencies, False)
    exact, stated, wanted = (
        chain_to_scattering(chain, 50.0)[0, 0, 0]
        for chain in (pooled.chain(frequencies, False), pooled.chain(frequencies, False, Errors(**error)), solved)
    )
    assert abs(stated - wanted) < 0.05 * abs(wanted - exact) + 3e-5
