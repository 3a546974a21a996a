"""A default run fits on a screen and holds what an order rests on. `--details` prints the rest."""

import json
import re
from dataclasses import replace

import pytest

from synth.app.cli.command import main
from synth.core.diagnostics import note
from synth.formats.tables.summary import summary
from tests.designs import results_of
from tests.examples import NAMES, stored_results

SHORTEST = {"band": "2.2-2.6 GHz", "coupling": "20 dB", "substrate": "RO4350B", "model": "field"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def call(*arguments, **keys):
        (tmp_path / "s.json").write_text(json.dumps(SHORTEST | keys))
        return (main(["s.json", *arguments]), *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return call


@pytest.mark.parametrize(
    ("keys", "most"),
    [
        ({"substrate": "JLC04161H-7628"}, 32),
        ({"band": "1-3 GHz", "coupling": [20, 30], "sections": 5, "units": "mil"}, 40),
        ({"direction": "reflected", "length": "10 mm", "layout": {"terminate": [3]}}, 40),
        pytest.param({"model": "planar"}, 30, marks=pytest.mark.slow),
    ],
)
def test_it_fits_on_a_screen(run, keys, most):
    status, out, err = run(**keys)
    assert (status, err) == (0, "") and out.startswith("Verdict: ")
    assert len(out.splitlines()) <= most and max(map(len, out.splitlines())) <= 100
    assert re.search(r"^Dimensions .* Zoe .* Zoo ", out, re.MULTILINE)
    labels = set(re.findall(r"^  (\w+) ", out.partition("Spec as understood")[2], re.MULTILINE))
    assert {"coupler", "chosen", "board", "stack", "connector", "extras", "unconfirmed"} <= labels


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_example_fits_on_a_screen_with_its_main_dimensions(name):
    results = stored_results(name)
    design, text = results.design, summary(results.design, results.assessment)
    assert len(text.splitlines()) <= 40 and max(map(len, text.splitlines())) <= 100
    scale, decimals = (0.0254, 2) if design.spec.units == "mil" else (1, 4)
    keys = ("TW1_1", "TS1_1", "TW2_1", "P") if design.response.is_taper else ("W1", "S1", "W2", "P")
    assert all(f"{design.dimensions[key] / scale:.{decimals}f}" in text for key in keys)


def test_a_folded_section_has_its_length_beside_its_span(run):
    out = run(band="450 MHz", size=["60 mm", "50 mm"], substrate={"er": 4, "ground_spacing": 1.6})[1]
    length = float(re.search(r"is folded, and ([\d.]+) mm long", out)[1])
    assert length == pytest.approx(299_792.458 / 450 / 2 / 4, rel=0.05)


def test_an_order_with_no_extras_says_so_and_one_with_some_names_them(run):
    assert re.search(r"extras +none\n", run(substrate="JLC04161H-7628")[1])
    assert re.search(r"extras +copper close to", run(substrate="JLC04161H-7628", rules={"edge_clearance": 0.2})[1])


def test_details_print_the_rest(run):
    brief, full = run()[1], run("--details")[1]
    for words in ("Prediction over", "This prediction leaves out", "Board:", "Each tolerance", "Temperature", "Power "):
        assert words in full and words not in brief
    assert "layers, upward" in full and full.startswith(brief.partition("\nDimensions")[0])
    assert max(map(len, full.splitlines())) <= 100


def test_a_sweep_that_stops_short_is_warned_of_only_where_it_matters(run):
    keys = {"sweep": {"to": "90 GHz", "points": 11}, "model": "cohn"}
    warned = ["the sweep stops" in run(*flags, **keys)[2] for flags in ([], ["-o", "c.s4p"], ["--details"])]
    assert warned == [False, True, True]


def test_a_refusal_shows_the_spec_as_it_was_understood(run):
    status, out, _ = run(coupling="3 dB")
    assert status == 1 and out.startswith("Spec as understood") and "Chosen: " in out


def test_lengths_are_in_the_specs_units(run):
    substrate = {"material": "RO4350B", "ground_spacing": "60 mil", "roughness": "1 um"}
    keys = {"substrate": substrate, "size": ["100 mm", "100 mm"], "units": "mil"}
    assert not re.search(r"\b(mm|um|µm)\b", run(**keys)[1] + run("--check", **keys)[1])


def test_a_designs_notes_are_in_its_summary():
    results, remark = results_of(SHORTEST), note("nothing-helps")
    assert str(remark) in summary(replace(results.design, diagnostics=(remark,)), results.assessment)
