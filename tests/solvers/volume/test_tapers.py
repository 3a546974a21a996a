"""A taper in 3D: how it is cut and meshed, which needs no NGSolve, and what its pieces add up to."""

from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from itertools import pairwise

import numpy as np
import pytest
import shapely

from synth.analysis.verification import Verification, default_accuracy, verify_in_3d
from synth.formats.tables.check_3d import verification
from synth.geometry.layout import Layout
from synth.geometry.via import Via
from synth.solvers.figures import Roles
from synth.solvers.volume import taper_solver
from synth.solvers.volume.accuracy import LEVELS
from synth.solvers.volume.coupler_solver import Solution
from synth.solvers.volume.taper_pieces import Sweep, cut_taper
from synth.solvers.volume.triangles import cross
from synth.spec.reader import parse_spec
from synth.synthesis.pipeline import design_coupler, finish_board

needs_ngsolve = pytest.mark.skipif(not find_spec("ngsolve"), reason='the 3D check needs `pip install ".[verify]"`')

THIN = "substrate: {er: 3.0, ground_spacing: 1 mm, copper: 0, bond: none}"
KNOTS = (
    "TW1_1: 0.6, TW2_1: 0.6, TS1_1: 0.18, TW1_2: 0.63, TW2_2: 0.63, TS1_2: 0.45, TW1_3: 0.64, TW2_3: 0.64, TS1_3: 1.1"
)
THIRD = "TW3_1: 0.64, TS2_1: 1.1, TW3_2: 0.63, TS2_2: 0.45, TW3_3: 0.6, TS2_3: 0.18"
FOLD = "P: 25, TE: 2, FD: 11, FR: 11, FP: 10, FW: 10"
SINGLE = f"coupling: 20 dB\n{THIN}\n"
SPECS = {
    "straight": SINGLE + f"dimensions: {{{KNOTS}, P: 40, TE: 2}}",
    "long": SINGLE + f"dimensions: {{{KNOTS}, P: 400, TE: 2}}",
    "comb": SINGLE + f"dimensions: {{{KNOTS}, P: 40, TE: 4, N1: 0.25, CL1: 1.8, CP1: 0.6, CW1: 1.0}}",
    "folded": SINGLE + f"dimensions: {{{KNOTS}, {FOLD}}}",
    "dual": f"coupling: [20 dB, 20 dB]\ndirection: [forward, reflected]\n{THIN}\n"
    f"dimensions: {{{KNOTS}, {THIRD}, {FOLD}}}",
    "broadside": "coupling: 10 dB\ngeometry: broadside\nsubstrate: {copper: 0, layers: [{er: 3, thickness: 0.4 mm}, "
    "signal, {er: 3, thickness: 0.2 mm}, signal, {er: 3, thickness: 0.4 mm}]}\ndimensions: {TW1_1: 0.5, TW2_1: 0.5, "
    f"TS1_1: 0.2, TW1_2: 0.55, TW2_2: 0.55, TS1_2: 0.7, TW1_3: 0.6, TW2_3: 0.6, TS1_3: 1.4, {FOLD}}}",
}


@cache
def taper(name, model="field"):
    return design_coupler(parse_spec(f"band: 1-5 GHz\nconnector: none\nmodel: {model}\n{SPECS[name]}"))


def outlines(copper):
    """Each line of a piece as a polygon, with a sweep's parabolas drawn finely."""
    if isinstance(copper, Layout):
        return [trace.polygon for trace in copper.traces]
    t = np.linspace(0, 1, 40)[:, None, None]
    edges = copper.stations[:-1] * (1 - t) + copper.stations[1:] * t + 4 * t * (1 - t) * copper.bulges
    edges = edges.swapaxes(0, 1).reshape(-1, edges.shape[-1]).T
    rings = (np.append(left, right[::-1]) for left, right in zip(edges[::2], edges[1::2], strict=True))
    return [shapely.Polygon(np.column_stack([ring.real, ring.imag]).round(9)) for ring in rings]


@pytest.mark.parametrize("name", SPECS)
def test_the_pieces_add_up_to_the_drawn_copper(name):
    layout = taper(name).layout
    pieces = [outlines(piece.copper) for piece in cut_taper(layout, 1.0, 7.0)]
    for trace, parts in zip(layout.traces, zip(*pieces, strict=True), strict=True):
        assert sum(part.area for part in parts) == pytest.approx(trace.polygon.area, rel=1e-3)
        assert all(trace.polygon.buffer(0.006).covers(part) for part in parts)
        assert shapely.union_all([part.buffer(0.006) for part in parts]).covers(trace.polygon)


@pytest.mark.parametrize("name", SPECS)
def test_pieces_meet_port_to_port_and_leave_the_layout_s_own(name):
    layout = taper(name).layout
    pieces, lines = cut_taper(layout, 1.0, 7.0), len(layout.traces)
    assert {*pieces[0].copper.ports[:lines], *pieces[-1].copper.ports[lines:]} == set(layout.ports)
    for before, after in pairwise(pieces):
        assert before.centres[lines:] == pytest.approx(after.centres[:lines])
        for a, b in zip(before.copper.ports[lines:], after.copper.ports[:lines], strict=True):
            assert a.number == b.number > len(layout.ports)
            assert (a.x, a.y, a.width, abs(a.angle - b.angle)) == pytest.approx((b.x, b.y, b.width, 180), abs=1e-6)


