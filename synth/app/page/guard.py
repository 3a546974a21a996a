"""What every request must pass, so that no other site can use the server through the user's browser."""

from http import HTTPStatus
from typing import Any

import msgspec
from tornado.web import Finish, RequestHandler, stream_request_body

from synth.app.page.protocol import faults_of
from synth.core.errors import CouplerError

ADDRESS = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@stream_request_body
class Guarded(RequestHandler):
    """Answers only for the server's own host and origin, and refuses a large body before any of it is read."""

    most_bytes = 0  # of a request's body

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        self._chunks: list[bytes] = []
        headers, port = self.request.headers, self.settings["port"]
        hosts = [name if port == 80 else f"{name}:{port}" for name in (ADDRESS, "localhost")]
        host = headers.get("Host", "").lower()
        if host not in hosts:  # such as a name that an attacker's DNS has pointed at this machine
            self.refuse(403, f"This server answers only at http://{hosts[0]}/.")
        # A browser leaves out `Origin` when a page loads a script or an image, but still tells whose page it is.
        is_link = headers.get("Sec-Fetch-Dest") == "document" and self.request.path == "/"
        is_ours = is_link or headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if not is_ours or headers.get("Origin", f"http://{host}") != f"http://{host}":
            self.refuse(403, "This server answers only its own page.")
        length = headers.get("Content-Length", "0")
        if "Transfer-Encoding" in headers or not length.isdecimal() or len(length) > 18:
            self.refuse(411, "A request must give its length.")
        if int(length) > self.most_bytes:
            self.refuse(413, f"That is larger than {self.most_bytes >> 20} MiB, which is the page's limit.")

    def data_received(self, chunk: bytes) -> None:
        self._chunks.append(chunk)

    @property
    def body(self) -> bytes:
        """The request's whole body."""
        return b"".join(self._chunks)

    def get(self, *_: str) -> None:
        self.refuse(404, "There is no such page.")

    def refuse(self, status: int, text: str) -> None:
        """End the request with a message."""
        self.set_status(status)
        self._write_fault(text)
        raise Finish

    def write_error(self, status_code: int, **_: Any) -> None:
        self._write_fault(f"The server could not answer: {HTTPStatus(status_code).phrase}.")

    def _write_fault(self, text: str) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(msgspec.json.encode({"faults": faults_of(CouplerError(text))}) + b"\n")
