"""Parallel lines: their matrices per unit length, their loss, and the S-parameters of a length of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from synth.catalog.material import Dispersion
from synth.core.constants import MU0, Complex, Real
from synth.core.network import connect, scattering

# The peak-to-valley height Rz over the RMS roughness, for a profile of triangles.
_PEAK_TO_VALLEY = math.sqrt(12)
# The Cannonball stack: 14 spheres, Rz high, on a tile of six radii square (theory 2.4a).
_RADIUS = _PEAK_TO_VALLEY / (4 * math.sqrt(3) * (1 + math.sqrt(2)))  # over the RMS roughness: 0.207
_SPHERES_AREA = 14 * 4 * math.pi / 36  # over the tile's
_DB_PER_M = 20 / math.log(10) * 1e3  # from nepers per mm


def surface_factor(roughness: float, depth: Real) -> Complex:
    """Return a rough surface's impedance over a smooth one's, by the causal Huray model (theory 2.4a).

    The RMS roughness and the skin depths are in mm. The factor has been compared with Tidy3D's.
    """
    size = (1 + 1j) * _RADIUS * roughness / depth
    return np.asarray(1 + 1.5 * _SPHERES_AREA * size / (1 + size))


def shunt_at_peaks(shunt: Real, inductance: Real, skin: Real, roughness: float) -> Real:
    """Return what C or G gains because the electric field ends on the peaks, Rz/2 above the mean surface (theory 2.4b).

    `shunt` is the smooth lines' C or G, `inductance` their L in H/mm, and `skin` their Λ in 1/mm. All are
    (lines, lines), and so is the result, which has the unit of `shunt`.

    It is exact to first order in one dielectric. On Simonovich's measured line it adds 2.2 % to C, where his effective
    εr·H/(H − 2·Rz), quoted second hand, adds 2.5 %. For a very wide strip it adds half as much as his.
    """
    empty, filled = _symmetric_root(MU0 * np.linalg.inv(inductance)), _symmetric_root(shunt)
    return np.asarray(_PEAK_TO_VALLEY * roughness / 2 * filled @ empty @ skin @ empty @ filled)


def _symmetric_root(matrix: Real) -> Real:
    """Return the square root of a symmetric matrix. An eigenvalue that rounding made negative counts as zero."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)


class Filling(NamedTuple):
    """One material of the stack, and the part of the lines' capacitance whose energy lies in it (theory 3.10)."""

    capacitance: Real  # (lines, lines) F/mm
    loss_tangent: float
    dispersion: Dispersion | None


@dataclass(frozen=True, eq=False)
class Loss:
    """What real materials add to ideal lines: loss, and the dispersion that comes with it."""

    dielectric: Real  # (lines, lines) G/ω at the band's centre, F/mm (theory 3.10)
    skin: Real  # (lines, lines) Λ: R for a surface resistance of one ohm, 1/mm (theory 3.11)
    direct: Real  # (lines,) resistance to direct current, ohm/mm
    conductivity: float  # S/mm
    roughness: float  # RMS, mm
    peaks: Real | float = 0.0  # (lines, lines) the capacitance that roughness adds, F/mm (theory 2.4b)
    fillings: tuple[Filling, ...] = ()

    def capacitance(self, frequencies: Real) -> Complex:
        """Return what is added to the lines' capacitance, less j·G/ω, at (frequencies,) in Hz (theory 9.4).

        The result is (frequencies, lines, lines), in F/mm.
        """
        added = np.tile(self.peaks - 1j * self.dielectric, (len(frequencies), 1, 1))
        for capacitance, tangent, dispersion in self.fillings:
            if dispersion:
                er_factor, tangent_factor = dispersion.factors(frequencies)
                added += capacitance * (er_factor - 1 - 1j * tangent * (er_factor * tangent_factor - 1))[:, None, None]
        return added

    def series(self, frequencies: Real) -> Complex:
        """Return the conductors' resistance and internal reactance (theory 2.4, 2.5), at (frequencies,) in Hz.

        The result is (frequencies, lines, lines), in ohm/mm.
        """
        if not self.skin.any():
            return np.zeros((len(frequencies), *self.skin.shape), dtype=complex)
        depth = np.sqrt(1 / (np.pi * frequencies * MU0 * self.conductivity))[:, None, None]
        smooth = self.skin / (self.conductivity * depth)
        rough = smooth * (1 + 1j) * surface_factor(self.roughness, depth)
        # Where the skin is as deep as the copper, the resistance levels off at its direct-current value.
        resistance = np.diagonal(rough.real, axis1=1, axis2=2)
        extra = (np.hypot(resistance, self.direct) - resistance)[:, :, None] * np.eye(len(self.direct))
        return np.asarray(rough + extra)


