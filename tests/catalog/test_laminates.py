"""The table of materials against the makers' figures, and its dispersion against scikit-rf and causality."""

import math

import numpy as np
import pytest
import skrf
from skrf.media import MLine

from synth.catalog.laminates import GRADES, LAMINATES, bond_for, grade, suggest_laminate
from synth.catalog.material import curve
from synth.spec.listings import laminate_table


def named(name):
    return GRADES[grade(name)]


@pytest.mark.parametrize(("er", "tangent", "stated"), [(4.4, 0.018, 1e9), (2.2, 0.0009, 1e10)])
def test_dispersion_is_that_of_scikit_rf(er, tangent, stated):
    band = skrf.Frequency.from_f(np.geomspace(1e6, 1e11, 11), unit="Hz")
    line = MLine(band, w=1e-3, h=1e-3, t=1e-3, ep_r=er, tand=tangent, f_epr_tand=stated, diel="djordjevicsvensson")
    ours = np.column_stack(curve([(stated, er, tangent)], band.f))
    assert ours[:, 0] == pytest.approx(line.ep_r_f.real, rel=1e-9)
    assert ours[:, 1] == pytest.approx(line.tand_f, rel=1e-9)


def test_er_falls_as_kramers_and_kronig_require():
    (below, er, above), (_, tangent, _) = curve([(1e9, 4.4, 0.018)], 3e9 * np.exp([-0.5, 0, 0.5]))
    assert above - below == pytest.approx(-2 / math.pi * er * tangent, rel=0.01)


@pytest.mark.parametrize(
    ("name", "ghz", "er", "tangent"),
    [
        ("370HR", 2, 4.04, 0.021),
        ("370HR", 10, 3.92, 0.025),
        ("370HR", math.sqrt(2 * 5), 3.98, 0.023),
        ("FR408HR", 1, 3.69, 0.0091),
        ("FR4", 1, 4.4, 0.018),
        ("FR4", 2, 4.365, 0.0181),
        ("RO4350B", 10, 3.66, 0.0037),
        ("RO4350B", 2.5, 3.672, 0.0031),
        ("RO4350B", 2, 3.674, 0.0031),
        ("5880", 2, 2.202, 0.0009),
        ("6006", 10, 6.45, 0.0027),
        ("6010.2LM", 10, 10.7, 0.0023),
        ("CuClad 6250", 10, 2.32, 0.0013),
        ("FEP", 0.1, 2.1, 0.0003),
        ("air", 40, 1, 0),
    ],
)
def test_values_at_a_frequency(name, ghz, er, tangent):
    assert named(name).at(ghz * 1e9) == (pytest.approx(er, abs=5e-4), pytest.approx(tangent, rel=0.01))


@pytest.mark.parametrize("laminate", LAMINATES.values(), ids=list(LAMINATES))
def test_each_entry_is_whole_and_its_curve_has_no_step(laminate):
    values = np.array([laminate.at(frequency) for frequency in np.geomspace(1e6, 2e11, 2000)])
    assert np.all(values >= [1, 0])
    assert np.all(np.abs(np.diff(values, axis=0)) <= [0.001, 0.01] * values[1:])
    assert list(laminate.cores) == sorted(set(laminate.cores) | set(laminate.special))
    assert laminate.cores or not laminate.bond
    bond = bond_for(laminate.name, laminate.er)
    assert bond.bond
    assert bond.sold


@pytest.mark.parametrize(
    ("name", "thickness", "percent"),
    [
        ("RO4003C", 0.203, 12.5),
        ("RO4003C", 0.8, 6.25),
        ("RO4350B", 0.338, 11.3),
        ("RO4350B", 1.524, 6.7),
        ("RO3003", 0.762, 5),
        ("5880", 1.575, 4.8),
        ("FR-4", 1.065, 10),
    ],
)
def test_thickness_tolerance(name, thickness, percent):
    assert 100 * named(name).thickness_tolerance(thickness) == pytest.approx(percent, abs=0.05)


def test_a_tolerance_with_no_source_is_none():
    assert [named(name).thickness_tolerance(3.175) for name in ("5880", "TLY-5", "370HR", "air")] == [None] * 4
    assert 3.175 in named("5880").special


