"""The extras of an order, each against a board that differs only in that."""

import pytest

from synth import parse_spec
from synth.analysis.extras import extras_of
from synth.formats.fab.excellon import FILLED, tools
from synth.synthesis.pipeline import design_coupler, finish_board
from tests.examples import FOLDER, NAMES

ROGERS = {"material": "RO4350B", "ground_spacing": 1.524}
DUROID = {"material": "RT/duroid 5880", "ground_spacing": 1.574}
ORDINARY = {"band": "2.4-2.5 GHz", "coupling": 20, "substrate": ROGERS, "fab": "pcbway", "model": "field"}
COPPER = {"W1": 0.8, "S1": 0.4, "W2": 0.8, "P": 16}
VIA = COPPER | {"VX1": 1.5, "VY1": 2.5}
UNLISTED = "a stack that JLCPCB does not list"


def design_with(**changes):
    return design_coupler(parse_spec(ORDINARY | changes))


CASES = {
    "ordinary": ({}, []),
    "generic": ({"fab": "generic"}, []),
    "pooled": ({"fab": "jlcpcb", "substrate": "JLC04161H-7628"}, []),
    "Rogers at JLCPCB": ({"fab": "jlcpcb"}, [UNLISTED, "a multilayer of RO4350B, which JLCPCB is not known to make"]),
    "PTFE at PCBWay": ({"substrate": DUROID}, ["a multilayer of PTFE, which PCBWay is not known to make"]),
    "PTFE elsewhere": ({"substrate": DUROID, "fab": "generic"}, ["a multilayer of PTFE"]),
    "unnamed": ({"substrate": {"er": 2.5, "ground_spacing": 1.5}}, ["a multilayer of an unlisted laminate (er 2.5)"]),
    "thick": ({"substrate": ROGERS | {"ground_spacing": 3.048}}, ["a thick board (3.22 mm)"]),
    "too thick": (
        {"fab": "jlcpcb", "band": "1 GHz", "substrate": {"material": "FR-4", "ground_spacing": 5}},
        [UNLISTED, "a board of 5.28 mm, thicker than JLCPCB is known to make"],
    ),
    "heavy": ({"substrate": ROGERS | {"copper": "70 um"}}, ["heavy copper (0.07 mm)"]),
    "special": ({"substrate": ROGERS | {"ground_spacing": 0.844}}, ["special-order cores of RO4350B"]),
    "unstocked": ({"substrate": ROGERS | {"ground_spacing": 1.15}}, ["cores of RO4350B in no stock thickness"]),
    "clamped": ({"substrate": ROGERS | {"bond": "clamped"}}, ["air layers, clamped in place of a pressed board"]),
    "unbonded": ({"substrate": ROGERS | {"bond": "none"}}, ["cores joined with no bond"]),
    "long, at PCBWay": ({"band": "60 MHz"}, []),
    "long, elsewhere": ({"band": "60 MHz", "fab": "generic"}, ["an oversize board"]),
    "pockets": ({"connector": "none", "layout": {"launch": "edge"}}, ["depth milling"]),
    "bare termination": ({"connector": "none", "layout": {"launch": "via", "terminate": [4]}}, []),
    "small via": ({"dimensions": VIA | {"VD1": 0.3}}, ["small drills (0.2 mm)"]),
    "deep via": (
        {"dimensions": VIA | {"VD1": 0.2}, "rules": {"min_drill": 0.2, "max_aspect": 12}},
        ["small drills (0.1 mm)", "deep holes (8.48 diameters)"],
    ),
    "fine rules, unused": ({"rules": {"min_drill": 0.25, "min_gap": 0.05, "min_width": 0.05}}, []),
    "fine gap": ({"dimensions": COPPER | {"S1": 0.1}, "rules": {"min_gap": 0.08}}, ["fine gaps (under 0.127 mm)"]),
    "fine line": ({"dimensions": COPPER | {"W1": 0.09}, "rules": {"min_width": 0.08}}, ["fine lines (under 0.102 mm)"]),
    "clearance": ({"rules": {"via_clearance": 0.15}}, ["holes close to copper (0.15 mm)"]),
    "edge": ({"rules": {"edge_clearance": 0.2}}, ["copper close to the edge (0.2 mm)"]),
    "loose or exact": ({"tolerances": {"etch": "40 um", "registration": 0}}, []),
    "tight": (
        {"tolerances": {"etch": "10 um", "thickness": "2 %"}},
        ["a tight tolerance on etch", "a tight tolerance on thickness"],
    ),
}


@pytest.mark.parametrize(("changes", "expected"), CASES.values(), ids=CASES)
def test_each_extra_is_named_and_no_other(changes, expected):
    assert list(extras_of(design_with(**changes))) == expected


@pytest.mark.parametrize(
    ("service", "part", "filled", "extra"),
    [
        ("JLC04161H-7628", "132134-10", True, True),
        ("JLC06161H-3313", "132134-10", True, False),
        ("JLC04161H-7628", "132134", False, False),
    ],
)
def test_filled_vias_cost_extra_below_six_layers(service, part, filled, extra):
    design = design_with(fab="jlcpcb", substrate=service, connector=part, layout={"terminate": [4]})
    built = finish_board(design)
    assert any(tool.use == FILLED for tool in tools(built.board, built.spec.fab)) == filled
    assert extras_of(design) == extras_of(built) == (("filled and capped vias",) if extra else ())


@pytest.mark.slow
def test_half_of_the_examples_name_a_fab_and_need_no_extras():
    specs = [parse_spec((FOLDER / f"{name}.yaml").read_text()) for name in NAMES]
    named = [spec.replace(model="field") for spec in specs if spec.fab.name != "generic"]
    assert 2 * sum(not extras_of(design_coupler(spec)) for spec in named) >= len(NAMES)
