"""S-parameters, with loss, of boards that differ a little from a design, by the design's own model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations

import numpy as np
from scipy.interpolate import CubicSpline

from synth.core.constants import Complex, Real
from synth.core.pool import on_all_cores
from synth.geometry.traces import length_of
from synth.solvers.circuit import Circuit, Solver, scattering, with_ends
from synth.solvers.deviation import Deviation, made_stack
from synth.solvers.figures import Performance, Roles, measure
from synth.synthesis.prediction import Prediction

_SHORT = 0.8  # of the way to a short or an open circuit
_REMEMBERED = 256  # solutions; more than a polynomial needs


class PerturbedBoards:
    """Each change is found by the model's quick solver, and added to the design's own, finer result.

    Every S is shaped (frequency, port out, port in).
    """

    def __init__(self, nominal: Prediction, frequencies: Real) -> None:
        self.nominal, self.frequencies = nominal, frequencies
        self.s: Complex  # of the nominal board
        self._baselines: dict[float, tuple[_Remembering, Complex]] = {}

    @classmethod
    def over_band(cls, nominal: Prediction, frequencies: Real | None = None) -> "PerturbedBoards":
        """At these of the design's frequencies, or else at a quarter of them and wherever a figure is at its worst."""
        roles, s = Roles.of(nominal.circuit.ports), nominal.lossless.s
        coupling = roles.coupling(s)
        curves = np.hstack([coupling, -coupling, -roles.directivity(s), np.abs(np.diagonal(s, axis1=1, axis2=2))])
        keep = np.union1d(np.arange(0, len(s), 4), curves.round(9).argmax(axis=0))
        if frequencies is not None:
            keep = np.searchsorted(nominal.lossless.frequencies, frequencies)
        boards = cls(nominal, nominal.lossless.frequencies[keep])
        solver, lossy = boards._baseline()
        boards.s = s[keep] + lossy - scattering(nominal.circuit, boards.frequencies, solver, lossy=False).s
        return boards

    @classmethod
    def over(cls, nominal: Prediction, frequencies: Real) -> "PerturbedBoards":
        """At any frequencies within the design's sweep."""
        boards, swept = cls(nominal, frequencies), nominal.wide.frequencies
        near = np.unique(np.abs(swept - frequencies[:, None]).argmin(axis=1))
        missed = nominal.wide.s[near] - cls(nominal, swept[near])._baseline()[1]
        boards.s = boards._baseline()[1] + resampled(swept[near], missed, frequencies)
        return boards

    def solve(self, board: Circuit) -> Complex:
        """Of the nominal board with a deviation."""
        solver, baseline, frequencies = self._for(board)
        return self.s + scattering(board, frequencies, solver).s - baseline

    def solve_all(self, boards: Sequence[Circuit]) -> list[Complex]:
        """`solve` for each, on all cores. Boards on one stack of their own share a job, since they share its medium."""
        groups: dict[object, list[Circuit]] = {}
        for board in boards:
            stack = board.made_stack
            groups.setdefault(_key(board) if stack == board.stack else stack, []).append(board)

        def ends() -> list[Complex]:
            """The launches keep what they solve, so this is the job that stays in this process."""
            for board in boards:
                solver, baseline, frequencies = self._for(board)
                with_ends(board, replace(self.nominal.lossless, frequencies=frequencies, s=baseline), solver, True)
            return []

        def couplers(group: list[Circuit]) -> list[Complex]:
            asked = zip(group, map(self._for, group), strict=True)
            return [scattering(replace(board, ends=()), at, solver).s for board, (solver, _, at) in asked]

        jobs: list[Callable[[], list[Complex]]] = [ends, *(partial(couplers, group) for group in groups.values())]
        for group, solved in zip(groups.values(), on_all_cores(lambda job: job(), jobs)[1:], strict=True):
            for board, s in zip(group, solved, strict=True):
                solver, _, frequencies = self._for(board)
                solver.remember(board, frequencies, True, s)
        return [self.solve(board) for board in boards]

    def _for(self, board: Circuit) -> tuple["_Remembering", Complex, Real]:
        """A board's quick solver, what that gives for the nominal board, and the frequencies to ask it for."""
        # Past the solver's highest frequency, the change is taken to be that at this frequency.
        top = min(float(self.frequencies[-1]), self.nominal.model.highest_frequency(board.made_stack))
        return *self._baseline(top), np.minimum(self.frequencies, top)

    def performance(self, board: Circuit) -> Performance:
        """The same as figures of merit."""
        solved = replace(self.nominal.lossless, frequencies=self.frequencies, s=self.solve(board))
        return measure(solved, board.ports)

    def _baseline(self, top: float | None = None) -> tuple["_Remembering", Complex]:
        """A quick solver for the frequencies up to `top`, and what it gives for the nominal board."""
        (low, high), top = self.nominal.band, top or float(self.frequencies[-1])
        if top not in self._baselines:
            sweep = min(float(self.frequencies[0]), low, top), top
            solver = _Remembering(
                self.nominal.model.solver(self.nominal.layout, (min(low, top), high), sweep, quick=True)
            )
            s = scattering(self.nominal.circuit, np.minimum(self.frequencies, top), solver).s
            self._baselines[top] = solver, s
        return self._baselines[top]


