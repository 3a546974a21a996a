"""The reflections and the isolated waves, with their phases. They show the lines' impedance, and so the thickness.

The launches show in them too, and mostly more. A launch differs from a line of the wrong impedance in that it is short,
and reflects nothing at 0 Hz. So each is modelled as small reactances, anywhere between the coupler and the analyser.
"""

from collections.abc import Mapping

import numpy as np

from synth.analysis.fit.evidence import Readings, echo_correlation, same_label, smooth_correlation
from synth.analysis.fit.waves import WEAK, Bins, MeasuredWave, Waves, noise_power, rms
from synth.analysis.measured import Measurement
from synth.core.constants import Array, Complex, Real

# The least standard errors, as reflections. They are chosen, and each but the first grows if the readings ask for it.
_REFERENCE = 0.002  # the calibration's load: 0.4 Ω in 50, 95 times in 100
_REACTIVE = 0.002  # a launch's reactances, at the band's centre
_FLAT = 0.0002  # a launch's reflection that has any phase, and does not fall with frequency
_STRAY = 0.0003  # in each wave alone: the analyser's directivity, and the loads on idle ports
_LEAK = 0.001  # of an isolated wave over the coupled one, as from vias that are out of place
_TURN = 0.01  # radians at the band's centre, by which a port's delay is misjudged
_ROUGH = 0.05  # of each wave
_MODEL = 3e-5  # of each bin
_MARGIN = 0.08  # periods at the band's centre, by which a launch may lie outside its place
_LIKELIHOOD_MARGIN = 2.0  # since few readings may be quiet by chance
_BINS, _ROWS, _MOST_ECHOES, _STRETCHES = 20, 240, 200, 6


def echo_readings(
    waves: Waves,
    model: Complex,
    slopes: Complex,
    unknowns: Real,
    centre: float,
    delays: Mapping[Measurement, Real],
    round_trip: float,
) -> Readings | None:
    """Return the readings of theory 7.32, with the `model` and its `slopes` taken at these `unknowns`."""
    weak = [wave for wave in waves if wave.kind in WEAK and wave.file in delays]
    if not weak:
        return None
    rows = [_bin_wave(wave, model, slopes, delays[wave.file], max(6, min(_BINS, _ROWS // len(weak)))) for wave in weak]
    frequencies, residuals, jacobian, noise, bounces, modelled = map(np.concatenate, zip(*rows, strict=True))
    counts = [len(row[0]) for row in rows]
    unit = np.eye(model.shape[1])
    outs, ins = np.repeat([(wave.out, wave.into) for wave in weak], counts, axis=0).T
    facing = unit[outs] * unit[ins]  # (reading, port): the launch that a reflection meets first

    def launch_covariance(reflections: Complex) -> Real:
        """Return the covariance from launches that reflect a sum of these columns, half of it alike on all ports."""
        columns = bounces[:, :, None] * reflections[:, None] - facing[:, :, None] * reflections.conj()[:, None]
        root = _as_real(np.hstack([columns.reshape(len(columns), -1), columns.sum(axis=1)]))
        return np.asarray(root @ root.T / 2)

    # Only sums of two ports' delays are known, so a launch may lie on either side of where the coupler is taken to end.
    seconds = np.concatenate([delays[wave.file][[wave.out, wave.into]] for wave in weak])
    latest = 2 * np.abs(seconds).max() + _MARGIN / centre
    earliest = -latest if seconds.min() < -_MARGIN / centre else -latest / 2
    count = min(_STRETCHES + int(4 * (latest - earliest) * frequencies.max()), _MOST_ECHOES)
    echoes = np.exp(-2j * np.pi * np.outer(frequencies, np.linspace(earliest, latest, count))) / np.sqrt(count)
    # A launch lies in one place, so each stretch of the way has a size of its own.
    stretches = np.array_split(echoes, _STRETCHES, axis=1)
    reactive = [_REACTIVE * 1j * (frequencies / centre)[:, None] * stretch for stretch in stretches]
    flat = [_FLAT * np.hstack([stretch, 1j * stretch]) for stretch in stretches]

    weights = np.abs(bounces).sum(axis=1) + facing.sum(axis=1)  # about 2 for a reflection, and 2 couplings for a leak
    same_wave = same_label(weak, counts)
    smooth = np.outer(weights, weights) / 4 * smooth_correlation(frequencies, centre / 2) * same_wave
    stray = _STRAY**2 * np.kron(np.eye(2), smooth)
    leak = _LEAK**2 * np.kron(np.eye(2), smooth * (outs != ins))
    # If a line's two ends lie unlike distances from the analyser, the board's own waves are turned, and seem smaller.
    turned = (modelled * frequencies / centre)[:, None] * (unit[outs] + unit[ins])
    turned = _TURN * _as_real(np.hstack([1j * turned, turned.sum(axis=1, keepdims=True)]))
    reference = _as_real(bounces.sum(axis=1) - facing.sum(axis=1)) * _REFERENCE
    # The echoes' ways are known only as well as the board is, so no wave is modelled better than to a share of itself.
    rough = np.repeat([_ROUGH * rms(wave.s) for wave in weak], counts)
    rough = np.outer(rough, rough) * same_wave * echo_correlation(frequencies, round_trip)
    known = np.outer(reference, reference) + np.kron(np.eye(2), rough) / 2
    scatter = np.diag(np.tile(noise / 2 + (_MODEL * weights) ** 2, 2))
    components = *map(launch_covariance, reactive + flat), stray, leak, turned @ turned.T, scatter
    values = _as_real(residuals + jacobian @ unknowns)
    return Readings(values, _as_real(jacobian), known, components, _LIKELIHOOD_MARGIN)


def _as_real(values: Complex) -> Real:
    return np.concatenate([values.real, values.imag])


def _bin_wave(wave: MeasuredWave, model: Complex, slopes: Complex, delays: Real, most_bins: int) -> tuple[Array, ...]:
    """Return each bin's frequency, residual, slopes, noise power, echo of a unit reflection at each port, and wave."""
    bins, modelled = Bins(len(wave.s), most_bins), wave.modelled(model)
    turn = 2 * np.pi * wave.frequencies * (delays[wave.out] + delays[wave.into])
    residual = wave.s * np.exp(1j * turn) - modelled
    bounces = (wave.spline @ model[:, wave.out]) * (wave.spline @ model[:, :, wave.into])
    noise = noise_power(wave.frequencies, residual) / bins.counts
    jacobian = bins.mean(wave.modelled(slopes))
    return bins.mean(wave.frequencies), bins.mean(residual), jacobian, noise, bins.mean(bounces), bins.mean(modelled)
