"""Ground vias as scatterers of the planes' modes: a low-rank change to both potentials (theory 4.34 to 4.37).

Between two planes, each vertical order n is a plane problem in which a via is a disc. The TM part of the field vanishes
on it, and the TE part has no normal derivative there. Both are expanded in the multipoles K_m(γρ)·exp(imφ), and Graf's
addition theorem carries them from via to via.

The work is done in their real combinations, K_0 and then √2·K_m·cos mφ and √2·K_m·sin mφ for each m, in which every
matrix is real.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import iv, kv

from synth.core.constants import Array, Complex, Real
from synth.solvers.planar.bessel import bessel_k
from synth.solvers.planar.images import ALONG_X, ALONG_Y, CHARGE, Images
from synth.solvers.planar.medium import Plates
from synth.solvers.planar.mesh import Mesh
from synth.solvers.planar.quadrature import Quadrature

_POLES = 3  # the highest |m|; chosen, as each further one falls by about (radius / distance to the copper)²
_EXTENT = 10.0  # decay lengths from a via's surface; chosen, where a multipole has fallen by 5e-5
_MOST_ORDERS = 48  # before three more are added; chosen to bound the cost of a via that almost touches the copper
_RUN = 96  # currents whose reaction is found together; chosen as the least that multiplies at full speed
_NEGLIGIBLE = 1e-9  # of the largest reaction; chosen, far under what `_EXTENT` leaves out
_GROWN = 1e-6  # mm, of a radius, for its slope
_BATCH = 10_000  # values of each multipole at a time; chosen to keep the temporaries in the cache


def _from_real(most: int) -> Complex:
    """Return the unitary matrix that gives the multipoles, for m from −most to most, from their real combinations."""
    unitary = np.zeros((2 * most + 1, 2 * most + 1), dtype=complex)
    unitary[most, 0] = 1
    for m in range(1, most + 1):
        unitary[[most + m, most - m], 2 * m - 1 : 2 * m + 1] = np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)
    return unitary


_KEPT, _WIDER = _from_real(_POLES), _from_real(_POLES + 1)
_M_OF = (np.arange(len(_KEPT)) + 1) // 2  # of each real combination
# What Jx and Jy excite of each real combination, from their means of those up to one m higher (theory 4.35).
_CURL_X = (_KEPT.conj().T @ (0.5j * (_WIDER[2:] - _WIDER[:-2]))).real
_CURL_Y = (_KEPT.conj().T @ (0.5 * (_WIDER[2:] + _WIDER[:-2]))).real


@dataclass(frozen=True, eq=False)
class Scatterers:
    """The vias, as one kind of field sees them at each wavenumber."""

    # For charge, or for Jx and Jy: each (parts, orders · vias · multipoles) at one wavenumber. All at once would take
    # as much memory as P and M.
    means_at: Callable[[int], list[Real]]
    responses: Real  # (wavenumbers, orders, vias · multipoles, the same) H⁻¹ with its factors in (theory 4.37), 1/mm
    walls: Real  # (orders, vias, x y and radius, multipoles, the same) W of (theory 4.46), at the first wavenumber

    @cached_property
    def _first_means(self) -> list[Real]:
        return self.means_at(0)

    def _drives(self, amounts: Sequence[Array], index: int) -> tuple[Real, Real]:
        """Return α or β of (theory 4.35) at one wavenumber, and H⁻¹ times it, as (orders, vias · multipoles, n)."""
        means = self.means_at(index) if index else self._first_means
        drive = reduce(operator.iadd, map(operator.matmul, amounts, means))
        drive = np.ascontiguousarray(drive.T).reshape(*self.responses.shape[1:3], -1)
        return drive, self.responses[index] @ drive

    def reaction(self, amounts: Sequence[Array]) -> Real:
        """Return ΔP or ΔM of (theory 4.37) at each wavenumber but the first, as (wavenumbers, n, n).

        `amounts` has a matrix for each of the means, sparse or not: what each of n currents puts on each part.
        """
        pairs = (self._drives(amounts, index) for index in range(1, len(self.responses)))
        return np.array([np.tensordot(drive, answer, ((0, 1), (0, 1))) for drive, answer in pairs])

    def slopes(self, amounts: Sequence[Array]) -> Real:
        """Return the slopes of ΔP or ΔM against each via's x, y and radius, as (vias, 3, n, n) (theory 4.46)."""
        answer = self._drives(amounts, 0)[1]
        answer = answer.reshape(*self.walls.shape[:2], 1, len(_KEPT), -1)
        by_order = (np.moveaxis(array, 0, 2) for array in (answer, self.walls @ answer))
        left, right = (array.reshape(*array.shape[:2], -1, array.shape[-1]) for array in by_order)
        half = left.swapaxes(2, 3) @ right
        return np.asarray(half + half.swapaxes(2, 3))

    def add_half(self, amounts: Sequence[Array], half: Real) -> None:
        """Add the reaction at the first wavenumber to `half`, (n, n), to which its transpose is still to be added.

        Higher orders die sooner, so two runs of currents take only the multipoles that count between them.
        """
        drive, answer = (array.reshape(-1, len(half)) for array in self._drives(amounts, 0))
        runs = [slice(start, start + _RUN) for start in range(0, len(half), _RUN)]
        left, right = (np.array([np.abs(array[:, run]).max(axis=1) for run in runs]) for array in (drive, answer))
        least = _NEGLIGIBLE * (left * right).max()
        for i, j in combinations_with_replacement(range(len(runs)), 2):
            counts = np.flatnonzero(left[i] * right[j] > least)
            block = drive[counts, runs[i]].T @ answer[counts, runs[j]]
            half[runs[i], runs[j]] += block / 2 if i == j else block


