"""Boards with leads: their room, their fence, their rules and their calibration standards."""

import math
from dataclasses import replace

import pytest
import shapely

from synth.catalog.connector_table import CONNECTORS
from synth.geometry.board import envelopes as room
from synth.geometry.board import rules
from synth.geometry.board.build import build_board
from synth.geometry.board.coupon import line_bands
from synth.geometry.runs import Run
from synth.geometry.via import Via
from tests.boards import sizing_of
from tests.connectors import BOARDS, FLANGE, LEGGED, TYPE_N, bare_design, connected, lead_at, leads_of, with_leads


def faults(design):
    return rules.violations(sizing_of(design.spec), design.board)


def point(at):
    return shapely.Point(at.x, at.y)


def straight_leads(name, part, *runs):
    design = bare_design(name)
    return [lead_at(sizing_of(design.spec), design.layout, port, part, *runs) for port in design.layout.ports]


@pytest.mark.parametrize("name", BOARDS)
def test_the_leads_are_drawn_as_planned_and_everything_has_room(name):
    design = connected(name)
    board, sizing = design.board, sizing_of(design.spec)
    assert faults(design) == []
    for line, (signal, trace) in enumerate(zip(board.signals, design.layout.traces, strict=True)):
        wanted = shapely.union_all([trace.polygon, *(lead.polygon for lead in board.leads if lead.port.line == line)])
        assert signal.polygon.symmetric_difference(wanted).area < 1e-3
    heads = [point(hole).buffer(0.95 * hole.diameter) for hole in board.holes]
    fence = shapely.MultiPoint([(via.x, via.y) for via in board.fence_vias])
    legend = [shapely.box(at.x - at.width / 2, at.y - 0.6, at.x + at.width / 2, at.y + 0.6) for at in board.labels]
    assert len(heads) >= 4 and len(legend) == len(board.leads) + 1
    for at in (at for at in board.launches if at.connector):
        spanner = point(at).buffer(12.3 if at.connector.kind == "N" else 6.4).union(at.body)
        assert board.outline.contains(spanner) and not any(spanner.intersects(head) for head in heads)
        taken = shapely.union_all([at.body, *(point(screw).buffer(1.1 * screw.diameter) for screw in at.screws)])
        assert taken.distance(fence) > sizing.drill / 2 and not any(taken.intersects(text) for text in legend)
    assert min(signal.polygon.distance(fence) for signal in board.signals) >= sizing.setback
    assert not any(board.keep_out.contains(point(via)) for via in board.plain_vias + board.legs)


def test_the_fence_and_the_keep_out_follow_both_sides_of_a_serpentine():
    design = connected("legs")
    board, sizing, lead = design.board, sizing_of(design.spec), design.board.leads[1]
    centre = shapely.LineString(lead.stations[:-1, :2])
    fence = shapely.MultiPoint([(via.x, via.y) for via in board.fence_vias])
    for side in (-1, 1):
        row = centre.offset_curve(side * (lead.port.width / 2 + sizing.setback)).segmentize(0.2)
        assert shapely.distance(fence, shapely.points(shapely.get_coordinates(row))).max() < 0.75 * sizing.pitch
    assert board.keep_out.contains(centre.buffer(0.95 * sizing.distance))
    assert not board.coupler_keep_out.contains(centre.centroid)


def test_the_fence_runs_under_a_flange_too_wide_to_leave_open():
    design = with_leads(bare_design("legs"), straight_leads("legs", CONNECTORS["N flange 1.27 mm pin"], Run(30.0)))
    launch = design.board.launches[0]
    assert sum(launch.body.contains(point(via)) for via in design.board.fence_vias) > 4


@pytest.mark.parametrize("length", [0.1, 7.3, 15.0])
def test_a_lead_of_several_straight_runs_is_one_line(length):
    design = with_leads(bare_design("hybrid"), straight_leads("hybrid", FLANGE, Run(length), Run(math.pi)))
    assert [signal.polygon.geom_type for signal in design.board.signals] == ["Polygon"] * 2
    assert faults(design) == []


