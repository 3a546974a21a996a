"""The check from connector to connector."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import synth
from synth.analysis import verification as compare
from synth.catalog.resistors import CHIPS
from synth.core.constants import C0
from synth.core.errors import BuildError
from synth.core.network import Network
from synth.formats.tables.check_3d import verification
from synth.geometry.launch import Lead
from synth.geometry.layout import Port
from synth.geometry.runs import Run
from synth.solvers.volume import leads as ends
from synth.solvers.volume.coupler_solver import Solution
from synth.solvers.volume.launch_solver import SolvedLaunch, solve_launch_in_full
from synth.solvers.volume.leads import Ends, fold_scattering, solve_ends
from tests.designs import designed
from tests.solvers.volume.test_command import centre_row
from tests.solvers.volume.test_launch import COARSE, IMPEDANCE, ROUGH, SHAPE, STACK, WIDTH

FREQUENCIES = np.array([1.7e9, 1.85e9, 2e9])
WAVENUMBERS = math.tau * FREQUENCIES * math.sqrt(2.2) / C0
PORT = Port(1, "input", 0, 3.0, -2.0, 90.0, WIDTH, IMPEDANCE)


def shunt(susceptance):
    """The S of a shunt susceptance, in units of the line's admittance."""
    y = 1j * susceptance
    return np.broadcast_to(np.array([[-y, 2], [2, -y]]) / (2 + y), (3, 2, 2))


def launches_of(monkeypatch, s, line_impedance=IMPEDANCE):
    monkeypatch.setattr(ends, "solve_launch_in_full", lambda *_: SolvedLaunch(s, line_impedance, 2.2))


def solved(leads, say=print):
    return solve_ends(STACK, None, leads, FREQUENCIES, "coarse", say, threads=1)


def test_a_turn_lacks_the_inductance_that_theory_says():
    # The strip is a parallel-plate line of width D = W + 2·ln 2·b/π. Round an arc, C goes as R and 1/L as
    # ln((R + D/2)/(R − D/2))/D, so the wave saves D²/24R² of the way, and the impedance falls by as much.
    radius, wide = 3.0, WIDTH + 2 * math.log(2) * 1.575 / math.pi
    lead = Lead(PORT, SHAPE, (Run(radius * math.pi / 2, -90),))
    s = fold_scattering(STACK, lead, FREQUENCIES, COARSE, 1)
    saved = 1 + np.angle(s[:, 1, 0]) / (WAVENUMBERS * lead.length)
    assert saved == pytest.approx([wide**2 / (24 * radius**2)] * 3, rel=0.3)
    assert s[:, 0, 0] == pytest.approx(-1j * saved * np.sin(WAVENUMBERS * lead.length) * s[:, 1, 0], rel=0.2)


def test_a_lead_that_crosses_itself_is_refused():
    with pytest.raises(BuildError, match="crosses itself"):
        fold_scattering(STACK, Lead(PORT, SHAPE, (Run(8), Run(10, 270), Run(8))), FREQUENCIES, COARSE, 1)


def test_a_straight_lead_is_a_line_of_its_own_impedance(monkeypatch):
    launches_of(monkeypatch, shunt(0), line_impedance=60.0)
    s = solved([Lead(PORT, SHAPE, (Run(math.pi / 2 / WAVENUMBERS[1]),))]).blocks[1][1]
    assert s[0, 0] == pytest.approx((60**2 - IMPEDANCE**2) / (60**2 + IMPEDANCE**2))  # a quarter-wave transformer
    assert np.angle(s[1, 0], deg=True) == pytest.approx(-90)


def test_a_fold_and_its_image_are_solved_once_and_keep_their_place(monkeypatch):
    launches_of(monkeypatch, shunt(0))
    monkeypatch.setattr(ends, "fold_scattering", lambda *_: shunt(0.2))
    runs = [(Run(3), Run(5, side * 90), Run(2), Run(5, -side * 90), Run(after)) for side, after in ((1, 9), (-1, 12))]
    said = []
    found = solved([Lead(replace(PORT, number=k + 1), SHAPE, each) for k, each in enumerate(runs)], said.append)
    assert said == ["Solving the launch of port 1 in 3D", "Solving the fold of port 1 in 3D"]
    assert list(found.launches) == [(1, 2)]
    echo = shunt(0.2)[0, 0, 0]
    assert found.blocks[2][:, 0, 0] == pytest.approx(echo * np.exp(-2j * WAVENUMBERS * 12))
    assert found.blocks[2][:, 1, 1] == pytest.approx(echo * np.exp(-2j * WAVENUMBERS * 3))


