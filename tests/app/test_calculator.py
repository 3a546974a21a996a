"""The line calculator, against exact results and other programs."""

import math
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import pytest
from scipy.special import ellipk

import synth
from synth.app.cli.command import main
from tests.designs import designed

LAYOUTS = Path(__file__).parents[2] / "layouts"
JLC = {"stackup": "JLC04161H-7628"}
NEPER = 20 / math.log(10)


def plain(spacing, er, copper=0, **more):
    return {"ground_spacing": f"{spacing} mm", "er": er, "copper": f"{copper} mm", "bond": "none", **more}


def broadside(*thicknesses):
    low, middle, high = ({"er": 1, "thickness": each} for each in thicknesses)
    return {"geometry": "broadside", "copper": 0, "layers": [low, "signal", middle, "signal", high]}


def cohn(width, gap, er):
    """Cohn's exact even and odd impedances of thin strips (1955), for a ground spacing of 1."""
    inner, outer = math.tanh(math.pi * width / 2), math.tanh(math.pi * (width + gap) / 2)
    return [376.730313668 / 4 / er**0.5 * ellipk(1 - k * k) / ellipk(k * k) for k in (inner * outer, inner / outer)]


@pytest.mark.parametrize(("width", "gap"), [(1, 1), (0.1, 0.02), (0.5, 0.3), (3, 0.1)])
def test_thin_strips_are_as_cohn_found_both_ways(width, gap):
    board, (even, odd) = plain(1, 2.2), cohn(width, gap, 2.2)
    pair = synth.line_pair(board, width=width, gap=gap)
    assert (pair.even, pair.odd, pair.differential, pair.common) == pytest.approx((even, odd, 2 * odd, even / 2), 1e-5)
    assert pair.odd_mode.delay_ps_per_mm == pytest.approx(2.2**0.5 / 0.299792458)
    back = synth.line_pair(board, differential=2 * odd, common=even / 2)
    assert (back.width, back.gap) == pytest.approx((width, gap), 2e-4)
    assert synth.line(board, impedance=cohn(width, 50, 2.2)[0]).width == pytest.approx(width, 1e-4)


def test_other_solvers_agree():
    """By boundary elements, but for the LineCalc figure that wcalc quotes, and atlc's table of exact values."""
    for board, sizes, wanted in (
        (plain(3, 1), {"width": 1, "gap": 1}, (139.670, 105.409)),
        (plain(0.435, 4.1, 0.035), {"width": 0.15, "gap": 0.1}, (60.901, 37.195)),
        (broadside(0.45, 0.1, 0.45), {"width": 0.5, "offset": 0}, (169.69, 28.12)),
    ):
        pair = synth.line_pair(board, **sizes)
        assert (pair.even, pair.odd) == pytest.approx(wanted, 3e-4)
    assert synth.line(plain(1.5748, 4.8, 0.03556), width=0.6).impedance == pytest.approx(49.688, 5e-3)
    layers = [{"er": 4.5, "thickness": 0.13}, "signal", {"er": 4.5, "thickness": 1.0932}]
    assert synth.line({"layers": layers, "copper": "15.2 um", "bond": "none"}, width=0.16).impedance == pytest.approx(
        50.25, abs=0.02
    )
    paper = plain(6.35, 2.2, 0.03556)  # Kim, Park and Ahn's board, and its 20 dB pair
    assert synth.line(paper, impedance=50).width == pytest.approx(5.1577, abs=2e-4)
    pair = synth.line_pair(paper, impedance=50, coupling="20 dB", frequency="1.85 GHz")
    assert (pair.width, pair.gap, pair.odd_mode.wavelength / 4) == pytest.approx((5.0414, 2.0223, 27.3135), abs=3e-4)


def test_the_loss_is_that_of_hfss():
    line = synth.line(plain(0.435, 4.1, 0.035, loss_tangent=0.02), width=0.15)  # as js_2d_fields quotes it, at 1 GHz
    assert line.dielectric_loss_db_per_m == pytest.approx(3.685, 1e-3)
    assert line.conductor_loss_db_per_m == pytest.approx(3.1, 0.05)


def test_each_modes_copper_loss_follows_wheelers_rule():
    """α = Rs·√εr/(2·η0·Z)·∂Z/∂n, with the derivative taken from the lossless impedances."""
    step, surface = 1e-5, math.sqrt(math.pi * 1e10 * 4e-7 * math.pi / 5.8e7)
    pair, worn = (
        synth.line_pair(plain(1 + 2 * n, 3, 0.035 - 2 * n), width=0.4 - 2 * n, gap=0.1 + 2 * n, frequency=1e10)
        for n in (0, step)
    )
    for mode, other in ((pair.even_mode, worn.even), (pair.odd_mode, worn.odd)):
        nepers = surface * 3**0.5 / (2 * 376.73) * (other / mode.impedance - 1) / (step * 1e-3)
        assert mode.conductor_loss_db_per_m == pytest.approx(NEPER * nepers, 0.01)


def test_a_mode_is_as_slow_and_as_lossy_as_the_layers_that_hold_its_field():
    """Between very wide broadside strips, each mode is a parallel-plate wave."""
    outer, core = {"er": 2, "thickness": 0.1, "loss_tangent": 0}, {"er": 6, "thickness": 0.2, "loss_tangent": 0.01}
    board = {"geometry": "broadside", "copper": 0, "bond": "none", "layers": [outer, "signal", core, "signal", outer]}
    pair = synth.line_pair(board, width="100 mm", offset=0, frequency="100 MHz")
    assert (pair.even_mode.effective_er, pair.odd_mode.effective_er) == pytest.approx((2, 4), 3e-3)
    exact = NEPER * math.pi * 1e8 * 2 / 299792458 * 0.01 * 6 / 8
    assert (pair.even_mode.loss_db_per_m, pair.odd_mode.loss_db_per_m) == pytest.approx((0, exact), abs=5e-3 * exact)


