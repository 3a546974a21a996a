"""The via launch is matched in 3D, and the summary says no more than is known."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from synth.catalog.stack import Stack
from synth.core.network import chain_to_scattering
from synth.geometry.board.via_launch import launch_at
from synth.geometry.layout import Port
from synth.geometry.options import LayoutOptions
from synth.solvers.section.field import line_width
from synth.spec.reader import parse_spec
from synth.synthesis.cautions import bare_return_loss
from synth.synthesis.launches.bare_via import matched_via
from tests.boards import EDGE_LAUNCH, design_of, plain_spec, sizing_of
from tests.designs import designed


def launch_on(spacing, er, frequency, impedance=50, **options):
    stack = Stack.plain(spacing, er, 0.035)
    spec = plain_spec((frequency, frequency), stack, layout=LayoutOptions(launch="via", **options))
    port = Port(1, "input", 1, 0.0, 0.0, 180.0, line_width(stack, impedance), impedance)
    sizing = sizing_of(spec)
    return spec, launch_at(replace(sizing, bare_vias=(matched_via(sizing, port, 0, free=27),)), port, 0)


def modelled(spec, at):
    return bare_return_loss(sizing_of(spec), at.bare_shape)


def solved(spec, at):
    pytest.importorskip("ngsolve", reason='the 3D check needs `pip install ".[verify]"`')
    from synth.solvers.volume.launch_solver import launch_return_loss

    return launch_return_loss(spec.stack, at, [spec.band[1]], threads=1)[0]


@pytest.mark.parametrize(
    ("spacing", "frequency", "least"), [pytest.param(6.35, 2e9, 30, marks=pytest.mark.slow), (1.575, 6e9, 35)]
)
def test_the_default_is_matched_in_3d(spacing, frequency, least):
    spec, launch = launch_on(spacing, 2.2, frequency)
    found = solved(spec, launch)
    assert found > least and 10 ** (-modelled(spec, launch) / 20) == pytest.approx(10 ** (-found / 20), abs=0.01)


@pytest.mark.slow
def test_a_mismatched_launch_is_solved_as_one():
    spec, launch = launch_on(1.575, 2.2, 6e9, launch_antipad=1.0)
    found = 10 ** (-solved(spec, launch) / 20)
    assert found > 0.04 and 10 ** (-modelled(spec, launch) / 20) == pytest.approx(found, abs=0.01)


@pytest.mark.parametrize(
    "options",
    [{"launch_drill": 1.4}, {"launch_pad": 0.58}, {"launch_antipad": 2.5}, {"launch_ring": 2.2}, {"launch_ring": 6.0}],
)
def test_what_the_spec_sets_is_kept_and_the_rest_fits_round_it(options):
    spec, at = launch_on(1.575, 2.2, 3e9, **options)
    ((name, value),) = options.items()
    assert getattr(at, name.removeprefix("launch_")) == value
    assert at.drill + 0.25 <= at.pad + 1e-9 <= at.antipad - 0.4 + 2e-9 and at.antipad + 0.55 < at.ring
    assert modelled(spec, at) > 25


def test_the_ring_on_the_board_is_the_ring_that_is_solved():
    design = design_of("via")
    for at in design.board.launches[:6]:
        port = design.layout.ports[at.port - 1]
        toward = complex(port.x - at.x, port.y - at.y) / math.hypot(port.x - at.x, port.y - at.y)
        turned = [complex(via.x - at.x, via.y - at.y) / toward for via in at.ring_vias]
        assert turned == pytest.approx([complex(via.x, via.y) for via in at.local_vias])
        assert len(turned) >= 6


def test_the_notes_say_how_far_the_launches_may_take_the_directivity():
    text = "band: 2.45 GHz\ncoupling: 20 dB\nsubstrate: {stackup: JLC04161H-7628}\n"
    bare = "connector: none\nlayout: {launch: via, launch_drill: 1.4 mm}"
    notes = " ".join(designed(parse_spec(text + bare[:-1] + ", terminate: [4]}"), "field").all_notes)
    found = re.search(r"ports 1, 2, 3: drill 1\.4, .* return loss is (\d+) dB.* down to (\d+) dB", notes)
    assert int(found[1]) == pytest.approx(29.2, abs=1.5)  # by 3D finite elements
    assert int(found[1]) - 9 <= int(found[2]) <= int(found[1]) - 6  # two echoes, and the coupler's own leak
    assert "If their return loss is 25 dB" in designed(parse_spec(text + EDGE_LAUNCH), "field").launch_note


def test_bare_vias_are_in_the_prediction_and_the_coupons_is_solved():
    text = "band: 2.45 GHz\ncoupling: 20 dB\nsubstrate: {stackup: JLC04161H-7628}\nconnector: none\n"
    design = designed(parse_spec(text + "layout: {launch: via, launch_drill: 1.4 mm, coupon: true}"), "field")
    launch = design.prediction.circuit.ends[0].launch
    s = chain_to_scattering(launch.chain(np.array([2.45e9]), lossy=False), 50.0)[0]
    assert -20 * np.log10(abs(s[0, 0])) == pytest.approx(29.2, abs=1.5)  # by 3D finite elements
    assert design.as_built.couplings[0].directivity_db < design.coupler_alone.with_loss.couplings[0].directivity_db - 3
    assert [lead.centre for lead in design.solved_leads] == [
        pytest.approx((launch.x, launch.y)) for launch in design.frame.board.launches
    ]
    assert not design.launch_note and re.search(r"the coupon: drill 1\.4, .* is \d+ dB", " ".join(design.all_notes))
