"""The form: a field for each key of the spec's schema, what the text puts in each, and the change that typing makes."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from synth.catalog.laminates import LAMINATES
from synth.catalog.services import SERVICES
from synth.core.diagnostics import Keys
from synth.core.messages import flow_text
from synth.spec import tree
from synth.spec.editing import spelt_out
from synth.spec.fields import Schema, fold_key, spelling
from synth.spec.keys import json_schema, meaning_and_default, units_of
from synth.spec.spec import DEFAULT_DIRECTIVITY, DEFAULT_FLATNESS, DEFAULT_LIMITS_RULE, DEFAULT_RETURN_LOSS

_NAMING = ("material", "stackup")  # the keys under `substrate` that its own field stands for
_OF_ANY_STACK = ("conductivity", "roughness", "mask")
_OF_ANY_LAMINATE = ("copper", "bond")
# The groups that are open, with their keys. Every other key is folded away, under the name of its group in the spec.
_USUAL = {
    "coupler": ("band", "coupling", "direction"),
    "board": ("substrate", "substrate.ground_spacing", "fab", "connector", "layout.launch", "size"),
    "limits": ("require.coupling_tolerance", "require.directivity", "require.return_loss", "require.power"),
}
_TITLES = {"": "more of the coupler", "require": "more limits"}
_NOTES = {"limits": DEFAULT_LIMITS_RULE}
_LIMITS = {
    "require.coupling_tolerance": f"{DEFAULT_FLATNESS:g} dB + ripple",
    "require.directivity": f"{DEFAULT_DIRECTIVITY:g} dB",
    "require.return_loss": f"{DEFAULT_RETURN_LOSS:g} dB",
}
_SUBSTRATES = {
    "Laminates": [name for name, laminate in LAMINATES.items() if laminate.er > 1 and not laminate.bond],
    "Pooled services": [service.name for service in SERVICES],
}
_LONGEST_PLACEHOLDER = 18  # characters
_EXAMPLE = re.compile(r"such as \[?(\d[^\]]*?)(?:\]|, or)")


class Field(NamedTuple):
    """One input of the form."""

    key: str  # dotted
    label: str
    about: str  # with its units and its default
    placeholder: str
    choices: list[str]  # all that it takes, or none where any text may be typed
    examples: dict[str, list[str]]  # under their headings, of which the empty one is not shown
    takes_list: bool


def _fields(group: Schema, prefix: str = "") -> Iterator[Field]:
    for name, schema in group["properties"].items():
        is_group = not prefix and "properties" in _forms(schema)[0]
        if name == "substrate":
            yield _field(name, schema)._replace(examples=_SUBSTRATES)
        if is_group:
            yield from _fields(_forms(schema)[0], f"{name}.")
        elif not name.startswith("$") and name not in _NAMING:
            yield _field(prefix + name, schema)


def _forms(schema: Schema) -> list[Any]:
    """List the shapes that a key's value may have."""
    return [form for option in schema["anyOf"] for form in _forms(option)] if "anyOf" in schema else [schema]


def _field(key: str, schema: Schema) -> Field:
    forms = _forms(schema)
    choices = ["true", "false"] if schema.get("type") == "boolean" else forms[0].get("enum", [])
    takes_list = any(form.get("type") == "array" for form in forms)
    if takes_list:
        choices = [*choices, *map(", ".join, product(choices, choices))]
    examples = list(dict.fromkeys(example for form in forms for example in form.get("examples", ())))
    meaning, default = meaning_and_default(schema["description"])
    default, units = _LIMITS.get(key, default), units_of(key)
    sentences = [meaning, units and f"Units: {units}.", default and f"Default: {default}."]
    return Field(
        key=key,
        label=key.rpartition(".")[2].replace("_", " "),
        about=" ".join(filter(None, sentences)),
        placeholder=_placeholder(meaning, default.replace("`", ""), units),
        choices=choices,
        examples={"": examples} if examples else {},
        takes_list=takes_list,
    )