@pytest.mark.parametrize(
    ("board", "sizes"), [(JLC, {"width": 0.3, "gap": 0.15}), (broadside(0.4, 0.1, 0.4), {"width": 0.6, "offset": 0.3})]
)
def test_any_two_figures_give_the_pair(board, sizes):
    pair = synth.line_pair(board, **sizes)
    for names in combinations([*sizes, "even", "differential", "impedance", "coupling"], 2):
        found = synth.line_pair(board, **{name: getattr(pair, name) for name in names})
        assert {name: getattr(found, name) for name in sizes} == pytest.approx(sizes, 1e-4), names


def test_a_spec_gives_its_own_feed_and_its_materials_follow_the_frequency():
    keys = {"band": "2 GHz", "coupling": 20, "substrate": "370HR"}
    assert synth.line(keys, impedance=50).width == designed(keys, "cohn").feed.width
    spec = synth.load_spec(LAYOUTS / "pcs-sma.yaml")
    low, own = (synth.line(spec, width=5, frequency=each) for each in ("100 MHz", None))
    assert own.frequency == 1.85e9 and own.effective_er < low.effective_er < 1.005 * own.effective_er


def test_the_spacing_that_was_chosen_for_a_spec_stays_at_another_frequency():
    keys = {"band": "2 GHz", "coupling": 20, "substrate": "RO4350B"}
    typed = {"material": "RO4350B", "ground_spacing": 1.524}
    assert synth.line(keys, impedance=50, frequency="20 GHz") == synth.line(typed, impedance=50, frequency="20 GHz")


def test_a_line_is_on_the_board_that_would_be_ordered():
    core = {"er": 3.52, "thickness": 0.5}
    pressed = {"layers": [core, "signal", {"material": "RO4450F", "thickness": 0.102}, core], "bond": "none"}
    bonded = synth.line({"er": 3.52, "ground_spacing": 1}, width=0.5)
    assert bonded.impedance == pytest.approx(synth.line(pressed, width=0.5).impedance)
    assert bonded.impedance > 1.03 * synth.line(plain(1, 3.52, 0.035), width=0.5).impedance


def test_what_cannot_be_trusted_or_made_is_said():
    def said(board, **keys):
        return " ".join(synth.line_pair(board, **keys).warnings)

    assert said(JLC, width=0.3, gap=0.2) == ""
    assert "gap of 0.05 mm is below the 0.09 mm" in said(JLC, width=0.3, gap=0.05)
    assert "Higher modes" in said(JLC, width=0.3, gap=0.2, frequency="60 GHz")
    assert "large enough to change the wave" in said(JLC, width=0.3, gap=0.2, frequency="1 MHz")
    assert "The two layers differ" in said(broadside(0.2, 0.1, 0.6), width=0.5, offset=0)
    with pytest.raises(synth.BuildError, match=r"The nearest has width 2 mm, .* differential 26\.3 ohm"):
        synth.line_pair(JLC, width=2, differential=100)


def test_the_command_takes_values_with_spaces_and_a_spec(capsys):
    words = "--line er=1 ground_spacing=1 mm copper=0 width=1 mm gap=1mm"
    assert main(words.split()) == 0
    rows = [" ".join(row.split()) for row in capsys.readouterr().out.splitlines()]
    assert {"impedance, Ω 65.97 64.72", "differential, Ω 129.45", "delay, ps/mm 3.336 3.336"} <= set(rows)
    spec = str(LAYOUTS / "pcs-dual.yaml")
    for words in ([spec, "--line", "impedance=50"], ["--line", spec, "impedance=50"]):
        assert main([*words, "--units", "mil"]) == 0
        assert "width, mil 203.06" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("", 2, "either `width` or `impedance`"),
        ("gap=0.2", 2, "a pair takes two"),
        ("z0=50", 2, "did you mean `impedance`"),
        ("width = 1", 2, "no space before"),
        ("width=1 width=2", 2, "given twice"),
        ("width=100", 2, "forgotten unit"),
        ("width=1 frequency=2.4", 2, "`2.4 GHz`"),
        ("even=40 odd=60", 2, "must exceed the odd"),
        ("odd=50 differential=100", 2, "says the same"),
        ("width=1 offset=0", 2, "have a `gap`"),
        ("width=1 planes=[F,B", 2, "not valid YAML"),
        ("width=1 -o a.csv", 2, "no other option"),
        ("impedance=500", 1, "no width gives"),
    ],
)
def test_a_wrong_call_names_its_cause(words, status, cause, capsys):
    assert main(["--line", "stackup=JLC04161H-7628", *words.split()]) == status
    assert cause in capsys.readouterr().err


def test_the_command_loads_no_more_than_the_solver_needs():
    words = ["--line", "stackup=JLC04161H-7628", "even=60", "odd=40"]
    script = f"import sys; from synth.__main__ import main; main({words}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "synth.solvers.section.pair" in loaded
    assert not {"matplotlib", "shapely", "ezdxf", "skrf", "synth.synthesis.pipeline"} & set(loaded)
