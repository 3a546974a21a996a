"""The files that the user hands over: what each one is, and what opening it does to the work."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from msgspec.structs import replace

from synth.app.page import documents, form
from synth.app.page.protocol import Call, Document, Event, Upload, note
from synth.core.errors import SpecError
from synth.core.limits import MAX_BYTES, MAX_MEASUREMENTS
from synth.core.units import BadValue
from synth.formats.result.reader import StoredResult, decode_result
from synth.spec.editing import keys_of
from synth.spec.kicad_file import extract_from, extract_stackup
from synth.spec.reader import read_text

_RESULT = re.compile(r'\s*\{.*?"format"\s*:\s*\d', re.DOTALL)  # with its keys in any order
_MAIN_KEY = re.compile(r'(?im)(?:^|[{,])[ \t"]*(band|coupling|substrate)[ "]*:')


class FileKind(IntEnum):
    """What a file holds, in the order in which files build on each other."""

    SPEC = 1
    BOARD = 2
    RESULT = 3
    MEASUREMENT = 4


def kind_of(name: str, data: bytes) -> FileKind:
    """Tell what a file holds. An analyser's may have any extension, so it is whatever is none of the others."""
    if name.casefold().endswith(".kicad_pcb"):
        return FileKind.BOARD
    text = data.decode(json.detect_encoding(data), "replace")
    if _RESULT.match(text):
        return FileKind.RESULT
    main_keys = set(_MAIN_KEY.findall(text[:MAX_BYTES]))  # an analyser may head its table with one, such as `Band:`
    if len(main_keys) > 1 or name.casefold().endswith((".yaml", ".yml", ".json")):
        return FileKind.SPEC
    return FileKind.MEASUREMENT


def opening(call: Call, contents: Mapping[str, bytes]) -> Event:
    """Open a call's uploads, whose `contents` are by id. Give the measurements, any new document, and notes."""
    kinds = {
        upload: FileKind.MEASUREMENT if call.are_measured else kind_of(upload.name, contents[upload.id])
        for upload in call.uploads
    }
    document, notes = None, []
    measured = {upload.name: upload for upload in call.measured}
    for upload in sorted(kinds, key=kinds.__getitem__):
        if kinds[upload] is FileKind.MEASUREMENT:
            measured[upload.name] = upload
            continue
        before = document or call.document
        document = opened(before, upload, contents[upload.id])
        if kinds[upload] is FileKind.BOARD:
            notes += documents.notes_on_new_stack(before, document)
    if left_out := list(measured)[MAX_MEASUREMENTS:]:
        notes.append(note(f"The page compares up to {MAX_MEASUREMENTS} files. It left out {', '.join(left_out)}."))
    return {"document": document, "measured": list(measured.values())[:MAX_MEASUREMENTS], "notes": notes}


def opened(document: Document, upload: Upload, data: bytes, encoding: str | None = None) -> Document:
    """Open a spec or a stored result in place of a document, or a KiCad board as its stack-up. Raises SpecError."""
    match kind_of(upload.name, data):
        case FileKind.BOARD:
            return _with_board(document, upload.name, data)
        case FileKind.RESULT:
            return _of_result(document, upload, decode_result(data, upload.name))
        case _:
            return Document(read_text(data, upload.name, encoding), upload.name)


def _with_board(document: Document, name: str, data: bytes) -> Document:
    """Take a board for each path in the spec that ends in its name, or else put it in place of the spec's stack."""
    try:
        stackup = extract_from(data, name)
    except BadValue as refusal:
        raise SpecError(str(refusal)) from None
    paths = [path.as_posix() for path in board_paths(document) if re.split(r"[\\/]", str(path))[-1] == name]
    document = replace(document, boards=document.boards | dict.fromkeys(paths or [name], stackup), stored=None)
    if paths:
        return document
    return documents.changed(document, form.new_stack(keys_of(document.text) or {}, {"stackup": name}))


def with_its_boards(document: Document, folder: Path) -> Document:
    """Add the KiCad boards that a spec names, for a spec that the user gave to the command."""
    boards = dict(document.boards)
    for path in board_paths(document):
        with suppress(BadValue):  # the page then asks for it
            boards[path.as_posix()] = extract_stackup(folder / path)
    return replace(document, boards=boards)


def board_paths(document: Document) -> Iterator[Path]:
    """Yield the path of each KiCad board that a spec names."""
    names = form.value_at(keys_of(document.text), "substrate.stackup")
    for name in names if isinstance(names, list) else [names]:
        if isinstance(name, str) and name.strip().casefold().endswith(".kicad_pcb"):
            yield Path(name.strip())


def _of_result(document: Document, upload: Upload, result: StoredResult) -> Document:
    """Show a result's spec, with the model and the units that flags gave it. One with no spec takes the page's."""
    if result.spec:
        document = Document(result.spec.text, boards=dict(result.spec.stackups))
        spec = document.spec()
        flags = {"model": result.model, "units": result.spec.units}
        change = {key: value for key, value in flags.items() if value != getattr(spec, key)}
        document = documents.changed(document, change)
    return replace(document, stored=upload, stored_text=document.text)
