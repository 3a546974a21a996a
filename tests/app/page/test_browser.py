"""The design page in headless Chromium, used as a person would use it."""

import json
import re
import subprocess
import sys
import zipfile

import pytest
from playwright.sync_api import expect

import synth
from tests.page import CHROMIUM, QUICK, Served, chromium, eventually, field, settle
from tests.spec.test_kicad_board import board

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")
expect.set_options(timeout=60_000)

SLOW = "band: [100 MHz, 2 GHz]\ncoupling: [20 dB, 30 dB]\nsubstrate: RO4003C\n"
MARKUP = "<img src=x onerror=alert(1)></svg></textarea><script>alert(2)</script>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, served):
    """A new user's page with a quick design on it. It may raise no error, and ask no other server for anything."""
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        page, wrongs = context.new_page(), []
        page.set_default_timeout(60_000)
        page.on("pageerror", wrongs.append)
        page.on("dialog", wrongs.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and wrongs.append(line.text))
        page.on("request", lambda call: call.url.startswith("http://127.0.0.1:") or wrongs.append(call.url))
        page.goto(served.address)
        settle(page)
        yield page
        assert wrongs == []


def type_spec(page, text):
    page.fill("#text", text)
    settle(page)


def downloaded(page, folder, kind):
    page.click("#downloads summary")
    with page.expect_download() as download:
        page.locator("#downloads button").filter(has=page.get_by_text(kind, exact=True)).click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def command(folder, *words):
    return subprocess.run([sys.executable, "-m", "synth", *words], cwd=folder, capture_output=True, text=True)


def drop(page, name, text):
    make = "([name, text]) => { const data = new DataTransfer(); data.items.add(new File([text], name)); return data; }"
    page.dispatch_event("#plots", "drop", {"dataTransfer": page.evaluate_handle(make, [name, text])})


def record_states(page):
    """Note what is shown, whether it can be downloaded, and the progress, each time that the page changes."""
    page.evaluate("""() => {
        const ids = ["verdict", "expected", "progress", "subtitle", "section", "plots"];
        window.states = [];
        new MutationObserver(() => states.push({
            shows: document.body.dataset.shows,
            downloads: !!document.querySelector("#download:enabled, #downloads :enabled"),
            ...Object.fromEntries(ids.map((id) => [id, document.getElementById(id).textContent])),
        })).observe(document.body, {subtree: true, childList: true, attributes: true});
    }""")


@pytest.mark.slow
def test_a_newcomer_gets_from_nothing_to_the_commands_own_files(page, tmp_path):
    type_spec(page, "")
    record_states(page)
    for key, text in (("band", "2.3 GHz, 2.6 GHz"), ("coupling", "23 dB")):
        field(page, key).fill(text)
    page.get_by_label("Known names for substrate").select_option("RO4003C")
    settle(page)
    expect(page.locator("#text")).to_have_value("band: [2.3 GHz, 2.6 GHz]\ncoupling: 23 dB\nsubstrate: RO4003C\n")

    states = page.evaluate("states")
    draft = next(state for state in states if state["shows"] == "draft")
    assert draft["verdict"].startswith("Draft") and "Coupling, port 3" in draft["plots"]
    wave = 10 ** (-23 / 20)
    zoe, zoo = map(float, re.search(r"Zoe ([\d.]+) Ω, Zoo ([\d.]+) Ω", draft["section"]).groups())
    assert (zoe - zoo) / (zoe + zoo) == pytest.approx(wave, rel=0.01) and zoe * zoo == pytest.approx(2500, rel=1e-4)
    assert any(state["progress"].startswith("tuning") for state in states)

    spec, gds = (downloaded(page, tmp_path, kind) for kind in (".yaml", ".gds"))
    with page.expect_download() as download:
        page.click("#download")
    run = command(tmp_path, spec.name, "-o", "own.gds", "-o", "own.zip")
    assert gds.read_bytes() == (tmp_path / "own.gds").read_bytes()
    assert download.value.path().read_bytes() == (tmp_path / "own.zip").read_bytes()
    printed = " ".join(run.stdout.split())
    assert ". ".join(page.locator("#verdict p").all_inner_texts()[:2]) in printed
    assert all(" ".join(row.split()) in printed for row in page.locator("#expected tr").all_inner_texts())


