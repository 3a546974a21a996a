"""Internal. Runs the stages in order, from a spec to a design."""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

from threadpoolctl import threadpool_limits

from synth import prediction
from synth.board import rules
from synth.board.build import build_board
from synth.electrical.targets import prototypes, targets
from synth.errors import BuildError, SpecError
from synth.layout.draw import draw
from synth.performance.figures import measure, shortfalls, unmet
from synth.planar import goals
from synth.planar.solver import highest_frequency
from synth.planar.tune import tune
from synth.result import Design, Feed, SectionResult
from synth.section import cohn, field, refusal, straight
from synth.section.invert import MAIN, SectionModel, lines_of
from synth.spec.dimensions import Dimensions
from synth.spec.model import Model, Spec

Progress = Callable[[str], None]


def synthesize(spec: Spec, model: Model | None = None, progress: Progress | None = None) -> Design:
    """Design the coupler of a spec, or analyse its `dimensions`.

    `model` overrides the spec's. `progress` is called with a line of text at each step of a long run.
    Raises `BuildError` where the spec cannot be built.
    """
    chosen = model or spec.model or _best_model(spec)
    if chosen not in get_args(Model):
        raise SpecError(f"model: {chosen!r} is none of {', '.join(get_args(Model))}")
    try:
        # The matrices are small, so threads only slow them; and one thread gives the same bytes on every run.
        with threadpool_limits(limits=1, user_api="blas"):
            return _design(spec, chosen, progress or (lambda _: None))
    except BuildError as error:
        raise BuildError(f"{spec.origin.locate(error.key)}: {error}", error.key) from None


def _best_model(spec: Spec) -> Model:
    return "planar" if spec.band[1] * (1 + goals.LEAST_BAND) <= highest_frequency(spec.stack) else "field"


def _design(spec: Spec, model: Model, progress: Progress) -> Design:
    if model == "cohn" and spec.geometry == "broadside":
        raise BuildError("Cohn's model is of edge-coupled lines. Use `field` or `planar` for broadside.", "geometry")
    feeds = refusal.feed_widths(spec)
    refusal.check_modes(spec, feeds)
    ideals = prototypes(spec, centred=model != "cohn")
    dimensions = spec.dimensions or (straight.by_cohn if model == "cohn" else straight.by_field)(spec, ideals)
    refusal.check_modes(spec, [straight.widest(spec, dimensions)])
    untuned = None
    if model == "planar" and not spec.dimensions:
        untuned = prediction.as_drawn(spec, dimensions, draw(spec, dimensions))
        dimensions = tune(spec, dimensions, ideals, progress)

    layout = draw(spec, dimensions)
    board = build_board(spec, layout)
    rules.check(spec, board)

    if model == "planar":
        progress("solving on a finer mesh")
    predicted = prediction.predict(spec, model, dimensions, layout)
    performance, with_loss = measure(predicted.lossless, layout.ports), measure(predicted.lossy, layout.ports)
    warnings = _cohn_warnings(spec, dimensions) if model == "cohn" else []
    if untuned:
        warnings += shortfalls(spec, performance, [ideal.ripple for ideal in ideals])
    feed = field.solve(spec.stack, field.lone(feeds[MAIN], spec.levels[MAIN]), lossy=True)
    return Design(
        spec=spec,
        model=model,
        targets=targets(spec, centred=model != "cohn"),
        dimensions=dimensions,
        sections=_sections(spec, "cohn" if model == "cohn" else "field", dimensions),
        feed=Feed(feeds[MAIN], spec.impedance, *feed.attenuation(spec.centre)),
        layout=layout,
        board=board,
        network=predicted.sweep,
        lossless=predicted.lossless,
        performance=performance,
        with_loss=with_loss,
        omissions=prediction.omissions(spec, model),
        warnings=(*warnings, *predicted.warnings, *board.warnings),
        unmet=unmet(spec, with_loss),
        cohn=None if model == "cohn" else _cohn_beside(spec, dimensions),
        untuned=untuned,
        uncertainty=predicted.uncertainty,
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
