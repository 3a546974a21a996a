"""The files that the page gives: those that the command writes, and the spec from which it writes them."""

import io
import re
import zipfile
from pathlib import Path

import synth
from synth.app.api import Design
from synth.app.page.protocol import Document, Event
from synth.app.paths import kind_fault
from synth.core.errors import CouplerError
from synth.formats.kinds import TEXT, TITLES, name_warnings_for, notes_for
from synth.formats.text import ascii_line
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import Dimension, Quantity
from synth.spec.editing import edited
from synth.spec.rewrite import self_contained_text
from synth.synthesis.design import BuiltDesign

_SPEC = ".yaml"
_FOR_DESIGNING = ("keep", "sections", "ripple")  # the keys that have no place beside a whole table of `dimensions`
_OTHER_COPPER = (
    "This spec has the stored result's dimensions, but the command now draws its feeds or its launches differently. To "
    "order the very same board, download the files here."
)


def kinds_of(coupler: Design) -> list[tuple[str, str]]:
    """List the files that a design can give, each by its extension and its title."""
    has_board, ports = isinstance(coupler._results.built_or_bare, BuiltDesign), 2 * coupler.spec.lines
    kinds = [kind for kind in TITLES if not kind_fault(kind, ports) and (has_board or kind in TEXT)]
    return [*((kind, TITLES[kind]) for kind in kinds), (_SPEC, "Spec")]


def file_of(coupler: Design, kind: str, document: Document) -> Event:
    """Write a file in the current folder, and give its name, its bytes and any notes on it.

    A kind that brings other files with it comes as a zip of them all.
    """
    if kind not in dict(kinds_of(coupler)):
        raise CouplerError(f"This design has no file of the kind `{kind[:20]}`.")
    stem = re.sub(r"[^A-Za-z0-9_-]+", "-", ascii_line(coupler.spec.name))[:60].strip("-") or "coupler"
    if kind == _SPEC:
        text, notes = _spec_of(coupler, document)
        return {"name": f"{Path(document.file).stem}{_SPEC}", "data": text.encode(), "notes": notes}
    first, *others = paths = synth.write(coupler, f"{stem}{kind}")
    name, data = (f"{stem}-{kind[1:]}.zip", _zipped(paths)) if others else (first.name, first.read_bytes())
    design = coupler._results.built_or_bare
    return {"name": name, "data": data, "notes": [*notes_for(design, [kind]), *name_warnings_for(design, [kind])]}


def _spec_of(coupler: Design, document: Document) -> tuple[str, list[str]]:
    """Return the spec from which the command makes a design with no other file at hand, and any note on it."""
    design = coupler._results.design  # of an earlier release's result, its spec has that release's defaults spelt out
    if not document.stored:
        return self_contained_text(design.spec) if design.spec.origin.stackups else document.text, []
    # Tuned again, a stored result's copper might differ.
    feeds = {Dimension(Quantity.FEED, line): feed.width for line, feed in enumerate(design.circuit.coupler.feeds)}
    dimensions = dict(Dimensions.of({**design.dimensions.parsed, **feeds}))
    change = {**dict.fromkeys(_FOR_DESIGNING), "dimensions": dimensions, "units": design.spec.units}
    text = edited(self_contained_text(design.spec), change, document.file)
    lines = zip(coupler.to_shapely(), synth.synthesize(Document(text).spec()).to_shapely(), strict=True)
    return text, [] if all(ours.hausdorff_distance(again) < 1e-3 for ours, again in lines) else [_OTHER_COPPER]


def _zipped(paths: list[Path]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path)
    return stream.getvalue()
