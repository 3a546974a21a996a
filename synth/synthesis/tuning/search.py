"""Tunes the copper as drawn, until its bends, steps and vias meet the goals on the board as it is built.

Each starting shape is optimised on a rough mesh. The best is finished on the normal mesh, steered by the rough one's
slopes. If it then misses a limit by a little, the goals that have room give way.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from synth.core.constants import Real
from synth.core.errors import BuildError
from synth.core.optimiser import Problem, Slopes, Variable, WorstError, minimise
from synth.geometry.dimensions import Dimension, Quantity
from synth.geometry.kept import ALONG
from synth.geometry.topology import is_fixed
from synth.solvers.circuit import Circuit, scattering
from synth.solvers.figures import decibels
from synth.spec.spec import Require
from synth.synthesis.scatter import SEEN
from synth.synthesis.targets import Response
from synth.synthesis.tuning import shapes
from synth.synthesis.tuning.bench import Bench, Brief, Trial, bench_for
from synth.synthesis.tuning.shapes import Shape

# Costs, at which 1 means that the worst goal is just met. All were chosen by trial.
_GOOD = 0.35  # below this lies the solver's own error
_CLOSE = 1.5  # below this, what more vias would gain is lost in the fab's tolerances
_OUT_OF_REACH = 2.5  # above this, patches are tried, and the goals are eased for the last steps
_SHUT_OUT = 40.0  # a start above this, with a via at its least clearance, has its flare drawn at once

_NO_GAIN = 1.03  # a factor on the expected leak that is not worth a via; chosen
_MESH_MARGIN = 0.95  # of a limit, since the prediction is on a finer mesh; chosen
_HOPELESS = 5.0  # times a limit: a miss that the other goals cannot make up for; chosen
_FLOOR = 4.5  # dB under a topology's usual directivity: the least that is worth return loss to reach; chosen
_NOT_AGAIN = 1.0  # dB under that floor: a miss for which no figure that was won back is given away again; chosen
_OF_THE_BENDS = 0.02  # dB, by which tuning the bends moves a coupling; chosen
_FOR_COUPLING = (Quantity.GAP, *ALONG, Quantity.EXTRA_SPAN, Quantity.FOLD_DEPTH, Quantity.PORT_SPAN)


Report = Callable[[Bench, Trial], None]
Optimum = tuple[Trial, Slopes]


def tune(
    first_drawing: Circuit,
    response: Response,
    brief: Brief,
    attach_launches: Callable[[Circuit], Circuit],
    progress: Callable[[str], None],
) -> Circuit:
    """Tune a board with straight-section dimensions.

    `attach_launches` sets the lengths of a board's leads, which follow from its lines' own.
    """
    start = shapes.plain_shape(first_drawing, brief.rules, brief.drill)
    bench = bench_for(first_drawing, start, response, brief)
    report = partial(_report, progress)
    coupler, routing = first_drawing.coupler, first_drawing.routing
    if any(name.quantity in _FOR_COUPLING and not is_fixed(name, coupler, routing) for name in routing.kept):
        bench, start = _within_reach(bench, start, report)
    if response.sections > 1 and start.rows:
        start = _place_vias(bench, start, report)
    eased = bench.eased()
    best = _best_shape(eased, start, report)
    if _has_more_to_give(best[0]):  # a better nominal board then costs nothing
        best = _optimise(bench, best[0], report, best[1])
    else:
        bench = eased

    # The lines' lengths, and what loss does, have moved with the dimensions.
    untuned, bench = first_drawing, replace(bench, straight=attach_launches(best[0].circuit))
    bench = bench.with_loss_of(bench.straight)
    trial = _finish(bench, best, report)
    for ceilings in _ceilings(bench, trial, untuned, brief.limits):
        trial = _hold_within(bench, trial, ceilings, report)
    return trial.circuit


def _optimise(
    bench: Bench, trial: Trial, report: Report, slopes: Slopes | None = None, impatient: bool = False
) -> Optimum:
    """Optimise a shape on the rough mesh. An impatient search stops once it is slow with a via at its limit."""

    def stop_after(reached: Trial, before: float) -> bool:
        report(bench, reached)
        return impatient and bool(reached.rows_at_limit) and bench.cost(reached) > max(0.7 * before, 1.0)

    variables = bench.variables(trial)
    evaluate = partial(bench.evaluate_at, trial.shape, bench.rough, True)
    problem = Problem(variables, evaluate, WorstError(bench.scale), partial(bench.slopes, variables), _GOOD)
    return minimise(problem, trial, slopes, stop_after=stop_after)


def _finish(bench: Bench, optimum: Optimum, report: Report) -> Trial:
    """Take the last steps on the normal mesh. Goals out of reach are eased, or the coupling would be given up."""
    trial, slopes = optimum
    if bench.cost(trial) > _OUT_OF_REACH:
        bench = replace(bench, scale=np.maximum(bench.scale, trial.worst_errors * bench.goals.is_stray))
    evaluate = partial(bench.evaluate_at, trial.shape, bench.normal, True)
    problem = Problem(bench.variables(trial), evaluate, WorstError(bench.scale), None, _GOOD)
    trial, _ = minimise(problem, evaluate(trial.position), slopes, most_steps=5)
    report(bench, trial)
    return trial


def _place_vias(bench: Bench, shape: Shape, report: Report) -> Shape:
    """Move the vias alone, against the leak alone.

    With many joints, a search in all variables at once would make up for a misplaced via by bulges in the lines.
    """
    return _tune_some(bench, shape, (Quantity.VIA_X,), bench.goals.per_goal(1.0, np.inf, np.inf, np.inf), report).shape


def _tune_some(bench: Bench, shape: Shape, quantities: Collection[Quantity], factors: Real, report: Report) -> Trial:
    """Move the variables of some quantities alone, with these factors on the goals' scales."""
    trial = bench.evaluate(shape)
    variables = [
        variable if dimension.quantity in quantities else Variable(variable.scale, value, value)
        for (dimension, value), variable in zip(trial.shape.values.items(), bench.variables(trial), strict=True)
    ]
    evaluate, objective = partial(bench.evaluate_at, shape, bench.rough, True), WorstError(bench.scale * factors)
    trial, _ = minimise(Problem(variables, evaluate, objective, partial(bench.slopes, variables), _GOOD), trial)
    report(bench, trial)
    return trial


