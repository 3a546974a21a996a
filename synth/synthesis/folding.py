"""The dimensions of a fold, for a straight coupler that must take less room."""

import math
from dataclasses import dataclass

from synth.catalog.fabs import Rules
from synth.catalog.stack import Stack
from synth.geometry import bends, folds
from synth.geometry.coupler import Coupler, Fold, Section, mirrored
from synth.geometry.dimensions import OF_A_FOLD, SPAN, Dimension, Quantity
from synth.geometry.topology import Topology
from synth.geometry.traces import Routing

_LACKING = 0.089  # squares of inductance that a bend of 45° lacks (theory 5.11)
_NARROWEST = 0.65  # of a line's width, at a corner; chosen
_SPARE = 1.15  # on the least depth and on the lines' distances, for what tuning changes; chosen
_LEAST_ROOM = 0.75  # of the usual room beside a fold, that a kept span must leave; chosen
_TOO_LONG = 0.15  # of a section's length: the most that a kept depth may add to it; chosen


@dataclass(frozen=True)
class Folding:
    """What all folds of one coupler have in common. Lengths are in mm."""

    straight: Coupler
    topology: Topology
    stack: Stack
    routing: Routing
    rules: Rules
    beside: float  # from a feed's centre line to a leg's edge, which leaves room for the feed's launch

    def coupler(self, legs: int, gap: float, rise: float) -> Coupler | None:
        """Fold each section into so many legs, with this `gap` between them and this `rise` at most.

        None if the sections are too short for that. A kept dimension overrules what it would have chosen.
        """
        values, extents, kept = dict(self.straight.values), list[float](), self.routing.kept
        for place, section in enumerate(self.straight.sections):
            asked = kept.get(Dimension(Quantity.LENGTH, 0, place))
            if SPAN in kept and place == len(self.straight.sections) - 1:
                asked = (kept[SPAN] - sum(mirrored(extents))) / (2 if place else 1)
            if not (sized := self._fold(section, place, legs, gap, rise, asked)):
                return None
            fold, extent = sized
            sizes = (fold.depth, fold.rise, fold.pitch, fold.width, fold.mitre)
            values |= {Dimension(quantity, 0, place): size for quantity, size in zip(OF_A_FOLD, sizes, strict=True)}
            values |= {Dimension(Quantity.FOLD_NARROWING, i, place): size for i, size in enumerate(fold.narrowing)}
            extents.append(extent)
        values |= {Dimension(Quantity.LENGTH, 0, place): extent for place, extent in enumerate(extents[:-1])}
        return Coupler.of(values | {SPAN: kept.get(SPAN, sum(mirrored(extents)))}, self.straight.feeds)

    def _fold(
        self, section: Section, place: int, legs: int, gap: float, rise: float, asked: float | None
    ) -> tuple[Fold, float] | None:
        """Size one section's fold, and give how far the section then reaches along x, which may be `asked`."""

        def kept(quantity: Quantity, chosen: float, line: int = 0) -> float:
            return self.routing.kept.get(Dimension(quantity, line, place), chosen)

        b, strips = self.stack.spacing, self.topology.strips(section)
        top, bottom = max(strip.high for strip in strips), min(strip.low for strip in strips)
        half = (top - bottom) / 2
        mitre = kept(Quantity.FOLD_MITRE, round(0.6 * half + 0.4 * b, 2))
        offsets = [(strip.high + strip.low - top - bottom) / 2 for strip in strips]
        narrowing = tuple(map(self._narrowing, section.widths, self.topology.levels, offsets, [mitre] * len(strips)))
        narrowing = tuple(kept(Quantity.FOLD_NARROWING, mm, line) for line, mm in enumerate(narrowing))
        corner, pitch = folds.corner_length(mitre, half, max(narrowing), b), 2 * half + gap
        if self.topology.crossed and not place:
            pitch = max(pitch, 2 * _SPARE * (corner + bends.crossing(section.gaps[0] + 0.1 * b, b)))
        pitch, width = round(pitch, 2), kept(Quantity.FOLD_WIDTH, 0.0)
        if width and kept(Quantity.FOLD_PITCH, 0.0):
            legs = round(width / kept(Quantity.FOLD_PITCH, 0.0)) + 1
        pitch = kept(Quantity.FOLD_PITCH, width / (legs - 1) or pitch)
        if pitch < min(2 * corner, 2 * half + gap - 0.01):
            return None
        rise = kept(Quantity.FOLD_RISE, max(rise - half, 0.0) * (legs > 2))
        width = width or round((legs - 1) * pitch, 2 if pitch == round(pitch, 2) else 9)
        room = self._room(place, corner, half, pitch if rise else math.inf)
        extent = round(max(width + 2 * room, self.routing.pitch), 2) if asked is None else asked
        if extent < width + 2 * _LEAST_ROOM * room:
            return None

        feed, last = self.straight.feeds[0].width, place == len(self.straight.sections) - 1
        bent = 0.0 if self.routing.length or not last else self.routing.bend.extra_span * feed / (2 if place else 1)
        # The sum of the depth over all legs, and of the rise over the inner ones.
        total = section.length + bent - extent - Fold(0.0, 0.0, pitch, width, mitre, narrowing).added_length
        spare = total - legs * 2 * _SPARE * corner
        rise = math.floor(10 * min(rise, total / (2 * legs - 2), spare / max(legs - 2, 1))) / 10
        rise = kept(Quantity.FOLD_RISE, rise)
        needed = (total - (legs - 2) * rise) / legs
        depth = kept(Quantity.FOLD_DEPTH, needed)
        if depth < needed and asked is None:  # the straight runs make up for it
            extent, needed = extent + legs * (needed - depth), depth
        is_near = legs * (depth - needed) < _TOO_LONG * section.length
        return (Fold(depth, rise, pitch, width, mitre, narrowing), extent) if spare >= 0 and is_near else None

    def _room(self, place: int, corner: float, half: float, risen: float) -> float:
        """Return the room from the last leg to the section's end. `risen` is from that leg to the first that rises."""
        b, sections = self.stack.spacing, self.straight.sections
        via = self.rules.min_drill + 2 * self.rules.via_clearance
        room = corner + max(1.2 * b, 2 * via) + max(feed.width for feed in self.straight.feeds)
        if len(sections) > 1:
            room += 1.5 * max(max(section.gaps) for section in sections[: place + 2][-3:]) - min(sections[place].gaps)
        if place < len(sections) - 1:
            return room
        downward = len(self.topology.turning_lines) > 1  # a feed runs beside the outermost leg
        return max(room, half + self.beside - (0.0 if downward else risen))

    def _narrowing(self, width: float, level: int, offset: float, mitre: float) -> float:
        """Return the narrowing that gives the diagonal the inductance which its two bends lack (theory 5.11)."""
        effective = width + bends.FRINGE * self.stack.centred_spacing(level)
        most = min((1 - _NARROWEST) * width, (width - self.rules.min_width) / _SPARE**2)
        inside = folds.shortening(mitre, abs(offset))
        return round(max(min(_LACKING * effective**2 / (math.sqrt(2) * mitre), most * inside), 0.0), 4)
