"""Tunes the copper as drawn: a trust-region Gauss-Newton search, on a rough mesh and then on the normal one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.constants import Complex, Real
from synth.electrical.ripple import Prototype
from synth.errors import BuildError
from synth.planar import goals, knobs
from synth.planar.knobs import Drawn, Row
from synth.planar.mesh import NORMAL, ROUGH
from synth.planar.solver import Solver
from synth.spec.dimensions import Dimensions
from synth.spec.model import Spec

_PROBE = 0.08  # of a knob's scale
_GOOD = 0.35  # a cost below this is under the solver's own error
_GAIN = 0.04  # the search stops when a step is expected to gain less than this share


@dataclass(frozen=True, eq=False)
class _State:
    values: dict[str, float]
    rows: tuple[Row, ...]
    drawn: Drawn
    errors: Complex

    @property
    def cost(self) -> float:
        return goals.cost(self.errors, self.drawn.room)


def tune(spec: Spec, straight: Dimensions, ideals: Sequence[Prototype], progress: Callable[[str], None]) -> Dimensions:
    """From the straight design's dimensions to those of the whole coupler, vias included."""
    values, rows = knobs.start(spec, straight)
    search = _Search(spec, ideals, knobs.realise(spec, values, rows, clear=True), progress)
    state = search.descend(search.evaluate(values, rows))
    while changed := search.rearranged(state):
        trial = search.descend(search.evaluate(*changed))
        fewer = len(trial.drawn.layout.vias) < len(state.drawn.layout.vias)
        if trial.cost > state.cost * (1.05 if fewer else 0.95):
            break
        state = trial
    return search.finish(state).drawn.dimensions


class _Search:
    def __init__(self, spec: Spec, ideals: Sequence[Prototype], first: Drawn, progress: Callable[[str], None]) -> None:
        self.spec, self.progress, self.steps = spec, progress, 0
        self.goals = goals.Goals.of(spec, ideals, first.layout)
        band = float(self.goals.frequencies[0]), float(self.goals.frequencies[-1])
        self.rough, self.normal = (Solver(first.layout, spec.stack, band, None, mesh) for mesh in (ROUGH, NORMAL))
        self.slopes: tuple[_State, Complex, Real] | None = None
        both = (self.rough.solve(first.layout, self.goals.frequencies, lossy).s for lossy in (False, True))
        self.goals = self.goals.allowing_for(*both)

    def evaluate(
        self, values: dict[str, float], rows: tuple[Row, ...], clear: bool = True, fine: bool = False
    ) -> _State:
        drawn = knobs.realise(self.spec, values, rows, clear)
        s = (self.normal if fine else self.rough).solve(drawn.layout, self.goals.frequencies).s
        return _State({name: drawn.dimensions[name] for name in values}, rows, drawn, self.goals.errors(s))

    def _slopes(self, state: _State, dials: Sequence[knobs.Knob]) -> tuple[Complex, Real]:
        """Per unit of each knob's scale."""
        errors, room = [], []
        for knob in dials:
            # Toward more room, so that no probe cuts through the copper.
            probe = -_PROBE if knob.name[0] == "M" and state.values[knob.name] > knob.scale else _PROBE
            moved = self.evaluate(
                {**state.values, knob.name: state.values[knob.name] + probe * knob.scale}, state.rows, False
            )
            errors.append((moved.errors - state.errors) / probe)
            room.append((moved.drawn.room - state.drawn.room) / probe)
        return np.stack(errors, axis=-1), np.stack(room, axis=-1)

    def descend(self, state: _State, fine: bool = False, limit: int = 30) -> _State:
        """Step until little is left to gain. The slopes are measured afresh only when they begin to mislead."""
        dials = knobs.knobs(self.spec, state.values)
        scale, low, high = np.array([(knob.scale, knob.low, knob.high) for knob in dials]).T
        radius, fresh = 2.5, not fine
        if not fine or self.slopes is None or self.slopes[0].rows != state.rows:
            self.slopes = (state, *self._slopes(self.evaluate(state.values, state.rows), dials))
        _, slopes, room_slopes = self.slopes
        for _ in range(limit):
            self._report(state)
            here = np.array(list(state.values.values()))
            least = np.clip((low - here) / scale, -radius, radius - 1e-6)
            most = np.clip((high - here) / scale, least + 1e-6, radius)
            step, expected = goals.best_step(state.errors, state.drawn.room, slopes, room_slopes, least, most)
            if state.cost < _GOOD or expected > (1 - _GAIN) * state.cost:
                if fresh or fine or state.cost < 1:
                    break
                gained = 0.0
            else:
                try:
                    trial = self.evaluate(
                        dict(zip(state.values, (here + scale * step).tolist(), strict=True)), state.rows, fine=fine
                    )
                    gained = (state.cost - trial.cost) / (state.cost - expected)
                except BuildError:  # the step left what can be drawn
                    trial, gained = state, -1.0
                taken = (np.array(list(trial.values.values())) - here) / scale
                if gained > 0:
                    slopes = slopes + (trial.errors - state.errors - slopes @ taken)[..., None] * taken / (
                        taken @ taken
                    )  # Broyden
                    state = trial
                if gained < 0.25 and (fresh or fine):
                    radius = np.abs(step).max() / 2.5
                elif gained > 0.7:
                    radius = min(2 * radius, 4.0)
            fresh = fresh and gained <= 0
            if gained < 0.6 and not fresh and not fine:
                slopes, room_slopes = self._slopes(state, dials)
                fresh = True
            if radius < 0.01:
                break
        self.slopes = (state, slopes, room_slopes)
        return state

    def finish(self, state: _State) -> _State:
        """The last steps, on the normal mesh, with the rough one's slopes."""
        return self.descend(self.evaluate(state.values, state.rows, fine=True), fine=True, limit=5)

    def rearranged(self, state: _State) -> tuple[dict[str, float], tuple[Row, ...]] | None:
        """One more via for each row that is pressed against the copper, and none for a row that has slid away."""
        highest = {knob.name: knob.high - knob.scale for knob in knobs.knobs(self.spec, state.values)}
        values, rows = dict(state.values), []
        for row, room in zip(state.rows, state.drawn.room, strict=False):
            if values[row.key()] > highest[row.key()]:
                del values[row.key()]
            elif room < 2e-3 and state.cost > 2 * _GOOD and row.count < knobs.MOST_VIAS:
                rows.append(replace(row, count=row.count + 1))
            else:
                rows.append(row)
        return None if tuple(rows) == state.rows else (values, tuple(rows))

    def _report(self, state: _State) -> None:
        self.steps += 1
        leak = np.abs(state.errors[: self.spec.lines - 1]).max() * goals.LEAK
        self.progress(
            f"tuning, step {self.steps}: directivity {-20 * np.log10(max(leak, 1e-5)):.1f} dB, cost {state.cost:.2f}"
        )
