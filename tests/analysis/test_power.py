"""The whole board's power rating, and `require.power`."""

import json
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import synth
from synth.analysis.power import heat
from synth.analysis.power.plate import film_coefficient
from synth.analysis.power.rating import rate_design
from synth.catalog.resistors import chip_for
from synth.catalog.stack import Stack
from synth.formats.fab.parts_list import parts_list
from synth.formats.tables.power import as_json, rating_sentence
from synth.solvers.section import field
from tests.designs import designed, results_of

PTFE = {"material": "RT/duroid 5880", "ground_spacing": "3.15 mm", "copper": "1 oz", "bond": "none"}
PLAIN = {"band": "1 GHz", "coupling": 30, "model": "field", "substrate": PTFE, "sweep": {"points": 2}}
PLAIN |= {"cooling": "sink", "load_swr": 1}
METER = PLAIN | {"connector": "none", "direction": "reflected", "layout": {"terminate": [3]}, "load_swr": "any"}


def rated_for(keys, power="100 W"):
    return _rated(json.dumps(keys | {"require": {"power": power}}))


@cache
def _rated(text):
    return results_of(json.loads(text))


def limit(results, kind, by="heat", port=None):
    found = results.power
    return next(found.watts(e) for e in found.limits if (e.kind, e.cause) == (kind, by) and port in (None, e.port))


@pytest.mark.parametrize(
    ("typed", "watts"),
    [
        ("100 W", 100),
        ("1 kW", 1e3),
        ("50 dBm", 100),
        ("-10dBm", 1e-4),
        ("20 dBW", 100),
        ("250mW", 0.25),
        ("1,5 kw", 1500),
    ],
)
def test_a_power_is_read_as_people_type_it(typed, watts):
    assert synth.parse_spec(PLAIN | {"require": {"power": typed}}).require.power == pytest.approx(watts)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [(50, "`50 W` or `50 dBm`"), ("1 MW", "megawatts"), ("50 dB", "dBm"), ("0 W", "above zero"), ("1e9 dBm", "range")],
)
def test_a_doubtful_power_is_refused(typed, cause):
    with pytest.raises(synth.SpecError, match=cause):
        synth.parse_spec(PLAIN | {"require": {"power": typed}})


def filament_resistance(width, copper, below, spacing, frequency, sigma):
    """In ohm/mm: the strip cut into filaments, between perfect planes, by the parallel-plate Green's function."""
    xs, zs = (size / 2 * (1 - np.cos(np.linspace(0, np.pi, n + 1))) for size, n in ((width, 40), (copper, 8)))
    points = np.array([0.1127, 0.5, 0.8873]), np.array([5, 8, 5]) / 18
    x, z = (edges[:-1, None] + np.diff(edges)[:, None] * points[0] for edges in (xs, zs + below))
    at = (x[:, None, :, None] + 1j * z[None, :, None, :]).reshape(-1, 9)
    weights, area = np.outer(points[1], points[1]).ravel(), np.outer(np.diff(xs), np.diff(zs)).ravel()
    centres, k = at[:, 4], np.pi / (2 * spacing)
    direct = np.abs(np.sinh(k * (at[:, None, :] - centres[None, :, None])))
    green = np.log(np.abs(np.sinh(k * (at[:, None, :] - centres.conj()[None, :, None]))) / np.maximum(direct, 1e-30))
    green = green @ weights
    girth = np.add.outer(np.diff(xs), np.diff(zs)).ravel()  # a rectangle's mean distance from itself is 0.2235 of it
    np.fill_diagonal(green, np.log(np.abs(np.sin(2 * k * centres.imag)) / (k * 0.2235 * girth)))
    z_matrix = np.diag(1 / (sigma * area)) + 1j * frequency * 4e-10 * np.pi * (green + green.T) / 2
    return (1 / np.linalg.solve(z_matrix, np.ones(len(area))).sum()).real


