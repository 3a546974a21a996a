"""The files of a board with connectors, and an edge launch's pockets, as gerbonara, KLayout and KiCad read them."""

import csv
import io
import json
import math
import subprocess
import warnings
from dataclasses import replace
from functools import cache
from itertools import accumulate

import pytest
import shapely
from gerbonara import LayerStack
from gerbonara.ipc356 import Netlist
from scipy.spatial import KDTree

from synth import parse_spec
from synth.catalog.connector_table import CONNECTORS
from synth.formats import dxf, gds
from synth.formats.fab import netlist, package
from synth.formats.fab import parts_list as parts
from synth.formats.fab.artwork import images
from synth.formats.fab.job import job
from synth.formats.fab.notes import notes
from tests.boards import EDGE_LAUNCH, ORDERS, SPECS, design_of, sizing_of
from tests.connectors import LEGGED, bare_design, connected, lead_at, with_leads
from tests.designs import designed
from tests.formats.readers import (
    MICRON,
    drc,
    drills_of,
    image_of,
    kicad_cli,
    klayout_of,
    needs,
    package_of,
    same,
    write_pcb,
)

SIGNALS = {"flanges": "In2_Cu.g3", "mixed": "In1_Cu.g2"}
NAMES = list(SIGNALS)


def design_for(name):
    return connected(name, coupon=name == "mixed")


@cache
def files_of(name):
    return package.contents(design_for(name))


@cache
def layer(name, file):
    return image_of(files_of(name)[f"coupler-{file}"])


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode("ascii"))))


def disc(at, diameter):
    return shapely.Point(at.x, at.y).buffer(diameter / 2, quad_segs=64)


