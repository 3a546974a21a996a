"""What the usual bond layers do to a design whose spec names none."""

import math
from dataclasses import dataclass, replace

from synth.board.buildup import plies
from synth.electrical.network import Network
from synth.performance.figures import Performance, measure
from synth.spec.laminates import LAMINATES
from synth.spec.stack import Dielectric, Stack
from synth.study.bench import Bench

# Each with the thickness of a ply in mm. Clamped cores stand apart by the copper alone.
_USUAL = (("air", 0.0), ("3001 film", 0.038), ("2929 bondply", 0.076), ("RO4450F", 0.102))


@dataclass(frozen=True)
class Bond:
    """The same copper, not retuned, with this bond between the cores."""

    material: str
    thickness: float
    stack: Stack
    substrate: str  # YAML, to stand in place of the spec's
    performance: Performance  # with loss


def bonds(bench: Bench) -> tuple[Bond, ...]:
    """None where the spec's layers leave no core lying on another."""
    design, stack = bench.design, bench.design.spec.stack
    if all(ply.kind != "film" for ply in plies(stack)):
        return ()
    found = []
    for name, ply in _USUAL:
        thickness = ply * max(1, math.ceil(stack.copper / ply - 0.05)) if ply else stack.copper  # enough to bury it
        if thickness:
            laminate = LAMINATES[name]
            entries = _entries(stack, Dielectric(thickness, laminate.er, laminate.er, laminate.loss_tangent, name))
            bonded = _stacked(stack, entries)
            network = Network(bench.frequencies, bench.on_stack(bonded), design.lossless.impedances)
            found.append(Bond(name, thickness, bonded, _yaml(stack, entries), measure(network, design.layout.ports)))
    return tuple(found)


def _entries(stack: Stack, bond: Dielectric) -> list[Dielectric | str]:
    """As under `layers`, from the lower plane up."""
    entries: list[Dielectric | str] = []
    for ply in reversed(plies(stack)):
        if ply.kind == "signal":
            entries.append("signal down" if ply.hangs else "signal")
        elif ply.dielectric:
            entries.append(bond if ply.kind == "film" else ply.dielectric)
    return entries


def _stacked(stack: Stack, entries: list[Dielectric | str]) -> Stack:
    layers: list[Dielectric] = []
    signals = []
    for entry in entries:
        if isinstance(entry, str):
            signals.append(math.fsum(layer.thickness for layer in layers) - stack.copper * (entry != "signal"))
        else:
            layers.append(entry)
    return replace(stack, layers=tuple(layers), signals=tuple(signals))


def _yaml(stack: Stack, entries: list[Dielectric | str]) -> str:
    lines = ["substrate:", f"  copper: {stack.copper:.9g} mm"]
    if stack.conductivity != Stack.conductivity:
        lines.append(f"  conductivity: {'ideal' if math.isinf(stack.conductivity) else f'{stack.conductivity:.9g}'}")
    if stack.roughness:
        lines.append(f"  roughness: {1e3 * stack.roughness:.9g} um")
    layers = [f"    - {entry if isinstance(entry, str) else _layer(entry)}" for entry in entries]
    return "\n".join([*lines, "  layers:", *layers])


def _layer(layer: Dielectric) -> str:
    listed = LAMINATES.get(layer.material or "")
    implied = {
        "er": listed and listed.er,
        "er_in_plane": layer.er,
        "loss_tangent": listed.loss_tangent if listed else 0,
    }
    keys = [f"material: {listed.name}"] if listed else []
    keys += [f"{key}: {getattr(layer, key):.9g}" for key, value in implied.items() if getattr(layer, key) != value]
    return f"{{{', '.join(keys)}, thickness: {layer.thickness:.9g} mm}}"
