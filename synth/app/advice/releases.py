"""Changes that let go of dimensions which a spec keeps or gives."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from synth.core.diagnostics import Diagnostic, Keys
from synth.core.errors import Refusal
from synth.geometry.coupler import shape_of
from synth.geometry.dimension_table import Dimensions
from synth.spec.change import typed_value
from synth.spec.defaults import WIDE_BAND
from synth.spec.spec import Spec
from synth.synthesis.models import FIELD
from synth.synthesis.straight import checked_feeds, inversion_for, response_for, straight_coupler

_USUAL = 0.08  # of a dimension's own size: a departure that is taken to be a bend's or a via's; chosen


def released(spec: Spec, suspects: Collection[str]) -> Iterator[Keys]:
    """Let go of the suspect that is furthest from what it would be, then of all the suspects, and then of `keep`."""
    kept, designed = spec.keep or Dimensions(()), _designed_freely(spec)

    def departure(name: str) -> float:
        return abs(kept[name] / designed[name] - 1) if designed.get(name) else _USUAL

    if suspects := [name for name in suspects if name in kept]:
        yield _without(spec, [max(suspects, key=departure)])
        yield _without(spec, suspects)
    yield _without(spec, kept)


def instead(spec: Spec, refusal: Diagnostic) -> Iterator[Keys]:
    """Keep a dimension at the nearest value that is allowed, where the refusal gives one."""
    if spec.keep and (nearest := refusal.values.get("least") or refusal.values.get("nearest")):
        yield {"keep": _as_typed({**spec.keep, **dict.fromkeys(refusal.values["kept"], round(nearest, 4))})}


def without_dimensions(spec: Spec, change: Keys) -> Keys:
    """Add the removal of `dimensions` to a change, in place of any new values for them."""
    return {
        **_designed_anew(spec),
        **{key: value for key, value in change.items() if not key.startswith("dimensions.")},
    }


def _designed_anew(spec: Spec) -> Keys:
    """Remove `dimensions`, and state the form that they had."""
    places = shape_of(spec.dimensions.parsed)[1] if spec.dimensions else ((spec.sections or 1) + 1) // 2
    is_wide = spec.band[1] > WIDE_BAND * spec.band[0]
    if spec.profile == "taper":
        return {"dimensions": None} if is_wide and not spec.ripple else {"dimensions": None, "profile": "taper"}
    is_implied = spec.ripple or (places == 1 and not is_wide)
    return {"dimensions": None} if is_implied else {"dimensions": None, "sections": str(2 * places - 1)}


def _without(spec: Spec, names: Collection[str]) -> Keys:
    if left := {name: mm for name, mm in (spec.keep or {}).items() if name not in names}:
        return {"keep": _as_typed(left)}
    return {"keep": None, **(_designed_anew(spec) if typed_value(spec, "dimensions") else {})}


def _as_typed(lengths: dict[str, float]) -> dict[str, str]:
    return {name: f"{mm:.12g} mm" for name, mm in lengths.items()}


def _designed_freely(spec: Spec) -> Dimensions:
    """Return the straight coupler that the spec would have if it kept nothing."""
    free = replace(spec, keep=None)
    with suppress(Refusal):
        inversion = inversion_for(free)
        feeds = checked_feeds(free, FIELD, inversion)
        return Dimensions.of(straight_coupler(free, FIELD, inversion, response_for(free, FIELD), feeds).values)
    return Dimensions(())
