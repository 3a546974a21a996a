import numpy as np
import pytest
import skrf
from skrf.media import DistributedCircuit

from synth.core.constants import C0, MU0
from synth.core.network import renormalised
from synth.solvers.lines import Lines, Loss, cascade

FREQUENCIES = np.linspace(0.3e9, 5e9, 12)


def pair(even, odd, even_speed=C0, odd_speed=C0):
    modes = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    z, v = np.array([even, odd]), np.array([even_speed, odd_speed])
    return Lines(modes @ np.diag(z / v) @ modes, modes @ np.diag(1 / (z * v)) @ modes)


def test_a_matched_pair_is_the_textbook_coupler():
    k, theta = 0.3, 2 * np.pi * FREQUENCIES / C0 * 30
    ratio = np.sqrt((1 + k) / (1 - k))
    s = pair(50 * ratio, 50 / ratio).scattering(30, FREQUENCIES, [50, 50])
    below = np.sqrt(1 - k * k) * np.cos(theta) + 1j * np.sin(theta)
    assert s[:, 1, 0] == pytest.approx(1j * k * np.sin(theta) / below)
    assert s[:, 2, 0] == pytest.approx(np.sqrt(1 - k * k) / below)
    assert np.abs(s[:, [0, 3], 0]).max() < 1e-12


def test_modes_of_unequal_speed_couple_forward():
    s = pair(50, 50, C0, 0.98 * C0).scattering(30, FREQUENCIES, [50, 50])
    assert np.abs(s[:, 3, 0]) == pytest.approx(np.sin(np.pi * FREQUENCIES / C0 * 30 * (1 / 0.98 - 1)))


def test_lossy_lines_in_cascade_agree_with_scikit_rf():
    ours, theirs = [], []
    for z, length in ((35, 20), (80, 7), (50, -3)):
        inductance, capacitance = z / C0, 1 / (z * C0)
        loss = Loss(np.array([[0.01 * capacitance]]), np.array([[0.4]]), np.zeros(1), 5.8e4, 0.0)
        ours.append((Lines(np.array([[inductance]]), np.array([[capacitance]]), loss), length))
        omega = 2 * np.pi * FREQUENCIES
        skin = 0.4 * np.sqrt(omega * MU0 / 2 / 5.8e4)
        medium = DistributedCircuit(
            skrf.Frequency.from_f(FREQUENCIES, unit="Hz"), z0_port=50,
            C=capacitance, L=inductance + skin / omega, R=skin, G=0.01 * omega * capacitance,
        )  # fmt: skip
        theirs.append(medium.line(length, "m"))
    s, expected = cascade(ours, FREQUENCIES, [50]), skrf.network.cascade_list(theirs)
    assert s == pytest.approx(expected.s, abs=1e-8)
    expected.renormalize([30, 75])
    assert renormalised(s, [50, 50], [30, 75]) == pytest.approx(expected.s, abs=1e-8)


@pytest.mark.parametrize("roughness", [0.0, 2e-3])
def test_direct_current_is_the_floor_of_the_resistance(roughness):
    loss = Loss(np.zeros((1, 1)), np.ones((1, 1)), np.array([1e-4]), 5.8e4, roughness)
    assert loss.series(np.array([1.0])).real.item() == pytest.approx(1e-4, rel=1e-3)
