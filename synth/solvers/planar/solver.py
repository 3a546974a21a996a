"""The full-wave solution of a layout: its pieces by the moment method, joined by exact lines (theory section 4)."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import count

import numpy as np

from synth.catalog.stack import Stack
from synth.core.constants import Complex, Real
from synth.core.errors import Refusal
from synth.core.network import Network, connect, renormalised
from synth.core.pool import on_all_cores
from synth.geometry.layout import Layout
from synth.geometry.strips import Strip
from synth.solvers.planar import meander, medium, pieces
from synth.solvers.planar.mesh import NORMAL, ROUGH, Fineness
from synth.solvers.planar.moments import REFERENCE, ReducedModel, Setup, reduce
from synth.solvers.section import field

_KEPT = 64  # solved pieces in the cache; chosen to bound its memory
_fit = lru_cache(maxsize=8)(medium.fit)


def highest_frequency(stack: Stack) -> float:
    """Return the solver's limit in Hz: 85 % of the planes' cut-off in the densest layer.

    The range of the Green's function (theory 4.8) grows without bound toward cut-off. The 85 % is chosen: there it has
    about doubled.
    """
    densest = max(max(layer.er, layer.er_in_plane) for layer in stack.layers)
    return 0.85 * Stack.plain(stack.spacing, densest).wavelength(1.0) / (2 * stack.spacing)


class LayoutSolver:
    """Solves a layout, and others with much the same cross-sections. A piece that they share is solved once.

    The equivalent medium is fitted to `layout`, on the stack itself or on one near it that it is `fitted_on`.
    The mesh is made for `band`, and frequencies may be asked for anywhere
    in `sweep`. Both are in Hz.
    """

    def __init__(
        self,
        layout: Layout,
        stack: Stack,
        band: tuple[float, float],
        sweep: tuple[float, float] | None = None,
        fineness: Fineness = NORMAL,
        fitted_on: Stack | None = None,
    ) -> None:
        sweep = sweep or band
        if sweep[1] > highest_frequency(stack):
            raise Refusal("beyond-model", "band", model="planar", highest=highest_frequency(stack))
        # The decay length of the first higher mode (theory 4.1). Fringing widens a strip by 2·ln 2/π = 0.44 spacings,
        # and the chosen floor of 0.2 keeps the leads finite near cut-off.
        widest = max(stack.spacing, 0.44 * stack.spacing + max(port.width for port in layout.ports))
        k = 2 * math.pi / stack.wavelength(band[1])
        decay = 1 / math.sqrt(max((math.pi / widest) ** 2 - k * k, 0.2 * (math.pi / widest) ** 2))
        self._cut = partial(meander.cut, decay=decay, lead=fineness.lead * decay)
        sections = {part.strips: None for piece in self._cut(layout)[0] for part in pieces.uniform_sections(piece)}
        equivalent = _fit(fitted_on or stack, tuple(sections)).medium(stack, tuple(sections))
        self.setup = Setup(stack, equivalent, fineness, band, sweep)
        self._solved: dict[bytes, ReducedModel] = {}

    def solve(self, layout: Layout, frequencies: Real, lossy: bool = False, about: Layout | None = None) -> Network:
        """Return S between the layout's ports, against their own impedances, at (frequencies,) in Hz within the sweep.

        With `about`, only that layout is solved in full, and this one is found from its fields to first order. That
        is for slopes, which it gives within about a tenth.
        """
        blocks: list[tuple[Complex, Sequence[int]]] = []
        inner = count(len(layout.ports) + 1)
        solved: dict[object, Complex] = {}
        parts, legs = self._cut(layout)
        near = self._cut(about)[0] if about else parts
        near = near if len(near) == len(parts) else parts
        self._reduce_together(near)
        for leg in legs:  # these come first, so that every piece that is joined leaves fewer nodes
            lines = leg.lines(self.setup.stack, lossy)
            blocks.append((lines.scattering(leg.length, frequencies, [REFERENCE] * len(lines.inductance)), leg.nodes))
        for drawn, neighbour in zip(parts, near, strict=True):
            moved = None if drawn.key == neighbour.key else pieces.on_planes_of(neighbour, drawn)
            piece = moved or drawn
            first = len(blocks)
            at_planes = [next(inner) for _ in piece.extensions]
            nodes = [node for segment in piece.segments for node in segment.nodes]
            if piece.key not in solved:
                model = self._reduced(neighbour).changed_to(moved) if moved else self._reduced(piece)
                solved[piece.key] = model.scattering(frequencies, lossy)
            blocks.append((solved[piece.key], at_planes))
            for terminals, strips, length in _links(piece):
                if (strips, length) not in solved:
                    lines = field.solve(self.setup.stack, strips, lossy)
                    solved[strips, length] = lines.scattering(length, frequencies, [REFERENCE] * len(strips))
                blocks.append((solved[strips, length], [side[i] for side in (at_planes, nodes) for i in terminals]))
            if legs:  # a fold has many like corners, and each is joined to its links once
                corner = piece.key, tuple(np.round(piece.extensions, 6))
                if corner not in solved:
                    solved[corner] = connect(blocks[first:], nodes)
                blocks[first:] = [(solved[corner], nodes)]
        impedances = tuple(port.impedance for port in layout.ports)
        s = connect(blocks, [port.number for port in layout.ports])
        return Network(frequencies, renormalised(s, [REFERENCE] * len(impedances), impedances), impedances)

    def _reduce_together(self, parts: Sequence[pieces.Piece]) -> None:
        """Put new pieces in the cache, on all cores. On the rough mesh, a piece is too quick to be worth sharing."""
        new = {piece.key: piece for piece in parts if piece.key not in self._solved}
        if len(new) > 1 and self.setup.fineness != ROUGH:
            solved = on_all_cores(partial(reduce, setup=self.setup), list(new.values()))
            self._solved |= zip(new, solved, strict=True)

    def _reduced(self, piece: pieces.Piece) -> ReducedModel:
        """Return a piece's reduced model, from a cache that drops the least recently used."""
        solved = self._solved.pop(piece.key, None) or reduce(piece, self.setup)
        self._solved[piece.key] = solved
        if len(self._solved) > _KEPT:
            del self._solved[next(iter(self._solved))]
        return solved


def _links(piece: pieces.Piece) -> Iterator[tuple[Sequence[int], tuple[Strip, ...], float]]:
    """Return the straight lines from a piece's port planes to its nodes, as terminals, cross-section and length in mm.

    The lines of one plane are coupled if they end together, and are otherwise taken one by one.
    """
    for plane in piece.port_planes:
        lengths = [round(piece.extensions[terminal], 8) for terminal in plane.terminals]
        if max(lengths) - min(lengths) < 1e-6:
            yield plane.terminals, plane.strips, lengths[0]
        else:
            for terminal, strip, length in zip(plane.terminals, plane.strips, lengths, strict=True):
                yield [terminal], pieces.centred([strip]), length


def solve(layout: Layout, stack: Stack, frequencies: Sequence[float] | Real, fineness: Fineness = NORMAL) -> Network:
    """Return the lossless S of one layout at (frequencies,) in Hz, on a mesh made for their range."""
    points = np.asarray(frequencies, dtype=float)
    return LayoutSolver(layout, stack, (float(points.min()), float(points.max())), None, fineness).solve(layout, points)
