"""The examples' stored tables and pictures, and the manual's own examples, are kept true."""

import re
import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest

import synth
from tests.examples import FOLDER, NAMES, example

ROOT = Path(__file__).parents[1]
NUMBER = r"-?\d+\.\d+"


def words(svg):
    return [node.text or "" for node in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("name", NAMES)
def test_the_stored_table_and_picture_are_current(name, tmp_path):
    """Run `scripts/make_examples.py` if this fails. The slack is for another processor's rounding in the tuner."""
    design = example(name)
    assert not design.unmet
    synth.write(design, tmp_path / "new.csv", tmp_path / "new.svg")
    tables = [path.read_text() for path in (tmp_path / "new.csv", FOLDER / f"{name}.csv")]
    pictures = ["\n".join(words(path)) for path in (tmp_path / "new.svg", FOLDER / f"{name}.svg")]
    for (new, stored), slack in ((tables, 0.005), (pictures, 0.11)):
        assert re.sub(NUMBER, "#", new) == re.sub(NUMBER, "#", stored)
        numbers = [[float(number) for number in re.findall(NUMBER, text)] for text in (new, stored)]
        assert numbers[0] == pytest.approx(numbers[1], abs=slack)


def test_the_python_examples_of_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "layouts").mkdir()
    (tmp_path / "layouts" / "pcs-dual.yaml").write_text((FOLDER / "pcs-dual.yaml").read_text())
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL):
        exec(block, names)
    assert names["design"].dimensions["P"] == pytest.approx(27.3135, abs=1e-4)
    assert (tmp_path / "coupler.gds").stat().st_size > 0


def test_every_link_in_the_manual_leads_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            found = page.parent / target if target else page
            assert found.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", found.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_paper_is_reproduced(capsys):
    runpy.run_path(str(ROOT / "scripts" / "reproduce_paper.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert [float(error) < 0.1 for error in re.findall(r"within ([\d.]+)%", printed)] == [True, True]
    assert re.search(r"cohn, no thickness +5\.147 +1\.946", printed)
