"""The ways in which lines are coupled. Each draws itself, and lists the dimensions that the tuner may change."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from synth.catalog.fabs import Rules
from synth.core.constants import Real
from synth.core.optimiser import Variable
from synth.geometry import bends, taper_traces, traces
from synth.geometry.coupler import Coupler, CrossSection, extents_of
from synth.geometry.dimensions import BEND, MAIN, OF_A_PATCH, SPAN, Dimension, Quantity, Values
from synth.geometry.layout import Layout, Rib
from synth.geometry.strips import Strip, arrange
from synth.geometry.taper import Taper
from synth.geometry.traces import Routing
from synth.geometry.variables import MARGIN, Rows, ViaRow, first_patch, is_fixed, kept_vias, rise, side_by_side_variable

_LEAST_RISE, _BALANCED_RISE = 0.18, 0.38  # of a step, in ground spacings; chosen by trial
_MADE_ROOM = 0.05  # ground spacings, by which broadside lines move apart for a via at a step; chosen


@dataclass(frozen=True)
class Topology(ABC):
    """Two or three lines, and the way in which they lie against each other."""

    lines: int

    name: ClassVar[str]
    gap_name: ClassVar[str]
    too_tight: ClassVar[str]  # why no gap gives a coupling
    least_gap: ClassVar[float]  # that a search tries, in ground spacings
    gap_maps: ClassVar[tuple[Callable[[Real], Real], ...]]  # to unknowns in which coupling is nearly linear, and back
    quadrature: ClassVar[bool]  # whether the through and coupled ports are held 90° apart
    goals: ClassVar[tuple[float, float]]  # the tuner's, as amplitudes: the leak, and the reflection
    typical_figures: ClassVar[
        tuple[float, float, float, float]
    ]  # dB after tuning; see `synthesis.requirements.shortfalls`
    crossed: ClassVar[bool] = False  # whether the lines change sides, so that the main line bends too

    @property
    def turning_lines(self) -> range:
        """The lines that bend away into their feeds."""
        return range(0, self.lines, 1 if self.crossed else 2)

    @property
    @abstractmethod
    def levels(self) -> tuple[int, ...]:
        """The signal level of each line, from +y down."""

    @property
    def coplanar(self) -> bool:
        """Whether the lines share one level, so that they cannot overlap."""
        return len(set(self.levels)) == 1

    def strips(self, section: CrossSection) -> tuple[Strip, ...]:
        """Return where each line lies across the board."""
        return arrange(section.widths, section.gaps, self.levels)

    @abstractmethod
    def etched_gaps(self, section: CrossSection) -> tuple[float, ...]:
        """Return the gaps that the fab must etch, and to which its `min_gap` applies."""

    @abstractmethod
    def gap_change(self, etch: float, offset: float) -> float:
        """Return how much each gap grows if lines lose `etch` of their width and the upper level moves by `offset`."""

    def first_guess(self, widths: Real, gaps: Real, couplings: Real) -> tuple[Real, Real]:
        """Return widths and gaps to search from, given those of edge-coupled strips with these voltage couplings."""
        return widths, gaps

    def draw(self, coupler: Coupler, routing: Routing) -> Layout:
        """Draw the copper from port to port."""
        if isinstance(coupler, Taper):
            ends = [self._halves(end, taper_traces.for_ends(routing, coupler.span)) for end in coupler.ends]
            return taper_traces.layout_of(ends, coupler, self.strips, self.levels, routing)
        return traces.layout_of(self._halves(coupler, routing), coupler, self.levels, routing)

    def _halves(self, coupler: Coupler, routing: Routing) -> list[list[Rib]]:
        """Draw each line from x = 0 to its port at +x."""
        strips = list(zip(*map(self.strips, coupler.sections), strict=True))
        halves = [
            traces.main_line(coupler, self.etched_gaps(coupler.sections[-1]) or (0.0,), routing)
            if index == MAIN
            else traces.coupled_line(line, strips[index], index > MAIN, routing.bend)
            for index, line in enumerate(coupler.lines)
        ]
        main_port = self._balance(halves, traces.add_feeds(halves, coupler, routing))
        halves[0][-1] = bends.moved(halves[0][-1], 0.0, coupler.lines[0].extra_feed)
        halves[MAIN].append(bends.moved(halves[MAIN][-1], main_port - halves[MAIN][-1][0][0], 0.0))
        return halves

    def _balance(self, halves: list[list[Rib]], main_port: float) -> float:
        """Lengthen the feeds where their phases matter, and return the new x of the main line's port."""
        return main_port

    def start(self, straight: Coupler, routing: Routing, rules: Rules, drill: float | None) -> tuple[Values, Rows]:
        """Return each design variable's first value, and the rows of tuning vias if there is a `drill`."""
        values, kept = dict(straight.values), routing.kept
        end_widths = straight.sections[-1].widths
        coupled = range(0, self.lines, 2)
        values[Dimension(Quantity.NECK, MAIN)] = end_widths[MAIN]
        for line in self.turning_lines:
            mean = (end_widths[line] + straight.feeds[line].width) / 2
            values |= {Dimension(quantity, line): mean for quantity in routing.bend.shaped_by}
        steps = range(1, len(straight.sections))
        for joint, line in product(steps, range(self.lines)):
            values[Dimension(Quantity.NECK, line, joint)] = self._first_neck(straight, line, joint)
        for dimension, value in self._extra_variables(straight, routing).items():
            values.setdefault(dimension, value)
        rows = [ViaRow(line, BEND, drill) for line in coupled if drill]
        for joint, line in product(steps, coupled):
            # Even the smallest via screens more than a small step leaks. The step is then drawn steeper, to leak as
            # much; or, if it is very small or no via fits beside it, shallow and with no via.
            # Lines that slide off each other leak more than a via screens, so they even move apart a little for one.
            height, gap = rise(straight, line, joint), Dimension(Quantity.GAP, line // 2, joint)
            run = min(2 * abs(height), extents_of(straight.values)[0] / 8)
            lacking = -self.room_for_via(straight, ViaRow(line, joint, drill or 0.0), rules)
            fits = lacking < (0.0 if self.coplanar or gap in kept else _MADE_ROOM * routing.spacing)
            if drill and (kept_vias(kept, line, joint) or (fits and height >= _LEAST_RISE * routing.spacing)):
                rows.append(ViaRow(line, joint, drill))
                if self.coplanar:
                    run = 0.0 if height > _BALANCED_RISE * routing.spacing else -0.6 * height
                elif fits:
                    values[gap] += max(lacking, 0.0)
            values[Dimension(Quantity.EXTRA_RUN, line, joint)] = run
        if drill and not is_fixed(SPAN, straight, routing):
            values[SPAN] += routing.bend.extra_span * straight.feeds[0].width
        for row in rows:
            values[row.position] = -0.3 * straight.feeds[row.line].width if row.joint == BEND else 0.1 * routing.spacing
        for line in {dimension.line for dimension in kept if dimension.quantity in OF_A_PATCH}:
            values |= first_patch(line, BEND, straight.feeds[line].width, routing.spacing)
        free = {key: kept.get(key, value) for key, value in values.items() if not is_fixed(key, straight, routing)}
        return free, tuple(row.as_kept(kept) for row in rows)

    def room_for_via(self, coupler: Coupler, row: ViaRow, rules: Rules) -> float:
        """Return what a step's vias have to spare between the lines of the section beyond it, in mm."""
        upper, lower = self.strips(coupler.sections[row.joint])[row.line // 2 :][:2]
        return upper.low - lower.high - row.drill - 2 * (rules.via_clearance + 2 * MARGIN)

    def _first_neck(self, straight: Coupler, line: int, joint: int) -> float:
        """Return the width at a step, from which it is tuned."""
        return straight.lines[line].steps[joint - 1].neck

    @abstractmethod
    def _extra_variables(self, straight: Coupler, routing: Routing) -> dict[Dimension, float]:
        """Return the design variables that only this topology has, with their first values."""

    def variable(self, dimension: Dimension, coupler: Coupler, routing: Routing, rules: Rules) -> Variable:
        """Return the scale and the limits of a design variable, as the coupler now stands."""
        return side_by_side_variable(dimension, coupler, routing, rules)


class Edge(Topology):
    """Two or three lines side by side on one level. A gap runs from edge to edge."""

    name = "edge-coupled"
    gap_name = "gap"
    too_tight = "is tighter than matched lines can couple at any gap"
    least_gap = 1e-4
    gap_maps = np.log, np.exp
    quadrature = False
    goals = 1.6e-3, 0.009  # 56 dB and 41 dB
    typical_figures = 0.03, 0.08, 45.0, 36.0

    @property
    def levels(self) -> tuple[int, ...]:
        return (0,) * self.lines

    def etched_gaps(self, section: CrossSection) -> tuple[float, ...]:
        return section.gaps

    def gap_change(self, etch: float, offset: float) -> float:
        return etch

    def _extra_variables(self, straight: Coupler, routing: Routing) -> dict[Dimension, float]:
        return {Dimension(Quantity.EXTRA_SPAN, 2): 0.0} if self.lines == 3 else {}


class EdgeTaper(Edge):
    """Lines side by side that part along a taper."""

    goals = 5e-3, 0.022  # 46 dB and 33 dB
    typical_figures = 0.15, 0.15, 36.0, 27.0


class Broadside(Topology):
    """A coupled line on the level above the main line. The gap is the offset between their centres, and may be zero."""

    name = "broadside"
    gap_name = "offset between the centres"
    too_tight = "is tighter than these two signal layers can couple"
    least_gap = 0.0
    gap_maps = np.square, np.sqrt  # the coupling is even in the offset, so has no slope at zero
    quadrature = True
    goals = 0.01, 0.016  # 40 dB and 36 dB
    typical_figures = 0.1, 0.1, 30.0, 27.0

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
        """Make the feeds equally long, which keeps the outputs in quadrature."""
        excess = traces.length_of(halves[0]) - main_port
        halves[0][-1] = bends.moved(halves[0][-1], 0.0, max(-excess, 0.0))
        return main_port + max(excess, 0.0)

    def _first_neck(self, straight: Coupler, line: int, joint: int) -> float:
        """Half-way apart, matched lines have already gained most of their width. The share is by trial."""
        inner, outer = (section.widths[line] for section in straight.sections[joint - 1 : joint + 1])
        return inner + 0.7 * (outer - inner)

    def _extra_variables(self, straight: Coupler, routing: Routing) -> dict[Dimension, float]:
        values = {Dimension(Quantity.EXTRA_FEED): 0.0}
        if len(straight.sections) == 1:  # the lines overlap, and must part before either widens to its feed
            values[Dimension(Quantity.FLARE)] = straight.feeds[0].width / 4
            values[Dimension(Quantity.NECK)] = straight.sections[0].widths[0]
        return values

    def variable(self, dimension: Dimension, coupler: Coupler, routing: Routing, rules: Rules) -> Variable:
        if dimension.quantity is Quantity.GAP:
            return Variable(0.05 * min(routing.spacing, coupler.sections[dimension.place].widths[MAIN]), 0.0)
        variable = super().variable(dimension, coupler, routing, rules)
        has_steps = len(coupler.sections) > 1 and not coupler.is_taper  # whose overlap makes the response less linear
        return variable._replace(scale=variable.scale / 2) if has_steps else variable


class BroadsideTaper(Broadside):
    """Broadside lines that slide apart along a taper. Its outputs keep no set phase, so its feeds need not be alike."""

    quadrature = False
    goals = 0.02, 0.035  # 34 dB and 29 dB
    typical_figures = 0.2, 0.2, 23.0, 21.0

    def _balance(self, halves: list[list[Rib]], main_port: float) -> float:
        return main_port


class Crossover(Broadside):
    r"""Broadside lines that change sides in the middle. Each keeps its level, and both bend away from the axis.

    1 input       4 isolated
       \______  ______/
        ______><______
       /              \
    3 coupled     2 through
    """

    name = "crossed broadside"
    crossed = True

    def draw(self, coupler: Coupler, routing: Routing) -> Layout:
        halves, crossing = [], bends.crossing(coupler.sections[0].gaps[0], routing.spacing)
        for index, line in enumerate(coupler.lines):
            strips = []
            for section in coupler.sections:
                low, high, level = self.strips(section)[index]
                strips.append(Strip(low - section.gaps[0] / 2, high - section.gaps[0] / 2, level))
            centre, *rest = traces.coupled_line(line, strips, index == MAIN, routing.bend)
            halves.append([centre, bends.moved(centre, crossing, 0.0), *rest])
            traces.fan_out(halves[-1], line, coupler, routing)
        top = max(half[-1][0][1] for half in halves) + routing.feed_length
        if not routing.has_leads:
            top = max(top, routing.pitch / 2)
        for half, line in zip(halves, coupler.lines, strict=True):
            half.append(bends.moved(half[-1], 0.0, top + line.extra_feed - half[-1][0][1]))
        return traces.layout_of(halves, coupler, self.levels, routing, turned=True)

    def _extra_variables(self, straight: Coupler, routing: Routing) -> dict[Dimension, float]:
        # With no leads, every line runs on to the board's edge, and so a longer feed would change nothing.
        return {Dimension(Quantity.EXTRA_FEED): 0.0} if routing.has_leads else {}

    def start(self, straight: Coupler, routing: Routing, rules: Rules, drill: float | None) -> tuple[Values, Rows]:
        """Part a single section's lines before their bends, and widen them to their feeds. The factors are by trial."""
        defaults, rows = super().start(straight, routing, rules, drill)
        if len(straight.sections) > 1:
            return defaults, rows
        values, runs = dict(defaults), []
        section = straight.sections[0]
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
TAPERS: dict[str, type[Topology]] = {"edge": EdgeTaper, "broadside": BroadsideTaper}


def topology_of(geometry: str, lines: int, crossover: bool, tapered: bool = False) -> Topology:
    """Return the topology that a spec's keys ask for."""
    return (Crossover if crossover else (TAPERS if tapered else TOPOLOGIES)[geometry])(lines)
