"""The one way from a circuit to its S-parameters. The prediction, the tuner, the yield and the fit all take it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Protocol

import numpy as np
import shapely

from synth.catalog.fabs import Rules
from synth.catalog.stack import Stack
from synth.core.constants import Complex, Real
from synth.core.network import Network, chain_to_scattering, series_chain, transformer_chain
from synth.core.optimiser import Variable
from synth.geometry.coupler import Coupler, terminals
from synth.geometry.dimensions import Dimension
from synth.geometry.layout import Layout, Port, Trace
from synth.geometry.taper import sample_count
from synth.geometry.topology import Topology
from synth.geometry.traces import Routing, length_of
from synth.solvers.deviation import NOMINAL, Deviation, overall_errors, perturbed_layout, perturbed_stack, stretch
from synth.solvers.launch.end import End, attach_two_ports, discontinuity
from synth.solvers.launch.plan import Errors
from synth.solvers.nonuniform import Nonuniform, between_ends
from synth.solvers.planar import solver as planar
from synth.solvers.planar import taper
from synth.solvers.planar.mesh import Fineness
from synth.solvers.section.field import lone_strip
from synth.solvers.section.field import solve as solve_section

_BATCH = 500  # frequencies at a time, so that the longest sweep stays small in memory


@dataclass(frozen=True, eq=False)
class Circuit:
    """A board as its signals see it: the drawing, and how the real board deviates from it."""

    stack: Stack
    topology: Topology
    routing: Routing
    coupler: Coupler
    layout: Layout
    deviation: Deviation = NOMINAL
    ends: tuple[End, ...] = ()  # one a port, if the board is taken from connector to connector

    @property
    def ports(self) -> tuple[Port, ...]:
        """The layout's ports, with those that end in a resistor marked as terminated."""
        loaded = {index for index, end in enumerate(self.ends) if end.launch.shape.chip is not None}
        return tuple(replace(port, terminated=index in loaded) for index, port in enumerate(self.layout.ports))

    @property
    def impedances(self) -> list[float]:
        """The impedance of each line's ports, from +y down."""
        return [feed.impedance for feed in self.coupler.feeds]

    @property
    def narrowest(self) -> float:
        """The least width or etched gap of the coupled sections, in mm."""
        return min(min(*section.widths, *self.topology.etched_gaps(section)) for section in self.coupler.sections)

    @cached_property
    def perturbed_layout(self) -> Layout:
        """The copper with the deviation applied."""
        return perturbed_layout(self.layout, self.stack, self.deviation)

    def redrawn(self, coupler: Coupler) -> "Circuit":
        """Return the circuit with its copper drawn again from other dimensions."""
        return replace(self, coupler=coupler, layout=self.topology.draw(coupler, self.routing))

    def variable(self, dimension: Dimension, rules: Rules) -> Variable:
        """Return the scale and the limits of one of the coupler's dimensions, as a design variable."""
        return self.held(dimension, self.topology.variable(*self.coupler.as_stepped(dimension), self.routing, rules))

    def held(self, dimension: Dimension, variable: Variable) -> Variable:
        """Close a design variable's limits on its value, if its dimension is kept."""
        kept = self.routing.kept
        return Variable(variable.scale, kept[dimension], kept[dimension]) if dimension in kept else variable

    def perturbed(self, deviation: Deviation) -> "Circuit":
        """Return the same drawing, made with this deviation."""
        return replace(self, deviation=deviation)

    @cached_property
    def perturbed_stack(self) -> Stack:
        """The stack with the deviation applied."""
        return perturbed_stack(self.stack, self.deviation)

    @property
    def launch_errors(self) -> Errors:
        """The deviation, as a launch sees it."""
        return Errors(self.deviation.etch, *overall_errors(self.stack, self.deviation), self.deviation.drill_size)


