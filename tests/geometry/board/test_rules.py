"""Each rule is caught on the finished geometry, and named with its place."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import affinity

from synth.core.errors import BuildError
from synth.geometry.board import rules
from synth.geometry.board.board import Board, Disc, Signal
from synth.geometry.via import Via
from synth.spec.reader import parse_spec
from tests.boards import PAPER, SPECS, design_of, sizing_of
from tests.designs import designed


def found(kind="paper", spec=None, **changes):
    design = design_of(kind)
    return [
        (v.rule, v.x, v.y) for v in rules.violations(sizing_of(spec or design.spec), replace(design.board, **changes))
    ]


def with_line(index, change):
    signals = list(design_of("paper").board.signals)
    signals[index] = replace(signals[index], polygon=change(signals[index].polygon))
    return tuple(signals)


def near(rule, x, y, within=0.01):
    return [(rule, pytest.approx(x, abs=within), pytest.approx(y, abs=within))]


@pytest.mark.parametrize("kind", SPECS)
def test_sound_boards_pass(kind):
    assert found(kind) == []


def test_a_neck_is_too_narrow():
    for length in (0.05, 3.0):
        notches = shapely.union(shapely.box(5, 0.045, 5 + length, 3), shapely.box(5, -3, 5 + length, -0.045))
        broken = found(signals=with_line(1, lambda line, cut=notches: line.difference(cut)))
        assert [one for one in broken if one[0] == "width"] == near("width", 5 + length / 2, 0)


def test_a_line_at_the_least_width_passes_with_arcs_and_pads():
    for width in np.linspace(0.1, 0.6, 101):
        bend = shapely.Point(0, 5).buffer(5 + width / 2, 12).difference(shapely.Point(0, 5).buffer(5 - width / 2, 12))
        parts = [
            shapely.box(-20, -width / 2, 0, width / 2),
            Disc(-20, 0, 0.55).polygon,
            bend & shapely.box(0, -1, 9, 5),
        ]
        line = Signal(shapely.union_all(parts, grid_size=1e-9), 0)
        sizing = sizing_of(design_of("paper").spec)
        assert rules.violations(sizing, Board(shapely.box(-30, -9, 9, 9), (line,), sizing.buildup)) == []


def test_a_slit_is_too_narrow():
    assert found(signals=with_line(1, lambda line: line.difference(shapely.box(5, 0, 5.05, 3)))) == near(
        "gap", 5, 1.3, 0.1
    )


def test_a_gap_and_a_short_between_lines():
    edge = design_of("paper").dimensions["W2"] / 2
    gap = design_of("paper").dimensions["S1"]

    def spur(length):
        return with_line(1, lambda line: line.union(shapely.box(2, 0, 2.5, edge + length)))

    assert found(signals=spur(gap - 0.1)) == []
    assert found(signals=spur(gap - 0.09)) == near("gap", 2.25, edge + gap, 0.3)
    assert found(signals=spur(gap + 0.1)) == near("short", 2.25, edge + gap, 0.3)


def test_lines_on_two_levels_may_overlap():
    upper, lower = design_of("hybrid").board.signals
    assert upper.polygon.intersects(lower.polygon) and found("hybrid") == []
    assert "short" in [one[0] for one in found("hybrid", signals=(replace(upper, level=0), lower))]


def test_drill_and_aspect_ratio():
    assert found(tuning_vias=(Via(20, 5, 0.29),)) == near("drill", 20, 5)
    assert found(tuning_vias=(Via(20, 5, 0.64),)) == near("aspect ratio", 20, 5)
    assert found(tuning_vias=(Via(20, 5, design_of("paper").spec.stack.thickness / 10 - 1e-6),)) == []


def test_copper_to_hole_holds_to_the_limit():
    y = design_of("paper").feed.width / 2 + 0.4 + 0.2
    assert found(tuning_vias=(Via(22, y - 1e-6, 0.8),)) == []
    assert found(tuning_vias=(Via(22, y - 1e-3, 0.8),)) == near("copper to hole", 22, y)
    assert found(tuning_vias=(Via(22, 0, 0.8),)) == near("short", 22, 0)
    assert found(holes=(Disc(22, 3, 3.2),)) == near("short", 22, 3)


def test_hole_to_hole():
    assert found(tuning_vias=(Via(20, 5, 0.8), Via(21.6 - 1e-6, 5, 2.0))) == []
    assert found(tuning_vias=(Via(20, 5, 0.8), Via(21.59, 5, 2.0))) == near("hole to hole", 20, 5)


def test_copper_and_holes_keep_off_the_edge():
    board = design_of("paper").board
    _, _, right, top = board.outline.bounds
    assert ("hole to edge", right - 0.6, 7) in found(tuning_vias=(Via(right - 0.6, 7, 0.8),))
    assert ("annular ring", right - 0.8, 7) in found(tuning_vias=(Via(right - 0.8, 7, 0.8),))
    beyond = found(signals=with_line(1, lambda line: affinity.translate(line, 0.5)))
    assert beyond == near("copper to edge", right + 0.25, 0, 0.3)
    spur = shapely.box(-1, 6, 1, top - 0.1)
    assert found(signals=with_line(0, lambda line: line.union(spur)), fence_vias=()) == near(
        "copper to edge", 0, top - 0.2
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            "launch_drill: 1.3, launch_pad: 1.4",
            r"annular ring at \(.*the pad of port 1 leaves 0\.05 mm.*remove `layout\.launch_pad`",
        ),
        ("launch_pad: 3, launch_antipad: 3.1", r"gap at \(.*0\.05 mm from the planes.*remove `layout\.launch_antipad`"),
        (
            "launch_drill: 0.4",
            r"aspect ratio at \(.*signal via of port 1 is 16\.2 diameters.*remove `layout\.launch_drill`",
        ),
        ("launch_antipad: 9, launch_ring: 9.5", r"annular ring at \(.*ring of port 1.*remove `layout\.launch_ring`"),
        ("launch_ring: 60 mm", r"short at \(.*touches line.*remove `layout\.launch_ring`"),
        ("launch_antipad: 0.9", r"short at \(.*touches the planes"),
        ("launch_ring: 0.9", r"layout\.launch_ring"),
        ("hole_diameter: 0.2", r"drill at \(.*a mounting hole is 0\.2 mm"),
    ],
)
def test_a_spec_that_breaks_a_rule_is_refused(options, message):
    spec = parse_spec(f"coupling: [20, 30]{PAPER}connector: none\nlayout: {{launch: via, {options}}}")
    with pytest.raises(BuildError, match=f"(?s){message}"):
        designed(spec, model="cohn")


def test_the_message_has_the_line_the_place_and_the_way_out():
    with pytest.raises(BuildError) as raised:
        designed(parse_spec(SPECS["tuned"].replace("VY1: 4.2", "VY1: 3.1")), model="field")
    lines = str(raised.value).splitlines()
    assert lines[0].endswith(":6: dimensions: the board breaks the fab's rules in 2 places.")
    assert lines[1].startswith("  copper to hole at (-14.800, 3.100) mm: a tuning via is 0.1")
    assert "set `rules: {via_clearance: 0.155 mm}`" in lines[-1]


def test_an_etch_allowance_must_not_close_a_gap():
    spec = design_of("nine").spec
    assert {one[0] for one in found("nine", replace(spec, layout=replace(spec.layout, etch_allowance=0.3)))} == {
        "short"
    }
