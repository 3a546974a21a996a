"""A polynomial in a board's errors that gives the waves it is judged by, from a few dozen solves.

Each term is pinned by one solve, on a sparse grid, and a term is kept where the product of its errors' relative sizes
says that it matters.
"""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import combinations, combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from synth.analysis.tolerance.perturbed import Extent, PerturbedBoards
from synth.catalog.tolerances import Tolerances
from synth.core.constants import Array, Complex, Real
from synth.geometry.layout import Port
from synth.solvers.causes import COPPER, DRILL_SIZE, DRILLS_X, DRILLS_Y, ETCH, UPPER_X, UPPER_Y, Causes
from synth.solvers.circuit import Circuit
from synth.solvers.deviation import Deviation
from synth.solvers.figures import CEILING, Roles, decibels

_NODES = (0.0, 1.0, -1.0, 0.55, -0.55, 0.85, -0.85)  # where the term of each power is pinned
_LEAST_TERM = 0.025  # of the largest first-order term
_MOST_TERMS = 40  # beyond the first order, among the causes that act on the whole board
_VIA_CURVES = 0.15  # of its distance from the copper: a via that wanders further needs terms of the second order

Term = tuple[int, ...]  # the causes that are multiplied together


class Figures(NamedTuple):
    """Figures of merit in dB. The first two are (coupled line, frequency, board), and the others (frequency, board)."""

    coupling: Real
    directivity: Real
    return_loss: Real  # of the worst port
    insertion_loss: Real


class Waves(NamedTuple):
    """What boards are judged by, in a form that is nearly linear in their errors (theory 7.1).

    Each array is shaped (row, frequency, board). The phase that a wave gathers along its line is taken out.
    """

    coupling: Array  # dB, a row for each coupled line
    loss: Array  # dB, one row: the insertion loss, less what the input reflects
    leak: Array  # the stray wave over the coupled wave, a row for each coupled line
    reflection: Array  # against the phase of its line's transmission; a row for each port, with the input's first
    quadrature: Array  # degrees by which the coupled wave's lead over the through wave exceeds 90; as `coupling`

    @classmethod
    def of(cls, s: Complex, ports: Sequence[Port]) -> "Waves":
        """Take the waves from S, which is shaped (board, frequency, port out, port in)."""
        roles = Roles.of(ports)
        near = sorted(range(len(ports)), key=lambda index: index != roles.input)
        far = [next(b.number - 1 for b in ports if b.line == ports[a].line and b is not ports[a]) for a in near]
        along = s[..., far, near]
        reflection = s[..., near, near] * np.abs(along) / along
        loss = decibels(along[..., :1]) + _mismatch_gain(reflection[..., :1])
        turn = np.angle(s[..., roles.coupled, roles.sources] / along[..., :1] / 1j)
        quadrature = np.degrees(np.unwrap(turn, axis=0))
        return cls(*(array.T for array in (roles.coupling(s), loss, roles.leak(s), reflection, quadrature)))

    def shifted(self, shift: "Waves") -> "Waves":
        """Add a change that is taken to be the same for every board (theory 7.11)."""
        return Waves(*(ours + theirs.astype(ours.dtype) for ours, theirs in zip(self, shift, strict=True)))

    @property
    def figures(self) -> Figures:
        """The figures of merit."""
        floor = np.float32(10 ** (-CEILING / 20))
        stray, reflected = np.abs(self.leak), np.abs(self.reflection).max(axis=0)
        directivity, return_loss = (-20 * np.log10(np.maximum(size, floor)) for size in (stray, reflected))
        return Figures(self.coupling, directivity, return_loss, self.loss[0] - _mismatch_gain(self.reflection[0]))


def _mismatch_gain(reflection: Array) -> Array:
    """Return the dB, never positive, of the power that a reflection lets pass."""
    return np.asarray(10 * np.log10(np.maximum(1 - np.abs(reflection) ** 2, 1e-6)))