@dataclass(frozen=True, eq=False)
class _Remembering:
    """Solves a coupler once, for all the boards that differ only in their ends, or in nothing."""

    solver: Solver
    solved: dict[object, Complex] = field(default_factory=dict)

    def solve(self, board: Circuit, frequencies: Real, lossy: bool) -> Complex:
        known = self.solved.get((_key(board), lossy, frequencies.tobytes()))
        if known is None:
            self.remember(board, frequencies, lossy, known := self.solver.solve(board, frequencies, lossy))
        return known

    def remember(self, board: Circuit, frequencies: Real, lossy: bool, s: Complex) -> None:
        self.solved[_key(board), lossy, frequencies.tobytes()] = s
        if len(self.solved) > _REMEMBERED:
            del self.solved[next(iter(self.solved))]

    def short_of_ports(self, board: Circuit) -> Real:
        return self.solver.short_of_ports(board)


def _key(board: Circuit) -> object:
    """Equal for boards with the same coupler."""
    return board.layout, board.stack, replace(board.deviation, connectors=())


def resampled(known: Real, values: Complex, wanted: Real) -> Complex:
    """Values between known frequencies, along their first axis."""
    if len(known) == 1:
        return np.repeat(values, len(wanted), axis=0)
    return np.asarray(CubicSpline(known, values)(np.clip(wanted, known[0], known[-1])))


@dataclass(frozen=True)
class Extent:
    """How much of a board its model sees, and how far that can deviate before it is nearly shorted or open."""

    vias: int
    length: float  # mm, of the longest path between two ports
    etch: float
    er: float
    thickness: float  # as a share
    via: float  # mm, along x and y at once
    drill: float  # mm, on a via's diameter
    copper: float  # mm

    @classmethod
    def of(cls, nominal: Prediction) -> "Extent":
        """For one design."""
        stack, layout, traces = nominal.circuit.stack, nominal.layout, nominal.layout.traces
        vias, length, clearance = 0, nominal.circuit.coupler.length, math.inf
        if nominal.model.includes_bends:
            vias, clearance = len(layout.vias), min(layout.via_clearances)
            length = max(length_of(trace.ribs) for trace in traces)
        length += 2 * max((end.length for end in nominal.circuit.ends), default=0.0)
        widths = [math.dist(*rib) for trace in traces for rib in trace.ribs]
        gaps = [a.polygon.distance(b.polygon) for a, b in combinations(traces, 2) if a.level == b.level]
        thinnest = 0.9
        while made_stack(stack, Deviation(thickness=-thinnest)).headroom < (1 - _SHORT) * stack.headroom:
            thinnest *= 0.9
        er = min((min(layer.er, layer.er_in_plane) for layer in stack.layers if layer.er > 1), default=stack.core.er)
        etch = _SHORT * min(*widths, *gaps, 2 * clearance)
        drill = _SHORT * min([clearance, *(via.drill for via in layout.vias)])
        copper = _SHORT * min(stack.copper, stack.headroom / 2)
        return cls(vias, length, etch, er - 0.6, thinnest, _SHORT * clearance / math.sqrt(2), drill, copper)
