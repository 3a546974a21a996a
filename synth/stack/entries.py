"""A stack as the entries of a spec's `layers`, from the lower plane up; and as text to paste into a spec."""

import math
from collections.abc import Sequence

from synth.stack.laminates import LAMINATES
from synth.stack.layers import Dielectric, Stack

Entry = Dielectric | str  # a layer, `signal` or `signal down`


def stacked(entries: Sequence[Entry], copper: float) -> tuple[tuple[Dielectric, ...], tuple[float, ...]]:
    """A stack's layers, and the heights of its signal levels."""
    layers, signals = [], []
    for entry in entries:
        if isinstance(entry, Dielectric):
            layers.append(entry)
        else:
            signals.append(math.fsum(layer.thickness for layer in layers) - copper * (entry == "signal down"))
    return tuple(layers), tuple(signals)


def as_yaml(entries: Sequence[Entry], metal: Stack) -> str:
    """A `substrate` block with these entries, and the copper of a stack."""
    lines = ["substrate:", f"  copper: {metal.copper:.9g} mm"]
    if metal.conductivity != Stack.conductivity:
        lines.append(f"  conductivity: {'ideal' if math.isinf(metal.conductivity) else f'{metal.conductivity:.9g}'}")
    if metal.roughness:
        lines.append(f"  roughness: {1e3 * metal.roughness:.9g} um")
    rows = (f"    - {entry if isinstance(entry, str) else _layer(entry)}" for entry in entries)
    return "\n".join([*lines, "  layers:", *rows])


def _layer(layer: Dielectric) -> str:
    known = LAMINATES.get(layer.material or "")
    listed = Dielectric.of(known, 0.0, layer.dispersion.frequency) if known and layer.dispersion else known
    implied = {
        "er": listed and listed.er,
        "er_in_plane": layer.er,
        "loss_tangent": listed.loss_tangent if listed else 0,
    }
    keys = [f"material: {known.name}"] if known else []
    keys += [f"{key}: {getattr(layer, key):.9g}" for key, value in implied.items() if getattr(layer, key) != value]
    return f"{{{', '.join(keys)}, thickness: {layer.thickness:.9g} mm}}"
