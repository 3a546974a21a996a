"""The one way from a board to its S-parameters. The prediction, the tuner, the yield and the fit all take it."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import Protocol

import numpy as np
import shapely

from synth.catalog.stack import Stack
from synth.core.constants import Complex, Real
from synth.core.network import Network, of_chain, series_chain
from synth.geometry.coupler import Coupler, mirrored
from synth.geometry.layout import Layout, Port, Trace
from synth.geometry.topology import Topology
from synth.geometry.traces import Routing, length_of
from synth.solvers.deviation import NOMINAL, Deviation, made_layout, made_stack, stretch
from synth.solvers.launch.end import End, discontinuity, joined
from synth.solvers.launch.plan import Errors
from synth.solvers.planar import solver as planar
from synth.solvers.planar.mesh import Fineness

_BATCH = 500  # frequencies at a time, so that the longest sweep stays small in memory


@dataclass(frozen=True, eq=False)
class Circuit:
    """A board as its signals see it: as drawn, and how the one that was made deviates from that."""

    stack: Stack
    topology: Topology
    routing: Routing
    coupler: Coupler
    layout: Layout
    deviation: Deviation = NOMINAL
    ends: tuple[End, ...] = ()  # one a port, if the board is taken from connector to connector

    @property
    def ports(self) -> tuple[Port, ...]:
        """The layout's, with those marked whose ends are resistors."""
        loaded = [end.launch.shape.chip is not None for end in self.ends] or [False] * len(self.layout.ports)
        return tuple(replace(port, terminated=each) for port, each in zip(self.layout.ports, loaded, strict=True))

    def redrawn(self, coupler: Coupler) -> "Circuit":
        """With other dimensions."""
        return replace(self, coupler=coupler, layout=self.topology.draw(coupler, self.routing))

    def perturbed(self, deviation: Deviation) -> "Circuit":
        """The same drawing, made with this deviation."""
        return replace(self, deviation=deviation)

    @property
    def made_stack(self) -> Stack:
        """With the deviation."""
        return made_stack(self.stack, self.deviation)

    @property
    def launch_errors(self) -> Errors:
        """The deviation, as a launch sees it."""
        drawn, made, deviation = self.stack, self.made_stack, self.deviation
        return Errors(deviation.etch, made.er - drawn.er, made.spacing / drawn.spacing - 1, deviation.drill_size)


class Solver(Protocol):
    """Solves the coupler of a board. A model makes one."""

    def solve(self, board: Circuit, frequencies: Real, lossy: bool) -> Complex:
        """S against the ports' impedances, shaped (frequency, port out, port in)."""

    def short_of_ports(self, board: Circuit) -> Real:
        """For each line, the mm from the planes of that S to the layout's ports."""


def scattering(board: Circuit, frequencies: Real, solver: Solver, lossy: bool = True) -> Network:
    """The S-parameters of a board, nominal or perturbed, at these frequencies in Hz."""
    size = _BATCH // 10 if board.layout.cuts else _BATCH  # a fold's legs are many lines
    batches = np.split(frequencies, range(size, len(frequencies), size))
    s = np.concatenate([solver.solve(board, batch, lossy) for batch in batches])
    return with_ends(
        board, Network(frequencies, s, tuple(port.impedance for port in board.layout.ports)), solver, lossy
    )


def with_ends(board: Circuit, coupler: Network, solver: Solver, lossy: bool) -> Network:
    """From what a solver found for the board's coupler alone, to its connectors if it has ends."""
    if not board.ends:
        return coupler
    drawn, made, deviation, errors = board.stack, board.made_stack, board.deviation, board.launch_errors
    extra, at = solver.short_of_ports(board).tolist(), coupler.frequencies.tobytes()
    ends = [
        _end(end, made, at, lossy, errors, stretch(drawn, deviation), extra[port.line])
        for end, port in zip(board.ends, board.layout.ports, strict=True)
    ]
    s = joined(coupler.s, ends)
    if deviation.connectors:
        s = joined(s, [discontinuity(each)[None] for each in deviation.connectors])
    return replace(coupler, s=s)


@lru_cache(maxsize=16)
def _end(
    end: End, stack: Stack, frequencies: bytes, lossy: bool, errors: Errors, scale: float, extra: float
) -> Complex:
    """Ports share their ends, and the tuner asks for them again at every trial."""
    return end.scattering(stack, np.frombuffer(frequencies), lossy, errors, scale, extra)


@dataclass(frozen=True, eq=False)
class CopperSolver:
    """Solves the copper as drawn, for boards near one layout. What they have in common is solved once."""

    near: Layout
    band: tuple[float, float]  # which the mesh is made for
    sweep: tuple[float, float]  # within which frequencies may be asked for
    mesh: Fineness
    _by_stack: dict[Stack, planar.Solver] = field(default_factory=dict)
    halved: bool = False  # each board is cut at its centre too

    def _on(self, stack: Stack) -> planar.Solver:
        if stack not in self._by_stack:
            self._by_stack[stack] = planar.Solver(self.near, stack, self.band, self.sweep, self.mesh)
        return self._by_stack[stack]

    def solve(self, board: Circuit, frequencies: Real, lossy: bool) -> Complex:
        layout = made_layout(board.layout, board.stack, board.deviation)
        return self._on(board.made_stack).solve(layout, frequencies, lossy, self.halved).s

    def for_slopes(self, board: Circuit) -> "CopperSolver":
        """The quickest solver that finds what a small change does to this board (theory 5.5)."""
        return replace(self, halved=True) if self._on(board.made_stack).worth_halving(board.layout) else self

    def short_of_ports(self, board: Circuit) -> Real:
        return np.zeros(len(board.layout.traces))


def at_zero(board: Circuit, as_drawn: bool) -> Complex:
    """S, (port, port), of the copper `as_drawn` or else of its straight sections, between the planes of `scattering`.

    By theory 2.10. Copper of no thickness has no loss, as at any other frequency.
    """
    stack, ports = board.stack, board.layout.ports
    sheet = 1e3 / (stack.conductivity * stack.copper) if stack.copper else 0.0  # ohms a square
    s = np.zeros((len(ports), len(ports)), dtype=complex)
    for line, trace in enumerate(board.layout.traces):
        both = [index for index, port in enumerate(ports) if port.line == line]
        straight = sum(each.length / each.widths[line] for each in mirrored(board.coupler.sections))
        squares = _of_trace(trace) if as_drawn or board.ends else straight
        squares += sum(_of_lead(board.ends[index]) for index in both if board.ends)
        s[np.ix_(both, both)] = of_chain(series_chain(np.array([sheet * squares])), ports[both[0]].impedance)[0]
    return s


def _of_trace(trace: Trace) -> float:
    """Its squares: from rib to rib, the length over the mean width."""
    areas = ((length_of(pair), shapely.Polygon([*pair[0], *reversed(pair[1])]).area) for pair in pairwise(trace.ribs))
    return math.fsum(length**2 / area for length, area in areas if area)


def _of_lead(end: End) -> float:
    shape = end.launch.shape
    return shape.step_length / shape.neck + (end.length - shape.step_length) / shape.width
