"""The examples' stored tables and pictures are kept true, and each example can be tuned again."""

import re
import runpy
from dataclasses import asdict, replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from synth.app.files import write_files
from synth.app.results import Results
from tests.examples import FOLDER, NAMES, example, example_results, stored, stored_results
from tests.margins import amplitude, worse

ROOT = Path(__file__).parents[2]
# Among the slow ones are a broadside coupler, `hybrid`, and a crossed one, `balanced`.
EXAMPLES = [pytest.param(name, marks=[] if name == "pcs-dual" else [pytest.mark.slow]) for name in NAMES]
# A directivity or a return loss is in whole dB, and reads "over 50" from there on.
NUMBER = r"(?m)-?\d+\.\d+|^(?:over )?[1-9]\d(?= dB$)|\d+(?= ground vias)"


def words(svg):
    return [node.text or "" for node in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def reads_the_same(new, old):
    """But for the rounding of the copper, which shows in a last digit, in one via, or in a wave below −70 dB."""
    decimals = len(old.partition(".")[2])
    new, old = (float(text.removeprefix("over ")) for text in (new, old))
    if decimals == 1 and min(new, old) > 20 and abs(amplitude(new) - amplitude(old)) < 3e-4:
        return True
    return abs(new - old) <= {3: 3.1}.get(decimals, 1.1) * 10**-decimals


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_stored_table_and_picture_are_current(name, tmp_path):
    """Run `scripts/make_examples.py` if this fails."""
    # Given dimensions have no columns beside them. Those come before the search, so any processor gives the same.
    results = Results(replace(stored_results(name).design, cohn=example(name).cohn, untuned=example(name).untuned))
    assert not results.misses
    write_files(results, tmp_path / "new.csv", tmp_path / "new.svg")
    tables = [path.read_text() for path in (tmp_path / "new.csv", FOLDER / f"{name}.csv")]
    pictures = ["\n".join(words(path)) for path in (tmp_path / "new.svg", FOLDER / f"{name}.svg")]
    for new, old in (tables, pictures):
        assert re.sub(NUMBER, "#", new) == re.sub(NUMBER, "#", old)
        pairs = zip(re.findall(NUMBER, new), re.findall(NUMBER, old), strict=True)
        assert [pair for pair in pairs if not reads_the_same(*pair)] == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_tuning_afresh_does_as_well_as_the_stored_design(name):
    old, new, geometry = stored(name).coupler_alone, example(name).coupler_alone, example(name).spec.geometry
    assert not example_results(name).misses
    if example(name).response.is_taper:  # which is tuned with its loss and its launches, and has no goal without them
        assert worse(asdict(stored(name).as_built), asdict(example(name).as_built), "taper") == []
        return
    assert worse(asdict(old.performance), asdict(new.performance), geometry) == []
    assert worse(asdict(old.with_loss), asdict(new.with_loss), geometry) == []


@pytest.mark.slow
def test_the_paper_is_reproduced(capsys):
    runpy.run_path(str(ROOT / "scripts" / "reproduce_paper.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert [float(error) < 0.1 for error in re.findall(r"within ([\d.]+)%", printed)] == [True, True]
    assert re.search(r"cohn, no thickness +5\.147 +1\.946", printed)
