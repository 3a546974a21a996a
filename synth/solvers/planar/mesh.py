"""The mesh: a piece's copper as slices of quadrilateral cells, graded toward edges, corners and vias.

The nodes move continuously with the dimensions, and a slice that is added starts from almost zero length. So results
have almost no jumps that would spoil the tuner's finite differences.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, pairwise

import numpy as np

from synth.core.constants import Array, Real
from synth.solvers.planar.pieces import Piece


@dataclass(frozen=True)
class Fineness:
    """The mesh's density (theory 4.5, 4.7), and the length of a piece's leads."""

    across: int  # cells across a line; odd
    corner: float  # a slice's length at a 45° corner, in line widths or ground spacings, whichever is less
    growth: float  # of that length, per unit distance from the corner
    longest: float  # the longest slice, in ground spacings
    per_wavelength: float  # the least number of slices in a wavelength
    lead: float  # from the last discontinuity to a port plane, in decay lengths (theory 4.1)
    samples: int = 37  # cross-sections that are solved along a taper


# Chosen as three steps of about 1.5 in density: for the tuner's search, for its last steps, and for the result.
ROUGH = Fineness(5, 0.22, 1.0, 0.8, 22, 2.6, 13)
NORMAL = Fineness(7, 0.10, 0.65, 0.6, 32, 3.3, 25)
FINE = Fineness(9, 0.05, 0.42, 0.42, 48, 4.0)
# The power of (theory 4.5), which trades the error at a line's edges against the middle's. Chosen: it lies between the
# best powers that scripts/fit_mesh_grading.py finds with grown edges and without.
GRADING = 3.4
_SLENDEREST = 30.0  # a slice's width over its length, at which a comb's result settles; chosen
_SAMPLES = np.linspace(0, 1, 49)  # where (theory 4.7) is sampled along a quadrilateral; chosen


@dataclass(frozen=True, eq=False)
class Mesh:
    """The nodes of all a piece's segments, one segment after another.

    A station is a row of nodes across a segment. A slice is the row of cells between two neighbouring stations.
    """

    nodes: Real  # (stations, cells across + 1, 2) x and y from the left edge to the right, mm
    first: Array  # (slices,) each slice's first station
    segment: Array  # (slices,) each slice's segment
    level: Array  # (slices,) each slice's signal level
    ends: Array  # (terminals,) each terminal's station
    grown: Real  # (segments,) how far each segment's edges stand outside the drawn ones, mm

    @property
    def across(self) -> int:
        """The number of cells across a line."""
        return int(self.nodes.shape[1]) - 1

    @cached_property
    def midpoints(self) -> Real:
        """The middle of each station, (stations, 2) in mm."""
        return np.asarray(self.nodes[:, 0] + self.nodes[:, -1]) / 2

    @cached_property
    def corners(self) -> Real:
        """Each cell's corners, anticlockwise from the back right: (slices, cells across, 4, 2) in mm."""
        behind, ahead = self.nodes[self.first], self.nodes[self.first + 1]
        return np.stack([behind[:, 1:], ahead[:, 1:], ahead[:, :-1], behind[:, :-1]], axis=2)

    @cached_property
    def areas(self) -> Real:
        """The areas of each cell's two triangles, (slices, cells across, 2) in mm²."""
        sides = self.corners[..., 1:, :] - self.corners[..., :1, :]
        return np.asarray(sides[..., :2, 0] * sides[..., 1:, 1] - sides[..., :2, 1] * sides[..., 1:, 0]) / 2

    @cached_property
    def shares(self) -> Real:
        """Each triangle's share of its cell's area, shaped as `areas`."""
        return np.asarray(self.areas / self.areas.sum(axis=2, keepdims=True))


