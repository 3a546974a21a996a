"""A design holds the dimensions that its spec keeps, and makes up for them with the rest."""

import math

import pytest
import shapely

import synth
from synth.app.results import run_stages
from tests.designs import designed

BOARD = {"material": "RO4350B", "ground_spacing": "1.524 mm", "copper": "1 oz"}
PLAIN = {"band": "2.2-2.6 GHz", "coupling": "20 dB", "substrate": BOARD, "sweep": {"points": 2}}
FIELD = PLAIN | {"model": "field"}
TAPER = FIELD | {"band": "0.8-4 GHz"}
FOLDED = FIELD | {"band": "435 MHz", "size": [70, 70]}
BARE = PLAIN | {"connector": "none"}
AIR = {"er": 1, "ground_spacing": 10, "copper": 0, "bond": "none", "loss_tangent": 0}


def across(trace, x=0.0):
    """The edges of a trace's copper on the line at this x."""
    return trace.polygon.intersection(shapely.LineString([(x, -99), (x, 99)])).bounds[1::2]


@pytest.mark.parametrize(
    ("spec", "keep"),
    [
        (FIELD, {"W2": 0.7123456789, "P": 15.0}),
        (FIELD | {"model": "cohn"}, {"W1": 0.76, "S1": 0.6}),
        (FIELD | {"coupling": [20, 30]}, {"S1": 0.6, "W3": 0.8, "M3": 0.5, "WF2": 0.8}),
        (FIELD | {"band": "1-3 GHz", "sections": 3}, {"L_1": 19.0, "W2_2": 0.8}),
        (FIELD | {"connector": "SMA"}, {"LL2": 9.0, "WS1": 0.84582, "PM": 30.0}),
        (FOLDED, {"P": 40.0}),
        (FOLDED, {"FD": 14.0, "FP": 6.0, "FM": 1.1}),
        (TAPER, {"P": 55.0, "TE": 3.0, "TS1_1": 0.36}),
        (TAPER | {"band": "0.3-2 GHz"}, {"FP": 16.0, "FD": 25.0}),
    ],
    ids=["field", "cohn", "dual", "sections", "launch", "folded span", "fold", "taper", "folded taper"],
)
def test_kept_values_are_exact_and_the_coupling_is_still_met(spec, keep):
    design = designed(spec | {"keep": keep})
    assert {name: design.dimensions[name] for name in keep} == keep
    for coupling, target in zip(design.coupler_alone.performance.couplings, design.spec.couplings, strict=True):
        assert coupling.middle_db == pytest.approx(target, abs=0.3 if design.response.is_taper else 0.1)
        assert coupling.directivity_db > 30
    assert design.circuit.coupler.folded == ("size" in spec or "FP" in keep)


def test_a_tight_gap_gets_the_length_that_the_textbook_gives():
    """Lines of coupling k and length θ couple k·sin θ/√(1 − k²·cos² θ) (Pozar, Microwave Engineering, 7.6)."""
    spec = FIELD | {"band": "1 GHz", "substrate": AIR}
    gap, k, wanted = designed(spec | {"coupling": 14}).dimensions["S1"], 10 ** (-14 / 20), 0.1
    angle = math.asin(wanted / k * math.sqrt((1 - k**2) / (1 - wanted**2)))
    assert designed(spec | {"keep": {"S1": gap}}).dimensions["P"] == pytest.approx(299.79 * angle / math.tau, rel=2e-3)


def test_a_tapers_plain_width_holds_all_along_its_copper():
    design = designed(TAPER | {"keep": {"W2": 0.79}})
    for x in (-15.0, -3.3, 11.0):
        assert across(design.layout.traces[1], x) == pytest.approx((-0.395, 0.395))


