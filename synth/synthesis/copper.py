"""Stage three: from the straight sections to the drawn lines, folded where they must be, and tuned."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from synth.core.errors import BuildError
from synth.geometry.board.sizing import Sizing, spare_in
from synth.geometry.coupler import Coupler, mirrored, values_of
from synth.geometry.dimension_table import Dimensions
from synth.geometry.topology import Topology, topology_of
from synth.geometry.traces import Routing
from synth.solvers.circuit import Circuit
from synth.spec.spec import Spec
from synth.synthesis.inversion import Inversion
from synth.synthesis.launches.launcher import Launcher
from synth.synthesis.models import MODELS, Model
from synth.synthesis.sections import check_modes, feeds_on
from synth.synthesis.size import Copper, fitted, size_with
from synth.synthesis.targets import Response, ideal_response, short_response
from synth.synthesis.tuning.search import tune


def inversion_for(spec: Spec) -> Inversion:
    """The spec's lines on its stack."""
    return Inversion(spec.stack, topology_of(spec.geometry, spec.lines, spec.crossover), spec.line_impedances)


def response_for(spec: Spec, sections: int | None, centred: bool) -> Response:
    """Of the ideal coupler, with so many sections or else the fewest that meet the spec's ripple."""
    if spec.length:
        return short_response(spec.couplings, spec.band, spec.length, spec.stack.wavelength(spec.centre))
    return ideal_response(spec.couplings, spec.band, sections, spec.ripple, centred)


def straight_coupler(spec: Spec, model: Model, inversion: Inversion) -> tuple[Response, Coupler]:
    """The ideal response, and the spec's own dimensions or else the straight sections that give it."""
    stack, topology = inversion.stack, inversion.topology
    model.check(topology)
    feeds = feeds_on(stack, spec.line_impedances, topology.levels, spec.rules.min_width)
    check_modes(stack, max(feed.width for feed in feeds), spec.band[1])
    MODELS[spec.model].check_band(stack, spec.band[1], tuned=not spec.dimensions)  # even where a quicker one stands in
    given = Coupler.of(spec.dimensions.parsed, feeds) if spec.dimensions else None
    response = response_for(spec, len(mirrored(given.sections)) if given else spec.sections, model.centres_ripple)
    coupler = given or Coupler.of(values_of(model.sections(inversion, response, spec.rules)), feeds)
    check_modes(stack, coupler.widest, spec.band[1])
    return response, coupler


def reference_dimensions(spec: Spec, model: Model | None, inversion: Inversion, sections: int) -> Dimensions | None:
    """What another model gives for as many sections, where it gives anything."""
    with suppress(BuildError):
        if model:
            model.check(inversion.topology)
            response = response_for(spec, sections, model.centres_ripple)
            return Dimensions.of(values_of(model.sections(inversion, response, spec.rules)))
    return None


def circuit_for(spec: Spec, sizing: Sizing, topology: Topology, coupler: Coupler, bodies: float = 0.0) -> Circuit:
    """A coupler drawn as the spec asks. `bodies` is the pitch that its connectors need."""
    stack, widest = sizing.stack, max(feed.width for feed in coupler.feeds)
    routing = Routing.of(spec.layout, stack.spacing, stack.wavelength(spec.centre), widest, bodies)
    compact = routing.led and bool(spec.size or spec.length)
    routing = replace(routing, reverse=spec.reversed_lines, length=spec.length, compact=compact)
    return Circuit(spec.stack, topology, routing, coupler, topology.draw(coupler, routing))


def draw_copper(
    spec: Spec, model: Model, aim: Response, straight: Circuit, launcher: Launcher, progress: Callable[[str], None]
) -> Copper:
    """The spec's own dimensions as they are, or else the copper that the model makes of the straight sections."""
    if spec.dimensions:
        circuit = launcher.ended(straight, model)
        if spec.size and launcher.may_stagger(circuit) and spare_in(spec.size, size_with(launcher, circuit)) < 0:
            launcher = replace(launcher, alike=True)
            circuit = launcher.ended(straight, model)
        return Copper(circuit, launcher, None)
    tuned = partial(_tuned, spec, model, aim, progress)
    return fitted(straight, launcher, spec.size, tuned) if spec.size else tuned(straight, launcher)


def _tuned(
    spec: Spec, model: Model, aim: Response, progress: Callable[[str], None], bare: Circuit, launcher: Launcher
) -> Copper:
    circuit = launcher.ended(bare, model)
    drill = launcher.sizing.drill if spec.layout.vias else None
    attach_launches = partial(launcher.ended, model=model)
    found, untuned = model.tuned(
        circuit, aim, partial(tune, circuit, aim, spec.rules, drill, spec.require, attach_launches, progress)
    )
    return Copper(found, launcher, untuned)
