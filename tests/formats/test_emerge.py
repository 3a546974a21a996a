"""The script for EMerge. EMerge itself is never run here: the script's own geometry and arithmetic are."""

import ast
import sys
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import MagicMock

import gmsh
import numpy as np
import pytest
import skrf

import synth
from synth.analysis.measuring import compare_design
from synth.app.files import write_files
from synth.formats.solid import emerge
from tests.boards import HOSTILE
from tests.formats import solids
from tests.formats.test_step import design_of, results
from tests.given_parts import given_part


@pytest.fixture
def loaded(monkeypatch, tmp_path):
    """Run a design's script as a module, with nothing in EMerge's place, and return its names."""
    for module in ("emerge", "emerge.ext"):
        monkeypatch.setitem(sys.modules, module, MagicMock())

    def load(design):
        names = {"__name__": "script", "__file__": str(tmp_path / "c.py")}
        exec(emerge.render(design), names)
        return SimpleNamespace(**names)

    return load


def test_the_name_is_one_string_and_no_code():
    design = design_of("thin copper")
    name = HOSTILE + '\'"""\nimport os #$ports ${name} ~'
    plain, odd = (
        ast.parse(emerge.render(replace(design, spec=replace(design.spec, name=text)))) for text in ("a", name)
    )
    (differing,) = [new for old, new in zip(plain.body, odd.body, strict=True) if ast.dump(old) != ast.dump(new)]
    assert differing.targets[0].id == "NAME" and differing.value.value.endswith('\'""" import os #$ports ${name} ~')


def test_each_port_has_a_face_on_the_models_surface_round_its_line(loaded):
    design = design_of("thin copper")
    script, stack = loaded(design), design.spec.stack
    with solids.session():
        script.build(MagicMock())
        gmsh.model.occ.synchronize()
        surface = {tag for _, tag in gmsh.model.getBoundary(gmsh.model.getEntities(3), oriented=False)}
        for port, drawn in zip(script.PORTS, design.layout.ports, strict=True):
            low, high, *_ = np.array(port["faces"][0])
            faces = gmsh.model.getEntitiesInBoundingBox(*low / 1e3 - 2e-7, *high / 1e3 + 2e-7, dim=2)
            assert {tag for _, tag in faces} <= surface
            assert (low + high)[:2] / 2 == pytest.approx((drawn.x, drawn.y), abs=1e-3)
            area = 1e6 * sum(gmsh.model.occ.getMass(*face) for face in faces)
            assert area == pytest.approx(
                max((high - low)[:2]) * stack.spacing - drawn.width * solids.THINNEST, rel=2e-5
            )


def test_the_prediction_comes_back_through_lines_and_chips_in_a_file_that_compares(loaded, tmp_path):
    """scikit-rf adds what lies between the reference planes and EMerge's ports, and the script takes it off again."""
    design = design_of("legs and chips")
    script = loaded(design)
    band = skrf.Frequency.from_f(script.FREQUENCIES, unit="Hz")
    lossy = design.prediction.lossy
    board = skrf.Network(f=lossy.frequencies, f_unit="Hz", s=lossy.s, z0=50).interpolate(band, kind="cubic")
    beta, z = 110 * np.exp(-0.005j), 47 * np.exp(0.005j)
    coax = skrf.media.DefinedGammaZ0(band, z0_port=50, z0=z, gamma=1j * beta)
    chip, media = design.board.terminations[0].chip, skrf.media.DefinedGammaZ0(band, z0=50)
    to_sheets = (media.inductor(chip.inductance / 2) ** media.shunt_capacitor(2 * chip.capacitance)).inv
    solved = board
    for index, port in enumerate(script.PORTS):
        beyond = to_sheets if port["kind"] == "chips" else coax.line(port["deembed"], "mm")
        solved = skrf.network.connect(solved, index, beyond, 1)
    solved.renormalize([[z, z, z, 50]] * len(band), s_def="traveling")
    halves = np.vstack([np.eye(4)[:3], [[0, 0, 0, 0.5**0.5]] * 2])
    s = [
        script.at_reference_planes(SimpleNamespace(Sp=halves @ s @ halves.T, freq=hz, beta=[beta] * 5, Z0=[47] * 5))
        for hz, s in zip(band.f, solved.s, strict=True)
    ]
    script.write_touchstone(tmp_path / "c.s4p", s)
    assert skrf.Network(str(tmp_path / "c.s4p")).s == pytest.approx(board.s, abs=1e-7)
    assert abs(compare_design(design, [tmp_path / "c.s4p"], None).etch.value) < 2e-3


def test_only_a_script_of_ours_is_overwritten(tmp_path):
    path, mine = tmp_path / "solve.py", tmp_path / "mine.py"
    write_files(results("thin copper"), path)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    write_files(results("thin copper"), path)
    assert b"\r" not in path.read_bytes() and not path.stat().st_mode & 0o111
    mine.write_text("import synth\n")
    with pytest.raises(synth.OutputError, match="did not write"):
        write_files(results("thin copper"), mine)
    assert mine.read_text() == "import synth\n"


@pytest.mark.parametrize("stem", ["emerge", "EMerge", "shapely", "random", "sitecustomize", "__init__"])
def test_no_script_takes_a_modules_place(stem, tmp_path):
    with pytest.raises(synth.OutputError, match="in place of Python's module"):
        write_files(results("thin copper"), tmp_path / f"{stem}.py")


def test_only_a_symmetric_board_has_a_mirror(loaded):
    symmetric = design_of("thin copper")
    images = np.subtract(loaded(symmetric).MIRROR, 1)
    s = symmetric.prediction.lossy.s
    assert sorted(images) == list(range(4)) and (images != range(4)).all()
    assert s[:, images][:, :, images] == pytest.approx(s, abs=1e-6)
    assert loaded(design_of("legs and chips")).MIRROR is None
    assert emerge._mirror_ports(given_part("taper").built) is None
