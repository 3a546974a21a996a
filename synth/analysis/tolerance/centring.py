"""Moves a design to where the most boards meet its limits (theory 7.12).

The sample's spread about the nominal board is taken to stay as it is, while the design variables move them all alike.
The lengths of the leads change the spread itself, so those are tried first, a few at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from synth.analysis.tolerance.sample import Trial
from synth.analysis.tolerance.spread import Spread
from synth.analysis.tolerance.surrogate import Shift, Surrogate
from synth.catalog.fabs import Rules
from synth.core.constants import Array, Real
from synth.core.optimiser import Evaluation, Problem, Slopes, Variable, finite_slopes, minimise
from synth.geometry.dimensions import MAIN
from synth.solvers.circuit import Circuit
from synth.synthesis.tuning.drawing import draw_trial, variables_of

_BOARDS = 3  # batches of the sample that the search looks at
_REACH = 3.0  # the farthest move, in units of a variable's scale
_STEPS = 3  # the later ones make up for what the slopes missed
_SOFTNESS = (0.25, 0.08, 0.03)  # of the step from pass to fail, in shares of a limit; each starts from the last
_HOLD = 1e-3  # the yield that a move of one scale must gain; chosen, like the next two
_WORTH = 0.002  # the least gain for which a design is moved
_WORTH_LEADS = 0.01  # and for which its leads are made longer


def centred(
    spread: Spread, rules: Rules, keep_stagger: bool, progress: Callable[[str], None]
) -> tuple[Circuit, Surrogate] | None:
    """Other copper that promises a higher yield than this spread's, if any does, and how its boards spread."""
    if spread.passed > 1 - _WORTH:
        return None
    trial = _with_best_leads(spread, keep_stagger, progress)
    search = _Search(trial, rules)
    start = search.evaluate(search.origin, make_fit=False)
    slopes = finite_slopes(partial(search.evaluate, make_fit=False), start, search.variables)

    def report(point: Evaluation, _cost_before: float) -> bool:
        progress(f"centring: {100 * (1 - search.cost(point)):.1f} % of boards pass")
        return False

    best, _ = minimise(
        Problem(search.variables, search.evaluate, search, None, _WORTH, 1e-3), start, slopes, _STEPS, report
    )
    gained = 1 - search.cost(best) - _share(spread.trial, _waves(spread.trial))
    return (best.circuit, trial.model) if gained > _WORTH else None


def _waves(trial: Trial) -> Array:
    return trial.model.waves(np.concatenate(trial.batches[:_BOARDS]))


def _share(trial: Trial, waves: Array, shift: Shift | None = None) -> float:
    return float(trial.passing(waves, shift).mean())


def _with_best_leads(spread: Spread, keep_stagger: bool, progress: Callable[[str], None]) -> Trial:
    """An echo that is not quite cancelled can cancel the coupler's own leak instead, where one cause makes both."""
    trial, circuit = spread.trial, spread.trial.model.circuit
    if not circuit.ends or spread.failing.get("directivity", 0) < _WORTH_LEADS:
        return trial
    progress("centring: trying other leads")
    wavelength = circuit.routing.wavelength

    def tried(common: float, stagger: float) -> tuple[float, Trial]:
        more = [common + abs(stagger) * ((port.line == MAIN) == (stagger > 0)) for port in circuit.ports]
        ends = (replace(end, length=round(end.length + each, 3)) for end, each in zip(circuit.ends, more, strict=True))
        model = Surrogate(trial.model.boards, spread.conditions.tolerances, tuple(ends))
        own = Trial(spread.conditions, model) if common or stagger else trial
        waves = _waves(own)
        usage = own.usage_of(waves, own.model.figures_of(waves))["directivity"]
        return float((usage <= 1).mean()) - _WORTH_LEADS * (bool(common) + bool(stagger)), own

    staggers = (0.0,) if keep_stagger or circuit.topology.quadrature else (0.0, wavelength / 50, -wavelength / 50)
    return max(
        (tried(*each) for each in product((0.0, wavelength / 12, wavelength / 6), staggers)), key=lambda t: t[0]
    )[1]


@dataclass(frozen=True, eq=False)
class _Moved(Evaluation):
    """Other copper. Its outputs are the rows of the `Shift` from the nominal board: `weaker`, and then `added`."""

    circuit: Circuit


