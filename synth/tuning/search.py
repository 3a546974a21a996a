"""Tunes the copper as drawn: a trust-region Gauss-Newton search, on a rough mesh and then on the normal one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from synth.constants import Complex, Real
from synth.cores import on_all_cores
from synth.coupler.dimensions import BEND, MAIN, MAX_VIAS_AT_A_JOINT, OF_A_VIA, Dimension, Quantity, Values
from synth.electrical.network import Network
from synth.electrical.targets import Response
from synth.errors import BuildError
from synth.performance.figures import decibels
from synth.planar.mesh import NORMAL, ROUGH
from synth.simulation.scattering import Circuit, CopperSolver, scattering, with_ends
from synth.spec.model import Require, Rules
from synth.topology.variables import MARGIN, Rows, Variable, ViaRow
from synth.tuning import goals, steps
from synth.tuning.patches import STUCK, beyond_vias, first_patches, takes_patches
from synth.tuning.trial import draw_trial

_PROBE = 0.08  # the step of a finite difference, in units of a variable's scale
_GOOD = 0.35  # a cost below this is under the solver's own error
_GAIN = 0.04  # the search stops when a step is expected to gain less than this share
_AT_LIMIT = 2e-3  # mm of clearance to spare, below which a via counts as standing at its clearance limit
_OUT_OF_REACH = 2.5  # above this cost, the goals are relaxed for the last steps
_CLOSE = 1.5  # below this cost, a board gets no more vias, and no shape after an idle one
_NEARLY, _HOPELESS = 0.9, 5.0  # shares of a limit, between which the other goals give way to it
_SHUT_OUT = 40.0  # a first cost above this, with a via at its clearance limit, has a flare drawn at once; chosen
_STEPS = 25
_PATCHED = 4.0  # the factor on the leak's goal with patches, which would otherwise give up too much return loss


@dataclass(frozen=True, eq=False)
class _State:
    """One solved trial. The arrays are shaped as in `goals`."""

    values: Values  # of the design variables
    rows: Rows
    board: Circuit
    clearances: Real
    s: Complex
    errors: Complex
    jacobians: tuple[Complex, Real] | None = None  # of the errors and the clearances, per unit of each variable's scale

    @property
    def cost(self) -> float:
        return steps.cost(self.errors, self.clearances)

    @property
    def vector(self) -> Real:
        return np.array(list(self.values.values()))

    @property
    def rows_at_limit(self) -> list[ViaRow]:
        return [row for row, spare in zip(self.rows, self.clearances, strict=False) if spare < _AT_LIMIT]


class Tuner:
    """Takes a board with straight-section dimensions to one whose bends, steps and vias meet the goals.

    `ended` sets the lengths of a board's leads, which follow from its lines' own. The goals are those of the board
    with its loss, and lie well inside any `limits`.
    """

    def __init__(
        self,
        straight: Circuit,
        rules: Rules,
        progress: Callable[[str], None],
        ended: Callable[[Circuit], Circuit],
        limits: Require,
    ) -> None:
        self.ended, self.limits = ended, limits
        self.straight, self.routing, self.rules, self.progress = straight, straight.routing, rules, progress
        self.steps, self.vias_only = 0, False

    def tune(self, response: Response, drill: float | None) -> Circuit:
        """With tuning vias of this `drill`, or with none."""
        values, rows = self.straight.topology.start(self.straight.coupler, self.routing, self.rules, drill)
        first, _ = draw_trial(self.straight, self.rules, values, rows, make_fit=True)
        aims = goals.Goals.of(response, first.topology, first.ports)
        band = float(aims.frequencies[0]), float(aims.frequencies[-1])
        self.rough, self.normal = (CopperSolver(first.layout, band, band, mesh) for mesh in (ROUGH, NORMAL))
        self.goals = self._for_loss(aims, first)
        if first.ends:
            alone = scattering(replace(first, ends=()), aims.frequencies, self.rough, lossy=False)
            self.goals = self.goals.allowing_for_ends(with_ends(first, _perfect(alone, aims), self.rough, False).s)
        ripples = [prototype.ripple for prototype in response.prototypes]
        self.goals = self.goals.weighed(self.limits, ripples)
        untuned = self.straight
        if response.sections > 1 and rows:
            values = self._vias_placed(values, rows)
        state = best = self._descend(self._first(values, rows), impatient=True)
        idle = 0
        with suppress(BuildError):  # a new shape may not fit
            while idle < (1 if best.cost < _CLOSE else 2) and (changed := self._reshaped(state)):
                if best.cost < _CLOSE and _vias_in(changed[1]) > _vias_in(state.rows):
                    break  # what more vias would gain is lost in the fab's tolerances
                state = self._descend(self._evaluate(*changed), impatient=True)
                simpler = len(state.board.layout.vias) < len(best.board.layout.vias)
                best, idle = (state, 0) if state.cost < best.cost * (1.05 if simpler else 0.9) else (best, idle + 1)
        state = self._no_worse(self._finish(self._patched(self._descend(best))), untuned)
        return self._pressed(state, self.limits, ripples).board

    def _first(self, values: Values, rows: Rows) -> _State:
        """The start as it is, or the shape that its search would come to.

        That has patches in place of vias that are too weak, or a flare for a via that cannot get near its bend.
        """
        state = self._evaluate(values, rows)
        if beyond_vias(state.board, self._leaks(state)):
            values, rows = self.straight.topology.start(self.straight.coupler, self.routing, self.rules, None)
            # A neck would only undo a part of the main line's patch, and run hot.
            values = {each: value for each, value in values.items() if each != Dimension(Quantity.NECK, MAIN)}
            with suppress(BuildError):  # the patches may not fit
                patches = first_patches(state.board, self.rules, self._leaks(self._evaluate(values, rows)))
                patched = self._evaluate({**values, **patches}, rows)
                return patched if self._leaks(patched).max() < self._leaks(state).max() else state
        if state.cost > _SHUT_OUT and takes_patches(state.board) and (opened := self._reshaped(state)):
            with suppress(BuildError):
                return self._evaluate(*opened)
        return state

    def _no_worse(self, state: _State, untuned: Circuit) -> _State:
        """Where a missed goal has ended worse than it was untuned, win it back at the others' cost, if that can be."""
        usual, trial = self.goals, state
        plain = replace(usual, slack=1.0, allowance=1.0, weights=1.0)
        reached = plain.worst(state.s)
        if (reached <= _OUT_OF_REACH * usual.allowance).all():
            return state
        before = plain.worst(scattering(untuned, usual.frequencies, self.rough, lossy=False).s)
        limit = np.maximum(before, _OUT_OF_REACH * usual.allowance)
        if (reached <= limit).all():
            return state
        slack = np.maximum(np.minimum(reached, before), 1.0)
        with suppress(BuildError):
            for _ in range(3):
                excess = plain.worst(trial.s) / limit
                slack = slack / np.where(excess > 1, 1.25 * excess, 1.0)
                self.goals = replace(plain, slack=slack)
                trial = self._descend(self._evaluate(trial.values, trial.rows))
                trial = self._evaluate(trial.values, trial.rows, solver=self.normal)
                if (plain.worst(trial.s) <= limit).all():
                    state = trial
                    break
        self.goals = usual
        return state

    def _pressed(self, state: _State, limits: Require, ripples: list[float]) -> _State:
        """Where a limit is nearly missed, try again with the other goals giving way. That is kept if it meets them."""
        before = self.goals.usage(state.s, limits, ripples).max()
        if not _NEARLY < before < _HOPELESS:
            return state
        self.goals = self.goals.weighed(limits, ripples, pressed=True)
        trial = self._finish(self._descend(self._evaluate(state.values, state.rows)))
        return trial if self.goals.usage(trial.s, limits, ripples).max() < min(before, 1.0) else state

    def _for_loss(self, aims: goals.Goals, board: Circuit) -> goals.Goals:
        """Aim at the board with its loss."""
        both = (scattering(board, aims.frequencies, self.rough, lossy).s for lossy in (False, True))
        return aims.with_loss(*both)

    def _variables(self, state: _State) -> dict[Dimension, Variable]:
        board = state.board
        return {each: board.topology.variable(each, board.coupler, self.routing, self.rules) for each in state.values}

    def _evaluate(
        self, values: Values, rows: Rows, make_fit: bool = True, solver: CopperSolver | None = None
    ) -> _State:
        board, clearances = draw_trial(self.straight, self.rules, values, rows, make_fit)
        s = scattering(board, self.goals.frequencies, solver or self.rough, lossy=False).s
        drawn = {each: board.coupler.values[each] for each in values}
        return _State(drawn, rows, board, clearances, s, self.goals.errors(s))

    def _differentiated(self, state: _State) -> _State:
        """With its Jacobians by finite differences: forward or, where that cannot be drawn, backward."""
        variables, solver, here = self._variables(state), self.rough.for_slopes(state.board), state.errors
        if solver is not self.rough:
            here = self.goals.errors(scattering(state.board, self.goals.frequencies, solver, lossy=False).s)

        def column(each: Dimension) -> tuple[Complex, Real]:
            for probe in () if self.vias_only and each.quantity is not Quantity.VIA_X else (_PROBE, -_PROBE):
                with suppress(BuildError):
                    values = {**state.values, each: state.values[each] + probe * variables[each].scale}
                    moved = self._evaluate(values, state.rows, make_fit=False, solver=solver)
                    return (moved.errors - here) / probe, (moved.clearances - state.clearances) / probe
            return 0 * state.errors, 0 * state.clearances

        errors, clearances = zip(*on_all_cores(column, list(variables)), strict=True)
        return replace(state, jacobians=(np.stack(errors, axis=-1), np.stack(clearances, axis=-1)))

    def _descend(self, state: _State, impatient: bool = False, fine: bool = False) -> _State:
        """Step until little is left to gain. The Jacobians are found afresh only when they begin to mislead.

        An impatient search also stops when it is slow and a via is at its clearance limit, for a new shape to be tried.
        """
        scale, low, high = np.array(list(self._variables(state).values())).T
        radius, fresh = 2.5, fine or state.jacobians is None  # the trust region, in units of the scales
        state = state if state.jacobians else self._differentiated(state)
        for _ in range(5 if fine else _STEPS):
            self._report(state)
            assert state.jacobians is not None
            slopes, of_clearances = state.jacobians
            least = np.clip((low - state.vector) / scale, -radius, radius - 1e-6)
            most = np.clip((high - state.vector) / scale, least + 1e-6, radius)
            step, expected = steps.best_step(state.errors, state.clearances, slopes, of_clearances, least, most)
            if state.cost < _GOOD or radius < 0.02 or expected > (1 - _GAIN) * state.cost:
                break
            trial, before = state, state.cost
            with suppress(BuildError):  # the step may leave what can be drawn
                values = dict(zip(state.values, (state.vector + scale * step).tolist(), strict=True))
                trial = self._evaluate(values, state.rows, solver=self.normal if fine else self.rough)
            gained = (before - trial.cost) / (before - expected)  # theory 5.6
            if gained > 0:
                taken = (trial.vector - state.vector) / scale
                missed = trial.errors - state.errors - slopes @ taken
                updated = slopes + missed[..., None] * taken / (taken @ taken)  # Broyden's update, theory 5.7
                state = replace(trial, jacobians=(updated, of_clearances))
            if gained < 0.25 and fresh:
                radius = float(np.abs(step).max()) / 2.5
            elif gained > 0.7:
                radius = min(2 * radius, 4.0)
            if impatient and state.rows_at_limit and state.cost > max(0.7 * before, 1.0):
                break
            fresh = fine or (fresh and gained <= 0)
            if gained < 0.6 and not fresh and state.cost > 2 * _GOOD:
                state, fresh = self._differentiated(state), True
            elif gained <= 0 and not fresh:
                break
        return state

    def _vias_placed(self, values: Values, rows: Rows) -> Values:
        """Move the vias alone, against the leak alone.

        With many joints, a search in all variables at once would make up for a misplaced via by bulges in the lines.
        """
        whole = self.goals
        self.goals, self.vias_only = whole.leaks_only(self._evaluate(values, rows).errors), True
        state = self._descend(self._evaluate(values, rows))
        self.goals, self.vias_only = whole, False
        return state.values

    def _reshaped(self, state: _State) -> tuple[Values, Rows] | None:
        """The next shape to try, if there is one.

        A row that has slid away from its bend goes. One that cannot get far enough into its wedge has the wedge opened
        by a shallow flare, which also leaks less than a mitre. One that screens too little wherever it stands gets one
        more via.
        """
        variables, outermost = self._variables(state), state.board.coupler.sections[-1]
        at_limit = state.rows_at_limit if state.cost > 1 else []
        values, rows = dict(state.values), []
        for row in state.rows:
            flare, (scale, low, high) = Dimension(Quantity.FLARE, row.line), variables[row.position]
            longer = replace(row, count=min(row.count + 1, MAX_VIAS_AT_A_JOINT))
            if values[row.position] > high - scale and row.joint == BEND:
                del values[row.position]
            elif values[row.position] < low + scale and state.cost > 1:
                values[row.position] = low / 3
                rows.append(longer)
            elif row in at_limit and row.joint == BEND and flare not in values:
                lacking = row.drill + 2 * self.rules.via_clearance - outermost.gaps[row.line // 2]
                values[flare] = max(lacking, row.drill / 2)
                values.setdefault(Dimension(Quantity.NECK, row.line), outermost.widths[row.line])
                values[row.position] -= values[flare]
                rows.append(row)
            else:
                rows.append(longer if row in at_limit else row)
        return None if (values, tuple(rows)) == (state.values, state.rows) else (values, tuple(rows))

    def _patched(self, state: _State) -> _State:
        """With patches on the feeds, if the vias are stopped at their clearance limit and patches do clearly better.

        They are tried beside the vias and, if that falls short, in their place.
        """
        board, before, leaks = state.board, self.goals, self._leaks(state)
        if not (takes_patches(board) and state.rows_at_limit and leaks.max() > STUCK and state.cost > _OUT_OF_REACH):
            return state
        eased = np.where(np.arange(len(state.errors)) < len(leaks), _PATCHED, 1.0)
        self.goals = replace(before, allowance=np.maximum(before.allowance, eased))
        # Patches trade return loss for directivity, so every error must end under half of the leak's.
        best, to_beat = state, float(np.abs(self.goals.errors(state.s)[: len(leaks)]).max()) / 2
        start = partial(board.topology.start, self.straight.coupler, self.routing, self.rules)
        # The search so far has strained the lines against the leak, so they start afresh.
        lines = {each: value for each, value in start(state.rows[0].drill)[0].items() if each.quantity not in OF_A_VIA}
        for values, rows in (({**state.values, **lines}, state.rows), start(None)):
            with suppress(BuildError):  # the patches may not fit
                patches = first_patches(board, self.rules, self._leaks(self._evaluate(values, rows)))
                trial = self._descend(self._evaluate({**values, **patches}, rows))
                if trial.cost < to_beat and trial.clearances.min() > -MARGIN:
                    best, to_beat = trial, 0.7 * trial.cost
            if best is not state and best.cost < _OUT_OF_REACH:
                break
        self.goals = before if best is state else self.goals
        return best

    def _leaks(self, state: _State) -> Real:
        """Each coupled line's greatest leak over the band, as an amplitude."""
        return np.asarray(np.abs(self.goals.roles.leak(state.s) + self.goals.bias).max(axis=0))

    def _finish(self, state: _State) -> _State:
        """The last steps, on the normal mesh with the rough one's Jacobians."""
        assert state.jacobians is not None
        slopes, of_clearances = state.jacobians
        # The lines' lengths, and what loss does, have moved with the dimensions.
        self.straight = self.ended(state.board)
        self.goals = self._for_loss(self.goals, self.straight)
        if state.cost > _OUT_OF_REACH:
            self.goals = self.goals.relaxed(state.errors)
            slopes = slopes / np.reshape(self.goals.slack, (-1, 1, 1))
        state = replace(self._evaluate(state.values, state.rows, solver=self.normal), jacobians=(slopes, of_clearances))
        return self._descend(state, fine=True)

    def _report(self, state: _State) -> None:
        self.steps += 1
        directivity = decibels(self._leaks(state)).min()
        match = decibels(np.diagonal(state.s, axis1=1, axis2=2)).min()
        self.progress(f"tuning, step {self.steps}: directivity {directivity:.1f} dB, return loss {match:.1f} dB")


def _vias_in(rows: Rows) -> int:
    return sum(row.count for row in rows)


def _perfect(coupler: Network, aims: goals.Goals) -> Network:
    """With no reflection and no leak: only the waves along each line, and those coupled backward."""
    near, far = aims.ends.T
    kept = np.zeros(coupler.s.shape[1:], dtype=bool)
    kept[near, far] = kept[near[::2], near[1]] = kept[far[::2], far[1]] = True
    return replace(coupler, s=coupler.s * (kept | kept.T))
