"""Internal. A spec as a JSON result holds it: whole, with no other file and no path of this machine."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from synth.errors import SpecError
from synth.spec.model import ModelName, Spec
from synth.spec.reader import read_again


def as_stored(spec: Spec, asked_model: ModelName | None) -> dict[str, Any] | None:
    """Its text, and what was set beside that. None for a spec whose fields were set in Python, which no text gives."""
    origin = spec.origin
    with suppress(SpecError):
        read = read_again(origin.text, origin)
        bonded = read.stack != spec.stack
        if replace(with_bond(read) if bonded else read, model=spec.model, units=spec.units) == spec:
            flags = {"model": asked_model, "units": spec.units}
            return {"text": origin.text, **flags, "bond_added": bonded, "stackups": dict(origin.stackups)}
    return None


def with_bond(spec: Spec) -> Spec:
    """On the stack that the drawing orders, as the pipeline has a spec whose design includes that."""
    return replace(spec, stack=spec.buildup.stack, stated=spec.buildup)
