"""Takes from a `.kicad_pcb` what it states of its layers. KiCad 5.99 to 10 and the development format are read.

The extract is itself a small board. A result stores it, so it holds what the file means and not how KiCad spells that:
empty sublayers and placeholders are left out, and the keys `title`, `causal_from` and `constant_from` are added.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from synth.core.limits import MAX_DEPTH, MAX_KICAD_HEAD
from synth.core.text import detect_encoding
from synth.core.units import BadValue

Expression = list["str | Expression"]
Sublayer = dict[str, str]

SET_UP = "In KiCad, open File > Board Setup > Physical Stackup, enter your fab's figures and save the board."
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()"]+')
_COMMENT = re.compile(r"(?<![^\r\n])[ \t]*#[^\r\n]*")
_AIR = re.compile(r"\b(air|vacuum)\b", re.I)
_KEPT_KEYS = ("thickness", "material", "epsilon_r", "loss_tangent")
_TOP_MASK = "F.Mask"
_MASK_RANGES = {"thickness": (0.0, 0.08), "epsilon_r": (1.0, 10.0)}  # the lower limits are KiCad's placeholders
_MOST_SUBLAYERS = 256  # of a whole board, copper included
_RELAXATION_RANGE = (1e3, 1e12)  # Hz. KiCad holds a material constant if its frequency is outside this.


class Layer(NamedTuple):
    """One entry of the stack-up. The first sublayer has the keys of the whole layer."""

    name: str
    sublayers: list[Sublayer]

    @property
    def kind(self) -> str:
        """`copper`, `core`, `prepreg`, or KiCad's word for a coat."""
        return "copper" if self.name.endswith(".Cu") else self.sublayers[0].get("type", "core").casefold()


def extract_stackup(path: Path) -> str:
    """Return the extract of a board. Only the file's head is read."""
    return extract_from(_read_head(path), path.name)


def extract_from(data: bytes, file: str) -> str:
    """Return the extract of a board's bytes."""
    head = data[:MAX_KICAD_HEAD]
    text = _COMMENT.sub("", head.decode(detect_encoding(head), "replace").removeprefix("\ufeff"))
    if not re.match(r"\s*\(\s*kicad_pcb\b", text):
        raise BadValue(f"`{file}` is not a KiCad board. Give the .kicad_pcb file that KiCad saves.")
    # A renamed layer is listed as `(4 "In1.Cu" signal "RF")`. KiCad 5.99 has the new name in the stack-up itself.
    titles = {entry[1]: entry[3] for entry in _lists(_find_list(text, "layers", 2, file)) if _has_words(entry, 4)}
    mask: Expression = [[key, f"{value:g}"] for key, value in _mask_values(text, file).items()]
    entries: Expression = [["layer", _TOP_MASK, *mask]] if mask else []
    for layer in parse_layers(text, file):
        entry: Expression = ["layer", layer.name, ["type", layer.kind]]
        if layer.kind == "copper":
            entry.append(["title", titles.get(layer.name, layer.name)])
            entry.append(["thickness", layer.sublayers[0].get("thickness", "0.035")])  # KiCad's default
        else:
            for sublayer in filter(_is_real, layer.sublayers):
                entry += [[key, value] for key, value in _stated_values(sublayer).items()]
                entry.append("addsublayer")
            if entry[-1] == "addsublayer":
                entry.pop()
        entries.append(entry)
    return f"(kicad_pcb (setup (stackup {_format_expression(entries)})))"


def parse_layers(text: str, file: str) -> list[Layer]:
    """Return the layers of a board or an extract, from the top copper to the bottom one, and so without its coats."""
    layers = _all_layers(text, file)
    if sum(len(layer.sublayers) for layer in layers) > _MOST_SUBLAYERS:
        raise BadValue(f"`{file}` has more than {_MOST_SUBLAYERS} layers and sublayers, which is the limit")
    copper = [i for i, layer in enumerate(layers) if layer.kind == "copper"]
    if not copper:
        raise BadValue(f"`{file}` has no stack-up. {SET_UP}")
    return layers[copper[0] : copper[-1] + 1]


def top_mask(text: str, file: str) -> dict[str, float]:
    """Return the `thickness` and `er` of the top solder mask, as far as a board or an extract states them."""
    return {key.replace("epsilon_r", "er"): value for key, value in _mask_values(text, file).items()}


