"""A seeded sample of boards, the limits that they are held to, and which of them pass."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from synth.analysis.tolerance.surrogate import Figures, Shift, Surrogate
from synth.catalog.fabs import Tolerances
from synth.core.constants import Array, Real
from synth.solvers.deviation import AMBIENT, Deviation
from synth.spec.spec import Require
from synth.synthesis.prediction import Prediction
from synth.synthesis.requirements import nominal_couplings

_COUPLING_SLACK = 0.5  # dB


@dataclass(frozen=True)
class Conditions:
    """How boards vary, and what each must meet."""

    tolerances: Tolerances
    limits: Require
    couplings: tuple[float, ...]  # dB, which the limit on coupling is measured from
    boards: int
    temperatures: tuple[float, ...] = ()  # °C, at which a board must pass besides at 23 °C


def conditions_for(
    nominal: Prediction,
    couplings: Sequence[float],
    limits: Require,
    tolerances: Tolerances,
    boards: int,
    temperatures: tuple[float, ...] = (),
) -> Conditions:
    """With no limits, a catalogue part's plus the ripple."""
    if not limits.has_limits:
        ripple = max(each.ripple_db for each in nominal.with_loss.couplings)
        limits = Require(round(_COUPLING_SLACK + math.floor(10 * ripple + 0.5) / 10, 1), 25.0, 20.0, limits.share)
    return Conditions(tolerances, limits, nominal_couplings(couplings, nominal.with_loss), boards, temperatures)


GOAL = 0.95  # the yield that is aimed at unless the spec requires another; also the share of boards in a quoted spread
_SEED = 1999
_BATCH = 1000  # boards, so that the arrays stay in the processor's cache
_RETRIED = 10_000  # boards that are tried again with other tolerances, and kept for the spread


def sample(causes: int, boards: int) -> Iterator[Real]:
    """The same boards on every run, in batches shaped (board, cause). Each is a Latin hypercube (theory 7.3)."""
    generator = np.random.default_rng(_SEED)
    for start in range(0, boards, _BATCH):
        count = min(_BATCH, boards - start)
        slots = generator.permuted(np.tile(np.arange(count), (causes, 1)), axis=1).T
        yield 2 * (slots + generator.random(slots.shape)) / count - 1


def drawn_boards(model: Surrogate, count: int) -> Iterator[Real]:
    """Draw so many boards from the `sample`, with a value for each of the model's causes."""
    return sample(len(model.owners), count)


class Trial:
    """Holds boards to the limits."""

    def __init__(self, held_to: Conditions, model: Surrogate) -> None:
        self.model, self.limits = model, held_to.limits
        self.targets = np.array(held_to.couplings, dtype=np.float32)[:, None]
        self.batches = list(drawn_boards(model, min(held_to.boards, _RETRIED)))
        self.goal, self._yields = held_to.limits.share or GOAL, dict[bytes, float]()
        warmed = (model.circuit.perturbed(Deviation(warming=at - AMBIENT)) for at in held_to.temperatures)
        self.warmings = [model.shift(model.boards.solve(board)) for board in warmed]

    def usage(self, figures: Figures) -> dict[str, Real]:
        """For each limit, how much of it each board uses up. Above 1 is a miss."""
        limits, found = self.limits, {}
        if limits.coupling_tolerance is not None:
            strays = np.maximum(figures.coupling.max(1) - self.targets, self.targets - figures.coupling.min(1))
            found["coupling_tolerance"] = strays.max(axis=0) / max(limits.coupling_tolerance, 1e-12)
        if limits.directivity is not None:
            found["directivity"] = 10 ** ((limits.directivity - figures.directivity.min((0, 1)).astype(float)) / 20)
        if limits.return_loss is not None:
            found["return_loss"] = 10 ** ((limits.return_loss - figures.return_loss.min(0).astype(float)) / 20)
        return found

    def usage_of(self, waves: Array, figures: Figures, shift: Shift | None = None) -> dict[str, Real]:
        """The same at the worst temperature, for boards with these waves, and these figures at 23 °C."""
        found = self.usage(figures)
        for warming in self.warmings:
            warmed = self.usage(self.model.figures_of(waves, warming + shift if shift else warming))
            found = {name: np.maximum(each, warmed[name]) for name, each in found.items()}
        return found

    def worst(self, figures: Figures) -> Real:
        """The most that each board uses of any limit."""
        return np.asarray(np.max(list(self.usage(figures).values()), axis=0))

    def passing(self, waves: Array, shift: Shift | None = None) -> Array:
        """Which boards meet every limit."""
        usage = self.usage_of(waves, self.model.figures_of(waves, shift), shift)
        return np.asarray(np.max(list(usage.values()), axis=0) <= 1)

    def passed(self, factors: Array) -> float:
        """The yield with each cause's tolerance scaled."""
        key = (factors * (self.model.spans > 0)).astype(float).tobytes()
        if key not in self._yields:
            scaled = (batch * factors for batch in self.batches)
            good = [self.passing(self.model.waves(each)) & self.model.sound(each) for each in scaled]
            self._yields[key] = float(np.concatenate(good).mean())
        return self._yields[key]

    def tightened(self, which: Array, aim: float | None = None) -> float | None:
        """The factor on these causes at which the yield reaches its goal, or another `aim`, to within 2 %."""
        aim = aim or self.goal
        if self.passed(~which) < aim:
            return None
        low, high = 0.0, 1.0
        while high - low > max(0.02 * low, 1e-4):
            middle = (low + high) / 2
            low, high = (middle, high) if self.passed(np.where(which, middle, 1.0)) >= aim else (low, middle)
        return low
