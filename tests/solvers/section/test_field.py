"""The cross-section solver against exact results, and against numbers from other solvers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ellipk

from synth.catalog.stack import Dielectric, Stack
from synth.geometry.strips import arrange
from synth.solvers.section import field

ETA0 = 376.730313668
PAPER = Stack.plain(6.35, 2.2, 0.03556)


def cohn_exact(w, s):
    """Zoe and Zoo of two thin strips in air, between planes 1 apart (Cohn 1955)."""
    m = (np.tanh(np.pi * w / 2) * np.tanh(np.pi * (w + s) / 2) ** np.array([1, -1])) ** 2
    return ETA0 / 4 * ellipk(1 - m) / ellipk(m)


def modes(matrix):
    return 1 / (matrix[0, 0] + np.array([1, -1]) * matrix[0, 1])


def pair(stack, w, s, levels=(0, 0)):
    return modes(field.solve(stack, arrange([w, w], [s], levels)).admittance)


@pytest.mark.parametrize("w", [0.05, 0.3, 1, 3])
@pytest.mark.parametrize("s", [0.005, 0.1, 1, 2.5])
def test_thin_pairs_match_cohns_exact_result(w, s):
    assert pair(Stack.plain(1, 1), w, s) == pytest.approx(cohn_exact(w, s), rel=1e-5)


def test_a_very_weak_coupling_keeps_its_digits():
    assert -np.diff(pair(Stack.plain(1, 1), 1, 3)) == pytest.approx(-np.diff(cohn_exact(1, 3)), rel=1e-4)


def test_the_thick_three_line_matrix():
    """The paper's printed dimensions; the reference is from a boundary-element solver."""
    expected = np.array(
        [[20.529122, -2.092482, -0.000709], [-2.092482, 20.446432, -0.653659], [-0.000709, -0.653659, 19.397623]]
    )
    found = field.solve(PAPER, arrange([5.2, 5.15, 4.9], [1.95, 4.2])).admittance * 1e3
    assert np.abs(found - expected).max() < 1e-5 * expected.diagonal().min()


@pytest.mark.parametrize("copper", [0, 0.03])
def test_the_error_falls_exponentially_with_the_level(copper):
    """Each level shrinks the smallest element by 0.17 and raises the orders by 0.55: hp theory then gives a factor
    between 2.5 and 1 / 0.17^(4/3) a level, from above, since the method minimises energy."""
    stack, strips = Stack.plain(1, 1, copper), arrange([0.6, 0.6], [0.2])
    exact = cohn_exact(0.6, 0.2) if copper == 0 else ETA0 * modes(field.capacitance(stack, strips, 11))
    levels = np.arange(3, 9)
    errors = np.array([(exact / (ETA0 * modes(field.capacitance(stack, strips, level))) - 1).min() for level in levels])
    assert (errors > 0).all()
    assert 2.5 < np.exp(-np.polyfit(levels, np.log(errors), 1)[0]) < 10.6


def test_a_tight_thick_pair():
    assert pair(Stack.plain(0.435, 4.1, 0.035), 0.15, 0.1) == pytest.approx([60.901, 37.195], abs=2e-3)


def test_broadside():
    stack = Stack((Dielectric(1, 1, 1),), (0.45, 0.55), 0.0)
    found = pair(stack, 0.5, 0, (1, 0))
    assert found[0] == pytest.approx(169.69, rel=1e-4)
    assert found[1] == pytest.approx(28.12, abs=0.005)  # all the digits that the reference has


def test_lone_lines():
    assert field.line_width(PAPER, 50) == pytest.approx(5.1577, abs=1e-4)
    assert field.line_impedance(Stack.plain(1.5748, 4.8, 0.03556), 0.6) == pytest.approx(49.688, rel=2e-3)  # LineCalc
    off_centre = Stack((Dielectric(0.13 + 0.0152 + 1.078, 4.5, 4.5),), (0.13,), 0.0152)
    assert field.line_impedance(off_centre, 0.16) == pytest.approx(50.25, abs=0.05)


def test_loss_against_hfss():
    dielectric, conductor = field.solve(Stack.plain(0.435, 4.1, 0.035, 0.02), field.lone_strip(0.15), True).attenuation(
        1e9
    )
    assert dielectric == pytest.approx(3.685, rel=0.01)
    assert conductor == pytest.approx(3.1, rel=0.1)


def test_two_half_spaces_share_the_field_equally():
    """A thin strip on the interface: er is exactly the mean, and so is the loss tangent weighted by er."""
    stack = Stack((Dielectric(0.5, 2, 2, 0.01), Dielectric(0.5, 6, 6, 0.002)), (0.5,), 0.0)
    lines = field.solve(stack, arrange([0.6, 0.6], [0.2]), True)
    assert modes(lines.admittance) == pytest.approx(cohn_exact(0.6, 0.2) / 2, rel=1e-5)
    assert lines.loss.dielectric / lines.capacitance == pytest.approx(np.full((2, 2), 0.004), rel=1e-4)


def test_anisotropy_is_a_stretch():
    stack = Stack((Dielectric(1, 2, 4.5),), (0.5,), 0.0)
    found = modes(field.capacitance(stack, arrange([0.6, 0.6], [0.2])))
    assert ETA0 * found == pytest.approx(cohn_exact(0.6 / 1.5, 0.2 / 1.5) / 3, rel=1e-5)


CORE = Dielectric(3.175, 2.2, 2.2)


@pytest.mark.parametrize(
    ("layers", "couplings", "directivities"),
    [
        ((CORE, Dielectric(0.03556, 1, 1), CORE), (20.00, 29.96), (36.0, 34.7)),
        ((CORE, Dielectric(0.038, 2.28, 2.28), CORE), (19.91, 29.85), (48.5, 44.2)),
        ((CORE, Dielectric(0.076, 2.94, 2.94), CORE), (19.72, 29.60), (34.2, 33.1)),
        ((replace(CORE, er_in_plane=2.25),) * 2, (19.92, 29.87), (36.5, 32.4)),
    ],
)
def test_real_stacks(layers, couplings, directivities):
    """Three matched lines for the plain stack, built on others; the references are from a finite-element solver."""
    lines = field.solve(Stack(layers, (3.175,), 0.03556), arrange([5.0413, 5.0294, 5.1457], [2.0217, 4.2604]))
    waves = -20 * np.log10(np.abs(lines.scattering(27.3135, np.array([1.85e9]), [50] * 3)[0, :, 1]))
    assert waves[[0, 2]] == pytest.approx(couplings, abs=0.02)
    assert waves[[3, 5]] - waves[[0, 2]] == pytest.approx(directivities, abs=1)
