"""The folds that a straight taper may take, for a board that must be smaller."""

import math
from collections.abc import Iterator
from dataclasses import astuple

from synth.geometry.dimensions import END_RUN, MAX_LEGS, OF_A_MEANDER, SPAN, Dimension
from synth.geometry.taper import Meander, Taper
from synth.geometry.topology import Topology

_SPARE = 1.08  # on the lines' reach from the spine, for what tuning changes; chosen
# The radius, over the least that leaves room for a fence, and the share of the length that each end keeps for a comb.
_WAYS = ((1.6, 0.06), (1.6, 0.025), (1.25, 0.025), (1.0, 0.025), (1.0, 0.005))  # the best first; chosen
_LEAST_RADIUS = 4.0  # ground spacings, from which the terms for curved lines hold (theory 11.6)


def folded_tapers(
    straight: Taper, topology: Topology, spacing: float, fence: float, beside: float
) -> Iterator[list[Taper]]:
    """Yield the tapers of each way of folding, the best first. Each list goes from few long legs to many short ones.

    `fence` is the room for a fence between two legs, and `beside` that from a feed's centre line to a leg's edge.
    """
    reach = _SPARE * max(max(-strip.low, strip.high) for knot in straight.knots for strip in topology.strips(knot))
    least = max(reach + fence / 2, _LEAST_RADIUS * spacing)
    for share, for_comb in _WAYS:
        pitch = round(2 * share * least, 1)
        room = max(pitch / 2 + straight.values[END_RUN] + for_comb * straight.span, reach + beside)
        tapers = (_folded(straight, legs, pitch, room) for legs in range(2, MAX_LEGS + 1))
        yield [taper for taper in tapers if taper]


def _folded(straight: Taper, legs: int, pitch: float, room: float) -> Taper | None:
    """Fold a taper into so many legs, with this `room` beyond the outer ones. None if it is too short for that."""
    width = round((legs - 1) * pitch, 6)
    span = round(width + 2 * room, 2)
    # The legs climb 2·(legs − 1) times the depth in all, and each one's arcs cut (2 − π/2) pitches off its corners.
    depth = (straight.span - span + legs * pitch * (2 - math.pi / 2)) / (2 * legs - 2)
    meander = Meander(round(depth, 3), round(depth, 3) * (legs > 2), pitch, width)
    sizes = dict(zip(map(Dimension, OF_A_MEANDER), astuple(meander), strict=True))
    return Taper.of({**straight.values, **sizes, SPAN: span}, straight.feeds) if meander.depth >= pitch else None
