"""The short forms of `substrate`, a bare name or a list, as one full tree for each stack that is meant."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from synth.catalog.laminates import GRADES, grade
from synth.catalog.services import SERVICES, service_named
from synth.core.limits import MAX_CANDIDATES
from synth.core.units import Refusal, plain
from synth.spec.fields import Field, Schema, squeezed
from synth.spec.findings import Findings, nearest
from synth.spec.tree import Items, Node, Pairs, Scalar

_MATERIAL, _SPACING, _STACKUP = "material", "ground_spacing", "stackup"
_STOCK = "stock"


@dataclass(frozen=True)
class Listed(Field):
    """A key that may hold a list to choose from. `expanded` has taken the list apart before the key is read."""

    each: Field
    entry: Schema | None = None  # of one entry of the list, if that is not as `each`

    @classmethod
    def of(cls, each: Field, more: str, entry: Schema | None = None) -> "Listed":
        """`more` goes after the key's own description."""
        return cls(f"{each.about} {more}", each, entry)

    def read(self, node: Node, key: str, found: Findings) -> object:
        return self.each.read(node, key, found)

    def schema(self) -> Schema:
        one = self.each.schema()
        several = {"type": "array", "items": self.entry or one, "minItems": 1, "maxItems": MAX_CANDIDATES}
        return {"anyOf": [*one.get("anyOf", [one]), several]}


def spelt_out(root: Node) -> Node:
    """Put a `substrate` that is a bare name, or a list of names, under `stackup` or `material`."""
    node = _under(root, "substrate") if isinstance(root, Pairs) else None
    names = [_text(each) for each in (node.items if isinstance(node, Items) else [node])]
    if not (isinstance(root, Pairs) and node and names and all(names)):
        return root
    key = _STACKUP if _is_stackup(names[0]) else _MATERIAL
    return _with(root, {"substrate": Pairs(node.line, ((Scalar(node.line, key), node),))})


def _is_stackup(name: str) -> bool:
    """Tell a board's file or a service, even a misspelt one, from a laminate."""
    services = [squeezed(service.name) for service in SERVICES]
    near = grade(name) not in GRADES and nearest(squeezed(name[:80]), services, 0.6)
    return bool(name.casefold().endswith(".kicad_pcb") or service_named(name) or near)


def expanded(root: Pairs, found: Findings) -> list[tuple[Pairs, str]]:
    """Each stack's tree, and its `stackup` as typed. There are none if the spec asks for no choice, or has a fault."""
    substrate = _under(root, "substrate")
    if not isinstance(substrate, Pairs):
        return []
    lists: dict[str, list[Scalar]] = {}
    for name, entries in ((_MATERIAL, _materials), (_SPACING, _spacings), (_STACKUP, _stackups)):
        if node := _under(substrate, name):
            try:
                lists |= {name: listed} if (listed := entries(node)) else {}
            except Refusal as refusal:
                found.fault(f"substrate.{name}", str(refusal), node.line)
    if not lists:
        return []
    _check_others(root, substrate, lists, found)
    chosen: list[Pairs] = []
    for values in product(*lists.values()) if not found.faults else ():
        chosen += _stocked(_with(substrate, dict(zip(lists, values, strict=True))), found)
        if len(chosen) > MAX_CANDIDATES:
            cause = f"lists more than {MAX_CANDIDATES} stacks, which is the limit; each material counts at each spacing"
            found.fault("substrate", f"{cause}. Shorten a list.", substrate.line)
            return []
    return [(_with(root, {"substrate": each}), _text(_under(each, _STACKUP))) for each in chosen]


def _under(group: Pairs, name: str) -> Node | None:
    return next((value for key, value in group.pairs if squeezed(key.text) == squeezed(name)), None)


def _text(node: Node | None) -> str:
    return node.text.strip() if isinstance(node, Scalar) else ""


def _with(group: Pairs, values: dict[str, Node]) -> Pairs:
    """A key that takes an entry of its list takes that entry's line too, for the messages."""
    new = {squeezed(name): value for name, value in values.items()}
    pairs = ((key, new.get(squeezed(key.text)), old) for key, old in group.pairs)
    return replace(
        group,
        pairs=tuple(
            (replace(key, line=value.line) if isinstance(value, Scalar) else key, value or old)
            for key, value, old in pairs
        ),
    )


