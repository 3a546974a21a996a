"""The way in, for the command and for Python: from a spec to its results."""

from dataclasses import replace

from synth.app.advice.refusals import Announce, advise_on_refusal, unheard
from synth.app.contest import best_of
from synth.app.results import Reader, Results, run_stages
from synth.core import pool
from synth.core.errors import Refusal
from synth.spec.spec import Spec
from synth.synthesis.cautions import refuse_pockets
from synth.synthesis.models import DRAFT
from synth.synthesis.pipeline import Progress, design_coupler, quietly
from synth.synthesis.reach import cause_of

_DRAFT_POINTS = 201  # of its sweep


def design_spec(spec: Spec, progress: Progress = quietly, announce: Announce = unheard) -> Results:
    """Design a spec's one stack, or the best of several.

    Raises Refusal, with its advice. That may take a tuning, so `announce` is first called with the cause.
    """
    try:
        refuse_pockets(spec)
    except Refusal as refusal:
        raise advise_on_refusal(spec, refusal, progress, announce) from None
    if spec.is_long_work:
        pool.start()
    results = best_of(spec, progress, announce) if spec.candidates else _one_stack(spec, progress, announce)
    results.reader = Reader(progress, announce)
    return results


def draft_spec(spec: Spec) -> Results:
    """Draw a spec's lines alone, on its first stack, by the quick model. Raises Refusal, with no advice."""
    bare = replace(spec.layout, launch="none", terminate=(), fence=False, holes=False, coupon=False)
    sweep = replace(spec.sweep, points=min(spec.sweep.points, _DRAFT_POINTS))
    lines = replace(spec, model="field", connector=None, layout=bare, sweep=sweep, candidates=())
    try:
        return Results(design_coupler(lines, model=DRAFT))
    except Refusal as refusal:
        raise Refusal.of(cause_of(spec, refusal)) from None


def _one_stack(spec: Spec, progress: Progress, announce: Announce) -> Results:
    try:
        return run_stages(spec, progress)
    except Refusal as refusal:
        raise advise_on_refusal(spec, refusal, progress, announce) from None
