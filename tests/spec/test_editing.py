"""A change is made in a spec's text as its author would make it."""

import json
import random
import re
from pathlib import Path

import pytest

import synth
from synth.spec.editing import edited
from synth.spec.listings import STARTER

EXAMPLES = sorted((Path(__file__).parents[2] / "layouts").glob("*.yaml"))
TYPED = """\
# Mine.
Band:2.4-2.5 GHz
coupling: 20 dB   # as asked
substrate:  # ours
    material: RO4350B
    # two cores
    Ground-Spacing: 1.524 mm  # in stock

size:
- 90 mm  # long
# and wide
- 60 mm
name: "No. #1"  # quoted
# The end.
"""


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        ({"coupling": "25 dB"}, "20 dB", "25 dB"),
        ({"coupling": "20 dB"}, "", ""),
        ({"band": ["1 GHz", "2 GHz"]}, "Band:2.4-2.5 GHz", "Band: [1 GHz, 2 GHz]"),
        ({"substrate.ground_spacing": "3 mm"}, "1.524 mm", "3 mm"),
        ({"substrate.copper": "2 oz"}, "in stock\n", "in stock\n    copper: 2 oz\n"),
        ({"layout.fence": "false"}, "quoted\n", "quoted\nlayout:\n  fence: false\n"),
        ({"name": "b"}, '"No. #1"', "b"),
        ({"coupling": None}, "coupling: 20 dB   #", "# coupling: 20 dB   #"),
        ({"size": "5 cm"}, "size:\n- 90 mm  # long\n# and wide\n- 60 mm", "size: 5 cm\n# - 90 mm  # long\n# and wide"),
        ({"require.directivity": None}, "", ""),
    ],
)
def test_only_the_changed_lines_change_and_every_comment_stays(change, old, new):
    assert edited(TYPED, change, "spec.yaml") == TYPED.replace(old, new)


def test_json_stays_json():
    keys = {"band": "2 GHz", "coupling": "20 dB", "substrate": "RO4350B"}
    for text in (json.dumps(keys), json.dumps(keys, indent=2)):
        assert json.loads(edited(text, {"coupling": "9 dB"}, "spec.json")) == keys | {"coupling": "9 dB"}


def test_a_key_within_a_plain_value_is_refused():
    with pytest.raises(synth.SpecError, match="`layout` has no keys within it"):
        edited("layout: none\n", {"layout.fence": "false"}, "spec.yaml")


@pytest.mark.parametrize("twice", ["coupling: 20 dB\ncoupling: 30 dB\n", "layout: {fence: true, fence: false}\n"])
def test_a_text_with_a_key_twice_is_not_changed(twice):
    with pytest.raises(synth.SpecError, match="each key once"):
        edited(twice, {"name": "b"}, "spec.yaml")


def test_an_edited_text_is_the_spec_that_replace_gives():
    generator = random.Random(3)
    changes = {"name": None, "band": ["1 GHz", "1.2 GHz"], "rules.min_gap": "0.12 mm", "require.directivity": None}
    changes |= {"require.return_loss": "22 dB", "substrate.roughness": "1 um", "layout.holes": "false", "fab": None}
    for text in (STARTER, TYPED, *(path.read_text() for path in EXAMPLES)):
        for _ in range(3):
            change = dict(generator.sample(sorted(changes.items()), 3))
            after = edited(text, change, "spec.yaml")
            assert synth.parse_spec(after) == synth.parse_spec(text).replace(**change)
            assert all(comment in after for comment in re.findall(r"# .*", text))
