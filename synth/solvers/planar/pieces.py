"""Cuts a layout into the few small pieces that need a full-wave solution.

Fields other than the TEM wave die within a few decay lengths (theory 4.1). So wherever all lines run straight for long
enough, they are cut, and what lies between the cuts is plain transmission line. Each piece keeps a short lead to a port
plane on every side where lines leave it. The cost then does not grow with the coupler's length.

An axis is 0 for x and 1 for y. Ribs are (ribs, 2, 2): the left and right ends of each line across a trace, as x and y
in mm. Vias are (vias, 3): x, y and radius in mm.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count, pairwise

import numpy as np
import shapely

from synth.core.constants import Array, Real
from synth.geometry.layout import Layout
from synth.geometry.strips import Strip

# Discontinuities nearer than this many decay lengths stay in one piece. Chosen: a higher mode falls to 1 % in it.
_CUT = 4.5
_DIGITS = 8  # decimals of a mm to which a piece is rounded, so that it and its mirror image have one key


@dataclass(frozen=True, eq=False)
class Segment:
    """Part of a trace, between two numbered nodes of the circuit."""

    ribs: Real  # (ribs, left and right, x and y) mm
    level: int  # index into the stack's signals
    nodes: tuple[int, int]  # at its start and its end


_Copper = tuple[list[Segment], Real]  # segments, and the vias among them


@dataclass(frozen=True)
class PortPlane:
    """A plane at which lines leave a piece. Terminal 2i is the start of segment i, and 2i + 1 its end."""

    axis: int
    position: float  # where the plane crosses that axis, to which it is normal, mm
    terminals: tuple[int, ...]
    strips: tuple[Strip, ...]  # the cross-section in the plane, with a strip for each terminal


@dataclass(frozen=True)
class UniformSection:
    """A cross-section of lines along an axis, and the part of each segment that is nearest to it."""

    axis: int
    strips: tuple[Strip, ...]
    intervals: tuple[tuple[int, float, float], ...]  # for each strip: its segment, and from and to along it in mm


@dataclass(frozen=True, eq=False)
class Piece:
    """Copper and vias that are solved together. The origin is a lead short of the discontinuities in x and in y."""

    segments: tuple[Segment, ...]
    vias: Real  # (vias, 3) x, y and radius, mm
    port_planes: tuple[PortPlane, ...]
    # for each terminal, mm of straight line from its port plane to its node; may be negative
    extensions: tuple[float, ...]
    origin: Real  # x and y in mm, in the copper that it was made of

    @property
    def via_clearances(self) -> Real:
        """The distance from each via's wall to the nearest edge of the copper, in mm, and never quite zero."""
        edges = shapely.MultiLineString([segment.ribs[:, side] for segment in self.segments for side in (0, 1)])
        return np.maximum(shapely.distance(edges, shapely.points(self.vias[:, :2])) - self.vias[:, 2], 1e-9)

    @property
    def key(self) -> bytes:
        """Bytes that are equal for pieces of the same shape, under which a solution is cached."""
        return b"|".join([*(s.ribs.tobytes() + bytes([s.level]) for s in self.segments), self.vias.tobytes()])


@lru_cache(maxsize=2)  # a solver cuts its first layout to fit its medium, and then again to solve it
def cut(layout: Layout, decay: float, lead: float) -> list[Piece]:
    """Cut a layout into pieces, from −x to +x. A port's node is its number; the nodes at cuts are negative.

    `decay` is the decay length (theory 4.1), and `lead` the length of each lead, both in mm.
    """
    return pieces_of(segments_of(layout), vias_of(layout), decay, lead, count(-1, -1), layout.turned)


def segments_of(layout: Layout) -> list[Segment]:
    """Return each whole trace, between its two ports."""
    segments = []
    for line, trace in enumerate(layout.traces):
        ribs = np.array(trace.ribs, dtype=float)
        ports = [port for port in layout.ports if port.line == line]
        first, last = sorted(ports, key=lambda port: float(np.hypot(*(ribs[0].mean(axis=0) - (port.x, port.y)))))
        segments.append(Segment(_merged(ribs), trace.level, (first.number, last.number)))
    return segments


def vias_of(layout: Layout) -> Real:
    """Return a layout's vias as (vias, 3): x, y and radius in mm."""
    return np.array([(via.x, via.y, via.drill / 2) for via in layout.vias]).reshape(-1, 3)


def pieces_of(
    segments: list[Segment], vias: Real, decay: float, lead: float, nodes: Iterator[int], turned: bool
) -> list[Piece]:
    """Divide copper into pieces. Those at −x are mirrored, or `turned` by 180°, to share their images' keys."""
    pieces = []
    for parts, part_vias in _divide(segments, vias, _CUT * decay, nodes):
        # A piece across the centre is never mirrored. Its mesh is not symmetric, so rounding would make S jump.
        if np.concatenate([part.ribs for part in parts])[:, :, 0].mean() < -1e-9:
            y_sign = -1 if turned else 1
            parts = [Segment(s.ribs[::-1, ::y_sign] * (-1, y_sign), s.level, s.nodes[::-1]) for s in parts]
            part_vias = part_vias * (-1, y_sign, 1)
        pieces.append(make_piece(parts, part_vias, lead))
    return pieces


