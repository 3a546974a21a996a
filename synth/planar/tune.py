"""Tunes the copper as drawn: a trust-region Gauss-Newton search, on a rough mesh and then on the normal one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.constants import Complex, Real
from synth.electrical.ripple import Prototype
from synth.errors import BuildError
from synth.performance.figures import decibels
from synth.planar import goals, knobs
from synth.planar.knobs import Drawn, Row
from synth.planar.mesh import NORMAL, ROUGH
from synth.planar.solver import Solver
from synth.spec.dimensions import Dimensions
from synth.spec.model import Spec

_PROBE = 0.08  # of a knob's scale
_GOOD = 0.35  # a cost below this is under the solver's own error
_GAIN = 0.04  # the search stops when a step is expected to gain less than this share
_PRESSED = 2e-3  # mm of room at which a via counts as standing against the copper
_SHORT = 2.5  # above this cost, the goals are out of reach
_STEPS = 25

Values = dict[str, float]


@dataclass(frozen=True, eq=False)
class _State:
    values: Values
    rows: tuple[Row, ...]
    drawn: Drawn
    s: Complex
    errors: Complex
    slopes: tuple[Complex, Real] | None = None  # of the errors and the room, per unit of each knob's scale

    @property
    def cost(self) -> float:
        return goals.cost(self.errors, self.drawn.room)

    @property
    def vector(self) -> Real:
        return np.array(list(self.values.values()))


def tune(spec: Spec, straight: Dimensions, ideals: Sequence[Prototype], progress: Callable[[str], None]) -> Dimensions:
    """From the straight design's dimensions to those of the whole coupler, vias included."""
    values, rows = knobs.start(spec, straight)
    search = _Search(spec, ideals, knobs.realise(spec, values, rows, clear=True), progress)
    if straight.rings > 1 and rows:
        values = search.seated(values, rows)
    state = best = search.descend(search.evaluate(values, rows), impatient=True)
    idle = 0
    while idle < 2 and (changed := _rearranged(spec, state)):
        try:
            state = search.descend(search.evaluate(*changed), impatient=True)
        except BuildError:  # there is no room for the new shape
            break
        simpler = len(state.drawn.layout.vias) < len(best.drawn.layout.vias)
        best, idle = (state, 0) if state.cost < best.cost * (1.05 if simpler else 0.9) else (best, idle + 1)
    best = search.descend(best)
    return search.finish(best).drawn.dimensions


def _pressed(state: _State) -> list[Row]:
    return [row for row, room in zip(state.rows, state.drawn.room, strict=False) if room < _PRESSED]


