"""Keys that hold other keys: a group, the list of layers, and the dimensions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from synth.core.limits import MAX_LAYERS
from synth.core.units import BadValue, normalise_text
from synth.geometry import dimension_table
from synth.spec.fields import Choice, Field, Number, Schema, fold_key
from synth.spec.findings import Findings, nearest
from synth.spec.tree import Items, Node, Pairs, Scalar

_MAIN_DIMENSIONS = ("W1", "S1", "W2", "S2", "W3", "P")
_DIMENSION_WORDS = {
    **dict.fromkeys(("l", "length", "span"), "P"),
    **dict.fromkeys(("gap", "spacing", "offset"), "S1"),
    **dict.fromkeys(("width", "main", "mainline", "mainwidth"), "W2"),
    **{"feed": "WF2", "feed1": "WF1", "feed2": "WF2", "feed3": "WF3"},
}


def _dotted(group: str, name: str) -> str:
    return f"{group}.{name}" if group else name


def _pairs(node: Node, example: str) -> tuple[tuple[Scalar, Node], ...]:
    if not isinstance(node, Pairs):
        raise BadValue(f"takes keys of its own, such as `{example}`, indented below it or within braces")
    return node.pairs


def take_once(findings: Findings, key: str, typed: Scalar, value: Node, kind: Field) -> None:
    """Read a key's value, unless the key has come before."""
    if findings.has(key):
        first = f", first on line {findings.lines[key]}" if findings.lines[key] else ""
        findings.refuse(key, f"is given twice{first}; remove one", typed.line)
    else:
        findings.lines[key] = typed.line
        kind.take(value, key, findings)


def take_rows(findings: Findings, key: str, rows: Items, field_for: Callable[[Node], Field]) -> int:
    """Read a list of layers into keys that are numbered from 1, and return their number."""
    if len(rows.items) > MAX_LAYERS:
        raise BadValue(f"has {len(rows.items)} entries, and the limit is {MAX_LAYERS}")
    for number, row in enumerate(rows.items, 1):
        findings.lines[f"{key}.{number}"] = row.line
        field_for(row).take(row, f"{key}.{number}", findings)
    return len(rows.items)


@dataclass(frozen=True)
class Group(Field):
    """Named keys, in any case and with spaces or hyphens. Its value is True; its keys hold the rest."""

    keys: Mapping[str, Field]
    required: tuple[str, ...] = ()  # in the schema; the reader asks for them once it has seen every key
    hints: Mapping[str, str] = field(default_factory=dict)  # other words for a key: suggested, never assumed

    def read(self, node: Node, key: str, findings: Findings) -> bool | None:
        if isinstance(node, Scalar) and not node.text and not self.required:
            return None
        names = {fold_key(name): name for name in self.keys}
        for typed, value in _pairs(node, next(iter(self.required or self.keys))):
            word = fold_key(typed.text[:80])
            if word in names:
                take_once(findings, _dotted(key, names[word]), typed, value, self.keys[names[word]])
            else:
                cause = self._unknown_key_cause(word, key, findings)
                findings.refuse(_dotted(key, typed.text.strip()[:40] or '""'), cause, typed.line)
        return True

    def _unknown_key_cause(self, word: str, key: str, findings: Findings) -> str:
        names = {**{fold_key(name): name for name in self.keys}, **self.hints}
        if word not in names and word in findings.keys_by_word:
            findings.suggested_keys.update(findings.keys_by_word[word])
            group, _, name = findings.keys_by_word[word][0].rpartition(".")
            place = f"under `{group}`, as in `{group}: {{{name}: ...}}`" if group else "at the top level, not indented"
            return f"is not a key here; it belongs {place}"
        parts = [name for name in names if min(len(word), len(name)) > 2 and (word in name or word.startswith(name))]
        if suggestion := nearest(word, names) or nearest(word, parts, 0.4):
            findings.suggested_keys.add(_dotted(key, names[suggestion]))
            return f"is not a known key; did you mean `{names[suggestion]}`?"
        known = ", ".join(name for name in self.keys if name[0] != "$")
        return f"is not a known key; {f'`{key}`' if key else 'a spec'} takes {known}"

    def keys_by_word(self) -> dict[str, list[str]]:
        """Map each word that could be typed for a key of this group, or of one within it, to its dotted keys."""
        paths = {fold_key(name): [name] for name in self.keys}
        for group, kind in self.keys.items():
            for name in kind.keys if isinstance(kind, Group) else ():
                for word in (name, f"{group}.{name}"):
                    paths.setdefault(fold_key(word), []).append(f"{group}.{name}")
        return paths

    def schema(self) -> Schema:
        return {
            "type": "object" if self.required else ["object", "null"],
            "properties": {name: {"description": kind.about, **kind.schema()} for name, kind in self.keys.items()},
            "required": list(self.required),
            "additionalProperties": False,
        }


@dataclass(frozen=True)
class Layers(Field):
    """Dielectrics and signals, keyed by their place from 1. Its value is their number."""

    dielectric: Group
    signal: Choice

    def read(self, node: Node, key: str, findings: Findings) -> int:
        if not isinstance(node, Items) or not node.items:
            raise BadValue("takes a list of dielectrics and `signal`, from the lower plane up")
        return take_rows(findings, key, node, lambda item: self.signal if isinstance(item, Scalar) else self.dielectric)

    def schema(self) -> Schema:
        entry = {"anyOf": [self.dielectric.schema(), self.signal.schema()]}
        return {"type": "array", "items": entry, "minItems": 3, "maxItems": MAX_LAYERS}


@dataclass(frozen=True)
class Lengths(Field):
    """The keys of the dimension table."""

    length: Number

    def read(self, node: Node, key: str, findings: Findings) -> bool:
        for typed, value in _pairs(node, "W1"):
            if name := self.dotted_key(typed, key, findings):
                take_once(findings, name, typed, value, self.length)
        return True

    def dotted_key(self, typed: Scalar, group: str, findings: Findings) -> str | None:
        """Return the key that a name stands for in a group, or else note the fault."""
        spelt = re.sub(r"(?<=[^\W_])[\s-]+(?=\d$)", "_", normalise_text(typed.text[:40]))
        if dimension := dimension_table.parse(spelt) or dimension_table.parse(fold_key(spelt)):
            return f"{group}.{dimension_table.key(dimension)}"
        suggestion = _DIMENSION_WORDS.get(fold_key(spelt)) or nearest(spelt.upper(), _MAIN_DIMENSIONS, 0.5)
        every_key = f"use {', '.join(_MAIN_DIMENSIONS)} and the rest of the table"
        guess = f"did you mean `{suggestion}`?" if suggestion else every_key
        findings.refuse(f"{group}.{typed.text.strip()[:40]}", f"is not a known key; {guess}", typed.line)
        return None

    def schema(self) -> Schema:
        return {
            "type": "object",
            "patternProperties": {f"^({dimension_table.KEY_PATTERN})$": self.length.schema()},
            "required": ["W1", "S1", "W2", "P"],
            "additionalProperties": False,
        }