def _straight(ribs: Real, axis: int) -> Array:
    """Return which quadrilaterals are rectangles that run along an axis, as (ribs − 1,) booleans."""
    square = np.abs(ribs[:, 0, axis] - ribs[:, 1, axis]) < 1e-9
    return np.asarray(square[1:] & square[:-1] & (np.abs(np.diff(ribs[:, :, 1 - axis], axis=0)).max(axis=1) < 1e-9))


def _merged(ribs: Real) -> Real:
    """Return the ribs without those that only divide one straight length in two."""
    keep = np.ones(len(ribs), dtype=bool)
    for axis in (0, 1):
        straight = _straight(ribs, axis)
        keep[1:-1] &= ~(straight[1:] & straight[:-1])
    return ribs[keep]


def _discontinuities(segments: Sequence[Segment], vias: Real, axis: int) -> list[tuple[float, float]]:
    """Return the sorted intervals of an axis, in mm, that hold a via or copper that does not run straight along it."""
    intervals = [(centre - radius, centre + radius) for centre, radius in vias[:, [axis, 2]]]
    for segment in segments:
        along = segment.ribs[:, :, axis]
        changing = np.flatnonzero(~_straight(segment.ribs, axis))
        intervals += [(along[i : i + 2].min(), along[i : i + 2].max()) for i in changing]
    return sorted(intervals)


def _uniform_middles(segments: Sequence[Segment], vias: Real, axis: int, least: float) -> list[float]:
    """Return the middle, in mm along an axis, of each interval between discontinuities that is over `least` mm long."""
    changes = _discontinuities(segments, vias, axis)
    reached = np.maximum.accumulate([high for _, high in changes])
    return [(start + end) / 2 for end, (start, _) in zip(reached, changes[1:], strict=False) if start - end > least]


def _divide(segments: list[Segment], vias: Real, least: float, nodes: Iterator[int]) -> list[_Copper]:
    """Return the segments and vias of each piece, by cutting recursively in uniform intervals over `least` mm long."""
    for axis in (0, 1):
        for position in _uniform_middles(segments, vias, axis, least):
            parts = [part for segment in segments for part in _split(segment, axis, position, nodes)]
            if len(parts) > len(segments):  # lines that only lie far apart stay together, for their weak coupling
                return [piece for side in _sides(parts, vias, axis, position) for piece in _divide(*side, least, nodes)]
    return [(segments, vias)]


def _sides(parts: list[Segment], vias: Real, axis: int, position: float) -> list[_Copper]:
    """Return the segments and vias before a cut at `position` mm on an axis, and those beyond it."""
    return [
        ([p for p in parts if (p.ribs[:, :, axis].mean() > position) == side], vias[(vias[:, axis] > position) == side])
        for side in (False, True)
    ]


def _split(segment: Segment, axis: int, position: float, nodes: Iterator[int]) -> list[Segment]:
    """Cut a segment wherever it crosses `position` mm on an axis. Each cut takes a new node."""
    parts = split_once(segment, axis, position, nodes)
    return [parts[0], *_split(parts[1], axis, position, nodes)] if parts else [segment]


def split_once(segment: Segment, axis: int, position: float, nodes: Iterator[int]) -> tuple[Segment, Segment] | None:
    """Cut a segment in two where it first crosses `position` mm on an axis, or return None if it never does."""
    for i, (a, b) in enumerate(pairwise(segment.ribs[:, 0, axis])):
        if min(a, b) < position < max(a, b):
            rib, node = segment.ribs[i : i + 1].copy(), next(nodes)
            rib[:, :, axis] = position
            before = Segment(np.concatenate([segment.ribs[: i + 1], rib]), segment.level, (segment.nodes[0], node))
            after = Segment(np.concatenate([rib, segment.ribs[i + 1 :]]), segment.level, (node, segment.nodes[1]))
            return before, after
    return None


