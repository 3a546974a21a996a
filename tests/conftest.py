"""Settings for the whole suite."""

import compileall
import os

import pytest

# The tests run side by side, and their matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("SYNTH_PROCESSES", "1")


def pytest_configure(config):
    """Under PYTHONDONTWRITEBYTECODE, every command that a test starts would compile the whole package again."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(config.rootpath / "synth", quiet=2)


@pytest.fixture(scope="session", autouse=True)
def _solves_are_shared(tmp_path_factory, request):
    from tests.solved_once import SOLVES, Solves  # only once the settings above are made

    folder = tmp_path_factory.getbasetemp()
    solves = Solves((folder.parent if hasattr(request.config, "workerinput") else folder) / "solves.sqlite")
    with pytest.MonkeyPatch.context() as patch:
        for owner, name, inputs_of in SOLVES:
            patch.setattr(owner, name, solves.shared(getattr(owner, name), inputs_of))
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    from tests.solved_once import AFRESH, Solves

    Solves.is_on = not item.nodeid.startswith(AFRESH)


def pytest_sessionfinish(session):
    """CI installs every outside reader, so there a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("SYNTH_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, and SYNTH_NO_SKIPS is set.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
