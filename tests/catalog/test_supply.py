"""The ground spacing that is chosen for a spec that gives none."""

import math

import pytest

from synth import parse_spec
from synth.catalog.laminates import LAMINATES
from synth.catalog.stack import Stack
from synth.catalog.supply import warnings
from synth.solvers.section.field import line_impedance

USUAL = (0.127, 0.254, 0.508, 0.762, 1.524, 3.048)  # where the stock is not known
CORES = [name for name, laminate in LAMINATES.items() if laminate.er > 1 and not laminate.bond]


def read(substrate, top, **keys):
    return parse_spec({"band": [0.9 * top, top], "coupling": 20, "substrate": substrate, **keys})


def chosen(spec):
    lower, upper = (ply.dielectric.thickness for ply in spec.buildup.plies if ply.kind == "core")
    assert lower == upper
    return lower


def check(name, top, impedance=50, least=0.1):
    """The choice aims at a line of 1.3 times the least width, by a formula. The solver holds it to 1 to 1.6 times."""
    spec = read(name, top, impedance=impedance, rules={"min_width": least})
    core, er, stock = chosen(spec), spec.stack.core.er, LAMINATES[name].standard_cores or USUAL
    most = min(2.2, 299_792_458e3 / top / math.sqrt(er) / 16)
    assert core in stock and not any("stock" in each or "special" in each for each in warnings(spec.buildup))
    assert line_impedance(spec.stack, least) > impedance
    assert not [each for each in stock if core < each <= most / 2]
    for thinner in [each for each in stock if each < core][-1:] if 2 * core > most else ():
        assert line_impedance(Stack.plain(2 * thinner, er, 0.035), 1.6 * least) < impedance


@pytest.mark.parametrize("name", CORES)
def test_it_is_two_stock_cores_of_a_thin_and_ordinary_board_or_the_thinnest_that_can_be_etched(name):
    for ghz in (0.4, 0.9, 1.5, 2.5, 4, 5, 6):
        check(name, ghz * 1e9)


@pytest.mark.parametrize(
    ("name", "top", "impedance", "least"),
    [("RO4350B", 30e9, 50, 0.1), ("FR-4", 6e9, 75, 0.2), ("RO3006", 6e9, 75, 0.1)],
)
def test_a_core_whose_line_cannot_be_etched_is_passed_over(name, top, impedance, least):
    check(name, top, impedance, least)
    easy = read(name, top, impedance=25, rules={"min_width": 0.05})
    assert chosen(read(name, top, impedance=impedance, rules={"min_width": least})) > chosen(easy)


def test_the_narrowest_line_decides():
    assert chosen(read("RO3006", 6e9, coupled_impedance=75)) == chosen(read("RO3006", 6e9, impedance=75))


def test_a_bare_er_gets_usual_cores():
    assert [chosen(read({"er": 4}, top)) for top in (1e9, 9e9, 18e9)] == [0.762, 0.508, 0.254]