def _within_reach(bench: Bench, shape: Shape, report: Report) -> tuple[Bench, Shape]:
    """Find what coupling the gaps and lengths that are not kept can give, and ask for no better.

    The tuner would otherwise strain the widths and the bends for it. A line whose gaps are free still has its coupling
    centred exactly, and is let off only the curve's shape.
    """
    goals, kept, lines = bench.goals, bench.straight.routing.kept, len(bench.goals.ripples)
    trial = _tune_some(bench, shape, _FOR_COUPLING, goals.per_goal(np.inf, 1.0, np.inf, np.inf), report)
    has_kept_gap = np.array([any(name[:2] == (Quantity.GAP, line) for name in kept) for line in range(lines)])
    has_length = any(
        name.quantity in (Quantity.SPAN, Quantity.FOLD_DEPTH) and name not in kept for name in shape.values
    )
    allowed = trial.worst_errors[lines : 2 * lines] + np.where(has_kept_gap | (not has_length), _OF_THE_BENDS, 1e-9)
    weights = np.where(has_kept_gap, 1.0, np.minimum(bench.scale[lines : 2 * lines] / allowed, 1.0))
    scale = np.maximum(bench.scale, goals.per_goal(0.0, allowed * has_kept_gap, 0.0, 0.0))
    return replace(bench, goals=replace(goals, shape_weights=weights), scale=scale), trial.shape


def _best_shape(bench: Bench, start: Shape, report: Report) -> Optimum:
    """Choose among vias, patches and neither, on a bench that asks for no more than real boards would show.

    Vias come before patches, which cost loss and room and suit only a narrow band.
    """
    if start.rows and len(bench.straight.coupler.sections) == 1 and not shapes.keeps_vias(bench.straight):
        plain = bench.evaluate(shapes.plain_shape(bench.straight, bench.rules, None))
        is_unseen = bench.expected_leak(plain) < _NO_GAIN * bench.scatter.expected_leak().max()
        if is_unseen and (np.abs(bench.leaks(plain)) < _CLOSE * bench.scale[: len(bench.goals.ripples)]).all():
            return _optimise(bench, plain, report)
    return _best_with_patches(bench, _best_with_vias(bench, _first_trial(bench, start), report), report)


def _has_more_to_give(trial: Trial) -> bool:
    """Tell whether a shape has vias that are free to move, or patches."""
    return (bool(trial.shape.rows) and not trial.rows_at_limit) or Dimension(Quantity.PATCH_WIDTH) in trial.shape.values


def _first_trial(bench: Bench, start: Shape) -> Trial:
    """Return the start, or the shape that its search would come to: patches for vias that are too weak, or a flare."""
    trial = bench.evaluate(start)
    with suppress(BuildError):  # the other shape may not fit
        if shapes.beyond_vias(trial.circuit, bench.leaks(trial)):
            patched = _with_patches(bench, shapes.bases_for_patches(start, bench.straight, bench.rules)[-1])
            return min(trial, patched, key=lambda dimension: np.abs(bench.leaks(dimension)).max())
        if bench.cost(trial) > _SHUT_OUT and shapes.takes_patches(trial.circuit):
            roomier = shapes.roomier_shape(trial.shape, trial.circuit, bench.rules, trial.rows_at_limit, True)
            return bench.evaluate(roomier)
    return trial


