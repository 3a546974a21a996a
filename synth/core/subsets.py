"""Chooses the few variables that a linear model needs to bring all its errors within ±1 (theory 5.14)."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from synth.core.constants import Array, Real

# All chosen.
_BEAM = 5  # subsets of each size that are extended by a further variable
_PASSES = 10
_POWER = 8
_PER_MOVE = 0.03  # the error that a move of one unit counts as, since the model holds less well far away
_STIFF = 30.0  # the error that a unit of a broken constraint counts as


class Choice(NamedTuple):
    """Some variables, and the best that the model promises of them."""

    cost: float
    worst: float  # the largest error
    indices: frozenset[int]
    moves: Real  # of all the variables


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Errors and constraints, with their slopes along a last axis. A constraint is met where it is zero or more."""

    errors: Array
    slopes: Array
    constraints: Real
    constraint_slopes: Real

    def by_size(self, always: Collection[int], most: int) -> Iterator[list[Choice]]:
        """Yield the choices that add no variable to some, then one, and so on to the `most`. The best comes first."""
        subsets = {frozenset(always)}
        useful = np.flatnonzero(np.abs(self.slopes).max(axis=0) > 0).tolist()
        for _ in range(most + 1):
            if choices := sorted(map(self.fitted, subsets), key=lambda choice: (choice.cost, sorted(choice.indices))):
                yield choices
            subsets = {c.indices | {index} for c in choices[:_BEAM] for index in useful if index not in c.indices}

    def fitted(self, indices: frozenset[int]) -> Choice:
        """Move some variables to where a high norm of the errors is least, by reweighted least squares."""
        free = sorted(indices)
        slopes, limits = self.slopes[:, free], _STIFF * self.constraint_slopes[:, free]
        weights, binds = np.full(len(self.errors), 1 / len(self.errors)), self.constraints < 0
        for done in range(1, _PASSES + 1):
            weighted = slopes.conj().T * weights
            normal = (weighted @ slopes).real + limits[binds].T @ limits[binds] + _PER_MOVE**2 * np.eye(len(free))
            pull = (weighted @ self.errors).real + _STIFF * limits[binds].T @ self.constraints[binds]
            step = -np.linalg.solve(normal, pull)
            sizes, spare = np.abs(self.errors + slopes @ step) + 1e-9, _STIFF * self.constraints + limits @ step
            latest = sizes ** (_POWER - 2)  # these are averaged over the passes, or they would swing
            weights, binds = (done * weights + latest / latest.sum()) / (done + 1), binds | (spare < 0)
        moves, broken = np.zeros(self.slopes.shape[1]), -float(spare.min(initial=0.0))
        moves[free] = step
        cost = np.mean(sizes**_POWER) ** (1 / _POWER) + _PER_MOVE * np.linalg.norm(step) + broken
        return Choice(float(cost), float(sizes.max()) + broken, indices, moves)
