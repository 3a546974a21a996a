"""The scripts that fit the code's constants again. Those that need the 3D solver run at their smallest."""

import sys

import numpy as np
import pytest

from scripts import fit_cohn_blend, fit_memory, fit_mesh_grading, fit_via_growth
from synth.solvers.planar.medium import VIA_GROWTH
from synth.solvers.planar.mesh import GRADING
from synth.solvers.section import cohn


@pytest.fixture
def ngsolve():
    pytest.importorskip("ngsolve", reason='the 3D check needs `pip install ".[verify]"`')


@pytest.mark.parametrize(("which", "slack"), [(0, 1.4), (1, 1.1)], ids=["odd impedance", "coupling"])
def test_cohns_blend_is_nearly_as_good_as_its_refit(which, slack):
    pairs = fit_cohn_blend.pairs()
    refit, code, poor = (
        fit_cohn_blend.rms(fit_cohn_blend.errors(blend, pairs)[which])
        for blend in (fit_cohn_blend.fit(pairs, which), cohn.BLEND, 1.0)
    )
    assert refit <= code < slack * refit < poor


@pytest.mark.parametrize(("grown", "slack"), [(False, 1.1), (True, 2.5)])
def test_the_mesh_grading_is_near_its_refit_and_far_better_than_none(grown, slack):
    """With grown edges a lower power halves the error, but that is under a tenth of a per cent already."""
    meshes = [fit_mesh_grading.mesh.NORMAL.across]
    refit, code, even = (
        fit_mesh_grading.rms(meshes, power, grown) for power in (fit_mesh_grading.fit(meshes, grown), GRADING, 1.0)
    )
    assert refit <= code < slack * refit < even / 2
    assert code < (0.1 if grown else 1)


def test_the_gradings_reference_converges_on_cohns_exact_values():
    assert np.abs(fit_mesh_grading.errors(61, GRADING, grown=False)).max() < 0.01


@pytest.mark.slow
@pytest.mark.usefixtures("ngsolve")
def test_a_grown_via_is_nearer_to_3d_than_a_bare_one():
    boards = [fit_via_growth.solved(fit_via_growth.BOARDS[0], "coarse")]
    refit, code, bare = (
        abs(fit_via_growth.errors(growth, boards)[0]) for growth in (fit_via_growth.fit(boards), VIA_GROWTH, 0.0)
    )
    assert refit <= code < bare


@pytest.mark.slow
@pytest.mark.usefixtures("ngsolve")
@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
def test_the_memory_estimate_errs_a_little_on_the_high_side():
    peak, terms = fit_memory.measure(fit_memory.MODELS[0])
    assert peak < terms @ fit_memory.in_code() < 1.6 * peak
    assert terms @ fit_memory.fit(np.array([peak]), terms[None]) == pytest.approx(peak)
