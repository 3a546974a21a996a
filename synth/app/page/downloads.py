"""The files that the page gives: those that the command writes, and the spec from which it writes them."""

import io
import re
import zipfile
from pathlib import Path

import synth
from synth.app.api import Design, results_of
from synth.app.page.protocol import Document, Event
from synth.app.page.uploads import board_paths
from synth.app.paths import kind_fault
from synth.core.errors import CouplerError
from synth.formats.kinds import TEXT, TITLES, name_warnings_for, notes_for
from synth.formats.text import ascii_line
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import Dimension, Quantity
from synth.spec.editing import edited, keys_of
from synth.spec.rewrite import self_contained_text
from synth.spec.spec import Spec
from synth.synthesis.design import BuiltDesign

_SPEC = ".yaml"
_FOR_DESIGNING = ("keep", "sections", "ripple")  # the keys that have no place beside a whole table of `dimensions`
_ROUNDING, _SAME_COPPER = 1e-9, 1e-3  # mm
_OTHER_COPPER = (
    "This spec has the stored result's dimensions, but the command now draws its feeds or its launches differently. To "
    "order the very same board, download the files here."
)


def kinds_of(coupler: Design) -> list[tuple[str, str]]:
    """List the files that a design can give, each by its extension and its title."""
    has_board = isinstance(results_of(coupler).built_or_bare, BuiltDesign)
    ports = 2 * coupler.spec.lines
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
    design = results_of(coupler).built_or_bare
    return {"name": name, "data": data, "notes": [*notes_for(design, [kind]), *name_warnings_for(design, [kind])]}


def _spec_of(coupler: Design, document: Document) -> tuple[str, list[str]]:
    """Return the spec from which the command makes a design with no other file at hand, and any note on it."""
    if document.shown_result:
        return _spec_of_stored(coupler, document)
    return _standing_alone(document, coupler.spec) if any(board_paths(document)) else document.text, []


def _spec_of_stored(coupler: Design, document: Document) -> tuple[str, list[str]]:
    """Give a stored result's spec its dimensions, since its copper might differ if it were tuned again."""
    design = results_of(coupler).design  # of an earlier release's result, its spec spells out that release's defaults
    text = _standing_alone(document, design.spec)
    feeds = {Dimension(Quantity.FEED, line): feed.width for line, feed in enumerate(design.circuit.coupler.feeds)}
    # A feed's width is solved for, and has every digit, so it is written only where it would come out otherwise.
    for dimensions in (design.dimensions, Dimensions.of({**design.dimensions.parsed, **feeds})):
        change = {**dict.fromkeys(_FOR_DESIGNING), "dimensions": dict(dimensions), "units": design.spec.units}
        text = edited(text, change, document.file)
        again = synth.synthesize(Document(text).spec())
        if _distance(coupler, again) < _ROUNDING:
            return text, []
    return text, [] if _distance(coupler, again) < _SAME_COPPER else [_OTHER_COPPER]


def _standing_alone(document: Document, spec: Spec) -> str:
    """Write the keys that a spec needs to stand alone into a document's text, which keeps its comments."""
    old, new = keys_of(document.text) or {}, keys_of(self_contained_text(spec)) or {}
    removed = {key: None for key in old if key not in new}
    return edited(document.text, removed | new, document.file)


def _distance(coupler: Design, other: Design) -> float:
    """Return how far apart two designs' lines are at most, in mm."""
    pairs = zip(coupler.to_shapely(), other.to_shapely(), strict=True)
    return max(float(line.hausdorff_distance(other_line)) for line, other_line in pairs)


def _zipped(paths: list[Path]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path)
    return stream.getvalue()
