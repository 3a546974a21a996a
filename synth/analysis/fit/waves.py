"""The measured waves as the fit takes them: one for each pair of ports, averaged in bins of frequency."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from synth.analysis.measured import Measurement
from synth.analysis.tolerance.perturbed import resample
from synth.core.constants import Array, Complex, Real
from synth.geometry.layout import Port
from synth.solvers.figures import Roles

STRONG = ("through", "coupled")
WEAK = ("reflection", "isolated")
_MOST_POINTS = 1601  # of a wave; beyond them, noise is far below what the calibration leaves
_USUAL_NOISE = 1e-3  # where there are too few points to see it
_PHASE_ERROR = 0.3  # radians RMS, by which a phase may differ from the model's with a delay


def kind_of(ports: Sequence[Port], out: int, into: int) -> str:
    """Name the kind of wave between the ports of two indices, whichever way the coupler is driven."""
    if ports[out].line == ports[into].line:
        return "reflection" if out == into else "through"
    roles = Roles.of(ports)
    if not {out, into} & {roles.input, roles.through}:
        return "other"
    paths = (*zip(roles.coupled, roles.sources, strict=True), *zip(roles.isolated, roles.opposite, strict=True))
    return "coupled" if {out, into} in map(set, paths) else "isolated"


@dataclass(frozen=True, eq=False)
class MeasuredWave:
    """The wave between two of the coupler's ports in one file: the mean of both directions, if it has both."""

    file: Measurement
    out: int  # indices of the coupler's ports
    into: int
    kind: str
    frequencies: Real
    s: Complex
    directions: int  # that were measured: 1 or 2
    spline: Real  # (frequency, model's frequency): takes the model's waves to these frequencies

    @property
    def name(self) -> str:
        """The S-parameter's name, such as S31."""
        return f"S{self.out + 1}{self.into + 1}"

    def modelled(self, model: Complex) -> Complex:
        """Pick this wave out of a model's S, (model's frequency, port out, port in, ...), at these frequencies."""
        return np.asarray(self.spline @ model[:, self.out, self.into])


Waves = Sequence[MeasuredWave]


def spline_matrix(grid: Real, frequencies: Real) -> Real:
    """Return the matrix that interpolates from a grid to these frequencies."""
    return resample(grid, np.eye(len(grid), dtype=complex), frequencies).real


