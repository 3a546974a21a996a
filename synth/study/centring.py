"""Moves a design to where the most boards meet its limits (theory 7.12).

The sample's spread about the nominal board is taken to stay as it is, while the design variables move them all alike.
The lengths of the leads change the spread itself, so those are tried first, a few at a time.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from synth.constants import Array, Complex, Real
from synth.coupler.dimensions import MAIN
from synth.errors import BuildError
from synth.simulation.scattering import Circuit
from synth.spec.model import Rules
from synth.study.spread import Spread
from synth.study.surrogate import Surrogate
from synth.study.trial import Trial
from synth.study.waves import Shift
from synth.tuning.trial import draw_trial, variables_of

_BOARDS = 3  # batches of the sample that the search looks at
_PROBE, _REACH = 0.08, 3.0  # in units of a variable's scale: a finite difference, and the farthest move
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
    board, shift, moved = search.start, None, np.zeros(len(search.scales))
    best = search.passed(None), board
    for _ in range(2):  # the second round makes up for what the slopes missed
        progress(f"centring: {100 * best[0]:.1f} % of boards pass")
        wanted = search.best(moved, shift)
        try:
            board = search.drawn(wanted, make_fit=True)[0]
        except BuildError:
            break
        moved, shift = wanted, trial.model.shift(trial.model.boards.solve(board))
        if (passed := search.passed(shift)) > best[0] + _WORTH / 2:
            best = passed, board
    gained = best[0] - _share(spread.trial, _waves(spread.trial))
    return (best[1], trial.model) if gained > _WORTH else None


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
class _Slopes:
    """Of a `Shift` and of the clearances, with the design variable as a further, last axis."""

    weaker: Real
    added: Complex
    clearances: Real


class _Search:
    """A move is a vector of the design variables' changes, in units of their scales."""

    def __init__(self, trial: Trial, rules: Rules) -> None:
        self.trial, self.rules, self.start, self.waves = trial, rules, trial.model.circuit, _waves(trial)
        board = self.start
        self.values, self.rows = variables_of(board)
        limits = [board.topology.variable(each, board.coupler, board.routing, rules) for each in self.values]
        self.scales, low, high = np.array(limits).T
        here = np.array(list(self.values.values()))
        self.bounds = np.clip(
            np.stack([low - here, high - here], axis=1) / self.scales[:, None], [-_REACH, 0], [0, _REACH]
        )
        self.clearances, slopes = self.drawn(0 * here)[1], []
        for unit in np.eye(len(here)):
            found = trial.model.shift(trial.model.s), self.clearances, _PROBE
            for probe in (_PROBE, -_PROBE):
                with suppress(BuildError):
                    moved, clearances = self.drawn(probe * unit)
                    found = trial.model.shift(trial.model.boards.solve(moved)), clearances, probe
                    break
            slopes.append([each / found[2] for each in (found[0].weaker, found[0].added, found[1] - self.clearances)])
        self.slopes = _Slopes(*(np.stack(each, axis=-1) for each in zip(*slopes, strict=True)))

    def drawn(self, move: Real, make_fit: bool = False) -> tuple[Circuit, Real]:
        """The board after a move, and its clearances to spare."""
        values = {
            key: value + change
            for (key, value), change in zip(self.values.items(), (move * self.scales).tolist(), strict=True)
        }
        return draw_trial(self.start, self.rules, values, self.rows, make_fit)

    def passed(self, shift: Shift | None) -> float:
        """The yield."""
        return _share(self.trial, self.waves, shift)

    def best(self, moved: Real, shift: Shift | None) -> Real:
        """The move that the slopes like best, given the true `shift` of the move already made."""
        known, move = shift or self.trial.model.shift(self.trial.model.s), moved
        for softness in _SOFTNESS[-1:] if shift else _SOFTNESS:

            def objective(at: Real, softness: float = softness) -> tuple[float, Real]:
                change = Shift(self.slopes.weaker @ (at - moved), self.slopes.added @ (at - moved))
                failing, slope = self._failing(known + change, softness)
                past = np.minimum(self.clearances + self.slopes.clearances @ at, 0) / 3e-3
                held = _HOLD * at @ at + past @ past
                return failing + float(held), slope + 2 * (_HOLD * at + past @ self.slopes.clearances / 3e-3)

            options = {"maxiter": 25, "ftol": 1e-4}
            move = minimize(objective, move, jac=True, method="L-BFGS-B", bounds=self.bounds, options=options).x
        return move

    def _failing(self, shift: Shift, softness: float) -> tuple[float, Real]:
        """A smooth share of the boards that fail, and its slope. Each board counts by the limit that it uses most."""
        terms = [term for each in (shift, *(w + shift for w in self.trial.warmings)) for term in self._usages(each)]
        usages = np.array([usage for usage, _ in terms])
        worst, which = usages.max(axis=0), usages.argmax(axis=0)
        fails = expit(np.log(np.maximum(worst, 1e-6)) / softness)
        pull = fails * (1 - fails) / softness / np.maximum(worst, 1e-6) / len(worst)
        return float(fails.mean()), np.sum([slope(pull * (which == i)) for i, (_, slope) in enumerate(terms)], axis=0)

    def _usages(self, shift: Shift) -> list[tuple[Real, Callable[[Real], Real]]]:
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
            add(off, np.array(1 / max(limits.coupling_tolerance, 1e-12)), self.slopes.weaker)
        stray, reflected = slice(lines, 2 * lines), slice(2 * lines + 1, None)
        if limits.directivity is not None:
            add(shifted(stray), 10 ** (limits.directivity / 20) / coupled, self.slopes.added[stray])
        if limits.return_loss is not None:
            add(shifted(reflected), np.array(10 ** (limits.return_loss / 20)), self.slopes.added[reflected])
        return found
