"""Whatever is designed passes its own rules, and loads and pastes back as the same board."""

import pytest

from scripts.feature_samples import combination, round_trip
from tests.marks import exhaustive

QUICK = (3, 11, 17, 23, 28, 31, 33, 35, 42, 48)  # these have no connectors, whose launches take seconds to match
SLOW = (0, 4, 6, 10, 13, 14, 15, 16, 19, 21, 24, 25, 36, 43, 44)


@pytest.mark.parametrize(
    "seed", [*QUICK, *(pytest.param(seed, marks=pytest.mark.slow) for seed in SLOW[:5]), *map(exhaustive, SLOW[5:])]
)
def test_a_combination_of_features_comes_back_the_same(seed):
    assert round_trip(combination(seed, "field")) == "same"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, exhaustive(15), exhaustive(28)])
def test_so_does_a_tuned_one(seed):
    assert round_trip(combination(seed, "planar")) == "same"
