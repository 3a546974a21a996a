"""What the page's workers do: draft, design and write files. Each job tells the browser of its results by `emit`."""

import pickle
from collections.abc import Mapping
from pathlib import Path

import synth
from synth.app.api import Design, results_of
from synth.app.page import downloads, view
from synth.app.page.protocol import Call, Document, Emit, Event, Upload, faults_of, message_of
from synth.core.errors import BuildError, CouplerError
from synth.formats.result.reader import read_result

Uploads = Mapping[str, bytes]  # by id


def draft(emit: Emit, call: Call) -> None:
    """Show the quick model's first look. Its refusal is no fault, since the full design may yet succeed."""
    try:
        emit({"view": view.of_draft(results_of(synth.draft(call.document.spec())), call.pinned)})
    except BuildError as refusal:
        emit({"no_draft": str(refusal)})


def design(emit: Emit, call: Call, uploads: Uploads, kept: bytes | None) -> None:
    """Show a document's design, then any measurement laid over it, and last its advice, which may take trials.

    `kept` is the design as an earlier job pickled it, if one has.
    """
    coupler: Design = pickle.loads(kept) if kept else _designed(emit, call.document, uploads)
    results = results_of(coupler)
    shown = view.of_design(results, call.pinned)
    misses = list(map(message_of, results.plain_misses))
    kinds = downloads.kinds_of(coupler)
    emit({"keep": kept or pickle.dumps(coupler), "view": shown, "kinds": kinds, "messages": misses})
    if call.measured:
        emit({"progress": "Fitting the measurement"})
        emit(_compared(coupler, call, uploads))
    messages = list(map(message_of, coupler.diagnostics))
    in_words = (text for text in coupler.warnings if text not in {message["text"] for message in messages})
    messages += [{"severity": "warning", "text": text} for text in in_words]
    emit({"keep": pickle.dumps(coupler), "messages": messages})


def _designed(emit: Emit, document: Document, uploads: Uploads) -> Design:
    if result := document.shown_result:
        emit({"progress": f"Opening {result.name}"})
        path = _saved(result, uploads)
        coupler = synth.load_design(path, None if read_result(path).spec else document.spec())
    else:
        coupler = synth.synthesize(document.spec(), progress=lambda line: emit({"progress": line}))
    emit({"progress": "Trying the tolerances"})
    return coupler


def _saved(upload: Upload, uploads: Uploads) -> str:
    """Put an upload in the job's folder under its own name, which messages then give."""
    if upload.id not in uploads:
        raise CouplerError(f"{upload.name}: the server no longer has this file. Open it again.")
    Path(upload.name).write_bytes(uploads[upload.id])
    return upload.name


def _compared(coupler: Design, call: Call, uploads: Uploads) -> Event:
    """Lay the measurements over the plots. A file that cannot be used leaves the design as it is."""
    try:
        comparison = coupler.compare(*((_saved(file, uploads), _ports_of(file)) for file in call.measured))
    except CouplerError as error:
        return {"unmeasured": faults_of(error)}
    return {"comparison": view.of_comparison(results_of(coupler), comparison, call.pinned)}


def _ports_of(measurement: Upload) -> list[int]:
    """Read the ports that were typed beside a measurement's name. With none, it has them all."""
    words = measurement.ports.replace(",", " ").split()
    if not all(word.isdecimal() for word in words):
        raise CouplerError(f"{measurement.name}: `{measurement.ports}` is not a list of ports, such as 1,3")
    return list(map(int, words))


def download(emit: Emit, call: Call, kept: bytes) -> None:
    """Give one file of a design."""
    emit(downloads.file_of(pickle.loads(kept), call.kind, call.document))