class Surrogate:
    """The polynomial of theory 7.1. `draws` are shaped (board, cause), each cause from −1 to 1 of its tolerance."""

    def __init__(self, boards: PerturbedBoards, tolerances: Tolerances) -> None:
        nominal, extent = boards.nominal, Extent.of(boards.nominal)
        self.boards, self.frequencies, self.circuit = boards, boards.frequencies, nominal.circuit
        self.causes = causes = Causes(nominal.circuit, tolerances, nominal.model.includes_bends)
        self.active = causes.spans > 0

        self._bounds = np.full(len(causes), extent.via)
        self._bounds[[ETCH, DRILL_SIZE, COPPER]] = extent.etch, extent.drill, extent.copper
        self._bounds[causes.materials], self._bounds[causes.plies] = extent.er, extent.thickness
        self._bounds[causes.ports.start :] = np.inf
        self._scale = np.minimum(causes.total_spans, self._bounds)
        self.clipped = tuple(dict.fromkeys(causes.names[causes.total_spans > self._bounds].tolist()))

        sizes = _relative_sizes(causes, nominal.band[1], self._scale, extent)
        linear = [(cause,) for cause in (*sizes, DRILL_SIZE, *causes.vias, *causes.ports) if self._scale[cause]]
        of_vias = list(self._via_terms())
        self._terms = [(), *linear, *_higher_terms(sizes), *of_vias]
        probes = np.array([self._probe(term) for term in self._terms])
        circuits = [self.circuit.perturbed(causes.deviation(probe)) for probe in probes[1:]]
        # The nominal copper's fields do not tell how a via's effect curves.
        estimated = [circuit for circuit in circuits if not (of_vias and np.any(circuit.deviation.vias))]
        solved = boards.solve_all(circuits, estimated)
        waves = Waves.of(np.array([boards.s, *solved]), self.circuit.ports)
        inverse = np.linalg.inv(self._monomials(probes))
        self._weights = Waves(*(_single(array @ inverse) for array in waves))  # with a term in place of each board

    def causes_by_tolerance(self) -> dict[str, Array]:
        """Return a mask of the causes of each tolerance that acts on this board."""
        masks = {name: self.active & (self.causes.names == name) for name in Tolerances().by_name}
        return {name: mask for name, mask in masks.items() if mask.any()}

    def deviation(self, draw: Real) -> Deviation:
        """Return the deviation that one draw stands for."""
        return self.causes.deviation(self.causes.errors(draw[None])[0])

    def moved_to(self, boards: PerturbedBoards) -> "Surrogate":
        """Carry the polynomial to a design so near that its boards spread alike, solved at the same frequencies."""
        moved = copy(self)
        moved.boards, moved.circuit = boards, boards.nominal.circuit
        nominal = Waves.of(boards.s[None], self.circuit.ports)
        pairs = zip(nominal, self._weights, strict=True)
        moved._weights = Waves(*(np.dstack([_single(first), rest[..., 1:]]) for first, rest in pairs))
        return moved

    def shift_to(self, circuit: Circuit) -> Waves:
        """Solve a nearby circuit, and return the change of its waves from the nominal one's."""
        both = Waves.of(np.array([self.boards.s, self.boards.solve(circuit)]), self.circuit.ports)
        return Waves(*map(np.diff, both))

    def waves(self, draws: Real) -> Waves:
        """Return the waves of the drawn boards."""
        monomials = self._monomials(self.causes.errors(draws)).astype(np.float32)
        return Waves(*(np.tensordot(weights, monomials, 1) for weights in self._weights))

    def figures(self, draws: Real) -> Figures:
        """Return the figures of the drawn boards."""
        return self.waves(draws).figures

    def is_predictable(self, draws: Real) -> Array:
        """Tell for each board whether it is far enough from a short or an open circuit to be predicted."""
        if not self.clipped:
            return np.ones(len(draws), dtype=bool)
        vias, total = self.causes.vias, np.abs(self.causes.totals(draws * self.causes.spans))
        vias_clear = np.hypot(total[:, vias[::2]], total[:, vias[1::2]]) <= math.sqrt(2) * self._bounds[DRILLS_X]
        rest = np.setdiff1d(np.arange(vias.start), [DRILLS_X, DRILLS_Y])
        return np.asarray((total[:, rest] <= self._bounds[rest]).all(axis=1) & vias_clear.all(axis=1))

    def _monomials(self, errors: Real) -> Real:
        # A via is probed as far as it may go along a diagonal. Along one axis it may go √2 times as far.
        reach = np.where(np.arange(len(self.causes)) < self.causes.vias.start, 1, math.sqrt(2))
        scaled = np.clip(self.causes.totals(errors) / np.where(self._scale > 0, self._scale, 1), -reach, reach).T
        monomials = np.ones((len(self._terms), len(errors)))
        for row, term in zip(monomials, self._terms, strict=True):
            for cause in term:
                row *= scaled[cause]
        return monomials

    def _via_terms(self) -> Iterator[Term]:
        """Yield the second-order terms of vias that wander far, and those of near neighbours that move together."""
        layout, wander = self.circuit.layout, self._scale[self.causes.vias].max(initial=0.0)
        if not wander or wander < _VIA_CURVES * (min(layout.via_clearances) + layout.vias[0].drill / 2):
            return
        for x in self.causes.vias[::2]:
            yield from ((x, x), (x + 1, x + 1), (x, x + 1))
        if self._scale[DRILLS_X]:
            apart = (math.hypot(a.x - b.x, a.y - b.y) for a, b in combinations(layout.vias, 2))
            if any(distance < self.circuit.stack.spacing for distance in apart):
                yield from ((DRILLS_X, DRILLS_X), (DRILLS_Y, DRILLS_Y))
            if self._scale[UPPER_X]:
                yield from product((UPPER_X, UPPER_Y), (DRILLS_X, DRILLS_Y))

    def _probe(self, term: Term) -> Real:
        """Return the errors that pin a term.

        In a mixed term, copper and holes stop short of their ends, where they might close a gap. The stack's causes go
        all the way, so that such a board shares its stack, and the work on that, with another.
        """
        draw = np.zeros(len(self.causes))
        for cause in set(term):
            of_stack = cause in self.causes.materials or cause in self.causes.plies
            draw[cause] = _NODES[term.count(cause)] * (1.0 if of_stack or len(set(term)) == 1 else 0.6)
        return self.causes.outward(draw * self._scale)


