"""The keys under `substrate` to the board that the drawing orders."""

from dataclasses import replace

from synth.catalog.buildup import Buildup, bonded, pressed
from synth.catalog.stack import Dielectric, Entry, Stack, stacked
from synth.catalog.supply import usual_core
from synth.core.units import FOIL, OUNCE
from synth.spec.defaults import line_impedances, rules_of
from synth.spec.fields import forgotten
from synth.spec.findings import Findings
from synth.spec.stackup import STACKUP, read_board, read_dielectric

_LAYERS = "substrate.layers"
_COPPER = "substrate.copper"
_SPACING = "substrate.ground_spacing"
_BOND = "substrate.bond"
_THINNEST = 1e-9  # mm: far less than an atom, and taken as no thickness
_PLAIN_KEYS = ("material", "ground_spacing", "er", "er_in_plane", "loss_tangent")

Layers = tuple[tuple[Dielectric, ...], tuple[float, ...]]  # as a stack has them, and its signals


def read_buildup(found: Findings, coupled: int) -> Buildup | None:
    """Return None if a fault has been noted that leaves the board unknown. `coupled` counts the coupled lines."""
    if "substrate" not in found.values:
        if found.given("substrate") and found.sound("substrate"):
            found.fault("substrate", "is empty; give a laminate, as in `substrate: RO4350B`")
        return None
    given, frequency = found.under("substrate"), sum(found.values.get("band", (1e9, 1e9))) / 2
    metal = Stack((), (), 0.0, **{name: given[name] for name in ("conductivity", "roughness") if name in given})
    if found.given(STACKUP):
        return read_board(found, metal, frequency)
    for name in ("signal", "planes"):
        if found.given(f"substrate.{name}") and STACKUP not in found.meant:
            found.fault(f"substrate.{name}", "chooses layers of a `stackup`, and there is none; remove it, or give one")
    stack = _own_stack(found, metal, frequency, coupled)
    return _bonded(found, stack, frequency) if stack and found.sound("substrate") and found.sound("geometry") else None


def _own_stack(found: Findings, metal: Stack, frequency: float, coupled: int) -> Stack | None:
    copper = found.values.get(_COPPER, 0.0 if found.given(_COPPER) else OUNCE)
    if copper < _THINNEST:
        copper = 0.0
    if found.given(_LAYERS) or _misspelt_layers(found):
        built = _layered(found, copper, frequency)
    else:
        built = _plain(found, copper, frequency, coupled)
    if built is None:
        _copper_is_meant(found, 0.0)
        return None
    stack = replace(metal, layers=built[0], signals=built[1], copper=copper)
    if _copper_is_meant(found, stack.spacing):
        _check_room(found, stack)
    _check_levels(found, stack)
    return stack


def _bonded(found: Findings, stack: Stack, frequency: float) -> Buildup:
    places = [place for place, entry in found.under(_LAYERS).items() if entry is True]
    marked = [i for i, place in enumerate(places) if found.values.get(f"{_LAYERS}.{place}.bond")]
    bond = found.values.get(_BOND, "auto")
    if bond == "none":
        return pressed(stack, marked)
    board = bonded(stack, frequency, None if bond == "auto" else bond, marked)
    if bond != "auto" and board.stack == stack and (stack.copper or bond.bond):
        found.fault(_BOND, "has no place, since no two cores meet without a bond; remove it")
    return board


def _misspelt_layers(found: Findings) -> bool:
    return _LAYERS in found.meant and not any(found.given(f"substrate.{name}") for name in _PLAIN_KEYS)


def _plain(found: Findings, copper: float, frequency: float, coupled: int) -> Layers | None:
    layer = None if STACKUP in found.meant else read_dielectric(found, "substrate", 0.0, frequency)
    if layer and not found.given(_SPACING):
        top, impedance = max(found.values.get("band", (frequency,))), max(line_impedances(found, max(coupled, 1)))
        found.values[_SPACING] = 2 * usual_core(layer, top, impedance, copper, rules_of(found).min_width)
    if not (layer and (spacing := found.values.get(_SPACING))):
        return None
    return (replace(layer, thickness=spacing),), ((spacing - copper) / 2,)


