"""Expands the short forms of `substrate`, a bare name or a list, into a full tree for each stack."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from synth.catalog.laminates import GRADES, grade
from synth.catalog.services import SERVICES, service_named
from synth.core.limits import MAX_CANDIDATES
from synth.core.units import BadValue, normalise_text
from synth.spec.fields import Field, Schema, fold_key
from synth.spec.findings import Findings, nearest
from synth.spec.tree import Items, Node, Pairs, Scalar

_MATERIAL, _SPACING, _STACKUP = "material", "ground_spacing", "stackup"
_STOCK = "stock"


@dataclass(frozen=True)
class Listed(Field):
    """A key that may hold a list to choose from. `expand` has taken the list apart before the key is read."""

    field: Field
    entry: Schema | None = None  # of one entry of the list, if that is not as `field`

    @classmethod
    def of(cls, field: Field, addition: str, entry: Schema | None = None) -> "Listed":
        """Wrap a field, and add a sentence to its description."""
        return cls(f"{field.about} {addition}", field, entry)

    def read(self, node: Node, key: str, findings: Findings) -> object:
        return self.field.read(node, key, findings)

    def schema(self) -> Schema:
        single = self.field.schema()
        several = {"type": "array", "items": self.entry or single, "minItems": 1, "maxItems": MAX_CANDIDATES}
        return {"anyOf": [*single.get("anyOf", [single]), several]}


def spell_out_substrate(root: Node) -> Node:
    """Put a `substrate` that is a bare name, or a list of names, under `stackup` or `material`."""
    node = _child(root, "substrate") if isinstance(root, Pairs) else None
    names = [_text(item) for item in (node.items if isinstance(node, Items) else [node])]
    if not (isinstance(root, Pairs) and node and names and all(names)):
        return root
    key = _STACKUP if _is_stackup(names[0]) else _MATERIAL
    return _replace_children(root, {"substrate": Pairs(node.line, ((Scalar(node.line, key), node),))})


def _is_stackup(name: str) -> bool:
    """Tell a board's file or a service, even a misspelt one, from a laminate."""
    services = [fold_key(service.name) for service in SERVICES]
    near = grade(name) not in GRADES and nearest(fold_key(name[:80]), services, 0.6)
    return bool(name.casefold().endswith(".kicad_pcb") or service_named(name) or near)


def expand(root: Pairs, findings: Findings) -> list[tuple[Pairs, str]]:
    """Return each stack's tree and its `stackup` as typed; none if the spec asks for no choice, or has a fault."""
    substrate = _child(root, "substrate")
    if not isinstance(substrate, Pairs):
        return []
    lists: dict[str, list[Scalar]] = {}
    for name, entries in ((_MATERIAL, _materials), (_SPACING, _spacings), (_STACKUP, _stackups)):
        if node := _child(substrate, name):
            try:
                if listed := entries(node):
                    lists[name] = listed
            except BadValue as refusal:
                findings.refuse(f"substrate.{name}", str(refusal), node.line)
    if not lists:
        return []
    _check_choice(root, substrate, lists, findings)
    if findings.faults:
        return []
    chosen: list[Pairs] = []
    for values in product(*lists.values()):
        chosen += _expand_stock(_replace_children(substrate, dict(zip(lists, values, strict=True))), findings)
        if len(chosen) > MAX_CANDIDATES:
            cause = f"lists more than {MAX_CANDIDATES} stacks, which is the limit; each material counts at each spacing"
            findings.refuse("substrate", f"{cause}. Shorten a list.", substrate.line)
            return []
    return [(_replace_children(root, {"substrate": choice}), _text(_child(choice, _STACKUP))) for choice in chosen]


def _child(group: Pairs, name: str) -> Node | None:
    return next((value for key, value in group.pairs if fold_key(key.text) == fold_key(name)), None)


def _text(node: Node | None) -> str:
    return node.text.strip() if isinstance(node, Scalar) else ""


def _replace_children(group: Pairs, values: dict[str, Node]) -> Pairs:
    """Replace a group's values. A key that takes an entry of its list takes that entry's line too, for messages."""
    new = {fold_key(name): value for name, value in values.items()}
    pairs = []
    for key, old in group.pairs:
        value = new.get(fold_key(key.text))
        pairs.append((replace(key, line=value.line) if isinstance(value, Scalar) else key, value or old))
    return replace(group, pairs=tuple(pairs))


