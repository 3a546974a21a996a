"""The dimension table, which is the paper's Table 3, as rows and as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import NamedTuple

from synth.formats.tables import table as words
from synth.formats.tables.table import Table
from synth.geometry.coupler import Section, values_across
from synth.geometry.dimension_table import key, meaning
from synth.geometry.dimensions import OF_A_SECTION, Dimension, Quantity
from synth.synthesis.design import Design

_MODES = ("Zoe (ohm)", "Zoo (ohm)")


class Row(NamedTuple):
    """Lengths are in mm."""

    key: str
    meaning: str
    value: float
    cohn: float | None
    modes: tuple[str, str] = ("", "")  # on a gap's row: the Zoe and Zoo that it is to give, as text


def rows(design: Design, with_sections: bool = True) -> list[Row]:
    """Every dimension, and then the feeds' widths. Without sections, it leaves out what `section_cells` shows."""
    coupler, cohn = design.circuit.coupler, design.cohn.parsed if design.cohn else {}
    sections, gap = len(coupler.sections), design.circuit.topology.gap_name
    found = [
        Row(key(each), meaning(each, sections, gap), value, cohn.get(each), _modes(design, each))
        for each, value in design.dimensions.parsed.items()
        if with_sections or each.quantity not in OF_A_SECTION
    ]
    found.append(Row("feed", f"width of a {design.feed.impedance:g} ohm feed", design.feed.width, None))
    return found + [
        Row(f"feed{number}", f"width of line {number}'s {feed.impedance:g} ohm feed", feed.width, None)
        for number, feed in enumerate(coupler.feeds, 1)
        if abs(feed.width - design.feed.width) > 1e-6
    ]


def _modes(design: Design, dimension: Dimension) -> tuple[str, str]:
    """Give a gap's targets for Zoe and Zoo in ohms, and blanks for any other dimension."""
    if dimension.quantity is not Quantity.GAP or not design.targets:
        return "", ""
    target = design.targets[dimension.line]
    section = len(target.zoe) // 2 + dimension.place
    return f"{target.zoe[section]:.3f}", f"{target.zoo[section]:.3f}"


def listing(design: Design, with_sections: bool = True) -> Table:
    """Lay the rows out for a reader, with each coupling's Zoe and Zoo beside its gap."""
    listed = rows(design, with_sections)
    lines, modes = cells(design, listed, f"Dimensions ({design.spec.units})"), [_MODES, *(row.modes for row in listed)]
    if any(row.modes[0] for row in listed):
        lines = [[*line[:-1], *pair, line[-1]] for line, pair in zip(lines, modes, strict=True)]
    return Table(lines, worded=True)


def cells(design: Design, listed: Sequence[Row], heading: str, decimals: int = 4) -> list[list[str]]:
    """Rows as text under their headings, with Cohn's column if any of them has a value for it."""
    found, columns = [[heading, design.model, "cohn", ""]], 2 + any(row.cohn is not None for row in listed)
    for name, about, *lengths, _ in listed:
        found.append([name, *("" if mm is None else words.length(design.spec, mm, decimals) for mm in lengths), about])
    return [[*row[:columns], row[-1]] for row in found]


def section_cells(
    design: Design, sections: Sequence[Section], heading: str, modes: bool, decimals: int = 4
) -> list[list[str]]:
    """Length, widths and gaps as text under their headings, with a row for each section from the centre outward.

    With `modes`, each coupling's Zoe and Zoo follow.
    """
    targets = design.targets if modes else ()
    names = [f"{name} for {target.coupling_db:g} dB" for target in targets for name in ("Zoe", "Zoo")]
    found = [[heading, "length", *map(key, values_across(sections[0], 0)), *names]]
    for place, section in enumerate(sections):
        label = "coupled" if len(sections) == 1 else f"{place + 1}, {'both sides' if place else 'centre'}"
        lengths = section.length, *values_across(section, place).values()
        ohms = [z for line in range(len(targets)) for z in _modes(design, Dimension(Quantity.GAP, line, place))]
        found.append([label, *(words.length(design.spec, mm, decimals) for mm in lengths), *ohms])
    return found


def render(design: Design) -> bytes:
    """The table as CSV."""
    listed = rows(design)
    (_, *models, _), *body = cells(design, listed, "")
    head = ["dimension", *(f"{model} ({design.spec.units})" for model in models), "meaning", *_MODES]
    text, body = io.StringIO(), [[*line, *row.modes] for line, row in zip(body, listed, strict=True)]
    csv.writer(text, lineterminator="\n").writerows([head, *body])
    return text.getvalue().encode()
