"""Forward and reflected ports, short sections, and what a meter reads, against the textbook's coupler."""

import json
import math
import re
import subprocess
import zipfile
from functools import cache

import numpy as np
import pytest
import skrf

import synth
from synth.analysis import meter
from synth.app.files import write_files
from synth.formats.tables import swr
from synth.formats.tables.summary import summary
from synth.solvers.figures import Roles
from tests.designs import designed, results_of
from tests.examples import stored, stored_results
from tests.formats.readers import needs

IDEAL = {"er": 4, "ground_spacing": "3 mm", "copper": "0 um", "conductivity": "ideal", "bond": "none"}
BOTH_REFLECTED = {"coupling": [20, 20], "direction": ["reflected", "reflected"]}
WAVE = 299792458e3 / 2  # mm/s, in that dielectric


@cache
def short(length, band="30-150 MHz", name="meter"):
    keys = {"name": name, "band": band, "coupling": "40 dB", "length": length, "direction": "reflected"}
    return results_of(keys | {"substrate": IDEAL, "model": "field"})


def textbook(length, centre, frequencies):
    """Pozar's |S31| = k·sin θ/√(1 − k²·cos²θ) in dB, with the k that gives 40 dB at the centre."""
    theta, at_centre = (math.tau * np.asarray(f) * length / WAVE for f in (frequencies, centre))
    k = 0.01 / math.sqrt(math.sin(at_centre) ** 2 + 1e-4 * math.cos(at_centre) ** 2)
    return -20 * np.log10(k * np.sin(theta) / np.sqrt(1 - (k * np.cos(theta)) ** 2))


@pytest.mark.parametrize("share", [0.01, 0.08, 0.24])
def test_a_short_section_has_its_length_and_the_textbook_response(share):
    length = round(share * WAVE / 90e6, 2)
    results = short(length)
    design = results.built_or_bare
    assert design.dimensions["P"] == length
    found = -20 * np.log10(np.abs(design.coupler_alone.lossless.s[:, 3, 1]))
    assert found == pytest.approx(textbook(length, 90e6, design.coupler_alone.lossless.frequencies), abs=0.003)
    theta = math.tau * share
    printed = float(re.search(r"tightens by ([\d.]+) dB an octave", summary(design, results.assessment))[1])
    assert printed == pytest.approx(20 * math.log10(2) * theta / math.tan(theta), abs=0.02)


def test_the_calibration_table_interpolates_to_the_textbook_response(tmp_path):
    write_files(short(20, "2-54 MHz"), tmp_path / "meter.cal")
    head, *rows = (line for line in (tmp_path / "meter.cal").read_text().splitlines() if line[0] != "#")
    table = np.genfromtxt([head, *rows], delimiter=",", names=True)
    assert table["frequency_hz"][[0, -1]].tolist() == [2e6, 54e6]
    between = np.linspace(2e6, 54e6, 5000)
    read = np.interp(between, table["frequency_hz"], table["port4_coupling_db"])
    assert np.abs(read - textbook(20, 28e6, between)).max() < 0.01


@needs("cc")
@pytest.mark.parametrize(("band", "length", "last"), [("30-150 MHz", 20, 150e6), ("5 GHz", 6, 5e9)])
def test_a_c_compiler_reads_the_header(band, length, last, tmp_path):
    write_files(short(length, band, "a */ b /* ??/"), tmp_path / "meter.h")
    row = "(double)coupler_frequency_hz[COUPLER_POINTS - 1], coupler_port4_coupling_db[COUPLER_POINTS - 1]"
    program = f'#include <stdio.h>\n#include "meter.h"\nint main(void) {{ printf("%f %f", {row}); return 0; }}\n'
    (tmp_path / "main.c").write_text(program)
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "-o", "main", "main.c"], cwd=tmp_path, check=True)
    hertz, level = map(float, subprocess.check_output([tmp_path / "main"]).split())
    assert hertz == last
    assert level == pytest.approx(textbook(length, short(length, band).design.spec.centre, last), abs=0.003)


def test_swr_readings_are_those_of_a_load_that_scikit_rf_connects():
    design = stored("swr-2m")
    band, roles = design.prediction.lossy, Roles.of(design.prediction.circuit.ports)
    s = band.s[::10].copy()
    s[:, 5, 1] = s[:, 1, 5] = 0.03 * s[:, 5, 4]  # a poorer board: about 30 dB, and a mismatch
    s[:, 4, 4] = 0.05j
    coupler = skrf.Network(f=band.frequencies[::10], f_unit="Hz", s=s)
    for found, bound in zip(meter.swr_readings(s, roles), meter.swr_bounds(30.3, 26), strict=True):
        reads = []
        for phase in np.linspace(0, math.tau, 72):
            load = np.full(len(s), (found.true - 1) / (found.true + 1) * np.exp(1j * phase))
            loaded = skrf.network.connect(coupler, 4, skrf.Network(frequency=coupler.frequency, s=load), 0).s
            reads.append(np.abs(loaded[:, 4, 1] / loaded[:, 0, 1] * s[:, 0, 1] / s[:, 5, 4] / s[:, 4, 1]))
        least, most = ((1 + each) / (1 - each) for each in (np.min(reads), np.max(reads)))
        assert (found.least, found.most) == pytest.approx((least, most), abs=2e-3)
        assert bound.least <= found.least < found.true < found.most <= bound.most


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"layout": {"terminate": [3]}}, "From port 4 against a known forward power"),
        ({}, "From port 4 against port 3"),
        (BOTH_REFLECTED | {"layout": {"terminate": [1]}}, "From port 4 against port 3"),
        (BOTH_REFLECTED | {"layout": {"terminate": [1, 3]}}, "From port 4 against a known forward power"),
    ],
)
def test_an_swr_is_never_read_against_a_resistor_though_it_is_not_simulated(keys, words):
    spec = {"band": "2.4-2.5 GHz", "coupling": 20, "direction": "reflected", "substrate": "OSH Park 4-layer"}
    results = results_of(spec | keys | {"tolerances": {"boards": 200}}, "field")
    assert words in summary(results.design, results.assessment)


