"""What the page's workers do: draft, design and write files. Each job tells the browser of its results by `emit`."""

import io
import pickle
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import synth
from synth.app.api import Design
from synth.app.page import view
from synth.app.page.protocol import Call, Document, Emit, Event, Upload, faults_of, message_of
from synth.app.paths import kind_fault
from synth.core.errors import BuildError, CouplerError
from synth.formats.kinds import TEXT, TITLES, name_warnings_for, notes_for
from synth.formats.result.reader import read_result
from synth.formats.text import ascii_line
from synth.spec.editing import edited
from synth.spec.rewrite import self_contained_text
from synth.synthesis.design import BuiltDesign

_SPEC = ".yaml"
_DESIGNED = ("keep", "sections", "ripple")  # the keys that have no place beside a whole table of `dimensions`

Uploads = Mapping[str, bytes]  # by id


def draft(emit: Emit, call: Call) -> None:
    """Show the quick model's first look. Its refusal is no fault, since the full design may yet succeed."""
    try:
        emit({"view": view.of_draft(synth.draft(call.document.spec())._results, call.pinned)})
    except BuildError as refusal:
        emit({"no_draft": str(refusal)})


def design(emit: Emit, call: Call, uploads: Uploads, kept: bytes | None) -> None:
    """Show a document's design, then any measurement laid over it, and last its advice, which may take trials.

    `kept` is the design as an earlier job pickled it, if one has.
    """
    coupler: Design = pickle.loads(kept) if kept else _designed(emit, call.document, uploads)
    results = coupler._results
    shown = view.of_design(results, call.pinned)
    misses = list(map(message_of, results.plain_misses))
    emit({"keep": kept or pickle.dumps(coupler), "view": shown, "kinds": _kinds(coupler), "messages": misses})
    if call.measured:
        emit({"progress": "Fitting the measurement"})
        emit(_compared(coupler, call, uploads))
    messages = list(map(message_of, coupler.diagnostics))
    in_words = (text for text in coupler.warnings if text not in {message["text"] for message in messages})
    messages += [{"severity": "warning", "text": text} for text in in_words]
    emit({"keep": pickle.dumps(coupler), "messages": messages})


def _designed(emit: Emit, document: Document, uploads: Uploads) -> Design:
    if document.stored:
        emit({"progress": f"Opening {document.stored.name}"})
        path = _saved(document.stored, uploads)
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
        comparison = coupler.compare(*(_with_ports(_saved(file, uploads), file.ports) for file in call.measured))
    except CouplerError as error:
        return {"unmeasured": faults_of(error)}
    return {"comparison": view.of_comparison(coupler._results, comparison, call.pinned)}


def _with_ports(name: str, ports: str) -> str:
    """Name a measurement as `--measured` does. Only numbers are taken, so that no other file can be named."""
    numbers = re.findall(r"[0-9]{1,9}", ports)
    return f"{name}:{','.join(numbers)}" if numbers else name


def _kinds(coupler: Design) -> list[tuple[str, str]]:
    """List the files that a design can give, each by its extension and its title."""
    has_board, ports = isinstance(coupler._results.built_or_bare, BuiltDesign), 2 * coupler.spec.lines
    kinds = [kind for kind in TITLES if not kind_fault(kind, ports) and (has_board or kind in TEXT)]
    return [*((kind, TITLES[kind]) for kind in kinds), (_SPEC, "Spec")]


def download(emit: Emit, call: Call, kept: bytes) -> None:
    """Give one file of a design. A kind that brings other files with it comes as a zip of them all."""
    coupler: Design = pickle.loads(kept)
    if call.kind not in dict(_kinds(coupler)):
        raise CouplerError(f"This design has no file of the kind `{call.kind[:20]}`.")
    stem = re.sub(r"[^A-Za-z0-9_-]+", "-", ascii_line(coupler.spec.name))[:60].strip("-") or "coupler"
    if call.kind == _SPEC:
        name = call.document.file if call.document.file.endswith(_SPEC) else f"{stem}{_SPEC}"
        return emit({"name": name, "data": _spec_text(coupler, call.document).encode()})
    first, *others = paths = synth.write(coupler, f"{stem}{call.kind}")
    name, data = (f"{stem}-{call.kind[1:]}.zip", _zipped(paths)) if others else (first.name, first.read_bytes())
    design = coupler._results.built_or_bare
    emit(
        {
            "name": name,
            "data": data,
            "notes": [*notes_for(design, [call.kind]), *name_warnings_for(design, [call.kind])],
        }
    )


def _spec_text(coupler: Design, document: Document) -> str:
    """Return the spec from which the command makes this design, with no other file at hand."""
    if not (document.stored or coupler.spec.origin.stackups):
        return document.text
    text = self_contained_text(coupler.spec)
    if document.stored and not coupler.spec.dimensions:  # tuned again, its copper might differ
        text = edited(text, {**dict.fromkeys(_DESIGNED), "dimensions": dict(coupler.dimensions)}, document.file)
    return text


def _zipped(paths: list[Path]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path)
    return stream.getvalue()