def _rearranged(spec: Spec, state: _State) -> tuple[Values, tuple[Row, ...]] | None:
    """The next shape to try.

    A row that has slid away from its bend goes. One that cannot get far enough into its wedge has the wedge opened by
    a shallow flare, which also leaks less than a mitre. One that screens too little wherever it stands gets one more
    via.
    """
    dials = {knob.name: knob for knob in knobs.knobs(spec, state.values)}
    pressed = _pressed(state) if state.cost > 1 else []
    values, rows = dict(state.values), []
    for row in state.rows:
        flare, knob = f"F{row.line + 1}", dials[row.key()]
        if values[knob.name] > knob.high - knob.scale and row.ring == 1:
            del values[knob.name]
        elif values[knob.name] < knob.low + knob.scale and state.cost > 1:
            values[knob.name] = knob.low / 3
            rows.append(replace(row, count=min(row.count + 1, knobs.MOST_VIAS)))
        elif row in pressed and row.ring == 1 and flare not in values:
            dimensions = state.drawn.dimensions
            lacking = row.drill + 2 * spec.rules.via_clearance - dimensions.gaps(dimensions.rings)[row.line // 2]
            values[flare] = max(lacking, row.drill / 2)
            values.setdefault(f"N{row.line + 1}", dimensions.widths(dimensions.rings)[row.line])
            values[row.key()] -= values[flare]
            rows.append(row)
        else:
            rows.append(replace(row, count=min(row.count + (row in pressed), knobs.MOST_VIAS)))
    return None if (values, tuple(rows)) == (state.values, state.rows) else (values, tuple(rows))


class _Search:
    def __init__(self, spec: Spec, ideals: Sequence[Prototype], first: Drawn, progress: Callable[[str], None]) -> None:
        self.spec, self.progress, self.steps = spec, progress, 0
        self.turning = ""  # only the knobs whose names start so are turned
        aims = goals.Goals.of(spec, ideals, first.layout)
        band = float(aims.frequencies[0]), float(aims.frequencies[-1])
        self.rough, self.normal = (Solver(first.layout, spec.stack, band, None, mesh) for mesh in (ROUGH, NORMAL))
        self.goals = aims.allowing_for(
            *(self.rough.solve(first.layout, aims.frequencies, lossy).s for lossy in (False, True))
        )

    def evaluate(self, values: Values, rows: tuple[Row, ...], clear: bool = True, fine: bool = False) -> _State:
        drawn = knobs.realise(self.spec, values, rows, clear)
        s = (self.normal if fine else self.rough).solve(drawn.layout, self.goals.frequencies).s
        return _State({name: drawn.dimensions[name] for name in values}, rows, drawn, s, self.goals.errors(s))

    def _measured(self, state: _State) -> _State:
        errors, room = [], []
        for knob in knobs.knobs(self.spec, state.values):
            moved, probe = state, _PROBE
            for probe in (_PROBE, -_PROBE) if knob.name.startswith(self.turning) else ():
                try:
                    values = {**state.values, knob.name: state.values[knob.name] + probe * knob.scale}
                    moved = self.evaluate(values, state.rows, clear=False)
                    break
                except BuildError:  # that way leaves what can be drawn
                    continue
            errors.append((moved.errors - state.errors) / probe)
            room.append((moved.drawn.room - state.drawn.room) / probe)
        return replace(state, slopes=(np.stack(errors, axis=-1), np.stack(room, axis=-1)))

    def descend(self, state: _State, impatient: bool = False, fine: bool = False) -> _State:
        """Step until little is left to gain. The slopes are measured afresh only when they begin to mislead.

        An impatient search also stops when it is slow and a via stands against the copper, for a new shape to be tried.
        """
        scale, low, high = np.array([(k.scale, k.low, k.high) for k in knobs.knobs(self.spec, state.values)]).T
        radius, fresh = 2.5, fine or state.slopes is None
        state = state if state.slopes else self._measured(state)
        for _ in range(5 if fine else _STEPS):
            self._report(state)
            assert state.slopes is not None
            slopes, room_slopes = state.slopes
            least = np.clip((low - state.vector) / scale, -radius, radius - 1e-6)
            most = np.clip((high - state.vector) / scale, least + 1e-6, radius)
            step, expected = goals.best_step(state.errors, state.drawn.room, slopes, room_slopes, least, most)
            if state.cost < _GOOD or radius < 0.02 or expected > (1 - _GAIN) * state.cost:
                break
            trial, before = self._stepped(state, scale * step, fine), state.cost
            gained = (before - trial.cost) / (before - expected)
            if gained > 0:
                taken = (trial.vector - state.vector) / scale
                surprise = trial.errors - state.errors - slopes @ taken
                state = replace(
                    trial, slopes=(slopes + surprise[..., None] * taken / (taken @ taken), room_slopes)
                )  # Broyden
            if gained < 0.25 and fresh:
                radius = float(np.abs(step).max()) / 2.5
            elif gained > 0.7:
                radius = min(2 * radius, 4.0)
            if impatient and _pressed(state) and state.cost > max(0.7 * before, 1.0):
                break
            fresh = fine or (fresh and gained <= 0)
            if gained < 0.6 and not fresh and state.cost > 2 * _GOOD:
                state, fresh = self._measured(state), True
            elif gained <= 0 and not fresh:
                break
        return state

    def seated(self, values: Values, rows: tuple[Row, ...]) -> Values:
        """Slide the vias alone, against the leak alone. With many joints, all knobs at once would hide a via that is
        far from its place behind bulges in the lines."""
        whole = self.goals
        self.goals, self.turning = whole.leaks_only(self.evaluate(values, rows).errors), "V"
        state = self.descend(self.evaluate(values, rows))
        self.goals, self.turning = whole, ""
        return state.values

    def finish(self, state: _State) -> _State:
        """The last steps, on the normal mesh with the rough one's slopes."""
        assert state.slopes is not None
        slopes, room_slopes = state.slopes
        if state.cost > _SHORT:
            self.goals = self.goals.eased(state.errors)
            slopes = slopes / np.reshape(self.goals.slack, (-1, 1, 1))
        state = replace(self.evaluate(state.values, state.rows, fine=True), slopes=(slopes, room_slopes))
        return self.descend(state, fine=True)

    def _stepped(self, state: _State, step: Real, fine: bool) -> _State:
        try:
            return self.evaluate(
                dict(zip(state.values, (state.vector + step).tolist(), strict=True)), state.rows, fine=fine
            )
        except BuildError:  # the step left what can be drawn
            return state

    def _report(self, state: _State) -> None:
        self.steps += 1
        directivity = decibels(self.goals.leaks(state.s)).min()
        match = decibels(np.diagonal(state.s, axis1=1, axis2=2)).min()
        self.progress(f"tuning, step {self.steps}: directivity {directivity:.1f} dB, return loss {match:.1f} dB")
