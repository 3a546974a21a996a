"""What can be wrong with a table of dimensions that a user gives."""

from collections.abc import Iterator

from synth.geometry.coupler import CrossSection, extents_of, shape_of, values_across
from synth.geometry.dimension_table import allowed, key
from synth.geometry.dimensions import (
    END_RUN,
    MAIN,
    MAX_LEGS,
    MAX_TEETH,
    OF_A_BEND,
    OF_A_COMB,
    OF_A_CURVE,
    OF_A_FINGER,
    OF_A_FOLD,
    OF_A_MEANDER,
    OF_A_PATCH,
    OF_A_VIA,
    OF_AN_END,
    SPAN,
    Dimension,
    Quantity,
    Values,
)
from synth.geometry.taper import interpolated, knot_count, knot_dimensions, knots_of, meander_of, stations

Fault = tuple[Dimension, str]

OF_A_TURN = (Quantity.MITRE, Quantity.FLARE, Quantity.EXTRA_RUN)  # a straight main line has none of these
_NOT_OF_A_STEP = (Quantity.MITRE, Quantity.FLARE, *OF_A_PATCH, *OF_A_FINGER, *OF_A_COMB)
_PITCHES = {Quantity.COMB_LENGTH: Quantity.COMB_PITCH, Quantity.FOLD_WIDTH: Quantity.FOLD_PITCH}
OF_A_TAPER = (*OF_A_CURVE, Quantity.END_RUN, Quantity.SPAN, Quantity.FEED, *OF_A_BEND, *OF_A_MEANDER)


def faults(values: Values, gap_may_be_zero: bool, crossed: bool = False) -> list[tuple[str, str]]:
    """List each key that is missing, out of place or out of range, with the cause."""
    problems = [(dimension, "is missing") for dimension in dict.fromkeys(_needed(values)) if dimension not in values]
    for dimension, value in values.items():
        if cause := sign_fault(dimension, value, gap_may_be_zero) or _out_of_place(dimension, values, crossed):
            problems.append((dimension, cause))
    if not problems:
        problems += pitch_faults(values, tapered=knot_count(values) > 0)
    if not problems:
        problems += _of_taper(values, gap_may_be_zero) if knot_count(values) else _of_sections(values)
    return [(key(dimension), cause) for dimension, cause in problems]


def _needed(values: Values) -> Iterator[Dimension]:
    """Yield the dimensions that must be there, given those that are."""
    (lines, sections), knots = shape_of(values), knot_count(values)
    yield SPAN
    if knots:
        yield END_RUN
        yield from (dimension for knot in range(max(knots, 2)) for dimension in knot_dimensions(lines, knot))
    else:
        blank = CrossSection((0.0,) * lines, (0.0,) * (lines - 1))
        yield from (Dimension(Quantity.LENGTH, 0, place) for place in range(sections - 1))
        yield from (dimension for place in range(sections) for dimension in values_across(blank, place))
    for group in (OF_A_VIA, OF_A_PATCH, OF_A_FINGER, OF_A_COMB):
        yield from (
            dimension._replace(quantity=q) for dimension in values if dimension.quantity in group for q in group
        )
    folded = (dimension.place for dimension in values if dimension.quantity in (*OF_A_FOLD, Quantity.FOLD_NARROWING))
    yield from (Dimension(q, 0, place) for place in folded for q in (OF_A_MEANDER if knots else OF_A_FOLD))


def sign_fault(dimension: Dimension, value: float, gap_may_be_zero: bool) -> str | None:
    """Say why a dimension cannot have a value of this sign, if it cannot."""
    is_etched_gap = dimension.quantity in (Quantity.GAP, Quantity.KNOT_GAP) and not gap_may_be_zero
    sign = "positive" if is_etched_gap else allowed(dimension.quantity)
    if sign == "positive" and value <= 0:
        return "must be above zero"
    return "must not be negative" if sign == "not negative" and value < 0 else None


def _out_of_place(dimension: Dimension, values: Values, crossed: bool) -> str | None:
    (quantity, line, place, _), (lines, sections), knots = dimension, shape_of(values), knot_count(values)
    if quantity in OF_AN_END:
        return f"belongs to port {line + 1}, but there are four ports" if line >= 2 * lines else None
    if line == MAIN and quantity in OF_A_TURN and not crossed:
        return "is of a bend in the main line, which only `crossover: true` has"
    if line >= lines:
        third = "TS2 and TW3 at each knot" if knots else "S2 and W3"
        return f"belongs to line 3, but there are two lines: add {third}, or remove it"
    if knots:
        places = knots if quantity in OF_A_CURVE else 2 if quantity in OF_A_BEND else 1
        is_of_taper = quantity in OF_A_TAPER and place < places
        return None if is_of_taper else "belongs to a stepped coupler, but the keys TW and TS make this one a taper"
    if dimension == END_RUN or (place and quantity in _NOT_OF_A_STEP):
        return "belongs to a taper, which has the keys TW and TS"
    if place >= (sections - 1 if quantity is Quantity.LENGTH else sections):
        return "has no section to belong to; the outermost section's length follows from P"
    return None


def pitch_faults(values: Values, tapered: bool) -> Iterator[Fault]:
    """Yield each comb's length and each fold's width that does not suit its pitch."""
    for length, mm in values.items():
        pitch = length._replace(quantity=_PITCHES.get(length.quantity, length.quantity))
        if pitch == length or pitch not in values:
            continue
        most = MAX_TEETH if length.quantity is Quantity.COMB_LENGTH else MAX_LEGS - 1
        is_odd = length.quantity is Quantity.FOLD_WIDTH and not tapered
        if not _is_multiple(mm, values[pitch], most) or (is_odd and round(mm / values[pitch]) % 2 == 0):
            kind = "an odd" if is_odd else "a whole"
            yield length, f"must be {kind} number of times {key(pitch)}, and at most {most} times"


def _is_multiple(length: float, pitch: float, most: int) -> bool:
    """Tell whether a length is from one to `most` whole pitches."""
    return 0.99 < length / pitch < most + 0.01 and abs(length / pitch - round(length / pitch)) < 0.01


def _of_sections(values: Values) -> Iterator[Fault]:
    if extents_of(values)[-1] <= 0:
        yield SPAN, "is shorter than the inner sections together"


def _of_taper(values: Values, gap_may_be_zero: bool) -> Iterator[Fault]:
    knots, meander = knots_of(values), meander_of(values)
    curve = interpolated(knots, stations(len(knots)))
    for index, dimension in enumerate(knot_dimensions(len(knots[0].widths), 0)):
        sizes = [(section.widths + section.gaps)[index] for section in curve]
        if min(sizes) <= 0 and not (gap_may_be_zero and dimension.quantity is Quantity.KNOT_GAP):
            nearest = round(sizes.index(0.0) / (len(sizes) - 1) * (len(knots) - 1))
            yield dimension._replace(place=nearest), "differs so much from its neighbours that the curve falls to zero"
    if meander and min(map(abs, meander.climbs)) < meander.pitch - 1e-9:
        short = Quantity.FOLD_DEPTH if meander.depth < meander.pitch else Quantity.FOLD_RISE
        yield Dimension(short), "must be at least FP, which the arcs take"
    elif values[SPAN] <= 2 * values[END_RUN] + (meander.legs * meander.pitch if meander else 0.0):
        yield SPAN, f"must be more than twice TE{', with FW and FP added' if meander else ''}"
