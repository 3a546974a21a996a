"""The measured waves as the fit takes them: one trace for each pair of ports, averaged in bins of frequency."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from synth.analysis.measured import Measurement
from synth.analysis.tolerance.perturbed import resampled
from synth.core.constants import Array, Complex, Real
from synth.geometry.layout import Port
from synth.solvers.figures import Roles

STRONG = ("through", "coupled")
_MOST_POINTS = 1601  # of a trace; beyond them, noise is far below what the calibration leaves
_USUAL_NOISE = 1e-3  # where there are too few points to see it
_ASTRAY = 0.3  # radians RMS, by which a phase may differ from the model's with a delay


def kind_of(ports: Sequence[Port], out: int, into: int) -> str:
    """What the wave between the ports of two indices is, whichever way the coupler is driven."""
    if ports[out].line == ports[into].line:
        return "reflection" if out == into else "through"
    roles = Roles.of(ports)
    if not {out, into} & {roles.input, roles.through}:
        return "other"
    paths = (*zip(roles.coupled, roles.sources, strict=True), *zip(roles.isolated, roles.opposite, strict=True))
    return "coupled" if {out, into} in map(set, paths) else "isolated"


@dataclass(frozen=True, eq=False)
class Trace:
    """The wave between two of the coupler's ports in one file: the mean of both directions, if it has both."""

    file: Measurement
    out: int  # indices of the coupler's ports
    into: int
    kind: str
    frequencies: Real
    wave: Complex
    readings: int  # 2 if both directions were measured
    spline: Real  # (frequency, model's frequency): takes the model's waves to this trace's frequencies

    @property
    def name(self) -> str:
        """Such as S31."""
        return f"S{self.out + 1}{self.into + 1}"

    def of(self, model: Complex) -> Complex:
        """This wave of a model's S, (model's frequency, port out, port in, ...), at this trace's frequencies."""
        return np.asarray(self.spline @ model[:, self.out, self.into])


def traces_of(file: Measurement, ports: Sequence[Port], grid: Real, source: int) -> Iterator[Trace]:
    """`grid` holds the model's frequencies. A wave is named as from the port of index `source`, where it can be."""
    keep = slice(None, None, 1 + (len(file.frequencies) - 1) // _MOST_POINTS)
    frequencies = file.frequencies[keep]
    spline = resampled(grid, np.eye(len(grid), dtype=complex), frequencies).real
    waves = {(out, into): wave[keep] for out, into, wave in file.waves()}
    for (out, into), wave in waves.items():
        back, kind = waves.get((into, out)) if out != into else None, kind_of(ports, out, into)
        if back is None:
            yield Trace(file, out, into, kind, frequencies, wave, 1, spline)
        elif into == source or (out > into and out != source):
            size = (np.abs(wave) + np.abs(back)) / 2
            mean = size * np.exp(1j * np.angle(wave)) if kind in STRONG else (wave + back) / 2
            yield Trace(file, out, into, kind, frequencies, mean, 2, spline)


class Bins:
    """Runs of neighbouring points, as equal in number as they can be."""

    def __init__(self, points: int, most: int) -> None:
        self.starts = np.unique(np.arange(most) * points // most)
        self.counts = np.diff(self.starts, append=points)

    def __call__(self, values: Array) -> Array:
        """The mean in each, along the first axis."""
        return np.asarray((np.add.reduceat(values, self.starts).T / self.counts).T)


def noise_power(frequencies: Real, residual: Array) -> float:
    """The variance of one point, from how far each lies off the line through its neighbours."""
    if len(residual) < 4:
        return _USUAL_NOISE**2
    share = np.diff(frequencies)[1:] / (frequencies[2:] - frequencies[:-2])
    off = share * residual[:-2] + (1 - share) * residual[2:] - residual[1:-1]
    power = np.mean(np.abs(off) ** 2 / (1 + share**2 + (1 - share) ** 2))
    return float(power * (1 + 4 / len(off)))  # few points may be quiet by chance


def rms(values: Array) -> float:
    """The root of the mean of the squared magnitudes."""
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def nearest(frequencies: Real, band: tuple[float, float]) -> Array:
    """Which frequencies lie in the band. Where none does, the nearest stands for it."""
    away = np.maximum(np.maximum(band[0] - frequencies, frequencies - band[1]), 0)
    return np.asarray(away <= away.min() + 1e-9 * band[1])


def delay_of(frequencies: Real, wave: Complex) -> tuple[float, float]:
    """The seconds of a pure delay that has a wave's phase, and the radians RMS that it leaves."""
    phase, turns = np.unwrap(np.angle(wave)), 2 * np.pi * frequencies
    if len(phase) > 1:
        phase -= 2 * np.pi * np.round(np.polynomial.Polynomial.fit(turns, phase, 1)(0) / (2 * np.pi))
    delay = float(-phase @ turns / (turns @ turns))
    return delay, rms(phase + delay * turns)


def port_delays(traces: Sequence[Trace], model: Complex, ports: Sequence[Port]) -> dict[Measurement, Real]:
    """For each file whose phases can be used, the seconds from the model's plane to the analyser's, by port.

    A through or a coupled wave gives the sum of two ports' delays. Where such sums leave it open, the two ends of a
    line are taken to be alike.
    """
    likeness = np.equal.outer(*[[port.line for port in ports]] * 2) + 0.05 * np.eye(len(ports))
    unit, sums, astray = np.eye(model.shape[1]), [], set()
    for trace in traces:
        if trace.kind in STRONG and trace.file.phased:
            own = trace.of(model)
            clear = np.abs(own) >= 0.3 * np.abs(own).max()
            delay, left = delay_of(trace.frequencies[clear], (trace.wave * own.conj())[clear])
            if left < _ASTRAY:
                sums.append((trace.file, unit[trace.out] + unit[trace.into], delay))
            else:
                astray.add(trace.file)
    if not sums:
        return {}

    def nearest_to(start: Real, file: Measurement | None) -> Real:
        own = [each for each in sums if file in (None, each[0])]
        if not own:
            return start
        pairs, delays = np.array([each[1] for each in own]), np.array([each[2] for each in own])
        return np.asarray(start + likeness @ np.linalg.lstsq(pairs @ likeness, delays - pairs @ start, rcond=1e-9)[0])

    common = nearest_to(np.full(len(unit), np.mean([each[2] for each in sums]) / 2), None)
    return {t.file: nearest_to(common, t.file) for t in traces if t.file.phased and t.file not in astray}


def are_even(traces: Sequence[Trace], delays: Mapping[Measurement, Real], ports: Sequence[Port], centre: float) -> bool:
    """Whether each line's two ends have the same delay. If not, the sums do not give a reflection's phase.

    Sums cannot show it for a file of two ports. There it shows as a plain delay between the two reflections.
    """
    same_line = np.equal.outer(*[[port.line for port in ports]] * 2)
    for file, own in delays.items():
        apart = (same_line * np.subtract.outer(own, own)).max()
        reflections = [trace for trace in traces if trace.file is file and trace.kind == "reflection"]
        if len(file.ports) == len(reflections) == 2 and len(file.frequencies) > 3:
            first, second = reflections
            delay, left = delay_of(first.frequencies, first.wave * second.wave.conj())
            apart = max(apart, abs(delay / 2 - own[first.out] + own[second.out]) / 2 * (left < _ASTRAY))
        if 2 * np.pi * centre * apart > _ASTRAY:
            return False
    return True