def test_a_thin_strips_own_hot_resistance_is_a_little_above_that_of_a_filament_model():
    """The line of a pooled board at 146 MHz is under three skin depths thick."""
    stack = Stack(Stack.plain(1.29, 4.5).layers, (1.065,), 0.0152)
    own = heat.strips_loss(stack, field.lone_strip(0.267)).series(np.array([146e6]))[0, 0, 0].real
    other = filament_resistance(0.267, 0.0152, 1.065, 1.29, 146e6, 5.8e4 / (1 + 0.00393 * 107))
    assert 1.0 < own / other < 1.15


def test_a_short_neck_is_cooled_along_the_copper_as_the_fin_equation_says():
    """Heat q in a length l of an endless fin: the middle rises by q/G·(1 − exp(−l/2λ)), with λ² = k·A/G."""
    count, size, area, to_planes = 801, 0.05, 0.004, 1e-3
    source = 1.0 * (np.abs(np.arange(count) - 400) <= 10)
    cells = heat.Cells(*(np.full(count, each) for each in (size, area, to_planes)), source, *np.zeros((2, count)))
    reach = math.sqrt(0.39 * area / to_planes)
    exact = (1 - math.exp(-21 * size / 2 / reach)) / to_planes
    assert heat.rises(cells, 1.0, 0.0).max() == pytest.approx(exact, rel=2e-3)


def test_a_full_reflection_doubles_the_voltage_and_the_current_but_not_in_one_place():
    matched, reflected = rated_for(PLAIN), rated_for(METER)
    assert limit(reflected, "line", "voltage") == pytest.approx(limit(matched, "line", "voltage") / 4, rel=0.03)
    stack, width = matched.design.circuit.stack, matched.design.feed.width
    loss = heat.strips_loss(stack, field.lone_strip(width))
    ohmic, dielectric = loss.series(np.array([1e9]))[0, 0, 0].real / 50, math.pi * 1e9 * loss.dielectric[0, 0] * 50
    to_planes = 0.2e-3 * 376.73 / (50 * math.sqrt(2.2))  # k·C/ε, exactly
    assert limit(matched, "line") == pytest.approx((150 - 85) * to_planes / (ohmic + dielectric), rel=0.02)
    assert limit(reflected, "line") == pytest.approx((150 - 85) * to_planes / (4 * ohmic), rel=0.04)


def test_a_reflected_lines_resistor_takes_the_forward_waves_coupled_power_and_is_chosen_for_it():
    results = rated_for(METER)
    assert [one.chip.name for one in results.built.board.terminations] == ["Vishay PHP 0603"]
    assert limit(results, "termination") == pytest.approx(0.375 / 2 * 65 / 80 / 1e-3, rel=0.03)
    assert b"0.375 W or more" in parts_list(results.built.board) and not results.misses
    forward = rated_for(PLAIN | {"connector": "none", "layout": {"terminate": [4]}})
    assert forward.built.board.terminations[0].chip.name == "0805" and limit(forward, "termination") > 1e4


def test_the_chip_grows_with_the_load_and_the_temperature():
    asked = ((0.19, 70), (0.19, 100), (0.9, 70), (50, 70))
    assert [chip_for(1e8, True, *each).name[-8:] for each in asked] == ["0603", "PHP 0603", "PHP 1206", "PHP 2512"]
    assert chip_for(20e9, True, 50).size == "0402"


def test_a_mismatch_raises_the_current_and_the_voltage_by_one_plus_its_reflection():
    matched, mismatched = rated_for(PLAIN), rated_for(PLAIN | {"load_swr": 3})
    assert limit(mismatched, "line", "voltage") == pytest.approx(limit(matched, "line", "voltage") / 1.5**2, rel=0.02)
    assert limit(rated_for(METER), "line") < limit(mismatched, "line") < limit(matched, "line")


