"""Changes a spec as a user would: in its keys, which are then read again."""

from collections.abc import Collection, Mapping
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any, get_args

from synth.core.diagnostics import Keys
from synth.core.errors import SpecError
from synth.spec import tree
from synth.spec.candidates import spell_out_substrate
from synth.spec.fields import spelling
from synth.spec.reader import read_again
from synth.spec.spec import ModelName, Spec

tree_of = lru_cache(maxsize=8)(tree.from_text)


def typed_value(spec: Spec, key: str) -> Any:
    """Return the value of a dotted key as the spec's text has it, or None."""
    value: Any = _typed_keys(spec)
    for name in key.split("."):
        value = value.get(spelling(value, name)) if isinstance(value, dict) else None
    return value


def effective_change(spec: Spec, change: Keys) -> Keys:
    """Drop from a change the values that the spec's text already has, and the removal of keys that it lacks."""
    return {key: value for key, value in change.items() if value != typed_value(spec, key)}


def replace_keys(spec: Spec, keys: Mapping[str, object]) -> Spec:
    """Apply the keywords of `Spec.replace`. A mapping that cannot stand alone changes only the keys that it has."""
    try:
        change = {key.replace("__", "."): _as_typed(value) for key, value in keys.items()}
    except tree.Unreadable as failure:
        raise SpecError(f"{spec.origin.file}: a new value {failure}") from None
    try:
        return apply_change(spec, change)
    except SpecError as error:
        key_by_key: dict[str, object] = {}
        for key, value in change.items():
            if isinstance(value, dict) and _lacks_key(error, key):
                key_by_key |= {f"{key}.{name}": entry for name, entry in value.items()}
            else:
                key_by_key[key] = value
    return apply_change(spec, key_by_key)


def _as_typed(value: object) -> object:
    """Copy a value as `_typed_keys` would have it, which the reader can take and `changed` can write into."""
    if isinstance(value, Mapping):
        tree.from_python(value)  # for its limits
        return {str(key): _as_typed(entry) for key, entry in value.items()}
    return None if value is None else tree.to_python(tree.from_python(value))


def _lacks_key(error: SpecError, group: str) -> bool:
    """Tell whether a group is refused for a key that it leaves out."""
    return any(f"{key}.".startswith(f"{group.lower()}.") for key in error.missing)


def apply_change(spec: Spec, change: Keys) -> Spec:
    """Apply a change and read the spec afresh, so that bonds and a fab's defaults follow. Raises SpecError.

    What was set after the spec was read, by a flag or in Python, stays unless the change touches it.
    """
    keys = _typed_keys(spec)
    before = read_again(keys, spec.origin)
    write_change(keys, change, spec.origin.file)
    origin = replace(spec.origin, model=None) if "model" in change else spec.origin
    if origin.opens_files and change.keys() & {"substrate", "substrate.stackup"}:  # a KiCad board is then read afresh
        origin = replace(origin, stackups={})
    return _keep_overrides(spec, before, read_again(keys, origin), change.keys())


def write_change(keys: dict[str, Any], change: Keys, file: str) -> None:
    """Write a change into a spec's keys, each under the spelling that it has there. Raises SpecError."""
    for key, value in change.items():
        *outer, name = key.split(".")
        group = keys
        for step in outer:
            typed = spelling(group, step)
            group[typed] = group.get(typed) or {}
            if not isinstance(group := group[typed], dict):
                raise SpecError(f"{file}: {key}: `{step}` has no keys within it; give all of `{step}`")
        if value is None:
            group.pop(spelling(group, name), None)
        else:
            group[spelling(group, name)] = value


def with_model(spec: Spec, model: ModelName | None) -> Spec:
    """Read a spec afresh with the model that a call gives in place of its own, since other defaults follow that."""
    if model is not None and model not in get_args(ModelName):
        raise SpecError(f"model: {model!r} is none of {', '.join(get_args(ModelName))}")
    if model in (None, spec.model):
        return spec
    before = read_again(spec.origin.text, spec.origin)
    after = read_again(spec.origin.text, replace(spec.origin, model=model))
    after = replace(after, origin=replace(after.origin, lines=spec.origin.lines))
    return _keep_overrides(spec, before, after, ["model"])


def _keep_overrides(spec: Spec, before: Spec, after: Spec, touched: Collection[str]) -> Spec:
    """Return `after`, with the spec's own value in each field that the change from `before` has left alone."""
    boards = tuple(dict.fromkeys([*spec.origin.board_files, *after.origin.board_files]))
    names = (field.name for field in fields(spec) if field.compare and field.name not in touched)
    kept = {name: getattr(spec, name) for name in names if getattr(after, name) == getattr(before, name)}
    return replace(after, origin=replace(after.origin, board_files=boards), **kept)


def has_bare_substrate(spec: Spec) -> bool:
    """Tell whether the text gives `substrate` as a name, under which no key can be added."""
    return spell_out_substrate(tree_of(spec.origin.text)) != tree_of(spec.origin.text)


def _typed_keys(spec: Spec) -> dict[str, Any]:
    keys = tree.to_python(spell_out_substrate(tree_of(spec.origin.text))) if spec.origin.text else {}
    return keys if isinstance(keys, dict) else {}
