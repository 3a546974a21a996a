"""KiCad 9 judges the footprint and the symbol in a project that is made as a user would make it."""

import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
import shapely

import synth
from synth.app.cli.command import main
from synth.app.files import write_files
from synth.app.results import Results
from synth.formats.fab import package
from synth.formats.kicad import coupler_footprint as kicad_part
from synth.formats.kicad import pcb as kicad
from synth.formats.kicad import symbol as kicad_symbol
from tests.boards import HOSTILE, PAPER, SPECS, TUNED, design_of
from tests.designs import results_of
from tests.formats.readers import drc, expression_of, needs, same
from tests.formats.users_board import built, job_for, library_table
from tests.given_tapers import GIVEN_TAPERS

NONE = "\nlayout: {launch: none}\nmodel: field\nsweep: {points: 2}\n"
CLOSE = """
band: 2.45 GHz
substrate: {stackup: JLC04161H-7628}
dimensions: {W1: 0.265, S1: 0.35, W2: 0.264, P: 16.039, N1: 0.252, N2: 0.235, M1: 0.271, F1: 0.465,
  VX1: -0.417, VY1: 0.479, VD1: 0.3, VX1b: 0.084, VY1b: 0.564, VD1b: 0.3}
"""  # its tuning vias are as close as the fab allows
KINDS = {
    "dual": f"coupling: [20 dB, 30 dB]\ndirection: [forward, reflected]{PAPER}{TUNED}{NONE}",
    "close": CLOSE + NONE,
    "folded": "band: 435 MHz\ncoupling: 20 dB\nsize: [30, 30]\nsubstrate: {stackup: JLC04161H-7628}" + NONE,
    "crossed": SPECS["hybrid"].replace("layout: {launch: via}", NONE + "crossover: true"),
    "pooled": "band: 2.4 GHz\ncoupling: 14 dB\nsubstrate: {stackup: JLC06161H-3313, signal: In3, planes: [In1, B]}"
    + NONE,
    "folded taper": GIVEN_TAPERS["folded taper"],
    "broadside taper": GIVEN_TAPERS["broadside taper"],
}
pytestmark = needs("kicad-cli")


@pytest.fixture(scope="module")
def results():
    return {kind: results_of(synth.parse_spec(text)) for kind, text in KINDS.items()}


@pytest.fixture(scope="module")
def designs(results):
    return {kind: results[kind].built for kind in KINDS}


