"""What every topology does. To add one, derive it from `Topology`, and list it in `TOPOLOGIES` and in `Geometry`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from synth.constants import Real
from synth.coupler.dimensions import BEND, MAIN, SPAN, Dimension, Quantity, Values
from synth.coupler.parts import Coupler, CrossSection, extents_of
from synth.coupler.strips import Strip, arrange
from synth.layout import bends, traces
from synth.layout.copper import Layout, Rib
from synth.layout.traces import Routing
from synth.optimiser import Variable
from synth.spec.model import Rules
from synth.topology.variables import MARGIN, Rows, ViaRow, held, rise, usual_variable

_LEAST_RISE, _BALANCED_RISE = 0.18, 0.38  # of a step, in ground spacings; chosen by trial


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
    usual: ClassVar[tuple[float, float, float, float]]  # dB after tuning; see `performance.requirements.shortfalls`
    crossed: ClassVar[bool] = False  # whether the lines change sides, so that the main line bends too

    @property
    def turning(self) -> range:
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
        """Where each line lies across the board."""
        return arrange(section.widths, section.gaps, self.levels)

    @abstractmethod
    def etched_gaps(self, section: CrossSection) -> tuple[float, ...]:
        """The gaps that the fab must etch, and to which its `min_gap` applies."""

    @abstractmethod
    def gap_change(self, etch: float, offset: float) -> float:
        """How much each gap grows where lines lose `etch` of their width and the upper level moves by `offset`."""

    def first_guess(self, widths: Real, gaps: Real, couplings: Real) -> tuple[Real, Real]:
        """Widths and gaps to search from, given those of edge-coupled strips with these voltage couplings."""
        return widths, gaps

    def draw(self, coupler: Coupler, routing: Routing) -> Layout:
        """The copper from port to port."""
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
        return traces.layout_of(halves, coupler, self.levels, routing)

    def _balance(self, halves: list[list[Rib]], main_port: float) -> float:
        """Lengthen the feeds where their phases matter. Takes and returns the x of the main line's port."""
        return main_port

    def start(self, straight: Coupler, routing: Routing, rules: Rules, drill: float | None) -> tuple[Values, Rows]:
        """Every design variable with its first value, and the rows of vias of this `drill`, if there are to be any."""
        values, last, coupled = dict(straight.values), straight.sections[-1].widths, range(0, self.lines, 2)
        values[Dimension(Quantity.NECK, MAIN)] = last[MAIN]
        for line in self.turning:
            mean = (last[line] + straight.feeds[line].width) / 2
            values |= {Dimension(quantity, line): mean for quantity in routing.bend.shaped_by}
        steps = range(1, len(straight.sections))
        for joint in steps:
            for line, part in enumerate(straight.lines):
                values[Dimension(Quantity.NECK, line, joint)] = part.steps[joint - 1].neck
        values |= {each: value for each, value in self._own_variables(straight, routing).items() if each not in values}
        rows = [ViaRow(line, BEND, drill) for line in coupled if drill]
        for joint, line in ((joint, line) for joint in steps for line in coupled):
            # Even the smallest via screens more than a small step leaks. The step is then drawn steeper, to leak as
            # much; or, if it is very small or no via fits beside it, shallow and with no via.
            height, strips = rise(straight, line, joint), self.strips(straight.sections[joint])
            opening = strips[line // 2].low - strips[line // 2 + 1].high
            run = min(2 * abs(height), extents_of(straight.values)[0] / 8)
            fits = drill and opening > drill + 2 * (rules.via_clearance + MARGIN)
            if drill and fits and height >= _LEAST_RISE * routing.spacing:
                rows.append(ViaRow(line, joint, drill))
                run = 0.0 if height > _BALANCED_RISE * routing.spacing else -0.6 * height
            values[Dimension(Quantity.EXTRA_RUN, line, joint)] = run
        if drill and not held(SPAN, straight, routing):
            values[SPAN] += routing.bend.extra_span * straight.feeds[0].width
        for row in rows:
            values[row.position] = -0.3 * straight.feeds[row.line].width if row.joint == BEND else 0.1 * routing.spacing
        return {each: value for each, value in values.items() if not held(each, straight, routing)}, tuple(rows)

    @abstractmethod
    def _own_variables(self, straight: Coupler, routing: Routing) -> dict[Dimension, float]:
        """The design variables that only this topology has, with their first values."""

    def variable(self, dimension: Dimension, coupler: Coupler, routing: Routing, rules: Rules) -> Variable:
        """The scale and the limits of a design variable, as the coupler now stands."""
        return usual_variable(dimension, coupler, routing, rules)
