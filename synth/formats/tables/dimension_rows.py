"""The dimension table, which is the paper's Table 3, as rows and as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from synth.formats.tables import knot_rows, wording
from synth.formats.tables.table import Table
from synth.geometry.coupler import Section, values_across
from synth.geometry.dimension_table import key, meaning
from synth.geometry.dimensions import OF_A_CURVE, OF_A_MEANDER, OF_A_SECTION, Dimension, Quantity
from synth.geometry.taper import Taper
from synth.synthesis.design import Design

_MODES = ("Zoe (ohm)", "Zoo (ohm)")
_FEW_KNOTS = 3  # of a summary that would not fit on a screen with all of them
_SPANS = (Quantity.SPAN, Quantity.EXTRA_SPAN)


class Row(NamedTuple):
    """One dimension, with its lengths in mm."""

    key: str
    meaning: str
    value: float
    cohn: float | None
    modes: tuple[str, str] = ("", "")  # on a gap's row: the Zoe and Zoo that it is to give, as text


def rows(design: Design, with_sections: bool = True) -> list[Row]:
    """List the dimensions, then the feeds' widths. Without sections, leave out what `profile_cells` shows."""
    coupler, cohn = design.circuit.coupler, design.cohn.parsed if design.cohn else {}
    gap_name, kept = design.circuit.topology.gap_name, design.circuit.routing.kept
    dimension_rows = []
    for dimension, mm in design.dimensions.parsed.items():
        if with_sections or dimension.quantity not in (*OF_A_SECTION, *OF_A_CURVE):
            description = meaning(dimension, coupler, gap_name) + (" (kept)" if dimension in kept else "")
            dimension_rows.append(Row(key(dimension), description, mm, cohn.get(dimension), _modes(design, dimension)))
    dimension_rows.append(Row("feed", f"width of a {design.feed.impedance:g} ohm feed", design.feed.width, None))
    return dimension_rows + [
        Row(f"feed{number}", f"width of line {number}'s {feed.impedance:g} ohm feed", feed.width, None)
        for number, feed in enumerate(coupler.feeds, 1)
        if abs(feed.width - design.feed.width) > 1e-6
    ]


def _modes(design: Design, dimension: Dimension) -> tuple[str, str]:
    """Give a gap's targets for Zoe and Zoo in ohms, and blanks for any other dimension."""
    if dimension.quantity not in (Quantity.GAP, Quantity.KNOT_GAP) or not design.targets:
        return "", ""
    if dimension.quantity is Quantity.KNOT_GAP:
        zoe, zoo = knot_rows.knot_modes(design, dimension)
        return f"{zoe:.3f}", f"{zoo:.3f}"
    target = design.targets[dimension.line]
    section = len(target.zoe) // 2 + dimension.place
    return f"{target.zoe[section]:.3f}", f"{target.zoo[section]:.3f}"


def dimension_table(design: Design, with_sections: bool = True) -> Table:
    """Lay the rows out for a reader, with each coupling's Zoe and Zoo beside its gap."""
    return _with_modes(design, rows(design, with_sections))


def dimension_tables(design: Design) -> list[Table]:
    """Lay out every dimension: a taper's knots in a table of their own, and then the rest."""
    coupler = design.circuit.coupler
    if not isinstance(coupler, Taper):
        return [dimension_table(design)]
    knots = knot_rows.knot_cells(design, coupler, f"Knots ({design.spec.units})", modes=True, decimals=4)
    gap = "gap to" if design.circuit.topology.coplanar else "offset from"
    names = f"A key ends in its knot's number, as TW1_2 does. TW2 is the main line's width, and TS1 its {gap} line 1."
    if design.targets:
        names += " Zoe and Zoo are the ideal taper's."
    notes = [knot_rows.curve_note(design, coupler), names, *kept_note(design)]
    return [Table(knots, notes), dimension_table(design, with_sections=False)]


def kept_note(design: Design) -> list[str]:
    """Name the kept dimensions, under a table that has no row for each."""
    return [f"Kept: {', '.join(design.spec.keep)}."] if design.spec.keep else []


def main_table(design: Design, compact: bool) -> Table:
    """Lay out only the coupled lines and their feeds, with Zoe and Zoo.

    Several sections have a row each. So has one if `compact`, and otherwise each of its dimensions has a row.
    """
    spec, coupler = design.spec, design.circuit.coupler
    if isinstance(coupler, Taper):
        return _main_knots(design, coupler, compact)
    minor = {key(name) for name in design.dimensions.parsed if name.quantity not in (*OF_A_SECTION, *_SPANS)}
    by_dimension = len(design.sections) == 1 and not compact
    main = [row._replace(cohn=None) for row in rows(design, by_dimension) if row.key not in minor]
    if by_dimension:
        folded = f"The coupled section is folded, and {wording.with_unit(spec, coupler.sections[0].length)} long."
        return replace(_with_modes(design, main), notes=[folded] if coupler.folded else [])
    sections = section_cells(design, coupler.sections, f"Dimensions ({spec.units})", modes=True)
    lengths = ", ".join(f"{row.key} {wording.length(spec, row.value, 4)}" for row in main)
    return Table(
        sections, [f"{'Over all sections' if len(design.sections) > 1 else 'Also'}: {lengths}.", *kept_note(design)]
    )


