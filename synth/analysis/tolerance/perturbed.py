"""S-parameters, with loss, of boards that differ a little from a design, by the design's own model."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.interpolate import CubicSpline

from synth.core.constants import Complex, Real
from synth.core.network import Network
from synth.core.pool import on_all_cores
from synth.geometry.traces import length_of
from synth.solvers.circuit import Circuit, Solver, attach_ends, scattering
from synth.solvers.deviation import Deviation, perturbed_stack
from synth.solvers.figures import Performance, Roles, measure
from synth.synthesis.prediction import Prediction

_NEARLY = 0.8  # of the way to a short or an open circuit

_CouplerJob = tuple[Circuit, Real, Solver]  # the arguments of `scattering`


class PerturbedBoards:
    """Finds each change with the model's quick solver, and adds it to the design's finer result.

    Every S is shaped (frequency, port out, port in).
    """

    def __init__(self, nominal: Prediction, frequencies: Real) -> None:
        self.nominal, self.frequencies = nominal, frequencies
        self.s: Complex  # of the nominal board
        self._baselines: dict[float, tuple[Solver, Complex]] = {}
        self._couplers: dict[object, Network] = {}  # shared by the boards that differ only in their ends

    @classmethod
    def over_band(cls, nominal: Prediction, frequencies: Real | None = None) -> "PerturbedBoards":
        """Solve at these of the design's frequencies, or else at every fourth and wherever a figure is at its worst."""
        roles, s = Roles.of(nominal.circuit.ports), nominal.lossless.s
        if frequencies is None:
            coupling, reflections = roles.coupling(s), np.abs(np.diagonal(s, axis1=1, axis2=2))
            curves = np.hstack([coupling, -coupling, -roles.directivity(s), reflections])
            keep = np.union1d(np.arange(0, len(s), 4), curves.round(9).argmax(axis=0))
        else:
            keep = np.searchsorted(nominal.lossless.frequencies, frequencies)
        boards = cls(nominal, nominal.lossless.frequencies[keep])
        solver, lossy = boards._baseline()
        boards.s = s[keep] + lossy - scattering(nominal.circuit, boards.frequencies, solver, lossy=False).s
        return boards

    @classmethod
    def over(cls, nominal: Prediction, frequencies: Real) -> "PerturbedBoards":
        """Solve at any frequencies within the design's sweep."""
        boards, sweep = cls(nominal, frequencies), nominal.swept.frequencies
        nearest = np.unique(np.abs(sweep - frequencies[:, None]).argmin(axis=1))
        correction = nominal.swept.s[nearest] - cls(nominal, sweep[nearest])._baseline()[1]
        boards.s = boards._baseline()[1] + resample(sweep[nearest], correction, frequencies)
        return boards

    def solve(self, circuit: Circuit) -> Complex:
        """Return S of a circuit that is near the nominal one."""
        return self.solve_all([circuit])[0]

    def solve_all(self, circuits: Sequence[Circuit], estimated: Container[Circuit] = ()) -> list[Complex]:
        """Return S of each circuit, with the couplers solved on all cores.

        The couplers on one changed stack share a process, since they share its medium. The `estimated` circuits are
        found from the fields of the nominal copper, on their own stacks.
        """
        groups: dict[object, dict[object, _CouplerJob]] = {}
        for circuit in circuits:
            key, stack, top = _coupler_key(circuit), circuit.perturbed_stack, self._top_frequency(circuit)
            if key not in self._couplers:
                solver, is_estimated = self._baseline(top)[0], circuit in estimated
                solver = solver.for_slopes(self.nominal.circuit) if is_estimated else solver
                job = replace(circuit, ends=()), np.minimum(self.frequencies, top), solver
                groups.setdefault(stack if is_estimated or stack != circuit.stack else key, {})[key] = job
        for couplers in on_all_cores(_solve_couplers, list(groups.values())):
            self._couplers |= couplers
        return [self._join_ends(circuit) for circuit in circuits]

    def performance(self, circuit: Circuit) -> Performance:
        """Return the figures of merit of a circuit that is near the nominal one."""
        network = replace(self.nominal.lossless, frequencies=self.frequencies, s=self.solve(circuit))
        return measure(network, circuit.ports)

    def _join_ends(self, circuit: Circuit) -> Complex:
        solver, baseline = self._baseline(self._top_frequency(circuit))
        return self.s + attach_ends(circuit, self._couplers[_coupler_key(circuit)], solver, lossy=True).s - baseline

    def _top_frequency(self, circuit: Circuit) -> float:
        """Return the highest frequency that is solved. Above it, the change is taken to stay as it is there."""
        return min(float(self.frequencies[-1]), self.nominal.model.highest_frequency(circuit.perturbed_stack))

    def _baseline(self, top: float | None = None) -> tuple[Solver, Complex]:
        """Return a quick solver for the frequencies up to `top`, and the S that it gives for the nominal board."""
        top = top or float(self.frequencies[-1])
        if top not in self._baselines:
            circuit, (low, high) = self.nominal.circuit, self.nominal.band
            sweep = min(float(self.frequencies[0]), low, top), top
            solver = self.nominal.model.solver(self.nominal.layout, (min(low, top), high), sweep, quick=True)
            coupler = scattering(replace(circuit, ends=()), np.minimum(self.frequencies, top), solver)
            self._baselines[top] = solver, attach_ends(circuit, coupler, solver, lossy=True).s
            if top == self._top_frequency(circuit):
                self._couplers[_coupler_key(circuit)] = coupler
        return self._baselines[top]


