"""The cascade of smoothly changing lines, against exact results and against many uniform slices."""

from dataclasses import replace

import numpy as np
import pytest

import synth
from synth.core.constants import C0
from synth.core.splines import knot_shares
from synth.geometry.runs import Run
from synth.geometry.spine import Spine
from synth.geometry.strips import arrange
from synth.solvers.lines import Lines, cascade
from synth.solvers.nonuniform import Nonuniform
from synth.solvers.section import field

SPINE, FREQUENCIES, PORTS = Spine(30.0, (Run(60.0),)), np.array([0.3e9, 2e9, 7e9, 12e9]), [50.0, 50.0, 75.0]
STACK = synth.parse_spec("{band: 2 GHz, coupling: 20 dB, substrate: JLC06161H-3313}").stack


def three_lines(share, wider=0.0):
    widths = [0.55 + 0.07 * share + wider, 0.6, 0.3 - 0.04 * share]
    return field.solve(STACK, arrange(widths, [0.3 + 1.4 * share**2, 1.5 - share]), lossy=True)


def test_an_exponential_line_has_its_exact_reflection():
    """From 50 to 150 ohm in air. Its voltage goes as exp(a·x/2 ± j·q·x), with q² = β² − a²/4."""
    rate, beta = np.log(3) / 60, 2 * np.pi * FREQUENCIES / C0
    impedances = 50 * np.exp(rate * 60 * knot_shares(13))
    samples = [Lines(np.array([[z / C0]]), np.array([[1 / (z * C0)]])) for z in impedances]
    s = Nonuniform(SPINE, samples, {}).scattering(FREQUENCIES, [50.0])

    roots = rate / 2 + np.outer([1j, -1j], np.sqrt(beta**2 - rate**2 / 4 + 0j))
    admittances = -roots / (1j * beta)  # of each solution, over the line's own at that place
    at_end = np.exp(60 * roots) * (1 - admittances / 3)  # V − 50·I, which the load makes zero
    amplitudes = np.array([at_end[1], -at_end[0]])
    impedance = amplitudes.sum(axis=0) / (amplitudes * admittances).sum(axis=0)
    assert s[:, 0, 0] == pytest.approx((impedance - 1) / (impedance + 1), abs=1.5e-3)


def test_lossy_layered_lines_agree_with_400_slices_each_solved_alone():
    s = Nonuniform(SPINE, [three_lines(share) for share in knot_shares(13)], {}).scattering(FREQUENCIES, PORTS)
    sliced = cascade([(three_lines((index + 0.5) / 400), 60 / 400) for index in range(400)], FREQUENCIES, PORTS)
    assert np.abs(s - sliced).max() < 2e-4
    assert s == pytest.approx(s.swapaxes(1, 2), abs=1e-6)


@pytest.mark.parametrize("sample", [0, 4, 8])
def test_reciprocity_gives_the_change_that_solving_again_does(sample):
    shares = knot_shares(9)
    smooth = Nonuniform(SPINE, [three_lines(share) for share in shares], {})
    moved = [[replace(three_lines(share, wider=1e-4), loss=three_lines(share).loss)] for share in shares]
    again = replace(smooth, samples=[*smooth.samples[:sample], moved[sample][0], *smooth.samples[sample + 1 :]])
    difference = again.scattering(FREQUENCIES, PORTS) - smooth.scattering(FREQUENCIES, PORTS)
    change = smooth.changes(FREQUENCIES, PORTS, moved)[sample, 0]
    assert np.abs(change - difference).max() < 0.04 * np.abs(difference).max()