def records_of(data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return Netlist.from_string(data.decode("ascii"), "coupler.d356").test_records


def with_part(part):
    design = bare_design("legs")
    sizing = sizing_of(design.spec)
    return with_leads(design, [lead_at(sizing, design.layout, port, part) for port in design.layout.ports])


@pytest.mark.parametrize("name", NAMES)
def test_each_face_has_its_own_pad_and_antipad_and_mask_lies_between_them(name):
    for side, face in enumerate(("F_Cu.gtl F_Mask.gts", "B_Cu.gbl B_Mask.gbs")):
        copper, bare = (layer(name, file) for file in face.split())
        for at in design_for(name).board.launches:
            pad, antipad = at.pads[2 * side], at.antipads[side]
            assert same(copper & disc(at, antipad - 0.004), disc(at, pad), 2 * MICRON)
            assert copper.contains(disc(at, antipad + 0.02) - disc(at, antipad + 0.004))
            assert not bare.intersects(disc(at, antipad - 0.11) - disc(at, pad + 0.004))
            assert bare.contains(disc(at, at.drill)) == bool(at.pinned or (at.connector and not side))
            for leg in at.leg_vias:
                assert (copper & bare).contains(disc(leg, leg.drill + 0.25))
            for screw in at.screws:
                assert not copper.intersects(disc(screw, screw.diameter + 0.59))
                seat = at.body if not side else disc(screw, 2.2 * screw.diameter)
                assert bare.contains(seat & copper)


def test_paste_lies_on_bare_copper_and_each_chip_bridges_the_antipad():
    board = design_for("mixed").board
    paste, copper = layer("mixed", "F_Paste.gtp"), layer("mixed", "F_Cu.gtl")
    assert (copper & layer("mixed", "F_Mask.gts")).buffer(MICRON).contains(paste)
    surface, legged, _, load = board.launches[:4]
    assert paste.contains(disc(surface, 1.7)) and (paste & surface.body).area > 15 and not paste.intersects(legged.body)
    placed = {row["Designator"]: row for row in rows_of(files_of("mixed")["placements.csv"])}
    for row in (placed["R41"], placed["R42"]):
        x, y, angle = float(row["Mid X"]), float(row["Mid Y"]), math.radians(float(row["Rotation"]))
        ends = [shapely.Point(x + d * math.cos(angle), y + d * math.sin(angle)) for d in (-0.7, 0.7)]  # of an 0603
        assert all(paste.contains(end) for end in ends) and x != load.x and y == pytest.approx(load.y, abs=1e-4)
        assert disc(load, load.pad).contains(ends[0]) and not disc(load, load.antipad).contains(ends[1])


def test_a_pin_that_presses_on_its_pad_has_a_filled_via_and_no_paste():
    design = with_part(CONNECTORS["Hirose HK-R-SR2-1"])
    assert not [file for file in images(design) if "Paste" in file.function]
    assert "filled and capped" in " ".join(notes(design))


@pytest.mark.parametrize(("name", "pins"), [("flanges", {1.3, 3.1}), ("mixed", {1.5, 1.7})])
def test_pins_and_legs_are_ordered_finished_and_drawn_drilled(name, pins, tmp_path):
    design, files = design_for(name), files_of(name)
    board, text = design.board, files["coupler-PTH.drl"].decode().splitlines()
    assert {float(text[i + 1].split("C")[1]) for i, line in enumerate(text) if "ComponentDrill" in line} == pins
    assert len(drills_of(files["coupler-NPTH.drl"])) == len(board.holes) + len(board.screws)
    _, found = klayout_of(gds.render(design), tmp_path / "c.gds")
    _, named = klayout_of(dxf.render(design), tmp_path / "c.dxf")
    more = design.spec.fab.pin_oversize
    for at in (at for at in board.launches if at.pinned):
        wanted = [(11, "SIGNAL_VIAS", at, at.connector.hole + more), (14, "FAR_ANTIPADS", at, at.antipads[1])]
        wanted += [(10, "VIAS", leg, 1.7 + more) for leg in at.leg_vias]
        wanted += [(12, "HOLES", screw, at.connector.screw_hole) for screw in at.screws]
        for number, word, place, diameter in wanted:
            for shapes in (found[number], named[word]):
                assert same(min(shapes, key=disc(place, 0.01).distance), disc(place, diameter), 0.01 * diameter)
    assert same(shapely.union_all(found[1] + found.get(40, [])), layer(name, SIGNALS[name]))


def test_the_parts_list_has_every_part_and_the_placements_those_to_fit():
    rows = rows_of(files_of("flanges")["parts.csv"])
    counted = {row["Designator"] or row["Comment"]: int(row["Quantity"]) for row in rows}
    screws = {"Pan-head screw, M2.5 x 12": 8, "Nut, M2.5": 8, "Pan-head screw, M3 x 16": 4, "Nut, M3": 4}
    assert counted == {"J1,J3,J5,J6": 4, "J2": 1, "R41,R42": 2, **screws}
    surface, legged, chips, optional = rows_of(files_of("mixed")["parts.csv"])
    assert [legged[key] for key in ("Manufacturer", "Part", "Source", "Unconfirmed")] == [
        "Acme",
        "A-1",
        LEGGED.source,
        "",
    ]
    assert surface["Unconfirmed"] and chips["Comment"].startswith("100 ohm") and chips["Footprint"] == "0603"
    assert (optional["Fit"], optional["Quantity"]) == ("optional", "7")
    assert [row["Designator"] for row in rows_of(files_of("mixed")["placements.csv"])] == [
        "J1",
        "J2",
        "J3",
        "R41",
        "R42",
    ]


def test_a_parts_name_is_only_text():
    (row,) = rows_of(parts.parts_list(with_part(replace(LEGGED, name='=SUM(A1),"é"\n')).board))
    assert row["Comment"].startswith('\'=SUM(A1),"e"')


@pytest.mark.parametrize("name", NAMES)
def test_the_netlist_has_every_hole_and_each_net_is_one_piece_of_copper(name):
    files, signal = files_of(name), layer(name, SIGNALS[name])
    assert max(map(len, files["coupler.d356"].splitlines())) <= 80
    records = records_of(files["coupler.d356"])
    holes = [hole[:3] for kind in ("PTH", "NPTH") for hole in drills_of(files[f"coupler-{kind}.drl"])]
    drilled = [[25.4 * value for value in (one.x, one.y, one.hole_dia)] for one in records if one.hole_dia]
    assert KDTree(holes).query(drilled)[0].max() < 3 * MICRON
    assert len(drilled) == len(holes)
    lines, met = list(signal.geoms), set()
    for one in (one for one in records if one.is_plated):
        place = shapely.Point(25.4 * one.x, 25.4 * one.y)
        met.add((one.net_name, next((i for i, line in enumerate(lines) if line.contains(place)), None)))
    assert len(met) == len({net for net, _ in met}) and {net for net, line in met if line is None} <= {
        "GND",
        "COUPON_GND",
    }
    assert sorted(line for _, line in met if line is not None) == list(range(len(lines)))


def test_the_netlist_of_an_edge_launch_is_probed_in_the_pockets():
    files = package_of("tuned")
    ends = [one for one in records_of(files["coupler.d356"]) if one.net_name not in ("GND", None)]
    pockets = image_of(files["coupler-pockets.gbr"])
    assert [(one.net_name, one.access_layer) for one in ends[::2]] == [("COUPLED1", 3), ("COUPLED2", 3), ("MAIN", 3)]
    assert all(pockets.contains(shapely.Point(25.4 * one.x, 25.4 * one.y)) for one in ends)
    design = design_of("tuned")
    long = replace(design.board, outline=shapely.box(0, 0, 2600, 9))
    assert netlist.netlist(replace(design, board=long)) is None


@pytest.mark.parametrize("name", [pytest.param("flanges", marks=pytest.mark.slow), "mixed"])
def test_kicad_finds_no_error_and_exports_the_same_board(name, tmp_path):
    path, files = tmp_path / "c.kicad_pcb", files_of(name)
    write_pcb(design_for(name), path)
    assert drc(path) == []
    ours = {
        file.split("-")[1].split(".")[0]: file.split("-")[1]
        for file in files
        if any(word in file for word in ("_Cu.", "_Mask", "_Paste"))
    }
    flags = "--use-drill-file-origin", "--disable-aperture-macros", "--no-protel-ext"
    kicad_cli("export", "gerbers", *flags, "--layers", ",".join(ours).replace("_", "."), "-o", tmp_path, path)
    for stem, file in ours.items():
        assert same(layer(name, file), image_of((tmp_path / f"c-{stem}.gbr").read_bytes()), 3 * MICRON), stem

    kicad_cli("export", "ipcd356", "-o", tmp_path / "c.d356", path)
    theirs = records_of((tmp_path / "c.d356").read_bytes())
    tree = KDTree([(one.x, one.y, one.hole_dia or 0) for one in theirs])
    records = records_of(files["coupler.d356"])
    assert sum(bool(one.hole_dia) for one in records) == sum(bool(one.hole_dia) for one in theirs)
    for one in (one for one in records if one.hole_dia):
        distance, index = tree.query((one.x, one.y, one.hole_dia))
        assert distance < 2e-4 and (theirs[index].net_name, theirs[index].is_plated) == (one.net_name, one.is_plated)
    pins = [
        {(one.ref_des, one.pin, one.net_name) for one in each if (one.ref_des or " ")[0] in "JR"}
        for each in (records, theirs)
    ]
    assert pins[0] == pins[1]

    kicad_cli("export", "pos", "--format", "csv", "--units", "mm", flags[0], "-o", tmp_path / "c.csv", path)
    placed = {
        row["Ref"]: [float(row["PosX"]), float(row["PosY"]), float(row["Rot"]) % 360]
        for row in rows_of((tmp_path / "c.csv").read_bytes())
    }
    assert placed == {
        row["Designator"]: pytest.approx([float(row[key]) for key in ("Mid X", "Mid Y", "Rotation")], abs=1e-4)
        for row in rows_of(files["placements.csv"])
    }


def test_gerbonara_knows_the_paste_by_name(tmp_path):
    for name, data in files_of("mixed").items():
        (tmp_path / name).write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the layers that the board does not have
        stack = LayerStack.open(tmp_path)
    assert stack["top paste"].file_attrs[".FileFunction"] == ("Paste", "Top")
    assert len(stack.copper_layers) == 4 and all(hole.plated for hole in stack.drill_pth.objects)


@needs("pdftotext")
@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("flanges", ["trim it flush", "2 screws M2.5 × 12", "two 100 Ω resistors", "1.300 1.400 4 yes", "hot air"]),
        ("mixed", ["filled and capped", "component holes", "J11 to J17", "14.62 mm longer", "preheat"]),
    ],
)
def test_the_drawing_tells_the_fab_and_the_assembler(name, said):
    run = subprocess.run(["pdftotext", "-raw", "-", "-"], input=files_of(name)["drawing.pdf"], capture_output=True)
    text = " ".join(run.stdout.decode().split())
    assert [phrase for phrase in said if phrase not in text] == []


