"""The fab package, judged by pygerber, gerbonara, gerbv and poppler."""

import json
import math
import os
import re
import subprocess
import sys
import uuid
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from gerbonara import LayerStack
from matplotlib.image import imread
from pygerber.gerberx3.api.v2 import GerberFile, OnParserErrorEnum

from synth.formats import gds
from synth.formats.fab import package
from synth.formats.tables import dimension_rows as table
from synth.spec.reader import parse_spec
from tests.boards import HOSTILE, SPECS, design_of, named
from tests.designs import designed
from tests.formats.readers import MICRON, drills_of, gerber_of, image_of, klayout_of, needs, package_of, same, unzipped

KINDS = ["tuned", "via", "long", "hybrid", "bonded"]


def gerbers(files):
    return {name: data for name, data in files.items() if re.search(r"\.g(?!brjob)\w+$", name)}


def planes(files):
    return [image_of(data) for name, data in files.items() if name.endswith(("F_Cu.gtl", "B_Cu.gbl"))]


def drawing_text(files, folder):
    (folder / "drawing.pdf").write_bytes(files["drawing.pdf"])
    run = subprocess.run(["pdftotext", "-raw", folder / "drawing.pdf", "-"], capture_output=True, check=True)
    assert not run.stderr
    assert run.stdout.count(b"\f") == 1  # one page
    return " ".join(run.stdout.decode().split())


def test_it_holds_what_a_fab_needs():
    files = package_of("tuned")
    layers = ["F_Silkscreen.gto", "F_Mask.gts", "F_Cu.gtl", "In1_Cu.g2", "In2_Cu.g3", "B_Cu.gbl", "B_Mask.gbs"]
    layers += ["Edge_Cuts.gm1", "pockets.gbr"]
    rest = ["coupler-PTH.drl", "coupler-NPTH.drl", "coupler.gbrjob", "coupler.d356", "drawing.pdf", "dimensions.csv"]
    rest.append("spec.yaml")
    assert list(files) == [f"coupler-{layer}" for layer in layers] + rest
    assert files["spec.yaml"].decode() == SPECS["tuned"] + "model: field\n"
    assert files["dimensions.csv"] == table.render(design_of("tuned"))


@pytest.mark.filterwarnings("ignore:.*deprecated - use")
@pytest.mark.parametrize(("kind", "empty"), [("long", "In1"), pytest.param("six", "In[24]", marks=pytest.mark.slow)])
def test_pygerber_accepts_every_gerber_file(kind, empty):
    for name, data in gerbers(package_of(kind)).items():
        parsed = GerberFile.from_str(data.decode("ascii")).parse(on_parser_error=OnParserErrorEnum.Raise)
        assert (parsed.get_info().width_mm > 0) != bool(re.search(empty, name)), name
        assert data.endswith(b"M02*\n")


@pytest.mark.parametrize("kind", [*KINDS, "nine"])
def test_the_copper_is_the_gds_copper(kind, tmp_path):
    design, files = design_of(kind), package_of(kind)
    _, found = klayout_of(gds.render(design), tmp_path / "out.gds")
    wanted = {"coupler-In1_Cu.g2": found.get(2, []), "coupler-In2_Cu.g3": found[1] + found.get(40, [])}
    assert set(wanted) == {name for name in files if "-In" in name}
    outline = max(found[20], key=lambda shape: shape.area)
    for name, polygons in wanted.items():
        grown = shapely.union_all(polygons).buffer(design.spec.layout.etch_allowance / 2, join_style="mitre")
        assert same(image_of(files[name]), grown.intersection(outline))
    edge = shapely.MultiLineString([(line.p1, line.p2) for line in gerber_of(files["coupler-Edge_Cuts.gm1"]).objects])
    assert edge.hausdorff_distance(shapely.union_all([shape.exterior for shape in found[20]])) < MICRON


