"""Everything that is studied of one design."""

from dataclasses import dataclass

from synth.analysis.mismatch import Independence, independence
from synth.analysis.power.rating import Power
from synth.analysis.tolerance.drift import Drift
from synth.analysis.tolerance.perturbed import PerturbedBoards
from synth.analysis.tolerance.sample import Conditions
from synth.analysis.tolerance.spread import Spread, spread
from synth.analysis.tolerance.surrogate import Surrogate
from synth.core.constants import one_thread
from synth.solvers.figures import Roles
from synth.synthesis.prediction import Prediction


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
