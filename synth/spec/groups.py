"""Internal. Keys that hold other keys: a group, the list of layers, and the dimensions."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from synth.spec.dimensions import KEY_PATTERN, canonical
from synth.spec.fields import Choice, Field, Number, Schema, squeezed
from synth.spec.findings import Findings, nearest
from synth.spec.limits import MAX_LAYERS
from synth.spec.tree import Items, Node, Pairs, Scalar
from synth.spec.units import Refusal, plain


def _dotted(group: str, name: str) -> str:
    return f"{group}.{name}" if group else name


def _pairs(node: Node, example: str) -> tuple[tuple[Scalar, Node], ...]:
    if not isinstance(node, Pairs):
        raise Refusal(f"takes keys of its own, such as `{example}`, indented below it or within braces")
    return node.pairs


def _take_once(found: Findings, key: str, typed: Scalar, value: Node, kind: Field) -> None:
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
    required: tuple[str, ...] = ()
    hints: Mapping[str, str] = field(default_factory=dict)  # other words for a key: suggested, never assumed

    def read(self, node: Node, key: str, found: Findings) -> bool | None:
        if isinstance(node, Scalar) and not node.text and not self.required:
            return None
        names = {squeezed(name): name for name in self.keys}
        meant = {}
        for typed, value in _pairs(node, next(iter(self.required or self.keys))):
            if name := names.get(squeezed(typed.text[:80])):
                _take_once(found, _dotted(key, name), typed, value, self.keys[name])
            else:
                guess, cause = self._unknown(typed.text[:80], key)
                found.fault(_dotted(key, typed.text[:40] or '""'), cause, typed.line)
                if guess:
                    meant[_dotted(key, guess)] = typed.line
        for misspelt, line in meant.items():  # so that it is not also reported as missing
            found.lines.setdefault(misspelt, line)
        for name in self.required:
            if not found.given(_dotted(key, name)):
                found.fault(_dotted(key, name), f"is missing. {self.keys[name].about}")
        return True

    def _unknown(self, typed: str, key: str) -> tuple[str | None, str]:
        """The key that may have been meant, and what to say."""
        word = squeezed(typed)
        names = {**{squeezed(name): name for name in self.keys}, **self.hints}
        if word not in names:
            for group, name in self._inner():
                if word in (squeezed(name), squeezed(f"{group}.{name}")):
                    return None, f"is not a key here; it belongs under `{group}`, as in `{group}: {{{name}: ...}}`"
        starts = [name for name in names if len(word) > 2 and (word in name or word.startswith(name))]
        if near := nearest(word, names) or nearest(word, starts, 0.4):
            return names[near], f"is not a known key; did you mean `{names[near]}`?"
        known = ", ".join(name for name in self.keys if name[0] != "$")
        return None, f"is not a known key; {f'`{key}`' if key else 'a spec'} takes {known}"

    def _inner(self) -> Iterator[tuple[str, str]]:
        for group, kind in self.keys.items():
            if isinstance(kind, Group):
                yield from ((group, name) for name in kind.keys)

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
            if name := canonical(spelt) or canonical(squeezed(spelt)):
                _take_once(found, f"{key}.{name}", typed, value, self.each)
            else:
                near = nearest(spelt.upper(), ("W1", "S1", "W2", "S2", "W3", "P"), 0.5)
                guess = f"did you mean `{near}`?" if near else "use W1, S1, W2, S2, W3, P and the rest of the table"
                found.fault(f"{key}.{typed.text[:40]}", f"is not a known key; {guess}", typed.line)
        return True

    def schema(self) -> Schema:
        return {
            "type": "object",
            "patternProperties": {f"^({KEY_PATTERN})$": self.each.schema()},
            "required": ["W1", "S1", "W2", "P"],
            "additionalProperties": False,
        }
