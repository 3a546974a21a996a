"""Moves a design to where the most boards meet its limits (theory 7.12).

The sample's spread about the nominal board is taken to stay as it is, while the design variables move them all alike.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from synth.analysis.tolerance.sample import MonteCarlo
from synth.analysis.tolerance.spread import Spread
from synth.analysis.tolerance.surrogate import Waves
from synth.catalog.fabs import Rules
from synth.core.constants import Array, Real
from synth.core.optimiser import Evaluation, Problem, Slopes, Variable, finite_slopes, minimise
from synth.geometry.dimensions import OF_A_BEND, OF_A_CURVE, Dimension, Quantity, Values
from synth.solvers.circuit import Circuit
from synth.synthesis.tuning.drawing import draw_trial, variables_of
from synth.synthesis.tuning.shapes import Shape
from synth.synthesis.tuning.taper_bench import TaperBench

_BATCHES = 3  # of the sample, that the search looks at
_REACH = 3.0  # the farthest move, in units of a variable's scale
_STEPS = 3  # the later ones make up for what the slopes missed
_SOFTNESS = (0.25, 0.08, 0.03)  # of the step from pass to fail, in shares of a limit; each starts from the last
_MOVE_COST = 1e-3  # the yield that a move of one scale must gain; chosen, like the next
_LEAST_GAIN = 0.002  # for which a design is moved
_OF_AN_END = {*OF_A_BEND} - {Quantity.COMB_LENGTH, Quantity.COMB_PITCH}  # a comb keeps its whole number of teeth

_Fraction = tuple[Real, Callable[[Real], Real]]  # of a limit, by board; and the slope of any weighted sum of that


def centre(spread: Spread, rules: Rules, progress: Callable[[str], None]) -> Circuit | None:
    """Return copper that promises a higher yield than this spread's, or None if there is none."""
    if spread.pass_rate > 1 - _LEAST_GAIN:
        return None
    search = _Search(spread.monte_carlo, rules)
    start = search.evaluate(search.origin, make_fit=False)
    slopes = finite_slopes(partial(search.evaluate, make_fit=False), start, search.variables)

    def report(point: Evaluation, _cost_before: float) -> bool:
        progress(f"centring: {100 * (1 - search.cost(point)):.1f} % of boards pass")
        return False

    problem = Problem(search.variables, search.evaluate, search, None, good_enough=_LEAST_GAIN, least_gain=1e-3)
    best, _ = minimise(problem, start, slopes, _STEPS, report)
    return best.circuit if search.cost(start) - search.cost(best) > _LEAST_GAIN else None


@dataclass(frozen=True, eq=False)
class _Neighbour(Evaluation):
    """Copper near the design's. Its outputs are the rows of the change of its `Waves`, one after another."""

    circuit: Circuit