def _placeholder(meaning: str, default: str, units: str) -> str:
    """Give what an empty field shows: its default if that fits, or for a key with none an example or its units."""
    if default:
        value = default.partition(", taken as")[0]
        return value if len(value) <= _LONGEST_PLACEHOLDER else "automatic"
    example = _EXAMPLE.search(meaning)
    return f"e.g. {example[1]}" if example else units


FIELDS = {field.key: field for field in _fields(json_schema())}


def groups() -> list[dict[str, Any]]:
    """List the form's groups, each with its title, its fields and any note, and whether it is folded away."""
    usual = [key for keys in _USUAL.values() for key in keys]
    folded: dict[str, list[str]] = {}
    for key in (key for key in FIELDS if key not in usual):
        group = key.rpartition(".")[0]
        folded.setdefault(_TITLES.get(group, group), []).append(key)
    return [
        {
            "title": title,
            "folded": title in folded,
            "fields": [FIELDS[key]._asdict() for key in keys],
            "note": _NOTES.get(title, ""),
        }
        for title, keys in (_USUAL | folded).items()
    ]


def values_in(keys: Mapping[str, Any]) -> dict[str, str]:
    """Return the text of each field whose key a spec has."""
    values = {key: value_at(keys, key) for key in FIELDS}
    values["substrate"] = next(filter(None, (value_at(keys, f"substrate.{key}") for key in _NAMING)), None)
    return {key: _as_text(value) for key, value in values.items() if value}


def placeholders_for(keys: Mapping[str, Any]) -> dict[str, str]:
    """Return what an empty field shows where a spec's other keys have taken away its default."""
    placeholders: dict[str, str] = {}
    if any(value_at(keys, key) for key in _LIMITS):
        placeholders |= dict.fromkeys(_LIMITS, "no limit")
    if value_at(keys, "substrate.er"):
        placeholders["substrate"] = "set by er"
    for source in ("layers", "stackup"):
        if value_at(keys, f"substrate.{source}"):
            placeholders |= dict.fromkeys(("substrate", "substrate.ground_spacing"), f"set by {source}")
    return placeholders


def value_at(keys: Any, key: str) -> Any:
    """Return the value of a dotted key, however it is spelt, or None."""
    for name in key.split("."):
        keys = keys.get(spelling(keys, name)) if isinstance(keys, dict) else None
    return keys


def _as_text(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, str) and ", " not in item for item in value):
        return ", ".join(value)
    return value if isinstance(value, str) else flow_text(value)


def change_of(keys: Mapping[str, Any], key: str, text: str) -> Keys:
    """Return the change that a text, typed in the field of a key, makes to a spec's keys."""
    if key not in FIELDS:
        return {}
    value = _as_value(FIELDS[key], text.strip())
    return _naming(keys, value) if key == "substrate" else {key: value}


def _as_value(field: Field, text: str) -> object:
    if text[:1] in ("[", "{") and field.key != "name":
        with suppress(tree.Unreadable):
            return tree.to_python(tree.from_text(text))
    parts = re.split(r",\s+", text) if field.takes_list and text[:1] not in ("[", "{", "(") else [text]
    return parts if len(parts) > 1 else text or None


def _naming(keys: Mapping[str, Any], names: object) -> Keys:
    """Name the substrate. Its other keys stay, unless the name is of another kind of stack."""
    if not names:
        return dict.fromkeys(f"substrate.{key}" for key in _NAMING)
    substrate = spelt_out(names)
    if isinstance(names, dict):
        return {"substrate": substrate}
    was_tabled, was_layered = (bool(value_at(keys, f"substrate.{key}")) for key in ("stackup", "layers"))
    if was_layered or was_tabled != ("stackup" in substrate):
        return new_stack(keys, substrate)
    return {f"substrate.{key}": value for key, value in substrate.items()}


def new_stack(keys: Mapping[str, Any], substrate: Mapping[str, Any]) -> Keys:
    """Return the change to a `material` or a `stackup` that keeps only those of the old stack's keys that apply."""
    applying = _OF_ANY_STACK if "stackup" in substrate else _OF_ANY_STACK + _OF_ANY_LAMINATE
    old = value_at(keys, "substrate")
    kept = {key: value for key, value in old.items() if fold_key(key) in applying} if isinstance(old, dict) else {}
    return {"substrate": {**substrate, **kept}}
