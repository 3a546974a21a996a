"""A refusal's message, with a way out that was tried."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from synth.app.advice import candidates, changes
from synth.app.advice.trials import trial_model, tried_fix, try_design, variants
from synth.catalog.stack import as_yaml
from synth.catalog.supply import in_stock
from synth.core.constants import one_thread
from synth.core.diagnostics import Diagnostic, Fix, Keys, note
from synth.core.errors import Refusal
from synth.spec.change import effective_change
from synth.spec.spec import Spec
from synth.spec.tree import from_text, to_python
from synth.synthesis.cautions import too_wide
from synth.synthesis.reach import OutOfReach, with_reach

_MOST, _MOST_TUNED = 12, 2  # trials for one fault
# The refusals that too wide a band is the true cause of.
_OF_THE_BAND = {
    *("coupling-off-target", "coupling-too-tight", "coupling-too-weak", "cristal", "gap-too-narrow"),
    *("no-equal-ripple", "ripple-out-of-reach", "section-too-weak", "width-too-narrow"),
}
# Those that a quick trial shows. It is tuned after all if its resonance is marginal.
_BEFORE_TUNING = _OF_THE_BAND | {
    *("band-too-wide", "beyond-model", "cohn-not-edge-coupled", "connector-does-not-fit", "feed-too-narrow"),
    *("higher-mode", "no-connector-fits", "no-width", "resonance", "too-many-unknowns", "too-many-vias"),
}


def advise_on_refusal(spec: Spec, refusal: Refusal) -> Diagnostic:
    """Return a refusal's diagnostic with its place in the spec, and with the changes that gave a design."""
    if refusal.diagnostic.code in _OF_THE_BAND and (beyond := too_wide(spec)):
        refusal = Refusal.of(replace(beyond, severity="error", key="band"))
    with one_thread():
        diagnostic = spec.origin.placed(with_reach(refusal))
        tuned = diagnostic.code not in _BEFORE_TUNING and _needs_tuning(spec)
        if diagnostic.code == "too-large":
            return _with_ways_to_fit(spec, diagnostic, tuned)
        fixes = []
        if way_out := _way_out(spec, refusal, tuned, faults=2):
            fixes.append(tried_fix(spec, way_out[0], trial_model(way_out[1], tuned)))
        if isinstance(refusal, OutOfReach):
            fixes += islice(_broadside_stacks(spec, refusal), 1)
    if not fixes:
        return replace(diagnostic, remarks=(*diagnostic.remarks, note("nothing-helps")))
    return replace(diagnostic, fixes=tuple(fixes))


def _needs_tuning(spec: Spec) -> bool:
    """Tell whether the quick model misses the fault."""
    with suppress(Refusal):
        return trial_model(spec, tuned=True).includes_bends and bool(try_design(spec))
    return False


def _way_out(spec: Spec, refusal: Refusal, tuned: bool, faults: int) -> tuple[Keys, Spec] | None:
    """Find the first change that gives a design; or else one that brings another fault to light, and its cure."""
    further = []
    for change, variant in islice(
        variants(spec, candidates.for_refusal(spec, refusal)), _MOST_TUNED if tuned else _MOST
    ):
        try:
            try_design(variant, tuned)
        except Refusal as next_refusal:
            if _is_another_fault(next_refusal, refusal):
                further.append((change, variant, next_refusal))
        else:
            return change, variant
    for change, variant, next_fault in further[:2] if faults > 1 and not tuned else ():
        if cure := _way_out(variant, next_fault, tuned, faults - 1):
            return effective_change(spec, {**change, **cure[0]}), cure[1]
    return None


def _is_another_fault(after: Refusal, before: Refusal) -> bool:
    return (after.diagnostic.code, after.diagnostic.key) != (before.diagnostic.code, before.diagnostic.key)


def _with_ways_to_fit(spec: Spec, too_large: Diagnostic, tuned: bool) -> Diagnostic:
    """Try each kind of change for a board that is too large. Only the first kind is worth the time of a tuning."""
    fixes: list[Fix] = []
    remarks = []
    for kind, of_kind in changes.ways_to_fit(spec, too_large).items() if spec.origin.text else ():
        for change, variant in islice(variants(spec, of_kind), _MOST_TUNED if tuned else _MOST):
            with suppress(Refusal):
                try_design(variant, tuned)
                code = "tried-instead" if fixes else "tried"
                fixes.append(tried_fix(spec, change, trial_model(variant, tuned), code=code))
                break
        else:
            remarks.append(note("none-of-a-kind-helps", kind=kind))
        tuned = False
    return replace(too_large, fixes=tuple(fixes), remarks=tuple(remarks))


def _broadside_stacks(spec: Spec, refusal: OutOfReach) -> Iterator[Fix]:
    """Find whole stacks on which broadside lines give the coupling, each with its lines to paste."""
    code = "broadside-stack" if in_stock(spec.stack.core) else "broadside-stack-if-stocked"
    for entries in islice(refusal.check.broadside(), 3):
        yaml = f"geometry: broadside\n{as_yaml(entries, spec.stack)}"
        keys = to_python(from_text(yaml))
        assert isinstance(keys, dict)
        for change, variant in variants(spec, [keys]):
            with suppress(Refusal):
                try_design(variant)
                yield Fix(change, (note(code, yaml=yaml),))
