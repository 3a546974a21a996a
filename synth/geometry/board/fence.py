"""The ground vias that are no part of the tuning: along the lines, round the edge and over open areas."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise, product

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.core.constants import Real
from synth.core.errors import Refusal
from synth.core.limits import MAX_VIAS
from synth.geometry.board import cavity
from synth.geometry.board.board import Disc, Launch, one_piece
from synth.geometry.board.sizing import Sizing
from synth.geometry.board.via_launch import strip
from synth.geometry.launch import Lead
from synth.geometry.layout import Layout, Via


def keep_out(sizing: Sizing, copper: Iterable[Polygon], launches: Iterable[Launch]) -> BaseGeometry:
    """Where no fence via's centre may stand, for this signal copper."""
    # A buffer's chords fall short of its arcs by 0.5 %.
    zones = [polygon.buffer(1.005 * sizing.setback + 0.001, quad_segs=8) for polygon in copper]
    zones += [shapely.Point(at.x, at.y).buffer(at.radius + 1.1 * sizing.closest, quad_segs=8) for at in launches]
    return shapely.union_all(zones)


def corners(sizing: Sizing, layout: Layout) -> list[Polygon]:
    """The further keep-out between the main line and each coupled feed.

    A via there links the two lines by exp(−π(d1 + d2)/b), and the coupled wave itself goes as exp(−πS/b). So the
    via's two distances must together exceed twice the fence's by the gap S (theory 6.5). Crossed lines have none.
    """
    main = next(port for port in layout.ports if port.role == "input")
    zones = []
    for port in () if layout.turned else layout.ports:
        if port.line != main.line:
            line = layout.traces[port.line].polygon
            leg = 2 * sizing.setback + line.distance(layout.traces[main.line].polygon)
            side, up = math.copysign(1, port.x), math.copysign(1, port.y)
            # The feed's outer edge by the bend: beyond an S-bend, the port is further out.
            near = line.intersection(layout.traces[main.line].polygon.buffer(leg, join_style="mitre"))
            x, y = side * near.bounds[2], up * main.width / 2
            zones.append(Polygon([(x, y), (x + side * leg, y), (x, y + up * leg)]))
    return zones


def coupler_keep_out(sizing: Sizing, layout: Layout, corners: Sequence[Polygon]) -> Polygon:
    """The fence's distance round the copper between the ports, cut off at the ports."""
    zones = [trace.polygon.buffer(sizing.distance, quad_segs=4, cap_style="flat") for trace in layout.traces]
    beyond_ports = [strip(port, 0, 2 * sizing.setback, port.width + 2.01 * sizing.distance) for port in layout.ports]
    whole = shapely.union_all([*zones, *(corner.buffer(-sizing.drill / 2) for corner in corners)])
    parts = shapely.get_parts(whole.difference(shapely.union_all(beyond_ports)))
    return Polygon(max(parts, key=lambda part: part.area).exterior)


def board_keep_out(sizing: Sizing, coupler: Polygon, leads: Sequence[Lead], launches: Sequence[Launch]) -> Polygon:
    """The coupler's keep-out, carried on along each lead as far as its launch's own vias."""
    zones = [lead.polygon.buffer(sizing.distance, quad_segs=4) for lead in leads]
    cages = [shapely.Point(at.x, at.y).buffer(at.radius + sizing.drill, quad_segs=8) for at in launches]
    whole = shapely.union_all([coupler, *zones]).difference(shapely.union_all(cages))
    return one_piece(max(shapely.get_parts(whole), key=lambda part: part.area))


