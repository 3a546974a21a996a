"""The etch and εr that best explain a measurement.

Only magnitudes are compared, so the analyser's reference planes do not matter. Etch shows in the coupling's level;
εr in its tilt over frequency; and both in the leak and the match.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.optimize import least_squares

from synth.constants import Complex, Real, one_thread
from synth.coupler.dimensions import Values
from synth.errors import SpecError
from synth.layout.copper import Port
from synth.models.prediction import Prediction
from synth.performance.figures import decibels
from synth.section.invert import jacobian
from synth.simulation.deviation import Deviation
from synth.spec.model import Rules
from synth.study.measured import Measurement
from synth.study.perturbed import Extent, PerturbedBoards, resampled
from synth.study.trim import next_spin

# What is expected to differ whatever the etch and εr: the calibration, the launches' reflection, and noise.
_TRACKING, _LAUNCH, _NOISE = 0.003, 0.01, 3e-5
_POOR = 3.0  # times that, for a fit that does not explain the measurement
_STEP = 0.002  # of each unknown's range, for the slopes


@dataclass(frozen=True, eq=False)
class Curve:
    """One measured S as a magnitude, with the model's at the same frequencies."""

    ports: tuple[int, int]  # out, in
    kind: str  # through, coupled, isolated, reflection or other
    frequencies: Real  # Hz; the next three have an entry for each
    measured: Real
    predicted: Real
    fitted: Real
    in_band: tuple[float, ...]  # those three in dB: the mean of a through or coupled wave, and the worst of any other


@dataclass(frozen=True)
class Estimate:
    """With its standard error, from the scatter that is left."""

    value: float
    error: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """Measurements laid over a design. An estimate is None where they do not determine it."""

    files: tuple[Measurement, ...]
    curves: tuple[Curve, ...]
    etch: Estimate | None  # mm off each line's whole width
    er: Estimate | None  # added to the spec's
    extra_loss: Estimate | None  # dB on every path at the band's centre, as from connectors
    warnings: tuple[str, ...]
    next_spin: Values | None = None  # mm to add to each dimension for that etch and εr, where they can be trusted


def compare(nominal: Prediction, files: Sequence[Measurement]) -> Comparison:
    """Fit the design's own model to the files."""
    with one_thread():
        return _Fit(nominal, files).result()


def with_next_spin(nominal: Prediction, found: Comparison, rules: Rules) -> Comparison:
    """Only for a good fit of every unknown, by a model with the bends. Otherwise one error may stand for another."""
    solid = nominal.circuit.stack.core.er > 1
    if found.warnings or not (found.etch and found.extra_loss and (found.er or not solid)):
        return found
    made = Deviation(etch=found.etch.value, er=found.er.value if found.er else 0.0)
    return replace(found, next_spin=next_spin(nominal, rules, made)) if nominal.predictor.includes_bends else found


def kind_of(a: Port, b: Port) -> str:
    """What the wave between two ports is, whichever way the coupler is driven."""
    if a.line == b.line:
        return "reflection" if a is b else "through"
    if not {a.role, b.role} & {"input", "through"}:
        return "other"
    return "coupled" if (a.x < 0) == (b.x < 0) else "isolated"


