"""The power rating, for the terminal, the report and the JSON result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from synth.core.units import format_watts
from synth.formats.tables.table import Table

if TYPE_CHECKING:
    from synth.analysis.power.rating import Power

_FAR = 30.0  # times the rating: a part that allows more is left out of the table


def _conditions(power: Power) -> str:
    return f"at {power.temperature:g} °C, {'with a full reflection' if power.reflection else 'into matched loads'}"


def rating_sentence(power: Power) -> str:
    """State the rating, and the part that sets it."""
    if not power.limits:
        return "There is no power rating, since the spec gives the copper no thickness and the board no loss."
    limit = power.limits[0]
    rated = format_watts(power.rated_w)
    return f"The board is rated for {rated} {_conditions(power)}. The limit is {limit.cause} in {limit.part}."


def rating_table(power: Power) -> Table:
    """Tabulate the parts that come near to setting the rating, the lowest first."""
    highest_shown = _FAR * max(power.rated_w or 0.0, power.required_w or 0.0)
    rows = [[f"Power {_conditions(power)}", "at the input", "limited by"]]
    rows += [
        [limit.part, format_watts(power.watts(limit)), limit.cause]
        for limit in power.limits
        if power.watts(limit) <= highest_shown
    ]
    input_w = power.required_w or power.rated_w or 0.0
    heat = (
        f"At {format_watts(input_w, exact=bool(power.required_w))} it dissipates "
        f"{format_watts(input_w * power.dissipated_share)}. In still air, "
        f"with no heat sink, that would warm it by roughly {input_w * power.still_air_rise:.0f} K."
    )
    summary = f"{rating_sentence(power)} {heat}" if power.limits else rating_sentence(power)
    return Table(rows, [summary, *power.assumptions], worded=True)


def as_json(power: Power) -> dict[str, Any]:
    """Return the result's `power`, with every part, the lowest first."""
    return {
        "average_w": power.rated_w,
        "peak_w": power.peak_w,
        "assumptions": power.assumptions,
        "rated_w": power.rated_w,
        "required_w": power.required_w,
        "limited_by": power.limits[0].part if power.limits else None,
        "celsius": power.temperature,
        "full_reflection": power.reflection,
        "dissipated_share": power.dissipated_share,
        "parts": [
            {"kind": limit.kind, "part": limit.part, "port": limit.port, "by": limit.cause, "watts": power.watts(limit)}
            for limit in power.limits
        ],
    }
