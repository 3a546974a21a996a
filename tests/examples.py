"""The designs of the specs in `layouts/`, each made once."""

from functools import cache
from pathlib import Path

import synth

FOLDER = Path(__file__).parents[1] / "layouts"
NAMES = sorted(path.stem for path in FOLDER.glob("*.yaml"))


@cache
def example(name):
    return synth.synthesize(synth.load_spec(FOLDER / f"{name}.yaml"))
