"""Every spec and command that the README suggests works, and so does every spec in docs/."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from synth.app.cli.command import main

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def yaml_blocks(page):
    return re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)


(SPEC,) = yaml_blocks(README)
VARIATIONS = re.findall(r"`([a-z_]+: [^`]+)`", README)
# `--test` runs these tests, and `--serve` never ends, so they are left out. The page has tests of its own.
COMMANDS = re.findall(r"^(?:synth-coupler|python3 scripts/run\.py) (?!--test|--serve)(.*)", README, re.MULTILINE)
BLOCKS = [
    pytest.param(block, id=f"{page.stem}-{number}")
    for page in sorted((ROOT / "docs").glob("*.md"))
    for number, block in enumerate(yaml_blocks(page.read_text(encoding="utf-8")), 1)
]


@pytest.fixture(autouse=True)
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "layouts", tmp_path / "layouts", ignore=shutil.ignore_patterns("*.svg", "*.csv"))
    monkeypatch.chdir(tmp_path)


def save_spec(changes):
    """Write the README's spec, with these top-level keys in place of its own."""
    yaml = YAML(typ="safe")
    yaml.dump(yaml.load(SPEC) | yaml.load(changes), Path("spec.yaml"))


def test_the_readme_has_its_suggestions_where_they_are_looked_for():
    assert len(SPEC.splitlines()) == 3
    assert len(COMMANDS) >= 2 and len(VARIATIONS) >= 3 and len(BLOCKS) >= 5


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_of_the_readme_writes_its_files(command):
    Path("spec.yaml").write_text(SPEC, encoding="utf-8")
    assert main(shlex.split(command)) == 0
    assert all(Path(name).stat().st_size for name in re.findall(r"-o (\S+)", command))


@pytest.mark.slow
@pytest.mark.parametrize("variation", VARIATIONS)
def test_a_variation_of_the_readme_gives_a_board(variation):
    save_spec(variation)
    assert main(["spec.yaml", "-o", "coupler.gds"]) == 0


@pytest.mark.slow
@pytest.mark.parametrize("block", BLOCKS)
def test_a_spec_in_the_docs_is_designed(block):
    save_spec(block)
    status = main(["spec.yaml", "--model", "field", "-o", "coupler.gds"])
    # A requirement is written for the tuned board of its own page, so this design may miss it.
    assert status in ((0, 3) if "require:" in block else (0,))
