"""The designs of the specs in `layouts/`, each made once."""

import csv
from functools import cache
from pathlib import Path

import synth
from tests.designs import designed

FOLDER = Path(__file__).parents[1] / "layouts"
NAMES = sorted(path.stem for path in FOLDER.glob("*.yaml"))


@cache
def example(name):
    """Tuned afresh."""
    return designed(FOLDER / f"{name}.yaml")


@cache
def stored(name):
    """With the stored table as its `dimensions`, so that it is the same copper on every processor."""
    text = (FOLDER / f"{name}.yaml").read_text()
    _, *rows = csv.reader((FOLDER / f"{name}.csv").read_text().splitlines())
    units = synth.parse_spec(text).units
    given = ", ".join(f"{key}: {value} {units}" for key, value, *_ in rows if not key.startswith("feed"))
    return designed(f"{text}\ndimensions: {{{given}}}\n")
