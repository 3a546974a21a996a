"""The table's keys, and the parts that they describe."""

import pytest

from synth.geometry import dimension_table as table
from synth.geometry.coupler import Bend, Coupler, Feed, Step, mirrored, sections_of, values_of
from synth.geometry.dimensions import Dimension, Quantity

STEPPED = {"W1": 4.8, "S1": 1.5, "W2": 4.9, "P": 90.0, "L_1": 28.0, "W1_2": 5.2, "S1_2": 5.0, "W2_2": 5.25}


def values(lengths):
    return table.Dimensions(tuple(lengths.items())).parsed


@pytest.mark.parametrize(
    ("key", "dimension"),
    [
        ("W1", Dimension(Quantity.WIDTH, 0)),
        ("S2_5", Dimension(Quantity.GAP, 1, 4)),
        ("P", Dimension(Quantity.SPAN)),
        ("L_1", Dimension(Quantity.LENGTH, 0, 0)),
        ("L_3", Dimension(Quantity.LENGTH, 0, 2)),
        ("DP3", Dimension(Quantity.EXTRA_SPAN, 2)),
        ("DF1", Dimension(Quantity.EXTRA_FEED, 0)),
        ("N3_2", Dimension(Quantity.NECK, 2, 1)),
        ("VX1b", Dimension(Quantity.VIA_X, 0, 0, 1)),
        ("VD3h_4", Dimension(Quantity.VIA_DRILL, 2, 3, 7)),
    ],
)
def test_a_key_and_its_dimension(key, dimension):
    assert table.parse(key) == table.parse(key.lower()) == table.parse(key.upper()) == dimension
    assert table.key(dimension) == key


@pytest.mark.parametrize("key", ["", "W4", "W1_1", "S3", "M4", "T1", "L_5", "VX2", "VX1i", "P1", "DP1"])
def test_what_is_no_key(key):
    assert table.parse(key) is None


def test_the_parts_of_a_stepped_coupler():
    more = {"M1": 5.0, "T1_2": -0.5, "VX1_2": 0.5, "VY1_2": 4.0, "VD1_2": 0.6}
    coupler = Coupler.of(values(STEPPED | more), [Feed(75, 2.5), Feed(50, 5.2)])
    assert [section.length for section in mirrored(coupler.sections)] == [31, 28, 31]
    coupled, main = coupler.lines
    assert (coupled.bend, coupled.steps) == (Bend(45, None, 5.0, 0.0), (Step(14, 5.0, -0.5),))
    assert (main.feed.impedance, main.steps[0].neck) == (50, 4.9)
    assert [(via.x, via.y, via.drill, table.via_name(via.dimension)) for via in coupler.vias] == [
        (14.5, 4, 0.6, "V1_2")
    ]


def test_sections_give_the_table_in_its_usual_order():
    assert list(table.Dimensions.of(values_of(sections_of(values(STEPPED)))).items()) == list(STEPPED.items())
