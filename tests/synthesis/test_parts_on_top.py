"""Parts for a user's board: their figures from pad to pad, their ports' reference, and their stored results."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import synth
from synth.analysis.extras import extras_of
from synth.app.files import write_files
from synth.core.network import chain_to_scattering
from synth.geometry.board.sizing import fit_margin
from synth.solvers.circuit import against_feeds
from synth.solvers.launch.cavities import Column
from synth.solvers.launch.end import lead_chain
from synth.solvers.launch.response import LaunchResponse
from synth.solvers.launch.top_line import top_chain, track_line, track_resistance
from synth.solvers.section import field
from synth.synthesis.pipeline import design_coupler
from tests.designs import designed
from tests.examples import FOLDER, stored
from tests.given_parts import GIVEN_PARTS, given_part


def test_the_example_is_small_and_meets_its_figures():
    design = stored("wifi-part")
    assert fit_margin((30, 15), design.size) >= 0
    assert design.as_built.couplings[0].directivity_db > 40 and min(design.as_built.return_loss_db) > 28
    assert [len(lead.runs) > 1 for lead in design.board.leads] == [False, False, False, True]


@pytest.mark.slow
def test_a_tight_coupling_at_5_ghz_is_tuned_from_pad_to_pad():
    figures = designed(synth.parse_spec(GIVEN_PARTS["osh park"].partition("dimensions")[0])).as_built
    assert figures.couplings[0].distance_from(15) < 0.05
    assert figures.couplings[0].directivity_db > 40 and min(figures.return_loss_db) > 28


def test_a_size_that_is_too_low_for_a_quarter_wave_keeps_most_of_its_gain():
    def expected(size):
        spec = synth.parse_spec((FOLDER / "wifi-part.yaml").read_text() + f"size: {size}\ntolerances: {{boards: 500}}")
        return synth.synthesize(spec, "field").expected.couplings[0].directivity_db

    assert expected([30, 15.5]) > expected([30, 11.5]) + 4


def test_a_terminated_hybrid_keeps_its_outputs_in_quadrature():
    stack = "geometry: broadside\nsubstrate: {stackup: JLC06161H-3313, signal: [In2, In3]}"
    text = f"band: 1.5-1.7 GHz\ncoupling: 5 dB\n{stack}\nmodel: field\nlayout: {{launch: top, terminate: [4]}}"
    design = design_coupler(synth.parse_spec(text))
    through, coupled = (lead.length for lead in design.frame.board.leads[1:3])
    assert through == pytest.approx(coupled, abs=2e-3)
    assert design.as_built.couplings[0].phase_degrees == pytest.approx(90, abs=1.5)


@pytest.mark.parametrize("name", GIVEN_PARTS)
def test_every_track_ends_on_the_edge_and_nothing_needs_filling(name):
    results = given_part(name)
    board = results.built.board
    ends = [shapely.Point(launch.mouth) for launch in board.launches if launch.track]
    assert max(board.outline.boundary.distance(end) for end in ends) < 1e-5
    assert not board.holes and not any("filled" in extra or "edge" in extra for extra in extras_of(results.design))


def test_the_track_and_its_via_agree_with_finite_elements():
    """By NGSolve on the `medium` mesh, with the mask on the laminate, the copper and its walls."""
    design = given_part("osh park").design
    launch, frequencies = design.prediction.circuit.ends[0].launch, np.array([2.95e9, 5.9e9])
    column, track = Column.of(design.spec.buildup, 0), launch.shape.track
    assert track_line(column, track).impedance == pytest.approx(49.96, abs=0.1)
    assert track_line(column, replace(track, mask=None)).impedance > 52
    chain = launch.chain(frequencies, False) @ lead_chain(design.spec.stack, launch.shape, 0.0, frequencies)
    s = chain_to_scattering(chain, 50.0)
    assert np.abs(s[:, 1, 1] - [0.0011, 0.0037 - 0.0014j]).max() < 0.005
    assert np.angle(s[:, 0, 1]) == pytest.approx([-0.284, -0.569], abs=0.01)


def test_an_endless_lossy_track_reflects_nothing_at_its_port():
    design = given_part("osh park").design
    shape, frequency = design.prediction.circuit.ends[0].launch.shape, np.array([50e6])
    endless = replace(shape, track=replace(shape.track, length=50_000.0))
    column = Column.of(design.spec.buildup, 0)
    resistance = track_resistance(design.spec.stack, column, shape.track, frequency)
    real = chain_to_scattering(top_chain(column, endless, 0.0, frequency, True, resistance), 50.0)
    own = chain_to_scattering(LaunchResponse(design.spec.buildup, endless, 1e9).chain(frequency, True), 50.0)
    assert abs(real[0, 0, 0]) > 0.01 and abs(own[0, 0, 0]) < 0.001


def steady(layer):
    return replace(layer, dispersion=None)


def test_feeds_that_go_on_are_their_own_reference():
    text = GIVEN_PARTS["osh park"].partition("layout")[0] + "connector: none\nsweep: {points: 2}\n"
    circuit = design_coupler(synth.parse_spec(text + "dimensions: {W1: 0.3, W2: 0.3, S1: 0.2, P: 7}")).circuit
    frequency, width = np.array([50e6]), circuit.layout.ports[0].width
    circuit = replace(circuit, stack=replace(circuit.stack, layers=tuple(map(steady, circuit.stack.layers))))
    impedance, _ = field.solve(circuit.stack, field.lone_strip(width, 0), True).wave(frequency)
    # Four endless lossy feeds, as a real 50 ohm sees them.
    endless = np.eye(4) * ((impedance - 50) / (impedance + 50))[:, None, None]
    assert abs(endless[0, 0, 0]) > 0.01
    assert np.abs(against_feeds(circuit, frequency, endless)).max() < 1e-4


@pytest.mark.parametrize("name", GIVEN_PARTS)
def test_a_stored_part_opens_with_its_own_copper(name, tmp_path):
    board = given_part(name).built.board
    write_files(given_part(name), tmp_path / "part.json")
    loaded = synth.load_design(tmp_path / "part.json")._results.built.board
    assert [launch.track for launch in loaded.launches] == [launch.track for launch in board.launches]
    assert loaded.outline.equals(board.outline) and loaded.ground_vias == board.ground_vias
    assert all(a.polygon.equals_exact(b.polygon, 1e-6) for a, b in zip(loaded.signals, board.signals, strict=True))
