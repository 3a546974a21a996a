"""Folding of the coupled lines into a meander. They turn together, in steps of 45°, and keep their gaps."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, product
from typing import NamedTuple

from synth.core.errors import Refusal
from synth.geometry.coupler import Coupler, Fold, extents_of, mirrored
from synth.geometry.layout import Cut, Point, Rib


class _Leg(NamedTuple):
    """One run along y, with a corner at each end."""

    fold: Fold
    number: int  # within its fold, from zero
    x: float
    start: float  # above the axis
    end: float


def corner_length(mitre: float, half: float, narrowing: float, spacing: float) -> float:
    """Return the run from a corner's apex to where all lines are straight. `half` is half their width together."""
    return mitre + 0.5 * half + 1.5 * narrowing + 0.1 * spacing


def shortening(mitre: float, inward: float) -> float:
    """Return the length of a corner's diagonal, `inward` of the middle line, over its length on that line."""
    return max(1 - (2 - math.sqrt(2)) * inward / mitre, 0.1)


def folded(
    ladders: Sequence[Sequence[Rib]], coupler: Coupler, spacing: float, crossed: bool
) -> tuple[list[list[Rib]], tuple[Cut, ...]]:
    """Fold the lines of a straight coupler, and return them with the planes between the corners."""
    lines, cuts = [list(ribs) for ribs in ladders], list[Cut]()
    for fold, number, x, start, end in _legs(coupler):
        indices = [_straight_at(ribs, x) for ribs in lines]
        edges = [y for ribs, index in zip(lines, indices, strict=True) for _, y in ribs[index]]
        middle, half = (max(edges) + min(edges)) / 2, (max(edges) - min(edges)) / 2
        corner = corner_length(fold.mitre, half, max(fold.narrowing), spacing)
        if fold.depth < 2 * corner + 1e-3:
            raise Refusal("fold-too-shallow", "dimensions")
        for ribs, index, narrowing in zip(lines, indices, fold.narrowing, strict=True):
            leg = _ribs(x, middle, middle + end - start, [y - middle for _, y in ribs[index]], fold.mitre, narrowing)
            rest = [((a, b + end - start), (c, d + end - start)) for (a, b), (c, d) in ribs[index + 1 :]]
            ribs[index + 1 :] = [*leg, *rest]
        if number and not (crossed and cuts[-1].position < 0 < x):  # one cut serves the short run between two legs
            cuts[-1] = Cut(0, x - fold.pitch / 2)
        else:
            cuts.append(Cut(0, x - corner))
        # All legs are cut at the same heights, so that the stretches between those lie side by side.
        heights = {round(middle - start + y, 7) for y in (corner - fold.depth, -corner, max(start, end) - corner)}
        cuts += [*(Cut(1, y) for y in sorted(heights, reverse=end < start)), Cut(0, x + corner)]
    for ribs, cut in product(lines, (cut for cut in cuts if cut.axis == 0)):
        _straight_at(ribs, cut.position)
    return lines, tuple(cuts)


def _legs(coupler: Coupler) -> Iterator[_Leg]:
    """Yield the legs of every fold, from −x to +x."""
    extents = mirrored(extents_of(coupler.values))
    for end, extent, fold in zip(accumulate(extents), extents, mirrored(coupler.folds), strict=True):
        if fold:
            first = end - (extent + coupler.span + (fold.legs - 1) * fold.pitch) / 2
            heights = [0.0, *([-fold.depth, fold.rise] * (fold.legs // 2))[:-1], 0.0]
            for number, ends in enumerate(pairwise(heights)):
                yield _Leg(fold, number, first + number * fold.pitch, *ends)


def _straight_at(ribs: Sequence[Rib], x: float) -> int:
    """Find the index of the rib after which a line runs straight and level through this x."""
    for index, (behind, ahead) in enumerate(pairwise(ribs)):
        if all(a[0] < x < b[0] and abs(a[1] - b[1]) < 1e-9 for a, b in zip(behind, ahead, strict=True)):
            return index
    raise Refusal("fold-too-long", "dimensions")


def _ribs(x: float, start: float, end: float, offsets: Sequence[float], mitre: float, narrowing: float) -> list[Rib]:
    """Draw one line through one leg, from running along +x at the height `start` to doing so at `end`.

    The heights and `x` are those of the middle line, and `offsets` are of this line's two edges, to the left of it.
    """
    up = math.copysign(1.0, end - start)
    left, right = offsets

    def ends(vertex: float, way: float, turn: float) -> list[Point]:
        """Return the two edges' places along a run's axis: at the square rib that ends it, and at the diagonal.

        `way` points along that axis into the corner, and `turn` is 1 in a corner to the left, or else −1.
        """
        cut = narrowing / 2 / shortening(mitre, turn * (left + right) / 2)  # a shorter diagonal is narrowed more
        a, b = (vertex - way * turn * (math.sqrt(2) * (o + by) - o) for o, by in ((left, -cut), (right, cut)))
        square = way * min(way * a, way * b)
        return [(square, square), (a, b)]

    upright = [*ends(start + up * mitre, -up, up)[::-1], *ends(end - up * mitre, up, -up)]
    return [
        *(((a, start + left), (b, start + right)) for a, b in ends(x - mitre, 1.0, up)),
        *(((x - up * left, a), (x - up * right, b)) for a, b in upright),
        *(((a, end + left), (b, end + right)) for a, b in ends(x + mitre, -1.0, -up)[::-1]),
    ]
