"""The form: a field for each key of the spec's schema, what the text puts in each, and the change that typing makes."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from synth.core.diagnostics import Keys
from synth.core.messages import flow_text
from synth.spec import tree
from synth.spec.editing import spelt_out
from synth.spec.fields import Schema, spelling
from synth.spec.keys import json_schema, meaning_and_default

_NAMING = ("material", "stackup")  # the keys under `substrate` that its own field stands for
# The groups that are open, with their keys. Every other key is folded away, under the name of its group in the spec.
_USUAL = {
    "coupler": ("band", "coupling", "direction"),
    "board": ("substrate", "substrate.ground_spacing", "fab", "connector", "layout.launch", "size"),
    "limits": ("require.coupling_tolerance", "require.directivity", "require.return_loss", "require.power"),
}
_TITLES = {"": "more of the coupler", "require": "more limits"}


class Field(NamedTuple):
    """One input of the form."""

    key: str  # dotted
    label: str
    about: str
    default: str
    choices: list[str]  # all that it takes, or none where any text may be typed
    examples: list[str]
    takes_list: bool


def _fields(group: Schema, prefix: str = "") -> Iterator[Field]:
    for name, schema in group["properties"].items():
        is_group = not prefix and "properties" in _forms(schema)[0]
        if name == "substrate":
            named = [_forms(schema)[0]["properties"][key] for key in _NAMING]
            yield _field(name, {"anyOf": [form for key in named for form in _forms(key)]}, schema["description"])
        if is_group:
            yield from _fields(_forms(schema)[0], f"{name}.")
        elif not name.startswith("$") and name not in _NAMING:
            yield _field(prefix + name, schema, schema["description"])


def _forms(schema: Schema) -> list[Any]:
    """List the shapes that a key's value may have."""
    return [form for option in schema["anyOf"] for form in _forms(option)] if "anyOf" in schema else [schema]


def _field(key: str, schema: Schema, description: str) -> Field:
    forms, (about, default) = _forms(schema), meaning_and_default(description)
    choices = ["true", "false"] if schema.get("type") == "boolean" else forms[0].get("enum", [])
    takes_list = any(form.get("type") == "array" for form in forms)
    if takes_list:
        choices = [*choices, *map(", ".join, product(choices, choices))]
    examples = [example for form in forms for example in form.get("examples", ())]
    label = key.rpartition(".")[2].replace("_", " ")
    return Field(key, label, about, default.replace("`", ""), choices, list(dict.fromkeys(examples)), takes_list)


FIELDS = {field.key: field for field in _fields(json_schema())}


def groups() -> list[dict[str, Any]]:
    """List the form's groups, each with its title and its fields, and whether it is folded away."""
    usual = [key for keys in _USUAL.values() for key in keys]
    folded: dict[str, list[str]] = {}
    for key in (key for key in FIELDS if key not in usual):
        group = key.rpartition(".")[0]
        folded.setdefault(_TITLES.get(group, group), []).append(key)
    return [
        {"title": title, "folded": title in folded, "fields": [FIELDS[key]._asdict() for key in keys]}
        for title, keys in (_USUAL | folded).items()
    ]


def values_in(keys: Mapping[str, Any]) -> dict[str, str]:
    """Return the text of each field whose key a spec has."""
    values = {key: value_at(keys, key) for key in FIELDS}
    values["substrate"] = next(filter(None, (value_at(keys, f"substrate.{key}") for key in _NAMING)), None)
    return {key: _as_text(value) for key, value in values.items() if value}


def value_at(keys: Any, key: str) -> Any:
    """Return the value of a dotted key, however it is spelt, or None."""
    for name in key.split("."):
        keys = keys.get(spelling(keys, name)) if isinstance(keys, dict) else None
    return keys


def _as_text(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, str) and ", " not in item for item in value):
        return ", ".join(value)
    return value if isinstance(value, str) else flow_text(value)


def change_of(keys: Mapping[str, Any], typed: Mapping[str, str]) -> Keys:
    """Return the change that these texts, typed in their fields, make to a spec's keys."""
    change: dict[str, object] = {}
    values = {key: _as_value(FIELDS[key], text.strip()) for key, text in typed.items() if key in FIELDS}
    for key, value in values.items():
        if key.startswith("substrate") and "substrate" in values:  # before its keys, since it may replace them all
            change |= _naming(keys, values["substrate"])
        if key != "substrate":
            change[key] = value
    return change


def _as_value(field: Field, text: str) -> object:
    if text[:1] in ("[", "{") and field.key != "name":
        with suppress(tree.Unreadable):
            return tree.to_python(tree.from_text(text))
    parts = re.split(r",\s+", text) if field.takes_list and text[:1] not in ("[", "{", "(") else [text]
    return parts if len(parts) > 1 else text or None


def _naming(keys: Mapping[str, Any], names: object) -> Keys:
    """Name the substrate. Another kind of stack replaces all its keys, since those of the old kind do not apply."""
    if not names:
        return dict.fromkeys(f"substrate.{key}" for key in _NAMING)
    substrate = spelt_out(names)
    is_tabled, is_layered = (bool(value_at(keys, f"substrate.{key}")) for key in ("stackup", "layers"))
    if is_layered or is_tabled != ("stackup" in substrate) or isinstance(names, dict):
        return {"substrate": substrate}
    return {f"substrate.{key}": value for key, value in substrate.items()}
