"""Tunes the copper as drawn, until its bends, steps and vias meet the goals on the board as it is built.

Each starting shape is optimised on a rough mesh, and the best is finished on the normal one. If it then misses
its usual figures or a limit by a little, the goals that have room give way.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from synth.core.constants import Real
from synth.core.errors import BuildError
from synth.geometry.dimensions import Dimension, Quantity
from synth.geometry.kept import ALONG
from synth.geometry.variables import is_fixed
from synth.solvers.circuit import Circuit
from synth.synthesis.targets import Response
from synth.synthesis.tuning import shapes
from synth.synthesis.tuning.bench import Bench, Brief, Trial, bench_for
from synth.synthesis.tuning.descent import OUT_OF_REACH, Optimum, finish, optimise
from synth.synthesis.tuning.shapes import Shape
from synth.synthesis.tuning.steps import Steps
from synth.synthesis.tuning.trades import give_way

# Costs, at which 1 means that the worst goal is just met. All were chosen by trial.
_CLOSE = 1.5  # below this, what more vias would gain is lost in the fab's tolerances
_SHUT_OUT = 40.0  # a start above this, with a via at its least clearance, has its flare drawn at once

_NO_GAIN = 1.03  # a factor on the expected leak that is not worth a via; chosen
_OF_THE_BENDS = 0.02  # dB, by which tuning the bends moves a coupling; chosen
_FOR_COUPLING = (Quantity.GAP, *ALONG, Quantity.EXTRA_SPAN, Quantity.FOLD_DEPTH, Quantity.PORT_SPAN)


def tune(
    first_drawing: Circuit,
    response: Response,
    brief: Brief,
    attach_launches: Callable[[Circuit], Circuit],
    steps: Steps,
) -> Circuit:
    """Tune a board with straight-section dimensions.

    `attach_launches` sets the lengths of a board's leads, which follow from its lines' own.
    """
    start = shapes.plain_shape(first_drawing, brief.rules, brief.drill)
    bench = bench_for(first_drawing, start, response, brief, steps)
    coupler, routing = first_drawing.coupler, first_drawing.routing
    if any(name.quantity in _FOR_COUPLING and not is_fixed(name, coupler, routing) for name in routing.kept):
        bench, start = _within_reach(bench, start)
    if response.sections > 1 and start.rows and first_drawing.topology.coplanar:
        start = _place_vias(bench, start)
    eased = bench.eased()
    best = _best_shape(eased, start)
    if _has_more_to_give(best[0]):  # a better nominal board then costs nothing
        best = optimise(bench, best[0], best[1])
    else:
        bench = eased

    # The lines' lengths, and what loss does, have moved with the dimensions.
    bench = replace(bench, straight=attach_launches(best[0].circuit))
    bench = bench.with_loss_of(bench.straight)
    return give_way(bench, finish(bench, best), first_drawing, response).circuit


def _place_vias(bench: Bench, shape: Shape) -> Shape:
    """Move the vias alone, against the leak alone.

    With many joints, a search in all variables at once would make up for a misplaced via by bulges in the lines.
    """
    return _tune_some(bench, shape, (Quantity.VIA_X,), bench.goals.per_goal(1.0, np.inf, np.inf, np.inf)).shape


def _tune_some(bench: Bench, shape: Shape, quantities: Collection[Quantity], factors: Real) -> Trial:
    """Move the variables of some quantities alone, with these factors on the goals' scales."""
    return optimise(replace(bench, scale=bench.scale * factors), bench.evaluate(shape), only=quantities)[0]


