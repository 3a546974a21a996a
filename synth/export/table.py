"""The dimension table, which is the paper's Table 3, as rows and as CSV."""

import csv
import io
from typing import NamedTuple

from synth.result import Design
from synth.spec.dimensions import meaning, ring_of


class Row(NamedTuple):
    """Lengths are in mm."""

    key: str
    meaning: str
    value: float
    cohn: float | None


def rows(design: Design) -> list[Row]:
    """Every dimension, and then the feeds' widths."""
    cohn = dict(design.cohn or {})
    found = [Row(name, _meaning(design, name), value, cohn.get(name)) for name, value in design.dimensions.items()]
    found.append(Row("feed", f"width of a {design.feed.impedance:g} ohm feed", design.feed.width, None))
    found += [
        Row(f"feed{port.line + 1}", f"width of line {port.line + 1}'s {port.impedance:g} ohm feed", port.width, None)
        for port in design.layout.ports
        if port.role == "coupled" and abs(port.width - design.feed.width) > 1e-6
    ]
    return found


def _meaning(design: Design, name: str) -> str:
    words = meaning(name)
    if name[0] == "S" and design.spec.geometry == "broadside":
        words = "offset between the centres"
    elif name[0] in "WN":
        words += " of the main line" if name[1] == "2" else f" of line {name[1]}"
    if design.dimensions.rings > 1 and name[0] in "WSL":
        words += ", centre section" if ring_of(name) == 1 else f", ring {ring_of(name)}"
    elif ring_of(name) > 1:
        words += f", step into ring {ring_of(name)}"
    return words


def length(value: float | None, units: str) -> str:
    """A length in mm as the tables print it, to a tenth of a micron or so."""
    if value is None:
        return ""
    return f"{value / 0.0254:.2f}" if units == "mil" else f"{value:.4f}"


def render(design: Design) -> bytes:
    """The table as CSV."""
    units, text = design.spec.units, io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["dimension", f"{design.model} ({units})", *([f"cohn ({units})"] if design.cohn else []), "meaning"]
    )
    for row in rows(design):
        writer.writerow(
            [row.key, length(row.value, units), *([length(row.cohn, units)] if design.cohn else []), row.meaning]
        )
    return text.getvalue().encode()
