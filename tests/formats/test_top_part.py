"""KiCad 9 judges the part that has its ports on the top layer, on a new board that is routed on that layer."""

from pathlib import Path

import pytest
import shapely

from synth.app.files import write_files
from synth.formats.kicad import symbol
from synth.formats.kinds import notes_for
from synth.formats.layers import ground_layers
from synth.geometry.board.board import polygon_of
from tests.examples import stored_results
from tests.formats.readers import drc, expression_of, needs, same
from tests.formats.users_board import built, job_for
from tests.given_parts import given_part

PARTS = {"jlcpcb": lambda: stored_results("wifi-part"), "osh park": lambda: given_part("osh park")}
PARTS["taper"] = lambda: given_part("taper")
ROUND = 0.006  # mm, by which KiCad's polygon may lie inside a round pad
pytestmark = needs("kicad-cli")


def routed_on_top(results, folder, name, turn):
    """A job whose tracks leave the part's edge, and whose probes lie in each launch's openings and far from it."""
    board = results.built.board
    left, bottom, right, top = board.outline.bounds
    ports = [(*lead.mouth, lead.angle, track.width) if (track := lead.launch.track) else None for lead in board.leads]
    probes = [lead.to_board(0, (lead.launch.pad + lead.launch.antipad) / 4) for lead in board.leads[:1]]
    return job_for(results, folder, name) | {
        "ports": ports,
        "turn": turn,
        "near": [(via.x, via.y) for via in board.ground_vias if via not in board.fence_vias],
        "bounds": [left - 8, bottom - 8, right + 8, top + 8],
        "probes": [*probes, (0, 0), (0, bottom - 4)],
    }


@pytest.fixture(scope="module")
def boards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    turns = zip(PARTS.items(), (37, 270, 135), strict=True)
    jobs = {name: routed_on_top(results(), folder, name, turn) for (name, results), turn in turns}
    chips = PARTS["jlcpcb"]().built.board.terminations
    jobs["listed"] = routed_on_top(PARTS["jlcpcb"](), folder, "listed", 90)
    jobs["listed"]["resistors"] = [(*chip.centre, chip.angle, 3) for chip in chips]
    return built(jobs, folder)


@pytest.mark.parametrize("name", PARTS)
def test_a_new_board_is_clean_with_no_least_size_lowered(name, boards):
    assert boards[name]["rules"] == {}
    assert drc(Path(boards[name]["board"])) == []


def test_the_resistors_may_have_footprints_of_their_own(boards):
    assert drc(Path(boards["listed"]["board"])) == []


@pytest.mark.parametrize("name", PARTS)
def test_kicad_has_the_copper_that_was_solved(name, boards):
    design, found = PARTS[name]().built, boards[name]
    board, buildup, ground = design.board, design.board.buildup, str(len(design.layout.ports) + 1)

    def copper(ply, of_ground):
        pads = (pad for pad in found["pads"] if pad["layer"] == f"{buildup.name(ply)}.Cu" and not pad["drill"])
        outlines = [pad["outline"] for pad in pads if (pad["number"] == ground) == of_ground]
        return shapely.union_all([shapely.make_valid(shapely.Polygon(outline)) for outline in outlines])

    assert same(copper(buildup.signal(0), False), shapely.union_all([line.polygon for line in board.signals]))
    assert same(copper(buildup.copper[0], False), shapely.union_all([polygon_of(pad) for pad in board.top.pads]), ROUND)
    for ply, face in ground_layers(board).items():
        plane = board.planes[0] - shapely.union_all([polygon_of(shape) for shape in face.openings])
        if ply.kind == "plane":
            assert same(copper(ply, True), plane)
        assert found["poured"][f"{buildup.name(ply)}.Cu"] == [False, True, True]  # in an antipad, over the lines, away
    assert found["poured"][f"{buildup.name(buildup.signal(0))}.Cu"] == [False, False, True]
    assert found["rings"][f"{buildup.name(buildup.signal(0))}.Cu"] < 0.007
    assert sum(bool(pad["drill"]) for pad in found["pads"]) == len(board.ground_vias) + len(board.launches)


def test_the_description_and_the_command_give_the_stack_the_tracks_and_the_resistors(boards):
    design = PARTS["jlcpcb"]().built
    description = next(
        entry[1] for entry in expression_of(Path(boards["jlcpcb"]["footprint"]).read_text()) if entry[0] == "descr"
    )
    for said in (description, " ".join(notes_for(design, [".kicad_mod"]))):
        assert "4 copper layers (JLC04161H-7628)" in said and "In2.Cu (lines" in said
        assert "over ground on In1.Cu, with a track 0.295 mm wide, 0.2 mm from the ground" in said
        assert "TNPW0402100RBEED" in said
    assert (
        "over ground on B.Cu with no copper on In1.Cu and In2.Cu"
        in notes_for(PARTS["taper"]().built, [".kicad_mod"])[1]
    )


def test_a_terminated_port_has_no_pin(boards):
    pins = [
        entry for entry in expression_of(symbol.render(PARTS["jlcpcb"]().built).decode())[-1][-1] if entry[0] == "pin"
    ]
    assert {pin[6][1]: pin[5][1] for pin in pins} == {"1": "IN", "2": "OUT", "3": "CPL", "5": "GND"}
    assert {pad["number"] for pad in boards["jlcpcb"]["pads"]} == {"1", "2", "3", "5"}


def test_the_whole_board_of_a_part_is_clean_too(tmp_path):
    write_files(PARTS["osh park"](), tmp_path / "part.kicad_pcb")
    assert drc(tmp_path / "part.kicad_pcb") == []
