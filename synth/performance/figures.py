"""Figures of merit over a band, and whether they meet `require`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth.constants import Array, Real
from synth.electrical.network import Network
from synth.layout.copper import Port
from synth.spec.model import Spec

CEILING = 200.0  # dB: what a wave of zero is reported as


def decibels(waves: Array) -> Real:
    """How far below unity, so that couplings and losses are positive."""
    return np.asarray(-20 * np.log10(np.maximum(np.abs(waves), 10 ** (-CEILING / 20))))


@dataclass(frozen=True)
class Roles:
    """Indices into S, with a coupled and an isolated port for each coupled line."""

    input: int
    through: int
    coupled: list[int]
    isolated: list[int]

    @classmethod
    def of(cls, ports: Sequence[Port]) -> "Roles":
        """From a layout's ports."""
        found = {role: [p.number - 1 for p in ports if p.role == role] for role in {p.role for p in ports}}
        return cls(found["input"][0], found["through"][0], found["coupled"], found["isolated"])

    def coupling(self, s: Array) -> Real:
        """In dB, for S of any leading shape; the last axis is the coupled line."""
        return decibels(s[..., self.coupled, self.input])

    def directivity(self, s: Array) -> Real:
        """Shaped as `coupling`."""
        return decibels(s[..., self.isolated, self.input]) - self.coupling(s)


@dataclass(frozen=True)
class Coupling:
    """One coupled line, in dB."""

    port: int
    isolated_port: int
    centre_db: float
    min_db: float
    max_db: float
    directivity_db: float  # the least
    phase_degrees: float  # by which it leads the through port, at the band's centre


@dataclass(frozen=True)
class Performance:
    """The worst of each figure over the band, in dB."""

    couplings: tuple[Coupling, ...]
    return_loss_db: tuple[float, ...]  # one a port
    insertion_loss_db: float  # input to through, coupled power included
    dissipation_db: float  # the part of it that becomes heat


def measure(network: Network, ports: Sequence[Port]) -> Performance:
    """From a network that holds the band alone."""
    roles, s = Roles.of(ports), network.s
    centre = int(np.abs(network.frequencies - network.frequencies[[0, -1]].mean()).argmin())
    coupling, directivity = roles.coupling(s).T, roles.directivity(s).T
    phases = np.angle(s[centre, roles.coupled, roles.input] / s[centre, roles.through, roles.input], deg=True)
    couplings = tuple(
        Coupling(port + 1, other + 1, float(c[centre]), float(c.min()), float(c.max()), float(d.min()), float(phase))
        for port, other, c, d, phase in zip(roles.coupled, roles.isolated, coupling, directivity, phases, strict=True)
    )
    return Performance(
        couplings,
        tuple(decibels(np.diagonal(s, axis1=1, axis2=2)).min(axis=0).tolist()),
        float(decibels(s[:, roles.through, roles.input]).max()),
        max(0.0, float(decibels(np.linalg.norm(s[:, :, roles.input], axis=1)).max())),
    )


def nominal_couplings(spec: Spec, performance: Performance) -> tuple[float, ...]:
    """What the couplings are held to: the spec's or, where it gives only dimensions, the middle of each ripple."""
    return spec.couplings or tuple((each.min_db + each.max_db) / 2 for each in performance.couplings)


def unmet(spec: Spec, performance: Performance) -> tuple[str, ...]:
    """A message for each line of `require` that is missed."""
    need, missed = spec.require, []
    for each, target in zip(performance.couplings, nominal_couplings(spec, performance), strict=True):
        error = max(each.max_db - target, target - each.min_db)
        if need.coupling_tolerance is not None and error > need.coupling_tolerance:
            found = f"port {each.port} strays {error:.3f} dB from {target:.4g} dB"
            missed.append(("coupling_tolerance", found, need.coupling_tolerance, error))
        if need.directivity is not None and each.directivity_db < need.directivity:
            found = f"port {each.port} has {each.directivity_db:.2f} dB"
            missed.append(("directivity", found, need.directivity, each.directivity_db))
    worst = min(performance.return_loss_db)
    if need.return_loss is not None and worst < need.return_loss:
        found = f"port {performance.return_loss_db.index(worst) + 1} has {worst:.2f} dB"
        missed.append(("return_loss", found, need.return_loss, worst))
    return tuple(
        f"{spec.origin.locate(f'require.{name}')}: {found}, which misses {limit:g} dB by {abs(value - limit):.3g} dB"
        for name, found, limit, value in missed
    )


def shortfalls(spec: Spec, performance: Performance, ripples: Sequence[float]) -> list[str]:
    """A warning if a tuned design is worse, without loss, than tuning usually leaves one of its kind."""
    hybrid, single = spec.geometry == "broadside", (spec.sections or 1) == 1 and spec.ripple is None
    error, directivity, match = (0.1, 30.0, 27.0) if hybrid else (0.03 if single else 0.08, 45.0, 36.0)
    found = []
    for each, target, ripple in zip(performance.couplings, spec.couplings, ripples, strict=True):
        beyond = max(each.max_db - target, target - each.min_db) - ripple
        if beyond > error:
            found.append(f"port {each.port}'s coupling strays {beyond:.2f} dB beyond its ideal ripple")
        if each.directivity_db < directivity:
            found.append(f"port {each.port}'s directivity is {each.directivity_db:.1f} dB, not {directivity:g}")
    if min(performance.return_loss_db) < match:
        found.append(f"the return loss is {min(performance.return_loss_db):.1f} dB, not {match:g}")
    remedy = "a smaller drill or clearance in `rules`, mitred bends, or a bond layer nearer the cores' er"
    if not spec.layout.vias:
        remedy = "`layout.vias: true`"
    return [f"the tuned design falls short: {'; '.join(found)}. It may gain from {remedy}."] if found else []
