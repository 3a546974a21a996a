"""The STEP file, read by gmsh and held to the Gerber files, the stack and the Touchstone file's reference planes."""

import json
import re
import sys
from dataclasses import replace
from functools import cache

import gmsh
import numpy as np
import pytest

import synth
from synth.app.cli.command import main
from synth.app.files import write_files
from synth.catalog.buildup import Mask
from synth.catalog.connector_table import CONNECTORS
from synth.formats import touchstone
from synth.formats.solid import step
from synth.geometry.board.footprint import edge_launch, top_launch
from synth.geometry.launch import Lead
from synth.geometry.runs import Run
from synth.geometry.track import PinPad, Top, Track
from tests.boards import HOSTILE, sizing_of
from tests.connectors import FLANGE, bare_design, connected, lead_at, with_leads
from tests.designs import results_of
from tests.formats import solids

_BAND = "band: [3.4 GHz, 3.6 GHz]\ncoupling: 15 dB\n"
_ROGERS = _BAND + "substrate: {material: RO4003C, ground_spacing: 1.626 mm%s}\n"
# Most have no fence, whose hundreds of vias would only take time.
SPECS = {
    "bare vias in air": _ROGERS % ", bond: clamped" + "connector: none\nlayout: {fence: false, launch: via}",
    "pockets": _ROGERS % "" + "connector: none\nlayout: {fence: false, launch: edge}",
    "thin copper": _ROGERS % ", bond: none, copper: 0" + "connector: none",
}


@cache
def results(kind):
    return results_of(synth.parse_spec(SPECS[kind]), "field")


@cache
def design_of(kind):
    """The launches of the last three kinds are drawn by hand, since matching them would take most of the time."""
    if kind in SPECS:
        return results(kind).built
    if kind == "legs and chips":
        return connected("mixed", fence=False)
    design, track = bare_design("legs"), Track(0.954, 0.2, 1.445, 1.398, 0.0, Mask() if kind == "top" else None)
    sizing, leads = sizing_of(design.spec), []
    for port in design.layout.ports:
        line, top = (sizing, port.width, 50.0, 0), Top(track, PinPad(1.5, 2.32, 0.3, 5.5))
        shape = top_launch(*line, track) if kind == "top" else edge_launch(*line, CONNECTORS["Amphenol 132289"], top)
        has_track = port.number < 3
        leads.append(
            Lead(port, shape, (Run(6.0),))
            if has_track
            else lead_at(sizing, design.layout, port, FLANGE if port.number == 3 else None)
        )
    return with_leads(design, leads, fence=False)


def setup_of(design):
    return json.loads(*step.companions(design, "c").values())


def box_of(dimension, name):
    """The two corners of what has this name."""
    tags = [
        tag
        for _, tag in gmsh.model.getEntities(dimension)
        if gmsh.model.getEntityName(dimension, tag).endswith(f"/{name}")
    ]
    boxes = np.array([gmsh.model.getBoundingBox(dimension, tag) for tag in tags])
    return np.array([boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)])


@pytest.mark.parametrize("kind", [*SPECS, "legs and chips", "edge", "top"])
def test_the_solids_are_the_fabs_board_with_a_face_for_each_port(kind, tmp_path):
    design, model, setup = design_of(kind), tmp_path / "c.step", setup_of(design_of(kind))
    model.write_bytes(step.render(design))
    with solids.opened(model) as names:
        assert set(names.values()) == set(setup["solids"]) >= {"MAIN", "COUPLED1", "GND", "core_1"}
        assert max(solids.volume_errors(design, names).values()) < 0.005
        assert [port["number"] for port in setup["ports"]] == [1, 2, 3, 4]
        for port in setup["ports"]:
            for face in port["faces"]:
                assert box_of(2, face["name"]) == pytest.approx(np.array(face["corners"]), abs=1e-4)
            for line in {f"J{port['number']}_dielectric", f"port{port['number']}_track"} & set(setup["solids"]):
                # The face is at one end of what carries the line on, and the reference plane at the other.
                near, far = sorted(box_of(3, line) @ port["outward"])
                assert np.dot(port["faces"][0]["centre"], port["outward"]) == pytest.approx(far, abs=1e-4)
                assert far - port["deembed"] == pytest.approx(near, abs=1e-4)
        # gmsh is slow with solids that are not upright, and the two edge connectors are alike.
        alike = "J2" if kind == "edge" else ()
        assert solids.overlapping({tag: name for tag, name in names.items() if not name.startswith(alike)}) == []


