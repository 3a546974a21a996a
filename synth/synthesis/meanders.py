"""The folds that a straight taper may take, for a board that must be smaller."""

import math
from collections.abc import Iterator
from dataclasses import astuple

from synth.geometry.dimensions import END_RUN, MAX_LEGS, OF_A_MEANDER, SPAN, Dimension, Values
from synth.geometry.taper import Meander, Taper
from synth.geometry.topology import Topology

_SPARE = 1.08  # on the lines' reach from the spine, for what tuning changes; chosen
# The radius, over the least that leaves room for a fence, and the share of the length that each end keeps for a comb.
_WAYS = ((1.6, 0.06), (1.6, 0.025), (1.25, 0.025), (1.0, 0.025), (1.0, 0.005))  # the best first; chosen
_LEAST_RADIUS = 4.0  # ground spacings, from which the terms for curved lines hold (theory 11.6)
_OFF_LENGTH = 0.1  # of the length: the most by which a fold that is kept whole may miss it; chosen
_DEPTH, _RISE, _PITCH, _WIDTH = map(Dimension, OF_A_MEANDER)


def folded_tapers(
    straight: Taper, topology: Topology, spacing: float, fence: float, beside: float, kept: Values
) -> Iterator[list[Taper]]:
    """Yield the tapers of each way of folding, the best first. Each list goes from few long legs to many short ones.

    `fence` is the room for a fence between two legs, and `beside` that from a feed's centre line to a leg's edge. A
    dimension that is `kept` overrules what would have been chosen.
    """
    reach = _SPARE * max(max(-strip.low, strip.high) for knot in straight.knots for strip in topology.strips(knot))
    least = max(reach + fence / 2, _LEAST_RADIUS * spacing)
    for share, for_comb in _WAYS:
        pitch = kept.get(_PITCH, round(2 * share * least, 1))
        room = max(pitch / 2 + straight.values[END_RUN] + for_comb * straight.span, reach + beside)
        pitches = {legs: kept[_WIDTH] / (legs - 1) if _WIDTH in kept else pitch for legs in range(2, MAX_LEGS + 1)}
        allowed = (
            legs
            for legs, own in pitches.items()
            if own > 2 * least / _SPARE**2 and abs(own / kept.get(_PITCH, own) - 1) < 1e-3
        )
        tapers = (_folded(straight, legs, kept.get(_PITCH, pitches[legs]), room, kept) for legs in allowed)
        yield [taper for taper in tapers if taper]


def _folded(straight: Taper, legs: int, pitch: float, room: float, kept: Values) -> Taper | None:
    """Fold a taper into so many legs, with this `room` beyond the outer ones. None if its length does not suit that."""
    width = kept.get(_WIDTH, round((legs - 1) * pitch, 6))
    span = kept.get(SPAN, round(width + 2 * room, 2))
    # The legs climb 2·(legs − 1) times in all, and each one's arcs cut (2 − π/2) pitches off its corners.
    climb = straight.span - span + legs * pitch * (2 - math.pi / 2)
    counts = {_DEPTH: 2 * (legs // 2), _RISE: 2 * ((legs - 1) // 2)}
    left = climb - sum(count * kept[name] for name, count in counts.items() if name in kept)
    if free := sum(count for name, count in counts.items() if name not in kept):
        height, left = round(left / free, 3), 0.0
    else:
        height = 0.0
    if left > 0 and SPAN not in kept:  # the straight runs make up for it
        span, left = span + left, 0.0
    meander = Meander(kept.get(_DEPTH, height), kept.get(_RISE, height * (legs > 2)), pitch, width)
    has_room = span > width + pitch + 2 * straight.values[END_RUN] and min(map(abs, meander.climbs)) >= pitch
    if not has_room or meander.depth < pitch or abs(left) > _OFF_LENGTH * straight.span:
        return None
    sizes = dict(zip(map(Dimension, OF_A_MEANDER), astuple(meander), strict=True))
    return Taper.of({**straight.values, **sizes, SPAN: span}, straight.feeds)
