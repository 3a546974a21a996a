"""The shapes that the tuner starts from: vias in the bends' wedges, with more room or more of them, and patches."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from synth.catalog.fabs import Rules
from synth.core.constants import Real
from synth.geometry.bends import FRINGE, PATCH_TAPER
from synth.geometry.dimensions import BEND, MAIN, MAX_VIAS_AT_A_JOINT, OF_A_PATCH, OF_A_VIA, Dimension, Quantity, Values
from synth.geometry.variables import Rows, ViaRow, kept_vias
from synth.solvers.circuit import Circuit

_WORTH_PATCHES = 0.01  # the least leak for which a board starts with patches; chosen
_VIA_REACH = 6.0  # about the most leak that vias cancel, in ground spacings per wavelength; chosen by trial
_WIDE = 0.7  # of the most that a patch may differ from its feed in width, at the start; chosen


class Shape(NamedTuple):
    """The design variables with their values, and the rows of vias that some of them place."""

    values: Values
    rows: Rows

    @property
    def via_count(self) -> int:
        """How many vias each end of the coupler has."""
        return sum(row.count for row in self.rows)


def plain_shape(straight: Circuit, rules: Rules, drill: float | None) -> Shape:
    """Start from the straight sections, with one via of this `drill` at each joint, or with none."""
    return Shape(*straight.topology.start(straight.coupler, straight.routing, rules, drill))


def roomier_shape(shape: Shape, circuit: Circuit, rules: Rules, at_limit: list[ViaRow], misses: bool) -> Shape:
    """Change the vias of a tuned shape where they have come to a stop. `at_limit` are at their least clearance.

    A row that has slid away from its bend goes. If the shape `misses` its goals, a row that cannot get far enough into
    its wedge has that opened by a shallow flare, which also leaks less than a mitre; and a row that screens too little
    wherever it stands gets one more via.
    """
    outermost, values, rows = circuit.coupler.sections[-1], dict(shape.values), []
    for row in shape.rows:
        scale, low, high = circuit.topology.variable(row.position, circuit.coupler, circuit.routing, rules)
        flare, longer = Dimension(Quantity.FLARE, row.line), replace(row, count=min(row.count + 1, MAX_VIAS_AT_A_JOINT))
        kept = kept_vias(circuit.routing.kept, row.line, row.joint)
        longer = row if kept > 1 else longer
        if values[row.position] > high - scale and row.joint == BEND and not kept:
            del values[row.position]
        elif misses and values[row.position] < low + scale:
            values[row.position] = low / 3
            rows.append(longer)
        elif misses and row in at_limit and row.joint == BEND and flare not in values:
            lacking = row.drill + 2 * rules.via_clearance - outermost.gaps[row.line // 2]
            values[flare] = max(lacking, row.drill / 2)
            values.setdefault(Dimension(Quantity.NECK, row.line), outermost.widths[row.line])
            values[row.position] -= values[flare]
            rows.append(row)
        else:
            rows.append(longer if misses and row in at_limit else row)
    return Shape(values, tuple(rows))


def bases_for_patches(tuned: Shape, straight: Circuit, rules: Rules) -> list[Shape]:
    """List the shapes to put patches on: beside a tuned shape's vias, and then in their place."""
    without_vias = plain_shape(straight, rules, None)
    # A neck would only undo a part of the main line's patch, and run hot.
    without_vias = Shape(
        {dimension: mm for dimension, mm in without_vias.values.items() if dimension != Dimension(Quantity.NECK, MAIN)},
        (),
    )
    if not tuned.rows:
        return [without_vias]
    # The search so far has strained the lines against the leak, so they start afresh.
    lines = plain_shape(straight, rules, tuned.rows[0].drill).values
    unstrained = {dimension: mm for dimension, mm in lines.items() if dimension.quantity not in OF_A_VIA}
    beside_vias = Shape({**tuned.values, **unstrained}, tuned.rows)
    return [beside_vias] if keeps_vias(straight) else [beside_vias, without_vias]


def keeps_vias(circuit: Circuit) -> bool:
    """Tell whether a via is kept, so that no shape can do without."""
    return any(dimension.quantity in OF_A_VIA for dimension in circuit.routing.kept)


def takes_patches(circuit: Circuit) -> bool:
    """Tell whether patches can work. Their reflections cancel only a quarter wave apart, so they suit one section."""
    return circuit.topology.coplanar and len(circuit.coupler.sections) == 1


def beyond_vias(circuit: Circuit, leaks: Real) -> bool:
    """Tell whether these leaks call for patches alone. Vias screen about one ground spacing of line, at any band."""
    routing = circuit.routing
    reach = max(_WORTH_PATCHES, _VIA_REACH * routing.spacing / routing.wavelength)
    return takes_patches(circuit) and routing.length is None and bool(leaks.max() > reach)


def first_patches(circuit: Circuit, rules: Rules, leaks: Real) -> Values:
    """Size a patch on every feed, so that the main line's and a coupled line's each cancel half of that line's leak.

    `leaks` has an amplitude for each coupled line. It is negative where the electric coupling falls short of the
    magnetic, as over a bond of lower εr than its cores. The patch is then narrower than its feed.
    """
    routing, values = circuit.routing, dict[Dimension, float]()
    for line, feed in enumerate(circuit.coupler.feeds):
        of_width, of_length = (Dimension(quantity, line) for quantity in OF_A_PATCH)
        widths, lengths = (
            circuit.topology.variable(dimension, circuit.coupler, routing, rules) for dimension in (of_width, of_length)
        )
        leak = float(leaks.mean() if line == MAIN else leaks[line // 2])
        effective = feed.width + FRINGE * routing.spacing  # a strip's admittance goes as its width plus the fringe
        length, taper = max(PATCH_TAPER * routing.spacing, lengths.low), PATCH_TAPER * routing.spacing
        if leak < 0 or beyond_vias(circuit, leaks):  # the shortest patch would be too wide, or too narrow
            most = 1 + _WIDE * ((widths.low if leak < 0 else widths.high) - feed.width) / effective
            length = max(length, leak * routing.wavelength / math.tau / (most - 1 / most or 1.0) - taper)
        half = leak / (2 * math.tau * (length + taper) / routing.wavelength)
        admittance = half + math.hypot(half, 1)  # over the feed's: the root of theory 5.10
        width = feed.width + (admittance - 1) * effective
        values |= {of_width: float(np.clip(width, widths.low, widths.high)), of_length: length}
    return values
