"""The fence is tight enough, leaves the coupler alone, and lets no cavity resonate in band."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.optimize import brentq
from scipy.spatial import cKDTree
from scipy.special import j0, j1, y0, y1

from synth.core.errors import BuildError
from synth.geometry.board import cavity
from synth.geometry.board import sizing as sizes
from synth.geometry.board.fence import place
from synth.geometry.via import Via
from synth.solvers.figures import Roles
from synth.solvers.planar.solver import solve
from synth.spec.reader import parse_spec
from tests.boards import EDGE_LAUNCH, board_for, design_of, sizing_of
from tests.designs import designed, results_of


def leak(spec, layout, board):
    """By how much the fence changes each isolated wave at the top of the band, in dB below the coupled wave.

    The solver's mesh follows the vias, and two meshes differ by more than the fence does. So the fence is compared
    with itself at a drill so fine that it scatters a thirtieth as much, which leaves the mesh all but the same.
    """
    ghosts = tuple(replace(via, drill=1e-30) for via in board.fence_vias)
    fenced, free = (
        solve(replace(layout, vias=layout.vias + vias), spec.stack, [spec.band[1]]).s[0]
        for vias in (board.fence_vias, ghosts)
    )
    roles = Roles.of(layout.ports)
    return 20 * np.log10(np.abs((fenced - free)[roles.isolated, roles.input] / free[roles.coupled, roles.input]))


UNSCREWED = "\nconnector: none\nlayout: {launch: edge, holes: false}"
WEAK = "band: 1.5 GHz\ncoupling: 50 dB\nsubstrate: {er: 3, ground_spacing: 6 mm}" + UNSCREWED
FANNED = "band: 6 GHz\ncoupling: 45 dB\nsubstrate: {er: 3, ground_spacing: 1.5 mm}" + UNSCREWED


def test_the_corner_by_the_bend_is_kept_clear_behind_an_s_bend():
    design = designed(parse_spec(FANNED), model="field")
    assert design.layout.ports[3].x > design.dimensions["P"] / 2 + 3
    coupled, main = (trace.polygon for trace in design.layout.traces)
    points = [shapely.Point(via.x, via.y) for via in design.board.fence_vias]
    drill = design.board.fence_vias[0].drill
    least = min(coupled.distance(point) + main.distance(point) - drill for point in points)
    assert least > 2 * 1.1 * 1.5 + design.dimensions["S1"]


@pytest.mark.parametrize("kind", ["paper", "weak"])
def test_the_fence_changes_the_isolated_wave_by_less_than_60_db(kind):
    design = designed(parse_spec(WEAK), model="field") if kind == "weak" else design_of(kind)
    assert leak(design.spec, design.layout, design.board).max() < -60


def test_a_nearer_fence_would_not_do(monkeypatch):
    monkeypatch.setattr(sizes, "FENCE_DISTANCE", 0.6)
    design = designed(parse_spec(WEAK), model="field")
    assert leak(design.spec, design.layout, design.board).max() > -60


@pytest.mark.parametrize("kind", ["paper", "via", "long", "nine", "hybrid"])
def test_no_wider_gap_than_the_pitch_leads_from_a_line_to_the_edge(kind):
    design = design_of(kind)
    board, pitch = design.board, design.spec.stack.wavelength(design.spec.band[1]) / 20
    ceiling = 2.5 * pitch  # an eighth of a wavelength
    centres = np.array([(via.x, via.y) for via in board.fence_vias])
    assert np.median(cKDTree(centres).query(centres, 2)[0][:, 1]) <= pitch
    # Discs of half that size round the vias close every way out but the lines' own.
    walls = shapely.union_all(shapely.buffer(shapely.points(centres), ceiling / 2, quad_segs=4))
    mouths = shapely.union_all(board.lanes).buffer(1.3 * design.spec.stack.spacing + 1)
    rim = board.planes[0].buffer(-0.6, join_style="mitre").exterior
    assert rim.difference(walls).difference(mouths).is_empty


def test_rounding_does_not_move_a_via_that_falls_on_half_a_micron():
    """Eight steps along a side of 38.7 mm are 4.8375 mm each."""
    sizing = sizing_of(design_of("paper").spec)
    sizing = replace(sizing, pitch=5.0)
    x, y = 19.35 + sizing.inset, 10 + sizing.inset
    first, *others = (
        place(sizing, shapely.box(-x + error, -y, x + error, y), shapely.Polygon(), (), ())
        for error in (0, 1e-13, -1e-13)
    )
    assert {4.838, 14.512} < {via.x for via in first}
    assert {(-via.x, via.y) for via in first} == {(via.x, via.y) for via in first}
    assert others == [first, first]


def test_the_pitch_can_be_set_within_its_limits():
    design = design_of("paper")

    def fence(pitch):
        spec = replace(design.spec, layout=replace(design.spec.layout, fence_pitch=pitch))
        return board_for(spec, design.layout).fence_vias

    assert len(fence(2.0)) > 2 * len(design.board.fence_vias)
    with pytest.raises(BuildError, match=r"eighth of a wavelength.*12\.6 mm"):
        fence(13.0)
    with pytest.raises(BuildError, match=r"need a pitch of 0\.85 mm"):
        fence(0.8)


def test_a_walled_rectangle_resonates_as_the_waveguide_formula_says():
    """As in substrate-integrated waveguide, two rows of vias act as walls nearer by d²/(0.95·p)."""
    width, length, pitch, drill = 20, 30, 1.0, 0.5
    places = {(x, y) for x in range(length + 1) for y in (0, width)} | {
        (x, y) for x in (0, length) for y in range(width)
    }
    vias = [Via(x, y, drill) for x, y in sorted(places)]
    shrink = drill**2 / (0.95 * pitch)
    wanted = math.pi * math.hypot(1 / (width - shrink), 1 / (length - shrink))
    found = cavity.lowest_wavenumber((-1.1, -1.3, length + 1, width + 1), vias, 1.0, 0.45)
    assert found == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize(("step", "within"), [(1.0, 0.02), (0.25, 0.01)])
def test_a_lattice_of_thin_vias_resonates_as_its_round_cell(step, within):
    side, drill = 10.0, 0.3
    a, r = drill / 2, side / math.sqrt(math.pi)
    wanted = brentq(lambda k: j0(k * a) * y1(k * r) - y0(k * a) * j1(k * r), 0.05, 0.3)
    vias = [Via(side * (i + 0.5), side * (j + 0.5), drill) for i in range(3) for j in range(3)]
    assert cavity.lowest_wavenumber((0, 0, 30, 30), vias, 1.0, step) == pytest.approx(wanted, rel=within)
    bound = cavity.lowest_wavenumber((0, 0, 30, 30), vias, 0.01, step)
    assert 0.6 * wanted < bound < wanted


@pytest.mark.parametrize("kind", ["paper", "tuned", "long", "nine", "hybrid", "bonded"])
def test_the_whole_board_solved_finely_resonates_above_the_band(kind):
    design = design_of(kind)
    board, stack = design.board, design.spec.stack
    left, bottom, right, top = board.outline.bounds
    step = math.sqrt((right - left) * (top - bottom) / 20_000)
    solved = (
        cavity.lowest_wavenumber(board.outline.bounds, board.ground_vias, 1e3, step) * stack.wavelength(1) / math.tau
    )
    assert design.spec.band[1] < board.resonance < 1.03 * solved
    assert not [warning for warning in board.warnings if warning.code == "resonance"]


def test_a_resonance_over_the_lines_is_named_and_the_way_out_works():
    text = "band: 3.5 GHz\ncoupling: [40 dB, 45 dB]\nsubstrate: {er: 2.2, ground_spacing: 6.35 mm}\n"
    thick = results_of(parse_spec(text + EDGE_LAUNCH), model="cohn")
    (warning,) = (warning for warning in thick.warnings if warning.code == "resonance")
    resonance = thick.built.board.resonance
    assert warning.values["resonance"] == resonance < 3.5e9 and f"{resonance / 1e9:.3g} GHz" in str(warning)
    (fix,) = warning.fixes
    assert list(fix.change) == ["substrate.ground_spacing"]
    assert designed(thick.design.spec.replace(**fix.change), model="cohn").board.resonance > 1.05 * 3.5e9
