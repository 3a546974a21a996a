"""A whole board with edge connectors, in each of its files."""

import csv
import io
import json
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import pytest
import shapely

import synth
from synth.analysis.extras import extras_of
from synth.analysis.power import heat
from synth.formats import gds
from synth.formats.fab import package
from synth.geometry.board.board import polygon_of
from synth.geometry.board.rules import violations
from tests.designs import results_of
from tests.formats.readers import MICRON, drc, image_of, klayout_of, needs, same, write_pcb

SPEC = {
    "band": "1.9-2 GHz",
    "coupling": 20,
    "substrate": {"material": "RO4003C", "ground_spacing": 3.048},
    "model": "field",
    "sweep": {"from": "1.9 GHz", "to": "2 GHz", "points": 2},
    "layout": {"launch": "edge", "terminate": [4], "coupon": True},
}


@cache
def public():
    return synth.synthesize(SPEC)


def built():
    return public()._results.built


def connectors():
    return [launch for launch in built().board.launches if launch.connector]


@cache
def files():
    return package.contents(built())


def test_every_connector_stands_on_an_edge_and_its_launch_is_matched():
    board = built().board
    assert [launch.reference for launch in connectors()] == ["J1", "J2", "J3", *(f"J{n}" for n in range(11, 18))]
    for launch in connectors():
        assert board.outline.boundary.distance(shapely.Point(launch.mouth)) < MICRON
        assert board.outline.buffer(MICRON).contains(launch.on_top.opening)
    assert built().launcher.launches[0].reflection < 0.005 and min(built().as_built.return_loss_db) > 35
    assert "copper to the board's edge" in extras_of(built()) and not board.pockets


def test_the_artwork_has_each_track_apart_from_the_ground_and_free_of_mask():
    top, mask = (image_of(files()[f"coupler-{name}"]) for name in ("F_Cu.gtl", "F_Mask.gts"))
    islands = shapely.get_parts(top)
    for launch in connectors():
        (track,) = (island for island in islands if island.contains(shapely.Point(launch.x, launch.y)))
        assert same(track, launch.on_top.copper, 3 * MICRON) and mask.contains(track)
        ground = max((island for island in islands if island.intersects(launch.on_top.shoulder)), key=shapely.area)
        assert track.distance(ground) == pytest.approx(launch.track.gap, abs=0.005)
        mouth = shapely.Point(launch.mouth)
        assert track.distance(mouth) == pytest.approx(launch.pin_pad.start, abs=MICRON)
        assert ground.distance(mouth) == pytest.approx(launch.pin_pad.opening / 2, abs=MICRON)


def test_a_clamps_plate_lies_on_ground_alone():
    bottom = image_of(files()["coupler-B_Cu.gbl"])
    for launch in connectors():
        plate = (launch.body.envelope & built().board.outline).buffer(-MICRON)
        assert not plate.intersects(shapely.Point(launch.x, launch.y).buffer(launch.antipads[1] / 2))
        lands = [polygon_of(land.copper) for land in launch.lands if land.side == "bottom" and not land.signal]
        assert lands and all(bottom.buffer(0.005).contains(land) for land in lands)


def test_the_parts_are_listed_where_they_stand_and_as_unconfirmed():
    parts, places = (
        list(csv.DictReader(io.StringIO(files()[name].decode()))) for name in ("parts.csv", "placements.csv")
    )
    assert (parts[0]["Part"], parts[0]["Designator"]) == ("292-04A-5", "J1,J2,J3") and parts[0]["Unconfirmed"]
    assert not any("screw" in part["Comment"].split(",")[0] for part in parts)  # a clamp comes with its own
    assert (float(places[0]["Mid X"]), float(places[0]["Mid Y"])) == pytest.approx(connectors()[0].mouth, abs=1e-4)


def test_the_gds_file_has_the_tracks(tmp_path):
    _, layers = klayout_of(gds.render(built()), tmp_path / "c.gds")
    assert same(shapely.union_all(layers[17]), shapely.union_all([launch.on_top.copper for launch in connectors()]))


@needs("kicad-cli")
def test_the_board_passes_kicads_rule_check(tmp_path):
    write_pcb(built(), tmp_path / "c.kicad_pcb")
    assert drc(tmp_path / "c.kicad_pcb") == []


def same_board(other):
    first, second = built().board, other.board
    pairs = [(first.outline, second.outline)]
    pairs += [(a.polygon, b.polygon) for a, b in zip(first.signals, second.signals, strict=True)]
    pairs += [(polygon_of(a), polygon_of(b)) for a, b in zip(first.top.pads, second.top.pads, strict=True)]
    return all(same(*pair) for pair in pairs) and len(first.ground_vias) == len(second.ground_vias)


def test_pasted_dimensions_give_the_same_board():
    assert same_board(results_of(SPEC | {"dimensions": dict(built().dimensions)}).built)


def test_a_connector_that_stops_short_of_the_edge_breaks_the_rules():
    board = built().board
    faults = violations(built().sizing, replace(board, outline=board.outline.buffer(0.1, join_style="mitre")))
    assert [(fault.x, fault.y) for fault in faults if fault.rule == "fit"] == [launch.mouth for launch in connectors()]


@pytest.mark.slow
def test_a_stored_result_keeps_its_own_track():
    result = json.loads(json.dumps(public().to_dict()))
    assert result["launches"][0]["edge"] == pytest.approx(connectors()[0].mouth)
    assert same_board(synth.load_design(result)._results.built)
    for entry in result["drawing"]["tracks"]:
        entry["track"]["width"] = 1.25
    assert synth.load_design(result)._results.built.board.launches[0].track.width == 1.25


def test_a_track_sheds_its_heat_much_as_a_plate_does():
    """Its sides add to what goes straight down to the next ground layer."""
    buildup, track = built().board.buildup, connectors()[0].track
    cells = heat.track_cells(buildup, track, 2e9)
    plate = heat.conductivity(buildup.stack.core) / 1e3 * track.width / buildup.stack.spacing
    assert 3 * plate < cells.conductance[0] < 12 * plate and cells.length.sum() == pytest.approx(track.length)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"connector": "132134"}, "it stands on the top face"),
        ({"connector": "132289"}, "it holds a board of 1.4 to 1.6 mm"),
        ({"connector": "1092-03A-6", "layout": {"launch": "via"}}, "it needs `launch: edge`"),
        ({"impedance": 75}, "it has 50 ohm"),
        ({"connector": "none"}, "a milled pocket, which cannot be predicted"),
    ],
)
def test_a_launch_that_does_not_fit_or_has_no_model_is_refused(change, message):
    with (
        patch("synth.app.run.advise_on_refusal", lambda _, refusal, *rest: refusal),
        pytest.raises(synth.BuildError, match=message),
    ):
        synth.synthesize(SPEC | change)


def test_an_edge_part_brings_its_launch():
    spec = {key: SPEC[key] for key in ("band", "coupling", "substrate")}
    assert synth.parse_spec(spec | {"connector": {2: "132289", "others": "SMA"}}).layout.launch == "edge"
