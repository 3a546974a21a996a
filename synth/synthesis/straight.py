"""Stages one and two for a spec: its ideal response, and the straight sections that give it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from synth.core.errors import BuildError, Refusal
from synth.geometry import bends
from synth.geometry.coupler import Coupler, CrossSection, Feed, Section, shape_of, values_of
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import SPAN, Dimension
from synth.geometry.kept import ALONG, OF_FOLDING, at_knots
from synth.geometry.taper import coupler_of
from synth.geometry.topology import topology_of
from synth.spec.keep import form_of
from synth.spec.spec import Spec
from synth.synthesis.high_pass import QUARTER_WAVE, angle_for
from synth.synthesis.inversion import Inversion
from synth.synthesis.keeping import check_form, check_rules, drawn_at_once, kept_refusal
from synth.synthesis.kept_sections import around_kept, check_taper
from synth.synthesis.knots import knot_checks, taper_values, usual_knots
from synth.synthesis.models import MODELS, Model
from synth.synthesis.sections import check_modes, feeds_on
from synth.synthesis.targets import Response, ideal_response, short_response, taper_response

_CROSSING_SHARE = 0.75  # of the coupled wave. Where the crossing gave more, tuning left 12 dB of directivity or less.
_OF_THE_RIPPLE = 0.85  # of a spec's `ripple`, that the ideal taper takes; the rest is for its ends and launches
_OF_THE_TOLERANCE = 0.6  # the same of a `coupling_tolerance`, which must also hold the fab's scatter
_FLATTEST = 0.02  # ± dB: a taper's knots follow no flatter curve
_ROUGHEST = 2.0  # ± dB: with more, the lines would hardly part
_SHORT = 0.75  # of the lines' length: a kept span under this is folded, given a `size`; chosen
_FOLD = 10.0  # ground spacings: about the least span of a fold, and the least length that it adds; chosen


def inversion_for(spec: Spec) -> Inversion:
    """Set up the search for widths and gaps, for the spec's lines on its stack."""
    return _inversion(spec, is_taper(spec))


def _inversion(spec: Spec, tapered: bool) -> Inversion:
    return Inversion(spec.stack, topology_of(spec.geometry, spec.lines, spec.crossover, tapered), spec.line_impedances)


def is_taper(spec: Spec) -> bool:
    """Tell whether a spec gets a taper."""
    return spec.profile == "taper" if spec.profile else _is_taper_shorter(spec)


@lru_cache(maxsize=16)
def _is_taper_shorter(spec: Spec) -> bool:
    """Tell whether a taper meets a spec's `ripple` in less length than steps, and can be built.

    One section is always kept. A taper could be only a little shorter, and only by using up all of the ripple.
    """
    sections = math.inf
    with suppress(BuildError):
        sections = ideal_response(spec.couplings, spec.band, None, spec.ripple, centred=True).sections
    if sections > 1 and _edge_angle(spec) < sections * QUARTER_WAVE * spec.band[0] / spec.centre:
        with suppress(BuildError):
            inversion = _inversion(spec, tapered=True)
            for check in knot_checks(inversion, _taper_response(spec), spec.rules, 2):
                check.require(*inversion.invert(check.strengths))
            return True
    return False


def _edge_angle(spec: Spec) -> float:
    """Return a taper's length in radians at the band's lower edge: what its `ripple` needs, or else a quarter wave."""
    if spec.ripple:
        return angle_for(min(_OF_THE_RIPPLE * spec.ripple, _ROUGHEST))
    tolerance = spec.require.coupling_tolerance
    return max(QUARTER_WAVE, angle_for(max(_OF_THE_TOLERANCE * tolerance, 5 * _FLATTEST)) if tolerance else 0.0)


def _taper_response(spec: Spec) -> Response:
    if spec.ripple and spec.ripple < _FLATTEST:
        raise Refusal("taper-too-flat", "ripple", [{"ripple": f"{_FLATTEST:g} dB"}], flattest=_FLATTEST)
    reflected = [direction == "reflected" for direction in spec.directions]
    angle = _edge_angle(spec)
    if SPAN in spec.kept and not must_fold(spec):
        per_mm, span = math.tau / spec.stack.wavelength(spec.band[0]), spec.kept[SPAN]
        least, most = (angle_for(ripple) / per_mm for ripple in (_ROUGHEST, _FLATTEST))
        if not least <= span <= most:
            raise kept_refusal("kept-taper-length", {SPAN: span}, length=span, shortest=least, longest=most)
        angle = per_mm * span
    return taper_response(spec.couplings, spec.band, angle, reflected)


def checked_feeds(spec: Spec, model: Model, inversion: Inversion) -> tuple[Feed, ...]:
    """Size each line's feed, and refuse lines or a band that the stack or the model cannot take."""
    model.check(inversion.topology)
    check_rules(spec.kept, spec.rules, spec.stack.spacing, inversion.topology.coplanar)
    feeds = feeds_on(spec.stack, spec.line_impedances, inversion.topology.levels, spec.rules.min_width)
    check_modes(spec.stack, max(feed.width for feed in feeds), spec.band[1])
    # The spec's own model sets the limit, even where a quicker one stands in.
    MODELS[spec.model].check_band(spec.stack, spec.band[1], tuned=not spec.dimensions)
    return feeds


