"""The design page's server as the command starts it, a plain client for it, and a browser."""

import json
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection

import psutil
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUICK = "name: quick\nband: [2.4 GHz, 2.5 GHz]\ncoupling: 20 dB\nsubstrate: RO4350B\nmodel: field\n"
SETTLED = "body[data-state=done]:not([data-busy]), body[data-state=refused]"


class Served:
    """A running `synth-coupler --serve`."""

    def __init__(self, *words, folder=None):
        call = [sys.executable, "-m", "synth", *(words or ("--serve", "0"))]
        self.process = subprocess.Popen(call, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        address = re.search(r"http://127\.0\.0\.1:(\d+)/", self.process.stdout.readline())
        assert address, self.process.stderr.read()
        self.address, self.port = address[0], int(address[1])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        """End it, and return what it wrote to standard error."""
        self.process.terminate()
        return self.process.communicate(timeout=60)[1]

    def request(self, path, body=None, headers=None, method="POST"):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=300)
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        connection.request(method, f"/{path}", data, {"Connection": "close", **(headers or {})})
        return connection.getresponse()

    def events(self, name, body):
        with self.request(name, body) as answer:
            return list(map(json.loads, answer))

    def ask(self, name, body):
        """All of a call's events in one, with the last value of each key."""
        return {key: value for event in self.events(name, body) for key, value in event.items()}

    def upload(self, name, data):
        return {"name": name, **self.ask("upload", data)}

    def processes(self):
        """Every process that it has started."""
        return psutil.Process(self.process.pid).children(recursive=True)

    def workers(self):
        """Those that do jobs: the children of its fork server."""
        return [child for helper in psutil.Process(self.process.pid).children() for child in helper.children()]

    def memory(self):
        """The resident MB of the server, and of it with all its processes."""
        own = psutil.Process(self.process.pid).memory_info().rss
        return own / 2**20, (own + sum(child.memory_info().rss for child in self.processes())) / 2**20

    def busy(self, seconds=0.3):
        """Those of its processes that are running now, or that use any of a core over the next moment."""
        processes, busy = self.processes(), []
        before = {process.pid: _cpu_seconds(process) for process in processes}
        time.sleep(seconds)
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                if process.status() == psutil.STATUS_RUNNING or _cpu_seconds(process) > before[process.pid] + 0.02:
                    busy.append(process)
        return busy


def _cpu_seconds(process):
    with suppress(psutil.NoSuchProcess):
        return sum(process.cpu_times()[:2])
    return 0.0


def eventually(is_so, seconds=60):
    deadline = time.monotonic() + seconds
    while not is_so():
        assert time.monotonic() < deadline, "it never came to be so"
        time.sleep(0.05)


def have_ended(processes):
    with suppress(psutil.NoSuchProcess):
        return all(not process.is_running() or process.status() == psutil.STATUS_ZOMBIE for process in processes)
    return False


@contextmanager
def chromium():
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        yield browser


def field(page, key):
    return page.locator(f'[id="key-{key}"]')


def settle(page):
    """Wait until the page has its design, or has none to come."""
    page.wait_for_selector(SETTLED, timeout=300_000)
