"""Reads the keys under `substrate` into the board that the drawing orders."""

from dataclasses import replace

from synth.catalog.buildup import Buildup, bonded, pressed
from synth.catalog.stack import Dielectric, Entry, Stack, stacked
from synth.catalog.supply import usual_core
from synth.core.units import FOIL, OUNCE
from synth.spec.defaults import line_impedances, resolve_rules
from synth.spec.fields import forgotten_unit
from synth.spec.findings import Findings
from synth.spec.stackup import STACKUP, read_board, read_dielectric, read_mask

_LAYERS = "substrate.layers"
_COPPER = "substrate.copper"
_SPACING = "substrate.ground_spacing"
_BOND = "substrate.bond"
_THINNEST = 1e-9  # mm: far less than an atom, and taken as no thickness
_PLAIN_KEYS = ("material", "ground_spacing", "er", "er_in_plane", "loss_tangent")

Layers = tuple[tuple[Dielectric, ...], tuple[float, ...]]  # as a stack has them, and its signals


def read_buildup(findings: Findings, coupled: int) -> Buildup | None:
    """Read the board, or return None if a fault leaves it unknown. `coupled` counts the coupled lines."""
    buildup = _read_layers(findings, coupled)
    return buildup and replace(buildup, mask=read_mask(findings))


def _read_layers(findings: Findings, coupled: int) -> Buildup | None:
    if "substrate" not in findings.values:
        if findings.has("substrate") and findings.is_sound("substrate"):
            findings.refuse("substrate", "is empty; give a laminate, as in `substrate: RO4350B`")
        return None
    substrate = findings.values_under("substrate")
    frequency = sum(findings.values.get("band", (1e9, 1e9))) / 2
    metal = Stack((), (), 0.0, **{name: substrate[name] for name in ("conductivity", "roughness") if name in substrate})
    if findings.has(STACKUP):
        return read_board(findings, metal, frequency)
    if STACKUP not in findings.suggested_keys:
        cause = "chooses layers of a `stackup`, and there is none; remove it, or give one"
        findings.forbid("substrate", ("signal", "planes"), cause)
    stack = _read_stack(findings, metal, frequency, coupled)
    if not (stack and findings.is_sound("substrate") and findings.is_sound("geometry")):
        return None
    return _add_bond(findings, stack, frequency)


def _read_stack(findings: Findings, metal: Stack, frequency: float, coupled: int) -> Stack | None:
    copper = findings.values.get(_COPPER, 0.0 if findings.has(_COPPER) else OUNCE)
    if copper < _THINNEST:
        copper = 0.0
    has_plain_keys = any(findings.has(f"substrate.{name}") for name in _PLAIN_KEYS)
    if findings.has(_LAYERS) or (_LAYERS in findings.suggested_keys and not has_plain_keys):
        layers_and_signals = _listed_layers(findings, copper, frequency)
    else:
        layers_and_signals = _plain_layers(findings, copper, frequency, coupled)
    if layers_and_signals is None:
        _check_copper_unit(findings, 0.0)
        return None
    layers, signals = layers_and_signals
    stack = replace(metal, layers=layers, signals=signals, copper=copper)
    if _check_copper_unit(findings, stack.spacing):
        _check_room(findings, stack)
    _check_levels(findings, stack)
    return stack


def _add_bond(findings: Findings, stack: Stack, frequency: float) -> Buildup:
    places = [place for place, entry in findings.values_under(_LAYERS).items() if entry is True]
    marked = [i for i, place in enumerate(places) if findings.values.get(f"{_LAYERS}.{place}.bond")]
    bond = findings.values.get(_BOND, "auto")
    if bond == "none":
        return pressed(stack, marked)
    buildup = bonded(stack, frequency, None if bond == "auto" else bond, marked)
    if bond != "auto" and buildup.stack == stack and (stack.copper or bond.bond):
        findings.refuse(_BOND, "has no place, since no two cores meet without a bond; remove it")
    return buildup


