"""The `connector` key, and those that go with it."""

import json
from dataclasses import replace
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

from synth import parse_spec
from synth.app.cli.command import main
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.fabs import FABS
from synth.catalog.tolerances import usual_tolerances
from synth.spec.change import with_model
from synth.spec.echo import echo
from synth.spec.keys import SPEC, json_schema
from synth.spec.listings import STARTER
from synth.spec.rewrite import self_contained_text
from synth.spec.spec import Connectors
from tests.spec.samples import changed, faults

PIN = "pin: 1.27, bore: 4.1"
LEGS = "legs: {spacing: 5.08, hole: 1.7}"
SCREWS = "screws: {spacing: 12.2, hole: 2.6}"
MIXED = f"{{2: N, 5: 132134, others: {{{PIN}, {SCREWS}}}}}"


def text(connector, *more):
    return changed(*more) + f"connector: {connector}\n"


def read(connector, *more):
    return parse_spec(text(connector, *more))


def own(keys):
    return read(f"{{{keys}}}").connector.at(1)


def test_a_connector_goes_with_the_fab_and_the_launch_keys():
    assert read("sma").connector == Connectors("SMA")
    assert read("SMA", "fab: jlcpcb").fab.pin_oversize == 0.15
    assert read("SMA", "layout: {launch_pad: 2}").layout.launch_pad == 2


@pytest.mark.parametrize(
    ("entries", "kinds"),
    [
        ("band: 18 GHz", ["SMA"] * 6),
        ("band: 17-18.1 GHz", ["2.92 mm"] * 6),
        ("band: 40 GHz", ["2.92 mm"] * 6),
        ("band: 39-41 GHz", None),
        ("impedance: 52 ohm", ["SMA"] * 6),
        ("impedance: 60 ohm", None),
        ("impedance: 75 ohm", ["N"] * 6),
        ("impedance: 75 ohm|band: 2.9-3.1 GHz", None),  # the table's 75 ohm part ends at 3 GHz
        ("coupled_impedance: [75, 50]", ["N", "SMA", "SMA", "N", "SMA", "SMA"]),
        ("coupled_impedance: [50, 75]", ["SMA", "SMA", "N", "SMA", "SMA", "N"]),
        ("coupled_impedance: 75|coupling: 20 dB", ["SMA", "SMA", "N", "N"]),
        ("coupled_impedance: 50|impedance: 75|coupling: 20 dB", ["N", "N", "SMA", "SMA"]),
        ("coupled_impedance: [50, 100]", None),
    ],
)
def test_the_default_connectors_suit_each_ports_impedance_and_the_band(entries, kinds):
    spec = parse_spec(changed(*entries.split("|")))
    assert spec.layout.launch == "via"
    assert (spec.connector and [spec.connector.at(port + 1) for port in range(2 * spec.lines)]) == kinds
    assert ("bare vias, as no connector suits" in spec.origin.chosen) == (kinds is None)


@pytest.mark.parametrize(
    ("entries", "launch", "kind"),
    [
        ("model: planar", "via", "SMA"),
        ("layout: {launch: edge}", "edge", "SMA"),
        ("connector: SMA|layout: {launch: edge, launch_ring: 4}", "edge", "SMA"),
        ("layout: {launch: none}", "none", None),
        ("connector: none", "none", None),
        ("connector: None|layout: {launch: via}", "via", None),
        ("connector: none|layout: {launch_pad: 2}", "via", None),
        ("connector: none|layout: {launch: edge}", "edge", None),
        ("model: cohn", "none", None),
        ("model: field", "none", None),
        ("model: field|connector: N", "via", "N"),
        ("model: field|layout: {launch: via}", "via", "SMA"),
        ("model: field|layout: {launch_pad: 2}", "via", "SMA"),
        ("model: cohn|layout: {stagger: 0}", "via", "SMA"),
    ],
)
def test_the_launch_follows_the_model_and_the_keys(entries, launch, kind):
    spec = parse_spec(changed(*entries.split("|")))
    assert (spec.layout.launch, spec.connector) == (launch, kind and Connectors(kind))
    assert bool(spec.tolerances.connector) == bool(kind)


@pytest.mark.parametrize(("typed", "called"), [("planar", "field"), ("cohn", "planar")])
def test_a_model_in_the_call_brings_its_own_launch(typed, called):
    assert with_model(parse_spec(changed(f"model: {typed}")), called) == parse_spec(changed(f"model: {called}"))


