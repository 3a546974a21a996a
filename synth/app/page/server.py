"""The page's server. It holds no work of the user's that the browser could not send again, but for uploaded files.

| Call | Answers with |
|---|---|
| `setup` | The form's fields, the examples, and the document to start from |
| `upload` | The id of the file that is its body |
| `open` | The document and the measurements that uploads give |
| `read` | The document with the form's changes made, and its faults |
| `draft`, `design`, `download` | The events of the job of that name |

An answer is a line of JSON for each event. A job is cancelled by closing its connection.
"""

import asyncio
import os
import secrets
import socket
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from tornado.httpserver import HTTPServer
from tornado.web import Application

from synth.app.page import documents, form, uploads
from synth.app.page.guard import Guarded
from synth.app.page.protocol import Call, Document, Event, Upload, faults_of
from synth.app.page.store import Store
from synth.app.page.worker import Worker
from synth.core.errors import CouplerError
from synth.core.limits import MAX_CALL, MAX_KICAD_HEAD, MAX_UPLOAD
from synth.core.pool import ONE_THREAD
from synth.formats.report import markup

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_STATIC = {
    path.name: path.read_bytes() for path in Path(__file__).with_name("static").iterdir() if path.suffix in _TYPES
}
_STATIC["report.css"] = markup.STYLE.encode()


class Server:
    """The workers, and what is remembered between calls."""

    def __init__(self) -> None:
        self.first: Document | None = None  # that the command was given
        self.uploads, self.designs = Store(2 * MAX_UPLOAD), Store(32 * 2**20)
        self.run_id = secrets.token_hex(8)  # by which a browser knows that the command was started again
        # One for each kind of job, so that neither a draft nor a file waits for a design.
        self.drafter, self.designer, self.writer = Worker(0.3, 600), Worker(1.0, 300), Worker(0.0, 5)

    def contents_of(self, files: Iterable[Upload]) -> dict[str, bytes]:
        """Return the bytes of those uploads that are still held, by id."""
        return {file.id: data for file in files if (data := self.uploads.get(file.id)) is not None}

    @contextmanager
    def answering(self, listener: socket.socket) -> Iterator[None]:
        """Answer requests on a socket, in the running event loop, and afterward end the workers."""
        os.environ.update(ONE_THREAD)  # for the workers
        application = Application(
            [*((f"/{name}", handler) for name, handler in _CALLS.items()), (r"/([\w.]*)", _Static)],
            default_handler_class=Guarded,
            log_function=lambda _handler: None,
            port=listener.getsockname()[1],
            server=self,
        )
        HTTPServer(application, max_body_size=MAX_UPLOAD).add_socket(listener)
        try:
            self.drafter.start()
            yield
        finally:
            for worker in (self.drafter, self.designer, self.writer):
                worker.close()


class _Static(Guarded):
    def get(self, name: str = "", *_: str) -> None:
        if (name := name or "index.html") not in _STATIC:
            return super().get()
        self.set_header("Content-Type", f"{_TYPES[Path(name).suffix]}; charset=utf-8")
        self.write(_STATIC[name])


class _Answer(Guarded):
    """A call that is answered with events. An error of ours is one too."""

    most_bytes = MAX_CALL

    def initialize(self) -> None:
        self.server: Server = self.settings["server"]
        self.cancelled = threading.Event()

    async def post(self) -> None:
        self.set_header("Content-Type", "application/x-ndjson")
        try:
            await self.answer()
        except CouplerError as error:
            self.emit({"faults": faults_of(error)})
        except asyncio.CancelledError:  # the server is ending, which Tornado would log as an error
            self.cancelled.set()

    async def answer(self) -> None:
        raise NotImplementedError

    def call(self) -> Call:
        try:
            return msgspec.json.decode(self.body, type=Call)
        except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
            self.set_status(400)
            raise CouplerError(f"The server cannot read the request: {error}.") from None

    def emit(self, event: Event) -> None:
        if not self.cancelled.is_set():
            self.write(msgspec.json.encode(event) + b"\n")
            self.flush().add_done_callback(lambda sent: sent.exception())  # the browser may have gone meanwhile

    def on_connection_close(self) -> None:
        self.cancelled.set()
        super().on_connection_close()


class _Setup(_Answer):
    async def answer(self) -> None:
        first = {"first": self.server.first or documents.FIRST, "is_given": bool(self.server.first)}
        limits = {"upload": MAX_UPLOAD, "board": MAX_KICAD_HEAD}
        examples = documents.examples()
        self.emit({"groups": form.groups(), "examples": examples, "limits": limits, "run": self.server.run_id, **first})


class _Upload(_Answer):
    most_bytes = MAX_UPLOAD

    async def answer(self) -> None:
        self.emit({"id": self.server.uploads.put(self.body)})


class _Open(_Answer):
    async def answer(self) -> None:
        call = self.call()
        contents = self.server.contents_of(call.uploads)
        if lost := [upload.name for upload in call.uploads if upload.id not in contents]:
            raise CouplerError(f"The server does not have {', '.join(lost)}. Open fewer files at once.")
        self.emit(await asyncio.to_thread(uploads.opening, call, contents))


class _Read(_Answer):
    async def answer(self) -> None:
        reading = await asyncio.to_thread(documents.reading, self.call())
        self.emit(reading | {"is_designed": bool(self.server.designs.get(reading["document"].digest))})


class _Draft(_Answer):
    async def answer(self) -> None:
        await self.server.drafter.run("draft", (self.call(),), self.emit, self.cancelled)


class _Design(_Answer):
    async def answer(self) -> None:
        call, server = self.call(), self.server
        contents = server.contents_of(filter(None, [call.document.stored, *call.measured]))

        def keep_and_emit(event: Event) -> None:
            if pickled := event.pop("keep", None):  # the server never unpickles it, and no browser can send one
                server.designs.put(pickled, call.document.digest)
            self.emit(event)

        kept = server.designs.get(call.document.digest)
        await server.designer.run("design", (call, contents, kept), keep_and_emit, self.cancelled)


class _Download(_Answer):
    async def answer(self) -> None:
        call = self.call()
        if not (kept := self.server.designs.get(call.document.digest)):  # so a file is always of the spec that is sent
            self.set_status(409)
            raise CouplerError("The server has no finished design of this spec. Reload the page to design it.")
        await self.server.writer.run("download", (call, kept), self.emit, self.cancelled)


_CALLS: dict[str, type[_Answer]] = {
    "setup": _Setup,
    "upload": _Upload,
    "open": _Open,
    "read": _Read,
    "draft": _Draft,
    "design": _Design,
    "download": _Download,
}