def measured_waves(file: Measurement, ports: Sequence[Port], grid: Real) -> Iterator[MeasuredWave]:
    """Yield a file's waves, each named as from the input where it can be. `grid` holds the model's frequencies."""
    keep = slice(None, None, 1 + (len(file.frequencies) - 1) // _MOST_POINTS)
    frequencies, source = file.frequencies[keep], Roles.of(ports).input
    spline = spline_matrix(grid, frequencies)
    by_ports = {(out, into): s[keep] for out, into, s in file.waves()}
    for (out, into), s in by_ports.items():
        kind = kind_of(ports, out, into)
        back = by_ports.get((into, out)) if out != into else None
        if back is None:
            yield MeasuredWave(file, out, into, kind, frequencies, s, 1, spline)
        elif into == source or (out > into and out != source):
            mean = (np.abs(s) + np.abs(back)) / 2 * np.exp(1j * np.angle(s)) if kind in STRONG else (s + back) / 2
            yield MeasuredWave(file, out, into, kind, frequencies, mean, 2, spline)


class Bins:
    """Runs of neighbouring points, as equal in number as they can be."""

    def __init__(self, points: int, most: int) -> None:
        self.starts = np.unique(np.arange(most) * points // most)
        self.counts = np.diff(self.starts, append=points)

    def mean(self, values: Array) -> Array:
        """Average the values in each bin, along their first axis."""
        return np.asarray((np.add.reduceat(values, self.starts).T / self.counts).T)


def noise_power(frequencies: Real, residual: Array) -> float:
    """Estimate the variance of one point, from how far each lies off the line through its neighbours."""
    if len(residual) < 4:
        return _USUAL_NOISE**2
    share = np.diff(frequencies)[1:] / (frequencies[2:] - frequencies[:-2])
    offsets = share * residual[:-2] + (1 - share) * residual[2:] - residual[1:-1]
    power = np.mean(np.abs(offsets) ** 2 / (1 + share**2 + (1 - share) ** 2))
    return float(power * (1 + 4 / len(offsets)))  # few points may be quiet by chance


def rms(values: Array) -> float:
    """Return the root of the mean of the squared magnitudes."""
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def band_mask(frequencies: Real, band: tuple[float, float]) -> Array:
    """Tell which frequencies lie in the band. Where none does, the nearest stands for it."""
    distance = np.maximum(np.maximum(band[0] - frequencies, frequencies - band[1]), 0)
    return np.asarray(distance <= distance.min() + 1e-9 * band[1])


def fit_delay(frequencies: Real, s: Complex) -> tuple[float, float]:
    """Fit a pure delay to a wave's phase. Return its seconds, and the radians RMS that it leaves."""
    phase, omega = np.unwrap(np.angle(s)), 2 * np.pi * frequencies
    if len(phase) > 1:
        phase -= 2 * np.pi * np.round(np.polynomial.Polynomial.fit(omega, phase, 1)(0) / (2 * np.pi))
    delay = float(-phase @ omega / (omega @ omega))
    return delay, rms(phase + delay * omega)


def port_delays(waves: Waves, model: Complex, ports: Sequence[Port]) -> dict[Measurement, Real]:
    """Return each port's seconds from the model's plane to the analyser's, for each file whose phases can be used.

    A through or a coupled wave gives the sum of two ports' delays. Where such sums leave it open, the two ends of a
    line are taken to be alike.
    """
    unit = np.eye(len(ports))
    sums: dict[MeasuredWave, float] = {}
    unusable = {wave.file for wave in waves if not wave.file.phased}
    for wave in waves:
        if wave.kind in STRONG and wave.file.phased:
            modelled = wave.modelled(model)
            clear = np.abs(modelled) >= 0.3 * np.abs(modelled).max()
            delay, phase_error = fit_delay(wave.frequencies[clear], (wave.s * modelled.conj())[clear])
            if phase_error < _PHASE_ERROR:
                sums[wave] = delay
            else:
                unusable.add(wave.file)
    if not sums:
        return {}
    likeness = _same_line(ports) + 0.05 * unit

    def fit_near(start: Real, paths: list[MeasuredWave]) -> Real:
        if not paths:
            return start
        pairs = np.array([unit[path.out] + unit[path.into] for path in paths])
        residual = np.array([sums[path] for path in paths]) - pairs @ start
        return np.asarray(start + likeness @ np.linalg.lstsq(pairs @ likeness, residual, rcond=1e-9)[0])

    common = fit_near(np.full(len(ports), np.mean(list(sums.values())) / 2), list(sums))
    files = dict.fromkeys(wave.file for wave in waves if wave.file not in unusable)
    return {file: fit_near(common, [path for path in sums if path.file is file]) for file in files}


def ends_match(waves: Waves, delays: Mapping[Measurement, Real], ports: Sequence[Port], centre: float) -> bool:
    """Tell whether each line's two ends have the same delay. If not, the sums do not give a reflection's phase.

    Sums cannot show it for a file of two ports. There it shows as a plain delay between the two reflections.
    """
    for file, seconds in delays.items():
        skew = (_same_line(ports) * np.subtract.outer(seconds, seconds)).max()
        reflections = [wave for wave in waves if wave.file is file and wave.kind == "reflection"]
        if len(file.ports) == len(reflections) == 2 and len(file.frequencies) > 3:
            first, second = reflections
            delay, phase_error = fit_delay(first.frequencies, first.s * second.s.conj())
            if phase_error < _PHASE_ERROR:
                skew = max(skew, abs(delay / 2 - seconds[first.out] + seconds[second.out]) / 2)
        if 2 * np.pi * centre * skew > _PHASE_ERROR:
            return False
    return True


def _same_line(ports: Sequence[Port]) -> Array:
    return np.array([[a.line == b.line for b in ports] for a in ports])