def _mask_values(text: str, file: str) -> dict[str, float]:
    mask = next((layer.sublayers[0] for layer in _all_layers(text, file) if layer.name == _TOP_MASK), {})
    return {
        key: number_in(mask, key) for key, (low, high) in _MASK_RANGES.items() if low < number_in(mask, key) <= high
    }


def _all_layers(text: str, file: str) -> list[Layer]:
    entries = _lists(_find_list(text, "stackup", 3, file))
    return [Layer(str(e[1]), _sublayers(e[2:])) for e in entries if _has_words(e, 2) and e[0] == "layer"]


def number_in(sublayer: Sublayer, key: str) -> float:
    """Return a sublayer's number, or NaN if it has none."""
    try:
        return float(sublayer[key].replace(",", "."))
    except (KeyError, ValueError):
        return math.nan


def _read_head(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise BadValue(f"`{path}` is not a file")
        with path.open("rb") as stream:
            return stream.read(MAX_KICAD_HEAD)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadValue(f"`{path}` cannot be read: {cause}. A relative path starts at the spec's folder.") from None


def _has_placeholder_er(sublayer: Sublayer) -> bool:
    """Tell whether εr is the 1 that KiCad gives a new sublayer, or the 0 that it gives an unspecified material."""
    er = number_in(sublayer, "epsilon_r")
    return er == 0 or (er == 1 and not _AIR.search(sublayer.get("material", "")))


def _is_real(sublayer: Sublayer) -> bool:
    """Tell a sublayer from an empty one.

    One of no thickness counts only if it is locked and has an εr. Our own boards so state a bond that is no thicker
    than the copper in it.
    """
    if "thickness" in sublayer and number_in(sublayer, "thickness") != 0:
        return True
    return "locked" in sublayer and "epsilon_r" in sublayer and not _has_placeholder_er(sublayer)


def _stated_values(sublayer: Sublayer) -> Sublayer:
    values = {key: value for key, value in sublayer.items() if key in _KEPT_KEYS}
    if _has_placeholder_er(sublayer):
        values["placeholder_er"] = values.pop("epsilon_r")
    lowest, highest = _RELAXATION_RANGE
    if lowest <= number_in(sublayer, "spec_frequency") <= highest:
        key = "constant_from" if sublayer.get("dielectric_model") == "constant" else "causal_from"
        values[key] = sublayer["spec_frequency"]
    return values


def _sublayers(items: Expression) -> list[Sublayer]:
    sublayers: list[Sublayer] = [{}]
    for item in items:
        if item == "addsublayer":
            sublayers.append({})
        elif isinstance(item, list) and _has_words(item, 2):
            sublayers[-1][str(item[0])] = str(item[1])
            if "locked" in item[2:]:
                sublayers[-1]["locked"] = "yes"
    return sublayers


def _lists(items: Expression) -> list[Expression]:
    return [item for item in items if isinstance(item, list)]


def _has_words(items: Expression, count: int) -> bool:
    """Tell whether a list starts with so many words."""
    return len(items) >= count and all(isinstance(item, str) for item in items[:count])


def _find_list(text: str, name: str, wanted_depth: int, file: str) -> Expression:
    """Return the rest of the first list of this name at this depth, or an empty one."""
    tokens = (match[0] for match in _TOKEN.finditer(text))
    depth = 0
    for token in tokens:
        if token == "(":
            depth += 1
        elif token == ")":
            depth -= 1
        elif token == name and depth == wanted_depth:
            return _parse_list(tokens, file, depth)
    return []


def _parse_list(tokens: Iterator[str], file: str, depth: int) -> Expression:
    """Parse up to the bracket that closes the open list."""
    items: Expression = []
    for token in tokens if depth < MAX_DEPTH else ():
        if token == ")":
            return items
        if token == "(":
            items.append(_parse_list(tokens, file, depth + 1))
        else:
            items.append(re.sub(r'\\(["\\])', r"\1", token[1:-1]) if token[0] == '"' else token)
    raise BadValue(f"`{file}` is damaged or cut short within its stack-up. Save it again in KiCad.")


def _format_expression(items: Expression) -> str:
    def quoted(word: str) -> str:
        return '"' + re.sub(r'(["\\])', r"\\\1", word) + '"'

    return " ".join(quoted(item) if isinstance(item, str) else f"({_format_expression(item)})" for item in items)
