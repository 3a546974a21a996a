"""The page's server refuses what another site, or a careless user, could send it."""

import json
import os
import re
import signal
import socket

import psutil
import pytest

import synth
from synth.app.cli.command import main
from synth.core.limits import MAX_CALL, MAX_UPLOAD
from tests.page import QUICK, Served, eventually, have_ended
from tests.spec.test_kicad_board import board

CALLS = ("setup", "upload", "open", "read", "draft", "design", "download")
CALL = {"document": {"text": QUICK}}
SLOW = {"document": {"text": "band: [100 MHz, 2 GHz]\ncoupling: [20 dB, 30 dB]\nsubstrate: RO4003C\n"}}


def statuses(served, headers):
    pages = [served.request(path, headers=headers, method="GET").status for path in ("", "main.js", "nothing")]
    return {*pages, *(served.request(name, CALL, headers).status for name in CALLS)}


def fault(answer):
    (only,) = answer["faults"]
    return only["text"]


def test_it_listens_on_loopback_alone(served):
    processes = [psutil.Process(served.process.pid), *served.processes()]
    sockets = [each for process in processes for each in process.net_connections() if each.status == "LISTEN"]
    assert [tuple(each.laddr) for each in sockets] == [("127.0.0.1", served.port)]


@pytest.mark.parametrize("host", ["other.test", "other.test:{}", "127.0.0.1", "127.0.0.1:1", "localhost.other.test:{}"])
def test_another_host_is_refused(served, host):
    assert statuses(served, {"Host": host.format(served.port)}) == {403}


@pytest.mark.parametrize("origin", ["http://other.test", "null", "http://127.0.0.1:1", "https://127.0.0.1:{}"])
def test_another_origin_is_refused(served, origin):
    assert statuses(served, {"Origin": origin.format(served.port)}) == {403}


@pytest.mark.parametrize("site", ["cross-site", "same-site"])
def test_another_site_may_link_to_the_page_and_no_more(served, site):
    assert statuses(served, {"Sec-Fetch-Site": site, "Sec-Fetch-Dest": "script"}) == {403}
    for place, status in (("document", 200), ("iframe", 403)):
        headers = {"Sec-Fetch-Site": site, "Sec-Fetch-Dest": place}
        assert served.request("", headers=headers, method="GET").status == status


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost"])
def test_its_own_page_is_answered(served, name):
    own = {"Host": f"{name}:{served.port}", "Origin": f"http://{name}:{served.port}", "Sec-Fetch-Site": "same-origin"}
    answer = served.request("read", CALL, own)
    assert answer.status == 200 and not answer.getheader("Access-Control-Allow-Origin")


def test_the_browser_is_told_to_load_nothing_from_elsewhere(served):
    policy = served.request("", method="GET").getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert set(re.findall(r" ([^ ;]+)(?:;|$)", policy)) == {"'none'", "'self'"} and "unsafe" not in policy


@pytest.mark.parametrize("path", ["../server.py", "%2e%2e/server.py", "..%2fserver.py", "server.py", "/etc/hostname"])
def test_it_serves_only_its_own_files(served, path):
    assert served.request(path, method="GET").status == 404


@pytest.mark.parametrize("naming", ["{}", "{{stackup: {}}}", "[{}, JLC04161H-7628]"])
def test_a_board_that_was_not_handed_over_is_not_read(served, naming):
    (path := served.folder / "secret.kicad_pcb").write_text(board())
    for name in (str(path), path.name):
        text = QUICK.replace("RO4350B", naming.format(name))
        assert synth.parse_spec(text, str(served.folder / "spec.yaml"))
        for call in ("read", "draft", "design"):
            assert "is not looked for" in fault(served.ask(call, {"document": {"text": text}}))


def test_nor_is_one_that_a_stored_result_names(served):
    (path := served.folder / "secret.kicad_pcb").write_text(board())
    result = synth.synthesize(QUICK.replace("RO4350B", str(path))).to_dict()
    result["spec"]["stackups"] = {}
    upload = served.upload("result.json", json.dumps(result).encode())
    assert "is not looked for" in fault(served.ask("open", {**CALL, "uploads": [upload]}))
    document = {"text": QUICK, "stored": upload, "stored_text": QUICK}
    assert "is not looked for" in fault(served.ask("design", {"document": document}))


