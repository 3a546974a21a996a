"""A change to a spec: made as a user would make it, and worded so that a user can."""

from collections.abc import Collection, Mapping
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any, get_args

from synth.core.diagnostics import Keys
from synth.core.errors import SpecError
from synth.spec import tree
from synth.spec.candidates import spelt_out
from synth.spec.fields import squeezed
from synth.spec.reader import read_again
from synth.spec.spec import ModelName, Spec

_tree = lru_cache(maxsize=8)(tree.from_text)


def written(spec: Spec, key: str) -> Any:
    """The value of a dotted key as the spec's text has it, or None."""
    value: Any = _keys(spec)
    for name in key.split("."):
        value = value.get(_spelling(value, name)) if isinstance(value, dict) else None
    return value


def needed(spec: Spec, change: Keys) -> Keys:
    """Without the values that the spec's text already has, and the removal of keys that it lacks."""
    return {key: value for key, value in change.items() if value != written(spec, key)}


def replaced(spec: Spec, keys: Mapping[str, object]) -> Spec:
    """`Spec.replace`."""
    try:
        change = {key.replace("__", "."): _plain(value) for key, value in keys.items()}
    except tree.Unreadable as failure:
        raise SpecError(f"{spec.origin.file}: a new value {failure}") from None
    try:
        return changed(spec, change)
    except SpecError as whole:
        inner = {
            f"{key}.{name}" if name else key: each
            for key, value in change.items()
            for name, each in (value.items() if isinstance(value, dict) and _lacks(whole, key) else [("", value)])
        }
    return changed(spec, inner)


def _plain(value: object) -> object:
    """A copy as `_keys` would have it, which the reader can take and `changed` can write into."""
    if isinstance(value, Mapping):
        tree.from_python(value)  # for its limits
        return {str(key): _plain(each) for key, each in value.items()}
    return None if value is None else tree.to_python(tree.from_python(value))


def _lacks(error: SpecError, group: str) -> bool:
    """Whether a group that was given is refused for a key that it leaves out."""
    return any(f"{key}.".startswith(f"{group.lower()}.") for key in error.missing)


def changed(spec: Spec, change: Keys) -> Spec:
    """Read afresh, so that bonds and a fab's defaults follow. Raises SpecError.

    What was set after the spec was read, by a flag or in Python, stays unless the change touches it.
    """
    keys = _keys(spec)
    before = read_again(keys, spec.origin)
    for key, value in change.items():
        group, (*outer, name) = keys, key.split(".")
        for step in outer:
            each = _spelling(group, step)
            group[each] = group.get(each) or {}
            if not isinstance(group := group[each], dict):
                raise SpecError(f"{spec.origin.file}: {key}: `{step}` has no keys within it; give all of `{step}`")
        if value is None:
            group.pop(_spelling(group, name), None)
        else:
            group[_spelling(group, name)] = value
    origin = replace(spec.origin, model=None) if "model" in change else spec.origin
    if change.keys() & {"substrate", "substrate.stackup"}:  # then a KiCad board is read as it is now
        origin = replace(origin, stackups={})
    return _keeping(spec, before, read_again(keys, origin), change.keys())


def with_model(spec: Spec, model: ModelName | None) -> Spec:
    """Read a spec afresh with the model that a call gives in place of its own, since other defaults follow that."""
    if model is not None and model not in get_args(ModelName):
        raise SpecError(f"model: {model!r} is none of {', '.join(get_args(ModelName))}")
    if model in (None, spec.model):
        return spec
    before, after = (read_again(spec.origin.text, each) for each in (spec.origin, replace(spec.origin, model=model)))
    return _keeping(spec, before, replace(after, origin=replace(after.origin, lines=spec.origin.lines)), ["model"])


def _keeping(spec: Spec, before: Spec, after: Spec, touched: Collection[str]) -> Spec:
    """Return `after`, with the spec's own value in each field that the change from `before` has left alone."""
    boards = tuple(dict.fromkeys([*spec.origin.board_files, *after.origin.board_files]))
    names = (each.name for each in fields(spec) if each.compare and each.name not in touched)
    kept = {name: getattr(spec, name) for name in names if getattr(after, name) == getattr(before, name)}
    return replace(after, origin=replace(after.origin, board_files=boards), **kept)


def has_bare_substrate(spec: Spec) -> bool:
    """Tell whether the text gives `substrate` as a name, under which no key can be added."""
    return spelt_out(_tree(spec.origin.text)) != _tree(spec.origin.text)


def _keys(spec: Spec) -> dict[str, Any]:
    keys = tree.to_python(spelt_out(_tree(spec.origin.text))) if spec.origin.text else {}
    return keys if isinstance(keys, dict) else {}


def _spelling(group: Mapping[str, object], name: str) -> str:
    return next((key for key in group if squeezed(key) == squeezed(name)), name)
