"""The one optimiser, which the tuner, the launch matching and the centring share (theory 5.4 to 5.7).

It is a trust-region search on a linear model. A `Problem` says how a point is evaluated and where its slopes come
from. Those may be two models, so that a cheap one steers a dear one. An `Objective` says what is to be made small.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from synth.core.constants import Array, Real
from synth.core.errors import BuildError
from synth.core.pool import on_all_cores

_PROBE = 0.08  # the step of a finite difference, in units of a variable's scale
_FIRST_RADIUS, _LEAST_RESUMED = 2.5, 0.3  # of the trust region, for a new search and for one that goes on; chosen
_STALLED = 0.07  # of the cost: too little gain for a problem's `patience`; chosen


class Variable(NamedTuple):
    """A change that moves the result by a useful amount, and the limits."""

    scale: float
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a model gives at one point. A problem may derive from this, to keep more."""

    position: Real  # of the variables, as evaluated: a model may move a point that it is asked for
    outputs: Array  # of any shape, and nearly linear in the variables
    constraints: Real  # each is met where it is zero or more


class Slopes(NamedTuple):
    """The derivatives of an evaluation's arrays, per unit of each variable's scale, along a further, last axis."""

    outputs: Array
    constraints: Real
    radius: float = _FIRST_RADIUS  # how far they may be trusted, in units of the scales


class Objective(Protocol):
    """A cost to be made small."""

    def cost(self, point: Evaluation) -> float:
        """Return the cost of a point, which is never negative."""

    def best_step(self, point: Evaluation, slopes: Slopes, low: Real, high: Real) -> tuple[Real, float]:
        """Return the step within bounds that the slopes like best, in units of the scales, and the cost expected."""


E = TypeVar("E", bound=Evaluation)


@dataclass(frozen=True)
class Problem(Generic[E]):
    """Some variables, a model of what they do, and an objective. `evaluate` may raise BuildError."""

    variables: Sequence[Variable]
    evaluate: Callable[[Real], E]
    objective: Objective
    slopes_at: Callable[[E], Slopes] | None  # None keeps to the slopes that the search starts with
    good_enough: float  # a cost below this is under the model's own error
    least_gain: float = 0.04  # the search stops when a step is expected to gain less than this share of the cost
    patience: int | None = None  # it also stops when so many steps together have gained too little
    correction: float = 0.0  # a step is judged as if a further one, this share as long, had mended it (theory 5.6)
    unmet: float = math.inf  # above this cost, only fresh slopes may say that nothing is left to gain


def finite_slopes(
    model: Callable[[Real], Evaluation], point: Evaluation, variables: Sequence[Variable], is_quick: bool = False
) -> Slopes:
    """Differentiate a model about one of its own evaluations. A variable whose limits meet has no slope.

    A model that `is_quick` is not worth sending to the other cores.
    """
    free = [index for index, variable in enumerate(variables) if variable.low < variable.high]
    outputs = np.zeros((*point.outputs.shape, len(variables)), point.outputs.dtype)
    slopes = Slopes(outputs, np.zeros((len(point.constraints), len(variables))))
    difference = partial(_difference, model, point, variables)
    for index, column in zip(free, map(difference, free) if is_quick else on_all_cores(difference, free), strict=True):
        if column:
            slopes.outputs[..., index], slopes.constraints[..., index] = column.outputs, column.constraints
    return slopes


def _difference(
    model: Callable[[Real], Evaluation], point: Evaluation, variables: Sequence[Variable], index: int
) -> Slopes | None:
    """Take a forward difference, or a backward one at a limit or where the model refuses."""
    scale, _, high = variables[index]
    for probe in (_PROBE, -_PROBE) if point.position[index] + _PROBE * scale <= high else (-_PROBE, _PROBE):
        with suppress(BuildError):
            moved = model(point.position + probe * scale * np.eye(len(variables))[index])
            return Slopes((moved.outputs - point.outputs) / probe, (moved.constraints - point.constraints) / probe)
    return None


