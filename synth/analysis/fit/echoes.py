"""The reflections and the isolated waves, with their phases. They show the lines' impedance, and so the thickness.

The launches show in them too, and mostly more. A launch differs from a line of the wrong impedance in that it is short,
and reflects nothing at 0 Hz. So each is modelled as small reactances, anywhere between the coupler and the analyser.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from synth.analysis.fit.evidence import Readings, alike, rippling, smooth
from synth.analysis.fit.measured_waves import Bins, Trace, noise_power, rms
from synth.analysis.measured import Measurement
from synth.core.constants import Array, Complex, Real

# The least standard errors, as reflections. They are chosen, and each but the first grows if the readings ask for it.
_REFERENCE = 0.002  # the calibration's load: 0.4 Ω in 50, 95 times in 100
_REACTIVE = 0.002  # a launch's reactances, at the band's centre
_FLAT = 0.0002  # a launch's reflection that has any phase, and does not fall with frequency
_STRAY = 0.0003  # in each trace alone: the analyser's directivity, and the loads on idle ports
_LEAK = 0.001  # of an isolated wave over the coupled one, as from vias that are out of place
_TURN = 0.01  # radians at the band's centre, by which a port's delay is misjudged
_ROUGH = 0.05  # of each trace
_MODEL = 3e-5  # of each bin
_MARGIN = 0.08  # periods at the band's centre, by which a launch may lie outside its place
_DOUBT = 2.0  # of −2·ln(likelihood), that is given up for a larger size, since few readings may be quiet by chance
_BINS, _ROWS, _MOST_ECHOES, _STRETCHES = 20, 240, 200, 6


def echo_readings(
    traces: Sequence[Trace],
    model: Complex,
    slopes: Complex,
    at: Real,
    centre: float,
    delays: Mapping[Measurement, Real],
    round_trip: float,
) -> Readings | None:
    """Theory 7.32, with the `model` and its `slopes` taken `at` some unknowns. `delays` are the ports', by file."""
    weak = [trace for trace in traces if trace.kind in ("reflection", "isolated") and trace.file in delays]
    if not weak:
        return None
    most = max(6, min(_BINS, _ROWS // len(weak)))
    rows = [_binned(trace, model, slopes, delays[trace.file], most) for trace in weak]
    frequencies, residuals, tilts, noise, through, waves = (np.concatenate(each) for each in zip(*rows, strict=True))
    frequencies, counts = frequencies.real, [len(row[0]) for row in rows]
    unit = np.eye(model.shape[1])
    facing = np.repeat([unit[t.out] * (t.out == t.into) for t in weak], counts, axis=0)

    def launches(reflections: Complex) -> Real:
        """The covariance from launches that reflect a sum of these columns, half of it alike on all ports."""
        columns = through[:, :, None] * reflections[:, None] - facing[:, :, None] * reflections.conj()[:, None]
        both = _parts(np.hstack([columns.reshape(len(columns), -1), columns.sum(axis=1)]))
        return np.asarray(both @ both.T / 2)

    # Only sums of two ports' delays are known, so a launch may lie on either side of where the coupler is taken to end.
    each = np.concatenate([delays[trace.file][[trace.out, trace.into]] for trace in weak])
    latest = 2 * np.abs(each).max() + _MARGIN / centre
    earliest = -latest if each.min() < -_MARGIN / centre else -latest / 2
    times = np.linspace(
        earliest, latest, min(_STRETCHES + int(4 * (latest - earliest) * frequencies.max()), _MOST_ECHOES)
    )
    echoes = np.exp(-2j * np.pi * np.outer(frequencies, times)) / np.sqrt(len(times))
    # A launch lies in one place, so each stretch of the way has a size of its own.
    stretches = np.array_split(echoes, _STRETCHES, axis=1)
    reactive = [_REACTIVE * 1j * (frequencies / centre)[:, None] * each for each in stretches]
    flat = [_FLAT * np.hstack([each, 1j * each]) for each in stretches]

    weights = np.abs(through).sum(axis=1) + facing.sum(axis=1)  # about 2 for a reflection, and 2 couplings for a leak
    own = np.outer(weights, weights) / 4 * smooth(frequencies, centre / 2)
    isolated = np.repeat([trace.kind == "isolated" for trace in weak], counts)
    stray, leak = (np.kron(np.eye(2), own * alike(weak, counts) * which) for which in (1, isolated))
    # If a line's two ends lie unlike distances from the analyser, the board's own waves are turned, and seem smaller.
    turned = (waves * frequencies / centre)[:, None] * np.repeat([unit[t.out] + unit[t.into] for t in weak], counts, 0)
    turned = _TURN * _parts(np.hstack([1j * turned, turned.sum(axis=1, keepdims=True)]))
    reference = _parts(through.sum(axis=1) - facing.sum(axis=1)) * _REFERENCE
    # The echoes' ways are known only as well as the board is, so no trace is modelled better than to a share of itself.
    rough = np.repeat([_ROUGH * rms(trace.wave) for trace in weak], counts)
    rough = np.outer(rough, rough) * alike(weak, counts) * rippling(frequencies, round_trip)
    known = np.outer(reference, reference) + np.kron(np.eye(2), rough) / 2
    scatter = np.diag(np.tile(noise.real / 2 + (_MODEL * weights) ** 2, 2))
    shapes = *map(launches, reactive + flat), _STRAY**2 * stray, _LEAK**2 * leak, turned @ turned.T, scatter
    return Readings(_parts(residuals + tilts @ at), _parts(tilts), known, shapes, _DOUBT)


def _parts(values: Complex) -> Real:
    return np.concatenate([values.real, values.imag])


def _binned(trace: Trace, model: Complex, slopes: Complex, delays: Real, most: int) -> tuple[Array, ...]:
    """Each bin's frequency, residual, slopes and noise power, what a unit reflection at each port adds, and wave."""
    bins, turned = Bins(len(trace.wave), most), 2 * np.pi * trace.frequencies * (delays[trace.out] + delays[trace.into])
    residual = trace.wave * np.exp(1j * turned) - trace.of(model)
    through = (trace.spline @ model[:, trace.out]) * (trace.spline @ model[:, :, trace.into])
    noise = noise_power(trace.frequencies, residual) / bins.counts
    return bins(trace.frequencies), bins(residual), bins(trace.of(slopes)), noise, bins(through), bins(trace.of(model))