def test_the_form_and_the_text_change_each_other(page):
    type_spec(page, f"# mine\n{QUICK}".replace("20 dB", "25 dB  # as asked"))
    expect(field(page, "coupling")).to_have_value("25 dB")
    field(page, "coupling").fill("")
    expect(page.locator("#refusal")).to_contain_text("coupling: is missing")
    field(page, "coupling").press_sequentially("18 dB")
    field(page, "fab").select_option("pcbway")
    field(page, "substrate.ground_spacing").fill("1.524 mm")
    settle(page)
    changed = f"# mine\n{QUICK}fab: pcbway\n".replace("20 dB", "18 dB  # as asked")
    assert page.input_value("#text") == changed.replace(" RO4350B", "\n  material: RO4350B\n  ground_spacing: 1.524 mm")
    expect(page.locator("#subtitle")).to_contain_text("18 dB")
    page.click("#undo")
    expect(page.locator("#text")).to_have_value(changed)
    page.click("#redo")
    settle(page)
    field(page, "substrate.ground_spacing").fill("3.048 mm")
    settle(page)
    field(page, "substrate.ground_spacing").fill("1 mm")
    for button, value in (("#undo", "3.048 mm"), ("#undo", "1.524 mm"), ("#redo", "3.048 mm"), ("#redo", "1 mm")):
        page.click(button)
        expect(field(page, "substrate.ground_spacing")).to_have_value(value)
    expect(page.locator("#redo")).to_be_disabled()


def test_a_mistake_shows_at_its_field_in_the_commands_words(page, tmp_path):
    place = page.locator("#pictures").bounding_box()["y"]
    type_spec(page, text := f"{QUICK}rules: {{min_gap: wide}}\n".replace("2.5 GHz", "2.5 Ghx"))
    assert page.locator("#pictures").bounding_box()["y"] == pytest.approx(place, abs=1)
    (tmp_path / "spec.yaml").write_text(text)
    said = command(tmp_path, "spec.yaml").stderr.replace("`", "").splitlines()
    for key, line in zip(("band", "rules.min_gap"), said, strict=True):
        expect(field(page, key)).to_have_attribute("aria-invalid", "true")
        expect(page.locator(f'[id="key-{key}-faults"]')).to_have_text(line)
        expect(field(page, key)).to_be_visible()
    expect(page.locator("#download")).to_be_disabled()
    field(page, "band").fill("2.4-2.5 GHz")
    field(page, "rules.min_gap").fill("")
    settle(page)
    expect(page.locator(".message.error")).to_have_count(0)
    expect(page.locator("#download")).to_be_enabled()


def test_a_text_that_is_no_yaml_turns_the_form_off_until_it_is_mended(page):
    type_spec(page, f"{QUICK}size: [50 mm")
    expect(page.locator("#refusal")).to_contain_text("is not valid YAML")
    expect(field(page, "band")).to_be_disabled()
    page.get_by_role("button", name="Go to line 6").click()
    page.keyboard.type("size: [90 mm, 90 mm]")
    settle(page)
    expect(field(page, "size")).to_have_value("90 mm, 90 mm")


def test_the_fix_that_was_tried_is_a_button(page):
    field(page, "coupling").fill("3 dB")
    settle(page)
    expect(page.locator("#key-coupling-faults")).to_contain_text("needs a gap below")
    page.locator("#key-coupling-faults .fix").click()
    settle(page)
    expect(page.locator("#subtitle")).to_contain_text("3 dB broadside")
    expect(page.locator("#state")).to_contain_text("Verdict")
    assert synth.parse_spec(page.input_value("#text")).geometry == "broadside"


def test_a_newer_change_cancels_the_design_and_nothing_stale_looks_current(page, served):
    record_states(page)
    page.fill("#text", SLOW)
    expect(page.locator("#progress")).to_contain_text("matching")
    type_spec(page, QUICK.replace("20 dB", "26 dB"))
    eventually(lambda: not served.busy(), seconds=5)
    states = page.evaluate("states")
    assert [state["shows"] for state in states[:1]] == ["stale"]
    for state in states:
        is_current = state["subtitle"].startswith("26 dB") and state["shows"] == "design"
        assert state["downloads"] == ("Verdict" in state["verdict"]) == ("dB" in state["expected"]) == is_current


