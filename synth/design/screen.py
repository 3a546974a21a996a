"""A quick estimate of one stack's yield and size, from its straight section: no tuning, no launches and no fence."""

import math
from dataclasses import replace

from synth.board.sizes import Sizing, size_of, spare_in
from synth.board.straight import straight_frame
from synth.constants import one_thread
from synth.design.copper import circuit_for, inversion_for, straight_coupler
from synth.design.ranking import Ranked
from synth.design.result import conditions_of
from synth.errors import BuildError
from synth.models.kinds import MODELS, Model
from synth.models.prediction import predict
from synth.spec.model import Candidate
from synth.stack.layers import Stack
from synth.study.perturbed import PerturbedBoards
from synth.study.screening import as_tuned, yield_of


def screened(candidate: Candidate) -> Ranked:
    """What it leaves out gains a point or two of yield at most, so a poor stack here is poor in full too."""
    try:
        with one_thread():
            return _screened(candidate)
    except BuildError as error:
        return Ranked(candidate, refusal=f"{candidate.spec.origin.locate(error.key)}: {error}")


def _screened(candidate: Candidate) -> Ranked:
    spec = candidate.spec
    tuned = MODELS[spec.model].includes_bends
    model = Model() if tuned else MODELS[spec.model]
    inversion = inversion_for(spec)
    stack, topology = spec.stack, inversion.topology
    aim, coupler = straight_coupler(spec, model, inversion)

    options = replace(spec.layout, launch="edge" if spec.layout.launch == "via" else spec.layout.launch, terminate=())
    sizing = Sizing.of(spec.buildup, spec.rules, options, spec.band)
    circuit = circuit_for(replace(spec, layout=options), sizing, topology, coupler)
    size = size_of(straight_frame(sizing, circuit.layout, topology.quadrature).board.outline)
    if spec.size and spare_in(spec.size, size) < 0:  # it will be folded to fit
        size = spec.size

    if tuned:  # the tuner will make up for the loss, so it must not move the coupling here
        circuit = replace(circuit, stack=_lossless(stack))
    built = predict(model, circuit, aim, aim.frequencies)
    boards = as_tuned(built) if tuned else PerturbedBoards.over_band(built)
    return Ranked(candidate, yield_of(boards, conditions_of(spec, built)), size)


def _lossless(stack: Stack) -> Stack:
    layers = tuple(replace(each, loss_tangent=0.0, dispersion=None) for each in stack.layers)
    return replace(stack, layers=layers, conductivity=math.inf)
