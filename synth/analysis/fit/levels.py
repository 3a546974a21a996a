"""The magnitudes of the through and the coupled waves. Etch shows in the coupling's level, and εr in its tilt."""

from collections.abc import Sequence

import numpy as np

from synth.analysis.fit.evidence import Readings, alike, rippling, smooth
from synth.analysis.fit.measured_waves import STRONG, Bins, Trace, noise_power
from synth.core.constants import Complex, Real

# Standard errors, as shares of a wave. They are chosen: a calibration that is good to 0.035 dB, 95 times in 100.
_TRACKING = 0.002  # of each path, at least
_LINEARITY = 0.001  # of the receiver, for each 20 dB down
_MODEL = 1e-4  # of each bin
_LOSS, _LOSS_APART = 0.25, 0.1  # of the predicted loss: its error on all paths, and on each
_UNSEEN = 0.056  # the reflection of a launch, where none was measured: 25 dB
_NULL = 0.15  # of a wave's peak, below which its magnitude has a cusp and is not used
_BINS, _ROWS = 24, 400


def level_readings(
    traces: Sequence[Trace], model: Complex, slopes: Complex, at: Real, centre: float, loss: float, round_trip: float
) -> Readings | None:
    """Theory 7.9, with the `model` and its `slopes` taken `at` some unknowns.

    `loss` is the share of a wave that the board is predicted to lose at the `centre` of the band. `round_trip` is
    the seconds that an echo takes between two launches.
    """
    strong = [trace for trace in traces if trace.kind in STRONG]
    if not strong:
        return None
    rows = [_binned(trace, model, slopes, max(6, min(_BINS, _ROWS // len(strong)))) for trace in strong]
    frequencies, sizes, residuals, tilts, noise, once, twice = (
        np.concatenate(each) for each in zip(*rows, strict=True)
    )
    counts, scaled = [len(row[0]) for row in rows], frequencies / centre
    path, kind = alike([{t.out, t.into} for t in strong], counts), alike([t.kind for t in strong], counts)

    # The echoes' size mostly grows with frequency, and they may take any time up to the round trip.
    reflection = _launch_reflection(traces, model) * np.sqrt(0.3 + 0.7 * scaled**2 / np.mean(scaled**2))
    echoes = (once * reflection + twice * reflection**2) / 2
    ripple = 0.3 + 0.7 * rippling(frequencies, round_trip)
    known = np.outer(echoes, echoes) * ripple * (0.5 * path + 0.25 * kind + 0.25)
    known += np.outer(*[_LINEARITY * np.log10(sizes)] * 2)
    known += np.outer(*[loss * scaled] * 2) * (_LOSS**2 + _LOSS_APART**2 * path)
    own = alike(strong, counts)
    tracking = 0.7 * path + 0.3 * path * smooth(frequencies, centre / 2) + 0.05 * own
    return Readings(residuals + tilts @ at, tilts, known, [_TRACKING**2 * tracking, np.diag(noise + _MODEL**2)])


def _launch_reflection(traces: Sequence[Trace], model: Complex) -> float:
    """The RMS of one launch's, beyond the model's. A port shows those at both ends of its line."""
    reflections = [trace for trace in traces if trace.kind == "reflection"]
    seen = [np.abs(np.abs(trace.wave) ** 2 - np.abs(trace.of(model)) ** 2).mean() for trace in reflections]
    return float(np.sqrt(np.mean(seen) / 2)) if seen else _UNSEEN


def _binned(trace: Trace, model: Complex, slopes: Complex, most: int) -> tuple[Real, ...]:
    """Each bin's frequency and modelled size; and as shares of that, its residual, its slopes and its noise power.

    The last two are the most that a unit reflection at every port adds to it, after one bounce and after two.
    """
    own = trace.of(model)
    clear = np.abs(own) >= _NULL * np.abs(own).max()
    own, frequencies, bins = own[clear], trace.frequencies[clear], Bins(int(clear.sum()), most)
    size = np.abs(own)
    residual = np.abs(trace.wave[clear]) - size
    noise = noise_power(frequencies, residual)
    residual -= trace.readings * noise / (2 * size)  # by which noise raises a mean magnitude (Rice)
    tilts, mean = (trace.of(slopes)[clear] * (own.conj() / size)[:, None]).real, bins(size)
    ways = np.abs(np.tensordot(bins(trace.spline[clear]), np.abs(model), 1))
    once, twice = (np.linalg.matrix_power(ways, power)[:, trace.out, trace.into] / mean for power in (2, 3))
    shares = bins(residual) / mean, bins(tilts) / mean[:, None], noise / bins.counts / mean**2
    return bins(frequencies), mean, *shares, once, twice + 1
