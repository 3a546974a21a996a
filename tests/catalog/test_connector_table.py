"""The table of parts against the figures of other sources, and against physics."""

import math
from pathlib import Path

import pytest
import shapely
from scipy.optimize import brentq
from scipy.special import jvp, yvp

from synth.catalog.connector_choice import connector_named, suggest_connector
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.resistors import CHIPS, chip_for

PARTS = pytest.mark.parametrize("part", CONNECTORS.values(), ids=list(CONNECTORS))


@PARTS
def test_the_dielectric_is_ptfe_or_air(part):
    assert part.er >= 1
    assert part.er == pytest.approx(1.0 if part.kind == "2.92 mm" else 2.0, abs=0.05)
    assert 138 * math.log10(part.bore / part.pin) / math.sqrt(part.er) == pytest.approx(part.impedance, rel=1e-3)


@PARTS
def test_no_part_is_offered_above_its_bores_first_higher_mode(part):
    a, b = part.pin / 2, part.bore / 2
    k = brentq(lambda k: jvp(1, k * a) * yvp(1, k * b) - jvp(1, k * b) * yvp(1, k * a), 1 / (a + b), 3 / (a + b))
    exact = k * 299_792_458e3 / (math.tau * math.sqrt(part.er))
    assert part.cutoff == pytest.approx(exact, rel=0.04)
    assert part.top < exact


@PARTS
def test_a_part_can_be_built_and_bought(part):
    assert part.hole == 0 or part.pin < part.hole < part.pad < part.bore
    assert bool(part.legs) + bool(part.screws) + bool(part.lands) == 1
    for x, y in part.legs + part.screws:
        assert abs(y) > part.bore / 2  # off the line
        assert abs(x) < part.body[0] / 2 and abs(y) < part.body[1] / 2
    assert part.source and part.assembly and bool(part.maker) == bool(part.number)
    assert part.name.isascii() and "," not in part.name  # it is typed within braces


@pytest.mark.parametrize("name", ["132134", "901-144", "132291"])
def test_the_through_hole_pattern_is_kicads(name):
    part = connector_named(name)
    assert (part.hole, part.pad, part.leg_hole) == (1.5, 2.05, 1.7)
    assert set(part.legs) == {(2.54, 2.54), (2.54, -2.54), (-2.54, 2.54), (-2.54, -2.54)}


@pytest.mark.parametrize("name", ["132134-10", "60312102114405"])
def test_the_lands_lie_within_kicads_and_hold_the_feet(name):
    boxes = [shapely.box(x - w / 2, y - h / 2, x + w / 2, y + h / 2) for x, y, w, h in connector_named(name).lands]
    lands = shapely.union_all(boxes)
    bars = shapely.box(-3.555, -3.555, 3.555, 3.555) - shapely.box(-4, -1.205, 4, 1.205)
    assert (lands - (bars - shapely.Point(0, 0).buffer(2.04))).area < 1e-9
    for x, y in ((1, 1), (1, -1), (-1, 1), (-1, -1)):  # the feet of KiCad's 3D model
        assert lands.contains(shapely.box(1.58 * x, 1.58 * y, 3.175 * x, 3.175 * y))


def test_a_flanges_pin_is_drilled_at_1_4_mm():
    flanges = [part for part in CONNECTORS.values() if part.mount == "flange" and part.pin == 1.27]
    assert [round(part.hole + 0.1, 6) for part in flanges] == [1.4] * 3


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *((typed, "SMA") for typed in ("sma", "SMA jack", "SMA female", "vertical SMA")),
        *((typed, "N") for typed in ("n", "Type N", "N-type", "typeN", "N connector")),
        *((typed, "2.92 mm") for typed in ("K", "k connector", "2.92mm", "2,92 MM", "2.92")),
        *((typed, "Amphenol 132134") for typed in ("132134", "AMPHENOL RF 132134", "amphenol_132134")),
        ("132134 10", "Amphenol 132134-10"),
        *((f"{maker} 60312102114405", "Wurth 60312102114405") for maker in ("Würth", "Wuerth Elektronik", "WR-SMA")),
        ("sma 2-hole flange", "SMA two-hole flange"),
        ("N flange, 75 Ω", "N flange 75 ohm"),
    ],
)
def test_a_name_in_any_spelling(typed, name):
    assert connector_named(typed) == CONNECTORS.get(name, name)


@pytest.mark.parametrize("typed", ["SMB", "RP-SMA", "SMA plug", "2.4 mm", "132134-11", "Molex 132134", "jack", ""])
def test_another_product_is_never_taken_for_one_in_the_table(typed):
    assert connector_named(typed) is None


def test_a_slip_gets_a_guess():
    assert (suggest_connector("Amphenol 123134"), suggest_connector("SAM"), suggest_connector("Lemo 00")) == (
        "Amphenol 132134",
        "SMA",
        None,
    )


def test_the_chips_lie_on_kicads_lands_and_are_nearly_pure_where_they_serve():
    assert [chip_for(top).size for top in (1e9, 3e9, 3.1e9, 40e9)] == ["0603", "0603", "0402", "0402"]
    for chip, pitch, top in zip(CHIPS, (1.65, 1.02), (3e9, 6e9), strict=True):
        assert chip.land_length + chip.gap == pytest.approx(pitch)
        jw = 1j * math.tau * top
        pair = 0.5 / (1 / (100 + jw * chip.inductance) + jw * chip.capacitance)
        assert 0.01 < abs((pair - 50) / (pair + 50)) < 0.06


def test_the_manual_names_each_part():
    manual = (Path(__file__).parents[2] / "docs" / "ordering.md").read_text(encoding="utf-8")
    assert [name for name in CONNECTORS if f"`{name}`" not in manual] == []
