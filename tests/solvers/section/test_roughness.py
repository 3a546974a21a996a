"""Rough copper against two published lines, against causality, and against a field solution of its peaks."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from synth.catalog.stack import Dielectric, Stack
from synth.core.constants import C0, MU0
from synth.geometry.strips import Strip
from synth.solvers.lines import surface_factor
from synth.solvers.section import field

# B. Simonovich's stripline on FR408HR (DesignCon 2017, Fig. 16), as the OpenParEM project read it off his plot, to
# about 4 %. Its sides slope at 60°, so the mean width is taken. Its two foils have Rz 3.05 and 4.45 µm.
RZ = (3.05e-3 + 4.45e-3) / 2
FR408HR = Stack(
    (Dielectric(0.305, 3.65, 3.65, 0.0094), Dielectric(0.301, 3.59, 3.59, 0.0095)),
    signals=(0.305,),
    copper=0.03175,
    roughness=RZ / math.sqrt(12),
)
FR408HR_WIDTH = 0.279 - 0.03175 / math.tan(math.radians(60))
MEASURED = {0.3: 1.78, 1: 4.18, 2: 7.41, 3: 10.1, 5: 15.3, 10: 29.2}  # GHz: dB/m

# Gold and Helmreich's line (IEEE Trans. MTT 65(10), 2017), second hand: about 80 dB/m and 6.3 ns/m at 40 GHz.
GOLD = Stack(
    (Dielectric(0.177, 3.48, 3.48, 0.004), Dielectric(0.177, 3.3, 3.3, 0.004)), (0.162,), 0.015, roughness=0.6e-3
)


def loss_and_delay(stack, width, frequency):
    """In dB/m and ns/m, from the chain matrix of 1 mm of line, whose A is cosh γ."""
    (s11, _), (s21, _) = field.solve(stack, field.lone_strip(width), lossy=True).scattering(
        1, np.array([frequency]), [50]
    )[0]
    gamma = 1e3 * np.arccosh((1 - s11**2 + s21**2) / (2 * s21))
    return 20 / math.log(10) * gamma.real, 1e9 * gamma.imag / (2 * math.pi * frequency)


@pytest.mark.parametrize(("ghz", "measured"), MEASURED.items())
def test_the_loss_of_a_measured_line(ghz, measured):
    assert loss_and_delay(FR408HR, FR408HR_WIDTH, ghz * 1e9)[0] == pytest.approx(measured, rel=0.08)
    stated = field.solve(FR408HR, field.lone_strip(FR408HR_WIDTH), lossy=True).attenuation(ghz * 1e9)
    assert sum(stated) == pytest.approx(measured, rel=0.08)


def test_the_loss_and_delay_of_gold_and_helmreichs_line():
    loss, delay = loss_and_delay(GOLD, 0.16, 40e9)
    assert loss == pytest.approx(80, rel=0.1)
    assert delay == pytest.approx(6.3, abs=0.05)


def test_the_spheres_lose_what_huray_gives():
    radius, depth = 0.2071e-3, np.geomspace(1e-5, 1e-1, 9)
    huray = 1 + 1.5 * 14 * 4 * math.pi / 36 / (1 + depth / radius + depth**2 / (2 * radius**2))
    assert ((1 + 1j) * surface_factor(1e-3, depth)).real == pytest.approx(huray, rel=1e-4)


@pytest.mark.parametrize("frequency", [1e8, 1e10, 1e11])
def test_the_reactance_follows_from_the_resistance_by_kramers_and_kronig(frequency):
    def impedance(ratio):
        depth = 1 / np.sqrt(np.pi * ratio * frequency * MU0 * 5.8e4)
        return complex((1 + 1j) * surface_factor(1e-3, depth) / depth)

    # Bode's form of the relation, over the logarithm of the frequency.
    reactance = quad(lambda u: (impedance(math.exp(u)) - impedance(math.exp(-u))).real / math.sinh(u), 0, 60)[0]
    assert impedance(1).imag == pytest.approx(reactance / math.pi, rel=1e-5)


@pytest.mark.parametrize(("upper", "within"), [(3.5, 0.03), (3.0, 0.06)])
def test_the_peaks_add_what_a_solution_with_grown_copper_does(upper, within):
    def pair(grown):
        layers = (Dielectric(0.5 - grown, 3.5, 3.5, 0.01), Dielectric(0.535 - grown, upper, upper, 0.01))
        strips = (Strip(-0.6 - grown, -0.1 + grown, 0), Strip(0.1 - grown, 0.5 + grown, 0))
        return Stack(layers, (0.5 - 2 * grown,), 0.035 + 2 * grown), strips

    stack, strips = pair(0)
    rough = field.solve(replace(stack, roughness=0.5e-3), strips, lossy=True)
    gained = field.solve(*pair(math.sqrt(3) * 0.5e-3)).capacitance - rough.capacitance
    assert rough.loss.peaks / gained == pytest.approx(np.ones((2, 2)), abs=within)
    assert rough.loss.dielectric / (rough.capacitance + rough.loss.peaks) == pytest.approx(np.full((2, 2), 0.01))


def test_on_the_measured_line_the_peaks_come_near_simonovichs_effective_er():
    lines = field.solve(FR408HR, field.lone_strip(FR408HR_WIDTH), lossy=True)
    assert 1 + (lines.loss.peaks / lines.capacitance).item() == pytest.approx(0.303 / (0.303 - 2 * RZ), abs=0.005)


def test_roughness_leaves_the_lossless_lines_alone():
    rough, smooth = (field.solve(stack, field.lone_strip(0.16)) for stack in (GOLD, replace(GOLD, roughness=0.0)))
    assert (rough.inductance, rough.capacitance) == (smooth.inductance, smooth.capacitance)
    assert math.sqrt(3.3) < C0 * rough.delays.item() < math.sqrt(3.48)
