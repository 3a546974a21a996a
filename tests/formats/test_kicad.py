"""KiCad itself loads the board and the footprint, and runs its design rule check."""

import json
import math
import subprocess
from pathlib import Path

import pytest
import shapely

from synth.core.errors import BuildError
from synth.formats.kicad import pcb as kicad
from synth.spec.reader import parse_spec
from tests.boards import HOSTILE, ORDERS, SPECS, design_of, named
from tests.designs import designed
from tests.formats.readers import MICRON, drc, same, write_pcb

PYTHON = Path("/usr/bin/python3")  # Debian's KiCad installs `pcbnew` for this one


@pytest.fixture(scope="module")
def in_kicad(tmp_path_factory):
    if (
        not PYTHON.exists()
        or subprocess.run([PYTHON, "-c", "from pcbnew import VECTOR2I, PADSTACK"], capture_output=True).returncode
    ):
        pytest.skip("KiCad 9's Python module, pcbnew, is not installed for /usr/bin/python3")

    def read(design, edit=lambda text: text):
        path = tmp_path_factory.mktemp("kicad") / "my board.kicad_pcb"
        write_pcb(design, path)
        path.write_text(edit(path.read_text()))
        run = subprocess.run(
            [PYTHON, Path(__file__).with_name("kicad_reader.py"), path], capture_output=True, text=True
        )
        assert run.returncode == 0, run.stderr
        return json.loads(run.stdout)

    return read


def assert_clean(found):
    for state in ("as_written", "refilled"):
        assert drc(Path(found[state])) == []


@pytest.mark.parametrize(
    "kind",
    ["tuned", "long", "bonded", "six via", *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("via", "hybrid"))],
)
def test_the_board_is_clean_and_is_our_copper(kind, in_kicad):
    design = design_of(kind)
    board, found = design.board, in_kicad(design)
    assert_clean(found)
    assert found["refilled_areas"] == pytest.approx(found["areas"], rel=1e-4)  # a refill keeps the antipads
    assert found["thickness"] == pytest.approx(board.buildup.thickness, abs=1e-5)

    layers = {"hybrid": {"MAIN": "In2.Cu", "COUPLED1": "In1.Cu"}, "six via": {"MAIN": "In3.Cu"}}
    layers = layers.get(kind, {"MAIN": "In2.Cu"})
    lines = {pad["net"]: pad for pad in found["pads"] if pad["custom"]}
    names = ["COUPLED1", "MAIN", "COUPLED2"][: design.spec.lines] + ["COUPON"] * design.spec.layout.coupon
    assert sorted(lines) == sorted(names)
    for name, signal in zip(names, board.conductors, strict=True):
        assert same(shapely.Polygon(lines[name]["outline"]), signal.polygon)
        assert lines[name]["layers"] == [layers.get(name, layers["MAIN"])]
    holes = found["vias"] + [(*pad["at"], pad["drill"]) for pad in found["pads"] if pad["drill"]]
    wanted = [(one.x, one.y, design.spec.fab.ordered(one.drill)) for one in (*board.ground_vias, *board.launches)]
    wanted += [(hole.x, hole.y, hole.diameter) for hole in board.holes]
    assert len(holes) == len(wanted)
    assert all(min(math.dist(hole, other) for other in holes) < MICRON for hole in wanted)

    library = {pad["number"]: pad for pad in found["library"] if pad["custom"]}
    for line, trace in enumerate(design.layout.traces):
        halves = [library[str(port.number)] for port in design.layout.ports if port.line == line]
        assert same(shapely.union_all([shapely.Polygon(half["outline"]) for half in halves]), trace.polygon)
        assert [half["layers"] for half in halves] == [lines[names[line]]["layers"]] * 2
    drilled = [(*pad["at"], pad["drill"]) for pad in found["library"] if pad["drill"]]
    assert len(drilled) > len(design.layout.vias)
    ordered = [(via.x, via.y, design.spec.fab.ordered(via.drill)) for via in design.layout.vias]
    assert all(min(math.dist(via, one) for one in drilled) < MICRON for via in ordered)


def test_the_check_does_catch_a_fault(in_kicad):
    design = design_of("tuned")
    via = design.layout.vias[0]
    found = in_kicad(design, lambda text: text.replace(f"(at {via.x:g} {-via.y:g})", f"(at {via.x:g} -3)"))
    assert any(severity == "error" for severity, _ in drc(Path(found["as_written"])))


def test_a_board_with_no_via_is_clean(in_kicad):
    spec = SPECS["paper"].replace("launch: edge", "launch: edge, fence: false") + "rules: {via_clearance: 0.8 mm}"
    found = in_kicad(designed(parse_spec(spec), model="field"))
    assert_clean(found)
    assert "GND_BOTTOM" in found["nets"]


def test_an_inner_plane_that_no_via_joins_has_its_own_net(in_kicad):
    spec = ORDERS["six"].replace("launch: edge", "launch: edge, fence: false")
    found = in_kicad(designed(parse_spec(spec), model="field"))
    assert_clean(found)
    assert {"GND", "GND_IN1", "GND_BOTTOM"} <= set(found["nets"])


def test_a_name_is_only_text(in_kicad):
    found = in_kicad(named("long", HOSTILE))
    assert_clean(found)
    assert found["nets"] == ["", "COUPLED1", "GND", "MAIN"]
    assert found["title"].startswith('../..\\x "q" $\\frac( $(HOME) ~(a) </text>')
    assert found["title"].endswith("Ünï 名前")
    assert any(text.startswith('../..\\x "q"') for text in found["texts"])


def test_a_board_too_large_for_kicad_is_refused():
    spec = "band: 30 MHz\ncoupling: 20 dB\nsubstrate: {er: 1, ground_spacing: 10 mm}\nlayout: {fence: false}"
    with pytest.raises(BuildError, match="too large for KiCad"):
        kicad.render(designed(parse_spec(spec), model="cohn"))
