"""Everything that is studied of one design, and the verdict on it."""

from dataclasses import dataclass

from synth.constants import one_thread
from synth.models.prediction import Prediction
from synth.performance.figures import Roles
from synth.performance.requirements import Check, checks
from synth.study.conditions import Conditions
from synth.study.drift import Drift, drift
from synth.study.independence import Independence, independence
from synth.study.perturbed import PerturbedBoards
from synth.study.power import Power
from synth.study.spread import Spread, spread
from synth.study.surrogate import Surrogate


@dataclass(frozen=True, eq=False)
class Study:
    """The design as a real board."""

    checks: tuple[Check, ...]  # of the nominal board, with loss
    spread: Spread
    drift: Drift
    power: Power
    independence: Independence
    whole: bool  # whether the model holds the bends and the launches

    @property
    def verdict(self) -> str:
        """`bad` if the nominal board misses a limit, `good` if the yield reaches its goal too, and else `fair`.

        A model that leaves out the bends or the launches cannot vouch for the directivity, so its verdict is never
        `good`. Nor is that of a board that misses a limit at either end of its range of temperature.
        """
        if any(each.missed for each in self.checks) or self.power.short:
            return "bad"
        return "good" if self.whole and not self.drifts_out and self.spread.passed >= self.spread.goal else "fair"

    @property
    def drifts_out(self) -> tuple[float, ...]:
        """The temperatures in °C at which the nominal board misses a limit."""
        held_to, cases = self.spread.conditions, zip(self.drift.temperatures, self.drift.performance, strict=True)
        return tuple(at for at, each in cases if any(c.missed for c in checks(held_to.limits, held_to.couplings, each)))


def spread_of(nominal: Prediction, held_to: Conditions, like: Surrogate | None = None) -> Spread:
    """From a few dozen solves, or from the polynomial of a design that is much `like` this one."""
    with one_thread():
        return spread(PerturbedBoards.over_band(nominal, like.frequencies if like else None), held_to, like)


def study(found: Spread, temperatures: tuple[float, float], power: Power) -> Study:
    """The rest, for the board of a spread. The temperatures are the ends of the range, in °C."""
    boards, held_to = found.trial.model.boards, found.conditions
    nominal = boards.nominal
    with one_thread():
        return Study(
            checks(held_to.limits, held_to.couplings, nominal.with_loss),
            found,
            drift(boards, temperatures),
            power,
            independence(boards.s, Roles.of(nominal.circuit.ports)),
            nominal.predictor.includes_bends and bool(nominal.circuit.ends),
        )
