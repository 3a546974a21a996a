r"""A coupler as its parts, in mm and ohms. They describe the half at x > 0; the other half is its mirror image.

      1 coupled        4 isolated
         | |              | |  <- feed
         |  \____________/  |  <- bend      line 0
        o \________________/ o <- via
 2 input ==================== 5 through     line 1, the main line
        o  ________________  o
          /  ____________  \                line 2
         |  /            \  |
         | |<--- span --->| |
      3 coupled        6 isolated

That is the paper's Fig. 6. With two lines the ports are 1 input, 2 through, 3 coupled and 4 isolated.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import ClassVar, NamedTuple, TypeVar

from synth.geometry.dimensions import (
    ACROSS_A_SECTION,
    BEND,
    MAIN,
    OF_A_COMB,
    OF_A_FOLD,
    OF_A_VIA,
    OF_AN_END,
    SPAN,
    Dimension,
    Quantity,
    Values,
)
from synth.geometry.via import Via

T = TypeVar("T")


@dataclass(frozen=True)
class CrossSection:
    """The lines' widths and the gaps between them, from +y down. The topology says how a gap is measured."""

    widths: tuple[float, ...]
    gaps: tuple[float, ...]


@dataclass(frozen=True)
class Section(CrossSection):
    """A uniform length of coupled lines."""

    length: float  # along the lines, through any fold


@dataclass(frozen=True)
class Fold:
    r"""A meander of all the lines together, in the middle of a section. Its sizes are those of their middle line.

             _
            | |  <- rise
    __      | |      __
      |     | |     |
      |     | |     |  <- depth
      \_____/ \_____/
      |pitch|
      |<-- width -->|
    """

    depth: float
    rise: float
    pitch: float
    width: float
    mitre: float  # cut off each corner, along each axis
    narrowing: tuple[float, ...]  # of each line across a corner, which makes up for the inductance that it lacks

    @property
    def legs(self) -> int:
        """The number of runs along y, which is even."""
        return round(self.width / self.pitch) + 1

    @property
    def added_length(self) -> float:
        """The length that the fold adds to the lines."""
        return self.legs * (self.depth - 2 * (2 - math.sqrt(2)) * self.mitre) + (self.legs - 2) * self.rise


@dataclass(frozen=True)
class Feed:
    """The lone line that leads to each of a line's two ports."""

    impedance: float
    width: float


class Finger(NamedTuple):
    """An open stub that carries a line on past its feed. It has no current, so it adds capacitance alone."""

    length: float  # beyond the feed's outer edge
    tip: float  # its width there


class Comb(NamedTuple):
    """Teeth on a line's outer edge, before its bend. They add capacitance to ground, which acts against the mutual."""

    length: float
    pitch: float
    width: float  # across the line and a tooth; between the teeth, the line is as wide as at its bend


@dataclass(frozen=True)
class Bend:
    """Where a line meets its feed. One that runs straight on only tapers. None leaves a length to the bend's style."""

    x: float  # of the feed's centre line
    neck: float | None  # the line's width at the bend
    mitre: float | None  # cut off each outer edge
    flare: float  # how far the line moves away from the main line before it turns
    finger: Finger | None = None
    comb: Comb | None = None


@dataclass(frozen=True)
class Step:
    """Where a line passes from one section to the next one outward."""

    x: float
    neck: float  # the line's width, square to the step
    extra_run: float  # beyond that of a step at 45°


@dataclass(frozen=True)
class Patch:
    """A short, wider stretch at the start of a feed, whose capacitance to ground cancels the bend's leak."""

    width: float
    length: float  # between its two tapers


@dataclass(frozen=True)
class Line:
    """One line's feed, bend, steps and patch."""

    feed: Feed
    extra_feed: float  # added to the length of its feeds
    bend: Bend
    steps: tuple[Step, ...]  # from the centre outward
    patch: Patch | None

    def joint(self, index: int) -> Bend | Step:
        """Return the bend, or the step into the section of this index."""
        return self.bend if index == BEND else self.steps[index - 1]


@dataclass(frozen=True)
class TuningVia:
    """A ground via beside a joint, placed from the coupler's centre."""

    dimension: Dimension  # of its x, which says whose it is
    x: float
    y: float
    drill: float


