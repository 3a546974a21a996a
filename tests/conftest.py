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


def pytest_sessionfinish(session):
    """CI installs every outside reader, so there a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("SYNTH_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, and SYNTH_NO_SKIPS is set.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
