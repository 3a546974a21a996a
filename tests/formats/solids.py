"""A STEP file as gmsh reads it, and the volumes that the Gerber files and the stack give for its solids."""

import math
import re
from collections import Counter, defaultdict
from contextlib import contextmanager
from itertools import accumulate, combinations, pairwise, product

import gmsh
import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from synth.formats.fab import artwork, excellon
from tests.formats.readers import drills_of, gerber_of, image_of

THINNEST = 0.001  # mm, at which the manual says that copper of no thickness is drawn


@contextmanager
def session():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield
    finally:
        gmsh.finalize()


@contextmanager
def opened(path):
    """Yield each solid's name by its tag, while gmsh holds the file."""
    with session():
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        gmsh.model.occ.importShapes(str(path), highestDimOnly=False)
        gmsh.model.occ.synchronize()
        yield {tag: gmsh.model.getEntityName(3, tag).rpartition("/")[2] for _, tag in gmsh.model.getEntities(3)}


def volumes(names):
    """In mm³, by name."""
    total = Counter()
    for tag, name in names.items():
        total[name] += gmsh.model.occ.getMass(3, tag)
    return total


def level_faces(tag):
    """The area of a solid's level faces by their height, or None unless all its other faces are upright."""
    areas = defaultdict(list)
    for _, face in gmsh.model.getBoundary([(3, tag)], oriented=False):
        _, _, low, _, _, high = gmsh.model.getBoundingBox(2, face)
        middle = np.mean(gmsh.model.getParametrizationBounds(2, face), axis=0)
        if high - low < 1e-4:
            curves = [curve for _, curve in gmsh.model.getBoundary([(2, face)], oriented=False)]
            areas[round((low + high) / 2, 5)].append(
                shapely.build_area(shapely.MultiLineString([*map(_in_plan, curves)]))
            )
        elif max(abs(gmsh.model.getNormal(face, [*middle, *middle / 2])[2::3])) > 1e-6:
            return None
    return {z: shapely.union_all(shapely.set_precision(faces, 1e-6)) for z, faces in sorted(areas.items())}


def _in_plan(curve):
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
    along = np.linspace(start, end, 2 if gmsh.model.getType(1, curve) == "Line" else 25)
    points = gmsh.model.getValue(1, curve, along).reshape(-1, 3)
    ends = [gmsh.model.getValue(0, vertex, []) for vertex in gmsh.model.getAdjacencies(1, curve)[1]]
    for index in (0, -1):  # a curve may miss its vertex by the file's tolerance
        points[index] = min(ends, key=lambda vertex: math.dist(vertex, points[index]))
    return points[:, :2]


def slabs_of(faces):
    """Each level face begins some of a solid, or ends it."""
    sections = accumulate(faces.values(), lambda below, face: shapely.symmetric_difference(below, face, grid_size=1e-6))
    return [(*heights, section) for heights, section in zip(pairwise(faces), sections, strict=False)]


def overlapping(names):
    """The pairs of solids that share more than a cube of 20 µm.

    gmsh takes minutes to intersect solids with hundreds of holes, so upright ones are compared by their sections.
    """
    slabs = {tag: slabs_of(faces) for tag in names if (faces := level_faces(tag))}
    for tag, of_solid in slabs.items():
        volume = sum((high - low) * section.area for low, high, section in of_solid)
        assert math.isclose(volume, gmsh.model.occ.getMass(3, tag), rel_tol=0.02), f"{names[tag]} was misread"
    boxes = {tag: np.reshape(gmsh.model.getBoundingBox(3, tag), (2, 3)) for tag in names}

    def shared(a, b):
        if min(np.minimum(boxes[a][1], boxes[b][1]) - np.maximum(boxes[a][0], boxes[b][0])) < 1e-4:
            return 0.0
        if a in slabs and b in slabs:
            return sum(
                depth * (first & second).area
                for (low, high, first), (bottom, top, second) in product(slabs[a], slabs[b])
                if (depth := min(high, top) - max(low, bottom)) > 0
            )
        common, _ = gmsh.model.occ.intersect([(3, a)], [(3, b)], removeObject=False, removeTool=False)
        return sum(gmsh.model.occ.getMass(*entity) for entity in common if entity[0] == 3)

    return [f"{names[a]} and {names[b]}" for a, b in combinations(names, 2) if shared(a, b) > 0.02**3]


