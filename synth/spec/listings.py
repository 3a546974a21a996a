"""What the command lists for a newcomer: a spec to start from, and the laminates, services, fabs and parts."""

import math
import re
from textwrap import fill

from synth.catalog.connector import Connector, describe
from synth.catalog.connector_table import CONNECTORS, KINDS
from synth.catalog.fabs import FABS, Fab
from synth.catalog.laminates import LAMINATES
from synth.catalog.material import Laminate
from synth.catalog.resistors import CHIPS, POWER_CHIPS, Chip
from synth.catalog.services import SERVICES, Service
from synth.catalog.tolerances import CONNECTOR_TOLERANCES

STARTER = """\
# A stripline directional coupler. Build it with:  synth-coupler this-file.yaml -o coupler.gds -o coupler.png
# Give each value its unit: mm, um, mil, in, oz; Hz to GHz; dB; ohm.
name: my-coupler
band: [1.7 GHz, 2.0 GHz]        # or one frequency
coupling: 20 dB                 # or [20 dB, 30 dB], for a coupled line on each side
substrate: RO4350B              # see synth-coupler --laminates; or a pooled board, such as JLC04161H-7628
# For your own thickness and copper, write {material: RO4350B, ground_spacing: 1.524 mm, copper: 1 oz}

# Optional. Remove the mark at the start of a line to use it.
# connector: N                  # SMA by default; or 7/16, 2.92 mm or a part; see synth-coupler --connectors
# fab: eurocircuits             # see synth-coupler --stackups
# impedance: 50 ohm
# model: field                  # cohn, field or planar
# sections: 3                   # odd, for a wider band; or `ripple: 0.2 dB`
# profile: stepped              # or taper, in place of sections; a band wider than 4:1 gets one
# direction: reflected          # or [forward, reflected] with two couplings, for an SWR meter
# size: [100 mm, 60 mm]         # the lines are folded to fit; or shorten one section, with `length: 15 mm`
# coupled_impedance: 75 ohm     # its ports then get N connectors
# require: {coupling_tolerance: 1.2 dB, directivity: 30 dB, insertion_loss: 0.3 dB, yield: 95 %, power: 10 W}
# load_swr: 1.5                 # the worst load, for the power rating
# cooling: sink                 # or air
# rules: {min_width: 0.1 mm, min_gap: 0.1 mm, min_drill: 0.4 mm, via_clearance: 0.2 mm, max_aspect: 10}
# tolerances: {etch: 25 um, er: 0.02, thickness: 2 %, registration: 50 um, drill_position: 50 um, connector: 40 dB}
# layout: {bend: mitre, fence: true, holes: true}
# sweep: {from: 1 GHz, to: 3 GHz, points: 201}
# units: mil                    # of the printed tables"""

_CONNECTORS_INTRO = (
    f"Connectors, for `connector: NAME`. A kind ({', '.join(KINDS)}) takes a part that fits the board, carries "
    "`require.power` and, if it can, needs no filled via. A part with no "
    "maker is bought by its dimensions. Unconfirmed: its figures were not read in the maker's own drawing, so check "
    "them against the part that you buy."
)
_TOLERANCE_INTRO = (
    "Unless `tolerances.connector` says otherwise, their reflections may differ from the model's by {:g} together, and "
    "by {:g} each (unconfirmed)."
)
_CHIPS_INTRO = "Resistors, for `layout.terminate`. A termination is two thin-film chips of twice its impedance."


def laminate_table() -> str:
    """List every known material, with its frequency and a numbered source, within 100 columns."""
    sources = list(dict.fromkeys(laminate.source for laminate in LAMINATES.values()))
    table: list[tuple[str, ...]] = [("material", "kind", "er", "loss tangent", "at GHz", "data, GHz", "source")]
    table += [_laminate_row(laminate, sources.index(laminate.source) + 1) for laminate in LAMINATES.values()]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    lines += ["", "Stock thicknesses in mm, of one ply for a bond. A * marks a special order."]
    for laminate in LAMINATES.values():
        if laminate.er > 1:
            stock = " ".join(f"{core:g}*" if core in laminate.special else f"{core:g}" for core in laminate.cores)
            lines.append(_hanging(laminate.name.ljust(widths[0] + 2), stock or "not known"))
    lines += ["", "Sources. Unconfirmed: er and the loss tangent were not read in the maker's own document."]
    return "\n".join([*lines, *(_hanging(f"[{number}]".ljust(5), source) for number, source in enumerate(sources, 1))])


def _laminate_row(laminate: Laminate, source: int) -> tuple[str, ...]:
    solid = laminate.er > 1
    kind = "not sold" if not laminate.sold else "bond" if laminate.bond else "core" if solid else ""
    er = f"{laminate.er:.2f}" + (f" +/-{laminate.er_tolerance:g}" if laminate.er_tolerance else "")
    stated, span = "-", ""
    if laminate.stated_hz:
        stated = f"{laminate.stated_hz / 1e9:g}"
        known = [laminate.stated_hz, *(point[0] for point in laminate.points)]
        span = f"{min(known) / 1e9:g} to {max(known) / 1e9:g}" if laminate.points else ""
    caveat = " unconfirmed" if solid and not laminate.confirmed else ""
    return laminate.name, kind, er, f"{laminate.loss_tangent:g}", stated, span, f"[{source}]{caveat}"


