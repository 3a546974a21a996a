"""Reads the keys of one dielectric, and `substrate.stackup`, `signal` and `planes`, into the whole board."""

import re
from dataclasses import replace
from pathlib import Path

from synth.catalog import stackup
from synth.catalog.buildup import Buildup, DielectricKind, Ply
from synth.catalog.services import Service
from synth.catalog.stack import Dielectric, Stack
from synth.core.units import Refusal
from synth.spec.findings import Findings
from synth.spec.kicad_stackup import only_stackup, read_stackup


def read_dielectric(found: Findings, key: str, thickness: float | None, frequency: float) -> Dielectric | None:
    """Read a layer with its values at this frequency in Hz. A bare `er` is the textbook's, and has no dispersion."""
    found.need(f"{key}.material", "Name a laminate, or give `er` and `loss_tangent`.", f"{key}.er")
    given = found.under(key)
    listed = Dielectric.of(given["material"], 0.0, frequency) if "material" in given else None
    er = given.get("er", listed.er if listed else None)
    if er is None or thickness is None:
        return None
    loss = given.get("loss_tangent", listed.loss_tangent if listed else 0.0)
    layer = Dielectric(thickness, er, given.get("er_in_plane", er), loss, listed.material if listed else None)
    return layer.dispersive(frequency) if listed else layer


STACKUP = "substrate.stackup"
_SIGNAL, _PLANES = "substrate.signal", "substrate.planes"
_ROWS = ("copper", "core", "prepreg")
_OWN = ("material", "er", "er_in_plane", "loss_tangent", "ground_spacing", "layers", "copper", "bond")


def read_board(found: Findings, metal: Stack, frequency: float) -> Buildup | None:
    """With the conductivity and roughness of `metal`; or None if a fault has been noted."""
    for name in _OWN:
        if found.given(f"substrate.{name}"):
            found.fault(f"substrate.{name}", "contradicts `stackup`, which gives the whole board; remove one of them")
    table = _table(found, frequency)
    if not table or not (found.sound(_SIGNAL) and found.sound(_PLANES) and found.sound("geometry")):
        return None
    table = [replace(ply, dielectric=ply.dielectric and ply.dielectric.dispersive(frequency)) for ply in table]
    given, key = found.values[STACKUP], STACKUP
    if isinstance(given, Service) and given.best_layers and found.values.get("geometry") != "broadside":
        signal, *planes_of_best = given.best_layers
        if not (found.given(_SIGNAL) or found.given(_PLANES)):
            found.values |= {_SIGNAL: (signal,), _PLANES: tuple(planes_of_best)}
    try:
        stackup.check(table)
        key, names = _PLANES, stackup.names_of(table)
        named = _indices(found.values.get(_PLANES, ()), names)
        key = _SIGNAL
        signals = _signals(found, table, named)
        stackup.planes_for(table, signals, ())
        key = _PLANES
        planes = stackup.planes_for(table, signals, named)
        key = _SIGNAL
        board = stackup.assigned(table, signals, planes, metal)
    except stackup.Unmakeable as error:
        listed = isinstance(given, int) and error.row is not None
        found.fault(f"{key}.{(error.row or 0) + 1}" if listed else key, str(error))
        return None
    if board.stack.headroom <= 1e-6:
        found.fault(_SIGNAL, "touches a plane or the other signal; give the dielectric between them its thickness")
        return None
    if len(names) % 2:
        blank = f"so the files have a blank In{len(names) - 1} as well; a pooled service has four or six"
        found.notes.append((STACKUP, f"has {len(names)} copper layers, {blank}"))
    if isinstance(given, Service):
        return replace(board, service=given.name, notes=(f"{given.name} is from {given.source}. {given.unconfirmed}",))
    return board


def board_file(found: Findings) -> Path | None:
    """The KiCad board that `stackup` names, if it names one."""
    given = found.values.get(STACKUP)
    return Path(found.file).parent / given if isinstance(given, Path) else None


def _table(found: Findings, frequency: float) -> list[Ply] | None:
    given = found.values.get(STACKUP)
    if isinstance(given, Service):
        return given.table(frequency)
    if path := board_file(found):
        try:
            typed = Path(str(given)).as_posix()
            found.stackups[typed] = found.stackups.get(typed) or only_stackup(path)
            table, notes = read_stackup(found.stackups[typed], path, frequency)
        except Refusal as refusal:
            found.fault(STACKUP, str(refusal))
            return None
        found.notes += [(STACKUP, note) for note in notes]
        return table
    rows = [_row(found, f"{STACKUP}.{place}", frequency) for place in range(1, (given or 0) + 1)]
    return [row for row in rows if row] if found.sound(STACKUP) else None


def _row(found: Findings, key: str, frequency: float) -> Ply | None:
    given = found.under(key)
    if not found.sound(key):
        return None
    if len(kinds := [name for name in _ROWS if name in given]) != 1:
        found.fault(key, "needs one of `copper`, `core` and `prepreg`, with its thickness, as in `{core: 1.065 mm}`")
        return None
    if "copper" not in given:
        layer = read_dielectric(found, key, given[kinds[0]], frequency)
        layer = replace(layer, material=layer.material or given.get("name")) if layer else None
        kind: DielectricKind = "air" if layer and layer.er == 1 else "core" if "core" in given else "bond"
        return Ply(kind, layer.thickness, layer) if layer else None
    for name in given.keys() - {"copper"}:
        found.fault(f"{key}.{name}", "is a key of a core or a prepreg, not of copper; remove it")
    return stackup.foil(given["copper"])


def _signals(found: Findings, table: list[Ply], planes: list[int]) -> list[int]:
    """By default the first layer between the planes, and for broadside lines the first two."""
    levels = 2 if found.values.get("geometry") == "broadside" else 1
    inner = stackup.usable(table)[1:]
    between = [layer for layer in inner if planes and min(planes) < layer < max(planes)]
    signals = _indices(found.values.get(_SIGNAL, ()), stackup.names_of(table)) or (between or inner)[:levels]
    if len(signals) < levels:
        raise stackup.Unmakeable("broadside lines need two layers, as in `signal: [In1, In2]`.")
    if len(signals) > levels:
        raise stackup.Unmakeable("edge-coupled lines lie on one layer. For two, add `geometry: broadside`.")
    return signals


def _indices(typed: tuple[str, ...], names: list[str]) -> list[int]:
    """Layers are named as in KiCad, with or without `.Cu`, or counted from the top as `L2`."""
    known = {name.casefold(): i for i, name in enumerate(names)} | {f"l{i + 1}": i for i in range(len(names))}
    known |= {"top": 0, "bottom": len(names) - 1}
    found = []
    for name in typed:
        if (word := re.sub(r"[._ ]?cu$| ", "", name.casefold())) not in known:
            raise stackup.Unmakeable(f"`{name}` is not a layer of this board, which has {', '.join(names)}.")
        if known[word] in found:
            raise stackup.Unmakeable(f"names {names[known[word]]} twice. Give two different layers.")
        found.append(known[word])
    return found
