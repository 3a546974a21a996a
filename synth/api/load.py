"""A stored JSON result as a design: its spec is analysed with its dimensions, and what tuning left is put back."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import get_args

from synth.api import agreement
from synth.api.design import Design
from synth.api.result_file import Entry, Result, read_result
from synth.constants import one_thread
from synth.coupler.table import Dimensions
from synth.design import result
from synth.design.advice.trials import Trials
from synth.design.advice.warned import with_board_advice
from synth.design.pipeline import unadvised
from synth.design.power import held_to_power
from synth.design.ranking import Ranked
from synth.errors import BuildError, SpecError
from synth.hardware.catalogue import CONNECTORS
from synth.models.kinds import MODELS, Model, choose_model
from synth.spec.model import Candidate, ModelName, Origin, Spec
from synth.spec.reader import SpecLike, as_spec, read_again
from synth.spec.stored import with_bond

_NAMES = {name: name for name in get_args(ModelName)}
# The first release's warning of the bond names a film that today's drawing may not order. Today's takes its place.
_OUTDATED = "The spec names no bond between the cores"


def load_design(path: Result, spec: SpecLike | None = None) -> Design:
    """Read a stored JSON result as a design, without tuning. It then writes the files that it wrote before.

    `path` is the file's, or what `Design.to_dict` gave. A result holds its own spec. One of the first release does
    not, and needs `spec`: a `Spec`, a file's path or a mapping. Raises SpecError for a file that is no result, and for
    a spec that does not give the result's figures.
    """
    stored = read_result(path)
    own, given = stored["spec"].maybe(_own_spec), None if spec is None else as_spec(spec)
    if own and (given is None or own in (replace(each, units=own.units) for each in _each_stack(given))):
        try:
            return Design._of(_as_it_was(stored, own))
        except _Mismatch as error:
            way_out = "To analyse other copper, give its `dimensions` in a spec."
            raise SpecError(f"{stored.file}: does not agree with the spec that it holds: {error}. {way_out}") from None
    if given is None:
        raise SpecError(f"{stored.file}: holds no spec. Give the one that it was made from, as `spec`.")
    causes = []
    for each in _each_stack(given):
        try:
            return Design._of(_beside(stored, each))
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
    spec = with_bond(spec) if stored["spec"]["bond_added"].value else spec
    made = _restored(stored, spec)
    of_measurement = stored["measured"].maybe(lambda each: each["warnings"].sentences()) or ()
    return made.restated(
        asked_model=stored["spec"]["model"].maybe(lambda each: each.one_of(_NAMES)),
        bare=replace(made.bare, notes=stored["notes"].sentences()),
        unmet=stored["performance"]["unmet"].sentences(),
        stored_warnings=tuple(each for each in stored["warnings"].sentences() if each not in of_measurement),
    )


def _beside(stored: Entry, spec: Spec) -> result.Design:
    """Judged afresh by this spec. The result's own warnings come first."""
    made = held_to_power(spec, _restored(stored, spec))
    usual = choose_model(spec.model, spec.stack, spec.band[1]) is made.predictor
    own = (each for each in stored["warnings"].sentences() if not each.startswith(_OUTDATED))
    return made.restated(
        asked_model=spec.model if usual else stored["model"].one_of(_NAMES),
        cautions=tuple(dict.fromkeys([*own, *made.cautions])),
    )


def _restored(stored: Entry, spec: Spec) -> result.Design:
    _refuse(agreement.before_solving(stored, spec))
    dimensions, model = stored["dimensions"].dimensions(), stored["model"].one_of(MODELS)
    analysed = partial(_analysed, _with_parts(spec, stored), model)
    made = analysed(dimensions)
    _refuse(agreement.after_solving(stored, made))
    if made.spec.stack != spec.stack:  # its dimensions are for the bond that the drawing orders
        spec = with_bond(spec)
    tolerance = stored["tolerance"]
    design = made.restated(
        spec=spec,
        dimensions=dimensions,
        cohn=stored["cohn_dimensions"].maybe(Entry.dimensions),
        untuned=stored["performance"]["untuned"].maybe(Entry.performance),
        uncentred=tolerance["uncentred_yield"].maybe(Entry.number),
        ranking=tuple(_ranked(each, spec) for each in stored["candidates"].maybe(Entry.items) or ()),
        stored_measurement=stored["measured"].maybe(lambda each: json.dumps(each.value)),
    )
    if (start := tolerance["centred_from"]).value is not None:
        design = _with_spread(design, analysed(start["dimensions"].dimensions()), start["leads"])
    return with_board_advice(spec, design, Trials(unadvised))


def _refuse(differences: Iterable[str]) -> None:
    if found := list(differences):
        raise _Mismatch("; ".join(found[:3]))


def _analysed(spec: Spec, model: Model, dimensions: Dimensions) -> result.Design:
    try:
        with one_thread():
            return unadvised(replace(spec, dimensions=dimensions), model)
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
    from synth.study.surrogate import Surrogate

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
