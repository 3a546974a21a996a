"""The parts list and the placements, under the column names that assemblers' upload pages look for."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from synth.catalog.connector import Connector, describe
from synth.formats.text import ascii_line
from synth.geometry.board.board import Board

_THREADS = (1.2, 1.4, 1.6, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0)
_LENGTHS = (4, 5, 6, 8, 10, 12, 16, 20, 25, 30, 35, 40, 50)
_FLANGE = 2.5  # mm: a thickness that few flanges exceed
_COLUMNS = ("Comment", "Designator", "Footprint", "Quantity", "Manufacturer", "Part", "Fit", "Source", "Unconfirmed")


class _Article(NamedTuple):
    comment: str
    footprint: str
    maker: str = ""
    part: str = ""
    optional: bool = False
    source: str = ""
    unconfirmed: str = ""


def parts_list(board: Board) -> bytes | None:
    """A row for each article. None for a board with no parts."""
    references: defaultdict[_Article, list[str]] = defaultdict(list)
    for article, reference in _articles(board):
        references[article].append(reference)
    rows = []
    for one, names in sorted(references.items(), key=lambda row: row[0].optional):
        named, fit = ",".join(filter(None, names)), "optional" if one.optional else "yes"
        rows.append([one.comment, named, one.footprint, str(len(names)), one.maker, one.part, fit, *one[-2:]])
    return _table(_COLUMNS, ([_inert(cell) for cell in row] for row in rows)) if rows else None


def placements(board: Board) -> bytes | None:
    """In the Gerber files' coordinates, with angles anticlockwise. The coupon's optional connectors are left out."""
    places = [(at.reference, at.x, at.y, at.angle) for at in board.launches if at.connector and at.port]
    places += [(chip.reference, *chip.centre, chip.angle) for chip in board.terminations]
    rows = [[name, f"{x:z.4f}", f"{y:z.4f}", "Top", f"{angle:g}"] for name, x, y, angle in places]
    return _table(("Designator", "Mid X", "Mid Y", "Layer", "Rotation"), rows) if rows else None


def screw_for(part: Connector, thickness: float) -> str:
    """The largest metric screw that passes a flange's hole, long enough for the flange, the board and a nut."""
    thread = max((size for size in _THREADS if size < part.screw_hole), default=_THREADS[0])
    least = _FLANGE + thickness + 1.2 * thread
    return f"M{thread:g} × {next((length for length in _LENGTHS if length >= least), round(least + 0.5))}"


def _articles(board: Board) -> Iterator[tuple[_Article, str]]:
    """Each piece, with its reference if it has one."""
    thickness = board.buildup.thickness
    for at in board.launches:
        if part := at.connector:
            doubt = "" if part.confirmed else "Its dimensions are not from the maker's drawing. Check them against it."
            sold = part.maker, part.number, not at.port, part.source or "none", doubt
            yield _Article(f"{part.name}: {describe(part)}", f"{part.kind} {part.mount}", *sold), at.reference
            screw = screw_for(part, thickness)
            doubt = f"Its length assumes a flange of {_FLANGE:g} mm or less. A threaded one takes its own screws."
            for _ in at.screws:
                yield _Article(f"Pan-head screw, {screw}", "", optional=not at.port, unconfirmed=doubt), ""
                yield _Article(f"Nut, {screw.split()[0]}", "", optional=not at.port), ""
        for chip in (one for one in board.terminations if one.port == at.port):
            known = at.chip and at.chip.confirmed
            doubt = "" if known else "Its parasitics are not a maker's own figures."
            source = chip.chip.source or "none"
            comment = f"{chip.resistance:.4g} ohm 1% thin-film resistor"
            comment += f", {chip.chip.power:g} W or more" * bool(chip.chip.series)
            maker, _, series = chip.chip.series.partition(" ")
            yield _Article(comment, chip.size, maker, series, source=source, unconfirmed=doubt), chip.reference


def _inert(text: str) -> str:
    """In ASCII, and never a spreadsheet's formula: a part's name may be the user's."""
    line = ascii_line(text)
    return f"'{line}" if line.startswith(("=", "+", "-", "@")) else line


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    stream = io.StringIO()
    csv.writer(stream).writerows([head, *rows])
    return stream.getvalue().encode("ascii")
