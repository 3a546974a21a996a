"""The objective that the tuners share: a high norm of some errors, within constraints (theory 5.4, 5.5)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import brentq, lsq_linear

from synth.core.constants import Array, Real
from synth.core.optimiser import Evaluation, Slopes

_OF_THE_GAIN, _OF_THE_COST = 0.25, 0.3  # the most of each that a step gives up to be short; chosen by trial
_OVERSTEP = 2e-4  # past a constraint, in its own unit: what a step counts as much as all its errors; chosen
_ALLOWED, _BARRIER = 5e-4, 1e4  # so far past a constraint is free, and each unit further costs this much; chosen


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