def _hanging(label: str, text: str) -> str:
    return fill(text, 100, initial_indent=label, subsequent_indent=" " * len(label))


def stackup_table() -> str:
    """List the pooled services and the fabs, each with its source and with what is unconfirmed."""
    services = "Pooled services, for `substrate: {stackup: NAME}`. Each is symmetric, and is listed to its centre."
    fabs = "Fabs, for `fab: NAME`. Lengths are in mm. Each drill is the smallest at no surcharge, as drilled."
    return "\n\n".join([services, *map(_service_entry, SERVICES), fabs, *map(_fab_entry, FABS.values())])


def _service_entry(service: Service) -> str:
    table = service.table(service.frequency or 1e9)
    layers = sum(ply.dielectric is None for ply in table)
    lines = [f"{service.name}: {layers} layers, {sum(ply.thickness for ply in table):.2f} mm, fab: {service.fab}"]
    for ply in table[: len(table) // 2 + 1]:
        kind = {"core": "core", "bond": "prepreg"}.get(ply.kind, "copper")
        values = ""
        if layer := ply.dielectric:
            frequency = f" at {service.frequency / 1e9:g} GHz" if service.frequency else ""
            values = f"  er {layer.er:.2f}, loss tangent {layer.loss_tangent:g}{frequency}  {ply.material}"
        lines.append(f"  {kind:8}{ply.thickness:.4f} mm{values}")
    return "\n".join([*lines, _hanging("  ", f"Source: {service.source}. Unconfirmed: {service.unconfirmed}")])


def _fab_entry(fab: Fab) -> str:
    rules = fab.rules
    limits = f"width {rules.min_width:g}, gap {rules.min_gap:g}, drill {rules.min_drill:g}"
    limits += f", hole to copper {rules.via_clearance:g}, copper to edge {rules.edge_clearance:g}"
    holes = f"Drills plated holes {fab.oversize:g} mm larger than" if fab.oversize else "Drills vias at"
    caveat = "" if fab.oversize_confirmed else " (unconfirmed)"
    thickness = f"Each ply's thickness is held to {100 * fab.thickness:g} %. " if fab.thickness else ""
    pins = f"Drills holes for pins and legs {fab.pin_oversize:g} mm larger{caveat}. "
    etch = f"Widths are held to {100 * fab.etch_share:g} %. " if fab.etch_share else ""
    about = f"{holes} the drill file's size{caveat}. {pins}{thickness}{etch}Source: {fab.source}"
    return f"{fab.name}: {limits}\n{_hanging('  ', about)}"


def connector_table() -> str:
    """List the connectors and resistors, each with its source and with what is unconfirmed, within 100 columns."""
    about = (fill(text, 100) for text in (_CONNECTORS_INTRO, _TOLERANCE_INTRO.format(*CONNECTOR_TOLERANCES)))
    return "\n\n".join(
        [*about, *map(_connector_entry, CONNECTORS.values()), _CHIPS_INTRO, *map(_chip_entry, CHIPS + POWER_CHIPS)]
    )


def _entry(name: str, confirmed: bool, *paragraphs: str) -> str:
    # A line never breaks between a number and its unit.
    bound = (re.sub(r"(?<=\d) (?=mm|ohm|GHz|W|nH|pF)", "\0", text) for text in paragraphs)
    indented = (fill(text, 100, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False) for text in bound)
    return "\n".join([name if confirmed else f"{name} (unconfirmed)", *indented]).replace("\0", " ")


def _connector_entry(part: Connector) -> str:
    rated = f"Rated at {part.rating(1e9).watts:.0f} W at 1 GHz and 25 °C, and {part.voltage:.0f} V RMS (unconfirmed)."
    return _entry(part.name, part.confirmed, f"{describe(part)}.", rated, part.assembly, f"Source: {part.source}")


def _chip_entry(chip: Chip) -> str:
    use = f"For bands up to {chip.top / 1e9:g} GHz" if math.isfinite(chip.top) else "For higher bands"
    if chip.is_high_power:
        use += ", where `require.power` calls for it"
    model = f"{chip.power:g} W, {chip.inductance * 1e9:g} nH in series and {chip.capacitance * 1e12:g} pF across"
    lands = f"Lands are {chip.land_length:g} mm by {chip.land_width:g} mm, {chip.gap:g} mm apart"
    example = f"One of 100 ohm is {chip.part_number(100)}"
    return _entry(chip.name, chip.confirmed, f"{use}. Each has {model}. {lands}. {example}.", chip.source)
