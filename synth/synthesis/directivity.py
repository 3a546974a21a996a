"""Refuses a design of ours whose leak is so large that it cannot tell the two directions apart."""

from dataclasses import replace

import numpy as np

from synth.catalog.fabs import Rules
from synth.core.errors import Refusal
from synth.solvers.circuit import Circuit, scattering
from synth.solvers.figures import Performance, Roles, decibels
from synth.spec.spec import Require
from synth.synthesis.models import FIELD
from synth.synthesis.targets import Response
from synth.synthesis.tuning.taper_bench import TaperBench
from synth.synthesis.tuning.taper_shapes import least_leak

_USABLE = 15.0  # dB: with less, a perfect load reads as an SWR of over 1.4; chosen
_OF_THE_LAYERS = 6.0  # dB above the least: straight lines with less than this leak half of what is allowed, or more


def refuse_early(untuned: Circuit, response: Response, rules: Rules, limits: Require) -> None:
    """Refuse a taper whose lines leak more than its tight ends can cancel. Tuning it would take long, and in vain."""
    if not untuned.stack.homogeneous:
        bench = TaperBench(untuned, rules, response.couplings, response.frequencies[::10], FIELD.section_solver)
        _refuse_below(limits, untuned, response, float(decibels(np.array(least_leak(bench)))))


def refuse(tuned: Circuit, response: Response, as_built: Performance, limits: Require) -> None:
    """Refuse a tuned design that has too little directivity."""
    _refuse_below(limits, tuned, response, min(coupling.directivity_db for coupling in as_built.couplings))


def _refuse_below(limits: Require, circuit: Circuit, response: Response, reached: float) -> None:
    """Name the layers if they are the cause. A spec may ask for less than is usable, and then gets it."""
    least = _USABLE if limits.directivity is None else min(limits.directivity, _USABLE)
    if reached < least:
        lines = scattering(replace(circuit, ends=()), response.frequencies, FIELD.section_solver, lossy=False)
        of_lines = Roles.of(circuit.layout.ports).directivity(lines.s).min()
        by_layers = not circuit.stack.homogeneous and of_lines < least + _OF_THE_LAYERS
        raise Refusal("unlike-layers" if by_layers else "no-directivity", "substrate", reached=reached, least=least)
