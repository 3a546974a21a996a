"""The user's document as the page shows it: changed through the form, opened from a file, or one of the examples."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from synth.app.page import form
from synth.app.page.protocol import Call, Document, Event, Upload, faults_of
from synth.core.diagnostics import Keys
from synth.core.errors import SpecError
from synth.core.units import BadValue
from synth.formats.result.reader import StoredResult, decode_result
from synth.spec import echo
from synth.spec.editing import edited, keys_of
from synth.spec.kicad_file import extract_from, extract_stackup
from synth.spec.listings import STARTER
from synth.spec.reader import read_text

FIRST = Document("".join(f"{line}\n" for line in re.findall(r"(?m)^\w.*?(?= *#|$)", STARTER)))  # less its comments
_RESULT = re.compile(rb'.{0,3}\s*\{.*?"format"\s*:\s*\d', re.DOTALL)  # after any byte-order mark, and in any order
_PACKAGE = Path(__file__).parents[2]
_EXAMPLES = _PACKAGE / "layouts", _PACKAGE.parent / "layouts"  # in a wheel, and in a clone


def examples() -> list[Document]:
    """List the examples' specs."""
    folder = next(filter(Path.is_dir, _EXAMPLES))
    return [Document(path.read_text(encoding="utf-8"), path.name) for path in sorted(folder.glob("*.yaml"))]


def reading(call: Call) -> Event:
    """Apply what was typed in the form, and any fix. Give the document, the fields, and the spec or its faults."""
    document, answer = call.document, dict[str, object]()
    keys = keys_of(document.text)
    try:
        if keys is not None:
            document = changed(changed(document, form.change_of(keys, call.typed)), call.change)
        spec = document.spec()
        answer["understood"] = [*echo.rows(spec), ("chosen", ", ".join(spec.origin.chosen))]
    except SpecError as error:
        answer["faults"] = faults_of(error)
    fields = None if keys is None else form.values_in(keys_of(document.text) or {})
    return {"document": document, "fields": fields, **answer}


def changed(document: Document, change: Keys) -> Document:
    """Make a change in a document's text. It is then no longer a stored result's. Raises SpecError."""
    text = edited(document.text, change, document.file) if change else document.text
    return document if text == document.text else replace(document, text=text, stored=None)


def opened(document: Document, upload: Upload, data: bytes, encoding: str | None = None) -> Document:
    """Open a spec or a stored result in place of a document, or a KiCad board as its stack-up. Raises SpecError."""
    if upload.name.casefold().endswith(".kicad_pcb"):
        return _with_board(document, upload.name, data)
    if _RESULT.match(data):
        return _of_result(document, upload, decode_result(data, upload.name))
    return Document(read_text(data, upload.name, encoding), upload.name, document.boards)


def _with_board(document: Document, name: str, data: bytes) -> Document:
    """Take a board for each path in the spec that ends in its name, or else put it in place of the spec's stack."""
    try:
        stackup = extract_from(data, name)
    except BadValue as refusal:
        raise SpecError(str(refusal)) from None
    paths = [path.as_posix() for path in _board_paths(document) if re.split(r"[\\/]", str(path))[-1] == name]
    document = replace(document, boards=document.boards | dict.fromkeys(paths or [name], stackup), stored=None)
    return document if paths else changed(document, {"substrate": {"stackup": name}})


def with_its_boards(document: Document, folder: Path) -> Document:
    """Add the KiCad boards that a spec names, for a spec that the user gave to the command."""
    boards = dict(document.boards)
    for path in _board_paths(document):
        with suppress(BadValue):  # the page then asks for it
            boards[path.as_posix()] = extract_stackup(folder / path)
    return replace(document, boards=boards)


def _board_paths(document: Document) -> Iterator[Path]:
    names = form.value_at(keys_of(document.text), "substrate.stackup")
    for name in names if isinstance(names, list) else [names]:
        if isinstance(name, str) and name.strip().casefold().endswith(".kicad_pcb"):
            yield Path(name.strip())


def _of_result(document: Document, upload: Upload, result: StoredResult) -> Document:
    """Show a result's spec, with the model and the units that flags gave it. One with no spec takes the page's."""
    if result.spec:
        document = Document(result.spec.text, boards=dict(result.spec.stackups))
        spec = document.spec()
        given = {"model": result.model, "units": result.spec.units}
        document = changed(document, {key: value for key, value in given.items() if value != getattr(spec, key)})
    return replace(document, stored=upload)
