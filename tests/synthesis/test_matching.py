"""Launches that are matched over a decade and more."""

import numpy as np
import pytest

import synth
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import Feed
from synth.solvers.launch.end import End
from synth.solvers.launch.plan import EXACT
from synth.solvers.section.field import line_width
from synth.synthesis.launches.parts import launcher_for


def matched_on(band, substrate, connector, **more):
    spec = synth.parse_spec({"band": band, "coupling": 20, "substrate": substrate, "connector": connector} | more)
    sizing = Sizing.of(spec.buildup, spec.rules, spec.layout, spec.band)
    feed = Feed(impedance=50.0, width=line_width(sizing.stack, 50.0))
    return spec, launcher_for(spec, sizing, [feed] * 2, [0, 0], lambda step: None).launches[0]


@pytest.mark.parametrize(
    ("band", "material", "spacing", "connector", "return_loss"),
    [
        pytest.param("0.1-2 GHz", "RO4003C", 3.048, "SMA", 48, marks=pytest.mark.slow),
        ("1-18 GHz", "RT/duroid 5880", 1.016, "2.92 mm", 45),
        ("2-18 GHz", "RT/duroid 5880", 1.575, "2.92 mm", 32),
    ],
)
def test_a_wide_bands_launch_reflects_nowhere_more_than_it_is_said_to(band, material, spacing, connector, return_loss):
    spec, matched = matched_on(band, {"material": material, "ground_spacing": spacing}, connector, sections=3)
    s = End(matched.launch, 30.0).scattering(spec.stack, np.linspace(*spec.band, 201), False, EXACT, 1.0, 0.0)
    worst = np.abs(s[:, 0, 0]).max()
    assert worst < 10 ** (-return_loss / 20)
    assert worst == pytest.approx(matched.reflection, rel=0.04)
    assert matched.launch.shape.step_length < 6
