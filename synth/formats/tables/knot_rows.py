"""A taper's curve as a table with a row for each knot, and its ends in a sentence each."""

import math

from synth.core.splines import knot_shares
from synth.formats.tables import wording
from synth.geometry.dimension_table import key
from synth.geometry.dimensions import END_RUN, OF_A_BEND, Dimension, Quantity
from synth.geometry.taper import Taper
from synth.synthesis.design import Design

END_NAMES = ("input end", "through end")


def knot_modes(design: Design, gap: Dimension) -> tuple[float, float]:
    """Return the Zoe and Zoo that the ideal taper has at a knot's gap, in ohms."""
    shares = knot_shares(len(design.circuit.coupler.cross_sections))
    ratio = math.exp(design.response.curves[gap.line].strengths_at(shares)[gap.place])
    return design.spec.impedance * ratio, design.spec.impedance / ratio


def knot_cells(design: Design, taper: Taper, heading: str, modes: bool, decimals: int) -> list[list[str]]:
    """Format each knot's distance, widths and gaps under their headings. With `modes`, Zoe and Zoo follow."""
    spec, gaps = design.spec, [Dimension(Quantity.KNOT_GAP, line) for line in range(len(design.targets) * modes)]
    labels = ["(ohm)"] if len(gaps) == 1 else map(curve_name, gaps)
    names = [f"{mode} {label}" for label in labels for mode in ("Zoe", "Zoo")]
    lines = [[heading, "along", *map(curve_name, taper.values_at(0)), *names]]
    for place, distance in enumerate(taper.knot_distances.tolist()):
        sizes = (wording.length(spec, mm, decimals) for mm in taper.values_at(place).values())
        ohms = (f"{z:.3f}" for gap in gaps for z in knot_modes(design, gap._replace(place=place)))
        lines.append([str(place + 1), wording.length(spec, distance, 2), *sizes, *ohms])
    return lines


def curve_name(dimension: Dimension) -> str:
    """Return what the keys of one width or gap have in common at every knot, such as `TW1`."""
    return key(dimension).partition("_")[0]


def curve_note(design: Design, taper: Taper) -> str:
    """Say how the table of knots fixes the lines."""
    run, length = (wording.with_unit(design.spec, mm, 2) for mm in (taper.values[END_RUN], taper.length))
    return (
        f"The lines are coupled for {length}, measured along the main line from the feed at the input end. Each width "
        f"and gap is a cubic spline through the knots, and is constant for the {run} at each end."
    )


def end_sizes(design: Design, end: int, decimals: int) -> str:
    """List the keys and the sizes that shape one end of a taper. Empty if it has none."""
    return ", ".join(
        f"{key(dimension)} {wording.length(design.spec, mm, decimals)}"
        for dimension, mm in design.circuit.coupler.values.items()
        if dimension.quantity in OF_A_BEND and dimension.place == end
    )
