"""The 3D solver against answers that are known from elsewhere."""

from dataclasses import replace

import numpy as np
import pytest

from synth.catalog.stack import Dielectric, Stack
from synth.core.errors import BuildError
from synth.geometry.via import Via
from synth.solvers.volume import memory
from synth.solvers.volume.accuracy import LEVELS
from synth.solvers.volume.coupler_solver import solve, solve_in_full
from tests.references import CASE_A, CASE_B, FREQUENCY, STACK, thin_line_impedance
from tests.solvers.volume.lines import bonded, matched_section, straight

pytest.importorskip("ngsolve", reason='the 3D check needs `pip install ".[verify]"`')

C0 = 299_792_458e3


def db(waves):
    return -20 * np.log10(np.abs(waves))


def dual(s):
    """Both couplings and both directivities, with the paper's port numbers."""
    return db(s[[0, 2], 1]), db(s[[3, 5], 1] / s[[0, 2], 1])


def line(impedance, angle, ends):
    """S11 and S21 of an ideal line between two resistances, from its chain matrix."""
    a, b, c = np.cos(angle), 1j * impedance * np.sin(angle), 1j * np.sin(angle) / impedance
    first, second = ends
    total = a * second + b + c * first * second + a * first
    return (a * second + b - c * first * second - a * first) / total, 2 * np.sqrt(first * second) / total


def quarter_wave(stack, length):
    return C0 / (4 * length * np.sqrt(stack.er))


def test_case_a_on_the_coarse_mesh(capfd):
    s = solve(CASE_A, STACK, [FREQUENCY], "coarse", threads=1).s[0]
    coupling, directivity = dual(s)
    assert coupling == pytest.approx([20.23, 30.22], abs=0.15)
    assert directivity == pytest.approx([18.1, 18.3], abs=0.15)
    assert db(s[1, 1]) == pytest.approx(36, abs=1)
    assert np.abs(s - s.T).max() < 1e-7
    assert np.abs(s.conj().T @ s - np.eye(6)).max() < 1e-7
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_case_a_at_the_default_accuracy():
    coupling, directivity = dual(solve(CASE_A, STACK, [FREQUENCY], threads=1).s[0])
    assert coupling == pytest.approx([20.23, 30.22], abs=0.02)
    assert directivity == pytest.approx([18.1, 18.3], abs=0.1)


def test_the_vias_of_case_b_give_its_directivity():
    s = solve(CASE_B, STACK, [FREQUENCY], "coarse", threads=1).s[0]
    coupling, directivity = dual(s)
    assert coupling == pytest.approx([19.95, 29.95], abs=0.15)
    assert directivity.min() > 52
    assert db(np.diag(s)).min() > 45


def test_coupling_converges_as_the_layers_at_the_edges_thin():
    # Cohn's exact 139.670 and 105.409 Ω. A knife edge costs an error in proportion to the thinnest cell.
    stack, even, odd = Stack.plain(3, 1), 139.670, 105.409
    pair = straight([(1.5, 0.5), (-0.5, -1.5)], 30, [np.sqrt(even * odd)] * 4)
    errors = []
    for layers in (1, 2, 3):
        level = replace(LEVELS["normal"], layers=layers, ratio=0.25)
        s = solve(pair, stack, [quarter_wave(stack, 30)], level, threads=1).s[0]
        errors.append(abs(db(s[1, 0]) - db((even - odd) / (even + odd))))
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert errors[2] < 0.03


@pytest.mark.parametrize("start", [None, 0.0], ids=["mirrored", "whole"])
def test_a_line_over_a_wide_sweep_has_the_ideal_waves(start):
    frequencies = np.linspace(0.3e9, 4e9, 12)
    ends = (35.0, 35.0) if start is None else (35.0, 75.0)
    network = solve(straight([(2.6, -2.6)], 40, ends, start=start), STACK, frequencies, "medium", threads=1)
    reflected, passed = line(thin_line_impedance(5.2), 2 * np.pi * frequencies * np.sqrt(2.2) * 40 / C0, ends)
    assert network.impedances == ends
    assert np.abs(network.s[:, 0, 0] - reflected).max() < 5e-4
    assert np.abs(network.s[:, 1, 0] - passed).max() < 5e-4