def _within_reach(bench: Bench, shape: Shape) -> tuple[Bench, Shape]:
    """Find what coupling the gaps and lengths that are not kept can give, and ask for no better.

    The tuner would otherwise strain the widths and the bends for it. A line whose gaps are free still has its coupling
    centred exactly, and is let off only the curve's shape.
    """
    goals, kept, lines = bench.goals, bench.straight.routing.kept, len(bench.goals.ripples)
    trial = _tune_some(bench, shape, _FOR_COUPLING, goals.per_goal(np.inf, 1.0, np.inf, np.inf))
    has_kept_gap = np.array([any(name[:2] == (Quantity.GAP, line) for name in kept) for line in range(lines)])
    has_length = any(
        name.quantity in (Quantity.SPAN, Quantity.FOLD_DEPTH) and name not in kept for name in shape.values
    )
    allowed = trial.worst_errors[lines : 2 * lines] + np.where(has_kept_gap | (not has_length), _OF_THE_BENDS, 1e-9)
    weights = np.where(has_kept_gap, 1.0, np.minimum(bench.scale[lines : 2 * lines] / allowed, 1.0))
    scale = np.maximum(bench.scale, goals.per_goal(0.0, allowed * has_kept_gap, 0.0, 0.0))
    return replace(bench, goals=replace(goals, shape_weights=weights), scale=scale), trial.shape


def _best_shape(bench: Bench, start: Shape) -> Optimum:
    """Choose among vias, patches and neither, on a bench that asks for no more than real boards would show.

    Vias come before patches, which cost loss and room and suit only a narrow band.
    """
    if start.rows and len(bench.straight.coupler.sections) == 1 and not shapes.keeps_vias(bench.straight):
        plain = bench.evaluate(shapes.plain_shape(bench.straight, bench.rules, None))
        is_unseen = bench.expected_leak(plain) < _NO_GAIN * bench.scatter.expected_leak().max()
        if is_unseen and (np.abs(bench.leaks(plain)) < _CLOSE * bench.scale[: len(bench.goals.ripples)]).all():
            return optimise(bench, plain)
    return _best_with_patches(bench, _best_with_vias(bench, _first_trial(bench, start)))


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


def _best_with_vias(bench: Bench, first: Trial) -> Optimum:
    """Optimise one shape after another, each roomier than the last, until two in turn have gained nothing."""
    latest = best = optimise(bench, first, impatient=True)
    idle = 0
    with suppress(BuildError):  # a new shape may not fit
        while idle < (1 if bench.cost(best[0]) < _CLOSE else 2):
            trial = latest[0]
            shape = shapes.roomier_shape(
                trial.shape, trial.circuit, bench.rules, trial.rows_at_limit, bench.cost(trial) > 1
            )
            if shape == trial.shape or (bench.cost(best[0]) < _CLOSE and shape.via_count > trial.shape.via_count):
                break
            latest = optimise(bench, bench.evaluate(shape), impatient=True, to_beat=bench.cost(best[0]))
            simpler = shape.via_count < best[0].shape.via_count
            better = bench.cost(latest[0]) < bench.cost(best[0]) * (1.05 if simpler else 0.9)
            best, idle = (latest, 0) if better else (best, idle + 1)
    return optimise(bench, best[0], best[1])


def _best_with_patches(bench: Bench, best: Optimum) -> Optimum:
    """Optimise shapes with patches too, where the vias leave too much leak. They are kept if they do clearly better."""
    tuned = best[0]
    has_patches = Dimension(Quantity.PATCH_WIDTH) in tuned.shape.values
    leaks = np.abs(bench.leaks(tuned))
    stuck = (leaks > OUT_OF_REACH * bench.scale[: len(leaks)]).any()
    if not (stuck and shapes.takes_patches(tuned.circuit)) or has_patches:
        return best
    for base in shapes.bases_for_patches(tuned.shape, bench.straight, bench.rules):
        with suppress(BuildError):  # the patches may not fit
            patched = optimise(bench, _with_patches(bench, base), to_beat=bench.cost(best[0]))
            best = patched if bench.cost(patched[0]) < 0.9 * bench.cost(best[0]) else best
        if bench.cost(best[0]) < 2 * OUT_OF_REACH and best[0] is not tuned:
            break
    return best


def _with_patches(bench: Bench, base: Shape) -> Trial:
    """Add the patches that cancel a shape's leak."""
    trial = bench.evaluate(base)
    patches = shapes.first_patches(trial.circuit, bench.rules, bench.leaks(trial))
    return bench.evaluate(Shape({**base.values, **patches}, base.rows))