@cache
def fractions(across: int) -> Real:
    """Return where the nodes lie across a line, as (across + 1,) fractions of its width (theory 4.5).

    The middle cell is held to a chosen 1.8 times the mean width, so that it does not take most of the line.
    """
    half = 0.5 * (np.arange(across // 2 + 1) / (across / 2)) ** GRADING
    if half[-1] < 0.5 - 0.9 / across:
        half *= (0.5 - 0.9 / across) / half[-1]
    return np.concatenate([half, 1 - half[::-1]])


@cache
def _edge_bias(across: int) -> float:
    """Return how far each edge must move out, in widths, for these cells to hold a true strip's charge (theory 4.6)."""
    gaps = np.abs(fractions(across)[:, None] - fractions(across))
    primitive = gaps**2 * (np.log(np.maximum(gaps, 1e-300)) / 2 - 0.75)  # ln|y| integrated twice (theory 4.11)
    widths = np.diff(fractions(across))
    potentials = np.diff(np.diff(primitive, axis=0), axis=1) / np.outer(widths, widths)
    radius = np.exp(-1 / np.linalg.inv(potentials).sum())  # of the equivalent wire; a true strip's is 1/4
    return float(0.25 / radius - 1) / 2


def _turns(chain: list[complex]) -> tuple[list[int], list[float]]:
    """Return the corners of an edge, whose points are x + iy in mm. Its two ends count as corners.

    They come as their indices, and the turn at each in radians. Offsets under 1e-7 mm are rounding.
    """
    distinct = [0, *(i for i in range(1, len(chain)) if abs(chain[i] - chain[i - 1]) > 1e-7)]
    steps = [chain[j] - chain[i] for i, j in pairwise(distinct)]
    corners, angles = [0], [0.0]
    for index, (behind, ahead) in zip(distinct[1:], pairwise(steps), strict=False):
        angle = abs(cmath.phase(ahead / behind))
        if angle * min(abs(behind), abs(ahead)) > 1e-7:
            corners.append(index)
            angles.append(angle)
    return [*corners, distinct[-1]], [*angles, 0.0]


def _offset(chain: list[complex], distance: float) -> list[complex]:
    """Do `offset_edge` for points as x + iy. An edge has so few that plain Python is quicker than arrays."""
    corners = _turns(chain)[0]
    normals = [1j * (chain[j] - chain[i]) / abs(chain[j] - chain[i]) for i, j in pairwise(corners)]
    mitres = ((a + b) / (1 + (a * b.conjugate()).real) for a, b in pairwise([normals[0], *normals, normals[-1]]))
    moved = [chain[i] + distance * mitre for i, mitre in zip(corners, mitres, strict=True)]
    _shrink_reversed_sides(moved, normals)
    arc_lengths = [0.0, *accumulate(abs(b - a) for a, b in pairwise(chain))]
    shifts = [point - chain[i] for i, point in zip(corners, moved, strict=True)]
    between = np.interp(arc_lengths, [arc_lengths[i] for i in corners], shifts).tolist()
    return [point + shift for point, shift in zip(chain, between, strict=True)]


def _shrink_reversed_sides(corners: list[complex], normals: list[complex]) -> None:
    """Shrink to a point each side so short that its offset has turned it round. That may turn its neighbour too."""
    sides, index = list(range(len(normals))), 1
    while index < len(sides) - 1:
        before, side, after = sides[index - 1 : index + 2]
        if ((corners[side + 1] - corners[side]) * 1j / normals[side]).real < 0:
            point = _meeting(corners[side], normals[before], corners[side + 1], normals[after])
            corners[before + 1 : after + 1] = [point] * (after - before)
            del sides[index]
            index = max(index - 1, 1)
        else:
            index += 1


def _meeting(first: complex, first_normal: complex, second: complex, second_normal: complex) -> complex:
    """Return where the lines through two near points cross, or the middle of the points if they are nearly parallel."""
    sine = (second_normal / first_normal).imag
    if abs(sine) < 0.1:
        return (first + second) / 2
    return first + 1j * first_normal * ((second - first) / second_normal).real / sine


def offset_edge(chain: Real, distance: float) -> Real:
    """Offset an edge, (points, 2) in mm, to its left by `distance` mm with mitred corners.

    Points between two corners keep their relative positions.
    """
    return np.array([(z.real, z.imag) for z in _offset([complex(*point) for point in chain.tolist()], distance)])


def _station_fractions(total: Real) -> Real:
    """Return where the stations lie along one quadrilateral, as (stations,) fractions of its length that end with 1.

    `total`, (samples,), is the number of wanted slice lengths up to each of `_SAMPLES`. Stations are stepped in from
    both ends, so that the remainder falls in the middle.
    """
    slices = float(total[-1])
    marks = range(1, math.ceil(slices / 2 - 0.01))
    # The remainder, of up to two slice lengths, gets a station that slides in from its near end. The margins 0.01 and
    # 0.02 are chosen so that no slice has exactly zero length.
    remainder = slices - 2 * len(marks)
    middle = [len(marks) + min(remainder / 2, 2 * (remainder - 1))] if remainder > 1.02 else []
    stations = [*marks, *middle, *(slices - mark for mark in reversed(marks)), slices]
    return np.asarray(np.interp(stations, total, _SAMPLES))


def build(piece: Piece, growth: float, spacing: float, wavelength: float, fineness: Fineness) -> Mesh:
    """Mesh a piece (theory 4.5 to 4.7), with its edges moved out by `growth` and by e·w of (theory 4.6).

    `growth` is the medium's g, not `fineness.growth`. It, the planes' `spacing` and `wavelength` are in mm.
    """
    longest = min(fineness.longest * spacing, wavelength / fineness.per_wavelength)
    grown, firsts, quadrilaterals, owners = [], [], [], []
    foci = [(complex(x, y), 0.0) for x, y, _ in piece.vias.tolist()]  # with the slice length wanted at each
    for index, segment in enumerate(piece.segments):
        left, right = ([complex(*point) for point in edge] for edge in segment.ribs.swapaxes(0, 1).tolist())
        width = (abs(left[0] - right[0]) + abs(left[-1] - right[-1])) / 2
        grown.append(growth + _edge_bias(fineness.across) * width)
        edges = _offset(left, grown[-1]), _offset(right, -grown[-1])
        for edge in edges:
            for corner, angle in zip(*_turns(edge), strict=True):
                size = fineness.corner * min(width, spacing) * (math.pi / 4) / max(angle, 1e-6)
                if size < longest:
                    foci.append((edge[corner], size))
        behind, *ribs = zip(*edges, strict=True)
        firsts.append(behind)
        for ahead in ribs:
            # Chosen: a shorter quadrilateral joins the next one.
            if max(abs(a - b) for a, b in zip(ahead, behind, strict=True)) >= 3e-4 * spacing:
                quadrilaterals.append((behind, ahead))
                owners.append(index)
                behind = ahead
    starts, finishes = np.array(quadrilaterals).swapaxes(0, 1)
    steps = finishes - starts
    samples = starts[..., None] + steps[..., None] * _SAMPLES
    sizes = np.full(samples.shape, longest)
    for place, size in foci:
        np.minimum(sizes, size + fineness.growth * np.abs(samples - place), out=sizes)
    # The floor of 1 % of the longest slice is chosen to bound the number of slices.
    density = (np.abs(steps)[..., None] / np.maximum(sizes, 0.01 * longest)).max(axis=1)
    totals = np.zeros_like(density)
    totals[:, 1:] = (density[:, 1:] + density[:, :-1]).cumsum(axis=1) / (2 * len(_SAMPLES) - 2)
    # The steep flank of a tooth is long but hardly advances. Slivers of it would be beyond the quadrature.
    areas = np.abs(((finishes[:, 0] - starts[:, 1]) * (finishes[:, 1] - starts[:, 0]).conj()).imag) / 2
    ribs_across = np.maximum(np.abs(np.diff(starts)), np.abs(np.diff(finishes)))[:, 0]
    slivers = _SLENDEREST * areas / ribs_across**2  # the last term frees a quadrilateral that is not itself slender
    totals *= np.minimum((1 + slivers + (slivers / 2) ** 4) / totals[:, -1], 1.0)[:, None]
    stations = [[np.array([rib])] for rib in firsts]
    for owner, start, step, total in zip(owners, starts, steps, totals, strict=True):
        stations[owner].append(start + _station_fractions(total)[:, None] * step)
    counts = np.array([sum(map(len, ribs)) for ribs in stations])
    all_ribs = np.concatenate([rib for ribs in stations for rib in ribs]).view(float).reshape(-1, 2, 2)
    across = fractions(fineness.across)[:, None]
    segment_of = np.repeat(np.arange(len(counts)), counts - 1)
    return Mesh(
        nodes=all_ribs[:, None, 0] * (1 - across) + all_ribs[:, None, 1] * across,
        first=np.arange(len(segment_of)) + segment_of,
        segment=segment_of,
        level=np.array([segment.level for segment in piece.segments])[segment_of],
        ends=np.column_stack([counts.cumsum() - counts, counts.cumsum() - 1]).ravel(),
        grown=np.array(grown),
    )
