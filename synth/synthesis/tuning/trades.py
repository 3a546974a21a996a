"""The tuner's last passes, in which the goals that have room give way to one that is narrowly missed."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from synth.core.constants import Real
from synth.core.errors import BuildError
from synth.solvers.circuit import Circuit, scattering
from synth.solvers.figures import decibels
from synth.synthesis.scatter import SEEN
from synth.synthesis.targets import Response
from synth.synthesis.tuning.bench import Bench, Trial
from synth.synthesis.tuning.descent import LAST_STEPS, OUT_OF_REACH, Optimum, finish, optimise

_MESH_MARGIN = 0.95  # of a limit, since the prediction is on a finer mesh; chosen
_HOPELESS = 5.0  # times a limit: a miss that the other goals cannot make up for; chosen
_NEARLY_USUAL = 1.5  # times a usual figure: a miss that the others may make up for and still keep theirs; chosen
_FLOOR = 4.5  # dB under a topology's usual directivity: the least that is worth return loss to reach; chosen


def give_way(bench: Bench, tuned: Optimum, untuned: Circuit, response: Response) -> Trial:
    """Aim in turn at the usual figures, at the untuned ones, at the directivity's floor, and last at the limits."""
    trial = _with_usual_figures(bench, tuned, response)
    if (trial.worst_errors > _reachable(bench)).any():
        trial = _hold_within(bench, trial, _tolerable_errors(bench, untuned))
    trial = _with_floor(bench, trial, untuned)
    return _hold_within(bench, trial, _MESH_MARGIN * bench.goals.ceilings(bench.brief.limits))


def _with_usual_figures(bench: Bench, optimum: Optimum, response: Response) -> Trial:
    """Let the goals that have room give way to a directivity that is nearly usual, if all can then be usual."""
    goals, (tuned, slopes) = bench.goals, optimum
    for_one, for_several, directivity, return_loss = goals.topology.typical_figures
    leak, reflection = max(10 ** (-directivity / 20), _least_seen(bench)), 10 ** (-return_loss / 20)
    usual = goals.per_goal(leak, for_several if response.sections > 1 else for_one, reflection, np.inf)
    lacking = tuned.worst_errors[: len(goals.ripples)].max() / (_MESH_MARGIN**2 * leak)
    others_are_usual = (tuned.worst_errors < usual)[len(goals.ripples) :].all()
    if not (1 < lacking < _NEARLY_USUAL and others_are_usual):
        return tuned
    scale = np.minimum(usual, goals.given_way)
    trial, _ = optimise(replace(bench, scale=scale), tuned, slopes, most_steps=LAST_STEPS)
    is_better = np.abs(bench.leaks(trial)).max() < np.abs(bench.leaks(tuned)).max()
    return trial if is_better and (trial.worst_errors < usual).all() else tuned


def _least_seen(bench: Bench) -> float:
    """Return the least nominal leak that real boards would show."""
    return SEEN * float(bench.scatter.expected_leak().min())


def _reachable(bench: Bench) -> Real:
    """Return the error beyond which each goal counts as missed."""
    return np.asarray(OUT_OF_REACH * np.maximum(bench.scale, bench.goals.usual))


def _tolerable_errors(bench: Bench, untuned: Circuit) -> Real:
    """Return the errors within which no goal that is missed ends worse than it was untuned."""
    goals, reachable = bench.goals, _reachable(bench)
    before = np.abs(goals.errors(scattering(untuned, goals.frequencies, bench.rough, lossy=False).s)).max(axis=1)
    is_reflection = goals.per_goal(0, 0, 1, 0) > 0  # these are reported as one figure, the worst
    before = np.where(is_reflection, before[is_reflection].max(), before)
    return np.asarray(np.maximum(before, np.where(is_reflection & (before > goals.usual), before, reachable)))


def _with_floor(bench: Bench, tuned: Trial, untuned: Circuit) -> Trial:
    """Raise a directivity that is d dB under its floor, for up to d² dB of return loss. That rate is chosen."""
    goals, limits = bench.goals, bench.brief.limits
    floor = min(goals.topology.typical_figures[2] - _FLOOR, float(decibels(np.array(_least_seen(bench)))))
    lacking = floor - float(decibels(np.array(goals.leak_in_band(tuned.outputs) / _MESH_MARGIN)))
    if lacking <= 0 or (limits.directivity or 0.0) >= floor:
        return tuned
    tolerable = np.maximum(_tolerable_errors(bench, untuned), tuned.worst_errors)
    reflections = tolerable * goals.per_goal(np.inf, np.inf, 10 ** (min(lacking**2, 60) / 20), np.inf)
    ceilings = _MESH_MARGIN * goals.ceilings(replace(limits, directivity=floor))
    return _hold_within(bench, tuned, np.minimum(ceilings, reflections))


def _hold_within(bench: Bench, tuned: Trial, ceilings: Real) -> Trial:
    """Tune again with the other goals giving way, where some errors exceed their ceilings. Keep that if it gains."""
    excess = tuned.worst_errors / ceilings
    if not 1 < excess.max() < _HOPELESS:
        return tuned
    scale, best, trial = np.minimum(ceilings, np.maximum(bench.goals.given_way, tuned.worst_errors)), tuned, tuned
    with suppress(BuildError):
        for attempt in range(3):
            pressed, before = replace(bench, scale=scale), excess.max()
            rough = optimise(pressed, pressed.evaluate(trial.shape))
            if (rough[0].worst_errors / ceilings).max() > max(before, 1 / _MESH_MARGIN):
                break
            trial = finish(pressed, rough)[0]
            excess = trial.worst_errors / ceilings
            if excess.max() < min(before, 1 / _MESH_MARGIN):
                return trial
            if excess.max() > 0.9 * before:
                break
            best = best if attempt else trial  # the later ones give away too much for a miss
            scale = scale / np.where(excess > 1, 1.25 * excess, 1.0)
    return best
