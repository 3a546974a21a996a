"""A polynomial in a board's deviations that gives the waves it is judged by, from a few dozen solves.

Complex S is smooth where decibels are not: a leak passes through zero. Each term is pinned by one solve, on a sparse
grid, and a term is kept where the product of its deviations' relative sizes says that it matters.
"""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from synth.analysis.tolerance.perturbed import Extent, PerturbedBoards
from synth.catalog.fabs import Tolerances
from synth.core.constants import Array, Complex, Real
from synth.geometry.layout import Port
from synth.solvers.circuit import Circuit
from synth.solvers.deviation import Deviation
from synth.solvers.figures import CEILING, Roles
from synth.solvers.launch.end import End


def waves_of(s: Complex, ports: Sequence[Port]) -> Complex:
    """From S shaped (..., frequency, port, port), to (..., wave, frequency).

    The waves are each line's coupled one, each line's stray one, the through wave, and each port's reflection.
    """
    roles, every = Roles.of(ports), list(range(len(ports)))
    stray, source = roles.stray
    outs, ins = [*roles.coupled, *stray, roles.through], [*roles.sources, *source, roles.input]
    return np.asarray(s[..., outs + every, ins + every].swapaxes(-1, -2))


def carried(before: Complex, after: Complex, ports: Sequence[Port]) -> Complex:
    """The factor, (wave, frequency), by which each wave's path changes from one S to another.

    A stray wave goes with its coupled one, and a reflection turns with its line's transmission.
    """
    lines, far = (
        len(ports) // 2 - 1,
        [next(b.number - 1 for b in ports if b.line == a.line and b is not a) for a in ports],
    )
    old, new = (waves_of(s, ports)[[*range(lines), *range(lines), 2 * lines]] for s in (before, after))
    turn = (after[:, far, range(len(ports))] / before[:, far, range(len(ports))]).T
    return np.concatenate([new / old, turn / np.abs(turn)])


