"""Draws, solves and judges a taper's trials, and finds their slopes.

The knots' slopes all come from one solution of the smooth lines (theory 11.7). Only what shapes an end is probed with
the full-wave solver.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from synth.catalog.fabs import Rules
from synth.core.constants import Complex, Real
from synth.core.network import Network
from synth.core.optimiser import Evaluation, Slopes, Variable, finite_slopes
from synth.core.splines import knot_shares, spline_weights
from synth.geometry.coupler import Coupler, CrossSection, values_across
from synth.geometry.dimensions import MAIN, OF_A_BEND, OF_A_CURVE, OF_A_VIA, SPAN, Dimension, Quantity, Values
from synth.geometry.taper import Taper, interpolated, knot_dimensions, knots_of, stations, values_of_end
from synth.geometry.taper_traces import for_ends
from synth.geometry.topology import MARGIN, ViaRow
from synth.solvers.cascade import field_lines
from synth.solvers.circuit import Circuit, Solver, attach_ends, in_port_order
from synth.solvers.figures import Roles
from synth.solvers.lines import Lines
from synth.solvers.nonuniform import Nonuniform, between_ends
from synth.synthesis.tuning.drawing import draw_trial
from synth.synthesis.tuning.shapes import Shape

_NUDGE = 1e-4  # of the ground spacing: the change of a width or a gap that gives the cross-section's slopes
_FARTHER = 0.5  # ground spacings by which a gap may grow beyond the widest of the ideal curve; chosen
_AS_SECTION = {Quantity.KNOT_WIDTH: Quantity.WIDTH, Quantity.KNOT_GAP: Quantity.GAP}


@dataclass(frozen=True, eq=False)
class TaperTrial(Evaluation):
    """One shape, drawn and solved with loss. Its constraints are the clearances to spare at the two ends.

    Its outputs, (goal, frequency), are each line's leak, each coupling's error in dB and each port's reflection.
    """

    shape: Shape
    circuit: Circuit
    ends: Sequence[Complex]  # S of the two ends, and
    middle: Complex  # of the smooth lines between them

    @property
    def worst_errors(self) -> Real:
        """Each goal's largest error over the band."""
        return np.asarray(np.abs(self.outputs).max(axis=1))