@pytest.mark.parametrize("name", ["comb", "dual", "broadside"])
def test_convex_cells_tile_each_piece(name):
    design = taper(name)
    for _, model, grid in taper_solver.mesh_pieces(design.layout, design.circuit.stack, LEVELS["medium"], 5e9)[0]:
        corners = [grid.plan.points[list(cell)] for cell in grid.plan.cells]
        sides = (np.roll(cell, -1, axis=0) - cell for cell in corners)
        assert all((cross(side, np.roll(side, -1, axis=0)) > 0).all() for side in sides)
        areas = np.array([shapely.Polygon(cell).area for cell in corners])
        for solid in model.solids:
            inside = shapely.contains_xy(solid.shape, *grid.plan.centres.T)
            assert areas[inside].sum() == pytest.approx((solid.shape & model.domain).area, rel=1e-4)


def test_the_cells_follow_the_wavelength_and_not_the_ribs():
    for name, length in (("straight", 36), ("long", 396)):
        sweeps = [piece.copper for piece in cut_taper(taper(name).layout, 1.0, 7.0) if isinstance(piece.copper, Sweep)]
        assert max(len(sweep.bulges) for sweep in sweeps) <= 4
        assert sum(len(sweep.bulges) for sweep in sweeps) == pytest.approx(length / 7, abs=1.5)


def test_a_comb_keeps_every_corner():
    layout = taper("comb").layout
    teeth = [rib for rib in layout.traces[0].ribs if rib[0][0] < -layout.spine.end]
    assert len(teeth) > 12
    assert set(teeth) <= set(cut_taper(layout, 1.0, 7.0)[0].copper.traces[0].ribs)


def test_a_via_or_a_crossing_along_the_curve_gets_a_layout_of_its_own():
    def inner_layouts(layout):
        return [piece.copper for piece in cut_taper(layout, 1.0, 7.0)[1:-1] if isinstance(piece.copper, Layout)]

    plain, via = taper("straight").layout, Via(1.0, -1.0, 0.3)
    assert inner_layouts(plain) == []
    assert [piece.vias for piece in inner_layouts(replace(plain, vias=(via,)))] == [(via,)]
    crossed = inner_layouts(taper("broadside").layout)
    assert any(piece.traces[0].polygon.intersects(piece.traces[1].polygon) for piece in crossed)


def test_a_cut_on_an_arc_knows_the_arc_s_centre():
    centres = {centre for piece in cut_taper(taper("folded").layout, 1.0, 7.0) for centre in piece.centres if centre}
    assert min(abs(centre + 6j) for centre in centres) < 0.02  # of the half circle, 11 mm deep and 10 mm across
    assert not any(centre for piece in cut_taper(taper("straight").layout, 1.0, 7.0) for centre in piece.centres)


def test_the_text_gives_the_worst_frequency_and_says_why_the_directivity_is_low():
    design = finish_board(taper("straight"))
    predicted, roles = design.coupler_alone.lossless, Roles.of(design.layout.ports)
    s = predicted.s.copy()
    s[7, roles.isolated, roles.input] += 0.02 * s[7, roles.coupled, roles.input]
    solution = Solution(replace(predicted, s=s), 1, 1.0, 1.0, None, 5)
    words = " ".join(verification(design, Verification("medium", predicted, solution, {}, False)).split())
    assert f"worst of {len(s)} frequencies {predicted.frequencies[7] / 1e9:.5g} 0.0200" in words
    assert "in 5 pieces" in words
    assert "tuned to cancel the leak that loss causes" in words
    assert default_accuracy(design.layout, design.circuit.stack, design.board, predicted) == "medium"


@needs_ngsolve
@pytest.mark.slow
def test_a_folded_taper_is_as_predicted_over_its_whole_band():
    design = finish_board(taper("folded", "planar"))
    lossless, roles = design.coupler_alone.lossless, Roles.of(design.layout.ports)
    check = verify_in_3d(design.layout, design.circuit.stack, design.board, lossless, None, lambda _: None)
    assert check.solution.pieces > 3
    assert len(check.solved.s) == len(lossless.s) > 20
    assert np.abs(check.coupling_difference(roles)).max() < 0.05
    assert check.leak_difference(roles).max() < 0.003


@needs_ngsolve
@pytest.mark.slow
def test_cuts_on_arcs_add_no_leak(monkeypatch):
    design = taper("folded")
    roles, solved = Roles.of(design.layout.ports), []
    for cells in (2, 100):
        monkeypatch.setattr(taper_solver, "cut_taper", lambda *given, cells=cells: cut_taper(*given, cells))
        solved.append(taper_solver.solve_taper(design.layout, design.circuit.stack, [5e9], "coarse", print, 1))
    cut, uncut = (solution.network.s for solution in solved)
    assert solved[0].pieces > solved[1].pieces + 5
    assert np.abs((cut - uncut)[:, *roles.isolation_path] / uncut[:, roles.coupled, roles.sources]).max() < 5e-4
