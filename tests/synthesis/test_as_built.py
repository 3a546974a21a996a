"""The prediction, the limits and the files are those of the board that the drawing orders."""

import json
import re
import zipfile
from dataclasses import replace

import pytest

import synth
from synth.analysis.tolerance.perturbed import PerturbedBoards
from synth.analysis.tolerance.spread import spread_of
from synth.app.cli.command import main
from synth.app.files import write_files
from synth.catalog.fabs import FABS
from synth.solvers.deviation import Deviation
from tests.designs import designed, results_of

MONITOR = """
band: [5.15 GHz, 5.85 GHz]
coupling: 25 dB
sweep: {points: 3}
connector: none
layout: {launch: edge}
require: {coupling_tolerance: 0.5 dB, directivity: 25 dB}
dimensions: {W1: 0.7838, S1: 0.8742, W2: 0.7855, P: 7.8843, N2: 0.7402, M1: 0.9405, VX1: 0.0357, VY1: 0.988, VD1: 0.3}
"""
CORES = "substrate: {material: RO4350B, ground_spacing: 1.524 mm, copper: 0.5 oz}\n"
CORE = "{material: RO4350B, thickness: 0.762}"
FILM = f"substrate: {{copper: 0.5 oz, layers: [{CORE}, signal, {{material: RO4450F, thickness: 0.102}}, {CORE}]}}\n"
PLAIN = "band: 1.7-2 GHz\ncoupling: 20 dB\nsubstrate: {material: RT/duroid 5880, ground_spacing: 3.15, copper: 1 oz}\n"


@pytest.fixture(scope="module")
def monitor():
    return results_of(MONITOR + CORES)


def test_the_film_that_a_spec_leaves_out_is_in_its_figures(monitor):
    """The copper was drawn for no film."""
    (built,), (stated,) = monitor.design.as_built.couplings, designed(MONITOR + FILM).as_built.couplings
    unbonded = results_of(MONITOR + CORES.replace("oz", "oz, bond: none"))
    assert unbonded.design.coupler_alone.performance.couplings[0].centre_db == pytest.approx(25.0, abs=0.05)
    assert not unbonded.misses
    assert (built.min_db, built.max_db) == pytest.approx((stated.min_db, stated.max_db), abs=0.03)
    assert built.directivity_db == pytest.approx(stated.directivity_db, abs=0.5)
    miss = monitor.misses[0]
    assert (miss.code, miss.values["limit"]) == ("coupling-missed", 0.5) and 0.3 <= miss.values["by"] < 0.4
    assert monitor.assessment.verdict.grade == "bad"


def test_the_film_is_designed_in(tmp_path):
    results = results_of(PLAIN, "field")
    made = results.design
    assert results.all_warnings == () and made.as_built == made.coupler_alone.with_loss
    assert made.coupler_alone.performance.couplings[0].middle_db == pytest.approx(20, abs=0.01)
    write_files(results, tmp_path / "c.json")
    stack = json.loads((tmp_path / "c.json").read_text())["stack"]
    assert [(layer["material"], layer["thickness"]) for layer in stack["layers"]] == [
        ("RT/duroid 5880", 1.575),
        ("FEP film", 0.0508),
        ("RT/duroid 5880", 1.575),
    ]
    assert (stack["signals"], stack["copper"]) == ([1.575], 0.035)


@pytest.mark.parametrize(("fab", "size"), [("eurocircuits", 0.3), ("aisler", 0.3), ("jlcpcb", 0.4), (None, 0.3)])
def test_the_drill_file_puts_the_wall_where_it_was_designed(fab, size, tmp_path):
    """Most fabs read finished sizes and drill 0.10 mm larger."""
    text = MONITOR.replace("VD1: 0.3", "VD1: 0.4") + FILM + f"fab: {fab}\n" * bool(fab)
    results = results_of(text, "field")
    write_files(results, tmp_path / "c.zip")
    with zipfile.ZipFile(tmp_path / "c.zip") as package:
        (drills,) = (package.read(name).decode() for name in package.namelist() if "-PTH" in name)
    assert float(re.search(r"T01C([\d.]+)", drills)[1]) == size
    assert [via.drill for via in results.design.layout.vias] == [0.4, 0.4]