class Multipoles:
    """The mean of each via's multipoles over each triangle in range and its images, for (theory 4.35).

    `vias` is (vias, 3): x, y and radius in mm. The wavenumbers `ks` are in rad/mm.
    """

    def __init__(
        self, mesh: Mesh, rule: Quadrature, images: Images, vias: Real, plates: Plates, ks: Sequence[float]
    ) -> None:
        self.mesh, self.images, self.vias, self.spacing = mesh, images, vias, plates.spacing
        self.places = vias[:, 0] + 1j * vias[:, 1]
        clearance = (np.abs(mesh.nodes.view(complex) - self.places) - vias[:, 2]).min()
        # Order 1.3·b/clearance falls by exp(−2.6π), or 3e-4, from the copper to a via and back. That and three more
        # orders are chosen.
        orders = np.arange(1, int(min(1.3 * plates.spacing / max(clearance, 1e-9), _MOST_ORDERS)) + 4)
        shapes = np.sin(np.pi / plates.spacing * np.outer(plates.heights, orders))
        excited = np.abs(shapes).max(axis=0) > 1e-6  # a centred strip excites no even order
        self.cutoffs, shapes = orders[excited] * np.pi / plates.spacing, shapes[:, excited]
        self.decays = np.sqrt(self.cutoffs**2 - np.square(ks)[:, None])  # (wavenumbers, orders) γn of (theory 4.8)

        x, y = images.placed(rule.points)[:, :, :, None] - vias.T[:2, None, None, :, None]
        squares = x * x + y * y  # (terms, slices, vias, points)
        gaps = (np.sqrt(squares.min(axis=3)) - vias[:, 2]) / images.ranges[:, None, None]
        seen = gaps * self.decays.min() < _EXTENT
        term, where, via = np.nonzero(seen)
        radii = np.sqrt(squares[seen])
        angular = _angular(x[seen] / radii, y[seen] / radii)
        in_range = gaps[seen][:, None, None] * self.decays.T < _EXTENT
        pair, order = np.nonzero(in_range.any(axis=2))
        self.term, self.where, self.via, self.order = term[pair], where[pair], via[pair], order
        weights, count = rule.weights.swapaxes(1, 2).copy(), len(_WIDER)
        self.means = np.empty((len(pair), len(ks), count, weights.shape[2]))  # for each slice, via and order
        size = max(1, _BATCH // (len(ks) * radii.shape[1]))
        for batch in (slice(start, start + size) for start in range(0, len(pair), size)):
            radial = bessel_k(self.decays.T[order[batch]].T[..., None], radii[pair[batch]], _POLES + 1)
            values = np.empty((count, *radial.shape[1:]))
            values[0], turns = radial[0], angular[:, pair[batch]]
            np.multiply(radial[1:], turns[0::2, None], out=values[1::2])
            np.multiply(radial[1:], turns[1::2, None], out=values[2::2])
            means = values.reshape(-1, *values.shape[2:]).swapaxes(0, 1) @ weights[self.where[batch]]
            self.means[batch] = means.reshape(len(means), count, len(ks), -1).swapaxes(1, 2)
        self.means *= (in_range[pair, order] * shapes[mesh.level[self.where], order, None])[..., None, None]
        self._between, self._own = self._graf(), self._on_the_vias(vias[:, 2])
        self._own_slopes = np.subtract(self._on_the_vias(vias[:, 2] + _GROWN), self._own) / _GROWN

    def electric(self, er: float) -> Scatterers:
        """Return the TM field, which the cells' charges excite.

        It comes from both potentials, which gives the factor (nπ/(b·γn))². The order n = 0 is not excited.
        """
        weights = -((self.cutoffs / self.decays) ** 2) / er
        responses = self._inverse(self._own[0]) * weights[..., None, None]
        return Scatterers(self._of_charge, responses, self._walls(0, weights[0]))

    def magnetic(self) -> Scatterers:
        """Return the TE field, which the triangles' currents excite."""
        return Scatterers(self._of_current, self._inverse(self._own[1]), self._walls(1, np.ones(len(self.cutoffs))))

    def _of_charge(self, index: int) -> list[Real]:
        weighted = self.means[:, index, :-2] * self.mesh.shares.reshape(len(self.mesh.first), 1, -1)[self.where]
        return [self._sum_images(weighted[..., 0::2] + weighted[..., 1::2], CHARGE)]

    def _of_current(self, index: int) -> list[Real]:
        curls = (_CURL_X, ALONG_X), (_CURL_Y, ALONG_Y)
        return [self._sum_images(curl @ self.means[:, index], kind) for curl, kind in curls]

    def _walls(self, kind: int, weights: Real) -> Real:
        """Return `Scatterers.walls` of the TM or the TE field, which has these factors on its orders."""
        shape = len(self.cutoffs), len(self.vias), 1, 1, len(_KEPT)
        own, growth = (diagonal[kind][0].reshape(shape) for diagonal in (self._own, self._own_slopes))
        shifts = np.array([_CURL_Y, -_CURL_X])[..., :-2] * self.decays[0].reshape(-1, 1, 1, 1, 1)
        forms = np.concatenate([shifts * own, -np.eye(len(_KEPT)) * growth / 2], axis=2)
        return np.asarray(forms * (np.pi * self.spacing / weights).reshape(-1, 1, 1, 1, 1))

    def _sum_images(self, means: Real, kind: int) -> Real:
        """Sum one wavenumber's means with their images, from the order of `self.means` into that of `Scatterers`."""
        _, poles, parts = means.shape
        sums = np.zeros((len(self.mesh.first), parts, len(self.cutoffs), len(self.vias), poles))
        starts = np.searchsorted(self.term, np.arange(len(self.images.ranges) + 1)).tolist()
        for term, sign in enumerate(self.images.signs[kind].tolist()):
            span = slice(starts[term], starts[term + 1])
            index, values = np.s_[self.where[span], :, self.order[span], self.via[span]], means[span].swapaxes(1, 2)
            if len(values):
                sums[index] = sums[index] + sign * values if term else values
        return sums.reshape(len(self.mesh.first) * parts, -1)

    def _graf(self) -> Real:
        """Return the entries of H (theory 4.36) between two vias, shaped as `Scatterers.responses`."""
        count, poles, most = len(self.vias), np.arange(-_POLES, _POLES + 1), 2 * _POLES
        offsets = self.places[:, None] - self.places + np.eye(count)
        radial = bessel_k(self.decays[..., None, None], np.abs(offsets), most) * (1 - np.eye(count))
        steps = poles - poles[:, None]
        angular = (offsets / np.abs(offsets))[..., None, None] ** steps * (-1.0) ** poles[:, None]
        # For each |m′ − m|, the real form of the entries that have it.
        angular = angular[:, :, None] * (np.abs(steps) == np.arange(most + 1)[:, None, None])
        real = (_KEPT.T @ angular @ _KEPT.conj()).real
        entries = radial.reshape(most + 1, -1, count, count).transpose(2, 3, 1, 0) @ real.reshape(*real.shape[:3], -1)
        entries = entries.reshape(count, count, -1, len(poles), len(poles)).transpose(2, 0, 3, 1, 4)
        return np.asarray(entries.reshape(*self.decays.shape, count * len(poles), -1))

    def _on_the_vias(self, radii: Real) -> tuple[Real, Real]:
        """Return H's diagonal (theory 4.36) for TM and for TE, each (wavenumbers, orders, vias · multipoles)."""
        radii, of_via = np.unique(radii, return_inverse=True)
        sizes = self.decays[..., None] * radii
        k, i = (kind(np.arange(_POLES + 2), sizes[..., None]) for kind in (kv, iv))
        below, above = np.abs(_M_OF - 1), _M_OF + 1
        diagonals = k[..., _M_OF] / i[..., _M_OF], -(k[..., below] + k[..., above]) / (i[..., below] + i[..., above])
        tm, te = (diagonal[:, :, of_via].reshape(*self.decays.shape, -1) for diagonal in diagonals)
        return tm, te

    def _inverse(self, diagonal: Real) -> Real:
        """Return H⁻¹/(πb). H's diagonal spans many decades, so it is scaled to +1 for TM and −1 for TE first."""
        scale = 1 / np.sqrt(np.abs(diagonal))
        scale = scale[..., None] * scale[..., None, :]
        system = self._between * scale + np.sign(diagonal)[..., None] * np.eye(diagonal.shape[-1])
        return np.asarray(np.linalg.inv(system) * scale / (np.pi * self.spacing))


def _angular(cos: Real, sin: Real) -> Real:
    """Return √2·cos mφ and √2·sin mφ in turn along a new first axis, for m from 1 to one above `_POLES`."""
    harmonics = np.empty((_POLES + 1, 2, *cos.shape))
    harmonics[0] = np.sqrt(2) * cos, np.sqrt(2) * sin
    before: Real = np.array([np.sqrt(2), 0.0])[:, None, None]
    for m in range(_POLES):
        harmonics[m + 1], before = 2 * cos * harmonics[m] - before, harmonics[m]
    return harmonics.reshape(2 * len(harmonics), *cos.shape)
