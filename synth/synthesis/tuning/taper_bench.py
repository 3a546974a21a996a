"""Draws, solves and judges a taper's trials, and finds their slopes.

The knots' slopes all come from one solution of the smooth lines (theory 11.7). Only what shapes an end is probed with
the full-wave solver or, where the end is large, on the fields of its own solve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from synth.catalog.fabs import Rules
from synth.core.constants import Complex, Real
from synth.core.network import Network
from synth.core.optimiser import Evaluation, Slopes, Variable, finite_slopes
from synth.core.splines import knot_shares
from synth.geometry.coupler import Coupler, CrossSection
from synth.geometry.dimensions import END_RUN, MAIN, OF_A_BEND, OF_A_CURVE, OF_A_VIA, SPAN, Dimension, Quantity, Values
from synth.geometry.kept import at_end
from synth.geometry.taper import Taper, interpolated, knot_count, knot_dimensions, knots_of, stations, values_of_end
from synth.geometry.taper_traces import PARALLEL, for_ends
from synth.geometry.variables import MARGIN, Rows
from synth.solvers.cascade import field_lines
from synth.solvers.circuit import Circuit, Solver, against_feeds, attach_ends, in_port_order
from synth.solvers.figures import Roles
from synth.solvers.lines import Lines
from synth.solvers.nonuniform import between_ends
from synth.synthesis.tuning.drawing import draw_trial
from synth.synthesis.tuning.shapes import Shape

_NUDGE = 1e-4  # of the ground spacing: the change of a width or a gap that gives the cross-section's slopes
_GAP_ROOM = 0.5  # of a gap, or for an offset of the ground spacing: how far it may leave the ideal curve; chosen
_STEEPEST = 0.1  # the most slope that tuning adds to a width or a gap, for the cascade to hold; chosen
_SPARE_RUN = 0.05  # mm of each parallel run that a bend is to leave, for what a step's linear model misses


@dataclass(frozen=True, eq=False)
class TaperTrial(Evaluation):
    """One shape, drawn and solved with loss. Its constraints are the two ends' clearances and the curve's slopes.

    Its outputs, (goal, frequency), are the leaks at the coupled ports and at the isolated ones, each coupling's
    error in dB and each port's reflection.
    """

    shape: Shape
    circuit: Circuit
    clearances: Sequence[Real]  # that each end has to spare, in mm
    ends: Sequence[Complex]  # S of the two ends, and
    middle: Complex  # of the smooth lines between them


@dataclass(frozen=True, eq=False)
class TaperBench:
    """All that a trial is drawn, solved and judged with."""

    untuned: Circuit  # with its launches; a trial takes from it all that is no design variable
    rules: Rules
    couplings: Sequence[float]  # dB
    frequencies: Real  # Hz
    solver: Solver
    fixed: Values = field(default_factory=dict)  # that a trial has besides, or in place of, the untuned dimensions

    @property
    def has_large_ends(self) -> bool:
        """Whether its solves are worth sparing. Estimates save a dual taper half its tuning, and a single one none."""
        return self.untuned.topology.lines > 2

    def end_circuit(self, values: Values, end: int) -> Circuit:
        """Return the one-section coupler that is drawn like one end. Its layout is not drawn."""
        base, values = self.untuned, {**self.untuned.coupler.values, **self.fixed, **values}
        own = {key: mm for key, mm in values_of_end(values, end).items() if key.quantity not in OF_A_VIA}
        routing = replace(for_ends(base.routing, own[SPAN]), kept=at_end(base.routing.kept, end, knot_count(values)))
        return replace(base, coupler=Coupler.of(own, base.coupler.feeds), routing=routing)

    def draw(self, shape: Shape, make_fit: bool = True) -> tuple[Circuit, list[Real]]:
        """Draw a shape as `draw_trial` does a stepped one, and give the clearances that each end has to spare."""
        values = {**self.untuned.coupler.values, **self.fixed, **shape.values}
        values |= self._within_rules(values) if make_fit else {}
        values |= {name: mm for name, mm in self.untuned.routing.kept.items() if name in values}
        clearances = []
        for end in (0, 1):
            values, spare = self._draw_end(values, shape.rows, end, make_fit)
            clearances.append(spare)
        return self.untuned.redrawn(Taper.of(values, self.untuned.coupler.feeds)), clearances

    def _draw_end(self, values: Values, rows: Rows, end: int, make_fit: bool) -> tuple[dict[Dimension, float], Real]:
        """Draw one end. Return all the dimensions, and that end's clearances."""
        at_bend = tuple(replace(row, joint=0) for row in rows if row.joint == end)
        drawn, spare = draw_trial(
            self.end_circuit(values, end), self.rules, values_of_end(values, end), at_bend, make_fit
        )
        parallel = values[SPAN] / 2 - values[END_RUN] + PARALLEL * self.untuned.stack.spacing + _SPARE_RUN
        runs = [np.abs(np.array(trace.ribs)[..., 0]).min() - parallel for trace in drawn.layout.traces]
        placed, knot = dict(values), end * (knot_count(values) - 1)
        for dimension, mm in drawn.coupler.values.items():
            if dimension.quantity in OF_A_BEND:
                placed[dimension._replace(place=end)] = mm
            elif dimension.quantity is Quantity.GAP:
                placed[Dimension(Quantity.KNOT_GAP, dimension.line, knot)] = mm
        return placed, np.append(spare, runs)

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

    def evaluate(self, shape: Shape) -> TaperTrial:
        """Draw a shape and solve it."""
        circuit, clearances = self.draw(shape)
        middle = self.solver.smooth_lines(circuit, lossy=True).scattering(self.frequencies, circuit.impedances)
        ends = [self.solver.taper_end(circuit, end, self.frequencies, lossy=True) for end in (0, 1)]
        drawn = Shape({dimension: circuit.coupler.values[dimension] for dimension in shape.values}, shape.rows)
        errors = self._errors(circuit, ends, middle)
        position = np.array([*drawn.values.values()])
        rises, most = self._rises(drawn)
        added = rises @ (position - [self.untuned.coupler.values.get(dimension, 0.0) for dimension in drawn.values])
        spare = np.concatenate([*clearances, most - added, most + added])
        return TaperTrial(position, errors, spare, drawn, circuit, clearances, ends, middle)

    def _rises(self, shape: Shape) -> tuple[Real, Real]:
        """Return the matrix that takes a position to each size's rise from knot to knot, and the most to add."""
        units = dict(zip(shape.values, np.eye(len(shape.values)), strict=True))
        later = [dimension for dimension in shape.values if dimension.quantity in OF_A_CURVE and dimension.place]
        length = self.untuned.coupler.length - 2 * self.untuned.coupler.values[END_RUN]
        runs = np.diff(knot_shares(knot_count(shape.values))) * length
        rises = [units[dimension] - units[dimension._replace(place=dimension.place - 1)] for dimension in later]
        return np.array(rises), _STEEPEST * runs[[dimension.place - 1 for dimension in later]]

    def evaluate_at(self, shape: Shape, position: Real) -> TaperTrial:
        """Evaluate a shape with other values of its variables."""
        return self.evaluate(Shape(dict(zip(shape.values, position.tolist(), strict=True)), shape.rows))

    def _probe_end(self, trial: TaperTrial, end: int, position: Real) -> Evaluation:
        """Draw one end at other values and solve it, with the rest of a trial held. The constraints are that end's."""
        values = {**trial.circuit.coupler.values, **dict(zip(trial.shape.values, position.tolist(), strict=True))}
        values, clearances = self._draw_end(values, trial.shape.rows, end, make_fit=False)
        circuit, ends = self.untuned.redrawn(Taper.of(values, self.untuned.coupler.feeds)), list(trial.ends)
        solver = self.solver.for_slopes(trial.circuit) if self.has_large_ends else self.solver
        ends[end] = solver.taper_end(circuit, end, self.frequencies, lossy=True)
        return Evaluation(position, self._errors(circuit, ends, trial.middle), clearances)

    def _at_connectors(self, circuit: Circuit, ends: Sequence[Complex], middle: Complex) -> Complex:
        impedances = tuple(port.impedance for port in circuit.layout.ports)
        s = against_feeds(circuit, self.frequencies, in_port_order(between_ends(ends, middle)))
        alone = Network(self.frequencies, s, impedances)
        return attach_ends(circuit, alone, self.solver, lossy=True).s

    def _errors(self, circuit: Circuit, ends: Sequence[Complex], middle: Complex) -> Complex:
        s, roles = self._at_connectors(circuit, ends, middle), Roles.of(circuit.ports)
        # A taper's two stray waves differ. That at the coupled port always counts. That at the isolated port counts
        # for a single line with a connector there, or where it is the one reported: two lines cannot cancel all four.
        at_coupled = s[:, roles.coupled, roles.opposite]
        is_open = len(roles.coupled) == 1 and not roles.terminated
        other = s[:, roles.isolated, roles.sources] if is_open else s[:, *roles.isolation_path]
        leaks = np.hstack([at_coupled, other]) / np.tile(s[:, roles.coupled, roles.sources], 2)
        return np.hstack([leaks, roles.coupling(s) - self.couplings, np.diagonal(s, axis1=1, axis2=2)]).T

    def variables(self, trial: TaperTrial) -> list[Variable]:
        """Return the scale and the limits of each design variable. A knot's gap stays near the ideal curve."""
        base, variables = self.untuned, []
        for dimension in trial.shape.values:
            variable = trial.circuit.variable(dimension, self.rules)
            if dimension.quantity is Quantity.KNOT_GAP:
                ideal = base.coupler.values[dimension]
                room = _GAP_ROOM * (ideal if base.topology.coplanar else max(ideal, base.stack.spacing))
                variable = variable._replace(low=max(variable.low, ideal - room), high=ideal + room)
            variables.append(base.held(dimension, variable))
        return variables

    def slopes(self, variables: Sequence[Variable], trial: TaperTrial) -> Slopes:
        """Differentiate a trial: each of its ends and its middle in turn, with the other two held."""
        ends = [self._slopes_of_end(variables, trial, end) for end in (0, 1)]
        scales = [variable.scale for variable in variables]
        rises = self._rises(trial.shape)[0] * scales
        return Slopes(
            ends[0].outputs + ends[1].outputs + self._slopes_of_middle(trial) * scales,
            np.vstack([ends[0].constraints, ends[1].constraints, -rises, rises]),
        )

    def _slopes_of_end(self, variables: Sequence[Variable], trial: TaperTrial, end: int) -> Slopes:
        """Probe the variables that shape one end: those of its bends, and of its knot."""
        knot = end * (knot_count(trial.shape.values) - 1)
        probed = [
            variable
            if dimension.place == (knot if dimension.quantity in OF_A_CURVE else end)
            else variable._replace(low=0.0, high=0.0)
            for dimension, variable in zip(trial.shape.values, variables, strict=True)
        ]
        here = Evaluation(trial.position, trial.outputs, trial.clearances[end])
        return finite_slopes(partial(self._probe_end, trial, end), here, probed)

    def _slopes_of_middle(self, trial: TaperTrial) -> Complex:
        """Return the errors' slopes for each mm of a variable, as far as it acts through the smooth lines."""
        circuit, knots, dimensions = trial.circuit, knots_of(trial.shape.values), list(trial.shape.values)
        # With a sample at each knot, a knot moves its own sample alone.
        step, smooth = _NUDGE * circuit.stack.spacing, self.solver.smooth_lines(circuit, False, len(knots))
        smooth = replace(smooth, samples=[self.lines(knot, lossy=True) for knot in knots])
        moved = [[self.lines(nudged) for nudged in _nudged(knot, step)] for knot in knots]
        slopes = np.zeros((*trial.outputs.shape, len(dimensions)), complex)
        for knot, changes in enumerate(smooth.changes(self.frequencies, circuit.impedances, moved)):
            for dimension, change in zip(knot_dimensions(circuit.topology.lines, knot), changes, strict=True):
                errors = self._errors(circuit, trial.ends, trial.middle + change)
                slopes[..., dimensions.index(dimension)] = (errors - trial.outputs) / step
        return slopes

    def excess_capacitance(self, trial: TaperTrial) -> Real:
        """Return the mutual capacitance behind each coupled line's leak, in mm of its tight end (theory 11.8)."""
        circuit, knots, lengths = trial.circuit, knots_of(trial.shape.values), []
        count, roles = circuit.topology.lines, Roles.of(circuit.ports)

        def stray_waves(middle: Complex) -> Complex:
            """Not over the coupled waves, which a capacitance changes as much as it does these."""
            return self._at_connectors(circuit, trial.ends, middle)[:, roles.coupled, roles.opposite].T

        voltages = np.sqrt(circuit.impedances * 2)[:, None] * (np.eye(2 * count) + trial.middle)  # for each unit wave
        for line, stray in zip(range(0, count, 2), stray_waves(trial.middle), strict=True):
            end = circuit.coupler.tight_end(line)
            across = voltages[:, end * count + line] - voltages[:, end * count + MAIN]
            admittance = -2j * np.pi * self.frequencies * self.lines(knots[-end]).capacitance[line, MAIN] * _NUDGE
            change = -admittance[:, None, None] / 2 * across[:, :, None] * across[:, None]  # (theory 11.7)
            per_mm = (stray_waves(trial.middle + change)[line // 2] - stray) / _NUDGE
            lengths.append(np.vdot(per_mm, stray).real / np.vdot(per_mm, per_mm).real)
        return np.array(lengths)

    def lines(self, section: CrossSection, lossy: bool = False) -> Lines:
        """Solve a cross-section."""
        return field_lines(self.untuned.stack, self.untuned.topology, section, lossy)


def _nudged(section: CrossSection, step: float) -> list[CrossSection]:
    """Add a step to each width and then each gap in turn."""
    lines, sizes = len(section.widths), np.array(section.widths + section.gaps)
    return [
        CrossSection(tuple(row[:lines]), tuple(row[lines:])) for row in (sizes + step * np.eye(len(sizes))).tolist()
    ]
