"""The zip, the KiCad board and the JSON result describe one board, for every example and every pooled service."""

import csv
import json
from dataclasses import replace
from itertools import groupby

import pytest
from scipy.spatial import KDTree

from synth import parse_spec
from synth.app.files import write_files
from tests import examples
from tests.boards import ORDERS, SPECS
from tests.designs import results_of
from tests.formats.readers import (
    MICRON,
    child,
    children,
    drc,
    drills_of,
    expression_of,
    gerber_of,
    image_of,
    kicad_cli,
    same,
    unzipped,
)
from tests.given_tapers import GIVEN_TAPERS
from tests.marks import exhaustive

# Two pairs of vias whose usual rings would overlap, so that KiCad would keep them beside the lines.
CROWDED = SPECS["tuned"].replace("VD3: 0.8}", "VD3: 0.8, VX1b: -0.478, VY1b: 4.922, VD1b: 0.8}")


def spec_of(name):
    """An example has its stored dimensions, which give its copper with no tuning."""
    if name not in examples.NAMES:
        return (ORDERS | GIVEN_TAPERS).get(name, CROWDED)
    text, table = (examples.FOLDER / f"{name}.yaml").read_text(), examples.FOLDER / f"{name}.csv"
    if not table.exists():
        return text
    _, *rows = csv.reader(table.read_text().splitlines())
    return text + f"dimensions: {{{', '.join(f'{row[0]}: {row[1]}' for row in rows if row[0][0].isupper())}}}\n"


class Written:
    def __init__(self, name, folder):
        self.spec = replace(parse_spec(spec_of(name)), boards=100)
        self.path = folder / "c.kicad_pcb"
        write_files(results_of(self.spec, "field"), self.path, folder / "c.zip", folder / "c.json")
        self.result = json.loads((folder / "c.json").read_text())
        self.stack = self.result["stack"]
        self.files = unzipped((folder / "c.zip").read_bytes())
        self.job = json.loads(self.files["coupler.gbrjob"])
        self.board = expression_of(self.path.read_text())


QUICK = ("pcs-sma", "six via", "crowded")
BOARDS = [
    exhaustive(name)
    if name in ("decade", "swr-2m", "hybrid", "pcs-bondply", "wideband")
    else pytest.param(name, marks=[] if name in QUICK else [pytest.mark.slow])
    for name in (*examples.NAMES, *ORDERS, "crowded", "folded taper")
]


@pytest.fixture(scope="module", params=BOARDS)
def written(request, tmp_path_factory):
    return Written(request.param, tmp_path_factory.mktemp("board"))


def merged(layers):
    """Thickness, εr and loss tangent in one list, with neighbours that are alike taken as one layer."""
    runs = groupby(layers, lambda layer: layer[1:])
    return [value for made_of, run in runs for value in (sum(layer[0] for layer in run), *made_of)]


def layers_of(stack):
    return pytest.approx(
        merged((one["thickness"], one["er"], one["loss_tangent"]) for one in stack["layers"]), abs=2e-6
    )


def assert_the_stack(rows, sinks_down, stack):
    """`rows` run from the top down: copper as name and thickness, a dielectric as material, thickness, εr and loss."""
    wanted = [
        (one["material"], one["thickness"], one["er"], one["loss_tangent"])
        if "er" in one
        else (f"{one['name']}.Cu", one["thickness"])
        for one in stack["plies"]
    ]
    assert rows == [pytest.approx(row, abs=1e-6) for row in wanted]
    assert sum(row[1] for row in rows) == pytest.approx(stack["thickness"], abs=2e-6)
    names, heights = [row[0] for row in rows], [row[1] for row in rows]
    upper, lower = (names.index(f"{name}.Cu") for name in stack["planes"])
    signals = [sum(heights[names.index(f"{name}.Cu") + 1 : lower]) for name in stack["signal_layers"]]
    assert signals == pytest.approx(stack["signals"], abs=2e-6)
    for i in range(upper + 1, lower):
        if len(rows[i]) == 2:
            heights[i + (1 if sinks_down(i) else -1)] += heights[i]
    between = [(heights[i], *rows[i][2:]) for i in range(lower - 1, upper, -1) if len(rows[i]) > 2]
    assert merged(between) == layers_of(stack)


def assert_the_holes(found, result):
    """Each is x, y, the size in the file and whether it is plated."""
    wanted = [(*at, tool["size"], tool["plated"]) for tool in result["holes"] for at in tool["places"]]
    assert len(found) == len(wanted)
    assert KDTree(found).query(wanted)[0].max() < 1e-4
    tuning = [(*at, tool["drill"]) for tool in result["holes"] if tool["use"] == "tuning via" for at in tool["places"]]
    assert sorted(tuning) == [
        pytest.approx(via, abs=1e-4) for via in sorted(tuple(via.values()) for via in result["vias"])
    ]