class _Fit:
    """The unknowns are etch and εr as shares of their ranges, and the extra loss in dB."""

    def __init__(self, nominal: Prediction, files: Sequence[Measurement]) -> None:
        self.nominal, self.files, stack, ports = nominal, tuple(files), nominal.circuit.stack, nominal.layout.ports
        # The solver's highest frequency falls as εr rises, so a tenth is kept in hand.
        highest = max(0.9 * nominal.predictor.highest_frequency(stack), nominal.band[1])
        top = min(nominal.wide.frequencies[-1], highest)
        self.waves: list[tuple[int, int, Real, Real]] = []
        for file in files:
            keep = file.frequencies <= top * (1 + 1e-9)
            if not keep.any():
                raise SpecError(f"{file.path}: has no frequency below {top / 1e9:.4g} GHz, where the model ends")
            self.waves += [(i, j, file.frequencies[keep], np.abs(wave[keep])) for i, j, wave in file.waves()]
        self.kinds = [kind_of(ports[i], ports[j]) for i, j, _, _ in self.waves]
        low, high = min(f[0] for _, _, f, _ in self.waves), min(top, max(f[-1] for _, _, f, _ in self.waves))
        extent = Extent.of(nominal)
        turn = 2 * np.pi * extent.length / stack.wavelength(high - low) if high > low else 0.0  # radians
        self.boards = PerturbedBoards.over(nominal, np.unique(np.linspace(min(low, high), high, 12 + int(6 * turn))))
        er = min(extent.er, 0.2 * stack.er) * (stack.core.er > 1)
        self.ranges = np.array([extent.etch, er, float("through" in self.kinds)])
        self._solved = cache(self._solve)
        # A leak is the small difference of waves as large as the coupled one, so it is uncertain in proportion to that.
        sampled = {ports[each.port - 1].line: 10 ** (-each.centre_db / 20) for each in nominal.with_loss.couplings}
        self.doubts = [
            _NOISE + _TRACKING * size
            if kind in ("through", "coupled")
            else _NOISE + _LAUNCH * max(sampled.get(ports[k].line, 0) for k in (i, j)) ** (i != j) + 0.02 * size
            for (i, j, _, _), kind, size in zip(self.waves, self.kinds, self.sizes(np.zeros(3)), strict=True)
        ]

    def _solve(self, etch: float, er: float) -> Complex:
        return self.boards.solve(self.nominal.circuit.perturbed(Deviation(etch=etch, er=er)))

    def sizes(self, unknowns: Real) -> list[Real]:
        etch, er, loss = (unknowns * self.ranges).tolist()
        s, centre = self._solved(etch, er), sum(self.nominal.band) / 2
        return [
            np.abs(resampled(self.boards.frequencies, s[:, i, j], f)) * 10 ** (-loss / 20 * np.sqrt(f / centre))
            for i, j, f, _ in self.waves
        ]

    def residuals(self, unknowns: Real) -> Real:
        """Theory 7.9."""
        rows = zip(self.sizes(unknowns), self.waves, self.doubts, strict=True)
        # The last three hold still an unknown that the files say nothing about.
        return np.concatenate([*((size - wave[3]) / doubt for size, wave, doubt in rows), 0.01 * unknowns])

    def result(self) -> Comparison:
        """The best fit, with the standard errors of theory 7.10."""
        bounds = np.array([1.0, 1.0, 10.0])
        slopes = partial(jacobian, self.residuals, step=_STEP)
        fit = least_squares(self.residuals, np.zeros(3), slopes, (-bounds, bounds), ftol=1e-3, xtol=1e-4, max_nfev=12)
        spare = len(fit.fun) - 3 - np.count_nonzero(self.ranges)
        scatter = float(np.sqrt(2 * fit.cost / spare)) if spare >= 3 else 1.0
        errors = np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))
        # An unknown counts as determined where the files would pin it even with a tenth of the expected scatter.
        estimates = [
            Estimate(float(x * span), float(error * scatter * span))
            if span and error * max(scatter, 0.1) < 0.3
            else None
            for x, error, span in zip(fit.x, errors, self.ranges, strict=True)
        ]
        rows = zip(self.waves, self.kinds, self.sizes(np.zeros(3)), self.sizes(fit.x), strict=True)
        curves = tuple(self._curve((i + 1, j + 1), kind, f, size, a, b) for (i, j, f, size), kind, a, b in rows)
        poor = scatter > _POOR or bool((np.abs(fit.x) > 0.99 * bounds).any())
        etch, er, loss = estimates
        return Comparison(self.files, curves, etch, er, loss, tuple(_warnings(curves, poor)))

    def _curve(self, ports: tuple[int, int], kind: str, frequencies: Real, *sizes: Real) -> Curve:
        """Where no frequency lies in the band, the nearest stands for it."""
        (low, high), over = self.nominal.band, np.mean if kind in ("through", "coupled") else np.min
        away = np.maximum(np.maximum(low - frequencies, frequencies - high), 0)
        levels = tuple(float(over(decibels(each[away <= away.min() + 1e-9 * high]))) for each in sizes)
        return Curve(ports, kind, frequencies, sizes[0], sizes[1], sizes[2], levels)


def _warnings(curves: Sequence[Curve], poor: bool) -> Iterator[str]:
    for curve in curves:
        apart = float(np.median(decibels(curve.measured) - decibels(curve.predicted)))
        if curve.kind in ("through", "coupled") and abs(apart) > 3:
            yield (
                f"S{curve.ports[0]}{curve.ports[1]} is {abs(apart):.1f} dB {'below' if apart > 0 else 'above'} its "
                "prediction. Are the ports numbered as the coupler's? Name them after the file, as in FILE:2,1."
            )
            break
    if poor:
        yield (
            "etch and εr do not explain the measurement, so do not trust their estimates. Look at the thickness, "
            "the bond layer, the launches and the calibration, and at what the model leaves out."
        )