class Solver(Protocol):
    """Solves the coupler of a circuit, without its ends. Each model has a solver."""

    def solve(self, circuit: Circuit, frequencies: Real, lossy: bool) -> Complex:
        """Return S against the ports' impedances, shaped (frequency, port out, port in)."""

    def short_of_ports(self, circuit: Circuit) -> Real:
        """Return each line's length in mm from the reference planes of `solve` to the layout's ports."""

    def for_slopes(self, circuit: Circuit) -> "Solver":
        """Return the quickest solver that finds what a small change of its copper or its vias does to a circuit."""

    def smooth_lines(self, circuit: Circuit, lossy: bool, samples: int | None = None) -> Nonuniform:
        """Return a taper's lines along its spine, from so many cross-sections or else the solver's usual number."""

    def taper_end(self, circuit: Circuit, end: int, frequencies: Real, lossy: bool) -> Complex:
        """Return S of what lies beyond one end of a taper's spine, as `between_ends` takes it."""


SolverNear = Callable[[Layout], Solver]  # makes a solver for the circuits near a layout


def scattering(circuit: Circuit, frequencies: Real, solver: Solver, lossy: bool = True) -> Network:
    """Return the S-parameters of a circuit, nominal or perturbed, at these frequencies in Hz."""
    batch_size = _BATCH // 10 if circuit.layout.cuts else _BATCH  # a fold's legs are many lines
    batches = np.split(frequencies, range(batch_size, len(frequencies), batch_size))
    s = np.concatenate([solver.solve(circuit, batch, lossy) for batch in batches])
    impedances = tuple(port.impedance for port in circuit.layout.ports)
    s = against_feeds(circuit, frequencies, s) if lossy else s
    return attach_ends(circuit, Network(frequencies, s, impedances), solver, lossy)


def against_feeds(circuit: Circuit, frequencies: Real, s: Complex) -> Complex:
    """Refer a coupler's lossy S to its feeds' own impedances, if the feeds go on beyond its ports (theory 10.19)."""
    if not circuit.routing.feeds_go_on:
        return s
    ends, perfect = [], replace(circuit.stack, conductivity=math.inf)  # on which a line has its Z0 at each frequency
    for port in circuit.layout.ports:
        strip = lone_strip(port.width, circuit.topology.levels[port.line])
        lossy, ideal = (solve_section(stack, strip, True).wave(frequencies)[0] for stack in (circuit.stack, perfect))
        ends.append(chain_to_scattering(transformer_chain(lossy / np.abs(ideal)), port.impedance))
    return attach_two_ports(s, ends)


def taper_scattering(circuit: Circuit, frequencies: Real, solver: Solver, lossy: bool) -> Complex:
    """Join a taper's smooth lines to its two ends, and return what `Solver.solve` does."""
    middle = solver.smooth_lines(circuit, lossy).scattering(frequencies, circuit.impedances)
    ends = [solver.taper_end(circuit, end, frequencies, lossy) for end in (0, 1)]
    return in_port_order(between_ends(ends, middle))


