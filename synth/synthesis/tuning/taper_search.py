"""Tunes a taper until its coupling is flat at the connectors and its leaks cancel over the whole band.

The gaps at the knots flatten the coupling, and the widths cancel what loss leaks. Whatever leaks in proportion to the
frequency is cancelled at the tight end: by a via, by the mitre or by a finger (theory 11.8).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from synth.core.constants import Real
from synth.core.optimiser import Problem, Slopes, WorstError, minimise
from synth.geometry.dimensions import MAIN
from synth.solvers.circuit import Circuit, Solver
from synth.solvers.figures import decibels
from synth.synthesis.targets import Response
from synth.synthesis.tuning import taper_shapes
from synth.synthesis.tuning.bench import INSIDE, Brief
from synth.synthesis.tuning.taper_bench import TaperBench, TaperTrial

_POWER = 12  # of the cost's norm, which then follows the ripple's peaks closely
_OF_THE_ECHOES = 0.7  # the share of two launches' echoes that the coupler is not asked to cancel; chosen
_OUT_OF_REACH = 1.15  # times its goal: a leak or a reflection that is eased, lest the coupling give way; chosen
_LEAST_GAIN = 0.004  # of the cost, most of which is the ripple that no step takes away

Report = Callable[[TaperTrial], None]
Optimum = tuple[TaperTrial, Slopes]


def tune_taper(
    untuned: Circuit,
    response: Response,
    brief: Brief,
    solvers: list[Solver],
    echo: float,
    progress: Callable[[str], None],
) -> Circuit:
    """Tune on the first solver, and take the last steps on any other. With only one, the bends are left as they are.

    `echo` is the most that a launch reflects.
    """
    bench = TaperBench(untuned, brief.rules, response.couplings, response.frequencies[::2], solvers[0])
    scale, report = _goals(bench, response, brief, echo), partial(_report, progress)
    shape = taper_shapes.curve(bench)
    if len(solvers) > 1:
        shape, fixed = taper_shapes.first_shape(bench, brief.drill)
        bench = replace(bench, fixed=fixed)
    scale, (trial, slopes) = _eased(bench, scale, _optimise(bench, scale, bench.evaluate(shape), report), report)
    for solver in solvers[1:]:
        finer = replace(bench, solver=solver)
        evaluate, objective = partial(finer.evaluate_at, trial.shape), WorstError(scale, _POWER)
        problem = Problem(bench.variables(trial.shape), evaluate, objective, None, 0.0, _LEAST_GAIN)
        trial, _ = minimise(problem, finer.evaluate(trial.shape), slopes, most_steps=3)
        report(trial)
    return trial.circuit


def _goals(bench: TaperBench, response: Response, brief: Brief, echo: float) -> Real:
    """Return each goal's error that costs 1: the usual one with the launches' echoes, and well inside any limit."""
    leak, reflection = np.add(bench.untuned.topology.taper_goals, 2 * _OF_THE_ECHOES * echo)
    limits = (brief.limits.directivity, brief.limits.return_loss)
    most_leak, most_reflection = (10 ** (-(limit or -np.inf) / 20) * np.sqrt(INSIDE) for limit in limits)
    ripples = [prototype.ripple for prototype in response.prototypes]
    return bench.per_goal(min(leak, most_leak), ripples, min(reflection, most_reflection))


def _optimise(
    bench: TaperBench, scale: Real, trial: TaperTrial, report: Report, slopes: Slopes | None = None
) -> Optimum:
    def stop_after(reached: TaperTrial, _cost_before: float) -> bool:
        report(reached)
        return False

    variables, evaluate = bench.variables(trial.shape), partial(bench.evaluate_at, trial.shape)
    problem = Problem(
        variables, evaluate, WorstError(scale, _POWER), partial(bench.slopes, variables), 0.55, _LEAST_GAIN
    )
    return minimise(problem, trial, slopes, 14, stop_after)


def _eased(bench: TaperBench, scale: Real, best: Optimum, report: Report) -> tuple[Real, Optimum]:
    """Ease the leaks and reflections that are out of reach, until the coupling has its own ripple back."""
    is_stray = bench.per_goal(1, 0, 1) > 0
    for _ in range(3):
        excess = best[0].worst_errors / scale
        if excess[is_stray].max() < _OUT_OF_REACH:
            break
        scale = scale * np.where(is_stray, np.maximum(excess, 1.0), 1.0)
        best = _optimise(bench, scale, best[0], report, best[1])
    return scale, best


def _report(progress: Callable[[str], None], trial: TaperTrial) -> None:
    coupled = trial.circuit.topology.lines - MAIN
    leaks, ripples, reflections = np.split(trial.worst_errors, [coupled, 2 * coupled])
    figures = f"directivity {decibels(leaks).min():.1f} dB, return loss {decibels(reflections).min():.1f} dB"
    progress(f"tuning: coupling ±{ripples.max():.2f} dB, {figures}")
