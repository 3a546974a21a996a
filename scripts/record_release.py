"""Record what a released commit does, for the release test to hold every later commit to.

    record_release.py COMMIT

It takes the calls and the specs from tests/release/COMMIT/, runs them on that commit's code, and writes records/ there.
A call that has its record already is not run again.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def stored(record: dict[str, object]) -> str:
    """JSON with one line for each entry, and for each entry of those."""

    def entry(name: str, value: object) -> str:
        if not isinstance(value, dict) or not value:
            return f"{json.dumps(name)}: {json.dumps(value)}"
        rows = ",\n".join(
            f" {json.dumps(key)}: {json.dumps(each, separators=(',', ':'))}" for key, each in value.items()
        )
        return f"{json.dumps(name)}: {{\n{rows}}}"

    return "{\n" + ",\n".join(entry(*pair) for pair in record.items()) + "\n}\n"


def record(commit: str, scratch: Path) -> None:
    archive = subprocess.check_output(["git", "archive", commit, "synth"], cwd=ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=scratch, check=True)
    sys.path[:0] = [str(scratch), str(ROOT)]
    os.environ["SYNTH_PROCESSES"] = "1"  # a worker might import today's code
    import synth
    from tests.release.observe import calls, interface, observe

    assert Path(synth.__file__).is_relative_to(scratch), "today's code was imported in place of the release's"
    release = ROOT / "tests" / "release" / commit
    (release / "records").mkdir(exist_ok=True)
    (release / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    for name, arguments in calls(release).items():
        if not (path := release / "records" / f"{name}.json").exists():
            seen = observe(release, arguments, scratch / name)
            path.write_text(stored(seen))
            print(name, seen["status"], flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        record(sys.argv[1], Path(folder))
