"""Draws, solves and judges the tuner's trials."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from synth.catalog.fabs import Rules
from synth.catalog.tolerances import Tolerances
from synth.core.constants import Complex, Real
from synth.core.network import Network
from synth.core.optimiser import Evaluation, Slopes, Variable, finite_slopes
from synth.core.worst_error import WorstError
from synth.geometry.dimensions import BEND, Quantity
from synth.geometry.variables import ViaRow
from synth.solvers.circuit import Circuit, CopperSolver, attach_ends, scattering
from synth.solvers.figures import decibels
from synth.solvers.planar.mesh import NORMAL, ROUGH
from synth.spec.spec import Require
from synth.synthesis.scatter import Scatter, scatter_of
from synth.synthesis.targets import Response
from synth.synthesis.tuning.drawing import draw_trial
from synth.synthesis.tuning.goals import Goals
from synth.synthesis.tuning.shapes import Shape
from synth.synthesis.tuning.steps import Steps

_AT_LIMIT = 2e-3  # mm of clearance to spare, below which a via counts as standing at its least
_OF_THE_ECHOES = 0.7  # the share of the launches' echoes that the coupler is not asked to cancel; chosen
_INSIDE = 0.5  # a goal is held to this share of its limit, where that is tighter than usual (theory 5.8); chosen
_UNSEEN = 0.12  # of the leak that the tolerances cause: a nominal leak that costs about 0.2 dB of expected directivity
_UNSEEN_REFLECTION = 0.3  # of the reflection that the tolerances cause, where a width is kept; chosen
_MOST_UNSEEN = 0.005  # so that the nominal board keeps well over 40 dB; chosen


class Brief(NamedTuple):
    """What the tuner must keep to, and how the boards will vary."""

    rules: Rules
    drill: float | None  # of the tuning vias, if it may use any
    limits: Require
    tolerances: Tolerances


@dataclass(frozen=True, eq=False)
class Trial(Evaluation):
    """One shape, drawn and solved. Its outputs are the goals' errors, and its constraints the clearances to spare."""

    shape: Shape
    circuit: Circuit
    solver: CopperSolver
    s: Complex

    @property
    def worst_errors(self) -> Real:
        """Each goal's largest error over the band."""
        return np.asarray(np.abs(self.outputs).max(axis=1))

    @property
    def rows_at_limit(self) -> list[ViaRow]:
        """The rows of vias that stand at their least clearance. Between broadside steps, they never have more."""
        rows = (row for row, spare in zip(self.shape.rows, self.constraints, strict=False) if spare < _AT_LIMIT)
        return [row for row in rows if row.joint == BEND or self.circuit.topology.coplanar]


