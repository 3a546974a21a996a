"""The design page in Chromium: how soon a draft follows a change, and what many changes leave behind."""

import random
import time
from statistics import median

import synth
from scripts.benchmarks.measuring import report, waited
from scripts.benchmarks.specs import ROOT, example
from tests.page import Served, chromium, field, settle

# Types in a field, and gives the seconds from then until the browser has painted the draft.
_TIME_DRAFT = """(input, text) => new Promise((resolve, reject) => {
    const start = performance.now();
    input.value = text;
    input.dispatchEvent(new Event("input"));
    const watcher = new MutationObserver(() => {
        const { shows, state } = document.body.dataset;
        if (state === "reading") return;
        watcher.disconnect();
        if (shows !== "draft") reject(new Error("there is no draft"));
        requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - start) / 1000)));
    });
    watcher.observe(document.body, { attributes: true });
})"""
_CHANGES = 200


def _couplings(spec: synth.Spec, more: float) -> str:
    return ", ".join(f"{coupling + more:.3f} dB" for coupling in spec.couplings)


def drafts() -> None:
    """The median of five drafts on each example, against its whole command. Each change cancels a running design."""
    names = sorted(path.stem for path in (ROOT / "layouts").glob("*.yaml"))
    commands = {name: waited(example(name))[0] for name in names}
    with Served() as served, chromium() as browser:
        page = browser.new_page()
        page.goto(served.address)
        settle(page)
        for name in names:
            page.fill("#text", example(name))
            page.wait_for_selector("body[data-shows=draft]")
            spec, times = synth.parse_spec(example(name)), []
            for step in range(1, 6):
                time.sleep(0.8)
                times.append(field(page, "coupling").evaluate(_TIME_DRAFT, _couplings(spec, 0.03 * step)))
            seconds = f"{median(times):.2f} s (at most {max(times):.2f}) against {commands[name]:.1f} s"
            report(f"{name}, {seconds}, share of the command", median(times) / commands[name], most=0.1)


def changes() -> None:
    """The server after 200 seeded changes, some of them mistakes. Most cancel a draft or a design, and some finish."""
    generator = random.Random(0)
    values = {
        "coupling": lambda: generator.choice(["{:.1f} dB", "{:.1f} dB, 30 dB"]).format(generator.uniform(14, 28)),
        "band": lambda: f"{(low := generator.uniform(1, 4)):.2f} GHz, {1.15 * low:.2f} GHz",
        "substrate": lambda: generator.choice(["RO4350B", "RO4003C", "RT/duroid 5880", "JLC04161H-7628", "RO43"]),
    }
    with Served() as served, chromium() as browser:
        page = browser.new_page()
        page.goto(served.address)
        settle(page)
        before, processes, start = served.memory(), len(served.processes()), page.input_value("#text")
        for number in range(1, _CHANGES):
            key = generator.choice(list(values))
            field(page, key).fill(values[key]())
            time.sleep(generator.choice([0.02, 0.1, 0.3, 0.8, 1.5]))
            if number % 20 == 0:
                settle(page)
        page.fill("#text", f"{start}# again\n")
        settle(page)
        for what, first, last in zip(("the server", "with its processes"), before, served.memory(), strict=True):
            report(f"{what}, {last:.0f} MB against {first:.0f}, times the memory", last / first, most=2)
        report("processes, beyond those after the first design", len(served.processes()) - processes, most=0)
        report("processes still at work", len(served.busy(1.0)), most=0)
