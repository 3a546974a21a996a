"""Internal. A spec's text, changed as little as it takes to make the same copper with no flag and no other file."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

from synth.errors import SpecError
from synth.spec import tree
from synth.spec.candidates import spelt_out
from synth.spec.fields import squeezed
from synth.spec.model import Spec, Tolerances
from synth.spec.reader import parse_spec
from synth.stack.buildup import Buildup, Ply
from synth.stack.laminates import LAMINATES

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
