"""Steps from one shape to its optimum, on the rough mesh and then on the normal one."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from synth.core.optimiser import Problem, Slopes, Variable, minimise
from synth.core.worst_error import ShortSteps
from synth.geometry.dimensions import Quantity
from synth.synthesis.tuning.bench import Bench, Trial

# Costs, at which 1 means that the worst goal is just met. Both were chosen by trial.
_GOOD = 0.35  # below this lies the solver's own error
OUT_OF_REACH = 2.5  # above this, patches are tried, and the goals are eased for the last steps

LAST_STEPS = 6  # at most, in each pass on the normal mesh; chosen
_PATIENCE = 5  # steps that may pass with hardly any gain; chosen by trial
_FAIR_TRY, _FAR_BEHIND = 4, 10.0  # steps, and a factor on the cost; chosen by trial
_WORTH_A_ROUGH_STEP = 0.015  # the share of the cost that it is expected to gain; chosen by trial
_CORRECTION = 0.15  # of a step: enough to mend what its curve does to the coupling and the phase; chosen by trial

Optimum = tuple[Trial, Slopes]


def optimise(
    bench: Bench,
    trial: Trial,
    slopes: Slopes | None = None,
    *,
    only: Collection[Quantity] = frozenset(Quantity),
    impatient: bool = False,
    to_beat: float = math.inf,
    most_steps: int = 25,
) -> Optimum:
    """Optimise a shape on its trial's own mesh, in all its variables or `only` in those of some quantities.

    An impatient search stops once it is slow with a via at its limit. Any search stops if a few steps leave it far
    above the cost that it has `to_beat`.
    """
    last_chance = bench.steps.count + _FAIR_TRY

    def stop_after(reached: Trial, before: float) -> bool:
        bench.report(reached)
        if bench.steps.count >= last_chance and bench.cost(reached) > _FAR_BEHIND * to_beat:
            return True
        return impatient and bool(reached.rows_at_limit) and bench.cost(reached) > max(0.7 * before, 1.0)

    variables = [
        variable if dimension.quantity in only else Variable(variable.scale, value, value)
        for (dimension, value), variable in zip(trial.shape.values.items(), bench.variables(trial), strict=True)
    ]
    evaluate = partial(bench.evaluate_at, trial.shape, trial.solver, True)
    slopes_at = partial(bench.slopes, variables)
    problem = Problem(variables, evaluate, ShortSteps(bench.scale), slopes_at, _GOOD, patience=_PATIENCE)
    if trial.solver is bench.rough:
        problem = replace(problem, least_gain=_WORTH_A_ROUGH_STEP, correction=_CORRECTION, unmet=1.0)
    return minimise(problem, trial, slopes, most_steps, stop_after)


def finish(bench: Bench, optimum: Optimum) -> Optimum:
    """Take the last steps on the normal mesh. Goals out of reach are eased, or the coupling would be given up."""
    trial, slopes = optimum
    if bench.cost(trial) > OUT_OF_REACH:
        bench = replace(bench, scale=np.maximum(bench.scale, np.minimum(trial.worst_errors, bench.goals.most_eased)))
    return optimise(bench, bench.evaluate(trial.shape, bench.normal), slopes, most_steps=LAST_STEPS)