@pytest.mark.parametrize(
    ("material", "er", "bond"),
    [
        ("RT/duroid 5870", 2.33, "FEP film"),
        ("RO3010", 11.2, "2929 bondply"),
        ("RO4350B", 3.66, "RO4450F"),
        ("TLY-5", 2.2, "fastRise FR-EZ-22P"),
        ("FR408HR", 3.65, "FR408HR prepreg"),
        (None, 2.28, "CuClad 6250"),
    ],
)
def test_the_bond_suits_the_core(material, er, bond):
    assert bond_for(material, er).name == bond


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("fr4", "FR-4"),
        ("Kingboard KB-6160", "FR-4"),
        ("FR4 Prepreg", "FR-4 prepreg"),
        ("Isola FR408HR laminate", "FR408HR"),
        ("Isola I-Tera® MT40", "I-Tera MT40"),
        ("Taconic TLY-5", "TLY-5"),
        ("R-5775(N)", "Megtron 6 R-5775(N)"),
        ("Megtron 6 (N) prepreg", "Megtron 6 R-5670(N)"),
        ("RO4450F prepreg", "RO4450F"),
        ("RT/duroid 6010.2LM", "RT/duroid 6010LM"),
    ],
)
def test_spellings(typed, name):
    assert named(typed).name == name


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("R04350B", "RO4350B"),
        ("RO4OO3C", "RO4003C"),
        ("RO4530B", "RO4350B"),
        ("RO435B", "RO4350B"),
        ("RO4350BB", "RO4350B"),
        ("RO4350B 20 mil", "RO4350B"),
        ("Rogres 4003C", "RO4003C"),
        ("RT/duriod 5880", "RT/duroid 5880"),
        ("RT/duroid 5881", "RT/duroid 5880"),
        ("588", "RT/duroid 5880"),
        ("FR408RH", "FR408HR"),
        ("FR4 1.6mm", "FR-4"),
        ("TYL-5", "TLY-5"),
    ],
)
def test_a_slip_is_recognised(typed, name):
    assert suggest_laminate(typed).name == name


OTHER_MATERIALS = """
RT/duroid 5880LZ, RT/duroid 6035HTC, RT/duroid 6202, RT/duroid 6202PR, RO3003G2, RO3203, RO3206, RO3210, RO4360G2,
RO4533, RO4534, RO4535, RO4725JXR, RO4730G3, RO4830, RO4835T, RO4350B LoPro, RO4003C LoPro, RO4403, RO4450B, RO4450,
RO4460G2, RO1200, RO4000, RO3000, TMM3, TMM4, TMM6, TMM10, TMM10i, Kappa 438, CuClad 217, CuClad 233, CuClad 250,
DiClad 870, DiClad 880, IsoClad 917, AD250C, AD300D, AD1000, CLTE-XT, TC350, TC600, Ultralam 3850, Arlon 25N, TLY-3,
TLY-5A, TLY-5Z, TLX-8, TLC-32, RF-35, RF-35A2, RF-30, RF-60TC, TSM-DS3, fastRise 27, FR-EZ-33P, FR408, FR406, FR402,
FR-2, FR-5, IS410, IS680, 185HR, I-Speed, Tachyon 100G, Megtron 4, Megtron 6, Megtron 7, R-5775, R-5775(G), R-5785(N),
R-5670, S1000-2, S1000H, S1141, KB-6165, KB-6167, NP-155F, IT-180A, TU-872, N4000-13, F4B, PTFE, PFA, alumina, RO300,
Rogres 3001
"""


@pytest.mark.parametrize("typed", [name.strip() for name in OTHER_MATERIALS.split(",")])
def test_another_material_is_neither_accepted_nor_given_a_suggestion(typed):
    assert grade(typed) not in GRADES
    assert suggest_laminate(typed) is None


def test_the_list_fits_a_terminal_and_says_what_is_unconfirmed():
    lines = laminate_table().splitlines()
    assert max(map(len, lines)) <= 100
    rows = {line.split("  ")[0]: line for line in lines[1 : len(LAMINATES) + 1]}
    assert list(rows) == list(LAMINATES)
    assert "unconfirmed" in rows["FR-4"]
    assert "unconfirmed" not in rows["RO4350B"]
    assert "not sold" in rows["3001 film"]
