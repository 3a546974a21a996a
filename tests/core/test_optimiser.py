"""The optimiser, on problems whose answers are known in closed form."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

from synth.core.optimiser import Evaluation, Problem, Slopes, Variable, finite_slopes, minimise
from synth.core.worst_error import ShortSteps, WorstError

X = np.linspace(-1, 1, 201)
FREE = Variable(scale=1.0)
UNCONSTRAINED = np.zeros(0)


def solve(model, variables, start, slopes_at=None):
    """Make the errors small, beside a scale of 0.01."""
    slopes_at = slopes_at or partial(finite_slopes, model, variables=variables)
    problem = Problem(variables, model, WorstError(np.array([0.01])), slopes_at, good_enough=1e-3, least_gain=1e-4)
    return minimise(problem, model(np.array(start, dtype=float)))[0]


def line_less_parabola(position, at=X):
    offset, slope = position
    return Evaluation(position, (offset + slope * at - at**2 - at)[None], UNCONSTRAINED)


def distance_from_2_1(position):
    """One complex error, whose size is the distance from the point (2, 1)."""
    return Evaluation(position, np.array([[complex(*position) - (2 + 1j)]]), UNCONSTRAINED)


def test_a_fit_at_the_points_of_alternation_is_chebyshevs():
    """The best line to x² + x is ½ + x, and errs by ½ at −1, 0 and 1. Least squares would give ⅔ + x."""
    best = solve(partial(line_less_parabola, at=np.array([-1.0, 0.0, 0.0, 1.0])), [FREE, FREE], [3, -2])
    assert best.position == pytest.approx([0.5, 1], abs=0.005)
    assert np.abs(best.outputs) == pytest.approx(0.5, abs=0.005)


def test_a_fit_over_an_interval_comes_near_the_least_worst_error():
    """That is ½, and least squares leaves ⅔."""
    best = solve(line_less_parabola, [FREE, FREE], [3, -2])
    assert 0.5 <= np.abs(best.outputs).max() < 0.58


def test_a_short_step_leaves_a_variable_that_gains_almost_nothing_where_it_is():
    """The first error is mended by a step of 1. The second, of 2, falls by only 0.01 for each unit of its variable."""
    point = Evaluation(np.zeros(2), np.array([[10.0], [2.0]]), UNCONSTRAINED)
    slopes, limits = Slopes(np.array([[[-10.0, 0.0]], [[0.0, -0.01]]]), np.zeros((0, 2))), np.array([[-3, -3], [3, 3]])
    best, least = WorstError(np.ones(2)).best_step(point, slopes, *limits)
    short, cost = ShortSteps(np.ones(2)).best_step(point, slopes, *limits)
    assert best[1] == pytest.approx(3) and abs(short[1]) < 0.1
    assert least <= cost < 1.3 * least


def test_a_bound_stops_one_variable_and_leaves_the_other_free():
    best = solve(distance_from_2_1, [Variable(1.0, high=1.5), FREE], [0, 0])
    assert best.position[0] <= 1.5 and best.position == pytest.approx([1.5, 1], abs=0.005)


@pytest.mark.parametrize("start", [[-1, -1], [3, 3]], ids=["from inside", "from outside"])
def test_a_constraint_leaves_the_nearest_point_that_meets_it(start):
    def below_the_line(position):
        return Evaluation(position, distance_from_2_1(position).outputs, np.array([2 - position.sum()]))

    best = solve(below_the_line, [FREE, FREE], start)
    assert best.position == pytest.approx([1.5, 0.5], abs=0.005)
    assert best.constraints[0] > -5e-4


def test_a_cheap_models_slopes_steer_a_dear_model_to_its_own_optimum():
    """The cheap model is linear, and best at (0, 0). The dear one is curved, and best at (1, −0.5)."""
    variables, dear_points = [FREE, FREE], []

    def cheap(position):
        return Evaluation(position, position[None], UNCONSTRAINED)

    def dear(position):
        dear_points.append(position)
        x, y = position - [1, -0.5]
        return Evaluation(position, np.array([[1.2 * x + 0.1 * y + 0.1 * x**2, 0.9 * y - 0.1 * x]]), UNCONSTRAINED)

    best = solve(dear, variables, [0, 0], lambda point: finite_slopes(cheap, cheap(point.position), variables))
    assert best.position == pytest.approx([1, -0.5], abs=1e-3)
    assert len(dear_points) <= 8


@pytest.mark.parametrize("seed", range(8))
def test_the_step_from_a_poor_start_is_the_best_that_the_constraints_allow(seed):
    """SciPy's SLSQP is the judge. A search that stalls at a constraint ends where rounding leaves it."""
    random = np.random.default_rng(seed)
    slopes = Slopes(10 * random.normal(size=(4, 7, 6, 2)) @ [1, 1j], 0.1 * random.normal(size=(3, 6)))
    free = random.uniform(-2, 2, 6)  # about the best step, which some constraints just bar
    point = Evaluation(np.zeros(6), 0.5 - slopes.outputs @ free, np.maximum(-slopes.constraints @ free - 0.002, 0.01))
    objective, bound = WorstError(np.ones(4), damping=1e-4 * np.eye(6)), np.full(6, 2.5)

    def cost(step):
        return objective.cost(Evaluation(step, point.outputs + slopes.outputs @ step, UNCONSTRAINED))

    within = {"type": "ineq", "fun": lambda step: point.constraints + slopes.constraints @ step}
    judge = minimize(cost, np.zeros(6), method="SLSQP", bounds=Bounds(-bound, bound), constraints=within, tol=1e-10)
    assert objective.best_step(point, slopes, -bound, bound)[1] == pytest.approx(judge.fun, rel=2e-3)
