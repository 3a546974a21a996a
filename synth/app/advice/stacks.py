"""Other boards to try, in thicknesses that can be bought: of the spec's own laminates, or of others."""

import math
from contextlib import suppress
from typing import Any

from synth.catalog.laminates import LAMINATES
from synth.catalog.services import SERVICES
from synth.catalog.stack import Dielectric, Stack
from synth.catalog.supply import in_stock
from synth.core.diagnostics import Keys
from synth.core.errors import SpecError
from synth.spec.change import apply_change, typed_value
from synth.spec.fields import fold_key
from synth.spec.spec import Spec

_USUAL_CORES = (0.127, 0.254, 0.508, 0.762, 1.524, 3.175, 5.0)  # mm, for a laminate whose stock is not known
_LOW_ER = ("RO4003C", "RT/duroid 5880")  # laminates that most fabs press, on which a thin board has wide enough lines
_NO_LAYERS = dict.fromkeys(f"substrate.{key}" for key in ("stackup", "signal", "planes"))
_STEP = 1.08  # spacings that are nearer than this ratio count as one
_LOW_LOSS = ("RO4003C", "RO3003", "RT/duroid 5880")  # the cheapest first
_LESS_LOSS = 0.6  # of a loss tangent: a laminate with more than this share gains too little; chosen
_ORDINARY = 1.7  # mm: a ground spacing that any fab presses


def thinner(spec: Spec, most: float | None = None) -> list[Keys]:
    """List thinner boards, the thickest first, with a ground spacing of `most` mm at most."""
    most = min(most or spec.stack.spacing, spec.stack.spacing / _STEP)
    return [change for spacing, change in reversed(_boards(spec)) if spacing <= most]


def thicker(spec: Spec, least: float = 0.0) -> list[Keys]:
    """List thicker boards, the thinnest first, with a ground spacing of `least` mm at least."""
    return [change for spacing, change in _boards(spec) if spacing >= max(least, _STEP * spec.stack.spacing)]


def for_the_band(spec: Spec) -> list[Keys]:
    """List boards that are thin enough for the band: of the spec's own laminate, and then of others."""
    boards = thinner(spec, spec.stack.wavelength(spec.band[1]) / 8)[:4] or thinner(spec)[-1:]
    if spec.buildup.service and len(spec.stack.signals) == 1:
        others = sorted(SERVICES, key=lambda service: (service.fab != spec.fab.name, service.sheets[1].thickness))[:2]
        boards += [{**_NO_LAYERS, "substrate.stackup": service.name, "substrate.signal": "In1"} for service in others]
    for laminate in map(LAMINATES.__getitem__, _LOW_ER) if len(spec.stack.signals) == 1 else ():
        most = Stack.plain(1.0, laminate.er).wavelength(spec.band[1]) / 10
        cores = [core for core in laminate.standard_cores if 2 * core <= most]
        boards += [_laminate(laminate.name, core, "0.5 oz") for core in reversed(cores[-2:])]
    return boards


def _laminate(name: str, core: float, copper: str) -> Keys:
    """Change the whole substrate to two cores of a laminate."""
    board = {"material": name, "ground_spacing": f"{2 * core:g} mm", "copper": copper, "bond": None}
    others = dict.fromkeys(("er", "er_in_plane", "loss_tangent", "layers"))
    return {**_NO_LAYERS, **{f"substrate.{key}": value for key, value in (board | others).items()}}


def less_lossy(spec: Spec) -> list[Keys]:
    """List laminates of a much lower loss tangent, as thick as an ordinary board. Only for lines on one level."""
    most = _LESS_LOSS * spec.stack.core.loss_tangent
    return laminates(spec, most) if len(spec.stack.signals) == 1 else []


def laminates(spec: Spec, most_loss: float = math.inf) -> list[Keys]:
    """List two like cores of each RF laminate under a loss tangent, no thicker than an ordinary board."""
    boards: list[Keys] = []
    for laminate in map(LAMINATES.__getitem__, _LOW_LOSS):
        thin = Stack.plain(1.0, laminate.er).wavelength(spec.band[1]) / 16
        cores = [core for core in laminate.standard_cores if 2 * core <= min(thin, max(_ORDINARY, spec.stack.spacing))]
        if cores and laminate.loss_tangent < most_loss:
            boards.append(_laminate(laminate.name, cores[-1], "1 oz"))
    return boards


def _unbonded(spec: Spec) -> Stack:
    """Return the layers that the spec lists, without the bond that the reader adds."""
    with suppress(SpecError):
        return apply_change(spec, {"substrate.bond": "none"}).stack
    return spec.stack


def _boards(spec: Spec) -> list[tuple[float, Keys]]:
    """List the stock boards with their ground spacings, ascending. A `stackup` has no other thickness."""
    cores = _cores(spec.stack.core)
    if not (spec.buildup.tabled or typed_value(spec, "substrate.layers")):
        return [(2 * core, {"substrate.ground_spacing": f"{2 * core:g} mm"}) for core in cores]
    entries = typed_value(spec, "substrate.layers") or []
    places = [place for place, entry in enumerate(entries) if isinstance(entry, dict)]
    layers = spec.stack.layers
    if places and len(places) != len(layers):
        layers = _unbonded(spec).layers
    if not places or len(places) != len(layers):
        return []
    thickest, boards = max(layer.thickness for layer in layers), []
    signals = [place for place in range(len(entries)) if place not in places]
    for core in cores:
        rows, spacing = list(entries), spec.stack.spacing
        for place, layer in zip(places, layers, strict=True):
            # A bond stays as it is. A thin core between broadside lines shrinks with the board, to keep their coupling.
            shrinks = core < thickest and signals[0] < place < signals[-1] and bool(in_stock(layer))
            if layer.thickness > thickest / 3 or shrinks:
                new = min(_cores(layer), key=lambda stock: abs(stock - layer.thickness * core / thickest))
                rows[place], spacing = _with_thickness(entries[place], new), spacing + new - layer.thickness
        boards.append((spacing, {"substrate.layers": rows}))
    return list(dict(boards).items())


def _cores(layer: Dielectric) -> tuple[float, ...]:
    return in_stock(layer) or _USUAL_CORES


def _with_thickness(entry: dict[str, Any], thickness: float) -> dict[str, Any]:
    return {key: f"{thickness:g} mm" if fold_key(key) == "thickness" else value for key, value in entry.items()}
