"""The trim table, tried on boards that are off their target."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from synth.analysis.fit import compare, with_next_spin
from synth.analysis.measured import Measurement
from synth.analysis.trim import redraw_with_changes, trim_table
from synth.app.files import render
from synth.formats.tables import next_spin
from synth.geometry.dimensions import Dimension, Quantity
from synth.solvers.circuit import scattering
from synth.solvers.deviation import Deviation
from synth.solvers.figures import Roles
from tests.designs import designed, results_of

SPEC = {
    "band": "1.9-2.1 GHz",
    "coupling": 20,
    "substrate": {"er": 2.2, "ground_spacing": 3.15, "copper": 0, "bond": "none"},
    "layout": {"launch": "none"},
}
SWEEP = np.linspace(1.2e9, 2.8e9, 17)


@cache
def design():
    return designed(SPEC | {"sweep": {"from": 1.2e9, "to": 2.8e9, "points": 17}})


@cache
def trim_rows():
    return trim_table(design().prediction, design().spec.rules)


@cache
def solver():
    return design().prediction.model.solver(design().layout, design().spec.band, (SWEEP[0], SWEEP[-1]), quick=True)


def faults(board):
    """Read off the response as an engineer would: at the band's centre, and from the peak of the coupling."""
    s, roles = scattering(board, SWEEP, solver(), lossy=False).s, Roles.of(board.ports)
    a, b, _ = np.polyfit(SWEEP[4:13] / 2e9, roles.coupling(s)[4:13, 0], 2)
    ohms = [50 * (s[8, near, near] / s[8, near + 1, near]).imag for near in (2, 0)]
    return np.array([roles.coupling(s)[8, 0], b / (2 * a), *ohms, roles.leak(s)[8, 0].real])


def test_the_rows_mend_a_detuned_board():
    nominal, rows = design().circuit, trim_rows()
    assert [(row.fault, row.ports) for row in rows] == [
        ("coupling", (3,)), ("centre", (3,)), ("impedance", (3, 4)), ("impedance", (1, 2)), ("leak", (4,))
    ]  # fmt: skip
    off = {Quantity.GAP: 0.02, Quantity.SPAN: 0.4, Quantity.WIDTH: -0.05, Quantity.VIA_X: 0.18}
    detuned = redraw_with_changes(nominal, {Dimension(quantity): by for quantity, by in off.items()})
    sizes = np.array([row.size for row in rows])
    before = (faults(detuned) - faults(nominal)) / sizes
    for row, times in zip(rows, before, strict=True):
        detuned = redraw_with_changes(
            detuned, {each: times * by for each, by in {**row.main_changes, **row.side_changes}.items()}
        )
    after = (faults(detuned) - faults(nominal)) / sizes
    assert np.abs(before[[0, 1, 2, 4]]).min() > 0.5 and np.abs(after).max() < 0.2, (before, after)


def test_a_row_says_which_way_to_go():
    coupling, centre, *_ = next_spin.trims(design(), trim_rows()).rows[1:]
    assert coupling[0] == "coupling to port 3 is 0.1 dB too weak" and centre[1].startswith("P -2")
    # Coupling falls as exp(−πS/b), so 0.1 dB is 0.0115 × 3.15 mm / π.
    assert next_spin.as_json(trim_rows())[0]["changes"]["S1"] == pytest.approx(-0.01154, rel=0.15)


def test_a_measurement_gives_the_copper_that_the_same_fab_would_get_right():
    nominal, made = design().circuit, Deviation(etch=0.04, er=0.05)
    measured = Measurement("m.s4p", (1, 2, 3, 4), SWEEP, scattering(nominal.perturbed(made), SWEEP, solver()).s)
    fit = compare(design().prediction, [measured])
    changes = with_next_spin(design().prediction, fit, design().spec.rules).next_spin
    before, after = (
        faults(each.perturbed(made)) - faults(nominal) for each in (nominal, redraw_with_changes(nominal, changes))
    )
    assert before[0] > 0.2 and np.all(np.abs(after) < [0.02, 0.002, 0.1, 0.1, 0.001]), (before, after)
    assert with_next_spin(design().prediction, replace(fit, warnings=("poor",)), design().spec.rules).next_spin is None


def test_a_model_without_vias_has_no_row_for_the_leak():
    straight = results_of(SPEC, "field")
    rows = json.loads(render(straight, ".json"))["trim"]
    assert [row["fault"] for row in rows] == ["coupling", "centre", "impedance", "impedance"]
    assert rows[1]["changes"]["P"] == pytest.approx(-0.01 * straight.design.dimensions["P"], rel=0.02)
