"""Ground vias as exact scatterers of the planes' modes: a low-rank change to both potentials.

Between two planes, each vertical order n is a plane problem in which a via is a disc. The electric (TM) part of the
field vanishes on it, and the magnetic (TE) part has no normal slope there. Both are expanded in the multipoles
K_m(γρ)·exp(imφ), and Graf's addition theorem carries them from via to via.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import iv, ivp, k0, k1, kv, kvp

from synth.constants import Array, Complex, Real
from synth.planar import kernel
from synth.planar.fill import Rule, as_complex, by_kind, reflected
from synth.planar.medium import Plates
from synth.planar.mesh import Mesh
from synth.planar.pieces import Wall

_POLES = 3  # the highest m
_REACH = 10.0  # decay lengths from a via's wall
_MOST_ORDERS = 48


@dataclass(frozen=True, eq=False)
class Multipoles:
    """Each multipole's mean over each triangle, by order, via and m, for charge, x current and y current."""

    plates: Plates
    orders: Array
    decays: Real
    vias: Real
    means: tuple[Complex, Complex, Complex]  # triangle, order, via, m from −_POLES − 1 up

    def electric(self, charges: Array) -> Real:
        """The change in the scalar potential's matrix, for unknowns that put these `charges` on the triangles."""
        weights = -((self.orders * np.pi / self.plates.spacing / self.decays) ** 2)
        return self._reaction(_projected(charges, self.means[0][..., 1:-1]), weights, slope=False)

    def magnetic(self, moments: Sequence[Array]) -> Real:
        """The change in the vector potential's matrix, for unknowns with these moments of Jx and Jy."""
        x, y = self.means[1], self.means[2]
        curls = _projected(moments[0], 0.5j * (x[..., 2:] - x[..., :-2])) + _projected(
            moments[1], 0.5 * (y[..., 2:] + y[..., :-2])
        )
        return self._reaction(curls, np.ones(len(self.orders)), slope=True)

    def _reaction(self, seen: Complex, weights: Real, slope: bool) -> Real:
        poles, count = np.arange(-_POLES, _POLES + 1), len(self.vias)
        sizes = (self.decays[:, None] * self.vias[:, 2])[..., None]
        own = kvp(poles, sizes) / ivp(poles, sizes) if slope else kv(poles, sizes) / iv(poles, sizes)
        places = as_complex(self.vias)
        offsets = places[:, None] - places + np.eye(count)
        between = _outgoing(self.decays[:, None, None] * offsets, 2 * _POLES) * (1 - np.eye(count))[..., None]
        system = between[..., poles - poles[:, None] + 2 * _POLES] * (-1.0) ** poles[:, None]
        system = system.transpose(0, 1, 3, 2, 4).reshape(len(self.orders), count * len(poles), -1)
        scale = 1 / np.sqrt(np.abs(own)).reshape(len(self.orders), -1)
        system = system * scale[:, :, None] * scale[:, None] + (-1 if slope else 1) * np.eye(system.shape[1])
        seen = seen.reshape(len(seen), len(self.orders), -1).transpose(1, 2, 0) * scale[..., None]
        answers = np.linalg.inv(system) @ seen.conj() * (weights / (np.pi * self.plates.spacing))[:, None, None]
        seen, answers = seen.reshape(-1, seen.shape[2]), answers.reshape(-1, seen.shape[2])
        return np.asarray(np.vstack([seen.real, -seen.imag]).T @ np.vstack([answers.real, answers.imag]))


def _projected(matrix: Array, means: Complex) -> Complex:
    flat = np.ascontiguousarray(means).reshape(len(means), -1).view(float)
    return np.ascontiguousarray(matrix.T @ flat).view(complex).reshape(-1, *means.shape[1:])


def _outgoing(offsets: Array, most: int) -> Complex:
    """K_m(|z|)·exp(im·arg z), for m from −most to most along a new last axis."""
    size = np.abs(offsets)
    bessels, turn = [k0(size), k1(size)], offsets / size
    for m in range(1, most):
        bessels.append(bessels[m - 1] + 2 * m / size * bessels[m])
    found = np.empty((*size.shape, 2 * most + 1), dtype=complex)
    phase = np.ones_like(turn)
    for m, bessel in enumerate(bessels):
        found[..., most + m] = bessel * phase
        found[..., most - m] = found[..., most + m].conj()
        phase = phase * turn
    return found


def expand(mesh: Mesh, rule: Rule, walls: Sequence[Wall], vias: Real, plates: Plates, k: float) -> Multipoles:
    """The multipoles of every order that reaches from a via to the copper."""
    places = as_complex(vias)
    clearance = (np.abs(as_complex(mesh.nodes)[..., None] - places) - vias[:, 2]).min()
    orders = np.arange(1, int(min(1.3 * plates.spacing / max(clearance, 1e-9), _MOST_ORDERS)) + 4)
    shapes = np.sin(np.pi / plates.spacing * np.outer(plates.heights, orders))
    excited = np.abs(shapes).max(axis=0) > 1e-6
    orders, shapes = orders[excited], shapes[:, excited]
    decays = kernel.decays(plates, k, orders)
    slices, parts = rule.weights.shape[:2]
    found = np.zeros((1 + len(walls), slices, parts, len(orders), len(vias), 2 * _POLES + 3), dtype=complex)
    for term, wall in enumerate((None, *walls)):
        offsets = as_complex(reflected(rule.points, wall))[:, None] - places[:, None]
        gaps = np.abs(offsets).min(axis=2) - vias[:, 2]
        where, via, order = np.nonzero(gaps[..., None] * decays < _REACH * (0.7 if wall else 1.0))
        values = _outgoing(offsets[where, via] * decays[order, None], _POLES + 1)
        averaged = (rule.weights[where] @ values.view(float)).view(complex)
        found[term][where, :, order, via] += averaged * shapes[mesh.level[where], order, None, None]
    return Multipoles(plates, orders, decays, vias, by_kind(found.reshape(-1, slices * parts, *found.shape[3:]), walls))
