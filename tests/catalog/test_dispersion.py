"""Materials over a sweep: against the closed form, and against stacks that are read afresh at each frequency."""

import numpy as np
import pytest
import skrf
from skrf.media import MLine

import synth
from synth.geometry.strips import arrange
from synth.solvers.section import field
from tests.designs import designed

C0 = 299_792_458e3
DECADE = np.geomspace(1e9, 1e10, 5)
FR4 = {"material": "FR-4", "ground_spacing": 1, "copper": 0, "bond": "none"}
# Two unlike materials, so that each must have its own share of the field and its own curve.
LAYERS = [{"material": "370HR", "thickness": 0.5}, "signal", {"material": "RO4003C", "thickness": 0.508}]
LAYERED = {"layers": LAYERS, "bond": "none", "conductivity": "ideal"}


def stack_at(frequency, substrate):
    return synth.parse_spec({"band": frequency, "coupling": 20, "substrate": substrate}).stack


def propagation(stack):
    """In 1/mm over the decade, of a lone line."""
    return field.solve(stack, field.lone_strip(0.4), lossy=True).wave(DECADE)[1]


def djordjevic_sarkar(er, tangent, stated):
    """The same of a TEM wave, in scikit-rf's dielectric."""
    band = skrf.Frequency.from_f(DECADE, unit="Hz")
    line = MLine(band, w=1e-3, h=1e-3, t=1e-3, ep_r=er, tand=tangent, f_epr_tand=stated, diel="djordjevicsvensson")
    return 2j * np.pi * DECADE / C0 * np.sqrt(line.ep_r_f.real * (1 - 1j * line.tand_f))


def assert_same_loss_and_delay(found, wanted):
    """A layer's values are rounded, to 1e-4 in εr and 1e-6 in tan δ."""
    assert found.real == pytest.approx(wanted.real, rel=1e-4)
    assert found.imag == pytest.approx(wanted.imag, rel=1e-5)


@pytest.mark.parametrize("centre", [1e9, 3e9, 1e10])
def test_a_named_line_is_scikit_rfs_wherever_the_band_lies(centre):
    assert_same_loss_and_delay(propagation(stack_at(centre, FR4)), djordjevic_sarkar(4.4, 0.018, 1e9))


def test_a_stackups_own_values_hold_at_the_centre_and_are_causal_beside_it():
    values, foil = {"er": 4.1, "loss_tangent": 0.02}, {"copper": "18 um"}
    rows = [foil, {"prepreg": 0.2, **values}, foil, {"core": 1, **values}, foil, {"prepreg": 0.2, **values}, foil]
    stack = stack_at(3e9, {"stackup": rows, "conductivity": "ideal"})
    assert_same_loss_and_delay(propagation(stack), djordjevic_sarkar(4.1, 0.02, 3e9))


def test_a_typed_er_scales_the_makers_curve():
    scaled = djordjevic_sarkar(4.4, 0.018, 1e9) * np.sqrt(4 / 4.4)
    assert_same_loss_and_delay(propagation(stack_at(1e9, {**FR4, "er": 4})), scaled)


def test_a_bare_er_is_constant():
    stack = stack_at(3e9, {"er": 4.4, "loss_tangent": 0.018, "ground_spacing": 1, "copper": 0, "bond": "none"})
    assert_same_loss_and_delay(propagation(stack), 2j * np.pi * DECADE / C0 * np.sqrt(4.4 * (1 - 0.018j)))


def test_layered_lines_are_those_of_the_stack_at_each_frequency():
    """370HR's εr moves by 3 % either way. The sweep is of first order in that, so a few % of the change may be left."""
    strips = arrange([0.45, 0.45], [0.2])
    swept = field.solve(stack_at(2e9, LAYERED), strips, lossy=True)
    for frequency in (0.5e9, 1e9, 5e9, 10e9):
        afresh, at = field.solve(stack_at(frequency, LAYERED), strips, lossy=True), np.array([frequency])
        wanted = afresh.capacitance - 1j * afresh.loss.dielectric
        found = swept.capacitance + swept.loss.capacitance(at)[0]
        assert np.abs((found - wanted).real).max() < 0.03 * np.abs(swept.capacitance - afresh.capacitance).max()
        assert found.imag[0, 0] == pytest.approx(wanted.imag[0, 0], rel=0.01)


@pytest.mark.parametrize("model", ["field", "planar"])
def test_a_couplers_sweep_is_that_of_a_spec_at_each_frequency(model):
    """Within a tenth of what is lost by holding the materials at the centre's values."""

    def network(band, substrate=LAYERED):
        dimensions = {"W1": 0.45, "S1": 0.3, "W2": 0.45, "P": 19, "WF1": 0.45, "WF2": 0.45}
        layout = {"launch": "none", "feed_length": 2, "port_pitch": 2, "fence": False, "holes": False}
        keys = {"band": band, "substrate": substrate, "dimensions": dimensions, "layout": layout}
        return designed({**keys, "sweep": {"from": 1e9, "to": 5e9, "points": 2}}, model).coupler_alone.network.s

    layers = stack_at(2e9, LAYERED).layers
    fixed = [{"er": each.er, "loss_tangent": each.loss_tangent, "thickness": each.thickness} for each in layers]
    swept, held = network(2e9), network(2e9, {**LAYERED, "layers": [fixed[0], "signal", fixed[1]]})
    for end, frequency in ((0, 1e9), (-1, 5e9)):
        afresh = network(frequency)[end]
        assert np.abs(swept[end] - afresh).max() < 0.1 * np.abs(held[end] - afresh).max()
