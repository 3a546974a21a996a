"""The `keep` key, as people type it."""

import jsonschema
import pytest

import synth
from synth.spec.echo import echo
from synth.spec.keys import json_schema

PLAIN = "band: 2.2-2.6 GHz\ncoupling: 20 dB\nsubstrate: RO4350B\n"
GIVEN = PLAIN + "dimensions: {W1: 0.75, W2: 0.7, S1: 0.5, P: 17}\n"
WIDE = PLAIN.replace("2.2-2.6", "0.4-4")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "keep: {W2: 0.7 mm, P: 17 mm}",
        PLAIN + "Keep:\n  p: 1.7 cm\n  w2: 700 um",
        PLAIN + "keep:\n  - W2: 0.7\n  - P: 17",
        PLAIN + "keep: [W2 = 0.7 mm, P=17]",
        PLAIN + "keep: W2 0,7 mm; P 17 mm",
        PLAIN + "keep: {W2:0.7, P:17}",
        GIVEN + "keep: [P, W2]",
        GIVEN + "keep: {P, W2}",
        GIVEN + "keep: P, w2",
        GIVEN + "keep: P,W2",
        GIVEN + "keep: P W2",
        GIVEN + "keep: P and W2",
        GIVEN + "keep: [P, W2, P]",
        GIVEN.replace("W2: 0.7", "W2: 0.9") + "keep: [P, W2: 0.7]",
    ],
    ids=lambda text: text.lower().rpartition("keep")[2],
)
def test_every_spelling_gives_the_same_spec(text):
    spec = synth.parse_spec(text)
    assert spec == synth.parse_spec(PLAIN + "keep: {W2: 0.7, P: 17}")
    assert (dict(spec.keep), spec.dimensions) == ({"W2": 0.7, "P": 17.0}, None)


@pytest.mark.parametrize(
    ("text", "key", "cause"),
    [
        (PLAIN + "keep: [P]", "keep.P", "has no value"),
        (GIVEN + "keep: M1", "keep.M1", "is not among the `dimensions`"),
        (GIVEN + "keep: []", "keep", "names no dimension"),
        (GIVEN + "keep: [gap]", "keep.gap", "did you mean `S1`?"),
        (GIVEN + "hold: [P]", "hold", "did you mean `keep`?"),
        (GIVEN.replace("coupling: 20 dB\n", "") + "keep: P", "coupling", "is missing"),
        (PLAIN + "dimensions: {W2: 0.7, P: 17}", "dimensions.W1", "give them under `keep`"),
        (PLAIN + "keep: {W2: -1}", "keep.W2", "must be above zero"),
        (PLAIN + "keep: {W2: 700}", "keep.W2", "um"),
        (PLAIN + "keep: {W2: 1, w2: 2}", "keep.W2", "is given twice"),
        (PLAIN + "units: mil\nkeep: {W2: 28}", "keep.W2", "needs its unit"),
        (PLAIN + "keep: {S2: 1}", "keep.S2", "there are two lines"),
        (PLAIN + "keep: {W1_2: 1}", "keep.W1_2", "`sections: 3`"),
        (PLAIN + "keep: {L_1: 15}", "keep.L_1", "keep P in its place"),
        (PLAIN + "keep: {M2: 1}", "keep.M2", "`crossover: true`"),
        (PLAIN + "keep: {TE: 3}", "keep.TE", "belongs to a taper"),
        (WIDE + "keep: {S1: 1}", "keep.S1", "such as TS1_1"),
        (WIDE + "keep: {FL1: 1}", "keep.FL1", "only with FT1"),
        (PLAIN + "keep: {VY1b: 1}", "keep.VY1b", "only with VX1 and VX1b"),
        (PLAIN + "model: field\nkeep: {VX1: 1}", "keep.VX1", "only with VY1 and VD1"),
        (PLAIN + "keep: {FP: 4, FW: 8}", "keep.FW", "an odd number of times FP"),
        (PLAIN + "layout: {bend: arc}\nkeep: {M1: 1}", "keep.M1", "is of a mitred bend"),
        (PLAIN + "layout: {vias: false}\nkeep: {VD1: 0.5}", "keep.VD1", "`layout.vias` is off"),
        (PLAIN + "connector: none\nkeep: {LL1: 9}", "keep.LL1", "give a `connector`"),
        (PLAIN + "keep: {LL5: 9}", "keep.LL5", "there are four ports"),
        (PLAIN + "length: 10 mm\nkeep: {P: 17}", "keep.P", "is longer than `length`"),
    ],
    ids=lambda value: value.rpartition("\n")[2][:30],
)
def test_a_fault_is_named_with_its_cause(text, key, cause):
    with pytest.raises(synth.SpecError) as error:
        synth.parse_spec(text)
    assert any(f" {key}: " in line and cause in line for line in str(error.value).splitlines()), error.value


def test_dimensions_lend_their_form_and_suit_a_list_of_stacks():
    three = {"W1": 1, "W2": 1, "S1": 1, "W1_2": 1, "W2_2": 1, "S1_2": 2, "L_1": 16, "P": 50}
    stacks = {"material": "RO4350B", "ground_spacing": [1.016, 1.524]}
    spec = synth.parse_spec(PLAIN).replace(dimensions=three, keep="P", substrate=stacks)
    assert [(stack.spec.sections, dict(stack.spec.keep)) for stack in spec.candidates] == [(3, {"P": 50})] * 2


def test_a_key_of_one_profile_settles_a_profile_that_is_left_open():
    specs = (synth.parse_spec(WIDE + f"ripple: 1 dB\nkeep: {{{name}: 1}}") for name in ("S1", "TS1_1", "W2"))
    assert [spec.profile for spec in specs] == ["stepped", "taper", None]


def test_the_echo_and_the_schema_know_it():
    spec = synth.parse_spec(PLAIN + "units: mil\nkeep: {W2: 28 mil}")
    assert "W2 28 mil, and the rest are designed" in echo(spec, defaults=True)
    for keep in ({"W2": "0.7 mm"}, ["P", "W2"], "P"):
        jsonschema.validate({"band": "2 GHz", "coupling": 20, "substrate": "RO4350B", "keep": keep}, json_schema())