def response_for(spec: Spec, model: Model, sections: int | None = None) -> Response:
    """Stage one: design the ideal coupler, with so many `sections` or else as many as the spec calls for."""
    if is_taper(spec):
        return _taper_response(spec)
    if spec.length:
        return short_response(spec.couplings, spec.band, spec.length, spec.stack.wavelength(spec.centre))
    if not sections:
        sections = 2 * shape_of(spec.dimensions.parsed)[1] - 1 if spec.dimensions else spec.sections
    return ideal_response(spec.couplings, spec.band, sections, spec.ripple, model.centres_ripple)


def straight_coupler(
    spec: Spec, model: Model, inversion: Inversion, response: Response, feeds: Sequence[Feed]
) -> Coupler:
    """Stage two: find the straight sections that give a response, unless the spec gives its own dimensions."""
    if spec.dimensions:
        values = spec.dimensions.parsed
    elif response.is_taper:
        bend = bends.STYLES[spec.layout.bend](spec.layout.bend_radius)
        count = spec.knots or usual_knots(response, spec.stack)
        check_form(spec.kept, form_of(spec, True, count))
        kept = at_knots(_kept_when_straight(spec), count)
        values = {**taper_values(model.inversion(inversion), response, spec.rules, feeds, bend, count, kept), **kept}
        check_taper(model.inversion(inversion), response, values, kept, feeds)
    else:
        check_form(spec.kept, form_of(spec, False, (response.sections + 1) // 2))
        values, kept = values_of(model.sections(inversion, response, spec.rules)), _kept_when_straight(spec)
        if of_sections := {dimension: mm for dimension, mm in kept.items() if dimension in values}:
            fit = partial(around_kept, model.inversion(inversion), response, spec.rules)
            values = fit(values, of_sections, model.centres_ripple)
        values = {**values, **kept}
    coupler = coupler_of(values, feeds)
    check_modes(spec.stack, coupler.widest, spec.band[1])
    if inversion.topology.crossed and MODELS[spec.model].includes_bends and not spec.dimensions:
        check_crossing(inversion, response, coupler.sections[0])
    return coupler


def _kept_when_straight(spec: Spec) -> dict[Dimension, float]:
    """Return the kept dimensions that the straight coupler has. One that is to be folded keeps no length."""
    kept, folds = drawn_at_once(spec.kept, MODELS[spec.model].includes_bends), must_fold(spec)
    return {dimension: mm for dimension, mm in kept.items() if not (folds and dimension.quantity in ALONG)}


def must_fold(spec: Spec) -> bool:
    """Tell whether a spec keeps a fold, or a span that is far too short for its lines where it allows one."""
    kept, least = spec.kept, _FOLD * spec.stack.spacing
    if any(dimension.quantity in OF_FOLDING for dimension in kept):
        return True
    if spec.length:
        return kept.get(SPAN, math.inf) < 0.99 * spec.length
    quarter = spec.stack.wavelength(spec.centre) / 4
    whole = (spec.sections or 1) * quarter
    if spec.profile != "stepped":
        whole = _edge_angle(spec) / math.tau * spec.stack.wavelength(spec.band[0])
    spans = ((mm, whole if name == SPAN else quarter) for name, mm in kept.items() if name.quantity in ALONG)
    return bool(spec.size) and any(least < mm < min(_SHORT * line, line - least) for mm, line in spans)


def check_crossing(inversion: Inversion, response: Response, centre: Section) -> None:
    """Refuse crossed lines whose crossing alone gives nearly all of the coupling, or more (theory 5.13)."""
    offsets = np.linspace(0.0, centre.gaps[0], 5)
    admittances = (inversion.lines(CrossSection(centre.widths, (offset,))).admittance for offset in offsets.tolist())
    couplings = np.array([-y[0, 1] / math.sqrt(y[0, 0] * y[1, 1]) for y in admittances])
    length = 2 * bends.crossing(centre.gaps[0], inversion.stack.spacing)
    mean = (couplings[1:] + couplings[:-1]).mean() / 2
    alone = mean * math.sin(min(math.tau * length / inversion.stack.wavelength(response.centre), math.pi / 2))
    if alone > _CROSSING_SHARE * math.tanh(response.prototypes[0].strengths[0]) and not response.length:
        raise Refusal("crossing-too-tight", "crossover", coupling=response.couplings[0], alone=-20 * math.log10(alone))


def reference_dimensions(spec: Spec, model: Model | None, inversion: Inversion, sections: int) -> Dimensions | None:
    """Return the dimensions that another model gives for as many sections, if it gives any."""
    with suppress(BuildError):
        if model:
            model.check(inversion.topology)
            response = response_for(spec, model, sections)
            return Dimensions.of(values_of(model.sections(inversion, response, spec.rules)))
    return None
