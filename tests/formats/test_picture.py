"""The picture says what the table says, and no text in it runs into another or off the sheet."""

import io
import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from matplotlib.image import imread
from matplotlib.textpath import TextPath
from shapely import affinity

from synth import parse_spec
from synth.app.files import render
from synth.app.results import Results
from synth.formats.picture import plot
from synth.formats.picture.detail_view import details
from synth.formats.picture.response import sweep_plots
from synth.formats.picture.sheet import Sheet, spaced_apart
from synth.formats.picture.typeface import font, style
from synth.formats.picture.view import line_edges_at
from synth.formats.report import drawings
from synth.formats.tables import dimension_rows as table
from tests.boards import HOSTILE, PAPER, SPECS, design_of, named
from tests.designs import designed

SVG = "{http://www.w3.org/2000/svg}"


def picture(design, kind):
    return render(Results(design), kind)


def texts(data):
    """Each text of an SVG, with the box of its glyphs; and the page."""
    root, found = ElementTree.fromstring(data), []
    for element in root.iter(f"{SVG}text"):
        size, bold = float(element.get("font-size")), element.get("font-weight") == "bold"
        with style():
            corners = TextPath((0, 0), element.text, size, font(bold)).vertices
        (left, low), (right, high) = corners.min(axis=0), corners.max(axis=0)
        x, y = float(element.get("x")), float(element.get("y"))
        shift = x - right * {"start": 0, "middle": 0.5, "end": 1}[element.get("text-anchor")]
        box = shapely.box(left + shift, y - high, right + shift, y - low)
        angle = float(re.search(r"rotate\((\S+)", element.get("transform", "rotate(0 0 0)"))[1])
        found.append((element.text, affinity.rotate(box, angle, (x, y))))
    return found, shapely.box(*map(float, root.get("viewBox").split()))


@pytest.mark.parametrize("kind", [*SPECS, "six via", "clamped"])
def test_it_is_complete_and_legible(kind):
    design = design_of(kind)
    found, page = texts(picture(design, ".svg"))
    words = " ".join(text for text, _ in found)
    for row in table.rows(design):
        assert (f"{row.value / 0.0254:.2f}" if design.spec.units == "mil" else f"{row.value:.3f}") in words, row.key
    for phrase in (
        design.spec.name,
        "Model: field",
        *design.prediction.omissions,
        "input",
        "through",
        "coupled",
        "isolated",
        "Return loss, worst port (dB)",
        "middle 95 % of boards",
    ):
        assert phrase in words
    assert {str(port.number) for port in design.layout.ports} <= {text for text, _ in found}
    assert [text for text, box in found if not page.contains(box)] == []
    assert [(a[0], b[0]) for a, b in combinations(found, 2) if a[1].intersects(b[1])] == []


def test_the_sections_numbers_have_a_row_of_their_own_above_the_ports_names():
    keys = {"band": "1-3 GHz", "coupling": 20, "sections": 3, "substrate": "RO4350B", "connector": "SMA"}
    design = designed(keys, "field")
    for data in (picture(design, ".svg"), drawings.plan(design)):
        found, page = texts(data)
        boxes = dict(found)
        assert max(boxes[f"section {number}"].bounds[3] for number in (1, 2)) < boxes["coupled 20 dB"].bounds[1]
        assert all(page.contains(box) for _, box in found)
        assert [(a[0], b[0]) for a, b in combinations(found, 2) if a[1].intersects(b[1])] == []


def test_a_ports_number_stands_in_line_with_its_connector_or_its_resistors():
    keys = {"band": "2.4 GHz", "coupling": 20, "substrate": "RO4350B", "connector": "SMA"}
    design = designed(keys | {"layout": {"terminate": [4], "stagger": "-17 mm"}}, "field")
    places = {text: box.centroid.x for text, box in texts(drawings.plan(design))[0]}
    xs = {launch.port: launch.x for launch in design.board.launches}
    (middle,) = (x for text, x in places.items() if text.startswith("P = "))
    assert abs(xs[4] - design.layout.ports[3].x) > 5
    assert (places["4"] - middle) / (places["3"] - middle) == pytest.approx(xs[4] / xs[3], abs=0.03)


