"""A stored JSON result as a design: its spec is analysed with its dimensions, and what tuning left is put back."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import msgspec

from synth.analysis.ranking import Ranked
from synth.analysis.tolerance.required_yield import Centring
from synth.analysis.tolerance.spread import spread_of
from synth.app import api
from synth.app.agreement import copper_differences, spec_differences, stack_differences
from synth.app.results import Results, Stored
from synth.catalog.connector import Connector, Tab
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.resistors import Chip, chip_named
from synth.catalog.stack import Stack
from synth.core.diagnostics import Diagnostic, miss, warning
from synth.core.errors import BuildError, SpecError
from synth.formats.result.migration import first_chip, first_connector, first_drill, migrated
from synth.formats.result.reader import (
    ResultSource,
    StoredChip,
    StoredDrawing,
    StoredResult,
    StoredSpec,
    as_dimensions,
    damaged,
    read_result,
)
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import terminals
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import Dimension, Quantity, Values
from synth.geometry.launch import BareVia
from synth.geometry.layout import Port
from synth.geometry.track import Top
from synth.solvers.figures import Performance
from synth.spec.change import with_model
from synth.spec.reader import SpecLike, as_spec, read_again
from synth.spec.spec import Candidate, Origin, Spec
from synth.synthesis.design import Design, Drawing
from synth.synthesis.launches.bare_via import matched_via
from synth.synthesis.pipeline import design_coupler
from synth.synthesis.sections import feeds_on
from synth.synthesis.straight import inversion_for


class _Mismatch(Exception):
    """The result is not of this spec."""


def load_design(path: ResultSource, spec: SpecLike | None = None) -> api.Design:
    """Read a stored JSON result as a design, without tuning. It has its own copper, holes and stack.

    `path` is the file's, or what `Design.to_dict` gave. A result holds its own spec. One of the first release does
    not, and needs `spec`: a `Spec`, a file's path or a mapping. Raises SpecError for a file that is no result, and for
    a spec that is not the result's.
    """
    stored = read_result(path)
    stored_spec = _read_spec(stored.file, stored.spec) if stored.spec else None
    user_spec = None if spec is None else as_spec(spec)
    if stored_spec and (user_spec is None or _includes(user_spec, stored_spec)):
        try:
            return api.Design(stored_spec, _restore_verbatim(stored, stored_spec))
        except _Mismatch as error:
            way_out = "To analyse other copper, give its `dimensions` in a spec."
            raise SpecError(f"{stored.file}: does not agree with the spec that it holds: {error}. {way_out}") from None
    if user_spec is None:
        raise SpecError(f"{stored.file}: holds no spec. Give the one that it was made from, as `spec`.")
    causes = []
    for stack_spec in _specs_by_stack(user_spec):
        try:
            return api.Design(stack_spec, _restore_and_reassess(stored, stack_spec))
        except _Mismatch as error:
            causes.append(error)
    raise SpecError(f"{stored.file}: is not a result of {user_spec.origin.file}: {causes[0]}.")


def _specs_by_stack(spec: Spec) -> list[Spec]:
    return [candidate.spec for candidate in spec.candidates] or [spec]


def _includes(user_spec: Spec, stored_spec: Spec) -> bool:
    """Tell whether the user's spec is the stored one, on any of its stacks and in any units."""
    return any(replace(spec, units=stored_spec.units) == stored_spec for spec in _specs_by_stack(user_spec))


def _read_spec(file: str, stored_spec: StoredSpec) -> Spec:
    """Read the spec that a result holds. Its origin is not the result's path, which can so be written again."""
    spec = read_again(stored_spec.text, Origin(f"{file}#spec", stackups=stored_spec.stackups, opens_files=False))
    if spec.candidates:
        raise damaged(file, "spec.text", "lists several stacks")
    return replace(spec, units=stored_spec.units, origin=replace(spec.origin, opens_files=True))  # for a later change


