"""Moves a design to where the most boards meet its limits (theory 7.12).

The sample's spread about the nominal board is taken to stay as it is, while the design variables move them all alike.
The lengths of the leads change the spread itself, so those are tried first, a few at a time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product, starmap
from operator import itemgetter

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from synth.analysis.tolerance.sample import MonteCarlo
from synth.analysis.tolerance.spread import Spread
from synth.analysis.tolerance.surrogate import Shift, Surrogate
from synth.catalog.fabs import Rules
from synth.core.constants import Array, Real
from synth.core.optimiser import Evaluation, Problem, Slopes, Variable, finite_slopes, minimise
from synth.geometry.dimensions import MAIN
from synth.solvers.circuit import Circuit
from synth.synthesis.tuning.drawing import draw_trial, variables_of

_BATCHES = 3  # of the sample, that the search looks at
_REACH = 3.0  # the farthest move, in units of a variable's scale
_STEPS = 3  # the later ones make up for what the slopes missed
_SOFTNESS = (0.25, 0.08, 0.03)  # of the step from pass to fail, in shares of a limit; each starts from the last
_MOVE_COST = 1e-3  # the yield that a move of one scale must gain; chosen, like the next two
_LEAST_GAIN = 0.002  # for which a design is moved
_LEAST_GAIN_OF_LEADS = 0.01  # for which its leads are made longer

_Fraction = tuple[Real, Callable[[Real], Real]]  # of a limit, by board; and the slope of any weighted sum of that


def centre(
    spread: Spread, rules: Rules, keep_stagger: bool, progress: Callable[[str], None]
) -> tuple[Circuit, Surrogate] | None:
    """Return copper that promises a higher yield than this spread's, with its surrogate, or None if there is none."""
    if spread.pass_rate > 1 - _LEAST_GAIN:
        return None
    monte_carlo = _with_best_leads(spread, keep_stagger, progress)
    search = _Search(monte_carlo, rules)
    start = search.evaluate(search.origin, make_fit=False)
    slopes = finite_slopes(partial(search.evaluate, make_fit=False), start, search.variables)

    def report(point: Evaluation, _cost_before: float) -> bool:
        progress(f"centring: {100 * (1 - search.cost(point)):.1f} % of boards pass")
        return False

    problem = Problem(search.variables, search.evaluate, search, None, good_enough=_LEAST_GAIN, least_gain=1e-3)
    best, _ = minimise(problem, start, slopes, _STEPS, report)
    gain = 1 - search.cost(best) - float(spread.monte_carlo.passes(_sample_waves(spread.monte_carlo)).mean())
    return (best.circuit, monte_carlo.surrogate) if gain > _LEAST_GAIN else None


def _sample_waves(monte_carlo: MonteCarlo) -> Array:
    return monte_carlo.surrogate.waves(np.concatenate(monte_carlo.batches[:_BATCHES]))


def _with_best_leads(spread: Spread, keep_stagger: bool, progress: Callable[[str], None]) -> MonteCarlo:
    """Try longer leads: an echo that is not quite cancelled can cancel the leak instead, where one cause makes both."""
    circuit = spread.monte_carlo.surrogate.circuit
    if not circuit.ends or spread.miss_rates.get("directivity", 0) < _LEAST_GAIN_OF_LEADS:
        return spread.monte_carlo
    progress("centring: trying other leads")

    def try_leads(common: float, stagger: float) -> tuple[float, MonteCarlo]:
        """Lengthen every lead, and by a positive stagger the main line's further, or by a negative one the others'."""
        monte_carlo = spread.monte_carlo
        if common or stagger:
            extras = [common + max(stagger if port.line == MAIN else -stagger, 0.0) for port in circuit.ports]
            lengthened = zip(circuit.ends, extras, strict=True)
            ends = tuple(replace(end, length=round(end.length + extra, 3)) for end, extra in lengthened)
            surrogate = Surrogate(monte_carlo.surrogate.boards, spread.conditions.tolerances, ends)
            monte_carlo = MonteCarlo(spread.conditions, surrogate)
        fraction = monte_carlo.fractions_of_limits(_sample_waves(monte_carlo))["directivity"]
        return float((fraction <= 1).mean()) - _LEAST_GAIN_OF_LEADS * np.count_nonzero([common, stagger]), monte_carlo

    wavelength = circuit.routing.wavelength
    commons = 0.0, wavelength / 12, wavelength / 6
    staggers = (0.0,) if keep_stagger or circuit.topology.quadrature else (0.0, wavelength / 50, -wavelength / 50)
    return max(starmap(try_leads, product(commons, staggers)), key=itemgetter(0))[1]


@dataclass(frozen=True, eq=False)
class _Neighbour(Evaluation):
    """Copper near the design's. Its outputs are the rows of the `Shift` to it: `coupling_db`, and then `waves`."""

    circuit: Circuit


