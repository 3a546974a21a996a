"""The choice of a few variables, against a model that was built from a known few."""

import numpy as np
import pytest

from synth.core.subsets import LinearModel


def smallest(model):
    return next(choices[0] for choices in model.by_size((), 6) if choices[0].worst < 1)


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_three_of_twenty_variables_that_made_the_errors(seed):
    rng = np.random.default_rng(seed)
    slopes, moves = rng.normal(size=(40, 20)) + 1j * rng.normal(size=(40, 20)), np.zeros(20)
    moves[rng.choice(20, 3, replace=False)] = rng.uniform(2, 4, 3)
    choice = smallest(LinearModel(-slopes @ moves, slopes, np.zeros(0), np.zeros((0, 20))))
    assert choice.moves == pytest.approx(moves, abs=0.02)


def test_a_variable_that_a_constraint_stops_is_passed_over():
    model = LinearModel(np.array([5.0]), np.array([[-5.0, -1.0]]), np.array([0.1]), np.array([[-1.0, 0.0]]))
    assert smallest(model).indices == {1}
