"""A refusal's message, with one way out that was tried on the spec's own model."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from synth.app.advice import candidates
from synth.app.advice.trials import MOST_SCREENS, MOST_TUNINGS, Trial, Trials
from synth.catalog.supply import in_stock
from synth.core.blas import one_thread
from synth.core.diagnostics import Diagnostic, Fix, Keys, note
from synth.core.errors import Refusal
from synth.spec.spec import Spec
from synth.synthesis.cautions import too_wide
from synth.synthesis.pipeline import Progress
from synth.synthesis.reach import cause_of

Announce = Callable[[Diagnostic], None]

# The refusals that too wide a band is the true cause of.
_OF_THE_BAND = {
    *("coupling-off-target", "coupling-too-tight", "coupling-too-weak", "cristal", "gap-too-narrow"),
    *("no-equal-ripple", "ripple-out-of-reach", "section-too-weak", "width-too-narrow"),
}


def unheard(_cause: Diagnostic) -> None:
    """Announce a refusal's cause to nobody."""


def advise_on_refusal(spec: Spec, refusal: Refusal, progress: Progress, announce: Announce) -> Refusal:
    """Announce a refusal's true cause, and then return it with a way out."""
    if refusal.diagnostic.code in _OF_THE_BAND and (beyond := too_wide(spec)):
        refusal = Refusal.of(replace(beyond, severity="error", key="band"))
    with one_thread():
        cause = cause_of(spec, refusal)
    announce(cause)
    return Refusal.of(with_way_out(spec, refusal, cause, progress))


def with_way_out(spec: Spec, refusal: Refusal, cause: Diagnostic, progress: Progress) -> Diagnostic:
    """Add to a refusal's cause the first change that gives a design, or else the reason why there is none.

    A design whose launches reflect much is offered only if the next is no better.
    """
    trials, designs = Trials(spec, progress), list[Trial]()
    with one_thread():
        for change, variant in islice(_screened(trials, {}, spec, refusal), MOST_TUNINGS):
            with suppress(Refusal):
                designs.append(trials.confirm(change, variant))
                if not _has_poor_launch(designs[-1]):
                    break
        if designs:
            return replace(cause, fixes=(_fix(trials, min(designs, key=_has_poor_launch)),))
    return replace(cause, remarks=(*cause.remarks, trials.why_no_fix))


def _has_poor_launch(trial: Trial) -> bool:
    return "poor-launch" in trial.copper_faults


def _screened(trials: Trials, earlier: Keys, refused: Spec, refusal: Refusal) -> Iterator[tuple[Keys, Spec]]:
    """List the changes that pass screening; and then, for those that bring another fault to light, cures of both."""
    changes = candidates.for_refusal(refused, refusal)
    added = ({**earlier, **change} for change in changes if not (earlier and _is_new_stack(change)))
    further = []
    for change, variant in islice(trials.affordable(added), MOST_SCREENS):
        try:
            trials.screen(change, variant)
        except Refusal as next_refusal:
            if not (earlier or _is_new_stack(change)) and _is_another_fault(next_refusal, refusal):
                further.append((change, variant, next_refusal))
        else:
            yield change, variant
    for change, variant, next_fault in further[:2]:
        yield from _screened(trials, change, variant, next_fault)


def _is_another_fault(after: Refusal, before: Refusal) -> bool:
    return (after.diagnostic.code, after.diagnostic.key) != (before.diagnostic.code, before.diagnostic.key)


def _is_new_stack(change: Keys) -> bool:
    """Tell whether a change replaces the whole `substrate`. It is then given as lines to paste, and stands alone."""
    return "substrate" in change


def _fix(trials: Trials, trial: Trial) -> Fix:
    if not _is_new_stack(trial.change):
        return trials.fix(trial)
    code = "broadside-stack" if in_stock(trials.spec.stack.core) else "broadside-stack-if-stocked"
    return Fix(trial.change, (note(code, model=trial.design.model),))
