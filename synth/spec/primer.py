"""Internal. What a newcomer is shown: a spec to start from, and the laminates."""

from textwrap import fill

from synth.stack.laminates import LAMINATES, Laminate

STARTER = """\
# A stripline directional coupler. Build it with:  synth-coupler this-file.yaml -o coupler.gds -o coupler.png
# Give each value its unit: mm, um, mil, in, oz; Hz to GHz; dB; ohm.
name: my-coupler
band: [1.7 GHz, 2.0 GHz]        # or one frequency
coupling: 20 dB                 # or [20 dB, 30 dB], for a coupled line on each side
substrate: RO4350B              # see synth-coupler --laminates; or a pooled board, such as JLC04161H-7628
# For your own thickness and copper, write {material: RO4350B, ground_spacing: 1.524 mm, copper: 1 oz}

# Optional. Remove the mark at the start of a line to use it.
# connector: N                  # SMA by default; or 2.92 mm, or a part; see synth-coupler --connectors
# fab: eurocircuits             # see synth-coupler --stackups
# impedance: 50 ohm
# model: field                  # cohn, field or planar
# sections: 3                   # odd, for a wider band; or `ripple: 0.2 dB`
# direction: reflected          # or [forward, reflected] with two couplings, for an SWR meter
# size: [100 mm, 60 mm]         # the lines are folded to fit; or shorten one section, with `length: 15 mm`
# coupled_impedance: 75 ohm     # its ports then get N connectors
# require: {coupling_tolerance: 0.1 dB, directivity: 40 dB, return_loss: 30 dB, yield: 95 %}
# rules: {min_width: 0.1 mm, min_gap: 0.1 mm, min_drill: 0.3 mm, via_clearance: 0.2 mm, max_aspect: 10}
# tolerances: {etch: 25 um, er: 0.02, thickness: 2 %, registration: 50 um, drill_position: 50 um, connector: 40 dB}
# layout: {bend: mitre, fence: true, holes: true}
# sweep: {from: 1 GHz, to: 3 GHz, points: 201}
# units: mil                    # of the printed tables"""


def laminate_table() -> str:
    """Every known material, with its frequency and a numbered source, within 100 columns."""
    sources = list(dict.fromkeys(laminate.source for laminate in LAMINATES.values()))
    table: list[tuple[str, ...]] = [("material", "kind", "er", "loss tangent", "at GHz", "data, GHz", "source")]
    table += [_row(laminate, sources.index(laminate.source) + 1) for laminate in LAMINATES.values()]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    lines += ["", "Stock thicknesses in mm, of one ply for a bond. A * marks a special order."]
    for laminate in LAMINATES.values():
        if laminate.er > 1:
            stock = " ".join(f"{core:g}" + "*" * (core in laminate.special) for core in laminate.cores)
            lines.append(_hanging(laminate.name.ljust(widths[0] + 2), stock or "not known"))
    lines += ["", "Sources. Unconfirmed: er and the loss tangent were not read in the maker's own document."]
    return "\n".join([*lines, *(_hanging(f"[{number}]".ljust(5), source) for number, source in enumerate(sources, 1))])


def _row(laminate: Laminate, source: int) -> tuple[str, ...]:
    solid = laminate.er > 1
    kind = "not sold" if not laminate.sold else "bond" if laminate.bond else "core" if solid else ""
    er = f"{laminate.er:.2f}" + (f" +/-{laminate.er_tolerance:g}" if laminate.er_tolerance else "")
    stated, span = "-", ""
    if laminate.stated_hz:
        stated = f"{laminate.stated_hz / 1e9:g}"
        known = [laminate.stated_hz, *(point[0] for point in laminate.points)]
        span = f"{min(known) / 1e9:g} to {max(known) / 1e9:g}" if laminate.points else ""
    doubt = " unconfirmed" if solid and not laminate.confirmed else ""
    return laminate.name, kind, er, f"{laminate.loss_tangent:g}", stated, span, f"[{source}]{doubt}"


def _hanging(label: str, text: str) -> str:
    return fill(text, 100, initial_indent=label, subsequent_indent=" " * len(label))