def _main_knots(design: Design, taper: Taper, compact: bool) -> Table:
    """Lay out a taper's knots, or only a few of them if `compact`, and then its length and its ends."""
    spec = design.spec
    head, *knots = knot_rows.knot_cells(design, taper, f"Knots ({spec.units})", modes=True, decimals=4)
    if compact:
        last = len(knots) - 1
        knots = [knots[place] for place in sorted({round(last * i / (_FEW_KNOTS - 1)) for i in range(_FEW_KNOTS)})]
    overall = (*_SPANS, Quantity.END_RUN, *OF_A_MEANDER)
    minor = {key(name) for name in design.dimensions.parsed if name.quantity not in overall}
    sizes = ", ".join(f"{row.key} {wording.length(spec, row.value, 4)}" for row in rows(design) if row.key not in minor)
    shown = f", of which {len(knots)} are shown" if len(knots) < len(taper.knots) else ""
    ends = ((name.capitalize(), knot_rows.end_sizes(design, end, 4)) for end, name in enumerate(knot_rows.END_NAMES))
    notes = [f"A smooth curve through {len(taper.knots)} knots{shown}. Also: {sizes}."]
    return Table(
        [head, *knots], [*notes, *(f"{name}: {listed}." for name, listed in ends if listed), *kept_note(design)]
    )


def _with_modes(design: Design, table_rows: Sequence[Row]) -> Table:
    lines = cells(design, table_rows, f"Dimensions ({design.spec.units})")
    if any(row.modes[0] for row in table_rows):
        modes = [_MODES, *(row.modes for row in table_rows)]
        lines = [[*line[:-1], *pair, line[-1]] for line, pair in zip(lines, modes, strict=True)]
    return Table(lines, worded=True)


def cells(design: Design, table_rows: Sequence[Row], heading: str, decimals: int = 4) -> list[list[str]]:
    """Format rows under their headings, with Cohn's column if any of them has a value for it."""
    lines = [[heading, design.model, "cohn", ""]]
    columns = 3 if any(row.cohn is not None for row in table_rows) else 2
    for name, description, *lengths, _ in table_rows:
        values = ["" if mm is None else wording.length(design.spec, mm, decimals) for mm in lengths]
        lines.append([name, *values, description])
    return [[*row[:columns], row[-1]] for row in lines]


def profile_cells(design: Design) -> list[list[str]]:
    """Format each different section, or each knot of a taper, for a drawing."""
    coupler = design.circuit.coupler
    if isinstance(coupler, Taper):
        return knot_rows.knot_cells(design, coupler, "knot", modes=False, decimals=3)
    return section_cells(design, coupler.sections, "section", modes=False, decimals=3)


def section_cells(
    design: Design, sections: Sequence[Section], heading: str, modes: bool, decimals: int = 4
) -> list[list[str]]:
    """Format the length, widths and gaps of each section, from the centre outward, under their headings.

    With `modes`, each coupling's Zoe and Zoo follow.
    """
    targets = design.targets if modes else ()
    gaps = [key(Dimension(Quantity.GAP, line)) for line in range(len(targets))]
    names = _MODES if len(gaps) == 1 else [f"{name} {gap}" for gap in gaps for name in ("Zoe", "Zoo")]
    lines = [[heading, "length", *map(key, values_across(sections[0], 0)), *names]]
    for place, section in enumerate(sections):
        label = "coupled" if len(sections) == 1 else f"{place + 1}, {'both sides' if place else 'centre'}"
        lengths = section.length, *values_across(section, place).values()
        ohms = [z for line in range(len(targets)) for z in _modes(design, Dimension(Quantity.GAP, line, place))]
        lines.append([label, *(wording.length(design.spec, mm, decimals) for mm in lengths), *ohms])
    return lines


def render(design: Design) -> bytes:
    """Return the table as CSV. A taper's has a last column, for how far each knot lies along the line."""
    table_rows, coupler = rows(design), design.circuit.coupler
    (_, *models, _), *body = cells(design, table_rows, "")
    head = ["dimension", *(f"{model} ({design.spec.units})" for model in models), "meaning", *_MODES]
    text = io.StringIO()
    body = [[*line, *row.modes] for line, row in zip(body, table_rows, strict=True)]
    if isinstance(coupler, Taper):
        along = {
            key(dimension): wording.length(design.spec, distance, 4)
            for place, distance in enumerate(coupler.knot_distances.tolist())
            for dimension in coupler.values_at(place)
        }
        head, body = [*head, f"along ({design.spec.units})"], [[*line, along.get(line[0], "")] for line in body]
    csv.writer(text, lineterminator="\n").writerows([head, *body])
    return text.getvalue().encode()
