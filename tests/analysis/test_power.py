"""The whole board's power rating, and `require.power`."""

import json
import math
from functools import cache

import numpy as np
import pytest

import synth
from synth.analysis.power import heat
from synth.app.cli.command import main
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.resistors import chip_for
from synth.catalog.stack import Stack
from synth.formats.fab.parts_list import parts_list
from synth.solvers.section import field
from synth.spec.change import apply_change
from tests.designs import results_of

PTFE = {"material": "RT/duroid 5880", "ground_spacing": "3.15 mm", "copper": "1 oz", "bond": "none"}
PLAIN = {"band": "1 GHz", "coupling": 30, "model": "field", "substrate": PTFE, "sweep": {"points": 2}}
METER = PLAIN | {"direction": "reflected", "layout": {"terminate": [3]}}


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
    cells = heat.Cells(*(np.full(count, each) for each in (size, area, to_planes)), source, np.zeros(count))
    reach = math.sqrt(0.39 * area / to_planes)
    exact = (1 - math.exp(-21 * size / 2 / reach)) / to_planes
    assert heat.rises([cells], 1.0, 0.0).max() == pytest.approx(exact, rel=2e-3)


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
    forward = rated_for(PLAIN | {"layout": {"terminate": [4]}})
    assert forward.built.board.terminations[0].chip.name == "0805" and limit(forward, "termination") > 1e4


def test_the_chip_grows_with_the_load_and_the_temperature():
    asked = ((0.19, 70), (0.19, 100), (0.9, 70), (50, 70))
    assert [chip_for(1e8, True, *each).name[-8:] for each in asked] == ["0603", "PHP 0603", "PHP 1206", "PHP 2512"]
    assert chip_for(20e9, True, 50).size == "0402"


def test_a_miss_names_the_part_and_a_cure_that_works(tmp_path, capsys):
    keys = METER | {"coupling": 20, "require": {"power": "115 W"}}
    (tmp_path / "a.yaml").write_text(json.dumps(keys))
    assert main([str(tmp_path / "a.yaml"), "-o", str(tmp_path / "a.json")]) == 3
    said, result = capsys.readouterr().err, json.loads((tmp_path / "a.json").read_text())
    assert "require.power" in said and "heat in the termination of port 3" in said
    assert result["verdict"] == "bad" and result["power"]["parts"][0]["port"] == 3
    assert result["power"]["rated_w"] < result["power"]["required_w"] == 115
    spec = synth.load_spec(tmp_path / "a.yaml")
    (miss,) = results_of(spec).misses
    (fix,) = miss.fixes
    assert str(fix) in said and not results_of(apply_change(spec, fix.change)).misses
    assert results_of(apply_change(spec, {"temperature": [-40, fix.change["temperature"][1] + 1]})).misses


@pytest.mark.slow
def test_a_pooled_board_is_rated_from_connector_to_connector():
    keys = {"band": "146 MHz", "connector": "SMA", "substrate": {"stackup": "JLC04161H-7628"}}
    results = rated_for(METER | keys | {"dimensions": {"W1": 0.267, "S1": 0.1, "W2": 0.267, "P": 20}})
    assert {each.kind for each in results.power.limits} == {"line", "launch", "connector", "termination"}
    (miss,) = results.misses
    assert 40 < results.power.rated_w < 60
    assert {"cooler-stack", "cooler-with-heat-sink"} <= {fix.basis[0].code for fix in miss.fixes}
    assert "larger-drill" not in [remark.code for remark in miss.remarks]
    returned = abs(results.design.prediction.lossy.s[0, 1, 0]) ** 2
    rated = CONNECTORS["Amphenol 132134-10"].rating(146e6).at(85)
    assert limit(results, "connector", port=1) == pytest.approx(rated / (1 + returned) ** 2, rel=0.05)
    assert limit(results, "launch", "voltage", 1) > 0.95 * 327**2 / 2 / 50 / 4


def test_the_stack_that_a_miss_names_carries_what_the_message_says():
    keys = METER | {"band": "146 MHz", "length": "50 mm", "substrate": {"stackup": "JLC04161H-7628"}, "layout": {}}
    results = rated_for(keys)
    (fix,) = (fix for fix in results.misses[0].fixes if fix.basis[0].code == "cooler-stack")
    rated = results_of(apply_change(results.design.spec, fix.change)).power.rated_w
    assert rated == pytest.approx(fix.basis[0].values["watts"], rel=0.08)


def test_a_board_that_is_too_hot_already_carries_nothing():
    results = rated_for(PLAIN | {"temperature": [0, 160]})
    assert results.power.rated_w == 0 and results.misses[0].values["rated"] == 0