@dataclass(frozen=True, eq=False)
class Lines:
    """A uniform multiconductor line (theory 2.1). Its modes may travel at different speeds."""

    inductance: Real  # (lines, lines) H/mm
    capacitance: Real  # (lines, lines) the Maxwell matrix, F/mm
    loss: Loss | None = None

    def _modes(self) -> tuple[Real, Real]:
        """Return the delays τ, (modes,) in s/mm, and charge patterns R·U, (lines, modes) in √(F/mm) (theory 2.2)."""
        root = np.linalg.cholesky(self.capacitance)
        squares, vectors = np.linalg.eigh(root.T @ self.inductance @ root)
        return np.sqrt(squares), root @ vectors

    @property
    def delays(self) -> Real:
        """Each mode's delay per unit length, (modes,) in s/mm, ascending (theory 2.2)."""
        return self._modes()[0]

    @property
    def admittance(self) -> Real:
        """The lossless characteristic admittance matrix, (lines, lines) in siemens (theory 2.2)."""
        delays, charges = self._modes()
        return (charges / delays) @ charges.T

    def attenuation(self, frequency: float) -> tuple[float, float]:
        """Return the first line's dielectric and conductor loss in dB/m, at a frequency in Hz (theory 2.6)."""
        if self.loss is None:
            return 0.0, 0.0
        admittance = Lines(self.inductance, self.capacitance + self.loss.peaks).admittance[0, 0]
        conductance = 2 * math.pi * frequency * self.loss.dielectric[0, 0]
        resistance = self.loss.series(np.array([frequency]))[0, 0, 0].real
        return float(conductance / admittance / 2 * _DB_PER_M), float(resistance * admittance / 2 * _DB_PER_M)

    def _per_length(self, frequencies: Real) -> tuple[Complex, Complex]:
        """Return the series impedance in ohm/mm and the shunt admittance in S/mm, each (frequencies, lines, lines)."""
        omega = 2 * np.pi * frequencies[:, None, None]
        series, shunt = 1j * omega * self.inductance, 1j * omega * self.capacitance
        if self.loss:
            series = series + self.loss.series(frequencies)
            shunt = shunt + 1j * omega * self.loss.capacitance(frequencies)
        return series, shunt

    def wave(self, frequencies: Real) -> tuple[Complex, Complex]:
        """Return a lone line's impedance in ohms and its propagation constant in 1/mm, at (frequencies,) in Hz."""
        series, shunt = (matrix[:, 0, 0] for matrix in self._per_length(frequencies))
        impedance = np.sqrt(series / shunt)
        return impedance, impedance * shunt

    def scattering(self, length: float, frequencies: Real, impedances: Sequence[float]) -> Complex:
        """Return S of `length` mm of the lines, as (frequencies, 2·lines, 2·lines), from the chain matrix (theory 2.3).

        Frequencies are in Hz, and `impedances` gives each line's reference in ohms. Terminals are the near ends and
        then the far ends. A negative length de-embeds.
        """
        count = len(impedances)
        series, shunt = self._per_length(frequencies)
        scale = impedances[0]  # currents are multiplied by it, so that the blocks of the exponent are of one size
        zero = np.zeros_like(series)
        chain = _exponentials(np.block([[zero, series / scale], [shunt * scale, zero]]) * length)  # far end to near end
        far = np.broadcast_to(np.eye(2 * count, dtype=complex), chain.shape)
        voltages = np.concatenate([chain[:, :count], far[:, :count]], axis=1)
        currents = np.concatenate([chain[:, count:], -far[:, count:]], axis=1) / scale
        return scattering(voltages, currents, [*impedances, *impedances])


def _exponentials(matrices: Complex) -> Complex:
    """Exponentiate many small matrices at once, by scaling and squaring Taylor's series.

    SciPy's `expm` takes them one by one, which is several times slower. Within a norm of ½, 14 terms reach rounding.
    """
    halvings = max(math.frexp(float(np.abs(matrices).sum(axis=-1).max(initial=0.0)))[1] + 1, 0)
    scaled, identity = matrices / 2.0**halvings, np.eye(matrices.shape[-1])
    exponentials = identity + scaled / 14
    for power in range(13, 0, -1):
        exponentials = identity + scaled @ exponentials * (1 / power)
    for _ in range(halvings):
        exponentials = exponentials @ exponentials
    return np.asarray(exponentials)


def cascade(sections: Sequence[tuple[Lines, float]], frequencies: Real, impedances: Sequence[float]) -> Complex:
    """Return S of lines joined end to end, each with its length in mm, as `Lines.scattering` does for one."""
    count = len(impedances)
    solved = {(lines, length): lines.scattering(length, frequencies, impedances) for lines, length in set(sections)}
    blocks = [(solved[section], range(i * count, (i + 2) * count)) for i, section in enumerate(sections)]
    return connect(blocks, [*range(count), *range(len(sections) * count, (len(sections) + 1) * count)])