def test_a_deviation_of_drill_or_copper_is_the_board_with_that_drill_or_copper():
    """A via drilled 0.1 mm over its size takes this design from 66 to 35 dB."""
    text = MONITOR + CORES.replace("0.5 oz", "17.5 um, bond: none")
    nominal = designed(text)
    boards = PerturbedBoards.over_band(nominal.coupler_alone)
    for deviation, old, new in (
        (Deviation(drill_size=0.1), "VD1: 0.3", "VD1: 0.4"),
        (Deviation(copper=0.004), "17.5 um", "21.5 um"),
    ):
        (found,) = boards.performance(nominal.circuit.perturbed(deviation)).couplings
        (drawn,) = designed(text.replace(old, new)).coupler_alone.with_loss.couplings
        assert found.centre_db == pytest.approx(drawn.centre_db, abs=0.01)
        assert found.directivity_db == pytest.approx(drawn.directivity_db, abs=1.5)
        assert found.directivity_db < nominal.coupler_alone.with_loss.couplings[0].directivity_db - 5


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (CORES, (0.025, 0.067, 0.025, 0.00175)),  # Rogers holds 0.762 mm to 0.051 mm, which is 6.7 %
        (CORES + "fab: jlcpcb", (0.075, 0.067, 0.025, 0.00175)),  # a fifth of the line's width, up to a cap
        ("substrate: {stackup: OSH Park 4-layer}", (0.025, 0.10, 0.025, 0.00175)),
        (CORES + "tolerances: {copper: 20 %}", (0.025, 0.067, 0.025, 0.0035)),
        (CORES + "tolerances: {drill_size: 50 um, others: usual}", (0.025, 0.067, 0.05, 0.00175)),
        (CORES + "tolerances: {etch: 10 um}", (0.01, 0.067, 0.025, 0.00175)),
        (CORES + "tolerances: {copper: 3 um, others: exact}", (0, 0, 0, 0.003)),
    ],
)
def test_the_tolerances_are_the_specs_then_the_laminates_or_the_fabs(keys, expected):
    made = designed(f"band: 2 GHz\ncoupling: 25 dB\n{keys}", "cohn")
    held = spread_of(replace(made, spec=replace(made.spec, boards=10))).conditions.tolerances
    assert (held.etch, held.thickness, held.drill_size, held.copper) == pytest.approx(expected, abs=1e-4)


def test_a_fab_sets_the_rules_that_the_spec_leaves_out():
    made = designed(PLAIN + "fab: OSH Park\nrules: {min_gap: 0.2 mm}\nlayout: {launch: via}", "field")
    assert made.spec.rules == replace(FABS["oshpark"].rules, min_gap=0.2)
    assert made.board.planes[0].distance(made.board.outline.exterior) == pytest.approx(0.381)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "# the last line has no end",
        PLAIN + "Model: cohn\n",
        "{band: 2 GHz, coupling: 20 dB, substrate: {material: RO4003C, ground_spacing: 3.048 mm}}",
        f"---\n{PLAIN}...\n",
    ],
)
def test_the_spec_in_the_zip_makes_the_same_copper_with_no_flag(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "first.yaml").write_text(text)
    assert main(["first.yaml", "--model", "field", "-o", "c.zip", "-o", "first.gds"]) == 0
    zipfile.ZipFile("c.zip").extract("spec.yaml")
    assert main(["spec.yaml", "-o", "second.gds"]) == 0
    assert (tmp_path / "first.gds").read_bytes() == (tmp_path / "second.gds").read_bytes()


def test_a_model_that_leaves_out_the_bends_is_never_green():
    results = results_of(PLAIN + "require: {directivity: 20 dB}", "field")
    assert results.spread.pass_rate == 1 and results.assessment.verdict.grade == "fair"


@pytest.mark.parametrize("made_of", ["material: RO4003C", "material: RT/duroid 5880", "material: RO3003"])
def test_a_suggested_broadside_stack_can_be_bought(made_of):
    head = "band: 1-2 GHz\ncoupling: 3 dB\nmodel: field\n"
    with pytest.raises(synth.BuildError) as refusal:
        designed(f"{head}substrate: {{{made_of}, ground_spacing: 1.6 mm, copper: 0.5 oz}}")
    (advice,) = refusal.value.diagnostic.fixes[-1].basis
    assert advice.code == "broadside-stack"
    results = results_of(head + refusal.value.diagnostic.advice.partition(":\n")[2])
    assert results.all_warnings == () and results.built.board.buildup.stack == results.design.circuit.stack
