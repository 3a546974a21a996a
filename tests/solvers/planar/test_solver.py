"""The planar solver against reference cases, exact lines and plain quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import dblquad

import synth
from synth.catalog.stack import Dielectric, Stack
from synth.geometry.layout import Layout, Port, Trace
from synth.geometry.strips import arrange
from synth.geometry.via import Via
from synth.solvers.figures import measure
from synth.solvers.planar import fill, pieces, quadrature, singular, vias
from synth.solvers.planar.mesh import FINE, NORMAL, ROUGH
from synth.solvers.planar.solver import LayoutSolver, solve
from synth.solvers.section import field
from tests.boards import draw
from tests.references import CASE_A, CASE_B, FREQUENCY, STACK, thin_line_impedance

BAND = np.linspace(1.7e9, 2e9, 5)


def straight(strips, impedances, length=40.0):
    """Parallel lines, with a rib askew in the middle so that they are meshed and not passed over as plain line."""
    traces, ports = [], []
    for strip in strips:
        ribs = [
            ((x, strip.high), (x + skew, strip.low))
            for x, skew in ((-length / 2, 0), (-2, 0), (0, 0.5), (2, 0), (length / 2, 0))
        ]
        traces.append(Trace(tuple(ribs), strip.level))
    for x, angle in ((-length / 2, 180), (length / 2, 0)):
        for line, (strip, z) in enumerate(zip(strips, impedances, strict=True)):
            ports.append(
                Port(len(ports) + 1, "input", line, x, (strip.low + strip.high) / 2, angle, strip.high - strip.low, z)
            )
    return Layout(tuple(traces), (), tuple(ports))


@pytest.mark.parametrize("mesh", [ROUGH, NORMAL, FINE])
def test_case_a(mesh):
    found = measure(solve(CASE_A, STACK, [FREQUENCY], mesh), CASE_A.ports)
    assert [c.centre_db for c in found.couplings] == pytest.approx([20.23, 30.22], abs=0.02)
    assert [c.directivity_db for c in found.couplings] == pytest.approx([18.1, 18.3], abs=0.3)
    assert found.return_loss_db[1] == pytest.approx(36, abs=0.5)


def test_case_b_is_reciprocal_and_lossless_too():
    network = solve(CASE_B, STACK, BAND)
    found = measure(network, CASE_B.ports)
    assert [c.centre_db for c in found.couplings] == pytest.approx([19.95, 29.95], abs=0.03)
    assert min(c.directivity_db for c in found.couplings) > 50
    assert min(found.return_loss_db) > 45
    assert np.abs(network.s - network.s.swapaxes(1, 2)).max() < 1e-4
    assert np.abs(network.s.conj().swapaxes(1, 2) @ network.s - np.eye(6)).max() < 1e-4


@pytest.mark.parametrize("frequency", [1e7, 0.4e9, 1.85e9, 4e9])
def test_a_straight_line_is_cohns(frequency):
    s = solve(straight(field.lone_strip(5.2), [thin_line_impedance(5.2)]), STACK, [frequency]).s[0]
    assert abs(s[0, 0]) < 1e-3
    assert s[1, 0] == pytest.approx(np.exp(-2j * np.pi * 40 / STACK.wavelength(frequency)), abs=1e-3)


CORE = Dielectric(1.5, 2.2, 2.2, 0.002)


@pytest.mark.parametrize(
    ("stack", "strips", "error"),
    [
        (Stack.plain(3, 2.2, 0.07, 0.002), arrange([2.1, 2.2, 2.3], [0.2, 2]), 1e-3),
        (replace(Stack.plain(3, 2.2, 0.07, 0.002), roughness=0.003), arrange([2.2, 2.2], [0.3]), 1e-3),
        (Stack((replace(CORE, thickness=3),), (0.7,), 0.035), arrange([1.7, 1.7], [0.4]), 1e-3),
        (Stack((CORE, Dielectric(0.1, 3.5, 3.5, 0.01), CORE), (1.5,), 0.035), arrange([2.2, 2.2], [0.6]), 1e-3),
        (
            Stack((CORE, replace(CORE, thickness=0.25), CORE), (1.465, 1.75), 0.035),
            arrange([1.3, 1.3], [0.4], (1, 0)),
            4e-3,
        ),
    ],
    ids=["thick", "rough", "off-centre", "layered", "broadside"],
)
def test_straight_coupled_lines_with_loss_are_the_cross_sections(stack, strips, error):
    layout, sweep = straight(strips, [50] * len(strips)), np.linspace(0.8e9, 3e9, 7)
    found = LayoutSolver(layout, stack, (1.7e9, 2e9), (0.8e9, 3e9)).solve(layout, sweep, lossy=True).s
    expected = field.solve(stack, strips, lossy=True).scattering(40, sweep, [50] * len(strips))
    assert np.abs(found - expected).max() < error
    assert np.linalg.norm(found, axis=1) == pytest.approx(np.linalg.norm(expected, axis=1), abs=1e-4)


@pytest.mark.parametrize("bond", [2.2, 2.94])
def test_cutting_into_pieces_changes_nothing(monkeypatch, bond):
    core = Dielectric(3.175, 2.2, 2.2)
    stack = Stack((core, Dielectric(0.076, bond, bond), core), (3.175,), 0.07)
    in_pieces = solve(CASE_B, stack, BAND).s
    monkeypatch.setattr(pieces, "_CUT", 1e3)
    change = np.abs(solve(CASE_B, stack, BAND).s - in_pieces)
    assert change.max() < 1.5e-3
    assert (change[:, [3, 5], 1] / np.abs(in_pieces[:, [0, 2], 1])).max() < 1e-3


def test_a_via_beside_thick_copper_screens_as_it_does_in_3d():
    """The figures are NGSolve's at `normal`, for a board that the via's growth was not calibrated on."""
    spec = synth.parse_spec(
        "band: 5 GHz\nsubstrate: {er: 2.5, ground_spacing: 1.6, copper: 50 um, bond: none}\nlayout: {launch: none}\n"
        "dimensions: {W1: 1.05, S1: 0.6, W2: 1.05, P: 10.4, M1: 1.15, VX1: -0.1, VY1: 1.05, VD1: 0.3}"
    )
    *_, coupled, isolated = solve(draw(spec, spec.dimensions), spec.stack, [5e9]).s[0, :, 0]
    assert -20 * np.log10(abs(coupled)) == pytest.approx(20.007, abs=0.02)
    assert isolated / coupled == pytest.approx(0.00404 + 0.00497j, abs=6e-4)


def test_a_sweep_agrees_with_solving_each_frequency_alone():
    swept = LayoutSolver(CASE_B, STACK, (1.7e9, 2e9), (0.85e9, 3e9)).solve(CASE_B, np.array([0.85e9, 3e9])).s
    for s, frequency in zip(swept, (0.85e9, 3e9), strict=True):
        assert np.abs(s - solve(CASE_B, STACK, [frequency]).s[0]).max() < 4e-3


def test_a_longer_coupler_has_the_same_pieces():
    def stretched(by):
        def moved(x):
            return x + np.sign(x) * by

        traces = tuple(Trace(tuple(tuple((moved(x), y) for x, y in rib) for rib in t.ribs)) for t in CASE_B.traces)
        vias, ports = ([replace(each, x=moved(each.x)) for each in group] for group in (CASE_B.vias, CASE_B.ports))
        return Layout(traces, tuple(vias), tuple(ports))

    assert len({piece.key for by in (0, 128) for piece in pieces.cut(stretched(by), 2.5, 8)}) == 1


def test_a_via_on_one_side_breaks_the_symmetry_and_its_mirror_image_mirrors_it():
    one, other = (solve(replace(CASE_A, vias=(Via(x, 4.0, 0.8),)), STACK, [FREQUENCY], ROUGH).s[0] for x in (12, -12))
    mirror = [3, 4, 5, 0, 1, 2]
    assert abs(one[0, 0] - one[3, 3]) > 0.01
    assert one == pytest.approx(other[mirror][:, mirror], abs=1e-9)


@pytest.mark.parametrize(
    "ends",
    [(0, 1, 0.3 + 0.2j, 1.5 + 0.9j), (0, 1, 1.5 + 0.2j, 0.3 + 0.200015j), (0, 1j, 1j, 0.3 + 2j), (0, 1, 2, 3 + 1e-4j)],
)
def test_the_closed_forms_match_quadrature(ends):
    a0, a1, b0, b1 = ends
    mean = dblquad(lambda s, t: abs(a0 + s * (a1 - a0) - b0 - t * (b1 - b0)), 0, 1, 0, 1, epsabs=1e-12)[0]
    found = singular.side_integrals(*np.array(ends, dtype=complex)[:, None])
    assert found == pytest.approx(mean * ((a1 - a0) * np.conj(b1 - b0)).real, rel=1e-8)


def test_a_band_at_the_planes_cut_off_is_refused():
    with pytest.raises(synth.BuildError, match="higher mode"):
        solve(CASE_A, STACK, [15e9])


SCREENED = "dimensions: {W1: 1.05, S1: 0.6, W2: 1.05, P: 10.4, M1: 1.15, VX1: -0.1, VY1: 1.05, VD1: 0.3}"
OVERLAID = "geometry: broadside\ndimensions: {W1: 1, S1: 0.1, W2: 1, P: 12, M1: 1.1}"


@pytest.mark.parametrize(
    ("layers", "copper", "error"),
    [
        ("{er: 2.5, thickness: 0.8}, signal, {er: 2.5, thickness: 0.8}", SCREENED, 5e-7),
        ("{er: 2.9, thickness: 2.4}, signal, {er: 2.5, thickness: 0.55}", SCREENED, 5e-7),
        (
            "{er: 3, thickness: 1}, signal down, {er: 3, thickness: 0.2}, signal, {er: 3, thickness: 1}",
            OVERLAID,
            1e-5,
        ),
    ],
    ids=["centred", "near a plane", "broadside"],
)
def test_the_fills_short_cuts_agree_with_every_point_and_multipole(monkeypatch, layers, copper, error):
    spec = synth.parse_spec(f"band: 4 GHz\nsubstrate: {{copper: 35 um, bond: none, layers: [{layers}]}}\n{copper}")
    layout = draw(spec, spec.dimensions)
    quick = solve(layout, spec.stack, [4e9], ROUGH).s
    monkeypatch.setattr(fill, "_NEPERS", 1e3)
    monkeypatch.setattr(quadrature, "_IN_PLANE", 10)
    monkeypatch.setattr(vias, "_NEGLIGIBLE", 0.0)
    assert 0 < np.abs(solve(layout, spec.stack, [4e9], ROUGH).s - quick).max() < error
