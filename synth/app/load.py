"""A stored JSON result as a design: its spec is analysed with its dimensions, and what tuning left is put back."""

import json
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import get_args

from synth.analysis.ranking import Ranked
from synth.analysis.tolerance.required_yield import Centring
from synth.analysis.tolerance.spread import spread_of
from synth.analysis.tolerance.surrogate import Surrogate
from synth.app import agreement
from synth.app.api import Design
from synth.app.results import Results, Stored
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.resistors import chip_named
from synth.catalog.stack import Stack
from synth.core.constants import one_thread
from synth.core.diagnostics import Diagnostic, miss, warning
from synth.core.errors import BuildError, SpecError
from synth.formats.result.migration import migrated
from synth.formats.result.reader import Entry, Result, read_result
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import terminals
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import Dimension, Quantity, Values
from synth.geometry.launch import BareVia
from synth.geometry.layout import Port
from synth.spec.change import with_model
from synth.spec.reader import SpecLike, as_spec, read_again
from synth.spec.spec import Candidate, ModelName, Origin, Spec
from synth.synthesis import design as result
from synth.synthesis.design import Drawing
from synth.synthesis.launches.bare_via import matched_via
from synth.synthesis.pipeline import design_coupler
from synth.synthesis.sections import feeds_on
from synth.synthesis.straight import inversion_for


def load_design(path: Result, spec: SpecLike | None = None) -> Design:
    """Read a stored JSON result as a design, without tuning. It has its own copper, holes and stack.

    `path` is the file's, or what `Design.to_dict` gave. A result holds its own spec. One of the first release does
    not, and needs `spec`: a `Spec`, a file's path or a mapping. Raises SpecError for a file that is no result, and for
    a spec that is not the result's.
    """
    stored = read_result(path)
    own, given = stored["spec"].maybe(_own_spec), None if spec is None else as_spec(spec)
    if own and (given is None or own in (replace(each, units=own.units) for each in _each_stack(given))):
        try:
            return Design(own, _as_it_was(stored, own))
        except _Mismatch as error:
            way_out = "To analyse other copper, give its `dimensions` in a spec."
            raise SpecError(f"{stored.file}: does not agree with the spec that it holds: {error}. {way_out}") from None
    if given is None:
        raise SpecError(f"{stored.file}: holds no spec. Give the one that it was made from, as `spec`.")
    causes = []
    for each in _each_stack(given):
        try:
            return Design(each, _judged_afresh(stored, each))
        except _Mismatch as error:
            causes.append(error)
    raise SpecError(f"{stored.file}: is not a result of {given.origin.file}: {causes[0]}.")


class _Mismatch(Exception):
    """The result is not of this spec."""


def _each_stack(spec: Spec) -> list[Spec]:
    return [each.spec for each in spec.candidates] or [spec]


def _own_spec(entry: Entry) -> Spec:
    """Its name is not the result's path, so that the result can be written there again."""
    stackups = {name: entry["stackups"][name].text() for name in entry["stackups"].of_type(dict, "a mapping")}
    spec = read_again(entry["text"].text(), Origin(f"{entry.file}#spec", stackups=stackups))
    if spec.candidates:
        raise entry["text"].fault("lists several stacks")
    return replace(spec, units=entry["units"].one_of({"mm": "mm", "mil": "mil"}))


def _as_it_was(stored: Entry, spec: Spec) -> Results:
    """Restore a result with the sentences that it had, since many of them come of tuning or of trials."""
    if not stored["drawing"].value:  # they were of another prediction
        return _judged_afresh(stored, spec)
    results = _restored(stored, spec, stored["notes"].sentences())
    of_measurement = stored["measured"].maybe(lambda measured: measured["warnings"].sentences()) or ()
    misses = [miss("stored", "", text=text) for text in stored["performance"]["unmet"].sentences()]
    warnings = [warning("stored", text=text) for text in stored["warnings"].sentences() if text not in of_measurement]
    results.stored = results.stored._replace(diagnostics=(*misses, *warnings))
    return results


def _judged_afresh(stored: Entry, spec: Spec) -> Results:
    results = _restored(stored, spec)
    design = results.design
    if stored["drawing"].value:  # the warnings of tuning are still true, and would not be found again
        earlier = [warning("stored", text=text) for text in stored["warnings"].sentences()]
    else:
        same_stack = math.isclose(design.sizing.stack.spacing, design.spec.stack.spacing)
        earlier = [] if same_stack else [warning("drawn-without-bond")]
    results.of_design = (*earlier, *results.of_design)
    return results


