"""Solves the straight coupled sections alone, as a cascade of uniform lines."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from synth.catalog.stack import Stack
from synth.core.constants import Complex, Real
from synth.geometry.coupler import CrossSection, mirrored, terminals
from synth.geometry.topology import Topology
from synth.geometry.traces import length_of
from synth.solvers.circuit import Circuit
from synth.solvers.deviation import perturbed_sections
from synth.solvers.lines import Lines, cascade
from synth.solvers.section import cohn, field

SectionSolver = Callable[[Stack, Topology, CrossSection, bool], Lines]  # the last argument asks for loss


def field_lines(stack: Stack, topology: Topology, section: CrossSection, lossy: bool) -> Lines:
    """Solve a cross-section with the field solver."""
    return field.solve(stack, topology.strips(section), lossy)


def cohn_lines(stack: Stack, topology: Topology, section: CrossSection, lossy: bool) -> Lines:
    """Solve a cross-section by Cohn's capacitances. Its loss comes from the field solver."""
    lines = cohn.solve(stack, section.widths, section.gaps)
    return replace(lines, loss=field.loss(stack, topology.strips(section), lines)) if lossy else lines


@dataclass(frozen=True)
class StraightSolver:
    """Solves the straight sections alone, with their ends numbered as the ports."""

    lines: SectionSolver

    def solve(self, circuit: Circuit, frequencies: Real, lossy: bool) -> Complex:
        stack = circuit.perturbed_stack
        sections = perturbed_sections(circuit.coupler, circuit.topology, circuit.stack, circuit.deviation)
        parts = [(self.lines(stack, circuit.topology, section, lossy), section.length) for section in sections]
        s = cascade(mirrored(parts), frequencies, [feed.impedance for feed in circuit.coupler.feeds])
        order = list(terminals(circuit.topology.lines))
        return s[:, order][:, :, order]

    def short_of_ports(self, circuit: Circuit) -> Real:
        return np.array([(length_of(trace.ribs) - circuit.coupler.length) / 2 for trace in circuit.layout.traces])