def _layered(found: Findings, copper: float, frequency: float) -> Layers | None:
    for name in _PLAIN_KEYS:
        if found.given(f"substrate.{name}"):
            found.fault(f"substrate.{name}", "contradicts `layers`, which gives the whole stack; remove one of them")
    entries: list[Entry | None] = []
    for key in (f"{_LAYERS}.{place}" for place in range(1, found.values.get(_LAYERS, 0) + 1)):
        if (entry := found.values.get(key)) is True:
            found.need(f"{key}.thickness", "Give each layer's thickness.")
            entry = read_dielectric(found, key, found.values.get(f"{key}.thickness"), frequency)
        entries.append(entry)
    whole, (layers, signals) = _LAYERS in found.values and all(entries), stacked([*filter(None, entries)], copper)
    if whole and not layers:
        found.fault(_LAYERS, "has no dielectric; put one below the signal and one above it")
    return (layers, signals) if whole and layers else None


def _copper_is_meant(found: Findings, spacing: float) -> bool:
    """Bare copper may be thick, as a bar between wide planes is, but not look like a weight in ounces."""
    copper = found.bare.get(_COPPER, 0.0)
    if copper in (0.5, 1.0) or (spacing and copper > max(0.21, 0.1001 * spacing)):
        found.fault(_COPPER, forgotten(found.bare.pop(_COPPER), FOIL, "oz mil"))
        return False
    return True


def _check_room(found: Findings, stack: Stack) -> None:
    slack = 1e-9 * stack.spacing
    copper = f"{stack.copper:g} mm of copper"
    if not found.given(_LAYERS):
        if stack.copper >= stack.spacing - slack:
            found.fault(_COPPER, f"{copper} does not fit between planes {stack.spacing:g} mm apart")
        return
    keys = [f"{_LAYERS}.{place}" for place, entry in found.under(_LAYERS).items() if isinstance(entry, str)]
    for level, (key, height) in enumerate(zip(keys, stack.signals, strict=True)):
        if height <= slack:
            found.fault(key, f"{copper} here reaches the lower plane; it needs more dielectric below it")
        elif height + stack.copper >= stack.spacing - slack:
            found.fault(key, f"{copper} here reaches the upper plane; it needs more dielectric above it")
        elif level and height <= stack.signals[level - 1] + stack.copper + slack:
            way_out = "put more dielectric between them, or make the lower one `signal down`"
            found.fault(key, f"{copper} here reaches the other signal level; {way_out}")


def _check_levels(found: Findings, stack: Stack) -> None:
    if found.given("geometry") and "geometry" not in found.values:
        return
    count = len(stack.signals)
    first = max(stack.layers, key=lambda layer: layer.thickness)

    def layer(share: float) -> str:
        made_of = f"material: {first.material}" if first.material else f"er: {first.er:g}"
        return f"{{{made_of}, thickness: {share * stack.spacing:.4g} mm}}"

    if found.values.get("geometry") == "broadside":
        if count != 2:
            example = f"layers: [{layer(0.45)}, signal down, {layer(0.1)}, signal, {layer(0.45)}]"
            cause = f"broadside needs `layers` with two signals, and this stack has {count}"
            found.fault("geometry", f"{cause}. Under `substrate`, in place of the laminate and spacing: `{example}`")
    elif count != 1:
        example = f"`layers: [{layer(0.5)}, signal, {layer(0.5)}]`"
        other = "; for two signals, add `geometry: broadside`" if count == 2 else ""
        found.fault(_LAYERS, f"edge-coupled lines need one signal, not {count}, as in {example}{other}")
