"""Runs the stages in order, from a spec to a design. Only here is the spec taken apart."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from synth.board import rules
from synth.board.build import finished_board, frame_round, whole_size
from synth.board.frame import Frame
from synth.board.model import Board
from synth.board.sizes import Sizing
from synth.constants import one_thread
from synth.cores import ahead
from synth.coupler.dimensions import MAIN, Dimension, Quantity
from synth.coupler.parts import mirrored
from synth.coupler.table import Dimensions
from synth.design.advice.bands import not_flat
from synth.design.advice.refusals import explained
from synth.design.advice.trials import Trials
from synth.design.advice.warned import advised
from synth.design.cautions import bond_added, bond_left_out, hole_sizes, launches_left_out, off_centre
from synth.design.centred import for_yield
from synth.design.copper import beside, circuit_for, drawn, inversion_for, straight_coupler
from synth.design.ends import Launcher, dimensions_of
from synth.design.fitting import check_size, size_note, too_large
from synth.design.launches import launcher_for
from synth.design.power import chips_for, held_to_power
from synth.design.result import Design, FeedResult, SectionResult
from synth.electrical.targets import Response, targets
from synth.errors import BuildError
from synth.models.kinds import Model, choose_model
from synth.models.prediction import on_stack, predict, restacked, to_connectors
from synth.performance.figures import Performance
from synth.performance.requirements import checks, given_away, shortfalls, unmet
from synth.section import field
from synth.simulation.scattering import Circuit
from synth.spec.model import ModelName, Spec

Progress = Callable[[str], None]


def synthesize(spec: Spec, model: ModelName | None = None, progress: Progress | None = None) -> Design:
    """Design the coupler of a spec, or analyse its `dimensions`.

    `model` overrides the spec's. `progress` is called with a line of text at each step of a long run.
    Raises `BuildError` where the spec cannot be built.
    """
    chosen = choose_model(model or spec.model, spec.stack, spec.band[1])
    called, progress = replace(spec, model=model or spec.model), progress or (lambda _: None)
    trials = Trials(unadvised)
    with one_thread():
        try:
            made = _design(spec, chosen, called.model, progress)
        except BuildError as error:
            raise explained(called, error, trials) from None
        return advised(called, held_to_power(called, made), trials, progress)


def unadvised(spec: Spec, model: Model) -> Design:
    """The whole pipeline, with no trial of a way out of its refusal or its warnings."""
    return _design(spec, model, spec.model, lambda _: None)


def _design(spec: Spec, model: Model, asked: ModelName | None, progress: Progress) -> Design:
    given, unbonded = spec.dimensions.parsed if spec.dimensions else {}, spec.stack
    tuned_as_built = spec.judged and model.includes_bends and not given
    if spec.connector or tuned_as_built or any(each.quantity is Quantity.FEED for each in given):
        spec = replace(spec, stack=spec.buildup.stack, stated=spec.buildup)  # with any bond that it leaves out
    inversion = inversion_for(spec)
    response, straight = straight_coupler(spec, model, inversion)
    sizing = Sizing.of(spec.stack, spec.buildup, spec.rules, spec.layout, spec.band[1], spec.band[0])
    sizing = replace(sizing, chips=chips_for(spec, inversion.topology, straight))
    launcher = launcher_for(spec, sizing, straight.feeds, inversion.topology.levels, progress)
    first = circuit_for(spec, inversion.topology, straight, launcher.pitch)
    whole, launcher, untuned = drawn(spec, model, response, first, launcher, progress)
    cohn = None if spec.dimensions or whole.coupler.folded else beside(spec, model.beside, inversion, response.sections)
    finished = partial(_finished, spec, model, asked, response, launcher, untuned, cohn, progress)
    made = for_yield(finished(whole), finished, progress) if spec.require.share else finished(whole)
    if spec.stack == unbonded:
        return made
    # The feeds' widths go in the table, so that its dimensions are known to be for the bond.
    feeds = {Dimension(Quantity.FEED, line): feed.width for line, feed in enumerate(made.circuit.coupler.feeds)}
    bare = replace(made.bare, notes=(bond_added(unbonded, spec.stack), *made.bare.notes))
    return made.restated(dimensions=Dimensions.of({**made.dimensions.parsed, **feeds}), bare=bare)


def _finished(
    spec: Spec,
    model: Model,
    asked: ModelName | None,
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
    ordered = board.buildup.stack
    on_ordered = partial(restacked, model, circuit, response.band, response.frequencies, ordered)
    with ahead(on_ordered, model.includes_bends and ordered != stack and not leads) as solved:
        predicted = predict(model, circuit, response, spec.sweep.frequencies(spec.band), film=ordered != stack)
        built = to_connectors(predicted, whole.ends) if leads else on_stack(predicted, ordered, solved)
    cautions = [*(built.cautions if leads else (*predicted.cautions, *bond_left_out(predicted, built)))]
    cautions += [*launcher.warnings(), *board.warnings, *not_flat(spec), *too_large(size, bool(spec.dimensions))]
    if not (untuned or spec.dimensions):
        cautions += off_centre(predicted.performance, response, model.centres_ripple)
    unmodelled = [] if leads else launches_left_out(sizing, board, built)
    aimed, shared = built.with_loss if spec.judged else predicted.performance, topology.crossed and response.halves
    lost = given_away(untuned, predicted.performance, spec.couplings, aimed) if untuned else []
    short = shortfalls(aimed, response, launcher.usual(topology), lost, shared) if untuned else []
    notes = [
        size_note(size, circuit.coupler, spec.units),
        *(() if short else lost),
        *launcher.notes(leads, whole),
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
        asked_model=asked,
        targets=targets(response, spec.line_impedances),
        dimensions=Dimensions.of({**circuit.coupler.values, **dimensions_of(leads)}),
        sections=mirrored(sections),
        feed=FeedResult(feed.impedance, feed.width, *loss),
        bare=replace(board, notes=(*notes, *board.buildup.notes, *hole_sizes(spec.fab, board)), warnings=()),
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