class _Search:
    """The model of a design's neighbours, and the objective that centres it: the share of boards that fail."""

    def __init__(self, monte_carlo: MonteCarlo, rules: Rules) -> None:
        self.monte_carlo, self.rules = monte_carlo, rules
        self.waves = _sample_waves(monte_carlo)
        self.circuit = circuit = monte_carlo.surrogate.circuit
        self.values, self.rows = variables_of(circuit)
        self.origin = np.array(list(self.values.values()))
        self.variables = []
        for dimension, value in self.values.items():
            scale, low, high = circuit.topology.variable(dimension, circuit.coupler, circuit.routing, rules)
            low, high = max(low, value - _REACH * scale), min(high, value + _REACH * scale)
            self.variables.append(Variable(scale, min(low, value), max(high, value)))

    def evaluate(self, position: Real, make_fit: bool = True) -> _Neighbour:
        """Draw and solve the board with these values of the design variables."""
        values = dict(zip(self.values, position.tolist(), strict=True))
        circuit, clearances = draw_trial(self.circuit, self.rules, values, self.rows, make_fit)
        shift = self.monte_carlo.surrogate.shift_to(circuit)
        drawn = np.array([circuit.coupler.values[dimension] for dimension in values])
        return _Neighbour(drawn, np.concatenate([shift.coupling_db, shift.waves]), clearances, circuit)

    def cost(self, point: Evaluation) -> float:
        """Return the share of boards that fail."""
        return 1 - float(self.monte_carlo.passes(self.waves, self._as_shift(point.outputs)).mean())

    def best_step(self, point: Evaluation, slopes: Slopes, low: Real, high: Real) -> tuple[Real, float]:
        """Descend a smoothed share of failures, which is made sharper in turn."""
        moved = (point.position - self.origin) / [variable.scale for variable in self.variables]

        def merit(step: Real, softness: float) -> tuple[float, Real]:
            shift = self._as_shift(point.outputs + slopes.outputs @ step)
            failures, slope = self._smooth_failures(shift, self._as_shift(slopes.outputs), softness)
            move = moved + step
            overstep = np.minimum(point.constraints + slopes.constraints @ step, 0) / 3e-3
            penalty = _MOVE_COST * move @ move + overstep @ overstep
            return failures + float(penalty), slope + 2 * (_MOVE_COST * move + overstep @ slopes.constraints / 3e-3)

        step = np.clip(0.0, low, high)
        bounds, options = np.column_stack([low, high]), {"maxiter": 25, "ftol": 1e-4}
        for softness in _SOFTNESS[-1:] if np.abs(moved).max() > 1e-6 else _SOFTNESS:
            step = minimize(merit, step, (softness,), "L-BFGS-B", jac=True, bounds=bounds, options=options).x
        return step, self.cost(replace(point, outputs=point.outputs + slopes.outputs @ step))

    def _as_shift(self, outputs: Array) -> Shift:
        lines = len(self.monte_carlo.target_couplings)
        return Shift(outputs[:lines].real, outputs[lines:])

    def _smooth_failures(self, shift: Shift, slopes: Shift, softness: float) -> tuple[float, Real]:
        """Return a smooth share of the boards that fail, and its slope. A board counts by the limit it uses most."""
        shifts = shift, *(thermal + shift for thermal in self.monte_carlo.thermal_shifts)
        terms = [term for total in shifts for term in self._fractions(total, slopes)]
        fractions = np.array([fraction for fraction, _ in terms])
        largest, binding = np.maximum(fractions.max(axis=0), 1e-6), fractions.argmax(axis=0)
        fails = expit(np.log(largest) / softness)
        weights = fails * (1 - fails) / softness / largest / len(largest)
        slope = np.sum([slope_of(weights * (binding == i)) for i, (_, slope_of) in enumerate(terms)], axis=0)
        return float(fails.mean()), slope

    def _fractions(self, shift: Shift, slopes: Shift) -> Iterator[_Fraction]:
        """Yield the fraction of each limit that the boards use, after a shift that has these slopes."""
        limits, lines = self.monte_carlo.limits, len(shift.coupling_db)
        coupled = np.hypot(*self.waves[:, :lines])
        stray, reflected = slice(lines, 2 * lines), slice(2 * lines + 1, None)

        def shifted(rows: slice) -> Array:
            return (self.waves[0, rows] + 1j * self.waves[1, rows]) + shift.waves[rows, :, None].astype(np.complex64)

        if limits.coupling_tolerance is not None:
            error = -20 * np.log10(coupled) + (shift.coupling_db - self.monte_carlo.target_couplings)[..., None]
            yield _largest_magnitude(error, np.array(1 / max(limits.coupling_tolerance, 1e-12)), slopes.coupling_db)
        if limits.directivity is not None:
            yield _largest_magnitude(shifted(stray), 10 ** (limits.directivity / 20) / coupled, slopes.waves[stray])
        if limits.return_loss is not None:
            scale = np.array(10 ** (limits.return_loss / 20))
            yield _largest_magnitude(shifted(reflected), scale, slopes.waves[reflected])


def _largest_magnitude(values: Array, scale: Array, slopes: Array) -> _Fraction:
    """Find each board's largest |values|·scale, for values that are (wave, frequency, board) and have these slopes."""
    boards = np.arange(values.shape[-1])
    fractions = (np.abs(values) * scale).reshape(-1, len(boards))
    worst = fractions.argmax(axis=0)
    value, fraction = values.reshape(fractions.shape)[worst, boards], fractions[worst, boards]
    rate = fraction * value.conj() / np.maximum(np.abs(value) ** 2, 1e-24)
    worst_slopes = slopes.reshape(len(fractions), -1)[worst]
    return fraction, lambda weights: ((weights * rate) @ worst_slopes).real