@pytest.mark.parametrize(
    ("name", "port", "change", "said"),
    [
        ("legs", 1, {"far_pad": 1.75}, "the pad of port 1 leaves 0.05 mm round its hole"),
        ("legs", 1, {"line_pad": 1.75}, "the pad of port 1 leaves 0.05 mm round its hole"),
        ("legs", 1, {"far_pad": 2.1, "far_antipad": 2.15}, "the pad of port 1 is 0.025 mm from the planes"),
        ("legs", 1, {"antipad": 5.3}, "a leg of port 1 has less than 0.125 mm of plane round it"),
        ("legs", 1, {"step_width": 3.2}, "a leg of port 1 is 0.015 mm from line 2"),
        ("legs", 1, {"local_vias": (Via(-2.54, 1.4, 0.3),)}, "is 0.065 mm from a leg of port 1"),
        ("legs", 1, {"drill": 1.0}, "needs a finished hole of 1.5 mm"),
        ("legs", 1, {"pad": 4.0, "antipad": 4.5}, "within 0.09 mm of the connector's body"),
        ("flanges", 1, {"connector": LEGGED}, "passes through 3.2 mm, and the board is 6.472 mm"),
        ("flanges", 1, {"legs": (Via(-3, 0, 0.5),)}, "a leg of port 1 is 12.9 diameters deep"),
        ("flanges", 1, {"connector": replace(FLANGE, screws=((0, 3.8),))}, "a nut of port 1 comes within"),
        ("flanges", 1, {"connector": replace(FLANGE, screws=((6, 3.9),))}, "a screw of port 1 is 0.000"),
        ("mixed", 1, {"antipad": 10.0}, "leaves nothing to solder"),
        ("mixed", 4, {"antipad": 5.0}, "the resistors of port 4 must bridge 1.4 mm"),
    ],
)
def test_a_launch_that_cannot_be_built_is_named(name, port, change, said):
    leads = leads_of(name)
    leads[port - 1] = replace(leads[port - 1], launch=replace(leads[port - 1].launch, **change))
    found = [str(one.what) for one in faults(with_leads(bare_design(name), leads, fence=False))]
    assert any(said in what for what in found), found


def test_connectors_that_collide_are_refused():
    design = with_leads(bare_design("legs"), straight_leads("legs", TYPE_N), fence=False)
    assert "the connector of port 3 runs into the connector of port 4" in [one.what for one in faults(design)]
    board = connected("legs").board
    moved = replace(board, holes=(replace(board.holes[0], x=board.launches[0].x, y=board.launches[0].y + 6),))
    assert faults(replace(design, board=moved))[0].what == "the connector of port 1 runs into a mounting screw"


def test_a_lead_that_crosses_its_own_line_is_a_short():
    design, leads = bare_design("legs"), leads_of("legs")
    sizing, port = sizing_of(design.spec), design.layout.ports[1]
    runs = [Run(8.0), Run(12.0, -180), Run(12.0), Run(2.0, -90), Run(12.0)]
    leads[1] = lead_at(sizing, design.layout, port, LEGGED, *runs)
    assert "a lead of line 2 runs into that line" in [one.what for one in faults(with_leads(design, leads))]


@pytest.mark.parametrize("name", ["flanges", "mixed"])
def test_the_standards_have_the_input_launch_and_the_lengths_that_the_note_gives(name):
    design = connected(name, coupon=True)
    board, spec = design.board, design.spec
    assert faults(design) == [] and board.signals == connected(name).board.signals
    shape = next(lead.launch for lead in board.leads if lead.port.role == "input")
    pins = {at.reference: at for at in board.launches if not at.port}
    assert all(vars(shape).items() <= vars(at).items() for at in pins.values()) and len(pins) == 7
    thru, reflect, line = board.standards
    thru_span, line_span = (point(pins[a]).distance(point(pins[b])) for a, b in (thru.connectors, line.connectors))
    quarter = 299.792458e9 / spec.centre / math.sqrt(spec.stack.er) / 4
    assert line_span - thru_span == pytest.approx(quarter, abs=0.01)
    assert reflect.signal.polygon.bounds[2] - pins[reflect.connectors[0]].x == pytest.approx(thru_span / 2)
    assert thru_span / 2 > shape.extent + spec.stack.spacing
    assert not room.with_spanner(pins["J13"]).intersects(room.with_spanner(pins["J14"]))
    assert (
        f"{thru_span / 2:g} mm from each launch's hole" in board.notes[-1]
        and f"{quarter:.2f} mm longer" in board.notes[-1]
    )
    assert {"THRU", "REFLECT", f"LINE +{quarter:.2f} mm"} <= {label.text for label in board.labels}


def test_a_wide_band_has_lines_that_keep_between_20_and_160_degrees():
    assert [len(line_bands(1e9, top)) for top in (1e9, 8e9, 8.1e9, 65e9)] == [1, 1, 2, 3]
    design = connected("legs", coupon=True)
    sizing = replace(sizing_of(design.spec), bottom=0.25e9)
    lines = build_board(sizing, design.layout, "", leads=design.board.leads).standards[2:]
    assert [line.name for line in lines] == ["LINE1", "LINE2"]
    assert [lines[0].band[0], lines[0].band[1], lines[1].band[1]] == pytest.approx([0.25e9, lines[1].band[0], 2.5e9])
    assert all(20 < 360 * line.length / sizing.stack.wavelength(f) < 160 for line in lines for f in line.band)
