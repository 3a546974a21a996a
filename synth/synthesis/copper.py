"""Stage three: from the straight sections to the drawn lines, folded where they must be, and tuned."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from synth.geometry.board.sizing import Sizing, fit_margin
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import OF_AN_END, PORT_SPAN, Quantity
from synth.geometry.kept import at_knots
from synth.geometry.taper import knot_count
from synth.geometry.topology import Topology
from synth.geometry.traces import Routing
from synth.solvers.circuit import Circuit, scattering
from synth.solvers.figures import measure
from synth.spec.spec import Spec
from synth.synthesis.design import TunedCircuit
from synth.synthesis.keeping import with_kept
from synth.synthesis.launches.launcher import Launcher, dimensions_of
from synth.synthesis.launches.stagger import ranked_launchers
from synth.synthesis.models import MODELS, Model
from synth.synthesis.size import fit_to_size, outline_size
from synth.synthesis.straight import must_fold
from synth.synthesis.targets import Response
from synth.synthesis.tuning.bench import Brief
from synth.synthesis.tuning.search import tune
from synth.synthesis.tuning.steps import Steps
from synth.synthesis.tuning.taper_search import tune_taper

_ANY_SIZE = 1e5, 1e5  # mm
_BY_TUNING = 1.0  # ground spacings, by which the tuner can bring the main line's ports nearer; chosen


def circuit_for(
    spec: Spec, sizing: Sizing, topology: Topology, coupler: Coupler, connector_pitch: float = 0.0
) -> Circuit:
    """Draw a coupler as the spec asks, with its ports far enough apart for its connectors."""
    stack, widest = sizing.stack, max(feed.width for feed in coupler.feeds)
    routing = Routing.of(spec.layout, stack.spacing, stack.wavelength(spec.centre), widest, connector_pitch)
    port_span = _port_span(spec) if routing.has_leads and not topology.quadrature else None
    is_close = port_span is not None and not spec.layout.port_pitch
    compact = routing.has_leads and bool(spec.size or spec.length or is_close)
    routing = replace(routing, reverse=spec.reversed_lines, length=spec.length, compact=compact, port_span=port_span)
    # A model with no bends is for comparison, and keeps the textbook's real ports.
    feeds_go_on = spec.layout.launch == "none" and MODELS[spec.model].includes_bends
    routing = replace(routing, feeds_go_on=feeds_go_on, kept=at_knots(spec.kept, knot_count(coupler.values)))
    return Circuit(spec.stack, topology, routing, coupler, topology.draw(coupler, routing))


def _port_span(spec: Spec) -> float | None:
    """Return the `PM` that the spec gives, or 0 for the least. Leads that come without it begin a connector apart."""
    has_leads = spec.dimensions and any(dimension.quantity is Quantity.LEAD for dimension in spec.fixed)
    return spec.fixed.get(PORT_SPAN, None if has_leads else 0.0)


def draw_copper(
    spec: Spec,
    model: Model,
    response: Response,
    first_drawing: Circuit,
    launcher: Launcher,
    progress: Callable[[str], None],
) -> TunedCircuit:
    """Attach the launches, and fold and tune the straight sections. A spec's own dimensions stay as they are."""
    launchers = ranked_launchers(spec, launcher, first_drawing)
    if spec.dimensions:
        for launcher in launchers:
            circuit = launcher.attach_launches(first_drawing, model)
            if not spec.size or fit_margin(spec.size, outline_size(launcher, circuit)) >= 0:
                break
        return TunedCircuit(circuit, launcher, None)
    tuned = partial(_tuned, spec, model, response, progress)
    if (folds := must_fold(spec)) or spec.size:
        return fit_to_size(first_drawing, launchers, spec.size or _ANY_SIZE, tuned, folds)
    return tuned(first_drawing, launchers[0])


def _check_ends(launcher: Launcher, circuit: Circuit) -> None:
    """Refuse a kept size of a lead or a launch before any tuning, which could mend only a small lack of `PM`."""
    kept = {dimension: mm for dimension, mm in circuit.routing.kept.items() if dimension.quantity in OF_AN_END}
    if kept:
        drawn = dimensions_of(circuit, launcher.leads(circuit))
        if drawn.get(PORT_SPAN, 0.0) < kept.get(PORT_SPAN, 0.0) + _BY_TUNING * circuit.stack.spacing:
            kept.pop(PORT_SPAN, None)
        with_kept(drawn, kept)


def _tuned(
    spec: Spec,
    model: Model,
    response: Response,
    progress: Callable[[str], None],
    first_drawing: Circuit,
    launcher: Launcher,
) -> TunedCircuit:
    circuit = launcher.attach_launches(first_drawing, model)
    _check_ends(launcher, circuit)
    drill = launcher.sizing.tuning_drill if spec.layout.vias else None
    brief = Brief(spec.rules, drill, spec.require, spec.tolerances)
    attach_launches = partial(launcher.attach_launches, model=model)
    tuned, steps = circuit, Steps(progress)
    if response.is_taper and (solvers := model.taper_solvers(response.band)):
        echo = max((matched.reflection for matched in launcher.launches), default=0.0)
        flatness = min(filter(None, (spec.ripple, spec.require.coupling_tolerance)), default=None)
        brief = brief._replace(limits=replace(spec.require, coupling_tolerance=flatness))
        tuned = attach_launches(tune_taper(circuit, response, brief, solvers, echo, steps.report))
    elif model.includes_bends:
        tuned = tune(circuit, response, brief, attach_launches, steps)
    if not model.includes_bends:
        return TunedCircuit(tuned, launcher, None)
    solver = model.solver(circuit.layout, response.band, response.band, quick=True)
    before = scattering(replace(circuit, ends=()), response.frequencies, solver, lossy=False)
    return TunedCircuit(tuned, launcher, measure(before, circuit.layout.ports), steps.ending)
