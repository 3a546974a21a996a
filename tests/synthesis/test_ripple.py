import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0

from synth.synthesis.ripple import equal_ripple


@pytest.mark.parametrize(
    ("coupling", "ripple", "outer", "centre", "ratio"),
    [(3.01, 0.2, 1.20776, 3.41242, 3.831), (8.34, 0.1, 1.07434, 1.71858, 2.613), (20, 0.2, 1.02070, 1.14914, 3.040)],
)
def test_three_sections_match_cristal_and_youngs_kind(coupling, ripple, outer, centre, ratio):
    found = equal_ripple(coupling, (1, ratio), 3)
    assert np.exp(found.strengths) == pytest.approx([centre, outer], abs=1e-3)
    assert found.ripple == pytest.approx(ripple, abs=1e-3)


@pytest.mark.parametrize("sections", [1, 3, 5, 7, 9])
@pytest.mark.parametrize(("coupling", "ratio"), [(3.01, 6), (20, 4), (45, 10)])
def test_the_error_alternates_at_its_full_size(coupling, ratio, sections):
    """That makes it the least possible, by Chebyshev's theorem. The even mode is cascaded by scikit-rf."""
    found = equal_ripple(coupling, (1, ratio), sections)
    band = skrf.Frequency(1, ratio, 2001, "Hz")
    gamma = 1j * np.pi * band.f / (1 + ratio)
    steps = np.exp([*found.strengths[:0:-1], *found.strengths])
    even = skrf.network.cascade_list([DefinedGammaZ0(band, z0_port=1, z0=z, gamma=gamma).line(1, "m") for z in steps])
    error = -even.s_db[:, 0, 0] - coupling
    lobes = [np.abs(lobe).max() for lobe in np.split(error, np.flatnonzero(np.diff(error > 0)) + 1)]
    assert lobes == pytest.approx([found.ripple] * (sections + 2), rel=2e-3)


def test_one_frequency_gives_a_flat_response():
    found = equal_ripple(20, (2e9, 2e9), 5)
    assert found.coupling(np.linspace(0.9, 1.1, 5)) == pytest.approx(20, abs=1e-3)
