"""A model's bodies as OpenCascade's solids.

Booleans in 3D take minutes on a board with many vias. So each body is cut into slabs in plan, and the faces between
those slabs and round them are sewn together.
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from netgen import occ
from shapely import LinearRing, Polygon
from shapely.geometry.base import BaseGeometry

from synth.core.process_settings import SETTINGS_LOCK
from synth.formats.solid.bodies import Body, Prism, Rod, Sheet
from synth.geometry.board.board import Disc, Shape, polygon_of

Occ = Any  # a shape of OpenCascade's
Slab = tuple[float, float, BaseGeometry]  # its bottom, its top and its area

_GRID = 1e-6  # mm, to which outlines are snapped
_TOUCH = 2e-5  # edges that are nearer than this are one
_APART = 2e-3  # a circle stays round if it is this far from other outlines, which is more than its polygon is off


class Builder:
    """Makes the solids of bodies that may displace each other, and holds the outlines that they share."""

    def __init__(self, bodies: Sequence[Body]) -> None:
        self.bodies = bodies
        self._metal = [prism for body in bodies if body.is_metal for prism in body.prisms]
        prisms = [prism for body in bodies for prism in body.prisms]
        self._polygons = {shape: _snapped(shape) for prism in prisms for shape in (prism.shape, *prism.holes)}
        self._areas = {prism: self._area(prism) for prism in prisms}
        self._circles = {self._polygons[disc].bounds: disc for disc in self._lone_discs(prisms)}

    def _area(self, prism: Prism) -> BaseGeometry:
        area = self._polygons[prism.shape]
        return _less(area, _union([self._polygons[hole] for hole in prism.holes])) if prism.holes else area

    def _lone_discs(self, prisms: Sequence[Prism]) -> set[Disc]:
        """Find the discs that no other outline meets. They are round in every body, and the rest are polygons."""
        drawn = [(shape, prism) for prism in prisms for shape in (prism.shape, *prism.holes)]
        outlines = np.array([self._polygons[shape].boundary for shape, _ in drawn])
        discs = [index for index, (shape, _) in enumerate(drawn) if isinstance(shape, Disc)]
        if not discs:
            return set()
        met = set()
        for index, of_discs in shapely.STRtree(outlines[discs]).query(outlines, "dwithin", _APART).T.tolist():
            (disc, prism), (other, other_prism) = drawn[discs[of_discs]], drawn[index]
            if other != disc and prism.bottom <= other_prism.top and other_prism.bottom <= prism.top:
                met.add(disc)
        return {shape for shape, _ in drawn if isinstance(shape, Disc)} - met

    def step_files(self, body: Body) -> list[tuple[str, str]]:
        """Return a STEP file of each of a body's solids, with the body's name."""
        return [(body.name, as_step(solid)) for solid in self.solids(body)]

    def solids(self, body: Body) -> list[Occ]:
        """Return a body's solids. It has one, unless it falls into pieces."""
        pieces = [_rod(rod) for rod in body.rods]
        if body.prisms:
            shells = occ.Sew(list(self._faces(self._slabs(body))), _TOUCH).shells
            pieces += [_filled(shell) for shell in shells]
        return list(occ.Fuse(pieces).solids) if body.rods and len(pieces) > 1 else pieces

    def _slabs(self, body: Body) -> list[Slab]:
        """Cut a body at each height where its outline changes."""
        low, high = min(prism.bottom for prism in body.prisms), max(prism.top for prism in body.prisms)
        metal = [] if body.is_metal else [prism for prism in self._metal if prism.bottom < high and prism.top > low]
        heights = {z for prism in (*body.prisms, *metal) for z in (prism.bottom, prism.top) if low <= z <= high}
        added, removed = self._by_heights(body.prisms), self._by_heights(metal)

        def at(areas: list[Slab], z: float) -> BaseGeometry:
            return _union([area for bottom, top, area in areas if bottom <= z < top])

        return [(z, top, _less(at(added, z), at(removed, z))) for z, top in pairwise(sorted(heights))]

    def _by_heights(self, prisms: Sequence[Prism]) -> list[Slab]:
        groups = defaultdict(list)
        for prism in prisms:
            groups[prism.bottom, prism.top].append(self._areas[prism])
        return [(*heights, _union(areas)) for heights, areas in groups.items()]

    def _faces(self, slabs: list[Slab]) -> Iterator[Occ]:
        """Yield the faces between the slabs, and their walls. A wall runs on through the slabs that share it."""
        heights = [slabs[0][0], *(top for _, top, _ in slabs)]
        areas = [Polygon(), *(area for *_, area in slabs), Polygon()]
        standing: dict[Disc | tuple[tuple[float, ...], ...], float] = {}  # the height of each wall's foot
        for z, (below, above) in zip(heights, pairwise(areas), strict=True):
            for piece in shapely.get_parts([_less(below, above), _less(above, below)]):
                if piece.area > _TOUCH * piece.length:
                    yield self._flat(piece, z)
            walls = dict.fromkeys(
                wall for ring in shapely.get_rings(shapely.get_parts(above)) for wall in self._walls(ring)
            )
            for wall in [wall for wall in standing if wall not in walls]:
                foot = standing.pop(wall)
                edge = (
                    _circle(wall, foot) if isinstance(wall, Disc) else occ.Segment(*(occ.Pnt(*xy, foot) for xy in wall))
                )
                yield from edge.Extrude(occ.Vec(0, 0, z - foot)).faces
            standing = {wall: standing.get(wall, z) for wall in walls}

    def _disc_of(self, ring: LinearRing) -> Disc | None:
        disc = self._circles.get(ring.bounds)
        return disc if disc and abs(ring.length - self._polygons[disc].length) < _TOUCH else None

    def _walls(self, ring: LinearRing) -> Sequence[Disc | tuple[tuple[float, ...], ...]]:
        disc = self._disc_of(ring)
        return [disc] if disc else [tuple(sorted(ends)) for ends in pairwise(ring.coords)]

    def _flat(self, area: Polygon, z: float) -> Occ:
        def wire(ring: LinearRing) -> Occ:
            """Return a wire that runs anticlockwise."""
            if disc := self._disc_of(ring):
                return occ.Wire(_circle(disc, z))
            return _polygon([(x, y, z) for x, y in (ring if ring.is_ccw else ring.reverse()).coords[:-1]])

        face = occ.Face(wire(area.exterior))
        holes = [wire(ring).Reversed().wires[0] for ring in area.interiors]
        return occ.Face(face, [*face.wires, *holes]) if holes else face


