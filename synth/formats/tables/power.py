"""The power rating, for the terminal, the report and the JSON result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from synth.core.units import watts
from synth.formats.tables.table import Table

if TYPE_CHECKING:
    from synth.analysis.power.rating import Power

_FAR = 30.0  # times the rating: a part that allows more is left out of the table


def _case(found: Power) -> str:
    return f"at {found.temperature:g} °C, {'with a full reflection' if found.reflection else 'into matched loads'}"


def sentence(found: Power) -> str:
    """The rating, and the part that sets it."""
    if not found.limits:
        return "There is no power rating, since the spec gives the copper no thickness and the board no loss."
    first = found.limits[0]
    return f"The board is rated for {watts(found.rated_w)} {_case(found)}. The limit is {first.by} in {first.part}."


def table(found: Power) -> Table:
    """A row for each part that comes near to setting the rating, the lowest first."""
    most = _FAR * max(found.rated_w or 0.0, found.required_w or 0.0)
    rows = [[f"Power {_case(found)}", "at the input", "limited by"]]
    rows += [[each.part, watts(found.watts(each)), each.by] for each in found.limits if found.watts(each) <= most]
    power = found.required_w or found.rated_w or 0.0
    heat = (
        f"At {watts(power, exact=bool(found.required_w))} it dissipates {watts(power * found.heat)}. In still air, "
        f"with no heat sink, that would warm it by roughly {power * found.still_air:.0f} K."
    )
    notes = [f"{sentence(found)} {heat * bool(found.limits)}".strip(), *found.assumptions]
    return Table(rows, notes, worded=True)


def as_json(found: Power) -> dict[str, Any]:
    """Every part, the lowest first."""
    return {
        "average_w": found.rated_w,
        "peak_w": found.peak_w,
        "assumptions": found.assumptions,
        "rated_w": found.rated_w,
        "required_w": found.required_w,
        "limited_by": found.limits[0].part if found.limits else None,
        "celsius": found.temperature,
        "full_reflection": found.reflection,
        "dissipated_share": found.heat,
        "parts": [
            {"kind": each.kind, "part": each.part, "port": each.port, "by": each.by, "watts": found.watts(each)}
            for each in found.limits
        ],
    }