def test_a_forward_lines_resistor_takes_the_coupled_share_of_what_the_load_returns():
    results = rated_for(PLAIN | {"connector": "none", "layout": {"terminate": [4]}, "load_swr": 3})
    (resistor,) = results.built.board.terminations
    assert limit(results, "termination") == pytest.approx(resistor.chip.rating.at(85) / (0.5**2 * 1e-3), rel=0.05)


@pytest.mark.slow
def test_duty_scales_the_limits_by_heat_and_none_by_voltage():
    keys = METER | {"cooling": "air", "connector": "SMA"}
    design = designed(keys)
    steady, pulsed = (rate_design(replace(design, spec=design.spec.replace(duty=duty))) for duty in ("100 %", "1 %"))
    before = {(each.part, each.cause): steady.watts(each) for each in steady.limits}
    assert {each.kind for each in pulsed.limits} == {"line", "launch", "connector", "termination"}
    for each in pulsed.limits:
        assert pulsed.watts(each) / before[each.part, each.cause] == pytest.approx(100 if each.cause == "heat" else 1)
    assert pulsed.rated_w == pulsed.peak_w == steady.peak_w
    assert as_json(pulsed)["average_w"] == pytest.approx(pulsed.rated_w / 100)
    assert any("1 ms" in sentence for sentence in pulsed.assumptions)


def test_by_default_the_rating_is_for_still_air_and_a_mismatch():
    keys = {"band": "2.2-2.6 GHz", "coupling": 20, "model": "field"}
    results = results_of(keys | {"substrate": {"material": "RO4350B", "ground_spacing": "1.524 mm", "copper": "1 oz"}})
    power = as_json(results.power)
    conditions = [power[key] for key in ("cooling", "load_swr", "full_reflection", "duty", "celsius")]
    assert conditions == ["air", 2, False, 1, 85] and power["average_w"] == power["rated_w"]
    # Were the board at one temperature, with 15 W/m²/K from each face, it would stay below the copper's limit.
    heat_w = power["rated_w"] * (1 - 10 ** (-results.design.as_built.dissipation_db / 10))
    assert 15 < heat_w / (2 * results.built.board.outline.area * 15e-6) < 130 - 85
    assert "into an SWR of 2, in still air at 85 °C" in rating_sentence(results.power)


def test_a_resistor_is_derated_for_the_hot_spot_that_it_makes():
    results = rated_for(METER | {"coupling": 10, "cooling": "air"}, "1 W")
    power, (resistor,) = results.power, results.built.board.terminations
    (termination,) = (each for each in power.limits if each.kind == "termination")
    watts = power.watts(termination)
    evenly = power.dissipated_share / (2 * results.built.board.outline.area * film_coefficient(85, *results.built.size))
    assert termination.warming == power.warming > 1.1 * evenly
    assert 0.1 * watts == pytest.approx(resistor.chip.rating.at(85 + termination.warming * watts), rel=0.05)


@pytest.mark.slow
def test_each_connector_is_rated_for_its_own_standing_wave():
    results = rated_for(METER | {"connector": "SMA"}, "10 W")
    returned = abs(results.design.prediction.lossy.s[0, 1, 0]) ** 2
    rated = results.built.board.launches[0].connector.rating(1e9).at(85)
    assert limit(results, "connector", port=1) == pytest.approx(rated / (1 + returned) ** 2, rel=0.05)
    assert limit(results, "launch", "voltage", 1) > 0.95 * 327**2 / 2 / 50 / 4


@pytest.mark.slow
def test_the_kilowatt_example_carries_its_power():
    results = results_of(synth.load_spec(Path(__file__).parents[2] / "layouts" / "kilowatt.yaml"))
    assert not results.misses and results.power.rated_w > 1100 and results.power.conditions.load_swr == 1.5


def test_a_board_that_is_too_hot_already_carries_nothing():
    results = rated_for(PLAIN | {"temperature": [0, 160]})
    assert results.power.rated_w == 0 and results.misses[0].values["rated"] == 0