def minimise(
    problem: Problem[E],
    point: E,
    slopes: Slopes | None = None,
    most_steps: int = 25,
    stop_after: Callable[[E, float], bool] = lambda point, cost_before: False,
) -> tuple[E, Slopes]:
    """Step from a point until little is left to gain, and return the best point with its slopes.

    The slopes are found afresh only when they begin to mislead. After each step, `stop_after` sees the best point so
    far, and may end the search.
    """
    scale, low, high = np.array(problem.variables).T
    objective, fresh = problem.objective, slopes is None or problem.slopes_at is None
    if slopes is None:
        assert problem.slopes_at
        slopes = problem.slopes_at(point)
    best, radius, enough_gain = (point, slopes), slopes.radius, 1 - problem.least_gain
    cost = least_cost = corrected_cost = objective.cost(point)
    corrected_costs = [cost]  # the least so far, after each step
    for _ in range(most_steps):
        if cost < problem.good_enough or radius < 0.02:
            break
        step, expected = _best_step(problem, point, slopes, radius)
        if expected > enough_gain * least_cost > problem.unmet and problem.slopes_at and not fresh:
            slopes, fresh = problem.slopes_at(point), True
            step, expected = _best_step(problem, point, slopes, radius)
        if expected > enough_gain * least_cost:
            break
        only_corrects = expected > enough_gain * corrected_cost
        trial, before, length = point, cost if only_corrects else corrected_cost, float(np.abs(step).max())
        with suppress(BuildError):  # the step may leave what can be drawn
            trial = problem.evaluate(np.clip(point.position + scale * step, low, high))
        reached = corrected = objective.cost(trial)
        as_expected = (before - reached) / (before - expected)  # theory 5.6
        if problem.correction and as_expected < 0.6 and not only_corrects and trial is not point:
            corrected = min(reached, _best_step(problem, trial, slopes, problem.correction * length)[1])
        gained = (before - corrected) / (before - expected)
        if is_taken := gained > 0:
            point, slopes, cost, corrected_cost = trial, _updated(slopes, point, trial, scale), reached, corrected
        if cost < least_cost:
            best, least_cost = (point, slopes), cost
        if gained < 0.25 and fresh:
            radius = length / 2.5
        elif gained > 0.7:
            radius = min(2 * radius, 4.0)
        corrected_costs.append(min(corrected_costs[-1], corrected_cost))
        if stop_after(best[0], before) or _has_stalled(problem, corrected_costs):
            break
        if problem.slopes_at:
            fresh = fresh and not is_taken
            if as_expected < 0.6 and not fresh and cost > 2 * problem.good_enough:
                slopes, fresh = problem.slopes_at(point), True
            elif not (is_taken or fresh):
                radius = length / 2.5  # for a search that goes on from here, which would try the same step
                break
    point, slopes = (point, slopes) if point is best[0] else best
    if problem.slopes_at:  # with slopes that it could not renew, a search learns nothing of how far they hold
        slopes = slopes._replace(radius=max(radius, _LEAST_RESUMED))
    return point, slopes


def _has_stalled(problem: Problem[E], costs: Sequence[float]) -> bool:
    if not problem.patience or len(costs) <= problem.patience:
        return False
    return costs[-1] > (1 - _STALLED) * costs[-1 - problem.patience]


def _best_step(problem: Problem[E], point: E, slopes: Slopes, radius: float) -> tuple[Real, float]:
    """Return the objective's best step within the variables' limits and a trust region, and the cost expected."""
    scale, low, high = np.array(problem.variables).T
    least = np.clip((low - point.position) / scale, -radius, radius - 1e-6)
    most = np.clip((high - point.position) / scale, least + 1e-6, radius)
    return problem.objective.best_step(point, slopes, least, most)


def _updated(slopes: Slopes, before: Evaluation, after: Evaluation, scale: Real) -> Slopes:
    """Correct the slopes along the step that was taken, by Broyden's update (theory 5.7)."""
    step = (after.position - before.position) / scale
    missed = after.outputs - before.outputs - slopes.outputs @ step
    return slopes._replace(outputs=slopes.outputs + missed[..., None] * step / max(step @ step, 1e-30))
