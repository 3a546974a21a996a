"""Keys that hold other keys: a group, the list of layers, and the dimensions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from synth.core.limits import MAX_LAYERS
from synth.core.units import Refusal, plain
from synth.geometry import dimension_table as table
from synth.spec.fields import Choice, Field, Number, Schema, squeezed
from synth.spec.findings import Findings, nearest
from synth.spec.tree import Items, Node, Pairs, Scalar


def _dotted(group: str, name: str) -> str:
    return f"{group}.{name}" if group else name


def _pairs(node: Node, example: str) -> tuple[tuple[Scalar, Node], ...]:
    if not isinstance(node, Pairs):
        raise Refusal(f"takes keys of its own, such as `{example}`, indented below it or within braces")
    return node.pairs


def take_once(found: Findings, key: str, typed: Scalar, value: Node, kind: Field) -> None:
    """Read a key's value, unless the key has come before."""
    if found.given(key):
        first = f", first on line {found.lines[key]}" if found.lines[key] else ""
        found.fault(key, f"is given twice{first}; remove one", typed.line)
    else:
        found.lines[key] = typed.line
        kind.take(value, key, found)


@dataclass(frozen=True)
class Group(Field):
    """Named keys, in any case and with spaces or hyphens. Its value is True; its keys hold the rest."""

    keys: Mapping[str, Field]
    required: tuple[str, ...] = ()  # in the schema; the reader asks for them once it has seen every key
    hints: Mapping[str, str] = field(default_factory=dict)  # other words for a key: suggested, never assumed

    def read(self, node: Node, key: str, found: Findings) -> bool | None:
        if isinstance(node, Scalar) and not node.text and not self.required:
            return None
        names = {squeezed(name): name for name in self.keys}
        for typed, value in _pairs(node, next(iter(self.required or self.keys))):
            word = squeezed(typed.text[:80])
            if word in names:
                take_once(found, _dotted(key, names[word]), typed, value, self.keys[names[word]])
            else:
                found.fault(_dotted(key, typed.text.strip()[:40] or '""'), self._unknown(word, key, found), typed.line)
        return True

    def _unknown(self, word: str, key: str, found: Findings) -> str:
        """What to say of a key that is not one of this group's."""
        names = {**{squeezed(name): name for name in self.keys}, **self.hints}
        if word not in names and word in found.homes:
            found.meant.update(found.homes[word])
            group, _, name = found.homes[word][0].rpartition(".")
            place = f"under `{group}`, as in `{group}: {{{name}: ...}}`" if group else "at the top level, not indented"
            return f"is not a key here; it belongs {place}"
        parts = [name for name in names if min(len(word), len(name)) > 2 and (word in name or word.startswith(name))]
        if near := nearest(word, names) or nearest(word, parts, 0.4):
            found.meant.add(_dotted(key, names[near]))
            return f"is not a known key; did you mean `{names[near]}`?"
        known = ", ".join(name for name in self.keys if name[0] != "$")
        return f"is not a known key; {f'`{key}`' if key else 'a spec'} takes {known}"

    def homes(self) -> dict[str, list[str]]:
        """The dotted keys of this group and of those within it, by each word that could be typed for them."""
        homes = {squeezed(name): [name] for name in self.keys}
        for group, kind in self.keys.items():
            for name in kind.keys if isinstance(kind, Group) else ():
                for word in (name, f"{group}.{name}"):
                    homes.setdefault(squeezed(word), []).append(f"{group}.{name}")
        return homes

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

    def read(self, node: Node, key: str, found: Findings) -> int:
        if not isinstance(node, Items) or not node.items:
            raise Refusal("takes a list of dielectrics and `signal`, from the lower plane up")
        if len(node.items) > MAX_LAYERS:
            raise Refusal(f"has {len(node.items)} entries, and the limit is {MAX_LAYERS}")
        for place, item in enumerate(node.items, 1):
            found.lines[f"{key}.{place}"] = item.line
            (self.signal if isinstance(item, Scalar) else self.dielectric).take(item, f"{key}.{place}", found)
        return len(node.items)

    def schema(self) -> Schema:
        entry = {"anyOf": [self.dielectric.schema(), self.signal.schema()]}
        return {"type": "array", "items": entry, "minItems": 3, "maxItems": MAX_LAYERS}


@dataclass(frozen=True)
class Lengths(Field):
    """The keys of the dimension table."""

    each: Number

    def read(self, node: Node, key: str, found: Findings) -> bool:
        for typed, value in _pairs(node, "W1"):
            spelt = re.sub(r"(?<=[^\W_])[\s-]+(?=\d$)", "_", plain(typed.text[:40]))
            if dimension := table.parse(spelt) or table.parse(squeezed(spelt)):
                take_once(found, f"{key}.{table.key(dimension)}", typed, value, self.each)
            else:
                near = nearest(spelt.upper(), ("W1", "S1", "W2", "S2", "W3", "P"), 0.5)
                guess = f"did you mean `{near}`?" if near else "use W1, S1, W2, S2, W3, P and the rest of the table"
                found.fault(f"{key}.{typed.text.strip()[:40]}", f"is not a known key; {guess}", typed.line)
        return True

    def schema(self) -> Schema:
        return {
            "type": "object",
            "patternProperties": {f"^({table.KEY_PATTERN})$": self.each.schema()},
            "required": ["W1", "S1", "W2", "P"],
            "additionalProperties": False,
        }
