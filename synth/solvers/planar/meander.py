"""Cuts a folded layout into its ends, its corners and its legs (theory 4.41).

All corners that have the same line on the inside are one piece, so the cost hardly grows with the number of folds.
The legs lie side by side, and are one multiconductor line, which holds the coupling between them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count, pairwise

import numpy as np
from scipy.linalg import block_diag

from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.geometry.layout import Cut, Layout
from synth.geometry.strips import Strip
from synth.solvers.lines import Lines
from synth.solvers.planar import pieces
from synth.solvers.planar.pieces import Piece, Segment
from synth.solvers.section import field


@dataclass(frozen=True)
class Legs:
    """Straight stretches of several legs, between the same two heights."""

    strips: tuple[tuple[Strip, ...], ...]  # of each leg, from −x to +x
    length: float  # mm
    nodes: tuple[int, ...]  # of every strip's lower end, and then of every upper end

    def lines(self, stack: Stack, lossy: bool) -> Lines:
        """Return the legs as one line, from each two neighbours solved together (theory 4.41).

        Neighbours screen those further apart.
        """
        alone = [field.solve(stack, pieces.centred(leg), lossy) for leg in self.strips]
        matrices = np.array([block_diag(*item) for item in zip(*map(_maxwell, alone), strict=True)])
        size = len(self.strips[0])
        for index, (left, right) in enumerate(pairwise(self.strips)):
            span = slice(index * size, (index + 2) * size)
            apart = [block_diag(*item) for item in zip(*map(_maxwell, alone[index : index + 2]), strict=True)]
            matrices[:, span, span] += _maxwell(field.solve(stack, pieces.centred(left + right))) - apart
        losses = [item.loss for item in alone if item.loss]
        loss = None
        if losses:
            dielectric, skin, peaks = (
                block_diag(*(np.broadcast_to(getattr(item, name), (size, size)) for item in losses))
                for name in ("dielectric", "skin", "peaks")
            )
            direct = np.concatenate([item.direct for item in losses])
            fillings = tuple(
                legs[0]._replace(capacitance=block_diag(*(leg.capacitance for leg in legs)))
                for legs in zip(*(item.fillings for item in losses), strict=True)
            )
            loss = replace(losses[0], dielectric=dielectric, skin=skin, direct=direct, peaks=peaks, fillings=fillings)
        return Lines(np.linalg.inv(matrices[0]), matrices[1], loss)


def _maxwell(lines: Lines) -> Real:
    """Return the inverse of L, and C: the two matrices in which only neighbours are joined."""
    return np.array([np.linalg.inv(lines.inductance), lines.capacitance])


@lru_cache(maxsize=2)
def cut(layout: Layout, decay: float, lead: float) -> tuple[list[Piece], list[Legs]]:
    """Cut a layout as `pieces.cut` does, and return the legs of any folds too. Every node at a cut is negative."""
    if not layout.cuts:
        return pieces.cut(layout, decay, lead), []
    nodes = count(-1, -1)
    vias = pieces.vias_of(layout)
    groups = zip(*(_split_at_cuts(segment, layout.cuts, nodes) for segment in pieces.segments_of(layout)), strict=True)
    parts: list[Piece] = []
    folds: list[dict[tuple[float, ...], list[Sequence[Segment]]]] = []
    for group, (before, after) in zip(groups, pairwise([Cut(0, -np.inf), *layout.cuts, Cut(0, np.inf)]), strict=True):
        if before.axis != after.axis:
            parts.append(pieces.make_piece(_corner(group, before.axis), vias[:0], lead))
        elif before.axis == 1:
            folds[-1].setdefault(tuple(sorted((before.position, after.position))), []).append(group)
        else:
            vias_between = vias[(before.position < vias[:, 0]) & (vias[:, 0] < after.position)]
            parts += pieces.pieces_of(list(group), vias_between, decay, lead, nodes, layout.turned)
            if not (folds and layout.turned and before.position < 0 < after.position):
                folds.append({})
    return parts, [_legs(legs, high - low) for fold in folds for (low, high), legs in fold.items()]


def _split_at_cuts(segment: Segment, cuts: Sequence[Cut], nodes: Iterator[int]) -> list[Segment]:
    parts = []
    for axis, position in cuts:
        part, segment = pieces.split_once(segment, axis, position, nodes) or (segment, segment)
        parts.append(part)
    return [*parts, segment]


def _corner(group: Sequence[Segment], axis: int) -> list[Segment]:
    """Mirror a corner that starts along `axis`, so that it runs along +x and turns toward +y, at positive x."""
    if axis:
        group = [Segment(segment.ribs[::-1, ::-1], segment.level, segment.nodes[::-1]) for segment in group]
    first, last = group[0].ribs[[0, -1]].mean(axis=1)
    signs = np.sign(last - first)
    return [replace(segment, ribs=((segment.ribs - first) * signs)[:, :: int(signs.prod())]) for segment in group]


def _legs(groups: Sequence[Sequence[Segment]], length: float) -> Legs:
    strips = tuple(tuple(Strip(s.ribs[0, :, 0].min(), s.ribs[0, :, 0].max(), s.level) for s in leg) for leg in groups)
    ends = [part.nodes[:: 1 if part.ribs[-1, 0, 1] > part.ribs[0, 0, 1] else -1] for leg in groups for part in leg]
    return Legs(strips, length, tuple(part[end] for end in (0, 1) for part in ends))
