"""The copper for one set of values of the design variables.

A joint's vias stand in a row on the midline, which is equally far from the main line and the coupled line, and slide
along it as one. The screening is at its greatest there, so a drill that wanders across the midline changes it least
(theory 5.1).
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import shapely
from scipy.optimize import brentq

from synth.catalog.fabs import Rules
from synth.core.constants import Real
from synth.core.errors import Refusal
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import BEND, MAIN, OF_A_VIA, OF_AN_END, PORT_SPAN, Dimension, Quantity, Values
from synth.geometry.variables import MARGIN, Rows, ViaRow, is_fixed
from synth.solvers.circuit import Circuit


def variables_of(circuit: Circuit) -> tuple[Values, Rows]:
    """Return the design variables and the rows of vias from which `draw_trial` draws a tuned coupler again."""
    coupler = circuit.coupler
    counts = Counter((via.dimension.line, via.dimension.place, via.drill) for via in coupler.vias)
    rows = tuple(ViaRow(*row, count) for row, count in counts.items())
    free = [dimension for dimension in coupler.values if dimension.quantity not in OF_A_VIA] + [
        row.position for row in rows
    ]
    return {
        dimension: coupler.values[dimension] for dimension in free if not is_fixed(dimension, coupler, circuit.routing)
    }, rows


def draw_trial(base: Circuit, rules: Rules, values: Values, rows: Rows, make_fit: bool) -> tuple[Circuit, Real]:
    """Draw these values, and give the clearance to spare in mm: of each row of vias, and then of the gaps and widths.

    With `make_fit`, a row that is too near the copper is first slid outward, and so is a line. A kept dimension
    has its own value, whatever is asked.
    """
    kept = base.routing.kept
    of_lines = {name: mm for name, mm in kept.items() if name.quantity not in (*OF_A_VIA, *OF_AN_END)}
    placed = {dimension: value for dimension, value in values.items() if dimension.quantity not in OF_A_VIA}
    placed |= {
        dimension: value
        for dimension, value in base.coupler.values.items()
        if is_fixed(dimension, base.coupler, base.routing)
    }
    placed |= of_lines
    if make_fit:
        placed = _within_rules(base, rules, placed) | of_lines
    lines = Coupler.of(placed, base.coupler.feeds)
    layout = base.topology.draw(lines, base.routing)
    copper, clearances = [trace.polygon for trace in layout.traces], []
    for row in rows:
        origin, needed = lines.lines[row.line].joint(row.joint).x, row.drill / 2 + rules.via_clearance + MARGIN
        side = 0 if layout.turned else MAIN - row.line
        midline = _Midline((copper[MAIN], copper[row.line]), origin, side, needed, base.stack.spacing / 8)
        offsets = [via * (row.drill + rules.via_clearance + MARGIN) for via in range(row.count)]
        first, spares = kept.get(row.position, values[row.position]), []
        if make_fit and row.position not in kept:
            y = kept.get(row.position._replace(quantity=Quantity.VIA_Y))
            first = replace(midline, y=y).first_fit(first, offsets)
        for via, offset in enumerate(offsets):
            of_x, of_y, of_drill = (Dimension(quantity, row.line, row.joint, via) for quantity in OF_A_VIA)
            x, y, spare = replace(midline, y=kept.get(of_y)).at(kept.get(of_x, first + offset))
            placed |= {of_x: x, of_y: y, of_drill: kept.get(of_drill, row.drill)}
            spares.append(spare - (placed[of_drill] - row.drill) / 2)
        clearances.append(min(spares))
    for index in base.topology.turning_lines:
        if index != MAIN and layout.traces[index].level == layout.traces[MAIN].level:
            gaps = (mm for name, mm in kept.items() if name[:2] == (Quantity.GAP, index // 2))
            clearances.append(copper[index].distance(copper[MAIN]) - min([rules.min_gap + MARGIN, *gaps]))
        clearances.append(across_mitre(lines, index) - rules.min_width - MARGIN)
    clearances += [trace.least_width - rules.min_width for trace in layout.traces]
    sliding = (row for row in rows if row.joint != BEND and row.position not in kept)
    clearances += [base.topology.room_for_via(lines, row, rules) for row in sliding]
    if PORT_SPAN in kept:
        ports = base.topology.draw(lines, replace(base.routing, port_span=0.0)).ports
        least = 2 * max(port.x for port in ports if port.line == MAIN)
        clearances.append(kept[PORT_SPAN] - least)
    coupler = Coupler.of(placed, lines.feeds)
    for one, other in combinations(coupler.vias, 2):  # a row with no room at its step slides on to the next joint's
        if math.dist((one.x, one.y), (other.x, other.y)) < (one.drill + other.drill) / 2:
            raise Refusal("vias-meet", "layout.vias", [{"layout.vias": "false"}])
    return replace(base, coupler=coupler, layout=replace(layout, vias=coupler.holes)), np.array(clearances)


def across_mitre(coupler: Coupler, index: int) -> float:
    """Return the width of copper that a line's mitre leaves."""
    line, width = coupler.lines[index], coupler.sections[-1].widths[index]
    return ((line.bend.neck or width) + line.feed.width - (line.bend.mitre or 0.0)) / math.sqrt(2)


