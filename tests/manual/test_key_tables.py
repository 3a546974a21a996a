"""The manual's tables of keys are those of the schema."""

from scripts.make_key_tables import PAGE, TABLE, row, with_current_tables
from synth.spec.keys import json_schema

TEXT = PAGE.read_text(encoding="utf-8")


def test_the_tables_are_current():
    assert with_current_tables(TEXT) == TEXT, "Run scripts/make_key_tables.py."


def test_every_group_of_keys_has_a_table():
    groups = {
        name
        for name, key in json_schema()["properties"].items()
        for form in (key, *key.get("anyOf", ()))
        if any("description" in inner for inner in form.get("properties", {}).values())
    }
    assert {"spec", *groups} <= {match[2] for match in TABLE.finditer(TEXT)}


def test_a_default_with_a_decimal_point_is_moved_whole():
    key = {"description": "A width. Default: 0.1 mm. Or a list."}
    assert row("width", key, required=False) == "| `width` | A width. Or a list. | 0.1 mm |"
