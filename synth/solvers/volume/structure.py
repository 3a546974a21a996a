"""A structure to solve, as upright prisms of dielectric and metal, and the mesh in plan and in height that suits it.

Lengths are in mm. The factors in the meshing rules are chosen, not derived: they set the cost and the error that
docs/accuracy.md gives for each accuracy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.geometry.via import Via
from synth.solvers.volume.accuracy import Accuracy
from synth.solvers.volume.plan_mesh import Plan, graded
from synth.solvers.volume.triangles import Size, triangulate

TOUCH = 1e-5  # mm; anything nearer than this is in contact
FENCE = 1.1  # from the copper to the walls of a via fence's holes, in ground spacings (theory 6.4)
LAYER_DEPTH = 0.12  # of all the thin layers of cells along a copper edge together, in ground spacings
_GUIDES = (0.3, 0.7, -0.45)  # from the copper's edge outward to further rows of cells, in ground spacings


@dataclass(frozen=True)
class Solid:
    """An upright prism. Metal of no height is a sheet."""

    shape: BaseGeometry
    bottom: float
    top: float
    er: tuple[float, float] | None = None  # in the plane and through it; None for metal


@dataclass(frozen=True)
class Terminal:
    """A port: a part of the model's surface, and the conductor that ends on it.

    A lumped one is a level sheet inside the model, whose current runs evenly along y, away from the conductor.
    """

    face: Solid
    conductor: Solid
    resistance: float = 0.0  # ohms, of a lumped port; 0 for a line's
    centre: complex | None = None  # x + iy of the point about which the lines curve through the face, if they do


@dataclass(frozen=True)
class Model:
    """The solids and ports of a structure, with the features toward which its mesh is graded.

    Space is metal wherever no solid says otherwise, and a later solid displaces an earlier one.
    """

    domain: BaseGeometry  # the whole model in plan
    solids: tuple[Solid, ...]
    terminals: tuple[Terminal, ...]
    copper: BaseGeometry  # the signal copper in plan
    edges: BaseGeometry  # lines in plan along which the field is singular
    sharp_heights: tuple[float, ...]  # the heights at which the field is singular
    vias: tuple[Via, ...]
    spacing: float  # between the planes: the distance over which a field dies away
    thickness: float  # of the copper
    detail: float  # the narrowest width or gap
    mirror: BaseGeometry | None = None  # a line in plan, on the domain's edge, about which the model is symmetric
    halved: bool = False  # whether the top is a plane of symmetry, and so a magnetic wall
    borders: tuple[BaseGeometry, ...] = ()  # other lines in plan at which a solid ends, besides the vias


def dielectrics(stack: Stack, shape: BaseGeometry) -> list[Solid]:
    """Return the stack's layers over a shape, with like neighbours joined."""
    solids: list[Solid] = []
    for layer, top in zip(stack.layers, accumulate(layer.thickness for layer in stack.layers), strict=True):
        er = (layer.er_in_plane, layer.er)
        bottom = solids.pop().bottom if solids and solids[-1].er == er else top - layer.thickness
        solids.append(Solid(shape, bottom, top, er))
    return solids


def circle(x: float, y: float, diameter: float, sides: int) -> shapely.Polygon:
    """Return the regular polygon with a circle's logarithmic capacity, and so its distant field (theory 8.4)."""
    capacity = math.gamma(1 / sides) / (2 ** (1 + 2 / sides) * math.sqrt(math.pi) * math.gamma(1 / 2 + 1 / sides))
    radius = diameter / 2 / (capacity * 2 * math.sin(math.pi / sides))
    return shapely.Polygon(_regular_polygon(x, y, radius, sides))


def opening(diameter: float, sides: int) -> shapely.Polygon:
    """Return the regular polygon about the origin that, seen from inside, acts as a round opening does (theory 8.5)."""
    conformal = math.gamma(1 - 1 / sides) / (math.gamma(1 + 1 / sides) * math.gamma(1 - 2 / sides))
    return shapely.Polygon(_regular_polygon(0, 0, diameter / 2 / conformal, sides))


def surround(shape: BaseGeometry, distance: float) -> BaseGeometry:
    """Grow a shape by `distance` mm, with mitred corners, and simplify it to within 8 % of that distance."""
    with np.errstate(invalid="ignore"):  # GEOS can raise this flag at a mitre, and still return a sound outline
        return shape.buffer(distance, join_style="mitre", mitre_limit=1.5).simplify(0.08 * abs(distance))


def mesh_plan(model: Model, level: Accuracy, wavelength: float) -> Plan:
    """Return the mesh in plan, for waves no shorter than `wavelength` mm."""
    holes = [circle(via.x, via.y, via.drill, level.sides) for via in model.vias]
    borders = shapely.GeometryCollection([*model.borders, *(hole.exterior for hole in holes)])
    lines = [model.edges, borders, *_guides(model)]
    size = _size_function(model, level, wavelength)
    points, triangles = triangulate(model.domain, lines, _seeds(model, level, shapely.union_all(lines)), size)
    return graded(points, triangles, model.edges, borders, layer_depths(model, level))


def layer_depths(model: Model, level: Accuracy) -> list[float]:
    """Return how far each thin layer of cells reaches from a copper edge, ascending, in mm."""
    layers = 1 + round(math.log(_thinnest(model, level) / (LAYER_DEPTH * model.spacing), level.ratio))
    return [LAYER_DEPTH * model.spacing * level.ratio**k for k in reversed(range(layers))]


