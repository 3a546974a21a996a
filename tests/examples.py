"""The designs of the specs in `layouts/`, each made once."""

import csv
from functools import cache
from pathlib import Path
from unittest import mock

import synth
from synth.tuning.search import Tuner

FOLDER = Path(__file__).parents[1] / "layouts"
NAMES = sorted(path.stem for path in FOLDER.glob("*.yaml"))
SLOW = ("balanced", "hybrid", "pcs-bondply", "sample-75")  # other tests tune designs like these


@cache
def example(name):
    """Tuned afresh; but for a slow one the search just gives the stored copper."""
    if name in SLOW:
        with mock.patch.object(Tuner, "tune", return_value=stored(name).circuit):
            return synth.synthesize(synth.load_spec(FOLDER / f"{name}.yaml"))
    return synth.synthesize(synth.load_spec(FOLDER / f"{name}.yaml"))


@cache
def stored(name):
    """With the stored table as its `dimensions`, so that it is the same copper on every processor."""
    text = (FOLDER / f"{name}.yaml").read_text()
    _, *rows = csv.reader((FOLDER / f"{name}.csv").read_text().splitlines())
    units = synth.parse_spec(text).units
    given = ", ".join(f"{key}: {value} {units}" for key, value, *_ in rows if not key.startswith("feed"))
    return synth.synthesize(synth.parse_spec(f"{text}\ndimensions: {{{given}}}\n"))
