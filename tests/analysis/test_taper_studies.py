"""A taper's power rating, its fit to a measurement, its trims, its centring and the ranking of its stacks."""

import math

import numpy as np
import pytest

import synth
from scripts import measurement_samples as samples
from synth.analysis import trim
from synth.analysis.power import heat
from synth.analysis.ranking import screen
from synth.formats.tables import next_spin
from synth.geometry.dimension_table import Dimensions
from synth.solvers.deviation import Deviation
from synth.solvers.figures import Roles
from synth.solvers.section import field
from tests.designs import results_of
from tests.given_tapers import BOARD, GIVEN_TAPERS, SINGLE_KNOTS, given_taper, knots

BARE = f"band: 0.5-4 GHz\ncoupling: 20 dB\n{BOARD}layout: {{launch: none}}\n"
TRUTH = Deviation(etch=0.015, er=0.03)


def watts(dimensions, part, cause, board=BARE):
    power = results_of(synth.parse_spec(f"{board}cooling: sink\ndimensions: {{{dimensions}}}"), "field").power
    return next(power.watts(limit) for limit in power.limits if (limit.part, limit.cause) == (part, cause))


@pytest.mark.parametrize("cause", ["heat", "voltage"])
def test_a_taper_is_rated_as_a_uniform_section_of_its_tight_end(cause):
    uniform = watts("W1: 0.82, W2: 0.815, S1: 0.38, P: 80.4", "the coupled section", cause)
    parallel = knots(TW1=[0.82] * 5, TW2=[0.815] * 5, TS1=[0.38] * 5)
    assert watts(f"{parallel}, P: 80.4, TE: 2.61", "the coupled section", cause) == pytest.approx(uniform, rel=0.04)
    assert watts(f"{SINGLE_KNOTS}, P: 80.4, TE: 2.61", "the coupled section", cause) == pytest.approx(uniform, rel=0.12)


def test_the_coupled_lines_voltage_is_the_coupled_waves_at_the_tight_end_alone():
    """The port is matched, so one watt of a 20 dB coupler gives it √(50/100) V. The isolated end has next to none."""
    circuit = given_taper("single taper")._results.design.circuit
    first, *_, last = heat.section_waves(circuit, (2e9, 2e9))
    assert abs(first.volts[0, 0]) == pytest.approx(math.sqrt(0.5), rel=0.06) and abs(last.volts[0, -1]) < 0.03


def test_a_fingers_corner_sparks_before_the_line_beside_it():
    """The board is thick, since on a thin one Paschen's least voltage sets every limit alike."""
    curve = knots(TW1=[4.8, 5, 5], TW2=[4.8, 5, 5], TS1=[1.5, 3, 6])
    board = "band: 0.2-1 GHz\nsubstrate: {material: RT/duroid 5880, ground_spacing: 6.35 mm, copper: 2 oz}\n"
    dimensions = f"{curve}, P: 250, TE: 14, FL1: 3, FT1: 1"
    finger, section = (
        watts(dimensions, f"the {part}", "voltage", board) for part in ("finger of line 1", "coupled section")
    )
    paschen = 327**2 / 2 / 50 / (4 / 3) ** 2  # the least that any gap carries into an SWR of 2
    assert paschen < finger < 0.9 * section


@pytest.fixture(scope="module")
def planar():
    ends = "P: 80.4, TE: 2.61, N1: 0.75, M1: 0.9, M1_2: 0.92, VX1: 0.45, VY1: 0.95, VD1: 0.4"
    return synth.synthesize(synth.parse_spec(f"{BARE}dimensions: {{{SINGLE_KNOTS}, {ends}}}"))


def test_a_measured_boards_errors_are_found_and_the_next_spin_cancels_them(planar):
    design, frequencies = planar._results.design, np.linspace(0.4e9, 4.4e9, 101)
    board = samples.made(design, TRUTH, frequencies)
    comparison = planar.compare(samples.noisy(board, np.random.default_rng(0)))
    assert not comparison.warnings
    assert comparison.etch.value == pytest.approx(TRUTH.etch, abs=0.003)
    assert comparison.er.value == pytest.approx(TRUTH.er, abs=0.005)

    changes = Dimensions.of(comparison.next_spin)
    respun = {name: mm + changes.get(name, 0.0) for name, mm in planar.dimensions.items()}
    again = synth.synthesize(planar.spec.replace(dimensions=respun))._results.design
    roles, meant = Roles.of(design.layout.ports), samples.made(design, Deviation(), frequencies).s
    before, after = (
        np.abs(roles.coupling(s) - roles.coupling(meant)).max()
        for s in (board.s, samples.made(again, TRUTH, frequencies).s)
    )
    assert after < 0.25 * before
    assert len(next_spin.next_spin(design, comparison.next_spin).rows) < 10


