"""Screens a stack by its straight section, and orders stacks by yield and then by size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from synth.analysis.tolerance.perturbed import PerturbedBoards
from synth.analysis.tolerance.spread import as_tuned, conditions_of, yield_of
from synth.catalog.stack import Stack
from synth.core.constants import one_thread
from synth.core.diagnostics import Diagnostic
from synth.core.errors import Refusal
from synth.geometry.board.frame import straight_frame
from synth.geometry.board.sizing import Sizing, size_of, spare_in
from synth.spec.spec import Candidate
from synth.synthesis.copper import circuit_for
from synth.synthesis.models import MODELS, Model
from synth.synthesis.prediction import predict
from synth.synthesis.reach import with_reach
from synth.synthesis.straight import inversion_for, straight_coupler


@dataclass(frozen=True)
class Ranked:
    """One candidate with its figures or, if it is refused, with the reason in their place."""

    candidate: Candidate
    passed: float = 0.0  # the yield
    size: tuple[float, float] = (0.0, 0.0)  # mm, of the outline
    in_full: bool = False  # or else it was only screened
    refusal: Diagnostic | None = None

    @property
    def area(self) -> float:
        """In mm²."""
        return self.size[0] * self.size[1]

    def ties(self, other: "Ranked") -> bool:
        """Whether two yields are within the standard error of their difference."""
        variance = sum(each.passed * (1 - each.passed) / each.candidate.spec.boards for each in (self, other))
        return abs(self.passed - other.passed) <= math.sqrt(variance)

    def beats(self, other: "Ranked") -> bool:
        """By its yield, or in a tie by its size."""
        return self.area < other.area if self.ties(other) else self.passed > other.passed


def ranked(entries: Iterable[Ranked]) -> list[Ranked]:
    """The best first, and the refused last. Each place goes to the smallest that ties with the highest yield left."""
    given, order = list(entries), []
    left = [each for each in given if not each.refusal]
    while left:
        highest = max(left, key=lambda each: each.passed)
        order.append(min(filter(highest.ties, left), key=lambda each: (each.area, -each.passed)))
        left = [each for each in left if each is not order[-1]]
    return order + [each for each in given if each.refusal]


def screened(candidate: Candidate) -> Ranked:
    """What it leaves out gains a point or two of yield at most, so a poor stack here is poor in full too."""
    try:
        with one_thread():
            return _screened(candidate)
    except Refusal as refusal:
        return Ranked(candidate, refusal=candidate.spec.origin.placed(with_reach(refusal)))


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