def _restore_verbatim(stored: StoredResult, spec: Spec) -> Results:
    """Restore a result with the sentences that it had, since many of them come of tuning or of trials."""
    if not stored.drawing:  # an earlier release's sentences were of another prediction
        return _restore_and_reassess(stored, spec)
    results = _restore(stored, spec, stored.notes)
    measurement_warnings = stored.measured.warnings if stored.measured else []
    misses = [miss("stored", "", text=text) for text in stored.performance.unmet]
    warnings = [warning("stored", text=text) for text in stored.warnings if text not in measurement_warnings]
    results.stored = results.stored._replace(diagnostics=(*misses, *warnings))
    return results


def _restore_and_reassess(stored: StoredResult, spec: Spec) -> Results:
    results = _restore(stored, spec)
    design = results.design
    if stored.drawing:  # the warnings of tuning are still true, and would not be found again
        earlier_warnings = [warning("stored", text=text) for text in stored.warnings]
    else:
        same_stack = math.isclose(design.sizing.stack.spacing, design.spec.stack.spacing)
        earlier_warnings = [] if same_stack else [warning("drawn-without-bond")]
    results.design_diagnostics = (*earlier_warnings, *results.design_diagnostics)
    return results


def _restore(stored: StoredResult, original_spec: Spec, notes: tuple[str, ...] | None = None) -> Results:
    if stored.drawing:
        spec = with_model(original_spec, stored.model)
        drawing = _drawing(stored.file, stored.drawing, spec)
    else:
        spec, drawing = migrated(stored, original_spec)
    _refuse([*spec_differences(stored, spec), *stack_differences(stored, original_spec, drawing.stack or spec.stack)])
    dimensions = as_dimensions(stored.dimensions)
    analyse = partial(_analyse, _with_stored_connectors(spec, stored), drawing, _feed_widths(stored, spec))
    design = analyse(dimensions)
    _refuse(copper_differences(stored, design))
    untuned = stored.performance.untuned
    design = replace(
        design,
        spec=spec,
        dimensions=dimensions,
        cohn=as_dimensions(stored.cohn_dimensions) if stored.cohn_dimensions else None,
        untuned=msgspec.convert(untuned, Performance, from_attributes=True) if untuned else None,
        notes=design.notes if notes is None else notes,
    )
    results = Results(design, _centring(stored, analyse))
    results.ranking = tuple(_ranking(stored, spec))
    results.stored = Stored(measurement=stored.measured_json)
    return results


def _drawing(file: str, drawing: StoredDrawing, spec: Spec) -> Drawing:
    spacing, er = drawing.ground_spacing, drawing.er
    if not (spacing > spec.stack.copper and er >= 1):
        raise damaged(file, "drawing", "is of no stack")
    same_stack = math.isclose(spacing, spec.stack.spacing) and math.isclose(er, spec.stack.er)
    stack = None if same_stack else Stack.plain(spacing, er, spec.stack.copper)
    chips = [_chip(resistor, paired=spec.has_leads) for resistor in drawing.resistors]
    if not all(chips) or len(chips) not in (0, spec.lines):
        raise damaged(file, "drawing.resistors", "should name a known resistor for each line")
    vias = {via.port: BareVia(via.port, via.drill, via.pad, via.antipad, via.ring) for via in drawing.bare_vias}

    def stored_via(sizing: Sizing, port: Port, level: int, free: float) -> BareVia:
        return vias.get(port.number) or matched_via(sizing, port, level, free)

    tops = tuple(
        (top.port, msgspec.convert({"track": top.track, "pad": top.pin_pad}, Top, from_attributes=True))
        for top in drawing.tracks
    )
    return Drawing(stack, tuple(filter(None, chips)), stored_via, drawing.drill or first_drill(spec, stack), tops)


def _chip(resistor: StoredChip | str, paired: bool) -> Chip | None:
    if isinstance(resistor, str):
        chip = chip_named(resistor, paired)
        return chip and first_chip(chip)
    chip = chip_named(resistor.name, paired)
    return chip and replace(chip, **msgspec.structs.asdict(resistor.sizes))


