"""Which of the dimensions that a spec keeps a coupler can have, and what they stand for."""

from collections.abc import Iterator
from typing import NamedTuple

from synth.geometry.dimension_faults import OF_A_TAPER, OF_A_TURN, Fault, pitch_faults, sign_fault
from synth.geometry.dimension_table import key
from synth.geometry.dimensions import (
    END_RUN,
    MAIN,
    OF_A_BEND,
    OF_A_COMB,
    OF_A_CURVE,
    OF_A_FINGER,
    OF_A_FOLD,
    OF_A_PATCH,
    OF_A_VIA,
    OF_AN_END,
    PORT_SPAN,
    Dimension,
    Quantity,
    Values,
)

OF_FOLDING = (*OF_A_FOLD, Quantity.FOLD_NARROWING)
ALONG = (Quantity.SPAN, Quantity.LENGTH)


class Form(NamedTuple):
    """What decides which dimensions a coupler has. A count is None while it is still to be chosen."""

    lines: int
    coplanar: bool
    crossed: bool
    mitred: bool
    tapered: bool
    places: int | None  # its knots, or its sections from the centre outward
    tunes_bends: bool


def only_of_taper(dimension: Dimension) -> bool:
    """Tell whether no stepped coupler has a dimension."""
    quantity, _, place, _ = dimension
    of_far_bend = bool(place) and quantity in (Quantity.MITRE, Quantity.FLARE, *OF_A_PATCH)
    return of_far_bend or dimension == END_RUN or quantity in (*OF_A_CURVE, *OF_A_FINGER, *OF_A_COMB)


def only_of_steps(dimension: Dimension) -> bool:
    """Tell whether no taper has a dimension. A line's plain width stands for its width at every knot."""
    quantity, _, place, _ = dimension
    if quantity in (*OF_AN_END, *OF_A_CURVE):
        return False
    return quantity not in (*OF_A_TAPER, Quantity.WIDTH) or place > (quantity in OF_A_BEND)


def at_knots(kept: Values, knots: int) -> dict[Dimension, float]:
    """Put a line's width at each of so many knots, except where the knot has its own. A stepped coupler has none."""
    widths = {name: mm for name, mm in kept.items() if knots and name.quantity is Quantity.WIDTH}
    spread = {Dimension(Quantity.KNOT_WIDTH, name.line, knot): widths[name] for name in widths for knot in range(knots)}
    return spread | {name: mm for name, mm in kept.items() if name not in widths}


def at_end(kept: Values, end: int, knots: int) -> dict[Dimension, float]:
    """Return what a taper keeps of one of its ends, as the dimensions of the one-section coupler that is drawn so."""
    of_end = {name: mm for name, mm in kept.items() if name == PORT_SPAN}
    for name, mm in kept.items():
        if name.quantity in OF_A_BEND and name.place == end:
            of_end[name._replace(place=0)] = mm
        elif name.quantity is Quantity.KNOT_GAP and name.place == end * (knots - 1):
            of_end[Dimension(Quantity.GAP, name.line)] = mm
    return of_end


def kept_faults(kept: Values, form: Form) -> Iterator[Fault]:
    """Yield each kept dimension that a coupler of this form cannot have, with the cause."""
    for dimension, mm in kept.items():
        cause = sign_fault(dimension, mm, not form.coplanar) or _lacking(dimension, kept, form)
        if not cause and (partners := [key(name) for name in _partners(dimension, form) if name not in kept]):
            cause = f"can be kept only with {' and '.join(partners)}; give {'those' if partners[1:] else 'that'} too"
        if cause:
            yield dimension, cause
    if all(mm > 0 for name, mm in kept.items() if name.quantity in (Quantity.FOLD_PITCH, Quantity.COMB_PITCH)):
        yield from pitch_faults(kept, form.tapered)


def _lacking(dimension: Dimension, kept: Values, form: Form) -> str | None:
    """Say why a coupler has no such dimension, if it has none."""
    quantity, line, place, _ = dimension
    if quantity in OF_AN_END:
        if quantity is Quantity.PORT_SPAN and not (form.coplanar or form.tapered):
            return "is not of a hybrid, whose feeds are made equally long"
        return f"belongs to port {line + 1}, but there are four ports" if line >= 2 * form.lines else None
    if line + (quantity in (Quantity.GAP, Quantity.KNOT_GAP)) >= form.lines:
        return "belongs to line 3, but there are two lines; give a second `coupling`, or remove it"
    if line == MAIN and quantity in OF_A_TURN and not form.crossed:
        return "is of a bend in the main line, which only `crossover: true` has"
    if form.tapered and quantity is Quantity.GAP:
        first = key(Dimension(Quantity.KNOT_GAP, line))
        return f"changes along a taper; keep the gap at one knot, such as {first}, or set `profile: stepped`"
    if form.tapered and only_of_steps(dimension):
        return "belongs to a stepped coupler, and this one is a taper; remove it, or set `profile: stepped`"
    if not form.tapered and only_of_taper(dimension):
        return "belongs to a taper, and this coupler is stepped; remove it, or set `profile: taper`"
    if quantity is Quantity.MITRE and not form.mitred:
        return "is of a mitred bend; remove it, or remove `layout.bend`"
    if quantity is Quantity.MITRE and dimension._replace(quantity=Quantity.FINGER) in kept:
        return "is of a mitre, and a finger takes its place; remove one of them"
    if form.places and quantity in OF_A_CURVE and place >= form.places:
        return f"belongs to knot {place + 1}, and this taper has {form.places}"
    if form.places and not form.tapered:
        if quantity is Quantity.LENGTH and place == form.places - 1:
            return "is the length of the outermost section, which follows from P; keep P in its place"
        if place >= form.places:
            return f"belongs to section {place + 1} from the centre, which needs `sections: {2 * place + 1}` or more"
    return None


def _partners(dimension: Dimension, form: Form) -> Iterator[Dimension]:
    """Yield the dimensions without which a kept one cannot be drawn, since nothing else would choose them."""
    groups = (OF_A_FINGER, OF_A_COMB, *(() if form.tunes_bends else (OF_A_PATCH, OF_A_VIA)))
    for group in (group for group in groups if dimension.quantity in group):
        yield from (dimension._replace(quantity=quantity) for quantity in group)
    if dimension.quantity in OF_A_COMB:  # the run that holds it
        yield END_RUN
    if dimension.via and form.tunes_bends:  # the rest of a row would otherwise slide into it
        yield from (dimension._replace(quantity=Quantity.VIA_X, via=via) for via in range(dimension.via + 1))
