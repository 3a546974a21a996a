"""The vertical launch."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from synth.catalog.connector import Connector
from synth.catalog.resistors import Chip
from synth.catalog.stack import Stack
from synth.core.constants import C0, ETA0
from synth.core.errors import BuildError
from synth.geometry.launch import LaunchShape
from synth.geometry.via import Via
from synth.solvers.volume.accuracy import LAUNCH_LEVELS
from synth.solvers.volume.coupler_solver import checked_grid
from synth.solvers.volume.finite_elements import Fields, ngsolve_threads
from synth.solvers.volume.launch_model import Outside, launch_model
from synth.solvers.volume.launch_solver import launch_return_loss, launch_scattering, solve_launch_in_full
from synth.solvers.volume.structure import Model, Solid, Terminal, circle, opening
from synth.spec.reader import parse_spec
from tests.designs import designed
from tests.references import thin_line_impedance

pytest.importorskip("ngsolve", reason='the 3D check needs `pip install ".[verify]"`')

STACK = Stack.plain(1.575, 2.2)
WIDTH = 1.3
IMPEDANCE = thin_line_impedance(WIDTH, 1.575)
RING = [Via(2.4 * math.cos(angle), 2.4 * math.sin(angle), 0.4) for angle in np.radians([60, 135, -135, -60])]
COARSE = LAUNCH_LEVELS["coarse"]
ROUGH = replace(COARSE, layers=1, ratio=0.1, cell=2.0, sides=4, round=8)  # its error cancels in a difference
PART = Connector("test", "SMA", "flange", 1.27, 4.1, 1.65, (6.0, 6.0))
SHAPE = LaunchShape(0, WIDTH, IMPEDANCE, 0.9, 1.65, 3.0, 4.8, tuple(RING), 1.2, 1.2, connector=PART)


def reflection(frequencies, pad=1.3, antipad=3.0, ring=RING):
    launch = LaunchShape(0, WIDTH, IMPEDANCE, 0.9, pad, antipad, 4.8, tuple(ring))
    return 10 ** (-launch_return_loss(STACK, launch, frequencies, threads=1) / 20)


@pytest.mark.slow
def test_a_small_launch_is_a_lumped_reactance():
    low, high = reflection([0.1e9, 1e9], pad=2.2, antipad=2.6)
    assert high == pytest.approx(10 * low, rel=0.01)
    # The large pads face the planes across 0.2 mm, three times over: some tenths of a picofarad.
    assert 0.1e-12 < 2 * low / (2 * math.pi * 0.1e9 * IMPEDANCE) < 1e-12
    assert reflection([1e9])[0] < high / 3


def scattering(shape, frequencies):
    return launch_scattering(STACK, shape, frequencies, threads=1, accuracy=ROUGH)


def excess(s, frequency):
    """The series inductance in nH and the shunt capacitance in pF of a two-port that is small beside a wavelength."""
    omega, reflected, delayed = math.tau * frequency, s[0, 0].imag, -s[1, 0].imag
    return (delayed + reflected) * IMPEDANCE / omega * 1e9, (delayed - reflected) / IMPEDANCE / omega * 1e12


@pytest.fixture(scope="module")
def plain():
    return solve_launch_in_full(STACK, SHAPE, [1e7, 2e8, 5e9], None, 1, ROUGH)


def test_the_mesh_s_error_in_the_lines_reflects_nothing(plain):
    # At 10 MHz a launch is a plain joint, although this mesh has each line's impedance wrong by about 1 %.
    assert plain.s[0] == pytest.approx(np.array([[0, 1], [1, 0]]), abs=1e-3)
    assert abs(plain.s[0, 0, 0].real) < 1e-5
    assert plain.s[2].conj().T @ plain.s[2] == pytest.approx(np.eye(2), abs=1e-6)


def test_the_port_s_face_gives_the_line_s_mode(plain):
    assert plain.line_impedance == pytest.approx(IMPEDANCE, rel=1e-3)
    assert plain.line_er == pytest.approx(2.2)


def test_a_longer_step_adds_the_line_that_theory_says():
    steps = (replace(SHAPE, step_width=0.8, step_length=length) for length in (4.0, 9.0))
    short, long = (np.array(excess(scattering(shape, [5e7])[0], 5e7)) for shape in steps)
    delay, narrow = 5.0 * math.sqrt(2.2) / C0, thin_line_impedance(0.8, 1.575)
    expected = delay * (narrow - IMPEDANCE) * 1e9, delay * (1 / narrow - 1 / IMPEDANCE) * 1e12
    assert long - short == pytest.approx(expected, rel=0.05)


def test_a_standoff_adds_the_inductance_of_its_coaxial_line(plain):
    raised = scattering(replace(SHAPE, connector=replace(PART, standoff=1.0)), [2e8])[0]
    added = excess(raised, 2e8)[0] - excess(plain.s[1], 2e8)[0]
    assert added == pytest.approx(ETA0 / C0 / math.tau * math.log(4.1 / 1.27) * 1e9, rel=0.02)


def test_two_chips_end_the_line_and_add_their_own_parasitics():
    bare = replace(SHAPE, connector=None, chip=Chip("0603", 0.8, 0.95, 0.8, 0.0, 0.0, 3e9))
    real = replace(bare, chip=replace(bare.chip, inductance=0.4e-9, capacitance=0.05e-12))
    without, within = (scattering(shape, [5e7])[0] for shape in (bare, real))
    assert abs(without[0, 0].real) < 1e-4
    assert np.subtract(excess(within, 5e7), excess(without, 5e7)) == pytest.approx([0.2, 0.1], rel=0.01)


def test_the_polygons_of_a_pin_and_a_bore_keep_a_coaxial_line_s_impedance():
    pin, bore, frequencies = circle(0, 0, 1.27, 8), opening(4.1, 8), np.array([1e9])
    ends = tuple(Terminal(Solid(bore, z, z), Solid(pin, z, z)) for z in (0, 1))
    solids = Solid(bore, 0, 1, (PART.er, PART.er)), Solid(pin, 0, 1)
    model = Model(bore, solids, ends, pin, pin.boundary, (0,), (), spacing=3, thickness=1, detail=1)
    with ngsolve_threads(1):
        line = Fields(model, checked_grid(model, COARSE, STACK, frequencies), 2, frequencies).lines(10)[0]
    assert line == pytest.approx((50.0, PART.er), rel=5e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"far_antipad": 1.1}, "smaller than its antipad"),
        ({"pad": 4.2, "antipad": 4.4}, "shorts its launch's pad"),
        ({"local_vias": ()}, "has ground vias"),
        ({"legs": (Via(5, 1.2, 0.8),), "step_width": 1.8, "step_length": 6}, "shorts its line"),
    ],
)
def test_an_impossible_connector_s_launch_is_refused(changes, message):
    with pytest.raises(BuildError, match=message):
        scattering(replace(SHAPE, **changes), [1e9])


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"pad": 3.0}, "smaller than its antipad"), ({"pad": 0.5}, "its drill"), ({"ring": [Via(2, 0.7, 0.4)]}, "shorts")],
)
def test_an_impossible_launch_is_refused(changes, message):
    with pytest.raises(BuildError, match=message):
        reflection([1e9], **changes)


def pooled(substrate="JLC04161H-7628"):
    text = f"band: 2.45 GHz\ncoupling: 20 dB\nsubstrate: {{stackup: {substrate}}}\n"
    design = designed(parse_spec(text + "connector: none\nlayout: {launch: via}"), "field")
    return design.circuit.stack, design.board.launches[0], design.board.buildup


def test_the_model_is_the_whole_board():
    stack, at, buildup = pooled("JLC06161H-3313, signal: In2")
    solids = launch_model(stack, at, Outside.of(stack, buildup), COARSE, 2.45e9).model.solids

    def column(radius):
        """Each ply's εr at a distance from the hole, from the top down; None in metal."""
        point, z = shapely.Point(-radius, 0.001), stack.spacing + 0.0152 + 0.0994 + 0.035
        for ply in buildup.plies:
            holding = [s for s in solids if s.bottom < z - ply.thickness / 2 < s.top and s.shape.contains(point)]
            yield holding[-1].er and holding[-1].er[1]
            z -= ply.thickness

    assert set(column(0.0)) == {None}
    assert list(column(0.4 * at.pad)) == [None, 4.1, 4.1, 4.6, None, 4.16, 4.16, 4.6, 4.1, 4.1, None]
    assert list(column(0.4 * at.antipad)) == [1.0, 4.1, 4.1, 4.6, 4.16, 4.16, 4.16, 4.6, 4.1, 4.1, 1.0]
    assert list(column(0.53 * at.antipad)) == [None, 4.1, None, 4.6, 4.16, 4.16, None, 4.6, None, 4.1, None]


def test_the_outer_copper_has_its_own_thickness():
    stack, _, buildup = pooled("JLC04161H-7628, signal: In1, planes: [F, B]")
    assert np.diff(Outside.of(stack, buildup).grounds).ravel() == pytest.approx([0.035, 0.035])
    assert np.diff(Outside.of(stack, None).grounds).ravel() == pytest.approx([0.0152, 0.0152])


@pytest.mark.slow
def test_the_default_launch_of_a_pooled_board_is_matched():
    stack, at, buildup = pooled()
    assert launch_return_loss(stack, at, [2.45e9], 1, buildup)[0] > 33
