import itertools

import numpy as np
import pytest

from synth.catalog.stack import Stack
from synth.geometry.strips import arrange
from synth.solvers.section import cohn, field


def admittance(widths, gaps, copper, spacing=1.0):
    return cohn.solve(Stack.plain(spacing, 1, copper), widths, gaps).admittance


@pytest.mark.parametrize(("spacing", "even", "odd"), [(1, 65.969, 64.723), (3, 139.670, 105.409)])
def test_thin_pairs_match_atlcs_table_of_exact_values(spacing, even, odd):
    y = admittance([1, 1], [1], 0, spacing)
    assert (1 / (y[0, 0] + y[0, 1]), 1 / (y[0, 0] - y[0, 1])) == pytest.approx((even, odd), abs=1e-3)


@pytest.mark.parametrize("copper", [0.002, 0.01, cohn.MAX_COPPER])
def test_it_holds_its_stated_error_inside_its_range(copper):
    stack = Stack.plain(1, 1, copper)
    tightest = cohn.MIN_GAP_IN_COPPERS * copper
    for w1, w2, s in itertools.product([cohn.MIN_WIDTH, 0.6, 2], [cohn.MIN_WIDTH, 0.9], [tightest, 0.15, 0.5, 1.5]):
        assert not cohn.cautions(stack, [w1, w2], [s])
        ours, true = admittance([w1, w2], [s], copper), field.solve(stack, arrange([w1, w2], [s])).admittance
        assert ours.diagonal() == pytest.approx(true.diagonal(), rel=0.015)
        k_ours, k_true = (-y[0, 1] / np.sqrt(y[0, 0] * y[1, 1]) for y in (ours, true))
        assert abs(20 * np.log10(k_ours / k_true)) < 0.6


@pytest.mark.parametrize("copper", [0, 0.005, 0.1])
@pytest.mark.parametrize("width", [0.02, 0.8])
def test_it_is_smooth_and_monotonic_through_cohns_two_branches(copper, width):
    """Calculators jump by some 4 ohm at s = 5t."""
    gaps = np.geomspace(1e-3, 3, 400)
    y = np.array([admittance([width, width], [gap], copper) for gap in gaps])
    odd, even = np.log(y[:, 0, 0] - y[:, 0, 1]), np.log(y[:, 0, 0] + y[:, 0, 1])
    assert (np.diff(odd) < 0).all()
    assert (np.diff(even) > 0).all()
    assert np.abs(np.diff(odd, 2)).max() < 1e-3


def test_it_is_continuous_at_no_copper():
    assert admittance([0.5, 0.7], [0.1], 1e-9) == pytest.approx(admittance([0.5, 0.7], [0.1], 0), rel=1e-4)


@pytest.mark.parametrize(
    ("copper", "width", "gap", "words"),
    [(0.05, 1, 1, "copper is over"), (0.01, 0.1, 1, "narrower"), (0.01, 1, 0.015, "gap")],
)
def test_it_warns_outside_its_range(copper, width, gap, words):
    (reason,) = cohn.cautions(Stack.plain(1, 1, copper), [width, width], [gap])
    assert words in reason
