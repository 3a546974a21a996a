"""The stack-up of a user's `.kicad_pcb`, of KiCad 6 to 9."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from synth.catalog.buildup import DielectricKind, Ply
from synth.catalog.laminates import GRADES, grade
from synth.catalog.stack import Dielectric
from synth.catalog.stackup import foil
from synth.core.limits import MAX_DEPTH, MAX_KICAD_HEAD
from synth.core.units import Refusal

Expression = list["str | Expression"]
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()"]+')
_SET_UP = "In KiCad, open File > Board Setup > Physical Stackup, enter your fab's figures and save the board."
_PLACEHOLDER = ("FR4", 4.5, 0.02)  # what KiCad fills in


class Read(NamedTuple):
    """A board's layers from the top down, and what had to be assumed."""

    table: list[Ply]
    notes: list[str]


def only_stackup(path: Path) -> str:
    """The text of a board that has nothing but this one's stack-up. Only the head of the file is read."""
    try:
        if path.exists() and not path.is_file():
            raise Refusal(f"`{path}` is not a file")
        with path.open("rb") as stream:
            text = stream.read(MAX_KICAD_HEAD).decode("utf-8-sig", "replace")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Refusal(f"`{path}` cannot be read: {cause}. A relative path starts at the spec's folder.") from None
    if not re.match(r"\s*\(\s*kicad_pcb\b", text):
        raise Refusal(f"`{path.name}` is not a KiCad board. Give the .kicad_pcb file that KiCad saves.")
    return f"(kicad_pcb (setup (stackup {_written(_stackup(text, path.name))})))"


def _written(items: Expression) -> str:
    return " ".join(f'"{each}"' if isinstance(each, str) else f"({_written(each)})" for each in items)


def read_stackup(text: str, path: Path, frequency: float) -> Read:
    """From a board's text. A known material fills in the values that it lacks, at this frequency."""
    found = Read([], [])
    for layer in _stackup(text, path.name):
        if isinstance(layer, list) and len(layer) > 1 and layer[0] == "layer" and isinstance(layer[1], str):
            _add(found, f"`{layer[1]}` of `{path.name}`", layer[1], layer[2:], frequency)
    if not found.table:
        raise Refusal(f"`{path.name}` has no stack-up. {_SET_UP}")
    return Read(found.table, list(dict.fromkeys(found.notes)))


def _stackup(text: str, file: str) -> Expression:
    """The `(stackup ...)` list, or an empty one."""
    tokens, depth = (match[0] for match in _TOKEN.finditer(text)), 0
    for token in tokens:
        depth += (token == "(") - (token == ")")
        if token == "stackup" and depth == 3:
            return _rest(tokens, file, depth)
    return []


def _rest(tokens: Iterator[str], file: str, depth: int) -> Expression:
    """Up to the bracket that closes the list that is open."""
    items: Expression = []
    for token in tokens if depth < MAX_DEPTH else ():
        if token == ")":
            return items
        items.append(_rest(tokens, file, depth + 1) if token == "(" else token.removeprefix('"').removesuffix('"'))
    raise Refusal(f"`{file}` is damaged or cut short within its stack-up. Save it again in KiCad.")


def _add(found: Read, where: str, name: str, items: Expression, frequency: float) -> None:
    """One layer's plies. Mask, legend and paste are skipped."""
    parts: list[dict[str, str]] = [{}]
    for item in items:
        if item == "addsublayer":
            parts.append({})
        elif isinstance(item, list) and len(item) > 1 and isinstance(item[0], str) and isinstance(item[1], str):
            parts[-1][item[0]] = item[1]
    kind = parts[0].get("type", "core").casefold()
    if kind == "copper" or name.endswith(".Cu"):
        found.table.append(foil(_number(parts[0], "thickness", where, 0, 20)))
    elif not re.match(r"[FB]\.", name):
        layers = [_dielectric(part, where, frequency, found.notes) for part in parts]
        found.table.extend(Ply(_kind(layers, i, kind), one.thickness, one) for i, one in enumerate(layers))


def _kind(layers: list[Dielectric], i: int, stated: str) -> DielectricKind:
    """KiCad has one type for all of a layer's sublayers. In a core, the thinner of two neighbours bonds the other."""
    thinner = any(
        (other.thickness, -j) > (layers[i].thickness, -i) for j, other in enumerate(layers) if abs(i - j) == 1
    )
    return "air" if layers[i].er == 1 else "bond" if stated == "prepreg" or thinner else "core"


def _dielectric(part: dict[str, str], where: str, frequency: float, notes: list[str]) -> Dielectric:
    material = "".join(filter(str.isprintable, part.get("material", "")))[:40]
    known = GRADES.get(grade(material))
    listed = known.at(frequency) if known else None
    er = round(listed[0], 4) if listed and "epsilon_r" not in part else _number(part, "epsilon_r", where, 1, 200)
    loss = _number(part, "loss_tangent", where, 0, 0.5) if "loss_tangent" in part else 0.0
    if (material, er, loss) == _PLACEHOLDER:
        notes.append("the board has KiCad's placeholder for FR4, er 4.5; enter your fab's figures there")
    if not loss and er > 1:  # KiCad writes 0 for a value that was not given
        loss = round(listed[1], 6) if listed else 0.0
        notes.append(f"{where} has no loss tangent, so it is taken as {loss:g}")
    return Dielectric(
        _number(part, "thickness", where, 0, 200), er, er, loss, known.name if known else material or None
    )


def _number(part: dict[str, str], key: str, where: str, low: float, high: float) -> float:
    try:
        value = float(part[key])
    except KeyError:
        raise Refusal(f"{where} has no {key}. {_SET_UP}") from None
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise Refusal(f"{where} has a {key} of {part[key][:20]}, which is outside {low:g} to {high:g}. {_SET_UP}")
    return value
