"""Reads the keys of one dielectric, and `substrate.stackup`, `signal` and `planes`, into the whole board."""

import re
from dataclasses import replace
from pathlib import Path

from synth.catalog import stackup
from synth.catalog.buildup import Buildup, DielectricKind, Mask, Ply
from synth.catalog.services import Service
from synth.catalog.stack import Dielectric, Stack
from synth.core.units import BadValue, normalise_text
from synth.spec.findings import Findings
from synth.spec.kicad_file import extract_stackup, top_mask
from synth.spec.kicad_stackup import KicadStackup, read_stackup

STACKUP = "substrate.stackup"
_SIGNAL, _PLANES = "substrate.signal", "substrate.planes"
_ROW_KINDS = ("copper", "core", "prepreg")
_PLAIN_KEYS = ("material", "er", "er_in_plane", "loss_tangent", "ground_spacing", "layers", "copper", "bond")


def read_dielectric(findings: Findings, key: str, thickness: float | None, frequency: float) -> Dielectric | None:
    """Read a layer with its values at this frequency in Hz. A bare `er` is the textbook's, and has no dispersion."""
    findings.require(f"{key}.material", "Name a laminate, or give `er` and `loss_tangent`.", f"{key}.er")
    values = findings.values_under(key)
    laminate = Dielectric.of(values["material"], 0.0, frequency) if "material" in values else None
    er = values.get("er", laminate.er if laminate else None)
    if er is None or thickness is None:
        return None
    loss = values.get("loss_tangent", laminate.loss_tangent if laminate else 0.0)
    layer = Dielectric(thickness, er, values.get("er_in_plane", er), loss, laminate.material if laminate else None)
    return layer.dispersive(frequency) if laminate else layer


def read_board(findings: Findings, metal: Stack, frequency: float) -> Buildup | None:
    """Read `stackup`, with the conductivity and roughness of `metal`. Return None if a fault has been noted."""
    findings.forbid("substrate", _PLAIN_KEYS, "contradicts `stackup`, which gives the whole board; remove one of them")
    kicad = _read_kicad_board(findings, frequency)
    table = kicad.plies if kicad else _read_plies(findings, frequency)
    if not table or not (findings.is_sound(_SIGNAL) and findings.is_sound(_PLANES) and findings.is_sound("geometry")):
        return None
    source = findings.values[STACKUP]
    top = max(findings.values.get("band", [frequency]))
    best = source.layers_for(top, _has_top_tracks(findings)) if isinstance(source, Service) else None
    if best and findings.values.get("geometry") != "broadside":
        signal, *planes_of_best = best
        if not (findings.has(_SIGNAL) or findings.has(_PLANES)):
            findings.values |= {_SIGNAL: (signal,), _PLANES: tuple(planes_of_best)}
    key = STACKUP  # at which the next step's fault lies
    try:
        stackup.check_order(table)
        names = stackup.names_of(table)
        titles = kicad.titles if kicad else []
        key = _PLANES
        named_planes = _layer_indices(findings.values.get(_PLANES, ()), names, titles)
        key = _SIGNAL
        named_signals = _layer_indices(findings.values.get(_SIGNAL, ()), names, titles)
        signals = _signal_layers(findings, table, named_signals, named_planes)
        stackup.planes_for(table, signals, ())
        key = _PLANES
        planes = stackup.planes_for(table, signals, named_planes)
        key = STACKUP
        if kicad:
            table, notes = kicad.for_planes(planes)
            findings.notes += [(STACKUP, note) for note in notes]
        stackup.check_bonds(table)
        table = [replace(ply, dielectric=ply.dielectric and ply.dielectric.dispersive(frequency)) for ply in table]
        key = _SIGNAL
        buildup = stackup.assign_layers(table, signals, planes, metal)
    except stackup.Unmakeable as error:
        in_row = isinstance(source, int) and error.row is not None
        findings.refuse(f"{key}.{(error.row or 0) + 1}" if in_row else key, str(error))
        return None
    if buildup.stack.headroom <= 1e-6:
        findings.refuse(_SIGNAL, "touches a plane or the other signal; give the dielectric between them its thickness")
        return None
    if len(names) % 2:
        blank = f"so the files have a blank In{len(names) - 1} as well; a pooled service has four or six"
        findings.notes.append((STACKUP, f"has {len(names)} copper layers, {blank}"))
    if isinstance(source, Service):
        note = f"{source.name} is from {source.source}. {source.unconfirmed}"
        return replace(buildup, service=source.name, notes=(note,))
    return buildup


