"""Solves the straight coupled sections alone, as a cascade of uniform lines."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from synth.catalog.stack import Stack
from synth.core.constants import Complex, Real
from synth.core.splines import knot_shares
from synth.geometry.coupler import CrossSection, mirrored
from synth.geometry.taper import Taper, interpolated, sample_count
from synth.geometry.topology import Topology
from synth.geometry.traces import length_of
from synth.solvers.circuit import Circuit, in_port_order, taper_scattering
from synth.solvers.deviation import perturbed_section, stretch
from synth.solvers.lines import Lines, cascade
from synth.solvers.nonuniform import Nonuniform
from synth.solvers.section import cohn, field

_SAMPLES = 19  # cross-sections that are solved along a usual taper; chosen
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
    """Solves the coupled lines alone, without their bends, with their ends numbered as the ports."""

    lines: SectionSolver

    def solve(self, circuit: Circuit, frequencies: Real, lossy: bool) -> Complex:
        if circuit.coupler.is_taper:
            return taper_scattering(circuit, frequencies, self, lossy)
        scale = stretch(circuit.stack, circuit.deviation)
        parts = [(self._as_made(circuit, part, lossy), part.length * scale) for part in circuit.coupler.sections]
        return in_port_order(cascade(mirrored(parts), frequencies, circuit.impedances))

    def for_slopes(self, circuit: Circuit) -> "StraightSolver":
        return self

    def smooth_lines(self, circuit: Circuit, lossy: bool, samples: int | None = None) -> Nonuniform:
        assert isinstance(circuit.coupler, Taper)
        sections = interpolated(circuit.coupler.knots, knot_shares(samples or sample_count(circuit.coupler, _SAMPLES)))
        spine = circuit.coupler.spine.scaled(stretch(circuit.stack, circuit.deviation))
        return Nonuniform(spine, [self._as_made(circuit, section, lossy) for section in sections], {})

    def taper_end(self, circuit: Circuit, end: int, frequencies: Real, lossy: bool) -> Complex:
        run, scale = circuit.coupler.sections[-end], stretch(circuit.stack, circuit.deviation)
        return self._as_made(circuit, run, lossy).scattering(run.length * scale, frequencies, circuit.impedances)

    def _as_made(self, circuit: Circuit, section: CrossSection, lossy: bool) -> Lines:
        made = perturbed_section(section, circuit.topology, circuit.stack, circuit.deviation)
        return self.lines(circuit.perturbed_stack, circuit.topology, made, lossy)

    def short_of_ports(self, circuit: Circuit) -> Real:
        return np.array([(length_of(trace.ribs) - circuit.coupler.length) / 2 for trace in circuit.layout.traces])
