"""A wrong or ambiguous spec is refused with its line, its key and the cause."""

import re

import pytest

from synth import SpecError, load_spec, parse_spec
from tests.spec.samples import CLEAN, changed, faults, layered

TWO_LINES = "dimensions: {W1: 5, S1: 2, W2: 5, P: 27}"
CORE = "{material: 5880, thickness: 1.575 mm}"

# The changed lines, then the line and key at fault and words of the cause.
CASES = [
    ("impedence: 50", "9: impedence", "did you mean `impedance`?"),
    ("band|frequency: 2 GHz", "8: frequency", "did you mean `band`?"),
    ("material|  dk: 2.2", "8: substrate.dk", "did you mean `er`?"),
    ("ground_spacing|  spacing: 6.35", "8: substrate.spacing", "did you mean `ground_spacing`?"),
    ("ground_spacing|ground_spacing: 6.35", "8: ground_spacing", "belongs under `substrate`"),
    ("rules.min_gap: 0.05", "9: rules.min_gap", "belongs under `rules`"),
    ("  model: cohn", "9: substrate.model", "belongs at the top"),
    ("xyzzy: 1", "9: xyzzy", "a spec takes name, band"),
    ("Impedance: 75", "9: impedance", "twice, first on line 3"),
    ("  Ground-Spacing: 3", "9: substrate.ground_spacing", "twice, first on line 7"),
    ("dimensions: {W1: 5, w1: 5}", "9: dimensions.W1", "twice"),
    ("material: RT/duroid 5881", "6: substrate.material", "did you mean `RT/duroid 5880`?"),
    ("material: RT/duroid 5880LZ", "6: substrate.material", "not a known laminate"),
    ("material: FR408", "6: substrate.material", "give `er` and `loss_tangent`"),
    ("model: feild", "9: model", "did you mean `field`?"),
    ("ground_spacing: 6.35 GHz", "7: substrate.ground_spacing", "unit of a frequency"),
    ("ground_spacing: 1 oz", "7: substrate.ground_spacing", "unit of a copper weight"),
    ("band: 2 mm", "2: band", "unit of a length"),
    ("coupling: 20 dBm", "4: coupling", "not a unit"),
    ("  er: 2.2 mm", "9: substrate.er", "takes no unit"),
    ("copper: 35", "8: substrate.copper", "forgotten unit; write `35 um`"),
    ("copper: 1", "8: substrate.copper", "forgotten unit; write `1 oz`"),
    ("copper: 0.5", "8: substrate.copper", "forgotten unit"),
    ("copper: 1.4", "8: substrate.copper", "forgotten unit"),
    ("ground_spacing: 250", "7: substrate.ground_spacing", "`250 mil`"),
    ("ground_spacing: 0.125", "7: substrate.ground_spacing", "`0.125 in`"),
    ("band: 1.85", "2: band", "`1.85 GHz`"),
    ("band: 99999", "2: band", "forgotten unit"),
    ("band: [1.7, 2000 MHz]", "2: band", "give each its own unit"),
    ("coupling: 0.1", "4: coupling", "forgotten unit"),
    ("  roughness: 0.8", "9: substrate.roughness", "`0.8 um`"),
    ("  conductivity: 58", "9: substrate.conductivity", "`58 MS/m`"),
    ("rules: {min_gap: 4}", "9: rules.min_gap", "`4 mil`"),
    ("tolerances: {etch: 25}", "9: tolerances.etch", "`25 um`"),
    ("tolerances: {er: 2}", "9: tolerances.er", "outside the range"),
    ("tolerances: {thickness: 0.02}", "9: tolerances.thickness", "percentage"),
    ("coupling|dimensions: {W1: 200, S1: 2, W2: 5, P: 27}", "8: dimensions.W1", "`200 mil`"),
    ("units: mil|ground_spacing: 20", "7: substrate.ground_spacing", "`20 mm` or `20 mil`"),
    ("band: 1,700 MHz", "2: band", "`1.700 MHz` or `1700 MHz`"),
    ("band: 1700,2000 MHz", "2: band", "one value or two"),
    ("band: 10,700.5 MHz", "2: band", "`10700.5 MHz` or `[10 MHz, 700.5 MHz]`"),
    ("band: [1,7 GHz]", "2: band", "one value or two"),
    ("band: 700 900 MHz", "2: band", "not one number"),
    ("coupling: 20,30", "4: coupling", "one value or two"),
    ("coupling: 20/30 dB", "4: coupling", "not one number"),
    ("coupling: 20-30 dB", "4: coupling", "not one number"),
    ("impedance: 5⁰", "3: impedance", "not a unit"),
    ("impedance: .nan", "3: impedance", "not a finite number"),
    ("impedance: NaN", "3: impedance", "not a finite number"),
    ("band: [1 GHz, .inf]", "2: band", "not a finite number"),
    ("impedance: 1e999", "3: impedance", "not a finite number"),
    ("impedance: true", "3: impedance", "boolean"),
    ("copper: no", "8: substrate.copper", "boolean"),
    ("sections: yes", "9: sections", "boolean"),
    ("impedance:", "3: impedance", "no value"),
    ("impedance: [50]", "3: impedance", "one value"),
    ("impedance: -50", "3: impedance", "above zero"),
    ("impedance: ±50", "3: impedance", "not a tolerance"),
    ("copper: -35 um", "8: substrate.copper", "not be negative"),
    ("coupling: 0 dB", "4: coupling", "above zero"),
    ("coupling: [10, 20, 30]", "4: coupling", "one or two values"),
    ("  er: 0.9", "9: substrate.er", "outside the range of 1 to"),
    ("layout: {fence: 2}", "9: layout.fence", "neither true nor false"),
    ("layout: arc", "9: layout", "keys of its own"),
    ("sweep: {points: 20.5}", "9: sweep.points", "whole number"),
    ("tolerances: {boards: 10.000}", "9: tolerances.boards", "whole number"),
    ("band: [2 GHz, 1.7 GHz]", "2: band", "reversed"),
    ("band: 2-1.7 GHz", "2: band", "reversed"),
    ("temperature: [85, -40]", "9: temperature", "reversed"),
    ("sweep: {from: 3 GHz, to: 1 GHz}", "9: sweep.to", "from 3 GHz to 1 GHz"),
    ("sweep: {from: 4 GHz}", "9: sweep.from", "from 4 GHz to 3 GHz"),
    ("band", "1: band", "is missing"),
    ("coupling", "1: coupling", "is missing"),
    ("material", "5: substrate.material", "is missing"),
    ("material|ground_spacing|copper", "5: substrate", "is empty"),
    ("copper: 7 mm", "8: substrate.copper", "does not fit"),
    ("sections: 4", "9: sections", "odd"),
    ("sections: 3|ripple: 0.2 dB", "10: ripple", "contradicts `sections`"),
    (TWO_LINES, "4: coupling", "contradicts `dimensions`"),
    (f"coupling|{TWO_LINES}|sections: 3", "9: sections", "contradicts `dimensions`"),
    (f"coupling|{TWO_LINES}|require: {{coupling_tolerance: 1}}", "9: require.coupling_tolerance", "needs a `coupling`"),
    ("coupling|dimensions: {W1: 5, S1: 2, W2: 5}", "8: dimensions.P", "is missing"),
    ("coupling|dimensions: {W1: 5, S1: 0, W2: 5, P: 27}", "8: dimensions.S1", "above zero"),
    ("coupling: 20|coupled_impedance: [50, 75]", "9: coupled_impedance", "one coupled line"),
    ("layout: {bend_radius: 5}", "9: layout.bend_radius", "`bend: arc`"),
    ("layout: {fence: false, fence_pitch: 5}", "9: layout.fence_pitch", "`fence: true`"),
    ("layout: {launch: via, launch_pad: 1, launch_drill: 1.3}", "9: layout.launch_pad", "larger than `launch_drill`"),
    ("coupling: 20|layout: {terminate: 6}", "9: layout.terminate", "port 4"),
]