def test_leads_a_quarter_wave_apart_cancel_their_echoes(monkeypatch):
    launches_of(monkeypatch, shunt(0.04))
    t, c = -1j * math.sqrt(0.99), 0.1
    ideal = np.array([[[0, t, c, 0], [t, 0, 0, c], [c, 0, 0, t], [0, c, t, 0]]] * 3)

    def leak(stagger):
        leads = [Lead(replace(PORT, number=n), SHAPE, (Run(10 + stagger * (n < 3)),)) for n in (1, 2, 3, 4)]
        s = solved(leads).joined(Network(FREQUENCIES, ideal, (IMPEDANCE,) * 4)).s[1]
        return abs(s[3, 0] / s[2, 0])

    assert leak(0) == pytest.approx(2 * 0.02, rel=0.02)
    assert leak(math.pi / 2 / WAVENUMBERS[1]) < 1e-4


@pytest.mark.slow
def test_the_text_leads_with_the_connectors(monkeypatch):
    substrate = "{er: 2.2, ground_spacing: 1.575 mm, copper: 0, bond: none}"
    spec = f"band: [1.7 GHz, 2.0 GHz]\ncoupling: 20 dB\nsubstrate: {substrate}"
    design = designed(synth.parse_spec(spec), "field")
    kinds = {False: replace(SHAPE, pad=2.8, line_pad=2.8), True: replace(SHAPE, connector=None, chip=CHIPS[0])}
    ports = [replace(port, terminated=port.role == "isolated") for port in design.layout.ports]
    leads = tuple(Lead(port, kinds[port.terminated], (Run(8),)) for port in ports)
    frame = design.frame._replace(board=replace(design.frame.board, leads=leads))
    design = replace(design, frame=frame, board=replace(design.board, leads=leads))
    # The coupler's own prediction stands in for its 3D solution, and perfect ends for the prediction of the launches.
    lossless = design.coupler_alone.lossless
    alone = replace(lossless, frequencies=FREQUENCIES, s=lossless.s[[0, len(lossless.s) // 2, -1]])
    monkeypatch.setattr(compare, "solve_in_full", lambda *_: Solution(alone, 1, 1.0, 1.0, None))
    kept = []

    def quickly(stack, shape, frequencies, *_):
        kept.append(solve_launch_in_full(stack, shape, frequencies, None, 1, ROUGH))
        return kept[-1]

    monkeypatch.setattr(ends, "solve_launch_in_full", quickly)
    predicted = Ends({port.number: shunt(0) for port in ports}, {}).joined(alone)
    found = compare.verify_in_3d(design.layout, STACK, design.board, predicted, "coarse", print)

    first, second, notes = re.split(
        "The coupler alone|The 3D check:", verification(design, found).replace("over 100", "100")
    )
    assert first.splitlines()[2].startswith("At the connectors")
    launch = centre_row(first, "launch of ports 1, 2, 3 ")[1]
    assert 15 < centre_row(first, "termination of port 4")[1] < 60
    # Driven from the through port, the coupled port gets the echoes of the input's launch and of the termination.
    echoes = sum(each.s[1, 1, 1] for each in kept)
    assert centre_row(first, "port 3 driven each way")[2] == pytest.approx(-20 * math.log10(abs(echoes)), abs=0.5)
    assert centre_row(first, "leak to port 3")[1] == pytest.approx(abs(echoes), rel=0.06)
    mismatch = -10 * math.log10(1 - 10 ** (-launch / 10))  # going in and coming out; the echoes add a ripple
    assert centre_row(first, "coupling")[3] == pytest.approx(2 * mismatch, abs=2 * mismatch)
    assert centre_row(second, "coupling")[3] == 0
    assert "joins them by uniform lines" in " ".join(notes.split())
