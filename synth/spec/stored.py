"""Internal. A spec as a JSON result holds it: whole, with no other file and no path of this machine."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from synth.errors import SpecError
from synth.spec.model import Spec
from synth.spec.reader import read_again


def as_stored(spec: Spec) -> dict[str, Any] | None:
    """Its text, and what was set beside that. None for a spec whose fields were set in Python, which no text gives."""
    origin, board = spec.origin, spec.buildup
    with suppress(SpecError):
        if replace(read_again(origin.text, origin), units=spec.units) == spec:
            return {
                "text": origin.text,
                "model": spec.model,
                "units": spec.units,
                "bond_added": not board.tabled and any(ply.kind == "bond" for ply in board.plies),
                "stackups": dict(origin.stackups),
            }
    return None
