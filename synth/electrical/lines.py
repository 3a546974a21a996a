"""N parallel lines: their per-length matrices, and the S-parameters of a length of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from synth.constants import MU0, Complex, Real
from synth.electrical.network import connect, scattering

_DB_PER_M = 20 / math.log(10) * 1e3  # from nepers per mm


@dataclass(frozen=True, eq=False)
class Loss:
    """What makes lines lossy, apart from frequency."""

    dielectric: Real  # G / ω, in F/mm
    skin: Real  # R for a surface resistance of one ohm, per mm
    direct: Real  # each line's resistance to direct current, ohm/mm
    conductivity: float  # S/mm
    roughness: float

    def series(self, frequencies: Real) -> Complex:
        """The conductors' resistance and internal reactance, in ohm/mm."""
        if not self.skin.any():
            return np.zeros((len(frequencies), *self.skin.shape), dtype=complex)
        depth = np.sqrt(1 / (np.pi * frequencies * MU0 * self.conductivity))[:, None, None]
        smooth = self.skin / (self.conductivity * depth)
        rough = smooth * (1 + 2 / np.pi * np.arctan(1.4 * (self.roughness / depth) ** 2))  # Hammerstad
        # Where the skin is as deep as the copper, the resistance levels off at its direct-current value.
        own = np.diagonal(rough, axis1=1, axis2=2)
        extra = (np.hypot(own, self.direct) - own)[:, :, None] * np.eye(len(self.direct))
        return np.asarray(rough + extra + 1j * smooth)


@dataclass(frozen=True, eq=False)
class Lines:
    """Inductance in H/mm and Maxwell capacitance in F/mm. The modes may travel at different speeds."""

    inductance: Real
    capacitance: Real
    loss: Loss | None = None

    def _modes(self) -> tuple[Real, Real]:
        root = np.linalg.cholesky(self.capacitance)
        squares, vectors = np.linalg.eigh(root.T @ self.inductance @ root)
        return np.sqrt(squares), root @ vectors

    @property
    def delays(self) -> Real:
        """Each mode's, in s/mm."""
        return self._modes()[0]

    @property
    def admittance(self) -> Real:
        """The characteristic admittance matrix."""
        delays, charges = self._modes()
        return (charges / delays) @ charges.T

    def attenuation(self, frequency: float) -> tuple[float, float]:
        """The first line's dielectric and conductor loss, in dB/m."""
        if self.loss is None:
            return 0.0, 0.0
        admittance = self.admittance[0, 0]
        conductance = 2 * math.pi * frequency * self.loss.dielectric[0, 0]
        resistance = self.loss.series(np.array([frequency]))[0, 0, 0].real
        return float(conductance / admittance / 2 * _DB_PER_M), float(resistance * admittance / 2 * _DB_PER_M)

    def scattering(self, length: float, frequencies: Real, impedances: Sequence[float]) -> Complex:
        """Terminals are the near ends and then the far ends. A negative length takes line away."""
        count, scale = len(impedances), impedances[0]
        omega = 2 * np.pi * frequencies[:, None, None]
        series, shunt = 1j * omega * self.inductance, 1j * omega * self.capacitance
        if self.loss:
            series, shunt = series + self.loss.series(frequencies), shunt + omega * self.loss.dielectric
        zero = np.zeros_like(series)
        chain = expm(np.block([[zero, series / scale], [shunt * scale, zero]]) * length)  # far end to near end
        far = np.broadcast_to(np.eye(2 * count, dtype=complex), chain.shape)
        voltages = np.concatenate([chain[:, :count], far[:, :count]], axis=1)
        currents = np.concatenate([chain[:, count:], -far[:, count:]], axis=1) / scale
        return scattering(voltages, currents, [*impedances, *impedances])


def cascade(sections: Sequence[tuple[Lines, float]], frequencies: Real, impedances: Sequence[float]) -> Complex:
    """Lengths of lines end to end, with terminals as in `Lines.scattering`."""
    count = len(impedances)
    solved = {section: section[0].scattering(section[1], frequencies, impedances) for section in set(sections)}
    blocks = [(solved[section], range(i * count, (i + 2) * count)) for i, section in enumerate(sections)]
    return connect(blocks, [*range(count), *range(len(sections) * count, (len(sections) + 1) * count)])