@pytest.mark.parametrize(("entries", "place", "cause"), CASES, ids=[case[0] for case in CASES])
def test_one_fault(entries, place, cause):
    (message,) = faults(changed(*entries.split("|")))
    assert message.startswith(f"s.yaml:{place}: ")
    assert cause in message


def test_all_faults_come_at_once_in_the_order_of_the_file():
    text = changed("copper: 1", "band: 2-1 GHz", "impedance: 50 mm", "material: 588", "sections: 2", "colour: red")
    assert [int(message.split(":")[1]) for message in faults(text)] == [2, 3, 6, 8, 9, 10]


@pytest.mark.parametrize(
    ("text", "start", "cause"),
    [
        (layered("signal", CORE), "8: substrate.layers.1", "reaches the lower plane"),
        (layered(CORE, "signal", "{er: 1, thickness: 35 um}"), "9: substrate.layers.2", "reaches the upper plane"),
        (layered("{er: 1, thickness: 35 um}", "signal down", CORE), "9: substrate.layers.2", "reaches the lower plane"),
        (layered(CORE, CORE), "7: substrate.layers", "one signal, not 0"),
        (layered("signal"), "7: substrate.layers", "no dielectric"),
        (layered(CORE, "signal", CORE, "signal", CORE), "7: substrate.layers", "geometry: broadside"),
        (layered(CORE, "signl", CORE), "9: substrate.layers.2", "did you mean `signal`?"),
        (layered(CORE, "signal", "{er: 2, thickness: 38}"), "10: substrate.layers.3.thickness", "`38 um`"),
        (layered(CORE, "signal", "{thickness: 1}"), "10: substrate.layers.3.material", "is missing"),
        (layered(CORE, "signal", CORE, more=["  ground_spacing: 3"]), "11: substrate.ground_spacing", "contradicts"),
        (layered(CORE, "signal", CORE, "signal", CORE, more=["geometry: broadside"]), "13: geometry", "one coupling"),
        (
            layered(CORE, "signal", "signal", CORE, more=["geometry: broadside", "coupling: 3"]),
            "10: substrate.layers.3",
            "reaches the other signal level",
        ),
    ],
)
def test_faulty_layers(text, start, cause):
    (message,) = faults(text)
    assert message.startswith(f"s.yaml:{start}: ")
    assert cause in message