def test_the_etch_allowance_is_in_the_artwork_alone():
    design = design_of("long")
    plain = designed(replace(design.spec, layout=replace(design.spec.layout, etch_allowance=0.0)), model="field")
    assert gds.render(design) == gds.render(plain)
    assert table.render(design) == table.render(plain)
    main = image_of(package_of("long")["coupler-In2_Cu.g3"]).intersection(shapely.LineString([(0, -5), (0, 0)]))
    assert 2 * main.length == pytest.approx(design.dimensions["W2"] + 0.03, abs=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_every_ground_via_joins_both_planes_and_no_signal_via_touches_one(kind, tmp_path):
    design, files = design_of(kind), package_of(kind)
    _, found = klayout_of(gds.render(design), tmp_path / "out.gds")
    plated = drills_of(files["coupler-PTH.drl"])
    unplated = drills_of(files["coupler-NPTH.drl"]) if 12 in found else []
    assert all(hole[3] is True for hole in plated) and all(hole[3] is False for hole in unplated)
    assert (len(plated), len(unplated)) == (len(found[10]) + len(found.get(11, [])), len(found.get(12, [])))
    plating = design.spec.fab.oversize  # the drill file has finished sizes, and the GDS drilled ones
    holes = np.array([(x, y, size + plating * is_plated) for x, y, size, is_plated in plated + unplated])
    faces = [shapely.get_parts(image) for image in planes(files)]
    assert len(faces) == 2
    grounds = [shapely.union_all([part for part in parts if part.area > 20]) for parts in faces]
    signals = shapely.union_all([image_of(data) for name, data in files.items() if "-In" in name])
    for layer in (10, 11, 12):
        for shape in found.get(layer, []):
            centre, diameter = shape.centroid, shape.bounds[2] - shape.bounds[0]
            assert np.abs(holes - (centre.x, centre.y, diameter)).max(axis=1).min() < MICRON
            for ground, parts in zip(grounds, faces, strict=True):
                if layer == 10:
                    assert ground.contains(shape.buffer(0.12, quad_segs=2))
                else:
                    assert ground.distance(shape) > 0.2 - MICRON
                if layer == 11:
                    (pad,) = (part for part in parts if part.contains(shape.buffer(0.12)))
                    assert ground.distance(pad) > 0.1
            assert signals.contains(shape.buffer(0.12)) if layer == 11 else signals.distance(shape) > 0.18


@pytest.mark.parametrize("kind", ["via", "long"])
def test_the_legend_is_on_the_mask_and_each_land_is_bare(kind):
    board, files = design_of(kind).board, package_of(kind)
    legend, bare = image_of(files["coupler-F_Silkscreen.gto"]), image_of(files["coupler-F_Mask.gts"])
    assert board.outline.contains(legend) and not legend.intersects(bare)
    assert any(part.interiors for part in legend.geoms)  # the counter of a P or an O
    for label in board.labels:
        assert legend.intersection(shapely.Point(label.x, label.y).buffer(label.width / 2)).area > 0.5
    (resistor,) = board.terminations
    top = shapely.get_parts(image_of(files["coupler-F_Cu.gtl"]))
    lands = [land.buffer(-MICRON) for land in (resistor.signal_land, resistor.ground_land)]
    assert all(bare.contains(land) for land in lands)
    (pad,), (plane,) = ([part for part in top if part.contains(land)] for land in lands)
    launch = next(at for at in board.launches if at.port == resistor.port)
    assert pad.contains(shapely.Point(launch.x, launch.y)) and plane.area > 1000


@pytest.mark.parametrize(
    ("kind", "stack"),
    [
        ("tuned", ["F.Cu", 3.175, "In1.Cu", 0.01524, "In2.Cu", 3.175, "B.Cu"]),
        ("bonded", ["F.Cu", 0.508, "In1.Cu", 0.0328, "In2.Cu", 0.508, "B.Cu"]),
        ("hybrid", ["F.Cu", 1.575, 0.0158, "In1.Cu", 0.254, "In2.Cu", 0.0158, 1.575, "B.Cu"]),
    ],
)
def test_the_job_file_has_the_stack_and_names_each_file(kind, stack):
    files = package_of(kind)
    job = json.loads(files["coupler.gbrjob"])
    built = [one for one in job["MaterialStackup"] if one["Type"] in ("Copper", "Dielectric")]
    assert [one["Name"] if one["Type"] == "Copper" else one["Thickness"] for one in built] == stack
    assert job["GeneralSpecs"]["LayerNumber"] == sum(one["Type"] == "Copper" for one in built)
    listed = {one["Path"]: one["FileFunction"] for one in job["FilesAttributes"]}
    assert set(listed) == {*gerbers(files), *(name for name in files if name.endswith(".drl"))}
    assert all(one["FileFormat"] == ("XNC" if "drl" in one["Path"] else "Gerber") for one in job["FilesAttributes"])
    assert job["GeneralSpecs"]["ImpedanceControlled"] is False
    assert uuid.UUID(job["GeneralSpecs"]["ProjectId"]["GUID"]).version == 4
    for name, data in gerbers(files).items():
        attributes = gerber_of(data).file_attrs
        assert ",".join(attributes[".FileFunction"]).lower() == listed[name].lower()
        assert attributes[".ProjectId"][1] == job["GeneralSpecs"]["ProjectId"]["GUID"]


def test_pads_and_nets_are_marked_as_what_they_are():
    text = package_of("via")["coupler-F_Cu.gtl"].decode()
    assert re.findall(r"%TO.N,(\w*GND)", text) == ["GND", "GND", "COUPON_GND", "COUPON_GND", "GND"]
    assert re.findall(r"SMDPad,(\w+)", text) == ["SMDef", "CuDef"]


@pytest.mark.parametrize(("kind", "inner"), [("finished", 2), ("six via", 4)])
def test_gerbonara_knows_each_layer_by_its_name(kind, inner, tmp_path):
    (tmp_path / "coupler.zip").write_bytes(package.render(design_of(kind)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the paste and the bottom legend, which the board does not have
        stack = LayerStack.open(tmp_path / "coupler.zip")
    numbers = [layer.file_attrs[".FileFunction"][1] for _, layer in stack.copper_layers]
    assert numbers == [f"L{number}" for number in range(1, inner + 3)]
    others = {
        "top mask": "Soldermask",
        "bottom mask": "Soldermask",
        "top silk": "Legend",
        "mechanical outline": "Profile",
    }
    assert {name: stack[name].file_attrs[".FileFunction"][0] for name in others} == others
    assert all(hole.plated for hole in stack.drill_pth.objects) and len(stack.drill_npth.objects) >= 4


@needs("node")
@pytest.mark.parametrize(("kind", "inner"), [("finished", 2), ("six via", 4)])
def test_whats_that_gerber_knows_each_layer_by_its_name(kind, inner):
    module = Path(__file__).parents[2] / ".venv/node/node_modules/whats-that-gerber"
    if not module.is_dir():
        pytest.skip("whats-that-gerber is not installed; .ci/run installs it")
    script = "const [, module, ...names] = process.argv; console.log(JSON.stringify(require(module)(names)))"
    run = subprocess.run(["node", "-e", script, module, *package_of(kind)], capture_output=True, check=True)
    found = [f"{one['side']} {one['type']}" for one in json.loads(run.stdout).values() if one["type"]]
    top, bottom = ["top silkscreen", "top soldermask", "top copper"], ["bottom copper", "bottom soldermask"]
    paste, pockets = (["top solderpaste"], []) if kind == "six via" else ([], ["None drawing"])
    assert found == [*paste, *top, *["inner copper"] * inner, *bottom, "all outline", *pockets, *["all drill"] * 2]


@needs("gerbv")
def test_gerbv_opens_a_blank_layer(tmp_path):
    for name in (names := ["coupler-In1_Cu.g2", "coupler-Edge_Cuts.gm1"]):
        (tmp_path / name).write_bytes(package_of("via")[name])
    run = subprocess.run(["gerbv", "-x", "svg", "-o", "o.svg", *names], cwd=tmp_path, capture_output=True, text=True)
    assert [line for line in run.stderr.splitlines() if line and not re.search("%T[FAOD]%", line)] == []


@needs("gerbv")
@pytest.mark.parametrize("name", ["coupler-F_Cu.gtl", "coupler-In2_Cu.g3", "coupler-NPTH.drl"])
def test_gerbv_paints_the_same_area(name, tmp_path):
    data, dpi = package_of("via")[name], 400
    (tmp_path / name).write_bytes(data)
    command = ["gerbv", "-x", "png", "-a", "-D", str(dpi), "-b", "#000000", "-f", "#ffffffff", "-o", "out.png", name]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    # gerbv predates X2, and skips its attributes with a complaint.
    assert [line for line in run.stderr.splitlines() if line and not re.search("%T[FAOD]%", line)] == []
    painted = imread(tmp_path / "out.png")[..., 0].sum() * (25.4 / dpi) ** 2
    area = image_of(data).area if "_Cu" in name else sum(math.pi / 4 * hole[2] ** 2 for hole in drills_of(data))
    assert painted == pytest.approx(area, rel=0.04 if name.endswith("drl") else 0.015)


@needs("pdftotext")
@pytest.mark.parametrize(
    ("kind", "said", "unsaid"),
    [
        (
            "tuned",
            [
                "Do not retune",
                "5.060",
                "FEP film, 0.0508 mm",
                "6.4008 mm",
                "PTFE",
                "T1 tune",
                "no etch allowance",
                "T1 0.700 0.800 4 yes",
            ],
            ["holds drilled sizes"],
        ),
        ("tuned", ["holds finished sizes", "In1_Cu.g2 2 of 4", "In2_Cu.g3 3 of 4"], []),
        ("JLC04161H-7628", ["holds drilled sizes"], ["holds finished sizes"]),
        ("finished", ["holds finished sizes", "T1 0.700 0.800 4 yes", "4.200 0.700 0.800", "size ±25 µm"], []),
        (
            "six via",
            ["JLC06161H-3313 from JLCPCB", "layer 1 (F): poured", "layer 3 (In2): etched away", "0.0994 mm", "±10 %"],
            ["Substitute", "hold every", "Report its", "Apply your own", "do not enlarge"],
        ),
        ("long", ["includes an etch allowance", "1.18 mil wider", "RO4003C, 20 mil", "75 Ω resistor"], ["PTFE"]),
        ("bonded", ["2929 bondply", "εr 2.94", "(In2): signal, 18 µm"], ["Bond the cores", "board's edge"]),
        ("hybrid", ["4 copper layers", "3 is etched on the underside", "2 is etched on the top"], ["tune the"]),
        ("via", ["The coupon is a 50 Ω line"], ["board's edge"]),
    ],
)
def test_the_drawing_says_what_the_board_needs(kind, said, unsaid, tmp_path):
    text = drawing_text(package_of(kind), tmp_path)
    assert [phrase for phrase in said if phrase not in text] == []
    assert [phrase for phrase in unsaid if phrase in text] == []


@needs("pdftotext")
@pytest.mark.filterwarnings("ignore:.*deprecated - use")
def test_a_name_is_only_text(tmp_path):
    plain, files = package_of("long"), unzipped(package.render(named("long", HOSTILE)))
    assert list(files) == list(plain)
    for name, data in gerbers(files).items():
        assert len(gerber_of(data).file_attrs[".ProjectId"]) == 3
        assert data.count(b"M02*") == 1
        if "Silkscreen" not in name:
            assert image_of(data).equals(image_of(plain[name])) if "Edge_Cuts" not in name else data.isascii()
    GerberFile.from_str(files["coupler-F_Mask.gts"].decode()).parse(on_parser_error=OnParserErrorEnum.Raise)
    assert "HOME" in json.loads(files["coupler.gbrjob"])["GeneralSpecs"]["ProjectId"]["Name"]
    assert '"q" $\\frac{ ${HOME}' in drawing_text(files, tmp_path)


def test_a_board_with_no_holes_has_no_drill_file():
    spec = SPECS["bonded"].replace("launch: none", "launch: none, fence: false")
    assert not [name for name in package.contents(designed(parse_spec(spec), model="field")) if name.endswith("drl")]


@pytest.mark.slow
def test_every_geometry_file_is_the_same_from_run_to_run(tmp_path):
    (tmp_path / "spec.yaml").write_text(SPECS["long"].replace("launch: edge", "launch: via"))
    (tmp_path / "matplotlibrc").write_text("font.family: serif\nlines.linewidth: 9\nsavefig.bbox: tight\n")
    runs = []
    for run, settings in enumerate([{"TZ": "UTC"}, {"TZ": "Asia/Tokyo", "MATPLOTLIBRC": str(tmp_path)}]):
        folder = tmp_path / str(run)
        folder.mkdir()
        outputs = [word for kind in ("zip", "gds", "dxf", "svg", "png", "kicad_pcb") for word in ("-o", f"out.{kind}")]
        command = [sys.executable, "-m", "synth", "../spec.yaml", "--model", "field", *outputs]
        environment = os.environ | settings | {"PYTHONHASHSEED": str(run)}
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        runs.append({path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()})
    assert len(runs[0]) == 9
    assert [name for name in runs[0] if runs[0][name] != runs[1][name]] == []