@dataclass(frozen=True, eq=False)
class Bench:
    """All that a trial is drawn, solved and judged with."""

    straight: Circuit  # with its launches; a trial takes from it all that is no design variable
    brief: Brief
    goals: Goals
    scale: Real  # each goal's error that costs 1
    rough: CopperSolver
    normal: CopperSolver
    scatter: Scatter  # of the straight sections and the ends, which no shape takes away
    steps: Steps

    @property
    def rules(self) -> Rules:
        """The fab's limits."""
        return self.brief.rules

    def eased(self) -> "Bench":
        """Ask for no less leak than real boards would show."""
        unseen = np.minimum(_UNSEEN * self.scatter.expected_leak(), _MOST_UNSEEN)
        allowed = np.minimum(self.goals.per_goal(unseen, 0, 0, 0), _INSIDE * self.goals.ceilings(self.brief.limits))
        return replace(self, scale=np.maximum(self.scale, allowed))

    def expected_leak(self, trial: Trial) -> float:
        """Return the leak that most boards of a trial stay under."""
        return float(self.scatter.expected_leak(trial.outputs[: len(self.goals.ripples)].T).max())

    def evaluate(self, shape: Shape, solver: CopperSolver | None = None, make_fit: bool = True) -> Trial:
        """Draw a shape and solve it, on the rough mesh unless another solver is given."""
        circuit, clearances = draw_trial(self.straight, self.rules, shape.values, shape.rows, make_fit)
        solver = solver or self.rough
        s = scattering(circuit, self.goals.frequencies, solver, lossy=False).s
        drawn = {dimension: circuit.coupler.values[dimension] for dimension in shape.values}
        position = np.array([*drawn.values()])
        return Trial(position, self.goals.errors(s), clearances, Shape(drawn, shape.rows), circuit, solver, s)

    def evaluate_at(self, shape: Shape, solver: CopperSolver, make_fit: bool, position: Real) -> Trial:
        """Evaluate a shape with other values of its variables."""
        return self.evaluate(
            Shape(dict(zip(shape.values, position.tolist(), strict=True)), shape.rows), solver, make_fit
        )

    def variables(self, trial: Trial) -> list[Variable]:
        """Return the scale and the limits of each of a trial's design variables."""
        return [trial.circuit.variable(dimension, self.rules) for dimension in trial.shape.values]

    def slopes(self, variables: list[Variable], trial: Trial) -> Slopes:
        """Differentiate a trial from the fields of its own solve."""
        model = partial(self.evaluate_at, trial.shape, trial.solver.for_slopes(trial.circuit), False)
        return finite_slopes(model, trial, variables, is_quick=True)

    def cost(self, trial: Trial) -> float:
        """Return about 1 for a trial that just meets its goals."""
        return WorstError(self.scale).cost(trial)

    def leaks(self, trial: Trial) -> Real:
        """Return each coupled line's greatest leak, as an amplitude with the sign that `first_patches` takes."""
        errors = trial.outputs[: len(self.goals.ripples)]
        return np.asarray(np.copysign(np.abs(errors).max(axis=1), errors.real.mean(axis=1)))

    def report(self, trial: Trial) -> None:
        """Show a step's figures beside their goals."""
        of_leaks, of_reflections = (self.goals.per_goal(*kind) > 0 for kind in ((1, 0, 0, 0), (0, 0, 1, 0)))
        aims = np.minimum(self.goals.usual, self.goals.ceilings(self.brief.limits))
        figures = (
            f"{name} {decibels(trial.worst_errors[kind]).min():.1f} dB of {decibels(aims[kind]).min():.0f}"
            for name, kind in (("directivity", of_leaks), ("return loss", of_reflections))
        )
        self.steps.report(", ".join(figures))

    def with_loss_of(self, circuit: Circuit) -> "Bench":
        """Allow for what loss does on a board much like the one that will come of the tuning."""
        lossless, lossy = (scattering(circuit, self.goals.frequencies, self.rough, loss).s for loss in (False, True))
        return replace(self, goals=self.goals.with_loss(lossless, lossy))


def bench_for(straight: Circuit, start: Shape, response: Response, brief: Brief, steps: Steps) -> Bench:
    """Set each goal's scale: the usual one, eased for the launches' own echoes, and well inside any limit."""
    first, _ = draw_trial(straight, brief.rules, start.values, start.rows, make_fit=True)
    goals = Goals.of(response, first.topology, first.ports)
    band = float(goals.frequencies[0]), float(goals.frequencies[-1])
    rough, normal = (CopperSolver(first.layout, band, band, mesh) for mesh in (ROUGH, NORMAL))
    scale = goals.usual
    if first.ends:
        alone = scattering(replace(first, ends=()), goals.frequencies, rough, lossy=False)
        echoes = np.abs(goals.errors(attach_ends(first, _perfect(alone, goals), rough, lossy=False).s)).max(axis=1)
        scale = np.maximum(scale, _OF_THE_ECHOES * echoes * goals.is_stray)
    scale = scale * np.minimum(1.0, _INSIDE * goals.ceilings(brief.limits) / goals.usual)
    scatter = scatter_of(straight, brief.tolerances, goals.frequencies)
    if any(dimension.quantity in (Quantity.WIDTH, Quantity.FEED) for dimension in straight.routing.kept):
        # To match such a line, the bends would be strained for more return loss than real boards show.
        unseen = goals.per_goal(0.0, 0.0, _UNSEEN_REFLECTION * scatter.expected_reflection, 0.0)
        scale = np.maximum(scale, np.minimum(unseen, _INSIDE * goals.ceilings(brief.limits)))
    return Bench(straight, brief, goals, scale, rough, normal, scatter, steps).with_loss_of(first)


def _perfect(coupler: Network, goals: Goals) -> Network:
    """Take out every reflection and leak, and keep the waves along each line and those coupled backward."""
    near, far = goals.line_ports.T
    wanted = np.zeros(coupler.s.shape[1:], dtype=bool)
    wanted[near, far] = wanted[near[::2], near[1]] = wanted[far[::2], far[1]] = True
    return replace(coupler, s=coupler.s * (wanted | wanted.T))
