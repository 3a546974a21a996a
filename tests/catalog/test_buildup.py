"""The boards that are stacked here: their plies, their bonds, and the warnings on what cannot be bought."""

import pytest

from synth.catalog.laminates import LAMINATES
from synth.catalog.supply import warnings
from synth.spec.reader import parse_spec


def spec(text, more=""):
    return parse_spec(f"band: 1 GHz\ncoupling: 10 dB\n{more}\nsubstrate: {text}")


def layered(*layers, keys="copper: 35 um", more=""):
    entries = [one if "signal" in one else "{{{}, thickness: {} mm}}".format(*one.rsplit(" ", 1)) for one in layers]
    geometry = "broadside" if sum("signal" in one for one in layers) == 2 else "edge"
    return spec(f"{{{keys}, layers: [{', '.join(entries)}]}}", f"geometry: {geometry}\n{more}")


CORE = "material: RO4003C 0.508"
PREPREG = "er: 4.4 0.2104"
MARKED = "er: 3.55, bond: true 0.6"


@pytest.mark.parametrize(
    ("layers", "kinds", "added"),
    [
        ((CORE, "signal", CORE), "core cleared bond signal core", 0.102),
        ((CORE, "signal down", CORE), "core signal bond cleared core", 0.102),
        ((CORE, "signal", "material: RO4450F 0.102", CORE), "core cleared bond signal core", 0),
        ((CORE, "er: 3.5 0.1", "signal down", CORE), "core signal bond cleared core", 0),
        ((CORE, "signal", "material: air 0.04", CORE), "core cleared air signal core", 0),
        ((CORE, "signal", MARKED, CORE), "core cleared bond signal core", 0),
        ((PREPREG, "er: 4.6 1.065", "signal", PREPREG), "bond signal core cleared bond", 0),
        (("er: 4.6 1.065", "signal", PREPREG), "bond cleared bond signal core", 0),
        ((CORE, "signal down", "er: 3.5 0.1", "signal", CORE), "core bond signal core signal bond core", 0.204),
        ((CORE, "signal", "er: 3.5 0.1", "signal down", CORE), "core signal bond signal core", 0),
    ],
)
def test_a_film_is_added_only_where_no_layer_bonds(layers, kinds, added):
    given, board = layered(*layers, keys="copper: 35 um, bond: none"), layered(*layers).buildup
    assert [ply.kind for ply in board.plies] == ["plane", *kinds.split(), "plane"]
    assert [ply.number for ply in board.copper] == [1, 2, 3, 4]
    assert board.stack.spacing == pytest.approx(
        sum(float(one.split()[-1]) for one in layers if "signal" not in one) + added
    )
    assert board.thickness == pytest.approx(board.stack.spacing + 0.07)
    assert (board.stack == given.stack) == (not added)


@pytest.mark.parametrize(
    ("bond", "copper", "between", "signal"),
    [
        ("auto", "18 um", [("FEP film", 0.0254)], 1.575),
        ("auto", "35 um", [("FEP film", 0.0508)], 1.575),
        ("CuClad 6250", "70 um", [("CuClad 6250", 0.0762)], 1.575),
        ("2929", "35 um", [("2929 bondply", 0.0381)], 1.575),
        ("clamped", "35 um", [("air", 0.035)], 1.575),
        ("none", "35 um", [], 1.5575),
    ],
)
def test_a_bond_buries_the_copper_and_adds_to_the_two_cores(bond, copper, between, signal):
    given = spec(f"{{material: RT/duroid 5880, ground_spacing: 3.15 mm, copper: {copper}, bond: {bond}}}")
    stack = given.stack
    assert stack.signals == pytest.approx((signal,))
    assert [(layer.material, layer.thickness) for layer in stack.layers[1:-1]] == between
    assert stack.spacing == pytest.approx(3.15 + sum(thickness for _, thickness in between))


@pytest.mark.parametrize(("made", "core"), [("material: RO4350B", "RO4350B"), ("er: 3.52", None)])
def test_the_film_is_designed_in_for_a_named_material_and_for_a_bare_er(made, core):
    layers = spec(f"{{{made}, ground_spacing: 1.524}}").stack.layers
    assert [(each.material, each.thickness) for each in layers] == [(core, 0.762), ("RO4450F", 0.102), (core, 0.762)]


