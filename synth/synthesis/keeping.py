"""Holds a design to the dimensions that its spec keeps, and refuses those that cannot be."""

import math
from collections.abc import Sequence

from synth.catalog.fabs import Rules
from synth.core.diagnostics import Keys
from synth.core.errors import Refusal
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import OF_A_PATCH, OF_A_VIA, OF_AN_END, Dimension, Quantity, Values
from synth.geometry.kept import OF_FOLDING, Form, kept_faults

_OF_COPPER = (Quantity.WIDTH, Quantity.KNOT_WIDTH, Quantity.NECK, Quantity.FEED, Quantity.PATCH_WIDTH)
_RULES = {
    **dict.fromkeys((*_OF_COPPER, Quantity.FINGER_TIP, Quantity.STEP_WIDTH), "min_width"),
    **dict.fromkeys((Quantity.GAP, Quantity.KNOT_GAP), "min_gap"),
    Quantity.VIA_DRILL: "min_drill",
}
_WIDEST = 20.0  # ground spacings: such a line would be under 5 ohm, and such a gap would couple nothing
_ROUNDING = 2e-6  # mm


def kept_refusal(code: str, kept: Values, hints: Sequence[Keys] = (), **values: object) -> Refusal:
    """Refuse the kept dimensions that are at fault. One alone is named by its own key."""
    table = Dimensions.of(kept)
    return Refusal(code, ".".join(["keep", *table]) if len(table) == 1 else "keep", hints, kept=table, **values)


def check_form(kept: Values, form: Form) -> None:
    """Refuse a kept dimension that the coupler turns out not to have."""
    for dimension, cause in kept_faults(kept, form):
        raise kept_refusal("kept-not-drawn", {dimension: kept[dimension]}, cause=cause)


def check_rules(kept: Values, rules: Rules, spacing: float, coplanar: bool) -> None:
    """Refuse a kept width, gap or drill that the fab cannot make, or that is out of all proportion."""
    for dimension, mm in kept.items():
        if not (rule := _RULES.get(dimension.quantity)):
            continue
        least = rules.drill_limit if rule == "min_drill" else getattr(rules, rule)
        if mm < least - _ROUNDING and (coplanar or rule != "min_gap"):
            hints = [{f"rules.{rule}": f"{math.floor(1e3 * mm + 1e-6) / 1e3:g} mm"}] if mm >= least / 2 else []
            raise kept_refusal("kept-breaks-rule", {dimension: mm}, hints, length=mm, rule=rule, least=least)
        if mm > _WIDEST * spacing:
            raise kept_refusal("kept-too-wide", {dimension: mm}, length=mm, times=mm / spacing)


def drawn_at_once(kept: Values, tunes_bends: bool) -> dict[Dimension, float]:
    """Return the kept dimensions that the straight coupler has. Later stages add the rest."""
    later = (*OF_FOLDING, *OF_AN_END, *((*OF_A_VIA, *OF_A_PATCH) if tunes_bends else ()))
    return {dimension: mm for dimension, mm in kept.items() if dimension.quantity not in later}


def with_kept(drawn: Values, kept: Values) -> dict[Dimension, float]:
    """Return a table with the kept values to their last digit. Refuse one that has had to be drawn otherwise."""
    for dimension, mm in kept.items():
        if abs(drawn.get(dimension, mm) - mm) > _ROUNDING:
            raise kept_refusal(
                "kept-moved", {dimension: mm}, length=mm, nearest=math.ceil(1e3 * drawn[dimension]) / 1e3
            )
    of_feeds = (Quantity.FEED,)  # which the table leaves out unless they are kept
    return {**drawn, **{name: mm for name, mm in kept.items() if name in drawn or name.quantity in of_feeds}}
