"""Synthesis of the straight section, judged by reference numbers and by a line model written out here."""

import numpy as np
import pytest

import synth
from synth.geometry.strips import arrange
from synth.solvers.section import field
from tests.designs import results_of

C0 = 299_792_458e3
DUROID = {"material": "5880", "er": 2.2, "ground_spacing": 6.35, "copper": 0.03556, "bond": "none"}
BARE = {"fence": False, "holes": False, "launch": "none"}
TOO_NARROW = ("gap-too-narrow", "width-too-narrow")


def design(model="field", **keys):
    spec = {"band": [1.7e9, 2e9], "coupling": [20, 30], "substrate": DUROID, "layout": BARE, **keys}
    return results_of(spec, model).design


def refusal_of(model="field", **keys):
    with pytest.raises(synth.BuildError) as refusal:
        design(model, **keys)
    return refusal.value.diagnostic


def analysed(result, frequency):
    """S of one TEM section from its nodal admittance matrix, in dB down from the main line's input."""
    (section,), n = result.sections, result.spec.lines
    y = np.array(section.admittance)
    theta = 2 * np.pi * frequency * result.spec.stack.er**0.5 / C0 * section.length
    root = np.sqrt(np.tile(result.spec.line_impedances, 2))
    nodal = np.block([[y * np.cos(theta), -y], [-y, y * np.cos(theta)]]) / (1j * np.sin(theta)) * np.outer(root, root)
    s = np.linalg.solve(np.eye(2 * n) + nodal, np.eye(2 * n) - nodal)
    return -20 * np.log10(np.abs(s[:, 1]) + 1e-12)


def test_thin_copper_by_cohn_gives_the_papers_gaps():
    found = design("cohn", substrate={**DUROID, "copper": 0}).dimensions
    assert (found["S1"], found["S2"]) == pytest.approx((1.95, 4.2), abs=0.02)


@pytest.mark.parametrize(("coupling", "width", "gap"), [(20, 5.1471, 1.9463), (30, 5.2529, 4.1885)])
def test_thin_pairs_by_cohn(coupling, width, gap):
    found = design("cohn", coupling=coupling, substrate={**DUROID, "copper": 0}).dimensions
    assert dict(found) == pytest.approx({"W1": width, "S1": gap, "W2": width, "P": 27.3135}, abs=1e-4)


def test_the_papers_spec_by_field():
    result = design()
    expected = {"W1": 5.0445, "S1": 2.0139, "W2": 5.0283, "S2": 4.2473, "W3": 5.1872, "P": 27.3135}
    assert dict(result.dimensions) == pytest.approx(expected, abs=2e-4)
    waves = np.array([analysed(result, f) for f in np.linspace(1.7e9, 2e9, 13)])
    assert np.abs(waves[:, [0, 2]] - [20, 30]).max() < 0.04
    assert (waves[:, [3, 5]] - waves[:, [0, 2]]).min() > 60
    assert min(result.coupler_alone.performance.return_loss_db) > 40
    assert "bends" in result.prediction.omissions[0]


def test_the_papers_printed_dimensions():
    result = design(band=1.85e9, dimensions={"W1": 5.2, "S1": 1.95, "W2": 5.15, "S2": 4.2, "W3": 4.9, "P": 27.5})
    assert [c.centre_db for c in result.coupler_alone.performance.couplings] == pytest.approx([19.82, 29.68], abs=0.01)
    assert [c.directivity_db for c in result.coupler_alone.performance.couplings] == pytest.approx(
        [34.8, 39.8], abs=0.1
    )


def test_a_wideband_dual_coupler():
    result = design(band=[0.7e9, 2.7e9], profile="stepped", ripple=0.15, substrate={**DUROID, "ground_spacing": 3.15})
    assert len(result.sections) == 5
    for each, target in zip(result.coupler_alone.performance.couplings, (20, 30), strict=True):
        assert target - 0.15 < each.min_db < each.max_db < target + 0.15
        assert each.directivity_db > 50


def test_unequal_impedances_are_matched_and_isolated():
    result = design(coupling=10, coupled_impedance=75, band=2e9)
    coupled, reflected, isolated, _ = analysed(result, 2e9)
    assert coupled == pytest.approx(10, abs=1e-3)
    assert min(reflected, isolated) > 80
    assert [port.impedance for port in result.layout.ports] == [50, 50, 75, 75]
    assert field.line_impedance(result.spec.stack, result.layout.ports[2].width) == pytest.approx(75)


def test_a_layered_stack_is_centred_on_its_target():
    core = {"er": 2.2, "thickness": 3.175}
    result = design(substrate={"copper": 0.035, "layers": [core, "signal", {"er": 2.94, "thickness": 0.076}, core]})
    assert [(c.min_db + c.max_db) / 2 for c in result.coupler_alone.performance.couplings] == pytest.approx(
        [20, 30], abs=0.01
    )
    assert all(30 < c.directivity_db < 38 for c in result.coupler_alone.performance.couplings)


