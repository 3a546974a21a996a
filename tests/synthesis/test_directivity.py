"""A design of ours that would not tell the two directions apart is refused."""

from dataclasses import replace

import numpy as np
import pytest

from scripts.advice_samples import followed
from synth import BuildError, parse_spec
from synth.catalog.fabs import FABS
from synth.core.errors import Refusal
from synth.geometry.dimensions import BEND, MAIN
from synth.geometry.variables import ViaRow
from synth.solvers.cascade import field_lines
from synth.solvers.figures import decibels
from synth.synthesis.models import FIELD, MODELS
from synth.synthesis.pipeline import design_coupler, with_copper
from synth.synthesis.tuning.drawing import draw_trial
from synth.synthesis.tuning.shapes import plain_shape
from synth.synthesis.tuning.taper_bench import TaperBench
from synth.synthesis.tuning.taper_shapes import curve, first_shape
from tests.designs import designed

WEAK = {"band": "0.3-6 GHz", "coupling": "34 dB", "substrate": "JLC04161H-3313"}
ALONE = {"connector": "none", "sweep": {"points": 2}}


def directivity(design):
    return min(coupling.directivity_db for coupling in design.as_built.couplings)


def on_field(spec):
    return design_coupler(parse_spec(spec | ALONE | {"model": "field"}))


@pytest.mark.parametrize("coupling", ["34 dB", ["20 dB", "34 dB"]])
def test_a_weak_taper_on_four_layers_is_refused_before_any_launch_is_matched(coupling):
    steps = []
    with pytest.raises(Refusal, match="unlike layers") as refusal:
        design_coupler(parse_spec(WEAK | {"coupling": coupling}), steps.append)
    assert not steps
    assert 6 < refusal.value.diagnostic.values["reached"] < 15  # tuned to the end, it has 6 dB


def test_given_dimensions_are_analysed_however_much_they_leak():
    design = designed(WEAK | ALONE | {"dimensions": dict(on_field(WEAK).dimensions)})
    assert design.model == "planar" and directivity(design) < 5


def test_the_excess_of_capacitance_is_that_of_the_slices_even_where_the_leak_is_as_large_as_the_coupled_wave():
    """A slice leaks by its mutual capacitance less what its mutual inductance balances."""
    circuit = on_field(WEAK).circuit
    excess = 0.0
    for part in circuit.coupler.sections:
        lines = field_lines(circuit.stack, circuit.topology, part, False)
        balanced = lines.inductance[0, MAIN] / np.sqrt(
            np.prod(lines.inductance.diagonal() / lines.capacitance.diagonal())
        )
        excess += (-lines.capacitance[0, MAIN] - balanced) * part.length
    tight = -field_lines(circuit.stack, circuit.topology, circuit.coupler.knots[0], False).capacitance[0, MAIN]
    bench = TaperBench(circuit, FABS["jlcpcb"].rules, [34.0], np.linspace(0.3e9, 6e9, 41), FIELD.section_solver)
    assert bench.excess_capacitance(bench.evaluate(curve(bench))) == pytest.approx([excess / tight], rel=0.1)


def test_a_row_of_vias_that_slides_onto_another_is_not_drawn():
    """On this stack a via finds room only in the bend's wedge, and the solver cannot take two in one place."""
    design = on_field(WEAK | {"band": "2-6 GHz", "coupling": 20, "sections": 3})
    rules, rows = design.spec.rules, (ViaRow(0, BEND, 0.3), ViaRow(0, 1, 0.3))
    line = design.circuit.coupler.lines[0]
    places = {row.position: line.bend.x - line.joint(row.joint).x - 0.5 for row in rows}
    values = {**plain_shape(design.circuit, rules, None).values, **places}
    with pytest.raises(Refusal, match="cut into each other"):
        draw_trial(design.circuit, rules, values, rows, make_fit=True)


@pytest.mark.slow
def test_the_board_that_is_offered_for_a_weak_taper_has_30_db():
    spec = WEAK | ALONE | {"band": "0.6-6 GHz", "coupling": "40 dB"}
    with pytest.raises(BuildError, match="Tried on the planar model") as refusal:
        designed(spec)
    assert directivity(design_coupler(parse_spec(followed(spec, refusal.value.diagnostic)))) > 30


@pytest.mark.slow
def test_steps_that_tune_to_no_directivity_are_refused_unless_the_spec_asks_for_so_little():
    spec = parse_spec(WEAK | ALONE | {"band": "1-9 GHz", "sections": 1, "layout": {"vias": False}})
    design = design_coupler(replace(spec, require=replace(spec.require, directivity=0.0)))
    assert 0 < directivity(design) < 15
    with pytest.raises(Refusal, match=f"{directivity(design):.1f} dB of directivity"):
        with_copper(replace(design, spec=spec), design.circuit)


def test_a_line_that_can_hardly_be_narrowed_gets_a_long_comb_of_sparse_teeth():
    """Four crowded teeth leave 11 dB here, before tuning."""
    design = on_field(WEAK | {"coupling": "20 dB", "substrate": "Aisler 4-layer"})
    circuit, band = design.circuit, design.spec.band
    solver = MODELS["planar"].solver(circuit.layout, band, band, quick=True)
    bench = TaperBench(circuit, design.spec.rules, [20.0], np.linspace(*band, 41), solver)
    shape, fixed = first_shape(bench, 0.3)
    assert decibels(replace(bench, fixed=fixed).evaluate(shape).outputs[0]).min() > 16