@pytest.mark.parametrize(("accuracy", "least"), [("coarse", 60), ("normal", 72)])
def test_a_matched_line_reflects_far_less_than_the_directivity_to_be_confirmed(accuracy, least):
    layout = straight([(2.6, -2.6)], 27.3, [thin_line_impedance(5.2)] * 2)
    assert db(solve(layout, STACK, [FREQUENCY], accuracy, threads=1).s[0, 0, 0]) > least


@pytest.mark.parametrize(
    ("stack", "width", "impedance"),
    [
        (Stack.plain(6.35, 2.2, 0.03556), 5.1577, 50.0),
        (Stack((Dielectric(0.13 + 0.0152 + 1.078, 4.5, 4.5),), (0.13,), 0.0152), 0.16, 50.25),
    ],
    ids=["thick", "off-centre"],
)
def test_a_line_of_real_copper_has_its_known_impedance(stack, width, impedance):
    s = solve(straight([(width / 2, -width / 2)], 25), stack, [quarter_wave(stack, 25)], threads=1).s[0]
    assert 50 * np.sqrt((1 + s[0, 0].real) / (1 - s[0, 0].real)) == pytest.approx(impedance, abs=0.02)


@pytest.mark.parametrize(
    ("stack", "couplings", "directivities"),
    [
        (bonded(0.03556, 1.0), (20.00, 29.96), (36.0, 34.7)),
        (bonded(0.076, 2.94), (19.72, 29.60), (34.2, 33.1)),
        (bonded(0, 1, er_in_plane=2.25), (19.92, 29.87), (36.5, 32.4)),
    ],
    ids=["air", "bondply", "anisotropic"],
)
def test_layered_sections_agree_with_a_cross_section_solver(stack, couplings, directivities):
    coupling, directivity = dual(solve(matched_section(), stack, [FREQUENCY], "medium", threads=1).s[0])
    assert coupling == pytest.approx(couplings, abs=0.04)
    assert directivity == pytest.approx(directivities, abs=0.2)


def test_broadside_strips_have_their_known_coupling():
    even, odd = 169.69, 28.12
    stack = Stack((Dielectric(1, 1, 1),), (0.45, 0.55), 0.0)
    pair = straight([(0.25, -0.25)] * 2, 20, [np.sqrt(even * odd)] * 4, levels=(1, 0))
    s = solve(pair, stack, [quarter_wave(stack, 20)], "medium", threads=1).s[0]
    assert db(s[1, 0]) == pytest.approx(db((even - odd) / (even + odd)), abs=0.01)
    assert np.angle(s[1, 0] / s[2, 0], deg=True) == pytest.approx(90, abs=0.05)
    assert db(s[3, 0]) > 55


def test_the_wall_closes_in_to_keep_a_resonance_out_of_the_band():
    stack = Stack((Dielectric(6.35, 2.2, 2.2),), (2.5,), 0.0)
    layout = straight([(2.5, -2.5)], 20)
    low, high = (solve_in_full(layout, stack, [frequency], "coarse", threads=1) for frequency in (1e9, 4e9))
    assert high.wall < low.wall
    for solution in (low, high):  # the guide between the walls is half a wave wide
        assert solution.resonance == pytest.approx(C0 / (2 * (5 + 2 * solution.wall) * np.sqrt(2.2)), rel=0.03)
    assert high.resonance > 4e9


def test_a_model_too_large_for_the_memory_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 0.3e9)
    monkeypatch.setattr("synth.solvers.volume.coupler_solver.Fields", None)
    with pytest.raises(BuildError, match=r"needs about \d+\.\d GB of memory, and 0\.3 GB is free.\nChoose a lower"):
        solve(CASE_A, STACK, [FREQUENCY], "fine")


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (replace(CASE_A, vias=(Via(0, 2.7, 0.8),)), "shorts a line"),
        (replace(CASE_A, ports=(replace(CASE_A.ports[0], angle=45), *CASE_A.ports[1:])), "does not lie across"),
        (replace(CASE_A, ports=(replace(CASE_A.ports[0], y=20), *CASE_A.ports[1:])), "across the end of its line"),
        (replace(CASE_A, ports=(replace(CASE_A.ports[0], x=0), *CASE_A.ports[1:])), "across the end of its line"),
        (straight([(1, 0), (0, -1)], 10), "touch"),
        (straight([(1, 0)], 10, levels=(1,)), "signal level 2"),
    ],
)
def test_copper_that_cannot_be_modelled_is_refused(layout, message):
    with pytest.raises(BuildError, match=message):
        solve(layout, STACK, [FREQUENCY], "coarse")