def test_each_trim_has_the_size_that_theory_gives(planar):
    design = planar._results.design
    rows = {(row.fault, row.ports): row for row in trim.trim_table(design.prediction, design.spec.rules)}
    chief = {name: next(iter(row.main_changes.values())) for name, row in rows.items()}
    stack = design.spec.stack
    # Far lines couple as exp(−π·gap/b), and a response moves as the length does.
    assert chief["coupling", (3,)] == pytest.approx(-0.1 / 8.686 * stack.spacing / math.pi, rel=0.2)
    assert chief["centre", (3,)] == pytest.approx(-0.804, rel=0.1)
    an_ohm = field.line_width(stack, 49.5) - field.line_width(stack, 50.5)
    assert [chief["impedance", ports] for ports in ((1, 2), (3, 4))] == pytest.approx([an_ohm] * 2, rel=0.15)

    def leak(circuit):
        """As the manual says to read it."""
        s = design.prediction.model.solver(design.layout, design.spec.band, design.spec.band).solve(
            circuit, np.linspace(0.1e9, 4e9, 80), False
        )
        mean = np.exp(0.5j * np.unwrap(np.angle(s[:, 1, 0] * s[:, 3, 2])))
        return (s[-1, 3, 0] / mean[-1]).imag / abs(s[-1, 2, 0])

    row = rows["leak", (4,)]
    trimmed = trim.redraw_with_changes(design.circuit, {**row.main_changes, **row.side_changes})
    assert leak(trimmed) - leak(design.circuit) == pytest.approx(-row.size, rel=0.25)
    assert max(len(cell) for cells in next_spin.trims(design, list(rows.values())).rows for cell in cells) < 100


def test_the_coupons_two_lines_calibrate_twenty_to_one():
    text = GIVEN_TAPERS["single taper"].replace("0.5-4 GHz", "0.2-4 GHz") + "layout: {coupon: true}\n"
    public = synth.synthesize(synth.parse_spec(text), "field")
    design = public._results.built
    board = samples.made(design, TRUTH, np.linspace(0.2e9, 4e9, 96))
    end = samples.delay(board.frequency, 5e-11, 0.1) ** samples.launch("inductor", board.frequency, 4e9, 0.1, ())
    standards = samples.standards(design, TRUTH, end)
    comparison = public.compare(samples.behind(board, [end] * 4), standards=standards)
    (leak,) = (curve for curve in comparison.curves if curve.ports == (4, 1))
    assert {"LINE1", "LINE2"} <= standards.keys() and comparison.calibrated == (1, 2, 3, 4)
    assert leak.frequencies[[0, -1]] == pytest.approx([0.2e9, 4e9])
    assert np.abs(leak.measured - leak.fitted).max() < 5e-4 and not comparison.warnings
    assert comparison.etch.value == pytest.approx(TRUTH.etch, abs=0.004)


def test_centring_moves_each_curve_as_a_whole_and_gains_yield():
    """The insertion loss is near its limit, and a weaker coupling lowers it."""
    limits = "require: {coupling_tolerance: 0.75 dB, insertion_loss: 0.305 dB, yield: 50 %}\ntolerances: {boards: 2000}"
    results = results_of(synth.parse_spec(f"{BARE}{limits}\ntemperature: [23, 23]"), "field")
    start, centred = results.centring.dimensions, results.design.dimensions
    assert results.spread.pass_rate > results.centring.yield_before
    for curve in ("TW1", "TW2", "TS1"):
        assert np.ptp([centred[name] - start[name] for name in start if name.startswith(curve)]) < 1e-9


def test_screening_a_stack_foretells_the_tuned_tapers_yield():
    """It may flatter a stack, which is then designed and ranked again, but must not pass over a good one."""
    spec = synth.parse_spec("band: 0.5-4 GHz\ncoupling: 20 dB\nmodel: field\nsubstrate: [RO4003C, RO4350B]")
    candidate = spec.candidates[0]
    assert -0.03 < screen(candidate).pass_rate - results_of(candidate.spec).spread.pass_rate < 0.1
