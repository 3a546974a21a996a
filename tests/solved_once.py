"""Shares the dear solves among the tests of one run, and among their processes.

Many tests design the same board. Each still runs all of its own code, but a solve with the very same inputs is looked
up. Nothing is kept from one run to the next.
"""

import hashlib
import io
import pickle
import sqlite3
from contextlib import closing
from dataclasses import fields, is_dataclass
from functools import lru_cache, wraps

from synth.solvers.circuit import CopperSolver
from synth.solvers.launch.response import LaunchResponse
from synth.synthesis.launches import matching

# These tests change a solver, watch it, or hold that it gives the same answer twice.
AFRESH = ("tests/solvers/", "tests/core/", "tests/spec/", "tests/test_architecture.py", "tests/app/api/test_threads.py")


def _of_copper(solver, circuit, frequencies, lossy):
    mesh = solver.near, solver.band, solver.sweep, solver.mesh, solver.about
    return mesh, circuit.stack, circuit.layout, circuit.deviation, circuit.impedances, frequencies.tobytes(), lossy


def _of_end(solver, circuit, end, frequencies, lossy):
    return end, _of_copper(solver, circuit, frequencies, lossy)


def _of_launch(launch, frequencies, lossy, *errors):
    return launch.buildup, launch.shape, launch.top, launch.density, frequencies.tobytes(), lossy, errors


SOLVES = (  # each with all that its result depends on
    (CopperSolver, "solve", _of_copper),
    (CopperSolver, "taper_end", _of_end),
    (LaunchResponse, "chain", _of_launch),
    (matching, "_matched", lambda *arguments: arguments),
)


class _ByFields(pickle.Pickler):
    def reducer_override(self, value):
        """Leave out what a dataclass has cached. Its `repr` would leave out a layer's dispersion too."""
        if is_dataclass(value) and not isinstance(value, type):
            return type(value), tuple(getattr(value, field.name) for field in fields(value))
        return NotImplemented


def digest(inputs):
    pickler = _ByFields(file := io.BytesIO())
    pickler.fast = True  # so that equal values give the same bytes, whichever objects they share
    pickler.dump(inputs)
    return hashlib.sha256(file.getvalue()).digest()


class Solves:
    """The results so far, in a file that the workers share."""

    is_on = False  # for the test that is running

    def __init__(self, path):
        self.path = path
        self._ask("CREATE TABLE IF NOT EXISTS solves (inputs BLOB PRIMARY KEY, result BLOB)")

    def _ask(self, query, *values):
        with closing(sqlite3.connect(self.path, timeout=60, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = OFF")
            return database.execute(query, values).fetchone()

    def shared(self, solve, inputs_of):
        if hasattr(solve, "cache_parameters"):  # its own cache stays in front, since that keeps more than a pickle does
            return lru_cache(**solve.cache_parameters())(self.shared(solve.__wrapped__, inputs_of))

        @wraps(solve)
        def once(*arguments, **named):
            if not self.is_on:
                return solve(*arguments, **named)
            key = digest((solve.__qualname__, inputs_of(*arguments, **named)))
            if row := self._ask("SELECT result FROM solves WHERE inputs = ?", key):
                return pickle.loads(row[0])
            result = solve(*arguments, **named)
            self._ask("INSERT OR IGNORE INTO solves VALUES (?, ?)", key, pickle.dumps(result))
            return result

        return once
