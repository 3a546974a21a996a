"""What is printed, drawn and written of a taper describes its copper."""

import csv
import io
import json
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import shapely
import skrf

import synth
from synth.analysis.meter import calibration
from synth.app.cli.command import main
from synth.core.network import Network
from synth.formats.picture import detail_view, plot
from synth.formats.picture.sheet import Sheet
from synth.formats.tables import verdict
from synth.solvers.figures import Roles
from tests.formats.readers import crossings, drills_of, klayout_of, needs, same, unzipped
from tests.given_tapers import GAPS, GIVEN_TAPERS, given_taper

NAMES = list(GIVEN_TAPERS)
DRAWN = {"single taper": ["zip"], "folded taper": ["zip", "html"], "broadside taper": ["svg"]}  # these take longest
OF_STEPS = re.compile(r"quarter wave|mirror|\d+ sections|section \d|centre section|90 ±|lead over|directivity at least")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Each taper's files by suffix."""
    folder = tmp_path_factory.mktemp("tapers")
    for name in NAMES:
        kinds = ["gds", "dxf", "json", "csv", f"s{2 * given_taper(name).spec.lines}p", *DRAWN[name]]
        synth.write(given_taper(name), *(folder / f"{name}.{kind}" for kind in kinds))
    return {name: {path.suffix[1:]: path for path in folder.glob(f"{name}.*")} for name in NAMES}


def printed(name, *flags, folder, capsys):
    (folder / "s.yaml").write_text(GIVEN_TAPERS[name])
    assert main([str(folder / "s.yaml"), "--model", "field", *flags]) == 0
    return capsys.readouterr().out


def test_the_summary_has_the_knots_and_the_ends_and_fits_on_a_screen(tmp_path, capsys):
    text = printed("single taper", folder=tmp_path, capsys=capsys)
    rows = np.array(re.findall(r"^  \d +((?:[\d.]+ +){5}[\d.]+)$", text, re.MULTILINE))
    along, _, gaps, _, zoe, zoo = np.array([row.split() for row in rows], dtype=float).T
    assert gaps.tolist() == GAPS and along[[0, 2, 4]] == pytest.approx([2.61, 40.2, 77.79])
    assert np.sqrt(zoe * zoo) == pytest.approx(50, abs=0.001)
    # A high-pass starts with twice the coupler's voltage coupling, less its ripple.
    assert (zoe[0] - zoo[0]) / (zoe[0] + zoo[0]) == pytest.approx(0.2, abs=0.005)
    assert "Input end: N1 0.7500, M1 0.9000, VX1 0.4500" in text and "Through end: M1_2 0.9200." in text
    assert "outputs are not in quadrature" in text and not OF_STEPS.search(text)
    assert len(text.splitlines()) <= 40 and max(map(len, text.splitlines())) <= 100


@pytest.mark.parametrize("flag", ["--details", "--check"])
def test_every_knot_has_one_row(flag, tmp_path, capsys):
    text = printed("broadside taper", flag, folder=tmp_path, capsys=capsys)
    rows = re.findall(r"^  (?:knot )?(\d+) +(?:TW1_|\d+\.\d\d ).*$", text, re.MULTILINE)
    assert rows == list("12345") and f"{3.9 / 0.0254:.2f}" in text and not OF_STEPS.search(text)


def test_the_report_and_the_picture_say_nothing_of_steps(files):
    report = re.sub(r"base64,[^\"]*", "", files["folded taper"]["html"].read_text())
    for text in (report, files["broadside taper"]["svg"].read_text()):
        assert "not in quadrature" in text and not OF_STEPS.findall(text)
    assert max(table.count("<tr") for table in report.split("<table")) < 40


def test_the_gds_has_the_csvs_sizes_at_the_csvs_distances(files, tmp_path):
    rows = {row["dimension"]: row for row in csv.DictReader(io.StringIO(files["single taper"]["csv"].read_text()))}
    lines = sorted(klayout_of(files["single taper"]["gds"].read_bytes(), tmp_path / "c.gds")[1][1], key=_height)
    for knot in range(1, 6):
        x = float(rows[f"TS1_{knot}"]["along (mm)"]) - float(rows["P"]["field (mm)"]) / 2
        edges = np.ravel(crossings(lines, x))
        wanted = [float(rows[f"{name}_{knot}"]["field (mm)"]) for name in ("TW1", "TS1", "TW2")]
        assert -np.diff(edges) == pytest.approx(wanted, abs=1e-4)


def _height(polygon):
    return -polygon.centroid.y


@pytest.mark.parametrize("name", NAMES)
def test_the_gds_and_the_dxf_hold_each_line_whole(name, files, tmp_path):
    for kind in ("gds", "dxf"):
        layers = klayout_of(files[name][kind].read_bytes(), tmp_path / f"c.{kind}")[1]
        shapes = [shape for layer in layers.values() for shape in layer if isinstance(shape, shapely.Polygon)]
        assert all(any(same(shape, line) for shape in shapes) for line in given_taper(name).to_shapely())


@pytest.mark.parametrize("name", NAMES)
def test_pasted_dimensions_and_a_stored_result_give_the_same_gds(name, files, tmp_path):
    result = json.loads(files[name]["json"].read_text())
    pasted = synth.synthesize(given_taper(name).spec.replace(dimensions=result["dimensions"]), "field")
    for again in (pasted, synth.load_design(files[name]["json"])):
        synth.write(again, tmp_path / "again.gds")
        assert (tmp_path / "again.gds").read_bytes() == files[name]["gds"].read_bytes()