def test_the_layers_offered_for_broadside_are_accepted():
    more = ["geometry: broadside", "coupling: 3 dB"]
    (message,) = faults(changed(*more))
    offer = re.search(r"`(layers: \[.*\])`", message)[1]
    stack = parse_spec(changed("material", "ground_spacing", f"  {offer}", *more)).stack
    assert len(stack.signals) == 2
    cores = [layer.thickness for layer in stack.layers if layer.material == "RT/duroid 5880"]
    assert sum(cores) == pytest.approx(6.35, abs=0.01)


@pytest.mark.parametrize(
    ("source", "start", "cause"),
    [
        ("", "1", "empty"),
        ("# only a comment\n", "1", "empty"),
        ("- a\n- b\n", "1", "`key: value`"),
        ("layouts/pcs-dual.yaml", "1", "`key: value`"),
        (changed("band: [1.7 GHz, 2 GHz"), "2", "bracket or quote"),
        (changed('name: "open'), "1", "bracket or quote"),
        (changed("name: tap: north"), "1", "put quotes"),
        (CLEAN.replace("impedance:", "impedance ="), "3", "`key: value`"),
        (CLEAN.replace("  copper", " copper"), "8", "indentation"),
        (changed("impedance: !!python/name:float 50"), "3", "tag"),
        (changed("impedance: *z"), "3", "anchor"),
        (changed("impedance: &z [*z]"), "3", "anchor"),
        (changed('name: "\\UFFFFFFFF"'), "1", "not valid YAML"),
        (f"{CLEAN}---\n{CLEAN}", "10", "second document"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "2", "plain text"),
        (CLEAN.encode("utf-16")[:-1], "1", "Save it as UTF-8"),
    ],
)
def test_unreadable_text(source, start, cause):
    (message,) = faults(source)
    assert message.startswith(f"s.yaml:{start}: ")
    assert cause in message


def test_python_values_are_held_to_the_same_rules():
    spec = {"band": float("nan"), "coupling": True, "impedance": 10**5000, "substrate": {"er": 2, "ground_spacing": 1}}
    assert [message.split(": ")[1] for message in faults(spec)] == ["band", "coupling", "impedance"]
    spec["layout"] = spec
    assert "nested" in faults(spec)[0]


def test_a_message_cannot_steer_the_terminal():
    (message,) = faults(changed('"a\\e[2J\\nb": 1'))
    assert message.isprintable()


@pytest.mark.parametrize(("name", "cause"), [("absent.yaml", "No such file"), (".", "folder"), ("a\0b", "null")])
def test_files_that_cannot_be_read(name, cause, tmp_path):
    with pytest.raises(SpecError, match=f"cannot be read: .*{cause}"):
        load_spec(tmp_path / name)


def test_an_unknown_encoding():
    with pytest.raises(SpecError, match="`klingon` is not a known text encoding"):
        parse_spec(CLEAN.encode(), encoding="klingon")


def test_an_unknown_key_is_named_without_the_space_round_it():
    with pytest.raises(SpecError, match=r"(?m)^f:1: ripplle: is not a known key"):
        parse_spec('" ripplle ": 1', "f")
