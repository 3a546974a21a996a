"""Runs the stages in order: from a spec to a design, and from a design to its finished board."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial

import numpy as np

from synth.core.blas import one_thread
from synth.core.diagnostics import Diagnostic, note, warning
from synth.geometry.board import rules
from synth.geometry.board.build import finished_board, finished_size, frame_round
from synth.geometry.board.sizing import Sizing
from synth.geometry.dimension_table import Dimensions, key
from synth.geometry.dimensions import MAIN, OF_A_LAUNCH
from synth.solvers.circuit import Circuit
from synth.solvers.section import field
from synth.spec.spec import Spec
from synth.synthesis import directivity, resonance
from synth.synthesis.cautions import bare_via_notes, hole_sizes, launches_left_out, not_flat, off_centre, tight_pins
from synth.synthesis.copper import circuit_for, draw_copper
from synth.synthesis.design import BuiltDesign, Design, Drawing, FeedResult, SectionResult, TunedCircuit
from synth.synthesis.keeping import with_kept
from synth.synthesis.launches.bare_via import bare_ends, bare_vias
from synth.synthesis.launches.launcher import dimensions_of
from synth.synthesis.launches.parts import chips_for, launcher_for
from synth.synthesis.models import MODELS, Model
from synth.synthesis.prediction import Prediction, predict, to_connectors
from synth.synthesis.requirements import check_reached, checks, given_away, misses, shortfalls
from synth.synthesis.scatter import seen_figures
from synth.synthesis.size import check_size, size_note, too_large
from synth.synthesis.straight import checked_feeds, inversion_for, reference_dimensions, response_for, straight_coupler
from synth.synthesis.targets import Response, targets

Progress = Callable[[str], None]


def quietly(_step: str) -> None:
    """Report no progress."""


def design_coupler(
    spec: Spec, progress: Progress = quietly, model: Model | None = None, drawing: Drawing | None = None
) -> Design:
    """Design the coupler of a spec with one stack, or analyse its `dimensions`. Raises Refusal.

    A `model` may stand in for the spec's own, for a quick trial.
    """
    model, drawing = model or MODELS[spec.model], drawing or Drawing()
    with one_thread():
        inversion = inversion_for(spec)
        topology, feeds = inversion.topology, checked_feeds(spec, model, inversion)

        # Stage one: from the couplings to Zoe and Zoo. Each section's are kept as its strength, ln(Zoe/Z0).
        response = response_for(spec, model)

        # Stage two: from those to widths and gaps.
        straight = straight_coupler(spec, model, inversion, response, feeds)
        resonance.refuse_early(spec, topology, straight)

        # Stage three: from those to copper. The launches are matched first, since it is tuned with them in place.
        sizing = Sizing.of(spec.buildup, spec.rules, spec.layout, spec.band, drawing.stack, drawing.drill)
        if response.is_taper and MODELS[spec.model].includes_bends and not spec.dimensions:
            directivity.refuse_early(circuit_for(spec, sizing, topology, straight), response, spec.rules, spec.require)
        sizing = replace(sizing, chips=drawing.chips or chips_for(spec, topology, straight), tops=drawing.tops)
        launcher = launcher_for(spec, sizing, straight.feeds, topology.levels, progress)
        first_drawing = circuit_for(spec, sizing, topology, straight, launcher.pitch)
        if not spec.has_leads:
            vias = tuple(bare_vias(sizing, first_drawing.layout, drawing.size_via))
            sizing = replace(sizing, bare_vias=vias)
            launcher = replace(launcher, sizing=sizing, bare=bare_ends(sizing, first_drawing.layout))
        copper = draw_copper(spec, model, response, first_drawing, launcher, progress)

        comparable = not (spec.fixed or copper.circuit.coupler.folded or response.is_taper)
        cohn = reference_dimensions(spec, model.reference, inversion, response.sections) if comparable else None
        progress("predicting the response")
        return _design_of(spec, model, response, copper, cohn)


def with_copper(design: Design, circuit: Circuit) -> Design:
    """Frame and predict other copper in place of a design's own. Raises Refusal."""
    copper = TunedCircuit(circuit, design.launcher, design.untuned)
    with one_thread():
        return _design_of(design.spec, design.prediction.model, design.response, copper, design.cohn)


def finish_board(design: Design) -> BuiltDesign:
    """Add the fence, the pockets, the legend and any coupon, and check the whole board. Raises Refusal."""
    with one_thread():
        board = finished_board(design.sizing, design.layout, design.spec.name, design.frame, design.spec.units)
        rules.check(design.sizing, board, dimensions_given=bool(design.spec.dimensions))
    return BuiltDesign(**{part.name: getattr(design, part.name) for part in fields(Design)}, board=board)


