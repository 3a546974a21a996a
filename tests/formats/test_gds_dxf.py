"""KLayout reads the GDS and the DXF at true size, and measures the table's dimensions in them."""

import csv
import io
import math

import ezdxf
import pytest
import shapely

from synth.formats import dxf, gds
from synth.formats.tables import dimension_rows as table
from synth.spec.reader import parse_spec
from tests.boards import HOSTILE, SPECS, design_of, named
from tests.designs import designed
from tests.formats.readers import MICRON, crossings, klayout_of, same

NAMES = {1: "SIGNAL", 2: "SIGNAL2", 10: "VIAS", 11: "SIGNAL_VIAS", 12: "HOLES", 13: "ANTIPADS", 20: "OUTLINE"}
NAMES |= {30: "PORTS", 40: "COUPON"}
FORMATS = pytest.mark.parametrize("writer", [gds, dxf], ids=["gds", "dxf"])


def read(writer, design, folder):
    """Each layer's shapes, by GDS number."""
    _, found = klayout_of(writer.render(design), folder / ("out.gds" if writer is gds else "out.dxf"))
    return {number: found.get(number if writer is gds else name, []) for number, name in NAMES.items()}


@FORMATS
@pytest.mark.parametrize("kind", SPECS)
def test_widths_gaps_and_span_are_the_tables(writer, kind, tmp_path):
    design = design_of(kind)
    rows = list(csv.reader(io.StringIO(table.render(design).decode())))[1:]
    printed = {row[0]: float(row[1]) * (0.0254 if design.spec.units == "mil" else 1) for row in rows}
    found = read(writer, design, tmp_path)
    lines = sorted(found[2], key=lambda line: -line.centroid.y) + sorted(found[1], key=lambda line: -line.centroid.y)
    assert len(lines) == design.spec.lines
    assert len(found[2]) == (design.spec.geometry == "broadside")

    x, measured = 0.0, {}
    for number, length in enumerate((section.length for section in design.circuit.coupler.sections), 1):
        suffix = "" if number == 1 else f"_{number}"
        edges = crossings(lines, x + length / 2 if number > 1 else 0.0)
        x += length if number > 1 else length / 2
        for i, (upper, lower) in enumerate(edges):
            measured[f"W{i + 1}{suffix}"] = upper - lower
            if i:
                apart = edges[i - 1][1] - upper
                measured[f"S{i}{suffix}"] = (sum(edges[0]) - upper - lower) / 2 if found[2] else apart
    # Across the first coupled line's feeds, just past its bends.
    port = next(port for port in design.layout.ports if port.line == 0)
    y = edges[0][0] + min(2.5 * port.width, abs(port.y) - edges[0][0] - 0.1)
    feeds = lines[0].intersection(shapely.LineString([(-1e4, y), (1e4, y)])).geoms
    measured["P"] = abs(feeds[1].centroid.x - feeds[0].centroid.x)
    measured["feed1" if "feed1" in printed else "feed"] = feeds[0].length
    assert set(measured) >= {name for name in printed if name[0] in "WSP"}
    assert measured == pytest.approx({name: printed[name] for name in measured}, abs=MICRON)


@FORMATS
@pytest.mark.parametrize("kind", ["tuned", "via", "hybrid"])
def test_every_layer_holds_the_board(writer, kind, tmp_path):
    design = design_of(kind)
    board, found = design.board, read(writer, design, tmp_path)
    circles = {
        10: [(via.x, via.y, via.drill) for via in board.ground_vias],
        11: [(at.x, at.y, at.drill) for at in board.launches],
        12: [(hole.x, hole.y, hole.diameter) for hole in board.holes],
        13: [(at.x, at.y, at.antipad) for at in board.launches],
    }
    for number, wanted in circles.items():
        assert len(found[number]) == len(wanted)
        tree = shapely.STRtree(found[number])
        for x, y, diameter in wanted:
            shape = found[number][tree.nearest(shapely.Point(x, y))]
            assert math.dist(shape.centroid.coords[0], (x, y)) < MICRON
            assert shape.bounds[2] - shape.bounds[0] == pytest.approx(diameter, abs=MICRON)
    assert same(shapely.union_all(found[1] + found[2]), shapely.union_all([one.polygon for one in board.signals]))
    outer, *slots = sorted(found[20], key=lambda shape: -shape.area)
    assert same(outer.difference(shapely.union_all(slots)), board.outline)
    assert len(found[40]) == len(slots) == design.spec.layout.coupon
    assert sorted(text for text, _, _ in found[30]) == [f"{port.number} {port.role}" for port in design.layout.ports]


def test_gds_is_in_microns_and_keeps_a_long_outline_whole(tmp_path):
    design = design_of("via")
    library, found = klayout_of(gds.render(design), tmp_path / "out.gds")
    assert library.dbu == pytest.approx(0.001)
    assert library.top_cell().name == "via_launch"
    assert sorted(found[30]) == [
        (f"{port.number} {port.role}", pytest.approx(port.x, abs=1e-6), pytest.approx(port.y, abs=1e-6))
        for port in design.layout.ports
    ]
    bare = SPECS["bonded"].replace("launch: none", "launch: via, bend: arc") + "connector: none"
    arcs = designed(parse_spec(bare), model="field")
    lines = klayout_of(gds.render(arcs), tmp_path / "arcs.gds")[1][1]
    assert len(lines) == 2
    assert max(len(line.exterior.coords) for line in lines) > 150


def test_a_board_of_several_metres_does_not_overflow(tmp_path):
    spec = "band: 12 MHz\ncoupling: 20 dB\nsubstrate: {er: 1, ground_spacing: 10 mm, bond: none}\n"
    design = designed(parse_spec(spec + "connector: none\nlayout: {launch: edge, fence: false}"), model="cohn")
    _, found = klayout_of(gds.render(design), tmp_path / "out.gds")
    assert design.dimensions["P"] > 6000
    assert found[20][0].bounds == pytest.approx(design.board.outline.bounds, abs=MICRON)


def test_dxf_states_millimetres_and_passes_the_audit():
    document = ezdxf.read(io.StringIO(dxf.render(design_of("via")).decode()))
    assert document.header["$INSUNITS"] == 4
    audit = document.audit()
    assert not audit.errors and not audit.fixes
    outlines = document.modelspace().query("LWPOLYLINE")
    assert len(outlines) == 6 and all(outline.closed for outline in outlines)


@FORMATS
@pytest.mark.parametrize("name", [HOSTILE, "名前", " "])
def test_a_name_changes_no_geometry(writer, name, tmp_path):
    plain, odd = (read(writer, design, tmp_path) for design in (design_of("bonded"), named("bonded", name)))
    assert odd == plain
