"""Changes of band, sections, size and length that may be worth a trial."""

import math
from collections.abc import Iterator

from synth.app.advice import stacks
from synth.core.diagnostics import Diagnostic, Keys
from synth.core.units import FREQUENCY, format_quantity
from synth.geometry.board.sizing import Size
from synth.geometry.dimensions import MAX_LEGS, MAX_SECTIONS
from synth.spec.spec import Spec
from synth.synthesis.cautions import FLAT, allowed_ripple, ripple_of


def flatter(spec: Spec) -> Iterator[Keys]:
    """Try the fewest sections that are flat, and then ever fewer, which ripple more but have wider gaps."""
    counts = range(3, MAX_SECTIONS + 1, 2)
    enough = next((count for count in counts if ripple_of(spec, count) <= allowed_ripple(spec)), MAX_SECTIONS)
    return _ripples(spec, range(enough, 1, -2))


def fewer(spec: Spec) -> Iterator[Keys]:
    """Try fewer sections than the spec has, by whichever key it uses."""
    if spec.ripple:
        return _ripples(spec, range(MAX_SECTIONS, 0, -2), above=spec.ripple)
    return ({"sections": str(count)} for count in range((spec.sections or 1) - 2, 0, -2))


def narrower(spec: Spec) -> Iterator[Keys]:
    """Try the top of the band alone, and flat."""
    low, top = spec.band
    for ratio in (ratio for ratio in (10, 5, 3, 2) if ratio < top / low):
        band = [format_quantity(float(f"{top / ratio:.3g}"), FREQUENCY), format_quantity(top, FREQUENCY)]
        yield {"band": band} if spec.ripple else {"band": band, "ripple": f"{FLAT:g} dB", "sections": None}


def _ripples(spec: Spec, counts: range, above: float = 0.0) -> Iterator[Keys]:
    for ripple in (ripple_of(spec, count) for count in counts):
        if above < ripple < math.inf:
            step = 10.0 ** (math.floor(math.log10(ripple)) - 1)
            yield {"ripple": f"{math.ceil(ripple / step) * step:.2g} dB", "sections": None}


_USUAL = ((100.0, 100.0), (200.0, 100.0), (300.0, 200.0))  # mm: the first is what pooled services sell cheapest
_SHORTEST = 0.01  # of a wavelength


def ways_to_fit(spec: Spec, too_large: Diagnostic) -> dict[str, list[Keys]]:
    """List three kinds of change, of which each may do alone, by the words for them."""
    x, y = too_large.values["least"]
    by_kind = {"larger `size`": [_size((x + more, y + more)) for more in (0, 2, 5)]}
    if not spec.dimensions:
        by_kind["shorter `length`"] = _shorter(spec, too_large.values["longest_straight"])
        by_kind["other laminate"] = [*stacks.denser(spec), *stacks.thinner(spec)[:1]]
    return {words: changes for words, changes in by_kind.items() if changes}


def folded(spec: Spec) -> list[Keys]:
    """List sizes for a board that no panel holds, but none that the most legs could not fill with the section."""
    section = spec.length or spec.stack.wavelength(spec.centre) / 4
    return [_size(size) for size in _USUAL if section <= (MAX_LEGS + 2) * max(size)]


def longer(spec: Spec) -> Iterator[Keys]:
    """Lengthen a set `length` that leaves too little room, or needs too tight a gap."""
    if spec.length:
        quarter = spec.stack.wavelength(spec.centre) / 4
        yield from (_length(factor * spec.length) for factor in (1.5, 2.0, 4.0) if factor * spec.length < quarter)
        yield {"length": None}


def _size(size: Size) -> Keys:
    return {"size": [f"{side:g} mm" for side in size]}


def _length(length: float) -> Keys:
    return {"length": f"{math.floor(length) if length > 5 else round(length, 1):g} mm"}


def _shorter(spec: Spec, straight: float) -> list[Keys]:
    """List shorter sections, the longest first. `straight` is about the most that fits with no fold."""
    if spec.ripple or (spec.sections or 1) > 1:
        return []
    wavelength = spec.stack.wavelength(spec.centre)
    present = spec.length or wavelength / 4
    lengths = sorted({0.7 * present, 0.45 * present, straight, 0.7 * straight}, reverse=True)
    return [_length(length) for length in lengths if _SHORTEST * wavelength <= length < present]
