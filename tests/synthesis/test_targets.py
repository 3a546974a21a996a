import pytest

import synth
from synth.synthesis.targets import ideal_response, targets

# Kim, Park and Ahn (1999), Tables 1 and 2, with the swapped rows and the misprinted 106.137 put right.
PAPER = {
    20: (8.083e-3, 1.212e-2, 1.818e-2, 2.222e-2, 123.705, 82.514, 98.997),
    30: (9.378e-3, 1.064e-2, 1.939e-2, 2.065e-2, 106.637, 93.964, 99.900),
}


def targets_for(**keys):
    substrate = {"er": 2.2, "ground_spacing": 6.35, "copper": 0}
    spec = synth.parse_spec({"band": [1.7e9, 2e9], "coupling": [20, 30], "substrate": substrate, **keys})
    return targets(ideal_response(spec.couplings, spec.band, spec.sections, spec.ripple, True), spec.line_impedances)


def test_the_papers_tables_1_and_2():
    for target in targets_for():
        s = target.split
        found = (s.yoe_a, s.yoo_a, s.yoe_b, s.yoo_b, s.zoe, s.zoo, s.z0_b2)
        assert found == pytest.approx(PAPER[target.coupling_db], rel=1e-3)


def test_mode_impedances():
    first, second = targets_for()
    assert (*first.zoe, *first.zoo, *second.zoe, *second.zoo) == pytest.approx(
        (55.277, 45.227, 51.607, 48.443), abs=1e-3
    )


def test_unequal_lines_meet_cristals_equation_4():
    (target,) = targets_for(coupling=10, coupled_impedance=75)
    s = target.split
    a, b, d = (s.yoo_a + s.yoe_a) / 2, (s.yoo_b + s.yoe_b) / 2, (s.yoo_a - s.yoe_a) / 2
    assert (a / b * (a * b - d * d)) ** 0.5 == pytest.approx(1 / 50)
    assert (b / a * (a * b - d * d)) ** 0.5 == pytest.approx(1 / 75)
    assert d / (a * b) ** 0.5 == pytest.approx(10**-0.5)


@pytest.mark.parametrize(("ripple", "sections"), [(1.6, 1), (0.21, 3), (0.19, 5)])
def test_ripple_takes_the_fewest_sections(ripple, sections):
    """Over 3.04:1, three sections of a 20 dB coupler ripple by ±0.2 dB."""
    (target,) = targets_for(coupling=20, band=[1e9, 3.04e9], ripple=ripple)
    assert len(target.zoe) == sections


def test_a_ripple_out_of_reach_is_refused_with_the_least():
    with pytest.raises(synth.BuildError) as refusal:
        targets_for(band=[1e8, 6e9], ripple=0.1)
    diagnostic = refusal.value.diagnostic
    assert diagnostic.code == "ripple-out-of-reach"
    assert diagnostic.values["sections"] == 9 and diagnostic.values["ripple"] > 0.1