def sheet_face(sheet: Sheet) -> Occ:
    """Return a port's face."""
    low, high = np.array(sheet.low), np.array(sheet.high)
    if sheet.is_round:
        normal = occ.Dir(*(low == high).astype(float))
        return occ.Face(occ.Wire(occ.Circle(occ.Pnt(*sheet.centre), normal, max(high - low) / 2)))
    side = np.diag(high - low)[low != high][0]
    return occ.Face(_polygon([low, low + side, high, high - side]))


def as_step(shape: Occ) -> str:
    """Return a STEP file of one shape."""
    with SETTINGS_LOCK, tempfile.TemporaryDirectory() as folder:  # the writer's settings are the whole process's
        path = Path(folder, "shape.step")
        shape.WriteStep(str(path))
        return path.read_text(encoding="ascii")


def _snapped(shape: Shape) -> BaseGeometry:
    return shapely.set_precision(polygon_of(shape).simplify(_TOUCH), _GRID)


def _union(areas: Sequence[BaseGeometry]) -> BaseGeometry:
    return shapely.disjoint_subset_union_all(areas) if len(areas) != 1 else areas[0]


def _less(area: BaseGeometry, other: BaseGeometry) -> BaseGeometry:
    return area if area.is_empty or other.is_empty else shapely.difference(area, other, grid_size=_GRID)


def _circle(disc: Disc, z: float) -> Occ:
    return occ.Circle(occ.Pnt(disc.x, disc.y, z), occ.Z, disc.diameter / 2)


def _polygon(corners: Sequence[Any]) -> Occ:
    vertices = [occ.Vertex(occ.Pnt(*corner)) for corner in corners]
    return occ.MakePolygon([*vertices, vertices[0]])


def _rod(rod: Rod) -> Occ:
    axis = np.subtract(rod.end, rod.start)
    outer, *inner = (
        occ.Cylinder(occ.Pnt(*rod.start), occ.Dir(*axis), diameter / 2, float(np.linalg.norm(axis)))
        for diameter in (rod.diameter, rod.bore)
        if diameter
    )
    return (outer - inner[0] if inner else outer).solids[0]


def _filled(shell: Occ) -> Occ:
    solid = occ.Solid(shell)
    return solid if solid.mass > 0 else occ.Solid(shell.Reversed())
