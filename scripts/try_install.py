"""Hold an installed synth-coupler to serving its page and writing every format, with no stray warning.

`.ci/run` does so for the wheel.

try_install.py            in an empty folder, with the Python of the environment to try
try_install.py --lowest   print the lowest versions that pyproject.toml allows, as requirements for pip
"""

import json
import os
import re
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parents[1]
# An old matplotlib or ezdxf calls a new pyparsing by its old names. Python hides that warning unless it is asked.
_BETWEEN_LIBRARIES = "PyparsingDeprecationWarning"


def lowest() -> list[str]:
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert all(re.fullmatch(r"[\w.-]+>=[\d.]+", each) for each in needed), "each dependency needs a floor"
    return [each.replace(">=", "==") for each in needed]


def command(example: str, kinds: list[str], *options: str) -> None:
    """Standard error must hold nothing but the design's own warnings."""
    outputs = [Path(f"{example}{kind}") for kind in kinds]
    call = [Path(sys.executable).with_name("synth-coupler"), ROOT / "layouts" / f"{example}.yaml", *options]
    call += [f"--output={each}" for each in outputs]
    done = subprocess.run(call, capture_output=True, text=True, env=os.environ | {"PYTHONWARNINGS": "always"})
    said = re.sub(rf".*: {_BETWEEN_LIBRARIES}: .*\n(  .*\n)?", "", done.stderr).splitlines()
    assert done.returncode == 0, "\n".join(said)
    own = [f"warning: {each}" for each in json.loads(Path(f"{example}.json").read_text())["warnings"]]
    assert said == own, "\n".join(said)
    assert all(each.stat().st_size for each in outputs)


def library(result: str) -> None:
    """What only Python reaches, and the fit of a measurement."""
    import synth

    design = synth.load_design(result)
    assert design.to_gdstk().polygons and all(each.is_valid for each in design.to_shapely())
    assert "<img" in design._repr_html_()
    assert abs(design.compare(design.to_skrf()).etch.value) < 1e-3


def page() -> None:
    """The wheel must bring the page's files and the examples, and its workers must start."""
    call = [Path(sys.executable).with_name("synth-coupler"), "--serve", "0"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, text=True) as server:
        try:
            address, fetch = server.stdout.readline().split()[-1], build_opener(ProxyHandler({})).open
            assert b"main.js" in fetch(address).read() and fetch(f"{address}main.js").read()
            examples = json.load(fetch(f"{address}setup", b"{}"))["examples"]
            assert len(examples) == len(list((ROOT / "layouts").glob("*.yaml")))
            assert json.load(fetch(f"{address}draft", json.dumps({"document": examples[0]}).encode()))["view"]
        finally:
            server.terminate()
    assert server.returncode == 0


def main(options: list[str]) -> None:
    import pyparsing

    warnings.simplefilter("error")
    warnings.simplefilter("ignore", getattr(pyparsing, _BETWEEN_LIBRARIES, PendingDeprecationWarning))
    import synth
    from synth.formats.kinds import KINDS, missing_extra

    assert not Path(synth.__file__).is_relative_to(ROOT), "the checkout was imported in place of the installed package"
    assert 'pip install ".[step]"' in missing_extra(".step"), "the base install must not bring OpenCascade"
    command("pooled", [kind for kind in KINDS if kind not in (".s6p", ".step")], *options)
    command("pcs-dual", [".s6p", ".json"], "--model", "field")
    library("pcs-dual.json")
    page()
    print(f"{sys.prefix}: {len(KINDS) - 1} formats are written with no stray warning")


if __name__ == "__main__":
    print(*lowest(), sep="\n") if sys.argv[1:] == ["--lowest"] else main(sys.argv[1:])
