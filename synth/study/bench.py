"""S-parameters, with loss, of boards that differ a little from a design, by the design's own model."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.interpolate import CubicSpline

from synth.constants import Complex, Real
from synth.performance.figures import Roles
from synth.planar.mesh import ROUGH
from synth.planar.solver import Solver, highest_frequency
from synth.prediction import straight_network
from synth.result import Design
from synth.section.invert import SectionModel
from synth.spec.stack import Stack
from synth.study.deviation import Deviation, core, headroom, made_layout, made_stack, stretch, via_clearances

EXACT = Deviation()
_SHORT = 0.8  # of the way to a short or an open circuit


class Bench:
    """The planar model finds each change on its rough mesh, and adds it to the design's result on the fine one."""

    def __init__(self, design: Design, frequencies: Real) -> None:
        self.design, self.frequencies = design, frequencies
        self.nominal: Complex
        self._solvers: dict[tuple[Stack, float], Solver] = {}
        self._exact: dict[tuple[float, SectionModel], Complex] = {}

    @classmethod
    def over_band(cls, design: Design) -> "Bench":
        """At a quarter of the design's frequencies, and wherever one of its figures is at its worst."""
        roles, s = Roles.of(design.layout.ports), design.lossless.s
        coupling = roles.coupling(s)
        curves = np.hstack([coupling, -coupling, -roles.directivity(s), np.abs(np.diagonal(s, axis1=1, axis2=2))])
        keep = np.union1d(np.arange(0, len(s), 4), curves.round(9).argmax(axis=0))
        bench = cls(design, design.lossless.frequencies[keep])
        bench.nominal = s[keep] + bench.exact - bench._solved(design.spec.stack, EXACT, lossy=False)
        return bench

    @classmethod
    def over(cls, design: Design, frequencies: Real) -> "Bench":
        """At any frequencies within the design's sweep."""
        bench = cls(design, frequencies)
        bench.nominal = bench.exact
        if design.model == "planar":
            swept = design.network.frequencies
            near = np.unique(np.abs(swept - frequencies[:, None]).argmin(axis=1))
            missed = design.network.s[near] - cls(design, swept[near]).exact
            bench.nominal = bench.exact + resampled(swept[near], missed, frequencies)
        return bench

    @property
    def exact(self) -> Complex:
        """The design itself, solved as the changes are."""
        return self._baseline(float(self.frequencies[-1]), self._model)

    def solve(self, deviation: Deviation) -> Complex:
        """One board."""
        return self._changed(made_stack(self.design.spec.stack, deviation), deviation, self._model)

    def on_stack(self, stack: Stack) -> Complex:
        """The same copper on other layers, whose effect Cohn's model cannot see."""
        return self._changed(stack, EXACT, "field")

    @property
    def _model(self) -> SectionModel:
        return "cohn" if self.design.model == "cohn" else "field"

    def _changed(self, stack: Stack, deviation: Deviation, model: SectionModel) -> Complex:
        top = float(self.frequencies[-1])
        if self.design.model == "planar":  # past the solver's reach, the change is that at its last frequency
            top = min(top, highest_frequency(stack))
        return self.nominal + self._solved(stack, deviation, top, model) - self._baseline(top, model)

    def _baseline(self, top: float, model: SectionModel) -> Complex:
        if (top, model) not in self._exact:
            self._exact[top, model] = self._solved(self.design.spec.stack, EXACT, top, model)
        return self._exact[top, model]

    def _solved(
        self,
        stack: Stack,
        deviation: Deviation,
        top: float = np.inf,
        model: SectionModel | None = None,
        lossy: bool = True,
    ) -> Complex:
        design, spec = self.design, self.design.spec
        frequencies, scale = np.minimum(self.frequencies, top), stretch(spec.stack, deviation)
        if design.model == "planar":
            sweep = float(frequencies[0]), float(frequencies[-1])
            if (stack, sweep[1]) not in self._solvers:
                sweep = min(sweep[0], spec.band[0]), sweep[1]
                band = min(spec.band[0], sweep[1]), spec.band[1]
                self._solvers[stack, sweep[1]] = Solver(design.layout, stack, band, sweep, ROUGH)
            layout = made_layout(design.layout, deviation, scale)
            return self._solvers[stack, sweep[1]].solve(layout, frequencies, lossy).s
        moves = {"W": -deviation.etch, "S": deviation.upper[1] if spec.geometry == "broadside" else deviation.etch}
        sizes = {name: (size + moves.get(name[0], 0.0)) * scale for name, size in design.dimensions.items()}
        made = design.dimensions.updated(sizes)
        return straight_network(replace(spec, stack=stack), model or self._model, made, frequencies, lossy).s


def resampled(known: Real, values: Complex, wanted: Real) -> Complex:
    """Values between known frequencies, along their first axis."""
    if len(known) == 1:
        return np.repeat(values, len(wanted), axis=0)
    return np.asarray(CubicSpline(known, values)(np.clip(wanted, known[0], known[-1])))


@dataclass(frozen=True)
class Reach:
    """How far each thing can move before the board is nearly shorted or open, and past solving."""

    etch: float
    er: float
    thickness: float
    via: float  # along x and y at once

    @classmethod
    def of(cls, design: Design) -> "Reach":
        """For one design."""
        stack, traces = design.spec.stack, design.layout.traces
        widths = [np.hypot(*np.diff(trace.ribs, axis=1)[:, 0].T).min() for trace in traces]
        gaps = [a.polygon.distance(b.polygon) for a, b in combinations(traces, 2) if a.level == b.level]
        clearance = min(via_clearances(design.layout)) if design.model == "planar" else np.inf
        thinnest = 0.9
        while headroom(made_stack(stack, Deviation(thickness=-thinnest))) < (1 - _SHORT) * headroom(stack):
            thinnest *= 0.9
        er = min((min(layer.er, layer.er_in_plane) for layer in stack.layers if layer.er > 1), default=core(stack).er)
        etch = _SHORT * float(min(*widths, *gaps, 2 * clearance))
        return cls(etch, er - 0.6, thinnest, _SHORT * clearance / np.sqrt(2))
