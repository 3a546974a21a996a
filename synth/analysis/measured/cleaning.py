"""From a recording to the waves that were measured, in order of frequency and against the wanted impedances."""

from collections.abc import Sequence

import numpy as np

from synth.analysis.measured.recording import MAX_POINTS, Fault, Recording, too_many_points
from synth.core.constants import Array, Complex, Real
from synth.core.network import scattering

_MOST_GAIN = 1.5  # of any |S|: a poor calibration stays below it, and decibels read as magnitudes do not
_FILLER, _LONE_FILLER = 1e-4, 1e-8  # no analyser reads one value below these at every frequency, or at its only one
_REPEATS = 0.1  # the most that two readings of one frequency may differ
_BATCH = 4096  # frequencies at a time


def cleaned(found: Recording, band: Sequence[float], sweep: Real, wanted: Sequence[float]) -> tuple[Real, Complex]:
    """The frequencies within the `sweep`, and S with zeros for each wave that was not measured."""
    keep = _inside(found.frequencies, band, sweep)
    frequencies, s = found.frequencies[keep], found.s[keep]
    references = np.broadcast_to(found.references, found.s.shape[:2])[keep]
    if not (np.isfinite(s).all() and np.isfinite(references).all()):
        at = frequencies[np.argmin(np.isfinite(s).all(axis=(1, 2)))]
        raise Fault(f"holds a value that is not a finite number, at {at / 1e9:.6g} GHz")
    if references.real.min() <= 0:
        raise Fault("its reference impedance must be above zero. Export it renormalised to the ports' impedance.")
    for i, j in np.ndindex(s.shape[1:]):
        if _is_filler(s[:, i, j]):
            s[:, i, j] = 0
    if not s.any():
        raise Fault("holds nothing but zeros, or the fillers that stand for paths that were not measured")
    if (most := np.abs(s).max()) > _MOST_GAIN:
        gain = f"{20 * np.log10(most):.1f} dB of gain"
        raise Fault(f"shows {gain}, which no coupler has. Check the calibration, and DB, MA or RI on its `#` line.")
    if not np.allclose(references, wanted, rtol=1e-4):
        if not (found.phased and s.any(axis=0).all()):
            had, needed = (" and ".join(dict.fromkeys(f"{z:g}" for z in each)) for each in (references[0].real, wanted))
            raise Fault(
                f"is measured against {had} ohm, not the ports' {needed} ohm, and lacks the S-parameters to convert "
                "it. Save all of them with their phases, or calibrate in the ports' impedance."
            )
        for start in range(0, len(s), _BATCH):
            part = slice(start, start + _BATCH)
            s[part] = _converted(s[part], references[part, :, None], found.waves, wanted)
    return _merged(frequencies, s)


def _inside(frequencies: Real, band: Sequence[float], sweep: Real) -> Array:
    """The indices of those that are used, in ascending order. What lies outside the sweep is never looked at."""
    if len(frequencies) > MAX_POINTS:
        raise too_many_points()
    if not (np.isfinite(frequencies).all() and frequencies.min() >= 0):
        raise Fault("holds a frequency that is negative, or not a finite number")
    low, high = frequencies.min(), frequencies.max()
    keep = np.flatnonzero((frequencies > sweep[0] * (1 - 1e-9)) & (frequencies <= sweep[-1] * (1 + 1e-9)))
    if low > band[1] * (1 + 1e-9) or high < band[0] * (1 - 1e-9) or not len(keep):
        edges = " to ".join(f"{edge / 1e9:.4g}" for edge in dict.fromkeys(band))
        covered = f"{low / 1e9:.4g} to {high / 1e9:.4g} GHz"
        raise Fault(f"covers {covered}, and misses the band of {edges} GHz. Check the unit of its frequencies.")
    return keep[np.argsort(frequencies[keep], kind="stable")]


def _is_filler(wave: Complex) -> bool:
    """Keysight writes −200 dB at 45° for a path that it did not measure, and others 0, or 0 dB at 0°."""
    if np.abs(wave - wave[0]).max() > 1e-6 * abs(wave[0]):
        return False
    return bool(wave[0] == 1 or abs(wave[0]) <= (_FILLER if len(wave) > 1 else _LONE_FILLER) * (1 + 1e-6))


def _converted(s: Complex, references: Complex, waves: str, wanted: Sequence[float]) -> Complex:
    """By way of each port's voltage and current (theory 2.7). The definitions agree for a real reference."""
    unit, z = np.eye(len(wanted)), references
    if waves == "power":
        voltages, currents = (z.conj() * unit + z * s) / np.sqrt(z.real), (unit - s) / np.sqrt(z.real)
    else:
        scale = np.abs(z) / np.sqrt(z.real) if waves == "pseudo" else np.sqrt(z)
        voltages, currents = (unit + s) * scale, (unit - s) * scale / z
    try:
        return scattering(voltages, currents, wanted)
    except np.linalg.LinAlgError:
        raise Fault("cannot be converted to the ports' impedances, since it is not of a passive network") from None


def _merged(frequencies: Real, s: Complex) -> tuple[Real, Complex]:
    """Segments of a sweep may share frequencies. Each gets the mean of its readings."""
    again = np.flatnonzero(np.diff(frequencies) == 0)
    if not len(again):
        return frequencies, s
    if (apart := np.abs(s[again] - s[again + 1]).max(axis=(1, 2))).max() > _REPEATS:
        at = frequencies[again[apart.argmax()]] / 1e9
        raise Fault(f"holds {at:.6g} GHz twice, with different values. Save each measurement in a file of its own.")
    frequencies, firsts, counts = np.unique(frequencies, return_index=True, return_counts=True)
    return frequencies, np.asarray(np.add.reduceat(s, firsts) / counts[:, None, None], complex)
