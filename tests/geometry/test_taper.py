"""A taper's copper, measured with shapely, and the faults of its table."""

import numpy as np
import pytest
import shapely
from scipy.interpolate import CubicSpline

from synth.core.errors import Refusal
from synth.geometry.dimension_faults import faults
from synth.geometry.dimension_table import Dimensions, parse
from synth.geometry.traces import length_of
from tests.tapers import taper_circuit

FOLD = {"P": 45, "FD": 14, "FR": 11, "FP": 10, "FW": 20}


def dual(share):
    return 0.15 + share**2, 1.2 - share


def across(circuit, x):
    """Each trace's lowest and highest y at this x."""
    cut = shapely.LineString([(x, -50), (x, 50)])
    return np.array([trace.polygon.intersection(cut).bounds[1::2] for trace in circuit.layout.traces])


def test_the_gaps_follow_a_cubic_spline_through_the_knots_within_a_micron():
    circuit = taper_circuit(lambda share: (0.2 + np.sin(1.5 * share) ** 2, 1.2 - share), P=44.4)
    knots = -20 * np.cos(np.linspace(0, np.pi, 7))
    spline = CubicSpline(knots, [knot.gaps for knot in circuit.coupler.knots])
    for x in np.linspace(-20, 20, 23):
        edges = across(circuit, x)
        assert edges[:-1, 0] - edges[1:, 1] == pytest.approx(spline(x), abs=1e-3)


def test_the_ports_are_mirror_images_though_the_ends_are_not():
    ports = {(port.line, port.x > 0): port for port in taper_circuit(dual, P=40).layout.ports}
    for line in range(3):
        assert (-ports[line, False].x, ports[line, False].y) == pytest.approx(
            (ports[line, True].x, ports[line, True].y)
        )


def test_a_fold_is_as_long_and_as_high_as_its_table_says():
    circuit = taper_circuit(dual, **FOLD)
    main, ends = circuit.layout.traces[1], [port.x for port in circuit.ports if port.line == 1]
    assert circuit.coupler.length == pytest.approx(45 + (14 + 25 + 11) + 3 * 5 * (np.pi - 4))
    assert length_of(main.ribs) == pytest.approx(circuit.coupler.length + np.ptp(ends) - 45, rel=2e-4)
    assert main.polygon.bounds[1::2] == pytest.approx((-14.4, 11.4), abs=0.05)
    assert all(trace.polygon.is_valid for trace in circuit.layout.traces)
    assert circuit.layout.traces[0].polygon.distance(main.polygon) == pytest.approx(0.15, abs=0.02)


def test_a_finger_and_a_comb_are_drawn_at_their_own_ends():
    circuit = taper_circuit(dual, P=40, TE=6, FL1=1.0, FT1=0.2, CL3_2=3.0, CP3_2=1.5, CW3_2=2.0, N3_2=0.4)
    upper, _, lower = (trace.polygon for trace in circuit.layout.traces)
    assert upper.bounds[0] == pytest.approx(-20 - circuit.coupler.feeds[0].width / 2 - 1.0)
    assert np.ptp(across(circuit, upper.bounds[0] + 1e-6)[0]) == pytest.approx(0.2, abs=1e-5)
    tips = lower.intersection(shapely.LineString([(-19, y := across(circuit, 14.2)[2, 1] - 2.0 + 1e-6), (19.4, y)]))
    assert [tip.length for tip in tips.geoms if tip.bounds[0] > 14] == pytest.approx([0.4, 0.4], abs=1e-5)


def test_a_bend_that_reaches_into_the_curve_is_refused():
    with pytest.raises(Refusal, match="cannot be drawn"):
        taper_circuit(dual, P=40, TE=0.5)


@pytest.mark.parametrize(
    ("change", "key", "cause"),
    [
        ({"TS2_4": None}, "TS2_4", "is missing"),
        ({"TE": None}, "TE", "is missing"),
        ({"W1": 1.0}, "W1", "belongs to a stepped coupler"),
        ({"FM": 1.0}, "FM", "belongs to a stepped coupler"),
        ({"TS1_2": 9.0}, "TS1_", "falls to zero"),
        ({"FW": 25}, "FW", "whole number of times FP"),
        ({"FR": 9}, "FR", "at least FP"),
        ({"P": 34}, "P", "more than twice TE"),
        ({"CL1": 2.5, "CP1": 1.0, "CW1": 2.0}, "CL1", "whole number of times CP1"),
        ({"FL1": 1.0}, "FT1", "is missing"),
    ],
)
def test_a_faulty_table_names_its_key(change, key, cause):
    table = dict(Dimensions.of(taper_circuit(dual, **FOLD).coupler.values))
    assert not faults({parse(name): mm for name, mm in table.items()}, False)
    [(name, words)] = faults({parse(name): mm for name, mm in (table | change).items() if mm is not None}, False)
    assert name.startswith(key)
    assert cause in words


def test_a_deep_mitre_is_drawn_on_a_combs_narrow_neck():
    circuit = taper_circuit(dual, P=40, TE=6, N1=0.3, M1=0.9, CL1=3, CP1=3, CW1=2)
    feed, upper = circuit.coupler.feeds[0].width, circuit.layout.traces[0].polygon
    cut_off = shapely.box(-20 - feed / 2, near := across(circuit, -18.5)[0, 0], -20 - feed / 2 + 0.9, near + 0.9)
    assert upper.is_valid
    assert cut_off.difference(upper).area == pytest.approx(0.9**2 / 2 + (0.9 - feed) * (0.9 - 0.3))
