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
from scipy.optimize import brentq, lsq_linear

from synth.core.constants import Array, Real
from synth.core.errors import BuildError
from synth.core.pool import on_all_cores

_PROBE = 0.08  # the step of a finite difference, in units of a variable's scale
_FIRST_RADIUS, _LEAST_RESUMED = 2.5, 0.3  # of the trust region, for a new search and for one that goes on; chosen
_STALLED = 0.07  # of the cost: too little gain for a problem's `patience`; chosen
_OF_THE_GAIN, _OF_THE_COST = 0.25, 0.3  # the most of each that a step gives up to be short; chosen by trial
_OVERSTEP = 2e-4  # past a constraint, in its own unit: what a step counts as much as all its errors; chosen
_ALLOWED, _BARRIER = 5e-4, 1e4  # so far past a constraint is free, and each unit further costs this much; chosen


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


def barrier(constraints: Real) -> float:
    """Return what a point costs for the constraint that it breaks most."""
    return _BARRIER * max(-float(constraints.min(initial=0.0)) - _ALLOWED, 0.0)


@dataclass(frozen=True, eq=False)
class WorstError:
    """A high norm of some errors, shaped (goal, sample), each over its goal's `scale` (theory 5.4).

    That norm acts much as the worst error does, so where goals compete they share the shortfall; but it goes on
    falling while any one of them gains.
    """

    scale: Real
    power: int = 6
    damping: Real | None = None  # (row, variable): a step costs the square of this times it; None for a little
    settled: float = 1e-9  # in units of the scales: a change of the step that ends the search for it

    def cost(self, point: Evaluation) -> float:
        """Return about 1 for errors as large as their scales, and far more for a point that breaks a constraint."""
        return self._cost(point.outputs / self.scale[:, None], point.constraints)

    def _cost(self, errors: Array, constraints: Real) -> float:
        return float((np.abs(errors) ** self.power).mean(axis=1).sum() ** (1 / self.power)) + barrier(constraints)

    def best_step(self, point: Evaluation, slopes: Slopes, low: Real, high: Real) -> tuple[Real, float]:
        """Minimise the linear model's cost by Newton's method (theory 5.5).

        A small penalty on the step's length keeps a variable that gains nothing where it is. The problem is convex, so
        every processor finds the same step.
        """
        errors, count = point.outputs / self.scale[:, None], point.outputs.shape[1]
        flat = (slopes.outputs / self.scale[:, None, None]).reshape(-1, len(low))
        penalty, half = 4 * (0.03 * min(self._cost(errors, np.zeros(0)), 3.0)) ** 2, self.power // 2
        damping = penalty * np.eye(len(low)) if self.damping is None else self.damping

        step = np.clip(0 * low, low, high)
        for _ in range(100):
            moved = errors.ravel() + flat @ step
            # The constraints' weight falls with the cost. That of a poor start would drown the errors in rounding.
            weight = max(self._cost(moved.reshape(errors.shape), np.zeros(0)) / 2, 1.0) ** 3 / _OVERSTEP
            limits, spare = weight * slopes.constraints, weight * (point.constraints + slopes.constraints @ step)
            size, radial = np.abs(moved)[:, None], (moved.conj()[:, None] * flat).real
            gradient = half * (size ** (self.power - 2) * radial).sum(axis=0) / count
            gradient += limits.T @ np.minimum(spare, 0.0) + damping.T @ (damping @ step)
            parts = [size * flat.real, size * flat.imag, math.sqrt(self.power - 2) * radial]
            rows = np.vstack([size ** (half - 2) * part for part in parts]) * np.sqrt(half / count)
            root = np.asarray(np.linalg.qr(np.vstack([rows, limits[spare < 0], damping]), "r"))  # of half the Hessian
            change = lsq_linear(root, -np.linalg.solve(root.T, gradient), (low - step, high - step), "bvls", 1e-14).x
            if np.abs(change).max() <= self.settled:
                break
            with np.errstate(divide="ignore", invalid="ignore"):
                room = np.nanmin(np.abs(np.where(change > 0, high - step, step - low) / change))
            rates = flat @ change, limits @ change, damping @ change
            slope = partial(self._slope_along, (moved, spare, damping @ step), rates, count)
            if slope(0.0) >= 0:
                break
            # The exact least on the line lies just past a constraint in the way, which the next step then follows.
            most = float(np.clip(room, 1.0, self.power))
            share = most if slope(most) <= 0 else brentq(slope, 0.0, most, xtol=1e-14, disp=False)
            step = np.clip(step + share * change, low, high)
        moved = errors + (flat @ step).reshape(errors.shape)
        return step, self._cost(moved, point.constraints + slopes.constraints @ step)

    def _slope_along(self, start: Sequence[Array], rates: Sequence[Array], count: int, share: float) -> float:
        """Return half the slope of a step's merit along a line. Both lists are of errors, constraints and damping."""
        errors, spare, damped = (here + share * rate for here, rate in zip(start, rates, strict=True))
        of_errors = np.abs(errors) ** (self.power - 2) @ (errors.conj() * rates[0]).real * self.power / 2 / count
        return float(of_errors + np.minimum(spare, 0.0) @ rates[1] + damped @ rates[2])


@dataclass(frozen=True, eq=False)
class ShortSteps(WorstError):
    """The same cost, with steps that give up a little of their promise to be much shorter (theory 5.5).

    The best step takes even a variable that gains almost nothing to the trust region's edge, where slopes mislead most.
    """

    def best_step(self, point: Evaluation, slopes: Slopes, low: Real, high: Real) -> tuple[Real, float]:
        """Find the best step, and then the best one whose length counts as much as the cost that may be given up."""
        step, least = super().best_step(point, slopes, low, high)
        tolerable = least + min(_OF_THE_GAIN * (self.cost(point) - least), _OF_THE_COST * least)
        if tolerable <= least or not step.any():
            return step, least
        weight = 2 * math.sqrt(max(tolerable**self.power - least**self.power, 1e-4) / (step @ step))
        return WorstError(self.scale, self.power, weight * np.eye(len(step))).best_step(point, slopes, low, high)
