"""The form has a field for each key, and typing in one changes that key alone."""

import random
import re
from pathlib import Path

import pytest

import synth
from synth.analysis.tolerance.spread import conditions_of
from synth.app.api import results_of
from synth.app.page import form
from synth.app.page.documents import FIRST, reading
from synth.app.page.protocol import Call, Document
from synth.spec.editing import keys_of
from synth.spec.keys import SPEC
from synth.spec.listings import STARTER
from synth.spec.spec import Require

ROOT = Path(__file__).parents[3]
SPECS = [*(ROOT / "layouts").glob("*.yaml"), ROOT / "tests/release/2adeb9c/specs/every-key.yaml"]
BASE = "band: 2 GHz\ncoupling: 20 dB\n"


def typed_into(text, **typed):
    return reading(Call(Document(text), {key.replace("__", "."): value for key, value in typed.items()}))


def test_each_key_has_one_field():
    keys = [field["key"] for group in form.groups() for field in group["fields"]]
    within = {paths[0] for paths in SPEC.keys_by_word().values()}
    without_a_field = {"$schema", "sweep", "layout", "rules", "require", "tolerances"}
    assert len(keys) == len(set(keys))
    assert within - set(keys) == without_a_field | {"substrate.material", "substrate.stackup"}


def test_the_page_starts_from_the_commands_starter():
    assert synth.parse_spec(FIRST.text) == synth.parse_spec(STARTER) and "#" not in FIRST.text


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.stem)
def test_a_spec_can_be_typed_into_an_empty_form_as_the_form_shows_it(path):
    shown = typed_into(path.read_text())["fields"]
    answer = typed_into("", **shown)
    assert synth.parse_spec(answer["document"].text) == synth.load_spec(path)
    assert answer["fields"] == shown


@pytest.mark.parametrize(
    ("before", "name", "after"),
    [
        ("RO4350B", "JLC04161H-7628", "JLC04161H-7628"),
        ("{material: RO4350B, copper: 2 oz}", "RO4003C", "{material: RO4003C, copper: 2 oz}"),
        ("{material: RO4350B, ground_spacing: 1.524 mm}", "JLC04161H-7628", "JLC04161H-7628"),
        ("{stackup: JLC04161H-7628, signal: In2}", "RO4350B", "RO4350B"),
        ("{layers: [{er: 2, thickness: 1 mm}, signal, {er: 2, thickness: 1 mm}]}", "RO4350B", "RO4350B"),
        ("RO4350B", "RO4350B, RO4003C", "[RO4350B, RO4003C]"),
    ],
)
def test_another_kind_of_stack_takes_the_old_kinds_keys_with_it(before, name, after):
    answer = typed_into(f"{BASE}substrate: {before}\n", substrate=name)
    assert answer["document"].text == f"{BASE}substrate: {after}\n" and "faults" not in answer


def test_a_service_names_the_keys_that_it_removes_and_keeps_those_that_apply():
    text = f"{BASE}substrate: {{material: RO4350B, copper: 2 oz, roughness: 1 um}}\n"
    answer = typed_into(text, substrate__ground_spacing="1.524 mm", substrate="JLC04161H-7628")
    assert keys_of(answer["document"].text)["substrate"] == {"stackup": "JLC04161H-7628", "roughness": "1 um"}
    assert "faults" not in answer and ": `ground_spacing`, `copper`." in answer["notes"][0]["text"]
    assert typed_into(text, substrate="RO4003C")["notes"] == []


def test_a_key_that_is_given_twice_turns_the_form_off_and_keeps_both_values():
    answer = typed_into(text := f"{FIRST.text}coupling: 30 dB\n", name="other")
    assert answer["document"].text == text and "fields" not in answer
    assert "is given twice" in answer["faults"][0]["text"]


def test_the_limits_fields_show_the_limits_that_a_design_is_judged_by():
    def limits_of(text):
        design = results_of(synth.draft(text)).design
        return conditions_of(design.spec, design.prediction).limits

    flat = f"{BASE}substrate: RO4350B\n"  # one frequency has no ripple
    assert limits_of(flat) == Require(coupling_tolerance=0.5, directivity=25, return_loss=20)
    assert typed_into(flat)["placeholders"] == {}
    assert form.FIELDS["require.directivity"].placeholder == "25 dB"
    answer = typed_into(flat, require__return_loss="30 dB")
    assert limits_of(answer["document"].text) == Require(return_loss=30)
    assert answer["placeholders"]["require.directivity"] == "no limit"


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ("substrate: RO4305B", "substrate: RO4350B"),
        ("substrate: RO4350B\nmodel: feild", "substrate: RO4350B\nmodel: field"),
        ("substrate: RO4350B\nlayout: {fense: false}", "substrate: RO4350B\nlayout: {fence: false}"),
        ("substrate: [RO4305B, RO4003C]", None),
        ("substrate: RO4350B\ncuopling: 30 dB", None),
    ],
)
def test_a_guess_is_a_button_unless_it_would_lose_a_value(slip, meant):
    (fault,) = typed_into(text := f"{BASE}{slip}\n")["faults"]
    mended = [reading(Call(Document(text), change=fix["change"]))["document"].text for fix in fault["fixes"]]
    assert "did you mean" in fault["text"] and mended == ([f"{BASE}{meant}\n"] if meant else [])


@pytest.mark.parametrize(
    "text", ["", f"{BASE}substrate: wood\n", f"{FIRST.text}connector: BNC\n", '{"format": 1, "name": "pasted"}']
)
def test_a_way_out_is_one_that_the_page_has(text):
    elsewhere = r"synth-coupler --|synth\.load"
    with pytest.raises(synth.SpecError, match=elsewhere):
        synth.parse_spec(text)
    assert not re.search(elsewhere, typed_into(text)["faults"][0]["text"])


def test_the_form_stays_on_where_a_change_cannot_be_made():
    answer = typed_into(f"{BASE}layout: none\n", layout__fence="false")
    assert "has no keys within it" in answer["faults"][0]["text"] and answer["fields"]["band"] == "2 GHz"


def test_whatever_is_typed_stays_in_its_own_key():
    generator, start = random.Random(26), keys_of(FIRST.text)
    pieces = [
        *"[]{}#:,'\"\\-&*!|>%@?~ \t",
        ", ",
        ": ",
        " #",
        "null",
        "2 GHz",
        "a",
        "µ",
        "\u2028",
        "\x85",
        "\x7f",
        "\xa0",
    ]
    keys = [key for key in form.FIELDS if not key.startswith("substrate")]
    for _ in range(300):
        key, text = generator.choice(keys), "".join(generator.choices(pieces, k=generator.randint(1, 5)))
        after = keys_of(typed_into(FIRST.text, **{key: text})["document"].text)
        changed = key.partition(".")[0]
        assert {**after, changed: None} == {**start, changed: None}, (key, text)


@pytest.mark.parametrize("name", ["a: b # c", "[1, 2]", "null", "- x", 'it\'s "so"', "20 dB, 30 dB", "*x &y"])
def test_a_name_is_taken_as_it_is_typed(name):
    assert synth.parse_spec(typed_into(FIRST.text, name=name)["document"].text).name == name