@pytest.mark.parametrize("name", NAMES)
def test_the_results_slices_couple_as_the_touchstone_file_does(name, files):
    """The even mode's reflection, by the theory of small reflections, from each slice's admittance matrix."""
    result, lines = json.loads(files[name]["json"].read_text()), given_taper(name).spec.lines
    assert len(result["sections"]) == len(result["targets"][0]["zoe"]) > 50
    y = np.array([section["admittance"] for section in result["sections"]])
    strengths = np.arctanh(-y[:, 0, 1] / np.sqrt(y[:, 0, 0] * y[:, 1, 1]))
    places = np.cumsum([0, *(section["length"] for section in result["sections"])])
    network = skrf.Network(files[name][f"s{2 * lines}p"])
    frequencies = network.f[network.f <= result["band"][1]]
    delays = np.exp(-4j * np.pi * np.outer(frequencies, places) * np.sqrt(3.55) / 2.998e11)
    wanted = np.tanh(np.abs(delays @ np.diff([0, *strengths, 0])) / 2)
    coupled = next(port for port in result["ports"] if port["role"] == "coupled")
    source = "through" if coupled["direction"] == "reflected" else "input"
    wave = network.s[:, coupled["number"] - 1, [port["role"] for port in result["ports"]].index(source)]
    assert 20 * np.log10(np.abs(wave[: len(wanted)]) / wanted) == pytest.approx(0, abs=0.45)


@pytest.mark.parametrize(("name", "sides"), list(zip(NAMES, [[-1], [-1, 1], [1]], strict=True)))
def test_each_tight_end_has_a_detail_that_shows_all_of_it(name, sides):
    design = given_taper(name)._results.built
    details = detail_view.details(design)
    assert [detail.side for detail in details] == sides
    for detail in details:
        for dimension, (upper, lower) in detail_view.dimension_spans(design, detail.cut).items():
            assert upper - lower == pytest.approx(design.dimensions.parsed[dimension])
        window = shapely.box(*detail_view.window(design, detail))
        _, bottom, _, top = window.bounds
        beyond = shapely.box(detail.cut.x, bottom, detail.side * 1e3, top)
        assert all(window.covers(trace.polygon & beyond) for trace in design.layout.traces[::2])
        assert all(
            window.contains(shapely.Point(via.x, via.y)) for via in design.layout.vias if via.x * detail.side > 0
        )


@needs("pdftotext")
@pytest.mark.parametrize("name", NAMES[:2])
def test_the_fab_drawing_puts_a_lone_via_where_the_drill_file_does(name, files):
    members = unzipped(files[name]["zip"].read_bytes())
    (pdf,) = (data for member, data in members.items() if member.endswith(".pdf"))
    text = subprocess.run(["pdftotext", "-layout", "-", "-"], input=pdf, capture_output=True).stdout.decode()
    (place,) = re.findall(r"(\S+\.\d{3}) +(\S+\.\d{3}) +0\.300 +0\.400", text)
    holes = np.array([hole[:2] for hole in drills_of(members["coupler-PTH.drl"])])
    assert np.abs(holes - np.array(place, dtype=float)).sum(axis=1).min() < 1e-3
    assert "Finished widths TW and gaps TS" in text and not OF_STEPS.search(text)


def test_the_calibration_table_follows_the_ripple_to_the_top_of_a_wide_band():
    """A coupling that ripples by ±0.4 dB, ten times over 20:1, sampled as a prediction is."""

    def coupling(frequencies):
        return 20 + 0.4 * np.cos(2 * np.pi * frequencies / 190e6)

    frequencies, s = np.linspace(0.1e9, 2e9, 201), np.ones((201, 4, 4), complex)
    s[:, 2, 0] = 10 ** (-coupling(frequencies) / 20)
    table = calibration(Network(frequencies, s, (50.0,) * 4), Roles(0, 1, [2], [3]))
    between = np.linspace(0.1e9, 2e9, 5000)
    assert np.interp(between, table.frequencies, table.coupling[:, 0]) == pytest.approx(coupling(between), abs=0.015)


def test_a_coupled_port_with_less_directivity_than_the_isolated_one_is_named():
    design = given_taper("single taper")._results.design
    s = design.prediction.lossy.s.copy()
    s[:, 2, 1] = 0.1 * s[:, 2, 0]
    lossy = replace(design.prediction.lossy, s=s)
    notes = verdict.notes(replace(design, prediction=replace(design.prediction, lossy=lossy)))
    assert any("Port 3 rejects the reflected wave by only 20 dB" in note for note in notes)


def test_a_wide_band_has_a_logarithmic_axis():
    band = np.array([1e8, 2e9])
    series = [plot.Series(band, np.array([20.0, 21.0]), plot.NOMINAL)]
    sheet = Sheet(100)
    plot.draw_plots(sheet, [plot.Plot("", (1e8, 2e9), band, np.full((2, 2), 20.0), [], series)], (0, 0), (60, 50), 1)
    xs = {text.text: text.point[0] for text in sheet._texts}
    assert xs["0.2"] - xs["0.1"] == pytest.approx(xs["2"] - xs["1"])
