"""A design with all that lies behind the public one in reach."""

import synth
from synth.app.results import run_stages
from synth.spec.change import with_model
from synth.spec.reader import as_spec


def results_of(spec, model=None):
    """The cache behind `synth.synthesize`: `.design`, `.built`, `.spread`, `.power`, `.assessment` and so on.

    Only a stored board may have pockets, or a resistor without connectors. Here one is designed afresh, as if stored.
    """
    read = as_spec(spec)
    if not (read.connector or read.dimensions) and (read.layout.launch == "edge" or read.layout.terminate):
        return run_stages(with_model(read, model) if model else read, lambda step: None)
    return synth.synthesize(spec, model)._results


def designed(spec, model=None):
    """The frozen design, with its board if it can have one."""
    return results_of(spec, model).built_or_bare
