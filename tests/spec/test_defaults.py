"""A spec of three lines: `substrate` as a bare name, and what the reader chooses for the rest."""

import jsonschema
import pytest
from ruamel.yaml import YAML

from synth import SpecError, parse_spec
from synth.app.cli.command import main
from synth.spec.echo import echo
from synth.spec.keys import json_schema
from tests.spec.samples import faults

HEAD = "band: 2.2-2.6 GHz\ncoupling: 20 dB\n"
IN_FULL = "{material: RO4350B, ground_spacing: 1.524 mm, copper: 1 oz, bond: RO4450F}\nconnector: SMA\nfab: generic"


def text(substrate):
    return f"{HEAD}substrate: {substrate}\n"


def read(substrate):
    return parse_spec(text(substrate))


def test_three_lines_are_the_spec_that_types_its_defaults():
    more = "\nmodel: planar\nlayout: {launch: via}\ntolerances: {others: usual}\ndirection: forward"
    assert read("RO4350B") == read(IN_FULL + more)


@pytest.mark.parametrize(
    ("bare", "key"),
    [
        ("RO4350B", "material"),
        ("5880", "material"),
        ("Rogers RT/Duroid® 5880", "material"),
        ("fr4", "material"),
        ("FR408HR", "material"),
        ("[RO4350B, 5880]", "material"),
        ("[RO4003C]", "material"),
        ("JLC04161H-7628", "stackup"),
        ("oshpark 4 layers", "stackup"),
        ("OSH Park four-layer FR408HR", "stackup"),
        ("[JLC04161H-7628, OSH Park 4-layer]", "stackup"),
    ],
)
def test_a_bare_name_is_a_material_or_a_stackup(bare, key):
    assert read(bare) == read(f"{{{key}: {bare}}}") == parse_spec(YAML(typ="safe").load(text(bare)))


@pytest.mark.parametrize("listed", ["[RO4350B, 5880]", "\n  - RO4350B\n  - 5880", "RO4350B, 5880", "RO4350B or 5880"])
def test_each_laminate_of_a_list_gets_its_own_spacing(listed):
    candidates = read(listed).candidates
    assert [each.spec for each in candidates] == [read("RO4350B"), read("5880")]
    assert [each.ground_spacing for each in candidates] == [1.524, 1.574]  # two cores of 30 mil, and of 31 mil


@pytest.mark.parametrize(
    ("bare", "cause"),
    [
        ("RO4530B", "did you mean `RO4350B`?"),
        ("[RO4003C, R04350B]", "did you mean `RO4350B`?"),
        ("cheese", "not a known laminate"),
        ("JLC04161H-7268", "JLC04161H-7628"),
        ("OSH Prak 4-layer", "OSH Park 4-layer"),
        ("[JLC04161H-7628, JLC9]", "`JLC9` is not a known service"),
        ("absent.kicad_pcb", "`absent.kicad_pcb` cannot be read"),
        ("", "is empty"),
    ],
)
def test_a_wrong_name_gets_one_message_on_its_line(bare, cause):
    (message,) = faults(text(bare))
    assert message.startswith("s.yaml:3: substrate") and cause in message


@pytest.mark.parametrize(
    ("bare", "change", "in_full"),
    [
        ("RO4350B", {"substrate__copper": "2 oz"}, "{material: RO4350B, copper: 2 oz}"),
        ("RO4350B", {"substrate": {"copper": "2 oz"}}, "{material: RO4350B, copper: 2 oz}"),
        ("RO4350B", {"substrate__ground_spacing": "40 mil"}, "{material: RO4350B, ground_spacing: 1.016}"),
        ("[RO4350B, FR-4]", {"substrate__copper": "2 oz"}, "{material: [RO4350B, FR-4], copper: 2 oz}"),
        ("JLC04161H-7628", {"substrate__signal": "In2"}, "{stackup: JLC04161H-7628, signal: In2}"),
        ("RO4350B", {"substrate": "JLC04161H-7628"}, "{stackup: JLC04161H-7628}"),
    ],
)
def test_a_key_can_be_set_under_a_bare_name(bare, change, in_full):
    assert read(bare).replace(**change) == read(in_full) != read(bare)


def test_a_service_has_its_own_copper():
    with pytest.raises(SpecError, match="contradicts `stackup`"):
        read("JLC04161H-7628").replace(substrate__copper="2 oz")


def test_the_choices_follow_a_changed_band():
    changed = read("RO4350B").replace(band="20 GHz")
    assert changed == parse_spec("band: 20 GHz\ncoupling: 20 dB\nsubstrate: RO4350B")
    assert changed.stack.spacing < 1 and changed.connector.at(1) == "2.92 mm"


@pytest.mark.parametrize(
    ("substrate", "valid"),
    [
        *((each, True) for each in ("RO4350B", "5880", "JLC04161H-7628", "a.kicad_pcb", "[RO4350B, 5880]")),
        ("{material: RO4350B}", True),
        *((each, False) for each in ("[]", "true", "[{er: 3}]", "{colour: red}")),
    ],
)
def test_the_schema(substrate, valid):
    assert jsonschema.Draft7Validator(json_schema()).is_valid(YAML(typ="safe").load(text(substrate))) == valid


@pytest.mark.parametrize(
    ("substrate", "chosen"),
    [
        ("RO4350B", "two cores of 0.762 mm, 1 oz copper, a bond of RO4450F, SMA connectors, a usual fab."),
        ("{material: RO4350B, ground_spacing: 1.016, bond: none}\nmodel: field", "1 oz copper, a usual fab."),
        ("JLC04161H-7628", "lines on In1, SMA connectors."),
        ("JLC04161H-7628\ncoupled_impedance: 75", "lines on In1, SMA and N connectors."),
        ("JLC04161H-7628\nconnector: none", "lines on In1."),
        (IN_FULL, ""),
    ],
)
def test_the_chosen_line_names_what_was_left_out_and_nothing_else(substrate, chosen):
    assert echo(read(substrate)).partition("\nChosen: ")[2] == chosen


def test_check_prints_the_defaults_that_the_usual_echo_leaves_out(tmp_path, capsys):
    (tmp_path / "s.yaml").write_text(text("RO4350B"))
    assert main([str(tmp_path / "s.yaml"), "--check"]) == 0
    out, err = capsys.readouterr()
    checked, usual = (" ".join(each.split()) for each in (out, echo(read("RO4350B"))))
    assert err == "" and "Chosen: two cores of 0.762 mm" in checked
    for default in (
        "direction forward",
        "sections 1",
        "model planar",
        "sweep 201 points from 1.1 GHz to 3.9 GHz",
        "launch via",
        "min_gap 0.1 mm",
        "etch +/-0.025 mm, er +/-0.05",
        "boards 10000",
        "temperature -40 °C to 85 °C",
    ):
        assert default in checked and default not in usual
