r"""A tapered coupler as its parts. A coupled line is tightest at the end where the wave that it samples enters.

      coupled                              isolated
        | |                        ___________| |
        | |          ____,----''''' _____________/
       _| |___,---'''  ___,----'''''
      <_____,-----'''''                     <- finger, at the left
 input ============================================ through

        |TE|<-- knots, from the input on -->|TE|
        |<---------------- P ----------------->|

Between two short parallel runs, each width and gap is a cubic spline through its values at the knots (theory 11.3).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from synth.core.constants import Real
from synth.core.splines import knot_shares, spline_weights, subdivided
from synth.geometry.coupler import Coupler, CrossSection, Feed, Section, T, shape_of, values_across
from synth.geometry.dimensions import END_RUN, OF_A_BEND, OF_A_CURVE, OF_A_MEANDER, SPAN, Dimension, Quantity, Values
from synth.geometry.runs import Run
from synth.geometry.spine import Spine
from synth.geometry.via import Via

KNOTS = 13  # of a usual taper; chosen as the fewest that follow what loss asks of the widths over 20:1
_SLICES = 8  # between two knots, in the drawing and in `sections`


@dataclass(frozen=True)
class Meander:
    """A taper's fold: legs along y, joined by half circles. Its sizes are those of the main line's centre."""

    depth: float  # below the axis
    rise: float  # above it
    pitch: float  # of the legs, which is the circles' diameter
    width: float  # from the first leg to the last

    @property
    def legs(self) -> int:
        """The number of runs along y."""
        return round(self.width / self.pitch) + 1

    @property
    def climbs(self) -> list[float]:
        """How far each leg moves toward +y, with the quarter circle at each of its ends. The first one goes down."""
        heights = [0.0, *([-self.depth, self.rise] * self.legs)[: self.legs - 1], 0.0]
        return [end - start for start, end in pairwise(heights)]

    @property
    def runs(self) -> list[Run]:
        """The path, which advances along x by `width` and one `pitch`."""
        radius, runs = self.pitch / 2, []
        for climb in self.climbs:
            into, out_of = (Run(math.pi / 2 * radius, math.copysign(90.0, way)) for way in (climb, -climb))
            runs += [into, Run(abs(climb) - self.pitch), out_of]
        return runs


@dataclass(frozen=True, eq=False)
class Taper(Coupler):
    """Its `sections` are short slices from the input on, and its `lines` are those of the end at +x.

    Each of its `ends` is a coupler of one section, whose half at x > 0 is that end. The input's comes first.
    """

    knots: tuple[CrossSection, ...]
    ends: tuple[Coupler, ...]
    meander: Meander | None
    spine: Spine

    is_taper = True
    width_and_gap = OF_A_CURVE

    @classmethod
    def of(cls, values: Values, feeds: Sequence[Feed]) -> "Taper":
        """Build the parts from a complete set of dimensions and each line's feed."""
        knots, meander = knots_of(values), meander_of(values)
        ends = tuple(Coupler.of(values_of_end(values, end), feeds) for end in (0, 1))
        vias = tuple(
            replace(via, dimension=via.dimension._replace(place=end), x=via.x if end else -via.x)
            for end in (0, 1)
            for via in ends[end].vias
        )
        spine = _spine(values[SPAN] / 2 - values[END_RUN], meander)
        marks = stations(len(knots))
        slices = zip(interpolated(knots, (marks[1:] + marks[:-1]) / 2), np.diff(marks) * spine.length, strict=True)
        parts = [(knots[0], values[END_RUN]), *slices, (knots[-1], values[END_RUN])]
        sections = tuple(Section(across.widths, across.gaps, float(length)) for across, length in parts)
        return cls(cls.without_feeds_and_leads(values), ends[1].lines, sections, vias, (), knots, ends, meander, spine)

    def from_input(self, by_section: Sequence[T]) -> tuple[T, ...]:
        return tuple(by_section)

    @property
    def cross_sections(self) -> tuple[CrossSection, ...]:
        return self.knots

    @property
    def knot_distances(self) -> Real:
        """How far each knot lies along the main line, from the centre line of the feed at the input's end."""
        return self.values[END_RUN] + knot_shares(len(self.knots)) * self.spine.length

    def tight_end(self, line: int) -> int:
        return int(self.knots[-1].gaps[line // 2] < self.knots[0].gaps[line // 2])

    def as_stepped(self, dimension: Dimension) -> tuple[Dimension, Coupler]:
        if dimension.quantity not in OF_A_CURVE:
            return dimension._replace(place=0), self.ends[dimension.place]
        uniform = Coupler.of(values_across(self.knots[dimension.place], 0) | {SPAN: self.span}, self.feeds)
        return Dimension(Coupler.width_and_gap[OF_A_CURVE.index(dimension.quantity)], dimension.line), uniform

    @property
    def length(self) -> float:
        return self.spine.length + 2 * self.values[END_RUN]

    @property
    def legs(self) -> int:
        return self.meander.legs if self.meander else 0

    @property
    def holes(self) -> tuple[Via, ...]:
        return tuple(Via(via.x, via.y, via.drill) for via in self.vias)


def coupler_of(values: Values, feeds: Sequence[Feed]) -> Coupler:
    """Build the taper or the stepped coupler that a complete set of dimensions describes."""
    return (Taper if knot_count(values) else Coupler).of(values, feeds)


def knot_count(values: Values) -> int:
    """Count the knots. A stepped coupler has none."""
    return max((dimension.place + 1 for dimension in values if dimension.quantity in OF_A_CURVE), default=0)


def knot_dimensions(lines: int, knot: int) -> list[Dimension]:
    """List one knot's widths, and then its gaps."""
    widths = [Dimension(Quantity.KNOT_WIDTH, line, knot) for line in range(lines)]
    return widths + [Dimension(Quantity.KNOT_GAP, line, knot) for line in range(lines - 1)]


def knots_of(values: Values) -> tuple[CrossSection, ...]:
    """Return the cross-section at each knot, from the input on."""
    lines, _ = shape_of(values)
    rows = ([values[dimension] for dimension in knot_dimensions(lines, knot)] for knot in range(knot_count(values)))
    return tuple(CrossSection(tuple(row[:lines]), tuple(row[lines:])) for row in rows)


def values_at_knots(knots: Sequence[CrossSection]) -> dict[Dimension, float]:
    """Return the dimensions of these cross-sections, which are listed from the input on."""
    by_knot = (values_across(knot, place, OF_A_CURVE) for place, knot in enumerate(knots))
    return {dimension: mm for values in by_knot for dimension, mm in values.items()}


def values_of_end(values: Values, end: int) -> dict[Dimension, float]:
    """Return the dimensions of the one-section coupler that is drawn like the input's end (0), or the other (1)."""
    of_feeds = {dimension: mm for dimension, mm in values.items() if dimension.quantity is Quantity.FEED}
    of_bends = {
        dimension._replace(place=0): mm
        for dimension, mm in values.items()
        if dimension.quantity in OF_A_BEND and dimension.place == end
    }
    return values_across(knots_of(values)[-end], 0) | {SPAN: values[SPAN]} | of_feeds | of_bends


def meander_of(values: Values) -> Meander | None:
    """Return a taper's fold, if it has one."""
    sizes = [values.get(Dimension(quantity)) for quantity in OF_A_MEANDER]
    return None if None in sizes else Meander(*(size or 0.0 for size in sizes))


def stations(knots: int) -> Real:
    """Return the shares of the spine's length at which the curve is drawn."""
    shares = knot_shares(knots)
    return subdivided(shares, np.diff(shares) / max(_SLICES, _SLICES * (KNOTS - 1) // (knots - 1)))


def sample_count(taper: Coupler, usual: int) -> int:
    """Return how many cross-sections a solver needs of a taper, if it takes `usual` of one with the usual knots."""
    return 1 + (usual - 1) * (max(len(taper.cross_sections), KNOTS) - 1) // (KNOTS - 1)


def interpolated(knots: Sequence[CrossSection], shares: Real) -> list[CrossSection]:
    """Return the cross-sections at these shares of the spine's length. No size is less than zero."""
    lines, weights = len(knots[0].widths), spline_weights(len(knots), shares)
    rows = np.maximum(weights @ np.array([knot.widths + knot.gaps for knot in knots]), 0.0).tolist()
    return [CrossSection(tuple(row[:lines]), tuple(row[lines:])) for row in rows]


def _spine(end: float, meander: Meander | None) -> Spine:
    if not meander:
        return Spine(end, (Run(2 * end),))
    straight = Run(end - meander.legs * meander.pitch / 2)
    return Spine(end, tuple(run for run in (straight, *meander.runs, straight) if run.length > 1e-9))
