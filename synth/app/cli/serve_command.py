"""`--serve`: opens the spec that the call gives, starts the page's server, and prints its address."""

import argparse
import asyncio
import os
import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from functools import partial
from pathlib import Path

from synth.app.cli.console import Console
from synth.app.cli.signals import Ending
from synth.app.page import documents, uploads
from synth.app.page.guard import ADDRESS
from synth.app.page.protocol import Document, Upload
from synth.app.page.server import Server
from synth.core.errors import SpecError
from synth.core.limits import MAX_UPLOAD
from synth.formats.text import one_line
from synth.spec.reader import read_bytes

_USUAL_PORT = 8642  # a browser keeps the page's work by its address, so that should stay the same


def serve_page(call: argparse.Namespace, parser: argparse.ArgumentParser, console: Console, ending: Ending) -> int:
    """Serve the design page until the command is interrupted."""
    others = call.output, call.measured, call.standard, call.verify, call.accuracy, call.check, call.details
    if any(others) or call.line is not None:
        parser.error("--serve takes a SPEC, and no other option than --model, --units and --encoding")
    port, path = call.serve, call.spec
    if port and not port.isdecimal() and path is None:  # as in `--serve spec.yaml`
        port, path = "", port
    if port and not (port.isdecimal() and len(port) <= 5 and int(port) < 2**16):
        parser.error(f"--serve: `{port}` is not a port, which is a number from 0 to 65535")
    server = Server()
    flags = {key: value for key, value in (("model", call.model), ("units", call.units)) if value}
    if path or flags:
        server.first = documents.changed(_opened(server, path, call.encoding) if path else documents.FIRST, flags)
    with _listener(port) as listener:
        asyncio.run(_serve(server, listener, console, ending))
    return 0


async def _serve(server: Server, listener: socket.socket, console: Console, ending: Ending) -> None:
    stopped, address = asyncio.Event(), f"http://{ADDRESS}:{listener.getsockname()[1]}/"
    ending.in_place_of_stopping = partial(asyncio.get_running_loop().call_soon_threadsafe, stopped.set)
    with server.answering(listener):
        console.say(f"The design page is at {address}\nPress Ctrl-C to stop it.")
        if sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        await stopped.wait()


def _opened(server: Server, path: str, encoding: str | None) -> Document:
    data = sys.stdin.buffer.read(MAX_UPLOAD) if path == "-" else read_bytes(path, MAX_UPLOAD)
    name = documents.FIRST.file if path == "-" else one_line(Path(path).name).translate(str.maketrans(":\\", "--"))
    document = uploads.opened(documents.FIRST, Upload(server.uploads.put(data), name[-200:]), data, encoding)
    return document if document.stored else uploads.with_its_boards(document, Path(path).parent)


def _listener(port: str) -> socket.socket:
    """Listen on loopback alone: on the port that is given, or else on the usual one if that is free."""
    if not port:
        with suppress(SpecError):
            return _listener(str(_USUAL_PORT))
    try:
        listener = socket.create_server((ADDRESS, int(port or 0)))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise SpecError(f"--serve: port {port} cannot be used: {cause}. Give another, or 0 for a free one.") from None
    listener.setblocking(False)
    return listener
