"""The table of parts against the figures of other sources, and against physics."""

import math
from pathlib import Path

import pytest
import shapely
from scipy.optimize import brentq
from scipy.special import jvp, yvp

from synth.catalog.connector import Stress, reflection_of
from synth.catalog.connector_choice import connector_named, suggest_connector
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.fabs import FABS
from synth.catalog.resistors import CHIPS, chip_for, chip_named

PARTS = pytest.mark.parametrize("part", CONNECTORS.values(), ids=list(CONNECTORS))


@PARTS
def test_the_dielectric_is_ptfe_or_air(part):
    assert part.er >= 1
    in_air = part.kind == "2.92 mm" and not part.tab  # an end launch holds its pin in a bead
    assert part.er == pytest.approx(1.0 if in_air else 2.0, abs=0.1 if part.tab else 0.05)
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
    assert part.lands if part.tab else bool(part.legs) + bool(part.screws) + bool(part.lands) == 1
    assert not part.tab or (part.tab.diameter < part.pad and part.tab.pad_start < part.tab.length < part.tab.pad_end)
    for x, y in part.legs + part.screws:
        assert abs(y) > part.bore / 2  # off the line
        assert abs(x) < part.body[0] / (1 if part.tab else 2) and abs(y) < part.body[1] / 2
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
    assert (lands - bars).area < 1e-9
    if name == "132134-10":
        assert lands.area == pytest.approx(bars.area)
    for x, y in ((1, 1), (1, -1), (-1, 1), (-1, -1)):  # the feet of KiCad's 3D model
        assert lands.contains(shapely.box(1.58 * x, 1.58 * y, 3.175 * x, 3.175 * y))


@PARTS
def test_a_pin_enters_its_hole_at_every_fabs_worst(part):
    if part.needs_filled_via:
        assert part.name in ("Amphenol 132134-10", "Wurth 60312102114405", "Hirose HK-R-SR2-1")
    elif part.tab:
        assert not part.hole
    else:
        assert round(part.hole - part.pin, 6) >= 0.15 > max(fab.hole_tolerance for fab in FABS.values())


def test_the_7_16_carries_a_kilowatt_into_an_swr_of_1_5():
    stress = Stress(1e3, 1 + reflection_of(1.5), 1.0, 1.3e9, 40.0)
    assert CONNECTORS["7/16 flange 5 mm pin"].carries(stress) == pytest.approx(3e3 / 1.3**0.5 * 125 / 140 / 1.2**2)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *((typed, "SMA") for typed in ("sma", "SMA jack", "SMA female", "vertical SMA")),
        *((typed, "N") for typed in ("n", "Type N", "N-type", "typeN", "N connector")),
        *((typed, "2.92 mm") for typed in ("K", "k connector", "2.92mm", "2,92 MM", "2.92")),
        *((typed, "Amphenol 132134") for typed in ("132134", "AMPHENOL RF 132134", "amphenol_132134")),
        *((typed, "7/16") for typed in ("7/16", "7-16", "7/16 DIN", "DIN", "DIN 7-16", "7/16 jack")),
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


@pytest.mark.parametrize(("size", "pitch", "land"), [("1206", 0.0975, (0.0755, 0.071)), ("2512", 0.2, (0.091, 0.126))])
def test_a_power_chip_has_its_makers_lands(size, pitch, land):
    chip = chip_named(f"Vishay PHP {size}", paired=True)
    drawn = chip.land_length + chip.gap, chip.land_length, chip.land_width
    assert drawn == pytest.approx([25.4 * inches for inches in (pitch, *land)], abs=0.005)


@pytest.mark.parametrize(
    ("name", "ohms", "number"),
    [
        ("0603", 100.0, "TNPW0603100RBEEA"),
        ("0402", 150.0, "TNPW0402150RBEED"),
        ("0603", 50.0, "TNPW060349R9BEEA"),
        ("0603", 75.0, "TNPW060375R0BEEA"),
        ("Vishay PHP 0805", 100.0, "PHP00805E1000BST1"),
        ("0603", 5.0, ""),
    ],
)
def test_a_chips_number_has_the_nearest_standard_value(name, ohms, number):
    assert chip_named(name, paired=True).part_number(ohms) == number


def test_the_manual_names_each_part():
    manual = (Path(__file__).parents[2] / "docs" / "ordering.md").read_text(encoding="utf-8")
    assert [name for name in CONNECTORS if f"`{name}`" not in manual] == []
