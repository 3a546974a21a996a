"""The manual's Python runs, gives what it says, and covers every public name."""

import contextlib
import inspect
import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import synth

ROOT = Path(__file__).parents[2]
PAGES = [page for page in sorted((ROOT / "docs").glob("*.md")) if "\nimport synth\n" in page.read_text()]
MAIN_PAGE = ROOT / "docs" / "python.md"
MEMBERS = {name: getattr(synth.Design, name) for name in (*vars(synth.Design), "compare") if name[0] != "_"}
MEMBERS["replace"] = synth.Spec.replace


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


def run(page, folder):
    """The names that a page's examples leave."""
    shutil.copytree(ROOT / "layouts", folder / "layouts", ignore=shutil.ignore_patterns("*.svg"))
    names = {"__name__": "__main__"}
    with contextlib.chdir(folder):
        for example in examples(page):
            if ".verify(" not in example or find_spec("ngsolve"):
                exec(example, names)
    return names


@pytest.fixture(scope="module")
def left(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    return run(MAIN_PAGE, folder) | {"folder": folder}


def test_every_public_name_has_a_docstring_and_an_example():
    code = "".join(example for page in PAGES for example in examples(page))
    assert [name for name in synth.__all__ if not re.search(rf"\bsynth\.{name}\b", code)] == []
    assert [name for name in MEMBERS if not re.search(rf"\.{name}\b", code)] == []
    public = {name: getattr(synth, name) for name in synth.__all__ if name != "__version__"} | MEMBERS
    # A dataclass with no docstring is given its signature for one.
    assert [name for name, each in public.items() if (each.__doc__ or f"{name}(").startswith(f"{name}(")] == []


def test_every_attribute_that_the_manual_lists_is_there(left):
    for heading, value in (("## A design", left["monitor"]), ("### Objects for other libraries", left["monitor"])):
        section = MAIN_PAGE.read_text().split(f"\n{heading}\n")[1].split("\n#")[0]
        listed = re.findall(r"`(\w+)", " ".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)))
        assert listed and [name for name in listed if inspect.getattr_static(value, name, None) is None] == []


def test_the_examples_give_what_the_manual_says(left):
    assert left["design"].dimensions["P"] == pytest.approx(27.3135, abs=1e-4)
    assert (left["folder"] / "again.gds").read_bytes() == (left["folder"] / "coupler.gds").read_bytes()
    assert [each.performance.couplings[0].centre_db for each in left["designs"]] == pytest.approx(
        [15, 20, 25], abs=0.01
    )
    assert left["designs"][1].dimensions == left["monitor"].dimensions
    assert left["coupling_db"] == pytest.approx(20, abs=0.1)
    assert left["gap"] == pytest.approx(left["monitor"].dimensions["S1"], abs=1e-9)
    assert left["comparison"].etch.value == pytest.approx(0.02, abs=0.003)
    assert left["statuses"] == [2, 1, 2]


@pytest.mark.skipif(not find_spec("ngsolve"), reason='the 3D check needs `pip install ".[verify]"`')
def test_the_example_of_the_3d_check(left):
    check = left["check"]
    predicted, solved = check.predicted.s[:, :, 0], check.solved.s[:, :, 0]
    assert check.solved.frequencies == pytest.approx([2.4e9, 2.45e9, 2.5e9])
    assert check.coupling_difference_db == pytest.approx(np.abs(20 * np.log10(abs(solved / predicted)[:, 2])).max())
    assert check.coupling_difference_db < 0.2 and 0.01 < check.leak_difference < 0.1  # the bends, which `field` lacks
    assert (check.accuracy, repr(check)) == ("coarse", check.text)


def test_the_notebook_runs_and_shows_its_design(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, startup_timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    design, plot, sweep, files = (cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    assert [each.text for each in (*design, *plot, *sweep, *files) if each.get("name") == "stderr"] == []
    assert all(part in design[-1].data["text/html"] for part in ("<img", "VD1", "directivity", "leaves out"))
    assert len(design[-1].data["text/plain"].splitlines()) < 10
    assert "image/png" in plot[-1].data
    assert design[-1].data["text/plain"] in "".join(each.get("text", "") for each in files)
    assert (tmp_path / "monitor.gds").stat().st_size > 0
