"""What the fab's tolerances do: sensitivities, worst corners, and the yield of a seeded sample."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, fields, replace
from itertools import product

import numpy as np

from synth.analysis.tolerance.perturbed import PerturbedBoards
from synth.analysis.tolerance.sample import GOAL, Conditions, Trial, conditions_for, drawn_boards, sample
from synth.analysis.tolerance.surrogate import Figures, Surrogate
from synth.catalog.fabs import Tolerances
from synth.core.constants import Array, Real, one_thread
from synth.core.diagnostics import Diagnostic, warning
from synth.solvers.deviation import Deviation
from synth.solvers.figures import Performance, Roles
from synth.spec.defaults import on_drawing
from synth.spec.spec import Spec
from synth.synthesis.design import Design
from synth.synthesis.prediction import Prediction

_ALL_CORNERS = 8  # causes, beyond which the worst corner is searched for


@dataclass(frozen=True)
class Sensitivity:
    """One tolerance at its worst, with the others exact. The first two figures have an entry a coupled line."""

    name: str
    # Mid-band, at the tolerance's lower and upper end; for one with many directions, the least and the most.
    coupling_change_db: tuple[tuple[float, float], ...]
    directivity_db: tuple[float, ...]
    return_loss_db: float
    yield_alone: float
    yield_without: float


@dataclass(frozen=True)
class Corner:
    """Every tolerance at one of its ends, where that is worst for a figure."""

    figure: str  # coupling_min, coupling_max, directivity or return_loss
    port: int | None
    value_db: float
    deviation: Deviation


@dataclass(frozen=True, eq=False)
class Spread:
    """The boards that a fab would deliver."""

    conditions: Conditions
    passed: float  # the yield
    failing: dict[str, float]  # the share that misses each limit
    sensitivities: tuple[Sensitivity, ...]  # of the tolerances that this model can see
    corners: tuple[Corner, ...]
    costliest: str | None
    needed: float | None  # that tolerance, for the goal; None if it is reached already, or cannot be by that alone
    common_factor: float | None  # on all the tolerances at once, likewise
    clipped: tuple[str, ...]  # tolerances so wide that some boards are nearly shorted or open; those count as failed
    frequencies: Real  # Hz, of the figures
    batches: tuple[Figures, ...]  # of the first boards
    trial: Trial
    middle: float = GOAL  # the share of boards within the envelope

    @property
    def goal(self) -> float:
        """The yield that is wanted."""
        return self.trial.goal

    @property
    def envelope(self) -> Figures:
        """In place of boards, the two ends of the middle GOAL of them."""
        ends = [(1 - GOAL) / 2, (1 + GOAL) / 2]
        whole = (np.concatenate([getattr(b, field.name) for b in self.batches], axis=-1) for field in fields(Figures))
        return Figures(*(np.moveaxis(np.quantile(each, ends, axis=-1), 0, -1) for each in whole))


def spread(boards: PerturbedBoards, held_to: Conditions, like: Surrogate | None = None) -> Spread:
    """From boards that are solved over the band, or that spread `like` those of a design very near."""
    model = like.moved(boards) if like else Surrogate(boards, held_to.tolerances)
    trial = Trial(held_to, model)
    kept: list[Figures] = []
    usages, sound = [], []
    for batch in drawn_boards(model, held_to.boards):
        waves = model.waves(batch)
        figures = model.figures_of(waves)
        usages.append(trial.usage_of(waves, figures))
        sound.append(model.sound(batch))
        kept += [figures] * (len(kept) < len(trial.batches))
    missed = {name: np.concatenate([each[name] for each in usages]) > 1 for name in usages[0]}
    passed = float((np.concatenate(sound) & ~np.any(list(missed.values()), axis=0)).mean())

    acting = model.spans > 0
    owned = {field.name: acting & (model.owners == field.name) for field in fields(Tolerances)}
    owned = {name: which for name, which in owned.items() if which.any()}
    sensitivities = tuple(_sensitivity(trial, name, which) for name, which in owned.items())

    def cost(each: Sensitivity) -> tuple[float, float, float]:
        """Where the yields do not tell tolerances apart, the one that comes nearest a limit costs most."""
        return each.yield_without, -each.yield_alone, _extreme(model, owned[each.name], trial.worst)[0]

    costliest = max(sensitivities, key=cost).name if sensitivities else None
    alone = trial.tightened(owned[costliest]) if costliest and passed < trial.goal else None
    return Spread(
        conditions=held_to,
        passed=passed,
        failing={name: float(each.mean()) for name, each in missed.items()},
        sensitivities=sensitivities,
        corners=tuple(_corners(boards.nominal.with_loss, model, acting)) if acting.any() else (),
        costliest=costliest,
        needed=alone * getattr(held_to.tolerances, costliest) if alone and costliest else None,
        common_factor=trial.tightened(acting) if costliest and passed < trial.goal and not alone else None,
        clipped=() if np.concatenate(sound).all() else model.clipped,
        frequencies=model.frequencies,
        batches=tuple(kept),
        trial=trial,
    )


def _extreme(model: Surrogate, which: Array, score: Callable[[Figures], Real]) -> tuple[float, Real]:
    """The corner of these causes with the highest score. Among many, it is climbed to from the best of a sample."""
    count = int(which.sum())
    signs = np.array(list(product((-1.0, 1.0), repeat=count))) if count <= _ALL_CORNERS else None
    if signs is None:
        signs = np.sign(next(sample(count, 2**_ALL_CORNERS)))
    best = -np.inf, np.zeros(len(which))
    while True:
        boards = np.zeros((len(signs), len(which)))
        boards[:, which] = signs
        scores = score(model.figures(boards))
        if not scores.max() > best[0]:
            return best
        best = float(scores.max()), boards[scores.argmax()]
        signs = best[1][which] * (1 - 2 * np.eye(count))


def _least(model: Surrogate, which: Array, name: str, *index: int, sign: int = 1) -> tuple[float, Real]:
    """The lowest that a figure gets over the band, or with a sign of −1 the highest, and on which board."""
    score, board = _extreme(model, which, lambda f: np.atleast_2d(-sign * getattr(f, name)[index]).max(axis=0))
    return -sign * score, board


def _sensitivity(trial: Trial, name: str, which: Array) -> Sensitivity:
    model = trial.model
    centre = int(np.abs(model.frequencies - model.frequencies[[0, -1]].mean()).argmin())
    changes = []
    for line, (low, nominal, high) in enumerate(model.figures(np.outer([-1, 0, 1], which)).coupling[:, centre]):
        if name in ("registration", "drill_position"):
            low, high = (_least(model, which, "coupling", line, centre, sign=sign)[0] for sign in (1, -1))
        changes.append((float(low - nominal), float(high - nominal)))
    directivities = tuple(_least(model, which, "directivity", line)[0] for line in range(len(changes)))
    return_loss = _least(model, which, "return_loss")[0]
    return Sensitivity(name, tuple(changes), directivities, return_loss, trial.passed(which), trial.passed(~which))


def _corners(nominal: Performance, model: Surrogate, acting: Array) -> Iterator[Corner]:
    for line, each in enumerate(nominal.couplings):
        for figure, sign in (("coupling_min", 1), ("coupling_max", -1), ("directivity", 1)):
            value, board = _least(model, acting, figure.partition("_")[0], line, sign=sign)
            yield Corner(figure, each.port, value, model.deviation(board))
    value, board = _least(model, acting, "return_loss")
    yield Corner("return_loss", None, value, model.deviation(board))


def conditions_of(spec: Spec, prediction: Prediction) -> Conditions:
    """Return what a spec's yield is worked out for."""
    hot_and_cold = spec.temperature if spec.require.share else ()
    return conditions_for(prediction, spec.couplings, spec.require, spec.tolerances, spec.boards, hot_and_cold)


