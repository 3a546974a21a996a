"""Runs the stages in order, from a spec to a design. Only here is the spec taken apart."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from synth.app.advice.changes import not_flat
from synth.app.advice.refusals import explained
from synth.app.advice.trials import Trials
from synth.app.advice.warnings import advised
from synth.app.centred import for_yield
from synth.app.power import chips_for, held_to_power
from synth.catalog.resistors import Chip
from synth.catalog.stack import Stack
from synth.core.constants import one_thread
from synth.core.errors import BuildError
from synth.geometry.board import rules
from synth.geometry.board.board import Board
from synth.geometry.board.build import finished_board, frame_round, whole_size
from synth.geometry.board.frame import Frame
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import mirrored
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import MAIN
from synth.solvers.circuit import Circuit
from synth.solvers.figures import Performance
from synth.solvers.section import field
from synth.spec.spec import Spec
from synth.synthesis import resonance
from synth.synthesis.cautions import hole_sizes, launches_left_out, off_centre
from synth.synthesis.copper import beside, circuit_for, drawn, inversion_for, straight_coupler
from synth.synthesis.design import Design, FeedResult, SectionResult
from synth.synthesis.launches.bare_via import ViaSizer, bare_vias, matched_via
from synth.synthesis.launches.launcher import Launcher, dimensions_of
from synth.synthesis.launches.parts import launcher_for
from synth.synthesis.models import MODELS, Model
from synth.synthesis.prediction import predict, to_connectors
from synth.synthesis.requirements import checks, given_away, shortfalls, unmet
from synth.synthesis.size import check_size, size_note, too_large
from synth.synthesis.targets import Response, targets

Progress = Callable[[str], None]


class Drawing(NamedTuple):
    """What fixes a board's copper and holes besides its spec and its dimensions. A stored result has its own."""

    stack: Stack | None = None  # that the tapers, the fence and the drills are sized for; None for the spec's
    chips: tuple[Chip, ...] = ()  # for each line's termination; none to choose them by their power
    size_via: ViaSizer = matched_via


def synthesize(spec: Spec, progress: Progress | None = None) -> Design:
    """Design the coupler of a spec, or analyse its `dimensions`.

    `progress` is called with a line of text at each step of a long run.
    Raises `BuildError` where the spec cannot be built.
    """
    trials, progress = Trials(unadvised), progress or (lambda _: None)
    with one_thread():
        try:
            design = _design(spec, MODELS[spec.model], Drawing(), progress)
        except BuildError as error:
            raise explained(spec, error, trials) from None
        return advised(spec, held_to_power(spec, design), trials, progress)


def unadvised(spec: Spec, model: Model, drawing: Drawing | None = None) -> Design:
    """The whole pipeline, with no trial of a way out of its refusal or its warnings."""
    return _design(spec, model, drawing or Drawing(), lambda _: None)


def _design(spec: Spec, model: Model, drawing: Drawing, progress: Progress) -> Design:
    inversion = inversion_for(spec)
    topology = inversion.topology
    response, straight = straight_coupler(spec, model, inversion)
    sizing = Sizing.of(spec.buildup, spec.rules, spec.layout, spec.band, drawing.stack)
    sizing = replace(sizing, chips=drawing.chips or chips_for(spec, topology, straight))
    resonance.refuse_early(spec, topology, straight)
    launcher = launcher_for(spec, sizing, straight.feeds, topology.levels, progress)
    first = circuit_for(spec, sizing, topology, straight, launcher.pitch)
    if not spec.connector:
        sizing = replace(sizing, bare_vias=tuple(bare_vias(sizing, first.layout, drawing.size_via)))
    whole, launcher, untuned = drawn(spec, model, response, first, replace(launcher, sizing=sizing), progress)
    cohn = None if spec.dimensions or whole.coupler.folded else beside(spec, model.beside, inversion, response.sections)
    finished = partial(_finished, spec, model, response, launcher, untuned, cohn, progress)
    design = for_yield(finished(whole), finished, progress) if spec.require.share else finished(whole)
    return resonance.checked(design)


def _finished(
    spec: Spec,
    model: Model,
    response: Response,
    launcher: Launcher,
    untuned: Performance | None,
    cohn: Dimensions | None,
    progress: Progress,
    whole: Circuit,
) -> Design:
    """The frame round some copper, and its prediction. The board is finished when it is asked for."""
    sizing = launcher.sizing
    circuit, leads = replace(whole, ends=()), launcher.leads(whole)
    stack, topology, feed = circuit.stack, circuit.topology, circuit.coupler.feeds[MAIN]

    frame = frame_round(sizing, circuit.layout, topology.quadrature, leads)
    board, size = frame.board, whole_size(sizing, circuit.layout, frame.board)
    check_size(spec.size, size)
    rules.check(sizing, board, dimensions_given=bool(spec.dimensions))

    progress("predicting the response")
    predicted = predict(model, circuit, response, spec.sweep.frequencies(spec.band))
    built = to_connectors(predicted, whole.ends) if leads else predicted
    cautions = [*built.cautions, *launcher.warnings(), *board.warnings, *not_flat(spec)]
    cautions += too_large(size, bool(spec.dimensions))
    if not (untuned or spec.dimensions):
        cautions += off_centre(predicted.performance, response, model.centres_ripple)
    unmodelled = [] if leads else launches_left_out(sizing, board, built)
    shared = topology.crossed and response.halves
    lost = given_away(untuned, predicted.performance, spec.couplings, built.with_loss) if untuned else []
    short = shortfalls(built.with_loss, response, launcher.usual(topology), lost, shared) if untuned else []
    notes = [
        size_note(size, circuit.coupler, spec.units),
        *(() if short else lost),
        *launcher.notes(built),
        *board.notes,
        *unmodelled,
    ]
    sections = []
    for each in circuit.coupler.sections:
        admittance = model.straight.lines(stack, topology, each, False).admittance
        sections.append(SectionResult(each.widths, each.gaps, each.length, tuple(map(tuple, admittance.tolist()))))
    loss = field.solve(stack, field.lone(feed.width, topology.levels[MAIN]), lossy=True).attenuation(spec.centre)
    return Design(
        **vars(replace(predicted, cautions=(*short, *cautions))),
        spec=spec,
        model=model.name,
        targets=targets(response, spec.line_impedances),
        dimensions=Dimensions.of({**circuit.coupler.values, **dimensions_of(leads)}),
        sections=mirrored(sections),
        feed=FeedResult(feed.impedance, feed.width, *loss),
        bare=replace(board, notes=(*notes, *board.buildup.notes, *hole_sizes(spec.fab, board)), warnings=()),
        sizing=sizing,
        size=size,
        finish=partial(_whole_board, sizing, frame),
        unmodelled=unmodelled[-1] if unmodelled else None,
        built=built,
        unmet=unmet(checks(spec.require, spec.couplings, built.with_loss), spec.origin.locate),
        cohn=cohn,
        untuned=untuned,
    )


def _whole_board(sizing: Sizing, frame: Frame, design: Design) -> Board:
    board = finished_board(sizing, design.layout, design.spec.name, frame._replace(board=design.bare))
    rules.check(sizing, board, dimensions_given=bool(design.spec.dimensions))
    return board