@pytest.fixture(scope="module")
def boards(results, designs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    jobs = {kind: job_for(results[kind], folder, kind) for kind in KINDS}
    copper = shapely.union_all([trace.polygon for trace in designs["folded"].layout.traces])
    row = shapely.LineString([(-99, copper.centroid.y), (99, copper.centroid.y)])
    gaps = shapely.get_parts(row.difference(copper))[1:-1]
    jobs["folded"]["probes"][1] = max(gaps, key=lambda gap: gap.length).centroid.coords[0]  # between two legs
    jobs["stray"] = job_for(results["pooled"], folder, "stray")
    y = jobs["stray"]["probes"][1][1] + 0.3
    jobs["stray"]["strays"] = [(f"{layer}.Cu", (-1, y), (1, y)) for layer in ("F", "In1", "In2", "In3", "B")]
    jobs["widened"] = job_for(results["close"], folder, "widened") | {"widened": True}
    return built(jobs, folder)


@pytest.mark.parametrize("kind", KINDS)
def test_a_users_board_is_clean_and_holds_our_copper(kind, designs, boards):
    design, found, buildup = designs[kind], boards[kind], designs[kind].board.buildup
    assert drc(Path(found["board"])) == []
    pads = {pad["number"]: pad for pad in found["pads"]}
    for line, trace in enumerate(design.layout.traces):
        ports = [port for port in design.layout.ports if port.line == line]
        halves = [shapely.Polygon(pads[str(port.number)]["outline"]) for port in ports]
        assert same(shapely.union_all(halves), trace.polygon)
        for port, half in zip(ports, halves, strict=True):
            assert half.distance(shapely.Point(port.x, port.y)) < 1e-3
            assert pads[str(port.number)]["layer"] == f"{buildup.name(buildup.signal(trace.level))}.Cu"
    holes = [shapely.Polygon(pad["outline"]).centroid for pad in found["pads"] if pad["drill"]]
    assert len(holes) > len(design.layout.vias) + 4
    assert all(min(hole.distance(shapely.Point(via.x, via.y)) for hole in holes) < 2e-3 for via in design.layout.vias)
    for ply in buildup.copper:  # over a line, beside the lines, and far from them
        between = ply.kind in ("signal", "cleared")
        assert found["poured"][f"{buildup.name(ply)}.Cu"] == [not between, not between, True]
        # KiCad gives a via its pad wherever a zone of its net is drawn, even in a footprint's keep-out.
        assert not between or found["rings"][f"{buildup.name(ply)}.Cu"] < 0.007


def test_a_track_is_flagged_between_the_planes_and_on_them_but_not_above(boards):
    path = Path(boards["stray"]["board"])
    drc(path)
    faults = [
        one for one in json.loads(path.with_suffix(".drc").read_text())["violations"] if one["severity"] == "error"
    ]
    tracks = [item["description"] for one in faults if one["type"] == "items_not_allowed" for item in one["items"]]
    assert sorted(re.search(r"on (\w+)\.Cu", each)[1] for each in tracks) == ["B", "In1", "In2", "In3"]


def test_the_lower_plane_is_kept_even_if_an_area_on_in1_is_widened_to_every_inner_layer(designs, boards):
    found = boards["widened"]
    lines = shapely.union_all([trace.polygon for trace in designs["close"].layout.traces])
    assert not found["poured"]["In2.Cu"][0]
    planes = [shapely.Polygon(pad["outline"]) for pad in found["pads"] if pad["layer"] == "In2.Cu"]
    assert shapely.union_all(planes).covers(lines.buffer(-1e-3))


def test_the_symbol_passes_the_electrical_check_and_finds_its_footprint(results, tmp_path):
    (tmp_path / "parts.pretty").mkdir()
    write_files(results["dual"], tmp_path / "meter.kicad_sym", tmp_path / "parts.pretty" / "meter.kicad_mod")
    for kind, nickname, place in (("sym", "mine", "meter.kicad_sym"), ("fp", "synth-coupler", "parts.pretty")):
        (tmp_path / f"{kind}-lib-table").write_text(library_table(kind, nickname, place))
    text = (tmp_path / "meter.kicad_sym").read_text()
    pins = [each for each in expression_of(text)[-1][-1] if each[0] == "pin"]
    names = {pin[6][1]: pin[5][1] for pin in pins}
    assert names == {"1": "FWD", "2": "IN", "3": "ISO2", "4": "ISO1", "5": "OUT", "6": "REF", "7": "GND"}
    items = []
    for number, x in ((1, 50.8), (2, 101.6)):  # two of them, joined pin to pin by labels
        fields = {"Reference": f"DC{number}", "Value": "coupler", "Footprint": "synth-coupler:meter"}
        own = " ".join(f'(property "{key}" "{value}" (at {x} 30 0))' for key, value in fields.items())
        items.append(f'(symbol (lib_id "mine:meter") (at {x} 50.8 0) (unit 1) (in_bom no) (on_board yes) {own})')
        for pin in pins:
            items.append(
                f'(global_label "N{pin[6][1]}" (at {x + float(pin[3][1]):.3f} {50.8 - float(pin[3][2]):.3f} 0))'
            )
    symbol = text[text.index('(symbol "meter"') : text.rindex(")")].replace('"meter"', '"mine:meter"', 1)
    sheet = f'(kicad_sch (version 20230121) (generator eeschema) (paper "A4") (lib_symbols {symbol}) {" ".join(items)})'
    (tmp_path / "p.kicad_sch").write_text(sheet)
    (tmp_path / "p.kicad_pro").write_text("{}")
    words = ["kicad-cli", "sch", "erc", "--severity-all", "--exit-code-violations", "p.kicad_sch"]
    run = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr + "".join(each.read_text() for each in tmp_path.glob("*.rpt"))


def test_a_crossed_hybrid_has_its_outputs_on_one_side(designs):
    design = designs["crossed"]
    pins = [each for each in expression_of(kicad_symbol.render(design).decode())[-1][-1] if each[0] == "pin"]
    assert {pin[5][1] for pin in pins if float(pin[3][1]) > 0} == {"OUT", "CPL"}


def test_a_board_always_brings_the_part_and_the_zip_does_where_there_is_no_launch(designs, monkeypatch):
    monkeypatch.setattr(package, "drawing", lambda *_: b"")
    for design, held in ((designs["pooled"], True), (designs["crossed"], True), (design_of("paper"), False)):
        zipped, beside = package.contents(design), kicad.companions(design, "c")
        for name, writer in (("coupler.kicad_mod", kicad_part), ("coupler.kicad_sym", kicad_symbol)):
            assert beside[f"c.pretty/{name}"] == writer.render(design)
            assert zipped.get(name) == (beside[f"c.pretty/{name}"] if held else None)


def test_the_command_says_what_the_footprint_needs(tmp_path, capsys):
    (tmp_path / "s.yaml").write_text(KINDS["close"])
    assert main([str(tmp_path / "s.yaml"), "-o", str(tmp_path / "c.kicad_mod")]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "4 copper layers (JLC04161H-7628)" in said and "a track 0.267 mm wide" in said
    assert "copper to hole clearance to 0.2" in said and "`via_clearance: 0.25 mm`" in said


def test_any_name_is_inert(results, tmp_path):
    design = results["pooled"].design
    named = Results(replace(design, spec=replace(design.spec, name=HOSTILE)))
    for path in write_files(named, tmp_path / "a b.kicad_mod", tmp_path / "a b.kicad_sym"):
        assert "${" not in path.read_text() and expression_of(path.read_text())