def test_one_for_each_port():
    ports = read("{2: N, Port 5: 132134, others: K}").connector
    assert [ports.at(port) for port in (1, 2, 5, 6)] == ["2.92 mm", "N", CONNECTORS["Amphenol 132134"], "2.92 mm"]
    ports = read("{5: N, 2: N, 1: SMA, 3: SMA}", "layout: {terminate: [4, 6]}").connector
    assert ports.by_port == ((1, "SMA"), (2, "N"), (3, "SMA"), (5, "N"))
    assert read("{others: N}") == read("N")
    assert parse_spec(YAML(typ="safe").load(text(MIXED))) == read(MIXED)


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        (f"{PIN}, {LEGS}", "Amphenol 132134"),
        (f"{PIN}, {SCREWS}", "SMA two-hole flange"),
        (f"{PIN}, mount: SMD, body: 0.25 in", "Wurth 60312102114405"),
    ],
)
def test_an_own_smas_defaults_are_the_tables(keys, name):
    part, listed = own(keys), CONNECTORS[name]
    for field in ("mount", "hole", "pad", "legs", "leg_hole", "screws", "screw_hole", "lands", "er"):
        assert getattr(part, field) == getattr(listed, field)
    assert part.body == pytest.approx(listed.body, abs=0.7)


def test_an_own_parts_impedance_and_rating():
    assert own(f"{PIN}, er: 2.1").impedance == pytest.approx(48.5, abs=0.05)  # 138·log(4.1/1.27)/√2.1
    assert own(f"{PIN}, er: 2.1, impedance: 50").impedance == 50
    assert own("pin: 1.27, bore: 2.92").er == 1  # the 2.92 mm air line, whose rounded figures give 49.9 ohm
    assert own("pin: 3.04, bore: 7").top == pytest.approx(19.4e9, rel=0.03)  # a 7 mm air line's first higher mode
    assert own(f"{PIN}, max_frequency: 6 GHz, pin_length: 5").top == 6e9
    assert "no holes to hold it" in read(f"{{{PIN}}}").origin.notes[0]


@pytest.mark.parametrize(
    ("typed", "shared", "its_own"),
    [
        *((typed, 0.01, 0.003) for typed in ("0.01", "0,01", "±0.01", "40 dB", "-40dB", "1 %")),
        ("[0.02, 0]", 0.02, 0),
        ("[0,02, 0,001]", 0.02, 0.001),
        ("[40 dB, 0.002]", 0.01, 0.002),
        ("[20, 60] dB", 0.1, 0.001),
        ("0", 0, 0),
    ],
)
def test_the_tolerance(typed, shared, its_own):
    tolerances = read("SMA", f"tolerances:\n  connector: {typed}").tolerances
    assert (tolerances.connector, tolerances.connector_own, tolerances.etch) == (shared, its_own, 0.025)


def test_the_usual_tolerance_needs_a_connector():
    board = read("SMA").buildup
    assert usual_tolerances(board, FABS["generic"], 50, False).connector == 0
    assert usual_tolerances(board, FABS["generic"], 50, True) == read("SMA", "tolerances: {others: usual}").tolerances
    given = read("SMA", "tolerances: {etch: 10 um}").tolerances
    assert (given.connector, given.connector_own) == (0.01, 0.003)
    assert read("SMA", "tolerances: {etch: 10 um, others: exact}").tolerances.connector == 0
    without = parse_spec(text("none", "tolerances: {connector: 0.02}"), "s.yaml")
    assert without.tolerances.connector == 0
    assert without.origin.notes == ("s.yaml:9: tolerances.connector: has no effect, since the board has no connectors",)


@pytest.mark.parametrize(("typed", "stagger"), [("0", 0), ("27 mm", 27), ("-1 in", -25.4), ("+3", 3)])
def test_the_stagger(typed, stagger):
    assert read("SMA", f"layout: {{stagger: {typed}}}").layout.stagger == stagger


