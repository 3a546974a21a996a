"""The kinds of value that describe a real board: its bond, its stack-up, and its copper layers."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from synth.catalog.buildup import layer_names
from synth.catalog.laminates import LAMINATES
from synth.catalog.material import Laminate
from synth.catalog.services import SERVICES, Service, service_named
from synth.core.limits import MAX_LAYERS
from synth.core.units import SHARE, BadValue, normalise_text, quantity
from synth.spec.fields import Field, Material, Number, Schema, fold_key, text_of, words_of
from synth.spec.findings import Findings
from synth.spec.groups import Group, take_rows
from synth.spec.list_fields import LIST_SEPARATOR, list_text, with_last_unit
from synth.spec.tree import Items, Node, Pairs, Scalar


@dataclass(frozen=True)
class Bond(Material):
    """A film or a prepreg by name, or a word. Clamped cores have air for a bond."""

    def read(self, node: Node, key: str, findings: Findings) -> Laminate | str:  # type: ignore[override]
        word = fold_key(text_of(node))
        if word in ("auto", "none"):
            return word
        sold = ", ".join(laminate.name for laminate in LAMINATES.values() if laminate.bond and laminate.sold)
        try:
            bond = LAMINATES["air"] if word == "clamped" else super().read(node, key, findings)
        except BadValue:
            bond = None
        if not (bond and (bond.bond or bond.er == 1)):
            way_out = "For another, give it in `layers` with its `er` and `bond: true`."
            raise BadValue(f"`{text_of(node)}` is not a known bond; use auto, clamped, none, or {sold}. {way_out}")
        return bond

    def schema(self) -> Schema:
        bonds = [laminate.name for laminate in LAMINATES.values() if laminate.bond]
        return {"type": ["string", "integer"], "examples": ["auto", "clamped", "none", *bonds]}


@dataclass(frozen=True)
class Stackup(Field):
    """A service, a KiCad board's path, or a list. A list's value is its length, and its rows are keyed from 1."""

    row: Group

    def read(self, node: Node, key: str, findings: Findings) -> Service | Path | int:
        if isinstance(node, Scalar) and node.text.strip().casefold().endswith(".kicad_pcb"):
            return Path(node.text.strip())
        names = ", ".join(service.name for service in SERVICES)
        kinds = "the path of a .kicad_pcb file, or a list of `copper`, `core` and `prepreg` from the top down"
        if isinstance(node, Scalar) and node.text.strip():
            if service := service_named(text_of(node)):
                return service
            raise BadValue(f"`{node.text}` is not a known service; give one of {names}; or {kinds}")
        if not isinstance(node, Items) or not node.items:
            raise BadValue(f"takes a service's name, {kinds}")
        return take_rows(findings, key, node, lambda _: self.row)

    def schema(self) -> Schema:
        named = {"type": "string", "examples": [service.name for service in SERVICES]}
        return {"anyOf": [named, {"type": "array", "items": self.row.schema(), "minItems": 5, "maxItems": MAX_LAYERS}]}


@dataclass(frozen=True)
class Substrate(Group):
    """The `substrate` group. It refuses a fab's table under `layers` by writing the same board as a `stackup`."""

    def read(self, node: Node, key: str, findings: Findings) -> bool | None:
        layers = next((value for name, value in _entries(node) if name == "layers"), None)
        rows = [_scalars(item) for item in layers.items] if isinstance(layers, Items) else []
        if sum("copper" in row for row in rows) < 2 or not any(row.keys() & {"core", "prepreg"} for row in rows):
            return super().read(node, key, findings)
        shared = _scalars(node)
        foils = [row for row in rows if "copper" in row]
        names = zip(layer_names(len(foils)), foils, strict=True)
        signals = [name for name, row in names if fold_key(row.pop("signal", "")) in ("true", "yes")] or ["In1"]
        for row in rows:
            if "copper" not in row and "material" in shared:
                row.setdefault("material", shared["material"])
        table = ", ".join(f"{{{', '.join(map(': '.join, row.items()))}}}" for row in rows if row)
        signal = signals[0] if len(signals) == 1 else f"[{', '.join(signals)}]"
        metal = "".join(f"{name}: {shared[name]}, " for name in ("conductivity", "roughness") if name in shared)
        raise BadValue(
            "`layers` holds a fab's table, which goes under `stackup`, from the top down. Write "
            f"`substrate: {{{metal}signal: {signal}, stackup: [{table}]}}`"
        )

    def schema(self) -> Schema:
        name = {"type": ["string", "integer"], "examples": ["RO4350B", *(service.name for service in SERVICES)]}
        return {"anyOf": [super().schema(), name, {"type": "array", "items": name, "minItems": 1}]}


