"""Internal. Runs the stages in order, from a spec to a design."""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from synth import prediction
from synth.board import rules
from synth.board.build import build_board
from synth.electrical.network import Network
from synth.electrical.targets import prototypes, targets
from synth.errors import BuildError, SpecError
from synth.layout.draw import draw
from synth.performance.figures import measure, unmet
from synth.result import Design, Feed, SectionResult
from synth.section import cohn, field, refusal, straight
from synth.section.invert import MAIN, SectionModel, lines_of
from synth.spec.dimensions import Dimensions
from synth.spec.model import Model, Spec

Progress = Callable[[str], None]
DEFAULT_MODEL: Model = "field"


def synthesize(spec: Spec, model: Model | None = None, progress: Progress | None = None) -> Design:
    """Design the coupler of a spec, or analyse its `dimensions`.

    `model` overrides the spec's. `progress` is called with a line of text at each step of a long run.
    Raises `BuildError` where the spec cannot be built.
    """
    chosen = model or spec.model or DEFAULT_MODEL
    if chosen not in get_args(Model):
        raise SpecError(f"model: {chosen!r} is none of {', '.join(get_args(Model))}")
    try:
        # The matrices are small, so threads only slow them; and one thread gives the same bytes on every run.
        with threadpool_limits(limits=1, user_api="blas"):
            return _design(spec, chosen, progress or (lambda _: None))
    except BuildError as error:
        raise BuildError(f"{spec.origin.locate(error.key)}: {error}", error.key) from None


def _design(spec: Spec, model: Model, progress: Progress) -> Design:
    if model == "cohn" and spec.geometry == "broadside":
        raise BuildError("Cohn's model is of edge-coupled lines. Use `field` or `planar` for broadside.", "geometry")
    section_model: SectionModel = "cohn" if model == "cohn" else "field"
    feeds = refusal.feed_widths(spec)
    refusal.check_modes(spec, feeds)
    if spec.dimensions:
        dimensions = spec.dimensions
    elif model == "cohn":
        dimensions = straight.by_cohn(spec, prototypes(spec, centred=False))
    else:
        dimensions = straight.by_field(spec, prototypes(spec, centred=True))
    widths = [*feeds, *(width for section in straight.sections_of(dimensions) for width in section.widths)]
    refusal.check_modes(spec, widths)

    layout = draw(spec, dimensions)
    board = build_board(spec, layout)
    rules.check(spec, board)

    highest = refusal.cutoff(spec.stack, max(widths))
    band, sweep = prediction.band_frequencies(spec, dimensions), prediction.sweep_frequencies(spec, highest)
    lossless = prediction.straight_network(spec, section_model, dimensions, band, lossy=False)
    lossy = prediction.straight_network(spec, section_model, dimensions, np.concatenate([band, sweep]), lossy=True)
    with_loss = measure(Network(band, lossy.s[: len(band)], lossy.impedances), layout.ports)

    warnings = _cohn_warnings(spec, dimensions) if model == "cohn" else []
    if len(sweep) < len(prediction.sweep_frequencies(spec, np.inf)):
        warnings.append(f"the sweep stops below {highest / 1e9:.4g} GHz, where the stack's first higher mode begins")
    feed = field.solve(spec.stack, field.lone(feeds[MAIN], spec.levels[MAIN]), lossy=True)
    return Design(
        spec=spec,
        model=model,
        targets=targets(spec, centred=model != "cohn"),
        dimensions=dimensions,
        sections=_sections(spec, section_model, dimensions),
        feed=Feed(feeds[MAIN], spec.impedance, *feed.attenuation(spec.centre)),
        layout=layout,
        board=board,
        network=Network(sweep, lossy.s[len(band) :], lossy.impedances),
        lossless=lossless,
        performance=measure(lossless, layout.ports),
        with_loss=with_loss,
        omissions=prediction.omissions(spec, model),
        warnings=(*warnings, *board.warnings),
        unmet=unmet(spec, with_loss),
        cohn=None if model == "cohn" else _cohn_beside(spec, dimensions),
    )


def _sections(spec: Spec, model: SectionModel, dimensions: Dimensions) -> tuple[SectionResult, ...]:
    rings = [
        SectionResult(length, s.widths, s.gaps, tuple(map(tuple, lines_of(spec, model, s).admittance.tolist())))
        for s, length in zip(straight.sections_of(dimensions), dimensions.lengths, strict=True)
    ]
    return tuple(rings[ring - 1] for ring in dimensions.order)


def _cohn_beside(spec: Spec, dimensions: Dimensions) -> Dimensions | None:
    """What the paper's method gives for as many sections, where it gives anything."""
    if spec.dimensions or spec.geometry == "broadside":
        return None
    try:
        same = replace(spec, sections=len(dimensions.order), ripple=None)
        return straight.by_cohn(same, prototypes(same, centred=False))
    except BuildError:
        return None


def _cohn_warnings(spec: Spec, dimensions: Dimensions) -> list[str]:
    sections = straight.sections_of(dimensions)
    reasons = dict.fromkeys(reason for s in sections for reason in cohn.cautions(spec.stack, s.widths, s.gaps))
    return [f"outside the range in which the cohn model holds: {reason}. Use `--model field`." for reason in reasons]
