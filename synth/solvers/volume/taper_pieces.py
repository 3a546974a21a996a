"""A taper's copper, cut squarely across all its lines into pieces that are solved apart (theory 8.11).

      ┃ ┃   ┊        ┊        ┊        ┊   ┃ ┃
      ┗━━━━━┿━━━━━━━━┿━━━━━━━━┿━━━━━━━━┿━━━━━┛
    ━━━━━━━━┿━━━━━━━━┿━━━━━━━━┿━━━━━━━━┿━━━━━━━━
     Layout ┊ Sweep  ┊ Sweep  ┊ Sweep  ┊ Layout

Where the edges run smoothly side by side, a piece is a `Sweep` of a few long, curved cells. The rest is meshed as any
layout is: the ends, and wherever there is a corner or a via, or edges on two levels cross. Everything is measured on
the traces' ribs. The spine says only where the ends begin.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from synth.core.constants import Array, Complex, Real
from synth.geometry.layout import Layout, Port
from synth.solvers.volume.structure import TOUCH

# These are chosen, and docs/accuracy.md gives the error that they leave. Lengths are in ground spacings.
CELLS = 4  # along a sweep, at most
_CLEAR = 0.75  # from a cut to a corner or a crossing, over which the higher modes die away
_VIA_REACH = 3.0  # from a line to a via that it feels, or that lies inside its wall
_CROSSING = 0.02  # edges that are nearer than this in plan count as crossing
_CURVED_OVER = 0.6  # over which the curvature at a cut is averaged: a change of it is felt about so far
_LONGEST_LAYOUT = 4.0  # after which it is cut, if it can be
_TURN = math.radians(31)  # of a cell, or of a layout, at most
_WIDTH_ERROR = 1e-3  # of a cell's widths and gaps, as a share of each, or of half a spacing if that is more
_PATH_ERROR = 5e-3  # of the place of all its edges together
_SAMPLES = np.linspace(0, 1, 33)[:, None]  # shares of a cell's length at which it is held to the copper


class Sweep(NamedTuple):
    """Smooth lines, as cells whose edges are parabolas. Points are x + iy in mm, and each line's left edge is first."""

    stations: Complex  # (cells + 1, 2·lines) the edges, where one cell meets the next
    bulges: Complex  # (cells, 2·lines) from the middle of each edge's chord to the middle of the edge
    levels: tuple[int, ...]
    ports: tuple[Port, ...]  # at the first station, and then at the last


class Piece(NamedTuple):
    """Copper between two cuts, or between a cut and the layout's own ports."""

    copper: Layout | Sweep
    centres: tuple[complex | None, ...]  # for each port, x + iy about which the lines curve there, if they do


@dataclass(frozen=True, eq=False)
class _Sections:
    """The planes in which every trace has a rib, between the taper's ends."""

    ribs: Array  # (sections, lines) each trace's rib, by its index
    edges: Complex  # (sections, 2·lines) those ribs' points
    distances: Real  # (sections,) mm along the lines

    def at(self, distances: Real) -> Complex:
        """Return the drawn edges at these distances along the lines, as (distances, 2·lines)."""
        return np.column_stack([np.interp(distances, self.distances, edge) for edge in self.edges.T])


def cut_taper(layout: Layout, spacing: float, longest_cell: float, cells: int = CELLS) -> list[Piece]:
    """Return the pieces in order from −x. Two that meet have ports of the same numbers, above the layout's own."""
    sections = _sections(layout)
    cornered = _widened(_has_corner(layout, sections, spacing), sections.distances, _CLEAR * spacing)
    cornered |= sections.distances[:-1] < _CLEAR * spacing
    cornered |= sections.distances[1:] > sections.distances[-1] - _CLEAR * spacing
    irregular = cornered | _widened(_has_crossing(layout, sections, spacing), sections.distances, _CLEAR * spacing)

    pieces: list[Piece] = []
    for is_irregular, run in groupby(range(len(irregular)), irregular.__getitem__):
        intervals = list(run)
        first, last = intervals[0], intervals[-1] + 1
        if is_irregular:
            for span in pairwise(_layout_cuts(sections, cornered, first, last, spacing)):
                copper = _layout_between(layout, sections, span, spacing, len(pieces))
                pieces.append(_piece(copper, sections, sections.distances[list(span)], spacing))
            continue
        marks, stations, bulges = _cells(sections, first, last, spacing, longest_cell)
        for group in np.array_split(np.arange(len(bulges)), math.ceil(len(bulges) / cells)):
            own, place = stations[group[0] : group[-1] + 2], len(pieces)
            ports = *_cut_ports(layout, own[0], place, -1), *_cut_ports(layout, own[-1], place + 1, 1)
            sweep = Sweep(own, bulges[group], tuple(trace.level for trace in layout.traces), ports)
            pieces.append(_piece(sweep, sections, marks[[group[0], group[-1] + 1]], spacing))
    return pieces