class _Search:
    """The model of a design's neighbours, and the objective that centres it: the share of boards that fail."""

    def __init__(self, monte_carlo: MonteCarlo, rules: Rules) -> None:
        self.monte_carlo, self.rules = monte_carlo, rules
        self.waves = monte_carlo.surrogate.waves(np.concatenate(monte_carlo.batches[:_BATCHES]))
        self.circuit = circuit = monte_carlo.surrogate.circuit
        self.values, self.rows = variables_of(circuit)
        # A taper keeps its shape: each width and gap moves alike at all knots, led by the one at which it is least.
        self.leaders = {name: _least_on_curve(name, self.values) for name in self.values if name.quantity in OF_A_CURVE}
        if circuit.coupler.is_taper:
            free = (name for name in self.values if name.quantity in _OF_AN_END or name in self.leaders.values())
            self.values = {name: self.values[name] for name in free}
        self.origin = np.array(list(self.values.values()))
        self.variables = []
        for dimension, value in self.values.items():
            scale, low, high = circuit.variable(dimension, rules)
            low, high = max(low, value - _REACH * scale), min(high, value + _REACH * scale)
            self.variables.append(Variable(scale, min(low, value), max(high, value)))

    def evaluate(self, position: Real, make_fit: bool = True) -> _Neighbour:
        """Draw and solve the board with these values of the design variables."""
        values = dict(zip(self.values, position.tolist(), strict=True))
        circuit, clearances = self._draw(values, make_fit)
        shift = self.monte_carlo.surrogate.shift_to(circuit)
        drawn = np.array([circuit.coupler.values[dimension] for dimension in values])
        return _Neighbour(drawn, np.concatenate(shift)[..., 0], clearances, circuit)

    def _draw(self, values: Values, make_fit: bool) -> tuple[Circuit, Real]:
        if not self.leaders:
            return draw_trial(self.circuit, self.rules, values, self.rows, make_fit)
        before, boards = self.circuit.coupler.values, self.monte_carlo.surrogate.boards
        knots = {name: before[name] + values[leader] - before[leader] for name, leader in self.leaders.items()}
        bench = TaperBench(self.circuit, self.rules, (), boards.frequencies, boards.nominal.model.section_solver)
        circuit, clearances = bench.draw(Shape({**values, **knots}, self.rows), make_fit)
        return circuit, np.concatenate(clearances)

    def cost(self, point: Evaluation) -> float:
        """Return the share of boards that fail."""
        return 1 - float(self.monte_carlo.passes(self.waves.shifted(self._as_waves(point.outputs[..., None]))).mean())

    def best_step(self, point: Evaluation, slopes: Slopes, low: Real, high: Real) -> tuple[Real, float]:
        """Descend a smoothed share of failures, which is made sharper in turn."""
        moved = (point.position - self.origin) / [variable.scale for variable in self.variables]

        def merit(step: Real, softness: float) -> tuple[float, Real]:
            waves = self.waves.shifted(self._as_waves((point.outputs + slopes.outputs @ step)[..., None]))
            failures, slope = self._smooth_failures(waves, self._as_waves(slopes.outputs), softness)
            move = moved + step
            overstep = np.minimum(point.constraints + slopes.constraints @ step, 0) / 3e-3
            penalty = _MOVE_COST * move @ move + overstep @ overstep
            return failures + float(penalty), slope + 2 * (_MOVE_COST * move + overstep @ slopes.constraints / 3e-3)

        step = np.clip(0.0, low, high)
        bounds, options = np.column_stack([low, high]), {"maxiter": 25, "ftol": 1e-4}
        for softness in _SOFTNESS[-1:] if np.abs(moved).max() > 1e-6 else _SOFTNESS:
            step = minimize(merit, step, (softness,), "L-BFGS-B", jac=True, bounds=bounds, options=options).x
        return step, self.cost(replace(point, outputs=point.outputs + slopes.outputs @ step))

    def _as_waves(self, outputs: Array) -> Waves:
        parts = np.split(outputs, np.cumsum([len(rows) for rows in self.waves[:-1]]))
        return Waves(
            *(part if np.iscomplexobj(like) else part.real for part, like in zip(parts, self.waves, strict=True))
        )

    def _smooth_failures(self, waves: Waves, slopes: Waves, softness: float) -> tuple[float, Real]:
        """Return a smooth share of the boards that fail, and its slope. A board counts by the limit it uses most."""
        by_temperature = waves, *map(waves.shifted, self.monte_carlo.thermal_shifts)
        terms = [term for warmed in by_temperature for term in self._fractions(warmed, slopes)]
        fractions = np.array([fraction for fraction, _ in terms])
        largest, binding = np.maximum(fractions.max(axis=0), 1e-6), fractions.argmax(axis=0)
        fails = expit(np.log(largest) / softness)
        weights = fails * (1 - fails) / softness / largest / len(largest)
        slope = np.sum([slope_of(weights * (binding == i)) for i, (_, slope_of) in enumerate(terms)], axis=0)
        return float(fails.mean()), slope

    def _fractions(self, waves: Waves, slopes: Waves) -> Iterator[_Fraction]:
        """Yield the fraction of each limit that the boards use, whose waves have these slopes."""
        limits = self.monte_carlo.limits
        if limits.coupling_tolerance is not None:
            error = waves.coupling - self.monte_carlo.target_couplings[..., None]
            yield _largest_magnitude(error, 1 / max(limits.coupling_tolerance, 1e-12), slopes.coupling)
        if limits.directivity is not None:
            yield _largest_magnitude(waves.leak, 10 ** (limits.directivity / 20), slopes.leak)
        if limits.return_loss is not None:
            yield _largest_magnitude(waves.reflection, 10 ** (limits.return_loss / 20), slopes.reflection)
        if limits.insertion_loss is not None:
            yield _largest_magnitude(waves.figures.insertion_loss[None], 1 / limits.insertion_loss, slopes.loss)


def _least_on_curve(dimension: Dimension, values: Values) -> Dimension:
    """Return the same width or gap at the knot where it is least."""
    return min((name for name in values if name[:2] == dimension[:2]), key=values.__getitem__)


def _largest_magnitude(values: Array, scale: float, slopes: Array) -> _Fraction:
    """Find each board's largest |values|·scale, for values that are (wave, frequency, board) and have these slopes."""
    boards = np.arange(values.shape[-1])
    fractions = (np.abs(values) * scale).reshape(-1, len(boards))
    worst = fractions.argmax(axis=0)
    value, fraction = values.reshape(fractions.shape)[worst, boards], fractions[worst, boards]
    rate = fraction * value.conj() / np.maximum(np.abs(value) ** 2, 1e-24)
    worst_slopes = slopes.reshape(len(fractions), -1)[worst]
    return fraction, lambda weights: ((weights * rate) @ worst_slopes).real