@pytest.mark.parametrize("laminate", ["RO4350B", "RO3010", "5880"])
def test_cohns_lines_on_a_bonded_stack_lose_what_the_fields_do(laminate):
    cohn, solved = (design(model, coupling=20, substrate=laminate) for model in ("cohn", "field"))
    assert np.linalg.svd(cohn.coupler_alone.network.s, compute_uv=False).max() < 1
    lost = [1 - np.sum(np.abs(each.coupler_alone.network.s[:, :, 0]) ** 2, axis=1) for each in (cohn, solved)]
    assert lost[0] == pytest.approx(lost[1], rel=0.1)


@pytest.mark.parametrize(("spacing", "limit"), [(6.35, 6.5), (1.575, 9.4)])
def test_too_tight_gives_the_limit_and_a_broadside_stack_that_works(spacing, limit):
    refusal = refusal_of(coupling=3.01, substrate={**DUROID, "ground_spacing": spacing})
    assert (refusal.code, refusal.values["least"]) == ("gap-too-narrow", 0.1)
    (reach,) = refusal.remarks[0].values["couplings"]
    assert reach == pytest.approx(limit, abs=0.2)
    assert 0.1 <= design(coupling=reach, substrate={**DUROID, "ground_spacing": spacing}).dimensions["S1"] < 0.11
    pasted = "band: [1.7 GHz, 2 GHz]\ncoupling: 3.01 dB\n" + refusal.advice.partition(":\n")[2]
    (hybrid,) = synth.synthesize(synth.parse_spec(pasted), "field").performance.couplings
    assert (hybrid.min_db + hybrid.max_db) / 2 == pytest.approx(3.01, abs=0.01)


def test_cristals_limit():
    refusal = refusal_of(coupling=2, coupled_impedance=100, band=2e9)
    assert refusal.code == "cristal" and refusal.values["most"] == pytest.approx(3.01, abs=0.005)


def test_a_band_above_the_first_higher_mode():
    refusal = refusal_of(band=12e9)
    assert (refusal.code, refusal.key, refusal.values["top"]) == ("higher-mode", "band", 12e9)
    assert "substrate.ground_spacing" in refusal.fixes[0].change


def test_the_sweep_stops_at_the_first_higher_mode_and_says_so():
    result = design(band=8e9)
    assert 8e9 < result.coupler_alone.network.frequencies.max() < 10.5e9
    assert "sweep-stops-at-mode" in [diagnostic.code for diagnostic in result.diagnostics]


def sample(seed):
    draw = np.random.default_rng(seed).uniform
    spacing, er = float(np.exp(draw(np.log(0.2), np.log(20)))), draw(1, 10.2)
    centre = min(C0 / er**0.5 / spacing * np.exp(draw(np.log(0.01), np.log(0.3))), 1e11)
    return {
        "band": [0.92 * centre, 1.08 * centre] if seed % 3 else centre,
        "coupling": [draw(8, 50) for _ in range(1 + seed % 2)],
        "impedance": draw(30, 100),
        "substrate": {
            "er": er,
            "loss_tangent": 0.003,
            "bond": "none",
            "ground_spacing": f"{spacing} mm",
            "copper": f"{spacing * draw(0, 0.1) * (seed % 5 > 0)} mm",
        },
    }


def check_reason(keys, model, refusal):
    """A refusal is true if the limit that it names is what stands in the way."""
    spec = synth.parse_spec(keys)
    stack = spec.stack
    if refusal.code == "higher-mode":
        width = field.line_width(stack, spec.impedance)
        assert spec.band[1] > 0.97 * C0 / (2 * stack.er**0.5 * (width + np.pi * stack.spacing / 4))
    elif refusal.code == "feed-too-narrow":
        assert field.line_impedance(stack, 0.1) < spec.impedance
    else:
        assert refusal.code in TOO_NARROW and refusal.values["least"] == 0.1
        try:
            loose = design(model, **keys, rules={"min_gap": "0.1 um", "min_width": "0.1 um"}).sections[0]
        except synth.BuildError as error:
            assert error.diagnostic.code in (*TOO_NARROW, "feed-too-narrow", "coupling-too-tight")
        else:
            assert min(loose.gaps if refusal.code == "gap-too-narrow" else loose.widths) < 0.1


@pytest.mark.parametrize("seed", range(48))
def test_any_spec_analyses_back_or_is_refused_for_a_true_reason(seed):
    keys, model = sample(seed), "cohn" if seed % 4 == 3 else "field"
    try:
        result = design(model, **keys)
    except synth.BuildError as error:
        check_reason(keys, model, error.diagnostic)
        return
    spec, lines = result.spec, result.spec.lines
    if model == "field":
        fresh = field.capacitance(spec.stack, arrange(result.sections[0].widths, result.sections[0].gaps), 10)
        assert np.array(result.sections[0].admittance) == pytest.approx(
            fresh / 376.730313668 / spec.stack.er**0.5, rel=1e-3, abs=1e-7
        )
    waves = np.array(
        [analysed(result, f)[0:lines:2] for f in (spec.centre, spec.band[0] if model == "field" else spec.centre)]
    )
    assert waves.mean(axis=0) == pytest.approx(spec.couplings, abs=0.01)
    s = result.coupler_alone.network.s
    assert np.abs(s - s.swapaxes(1, 2)).max() < 1e-9
    assert np.linalg.svd(s, compute_uv=False).max() < 1 + 1e-9