def _design_of(spec: Spec, model: Model, response: Response, copper: TunedCircuit, cohn: Dimensions | None) -> Design:
    """Put a frame round some copper, predict it, and gather what its user must know."""
    launcher, sizing = copper.launcher, copper.launcher.sizing
    circuit, leads = replace(copper.circuit, ends=()), launcher.leads(copper.circuit)

    drawn = {**circuit.coupler.values, **dimensions_of(circuit, leads)}
    dimensions = Dimensions.of(with_kept(drawn, circuit.routing.kept))
    frame = frame_round(sizing, circuit.layout, circuit.topology.quadrature, leads)
    board, size = frame.board, finished_size(sizing, circuit.layout, frame.board)
    check_size(spec.size, size)
    rules.check(sizing, board, dimensions_given=bool(spec.dimensions))

    coupler_alone = predict(model, circuit, response, spec.sweep.frequencies(spec.band))
    prediction = to_connectors(coupler_alone, copper.circuit.ends) if copper.circuit.ends else coupler_alone

    if copper.untuned:
        check_reached(prediction.with_loss, response)
        directivity.refuse(circuit, response, prediction.with_loss, spec.require)
    of_tuning, trade_offs = _judge_tuning(spec, response, copper, coupler_alone, prediction)
    launch_note = None if copper.circuit.ends else launches_left_out(sizing, board, prediction)
    return Design(
        spec=spec,
        response=response,
        targets=targets(response, spec.line_impedances, [section.length for section in circuit.coupler.sections]),
        dimensions=dimensions,
        cohn=cohn,
        sections=_sections(model, circuit),
        feed=_main_feed(circuit, spec.centre),
        launcher=launcher,
        frame=frame._replace(board=replace(board, notes=(), warnings=())),
        size=size,
        prediction=prediction,
        coupler_alone=coupler_alone,
        untuned=copper.untuned,
        notes=(
            size_note(size, circuit.coupler, spec.units),
            *trade_offs,
            *launcher.notes(prediction),
            *board.notes,
            *bare_via_notes(sizing, circuit.layout, spec.units),
            *filter(None, [launch_note]),
            *board.buildup.notes,
            *hole_sizes(spec.fab, board, spec.units),
        ),
        launch_note=launch_note,
        diagnostics=(
            *of_tuning,
            *prediction.warnings,
            *launcher.warnings(),
            *tight_pins(spec.fab, sizing, board),
            *_moved_sizes(spec, dimensions),
            *board.warnings,
            *not_flat(spec),
            *too_large(size, bool(spec.dimensions), response.is_taper),
            *misses(checks(spec.require, spec.couplings, prediction.with_loss)),
        ),
    )


def _moved_sizes(spec: Spec, drawn: Dimensions) -> list[Diagnostic]:
    """Warn of each size of a launch that the spec gives, and that had to move to suit its holes."""
    given = spec.dimensions.parsed if spec.dimensions else {}
    return [
        warning("launch-enlarged", name=key(dimension), drawn=mm, given=given[dimension])
        for dimension, mm in drawn.parsed.items()
        if dimension.quantity in OF_A_LAUNCH[:3] and abs(mm - given.get(dimension, mm)) > 2e-3
    ]


def _judge_tuning(
    spec: Spec, response: Response, copper: TunedCircuit, coupler_alone: Prediction, prediction: Prediction
) -> tuple[list[Diagnostic], list[str]]:
    """Return a warning if the copper falls short of its response, or else a note of what tuning gave away."""
    if spec.dimensions:
        return [], []
    if not copper.untuned:
        return off_centre(coupler_alone.performance, response, prediction.model.centres_ripple), []
    topology = copper.circuit.topology
    lost = []
    if not response.is_taper:  # which spoils its lossless figures on purpose, to cancel what loss leaks
        lost = given_away(copper.untuned, coupler_alone.performance, spec.couplings, prediction.with_loss)
    shares_loss = response.shares_loss(topology.crossed)
    judge = partial(shortfalls, prediction.with_loss, response, lost=lost, shares_loss=shares_loss, most=spec.ripple)
    short = judge(copper.launcher.usual(topology)) and judge(_usual(spec, response, copper))
    remarks = tuple(filter(None, [copper.ending, note("keeps", kept=spec.keep) if spec.keep else None]))
    short = [replace(fault, remarks=remarks) for fault in short]
    return short, [] if short else [str(figures).strip() for figures in lost]


def _usual(spec: Spec, response: Response, copper: TunedCircuit) -> tuple[float, ...]:
    """Return what tuning usually leaves, but ask for no directivity or return loss that real boards would not show."""
    *of_coupling, usual_directivity, return_loss = copper.launcher.usual(copper.circuit.topology)
    seen = seen_figures(copper.circuit, spec.tolerances, response.frequencies)
    return (*of_coupling, *map(float, np.minimum([usual_directivity, return_loss], seen)))


def _sections(model: Model, circuit: Circuit) -> tuple[SectionResult, ...]:
    sections = []
    for section in circuit.coupler.sections:
        admittance = model.section_solver.lines(circuit.stack, circuit.topology, section, False).admittance
        matrix = tuple(map(tuple, admittance.tolist()))
        sections.append(SectionResult(section.widths, section.gaps, section.length, matrix))
    return circuit.coupler.from_input(sections)


def _main_feed(circuit: Circuit, frequency: float) -> FeedResult:
    feed = circuit.coupler.feeds[MAIN]
    line = field.solve(circuit.stack, field.lone_strip(feed.width, circuit.topology.levels[MAIN]), lossy=True)
    return FeedResult(feed.impedance, feed.width, *line.attenuation(frequency))