def spread_of(design: Design, like: Surrogate | None = None) -> Spread:
    """Find a design's spread from a few dozen solves, or from the polynomial of a design that is much `like` it."""
    with one_thread():
        boards = PerturbedBoards.over_band(design.prediction, like.frequencies if like else None)
        return spread(boards, conditions_of(design.spec, design.prediction), like)


def yield_of(boards: PerturbedBoards, held_to: Conditions) -> float:
    """The `passed` of `spread`, without its sensitivities and corners."""
    model = Surrogate(boards, held_to.tolerances)
    trial = Trial(held_to, model)
    good = [trial.passing(model.waves(batch)) & model.sound(batch) for batch in drawn_boards(model, held_to.boards)]
    return float(np.concatenate(good).mean())


def as_tuned(straight: Prediction) -> PerturbedBoards:
    """Boards that vary as the straight section does, about a design that tuning has left no leak and no reflection."""
    boards, ports = PerturbedBoards.over_band(straight), np.arange(len(straight.circuit.ports))
    boards.s[:, *Roles.of(straight.circuit.ports).stray] = boards.s[:, ports, ports] = 0
    return boards


def yield_warnings(design: Design, spread: Spread) -> list[Diagnostic]:
    """Give the yield at the drawing's tolerances beside the spec's own, where those differ."""
    own, drawn = design.spec.tolerances, on_drawing(design.spec, bool(design.layout.vias))
    with one_thread():
        passed = yield_of(spread.trial.model.boards, replace(spread.conditions, tolerances=drawn))
    allowed = {name: value for name, value in asdict(drawn).items() if value != getattr(own, name)}
    return [warning("yield-differs-on-drawing", "tolerances", own=spread.passed, drawn=passed, allowed=allowed)]
