"""The way in to the pipeline: one pass for a spec with one stack, and a contest for a spec that lists several."""

from synth.spec.spec import Spec
from synth.synthesis import pipeline
from synth.synthesis.design import Design


def synthesize(spec: Spec, progress: pipeline.Progress | None = None) -> Design:
    """Design the coupler of a spec, or analyse its `dimensions`. Of several stacks, the best one's design is returned.

    `progress` is called with a line of text at each step of a long run.
    Raises `BuildError` where the spec cannot be built.
    """
    if not spec.candidates:
        return pipeline.synthesize(spec, progress)
    from synth.app.contest import best_of  # a plain design does not wait for the studies' imports

    return best_of(spec, progress or (lambda _: None))
