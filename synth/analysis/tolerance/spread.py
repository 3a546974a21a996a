"""The boards that a fab would deliver: their expected figures and their yield, from a seeded sample."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.analysis.tolerance.budget import Budget, budget_of
from synth.analysis.tolerance.expected import Expected, expected_figures
from synth.analysis.tolerance.perturbed import PerturbedBoards
from synth.analysis.tolerance.sample import KEPT_BOARDS, Conditions, MonteCarlo, draw_boards
from synth.analysis.tolerance.surrogate import Figures, Surrogate
from synth.core.blas import one_thread
from synth.core.constants import Real
from synth.core.diagnostics import Diagnostic, warning
from synth.solvers.causes import SHARE
from synth.spec.defaults import drawing_tolerances
from synth.spec.spec import DEFAULT_DIRECTIVITY, DEFAULT_FLATNESS, DEFAULT_RETURN_LOSS, Spec
from synth.synthesis.design import Design
from synth.synthesis.prediction import Prediction
from synth.synthesis.requirements import nominal_couplings


@dataclass(frozen=True, eq=False)
class Spread:
    """The boards that a fab would deliver."""

    conditions: Conditions
    expected: Expected
    pass_rate: float  # the yield
    miss_rates: dict[str, float]  # the share that misses each limit
    clipped: tuple[str, ...]  # tolerances so wide that some boards are nearly shorted or open; those count as failed
    frequencies: Real  # Hz, of the figures
    figures: Figures  # of the first 10,000 boards
    monte_carlo: MonteCarlo
    envelope_share: float = SHARE  # the share of boards within the envelope

    @property
    def goal(self) -> float:
        """The yield that is wanted."""
        return self.monte_carlo.goal

    @cached_property
    def budget(self) -> Budget:
        """What each tolerance costs. It takes many more samples, so it waits until it is asked for."""
        with one_thread():
            return budget_of(self.monte_carlo, self.pass_rate)

    @property
    def envelope(self) -> Figures:
        """The two quantiles that enclose the middle SHARE of the boards, along the axis that the boards had."""
        quantiles = [(1 - SHARE) / 2, (1 + SHARE) / 2]
        return Figures(*(np.moveaxis(np.quantile(figure, quantiles, axis=-1), 0, -1) for figure in self.figures))


def conditions_of(spec: Spec, prediction: Prediction) -> Conditions:
    """Return what a spec's yield is worked out for. The default limits are a catalogue part's, plus the ripple."""
    limits, nominal = spec.require, prediction.with_loss
    if not limits.has_limits:
        ripple = max(coupling.ripple_db for coupling in nominal.couplings)
        flatness = round(DEFAULT_FLATNESS + math.floor(10 * ripple + 0.5) / 10, 1)
        limits = replace(
            limits, coupling_tolerance=flatness, directivity=DEFAULT_DIRECTIVITY, return_loss=DEFAULT_RETURN_LOSS
        )
    temperatures = spec.temperature if limits.share else ()
    return Conditions(spec.tolerances, limits, nominal_couplings(spec.couplings, nominal), spec.boards, temperatures)


def spread_of(design: Design, neighbour: Surrogate | None = None) -> Spread:
    """Find a design's spread from a few dozen solves, or from the surrogate of a design that is very near it."""
    with one_thread():
        boards = PerturbedBoards.over_band(design.prediction, neighbour.frequencies if neighbour else None)
        return spread(boards, conditions_of(design.spec, design.prediction), neighbour)


def spread(boards: PerturbedBoards, conditions: Conditions, neighbour: Surrogate | None = None) -> Spread:
    """Find the expected figures and the yield of boards that are solved over the band."""
    surrogate = neighbour.moved_to(boards) if neighbour else Surrogate(boards, conditions.tolerances)
    monte_carlo = MonteCarlo(conditions, surrogate)
    kept = list(draw_boards(surrogate, KEPT_BOARDS))
    by_batch = [surrogate.figures(draws) for draws in kept]
    figures = Figures(*(np.concatenate(parts, axis=-1) for parts in zip(*by_batch, strict=True)))
    if conditions.board_count == KEPT_BOARDS and not conditions.temperatures:  # the same boards give the yield
        fractions, masks = [monte_carlo.fractions(figures)], list(map(surrogate.is_predictable, kept))
    else:
        fractions, masks = [], []
        for draws in draw_boards(surrogate, conditions.board_count):
            fractions.append(monte_carlo.fractions_of_limits(surrogate.waves(draws)))
            masks.append(surrogate.is_predictable(draws))
    predictable = np.concatenate(masks)
    missed = {name: np.concatenate([batch[name] for batch in fractions]) > 1 for name in fractions[0]}
    return Spread(
        conditions=conditions,
        expected=expected_figures(figures, surrogate.is_predictable(np.concatenate(kept)), boards.nominal.with_loss),
        pass_rate=float((predictable & ~np.any(list(missed.values()), axis=0)).mean()),
        miss_rates={name: float(misses.mean()) for name, misses in missed.items()},
        clipped=() if predictable.all() else surrogate.clipped,
        frequencies=surrogate.frequencies,
        figures=figures,
        monte_carlo=monte_carlo,
    )


def yield_of(boards: PerturbedBoards, conditions: Conditions) -> float:
    """Return the yield alone, without the sensitivities and the corners."""
    surrogate = Surrogate(boards, conditions.tolerances)
    return MonteCarlo(conditions, surrogate).yield_of(draw_boards(surrogate, conditions.board_count))


def yield_warnings(design: Design, spread: Spread) -> list[Diagnostic]:
    """Give the yield at the drawing's tolerances beside the spec's own, where those differ."""
    in_spec, drawn = design.spec.tolerances, drawing_tolerances(design.spec, bool(design.layout.vias))
    with one_thread():
        passed = yield_of(spread.monte_carlo.surrogate.boards, replace(spread.conditions, tolerances=drawn))
    allowed = {name: value for name, value in drawn.by_name.items() if value != getattr(in_spec, name)}
    return [warning("yield-differs-on-drawing", "tolerances", own=spread.pass_rate, drawn=passed, allowed=allowed)]
