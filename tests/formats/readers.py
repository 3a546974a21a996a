"""Our files as shapely geometry in mm, through KLayout and gerbonara."""

import io
import json
import re
import shutil
import subprocess
import warnings
import zipfile
from functools import cache

import klayout.db as kdb
import pytest
import shapely
from gerbonara import ExcellonFile, GerberFile
from gerbonara.apertures import RectangleAperture
from gerbonara.graphic_objects import Arc, Flash, Region
from gerbonara.utils import MM

from synth.formats.fab import package
from synth.formats.kicad import pcb
from tests.boards import design_of

MICRON = 1e-3


def write_pcb(design, path):
    """Write a design's board just as it is, with the project and the library that KiCad needs beside it."""
    for name, data in {path.name: pcb.render(design), **pcb.companions(design, path.stem)}.items():
        (path.parent / name).parent.mkdir(exist_ok=True)
        (path.parent / name).write_bytes(data)


def klayout_of(data, path):
    """The library, and each layer's polygons by its GDS number or DXF name."""
    path.write_bytes(data)
    library, options = kdb.Layout(), kdb.LoadLayoutOptions()
    options.dxf_unit, options.dxf_dbu, options.dxf_circle_points = 1000.0, 0.01, 256  # the drawing is in mm
    options.dxf_polyline_mode = 2  # closed polylines are polygons
    library.read(str(path), options)
    (top,) = library.top_cells()
    found = {}
    for index in library.layer_indexes():
        info, shapes = library.get_info(index), list(top.shapes(index).each())
        found[info.name or info.layer] = [
            (shape.text_string, shape.text_dpos.x / 1e3, shape.text_dpos.y / 1e3)
            if shape.is_text()
            else shapely.Polygon([(point.x / 1e3, point.y / 1e3) for point in shape.dpolygon.each_point_hull()])
            for shape in shapes
        ]
    return library, found


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        assert archive.testzip() is None
        return {name: archive.read(name) for name in archive.namelist()}


@cache
def package_of(kind):
    return unzipped(package.render(design_of(kind)))


def gerber_of(data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return GerberFile.from_string(data.decode("ascii"))


def _shape_of(mark):
    if isinstance(mark, Region):
        (primitive,) = mark.to_primitives(MM)
        outline = primitive.approximate_arcs(1e-4).outline if any(mark.arc_centers) else mark.outline
        return shapely.Polygon(outline).buffer(0)  # KiCad reaches a hole through a slit of no width
    if isinstance(mark, Flash) and isinstance(mark.aperture, RectangleAperture):
        x, y = mark.aperture.w / 2, mark.aperture.h / 2
        return shapely.box(mark.x - x, mark.y - y, mark.x + x, mark.y + y)
    if isinstance(mark, Arc):
        return shapely.union_all([_shape_of(line) for line in mark.approximate(1e-4)])
    path = shapely.Point(mark.x, mark.y) if isinstance(mark, Flash) else shapely.LineString([mark.p1, mark.p2])
    return path.buffer(mark.aperture.diameter / 2, quad_segs=48)


def image_of(data):
    """What a Gerber file leaves dark."""
    runs = []
    for mark in gerber_of(data).objects:
        assert mark.unit == MM
        shape = _shape_of(mark)
        if not runs or runs[-1][0] != mark.polarity_dark:
            runs.append((mark.polarity_dark, []))
        runs[-1][1].append(shape)
    image = shapely.Polygon()
    for dark, shapes in runs:
        image = (shapely.union if dark else shapely.difference)(image, shapely.union_all(shapes))
    return image


def drills_of(data):
    """Each hole's x, y, diameter and whether it is plated."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        holes = ExcellonFile.from_string(data.decode("ascii")).objects
    assert all(hole.unit == MM for hole in holes)
    return [(hole.x, hole.y, hole.tool.diameter, hole.plated) for hole in holes]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def kicad_cli(*words):
    """What it prints. KiCad 6 has no such command."""
    if not shutil.which("kicad-cli"):
        pytest.skip("KiCad 9's kicad-cli is not installed")
    run = subprocess.run(["kicad-cli", "pcb", *words], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout + run.stderr


def drc(path):
    """KiCad's errors and warnings, but for the one that it gives for any pad on an inner layer alone."""
    kicad_cli("drc", "--format", "json", "--severity-all", "-o", path.with_suffix(".drc"), path)
    report = json.loads(path.with_suffix(".drc").read_text())
    found = [(one["severity"], one["description"]) for one in report["violations"] + report["unconnected_items"]]
    return [one for one in found if not (one[0] == "warning" and "has no outer layers" in one[1])]


def expression_of(text):
    """A KiCad file as nested lists of strings."""
    lists = [[]]
    for token in re.findall(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()]+', text):
        if token == "(":
            lists.append([])
        elif token == ")":
            done = lists.pop()
            lists[-1].append(done)
        else:
            lists[-1].append(re.sub(r"\\(.)", r"\1", token[1:-1]) if token[0] == '"' else token)
    ((whole,),) = lists
    return whole


def children(expression, name):
    return [item[1:] for item in expression if isinstance(item, list) and item[0] == name]


def child(expression, name):
    (one,) = children(expression, name)
    return one


def same(a, b, within=MICRON):
    """Whether each area lies within a distance of the other."""
    if a.is_empty or b.is_empty:
        return a.is_empty and b.is_empty
    return a.buffer(within).contains(b) and b.buffer(within).contains(a)


def crossings(polygons, x):
    """The y of every edge at this x, from +y down."""
    knife = shapely.LineString([(x, -1e5), (x, 1e5)])
    return [polygon.intersection(knife).bounds[3::-2] for polygon in polygons]