def make_piece(segments: list[Segment], vias: Real, lead: float) -> Piece:
    """Make a piece whose segments end on port planes `lead` mm beyond its outermost discontinuities.

    It is moved to the origin, so that equal shapes have equal keys.
    """
    box = []
    for axis in (0, 1):
        changes = _discontinuities(segments, vias, axis) or [(segments[0].ribs[:, :, axis].mean(),) * 2]
        box.append((changes[0][0] - lead, max(high for _, high in changes) + lead))
    origin = np.array(box)[:, 0]
    extensions: list[float] = []
    moved = []
    ends: dict[tuple[int, float], list[tuple[int, Strip]]] = {}
    for segment in segments:
        ribs = segment.ribs.copy()
        for end, inner in ((0, 1), (-1, -2)):
            outward = segment.ribs[end].mean(axis=0) - segment.ribs[inner].mean(axis=0)
            axis = int(np.abs(outward).argmax())
            plane = box[axis][int(outward[axis] > 0)]
            ribs[end, :, axis] = plane
            low, high = np.sort(ribs[end, :, 1 - axis])
            place = axis, round(plane - origin[axis], _DIGITS)
            ends.setdefault(place, []).append((len(extensions), Strip(low, high, segment.level)))
            extensions.append(float((segment.ribs[end, 0, axis] - plane) * np.sign(outward[axis])))
        moved.append(replace(segment, ribs=np.round(ribs - origin, _DIGITS) + 0.0))
    port_planes = tuple(
        PortPlane(*place, tuple(terminal for terminal, _ in lines), centred([strip for _, strip in lines]))
        for place, lines in ends.items()
    )
    vias = np.asarray(np.round(vias - (*origin, 0), _DIGITS) + 0.0)
    return Piece(tuple(moved), vias[np.lexsort(vias.T)], port_planes, tuple(extensions), origin)


def on_planes_of(near: Piece, piece: Piece) -> Piece | None:
    """Return a piece with its leads ending on the port planes of a like one, or None if they are not alike.

    The two are laid together as they stand in their layouts, unless one has moved as a whole.
    """
    ends, near_ends = ([(plane.axis, plane.terminals) for plane in each.port_planes] for each in (piece, near))
    if ends != near_ends or len(piece.vias) != len(near.vias):
        return None
    planes = list(zip(piece.port_planes, near.port_planes, strict=True))
    has_moved = all(abs(own.position - other.position) < 1e-6 for own, other in planes)
    shift = np.zeros(2) if has_moved else piece.origin - near.origin
    ribs, extensions = [segment.ribs + shift for segment in piece.segments], list(piece.extensions)
    for own, other in planes:
        for terminal in own.terminals:
            end, inner = (-1, -2) if terminal % 2 else (0, 1)
            outward = 1 if own.position > 0 else -1
            if (outward * (other.position - ribs[terminal // 2][inner, :, own.axis])).min() <= 0:
                return None  # a new discontinuity lies beyond that plane
            ribs[terminal // 2][end, :, own.axis] = other.position
            extensions[terminal] += outward * (own.position + shift[own.axis] - other.position)
    return Piece(
        tuple(
            replace(segment, ribs=np.round(moved, _DIGITS) + 0.0)
            for segment, moved in zip(piece.segments, ribs, strict=True)
        ),
        np.round(piece.vias + np.append(shift, 0.0), _DIGITS) + 0.0,
        tuple(replace(own, position=other.position) for own, other in planes),
        tuple(extensions),
        near.origin,
    )


def uniform_sections(piece: Piece) -> list[UniformSection]:
    """Return a piece's cross-sections: one for each port plane, then one for each coupled section too short to cut."""
    sections = [
        (p.axis, p.strips, [(t // 2, (len(piece.segments[t // 2].ribs) - 2) * (t % 2)) for t in p.terminals])
        for p in piece.port_planes
    ]
    for middle in _uniform_middles(piece.segments, piece.vias, 0, 1e-6):
        crosses = [np.flatnonzero(np.diff(segment.ribs[:, 0, 0] > middle)) for segment in piece.segments]
        crossing = [(i, int(quad)) for i, quads in enumerate(crosses) for quad in quads]
        if len(crossing) > 1:
            edges = [(piece.segments[i].ribs[quad, :, 1], piece.segments[i].level) for i, quad in crossing]
            strips = [Strip(y.min(), y.max(), level) for y, level in edges]
            sections.append((0, centred(strips), crossing))
    # Along each segment, one cross-section gives way to the next half-way between their straight parts.
    limits: dict[tuple[int, int], tuple[int, float, float]] = {}
    for i, segment in enumerate(piece.segments):
        arc_lengths = np.pad(np.hypot(*np.diff(segment.ribs.mean(axis=1), axis=0).T).cumsum(), (1, 0))
        passes = sorted(
            (quad, n, k) for n, (*_, quads) in enumerate(sections) for k, (j, quad) in enumerate(quads) if j == i
        )
        marks = [-np.inf, *((arc_lengths[a[0] + 1] + arc_lengths[b[0]]) / 2 for a, b in pairwise(passes)), np.inf]
        limits |= {(n, k): (i, *ends) for (_, n, k), ends in zip(passes, pairwise(marks), strict=True)}
    return [
        UniformSection(axis, strips, tuple(limits[n, k] for k in range(len(strips))))
        for n, (axis, strips, _) in enumerate(sections)
    ]


def centred(strips: Sequence[Strip]) -> tuple[Strip, ...]:
    """Centre a cross-section on its first strip, and round it so that it is solved once wherever it appears."""
    middle = (strips[0].low + strips[0].high) / 2
    edges = ((float(s.low - middle), float(s.high - middle), s.level) for s in strips)
    return tuple(Strip(round(low, _DIGITS), round(high, _DIGITS), level) for low, high, level in edges)