def in_port_order(s: Complex) -> Complex:
    """Take S between the lines' ends at −x and then those at +x, and return it by port number."""
    order = list(terminals(s.shape[-1] // 2))
    return s[:, order][:, :, order]


def attach_ends(circuit: Circuit, coupler: Network, solver: Solver, lossy: bool) -> Network:
    """Extend a solver's network of the coupler alone to the circuit's connectors, if it has ends."""
    if not circuit.ends:
        return coupler
    stack, errors = circuit.perturbed_stack, circuit.launch_errors
    scale = stretch(circuit.stack, circuit.deviation)
    extra_lengths = solver.short_of_ports(circuit).tolist()
    frequencies = coupler.frequencies.tobytes()  # bytes can be a cache's key
    ends = [
        _end_scattering(end, stack, frequencies, lossy, errors, scale, extra_lengths[port.line])
        for end, port in zip(circuit.ends, circuit.layout.ports, strict=True)
    ]
    s = attach_two_ports(coupler.s, ends)
    if circuit.deviation.connectors:
        s = attach_two_ports(s, [discontinuity(reflection)[None] for reflection in circuit.deviation.connectors])
    return replace(coupler, s=s)


@lru_cache(maxsize=16)
def _end_scattering(
    end: End, stack: Stack, frequencies: bytes, lossy: bool, errors: Errors, scale: float, extra: float
) -> Complex:
    """Return an end's S. Ports share their ends, and the tuner asks for them again at every trial."""
    return end.scattering(stack, np.frombuffer(frequencies), lossy, errors, scale, extra)


@dataclass(frozen=True, eq=False)
class CopperSolver:
    """Solves the copper as drawn, for circuits near one layout. What they have in common is solved once."""

    near: Layout
    band: tuple[float, float]  # Hz, which the mesh is made for
    sweep: tuple[float, float]  # Hz, within which frequencies may be asked for
    mesh: Fineness
    _solvers: dict[tuple[Stack, int | None], planar.LayoutSolver] = field(default_factory=dict)
    about: Layout | None = None  # the one that is solved in full, if the others are only estimated from it

    def _solver_for(self, circuit: Circuit, end: int | None = None) -> planar.LayoutSolver:
        """Return the solver on a circuit's stack: of the whole layout, or of one end of a taper."""
        stack = circuit.perturbed_stack
        if (stack, end) not in self._solvers:
            near = self.near if end is None else taper.end_layout(self.near, circuit.stack.spacing, end)
            solver = planar.LayoutSolver(near, stack, self.band, self.sweep, self.mesh, circuit.stack)
            self._solvers[stack, end] = solver
        return self._solvers[stack, end]

    def solve(self, circuit: Circuit, frequencies: Real, lossy: bool) -> Complex:
        if circuit.layout.spine:
            return taper_scattering(circuit, frequencies, self, lossy)
        return self._solver_for(circuit).solve(circuit.perturbed_layout, frequencies, lossy, self.about).s

    def smooth_lines(self, circuit: Circuit, lossy: bool, samples: int | None = None) -> Nonuniform:
        samples = samples or sample_count(circuit.coupler, self.mesh.samples)
        return taper.smooth_lines(circuit.perturbed_layout, circuit.perturbed_stack, samples, lossy)

    def taper_end(self, circuit: Circuit, end: int, frequencies: Real, lossy: bool) -> Complex:
        layout = taper.end_layout(circuit.perturbed_layout, circuit.stack.spacing, end)
        about = self.about and taper.end_layout(self.about, circuit.stack.spacing, end)
        return self._solver_for(circuit, end).solve(layout, frequencies, lossy, about).s

    def for_slopes(self, circuit: Circuit) -> "CopperSolver":
        return replace(self, about=circuit.layout)

    def short_of_ports(self, circuit: Circuit) -> Real:
        return np.zeros(len(circuit.layout.traces))


def dc_scattering(circuit: Circuit, as_drawn: bool) -> Complex:
    """Return S at direct current, as (port, port), between the planes of `scattering` (theory 2.10).

    The copper is taken `as_drawn`, or else as its straight sections. A bend counts by its centre line, and the
    launches' barrels are left out. Copper of no thickness has no loss, as at any other frequency.
    """
    stack, ports = circuit.stack, circuit.layout.ports
    sheet_resistance = 1e3 / (stack.conductivity * stack.copper) if stack.copper else 0.0  # ohms a square
    s = np.zeros((len(ports), len(ports)), dtype=complex)
    for line, trace in enumerate(circuit.layout.traces):
        indices = [index for index, port in enumerate(ports) if port.line == line]
        sections = circuit.coupler.from_input(circuit.coupler.sections)
        straight = sum(section.length / section.widths[line] for section in sections)
        squares = _trace_squares(trace) if as_drawn or circuit.ends else straight
        if circuit.ends:
            squares += sum(_lead_squares(circuit.ends[index]) for index in indices)
        chain = series_chain(np.array([sheet_resistance * squares]))
        s[np.ix_(indices, indices)] = chain_to_scattering(chain, ports[indices[0]].impedance)[0]
    return s


def _trace_squares(trace: Trace) -> float:
    """Count a trace's squares: from rib to rib, the length over the mean width."""
    areas = ((length_of(pair), shapely.Polygon([*pair[0], *reversed(pair[1])]).area) for pair in pairwise(trace.ribs))
    return math.fsum(length**2 / area for length, area in areas if area)


def _lead_squares(end: End) -> float:
    shape = end.launch.shape
    return shape.step_length / shape.neck + (end.length - shape.step_length) / shape.width
