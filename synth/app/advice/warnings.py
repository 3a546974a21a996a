"""A design's warnings, each with a change that was tried and ends it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from synth.app.advice import candidates
from synth.app.advice import changes as bands
from synth.app.advice.refusals import explained
from synth.app.advice.trials import NOTHING, Trials, kinds_of, tried
from synth.core.errors import BuildError, Caution
from synth.geometry.board.board import Board
from synth.solvers.figures import Performance
from synth.spec.change import worded
from synth.spec.spec import Spec
from synth.synthesis.design import Design

_MOST, _MOST_TUNED = 12, 3  # trials for one warning
_ENDED_BY_THE_CHANGE = ("model", "stock")  # so the trial has only to show that the lines can still be made
_WORTH = 3.0  # dB: the least gain that is mentioned, where no change ends a warning
_CLEAR = 1.1  # a resonance must be this far above the band on the quick model, since tuning moves the vias a little


def advised(spec: Spec, design: Design, trials: Trials, progress: Callable[[str], None]) -> Design:
    """`spec` is as it was read."""
    cautions = _with_advice(design.cautions, spec, design, trials, progress)
    return with_board_advice(spec, design.restated(cautions=cautions), trials)


def with_board_advice(spec: Spec, design: Design, trials: Trials) -> Design:
    """What a board that is refused or warned calls for is tried only when that board is built."""
    return design.restated(finish=partial(_board, spec, trials, design.finish))


def _board(spec: Spec, trials: Trials, finish: Callable[[Design], Board], design: Design) -> Board:
    try:
        board = finish(design)
    except BuildError as error:
        raise explained(spec, error, trials) from None
    return replace(board, warnings=_with_advice(board.warnings, spec, design, trials, lambda _: None))


def _with_advice(
    warnings: Sequence[str], spec: Spec, design: Design, trials: Trials, progress: Callable[[str], None]
) -> tuple[str, ...]:
    known: dict[str, str] = {}
    for kind in dict.fromkeys(kinds_of(warnings)):
        known[kind] = _tuned(spec, design, trials, progress) if kind == "tuning" else _quick(spec, design, kind, trials)
    return tuple(
        Caution(f"{each} {known[each.kind]}", each.kind) if isinstance(each, Caution) else each for each in warnings
    )


def _quick(spec: Spec, design: Design, kind: str, trials: Trials) -> str:
    for change, other in islice(trials.variants(spec, candidates.for_kind(spec, kind)), _MOST):
        with suppress(BuildError):
            advice = tried(spec, change, trials.model_for(other))
            if kind in _ENDED_BY_THE_CHANGE:
                trials.lines(other, design)
                return advice
            made = trials.design(other)
            near = kind == "resonance" and (made.board.resonance or 0.0) < _CLEAR * other.band[1]
            if kind not in kinds_of([*made.cautions, *made.board.warnings]) and not near:
                count = len(made.sections)
                same = (
                    f" That is the same as `sections: {count}`, and ripples by ±{bands.ripple_of(other, count):.2g} dB."
                )
                return advice + same * ("ripple" in change)
    return NOTHING


def _tuned(spec: Spec, design: Design, trials: Trials, progress: Callable[[str], None]) -> str:
    """Where no change ends the warning, the one that gains most is given as no more than that."""
    best, words = _merit(design.as_built) + _WORTH, NOTHING
    changes = candidates.for_kind(spec, "tuning")
    for change, other in islice(trials.variants(spec, changes), _MOST_TUNED):
        progress(f"trying a change: {worded(change)}")
        with suppress(BuildError):
            made = trials.design(other, tuned=True)
            directivity, match = _figures(made.as_built)
            gives = f" That gives {directivity:.1f} dB of directivity and {match:.1f} dB of return loss, as built."
            if made.untuned and "tuning" not in kinds_of(made.cautions):
                return tried(spec, change, made.predictor) + gives
            if made.untuned and _merit(made.as_built) > best:
                opening = "No change that was tried ends this warning. The best"
                best, words = _merit(made.as_built), tried(spec, change, made.predictor, opening) + gives
    return words


def _figures(performance: Performance) -> tuple[float, float]:
    return min(each.directivity_db for each in performance.couplings), min(performance.return_loss_db)


def _merit(performance: Performance) -> float:
    """In dB: the directivity, or the return loss where that lags further behind what is usual."""
    directivity, match = _figures(performance)
    return min(directivity, match + 9.0)