def _entries(node: Items) -> list[Scalar]:
    entries = [item for item in node.items if isinstance(item, Scalar)]
    if not entries or len(entries) < len(node.items):
        raise BadValue("takes one value, or a list of values to choose from")
    return entries


def _materials(node: Node) -> list[Scalar]:
    if isinstance(node, Items):
        return _entries(node)
    names = re.split(r"[,;]| or ", _text(node))  # a list typed without its brackets
    listed = len(names) > 1 and all(grade(name) in GRADES for name in names)
    return [Scalar(node.line, name) for name in names] if listed else []


def _stackups(node: Node) -> list[Scalar]:
    """Return the names to choose from. A list of plies is one board, and no choice."""
    items = node.items if isinstance(node, Items) else ()
    names = [item for item in items if isinstance(item, Scalar)]
    return names if len(names) == len(items) else []


def _spacings(node: Node) -> list[Scalar]:
    if isinstance(node, Items):
        entries = list(_rejoin_decimals(_entries(node)))
    elif bracketed := re.fullmatch(r"\[([^][]*)\]([^][]+)", _text(node)):  # `[20, 30] mil`
        return [Scalar(node.line, part + bracketed[2]) for part in re.split(r"; ?|, ", bracketed[1])]
    else:
        return [node] if isinstance(node, Scalar) and fold_key(node.text) == _STOCK else []
    units = {re.sub(r"^[\d.,/ ]+", "", normalise_text(entry.text)).casefold() for entry in entries}
    if (
        "" in units
        and units - {"", "mm", _STOCK}
        and all(re.match(r"[\d.]", normalise_text(entry.text)) for entry in entries)
    ):
        raise BadValue("gives some spacings a unit and some none, which would be mm; give each its own unit")
    return entries


def _rejoin_decimals(entries: list[Scalar]) -> Iterator[Scalar]:
    """Mend a list such as `[1,5 mm, 3 mm]`, which YAML cuts at its decimal comma as well."""
    previous = entries[0]
    for entry in entries[1:]:
        if not (entry.tight and previous.text.isdigit() and re.match(r"\d+(?![\d.])", entry.text)):
            yield previous
            previous = entry
        elif previous.tight or (entry.text.isdigit() and previous.text != "0"):
            joined = f"{previous.text},{entry.text}"
            raise BadValue(f"`{joined}` could be one value or two; write a decimal point, or a space after the comma")
        else:
            previous = replace(previous, text=f"{previous.text},{entry.text}")
    yield previous


def _check_choice(root: Pairs, substrate: Pairs, lists: dict[str, list[Scalar]], findings: Findings) -> None:
    if (dimensions := _child(root, "dimensions")) and not _child(root, "keep"):
        way_out = f"give one `{'` and one `'.join(lists)}`, or remove `dimensions`"
        findings.refuse(
            "dimensions", f"are of one stack, and `substrate` asks for a choice; {way_out}", dimensions.line
        )
    for name in ("er", "er_in_plane") if len(lists.get(_MATERIAL, ())) > 1 else ():
        if node := _child(substrate, name):
            findings.refuse(f"substrate.{name}", "would override every material of the list; remove it", node.line)


def _expand_stock(substrate: Pairs, findings: Findings) -> list[Pairs]:
    """Replace `stock` by each spacing that two stock cores of the material make."""
    spacing, material = _child(substrate, _SPACING), _text(_child(substrate, _MATERIAL))
    if not spacing or fold_key(_text(spacing)) != _STOCK:
        return [substrate]
    laminate = GRADES.get(grade(material))
    if material and not laminate:  # the reader refuses the name, and the spacing is not at fault
        return [_replace_children(substrate, {_SPACING: Scalar(spacing.line, "1 mm")})]
    cores = laminate.standard_cores if laminate and not laminate.bond else ()
    if not cores:
        cause = f"no stock cores are known for {laminate.name}" if laminate else "`stock` needs a `material`"
        findings.refuse(f"substrate.{_SPACING}", f"{cause}; list the spacings, as in `[1 mm, 1.6 mm]`", spacing.line)
    return [_replace_children(substrate, {_SPACING: Scalar(spacing.line, f"{2 * core:g} mm")}) for core in cores]
