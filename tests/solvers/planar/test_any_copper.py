"""The planar solver takes any copper on a stack: here are layouts, drawn by hand, whose two ends differ."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import skrf

from synth.catalog.stack import Stack
from synth.geometry.layout import Layout, Port, Trace
from synth.geometry.strips import Strip
from synth.geometry.via import Via
from synth.solvers.planar.solver import solve
from synth.solvers.section import field
from synth.solvers.volume import coupler_solver

STACK = Stack.plain(1.6, 2.2)
FREQUENCY = 4e9
# The ports at −x come first, so mirroring a pair of lines swaps their two halves.
SWAPPED = [2, 3, 0, 1]


def layout_of(ladders, vias=()):
    """Make a 50 ohm port across the first and the last rib of each line."""
    ports = []
    for end, inner in ((0, 1), (-1, -2)):
        for line, ladder in enumerate(ladders):
            ribs = np.array(ladder) @ (1, 1j)
            centre, width = ribs[end].mean(), abs(ribs[end, 0] - ribs[end, 1])
            angle = 90 * round(np.angle(centre - ribs[inner].mean(), deg=True) / 90) % 360
            role = (("coupled", "input"), ("isolated", "through"))[end][line]
            ports.append(Port(len(ports) + 1, role, line, centre.real, centre.imag, angle, width, 50.0))
    return Layout(tuple(Trace(tuple(ladder)) for ladder in ladders), tuple(vias), tuple(ports))


def mirrored(layout):
    ladders = [[tuple((-x, y) for x, y in rib) for rib in reversed(trace.ribs)] for trace in layout.traces]
    return layout_of(ladders, [replace(via, x=-via.x) for via in layout.vias])


def along_x(*stations):
    """Return the ribs of a line from an x and a strip at each."""
    return [((x, strip.high), (x, strip.low)) for x, strip in stations]


# Both widths and the gap change at once, far from the centre.
BEFORE, AFTER = (Strip(0.2, 1.5), Strip(-1.3, 0.0)), (Strip(0.5, 1.3), Strip(-1.6, 0.0))
START, STEP, END, TAPER = -60.0, 25.0, 60.0, 0.1
STEPPED = layout_of(
    [
        along_x((START, before), (STEP - TAPER, before), (STEP + TAPER, after), (END, after))
        for before, after in zip(BEFORE, AFTER, strict=True)
    ]
)


def bent_and_screened(length):
    """The upper line turns away by a mitre at −x alone, and a via stands beside the lower one at +x alone."""
    x, upper, lower = -length / 2, Strip(0.3, 1.6), Strip(-1.3, 0.0)
    mitre = [
        ((x, 6.0), (x - 1.3, 6.0)),
        ((x, 1.6), (x - 1.3, 1.6)),
        ((x, 1.6), (x, 0.3)),
    ]
    right = length / 2 + 4
    ladders = [mitre + along_x((right, upper)), along_x((x - 5, lower), (right, lower))]
    return layout_of(ladders, [Via(length / 2 + 1, -1.6, 0.4)])


# The solver takes the short one whole, and cuts the long one into two unlike pieces.
LAYOUTS = {"stepped": STEPPED, "short": bent_and_screened(2.0), "long": bent_and_screened(9.0)}


@cache
def scattering(name):
    return solve(LAYOUTS[name], STACK, [FREQUENCY]).s[0]


def test_a_step_off_centre_is_a_cascade_of_uniform_lines_at_a_low_frequency():
    frequencies = np.array([0.2e9, 0.4e9])
    first, second = (
        skrf.Network(f=frequencies, f_unit="Hz", s=field.solve(STACK, strips).scattering(length, frequencies, [50, 50]))
        for strips, length in ((BEFORE, STEP - START), (AFTER, END - STEP))
    )
    assert np.abs(solve(STEPPED, STACK, frequencies).s - (first**second).s).max() < 5e-4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["short", "long"])
def test_a_bend_at_one_end_and_a_via_at_the_other_have_the_3d_waves(name):
    pytest.importorskip("ngsolve", reason='the 3D check needs `pip install ".[verify]"`')
    in_3d = coupler_solver.solve(LAYOUTS[name], STACK, [FREQUENCY], "coarse", threads=1).s[0]
    assert np.abs(scattering(name) - in_3d).max() < 4e-3
    via_at_the_bend = replace(LAYOUTS[name], vias=mirrored(LAYOUTS[name]).vias)
    assert np.abs(solve(via_at_the_bend, STACK, [FREQUENCY]).s[0] - in_3d).max() > 0.01


@pytest.mark.parametrize("name", LAYOUTS)
def test_unlike_ends_are_reciprocal_and_lossless(name):
    s = scattering(name)
    assert np.abs(s - s.T).max() < 1e-4
    assert np.abs(s.conj().T @ s - np.eye(4)).max() < 1e-4


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_mirror_image_has_its_ports_swapped(name):
    s, image = scattering(name), solve(mirrored(LAYOUTS[name]), STACK, [FREQUENCY]).s[0]
    assert np.abs(image - s).max() > 0.01
    assert np.abs(image[SWAPPED][:, SWAPPED] - s).max() < 1e-6