def _holes(files, name, fab):
    """Each hole as drilled. The fab drills a plated one larger than the file says."""
    if name not in files:
        return []
    of_pins = {float(size) for size in re.findall(rb"ComponentDrill\nT\d+C([\d.]+)", files[name])}
    return [
        shapely.Point(x, y).buffer((size + plated * (fab.pin_oversize if size in of_pins else fab.oversize)) / 2, 24)
        for x, y, size, plated in drills_of(files[name])
    ]


def _profile(data):
    lines = [shapely.LineString([mark.p1, mark.p2]) for mark in gerber_of(data).objects]
    return shapely.build_area(shapely.union_all(lines))


def fab_volumes(design):
    """The volumes of the nets, ascending, and those of the dielectrics, from the top down."""
    files = {name: data for name, _, _, data, *_ in (*artwork.images(design), *excellon.drill_files(design))}
    plies, fab = design.board.buildup.plies, design.spec.fab
    plated, unplated = (_holes(files, f"coupler-{kind}.drl", fab) for kind in ("PTH", "NPTH"))
    drilled, tree = shapely.disjoint_subset_union_all(plated + unplated), shapely.STRtree(plated)
    laminate = _profile(files["coupler-Edge_Cuts.gm1"]) - drilled
    images = {ply: image_of(files[artwork.copper_name(design, ply)]) for ply in plies if not ply.dielectric}

    depth = sum(ply.thickness for ply in plies) + 2 * THINNEST * (not plies[0].thickness)
    copper = {index: hole.area * depth for index, hole in enumerate(plated)}
    nets = DisjointSet(copper)
    for ply, image in images.items():
        for piece in shapely.get_parts(image) if not image.is_empty else ():
            copper[ply, piece] = (piece - drilled).area * (ply.thickness or THINNEST)
            nets.add((ply, piece))
            for hole in tree.query(piece, "intersects").tolist():
                nets.merge((ply, piece), hole)

    # Each inner layer's copper is etched on one ply, and the other one fills the space beside it.
    dielectrics = {row: laminate.area * ply.thickness for row, ply in enumerate(plies) if ply.dielectric}
    for row, ply in list(enumerate(plies))[1:-1]:
        if not ply.dielectric:
            dielectrics[row + (1 if ply.etched_on_ply_above else -1)] += (laminate - images[ply]).area * ply.thickness
        if not ply.dielectric and ply.half:
            dielectrics[row + 1] += dielectrics.pop(row - 1)
    for pocket in design.board.pockets:
        milled = (image_of(files[artwork.pocket_name(pocket.level)]) & pocket.polygon.buffer(0.1) & laminate).area
        for row in range(plies.index(design.board.buildup.signal(pocket.level))):
            if row in dielectrics:
                dielectrics[row] -= milled * plies[row].thickness
    of_nets = sorted(math.fsum(map(copper.get, net)) for net in nets.subsets())
    return of_nets, [volume for volume in dielectrics.values() if volume]


def part_volumes(design):
    """The volume of each connector's pin and dielectric, by name, from its dimensions and the manual's length."""
    expected = {}
    for launch in design.board.launches:
        if part := launch.connector:
            pin, bore, length = math.pi / 4 * part.pin**2, math.pi / 4 * part.bore**2, 1.25 * part.bore
            expected[f"{launch.reference}_dielectric"] = (bore - pin) * length
            if not part.tab:
                expected[f"{launch.reference}_pin"] = pin * (length + part.standoff)
    return expected


def volume_errors(design, names):
    """By name: how far each solid's volume is from the fab's, as a fraction."""
    found, (nets, dielectrics) = volumes(names), fab_volumes(design)
    layers = [name for name in found if re.fullmatch(r"(core|bond|air)_\d+", name)]
    copper = sorted((name for name in found if re.fullmatch(r"(?![JR]\d)[A-Z][A-Z\d_]*", name)), key=found.get)
    expected = [*zip(layers, dielectrics, strict=True), *zip(copper, nets, strict=True), *part_volumes(design).items()]
    return {name: abs(found[name] / volume - 1) for name, volume in expected}