def _entries(node: Items) -> list[Scalar]:
    entries = [item for item in node.items if isinstance(item, Scalar)]
    if not entries or len(entries) < len(node.items):
        raise Refusal("takes one value, or a list of values to choose from")
    return entries


def _materials(node: Node) -> list[Scalar]:
    if isinstance(node, Items):
        return _entries(node)
    names = re.split(r"[,;]| or ", _text(node))  # a list typed without its brackets
    listed = len(names) > 1 and all(grade(name) in GRADES for name in names)
    return [Scalar(node.line, name) for name in names] if listed else []


def _stackups(node: Node) -> list[Scalar]:
    """A list of plies is one board."""
    names = isinstance(node, Items) and node.items and all(isinstance(item, Scalar) for item in node.items)
    return _entries(node) if isinstance(node, Items) and names else []


def _spacings(node: Node) -> list[Scalar]:
    if isinstance(node, Items):
        entries = list(_rejoined(_entries(node)))
    elif bracketed := re.fullmatch(r"\[([^][]*)\]([^][]+)", _text(node)):  # `[20, 30] mil`
        return [Scalar(node.line, part + bracketed[2]) for part in re.split(r"; ?|, ", bracketed[1])]
    else:
        return [node] if isinstance(node, Scalar) and squeezed(node.text) == _STOCK else []
    units = {re.sub(r"^[\d.,/ ]+", "", plain(each.text)).casefold() for each in entries}
    if "" in units and units - {"", "mm", _STOCK} and all(re.match(r"[\d.]", plain(each.text)) for each in entries):
        raise Refusal("gives some spacings a unit and some none, which would be mm; give each its own unit")
    return entries


def _rejoined(entries: list[Scalar]) -> Iterator[Scalar]:
    """YAML cuts `[1,5 mm, 3 mm]` at its decimal comma as well."""
    waiting = entries[0]
    for each in entries[1:]:
        if not (each.tight and waiting.text.isdigit() and re.match(r"\d+(?![\d.])", each.text)):
            yield waiting
            waiting = each
        elif waiting.tight or (each.text.isdigit() and waiting.text != "0"):
            both = f"{waiting.text},{each.text}"
            raise Refusal(f"`{both}` could be one value or two; write a decimal point, or a space after the comma")
        else:
            waiting = replace(waiting, text=f"{waiting.text},{each.text}")
    yield waiting


def _check_others(root: Pairs, substrate: Pairs, lists: dict[str, list[Scalar]], found: Findings) -> None:
    if dimensions := _under(root, "dimensions"):
        way_out = f"give one `{'` and one `'.join(lists)}`, or remove `dimensions`"
        found.fault("dimensions", f"are of one stack, and `substrate` asks for a choice; {way_out}", dimensions.line)
    for name in ("er", "er_in_plane") if len(lists.get(_MATERIAL, ())) > 1 else ():
        if node := _under(substrate, name):
            found.fault(f"substrate.{name}", "would override every material of the list; remove it", node.line)


def _stocked(substrate: Pairs, found: Findings) -> list[Pairs]:
    """With each spacing that two stock cores of its material make, in place of `stock`."""
    spacing, material = _under(substrate, _SPACING), _text(_under(substrate, _MATERIAL))
    if not spacing or squeezed(_text(spacing)) != _STOCK:
        return [substrate]
    laminate = GRADES.get(grade(material))
    if material and not laminate:  # the reader refuses the name, and the spacing is not at fault
        return [_with(substrate, {_SPACING: Scalar(spacing.line, "1 mm")})]
    cores = laminate.standard_cores if laminate and not laminate.bond else ()
    if not cores:
        cause = f"no stock cores are known for {laminate.name}" if laminate else "`stock` needs a `material`"
        found.fault(f"substrate.{_SPACING}", f"{cause}; list the spacings, as in `[1 mm, 1.6 mm]`", spacing.line)
    return [_with(substrate, {_SPACING: Scalar(spacing.line, f"{2 * core:g} mm")}) for core in cores]