def place(sizing: Sizing, piece: Polygon, zone: BaseGeometry, vias: Sequence[Via], holes: Sequence[Disc]) -> list[Via]:
    """The vias of one rectangular piece, outside `zone` and clear of the vias and holes that are there."""
    free = piece.buffer(-sizing.inset, join_style="mitre").difference(zone)
    wavenumber = cavity.MARGIN * math.tau / sizing.wavelength
    stitch = max(min(1.15 * cavity.safe_reach(wavenumber, sizing.drill), 25.0), sizing.pitch, 1.1 * sizing.closest)
    check_count(round(free.length / sizing.pitch + free.area / stitch**2) // 2)  # before a huge list is made
    rows = [_along(np.array(ring.coords), sizing) for ring in shapely.get_rings(shapely.get_parts(free))]
    left, bottom, right, top = piece.bounds
    xs, ys = (stitch * np.arange(math.ceil(a / stitch), b / stitch) for a, b in ((left, right), (bottom, top)))
    grid = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    grid = grid[shapely.contains_xy(free.buffer(-0.3 * stitch, quad_segs=2), *grid.T)]

    chosen = _Spaced(sizing, vias)
    for points in (np.concatenate([np.empty((0, 2)), *rows]), grid):
        for hole in holes:
            points = points[np.hypot(*(points - (hole.x, hole.y)).T) >= sizing.hole_setback(hole.diameter) - 0.01]
        # An even row often puts a via on half a micron. Rounding twice keeps the last bit from deciding its way.
        points = np.round(np.round(1000 * points, 4)) / 1000 + 0.0
        # From the centre outward, so that both halves lose the same vias where two rows meet.
        for x, y in sorted(points.tolist(), key=lambda point: (abs(point[0]), point[1], point[0])):
            chosen.offer(Via(x, y, sizing.drill))
    return chosen.added


def check_count(count: int) -> None:
    """Refuse a board with more vias than the limit."""
    if count > MAX_VIAS:
        raise Refusal("too-many-vias", "layout", most=MAX_VIAS)


def _along(ring: Real, sizing: Sizing) -> Real:
    """Points round a closed ring: one at each sharp corner, and evenly between corners."""
    ring = ring[np.append(True, np.hypot(*np.diff(ring, axis=0).T) > 1e-9)]  # so short an edge points any way
    edges = np.diff(ring, axis=0)
    lengths = np.hypot(*edges.T)
    run = np.concatenate([[0], np.cumsum(lengths)])
    sharp = np.sum(edges * np.roll(edges, 1, axis=0), axis=1) < math.cos(0.6) * lengths * np.roll(lengths, 1)
    stops = list(run[:-1][sharp]) or [0.0]
    places = []
    for start, stop in pairwise([*stops, stops[0] + run[-1]]):
        wanted = math.ceil((stop - start) / sizing.pitch - 1e-6)
        allowed = math.floor((stop - start) / (1.02 * sizing.closest) + 1e-6)  # a chord is shorter than its arc
        places.append(np.linspace(start, stop, max(1, min(wanted, allowed)), endpoint=False))
    at = np.concatenate(places) % run[-1]
    return np.stack([np.interp(at, run, ring[:, 0]), np.interp(at, run, ring[:, 1])], axis=1)


class _Spaced:
    """A growing set of vias that turns away any whose wall would be too near another's."""

    def __init__(self, sizing: Sizing, standing: Sequence[Via]) -> None:
        self.web = sizing.closest - sizing.drill - 0.002
        self.cell = max([sizing.drill, *(via.drill for via in standing)]) + self.web
        self.cells: defaultdict[tuple[int, int], list[Via]] = defaultdict(list)
        self.added: list[Via] = []
        for via in standing:
            self.cells[self._cell(via)].append(via)

    def _cell(self, via: Via) -> tuple[int, int]:
        return math.floor(via.x / self.cell), math.floor(via.y / self.cell)

    def offer(self, via: Via) -> None:
        i, j = self._cell(via)
        for near in product((i - 1, i, i + 1), (j - 1, j, j + 1)):
            for other in self.cells.get(near, ()):
                if math.hypot(via.x - other.x, via.y - other.y) < (via.drill + other.drill) / 2 + self.web:
                    return
        self.cells[i, j].append(via)
        self.added.append(via)