@pytest.mark.parametrize(
    "spec", [ORDERS["six"], SPECS["hybrid"].replace("launch: via", "launch: edge")], ids=["six", "hybrid"]
)
def test_a_pocket_bares_each_line_and_cuts_no_other_copper(spec, tmp_path):
    design = designed(parse_spec(spec), model="field")
    drawn, uncovered = images(design), 0
    plies = [one for one in json.loads(job(design, drawn))["MaterialStackup"] if "Thickness" in one]
    depths = list(accumulate((one["Thickness"] for one in plies), initial=0))
    tops = [depth for depth, one in zip(depths, plies, strict=False) if one["Type"] == "Copper"]
    copper = [image_of(file.data) for file in drawn if file.layer]
    _, found = klayout_of(gds.render(design), tmp_path / "c.gds")
    for number, file in enumerate((file for file in drawn if file.function == "Depthrout,Top"), 21):
        milled, depth = image_of(file.data), float(file.meaning.split()[-3])
        floor = next(i for i, top in enumerate(tops) if abs(top - depth) < MICRON)
        assert not any(above.intersects(milled.buffer(0.09)) for above in copper[:floor])
        assert copper[-1].buffer(MICRON).contains(milled) and same(milled, shapely.union_all(found[number]))
        assert shapely.union_all(found[10]).distance(milled) > 0.2
        for pocket in milled.geoms:
            assert (pocket & copper[floor]).area == pytest.approx(3 * design.feed.width, rel=0.01)
            uncovered += pocket.distance(design.board.outline.exterior) < MICRON
    assert uncovered == 4


def test_a_pocket_that_the_fence_leaves_too_narrow_is_said_to_be():
    text = "band: 5 GHz\ncoupling: 30 dB\nsubstrate: {er: 2.2, ground_spacing: 0.3 mm}\n"
    design = designed(parse_spec(text + EDGE_LAUNCH), "cohn")
    assert any("too narrow" in note for note in design.all_notes)
    assert not any("too narrow" in note for note in design_of("tuned").all_notes)
