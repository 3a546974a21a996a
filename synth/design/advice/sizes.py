"""Changes for a board that is too large, or a section that is too short."""

import math
from collections.abc import Iterator

from synth.board.sizes import Size
from synth.coupler.dimensions import MAX_LEGS
from synth.design.advice import stacks
from synth.design.fitting import TooLarge
from synth.errors import Keys
from synth.spec.model import Spec

_USUAL = ((100.0, 100.0), (200.0, 100.0), (300.0, 200.0))  # mm: the first is what pooled services sell cheapest
_SHORTEST = 0.01  # of a wavelength


def ways_to_fit(spec: Spec, error: TooLarge) -> dict[str, list[Keys]]:
    """Three kinds of change, of which each may do alone, by the words for them."""
    found = {"larger `size`": [_size((error.least[0] + more, error.least[1] + more)) for more in (0, 2, 5)]}
    if not spec.dimensions:
        found["shorter `length`"] = _shorter(spec, error.straight)
        found["other laminate"] = [*stacks.denser(spec), *stacks.thinner(spec)[:1]]
    return {words: changes for words, changes in found.items() if changes}


def folded(spec: Spec) -> list[Keys]:
    """For a board that no panel holds. A size that the most legs could not fill with the section is not tried."""
    section = spec.length or spec.stack.wavelength(spec.centre) / 4
    return [_size(size) for size in _USUAL if section <= (MAX_LEGS + 2) * max(size)]


def longer(spec: Spec) -> Iterator[Keys]:
    """For a set `length` that leaves too little room, or needs too tight a gap."""
    if spec.length:
        quarter = spec.stack.wavelength(spec.centre) / 4
        yield from (_length(each * spec.length) for each in (1.5, 2.0, 4.0) if each * spec.length < quarter)
        yield {"length": None}


def _size(size: Size) -> Keys:
    return {"size": [f"{side:g} mm" for side in size]}


def _length(length: float) -> Keys:
    return {"length": f"{math.floor(length) if length > 5 else round(length, 1):g} mm"}


def _shorter(spec: Spec, straight: float) -> list[Keys]:
    """The longest first. `straight` is about the most that fits with no fold."""
    if spec.ripple or (spec.sections or 1) > 1:
        return []
    wavelength = spec.stack.wavelength(spec.centre)
    own = spec.length or wavelength / 4
    lengths = sorted({0.7 * own, 0.45 * own, straight, 0.7 * straight}, reverse=True)
    return [_length(each) for each in lengths if _SHORTEST * wavelength <= each < own]