def _feed_widths(stored: StoredResult, spec: Spec) -> Values:
    """Return the width of each line's feeds, which its ports have."""
    widths = [port.width for port in stored.ports]
    if len(widths) != 2 * spec.lines or min(widths) <= 0:
        raise damaged(stored.file, "ports", "should have a width for each port")
    levels = inversion_for(spec).topology.levels
    exact = [feed.width for feed in feeds_on(spec.stack, spec.line_impedances, levels, 0.0)]
    by_line = {terminal % spec.lines: width for terminal, width in zip(terminals(spec.lines), widths, strict=True)}
    # A port's width is measured from the copper, so it is off by rounding where the feed is still the spec's own.
    return {
        Dimension(Quantity.FEED, line): exact[line] if math.isclose(width, exact[line]) else width
        for line, width in by_line.items()
    }


def _refuse(differences: Iterable[str]) -> None:
    if causes := list(differences):
        raise _Mismatch("; ".join(causes[:3]))


def _analyse(spec: Spec, drawing: Drawing, feeds: Values, dimensions: Dimensions) -> Design:
    spec = replace(spec, dimensions=Dimensions.of({**dimensions.parsed, **feeds}))
    try:
        return design_coupler(spec, drawing=drawing)
    except BuildError as error:
        raise _Mismatch(f"its dimensions are refused, since {str(error).rstrip('.')}") from None


def _with_stored_connectors(spec: Spec, stored: StoredResult) -> Spec:
    """Give each port the part that it had, with the sizes that it had."""
    if not spec.connector:
        return spec
    entries = stored.drawing.connectors if stored.drawing else ()
    sizes = {port: msgspec.structs.asdict(entry.sizes) for entry in entries for port in entry.ports}
    parts = dict(spec.connector.by_port)
    for index, launch in enumerate(stored.launches):
        choice = spec.connector.at(launch.port)
        part = choice if isinstance(choice, Connector) else CONNECTORS.get(launch.connector)
        if not part:
            raise damaged(stored.file, f"launches[{index}].connector", "should name a known connector")
        drawn = sizes.get(launch.port)
        if drawn and drawn["tab"]:
            drawn = drawn | {"tab": Tab(*drawn["tab"])}
        parts[launch.port] = replace(part, **drawn) if drawn else first_connector(part, launch, spec)
    return replace(spec, connector=replace(spec.connector, by_port=tuple(parts.items())))


def _centring(stored: StoredResult, analyse: Callable[[Dimensions], Design]) -> Centring | None:
    """Restore the polynomial of the design that this one was centred from, whose boards are taken to spread alike."""
    if stored.tolerance.uncentred_yield is None:
        return None
    centring = Centring(stored.tolerance.uncentred_yield)
    start = stored.tolerance.centred_from
    # An earlier release's yield is worked out afresh, and must be the one that the design was judged by.
    if not (start and stored.drawing):
        return centring
    uncentred = analyse(as_dimensions(start.dimensions))
    surrogate = spread_of(uncentred).monte_carlo.surrogate
    return centring._replace(dimensions=uncentred.dimensions, surrogate=surrogate)


def _ranking(stored: StoredResult, spec: Spec) -> Iterator[Ranked]:
    """Restore the ranking. The winner's spec stands in for every stack's, since the others are not designed again."""
    for index, entry in enumerate(stored.candidates):
        candidate = Candidate(entry.material, entry.ground_spacing, entry.stackup, spec)
        if entry.refusal:
            yield Ranked(candidate, refusal=Diagnostic("stored", "error", values={"text": entry.refusal}))
        elif entry.yield_ is None or entry.size is None:
            raise damaged(stored.file, f"candidates[{index}]", "should have a yield and a size, or a refusal")
        else:
            yield Ranked(candidate, entry.yield_, entry.size, entry.designed)