@dataclass(frozen=True)
class SolderMask(Group):
    """The `mask` group, or `none` for a thickness of 0."""

    def read(self, node: Node, key: str, findings: Findings) -> bool | None:
        if isinstance(node, Scalar) and fold_key(node.text) == "none":
            findings.values[f"{key}.thickness"] = 0.0
            return True
        return super().read(node, key, findings)

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), {"const": "none"}]}


def _entries(node: Node) -> list[tuple[str, Node]]:
    pairs = node.pairs if isinstance(node, Pairs) else ()
    return [(re.sub(r"[\s-]+", "_", normalise_text(name.text).casefold()), value) for name, value in pairs]


def _scalars(node: Node) -> dict[str, str]:
    return {name: normalise_text(value.text[:40]) for name, value in _entries(node) if isinstance(value, Scalar)}


@dataclass(frozen=True)
class CopperLayers(Field):
    """The names of one or two layers, as typed. Only the board can tell whether they exist."""

    min_count: int

    def read(self, node: Node, key: str, findings: Findings) -> tuple[str, ...]:
        names = tuple(map(normalise_text, words_of(node)))
        if not self.min_count <= len(names) <= 2:
            raise BadValue(
                "takes two layers, such as `[F, In2]`" if self.min_count == 2 else "takes a layer, such as `In1`"
            )
        return names

    def schema(self) -> Schema:
        pair = {"type": "array", "items": {"type": "string"}, "minItems": self.min_count, "maxItems": 2}
        return pair if self.min_count == 2 else {"anyOf": [{"type": "string"}, pair]}


class Share(float):
    """A value that was typed as a percentage of something."""


@dataclass(frozen=True)
class LengthOrShare(Number):
    """A tolerance as a length, or as a percentage."""

    def read(self, node: Node, key: str, findings: Findings) -> float:
        if re.search(r"%|percent", normalise_text(text_of(node))):
            return Share(Number("", SHARE, 0, 0.9, either_way=True).read(node, key, findings))
        return super().read(node, key, findings)


@dataclass(frozen=True)
class ByPly(Field):
    """One value for every ply between the planes, or a list with one for each. Only the board can tell how many."""

    number: Number

    def read(self, node: Node, key: str, findings: Findings) -> tuple[float, ...]:
        if isinstance(node, Scalar):  # `±[3, 10] %`
            node = replace(node, text=re.sub(r"^\s*(±|\+/?-)\s*(?=\[)", "", node.text))
        text, unit, listed = list_text(node)
        pieces = [piece for piece in re.split(LIST_SEPARATOR, text, flags=re.I) if piece]
        if not 1 <= len(pieces) <= MAX_LAYERS:
            raise BadValue("takes one value, or a list with one for each ply")
        alone_in_brackets = listed and len(pieces) == 1
        typed = [quantity(part + unit) for piece in pieces for part in self._split(piece, alone_in_brackets)]
        return tuple(self.number.validate(value) for value in with_last_unit(typed))

    @staticmethod
    def _split(piece: str, alone_in_brackets: bool) -> list[str]:
        """Cut a text at its commas, which are all between digits, unless it has one that is a decimal mark."""
        parts = piece.split(",")
        if "." in piece or len(parts) == 1:
            return parts
        has_fraction = any(re.match(r"0\d", part) for part in parts[1:])
        if len(parts) == 2 and (has_fraction or not alone_in_brackets):
            return [piece]
        if len(parts) == 2 or has_fraction:
            raise BadValue(f"a comma in `{piece}` could be a decimal mark; write a point, or a space after the comma")
        return parts

    def schema(self) -> Schema:
        one = self.number.schema()
        return {"anyOf": [one, {"type": "array", "items": one, "minItems": 1, "maxItems": MAX_LAYERS}]}
