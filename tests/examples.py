"""The designs of the specs in `layouts/`, each made once."""

import csv
from functools import cache
from pathlib import Path

import synth
from tests.designs import results_of

FOLDER = Path(__file__).parents[1] / "layouts"
NAMES = sorted(path.stem for path in FOLDER.glob("*.yaml"))


@cache
def example_results(name):
    """Tuned afresh."""
    return results_of(FOLDER / f"{name}.yaml")


@cache
def stored_results(name):
    """With the stored table as its `dimensions`, so that it is the same copper on every processor."""
    text = (FOLDER / f"{name}.yaml").read_text()
    _, *rows = csv.reader((FOLDER / f"{name}.csv").read_text().splitlines())
    units = synth.parse_spec(text).units
    given = ", ".join(f"{key}: {value} {units}" for key, value, *_ in rows if not key.startswith("feed"))
    return results_of(f"{text}\ndimensions: {{{given}}}\n")


def example(name):
    """The frozen design of `example_results`, with its board."""
    return example_results(name).built


def stored(name):
    """The frozen design of `stored_results`, with its board."""
    return stored_results(name).built