def _piece(copper: Layout | Sweep, sections: _Sections, ends: Real, spacing: float) -> Piece:
    """Add the centres of curvature to copper that lies between two distances along the lines."""
    centres: list[complex | None] = []
    for distance in ends:
        edges = sections.at(distance + _CURVED_OVER * spacing * np.array([-0.5, 0.0, 0.5]))
        left = leftward(edges)[:, 0]
        turn = np.angle(left[2] / left[0])
        is_curved = 0 < distance < sections.distances[-1] and abs(turn) > 1e-6
        centre = complex(edges[1, 0] + left[1] * abs(edges[2, 0] - edges[0, 0]) / turn) if is_curved else None
        centres += [centre] * (len(copper.ports) // 2)
    return Piece(copper, tuple(centres))


def leftward(edges: Complex) -> Complex:
    """Return the unit vector across the lines, to their left, as (..., 1) from their edges (..., 2·lines)."""
    across = edges[..., :1] - edges[..., 1:2]
    return np.asarray(across / np.abs(across))


def offsets(edges: Complex) -> Real:
    """Return how far each of the edges, (..., 2·lines), lies to the left of the first, in mm."""
    return np.asarray(((edges - edges[..., :1]) / leftward(edges)).real)


def _sections(layout: Layout) -> _Sections:
    assert layout.spine
    ladders = [np.array(trace.ribs) @ (1, 1j) for trace in layout.traces]
    inner = [ladder[(np.abs(ladder.real) < layout.spine.end + TOUCH).all(axis=1)] for ladder in ladders]
    planes = min(inner, key=len)
    ribs, shared = [], np.ones(len(planes), dtype=bool)
    for ladder in ladders:
        seen = (ladder - planes[:, :1, None]) / leftward(planes)[..., None]  # (plane, rib, left and right)
        in_plane = (np.abs(seen.imag) < TOUCH / 100).all(axis=2) & (seen[..., 0].real > seen[..., 1].real)
        ribs.append(np.where(in_plane, np.abs(seen[..., 0]), np.inf).argmin(axis=1))
        shared &= in_plane.any(axis=1)
    indices = np.column_stack(ribs)[shared]
    edges = np.hstack([ladder[index] for ladder, index in zip(ladders, indices.T, strict=True)])
    return _Sections(indices, edges, np.append(0.0, np.abs(np.diff(edges, axis=0)).mean(axis=1).cumsum()))


def _has_corner(layout: Layout, sections: _Sections, spacing: float) -> Array:
    """Return which intervals between sections have a rib that not all lines share, or a via beside them."""
    cornered = (np.diff(sections.ribs, axis=0) != 1).any(axis=1)
    for via in layout.vias:
        seen = (complex(via.x, via.y) - sections.edges) / leftward(sections.edges)  # its imaginary part is behind
        passed = seen[:-1, 0].imag * seen[1:, 0].imag <= 0
        cornered |= passed & (np.abs(seen[1:].real).min(axis=1) < _VIA_REACH * spacing)
    return np.asarray(cornered)


def _has_crossing(layout: Layout, sections: _Sections, spacing: float) -> Array:
    """Return the intervals between sections in which edges on two levels cross in plan, or nearly do."""
    levels, across = np.repeat([trace.level for trace in layout.traces], 2), offsets(sections.edges)
    apart = (across[:, :, None] - across[:, None])[:, levels[:, None] < levels]
    sides = np.sign(apart) * (np.abs(apart) > _CROSSING * spacing)
    return np.asarray((sides[:-1] * sides[1:] <= 0).any(axis=1))


def _widened(marked: Array, distances: Real, reach: float) -> Array:
    """Return which intervals come within `reach` mm of a marked one."""
    starts, ends = distances[:-1, None], distances[1:, None]
    return np.asarray(((starts < ends[marked].T + reach) & (ends > starts[marked].T - reach)).any(axis=1))


def _turn(edges: Complex) -> float:
    """Return the range of the lines' headings over these sections, in radians."""
    return float(np.ptp(np.unwrap(np.angle(leftward(edges)[:, 0]))))


def _strays(fitted: Complex, drawn: Complex, spacing: float) -> bool:
    """Return whether fitted edges, (samples, 2·lines), lie too far from the drawn ones, or from each other."""
    sizes, true_sizes = np.abs(np.diff(fitted)), np.abs(np.diff(drawn))
    misshapen = np.abs(sizes - true_sizes) > _WIDTH_ERROR * np.maximum(true_sizes, spacing / 2)
    return bool(misshapen.any() or np.abs(((fitted - drawn) / leftward(drawn)).real).max() > _PATH_ERROR * spacing)


def _cells(sections: _Sections, first: int, last: int, spacing: float, longest: float) -> tuple[Real, Complex, Complex]:
    """Return the stations' distances, the stations and the bulges between two sections, for the longest cells."""
    marks, end, bulges = [sections.distances[first]], sections.distances[last], []
    arch = 4 * _SAMPLES * (1 - _SAMPLES)
    while (rest := end - marks[-1]) > TOUCH:
        for count in _counts(math.ceil(rest / longest)):
            drawn = sections.at(marks[-1] + rest / count * _SAMPLES[:, 0])
            chords = drawn[0] + _SAMPLES * (drawn[-1] - drawn[0])
            bulge = (arch * (drawn - chords)).sum(axis=0) / np.square(arch).sum()  # by least squares
            if _turn(drawn) < _TURN and not _strays(chords + arch * bulge, drawn, spacing):
                break
        marks.append(marks[-1] + rest / count)
        bulges.append(bulge)
    # Between two ribs of an arc the edges' points are a little out of line, and a cut must be a plane.
    stations = sections.at(np.array(marks))
    return np.array(marks), stations[:, :1] + offsets(stations) * leftward(stations), np.array(bulges)


def _counts(least: int) -> Iterator[int]:
    """Yield ever larger numbers of cells, each a tenth more than the last."""
    while True:
        yield least
        least = math.ceil(1.1 * least)


def _layout_cuts(sections: _Sections, cornered: Array, first: int, last: int, spacing: float) -> list[int]:
    """Return the sections that divide an irregular stretch into short layouts, with its `first` and `last`."""
    cuts, distances = [first], sections.distances
    for section in range(first + 1, last):
        is_long = distances[section] - distances[cuts[-1]] > _LONGEST_LAYOUT * spacing
        is_due = is_long or _turn(sections.edges[cuts[-1] : section + 1]) > _TURN
        if is_due and not cornered[section - 1 : section + 1].any() and distances[last] - distances[section] > spacing:
            cuts.append(section)
    return [*cuts, last]


def _needed_sections(sections: _Sections, first: int, last: int, spacing: float) -> list[int]:
    """Return the sections that straight edges need to follow the copper, by Douglas and Peucker's bisection."""
    drawn, distances = sections.edges[first : last + 1], sections.distances[first : last + 1, None]
    chords = drawn[0] + (distances - distances[0]) / (distances[-1] - distances[0]) * (drawn[-1] - drawn[0])
    is_plain = (sections.ribs[last] - sections.ribs[first] == last - first).all()
    if last - first == 1 or (is_plain and not _strays(chords, drawn, spacing)):
        return [first, last]
    middle = first + 1 + int(np.abs(chords - drawn)[1:-1].max(axis=1).argmax())
    return _needed_sections(sections, first, middle, spacing)[:-1] + _needed_sections(sections, middle, last, spacing)


def _layout_between(layout: Layout, sections: _Sections, span: tuple[int, int], spacing: float, place: int) -> Layout:
    """Return the copper between two sections. From the very first or last, it runs on to the layout's own ports."""
    first, last = span
    is_first, is_last = first == 0, last == len(sections.edges) - 1
    needless = sorted(set(range(first, last)) - set(_needed_sections(sections, first, last, spacing)))
    traces = []
    for trace, indices in zip(layout.traces, sections.ribs.T, strict=True):
        kept = range(0 if is_first else indices[first], len(trace.ribs) if is_last else indices[last] + 1)
        traces.append(replace(trace, ribs=tuple(trace.ribs[k] for k in kept if k not in indices[needless])))
    near = [port for port in layout.ports if port.x < 0]
    far = [port for port in layout.ports if port.x > 0]
    ports = (
        *(near if is_first else _cut_ports(layout, sections.edges[first], place, -1)),
        *(far if is_last else _cut_ports(layout, sections.edges[last], place + 1, 1)),
    )
    nearest = (np.abs(sections.edges - complex(via.x, via.y)).min(axis=1).argmin() for via in layout.vias)
    vias = tuple(via for via, section in zip(layout.vias, nearest, strict=True) if first <= section <= last)
    return Layout(tuple(traces), vias, ports)


def _cut_ports(layout: Layout, edges: Complex, cut: int, facing: int) -> list[Port]:
    """Return each line's port on a cut, which faces along the lines (1) or back (−1). Cuts count from 1."""
    angle = float(np.angle(-1j * facing * leftward(edges)[0], deg=True)) % 360
    ports = []
    for line, (left, right) in enumerate(edges.reshape(-1, 2).tolist()):
        number, centre = len(layout.ports) + (cut - 1) * len(layout.traces) + line + 1, (left + right) / 2
        impedance = next(port.impedance for port in layout.ports if port.line == line)
        ports.append(Port(number, "through", line, centre.real, centre.imag, angle, abs(left - right), impedance))
    return ports