@dataclass(frozen=True, eq=False)
class Shift:
    """A change that is taken to be the same for every board of a sample (theory 7.11)."""

    weaker: Real  # (coupled line, frequency) dB on the coupling
    added: Complex  # (wave, frequency) to the stray waves and the reflections

    @classmethod
    def between(cls, before: Complex, after: Complex, ports: Sequence[Port]) -> "Shift":
        """From one S to another. A turn of phase along a line moves no figure, so it is taken out."""
        factors = carried(before, after, ports)
        added = waves_of(after, ports) / factors - waves_of(before, ports)
        return cls(-20 * np.log10(np.abs(factors[: len(ports) // 2 - 1])), added)

    def __add__(self, other: "Shift") -> "Shift":
        return Shift(self.weaker + other.weaker, self.added + other.added)


# A board is a row of causes: these, and then x and y of each via's own wander. With connectors, the real and the
# imaginary part of a reflection follow: for each port its own, and then for each kind of part the one that it shares.
ETCH, ER, THICKNESS, UPPER_X, UPPER_Y, DRILLS_X, DRILLS_Y, DRILL_SIZE, COPPER, FIRST_VIA = range(10)
_OWNERS = ("etch", "er", "thickness", *("registration",) * 4, "drill_size", "copper")
_NODES = (0.0, 1.0, -1.0, 0.55, -0.55, 0.85, -0.85)  # where the term of each power is pinned
_KEPT = 0.005  # of the largest first-order term
_MOST_TERMS = 60  # among the causes that act on the whole board

Term = tuple[int, ...]  # the causes that are multiplied together


@dataclass(frozen=True)
class Figures:
    """In dB. The first two are shaped (coupled line, frequency, board), and the others (frequency, board)."""

    coupling: Real
    directivity: Real
    return_loss: Real  # of the worst port
    insertion_loss: Real


class Surrogate:
    """The polynomial of theory 7.1. `boards` is shaped (board, cause), each cause from −1 to 1 of its tolerance."""

    def __init__(self, boards: PerturbedBoards, tolerances: Tolerances, ends: tuple[End, ...] = ()) -> None:
        """Other `ends` take the place of the nominal board's."""
        nominal, extent, self.boards = boards.nominal, Extent.of(boards.nominal), boards
        circuit, self.frequencies = replace(nominal.circuit, ends=ends or nominal.circuit.ends), boards.frequencies
        self.circuit = circuit
        self._vias = circuit.layout.vias[: extent.vias]
        fitted = [end.launch.shape.connector or end.launch.shape.chip for end in circuit.ends]
        kinds = list(dict.fromkeys(fitted))
        self._own = slice(FIRST_VIA + 2 * extent.vias, FIRST_VIA + 2 * extent.vias + 2 * len(fitted))
        of_ends = [*("connector_own",) * 2 * len(fitted), *("connector",) * 2 * len(kinds)]
        self.owners = np.array([*_OWNERS, *("drill_position",) * 2 * extent.vias, *of_ends])  # each cause's tolerance
        acts = np.ones(len(self.owners))
        acts[ER] = circuit.stack.core.er > 1
        acts[UPPER_Y] = len(circuit.stack.signals) > 1
        acts[UPPER_X] = acts[UPPER_Y] * nominal.model.includes_bends
        acts[[DRILLS_X, DRILLS_Y, DRILL_SIZE]] = extent.vias > 0
        acts[COPPER] = circuit.stack.copper > 0
        self.spans = acts * [getattr(tolerances, owner) for owner in self.owners]

        # What the copper sees of a via is its own wander and the whole drill pattern's together.
        self._seen = np.eye(len(self.owners))
        self._xs, self._ys = (slice(FIRST_VIA + axis, self._own.start, 2) for axis in (0, 1))
        self._seen[DRILLS_X, self._xs] = self._seen[DRILLS_Y, self._ys] = 1
        for (port, part), axis in product(enumerate(fitted), (0, 1)):  # and likewise of a connector
            self._seen[self._own.stop + 2 * kinds.index(part) + axis, self._own.start + 2 * port + axis] = 1
        self._most = np.array([extent.etch, extent.er, extent.thickness, *[extent.via] * (len(self.owners) - 3)])
        self._most[[DRILL_SIZE, COPPER]] = extent.drill, extent.copper
        self._most[self._own.start :] = np.inf
        self._scale = np.minimum(self.spans @ self._seen, self._most)
        self.clipped = tuple(dict.fromkeys(self.owners[self.spans @ self._seen > self._most].tolist()))

        sizes = _sizes(circuit, nominal.band[1], self._scale, extent)
        plain = [(cause,) * power for cause in (DRILL_SIZE, COPPER) for power in (1, 2) if self._scale[cause]]
        plain += [(cause,) for cause in range(self._own.start, self._own.stop) if self._scale[cause]]
        self._terms = [(), *_whole_board(sizes), *plain, *self._via_terms(circuit.stack.spacing)]
        probes = np.array([self._probe(term) for term in self._terms])
        self.s = boards.solve(circuit) if ends else boards.s
        s = np.array([self.s, *boards.solve_all([circuit.perturbed(self._deviation(probe)) for probe in probes[1:]])])
        self._ports, self._lines = circuit.ports, len(circuit.layout.traces) - 1
        waves = waves_of(s, self._ports)
        parts = np.stack([waves.real, waves.imag], axis=1).reshape(len(probes), -1)
        self._weights = np.linalg.solve(self._monomials(probes).T, parts).T.astype(np.float32)

    def deviation(self, board: Real) -> Deviation:
        """What a row of causes stands for."""
        return self._deviation(self._causes(board[None])[0])

    def moved(self, boards: PerturbedBoards) -> "Surrogate":
        """For a design so near this one that its boards spread alike, and that is solved at the same frequencies."""
        other, (real, imaginary) = copy(self), self._weights.reshape(2, -1, self._weights.shape[1])
        weights = (real + 1j * imaginary) * carried(self.s, boards.s, self._ports).reshape(-1, 1)
        weights[:, 0] = waves_of(boards.s, self._ports).ravel()
        other.boards, other.circuit, other.s = boards, boards.nominal.circuit, boards.s
        other._weights = np.concatenate([weights.real, weights.imag]).astype(np.float32)
        return other

    def shift(self, s: Complex) -> Shift:
        """What takes the nominal board to one with this S, and every other board with it."""
        return Shift.between(self.s, s, self._ports)

    def waves(self, boards: Real) -> Array:
        """Of many boards at once, shaped (real or imaginary, wave, frequency, board). See `waves_of`."""
        parts = self._weights @ self._monomials(self._causes(boards)).astype(np.float32)
        return np.asarray(parts.reshape(2, -1, len(self.frequencies), len(boards)))

    def figures(self, boards: Real) -> Figures:
        """Of many boards at once."""
        return self.figures_of(self.waves(boards))

    def figures_of(self, waves: Array, shift: Shift | None = None) -> Figures:
        """From the result of `waves`."""
        if shift:
            waves = waves + np.array([shift.added.real, shift.added.imag], dtype=np.float32)[..., None]
        powers, lines = waves[0] ** 2 + waves[1] ** 2, self._lines
        powers[2 * lines + 1] = powers[2 * lines + 1 :].max(axis=0)
        levels = -10 * np.log10(np.maximum(powers[: 2 * lines + 2], 10 ** (-CEILING / 10)))
        coupling = levels[:lines] + shift.weaker[..., None].astype(np.float32) if shift else levels[:lines]
        return Figures(coupling, levels[lines : 2 * lines] - levels[:lines], levels[-1], levels[-2])

    def sound(self, boards: Real) -> Array:
        """Which boards are far enough from a short or an open circuit to be predicted."""
        if not self.clipped:
            return np.ones(len(boards), dtype=bool)
        seen = np.abs(boards * self.spans @ self._seen)
        apart = np.hypot(seen[:, self._xs], seen[:, self._ys]) <= math.sqrt(2) * self._most[DRILLS_X]
        others = np.setdiff1d(np.arange(FIRST_VIA), [DRILLS_X, DRILLS_Y])
        return np.asarray((seen[:, others] <= self._most[others]).all(axis=1) & apart.all(axis=1))

    def _causes(self, boards: Real) -> Real:
        """In their own units. The square of a reflection's two parts is pressed into the circle of its tolerance."""
        causes, pairs = (
            boards * self.spans,
            boards[:, self._own.start :].reshape(len(boards), (len(self.owners) - self._own.start) // 2, 2),
        )
        shares = np.abs(pairs).max(axis=2, initial=0) / np.maximum(np.hypot(pairs[..., 0], pairs[..., 1]), 1e-12)
        causes[:, self._own.start :] *= shares.repeat(2, axis=1)
        return np.asarray(causes)

    def _monomials(self, causes: Real) -> Real:
        # A via is probed as far as it may go along a diagonal. Along one axis it may go √2 times as far.
        reach = np.where(np.arange(len(self.owners)) < FIRST_VIA, 1, math.sqrt(2))
        shares = np.clip(causes @ self._seen / np.where(self._scale > 0, self._scale, 1), -reach, reach).T
        found = np.ones((len(self._terms), len(causes)))
        for row, term in zip(found, self._terms, strict=True):
            for cause in term:
                row *= shares[cause]
        return found

    def _via_terms(self, spacing: float) -> Iterator[Term]:
        """Each via to second order, and what near neighbours do to one another when they move together."""
        for x in range(FIRST_VIA, self._own.start, 2):
            if self._scale[x]:
                yield from ((x,), (x + 1,), (x, x), (x + 1, x + 1), (x, x + 1))
        if self._scale[DRILLS_X]:
            apart = (math.hypot(a.x - b.x, a.y - b.y) for a, b in combinations(self._vias, 2))
            if min(apart) < spacing:
                yield from ((DRILLS_X, DRILLS_X), (DRILLS_Y, DRILLS_Y))
            if self._scale[UPPER_X]:
                yield from product((UPPER_X, UPPER_Y), (DRILLS_X, DRILLS_Y))

    def _probe(self, term: Term) -> Real:
        """Causes that act together are tried at less than their ends, where the two might close a gap."""
        causes = np.zeros(len(self.owners))
        for cause in set(term):
            causes[cause] = _NODES[term.count(cause)] * (1.0 if len(set(term)) == 1 else 0.6)
        # Mirror images are then tried alike, and the solver knows their pieces again.
        causes[self._xs] *= [math.copysign(1, via.x) for via in self._vias]
        return np.asarray(causes * self._scale)

    def _deviation(self, causes: Real) -> Deviation:
        seen = (causes @ self._seen).tolist()
        vias = tuple(zip(seen[self._xs], seen[self._ys], strict=True))
        upper, ends = (seen[UPPER_X], seen[UPPER_Y]), tuple(map(complex, seen[self._own][::2], seen[self._own][1::2]))
        return Deviation(seen[ETCH], seen[ER], seen[THICKNESS], upper, vias, 0.0, seen[DRILL_SIZE], seen[COPPER], ends)


def _sizes(board: Circuit, top: float, scale: Real, extent: Extent) -> list[float]:
    """For each cause that acts on the whole board, about how much each further power of it counts (theory 7.2)."""
    stack, sections = board.stack, board.coupler.sections
    gap = max(max(section.gaps) for section in sections)
    narrowest = min(min(*section.widths, *board.topology.etched_gaps(section)) for section in sections)
    return [
        scale[ETCH] / narrowest,
        scale[ER] / stack.er * max(1.0, 2 * math.pi * extent.length / stack.wavelength(top) / 3),
        scale[THICKNESS] * max(1 / extent.thickness, math.pi * gap / stack.spacing),  # coupling dies as exp(−πS/b)
        scale[UPPER_X] / stack.spacing,
        scale[UPPER_Y] / (2 * stack.headroom),
    ]


def _whole_board(sizes: list[float]) -> list[Term]:
    """Every cause to second order, and the largest of the higher and the mixed terms."""
    sizes = [min(size, 0.7) for size in sizes]
    found = []
    for powers in product(*(range(len(_NODES) if size else 1) for size in sizes)):
        weight = math.prod(size**power for size, power in zip(sizes, powers, strict=True))
        always = sum(powers) == max(powers) <= 2
        if any(powers) and (always or weight > _KEPT * max(sizes)):
            found.append((not always, -weight, tuple(i for i, power in enumerate(powers) for _ in range(power))))
    return sorted(term for _, _, term in sorted(found)[:_MOST_TERMS])
