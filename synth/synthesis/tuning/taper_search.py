"""Tunes a taper until its coupling is flat at the connectors and its leaks cancel over the whole band.

The gaps at the knots flatten the coupling, and the widths cancel what loss leaks. Whatever leaks in proportion to the
frequency is cancelled at the tight end (theory 11.8).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from synth.core.optimiser import Problem, Slopes, minimise
from synth.solvers.circuit import Circuit, SolverNear
from synth.solvers.figures import decibels
from synth.synthesis.targets import Response
from synth.synthesis.tuning import taper_shapes
from synth.synthesis.tuning.bench import Brief
from synth.synthesis.tuning.taper_bench import TaperBench, TaperTrial
from synth.synthesis.tuning.taper_goals import LEAK, REFLECTION, RIPPLE, TaperGoals

_LEAST_GAIN = 0.035  # of the cost, or 0.3 dB of directivity
_PATIENCE = 4  # steps that may pass with hardly any gain; chosen by trial
_CORRECTION = 0.15  # of a step, by which the knots can mend what a via's or a neck's curve does; chosen by trial
_MARGIN = 0.96  # of a limit, since the prediction is on a finer mesh and at more frequencies; chosen
_HOPELESS = 3.0  # times a limit: a miss that the other goals cannot make up for; chosen

Optimum = tuple[TaperTrial, Slopes]


def tune_taper(
    untuned: Circuit,
    response: Response,
    brief: Brief,
    solvers: Sequence[SolverNear],
    echo: float,
    progress: Callable[[str], None],
) -> Circuit:
    """Tune on the first solver, and take the last steps on any other. With only one, the bends are left as they are.

    `echo` is the most that a launch reflects.
    """
    bench = TaperBench(untuned, brief.rules, response.couplings, response.frequencies[::2], solvers[0](untuned.layout))
    shape = taper_shapes.curve(bench)
    if len(solvers) > 1:
        shape, fixed = taper_shapes.first_shape(bench, brief.drill)
        bench = replace(bench, fixed=fixed)
    ripple = max(prototype.ripple for prototype in response.prototypes)
    goals = TaperGoals.of(untuned.topology, ripple, brief.limits, echo, list(shape.values))

    trial, slopes = _optimise(bench, goals, bench.evaluate(shape), None, progress)
    for _ in range(2):  # the goals that have room give way to one that misses its limit by a little
        excess = goals.worst(trial.outputs) / (_MARGIN * goals.ceilings)
        if not 1 < excess.max() < _HOPELESS:
            break
        goals = goals.pressed(excess > 1)
        trial, slopes = _optimise(bench, goals, trial, slopes, progress)
    for solver in solvers[1:]:
        finer = replace(bench, solver=solver(trial.circuit.layout))
        trial, _ = _optimise(finer, goals, finer.evaluate(trial.shape), slopes, progress, is_finish=True)
    return trial.circuit


def _optimise(
    bench: TaperBench,
    goals: TaperGoals,
    trial: TaperTrial,
    slopes: Slopes | None,
    progress: Callable[[str], None],
    is_finish: bool = False,
) -> Optimum:
    """Step from a trial. A finish takes only a few steps, and keeps to the slopes that it is given."""

    def report(reached: TaperTrial, _cost_before: float) -> bool:
        worst = goals.worst(reached.outputs)
        ripple, (directivity, return_loss) = worst[RIPPLE], decibels(worst[[LEAK, REFLECTION]])
        progress(f"coupling ±{ripple:.2f} dB, directivity {directivity:.1f} dB, return loss {return_loss:.1f} dB")
        return False

    variables, evaluate = bench.variables(trial), partial(bench.evaluate_at, trial.shape)
    slopes_at = None if is_finish else partial(bench.slopes, variables)
    correction = _CORRECTION if bench.has_large_ends and not is_finish else 0.0
    problem = Problem(variables, evaluate, goals, slopes_at, 0.0, _LEAST_GAIN, _PATIENCE, correction)
    return minimise(problem, trial, slopes, 2 if is_finish else 16, report)