def test_the_plots_mark_the_expected_figures():
    results = Results(design_of("paper"))
    expected = results.spread.expected
    lines = [marks for line in expected.couplings for marks in ([line.min_db, line.max_db], [line.directivity_db])]
    plots = sweep_plots(results.design, results.spread, None)
    assert [each.expected for each in plots] == [*lines, [expected.return_loss_db], [expected.insertion_loss_db]]
    data = render(results, ".svg")
    assert data.count(plot.EXPECTED.colour.encode()) == 3 * len(expected.couplings) + 2  # one is in the key
    assert "leaves out 2.5 % of boards on each side" in " ".join(text for text, _ in texts(data)[0])


def test_the_png_shows_the_board_to_scale():
    design = design_of("paper")
    pixels = imread(io.BytesIO(picture(design, ".png")))[..., :3]
    plan = pixels[: int(0.62 * pixels.shape[1]), : int(0.56 * pixels.shape[1])]
    copper = np.abs(plan - np.array([0xE2, 0xA0, 0x5A]) / 255).max(axis=2) < 0.02
    rows, columns = np.nonzero(copper)
    lines = shapely.union_all([signal.polygon for signal in design.board.signals])
    left, bottom, right, top = lines.bounds
    scale = np.ptp(columns) / (right - left)
    assert np.ptp(rows) / scale == pytest.approx(top - bottom, rel=0.02)
    assert copper.sum() / scale**2 == pytest.approx(lines.area, rel=0.1)


@pytest.mark.filterwarnings("error")
def test_a_name_is_only_text():
    design = named("bonded", HOSTILE + "w" * 150)
    data = picture(design, ".svg")
    found, page = texts(data)
    assert found[0][0].startswith('../..\\x "q" $\\frac{ ${HOME} ~{a} </text><script>') and found[0][0].endswith("…")
    assert page.contains(found[0][1])
    assert not [element for element in ElementTree.fromstring(data).iter() if "script" in element.tag]
    assert imread(io.BytesIO(picture(design, ".png"))).shape[1] > 1500


def test_a_plot_puts_its_curve_and_its_spread_where_its_axes_say():
    frequencies, sheet = np.linspace(1e9, 2e9, 21), Sheet(100)
    levels = 10 + 20 * (frequencies / 1e9 - 1)
    series = [plot.Series(frequencies, levels, plot.NOMINAL)]
    ramp = plot.Plot("Ramp", (1e9, 2e9), frequencies, levels[:, None] + [-4, 2], [], series)
    height = plot.draw_plots(sheet, [ramp], (0, 0), (100, 70), 1)
    found, page = texts(sheet.render(height, "svg"))
    pixels = imread(io.BytesIO(sheet.render(height, "png")))[..., :3]
    labels = {text: np.array(box.centroid.coords[0]) * pixels.shape[1] / page.bounds[2] for text, box in found}
    column = pixels[:, round(labels["1.4"][0]) + 3]  # beside the grid's line

    def levels_in(colour):
        (rows,) = np.nonzero(np.abs(255 * column - list(bytes.fromhex(colour))).max(axis=1) < 30)
        return 10 + 20 * (rows - labels["10"][1]) / (labels["30"][1] - labels["10"][1])

    assert levels_in("14509e").mean() == pytest.approx(18, abs=0.2)
    assert np.sort(levels_in("a9c6ec"))[[0, -1]] == pytest.approx([14, 20], abs=0.3)


def test_the_stack_stands_alone():
    found, page = texts(drawings.stack(design_of("bonded")))
    assert any("2929 bondply" in text for text, _ in found)
    assert all(page.contains(box) for _, box in found)


def test_crowded_labels_move_apart_about_their_mean():
    assert spaced_apart([0, 10, 10.5, 11, 30], 2) == pytest.approx([0, 8.5, 10.5, 12.5, 30])


def test_the_detail_measures_a_flared_line_where_it_has_the_tables_size():
    dimensions = "dimensions: {W1: 5, S1: 2, W2: 5.1, P: 44, F1: 3, N1: 6}"
    design = designed(parse_spec(PAPER + dimensions), "field")
    (top, bottom), (upper, lower) = line_edges_at(design.layout, details(design)[0].cut.x)
    assert (top - bottom, bottom - upper, upper - lower) == pytest.approx((5, 2, 5.1))
