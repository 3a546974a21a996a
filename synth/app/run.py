"""The way in, for the command and for Python: from a spec to its results."""

from synth.app.contest import best_of
from synth.app.results import Results, run_stages
from synth.core import pool
from synth.spec.spec import Spec
from synth.synthesis.pipeline import Progress, quietly


def design_spec(spec: Spec, progress: Progress = quietly) -> Results:
    """Design a spec's one stack, or the best of several. Raises Refusal."""
    if spec.is_long_work:
        pool.start()
    return best_of(spec, progress) if spec.candidates else run_stages(spec, progress)