@dataclass(frozen=True, eq=False)
class Coupler:
    """The parts, and the dimensions that they were built from. Make one with `of`."""

    values: Values
    lines: tuple[Line, ...]  # from +y down
    sections: tuple[Section, ...]  # from the centre outward
    vias: tuple[TuningVia, ...]
    folds: tuple[Fold | None, ...]  # one a section

    is_taper: ClassVar[bool] = False
    width_and_gap: ClassVar[tuple[Quantity, Quantity]] = ACROSS_A_SECTION  # of each of its `cross_sections`

    @classmethod
    def of(cls, values: Values, feeds: Sequence[Feed]) -> "Coupler":
        """Build the parts from a complete set of dimensions and each line's feed."""
        feeds = [
            replace(feed, width=values.get(Dimension(Quantity.FEED, i), feed.width)) for i, feed in enumerate(feeds)
        ]
        values = cls.without_feeds_and_leads(values)
        sections = sections_of(values)
        lines = tuple(_line(values, sections, index, feed) for index, feed in enumerate(feeds))
        vias = []
        for via_x in (key for key in values if key.quantity is Quantity.VIA_X):
            outward, away, drill = (values[via_x._replace(quantity=quantity)] for quantity in OF_A_VIA)
            x = lines[via_x.line].joint(via_x.place).x + outward
            vias.append(TuningVia(via_x, x, away * (MAIN - via_x.line), drill))
        return cls(values, lines, sections, tuple(vias), folds_of(values))

    @staticmethod
    def without_feeds_and_leads(values: Values) -> Values:
        """Leave out the dimensions of the feeds, the leads and the launches."""
        return {key: value for key, value in values.items() if key.quantity not in (*OF_AN_END, Quantity.FEED)}

    def from_input(self, by_section: Sequence[T]) -> tuple[T, ...]:
        """Take an item for each of `sections`, and return one for each section that a wave passes from the input on."""
        return mirrored(by_section)

    @property
    def cross_sections(self) -> tuple[CrossSection, ...]:
        """Those that the dimensions give, in the order of their places."""
        return self.sections

    def values_at(self, place: int) -> dict[Dimension, float]:
        """Return the widths and gaps of one of the `cross_sections`, from +y down."""
        return values_across(self.cross_sections[place], place, self.width_and_gap)

    def tight_end(self, line: int) -> int:
        """Return the place of the bend at which a coupled line's leak is tuned."""
        return BEND

    def as_stepped(self, dimension: Dimension) -> tuple[Dimension, "Coupler"]:
        """Return a stepped coupler that is drawn alike where a dimension acts, after that dimension's name in it."""
        return dimension, self

    @property
    def holes(self) -> tuple[Via, ...]:
        """Every tuning via, each after its mirror image."""
        return tuple(Via(side * via.x, via.y, via.drill) for via in self.vias for side in (-1, 1))

    @property
    def feeds(self) -> tuple[Feed, ...]:
        """Each line's feed."""
        return tuple(line.feed for line in self.lines)

    @property
    def span(self) -> float:
        """The paper's P: how far all the sections reach together, along x."""
        return self.values[SPAN]

    @property
    def length(self) -> float:
        """The length of all the sections along the lines, through any folds."""
        return self.span + sum(fold.added_length for fold in mirrored(self.folds) if fold)

    @property
    def legs(self) -> int:
        """The number of runs along y, in all the folds."""
        return sum(fold.legs for fold in mirrored(self.folds) if fold)

    @property
    def folded(self) -> bool:
        """Whether the lines are folded anywhere."""
        return self.legs > 0

    @property
    def widest(self) -> float:
        """The widest line or feed, which sets the first higher mode."""
        return max(*(feed.width for feed in self.feeds), *(max(section.widths) for section in self.sections))


def mirrored(outward: Sequence[T]) -> tuple[T, ...]:
    """Extend a list of sections from the centre outward to all the sections, from the input on."""
    return (*outward[:0:-1], *outward)


def terminals(lines: int) -> tuple[int, ...]:
    """Return each port's index among the lines' −x ends followed by their +x ends, in order of port number."""
    return (1, 3, 0, 2) if lines == 2 else tuple(range(6))


def shape_of(values: Values) -> tuple[int, int]:
    """Count the lines, and the sections from the centre outward."""
    third = [(Quantity.WIDTH, 2), (Quantity.GAP, 1), (Quantity.KNOT_WIDTH, 2), (Quantity.KNOT_GAP, 1)]
    dual = any(Dimension(quantity, line) in values for quantity, line in third)
    places = [key.place for key in values if key.quantity in (Quantity.WIDTH, Quantity.GAP)]
    return 3 if dual else 2, max(places, default=0) + 1


