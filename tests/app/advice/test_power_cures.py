"""The advice on a missed power: one change, which gives the rating that it says."""

import json

import pytest

import synth
from synth.app.advice import trials
from synth.app.cli.command import main
from synth.core.errors import Refusal
from tests.designs import results_of

ROGERS = {"material": "RO4350B", "ground_spacing": "1.016 mm", "copper": "1 oz"}
PLAIN = {"band": "1 GHz", "coupling": 30, "model": "field", "substrate": ROGERS, "sweep": {"points": 2}}
SINK = PLAIN | {"cooling": "sink"}
POOLED = {"band": "146 MHz", "length": "50 mm", "direction": "reflected", "substrate": {"stackup": "JLC04161H-7628"}}


@pytest.fixture
def designs(monkeypatch):
    """The specs that the advice has designed."""
    specs, design = [], trials.design_coupler
    monkeypatch.setattr(
        trials, "design_coupler", lambda spec, _, model: specs.append(spec) or design(spec, model=model)
    )
    return specs


def advised(keys, power):
    spec = synth.parse_spec(keys | {"require": {"power": power}})
    (miss,) = results_of(spec).misses
    return spec, miss


@pytest.mark.parametrize(
    ("keys", "power", "changed"),
    [
        (PLAIN, "150 W", {"cooling"}),
        (SINK, "300 W", {"substrate.ground_spacing"}),
        (SINK | POOLED, "60 W", {"substrate.stackup", "substrate.signal", "substrate.planes"}),
        pytest.param(SINK | {"connector": "SMA"}, "120 W", {"connector"}, marks=pytest.mark.slow),
        (SINK | {"coupling": 12, "direction": "reflected", "layout": {"terminate": [3]}}, "50 W", {"layout.terminate"}),
        pytest.param(
            PLAIN | {"connector": "SMA"},
            "280 W",
            {"cooling", "connector", "substrate.ground_spacing"},
            marks=pytest.mark.slow,
        ),
        (SINK | {"duty": "1 %", "substrate": ROGERS | {"copper": "0.5 oz"}}, "1 kW", {"substrate.copper"}),
    ],
)
def test_following_the_advice_meets_the_requirement(keys, power, changed, designs):
    spec, miss = advised(keys, power)
    (fix,) = miss.fixes
    assert set(fix.change) == changed and not miss.remarks and 1 <= len(designs) <= 2
    assert [note.code for note in fix.basis] == ["tried", "rated"]
    followed = results_of(spec.replace(**fix.change))
    assert not followed.misses and followed.power.rated_w == pytest.approx(fix.basis[1].values["watts"])


def test_a_power_out_of_reach_gets_the_best_that_was_found_as_such(designs):
    spec, miss = advised(PLAIN, "50 kW")
    (fix,) = miss.fixes
    assert [note.code for note in fix.basis] == ["best-tried", "rated-short"] and len(designs) <= 2
    rated = results_of(spec.replace(**fix.change)).power.rated_w
    assert 3 * miss.values["rated"] < rated == pytest.approx(fix.basis[1].values["watts"])


def test_a_change_that_is_refused_gives_way_to_a_milder_one(monkeypatch):
    def on_this_stack_only(spec, _progress, model, design=trials.design_coupler):
        if spec.stack.spacing > 1.3:
            raise Refusal("too-many-vias", "", most=1)
        return design(spec, model=model)

    monkeypatch.setattr(trials, "design_coupler", on_this_stack_only)
    (fix,) = advised(PLAIN, "300 W")[1].fixes
    assert fix.change == {"cooling": "sink"} and fix.basis[0].code == "best-tried"


def test_given_dimensions_stay_unless_the_copper_must_change():
    keys = PLAIN | {"dimensions": dict(synth.synthesize(PLAIN).dimensions)}
    assert advised(keys, "150 W")[1].fixes[0].change == {"cooling": "sink"}
    assert advised(keys, "300 W")[1].fixes[0].change["dimensions"] is None


def test_where_nothing_helps_nothing_is_designed(designs):
    _, miss = advised(PLAIN | {"temperature": [0, 200]}, "1 W")
    assert not miss.fixes and not designs and [remark.code for remark in miss.remarks] == ["nothing-helps"]


def test_the_command_names_the_limit_and_the_change(tmp_path, capsys):
    (tmp_path / "a.yaml").write_text(json.dumps(PLAIN | {"require": {"power": "150 W"}}))
    assert main([str(tmp_path / "a.yaml"), "-o", str(tmp_path / "a.json")]) == 3
    said, result = " ".join(capsys.readouterr().err.split()), json.loads((tmp_path / "a.json").read_text())
    assert result["verdict"] == "bad" and result["power"]["rated_w"] < result["power"]["required_w"] == 150
    assert f"heat in {result['power']['limited_by']}" in said and "set `cooling: sink`" in said