def _plain_layers(findings: Findings, copper: float, frequency: float, coupled: int) -> Layers | None:
    layer = None if STACKUP in findings.suggested_keys else read_dielectric(findings, "substrate", 0.0, frequency)
    if layer and not findings.has(_SPACING):
        top = max(findings.values.get("band", (frequency,)))
        impedance = max(line_impedances(findings, max(coupled, 1)))
        findings.values[_SPACING] = 2 * usual_core(layer, top, impedance, copper, resolve_rules(findings).min_width)
    if not (layer and (spacing := findings.values.get(_SPACING))):
        return None
    return (replace(layer, thickness=spacing),), ((spacing - copper) / 2,)


def _listed_layers(findings: Findings, copper: float, frequency: float) -> Layers | None:
    findings.forbid("substrate", _PLAIN_KEYS, "contradicts `layers`, which gives the whole stack; remove one of them")
    entries: list[Entry | None] = []
    for key in (f"{_LAYERS}.{place}" for place in range(1, findings.values.get(_LAYERS, 0) + 1)):
        if (entry := findings.values.get(key)) is True:
            findings.require(f"{key}.thickness", "Give each layer's thickness.")
            entry = read_dielectric(findings, key, findings.values.get(f"{key}.thickness"), frequency)
        entries.append(entry)
    if _LAYERS not in findings.values or not all(entries):
        return None
    layers, signals = stacked([*filter(None, entries)], copper)
    if not layers:
        findings.refuse(_LAYERS, "has no dielectric; put one below the signal and one above it")
        return None
    return layers, signals


def _check_copper_unit(findings: Findings, spacing: float) -> bool:
    """Check copper that has no unit. It may be thick, as a bar between wide planes is, but not look like ounces."""
    copper = findings.unitless_lengths.get(_COPPER, 0.0)
    if copper in (0.5, 1.0) or (spacing and copper > max(0.21, 0.1001 * spacing)):
        findings.refuse(_COPPER, forgotten_unit(findings.unitless_lengths.pop(_COPPER), FOIL, "oz mil"))
        return False
    return True


def _check_room(findings: Findings, stack: Stack) -> None:
    slack = 1e-9 * stack.spacing
    copper = f"{stack.copper:g} mm of copper"
    if not findings.has(_LAYERS):
        if stack.copper >= stack.spacing - slack:
            findings.refuse(_COPPER, f"{copper} does not fit between planes {stack.spacing:g} mm apart")
        return
    keys = [f"{_LAYERS}.{place}" for place, entry in findings.values_under(_LAYERS).items() if isinstance(entry, str)]
    for level, (key, height) in enumerate(zip(keys, stack.signals, strict=True)):
        if height <= slack:
            findings.refuse(key, f"{copper} here reaches the lower plane; it needs more dielectric below it")
        elif height + stack.copper >= stack.spacing - slack:
            findings.refuse(key, f"{copper} here reaches the upper plane; it needs more dielectric above it")
        elif level and height <= stack.signals[level - 1] + stack.copper + slack:
            way_out = "put more dielectric between them, or make the lower one `signal down`"
            findings.refuse(key, f"{copper} here reaches the other signal level; {way_out}")


def _check_levels(findings: Findings, stack: Stack) -> None:
    if findings.has("geometry") and "geometry" not in findings.values:
        return
    count = len(stack.signals)
    thickest = max(stack.layers, key=lambda layer: layer.thickness)

    def layer(share: float) -> str:
        material = f"material: {thickest.material}" if thickest.material else f"er: {thickest.er:g}"
        return f"{{{material}, thickness: {share * stack.spacing:.4g} mm}}"

    if findings.values.get("geometry") == "broadside":
        if count != 2:
            example = f"layers: [{layer(0.45)}, signal down, {layer(0.1)}, signal, {layer(0.45)}]"
            cause = f"broadside needs `layers` with two signals, and this stack has {count}"
            findings.refuse(
                "geometry", f"{cause}. Under `substrate`, in place of the laminate and spacing: `{example}`"
            )
    elif count != 1:
        example = f"`layers: [{layer(0.5)}, signal, {layer(0.5)}]`"
        advice = "; for two signals, add `geometry: broadside`" if count == 2 else ""
        findings.refuse(_LAYERS, f"edge-coupled lines need one signal, not {count}, as in {example}{advice}")