class _Search:
    """The model of a design's neighbours, and the objective that centres it: the share of boards that fail."""

    def __init__(self, trial: Trial, rules: Rules) -> None:
        self.trial, self.rules, self.start, self.waves = trial, rules, trial.model.circuit, _waves(trial)
        board = self.start
        self.values, self.rows = variables_of(board)
        self.origin = np.array(list(self.values.values()))
        limits = (board.topology.variable(each, board.coupler, board.routing, rules) for each in self.values)
        self.variables = [
            Variable(scale, min(max(low, here - _REACH * scale), here), max(min(high, here + _REACH * scale), here))
            for (scale, low, high), here in zip(limits, self.origin.tolist(), strict=True)
        ]

    def evaluate(self, position: Real, make_fit: bool = True) -> _Moved:
        """Draw and solve the board with these values of the design variables."""
        values, model = dict(zip(self.values, position.tolist(), strict=True)), self.trial.model
        circuit, clearances = draw_trial(self.start, self.rules, values, self.rows, make_fit)
        shift = model.shift(model.boards.solve(circuit))
        drawn = np.array([circuit.coupler.values[each] for each in values])
        return _Moved(drawn, np.concatenate([shift.weaker, shift.added]), clearances, circuit)

    def cost(self, point: Evaluation) -> float:
        """Return the share of boards that fail."""
        return 1 - _share(self.trial, self.waves, self._shift(point.outputs))

    def best_step(self, point: Evaluation, slopes: Slopes, low: Real, high: Real) -> tuple[Real, float]:
        """Descend a smoothed share of failures, which is made sharper in turn."""
        moved, step = (point.position - self.origin) / [each.scale for each in self.variables], np.clip(0.0, low, high)

        def merit(step: Real, softness: float) -> tuple[float, Real]:
            failing, slope = self._failing(self._shift(point.outputs + slopes.outputs @ step), slopes, softness)
            past, move = np.minimum(point.constraints + slopes.constraints @ step, 0) / 3e-3, moved + step
            held = _HOLD * move @ move + past @ past
            return failing + float(held), slope + 2 * (_HOLD * move + past @ slopes.constraints / 3e-3)

        bounds, options = np.column_stack([low, high]), {"maxiter": 25, "ftol": 1e-4}
        for softness in _SOFTNESS[-1:] if np.abs(moved).max() > 1e-6 else _SOFTNESS:
            step = minimize(merit, step, (softness,), "L-BFGS-B", jac=True, bounds=bounds, options=options).x
        return step, self.cost(replace(point, outputs=point.outputs + slopes.outputs @ step))

    def _shift(self, outputs: Array) -> Shift:
        lines = len(self.trial.targets)
        return Shift(outputs[:lines].real, outputs[lines:])

    def _failing(self, shift: Shift, slopes: Slopes, softness: float) -> tuple[float, Real]:
        """A smooth share of the boards that fail, and its slope. Each board counts by the limit that it uses most."""
        shifts, of_shift = (shift, *(warming + shift for warming in self.trial.warmings)), self._shift(slopes.outputs)
        terms = [term for each in shifts for term in self._usages(each, of_shift)]
        usages = np.array([usage for usage, _ in terms])
        worst, which = usages.max(axis=0), usages.argmax(axis=0)
        fails = expit(np.log(np.maximum(worst, 1e-6)) / softness)
        pull = fails * (1 - fails) / softness / np.maximum(worst, 1e-6) / len(worst)
        return float(fails.mean()), np.sum([slope(pull * (which == i)) for i, (_, slope) in enumerate(terms)], axis=0)

    def _usages(self, shift: Shift, of_shift: Shift) -> list[tuple[Real, Callable[[Real], Real]]]:
        """For each limit: how much of it each board uses, and the slope of any weighted sum of that."""
        limits, lines, boards = self.trial.limits, len(shift.weaker), np.arange(self.waves.shape[-1])
        coupled = np.hypot(*self.waves[:, :lines])
        found: list[tuple[Real, Callable[[Real], Real]]] = []

        def add(signed: Array, sizes: Array, slopes: Array) -> None:
            """Usage is |signed|·sizes, where `signed` has these slopes. The first two are (wave, frequency, board)."""
            every = (np.abs(signed) * sizes).reshape(-1, len(boards))
            at = every.argmax(axis=0)
            own, usage = signed.reshape(every.shape)[at, boards], every[at, boards]
            rate, rows = usage * own.conj() / np.maximum(np.abs(own) ** 2, 1e-24), slopes.reshape(len(every), -1)[at]
            found.append((usage, lambda weights: ((weights * rate) @ rows).real))

        def shifted(waves: slice) -> Array:
            return (self.waves[0, waves] + 1j * self.waves[1, waves]) + shift.added[waves, :, None].astype(np.complex64)

        if limits.coupling_tolerance is not None:
            off = -20 * np.log10(coupled) + (shift.weaker - self.trial.targets)[..., None]
            add(off, np.array(1 / max(limits.coupling_tolerance, 1e-12)), of_shift.weaker)
        stray, reflected = slice(lines, 2 * lines), slice(2 * lines + 1, None)
        if limits.directivity is not None:
            add(shifted(stray), 10 ** (limits.directivity / 20) / coupled, of_shift.added[stray])
        if limits.return_loss is not None:
            add(shifted(reflected), np.array(10 ** (limits.return_loss / 20)), of_shift.added[reflected])
        return found