def _within_rules(base: Circuit, rules: Rules, values: Values) -> dict[Dimension, float]:
    """Shorten each mitre, and then open each gap of the centre section, by what it lacks of the fab's limit."""
    coupler, fitted = Coupler.of(values, base.coupler.feeds), dict(values)
    for mitre in (dimension for dimension in values if dimension.quantity is Quantity.MITRE):
        fitted[mitre] -= math.sqrt(2) * max(rules.min_width + MARGIN - across_mitre(coupler, mitre.line), 0.0)
    passes = 3 if base.topology.coplanar else 0
    for _ in range(passes):  # where the nearest edges slope, a pass gains only a part of what is lacking
        traces = base.topology.draw(Coupler.of(fitted, coupler.feeds), base.routing).traces
        lacking = [rules.min_gap + MARGIN - trace.polygon.distance(traces[MAIN].polygon) for trace in traces[::2]]
        if max(lacking) <= 0:
            break
        for gap, mm in enumerate(lacking):
            fitted[Dimension(Quantity.GAP, gap)] += max(mm, 0.0)
    return fitted


@dataclass(frozen=True)
class _Midline:
    """The points equally far from two traces. Its x runs outward from a joint, and its y away from the axis."""

    copper: tuple[shapely.Polygon, shapely.Polygon]  # the main line, and the coupled one
    origin: float  # the joint's x
    side: int  # the sign of the coupled line's y; 0 where both lines bend away, and the midline is the axis
    needed: float  # from a via's centre to the copper
    stride: float  # of the searches
    y: float | None = None  # that is kept, in place of the midline's

    def _distances(self, x: float, y: float) -> Real:
        return np.asarray(shapely.distance(self.copper, shapely.points(self.origin + x, (self.side or 1) * y)))

    def at(self, x: float) -> tuple[float, float, float]:
        """Return the point at this x, and the clearance that a via has to spare there."""
        if self.y is not None:
            return x, self.y, float(self._distances(x, self.y).min()) - self.needed
        if not self.side:
            return x, 0.0, float(self._distances(x, 0.0).min()) - self.needed
        top = 4 * self.stride
        while np.subtract(*self._distances(x, top)) <= 0:
            top *= 2
        y = brentq(lambda y: np.subtract(*self._distances(x, y)) - 1e-12, 0.0, top, xtol=1e-9)
        return x, y, float(self._distances(x, y).min()) - self.needed

    def first_fit(self, x: float, offsets: list[float]) -> float:
        """Return the first place from x outward at which a row of vias fits; x itself if there is none near."""

        def spare(first: float) -> float:
            return min(self.at(first + offset)[2] for offset in offsets)

        step = next((step for step in range(80) if spare(x + step * self.stride) >= 0), 0)
        return float(brentq(spare, x + (step - 1) * self.stride, x + step * self.stride, xtol=1e-7)) if step else x
