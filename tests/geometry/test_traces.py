import itertools
import math

import pytest
from shapely import LineString, affinity

import synth
from tests.boards import draw
from tests.references import CASE_A

THIN = {"er": 2.2, "ground_spacing": 6.35, "copper": 0, "bond": "none"}
DUAL = {"W1": 5.0, "S1": 2.0, "W2": 5.1, "S2": 4.2, "W3": 5.15, "P": 31.0}
STEPPED = {"W1": 4.8, "S1": 1.5, "W2": 4.9, "P": 90.0, "L_1": 28.0, "W1_2": 5.2, "S1_2": 5.0, "W2_2": 5.25}


def drawn(dimensions, **keys):
    spec = synth.parse_spec({"band": 1.85e9, "substrate": THIN, "dimensions": dimensions, **keys})
    return draw(spec, spec.dimensions)


def across(layout, x):
    """Widths and gaps met by a line across the board, from +y down."""
    edges = [y for t in layout.traces for y in (t.polygon & LineString([(x, 30), (x, -30)])).bounds[3::-2]]
    return [a - b for a, b in itertools.pairwise(edges)]


@pytest.mark.parametrize("bend", ["mitre", "square", "arc"])
def test_the_copper_has_its_dimensions_and_the_papers_port_numbers(bend):
    layout = drawn(DUAL, layout={"bend": bend})
    assert across(layout, 0) == pytest.approx([5.0, 2.0, 5.1, 4.2, 5.15])
    assert [(p.role, p.angle) for p in layout.ports] == [
        ("coupled", 90), ("input", 180), ("coupled", 270), ("isolated", 90), ("through", 0), ("isolated", 270),
    ]  # fmt: skip
    assert [p.x for p in layout.ports if p.line != 1] == pytest.approx([-15.5, -15.5, 15.5, 15.5])
    assert [p.width for p in layout.ports] == pytest.approx([5.2649] * 6, abs=1e-4)  # Cohn's exact 50 ohm strip
    for trace, gap in zip(layout.traces[::2], (2.0, 4.2), strict=True):
        assert trace.polygon.is_valid
        assert (trace.polygon ^ affinity.scale(trace.polygon, -1, 1, origin=(0, 0))).area < 1e-9
        assert trace.polygon.distance(layout.traces[1].polygon) == pytest.approx(gap)


def test_plain_mitres_are_those_of_the_reference_case():
    dimensions = {"W1": 5.2, "S1": 1.95, "W2": 5.2, "S2": 4.2, "W3": 5.2, "P": 27.5}
    layout = drawn(dimensions, impedance=CASE_A.ports[0].impedance, layout={"feed_length": 20.25})
    assert (layout.traces[0].polygon ^ CASE_A.traces[0].polygon).area < 1e-4


def test_sections_step_at_45_degrees_and_keep_their_width():
    layout = drawn(STEPPED)
    assert [p.role for p in layout.ports] == ["input", "through", "coupled", "isolated"]
    assert across(layout, 5) == pytest.approx([4.8, 1.5, 4.9])
    assert across(layout, -28) == pytest.approx([5.2, 5.0, 5.25])
    square_to_the_step = LineString([(14 + 2, 5.8 - 2), (14 - 6, 5.8 + 6)])
    assert (layout.traces[0].polygon & square_to_the_step).length == pytest.approx(5.0, abs=0.15)


def test_a_short_coupler_fans_its_ports_out_for_connectors():
    substrate = {"er": 3.5, "ground_spacing": 1.5, "copper": 0, "bond": "none"}
    layout = drawn({"W1": 0.8, "S1": 0.5, "W2": 0.8, "P": 7.0}, band=6e9, substrate=substrate)
    assert min(math.dist((a.x, a.y), (b.x, b.y)) for a, b in itertools.combinations(layout.ports, 2)) >= 15 - 1e-9


def test_vias_follow_their_bend():
    vias = {"VX1": -2.0, "VY1": 3.6, "VD1": 0.7, "VX3": -1.0, "VY3": 4.6, "VD3": 0.8}
    found = drawn({**DUAL, **vias, "DP3": 1.0}).vias
    assert {(v.x, v.y, v.drill) for v in found} == {
        (13.5, 3.6, 0.7),
        (-13.5, 3.6, 0.7),
        (15, -4.6, 0.8),
        (-15, -4.6, 0.8),
    }


@pytest.mark.parametrize("change", [{"P": 4.0}, {"M1": 11.0}])
def test_copper_that_folds_over_is_refused(change):
    with pytest.raises(synth.BuildError, match="line 1 cannot be drawn"):
        drawn({**DUAL, **change})


@pytest.mark.parametrize("bend", ["mitre", "square", "arc"])
def test_no_taper_crowds_a_tight_gap(bend):
    tight = {**STEPPED, "W1": 3.0, "S1": 0.1, "W2": 3.0, "S1_2": 0.3, "W1_2": 4.0, "W2_2": 4.0}
    for dimensions in (tight, {"W1": 3.0, "S1": 0.1, "W2": 3.0, "P": 28.0}):
        coupled, main = drawn(dimensions, layout={"bend": bend}).traces
        assert coupled.polygon.distance(main.polygon) == pytest.approx(0.1)
