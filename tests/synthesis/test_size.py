"""Boards of a given size, and crossed hybrids: their copper by plain geometry, and their waves by the 3D solver."""

import math
import re
from functools import cache

import numpy as np
import pytest
import shapely

import synth
from synth.formats.tables.summary import details
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import SPAN
from synth.synthesis.design import TunedCircuit
from synth.synthesis.models import FIELD
from synth.synthesis.size import fit_to_size
from tests.designs import designed, results_of
from tests.examples import stored

BOARD = {"material": "RO4350B", "ground_spacing": "1.524 mm", "copper": "1 oz"}
CORE = {"er": 3, "thickness": 0.76}
LEVELS = {"copper": "0.5 oz", "layers": [CORE, "signal down", {"er": 3, "thickness": 0.13}, "signal", CORE]}
CASES = {
    "single": {"band": "435 MHz", "coupling": 20, "size": [55, 45]},
    "dual, either way round": {"band": "146 MHz", "coupling": [30, 35], "size": [55, 100]},
    "short and folded": {"band": "50 MHz", "coupling": 35, "length": "150 mm", "size": [65, 45]},
    "three sections": {"band": "300-900 MHz", "coupling": 20, "sections": 3, "size": [110, 60]},
    "crossed": {"band": "435 MHz", "coupling": 3.01, "size": [60, 55], "crossover": True, "substrate": LEVELS},
}


def keys_of(name):
    return {"model": "field", "substrate": BOARD, "connector": "none", "layout": {"launch": "edge"}} | CASES[name]


@cache
def folded(name):
    return results_of(keys_of(name))


def middle(trace):
    return shapely.LineString(np.mean(trace.ribs, axis=1))


@pytest.mark.parametrize("name", CASES)
def test_the_whole_board_fits_and_the_summary_gives_its_size(name):
    design = folded(name).built
    left, bottom, right, top = design.board.outline.bounds
    assert design.circuit.coupler.folded
    assert (np.sort([right - left, top - bottom]) <= np.sort(CASES[name]["size"])).all()
    assert all(design.board.outline.buffer(1e-6).contains(each.polygon) for each in design.board.signals)
    text = details(design, folded(name).assessment, folded(name).power)
    assert f"The board measures {round(right - left, 2):g} × {round(top - bottom, 2):g} mm" in text


@pytest.mark.parametrize("name", [name for name in CASES if name not in ("three sections", "crossed")])
def test_folded_lines_keep_their_length_and_their_gaps(name):
    design = folded(name).built
    plain = {key: value for key, value in keys_of(name).items() if key != "size"}
    straight = designed(plain)
    main, half = design.layout.traces[1], design.dimensions["P"] / 2
    along = shapely.clip_by_rect(middle(main), -half, -1e3, half, 1e3).length
    assert along == pytest.approx(straight.dimensions["P"], abs=1.0)  # the bends' allowance is 0.8 of a feed's width
    assert along == pytest.approx(design.sections[0].length, abs=1e-6)
    for other, gap in zip(design.layout.traces[::2], ("S1", "S2"), strict=False):
        assert other.polygon.is_valid
        assert other.polygon.distance(main.polygon) == pytest.approx(straight.dimensions[gap], abs=0.002)


@pytest.mark.parametrize("name", ["dual, either way round", "crossed"])
def test_its_dimensions_give_a_fold_again(name):
    design = folded(name).built
    again = designed(keys_of(name) | {"dimensions": dict(design.dimensions)})
    assert again.layout.traces == design.layout.traces


def test_a_board_that_fits_is_not_folded():
    design = designed(keys_of("single") | {"band": "2.4 GHz", "size": [80, 80]})
    assert "FD" not in design.dimensions


def test_a_board_that_cannot_fit_is_told_one_size_that_does():
    keys = keys_of("single") | {"coupling": 30, "size": [50, 35]}
    with pytest.raises(synth.BuildError) as refusal:
        designed(keys)
    diagnostic = refusal.value.diagnostic
    assert (diagnostic.code, diagnostic.values["asked"]) == ("too-large", (50, 35))
    (fix,) = diagnostic.fixes
    other = synth.parse_spec(keys).replace(**fix.change)
    assert list(fix.change) == ["size"] and (np.sort(designed(other).size) <= np.sort(other.size)).all()


def test_no_second_plan_is_tuned_without_room_for_what_tuning_added_to_the_first():
    design, tunings = designed(keys_of("single")), []

    def with_longer_lines(circuit, launcher):
        tunings.append(circuit)
        longer = Coupler.of({**circuit.coupler.values, SPAN: circuit.coupler.span + 100}, circuit.coupler.feeds)
        return TunedCircuit(launcher.attach_launches(circuit.redrawn(longer), FIELD), launcher, None)

    straight = designed(keys_of("single") | {"size": [500, 500]}).circuit
    with pytest.raises(synth.BuildError) as refusal:
        fit_to_size(straight, [design.launcher], (80.0, 80.0), with_longer_lines)
    assert len(tunings) == 1 and max(refusal.value.diagnostic.values["least"]) > 100


def test_a_board_that_no_panel_holds_warns_and_names_both_keys():
    results = results_of(
        {"band": "50 MHz", "coupling": 20, "substrate": BOARD, "connector": "none", "layout": {"launch": "edge"}},
        "field",
    )
    (warning,) = (warning for warning in results.warnings if warning.code == "larger-than-panel")
    assert 800 <= warning.values["size"][0] < 900 and re.search("`size`.*`length`", str(warning))
    assert [fix.change for fix in warning.fixes] == [{"size": ["100 mm", "100 mm"]}]


@pytest.mark.slow
def test_the_folded_example_meets_its_goals():
    design = stored("folded-70cm")
    (coupling,) = design.as_built.couplings
    assert max(design.size) <= 70 and coupling.distance_from(20) < 0.05 and coupling.directivity_db > 40
    assert design.sections[0].length == pytest.approx(299792458e3 / 435e6 / math.sqrt(4.5) / 4, rel=0.05)


@pytest.mark.slow
def test_the_crossed_example_has_equal_outputs_in_quadrature_on_one_side():
    design = stored("balanced")
    sides = {port.role: math.copysign(1, port.y) for port in design.layout.ports}
    assert sides["through"] == sides["coupled"] == -sides["input"] == -sides["isolated"]
    assert middle(design.layout.traces[0]).crosses(middle(design.layout.traces[1]))
    _, through, coupled, isolated = design.prediction.lossy.s[:, :, 0].T
    balance, quadrature = np.abs(20 * np.log10(np.abs(coupled / through))), np.angle(coupled / through, deg=True) - 90
    assert balance.max() < 0.2 and np.abs(quadrature).max() < 1 and np.abs(isolated).max() < 10 ** (-28 / 20)
    (figures,) = design.as_built.couplings
    assert (figures.balance_db, figures.quadrature_degrees) == pytest.approx((balance.max(), np.abs(quadrature).max()))
