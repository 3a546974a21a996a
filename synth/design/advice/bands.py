"""Bands that are too wide for their sections: what to say of them, and what to try."""

import math
from collections.abc import Iterator
from contextlib import suppress

from synth.coupler.dimensions import MAX_SECTIONS
from synth.electrical.ripple import equal_ripple
from synth.electrical.targets import WEAKEST
from synth.errors import BuildError, Caution, Keys
from synth.spec.model import Spec
from synth.spec.units import FREQUENCY, shown

FLAT = 1.0  # ± dB: a coupling that ripples more is not flat; chosen
_WIDEST = 100.0  # of a band's top over its bottom. Nine sections then ripple by more than ±5 dB.


def ripple_of(spec: Spec, sections: int) -> float:
    """± dB, of the ideal coupler; infinite if there is none."""
    with suppress(BuildError):
        return max(equal_ripple(min(each, WEAKEST), spec.band, sections).ripple for each in spec.couplings)
    return math.inf


def too_wide(spec: Spec) -> str | None:
    """A sentence, if no number of sections comes near to covering the band."""
    ratio = spec.band[1] / spec.band[0]
    if ratio <= _WIDEST or not spec.couplings or spec.dimensions or spec.length:
        return None
    least = ripple_of(spec, MAX_SECTIONS)
    even = f": even {MAX_SECTIONS} sections would ripple by ±{least:.1f} dB" * math.isfinite(least)
    return (
        f"a band of {ratio:.0f}:1 is beyond any stripline coupler{even}. "
        "Such a band is the work of a ferrite transformer or a resistive bridge."
    )


def not_flat(spec: Spec) -> list[str]:
    """A warning if one section ripples more than is flat or is required, or if no number of them would do."""
    if spec.length:  # its slope is what was asked for
        return []
    if beyond := too_wide(spec):
        return [Caution(beyond, "width")]
    if spec.dimensions or spec.ripple or (spec.sections or 1) > 1 or (ripple := ripple_of(spec, 1)) <= _allowed(spec):
        return []
    text = f"one section cannot be flat over this band: its coupling ripples by ±{ripple:.2g} dB."
    return [Caution(f"{text} The keys `ripple` and `sections` ask for more of them.", "flatness")]


def flatter(spec: Spec) -> Iterator[Keys]:
    """The fewest sections that are flat, and then ever fewer, which ripple more but have wider gaps."""
    counts = range(3, MAX_SECTIONS + 1, 2)
    enough = next((count for count in counts if ripple_of(spec, count) <= _allowed(spec)), MAX_SECTIONS)
    return _ripples(spec, range(enough, 1, -2))


def fewer(spec: Spec) -> Iterator[Keys]:
    """Fewer sections than the spec has, by whichever key it uses."""
    if spec.ripple:
        return _ripples(spec, range(MAX_SECTIONS, 0, -2), above=spec.ripple)
    return ({"sections": str(count)} for count in range((spec.sections or 1) - 2, 0, -2))


def narrower(spec: Spec) -> Iterator[Keys]:
    """The top of the band alone, and flat."""
    low, top = spec.band
    for ratio in (each for each in (10, 5, 3, 2) if each < top / low):
        band = [shown(float(f"{top / ratio:.3g}"), FREQUENCY), shown(top, FREQUENCY)]
        yield {"band": band} if spec.ripple else {"band": band, "ripple": f"{FLAT:g} dB", "sections": None}


def _allowed(spec: Spec) -> float:
    return min(FLAT, spec.require.coupling_tolerance or FLAT)


def _ripples(spec: Spec, counts: range, above: float = 0.0) -> Iterator[Keys]:
    for ripple in (ripple_of(spec, count) for count in counts):
        if above < ripple < math.inf:
            step = 10.0 ** (math.floor(math.log10(ripple)) - 1)
            yield {"ripple": f"{math.ceil(ripple / step) * step:.2g} dB", "sections": None}
