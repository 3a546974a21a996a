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
from synth.geometry.layout import Layout
from synth.geometry.via import Via


def keep_out(sizing: Sizing, copper: Iterable[Polygon], launches: Iterable[Launch]) -> BaseGeometry:
    """Return the area round this signal copper in which no fence via's centre may stand."""
    # A buffer's chords fall short of its arcs by 0.5 %.
    zones = [polygon.buffer(1.005 * sizing.setback + 0.001, quad_segs=8) for polygon in copper]
    for launch in launches:
        zones.append(shapely.Point(launch.x, launch.y).buffer(launch.radius + sizing.least_pitch, quad_segs=8))
    return shapely.union_all(zones)


def corners(sizing: Sizing, layout: Layout) -> list[Polygon]:
    """Return the further keep-outs between the main line and each coupled feed.

    A via there links the two lines by exp(−π(d1 + d2)/b), and the coupled wave itself goes as exp(−πS/b). So the
    via's two distances must together exceed twice the fence's by the gap S (theory 6.5). Crossed lines have none.
    """
    main = next(port for port in layout.ports if port.role == "input")
    zones = []
    for port in layout.ports:
        if port.line != main.line and not layout.turned:
            line = layout.traces[port.line].polygon
            leg = 2 * sizing.setback + line.distance(layout.traces[main.line].polygon)
            side, up = math.copysign(1, port.x), math.copysign(1, port.y)
            # The feed's outer edge by the bend: beyond an S-bend, the port is further out.
            near = line.intersection(layout.traces[main.line].polygon.buffer(leg, join_style="mitre"))
            x, y = near.bounds[2 if side > 0 else 0], up * main.width / 2
            zones.append(Polygon([(x, y), (x + side * leg, y), (x, y + up * leg)]))
    return zones


def coupler_keep_out(sizing: Sizing, layout: Layout, corners: Sequence[Polygon]) -> Polygon:
    """Return the area within the fence's distance of the copper between the ports, cut off at the ports."""
    zones = [trace.polygon.buffer(sizing.distance, quad_segs=4, cap_style="flat") for trace in layout.traces]
    beyond_ports = [strip(port, 0, 2 * sizing.setback, port.width + 2.01 * sizing.distance) for port in layout.ports]
    zone = shapely.union_all([*zones, *(corner.buffer(-sizing.drill / 2) for corner in corners)])
    parts = shapely.get_parts(zone.difference(shapely.union_all(beyond_ports)))
    return Polygon(max(parts, key=lambda part: part.area).exterior)


def board_keep_out(sizing: Sizing, coupler: Polygon, leads: Sequence[Lead], launches: Sequence[Launch]) -> Polygon:
    """Extend the coupler's keep-out along each lead, as far as its launch's own vias."""
    zones = [lead.polygon.buffer(sizing.distance, quad_segs=4) for lead in leads]
    cages = [shapely.Point(cage.x, cage.y).buffer(cage.radius + sizing.drill, quad_segs=8) for cage in launches]
    lanes = [launch.on_top.lane.buffer(sizing.drill, join_style="mitre") for launch in launches if launch.on_top]
    zone = shapely.union_all([coupler, *zones]).difference(shapely.union_all([*cages, *lanes]))
    return one_piece(max(shapely.get_parts(zone), key=lambda part: part.area))


def place(sizing: Sizing, piece: Polygon, zone: BaseGeometry, vias: Sequence[Via], holes: Sequence[Disc]) -> list[Via]:
    """Place the vias of one rectangular piece, outside `zone` and clear of the vias and holes that are there."""
    free = piece.buffer(-sizing.inset, join_style="mitre").difference(zone)
    wavenumber = cavity.MARGIN * math.tau / sizing.wavelength
    stitch = max(min(1.15 * cavity.safe_reach(wavenumber, sizing.drill), 25.0), sizing.pitch, sizing.least_pitch)
    check_count(round(free.length / sizing.pitch + free.area / stitch**2) // 2)  # before a huge list is made
    rows = [_along(np.array(ring.coords), sizing) for ring in shapely.get_rings(shapely.get_parts(free))]
    left, bottom, right, top = piece.bounds
    xs, ys = (stitch * np.arange(math.ceil(a / stitch), b / stitch) for a, b in ((left, right), (bottom, top)))
    grid = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    grid = grid[shapely.contains_xy(free.buffer(-0.3 * stitch, quad_segs=2), *grid.T)]

    candidates: list[Via] = []
    for points in (np.concatenate([np.empty((0, 2)), *rows]), grid):
        for hole in holes:
            points = points[np.hypot(*(points - (hole.x, hole.y)).T) >= sizing.hole_setback(hole.diameter) - 0.01]
        # An even row often puts a via on half a micron. Rounding twice keeps the last bit from deciding its way.
        points = np.round(np.round(1000 * points, 4)) / 1000 + 0.0
        # From the centre outward, so that both halves lose the same vias where two rows meet.
        for x, y in sorted(points.tolist(), key=lambda point: (abs(point[0]), point[1], point[0])):
            candidates.append(Via(x, y, sizing.drill))
    return _thinned(sizing, candidates, vias)


def check_count(count: int) -> None:
    """Refuse a board with more vias than the limit."""
    if count > MAX_VIAS:
        raise Refusal("too-many-vias", "layout", most=MAX_VIAS)


def _along(ring: Real, sizing: Sizing) -> Real:
    """Space points round a closed ring: one at each sharp corner, and evenly between corners."""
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
    distances = np.concatenate(places) % run[-1]
    return np.stack([np.interp(distances, run, ring[:, 0]), np.interp(distances, run, ring[:, 1])], axis=1)


def _thinned(sizing: Sizing, candidates: Sequence[Via], existing: Sequence[Via]) -> list[Via]:
    """Keep each candidate in turn, unless its wall would be too near that of an existing via or one already kept."""
    web = sizing.closest - sizing.drill - 0.002
    size = max([sizing.drill, *(via.drill for via in existing)]) + web
    cells: defaultdict[tuple[int, int], list[Via]] = defaultdict(list)
    for via in existing:
        cells[math.floor(via.x / size), math.floor(via.y / size)].append(via)
    kept = []
    for via in candidates:
        i, j = math.floor(via.x / size), math.floor(via.y / size)
        neighbours = (near for cell in product((i - 1, i, i + 1), (j - 1, j, j + 1)) for near in cells.get(cell, ()))
        if all(math.hypot(via.x - n.x, via.y - n.y) >= (via.drill + n.drill) / 2 + web for n in neighbours):
            cells[i, j].append(via)
            kept.append(via)
    return kept