def test_a_reload_loses_nothing(page, served, tmp_path):
    measured = downloaded(page, tmp_path, ".s4p")
    page.click("#pin")
    drop(page, "bench.s4p", measured.read_text())
    expect(page.locator("#comparison")).to_contain_text("Best fit")
    field(page, "coupling").fill("20.2 dB")
    settle(page)
    places = ("#pinned", "#verdict", "#expected", "#measured", "#comparison", "#key")
    before = [page.inner_text(place) for place in places]
    assert "pinned" in before[2] and "measured" in before[5]

    calls = []
    page.on("request", lambda call: calls.append(call.url.rpartition("/")[2]))
    page.reload()
    settle(page)
    assert [page.inner_text(place) for place in places] == before and "draft" not in calls

    field(page, "band").fill("2.4 GHz, 2.")  # a mistake, and with no wait for the server
    page.reload()
    expect(field(page, "band")).to_have_value("2.4 GHz, 2.")
    other_tab = page.context.new_page()
    other_tab.goto(served.address)
    expect(field(other_tab, "coupling")).to_have_value("20.2 dB")
    page.click("#restore")
    expect(page.locator("#text")).to_have_value(QUICK)

    other_tab.fill("#text", "name: of the other tab\n")
    other_tab.close()
    page.reload()
    expect(page.locator("#text")).to_have_value(QUICK)
    page.click("#recent summary")
    page.get_by_role("button", name="of the other tab").click()
    expect(field(page, "name")).to_have_value("of the other tab")


def test_a_stored_result_and_a_kicad_board_open(page, tmp_path):
    page.fill("#text", f"# mine\n{QUICK}")
    page.set_input_files("#open-file", {"name": "my.kicad_pcb", "mimeType": "", "buffer": board().encode()})
    expect(field(page, "substrate")).to_have_value("my.kicad_pcb")
    settle(page)
    expect(page.locator("#section")).to_contain_text("NP-155F")
    result, gds, spec = (downloaded(page, tmp_path, kind) for kind in (".json", ".gds", ".yaml"))
    command(tmp_path, spec.name, "-o", "own.gds")  # with no board beside it
    assert gds.read_bytes() == (tmp_path / "own.gds").read_bytes()
    assert spec.read_text().startswith("# mine\nname: quick\n")

    page.click("#examples summary")
    page.get_by_role("button", name="wifi-monitor").click()
    expect(field(page, "name")).to_have_value("wifi-monitor")
    drop(page, result.name, result.read_text())
    expect(page.locator("#stored-shown")).to_be_visible()
    settle(page)
    assert json.loads(downloaded(page, tmp_path / "again", ".json").read_text()) == json.loads(result.read_text())
    with zipfile.ZipFile(downloaded(page, tmp_path, ".kicad_pcb")) as archive:
        assert {"quick.kicad_pcb", "quick.kicad_pro"} <= set(archive.namelist())

    page.set_input_files("#open-file", {"name": "cut.json", "mimeType": "", "buffer": result.read_bytes()[:500]})
    expect(page.locator("#notice")).to_contain_text("cut.json: is not a result")
    expect(page.locator("#download")).to_be_enabled()

    page.fill("#text", "")
    expect(page.locator("#notice")).to_be_hidden()
    page.reload()  # with a fault, so that nothing is drawn
    files = [{"name": f"{number}.s4p", "mimeType": "", "buffer": b"1"} for number in range(17)]
    page.set_input_files("#open-file", files)
    expect(page.locator("#notice")).to_contain_text("left out 16.s4p")
    page.locator("#measured button").first.click()
    expect(page.locator("#measured li")).to_have_count(15)