def mesh_heights(model: Model, level: Accuracy) -> list[float]:
    """Return the heights in mm between layers of cells: each solid's faces, and more toward the sharp heights."""
    top = max(solid.top for solid in model.solids if solid.er)
    faces = sorted(min(z, top) for solid in model.solids for z in (solid.bottom, solid.top))
    faces = [faces[0], *(above for below, above in pairwise(faces) if above - below > TOUCH)]
    heights = [faces[0]]
    for below, above in pairwise(faces):
        heights += _heights_between(below, above, model.sharp_heights, _thinnest(model, level), level.ratio)
    return heights


def _thinnest(model: Model, level: Accuracy) -> float:
    """Return the thickness in mm of the cell at a copper edge.

    A narrow gap needs it thinner, but not far below the copper's thickness: a corner is milder than a knife edge.
    """
    shrink = level.ratio ** (level.layers - 1)
    return min(LAYER_DEPTH * model.spacing * shrink, max(0.4 * model.detail * shrink, model.thickness / 2))


def _heights_between(below: float, above: float, sharp: Sequence[float], thinnest: float, ratio: float) -> list[float]:
    """Return heights in mm after `below` and up to `above`, even in the log of the distance from a sharp one."""
    heights = below + (above - below) * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
    distance = np.abs(heights[:, None] - np.array(sharp)).min(axis=1)
    steps = np.abs(np.diff(np.log(distance + thinnest * ratio / (1 - ratio)))) / -math.log(ratio)
    count = np.concatenate([[0], np.cumsum(steps)])
    cells = max(1, math.ceil(count[-1] - 0.35))  # up to 0.35 of a cell too many is absorbed by the others
    if cells == 2 and above - below < 2 * thinnest:
        cells = 1
    return [*np.interp(count[-1] * np.arange(1, cells) / cells, count, heights).tolist(), above]


def _regular_polygon(x: float, y: float, radius: float, sides: int) -> Real:
    """Return the corners of a regular polygon of this circumradius about (x, y), as (sides, 2) in mm."""
    angles = 2 * np.pi * np.arange(sides) / sides
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])


def _seed_radius(model: Model, via: Via) -> float:
    """Return the radius in mm of the outermost ring of mesh points round a via."""
    return max(0.3 * model.spacing, 1.3 * via.drill)


def _guides(model: Model) -> list[BaseGeometry]:
    """Return lines round the copper, and inside wide copper, that keep cells small enough for the field's decay."""
    b = model.spacing
    free = model.domain.buffer(b, join_style="mitre") & surround(model.copper, 3 * b)
    wall = model.domain.boundary - shapely.union_all(
        [terminal.face.shape.buffer(TOUCH) for terminal in model.terminals]
        + ([model.mirror.buffer(TOUCH)] if model.mirror else [])
    )
    free -= wall.buffer(0.3 * b, cap_style="flat")
    free -= shapely.union_all([shapely.Point(v.x, v.y).buffer(1.3 * _seed_radius(model, v)) for v in model.vias])
    free -= shapely.union_all([model.edges, *model.borders]).buffer(0.25 * b)
    # Growing too far and shrinking back leaves no sliver where the rows of two lines almost meet.
    shapes = [surround(surround(model.copper, 1.15 * share * b), -0.15 * share * b) for share in _GUIDES]
    pieces = [shapely.line_merge(shape.boundary & free & model.domain) for shape in shapes if not shape.is_empty]
    return [piece for piece in shapely.get_parts(pieces) if piece.length > 0.2 * b]


def _seeds(model: Model, level: Accuracy, lines: BaseGeometry) -> Real:
    """Return mesh points, (points, 2) in mm, on rings round each via where nothing else is near.

    The field goes as ln r, so the rings' radii grow geometrically, by at most 2.8.
    """
    taken = shapely.union_all([lines, model.domain.boundary])
    seeds: list[Real] = []
    for via in model.vias:
        span = _seed_radius(model, via) / (via.drill / 2)
        rings = math.ceil(math.log(span) / math.log(2.8))
        for radius in via.drill / 2 * span ** (np.arange(1, rings + 1) / rings):
            for point in _regular_polygon(via.x, via.y, radius, level.sides):
                spot = shapely.Point(point)
                clear = min([taken.distance(spot), *(math.dist(point, seed) for seed in seeds)])
                if model.domain.contains(spot) and clear > 0.4 * radius and not model.copper.contains(spot):
                    seeds.append(point)
    return np.array(seeds).reshape(-1, 2)


def _size_function(model: Model, level: Accuracy, wavelength: float) -> Size:
    """Return a cell's length along a line as a function of place: small at corners and vias, and growing away."""
    b = model.spacing
    spots: list[Sequence[float]] = [(via.x, via.y) for via in model.vias]
    sizes = [2 * via.drill for via in model.vias]
    inside = model.domain.buffer(-TOUCH)
    for line in shapely.get_parts(model.edges):
        # A via changes the charge on an edge over a length about equal to its distance.
        for via in model.vias:
            link = shapely.shortest_line(line, shapely.Point(via.x, via.y))
            spots.append(link.coords[0][:2])
            sizes.append(level.cell * link.length)
        corners = shapely.get_coordinates(line)
        lengths = np.linalg.norm(np.diff(corners, axis=0), axis=1)
        for corner, shortest in zip(corners, np.minimum(lengths, np.roll(lengths, 1)), strict=False):
            if shapely.contains_xy(inside, *corner):
                spots.append(corner.tolist())
                sizes.append(level.cell * min(b, max(4 * min(model.detail, shortest), 0.25 * b)))
    longest = wavelength / level.per_wavelength

    def size(points: Real) -> Real:
        distances = np.linalg.norm(points[:, None] - np.array(spots).reshape(-1, 2), axis=-1)
        return np.asarray((np.array(sizes) + level.growth * distances).min(axis=1, initial=longest))

    return size
