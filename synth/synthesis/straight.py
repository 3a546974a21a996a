"""Stages one and two for a spec: its ideal response, and the straight sections that give it."""

from contextlib import suppress

from synth.core.errors import BuildError
from synth.geometry.coupler import Coupler, mirrored, values_of
from synth.geometry.dimension_table import Dimensions
from synth.geometry.topology import topology_of
from synth.spec.spec import Spec
from synth.synthesis.inversion import Inversion
from synth.synthesis.models import MODELS, Model
from synth.synthesis.sections import check_modes, feeds_on
from synth.synthesis.targets import Response, ideal_response, short_response


def inversion_for(spec: Spec) -> Inversion:
    """Set up the search for widths and gaps, for the spec's lines on its stack."""
    return Inversion(spec.stack, topology_of(spec.geometry, spec.lines, spec.crossover), spec.line_impedances)


def response_for(spec: Spec, sections: int | None, centred: bool) -> Response:
    """Return the ideal coupler's response, with so many sections or else the fewest that meet the spec's ripple."""
    if spec.length:
        return short_response(spec.couplings, spec.band, spec.length, spec.stack.wavelength(spec.centre))
    return ideal_response(spec.couplings, spec.band, sections, spec.ripple, centred)


def straight_coupler(spec: Spec, model: Model, inversion: Inversion) -> tuple[Response, Coupler]:
    """Return the ideal response, and the spec's own dimensions or else the straight sections that give it."""
    stack, topology = inversion.stack, inversion.topology
    model.check(topology)
    feeds = feeds_on(stack, spec.line_impedances, topology.levels, spec.rules.min_width)
    check_modes(stack, max(feed.width for feed in feeds), spec.band[1])
    MODELS[spec.model].check_band(stack, spec.band[1], tuned=not spec.dimensions)  # even where a quicker one stands in
    fixed = Coupler.of(spec.dimensions.parsed, feeds) if spec.dimensions else None
    response = response_for(spec, len(mirrored(fixed.sections)) if fixed else spec.sections, model.centres_ripple)
    coupler = fixed or Coupler.of(values_of(model.sections(inversion, response, spec.rules)), feeds)
    check_modes(stack, coupler.widest, spec.band[1])
    return response, coupler


def reference_dimensions(spec: Spec, model: Model | None, inversion: Inversion, sections: int) -> Dimensions | None:
    """Return the dimensions that another model gives for as many sections, if it gives any."""
    with suppress(BuildError):
        if model:
            model.check(inversion.topology)
            response = response_for(spec, sections, model.centres_ripple)
            return Dimensions.of(values_of(model.sections(inversion, response, spec.rules)))
    return None
