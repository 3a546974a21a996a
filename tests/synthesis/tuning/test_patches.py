"""Patches on the feeds, for a board so thin that no via can reach into the bend."""

import json

import pytest
import shapely

import synth
from synth.geometry.variables import MARGIN
from synth.solvers.deviation import Deviation, perturbed_layout
from synth.synthesis.tuning.drawing import draw_trial
from tests.boards import draw
from tests.designs import designed

K_BAND = """\
band: 24-24.25 GHz
coupling: 20 dB
substrate: {material: RO3003, ground_spacing: 0.508 mm, copper: 0.5 oz, bond: none}
layout: {launch: none, fence: false}
sweep: {points: 3}
"""
PATCHED = {"W1": 0.3, "S1": 0.2, "W2": 0.3, "P": 2.0, "WP1": 0.8, "LP1": 0.15, "WP2": 0.4, "LP2": 0.3}


def given(dimensions):
    return synth.parse_spec(f"{K_BAND}dimensions: {json.dumps(dimensions)}")


def drawn(dimensions):
    spec = given(dimensions)
    return draw(spec, spec.dimensions)


@pytest.fixture(scope="module")
def tuned():
    return designed(K_BAND)


@pytest.mark.slow
def test_a_thin_board_at_24_ghz_is_tuned_within_the_rules(tuned):
    assert tuned.untuned.couplings[0].directivity_db < 20
    assert tuned.coupler_alone.with_loss.couplings[0].directivity_db > 40  # for which the return loss gives way
    assert min(tuned.coupler_alone.with_loss.return_loss_db) > 30
    assert tuned.coupler_alone.with_loss.couplings[0].centre_db == pytest.approx(20, abs=0.03)
    lines = [trace.polygon for trace in tuned.layout.traces]
    assert lines[0].distance(lines[1]) >= 0.1
    for via in tuned.layout.vias:
        assert shapely.distance(lines, shapely.Point(via.x, via.y)).min() >= via.drill / 2 + 0.2
    assert drawn(dict(tuned.dimensions)) == tuned.layout


def test_a_patch_adds_two_trapezoids_to_each_feed():
    """The narrow patch's tapers are 0.2 ground spacings long, and the wide one's are at 45°."""
    plain, patched = drawn({key: PATCHED[key] for key in ("W1", "S1", "W2", "P")}), drawn(PATCHED)
    feed = plain.ports[0].width
    for line, (width, length, taper) in enumerate([(0.8, 0.15, (0.8 - feed) / 2), (0.4, 0.3, 0.2 * 0.508)]):
        added = shapely.get_parts(patched.traces[line].polygon - plain.traces[line].polygon.buffer(1e-9))
        strips = shapely.union_all([shapely.box(x - feed / 2, 0, x + feed / 2, 9) for x in (-1, 1)])
        beside = shapely.union_all(added) - (shapely.box(-9, -feed / 2, 9, feed / 2) if line else strips)
        assert beside.area == pytest.approx(2 * (width - feed) * (length + taper), rel=1e-5)


@pytest.mark.parametrize("etch", [-0.03, 0.03])
def test_a_patch_is_etched_with_its_line(etch):
    layout = drawn(PATCHED)
    made = perturbed_layout(layout, given(PATCHED).stack, Deviation(etch=etch))
    window = shapely.box(-2.1, -1, 2.1, 1.8)  # short of the ports, which do not move
    for before, after in zip(layout.traces, made.traces, strict=True):
        expected = before.polygon.buffer(-etch / 2, join_style="mitre")
        assert ((expected ^ after.polygon) & window).area < 1e-4


def test_a_patch_needs_both_its_keys():
    with pytest.raises(synth.SpecError, match="LP2"):
        given({key: value for key, value in PATCHED.items() if key != "LP2"})


@pytest.mark.slow
def test_a_trial_with_patches_is_moved_inside_the_rules(tuned):
    crowded = given(PATCHED | {"S1": 0.101, "N2": 0.44, "M1": 0.47})
    arguments = tuned.circuit, crowded.rules, crowded.dimensions.parsed, ()
    gap, mitre, *_ = draw_trial(*arguments, make_fit=False)[1]
    assert max(gap, mitre) < -5 * MARGIN
    gap, mitre, *widths = draw_trial(*arguments, make_fit=True)[1]
    assert [gap, mitre] == pytest.approx([0, 0], abs=MARGIN) and min(widths) >= 0
