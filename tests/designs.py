"""A design with all that lies behind the public one in reach."""

from unittest.mock import patch

import synth


def results_of(spec, model=None):
    """The cache behind `synth.synthesize`: `.design`, `.built`, `.spread`, `.power`, `.assessment` and so on.

    Only a stored board may have pockets. Here one can be designed, to stand for it.
    """
    with patch("synth.app.run.refuse_pockets"):
        return synth.synthesize(spec, model)._results


def designed(spec, model=None):
    """The frozen design, with its board if it can have one."""
    return results_of(spec, model).built_or_bare
