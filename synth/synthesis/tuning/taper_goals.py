"""What a taper's tuning makes small: its ripple, its leak and its reflection, at a set rate of exchange (theory 11.9).

The ripple can hardly fall below the ideal one, and the leak may be far from its goal. In a sum of the three, the worst
would make the others give way without limit. So the cost is a product.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.core.constants import Array, Real
from synth.core.optimiser import Evaluation, Slopes
from synth.core.worst_error import WorstError, barrier
from synth.geometry.dimensions import OF_A_CURVE, Dimension
from synth.geometry.topology import Topology
from synth.spec.spec import Require

LEAK, RIPPLE, REFLECTION = range(3)  # the kinds of goal, in the order of a trial's outputs

# All are chosen by trial.
_POWER = 12  # of the norm over the band, which then follows the peaks closely
_WEIGHTS = np.array([1.0, 6.0, 0.6])  # 1 dB of directivity is worth 2 % of ripple, or 1.7 dB of return loss
_ENOUGH = np.array([0.7, 1.0, 0.7])  # of each goal: a norm below this counts for little
_OF_THE_ECHOES = 0.5  # the share of two launches' echoes that the coupler is not asked to cancel
_INSIDE = 0.6  # a goal is at most this share of its limit
_DAMPING, _STIFFNESS = 0.04, 0.15  # on a step, and on its second differences along the curve
_SETTLED = 1e-5  # of a variable's scale. Newton's method creeps on so high a power, and at 1e-3 would stop too soon.
_ROUNDS, _MUCH = 6, 0.8  # a round of a step gains about a third at most; one that leaves more than this is the last


@dataclass(frozen=True, eq=False)
class TaperGoals:
    """The objective. Its arrays have an entry for each kind of goal."""

    coupled: int  # lines
    goals: Real  # the errors that are good enough: an amplitude, ± dB and an amplitude
    ceilings: Real  # those that meet the spec's limits
    weights: Real
    damping: Real  # (row, variable): a step costs the square of this times it

    @classmethod
    def of(
        cls, topology: Topology, ripple: float, limits: Require, echo: float, variables: Sequence[Dimension]
    ) -> "TaperGoals":
        """Set the goals, given the ideal `ripple` in ± dB and the most that a launch reflects."""
        leak, reflection = np.add(topology.goals, 2 * _OF_THE_ECHOES * echo)
        most_leak, most_reflection = (10 ** (-(db or -np.inf) / 20) for db in (limits.directivity, limits.return_loss))
        goals = np.array([min(leak, _INSIDE * most_leak), ripple, min(reflection, _INSIDE * most_reflection)])
        ceilings = np.array([most_leak, limits.coupling_tolerance or np.inf, most_reflection])
        return cls(topology.lines - 1, goals, ceilings, _WEIGHTS, _damping(variables))

    def worst(self, errors: Array) -> Real:
        """Return the largest error of each kind."""
        return np.array([np.abs(part).max() for part in self._by_kind(errors)])

    def pressed(self, kinds: Array) -> "TaperGoals":
        """Make a mask of the kinds count four times as much."""
        return replace(self, weights=self.weights * np.where(kinds, 4.0, 1.0))

    def cost(self, point: Evaluation) -> float:
        """Return the product of the norms, each to the power of its weight."""
        return self._product(point.outputs) + barrier(point.constraints)

    def best_step(self, point: Evaluation, slopes: Slopes, low: Real, high: Real) -> tuple[Real, float]:
        """Minimise the sum of powers that has the product's gradient, and again from there while that gains much."""
        step, cost, counts = np.zeros(len(low)), self.cost(point), [len(part) for part in self._by_kind(point.outputs)]
        moved = point
        for _ in range(_ROUNDS):
            scales = self.goals * self._norms(moved.outputs) / self.weights ** (1 / _POWER)
            as_sum = WorstError(scales.repeat(counts), _POWER, self.damping, _SETTLED)
            step = step + as_sum.best_step(moved, slopes, low - step, high - step)[0]
            outputs, constraints = point.outputs + slopes.outputs @ step, point.constraints + slopes.constraints @ step
            moved = Evaluation(point.position, outputs, constraints)
            before, cost = cost, self.cost(moved)
            if cost > _MUCH * before:
                break
        return step, cost

    def _product(self, errors: Array) -> float:
        return float(np.prod(self._norms(errors) ** self.weights))

    def _norms(self, errors: Array) -> Real:
        parts = zip(self._by_kind(errors), self.goals, strict=True)
        powers = np.array([(np.abs(part / goal) ** _POWER).mean() for part, goal in parts])
        return np.asarray((powers + _ENOUGH**_POWER) ** (1 / _POWER))

    def _by_kind(self, errors: Array) -> list[Array]:
        return np.split(errors, [2 * self.coupled, 3 * self.coupled])


def _damping(variables: Sequence[Dimension]) -> Real:
    """Hold back every variable a little, and keep each curve smooth where it gains nothing by a kink."""
    units = dict(zip(variables, np.eye(len(variables)), strict=True))
    bends = [
        units[key._replace(place=key.place - 1)] - 2 * units[key] + units[following]
        for key in variables
        if key.quantity in OF_A_CURVE and key.place and (following := key._replace(place=key.place + 1)) in units
    ]
    return np.vstack([_DAMPING * np.eye(len(variables)), _STIFFNESS * np.array(bends)])
