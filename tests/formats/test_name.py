"""Whatever the user's `name` holds, it stays text: every file has the structure that a plain name gives it."""

import csv
import json
import re
import zipfile
from xml.etree import ElementTree

import ezdxf
import klayout.db
import pytest

from synth import parse_spec
from synth.app.cli.command import main
from synth.app.files import write_files
from synth.formats.kinds import name_warnings_for
from tests.designs import results_of
from tests.formats.readers import child, expression_of, gerber_of, unzipped

NAME = '=1+1,../../up\\ "q") (x <b>&amp;</text>]]> *%M02*% $x^$ {0}\nEOF 耦'
SPEC = {"band": "2 GHz", "coupling": 20, "substrate": {"material": 5880, "ground_spacing": 3.15, "copper": "1 oz"}}
SPEC |= {"connector": "none", "layout": {"launch": "via"}}


def svg(path):
    return {element.tag for element in ElementTree.parse(path).iter()}


def gds(path):
    layout = klayout.db.Layout()
    layout.read(str(path))
    (cell,) = layout.top_cells()
    assert re.fullmatch(r"[A-Za-z0-9_]{1,32}", cell.name)
    return sorted(map(str, layout.layer_infos()))


def dxf(path):
    return [entity.dxftype() for entity in ezdxf.readfile(path).modelspace()]


def table(path):
    cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
    assert not any(cell.startswith("=") for cell in cells)
    return len(cells)


def kicad(path):
    """The brackets that are left once the strings are taken out."""
    files = [path, *sorted(path.parent.rglob("*.kicad_mod"))]
    bare = [re.sub(r'"(?:[^"\\\n]|\\.)*"', "", file.read_text(encoding="utf-8")) for file in files]
    assert all(text.count("(") == text.count(")") and '"' not in text for text in bare)
    return [set(re.findall(r"\((\w+)", text)) for text in bare]


def package(path):
    """The members' names, and each Gerber file's extended commands."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert all(re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)*", name) for name in members)
    gerbers = [data.decode("ascii") for name, data in members.items() if re.search(r"\.g(?!brjob)\w+$", name)]
    assert gerbers and all(text.count("M02*") == 1 for text in gerbers)
    assert all(json.loads(data) for name, data in members.items() if name.endswith(".gbrjob"))
    return list(members), [set(re.findall(r"%([A-Z]{2})[^%]*\*\s*%", text)) for text in gerbers]


JUDGES = {"svg": svg, "gds": gds, "dxf": dxf, "csv": table, "kicad_pcb": kicad, "zip": package}


@pytest.fixture(scope="module")
def plain_and_odd():
    return [results_of(parse_spec({**SPEC, "name": name}), "cohn") for name in ("plain", NAME)]


@pytest.mark.parametrize("kind", JUDGES)
def test_the_name_changes_no_structure(plain_and_odd, kind, tmp_path):
    found = []
    for number, results in enumerate(plain_and_odd):
        folder = tmp_path / str(number)
        folder.mkdir()
        written = write_files(results, folder / f"c.{kind}")
        found.append(([path.relative_to(folder) for path in written], JUDGES[kind](written[0])))
    assert found[0] == found[1]


@pytest.mark.parametrize(
    ("name", "warned"),
    [
        ("Ünï 50 Ω?", []),
        ("Ответвитель", []),
        ("耦合器", ["legend", "drawing", "KiCad", "PNG"]),
        ("جفت\u200cکننده", ["legend", "drawing", "KiCad", "PNG"]),
        ("up, 100% 🚀", ["legend", "drawing", "KiCad", "PNG"]),
    ],
)
def test_a_name_in_any_script_is_kept_or_warned_of(name, warned, tmp_path):
    results = results_of(parse_spec({**SPEC, "name": name}), "cohn")
    archive, board, *_ = write_files(results, tmp_path / "c.zip", tmp_path / "c.kicad_pcb")
    files = unzipped(archive.read_bytes())
    assert json.loads(files["coupler.gbrjob"])["GeneralSpecs"]["ProjectId"]["Name"] == name
    escaped = gerber_of(files["coupler-Edge_Cuts.gm1"]).file_attrs[".ProjectId"][0]
    assert json.loads(f'"{escaped}"') == name  # JSON has the same escapes
    assert child(child(expression_of(board.read_text(encoding="utf-8")), "title_block"), "title") == [name]
    found = name_warnings_for(results.design, (".zip", ".kicad_pcb", ".s4p", ".png", ".gds", ".svg", ".json"))
    assert len(found) == len(warned) and all(word in line for word, line in zip(warned, found, strict=True))


@pytest.mark.parametrize(("kind", "count"), [("png", 1), ("s4p", 0)])
def test_the_command_warns_only_of_the_files_that_it_writes(kind, count, tmp_path, capsys):
    (tmp_path / "s.json").write_text(json.dumps({**SPEC, "name": "耦合器", "model": "cohn"}))
    assert main([str(tmp_path / "s.json"), "-o", str(tmp_path / f"c.{kind}")]) == 0
    assert capsys.readouterr().err.count("warning: The PNG's font cannot show `耦合器`") == count
