"""The ideal taper, and which specs get one."""

import math

import numpy as np
import pytest

import synth
from synth.core.errors import Refusal
from synth.synthesis.high_pass import angle_for, high_pass
from synth.synthesis.models import FIELD
from synth.synthesis.straight import is_taper, response_for


def coupling_by_impedances(curve, ratios):
    """The even mode's reflection, by carrying the load's impedance back along 600 slices."""
    tangent, impedance = np.tan(curve.edge_angle * ratios / 600), 1.0
    for line in np.exp(curve.strengths_at((np.arange(600) + 0.5) / 600))[::-1]:
        impedance = line * (impedance + 1j * line * tangent) / (line + 1j * impedance * tangent)
    return -20 * np.log10(np.abs((impedance - 1) / (impedance + 1)))


@pytest.mark.parametrize(("coupling", "ripple"), [(20, 0.4), (20, 0.1), (6, 0.5), (10, 1.0), (45, 0.25)])
def test_the_ripple_is_equal_and_centred_over_twenty_to_one(coupling, ripple):
    curve, ratios = high_pass(coupling, (1e9, 20e9), angle_for(ripple), reflected=False), np.linspace(1, 20, 800)
    solved = coupling_by_impedances(curve, ratios)
    assert (solved.min(), solved.max()) == pytest.approx((coupling - curve.ripple, coupling + curve.ripple), abs=0.004)
    assert curve.ripple <= ripple
    assert curve.coupling(ratios / 10.5) == pytest.approx(solved, abs=0.03)


@pytest.mark.parametrize(("wavelengths", "optimised"), [(0.20, 0.74), (0.25, 0.40), (0.35, 0.12)])
def test_it_is_a_little_flatter_than_seven_optimised_chebyshev_terms(wavelengths, optimised):
    """Those ripples were found for 20 dB by a numerical search, outside this project."""
    assert 0.85 * optimised < high_pass(20, (1e9, 10e9), math.tau * wavelengths, False).ripple < optimised


def test_the_tight_end_is_6_db_above_the_coupling_and_faces_the_wave_that_is_sampled():
    forward, reflected = (high_pass(30, (1e9, 9e9), math.pi / 2, back) for back in (False, True))
    assert -20 * math.log10(forward.strengths[0]) == pytest.approx(24, abs=0.1)
    assert reflected.strengths == forward.strengths[::-1]


@pytest.mark.parametrize(
    ("keys", "tapered"),
    [
        ("band: 1-4 GHz", False),
        ("band: 1-4.1 GHz", True),
        ("band: 1-9 GHz, sections: 5", False),
        ("band: 1-9 GHz, profile: stepped", False),
        ("band: 1-9 GHz, length: 5 mm", False),
        ("band: 2-2.2 GHz, profile: taper", True),
        ("band: 2-2.2 GHz, ripple: 1 dB", False),  # one section does
        ("band: 1-3 GHz, ripple: 0.3 dB", True),  # 0.27 of a wavelength at 1 GHz, and three sections 0.375
        ("band: 1-3 GHz, ripple: 0.3 dB, coupling: 11 dB", False),  # the taper's 5 dB cannot be etched
    ],
)
def test_which_specs_get_a_taper(keys, tapered):
    coupling = "" if "coupling" in keys else ", coupling: 20 dB"
    assert is_taper(synth.parse_spec(f"{{{keys}{coupling}, substrate: RO4350B}}")) is tapered


@pytest.mark.parametrize(
    ("keys", "code"),
    [("band: 1 MHz - 6 GHz", "taper-too-long"), ("band: 1-9 GHz, profile: taper, ripple: 0.001 dB", "taper-too-flat")],
)
def test_a_taper_beyond_reason_is_refused_before_any_work(keys, code):
    with pytest.raises(Refusal) as refusal:
        response_for(synth.parse_spec(f"{{{keys}, coupling: 20 dB, substrate: RO4350B}}"), FIELD)
    assert refusal.value.diagnostic.code == code
