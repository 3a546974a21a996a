"""Figures of merit over a band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth.core.constants import Array, Complex, Real
from synth.core.network import Network
from synth.geometry.layout import Port

CEILING = 200.0  # dB: what a wave of zero is reported as


def decibels(waves: Array) -> Real:
    """Return the waves' levels in dB below unity, so that couplings and losses are positive."""
    return np.asarray(-20 * np.log10(np.maximum(np.abs(waves), 10 ** (-CEILING / 20))))


@dataclass(frozen=True)
class Roles:
    """Indices into S, with a coupled and an isolated port for each coupled line."""

    input: int
    through: int
    coupled: list[int]
    isolated: list[int]
    terminated: tuple[int, ...] = ()  # those of the isolated ports that end in a resistor on the board
    reverse: tuple[int, ...] = ()  # those of the coupled ports that sample the reflected wave

    @classmethod
    def of(cls, ports: Sequence[Port]) -> "Roles":
        """Read the roles from a layout's ports."""
        by_line = sorted(ports, key=lambda port: port.line)
        by_role = {role: [p.number - 1 for p in by_line if p.role == role] for role in {p.role for p in ports}}
        terminated = tuple(port.number - 1 for port in ports if port.terminated)
        reverse = tuple(index for index in by_role["coupled"] if ports[index].reverse)
        source, through = by_role["input"][0], by_role["through"][0]
        return cls(source, through, by_role["coupled"], by_role["isolated"], terminated, reverse)

    @property
    def sources(self) -> list[int]:
        """For each coupled line, the end of the main line at which the wave that it samples enters."""
        return [self.through if port in self.reverse else self.input for port in self.coupled]

    @property
    def opposite(self) -> list[int]:
        """For each coupled line, the end of the main line that is not its source."""
        return [self.input + self.through - source for source in self.sources]

    @property
    def isolation_path(self) -> tuple[list[int], list[int]]:
        """The ports out and in of the wave that each line should not carry.

        It goes from the input to the isolated port. Where that cannot be reached, or a port reads the reflected wave,
        it is measured at the coupled port, with the main line driven from the other end.
        """
        pairs = [
            (coupled, opposite) if self.reverse or isolated in self.terminated else (isolated, self.input)
            for coupled, isolated, opposite in zip(self.coupled, self.isolated, self.opposite, strict=True)
        ]
        return [out for out, _ in pairs], [driven for _, driven in pairs]

    def coupling(self, s: Array) -> Real:
        """Return the coupling in dB, for S of any leading shape. The last axis is the coupled line."""
        return decibels(s[..., self.coupled, self.sources])

    def directivity(self, s: Array) -> Real:
        """Return the directivity in dB, shaped as `coupling`."""
        return decibels(s[..., *self.isolation_path]) - self.coupling(s)

    def leak(self, s: Array) -> Complex:
        """Return the isolated wave over the coupled wave, shaped as `coupling`."""
        return np.asarray(s[..., *self.isolation_path] / s[..., self.coupled, self.sources])


@dataclass(frozen=True)
class Coupling:
    """The figures of one coupled line over the band."""

    port: int
    isolated_port: int
    centre_db: float
    min_db: float
    max_db: float
    directivity_db: float  # the least
    phase_degrees: float  # by which it leads the through port, at the band's centre
    # These two are None only in what was loaded from a result of the first release.
    balance_db: float | None = None  # the most by which its level differs from the through port's
    quadrature_degrees: float | None = None  # the most by which that lead differs from 90°

    @property
    def middle_db(self) -> float:
        """The coupling half-way between the least and the most."""
        return (self.max_db + self.min_db) / 2

    @property
    def ripple_db(self) -> float:
        """The coupling's swing to each side of the middle."""
        return (self.max_db - self.min_db) / 2

    def distance_from(self, target: float) -> float:
        """Return the coupling's greatest distance from a target, in dB."""
        return max(self.max_db - target, target - self.min_db)


@dataclass(frozen=True)
class Performance:
    """The worst of each figure over the band, in dB."""

    couplings: tuple[Coupling, ...]
    return_loss_db: tuple[float, ...]  # one a port
    insertion_loss_db: float  # input to through, coupled power included
    dissipation_db: float  # the part of it that becomes heat


@dataclass(frozen=True)
class Uncertainty:
    """How far the planar result moved between the tuning mesh and the finer one on which it is reported."""

    coupling_db: float
    directivity_floor_db: tuple[float, ...]  # one a coupling: the directivity if the whole change adds to the leak


def measure(network: Network, ports: Sequence[Port]) -> Performance:
    """Return the figures of merit of a network that holds the band alone."""
    roles, s = Roles.of(ports), network.s
    centre = int(np.abs(network.frequencies - network.frequencies[[0, -1]].mean()).argmin())
    coupling, directivity = roles.coupling(s).T, roles.directivity(s).T
    splits = s[:, roles.coupled, roles.sources].T / s[:, roles.through, roles.input]
    couplings = []
    for line, split in enumerate(splits):
        couplings.append(
            Coupling(
                port=roles.coupled[line] + 1,
                isolated_port=roles.isolated[line] + 1,
                centre_db=float(coupling[line, centre]),
                min_db=float(coupling[line].min()),
                max_db=float(coupling[line].max()),
                directivity_db=float(directivity[line].min()),
                phase_degrees=float(np.angle(split[centre], deg=True)),
                balance_db=float(np.abs(decibels(split)).max()),
                quadrature_degrees=float(np.abs(np.angle(split / 1j, deg=True)).max()),
            )
        )
    return Performance(
        couplings=tuple(couplings),
        return_loss_db=tuple(decibels(np.diagonal(s, axis1=1, axis2=2)).min(axis=0).tolist()),
        insertion_loss_db=float(decibels(s[:, roles.through, roles.input]).max()),
        dissipation_db=max(0.0, float(decibels(np.linalg.norm(s[:, :, roles.input], axis=1)).max())),
    )