@pytest.mark.parametrize(
    ("source", "key", "cause"),
    [
        (text("Amphenol 123134"), "connector", "did you mean `Amphenol 132134`?"),
        (text("BNC"), "connector", "--connectors"),
        (text(""), "connector", "has no value"),
        (text("[SMA, N]"), "connector", "{2: N, others: SMA}"),
        (text("{7: N, others: SMA}"), "connector.7", "ports 1 to 6"),
        (text("{5: N, others: SMA}", "coupling: 20 dB"), "connector.5", "ports 1 to 4"),
        (text("{2: N, 5: N}"), "connector.others", "ports 1, 3, 4 and 6"),
        (text("{2: N, port 2: N, others: N}"), "connector.2", "twice"),
        (text("{2: N, other: SMA}"), "connector.other", "did you mean `others`?"),
        (text("{2: M, others: SMA}"), "connector.2", "not a known connector"),
        (text("{4: N, others: SMA}", "layout: {terminate: [4]}"), "connector.4", "has a resistor"),
        (text("SMA", "layout: {launch: none}"), "layout.launch", "remove `connector` to keep `launch: none`"),
        (text("SMA", "layout: {launch: none, launch_pad: 2}"), "layout.launch", "contradicts `connector`"),
        (text("none", "layout: {stagger: 0}"), "layout.stagger", "give a `connector`"),
        (changed("layout: {stagger: 0}", "connectors: SMA"), "connectors", "did you mean `connector`?"),
        (text("SMA", "layout: {stagger: -1000}"), "layout.stagger", "forgotten unit"),
        (text("SMA", "tolerances: {connector: 40}"), "tolerances.connector", "write `40 dB`"),
        (text("SMA", "tolerances: {connector: 1.02}"), "tolerances.connector", "0 to 0.5"),
        (text("SMA", "tolerances: {connector: -0.01}"), "tolerances.connector", "0 to 0.5"),
        (text("SMA", "tolerances:\n  connector: 40,50 dB"), "tolerances.connector", "one value or two"),
        (text("{pin: 1.27}"), "connector.bore", "is missing"),
        (text("{pin: 50, bore: 4.1}"), "connector.pin", "`50 mil`"),
        (text("{pin: 4.1, bore: 1.27}"), "connector.bore", "larger than `pin`"),
        (text("{pin: 1.27, bore: 2.05}"), "connector.bore", "an er of 0.33; check that both are diameters"),
        (text(f"{{{PIN}, er: 2, impedance: 75}}"), "connector.er", "49.7 ohm, which contradicts"),
        (text(f"{{{PIN}, hole: 1.2}}"), "connector.hole", "larger than `pin`"),
        (text(f"{{{PIN}, hole: 1.5, pad: 1.5}}"), "connector.pad", "larger than the pin and its hole"),
        (text(f"{{{PIN}, body: 4}}"), "connector.body", "larger than `bore`"),
        (text(f"{{{PIN}, mount: through-hole}}"), "connector.mount", "needs legs"),
        (text(f"{{{PIN}, mount: surface, pin_length: 3}}"), "connector.pin_length", "has no effect"),
        (text(f"{{{PIN}, length: 3}}"), "connector.length", "did you mean `pin_length`?"),
        (text(f"{{{PIN}, legs: 4}}"), "connector.legs", "`spacing`"),
        (text(f"{{{PIN}, legs: {{spacing: 5}}}}"), "connector.legs.hole", "is missing"),
        (text(f"{{{PIN}, legs: {{spacing: 2.54, hole: 1.7}}}}"), "connector.legs", "cut into the bore"),
        (text(f"{{{PIN}, screws: {{count: 3, spacing: 9, hole: 2}}}}"), "connector.screws.count", "2 or 4"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_one_mistake_gives_one_message(source, key, cause):
    (message,) = faults(source)
    assert f": {key}: " in message and cause in message


def test_the_echo():
    shown = " ".join(echo(read(MIXED, "layout: {terminate: [6], stagger: 0}")).split())
    for part in (
        "ports 1, 3, 4: own part, coaxial flange jack, 50 ohm",
        "bore 4.1 mm (er 1.98)",
        "2 screws 12.2 mm apart in holes of 2.6 mm",
        "port 2: N, a part that fits the board",
        "port 5: Amphenol 132134 (listed values unconfirmed)",
        "stagger 0 mm",
    ):
        assert part in shown
    usual = "+/-0.01 for all connectors together, +/-0.003 for each (usual values, unconfirmed)"
    assert usual in " ".join(echo(read(MIXED), defaults=True).split())
    assert "pin 50 mil" in echo(read("132134", "units: mil"))


@pytest.mark.parametrize(
    ("connector", "valid"),
    [
        *((each, True) for each in ("SMA", "none", "132134", MIXED, f"{{{PIN}, {LEGS}, body: [6, 7]}}")),
        *((each, False) for each in ("{7: N}", "{pin: 1}", "[N, N]", "{2: {bore: 1}}", "{}")),
    ],
)
def test_the_schema(connector, valid):
    keys = YAML(typ="safe").load(text(connector, "tolerances: {connector: [40 dB, 0.003]}", "layout: {stagger: -3}"))
    validator = jsonschema.Draft7Validator(json_schema())
    assert validator.is_valid(keys) == validator.is_valid(json.loads(json.dumps(keys))) == valid


def test_the_packages_spec_keeps_the_connectors():
    for source in (text(MIXED), YAML(typ="safe").load(text(MIXED))):
        spec = with_model(parse_spec(source), "field")
        assert parse_spec(self_contained_text(spec)) == spec
    assert "changed in Python" in self_contained_text(replace(spec, connector=Connectors("N")))


def test_the_starter_the_listing_and_the_manual(capsys):
    assert parse_spec(STARTER).connector == Connectors("SMA")
    assert main(["--connectors"]) == 0
    listing = capsys.readouterr().out
    assert max(map(len, listing.splitlines())) <= 100
    for part in CONNECTORS.values():
        assert f"{part.name} (unconfirmed)\n" in listing and part.source in " ".join(listing.split())
    manual = (Path(__file__).parents[2] / "docs" / "spec.md").read_text(encoding="utf-8")
    assert [key for key in SPEC.keys["connector"].connector.custom_part.keys if f"`{key}`" not in manual] == []
