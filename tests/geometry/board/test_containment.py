"""The vias of a pooled board contain the parallel-plate wave, by the independent solver in `plates`."""

import math
from dataclasses import astuple
from functools import cache

import numpy as np
import pytest
import shapely

from synth.catalog.services import SERVICES
from synth.geometry.via import Via
from synth.spec.reader import parse_spec
from tests.designs import designed
from tests.geometry.board.plates import cavities, containment, field, h0
from tests.solvers.planar.test_pooled import SPEC as TUNED

STACKS = [*(service.name for service in SERVICES), "JLC06161H-3313, signal: In2"]


@cache
def design_on(stack, launch):
    """The tuned coupler for `None`, and else an untuned one, which has no tuning vias."""
    text = f"band: [2.4 GHz, 2.5 GHz]\ncoupling: 20 dB\nsubstrate: {{stackup: {stack}}}\n" if stack else TUNED
    return designed(parse_spec(text).replace(connector="none", layout={"launch": launch}), "field")


def figures(design, vias=None, step=0.4):
    vias = design.board.ground_vias if vias is None else vias
    return containment(design.layout, design.board, design.spec.band[1], vias, step)


def test_a_close_ring_of_thin_vias_screens_as_a_grid_of_wires():
    """A grid of pitch p is a sheet of reactance k·p·ln(p/πd)/2π, in units of the wave impedance."""
    k, radius, count, drill = 0.1, 8.0, 40, 0.1
    pitch, angles = math.tau * radius / count, math.tau * np.arange(count) / count
    ring = [Via(radius * math.cos(angle), radius * math.sin(angle), drill) for angle in angles]
    sheet = 1j * k * pitch / math.tau * math.log(pitch / (math.pi * drill))
    wanted = sheet / (sheet + math.pi / 2 * k * radius * h0(k * radius).real * h0(k * radius))
    assert field(k, ring, np.zeros((1, 2)), np.array([[30.0, 0]]))[0, 0] / h0(30 * k) == pytest.approx(wanted, rel=1e-3)


def test_open_planes_give_the_sum_of_their_modes():
    k, width, length, source, point = 0.1, 20.0, 25.0, (4.0, 6.0), (15.0, 19.0)
    across = math.pi / width * np.arange(30)
    decay = np.sqrt(across**2 - k * k + 0j)
    along = np.cosh(decay * source[1]) * np.cosh(decay * (length - point[1])) / (decay * np.sinh(decay * length))
    green = ((2 - (across == 0)) / width * np.cos(across * source[0]) * np.cos(across * point[0]) * along).sum()
    found = field(k, [], np.array([source]), np.array([point]), shapely.box(0, 0, width, length))[0, 0]
    assert found == pytest.approx(4j * green, rel=0.02)


def test_the_space_behind_the_inner_plane_counts_too():
    (between, _), behind = cavities(design_on(None, "via").board.buildup)
    assert (between, *behind) == pytest.approx((1.2906, 0.2104, 4.4))


@pytest.mark.parametrize("launch", ["edge", "via"])
@pytest.mark.parametrize("stack", [None, *STACKS])
def test_the_wave_stays_inside_the_fence(stack, launch):
    inner, launches = figures(design_on(stack, launch))
    assert max(astuple(inner)) < -60
    assert launches.port < -90
    # An edge launch stands in the fence's opening, and sends part of its wave straight out.
    assert launches.escaped < (-25 if launch == "edge" else -70)
    assert launches.edge < (-50 if launch == "edge" else -70)


@pytest.mark.parametrize("launch", ["edge", "via"])
def test_without_the_fence_it_does_not(launch):
    design = design_on(None, launch)
    assert min(min(astuple(each)) for each in figures(design, design.board.tuning_vias)) > -20
