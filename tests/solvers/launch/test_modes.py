"""The launch solver's pieces against exact results."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jv, jvp, yv, yvp

from synth.catalog.stack import Dielectric
from synth.geometry.via import Via
from synth.solvers.launch.cavities import two_port
from synth.solvers.launch.exterior import capacitances
from synth.solvers.launch.grid import Grid
from synth.solvers.launch.harmonics import Annulus, CoaxialModes, ExteriorHarmonics
from synth.solvers.launch.modes import Modes, opening_fields, weighted_product


def coaxial(inner, outer, rings, rays):
    points = np.geomspace(inner, outer, rings)[:, None] * np.exp(1j * np.linspace(0, math.pi, rays))
    metal = np.zeros(points.shape, dtype=bool)
    metal[[0, -1]] = True
    return Grid(np.stack([points.real, points.imag], axis=-1), metal, rings)


def test_a_coaxial_line_has_its_exact_cutoffs_at_fourth_order():
    a, b = 0.635, 2.05
    te11 = brentq(lambda k: jvp(1, k * a) * yvp(1, k * b) - jvp(1, k * b) * yvp(1, k * a), 0.5, 1.0)
    tm01 = brentq(lambda k: jv(0, k * a) * yv(0, k * b) - jv(0, k * b) * yv(0, k * a), 2.0, 2.4)
    errors = []
    for count in (7, 13):
        modes = Modes.of(coaxial(a, b, count, count))
        assert (modes.cutoffs == 0).sum() == 1
        found = [math.sqrt(modes.cutoffs[own & (modes.cutoffs > 0)].min()) for own in (~modes.electric, modes.electric)]
        errors.append(np.abs(np.divide(found, (te11, tm01)) - 1))
    assert errors[1].max() < 1e-3 and (errors[0] > 3.5 * errors[1]).all()


@pytest.mark.parametrize(("order", "te", "tm"), [(1, (0.5, 1.0), (2.0, 2.8)), (3, (1.8, 2.3), (2.9, 3.6))])
def test_each_order_of_a_coaxial_space_has_its_exact_cutoffs(order, te, tm):
    a, b = 0.635, 2.05
    te = brentq(lambda k: jvp(order, k * a) * yvp(order, k * b) - jvp(order, k * b) * yvp(order, k * a), *te)
    tm = brentq(lambda k: jv(order, k * a) * yv(order, k * b) - jv(order, k * b) * yv(order, k * a), *tm)
    modes = CoaxialModes.of(np.geomspace(a, b, 25))
    lowest = [math.sqrt(modes.cutoffs[order - 1, own].min()) for own in (~modes.electric, modes.electric)]
    assert lowest == pytest.approx([te, tm], rel=1e-3)


@pytest.mark.parametrize("k", [0.01, 0.3])
def test_the_harmonics_beyond_an_opening_are_those_of_a_whole_grid_with_many_rays(k):
    grid, line = coaxial(0.6, 2.0, 7, 49), Annulus(0.6, 2.0, 1.0, 2.1)
    modes = Modes.of(grid)
    fields = modes.project(opening_fields(grid, 0, 6, 4))[6:]
    wanted = weighted_product(fields, modes.through((Dielectric(1.0, 2.1, 2.1),), k).lower, fields)
    scale = np.sqrt(np.abs(np.outer(np.diag(wanted), np.diag(wanted))))
    assert np.abs((ExteriorHarmonics(grid, (0, 6), 4, [line]).susceptances(k) - wanted) / scale).max() < 0.02


def test_the_modes_are_orthonormal_and_complete():
    modes = Modes.of(coaxial(0.5, 3.0, 8, 9))
    assert modes.fields.T @ modes.weights @ modes.fields == pytest.approx(np.eye(len(modes.cutoffs)), abs=1e-8)
    assert len(modes.cutoffs) == np.count_nonzero(np.abs(modes.fields).max(axis=1)) == 7 * 9 + 6 * 8


@pytest.mark.parametrize(("count", "drill"), [(4, 0.3), (6, 0.4), (12, 0.3)])
def test_a_ring_of_vias_has_the_capacitance_of_a_wire_cage(count, drill):
    """n thin wires on a circle of radius R act as a tube of R·(R/na)^(1/n).

    The little flux that passes between them ends on the wall, at 100·R.
    """
    inner, radius = 0.3, 3.0
    turns = (np.arange(count) + 0.5) * math.tau / count
    vias = [Via(radius * math.cos(turn), radius * math.sin(turn), drill) for turn in turns]
    grid = coaxial(inner, 300.0, 36, 13)
    modes = Modes.of(grid, vias)
    tem = modes.fields[:, modes.cutoffs == 0]
    # The flux out of the barrel, for each TEM field; their squares sum to the half barrel's capacitance.
    flux = (modes.weights @ tem)[grid.radial[0]].sum(axis=0)
    to_cage = math.log(radius / inner) + 1 / (count / math.log(radius / (count * drill / 2)) + 1 / math.log(100))
    assert 2 * flux @ flux == pytest.approx(math.tau / to_cage, rel=0.006)


def test_layers_cascade_as_their_chain_matrices_do():
    layers, k = (Dielectric(0.7, 4.4, 4.9, 0.02), Dielectric(1.3, 2.2, 2.2, 0.001)), 0.1
    found = two_port(layers, np.array([0.0, 3.0, 3.0]), np.array([True, True, False]), k, lossy=True)
    for mode, (cutoff, electric) in enumerate([(0.0, True), (3.0, True), (3.0, False)]):
        chain = np.eye(2)
        for layer in layers:
            across = layer.er_in_plane * (1 - 1j * layer.loss_tangent)
            series = 1j * k + electric * cutoff / (1j * k * layer.er * (1 - 1j * layer.loss_tangent))
            shunt = 1j * k * across + (not electric) * cutoff / (1j * k)
            turn, wave = np.sqrt(series * shunt) * layer.thickness, np.sqrt(series * shunt) / shunt
            chain = chain @ [[np.cosh(turn), wave * np.sinh(turn)], [np.sinh(turn) / wave, np.cosh(turn)]]
        wanted = np.array([chain[1, 1], -1, chain[0, 0]]) / chain[0, 1]
        assert [1j * each[mode] for each in found] == pytest.approx(wanted)


def test_an_opening_into_its_own_coaxial_line_has_that_lines_capacitance():
    radii, line = np.geomspace(0.6, 2.0, 9), Annulus(0.6, 2.0, 3.0, 2.1)
    matrix, shares = capacitances(radii, [line], 0.05), np.full(8, 1 / 8)
    assert shares @ matrix @ shares == pytest.approx(math.tau * 2.1 * 3.0 / math.log(2.0 / 0.6), rel=1e-9)
    assert 1 / np.linalg.inv(matrix).sum() == pytest.approx(line.capacitance, rel=1e-9)  # no other field has less


def test_a_narrow_slot_into_a_parallel_plate_line_has_its_exact_capacitance():
    """A thin, wide annulus is a parallel-plate step, whose excess is known by conformal mapping (Marcuvitz, 5.26)."""
    radius, share = 2000.0, 0.25
    radii = radius + share * (1 - np.cos(np.linspace(0, math.pi, 41))) / 2
    near, wide = Annulus(radius, radius + share, 1.0), Annulus(radius, radius + 1.0, 3.0)
    whole = 1 / np.linalg.inv(capacitances(radii, [near, wide], 0.002)).sum()
    excess = (whole - near.capacitance - wide.capacitance) / (math.tau * radius)
    exact = (
        (share**2 + 1) / share * math.log((1 + share) / (1 - share)) - 2 * math.log(4 * share / (1 - share**2))
    ) / math.pi
    assert excess == pytest.approx(exact, rel=0.02)
