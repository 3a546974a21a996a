"""Everything that is studied of one design."""

from dataclasses import dataclass

from synth.constants import one_thread
from synth.models.prediction import Prediction
from synth.performance.figures import Roles
from synth.study.conditions import Conditions
from synth.study.drift import Drift
from synth.study.independence import Independence, independence
from synth.study.perturbed import PerturbedBoards
from synth.study.power import Power
from synth.study.spread import Spread, spread
from synth.study.surrogate import Surrogate


@dataclass(frozen=True, eq=False)
class Study:
    """The design as a real board."""

    spread: Spread
    drift: Drift
    power: Power
    independence: Independence


def spread_of(nominal: Prediction, held_to: Conditions, like: Surrogate | None = None) -> Spread:
    """From a few dozen solves, or from the polynomial of a design that is much `like` this one."""
    with one_thread():
        return spread(PerturbedBoards.over_band(nominal, like.frequencies if like else None), held_to, like)


def study(found: Spread, drift: Drift, power: Power) -> Study:
    """Add what mismatched loads do to the board of a spread."""
    boards = found.trial.model.boards
    with one_thread():
        return Study(found, drift, power, independence(boards.s, Roles.of(boards.nominal.circuit.ports)))