@pytest.mark.parametrize(
    ("bond", "between", "at_the_line"),
    [("auto", [0.0254], [0.0508]), ("CuClad 6250", [0.0381], [0.0381]), ("clamped", [], [0.035])],
)
def test_piled_stock_cores_are_bonded_at_every_joint(bond, between, at_the_line):
    """9.45 mm is six cores. FEP comes in plies of 1 and 2 mil, and only the second buries 1 oz copper."""
    board = spec(f"{{material: 5880, ground_spacing: 9.45, bond: {bond}}}").buildup
    half = [1.575, *between, 1.575, *between, 1.575]
    assert [layer.thickness for layer in board.stack.layers] == pytest.approx([*half, *at_the_line, *half])
    assert board.stack.signals == pytest.approx((sum(half),))
    assert board.thickness == pytest.approx(2 * sum(half) + sum(at_the_line) + 0.07)
    assert sum(ply.kind == "core" for ply in board.plies) == 6


def test_the_textbooks_stack_is_one_layer_however_thick():
    assert [each.thickness for each in spec("{material: 5880, ground_spacing: 9.45, bond: none}").stack.layers] == [
        9.45
    ]


def test_a_material_has_its_values_at_the_band():
    core = spec("{material: RO4350B, ground_spacing: 1.524}").stack.core
    assert 3.67 < core.er < 3.69 and core.loss_tangent < 0.0032  # Rogers: 3.66 at 10 GHz, and 0.0031 at 2.5 GHz


@pytest.mark.parametrize(
    "made", [*(f"material: {n}" for n, m in LAMINATES.items() if m.er > 1 and not m.bond), "er: 10.2"]
)
def test_every_laminate_gets_a_bond_that_is_sold(made):
    (bond,) = {ply.material for ply in spec(f"{{{made}, ground_spacing: 3}}").buildup.plies if ply.kind == "bond"}
    assert LAMINATES[bond].sold and LAMINATES[bond].bond


SPECIAL_ORDER = ("special-order", {"thickness": 3.175})


@pytest.mark.parametrize(
    ("spacing", "expected"),
    [
        (3.15, []),
        (1.61, []),
        (6.35, [SPECIAL_ORDER]),
        (6.3, [SPECIAL_ORDER]),
        (9.45, []),
        (2.0, [("spacing-not-stocked", {"nearest": 1.574, "count": 2, "core": 0.787})]),
        (11.5, [("spacing-not-stocked", {"nearest": 12.6, "count": 8, "core": 1.575})]),
        (12.7, [SPECIAL_ORDER]),
    ],
)
def test_a_spacing_that_standard_cores_cannot_make(spacing, expected):
    found = warnings(spec(f"{{material: RT/duroid 5880, ground_spacing: {spacing}}}").buildup)
    for warning, (code, values) in zip(found, expected, strict=True):
        assert warning.code == code and {name: warning.values[name] for name in values} == pytest.approx(values)


def test_a_layer_that_is_not_stocked_and_a_film_that_is_not_sold():
    film, core = warnings(layered("material: RO4003C 0.7", "signal", "material: 3001 film 0.038", CORE).buildup)
    assert (film.code, film.values) == ("not-sold", {"material": "3001 film"})
    assert str(core) == "RO4003C is not stocked at 0.7 mm. The nearest is 0.813 mm."


@pytest.mark.parametrize(
    ("lower", "upward"),
    [
        (("material: RO4003C 0.813", CORE), [0.813, 0.102, 0.508]),
        (("material: RO4003C 3.048",), [1.524, 0.102, 1.524]),  # two of its thickest core
    ],
)
def test_cores_that_meet_in_layers_are_bonded(lower, upward):
    board = layered(*lower, "signal", "material: RO4450F 0.102", CORE).buildup
    assert [layer.thickness for layer in board.stack.layers] == pytest.approx([*upward, 0.102, 0.508])
    assert [layer.material for layer in board.stack.layers] == ["RO4003C", "RO4450F"] * 2 + ["RO4003C"]
    assert board.stack.signals == pytest.approx((sum(upward),)) and warnings(board) == []


def test_air_and_copper_of_no_thickness_are_named():
    air, bare = warnings(spec("{er: 1, ground_spacing: 10, copper: 0}").buildup)
    assert (air.code, bare.code) == ("air-layer", "no-copper")


def test_a_blank_layer_inside_a_core_leaves_it_one_stock_sheet():
    board = spec("{material: RO4350B, ground_spacing: 1.524, copper: 1 oz, bond: none}").buildup
    assert {ply.dielectric.thickness for ply in board.plies if ply.dielectric} == {0.762} and warnings(board) == []
    assert board.thickness == pytest.approx(1.594)


def test_a_bond_that_cannot_bury_the_copper_is_named():
    (warning,) = warnings(layered(CORE, "signal", "er: 3.5, bond: true 0.02", CORE).buildup)
    assert (warning.code, warning.values) == ("bond-too-thin", {"thickness": pytest.approx(0.02), "material": "εr 3.5"})
