"""A stored JSON result as a design: its spec is analysed with its dimensions, and what tuning left is put back."""

import json
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import get_args

from synth.analysis.ranking import Ranked
from synth.app.advice.trials import Trials
from synth.app.advice.warnings import with_board_advice
from synth.app.api import Design
from synth.app.power import held_to_power
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.resistors import chip_named
from synth.catalog.stack import Stack
from synth.core.constants import one_thread
from synth.core.errors import BuildError, SpecError
from synth.formats.result import agreement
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
from synth.synthesis.copper import inversion_for
from synth.synthesis.launches.bare_via import matched_via
from synth.synthesis.models import MODELS
from synth.synthesis.pipeline import Drawing, unadvised
from synth.synthesis.sections import feeds_on

_WITHOUT_BOND = (
    "This result's copper was drawn for a stack with no bond. Its figures are now those of the board that its drawing "
    "orders, which has one. Design its spec again to have the bond allowed for."
)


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
            return Design(each, _beside(stored, each))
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


def _as_it_was(stored: Entry, spec: Spec) -> result.Design:
    """With the sentences that it had, since many of them come of tuning or of trials."""
    if not stored["drawing"].value:  # they were of another prediction
        return _beside(stored, spec)
    design = _restored(stored, spec)
    of_measurement = stored["measured"].maybe(lambda each: each["warnings"].sentences()) or ()
    return design.restated(
        bare=replace(design.bare, notes=stored["notes"].sentences()),
        unmet=stored["performance"]["unmet"].sentences(),
        stored_warnings=tuple(each for each in stored["warnings"].sentences() if each not in of_measurement),
    )


def _beside(stored: Entry, spec: Spec) -> result.Design:
    """Judged afresh by this spec."""
    design = _restored(stored, spec)
    design = held_to_power(design.spec, design)
    if stored["drawing"].value:  # those of tuning are still true, and would not be found again
        earlier = stored["warnings"].sentences()
    else:
        earlier = () if math.isclose(design.sizing.stack.spacing, design.spec.stack.spacing) else (_WITHOUT_BOND,)
    return design.restated(cautions=tuple(dict.fromkeys([*earlier, *design.cautions])))


def _restored(stored: Entry, given: Spec) -> result.Design:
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
    tolerance = stored["tolerance"]
    design = design.restated(
        spec=spec,
        dimensions=dimensions,
        cohn=stored["cohn_dimensions"].maybe(Entry.dimensions),
        untuned=stored["performance"]["untuned"].maybe(Entry.performance),
        uncentred=tolerance["uncentred_yield"].maybe(Entry.number),
        ranking=tuple(_ranked(each, spec) for each in stored["candidates"].maybe(Entry.items) or ()),
        stored_measurement=stored["measured"].maybe(lambda each: json.dumps(each.value)),
    )
    # An earlier release's yield is worked out afresh, and must be the one that the design was judged by.
    if (start := tolerance["centred_from"]).value is not None and stored["drawing"].value:
        design = _with_spread(design, analysed(start["dimensions"].dimensions()), start["leads"])
    return with_board_advice(spec, design, Trials(unadvised))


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
        with one_thread():
            return unadvised(spec, MODELS[spec.model], drawing)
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


def _with_spread(design: result.Design, start: result.Design, leads: Entry) -> result.Design:
    """A centred design's boards are taken to spread as those of the design that it was centred from."""
    from synth.analysis.tolerance.surrogate import Surrogate

    lengths, ends = leads.numbers(), start.built.circuit.ends
    if len(lengths) != len(ends):
        raise leads.fault("should have a length for each port")
    like = start.spread.trial.model
    if lengths != tuple(end.length for end in ends):
        moved = tuple(replace(end, length=length) for end, length in zip(ends, lengths, strict=True))
        with one_thread():
            like = Surrogate(like.boards, start.spread.conditions.tolerances, moved)
    return replace(design, spreads_like=like, centred_from=start.dimensions)


def _ranked(entry: Entry, spec: Spec) -> Ranked:
    """The winner's spec stands in for each stack's own, since nothing is designed on the others again."""
    names = entry["material"].text(), entry["ground_spacing"].number(), entry["stackup"].text()
    if refusal := entry["refusal"].maybe(Entry.text):
        return Ranked(Candidate(*names, spec), refusal=refusal)
    if len(size := entry["size"].numbers()) != 2:
        raise entry["size"].fault("should have two lengths")
    return Ranked(Candidate(*names, spec), entry["yield"].number(), (size[0], size[1]), bool(entry["designed"].value))
