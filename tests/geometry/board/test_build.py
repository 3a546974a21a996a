"""The default board is sound for any design, and each option does what it says."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import shapely

from synth.catalog.stack import Stack
from synth.core.errors import BuildError, SpecError
from synth.core.limits import MAX_VIAS
from synth.geometry.board import rules
from synth.geometry.options import LayoutOptions
from synth.spec.reader import parse_spec
from tests.boards import EDGE_LAUNCH, PAPER, SPECS, board_for, design_of, draw, feeds_of, plain_spec, sizing_of
from tests.designs import designed, results_of


def with_options(kind, **options):
    design = design_of(kind)
    spec = replace(design.spec, layout=replace(design.spec.layout, **options))
    board = board_for(spec, design.layout)
    rules.check(sizing_of(spec), board)
    return board


def codes(board):
    return {warning.code for warning in board.warnings}


def sampled(seed):
    """A coupler of plausible proportions, anywhere in the stated ranges, with no synthesis to wait for."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    while True:
        spacing, er, top = between(0.2, 20), between(1, 10.2), between(0.1e9, 20e9)
        stack = Stack.plain(spacing, er, min(0.035, spacing / 12))
        spec = plain_spec((0.9 * top, top), stack, int(random.integers(1, 3)), impedance=between(30, 100))
        try:
            width, gap, quarter = (
                feeds_of(spec)[0].width,
                between(0.1, max(0.11, 1.4 * spacing)),
                stack.wavelength(top) / 4,
            )
        except BuildError:
            continue
        if width >= 0.1 and quarter > 2 * max(width, spacing):
            names = {"W1": width, "S1": gap, "W2": width, "S2": gap, "W3": width}
            dimensions = dict(list(names.items())[: 2 * spec.lines - 1]) | {"P": quarter}
            return spec, draw(spec, dimensions)


@pytest.mark.parametrize("seed", range(30))
def test_any_design_gets_a_sound_board(seed):
    plain, layout = sampled(seed)
    other = [{"launch": "via"}, {"launch": "none"}, {"launch": "edge", "terminate": (4,), "coupon": True}][seed % 3]
    for spec in (plain, replace(plain, layout=LayoutOptions(**other))):
        board = board_for(spec, layout)
        assert rules.violations(sizing_of(spec), board) == []
        # Between the ports, the copper is the layout's.
        window = shapely.box(*shapely.total_bounds([trace.polygon for trace in layout.traces]))
        for signal, trace in zip(board.signals, layout.traces, strict=True):
            assert signal.polygon.intersection(window).symmetric_difference(trace.polygon).area < 1e-9
        copper = shapely.union_all([trace.polygon for trace in layout.traces])
        own = [via for via in board.fence_vias if via.y > board.planes[0].bounds[1]]  # not the coupon's
        walls = [copper.distance(shapely.Point(via.x, via.y)) - via.drill / 2 for via in own]
        assert min(walls) >= 1.1 * spec.stack.spacing
        assert board.resonance > spec.band[1] or "resonance" in codes(board)
        if spec.layout.launch != "none":
            assert len(board.holes) >= 4 and len(board.labels) > len(layout.ports)


@pytest.mark.slow
def test_the_extremes_of_the_range_are_not_refused():
    for text in (
        "band: 20 GHz\ncoupling: [30 dB, 50 dB]\nimpedance: 30\nsubstrate: {er: 10.2, ground_spacing: 0.7 mm}",
        "band: 100 MHz\ncoupling: [30 dB, 50 dB]\nsubstrate: {er: 1, ground_spacing: 0.2 mm, copper: 18 um}",
        "band: 100 MHz\ncoupling: 12 dB\nimpedance: 30\nsubstrate: {er: 1, ground_spacing: 20 mm}",
    ):
        design = designed(parse_spec(f"{text}\n{EDGE_LAUNCH}"), model="cohn")
        assert 40 < len(design.board.ground_vias) < MAX_VIAS
        assert "fence-leaks" not in codes(design.board)


