"""The pipeline's own design, for tests that look behind the public one."""

from synth.app.choice import synthesize
from synth.spec.change import with_model
from synth.spec.reader import as_spec


def designed(spec, model=None, progress=None):
    """As `synth.synthesize`, but with the board, the layout and the studies in reach."""
    return synthesize(with_model(as_spec(spec), model), progress)