def test_the_judge_sees_an_overlap():
    with solids.session():
        tags = [gmsh.model.occ.addBox(0, 0, z, 1, 1, 1) for z in (0, 1, 1.99)]
        tags.append(gmsh.model.occ.addCylinder(0, 0.5, -0.45, 1, 0, 0, 0.5))
        gmsh.model.occ.synchronize()
        assert solids.overlapping(dict(zip(tags, "abcd", strict=True))) == ["a and d", "b and c"]


def test_the_materials_and_the_chips_are_those_of_the_prediction():
    design = design_of("legs and chips")
    setup, (below, above) = setup_of(design), design.spec.stack.layers
    for name, layer in (("bond_1", above), ("core_1", below)):
        solid = setup["solids"][name]
        assert (solid["er"], solid["loss_tangent"], solid["at_hz"]) == (layer.er, layer.loss_tangent, 2.4e9)
        curve = solid["by_frequency"]
        assert curve["er"][0] > layer.er > curve["er"][-1]
        assert np.interp(2.4e9, curve["hz"], curve["er"]) == pytest.approx(layer.er, abs=1e-3)
    assert setup["solids"]["MAIN"] == {"material": "copper", "conductivity_s_per_m": 5.8e7, "roughness_rms": 0}
    assert setup["ports"][3]["each_face"] == {"ohm": 100, "series_h": 0.146e-9, "parallel_f": 0.0403e-12}
    assert f"! Reference planes: {setup['reference_planes']}\n".encode() in touchstone.render(design)


def test_a_top_launchs_reference_plane_is_the_end_of_its_track():
    design = design_of("top")
    for port, lead in zip(setup_of(design)["ports"][:2], design.board.leads, strict=False):
        plane = np.subtract(port["faces"][0]["centre"], np.multiply(port["outward"], port["deembed"]))
        assert plane[:2] == pytest.approx(lead.mouth) and not port["renormalise"]


def test_a_model_with_no_bends_refers_its_ports_to_the_coupled_section():
    design = design_of("thin copper")
    port = setup_of(design)["ports"][0]
    assert abs(port["faces"][0]["centre"][0]) - port["deembed"] == pytest.approx(design.dimensions["P"] / 2)


def test_the_same_design_gives_the_same_bytes_and_its_name_stays_text():
    design = design_of("pockets")
    plain = step.render(design)
    assert step.render(design) == plain
    odd = step.render(replace(design, spec=replace(design.spec, name=HOSTILE + "');#1=X('")))
    assert odd != plain and re.sub(rb"'[^'\\\n]*'", b"", odd) == re.sub(rb"'[^'\\\n]*'", b"", plain)


def test_without_the_extra_nothing_is_designed_or_written(tmp_path, monkeypatch, capsys):
    pockets = results("pockets")
    monkeypatch.setitem(sys.modules, "netgen.occ", None)
    monkeypatch.setattr("synth.app.run.design_spec", lambda *_: pytest.fail("it designed"))
    (tmp_path / "s.yaml").write_text(SPECS["thin copper"])
    assert main([str(tmp_path / "s.yaml"), "-o", str(tmp_path / "c.gds"), "-o", str(tmp_path / "c.step")]) == 2
    assert 'pip install ".[step]"' in capsys.readouterr().err
    with pytest.raises(synth.OutputError, match=r'pip install "\.\[step\]"'):
        write_files(pockets, tmp_path / "c.step")
    assert [path.name for path in tmp_path.iterdir()] == ["s.yaml"]


def test_the_file_beside_it_is_written_and_not_lost_to_another_output(tmp_path):
    assert write_files(results("thin copper"), tmp_path / "c.step") == [tmp_path / "c.step", tmp_path / "c.step.json"]
    with pytest.raises(synth.OutputError, match="is written with"):
        write_files(results("thin copper"), tmp_path / "c.step", tmp_path / "c.step.json")
