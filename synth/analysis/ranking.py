"""Screens a stack by its straight section, and orders stacks by whether they can be bought, yield and size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.analysis.tolerance.perturbed import PerturbedBoards
from synth.analysis.tolerance.spread import conditions_of, yield_of
from synth.catalog.supply import stock_warnings
from synth.core.blas import one_thread
from synth.core.diagnostics import Diagnostic
from synth.core.errors import Refusal
from synth.geometry.board.frame import straight_frame
from synth.geometry.board.sizing import Sizing, fit_margin, size_of
from synth.solvers.figures import Roles
from synth.spec.spec import Candidate, Spec
from synth.synthesis.copper import circuit_for
from synth.synthesis.models import FIELD, MODELS
from synth.synthesis.prediction import predict
from synth.synthesis.reach import cause_of
from synth.synthesis.straight import checked_feeds, inversion_for, response_for, straight_coupler


@dataclass(frozen=True)
class Ranked:
    """One candidate with its figures or, if it is refused, with the reason in their place."""

    candidate: Candidate
    pass_rate: float = 0.0  # the yield
    size: tuple[float, float] = (0.0, 0.0)  # mm, of the outline
    fully_designed: bool = False  # or else it was only screened
    refusal: Diagnostic | None = None

    @property
    def area(self) -> float:
        """The outline's area in mm²."""
        return self.size[0] * self.size[1]

    @cached_property
    def is_stocked(self) -> bool:
        """Whether its cores can be bought, if only as a special order."""
        return all(warning.code == "special-order" for warning in stock_warnings(self.candidate.spec.buildup))

    def ties(self, other: "Ranked") -> bool:
        """Tell whether two yields are within the standard error of their difference."""
        variance = sum(entry.pass_rate * (1 - entry.pass_rate) / entry.candidate.spec.boards for entry in (self, other))
        return abs(self.pass_rate - other.pass_rate) <= math.sqrt(variance)

    def beats(self, other: "Ranked") -> bool:
        """Tell whether this alone can be bought, or else has the higher yield or, in a tie, the smaller area."""
        if self.is_stocked != other.is_stocked:
            return self.is_stocked
        return self.area < other.area if self.ties(other) else self.pass_rate > other.pass_rate


def rank(entries: Iterable[Ranked]) -> list[Ranked]:
    """Put the best first and the refused last.

    Each place goes to the smallest that ties with the best yield left, among those in stock while there are any.
    """
    entries, order = list(entries), []
    remaining = [entry for entry in entries if not entry.refusal]
    while remaining:
        eligible = [entry for entry in remaining if entry.is_stocked] or remaining
        highest = max(eligible, key=lambda entry: entry.pass_rate)
        order.append(min(filter(highest.ties, eligible), key=lambda entry: (entry.area, -entry.pass_rate)))
        remaining = [entry for entry in remaining if entry is not order[-1]]
    return order + [entry for entry in entries if entry.refusal]


def screen(candidate: Candidate) -> Ranked:
    """Judge a stack by its straight section. A full design gains a point or two of yield over that at most."""
    try:
        with one_thread():
            return Ranked(candidate, *_yield_and_size(candidate.spec))
    except Refusal as refusal:
        return Ranked(candidate, refusal=cause_of(candidate.spec, refusal))


def _yield_and_size(spec: Spec) -> tuple[float, tuple[float, float]]:
    own_model = MODELS[spec.model]
    model = FIELD if own_model.includes_bends else own_model
    inversion = inversion_for(spec)
    feeds = checked_feeds(spec, model, inversion)
    response = response_for(spec, model)
    coupler = straight_coupler(spec, model, inversion, response, feeds)

    options = replace(spec.layout, launch="none" if spec.layout.is_part else "edge", terminate=())
    sizing = Sizing.of(spec.buildup, spec.rules, options, spec.band)
    circuit = circuit_for(replace(spec, layout=options), sizing, inversion.topology, coupler)
    size = size_of(straight_frame(sizing, circuit.layout, inversion.topology.quadrature).board.outline)
    if spec.size and fit_margin(spec.size, size) < 0:  # it will be folded to fit
        size = spec.size

    tunes_curve = response.is_taper and bool(own_model.taper_solvers(spec.band))
    will_be_tuned = own_model.includes_bends or tunes_curve
    if will_be_tuned:  # the tuner will make up for the loss, so it must not move the coupling here
        layers = tuple(replace(layer, loss_tangent=0.0, dispersion=None) for layer in spec.stack.layers)
        circuit = replace(circuit, stack=replace(spec.stack, layers=layers, conductivity=math.inf))
    prediction = predict(model, circuit, response, response.frequencies)
    boards = PerturbedBoards.over_band(prediction)
    if will_be_tuned:  # and it will leave the nominal board no leak and no reflection
        ports = np.arange(len(circuit.ports))
        boards.s[:, *Roles.of(circuit.ports).isolation_path] = boards.s[:, ports, ports] = 0
    if tunes_curve:  # and a taper the ideal coupling, which its parallel ends spoil until then
        roles = Roles.of(circuit.ports)
        excess = roles.coupling(boards.s) - response.coupling(boards.frequencies)
        boards.s[:, roles.coupled, roles.sources] *= 10 ** (excess / 20)
    return yield_of(boards, conditions_of(spec, prediction)), size
