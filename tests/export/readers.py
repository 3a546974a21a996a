"""Our files as shapely geometry in mm, through KLayout and gerbonara."""

import io
import warnings
import zipfile
from functools import cache

import klayout.db as kdb
import shapely
from gerbonara import ExcellonFile, GerberFile
from gerbonara.graphic_objects import Flash, Region
from gerbonara.utils import MM

from synth.export import package
from tests.boards import design_of

MICRON = 1e-3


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


def image_of(data):
    """What a Gerber file leaves dark."""
    runs = []
    for mark in gerber_of(data).objects:
        assert mark.unit == MM
        if isinstance(mark, Flash):
            shape = shapely.Point(mark.x, mark.y).buffer(mark.aperture.diameter / 2, quad_segs=48)
        else:
            assert isinstance(mark, Region)
            shape = shapely.Polygon(mark.outline)
            assert shape.is_valid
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


def same(a, b, within=MICRON):
    """Whether each area lies within a distance of the other."""
    return a.buffer(within).contains(b) and b.buffer(within).contains(a)


def crossings(polygons, x):
    """The y of every edge at this x, from +y down."""
    knife = shapely.LineString([(x, -1e5), (x, 1e5)])
    return [polygon.intersection(knife).bounds[3::-2] for polygon in polygons]