def _coupler_key(circuit: Circuit) -> object:
    return circuit.layout, circuit.stack, replace(circuit.deviation, connectors=())


def _solve_couplers(jobs: dict[object, _CouplerJob]) -> dict[object, Network]:
    return {key: scattering(*job) for key, job in jobs.items()}


def resample(known: Real, values: Complex, wanted: Real) -> Complex:
    """Interpolate values along their first axis, from the known frequencies to the wanted ones."""
    if len(known) == 1:
        return np.repeat(values, len(wanted), axis=0)
    return np.asarray(CubicSpline(known, values)(np.clip(wanted, known[0], known[-1])))


@dataclass(frozen=True)
class Extent:
    """How much of a board its model sees, and how far that can deviate before it is nearly shorted or open."""

    via_count: int
    length: float  # mm, of the longest path between two ports
    etch: float
    er: float
    thickness: float  # as a share
    via: float  # mm, along x and y at once
    drill: float  # mm, on a via's diameter
    copper: float  # mm

    @classmethod
    def of(cls, nominal: Prediction) -> "Extent":
        """Measure the extent of a design."""
        stack, layout, traces = nominal.circuit.stack, nominal.layout, nominal.layout.traces
        via_count, length, clearance = 0, nominal.circuit.coupler.length, math.inf
        if nominal.model.includes_bends:
            via_count, clearance = len(layout.vias), min(layout.via_clearances)
            length = max(length_of(trace.ribs) for trace in traces)
        length += 2 * max((end.length for end in nominal.circuit.ends), default=0.0)
        widths = [math.dist(*rib) for trace in traces for rib in trace.ribs]
        gaps = [a.polygon.distance(b.polygon) for a, b in combinations(traces, 2) if a.level == b.level]
        thinning = 0.9
        while perturbed_stack(stack, Deviation(thickness=-thinning)).headroom < (1 - _NEARLY) * stack.headroom:
            thinning *= 0.9
        er = min((min(layer.er, layer.er_in_plane) for layer in stack.layers if layer.er > 1), default=stack.core.er)
        etch = _NEARLY * min(*widths, *gaps, 2 * clearance)
        drill = _NEARLY * min([clearance, *(via.drill for via in layout.vias)])
        copper = _NEARLY * min(stack.copper, stack.headroom / 2)
        via = _NEARLY * clearance / math.sqrt(2)
        return cls(via_count, length, etch, er - 0.6, thinning, via, drill, copper)