def test_the_expected_readings_hold_for_a_lossy_board_that_reaches_the_expected_figures():
    spec = {"band": "5 GHz", "coupling": 20, "direction": "reflected", "substrate": "JLC04161H-7628"}
    results = results_of(spec | {"layout": {"terminate": [3]}}, "field")
    expected, s = results.spread.expected, np.zeros((1, 4, 4), complex)
    s[0, 1, 0] = 10 ** (-expected.insertion_loss_db / 20)
    s[0, 1, 1] = 10 ** (-expected.return_loss_db / 20)
    s[0, 3, 1] = 0.1
    s[0, 3, 0] = 0.1 * 10 ** (-expected.couplings[0].directivity_db / 20)
    readings = meter.swr_readings(s, Roles(0, 1, [3], [2], terminated=(2,), reverse=(3,)))
    for found, bound in zip(readings, swr.as_json(results.design, results.spread)["swr_poor_board"], strict=True):
        assert bound["least"] <= found.least and found.most <= bound["most"]


def test_twenty_decibels_of_directivity_hide_an_swr_of_1_1():
    first, second, *_ = meter.swr_bounds(20, 200)
    assert first.least == 1
    assert (second.least, second.most) == pytest.approx((1.12 / 0.92, 1.28 / 0.68))  # Γ is 0.1/1.02 to 0.3/0.98


@pytest.mark.slow
def test_the_example_meter_meets_its_goals_and_every_file_names_its_ports(tmp_path):
    design, results = stored("swr-2m"), stored_results("swr-2m")
    assert [(each.port, round(each.centre_db, 1)) for each in design.as_built.couplings] == [(1, 30.0), (6, 30.0)]
    s = design.prediction.lossy.s
    assert np.abs(s[:, 0, 4] / s[:, 0, 1]).max() < 0.01 > np.abs(s[:, 5, 1] / s[:, 5, 4]).max()
    assert not results.power.missed_limits and design.size <= (100, 50)
    write_files(results, *(tmp_path / f"m.{kind}" for kind in ("json", "html", "s6p", "zip")))
    result = json.loads((tmp_path / "m.json").read_text())
    assert [port.get("direction") for port in result["ports"]] == ["forward", *[None] * 4, "reflected"]
    assert [each["true"] for each in result["meter"]["swr_poor_board"]] == [1.1, 1.5, 2, 3]
    assert "reads, expected" in (tmp_path / "m.html").read_text()
    names = skrf.Network(str(tmp_path / "m.s6p")).port_names
    assert (names[0], names[5]) == ("forward (line 1)", "reflected (line 3)")
    assert "calibration.csv" in zipfile.ZipFile(tmp_path / "m.zip").namelist()
    assert {"J1 FWD", "J6 REF"} <= {label.text for label in design.board.labels}


def test_terminating_one_of_each_end_makes_a_forward_and_reflected_coupler():
    keys = {"band": "1240-1300 MHz", "coupling": [40, 40], "substrate": IDEAL, "layout": {"terminate": [4, 3]}}
    design = designed(keys | {"connector": "none"}, "field")
    assert [port.role for port in design.layout.ports if port.line != 1] == [
        "coupled",
        "isolated",
        "isolated",
        "coupled",
    ]
    assert [each.port for each in design.board.terminations] == [3, 4]
    s = np.abs(design.coupler_alone.lossless.s[20])
    assert (s[0, 1], s[5, 4]) == pytest.approx((0.01, 0.01), rel=0.001)
    assert max(s[0, 4], s[5, 1]) < 1e-5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"direction": ["forward", "reflected"]}, "direction: has two values, but there is one coupling"),
        ({"direction": "sideways"}, "direction: .*forward"),
        ({"direction": "reflected", "layout": {"terminate": [4]}}, "with this `direction` they are port 3"),
        ({"length": "10 mm", "sections": 3}, "length: contradicts `sections`"),
        ({"length": "-1 mm"}, "length: "),
        ({"size": "50 mm"}, "size: "),
        ({"crossover": True, "geometry": "edge"}, "crossover: needs `geometry: broadside`"),
        ({"dimensions": {"W1": 1, "S1": 1, "W2": 1, "P": 20, "M2": 1}}, "only `crossover: true` has"),
    ],
)
def test_keys_that_do_not_agree_are_refused(keys, words):
    with pytest.raises(synth.SpecError, match=words):
        synth.parse_spec({"band": "1 GHz", "coupling": 20, "substrate": IDEAL} | keys)


def test_a_length_beyond_a_quarter_wave_is_refused_with_a_way_out():
    with pytest.raises(synth.BuildError) as refusal:
        short(500)
    diagnostic = refusal.value.diagnostic
    assert diagnostic.code == "length-too-long" and diagnostic.values["quarter"] == pytest.approx(416, abs=0.5)
    assert [fix.change for fix in diagnostic.fixes] == [{"length": None}]
