"""Tries changes to a spec, each as far as it must and on the cheapest model that sees the fault."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from synth.catalog.supply import stock_warnings
from synth.core.diagnostics import Diagnostic, Fix, Keys, note
from synth.core.errors import SpecError
from synth.spec.change import apply_change, effective_change, has_bare_substrate, typed_value
from synth.spec.spec import Spec, Sweep
from synth.synthesis import resonance
from synth.synthesis.design import BuiltDesign, Design
from synth.synthesis.models import FIELD, MODELS, Model
from synth.synthesis.pipeline import design_coupler, finish_board
from synth.synthesis.sections import check_modes, feeds_on
from synth.synthesis.straight import inversion_for, response_for

_AMPLE = 1.2  # times a fab's limit: more than refining the sections together takes off a width or a gap; chosen


def variants(spec: Spec, changes: Iterable[Keys]) -> Iterator[tuple[Keys, Spec]]:
    """Apply each change that is one, that the reader takes, and that calls for no new core that cannot be bought."""
    seen: list[Keys] = [{}]
    unstocked = set(stock_warnings(spec.buildup))
    for change in (effective_change(spec, change) for change in changes) if spec.origin.text else ():
        if change in seen:
            continue
        seen.append(change)
        with suppress(SpecError):
            variant = apply_change(spec, change)
            if variant != spec and set(stock_warnings(variant.buildup)) <= unstocked:
                yield change, variant


def trial_model(spec: Spec, tuned: bool = False) -> Model:
    """Return the spec's own model, but `field` for one that tunes, unless the fault lies in the tuning."""
    model = MODELS[spec.model]
    return model if tuned or not model.includes_bends else FIELD


def try_design(spec: Spec, tuned: bool = False) -> BuiltDesign:
    """Design a spec and build its board, with no sweep beyond the band. Raises the Refusal that the spec would."""
    in_band = replace(spec, sweep=Sweep(*spec.band, 2))
    design = finish_board(design_coupler(in_band, model=trial_model(spec, tuned)))
    resonance.refuse(design)
    return try_design(spec, tuned=True) if resonance.is_marginal(design) else design


def try_lines(spec: Spec, near: Design) -> None:
    """Raise the Refusal that the widths and gaps would, for a spec that is much like a design's.

    The centre section has the narrowest, so it alone is solved, unless it comes near to the fab's limits.
    """
    topology, rules = near.circuit.topology, spec.rules
    feeds = feeds_on(spec.stack, spec.line_impedances, topology.levels, rules.min_width)
    check_modes(spec.stack, max(feed.width for feed in feeds), spec.band[1])
    if spec.dimensions:
        return
    response = response_for(spec, FIELD, len(near.sections))
    strengths = [prototype.strengths[0] for prototype in response.prototypes]
    section, reached = inversion_for(spec).invert(strengths, near.circuit.coupler.sections[0])
    narrow = min(topology.etched_gaps(section), default=math.inf) < _AMPLE * rules.min_gap
    if not reached or narrow or min(section.widths) < _AMPLE * rules.min_width:
        try_design(spec)


def tried_fix(spec: Spec, change: Keys, model: Model, *outcome: Diagnostic, code: str = "tried") -> Fix:
    """Make a fix of a change that was tried on a model."""
    basis = [note(code, model=model.name)]
    if any(key.startswith("rules.") for key in change):
        basis.append(note("ask-fab"))
    if "model" in change and spec.origin.model:
        basis.append(note("no-other-model"))
    return Fix(as_typed(spec, change), (*basis, *outcome))


def as_typed(spec: Spec, change: Keys) -> Keys:
    """Spell out a `substrate` that the spec gives as a bare name, if a change adds keys under it."""
    if not (any(key.startswith("substrate.") for key in change) and has_bare_substrate(spec)):
        return change
    named = {f"substrate.{key}": name for key, name in typed_value(spec, "substrate").items()}
    return {key: value for key, value in (named | dict(change)).items() if value or key not in named}