def extents_of(values: Values) -> list[float]:
    """Return each section's extent along x, from the centre outward. The outermost pair shares the rest of the span."""
    inner = [values[Dimension(Quantity.LENGTH, 0, place)] for place in range(shape_of(values)[1] - 1)]
    return [*inner, (values[SPAN] + inner[0]) / 2 - sum(inner)] if inner else [values[SPAN]]


def folds_of(values: Values) -> tuple[Fold | None, ...]:
    """Return each section's fold or None, from the centre outward."""
    lines, count = shape_of(values)

    def fold(place: int) -> Fold:
        depth, rise, pitch, width, mitre = (values[Dimension(quantity, 0, place)] for quantity in OF_A_FOLD)
        narrowing = tuple(values.get(Dimension(Quantity.FOLD_NARROWING, line, place), 0.0) for line in range(lines))
        return Fold(depth, rise, pitch, width, mitre, narrowing)

    return tuple(fold(place) if Dimension(Quantity.FOLD_DEPTH, 0, place) in values else None for place in range(count))


def sections_of(values: Values) -> tuple[Section, ...]:
    """Return the sections, from the centre outward."""
    lines, _ = shape_of(values)
    parts = zip(extents_of(values), folds_of(values), strict=True)
    lengths = [extent + (fold.added_length if fold else 0.0) for extent, fold in parts]
    sections = []
    for place, length in enumerate(lengths):
        widths = tuple(values[Dimension(Quantity.WIDTH, line, place)] for line in range(lines))
        gaps = tuple(values[Dimension(Quantity.GAP, line, place)] for line in range(lines - 1))
        sections.append(Section(widths, gaps, length))
    return tuple(sections)


def values_across(
    section: CrossSection, place: int, width_and_gap: tuple[Quantity, Quantity] = ACROSS_A_SECTION
) -> dict[Dimension, float]:
    """Return the widths and gaps of the section or knot at index `place` as dimensions, from +y down."""
    values, (of_width, of_gap) = {}, width_and_gap
    for line, width in enumerate(section.widths):
        values[Dimension(of_width, line, place)] = width
        if line < len(section.gaps):
            values[Dimension(of_gap, line, place)] = section.gaps[line]
    return values


def values_of(sections: Sequence[Section]) -> dict[Dimension, float]:
    """Return the dimensions of straight sections, which are listed from the centre outward."""
    values = values_across(sections[0], 0) | {SPAN: 2 * sum(part.length for part in sections) - sections[0].length}
    for place, (inner, outer) in enumerate(pairwise(sections)):
        values |= {Dimension(Quantity.LENGTH, 0, place): inner.length} | values_across(outer, place + 1)
    return values


def _line(values: Values, sections: Sequence[Section], line: int, feed: Feed) -> Line:
    def size(quantity: Quantity, joint: int = BEND) -> float | None:
        return values.get(Dimension(quantity, line, joint))

    steps, extents = [], extents_of(values)
    for joint, (end, (inner, outer)) in enumerate(zip(accumulate(extents), pairwise(sections), strict=False), 1):
        # The main line keeps its width up to the step, so that it does not crowd the tighter gap.
        default_neck = inner.widths[line] if line == MAIN else (inner.widths[line] + outer.widths[line]) / 2
        neck = size(Quantity.NECK, joint) or default_neck
        steps.append(Step(end - extents[0] / 2, neck, size(Quantity.EXTRA_RUN, joint) or 0.0))
    x = (values[SPAN] + (size(Quantity.EXTRA_SPAN) or 0.0)) / 2
    tip = size(Quantity.FINGER_TIP)
    finger = Finger(size(Quantity.FINGER) or 0.0, tip) if tip else None
    comb = Comb(*(size(quantity) or 0.0 for quantity in OF_A_COMB)) if size(Quantity.COMB_LENGTH) else None
    bend = Bend(x, size(Quantity.NECK), size(Quantity.MITRE), size(Quantity.FLARE) or 0.0, finger, comb)
    width, length = size(Quantity.PATCH_WIDTH), size(Quantity.PATCH_LENGTH)
    patch = Patch(width, length) if width and length else None
    return Line(feed, size(Quantity.EXTRA_FEED) or 0.0, bend, tuple(steps), patch)
