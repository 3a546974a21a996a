"""Threads get the bytes that one thread gets, and the caller's settings neither change nor matter."""

import decimal
import os
import pickle
import random
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import ezdxf
import loky
import matplotlib
import numpy as np
import pytest
from threadpoolctl import threadpool_info

import synth
from synth.app import results
from synth.core.process_settings import SETTINGS_LOCK
from synth.formats.kinds import KINDS
from synth.formats.picture import typeface
from tests.app.api.specs import QUICK
from tests.marks import exhaustive

ALL_KINDS = [kind for kind in KINDS if kind != ".s6p"]
NAMED = QUICK | {"name": "Ω 耦合 $1"}
PATIENCE = 60  # s


@pytest.fixture(autouse=True)
def _switch_threads_often():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(before)


@cache
def unstudied():
    return pickle.dumps(synth.synthesize(NAMED))


def written(design, folder, kinds):
    folder.mkdir(exist_ok=True)
    return {path.name: path.read_bytes() for path in synth.write(design, *(folder / f"c{kind}" for kind in kinds))}


def in_threads(function, items):
    with ThreadPoolExecutor(3) as threads:
        return list(threads.map(function, items))


def settings():
    return {
        "matplotlib": {key: str(value) for key, value in dict.items(matplotlib.rcParams)},
        "ezdxf": ezdxf.options.write_fixed_meta_data_for_testing,
        "warnings": list(warnings.filters),
        "blas": [info["num_threads"] for info in threadpool_info()],
        "numpy": (np.geterr(), pickle.dumps(np.random.get_state())),
        "random": random.getstate(),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "process": (dict(os.environ), os.getcwd()),
    }


@pytest.mark.parametrize("kind", [".svg", ".dxf"])
def test_six_files_from_three_threads_are_alike_and_leave_the_settings(kind, tmp_path):
    design = pickle.loads(unstudied())
    alone, before = written(design, tmp_path, [kind]), settings()
    assert in_threads(lambda n: written(design, tmp_path / str(n), [kind]), range(6)) == [alone] * 6
    assert settings() == before


@pytest.mark.slow
def test_threads_that_share_a_new_design_write_every_kind_as_one_thread_does(tmp_path):
    alone, before = written(pickle.loads(unstudied()), tmp_path, ALL_KINDS), settings()
    design = pickle.loads(unstudied())
    shared = in_threads(lambda kind: written(design, tmp_path / "new", [kind]), ALL_KINDS[::-1])
    assert {name: data for files in shared for name, data in files.items()} == alone
    assert settings() == before


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"connector": "SMA"}, exhaustive({"model": "planar"})], ids=["one launch", "planar"])
def test_threads_design_different_specs_as_one_thread_does(keys, tmp_path):
    def files(coupling):
        design = synth.synthesize(QUICK | keys | {"coupling": coupling})
        return written(design, tmp_path / str(coupling), [".json", ".gds"])

    with loky.ProcessPoolExecutor(1) as process:  # whose caches the threads cannot have spoilt
        alone = list(process.map(files, [25, 20, 15]))
    assert in_threads(files, [15, 20, 25]) == alone[::-1]


def test_a_study_runs_once_and_holds_up_no_other_design(monkeypatch):
    first, second = pickle.loads(unstudied()), pickle.loads(unstudied())
    both_studying, studied = threading.Barrier(2, timeout=PATIENCE), []

    def spread_of(design, *others, real=results.spread_of):
        studied.append(design)
        both_studying.wait()
        return real(design, *others)

    monkeypatch.setattr(results, "spread_of", spread_of)
    assert len(set(in_threads(lambda design: (design.verdict, design.yield_), [first, first, second]))) == 1
    assert len(studied) == 2


@pytest.mark.slow
def test_the_callers_settings_change_no_byte(tmp_path):
    usual = written(synth.synthesize(NAMED), tmp_path, ALL_KINDS)
    style = {"font.size": 20, "font.family": "serif", "svg.fonttype": "path", "savefig.bbox": "tight"}
    style |= {"text.usetex": True, "path.sketch": (1, 9, 2), "figure.dpi": 50, "savefig.transparent": True}
    typeface._advance.cache_clear()
    with matplotlib.rc_context(style), np.errstate(all="raise"), decimal.localcontext(prec=1, traps=[decimal.Inexact]):
        before = settings()
        assert written(synth.synthesize(NAMED), tmp_path, ALL_KINDS) == usual
        assert settings() == before


def test_what_another_thread_sets_while_we_draw_stays_set():
    with matplotlib.rc_context():
        with typeface.style():
            in_threads(lambda width: matplotlib.rc("lines", linewidth=width), [7])
        assert matplotlib.rcParams["lines.linewidth"] == 7


@pytest.mark.slow
def test_no_library_swaps_the_warning_filters_outside_the_lock(tmp_path, monkeypatch):
    """Two threads that overlap in `catch_warnings` leave the filters of one in place for good."""

    def use_everything():
        design = synth.synthesize(synth.parse_spec("{band: 2-2.4 GHz, coupling: 20, substrate: RO4350B}"), "field")
        design.compare(design.to_skrf())
        written(synth.synthesize(QUICK | {"connector": "SMA"}), tmp_path, ALL_KINDS)

    def enter(context, real=warnings.catch_warnings.__enter__):
        if not SETTINGS_LOCK._is_owned():
            unlocked.add(sys._getframe(1).f_code.co_qualname)
        return real(context)

    use_everything()  # so that all is imported
    unlocked = set()
    with monkeypatch.context() as patch:
        patch.setattr(warnings.catch_warnings, "__enter__", enter)
        use_everything()
    assert unlocked == set()


@pytest.mark.slow
def test_threads_take_turns_at_the_3d_check_and_leave_ngsolves_settings():
    ngsolve = pytest.importorskip("ngsolve")
    from synth.solvers.volume.finite_elements import ngsolve_threads

    def count_inside(threads):
        with ngsolve_threads(threads):
            threading.Event().wait(0.05)
            return ngsolve.ngsglobals.numthreads

    before = ngsolve.ngsglobals.numthreads, ngsolve.ngsglobals.msg_level
    assert in_threads(count_inside, [1, 2, 3]) == [1, 2, 3]
    assert (ngsolve.ngsglobals.numthreads, ngsolve.ngsglobals.msg_level) == before
