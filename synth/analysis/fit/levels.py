"""The magnitudes of the through and the coupled waves. Etch shows in the coupling's level, and εr in its tilt."""

import numpy as np

from synth.analysis.fit.evidence import Readings, echo_correlation, same_label, smooth_correlation
from synth.analysis.fit.waves import STRONG, Bins, MeasuredWave, Waves, noise_power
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
    waves: Waves, model: Complex, slopes: Complex, unknowns: Real, centre: float, loss: float, round_trip: float
) -> Readings | None:
    """Return the readings of theory 7.9, with the `model` and its `slopes` taken at these `unknowns`.

    `loss` is the share of a wave that the board is predicted to lose at the `centre` of the band. `round_trip` is
    the seconds that an echo takes between two launches. Launches that reflect Γ change a magnitude only in second
    order, by about (|Γ|·(|S|²)ij + |Γ|²·(|S|³ + |S|)ij)/(2·|Sij|).
    """
    strong = [wave for wave in waves if wave.kind in STRONG]
    if not strong:
        return None
    rows = [_bin_wave(wave, model, slopes, max(6, min(_BINS, _ROWS // len(strong)))) for wave in strong]
    frequencies, levels, residuals, jacobian, noise, once, twice = map(np.concatenate, zip(*rows, strict=True))
    counts = [len(row[0]) for row in rows]
    same_path = same_label([{wave.out, wave.into} for wave in strong], counts)
    same_kind = same_label([wave.kind for wave in strong], counts)

    # A launch's RMS reflection beyond the model's. A port shows those at both ends of its line.
    reflections = [wave for wave in waves if wave.kind == "reflection"]
    excess = [np.abs(np.abs(wave.s) ** 2 - np.abs(wave.modelled(model)) ** 2).mean() for wave in reflections]
    launch = float(np.sqrt(np.mean(excess) / 2)) if excess else _UNSEEN
    # The echoes' size mostly grows with frequency, and they may take any time up to the round trip.
    scaled = frequencies / centre
    reflection = launch * np.sqrt(0.3 + 0.7 * scaled**2 / np.mean(scaled**2))
    echoes = (once * reflection + twice * reflection**2) / 2
    ripple = 0.3 + 0.7 * echo_correlation(frequencies, round_trip)
    known = np.outer(echoes, echoes) * ripple * (0.5 * same_path + 0.25 * same_kind + 0.25)
    known += np.outer(_LINEARITY * np.log10(levels), _LINEARITY * np.log10(levels))
    known += np.outer(loss * scaled, loss * scaled) * (_LOSS**2 + _LOSS_APART**2 * same_path)
    smooth = smooth_correlation(frequencies, centre / 2)
    tracking = 0.7 * same_path + 0.3 * same_path * smooth + 0.05 * same_label(strong, counts)
    components = _TRACKING**2 * tracking, np.diag(noise + _MODEL**2)
    return Readings(residuals + jacobian @ unknowns, jacobian, known, components)


def _bin_wave(wave: MeasuredWave, model: Complex, slopes: Complex, most_bins: int) -> tuple[Real, ...]:
    """Return each bin's frequency and modelled level; and as shares of that, its residual, slopes and noise power.

    The last two results are the most that a unit reflection at every port adds, after one bounce and after two.
    """
    modelled = wave.modelled(model)
    clear = np.abs(modelled) >= _NULL * np.abs(modelled).max()
    modelled, frequencies = modelled[clear], wave.frequencies[clear]
    magnitude = np.abs(modelled)
    residual = np.abs(wave.s[clear]) - magnitude
    noise = noise_power(frequencies, residual)
    residual -= wave.directions * noise / (2 * magnitude)  # by which noise raises a mean magnitude (Rice)
    jacobian = (wave.modelled(slopes)[clear] * (modelled.conj() / magnitude)[:, None]).real
    bins = Bins(len(frequencies), most_bins)
    level = bins.mean(magnitude)
    paths = np.abs(np.tensordot(bins.mean(wave.spline[clear]), np.abs(model), 1))
    once, twice = (np.linalg.matrix_power(paths, power)[:, wave.out, wave.into] / level for power in (2, 3))
    shares = bins.mean(residual) / level, bins.mean(jacobian) / level[:, None], noise / bins.counts / level**2
    return bins.mean(frequencies), level, *shares, once, twice + 1
