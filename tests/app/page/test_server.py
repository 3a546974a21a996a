"""What the page's server opens, drafts and gives, without a browser."""

import base64
import io
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import synth
from synth.app.cli.command import main
from synth.app.files import write_files
from synth.app.page.store import Store
from synth.formats.kinds import KINDS, TITLES
from tests.examples import stored_results
from tests.page import QUICK, Served
from tests.spec.test_kicad_board import board

ROOT = Path(__file__).parents[3]
EXAMPLES = sorted((ROOT / "layouts").glob("*.yaml"))


def downloaded(served, document, kind):
    answer = served.ask("download", {"document": document, "kind": kind})
    return answer["name"], base64.b64decode(answer["data"])


def opened(served, path, document=None):
    upload = served.upload(path.name, path.read_bytes())
    return served.ask("open", {"document": document or {"text": ""}, "uploads": [upload]})["document"]


def test_every_example_is_offered_and_has_a_draft(served):
    examples = served.ask("setup", {})["examples"]
    assert [(each["file"], each["text"]) for each in examples] == [(path.name, path.read_text()) for path in EXAMPLES]
    for example in examples:
        pieces = served.ask("draft", {"document": example})["view"]["pieces"]
        assert "Zoe" in pieces["section"] and "input" in pieces["plan"] and "expected" not in pieces, example["file"]


def test_a_draft_has_the_field_models_lines_and_none_of_the_board():
    text = QUICK.replace("model: field", "layout: {terminate: [4]}")
    draft, lines = synth.draft(text), synth.synthesize(QUICK)
    assert dict(draft.dimensions) == pytest.approx(dict(lines.dimensions))
    assert draft.model == "field" and draft.verdict != "good"
    with pytest.raises(synth.BuildError, match="coupling: 3 dB needs a gap") as refusal:
        synth.draft(text.replace("20 dB", "3 dB"))
    assert not refusal.value.diagnostic.fixes


def test_every_file_is_the_commands_own(served, tmp_path, monkeypatch):
    document = {"text": QUICK.replace("2.4 GHz, 2.5 GHz", "4.9 GHz, 5 GHz") + "layout: {fence: false}\n"}
    kinds = [kind for kind, _ in served.ask("design", {"document": document})["kinds"]]
    assert set(TITLES) == set(KINDS) and set(kinds) == {*KINDS, ".yaml"} - {".s6p"}
    monkeypatch.chdir(tmp_path)
    files = dict(downloaded(served, document, kind) for kind in kinds)
    Path("spec.yaml").write_bytes(files["spec.yaml"])
    assert main(["spec.yaml", *(f"--output=quick{kind}" for kind in kinds[:-1])]) == 0
    for name in [name for name in files if name.startswith("quick-")]:  # a file with those that it brings
        with zipfile.ZipFile(io.BytesIO(files.pop(name))) as archive:
            files |= {member: archive.read(member) for member in archive.namelist()}
    own = {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    assert files.keys() == own.keys()
    assert [name for name in own if files[name] != own[name]] == []


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), [("2adeb9c", "cohn"), ("d9caece", "cohn-dual")])
def test_a_released_result_opens_with_its_own_copper(served, release, name, tmp_path):
    folder = ROOT / "tests" / "release" / release
    spec = folder / "specs" / f"{name}.yaml" if release == "d9caece" else None  # whose results hold none
    record = json.loads((folder / "records" / f"{name}.json").read_text())
    (result := tmp_path / "old.json").write_text(json.dumps(record["result"], sort_keys=True), encoding="utf-8-sig")
    document = opened(served, result, spec and opened(served, spec))
    assert served.ask("design", {"document": document})["view"]
    stored = synth.load_design(result, spec)
    (gds,) = synth.write(stored, tmp_path / "own.gds")
    assert downloaded(served, document, ".gds")[1] == gds.read_bytes()

    answer = served.ask("download", {"document": document, "kind": ".yaml"})
    again = synth.synthesize(base64.b64decode(answer["data"]).decode())
    assert dict(stored.dimensions).items() <= dict(again.dimensions).items()
    is_same = synth.write(again, tmp_path / "again.gds")[0].read_bytes() == gds.read_bytes()
    assert is_same or "To order the very same board" in answer["notes"][0]


@pytest.mark.slow
def test_a_stored_results_spec_gives_its_copper_without_tuning(served, tmp_path):
    result, gds = tmp_path / "result.json", tmp_path / "own.gds"
    write_files(stored_results("wifi-monitor"), result, gds)
    document = opened(served, result)
    served.ask("design", {"document": document})
    text = downloaded(served, document, ".yaml")[1].decode()
    assert text.startswith("# A forward-power monitor") and not re.search(r"\.\d{7}", text)
    again = synth.synthesize(text)
    assert synth.write(again, tmp_path / "again.gds")[0].read_bytes() == gds.read_bytes()


def test_a_board_answers_the_path_that_the_spec_has_for_it(served, tmp_path):
    (path := tmp_path / "rf.kicad_pcb").write_text(board())
    text = QUICK.replace("RO4350B", "{stackup: ../boards/rf.kicad_pcb, signal: In2}")
    reading = served.ask("read", {"document": opened(served, path, {"text": text})})
    assert reading["document"]["text"] == text and "faults" not in reading


def test_the_command_hands_over_its_spec_with_its_board_and_its_flags(tmp_path):
    (tmp_path / "rf.kicad_pcb").write_text(board())
    text = "# µ\nband: 2 GHz\ncoupling: 20 dB\nsubstrate: rf.kicad_pcb\n"
    (spec := tmp_path / "mine.yaml").write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    with Served("--model", "field", "--serve", str(spec)) as served:
        first = served.ask("setup", {})["first"]
        assert (first["file"], first["text"]) == ("mine.yaml", f"{text}model: field\n")
        assert "faults" not in served.ask("read", {"document": first})


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--serve", "70000"], "is not a port"),
        (["spec.yaml", "--serve", "x"], "is not a port"),
        (["--serve", "0", "-o", "a.gds"], "no other option"),
        (["absent.yaml", "--serve", "0"], "absent.yaml: cannot be read"),
    ],
)
def test_a_wrong_call_starts_no_server(words, cause, capsys):
    assert main(words) == 2
    assert cause in capsys.readouterr().err


def test_the_command_loads_the_page_only_for_serve(tmp_path):
    (spec := tmp_path / "spec.yaml").write_text(QUICK)
    code = "import sys, synth.__main__ as m; m.main(sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, spec], text=True).splitlines()[-1].split()
    assert "synth.app.run" in loaded and not [name for name in loaded if name.startswith(("tornado", "synth.app.page"))]


def test_the_store_forgets_what_was_used_longest_ago():
    store = Store(10)
    first, second = store.put(b"1111"), store.put(b"2222")
    store.get(first)
    third = store.put(b"3333")
    assert [store.get(key) for key in (first, second, third)] == [b"1111", None, b"3333"]
    assert store.get(store.put(b"4" * 11)) and not store.get(third)