def test_the_zip_has_the_results_stack_and_holes(written):
    built = [one for one in written.job["MaterialStackup"] if one["Type"] in ("Copper", "Dielectric")]
    keys = {
        "Copper": ("Name", "Thickness"),
        "Dielectric": ("Material", "Thickness", "DielectricConstant", "LossTangent"),
    }
    rows = [tuple(one[key] for key in keys[one["Type"]]) for one in built]
    assert_the_stack(rows, lambda i: "on the layer above" in built[i]["Notes"], written.stack)
    assert written.job["GeneralSpecs"]["BoardThickness"] == written.stack["thickness"]
    assert_the_holes(
        [hole for name, data in written.files.items() if "drl" in name for hole in drills_of(data)], written.result
    )


def test_the_kicad_board_has_the_results_stack_and_holes(written):
    setup, rows, flows = child(written.board, "setup"), [], []
    for name, *fields in children(child(setup, "stackup"), "layer"):
        (kind,) = child(fields, "type")
        if kind == "copper":
            found = [(name, float(*child(fields, "thickness")))]
        else:
            columns = (children(fields, key) for key in ("material", "thickness", "epsilon_r", "loss_tangent"))
            found = [(made[0], *(float(one[0]) for one in values)) for made, *values in zip(*columns, strict=False)]
        rows += found
        flows += [kind == "prepreg"] * len(found)
    assert_the_stack(rows, lambda i: flows[i + 1], written.stack)
    assert float(*child(child(written.board, "general"), "thickness")) == pytest.approx(written.stack["thickness"])

    x0, y0 = map(float, child(setup, "aux_axis_origin"))
    items = [(via, (0, 0)) for via in children(written.board, "via")]
    items += [
        (pad, child(part, "at")) for part in children(written.board, "footprint") for pad in children(part, "pad")
    ]
    holes = []
    for item, centre in items:
        x, y, angle = map(float, [*centre, 0][:3])
        at = complex(x, y) + complex(*map(float, child(item, "at")[:2])) * 1j ** round(-angle / 90)
        holes += [
            (at.real - x0, y0 - at.imag, float(*size), "np_thru_hole" not in item) for size in children(item, "drill")
        ]
    assert_the_holes(holes, written.result)


def test_our_own_board_reads_back_as_the_same_stack(written):
    stack = written.stack
    substrate = {"stackup": str(written.path), "signal": stack["signal_layers"], "planes": stack["planes"]}
    again = parse_spec(
        {"band": "2 GHz", "coupling": 20, "geometry": written.spec.geometry, "substrate": substrate}
    ).buildup
    assert merged((one.thickness, one.er, one.loss_tangent) for one in again.stack.layers) == layers_of(stack)
    found = [*again.stack.signals, again.stack.copper, again.thickness]
    assert found == pytest.approx([*stack["signals"], stack["copper"], stack["thickness"]], abs=2e-6)


def test_kicad_finds_no_error(written):
    assert drc(written.path) == []


def test_kicad_plots_the_zips_copper_and_mask(written):
    names = [f"{one['name']}.Cu" for one in written.stack["plies"] if "name" in one]
    layers = {f"Copper,L{number}": name for number, name in enumerate(names, 1)}
    layers |= {"Soldermask,Top": "F.Mask", "Soldermask,Bot": "B.Mask"}
    folder = written.path.parent / "plot"
    flags = "--use-drill-file-origin", "--disable-aperture-macros", "--no-protel-ext"
    kicad_cli("export", "gerbers", *flags, "--layers", ",".join(layers.values()), "-o", folder, written.path)
    for one in written.job["FilesAttributes"]:
        data = written.files[one["Path"]]
        if one["FileFormat"] == "Gerber":
            name = layers.pop(",".join(gerber_of(data).file_attrs[".FileFunction"][:2]), None)
            plotted = name and (folder / f"c-{name.replace('.', '_')}.gbr").read_bytes()
            assert not name or same(image_of(data), image_of(plotted), 3 * MICRON), name
    assert not layers
    # KiCad leaves the thicknesses out if it finds the stack-up out of date.
    built = json.loads((folder / "c-job.gbrjob").read_text())["MaterialStackup"]
    assert sum(one.get("Thickness", 0) for one in built) == pytest.approx(written.stack["thickness"], abs=MICRON)