@pytest.mark.parametrize("name", ["../m.s4p", "/tmp/m.s4p", "..", "a\\b.s4p", "C:m.s4p", "m\0.s4p", "m.s4p\n", ""])
def test_an_uploads_name_is_no_path(served, name):
    assert served.request("design", {**CALL, "measured": [served.upload(name, b"x")]}).status == 400


def test_a_measurement_is_only_what_was_uploaded(served):
    synth.write(synth.synthesize(QUICK), served.folder / "secret.s4p")
    answer = served.ask("design", {**CALL, "measured": [{"id": "secret.s4p", "name": "secret.s4p"}]})
    assert "no longer has this file" in answer["unmeasured"][0]["text"] and "comparison" not in answer


@pytest.mark.parametrize(("ports", "cause"), [("abc", "is not a list of ports"), ("", "the file's name, as in 1,3")])
def test_a_measurements_ports_must_be_numbers(served, ports, cause):
    upload = served.upload("bench.s2p", b"# GHz S MA R 50\n2 0 0 1 0 1 0 0 0\n3 0 0 1 0 1 0 0 0\n")
    answer = served.ask("design", {**CALL, "measured": [{**upload, "ports": ports}]})
    assert cause in answer["unmeasured"][0]["text"]


def test_a_download_is_only_of_the_spec_that_is_sent_and_of_a_known_kind(served):
    assert served.ask("design", CALL)["view"]
    assert served.request("download", {"document": {"text": QUICK + "units: mil\n"}, "kind": ".gds"}).status == 409
    for kind in ("/../../x.gds", ".s6p", ""):
        assert "has no file of the kind" in fault(served.ask("download", {**CALL, "kind": kind}))
    named = {"document": {"text": QUICK.replace("quick", "../../up/..")}}
    served.ask("design", named)
    assert served.ask("download", {**named, "kind": ".csv"})["name"] == "up.csv"


@pytest.mark.parametrize(("name", "most"), [("upload", MAX_UPLOAD), ("read", MAX_CALL)])
def test_a_large_request_is_refused_before_it_is_sent(served, name, most):
    answer = served.request(name, headers={"Content-Length": str(most + 1)})
    assert answer.status == 413 and f"{most >> 20} MiB" in answer.read().decode()
    assert served.request(name, headers={"Transfer-Encoding": "chunked"}).status == 411


@pytest.mark.parametrize("body", [b"", b"[", b"\xff", b"[" * 100_000, b'{"document": {"text": 1}}'], ids=len)
def test_a_request_that_is_not_the_pages_gets_a_message(served, body):
    answer = served.request("design", body)
    assert answer.status == 400 and "cannot read the request" in fault(json.load(answer))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("#" * 300_000, "is larger than 256 KiB"), ("[" * 999, "nested more than"), ("band: \0", "control character")],
    ids=["large", "deep", "binary"],
)
def test_a_bad_spec_gets_a_message_and_is_given_back_whole(served, text, cause):
    answer = served.ask("read", {"document": {"text": text}, "typed": {"band": "1 GHz"}})
    assert cause in fault(answer) and answer["document"]["text"] == text


def test_a_job_ends_when_its_browser_goes(served):
    with served.request("design", SLOW) as answer:
        assert "progress" in json.loads(answer.readline())
        assert served.busy()
    eventually(lambda: not served.busy(), seconds=5)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_server(ending, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with Served() as served, served.request("design", SLOW) as answer:
        answer.readline()
        processes = served.processes()
        os.kill(served.process.pid, ending)
        eventually(lambda: have_ended(processes), seconds=10)
        if ending != signal.SIGKILL:
            assert served.process.wait(10) == 0
            assert served.stop() == "" and not list(tmp_path.iterdir())


def test_a_port_that_is_taken_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["--serve", port := str(taken.getsockname()[1])]) == 2
    assert f"port {port} cannot be used" in capsys.readouterr().err