@pytest.mark.parametrize(
    ("spec", "keep", "code", "key"),
    [
        (PLAIN, {"W2": 0.05}, "kept-breaks-rule", "keep.W2"),
        (PLAIN, {"VD1": 0.1}, "kept-breaks-rule", "keep.VD1"),
        (PLAIN, {"S1": 0.9}, "kept-misses-coupling", "keep.S1"),
        (PLAIN, {"P": 0.5}, "kept-misses-coupling", "keep.P"),
        (PLAIN, {"P": 670}, "kept-too-long", "keep.P"),
        (PLAIN, {"N1": 300}, "kept-too-wide", "keep.N1"),
        (PLAIN, {"AT1": 50}, "kept-moved", "keep.AT1"),
        (PLAIN | {"sections": 3}, {"P": 20, "L_1": 21}, "kept-leaves-no-section", "keep"),
        (PLAIN | {"ripple": 0.5}, {"S1_2": 2}, "kept-not-drawn", "keep.S1_2"),
        (BARE, {"FD": 3}, "kept-fold", "keep.FD"),
        (TAPER, {"P": 10}, "kept-taper-length", "keep.P"),
        (TAPER, {"TE": 30}, "kept-leaves-no-taper", "keep.TE"),
        (TAPER, {"TS1_3": 3}, "kept-misses-coupling", "keep.TS1_3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_kept_is_refused_before_any_tuning(spec, keep, code, key):
    steps = []
    with pytest.raises(synth.BuildError) as error:
        run_stages(synth.parse_spec(spec | {"keep": keep}), steps.append)
    assert (error.value.diagnostic.code, error.value.diagnostic.key) == (code, key)
    assert all(name in str(error.value) + key for name in keep)
    assert not [step for step in steps if step.startswith("tuning")]


def test_the_advice_lets_go_of_the_dimension_at_fault_alone():
    spec = synth.parse_spec(FIELD | {"keep": {"W1": 0.79, "W2": 0.6, "P": 16}, "require": {"return_loss": 30}})
    (miss,) = (diagnostic for diagnostic in synth.synthesize(spec).diagnostics if diagnostic.severity == "miss")
    mended = synth.synthesize(spec.replace(**miss.fixes[0].change))
    assert mended.kept == ("W1", "P") and min(mended.as_built.return_loss_db) > 30


def test_a_stored_result_loads_whole_and_shows_what_was_kept(tmp_path):
    design = synth.synthesize(FIELD | {"keep": {"W2": "30 mil", "WF1": 0.8}})
    stored = design.to_dict()
    loaded = synth.load_design(stored)
    assert list(loaded.kept) == stored["kept"] == ["W2", "WF1"]
    assert (loaded.spec, loaded.to_dict()["performance"]) == (design.spec, stored["performance"])
    synth.write(loaded, tmp_path / "table.csv")
    assert [row.split(",")[0] for row in (tmp_path / "table.csv").read_text().splitlines() if "(kept)" in row] == [
        "W2",
        "WF1",
    ]
    with pytest.raises(synth.SpecError, match=r"W2 in mm is 0\.762"):
        synth.load_design(stored, FIELD | {"keep": {"W2": 0.7}})


@pytest.mark.slow
def test_a_given_coupler_reaches_its_limits_with_its_span_and_its_main_line_kept():
    given = {"dimensions": {"W1": 0.7, "W2": 0.7, "S1": 0.5, "P": 17}, "keep": ["P", "W2"]}
    design = designed(PLAIN | given | {"require": {"coupling_tolerance": "0.5 dB", "directivity": "35 dB"}})
    (coupling,) = design.as_built.couplings
    assert coupling.distance_from(20) < 0.1 and coupling.directivity_db > 40
    coupled, isolated = design.layout.ports[2:]
    assert isolated.x - coupled.x == pytest.approx(17, abs=1e-9)
    assert across(design.layout.traces[1]) == pytest.approx((-0.35, 0.35), abs=1e-9)


@pytest.mark.slow
def test_neither_the_tuner_nor_the_centring_moves_a_kept_bend_or_via():
    keep = {"M1": 1.0, "VX1": 0.2, "VD1": 0.5, "LP2": 1.0, "W1": 1.22}
    hot = {"substrate": {"material": "RT/duroid 5880", "ground_spacing": 1.574}, "temperature": [23, 125]}
    hot |= {
        "tolerances": {"thickness": "2 %", "others": "exact"},
        "require": {"coupling_tolerance": 0.36, "yield": "90 %"},
    }
    results = run_stages(synth.parse_spec(BARE | hot | {"keep": keep}))
    design = results.design
    assert results.centring.dimensions and results.centring.dimensions != design.dimensions
    assert {name: design.dimensions[name] for name in keep} == keep
    assert [(via.x, via.drill) for via in design.layout.vias][1] == pytest.approx(
        (design.dimensions["P"] / 2 + 0.2, 0.5)
    )


@pytest.mark.slow
def test_a_tuned_taper_keeps_its_knot_its_mitre_and_a_via_at_its_far_end():
    keep = {"TS1_1": 0.33, "TW2_1": 0.72, "M1": 0.9, "VD1_2": 0.5}
    design = designed(BARE | {"band": "1.2-5 GHz", "keep": keep})
    assert {name: design.dimensions[name] for name in keep} == keep
    (coupling,) = design.as_built.couplings
    assert coupling.distance_from(20) < 0.6 and coupling.directivity_db > 33
