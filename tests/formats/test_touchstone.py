"""scikit-rf reads back what was predicted."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

from synth import parse_spec
from synth.app.files import write_files
from synth.app.results import Results
from synth.core.network import Network
from tests.designs import designed

TEXTBOOK = {"er": 2.2, "ground_spacing": 6.35, "copper": 0, "bond": "none"}
SPEC = {"band": "1.7-2 GHz", "coupling": [20, 30], "substrate": TEXTBOOK}


@pytest.fixture(scope="module")
def dual():
    return designed(parse_spec(SPEC), "field")


def read_back(design, folder):
    (path,) = write_files(Results(design), folder / f"c.s{2 * design.spec.lines}p")
    return skrf.Network(str(path)), path.read_text(encoding="ascii")


def test_the_dual_coupler_has_its_couplings_at_the_papers_ports(dual, tmp_path):
    network, text = read_back(dual, tmp_path)
    assert {0.85e9, 1.7e9, 1.85e9, 2e9, 3e9} <= set(network.f)
    from_input = network.s_db[list(network.f).index(1.85e9), :, 1]
    assert from_input[[0, 2, 4]] == pytest.approx([-20, -30, 0], abs=0.1)
    assert max(from_input[[3, 5]]) < -70
    assert [name.split()[0] for name in network.port_names] == [
        *("coupled", "input", "coupled", "isolated", "through", "isolated")
    ]
    assert "Model: field" in text and "Reference planes: the ends of the coupled section" in text
    assert text.count("! Left out: ") >= len(dual.prediction.omissions) > 0
    assert "[Version]" not in text


@pytest.mark.parametrize("impedances", [(50.0,) * 6, (75.0, 50.0, 60.5, 75.0, 50.0, 60.5)])
def test_every_entry_keeps_its_place(dual, impedances, tmp_path):
    rng = np.random.default_rng(0)  # not reciprocal, so a transposed matrix would show
    s = (rng.normal(size=(3, 6, 6)) + 1j * rng.normal(size=(3, 6, 6))) * 10.0 ** rng.integers(-9, 0, (3, 6, 6))
    frequencies = np.array([1e9 / 3, 1.85e9, np.nextafter(1.85e9, 2e9)])
    prediction = replace(dual.prediction, network=Network(frequencies, s, impedances))
    network, text = read_back(replace(dual, prediction=prediction), tmp_path)
    np.testing.assert_array_equal(network.f, frequencies)
    np.testing.assert_allclose(network.s, s, rtol=1e-10)
    np.testing.assert_array_equal(network.z0[0], impedances)
    assert max(len(line.split()) for line in text.splitlines() if line[0] not in "!#[") == 9


def test_unequal_ports_get_version_2(tmp_path):
    design = designed(parse_spec({**SPEC, "coupling": 20, "coupled_impedance": 75}), "field")
    network, text = read_back(design, tmp_path)
    assert "[Version] 2.0" in text and text.endswith("[End]\n")
    assert list(network.z0[0]) == [50, 50, 75, 75]
    assert network.port_names == ["input", "through", "coupled", "isolated"]
    assert network["1.85GHz"].s_db[0, 2, 0] == pytest.approx(-20, abs=0.1)


@pytest.mark.parametrize("name", ["x\n# GHz Z MA R 1\n1 2 3", "Port Impedance 1 2", "Gamma ! 1 2", "耦合器 Ω\r[End]"])
def test_the_name_stays_a_comment(dual, name, tmp_path):
    network, _ = read_back(replace(dual, spec=replace(dual.spec, name=name)), tmp_path)
    np.testing.assert_allclose(network.s, dual.prediction.network.s, atol=1e-11)
    assert np.all(network.z0 == 50)
