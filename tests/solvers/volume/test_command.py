"""`--verify`, as a user meets it."""

import re
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

import synth
from synth.analysis.verification import Verification, default_accuracy, verify_in_3d
from synth.app.cli.command import main
from synth.core.errors import SpecError
from synth.formats.tables.check_3d import verification
from synth.solvers.figures import Roles
from synth.solvers.volume import memory
from synth.solvers.volume.coupler_solver import Solution, solve
from tests.designs import designed
from tests.references import CASE_A, STACK
from tests.solvers.planar.test_pooled import SPEC as POOLED

needs_ngsolve = pytest.mark.skipif(not find_spec("ngsolve"), reason='the 3D check needs `pip install ".[verify]"`')

SPEC = """\
band: [1.7 GHz, 2.0 GHz]
coupling: 20 dB
substrate: {er: 2.2, ground_spacing: 3.175 mm, copper: 0, bond: none}
model: field
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    def command(*arguments, spec=SPEC):
        (tmp_path / "s.yaml").write_text(spec)
        status = main(["s.yaml", "-o", "c.json", *arguments])
        return status, *capfd.readouterr(), (tmp_path / "c.json").exists()

    monkeypatch.chdir(tmp_path)
    return command


def centre_row(text, name):
    """The numbers on the second of a figure's three lines."""
    return [float(word) for word in re.search(rf"{name}.*\n(.*)\n", text)[1].split()]


def test_importing_the_check_does_not_load_ngsolve():
    code = "import sys, synth.app.cli.command, synth.analysis.verification;"
    code += "print(sorted({'ngsolve', 'netgen'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_without_the_extra_the_install_command_comes_before_any_design(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "ngsolve", None)
    status, out, err, written = run("--verify")
    assert (status, out, written) == (2, "", False)
    assert 'pip install ".[verify]"' in err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"accuracy": "best"}, "coarse, medium, normal, fine"),
        ({"frequencies": []}, "at least one frequency"),
        ({"frequencies": [1e9, 0]}, "above zero"),
        ({"threads": 0}, "at least one thread"),
    ],
)
def test_a_wrong_call_is_named(changes, message):
    with pytest.raises(SpecError, match=message):
        solve(CASE_A, STACK, **{"frequencies": [1e9], **changes})


@needs_ngsolve
def test_a_refused_check_keeps_the_files(run, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 0.1e9)
    status, out, err, written = run("--verify")
    assert (status, written) == (4, True)
    assert "Wrote c.json" in out
    assert re.search(r"not checked.* needs about \d+\.\d GB of memory, and 0\.1 GB is free", err)


@needs_ngsolve
def test_both_results_are_printed_with_the_launch(run):
    status, out, _, written = run("--accuracy", "coarse", spec=SPEC + "connector: none\nlayout: {launch: via}\n")
    assert (status, written) == (0, True)
    text = out[out.index("3D check") :]
    frequency, predicted, solved, difference = centre_row(text, "coupling to port 3")
    assert frequency == 1.85
    assert predicted == pytest.approx(20, abs=0.05) and "At the connectors" in text
    assert solved == pytest.approx(20, abs=0.3)
    assert difference == pytest.approx(solved - predicted, abs=0.002)
    assert "which the field model leaves out" in text
    assert 15 < centre_row(text, "launch of ports 1, 2, 3, 4")[1] < 70


@needs_ngsolve
def test_the_comparison_holds_the_band_s_edges_and_centre_without_loss():
    lossy = SPEC.replace("copper: 0", "copper: 0, loss_tangent: 0.02")
    design = designed(synth.parse_spec(lossy))
    comparison = verify_in_3d(
        design.layout, design.spec.stack, design.board, design.coupler_alone.lossless, "coarse", print
    )
    for network in (comparison.predicted, comparison.solution.network):
        assert network.frequencies == pytest.approx([1.7e9, 1.85e9, 2e9])
        assert np.linalg.norm(network.s, axis=1) == pytest.approx(np.ones((3, 4)), abs=1e-6)
    assert comparison.launches == {}
    assert "the launches and connectors" in " ".join(verification(design, comparison).split())


def beside_itself(text, leak=0.0):
    """A design, with its own prediction as the 3D result but for a leak that is added to it."""
    design = designed(synth.parse_spec(text))
    lossless = design.coupler_alone.lossless
    predicted = replace(lossless, frequencies=lossless.frequencies[:3], s=lossless.s[:3])
    s, roles = predicted.s.copy(), Roles.of(design.layout.ports)
    s[:, roles.isolated, roles.input] += leak * s[:, roles.coupled, roles.input]
    solution = Solution(replace(predicted, s=s), 1, 1.0, 1.0, None)
    return verification(design, Verification("normal", predicted, solution, {}, False))


def test_the_leaks_are_compared_as_complex_waves():
    assert centre_row(beside_itself(SPEC, 0.003 - 0.004j), "leak to port 4")[1] == 0.005


@pytest.mark.parametrize(
    ("text", "level"),
    [
        (POOLED + "model: field", "medium"),
        (POOLED.replace("S1: 0.359804", "S1: 1.5") + "model: field", "normal"),  # weaker than 40 dB
        ("band: 2.45 GHz\ncoupling: 20 dB\nsubstrate: {stackup: OSH Park}\nmodel: field", "normal"),
        (SPEC, "normal"),
    ],
    ids=["large", "weak", "small", "no stackup"],
)
def test_only_a_large_model_of_a_stackup_gets_a_lighter_mesh_by_default(text, level):
    design = designed(synth.parse_spec(text))
    assert default_accuracy(design.layout, design.circuit.stack, design.board, design.coupler_alone.lossless) == level
