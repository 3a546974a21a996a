"""What to change in the next spin, for the terminal, the report and the JSON result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from synth.core.units import MM_PER_MIL
from synth.formats.tables import knot_rows, wording
from synth.formats.tables.table import Table
from synth.geometry.dimension_table import Dimensions, key
from synth.geometry.dimensions import OF_A_CURVE, Dimension, Values
from synth.synthesis.design import Design

if TYPE_CHECKING:
    from synth.analysis.trim import TrimRow

_SMALLEST_CHANGE = 0.0005  # mm: a smaller change is not printed
_FAULTS = {
    "coupling": "coupling to port {ports} is {size:g} dB too weak",
    "centre": "response lies {percent:g} % too low in frequency",
    "impedance": "line of ports {ports} is {size:g} Ω too high",
    "leak": "port {ports} leaks {size:g} of the coupled wave",
}


def _change_text(design: Design, change: float) -> str:
    return f"{change / MM_PER_MIL:+z.2f}" if design.spec.units == "mil" else f"{1e3 * change:+z.1f}"


def _unit(design: Design) -> str:
    return "mil" if design.spec.units == "mil" else "µm"


def _named(changes: Values) -> dict[str, Dimension]:
    """Name the dimensions that change. A taper's width or gap changes alike at every knot, and is named once."""
    return {f"each {knot_rows.curve_name(d)}" if d.quantity in OF_A_CURVE else key(d): d for d in changes}


def trims(design: Design, rows: Sequence[TrimRow]) -> Table:
    """Tabulate the changes that cure each fault."""
    cells = [["If the measured board's", f"add ({_unit(design)})", "and, to leave the rest as it is"]]
    for row in rows:
        fault = _FAULTS[row.fault].format(
            ports=" and ".join(map(str, row.ports)), size=row.size, percent=100 * row.size
        )
        (name, first), *alike = _named(row.main_changes).items()
        chief_key = f"{name}, …" if alike else name
        chief = f"{chief_key} {_change_text(design, row.main_changes[first])}"
        others = [
            f"{other} {_change_text(design, row.side_changes[dimension])}".replace(" ", "\xa0")
            for other, dimension in _named(row.side_changes).items()
            if abs(row.side_changes[dimension]) >= _SMALLEST_CHANGE
        ]
        cells.append([fault, chief, ", ".join([f"{other}\xa0likewise" for other, _ in alike] + others)])
    faults = {row.fault for row in rows}
    notes = [
        "Scale a row to the fault that you measure, with its sign, and add up the rows. They are slopes, so trust "
        "them to about three times these sizes, or until a via moves by a fifth of the ground spacing. They help only "
        "for a fault that the fab will repeat: measure several boards. Then put the new `dimensions` in "
        "the spec, to have the fab's rules checked and the files drawn."
    ]
    if "leak" in faults and design.circuit.coupler.is_taper:
        notes.append(
            "A taper's leak grows in proportion to frequency, and is given at the top of the band. It is the part of "
            "the isolated wave that leads the mean phase of the two lines' through waves by 90°, over the size of the "
            "coupled wave; 0.003 alone is 50 dB of directivity. Measure all three through equal cables."
        )
    elif "leak" in faults:
        notes.append(
            "The leak is the real part of the isolated wave over the coupled wave, which is in quadrature with the "
            "through wave; 0.003 alone is 50 dB of directivity. Measure both through equal cables. The imaginary part "
            "comes from loss, the connectors or a lopsided board, and these changes do not remove it."
        )
    if "coupling" not in faults:
        notes.append("No small change of the copper sets this coupling. It follows the dielectric between the lines.")
    return Table(cells, notes, worded=True)


def next_spin(design: Design, changes: Values) -> Table:
    """Tabulate the dimensions that make up for a measured board's etch, εr and thickness."""
    spec, values = design.spec, design.dimensions.parsed
    rows = [[f"Next spin ({spec.units})", "now", "next", f"change ({_unit(design)})"]]
    for name, dimension in _named(changes).items():
        if abs(change := changes[dimension]) >= _SMALLEST_CHANGE:
            lengths = [wording.length(spec, mm, 4) for mm in (values[dimension], values[dimension] + change)]
            rows.append(
                [name, *(["", ""] if dimension.quantity in OF_A_CURVE else lengths), _change_text(design, change)]
            )
    note = (
        "With these, a board of the fitted errors responds as this design was meant to. They help only if the "
        "fab repeats those errors."
    )
    return Table(rows, [note if len(rows) > 1 else "The fit calls for no change."])


def changes_by_key(changes: Values | None) -> dict[str, float] | None:
    """Return the changes in mm, by the dimension table's keys."""
    return None if changes is None else dict(Dimensions.of(changes))


def as_json(rows: Sequence[TrimRow]) -> list[dict[str, Any]]:
    """Return the result's `trim`, with the chief change first in each row."""
    return [
        {
            "fault": row.fault,
            "ports": row.ports,
            "size": row.size,
            "changes": changes_by_key({**row.main_changes, **row.side_changes}),
        }
        for row in rows
    ]