def test_edge_launches_reach_the_edge_with_both_planes():
    design = design_of("paper")
    edge, (plane,) = design.board.outline.exterior, design.board.planes
    for signal in design.board.signals:
        ends = signal.polygon.buffer(1e-9).intersection(edge).geoms
        assert [end.length for end in ends] == pytest.approx([design.feed.width] * 2)
        assert all(plane.buffer(1e-6).contains(end) for end in ends)
    assert "for tab connectors" in design.all_notes[1]


def test_no_launch_leaves_the_lines_at_their_ports():
    board = with_options("paper", launch="none")
    assert [signal.polygon for signal in board.signals] == [t.polygon for t in design_of("paper").layout.traces]
    assert board.holes == board.launches == board.notes == ()


def test_screws_and_connectors_have_room():
    for kind in ("paper", "long", "nine", "hybrid"):
        design = design_of(kind)
        for hole in design.board.holes:
            for port in design.layout.ports:
                aside = abs(hole.y - port.y) if port.role in ("input", "through") else abs(hole.x - port.x)
                assert aside >= 6.35 + 0.95 * hole.diameter
    assert len(design_of("long").board.holes) == 6


def test_holes_and_fence_follow_their_options():
    assert with_options("paper", holes=False).holes == ()
    assert {hole.diameter for hole in with_options("paper", hole_diameter=8.5).holes} == {8.5}
    bare = with_options("tuned", fence=False)
    assert bare.ground_vias == design_of("tuned").layout.vias and bare.resonance is None
    assert "no-fence" in codes(bare)


def test_the_coupon_is_the_feed_and_leaves_the_board_alone():
    design, board = design_of("paper"), with_options("paper", coupon=True)
    across = board.coupon.polygon.intersection(shapely.LineString([(0, -1e3), (0, 1e3)]))
    assert across.length == pytest.approx(design.feed.width)
    assert board.signals == design.board.signals and set(design.board.fence_vias) < set(board.fence_vias)
    assert board.outline.contains(board.coupon.polygon) and len(board.outline.interiors) == 1
    assert [launch.port for launch in board.launches] == [0, 0]


def test_a_terminated_port_stops_short_of_the_edge():
    board = with_options("paper", terminate=(4, 6))
    assert [(one.port, one.resistance) for one in board.terminations] == [(4, 50), (6, 50)]
    for line in (0, 2):
        end = board.signals[line].polygon.buffer(1e-9).intersection(board.outline.exterior)
        assert end.geom_type == "LineString" and end.centroid.x < 0
    assert design_of("long").board.terminations[0].resistance == 75
    with pytest.raises(SpecError, match=r"takes isolated ports.*4.*6"):
        design_of("paper").spec.replace(layout__terminate=[5])


def test_too_many_vias_are_refused_with_the_way_out():
    text = SPECS["bonded"].replace("launch: none", "launch: edge, feed_length: 400 mm") + "connector: none"
    results = results_of(parse_spec(text), model="field")
    with pytest.raises(BuildError, match=rf"more than {MAX_VIAS} vias.*remove `layout\.feed_length`") as refusal:
        _ = results.built
    assert refusal.value.diagnostic.code == "too-many-vias"
    assert (results.warnings[-1].code, results.warnings[-1].values) == (
        "no-board",
        {"refusal": refusal.value.diagnostic},
    )


def test_a_board_needs_no_drawing_library():
    script = (
        "import sys; from tests.designs import designed, results_of; from synth.formats import gds;"
        "from synth.spec.reader import parse_spec;"
        f"gds.render(designed(parse_spec({'coupling: 20 dB' + PAPER + EDGE_LAUNCH!r}), model='cohn'));"
        "print([name for name in ('matplotlib', 'ezdxf') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_a_hybrids_lines_are_carried_equally_far_to_the_edge():
    """Or the outputs would be in quadrature at the ports, but not at the connectors."""
    design = designed(parse_spec(SPECS["hybrid"].replace("launch: via", "launch: edge")), "field")
    coupled, main = (signal.polygon.bounds for signal in design.board.signals)
    _, through, port, _ = design.layout.ports
    assert main[2] - through.x > 0.1
    assert coupled[3] - port.y == pytest.approx(main[2] - through.x, abs=1e-6)
