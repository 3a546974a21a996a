"""Changes of band, sections, size and length that may be worth a trial."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

from synth.core.diagnostics import Keys
from synth.core.errors import SpecError
from synth.core.units import FREQUENCY, format_quantity
from synth.geometry.board.sizing import Size
from synth.geometry.dimensions import MAX_LEGS, MAX_SECTIONS
from synth.spec.change import apply_change
from synth.spec.spec import Spec
from synth.synthesis.cautions import FLAT, allowed_ripple, fewest_sections, ripple_of
from synth.synthesis.models import FIELD
from synth.synthesis.straight import is_taper, response_for

_OF_A_LIMIT = (0.8, 0.5)  # of the ripple that is allowed: what a taper is designed for; chosen
_USUAL_RIPPLE = 0.4  # ± dB, of a taper whose spec gives none
_RIPPLES = (0.2, 0.5, 1.0, 1.5)  # ± dB, for which a taper may be made shorter
_WIDEST_TAPER = 40  # the ratio of a band that is offered in place of one that no taper covers; chosen


def flatter(spec: Spec, ripple: float) -> Iterator[Keys]:
    """Try the fewest quarter waves that stay within ± this many dB and are flatter than the spec's own, and a taper."""
    if is_taper(spec):  # its ends and its launches add to the ideal ripple
        flattest = min(ripple, spec.ripple or math.inf)
        yield from ({"ripple": _decibels(share * flattest)} for share in _OF_A_LIMIT)
        return
    if count := fewest_sections(spec, ripple):
        count = count if spec.length else max(count, response_for(spec, FIELD).sections + 2)
        if count == 1:
            yield {"length": None}
        elif count <= MAX_SECTIONS:
            yield from ({**change, "length": None} for change in _ripples(spec, [count]))
    yield from ({**change, "ripple": _decibels(_OF_A_LIMIT[0] * ripple)} for change in tapered(spec))


def tapered(spec: Spec) -> list[Keys]:
    """List a taper in place of steps, unless the lines must cross."""
    return [] if spec.crossover or is_taper(spec) else [{"profile": "taper", "sections": None, "length": None}]


def stepped(spec: Spec) -> list[Keys]:
    """List steps in place of a taper, whose tight end needs more coupling, if a few of them are as flat as it is."""
    ripple = spec.ripple or allowed_ripple(spec)
    count = fewest_sections(spec, ripple) if is_taper(spec) else None
    return [{"profile": "stepped", "ripple": _decibels(ripple)}] if count else []


def fewer(spec: Spec) -> Iterator[Keys]:
    """Try fewer sections than the spec has, by whichever key it uses. A taper has none."""
    if is_taper(spec):
        return iter(())
    if spec.ripple:
        return _ripples(spec, range(MAX_SECTIONS, 0, -2), above=spec.ripple)
    return ({"sections": str(count)} for count in range((spec.sections or 1) - 2, 0, -2))


def rougher(spec: Spec) -> list[Keys]:
    """List shorter tapers, the longest first. Each ripples more, but less than the spec's limit on its coupling."""
    least, most = 1.4 * (spec.ripple or _USUAL_RIPPLE), spec.require.coupling_tolerance or math.inf
    return [{"ripple": _decibels(ripple)} for ripple in _RIPPLES if least <= ripple < most]


def _decibels(ripple: float) -> str:
    return f"{ripple:.2g} dB"


def narrower(spec: Spec) -> Iterator[Keys]:
    """Try the top of the band alone, and flat."""
    low, top = spec.band
    ratios = (_WIDEST_TAPER, 20, 10, 5) if is_taper(spec) else (10, 5, 3, 2)
    for ratio in (ratio for ratio in ratios if ratio < top / low):
        band = [format_quantity(float(f"{top / ratio:.3g}"), FREQUENCY), format_quantity(top, FREQUENCY)]
        is_flat = spec.ripple or is_taper(spec)
        yield {"band": band} if is_flat else {"band": band, "ripple": f"{FLAT:g} dB", "sections": None}


def _ripples(spec: Spec, counts: Iterable[int], above: float = 0.0) -> Iterator[Keys]:
    for ripple in (ripple_of(spec, count) for count in counts):
        if above < ripple < math.inf:
            step = 10.0 ** (math.floor(math.log10(ripple)) - 1)
            change = {"ripple": _decibels(math.ceil(ripple / step) * step), "sections": None}
            yield change | ({"profile": "stepped"} if _would_taper(spec, change) else {})


def _would_taper(spec: Spec, change: Keys) -> bool:
    """Tell whether a change that is meant for steps would leave the profile to the default, and so get a taper."""
    with suppress(SpecError):
        return is_taper(apply_change(spec, {**change, "length": None}))
    return False


_USUAL = ((100.0, 100.0), (200.0, 100.0), (300.0, 200.0))  # mm: the first is what pooled services sell cheapest
_SHARES = (0.7, 0.45, 0.25)  # of a section's length, to which it may be cut
_SHORTEST = 8.0  # ground spacings: a shorter section is mostly bends; chosen
_MOST_SLOPE = 0.6  # dB over the band, that a short section may have; chosen
_SPARE = (0.02, 0.06, 0.15)  # by which a size is enlarged, since the leads and the folds are laid out anew for it


def larger(asked: Size, least: Size) -> Iterator[Keys]:
    """Try sizes above the least that the planner came to. A side that was long enough stays."""
    for spare in _SPARE:
        yield _size(max(given, math.ceil(side + spare * max(least))) for given, side in zip(asked, least, strict=True))


def folded(spec: Spec) -> list[Keys]:
    """List sizes for a board that no panel holds, but none that the most legs could not fill with the section."""
    section = spec.length or spec.stack.wavelength(spec.band[0] if is_taper(spec) else spec.centre) / 4
    return [_size(size) for size in _USUAL if section <= (MAX_LEGS + 2) * max(size)]


def longer(spec: Spec) -> Iterator[Keys]:
    """Lengthen a set `length` that leaves too little room, or needs too tight a gap."""
    if spec.length:
        quarter = spec.stack.wavelength(spec.centre) / 4
        yield from (_length(factor * spec.length) for factor in (1.5, 2.0, 4.0) if factor * spec.length < quarter)
        yield {"length": None}


def _size(size: Iterable[float]) -> Keys:
    return {"size": [f"{side:g} mm" for side in size]}


def _length(length: float) -> Keys:
    return {"length": f"{math.floor(length) if length > 5 else round(length, 1):g} mm"}


def shorter(spec: Spec) -> list[Keys]:
    """List shorter sections, the longest first. One that is flat gets none where it would slope much."""
    if is_taper(spec):
        return rougher(spec)
    slope = 20 * math.log10(spec.band[1] / spec.band[0])
    if spec.ripple or (spec.sections or 1) > 1 or (slope > _MOST_SLOPE and not spec.length):
        return []
    present = spec.length or spec.stack.wavelength(spec.centre) / 4
    return [_length(share * present) for share in _SHARES if share * present >= _SHORTEST * spec.stack.spacing]
