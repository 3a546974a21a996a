"""What the tuner leaves out, what it never breaks, and what it is not asked to try."""

import math

import pytest
import shapely

import synth
from synth.geometry.board.rules import violations
from synth.geometry.dimensions import Dimension, Quantity
from synth.geometry.traces import FLARE_RUN
from synth.synthesis.pipeline import design_coupler
from synth.synthesis.tuning.drawing import draw_trial
from tests.designs import results_of

CORE = {"material": "RO4003C", "thickness": 1.524}
LEVELS = {"copper": "0.5 oz", "layers": [CORE, "signal down", CORE | {"thickness": 0.203}, "signal", CORE]}


def test_lines_whose_crossing_alone_couples_too_much_are_refused_before_any_launch_is_matched():
    spec = synth.parse_spec({"band": "3150-3850 MHz", "coupling": 10, "crossover": True, "substrate": LEVELS})
    steps = []
    with pytest.raises(synth.BuildError) as refusal:
        design_coupler(spec, steps.append)
    diagnostic = refusal.value.diagnostic
    assert spec.connector and steps == []
    assert diagnostic.code == "crossing-too-tight" and diagnostic.values["alone"] < 10


@pytest.mark.slow
def test_bends_that_real_boards_would_not_show_get_no_vias():
    results = results_of({"band": "1641-1867 MHz", "coupling": 39.6, "substrate": "RO3035"})
    (nominal,), (expected,) = results.design.as_built.couplings, results.spread.expected.couplings
    assert not results.design.layout.vias and nominal.directivity_db > expected.directivity_db + 6
    assert "tuning-falls-short" not in [diagnostic.code for diagnostic in results.design.diagnostics]


@pytest.mark.slow
def test_a_short_section_near_the_least_gap_is_a_legal_board_with_its_miss_stated():
    keys = {"band": "1813-1887 MHz", "coupling": 20, "length": "5 mm", "substrate": "Aisler 4-layer HD"}
    made = results_of(keys).built
    assert violations(made.sizing, made.board) == []
    assert shapely.distance(*(trace.polygon for trace in made.layout.traces)) >= 0.125 - 1e-6
    (coupling,) = made.as_built.couplings
    stated = [part.code for diagnostic in made.diagnostics for part in diagnostic.values.get("shortfalls", ())]
    error = abs(coupling.centre_db - 20)
    assert error < 0.5 and (error <= 0.05 or "coupling-strays" in stated)


@pytest.mark.slow
def test_vias_that_could_wander_to_the_copper_but_never_do_fail_no_board():
    keys = {"band": "5220-6380 MHz", "coupling": 30, "substrate": "JLC04161H-7628", "units": "mil"}
    keys |= {"layout": {"terminate": [4], "coupon": True}, "require": {"directivity": 20, "yield": "90 %"}}
    spread = results_of(keys).spread
    assert spread.pass_rate >= 0.9 and spread.clipped == ()
    assert spread.pass_rate == pytest.approx(1 - spread.miss_rates["directivity"])


def test_a_neck_that_is_too_narrow_only_where_its_flare_slopes_counts_against_a_trial():
    keys = {"band": "1.6 GHz", "coupling": 29, "substrate": "Aisler 4-layer HD", "connector": "none", "model": "field"}
    design = results_of(keys).design
    rules, circuit = design.spec.rules, design.circuit
    least = rules.min_width + 0.001
    narrow = {Dimension(quantity, 0): least for quantity in (Quantity.WIDTH, Quantity.NECK)}
    values = {**circuit.coupler.values, **narrow, Dimension(Quantity.MITRE, 0): 0.05}
    assert draw_trial(circuit, rules, values, (), make_fit=False)[1].min() >= 0
    flared = values | {Dimension(Quantity.FLARE, 0): 0.7}
    across_the_slope = least * math.cos(math.atan(1 / FLARE_RUN))
    spare = draw_trial(circuit, rules, flared, (), make_fit=False)[1].min()
    assert spare == pytest.approx(across_the_slope - rules.min_width, abs=1e-6)
