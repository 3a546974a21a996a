"""The stack-up of a user's `.kicad_pcb`, of KiCad 6 to 9."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from synth.catalog.buildup import DielectricKind, Ply
from synth.catalog.laminates import GRADES, grade
from synth.catalog.stack import Dielectric
from synth.catalog.stackup import foil
from synth.core.limits import MAX_DEPTH, MAX_KICAD_HEAD
from synth.core.units import BadValue

Expression = list["str | Expression"]
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()"]+')
_SET_UP = "In KiCad, open File > Board Setup > Physical Stackup, enter your fab's figures and save the board."
_PLACEHOLDER = ("FR4", 4.5, 0.02)  # what KiCad fills in


def extract_stackup(path: Path) -> str:
    """Return the text of a board that has nothing but this board's stack-up. Only the file's head is read."""
    try:
        if path.exists() and not path.is_file():
            raise BadValue(f"`{path}` is not a file")
        with path.open("rb") as stream:
            text = stream.read(MAX_KICAD_HEAD).decode("utf-8-sig", "replace")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadValue(f"`{path}` cannot be read: {cause}. A relative path starts at the spec's folder.") from None
    if not re.match(r"\s*\(\s*kicad_pcb\b", text):
        raise BadValue(f"`{path.name}` is not a KiCad board. Give the .kicad_pcb file that KiCad saves.")
    return f"(kicad_pcb (setup (stackup {_format_expression(_find_stackup(text, path.name))})))"


def _format_expression(items: Expression) -> str:
    return " ".join(f'"{item}"' if isinstance(item, str) else f"({_format_expression(item)})" for item in items)


def read_stackup(text: str, path: Path, frequency: float) -> tuple[list[Ply], list[str]]:
    """Return a board's plies from the top down, and notes of what had to be assumed.

    A known material fills in the values that the board lacks, at this frequency in Hz.
    """
    plies: list[Ply] = []
    notes: list[str] = []
    for layer in _find_stackup(text, path.name):
        if isinstance(layer, list) and len(layer) > 1 and layer[0] == "layer" and isinstance(layer[1], str):
            plies += _layer_plies(f"`{layer[1]}` of `{path.name}`", layer[1], layer[2:], frequency, notes)
    if not plies:
        raise BadValue(f"`{path.name}` has no stack-up. {_SET_UP}")
    return plies, list(dict.fromkeys(notes))


def _find_stackup(text: str, file: str) -> Expression:
    """Return the `(stackup ...)` list, or an empty one."""
    tokens = (match[0] for match in _TOKEN.finditer(text))
    depth = 0
    for token in tokens:
        if token == "(":
            depth += 1
        elif token == ")":
            depth -= 1
        elif token == "stackup" and depth == 3:
            return _parse_list(tokens, file, depth)
    return []


def _parse_list(tokens: Iterator[str], file: str, depth: int) -> Expression:
    """Parse up to the bracket that closes the open list."""
    items: Expression = []
    for token in tokens if depth < MAX_DEPTH else ():
        if token == ")":
            return items
        items.append(
            _parse_list(tokens, file, depth + 1) if token == "(" else token.removeprefix('"').removesuffix('"')
        )
    raise BadValue(f"`{file}` is damaged or cut short within its stack-up. Save it again in KiCad.")


def _layer_plies(label: str, name: str, items: Expression, frequency: float, notes: list[str]) -> list[Ply]:
    """Return one layer's plies. Mask, legend and paste have none."""
    sublayers: list[dict[str, str]] = [{}]
    for item in items:
        if item == "addsublayer":
            sublayers.append({})
        elif isinstance(item, list) and len(item) > 1 and isinstance(item[0], str) and isinstance(item[1], str):
            sublayers[-1][item[0]] = item[1]
    kind = sublayers[0].get("type", "core").casefold()
    if kind == "copper" or name.endswith(".Cu"):
        return [foil(_number(sublayers[0], "thickness", label, 0, 20))]
    if re.match(r"[FB]\.", name):
        return []
    layers = [_dielectric(values, label, frequency, notes) for values in sublayers]
    return [Ply(_sublayer_kind(layers, i, kind), layer.thickness, layer) for i, layer in enumerate(layers)]


def _sublayer_kind(layers: list[Dielectric], i: int, stated: str) -> DielectricKind:
    """Tell a core from a bond. KiCad has one type for all sublayers; in a core, the thinner neighbour is a bond."""
    thinner = any(
        (neighbour.thickness, -j) > (layers[i].thickness, -i) for j, neighbour in enumerate(layers) if abs(i - j) == 1
    )
    if layers[i].er == 1:
        return "air"
    return "bond" if stated == "prepreg" or thinner else "core"


def _dielectric(values: dict[str, str], label: str, frequency: float, notes: list[str]) -> Dielectric:
    material = "".join(filter(str.isprintable, values.get("material", "")))[:40]
    laminate = GRADES.get(grade(material))
    listed = laminate.at(frequency) if laminate else None
    er = round(listed[0], 4) if listed and "epsilon_r" not in values else _number(values, "epsilon_r", label, 1, 200)
    loss = _number(values, "loss_tangent", label, 0, 0.5) if "loss_tangent" in values else 0.0
    if (material, er, loss) == _PLACEHOLDER:
        notes.append("the board has KiCad's placeholder for FR4, er 4.5; enter your fab's figures there")
    if not loss and er > 1:  # KiCad writes 0 for a value that was not given
        loss = round(listed[1], 6) if listed else 0.0
        notes.append(f"{label} has no loss tangent, so it is taken as {loss:g}")
    thickness = _number(values, "thickness", label, 0, 200)
    return Dielectric(thickness, er, er, loss, laminate.name if laminate else material or None)


def _number(values: dict[str, str], key: str, label: str, low: float, high: float) -> float:
    try:
        value = float(values[key])
    except KeyError:
        raise BadValue(f"{label} has no {key}. {_SET_UP}") from None
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise BadValue(f"{label} has a {key} of {values[key][:20]}, which is outside {low:g} to {high:g}. {_SET_UP}")
    return value