def test_it_works_by_keyboard(page):
    reached = set()
    page.locator(".skip").first.focus()
    for _ in range(60):
        page.keyboard.press("Tab")
        reached.add(page.evaluate("document.activeElement.id || document.activeElement.tagName"))
    assert {"open", "pin", "download", "key-band", "key-size", "text", "plan", "measure", "FIGURE"} <= reached

    def view():
        return [float(number) for number in page.get_attribute("#plan svg", "viewBox").split()]

    whole = view()
    page.press("#plan", "+")
    zoomed = view()
    page.press("#plan", "ArrowRight")
    assert zoomed[2] < whole[2] and view()[0] > zoomed[0] > 0
    page.press("#plan", "0")
    assert view() == pytest.approx(whole)

    page.locator("#plots figure").first.press("End")
    ghz, level = map(float, re.findall(r"[\d.]+", page.locator(".readout").first.inner_text()))
    network = synth.synthesize(QUICK).to_skrf()
    assert level == pytest.approx(-network.s_db[abs(network.f - 1e9 * ghz).argmin(), 2, 0], abs=6e-4)


def test_the_pointer_zooms_and_pans_about_itself(page):
    box = page.locator("#plan").bounding_box()
    x, y = box["x"] + 0.3 * box["width"], box["y"] + 0.4 * box["height"]
    under = """([x, y]) => {
        const point = new DOMPoint(x, y).matrixTransform(document.querySelector("#plan svg").getScreenCTM().inverse());
        return [point.x, point.y];
    }"""
    held = page.evaluate(under, [x, y])
    page.mouse.move(x, y)
    page.mouse.wheel(0, -100)
    expect(page.locator("#plan")).to_have_class("zoomed")
    page.mouse.down()
    page.mouse.move(x - 30, y - 10)
    assert page.evaluate(under, [x - 30, y - 10]) == pytest.approx(held, abs=0.3)


@pytest.mark.parametrize("width", [390, 720, 1366])
def test_nothing_sticks_out_of_the_window(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    for place in ("html", "#result", "#inputs", "header", "#expected .block"):
        assert page.locator(place).evaluate("place => place.scrollWidth <= place.clientWidth"), place


def test_a_users_text_stays_text(page):
    ply = {"name": MARKUP, "er": 4, "loss_tangent": 0.01}
    foil = {"copper": "35 um"}
    table = [foil, {"core": "0.8 mm", **ply}, foil, {"prepreg": "0.8 mm", **ply}, foil]
    keys = {"name": MARKUP, "band": "2 GHz", "coupling": 20, "substrate": {"stackup": table}, "model": "field"}
    type_spec(page, json.dumps(keys))
    page.click("#pin")
    drop(page, "<img src=x onerror=alert(3)>.s2p", f"# {MARKUP}\n1 2 3")
    expect(page.locator("#unmeasured")).to_contain_text("<img src=x onerror=alert(3)>.s2p")
    for place in ("#section", "#order", "#pinned", "#understood"):
        expect(page.locator(place)).to_contain_text("<script>")
    field(page, "band").fill(MARKUP)
    expect(page.locator("#refusal")).to_contain_text("<img")
    assert page.locator("main :is(img, script)").count() == 0


def test_a_crashed_worker_gives_a_message_and_the_page_goes_on(page, served):
    page.fill("#text", SLOW)
    expect(page.locator("#progress")).to_contain_text("matching")
    for worker in served.workers():
        worker.kill()
    expect(page.locator("#refusal")).to_contain_text("ended early")
    page.click("#again")
    expect(page.locator("#progress")).to_contain_text("matching")
    type_spec(page, QUICK.replace("20 dB", "27 dB"))
    expect(page.locator("#state")).to_contain_text("Verdict")


def test_the_work_outlives_the_server_and_a_given_spec_can_be_undone(page, tmp_path):
    with Served() as first:
        page.goto(first.address)
        expect(field(page, "coupling")).to_have_value("20 dB")
    page.fill("#text", "coupling: 11 dB\n")
    expect(page.locator("#refusal")).to_contain_text("The server does not answer")
    (spec := tmp_path / "given.yaml").write_text(QUICK)
    with Served(str(spec), "--serve", str(first.port)):
        page.reload()
        expect(page.locator("#text")).to_have_value(QUICK)
        page.click("#undo")
        expect(field(page, "coupling")).to_have_value("11 dB")
        page.reload()
        expect(field(page, "coupling")).to_have_value("11 dB")