def read_mask(findings: Findings) -> Mask | None:
    """Return the mask over the top tracks: the spec's values, or else a KiCad board's, or else the usual ones."""
    if not _has_top_tracks(findings):
        findings.forbid("substrate", ("mask",), "has no effect without `layout.launch: top`; remove it")
        return None
    source = findings.values.get(STACKUP)
    of_board = top_mask(findings.stackups[source.as_posix()], source.name) if isinstance(source, Path) else {}
    mask = Mask(**of_board | findings.values_under("substrate.mask"))
    return mask if mask.thickness else None


def _has_top_tracks(findings: Findings) -> bool:
    return findings.values.get("layout.launch") == "top"


def board_file(findings: Findings) -> Path | None:
    """Return the path of the KiCad board that `stackup` names, if it names one."""
    source = findings.values.get(STACKUP)
    return Path(findings.file).parent / source if isinstance(source, Path) else None


def _read_kicad_board(findings: Findings, frequency: float) -> KicadStackup | None:
    if not (path := board_file(findings)):
        return None
    typed = findings.values[STACKUP].as_posix()
    if not (findings.opens_files or typed in findings.stackups):
        findings.refuse(STACKUP, f"`{typed}` did not come with this spec, and is not looked for. Open that board too.")
        return None
    try:
        findings.stackups[typed] = findings.stackups.get(typed) or extract_stackup(path)
        return read_stackup(findings.stackups[typed], path.name, frequency)
    except BadValue as refusal:
        findings.refuse(STACKUP, str(refusal))
        return None


def _read_plies(findings: Findings, frequency: float) -> list[Ply] | None:
    """Read a service or a list of rows."""
    source = findings.values.get(STACKUP)
    if isinstance(source, Service):
        return source.table(frequency)
    count = source if isinstance(source, int) else 0
    rows = [_read_row(findings, f"{STACKUP}.{place}", frequency) for place in range(1, count + 1)]
    return [row for row in rows if row] if findings.is_sound(STACKUP) else None


def _read_row(findings: Findings, key: str, frequency: float) -> Ply | None:
    values = findings.values_under(key)
    if not findings.is_sound(key):
        return None
    if len(kinds := [name for name in _ROW_KINDS if name in values]) != 1:
        findings.refuse(
            key, "needs one of `copper`, `core` and `prepreg`, with its thickness, as in `{core: 1.065 mm}`"
        )
        return None
    if "copper" not in values:
        layer = read_dielectric(findings, key, values[kinds[0]], frequency)
        if layer is None:
            return None
        kind: DielectricKind = "core" if "core" in values else "bond"
        layer = replace(layer, material=layer.material or values.get("name"))
        return Ply("air" if layer.er == 1 else kind, layer.thickness, layer)
    findings.forbid(key, values.keys() - {"copper"}, "is a key of a core or a prepreg, not of copper; remove it")
    return stackup.foil(values["copper"])


def _signal_layers(findings: Findings, table: list[Ply], named: list[int], planes: list[int]) -> list[int]:
    """Return the signal layers: by default the first between the planes, and for broadside lines the first two.

    Under top tracks the first inner layer is their ground, as on most boards, if that leaves layers enough.
    """
    levels = 2 if findings.values.get("geometry") == "broadside" else 1
    inner = stackup.usable_layers(table)[1:]
    if _has_top_tracks(findings) and not planes and len(inner) > levels + 1:
        inner = inner[1:]
    between = [layer for layer in inner if planes and min(planes) < layer < max(planes)]
    signals = named or (between or inner)[:levels]
    if len(signals) < levels:
        raise stackup.Unmakeable("broadside lines need two layers, as in `signal: [In1, In2]`.")
    if len(signals) > levels:
        raise stackup.Unmakeable("edge-coupled lines lie on one layer. For two, add `geometry: broadside`.")
    return signals


def _layer_indices(typed: tuple[str, ...], names: list[str], titles: list[str]) -> list[int]:
    """Look up layers by KiCad's names, or else by the titles that the user's board gives them, or else as `L2`."""
    known = {f"l{i + 1}": i for i in range(len(names))} | {"top": 0, "bottom": len(names) - 1}
    for spellings in (titles, names):
        known |= {_fold_layer(name): i for i, name in enumerate(spellings) if name}
    indices = []
    for name in typed:
        if (word := _fold_layer(name)) not in known:
            raise stackup.Unmakeable(f"`{name}` is not a layer of this board, which has {', '.join(names)}.")
        if known[word] in indices:
            raise stackup.Unmakeable(f"names {names[known[word]]} twice. Give two different layers.")
        indices.append(known[word])
    return indices


def _fold_layer(name: str) -> str:
    return re.sub(r"[._ ]?cu$| ", "", normalise_text(name).casefold())
