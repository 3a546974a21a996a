"""A spec's text, rewritten to stand alone in a fab package or a JSON result."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

from synth.catalog.buildup import Buildup, Ply
from synth.catalog.fabs import Tolerances
from synth.catalog.laminates import LAMINATES
from synth.core.errors import SpecError
from synth.spec import tree
from synth.spec.candidates import spelt_out
from synth.spec.fields import squeezed
from synth.spec.reader import parse_spec, read_again
from synth.spec.spec import Spec

_CHANGED = "# The design was made from a copy of this spec that was changed in Python, so its copper may differ.\n"


def self_contained(spec: Spec) -> str:
    """With the model that a flag chose, and with a KiCad board's stack-up as a list."""
    text = spec.origin.text
    keys: Any = tree.to_python(spelt_out(tree.from_text(text)))
    substrate = _get(keys, "substrate")
    stackup = _get(substrate, "stackup")
    if isinstance(stackup, str) and stackup.strip().casefold().endswith(".kicad_pcb"):
        _set(substrate, "stackup", [_row(ply) for ply in spec.buildup.plies])
        text = json.dumps(keys, indent=2, ensure_ascii=False) + "\n"
    # Each text is read back, since a line cannot be added to every style of YAML.
    wanted = _essence(spec)
    texts = [text]
    if spec.origin.model:
        _set(keys, "model", wanted.model)
        texts += [f"{text.rstrip()}\nmodel: {wanted.model}\n", json.dumps(keys, indent=2, ensure_ascii=False) + "\n"]
    for each in texts:
        with suppress(SpecError):
            if _essence(parse_spec(each)) == wanted:
                return each
    return _CHANGED + texts[-1]


def _essence(spec: Spec) -> Spec:
    """Without what leaves the copper as it is."""
    layers = tuple(replace(layer, material=None) for layer in spec.stack.layers)
    board = Buildup((), replace(spec.stack, layers=layers))
    return replace(spec, buildup=board, tolerances=Tolerances(), units="mm", name="")


def _get(keys: dict[str, Any], name: str) -> Any:
    return next((value for key, value in keys.items() if squeezed(key) == name), None)


def _set(keys: dict[str, Any], name: str, value: object) -> None:
    keys[next((key for key in keys if squeezed(key) == name), name)] = value


def _row(ply: Ply) -> dict[str, str | float]:
    if not (layer := ply.dielectric):
        return {"copper": f"{ply.thickness!r} mm"}
    named = {"material" if layer.material in LAMINATES else "name": layer.material} if layer.material else {}
    size = {"core" if ply.kind == "core" else "prepreg": f"{ply.thickness!r} mm"}
    return {**size, **named, "er": layer.er, "loss_tangent": layer.loss_tangent}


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