def _single(array: Array) -> Array:
    return array.astype(np.complex64 if np.iscomplexobj(array) else np.float32)


def _relative_sizes(causes: Causes, top: float, scale: Real, extent: Extent) -> dict[int, tuple[float, float]]:
    """Estimate each whole-board cause's own effect, and how much each further power of it counts (theory 7.2)."""
    circuit = causes.circuit
    stack, narrowest = circuit.stack, circuit.narrowest
    plain = {ETCH: narrowest, COPPER: narrowest, UPPER_X: stack.spacing, UPPER_Y: 2 * stack.headroom}
    sizes = {cause: (scale[cause] / length,) * 2 for cause, length in plain.items()}

    # A ply counts by its share of the way from the lines to a plane, or to each other.
    thicknesses = np.array([ply.thickness for _, ply in stack.plies])
    sides = np.searchsorted(np.add(stack.signals, stack.copper / 2), thicknesses.cumsum() - thicknesses / 2)
    shares = thicknesses / np.bincount(sides, thicknesses)[sides]
    for cause, share in zip(causes.plies, shares, strict=False):
        sizes[cause] = scale[cause] * share, scale[cause] * share / extent.thickness
    turning = max(1.0, 2 * math.pi * extent.length / stack.wavelength(top) / 3)  # εr turns every echo's phase
    for lot, cause in enumerate(causes.materials):
        size = scale[cause] / stack.er * shares[np.equal(causes.lot_of_ply, lot)].sum() / (sides.max() + 1)
        sizes[cause] = size, size * turning
    return {cause: (effect, min(ratio, 0.7)) for cause, (effect, ratio) in sizes.items() if effect}


def _higher_terms(sizes: dict[int, tuple[float, float]]) -> list[Term]:
    """Return the largest terms beyond the first order. A term weighs less than any that it is a multiple of."""
    least = _LEAST_TERM * max((effect for effect, _ in sizes.values()), default=0.0)

    def weight(term: Term) -> float:
        return math.prod(sizes[cause][1] for cause in term) * max(sizes[cause][0] / sizes[cause][1] for cause in term)

    kept: list[Term] = []
    growing = sorted(sizes)
    for order in range(2, len(_NODES)):
        of_order = [term for term in combinations_with_replacement(growing, order) if weight(term) > least]
        kept, growing = kept + of_order, sorted({cause for term in of_order for cause in term})
    return sorted(kept, key=weight, reverse=True)[:_MOST_TERMS]
