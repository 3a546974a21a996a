"""The parts list and the placements, under the column names that assemblers' upload pages look for."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from synth.catalog.connector import Connector, describe
from synth.formats.text import ascii_line
from synth.geometry.board.board import Board, Termination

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
    """Return a CSV with a row for each article, or None for a board with no parts."""
    references: defaultdict[_Article, list[str]] = defaultdict(list)
    for article, reference in _articles(board):
        references[article].append(reference)
    rows = []
    for article, names in sorted(references.items(), key=lambda row: row[0].optional):
        designators = ",".join(filter(None, names))
        fit = "optional" if article.optional else "yes"
        comment, footprint, maker, part, _, source, unconfirmed = article
        rows.append([comment, designators, footprint, str(len(names)), maker, part, fit, source, unconfirmed])
    return _csv(_COLUMNS, ([_inert(cell) for cell in row] for row in rows)) if rows else None


def placements(board: Board) -> bytes | None:
    """Return a CSV in the Gerber files' coordinates, with angles anticlockwise, and without the coupon's parts."""
    fitted = [launch for launch in board.launches if launch.connector and launch.port]
    places = [(launch.reference, *launch.mouth, launch.angle) for launch in fitted]
    places += [(resistor.reference, *resistor.centre, resistor.angle) for resistor in board.terminations]
    rows = [[name, f"{x:z.4f}", f"{y:z.4f}", "Top", f"{angle:g}"] for name, x, y, angle in places]
    return _csv(("Designator", "Mid X", "Mid Y", "Layer", "Rotation"), rows) if rows else None


def screw_for(connector: Connector, thickness: float) -> str:
    """Name the largest metric screw that passes a flange's hole, long enough for the flange, the board and a nut."""
    thread = max((size for size in _THREADS if size < connector.screw_hole), default=_THREADS[0])
    shortest = _FLANGE + thickness + 1.2 * thread
    return f"M{thread:g} × {next((length for length in _LENGTHS if length >= shortest), round(shortest + 0.5))}"


def _articles(board: Board) -> Iterator[tuple[_Article, str]]:
    """Yield each piece, with its reference if it has one."""
    thickness = board.buildup.thickness
    for launch in board.launches:
        if connector := launch.connector:
            yield _connector_article(connector, optional=not launch.port), launch.reference
            screw = screw_for(connector, thickness)
            caveat = f"Its length assumes a flange of {_FLANGE:g} mm or less. A threaded one takes its own screws."
            for _ in () if connector.tab else launch.screws:  # a clamp comes with its own
                yield _Article(f"Pan-head screw, {screw}", "", optional=not launch.port, unconfirmed=caveat), ""
                yield _Article(f"Nut, {screw.split()[0]}", "", optional=not launch.port), ""
        for resistor in (resistor for resistor in board.terminations if resistor.port == launch.port):
            yield _resistor_article(resistor, is_modelled=launch.chip is not None), resistor.reference


def _resistor_article(resistor: Termination, is_modelled: bool) -> _Article:
    """Name the very part, since an assembler who matches by value alone may fit thick film."""
    chip = resistor.chip
    maker, _, series = chip.series.partition(" ")
    number = chip.part_number(resistor.resistance)
    comment = f"{resistor.resistance:.4g} ohm 1% thin-film resistor, {chip.power:g} W or more; no thick film"
    caveats = []
    if number:
        caveats.append("Its number is formed from the series' ordering code. Check that it is stocked.")
    if not (is_modelled and chip.confirmed):
        caveats.append("Its parasitics are not a maker's own figures.")
    source = chip.source or "none"
    return _Article(comment, resistor.size, maker, number or series, source=source, unconfirmed=" ".join(caveats))


def _connector_article(part: Connector, optional: bool) -> _Article:
    caveat = "" if part.confirmed else "Its dimensions are not from the maker's drawing. Check them against it."
    comment, footprint = f"{part.name}: {describe(part)}", f"{part.kind} {part.mount}"
    return _Article(comment, footprint, part.maker, part.number, optional, part.source or "none", caveat)


def _inert(text: str) -> str:
    """Return ASCII that is never a spreadsheet's formula, since a part's name may be the user's."""
    line = ascii_line(text)
    return f"'{line}" if line.startswith(("=", "+", "-", "@")) else line


def _csv(head: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    stream = io.StringIO()
    csv.writer(stream).writerows([head, *rows])
    return stream.getvalue().encode("ascii")