def _restored(stored: Entry, given: Spec, notes: tuple[str, ...] | None = None) -> Results:
    model = stored["model"].one_of({name: name for name in get_args(ModelName)})
    if stored["drawing"].value:
        spec = with_model(given, model)
        drawing = _drawing(stored["drawing"], spec)
    else:
        spec, drawing = migrated(stored, given)
    _refuse([*agreement.with_spec(stored, spec), *agreement.with_stack(stored, given, drawing.stack or spec.stack)])
    dimensions = stored["dimensions"].dimensions()
    analysed = partial(_analysed, _with_parts(spec, stored), drawing, _feeds(stored, spec))
    design = analysed(dimensions)
    _refuse(agreement.with_copper(stored, design))
    design = replace(
        design,
        spec=spec,
        dimensions=dimensions,
        cohn=stored["cohn_dimensions"].maybe(Entry.dimensions),
        untuned=stored["performance"]["untuned"].maybe(Entry.performance),
        notes=design.notes if notes is None else notes,
    )
    centring = stored["tolerance"]["uncentred_yield"].maybe(lambda before: Centring(before.number()))
    start = stored["tolerance"]["centred_from"]
    # An earlier release's yield is worked out afresh, and must be the one that the design was judged by.
    if centring and start.value is not None and stored["drawing"].value:
        uncentred = analysed(start["dimensions"].dimensions())
        centring = centring._replace(dimensions=uncentred.dimensions, surrogate=_surrogate(uncentred, start["leads"]))
    results = Results(design, centring)
    results.ranking = tuple(_ranked(entry, spec) for entry in stored["candidates"].maybe(Entry.items) or ())
    results.stored = Stored(measurement=stored["measured"].maybe(lambda measured: json.dumps(measured.value)))
    return results


def _drawing(entry: Entry, spec: Spec) -> Drawing:
    spacing, er = entry["ground_spacing"].number(), entry["er"].number()
    if not (spacing > spec.stack.copper and er >= 1):
        raise entry.fault("is of no stack")
    own = math.isclose(spacing, spec.stack.spacing) and math.isclose(er, spec.stack.er)
    chips = [chip_named(each.text(), bool(spec.connector)) for each in entry["resistors"].items()]
    if not all(chips) or len(chips) not in (0, spec.lines):
        raise entry["resistors"].fault("should name a known resistor for each line")
    vias = {
        (port := int(each["port"].number())): BareVia(port, *(each[name].number() for name in BareVia._fields[1:]))
        for each in entry["bare_vias"].items()
    }

    def stored_via(sizing: Sizing, port: Port, level: int, free: float) -> BareVia:
        return vias.get(port.number) or matched_via(sizing, port, level, free)

    return Drawing(None if own else Stack.plain(spacing, er, spec.stack.copper), tuple(filter(None, chips)), stored_via)


def _feeds(stored: Entry, spec: Spec) -> Values:
    """Return the width of each line's feeds, which its ports have."""
    widths = [port["width"].number() for port in stored["ports"].items()]
    if len(widths) != 2 * spec.lines or min(widths) <= 0:
        raise stored["ports"].fault("should have a width for each port")
    levels = inversion_for(spec).topology.levels
    own = [feed.width for feed in feeds_on(spec.stack, spec.line_impedances, levels, 0.0)]
    by_line = {terminal % spec.lines: width for terminal, width in zip(terminals(spec.lines), widths, strict=True)}
    # A port's width is measured from the copper, so it is off by rounding where the feed is still the spec's own.
    return {
        Dimension(Quantity.FEED, line): own[line] if math.isclose(width, own[line]) else width
        for line, width in by_line.items()
    }


def _refuse(differences: Iterable[str]) -> None:
    if found := list(differences):
        raise _Mismatch("; ".join(found[:3]))


def _analysed(spec: Spec, drawing: Drawing, feeds: Values, dimensions: Dimensions) -> result.Design:
    spec = replace(spec, dimensions=Dimensions.of({**dimensions.parsed, **feeds}))
    try:
        return design_coupler(spec, drawing=drawing)
    except BuildError as error:
        raise _Mismatch(f"its dimensions are refused, since {str(error).rstrip('.')}") from None


def _with_parts(spec: Spec, stored: Entry) -> Spec:
    """With the part that each port had, where the spec names only its kind. A launch's sizes do not tell them apart."""
    if not spec.connector:
        return spec
    parts = dict(spec.connector.by_port)
    for launch in stored["launches"].items():
        port, part = int(launch["port"].number()), CONNECTORS.get(launch["connector"].text())
        if part and spec.connector.at(port) == part.kind:
            parts[port] = part
    return replace(spec, connector=replace(spec.connector, by_port=tuple(parts.items())))


def _surrogate(uncentred: result.Design, leads: Entry) -> Surrogate:
    """Fit the polynomial of the design that another was centred from, whose boards are taken to spread alike."""
    lengths, ends = leads.numbers(), uncentred.prediction.circuit.ends
    if len(lengths) != len(ends):
        raise leads.fault("should have a length for each port")
    surrogate = spread_of(uncentred).trial.model
    if lengths == tuple(end.length for end in ends):
        return surrogate
    moved = tuple(replace(end, length=length) for end, length in zip(ends, lengths, strict=True))
    with one_thread():
        return Surrogate(surrogate.boards, uncentred.spec.tolerances, moved)


def _ranked(entry: Entry, spec: Spec) -> Ranked:
    """The winner's spec stands in for each stack's own, since nothing is designed on the others again."""
    names = entry["material"].text(), entry["ground_spacing"].number(), entry["stackup"].text()
    if refusal := entry["refusal"].maybe(Entry.text):
        return Ranked(Candidate(*names, spec), refusal=Diagnostic("stored", "error", values={"text": refusal}))
    if len(size := entry["size"].numbers()) != 2:
        raise entry["size"].fault("should have two lengths")
    return Ranked(Candidate(*names, spec), entry["yield"].number(), (size[0], size[1]), bool(entry["designed"].value))
