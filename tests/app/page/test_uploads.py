"""Each file that is handed to the page is taken for what it holds."""

import json

import pytest

import synth
from synth.app.page.documents import reading
from synth.app.page.protocol import Call, Document, Upload, faults_of
from synth.app.page.uploads import opening
from synth.core.limits import MAX_MEASUREMENTS
from tests.page import QUICK
from tests.spec.test_kicad_board import board

TOUCHSTONE = b"! band: 2 GHz\n# GHz S MA R 50\n1 0 0 1 0 1 0 0 0\n"
ON_A_BOARD = QUICK.replace("RO4350B", "rf.kicad_pcb")


def handed_over(files, document=None, **call):
    return opening(Call(document or Document(QUICK), uploads=[Upload(name, name) for name in files], **call), files)


@pytest.fixture(scope="module")
def result():
    return json.dumps(synth.synthesize(QUICK).to_dict())


@pytest.mark.parametrize(
    ("name", "data"),
    [("bench.s2p", TOUCHSTONE), ("bench.txt", TOUCHSTONE), ("bench.csv", b"Band: 2 GHz\nFreq(Hz),S21(dB)\n1e9,-20\n")],
)
def test_a_measurement_leaves_the_spec_alone(name, data):
    answer = handed_over({name: data})
    assert answer["document"] is None and [upload.name for upload in answer["measured"]] == [name]


@pytest.mark.parametrize(("name", "encoding"), [("mine.txt", "utf-8-sig"), ("mine", "utf-16"), ("mine.s4p", "utf-8")])
def test_a_spec_opens_under_any_name(name, encoding):
    answer = handed_over({name: QUICK.encode(encoding)}, Document(""))
    assert answer["document"] == Document(QUICK, name) and not answer["measured"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_result_opens_in_any_encoding(result, encoding):
    document = handed_over({"old.json": result.encode(encoding)}, Document(""))["document"]
    assert document.text == QUICK and document.shown_result.name == "old.json"


def test_a_result_is_shown_while_the_spec_has_its_values(result):
    stored = handed_over({"old.json": result.encode()})["document"]

    def is_shown_with(text):
        return reading(Call(Document(text, stored=stored.stored, stored_text=stored.stored_text)))["shows_stored"]

    assert is_shown_with(f"# ordered in May\n{QUICK}\n") and not is_shown_with(QUICK.replace("20 dB", "21 dB"))
    changed = reading(Call(stored, {"coupling": "21 dB"}))
    assert not changed["shows_stored"] and reading(Call(changed["document"], {"coupling": "20 dB"}))["shows_stored"]


def test_another_spec_does_not_get_the_last_ones_board():
    first = handed_over({"rf.kicad_pcb": board().encode()})["document"]
    second = handed_over({"other.yaml": ON_A_BOARD.encode()}, first)["document"]
    assert first.spec().buildup.tabled
    with pytest.raises(synth.SpecError, match="Open that board too"):
        second.spec()


def test_a_spec_gets_the_board_that_comes_with_it():
    spec = json.dumps({"band": "2 GHz", "coupling": 20, "substrate": "rf.kicad_pcb"})
    document = handed_over({"rf.kicad_pcb": board().encode(), "other.json": spec.encode()})["document"]
    assert document.text == spec and document.spec().buildup.tabled


def test_a_board_names_the_keys_that_it_removes():
    document = Document(QUICK.replace("RO4350B", "{material: RO4350B, copper: 2 oz}"))
    (note,) = handed_over({"rf.kicad_pcb": board().encode()}, document)["notes"]
    assert "`copper`" in note["text"]


def test_measurements_beyond_the_limit_are_named_and_left_out():
    files = {f"{number}.s2p": TOUCHSTONE for number in range(MAX_MEASUREMENTS)}
    answer = handed_over(files, measured=[Upload("", "earlier.s2p"), Upload("", "0.s2p")])
    assert len(answer["measured"]) == MAX_MEASUREMENTS
    assert answer["notes"][0]["text"].endswith(f"left out {MAX_MEASUREMENTS - 1}.s2p.")


def test_a_result_that_is_cut_short_is_not_sent_to_python(result):
    with pytest.raises(synth.SpecError, match="load_spec") as refusal:
        handed_over({"cut.json": result[:500].encode()})
    assert "load_spec" not in faults_of(refusal.value)[0]["text"]