@dataclass(frozen=True, eq=False)
class TaperBench:
    """All that a trial is drawn, solved and judged with."""

    untuned: Circuit  # with its launches; a trial takes from it all that is no design variable
    rules: Rules
    couplings: Sequence[float]  # dB
    frequencies: Real  # Hz
    solver: Solver
    fixed: Values = field(default_factory=dict)  # that a trial has besides, or in place of, the untuned dimensions

    def end_circuit(self, values: Values, end: int) -> Circuit:
        """Return the one-section coupler that is drawn like one end. Its layout is not drawn."""
        base, values = self.untuned, {**self.untuned.coupler.values, **self.fixed, **values}
        own = {key: mm for key, mm in values_of_end(values, end).items() if key.quantity not in OF_A_VIA}
        return replace(base, coupler=Coupler.of(own, base.coupler.feeds), routing=for_ends(base.routing, own[SPAN]))

    def draw(self, shape: Shape, make_fit: bool) -> tuple[Circuit, Real]:
        """Draw a shape as `draw_trial` does a stepped one, with a clearance for each of its rows of vias first."""
        values = {**self.untuned.coupler.values, **self.fixed, **shape.values}
        values |= self._within_rules(values) if make_fit else {}
        last, of_rows, others = len(knots_of(values)) - 1, dict[ViaRow, float](), []
        for end in (0, 1):
            rows = [row for row in shape.rows if row.joint == end]
            at_bend = tuple(replace(row, joint=0) for row in rows)
            drawn, spare = draw_trial(
                self.end_circuit(values, end), self.rules, values_of_end(values, end), at_bend, make_fit
            )
            of_rows |= dict(zip(rows, spare, strict=False))
            others += list(spare[len(rows) :])
            for dimension, mm in drawn.coupler.values.items():
                if dimension.quantity in OF_A_BEND:
                    values[dimension._replace(place=end)] = mm
                elif dimension.quantity is Quantity.GAP:
                    values[Dimension(Quantity.KNOT_GAP, dimension.line, end * last)] = mm
        circuit = self.untuned.redrawn(Taper.of(values, self.untuned.coupler.feeds))
        return circuit, np.array([*(of_rows[row] for row in shape.rows), *others])

    def _within_rules(self, values: Values) -> dict[Dimension, float]:
        """Raise each width's and etched gap's whole curve by what it lacks of the fab's limit between two knots."""
        knots, rules = knots_of(values), self.rules
        lines, curve = len(knots[0].widths), interpolated(knots, stations(len(knots)))
        least = [rules.min_width] * lines + [rules.min_gap if self.untuned.topology.coplanar else -MARGIN] * (lines - 1)
        lacking = np.maximum(np.add(least, MARGIN) - np.min([part.widths + part.gaps for part in curve], axis=0), 0.0)
        return {
            dimension: values[dimension] + float(mm)
            for knot in range(len(knots))
            for dimension, mm in zip(knot_dimensions(lines, knot), lacking, strict=True)
        }

    def evaluate(self, shape: Shape, make_fit: bool = True, middle: Complex | None = None) -> TaperTrial:
        """Draw a shape and solve it, or only its ends if the `middle` is given."""
        circuit, clearances = self.draw(shape, make_fit)
        if middle is None:
            middle = self.solver.smooth_lines(circuit, lossy=True).scattering(self.frequencies, circuit.impedances)
        ends = self.solver.taper_ends(circuit, self.frequencies, lossy=True)
        drawn = Shape({dimension: circuit.coupler.values[dimension] for dimension in shape.values}, shape.rows)
        errors = self._errors(circuit, ends, middle)
        return TaperTrial(np.array([*drawn.values.values()]), errors, clearances, drawn, circuit, ends, middle)

    def evaluate_at(self, shape: Shape, position: Real, middle: Complex | None = None) -> TaperTrial:
        """Evaluate a shape with other values of its variables. With its `middle` held, it is drawn exactly so."""
        moved = Shape(dict(zip(shape.values, position.tolist(), strict=True)), shape.rows)
        return self.evaluate(moved, middle is None, middle)

    def _errors(self, circuit: Circuit, ends: Sequence[Complex], middle: Complex) -> Complex:
        impedances = tuple(port.impedance for port in circuit.layout.ports)
        alone = Network(self.frequencies, in_port_order(between_ends(ends, middle)), impedances)
        s, roles = attach_ends(circuit, alone, self.solver, lossy=True).s, Roles.of(circuit.ports)
        return np.hstack([roles.leak(s), roles.coupling(s) - self.couplings, np.diagonal(s, axis1=1, axis2=2)]).T

    def per_goal(self, leak: float, coupling: Sequence[float] | float, reflection: float) -> Real:
        """Spread a value for each kind of goal over all the goals of that kind."""
        coupled = len(self.couplings)
        return np.concatenate(
            [np.full(coupled, leak), np.full(coupled, coupling), np.full(2 * coupled + 2, reflection)]
        )

    def variables(self, shape: Shape) -> list[Variable]:
        """Return the scale and the limits of each design variable: those of a stepped coupler's like dimension."""
        base, variables = self.untuned, []
        ends = [self.end_circuit(shape.values, end).coupler for end in (0, 1)]
        knots = [
            Coupler.of(values_across(knot, 0) | {SPAN: 1.0}, base.coupler.feeds) for knot in knots_of(shape.values)
        ]
        for dimension in shape.values:
            quantity, line, place, _ = dimension
            like = Dimension(_AS_SECTION.get(quantity, quantity), line)
            variable = base.topology.variable(
                like, (knots if quantity in OF_A_CURVE else ends)[place], base.routing, self.rules
            )
            if quantity is Quantity.KNOT_GAP:
                widest = max(section.gaps[line] for section in base.coupler.sections)
                variable = variable._replace(high=widest + _FARTHER * base.stack.spacing)
            variables.append(variable)
        return variables

    def slopes(self, variables: Sequence[Variable], trial: TaperTrial) -> Slopes:
        """Differentiate a trial: its ends with the middle held, and then its middle with the ends held."""
        knots, dimensions = knots_of(trial.shape.values), list(trial.shape.values)
        at_ends = [
            variable._replace(low=0.0, high=0.0)
            if dimension.quantity in OF_A_CURVE and 0 < dimension.place < len(knots) - 1
            else variable
            for dimension, variable in zip(dimensions, variables, strict=True)
        ]
        slopes = finite_slopes(partial(self.evaluate_at, trial.shape, middle=trial.middle), trial, at_ends)

        step, smooth = _NUDGE * trial.circuit.stack.spacing, self._sampled(trial.circuit, knots)
        moved = [[self._lines(nudged) for nudged in _nudged(knot, step)] for knot in knots]
        for knot, changes in enumerate(smooth.changes(self.frequencies, trial.circuit.impedances, moved)):
            for dimension, change in zip(knot_dimensions(trial.circuit.topology.lines, knot), changes, strict=True):
                index = dimensions.index(dimension)
                slopes.outputs[..., index] += self._gain(trial, change) * variables[index].scale / step
        return slopes

    def lacking_lengths(self, trial: TaperTrial) -> Real:
        """Return how much mutual capacitance each coupled line lacks to cancel its leak, in mm of its tight end."""
        knots, lengths = knots_of(trial.shape.values), []
        smooth = self._sampled(trial.circuit, knots)
        reach = spline_weights(len(knots), (np.arange(400) + 0.5) / 400)[:, 0].mean() * smooth.spine.length
        for line in range(0, trial.circuit.topology.lines, 2):
            volts = np.subtract(*np.eye(trial.circuit.topology.lines)[[line, MAIN]])
            added = _NUDGE * np.outer(volts, volts)
            moved = [
                [Lines(at.inductance, at.capacitance - added * at.capacitance[line, MAIN])] for at in smooth.samples
            ]
            change = smooth.changes(self.frequencies, trial.circuit.impedances, moved)[
                -tight_end(trial.circuit, line), 0
            ]
            per_mm, leak = self._gain(trial, change)[line // 2] / (_NUDGE * reach), trial.outputs[line // 2]
            lengths.append(-np.vdot(per_mm, leak).real / np.vdot(per_mm, per_mm).real)
        return np.array(lengths)

    def _gain(self, trial: TaperTrial, change: Complex) -> Complex:
        """Return what a trial's errors gain by a small change to S of its middle."""
        return np.asarray(self._errors(trial.circuit, trial.ends, trial.middle + change) - trial.outputs)

    def _sampled(self, circuit: Circuit, knots: Sequence[CrossSection]) -> Nonuniform:
        """Return the smooth lines with a sample at each knot, so that a knot moves its own sample alone."""
        smooth = self.solver.smooth_lines(circuit, lossy=False)
        return replace(
            smooth,
            samples=[self._lines(knot, lossy=True) for knot in knots],
            terms={
                curvature: type(terms)(
                    *(
                        np.tensordot(spline_weights(len(smooth.samples), knot_shares(len(knots))), part, 1)
                        for part in terms
                    )
                )
                for curvature, terms in smooth.terms.items()
            },
        )

    def _lines(self, section: CrossSection, lossy: bool = False) -> Lines:
        return field_lines(self.untuned.stack, self.untuned.topology, section, lossy)


def tight_end(circuit: Circuit, line: int) -> int:
    """Return the end at which a coupled line is tightest: 0 at the input, or 1."""
    return int(line in circuit.routing.reverse)


def _nudged(section: CrossSection, step: float) -> list[CrossSection]:
    """Add a step to each width and then each gap in turn."""
    lines, sizes = len(section.widths), np.array(section.widths + section.gaps)
    return [
        CrossSection(tuple(row[:lines]), tuple(row[lines:])) for row in (sizes + step * np.eye(len(sizes))).tolist()
    ]
