"""Edge-coupled lines, broadside lines, and broadside lines that cross."""

import numpy as np

from synth.constants import Real
from synth.coupler.dimensions import MAIN, SPAN, Dimension, Quantity, Values
from synth.coupler.parts import Coupler, CrossSection
from synth.coupler.strips import Strip
from synth.layout import bends, traces
from synth.layout.copper import Layout, Rib
from synth.optimiser import Variable
from synth.spec.model import Rules
from synth.topology.base import Topology
from synth.topology.variables import Rows


class Edge(Topology):
    """Two or three lines side by side on one level. A gap runs from edge to edge."""

    name, gap_name, quadrature = "edge-coupled", "gap", False
    least_gap, gap_maps = 1e-4, (np.log, np.exp)
    too_tight = "is tighter than matched lines can couple at any gap"
    goals, usual = (1.6e-3, 0.009), (0.03, 0.08, 45.0, 36.0)  # the goals are 56 dB and 41 dB

    @property
    def levels(self) -> tuple[int, ...]:
        return (0,) * self.lines

    def etched_gaps(self, section: CrossSection) -> tuple[float, ...]:
        return section.gaps

    def gap_change(self, etch: float, offset: float) -> float:
        return etch

    def _own_variables(self, straight: Coupler, routing: traces.Routing) -> dict[Dimension, float]:
        return {Dimension(Quantity.EXTRA_SPAN, 2): 0.0} if self.lines == 3 else {}


class Broadside(Topology):
    """A coupled line on the level above the main line. The gap is the offset between their centres, and may be zero."""

    name, gap_name, quadrature = "broadside", "offset between the centres", True
    least_gap, gap_maps = 0.0, (np.square, np.sqrt)  # the coupling is even in the offset, so has no slope at zero
    too_tight = "is tighter than these two signal layers can couple"
    goals, usual = (0.01, 0.016), (0.1, 0.1, 30.0, 27.0)  # the goals are 40 dB and 36 dB

    @property
    def levels(self) -> tuple[int, ...]:
        return 1, 0

    def etched_gaps(self, section: CrossSection) -> tuple[float, ...]:
        return ()

    def gap_change(self, etch: float, offset: float) -> float:
        return offset

    def first_guess(self, widths: Real, gaps: Real, couplings: Real) -> tuple[Real, Real]:
        widths = widths * (1 - couplings[0] ** 2)
        return widths, gaps + widths.mean() / 4

    def _balance(self, halves: list[list[Rib]], main_port: float) -> float:
        """The outputs are in quadrature only behind feeds of one length."""
        excess = traces.length_of(halves[0]) - main_port
        halves[0][-1] = bends.moved(halves[0][-1], 0.0, max(-excess, 0.0))
        return main_port + max(excess, 0.0)

    def _own_variables(self, straight: Coupler, routing: traces.Routing) -> dict[Dimension, float]:
        values = {Dimension(Quantity.EXTRA_FEED): 0.0}
        if len(straight.sections) == 1:  # the lines overlap, and must part before either widens to its feed
            values[Dimension(Quantity.FLARE)] = straight.feeds[0].width / 4
            values[Dimension(Quantity.NECK)] = straight.sections[0].widths[0]
        return values

    def variable(self, dimension: Dimension, coupler: Coupler, routing: traces.Routing, rules: Rules) -> Variable:
        offset = Variable(0.05 * routing.spacing, 0.0)
        return offset if dimension.quantity is Quantity.GAP else super().variable(dimension, coupler, routing, rules)


class Crossover(Broadside):
    r"""Broadside lines that change sides in the middle. Each keeps its level, and both bend away from the axis.

    1 input       4 isolated
       \______  ______/
        ______><______
       /              \
    3 coupled     2 through
    """

    name, crossed = "crossed broadside", True

    def draw(self, coupler: Coupler, routing: traces.Routing) -> Layout:
        halves, crossing = [], bends.crossing(coupler.sections[0].gaps[0], routing.spacing)
        for index, line in enumerate(coupler.lines):
            own = [(self.strips(section)[index], section.gaps[0] / 2) for section in coupler.sections]
            strips = [Strip(strip.low - middle, strip.high - middle, strip.level) for strip, middle in own]
            centre, *rest = traces.coupled_line(line, strips, index == MAIN, routing.bend)
            halves.append([centre, bends.moved(centre, crossing, 0.0), *rest])
            traces.fan_out(halves[-1], line, coupler, routing)
        top = max(max(half[-1][0][1] for half in halves) + routing.feed_length, routing.pitch / 2 * (not routing.led))
        for half, line in zip(halves, coupler.lines, strict=True):
            half.append(bends.moved(half[-1], 0.0, top + line.extra_feed - half[-1][0][1]))
        return traces.layout_of(halves, coupler, self.levels, routing, turned=True)

    def _own_variables(self, straight: Coupler, routing: traces.Routing) -> dict[Dimension, float]:
        # With no leads, every line runs on to the board's edge, and so a longer feed would change nothing.
        return {Dimension(Quantity.EXTRA_FEED): 0.0} if routing.led else {}

    def start(
        self, straight: Coupler, routing: traces.Routing, rules: Rules, drill: float | None
    ) -> tuple[Values, Rows]:
        """One section's lines part before their bends, and widen to their feeds as they do. The shares are by trial."""
        first, rows = super().start(straight, routing, rules, drill)
        if len(straight.sections) > 1:
            return first, rows
        values, section, runs = dict(first), straight.sections[0], []
        overlap = max(sum(section.widths) / 2 - section.gaps[0], 0.0)
        free = SPAN in values  # or else the flares must fit into the room that there is
        for line, (width, feed) in enumerate(zip(section.widths, straight.feeds, strict=True)):
            flare, neck = (overlap / 2 + 0.15 * routing.spacing, feed.width) if free else (feed.width / 8, width)
            values |= {Dimension(Quantity.FLARE, line): flare, Dimension(Quantity.NECK, line): neck}
            values |= {Dimension(quantity, line): 0.45 * feed.width for quantity in routing.bend.shaped_by if free}
            runs.append(traces.FLARE_RUN * (flare + max(neck - width, 0.0)))
        if free:
            values[SPAN] = straight.span + 0.75 * sum(runs)
        return values, rows


TOPOLOGIES: dict[str, type[Topology]] = {"edge": Edge, "broadside": Broadside}


def topology_of(geometry: str, lines: int, crossover: bool) -> Topology:
    """For a spec's keys."""
    return (Crossover if crossover else TOPOLOGIES[geometry])(lines)