def _best_with_vias(bench: Bench, first: Trial, report: Report) -> Optimum:
    """Optimise one shape after another, each roomier than the last, until two in turn have gained nothing."""
    latest = best = _optimise(bench, first, report, impatient=True)
    idle = 0
    with suppress(BuildError):  # a new shape may not fit
        while idle < (1 if bench.cost(best[0]) < _CLOSE else 2):
            trial = latest[0]
            shape = shapes.roomier_shape(
                trial.shape, trial.circuit, bench.rules, trial.rows_at_limit, bench.cost(trial) > 1
            )
            if shape == trial.shape or (bench.cost(best[0]) < _CLOSE and shape.via_count > trial.shape.via_count):
                break
            latest = _optimise(bench, bench.evaluate(shape), report, impatient=True)
            simpler = shape.via_count < best[0].shape.via_count
            better = bench.cost(latest[0]) < bench.cost(best[0]) * (1.05 if simpler else 0.9)
            best, idle = (latest, 0) if better else (best, idle + 1)
    return _optimise(bench, best[0], report, best[1])


def _best_with_patches(bench: Bench, best: Optimum, report: Report) -> Optimum:
    """Optimise shapes with patches too, where the vias leave too much leak. They are kept if they do clearly better."""
    tuned = best[0]
    has_patches = Dimension(Quantity.PATCH_WIDTH) in tuned.shape.values
    leaks = np.abs(bench.leaks(tuned))
    stuck = (leaks > _OUT_OF_REACH * bench.scale[: len(leaks)]).any()
    if not (stuck and shapes.takes_patches(tuned.circuit)) or has_patches:
        return best
    for base in shapes.bases_for_patches(tuned.shape, bench.straight, bench.rules):
        with suppress(BuildError):  # the patches may not fit
            patched = _optimise(bench, _with_patches(bench, base), report)
            best = patched if bench.cost(patched[0]) < 0.9 * bench.cost(best[0]) else best
        if bench.cost(best[0]) < 2 * _OUT_OF_REACH and best[0] is not tuned:
            break
    return best


def _with_patches(bench: Bench, base: Shape) -> Trial:
    """Add the patches that cancel a shape's leak."""
    trial = bench.evaluate(base)
    patches = shapes.first_patches(trial.circuit, bench.rules, bench.leaks(trial))
    return bench.evaluate(Shape({**base.values, **patches}, base.rows))


def _ceilings(bench: Bench, trial: Trial, untuned: Circuit, limits: Require) -> list[Real]:
    """List the sets of errors to stay within, the one that matters most last.

    No missed goal should end worse than it was untuned, the directivity should reach its floor, and each limit be met.
    """
    goals, reachable, ceilings = bench.goals, _OUT_OF_REACH * np.maximum(bench.scale, bench.goals.usual), []
    if (trial.worst_errors > reachable).any():
        before = np.abs(goals.errors(scattering(untuned, goals.frequencies, bench.rough, lossy=False).s)).max(axis=1)
        is_reflection = goals.per_goal(0, 0, 1, 0) > 0  # these are reported as one figure, the worst
        before = np.where(is_reflection, before[is_reflection].max(), before)
        allowed = np.where(is_reflection & (before > goals.usual), before, reachable)
        ceilings.append(np.maximum(before, allowed))
    seen = float(decibels(SEEN * bench.scatter.expected_leak().min()))
    floor = min(goals.topology.typical_figures[2] - _FLOOR, seen)
    if ceilings and (trial.worst_errors > ceilings[0]).any():
        floor -= _NOT_AGAIN
    if (limits.directivity or 0.0) < floor and goals.leak_in_band(trial.outputs) > _MESH_MARGIN * 10 ** (-floor / 20):
        ceilings.append(_MESH_MARGIN * goals.ceilings(replace(limits, directivity=floor)))
    return [*ceilings, _MESH_MARGIN * goals.ceilings(limits)]


def _hold_within(bench: Bench, tuned: Trial, ceilings: Real, report: Report) -> Trial:
    """Tune again with the other goals giving way, where some errors exceed their ceilings. Keep that if it gains."""
    excess = tuned.worst_errors / ceilings
    if not 1 < excess.max() < _HOPELESS:
        return tuned
    given_way = bench.goals.usual * bench.goals.per_goal(6.0, 3.0, 6.0, 6.0)  # chosen
    scale, best, trial = np.minimum(ceilings, np.maximum(given_way, tuned.worst_errors)), tuned, tuned
    with suppress(BuildError):
        for attempt in range(3):
            pressed, before = replace(bench, scale=scale), excess.max()
            trial = _finish(pressed, _optimise(pressed, pressed.evaluate(trial.shape), report), report)
            excess = trial.worst_errors / ceilings
            if excess.max() < min(before, 1 / _MESH_MARGIN):
                return trial
            if excess.max() > 0.9 * before:
                break
            best = best if attempt else trial  # the later ones give away too much for a miss
            scale = scale / np.where(excess > 1, 1.25 * excess, 1.0)
    return best


def _report(progress: Callable[[str], None], bench: Bench, trial: Trial) -> None:
    directivity = decibels(bench.leaks(trial)).min()
    return_loss = decibels(np.diagonal(trial.s, axis1=1, axis2=2)).min()
    progress(f"tuning: directivity {directivity:.1f} dB, return loss {return_loss:.1f} dB")
