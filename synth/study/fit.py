"""The etch and εr that best explain a measurement.

Only magnitudes are compared, so the analyser's reference planes do not matter. Etch shows in the coupling's level;
εr in its tilt over frequency; and both in the leak and the match.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from synth.constants import Complex, Real
from synth.errors import SpecError
from synth.layout.copper import Port
from synth.performance.figures import decibels
from synth.planar.solver import highest_frequency
from synth.result import Design
from synth.study.bench import Bench, Reach, resampled
from synth.study.deviation import Deviation
from synth.study.measured import Measurement
from synth.study.surrogate import electrical_length

# What is expected to differ whatever the etch and εr: the calibration, the launches' reflection, and noise.
_TRACKING, _LAUNCH, _NOISE = 0.003, 0.01, 3e-5
_POOR = 3.0  # times that, for a fit that does not explain the measurement
_STEP = 0.002  # of each unknown's range, for the slopes


@dataclass(frozen=True, eq=False)
class Curve:
    """One measured S as a magnitude, with the model's at the same frequencies."""

    ports: tuple[int, int]  # out, in
    kind: str  # through, coupled, isolated, reflection or other
    frequencies: Real
    measured: Real
    predicted: Real
    fitted: Real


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


def compare(design: Design, files: Sequence[Measurement]) -> Comparison:
    """Fit the design's own model to the files."""
    with threadpool_limits(limits=1, user_api="blas"):
        return _Fit(design, files).result()


def kind_of(a: Port, b: Port) -> str:
    """What the wave between two ports is, whichever way the coupler is driven."""
    if a.line == b.line:
        return "reflection" if a is b else "through"
    if not {a.role, b.role} & {"input", "through"}:
        return "other"
    return "coupled" if (a.x < 0) == (b.x < 0) else "isolated"


class _Fit:
    """The unknowns are etch and εr as shares of their ranges, and the extra loss in dB."""

    def __init__(self, design: Design, files: Sequence[Measurement]) -> None:
        self.design, self.files, spec, ports = design, tuple(files), design.spec, design.layout.ports
        top = design.network.frequencies[-1]
        if design.model == "planar":  # leaving room for a higher εr
            top = min(top, max(0.9 * highest_frequency(spec.stack), spec.band[1]))
        self.waves: list[tuple[int, int, Real, Real]] = []
        for file in files:
            keep = file.frequencies <= top * (1 + 1e-9)
            if not keep.any():
                raise SpecError(f"{file.path}: has no frequency below {top / 1e9:.4g} GHz, where the model ends")
            self.waves += [(i, j, file.frequencies[keep], np.abs(wave[keep])) for i, j, wave in file.waves()]
        self.kinds = [kind_of(ports[i], ports[j]) for i, j, _, _ in self.waves]
        low, high = min(f[0] for _, _, f, _ in self.waves), min(top, max(f[-1] for _, _, f, _ in self.waves))
        turn = electrical_length(design, high - low) if high > low else 0.0
        self.bench = Bench.over(design, np.unique(np.linspace(min(low, high), high, 12 + int(6 * turn))))
        reach, solid = Reach.of(design), any(layer.er > 1 for layer in spec.stack.layers)
        self.ranges = np.array([reach.etch, min(reach.er, 0.2 * spec.stack.er) * solid, float("through" in self.kinds)])
        self._solved = cache(self._solve)
        # A leak is the small difference of waves as large as the coupled one, so it is uncertain in proportion to that.
        sampled = {ports[each.port - 1].line: 10 ** (-each.centre_db / 20) for each in design.with_loss.couplings}
        self.doubts = [
            _NOISE + _TRACKING * size
            if kind in ("through", "coupled")
            else _NOISE + _LAUNCH * max(sampled.get(ports[k].line, 0) for k in (i, j)) ** (i != j) + 0.02 * size
            for (i, j, _, _), kind, size in zip(self.waves, self.kinds, self.sizes(np.zeros(3)), strict=True)
        ]

    def _solve(self, etch: float, er: float) -> Complex:
        return self.bench.solve(Deviation(etch=etch, er=er))

    def sizes(self, unknowns: Real) -> list[Real]:
        etch, er, loss = (unknowns * self.ranges).tolist()
        s, centre = self._solved(etch, er), self.design.spec.centre
        return [
            np.abs(resampled(self.bench.frequencies, s[:, i, j], f)) * 10 ** (-loss / 20 * np.sqrt(f / centre))
            for i, j, f, _ in self.waves
        ]

    def residuals(self, unknowns: Real) -> Real:
        rows = zip(self.sizes(unknowns), self.waves, self.doubts, strict=True)
        # The last three hold still an unknown that the files say nothing about.
        return np.concatenate([*((size - wave[3]) / doubt for size, wave, doubt in rows), 0.01 * unknowns])

    def slopes(self, unknowns: Real) -> Real:
        here = self.residuals(unknowns)
        return np.column_stack([(self.residuals(unknowns + _STEP * unit) - here) / _STEP for unit in np.eye(3)])

    def result(self) -> Comparison:
        bounds = np.array([1.0, 1.0, 10.0])
        fit = least_squares(
            self.residuals, np.zeros(3), self.slopes, (-bounds, bounds), ftol=1e-3, xtol=1e-4, max_nfev=12
        )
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
        curves = tuple(Curve((i + 1, j + 1), kind, f, size, a, b) for (i, j, f, size), kind, a, b in rows)
        poor = scatter > _POOR or bool((np.abs(fit.x) > 0.99 * bounds).any())
        etch, er, loss = estimates
        return Comparison(self.files, curves, etch, er, loss, tuple(_warnings(curves, poor)))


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
