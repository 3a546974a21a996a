"""The way in, for the command and for Python: from a spec to its results."""

from synth.app.advice.refusals import Announce, advise_on_refusal, unheard
from synth.app.contest import best_of
from synth.app.results import Reader, Results, run_stages
from synth.core import pool
from synth.core.errors import Refusal
from synth.spec.spec import Spec
from synth.synthesis.cautions import refuse_pockets
from synth.synthesis.pipeline import Progress, quietly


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


def _one_stack(spec: Spec, progress: Progress, announce: Announce) -> Results:
    try:
        return run_stages(spec, progress)
    except Refusal as refusal:
        raise advise_on_refusal(spec, refusal, progress, announce) from None
