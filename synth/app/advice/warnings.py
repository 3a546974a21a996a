"""A design's warnings, each with a change that was tried and ends it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from synth.app.advice import candidates
from synth.app.advice.trials import trial_model, tried_fix, try_design, try_lines, variants
from synth.core.constants import one_thread
from synth.core.diagnostics import Diagnostic, Fix, note
from synth.core.errors import Refusal
from synth.core.messages import change_text
from synth.solvers.figures import Performance
from synth.synthesis.cautions import ripple_of
from synth.synthesis.design import BuiltDesign, Design
from synth.synthesis.pipeline import Progress
from synth.synthesis.requirements import SHORTFALL

_MOST, _MOST_TUNED = 12, 3  # trials for one warning
# The change itself ends these, so a trial has only to show that the lines can still be made.
_ENDED_BY_THE_CHANGE = ("cohn-out-of-range", "spacing-not-stocked")
_WORTH = 3.0  # dB: the least gain that is mentioned, where no change ends a warning
_CLEAR = 1.1  # a resonance must be this far above the band on the quick model, since tuning moves the vias a little


def advise_on_warnings(design: Design, diagnostics: Sequence[Diagnostic], progress: Progress) -> tuple[Diagnostic, ...]:
    """Add a fix to each warning that a change of the spec may end, or else say that none was found."""
    advised, fixes = [], dict[str, Fix | None]()
    for diagnostic in diagnostics:
        code = diagnostic.code
        if candidates.has_candidates(code):
            if code not in fixes:
                with one_thread():
                    fixes[code] = _tuned_fix(design, progress) if code == SHORTFALL else _quick_fix(design, code)
            fix = fixes[code]
            diagnostic = (
                replace(diagnostic, fixes=(fix,)) if fix else replace(diagnostic, remarks=(note("nothing-helps"),))
            )
        advised.append(diagnostic)
    return tuple(advised)


def _quick_fix(design: Design, code: str) -> Fix | None:
    spec = design.spec
    for change, variant in islice(variants(spec, candidates.for_code(spec, code)), _MOST):
        with suppress(Refusal):
            if code in _ENDED_BY_THE_CHANGE:
                try_lines(variant, design)
                return tried_fix(spec, change, trial_model(variant))
            trial = try_design(variant)
            too_near = code == "resonance" and (trial.board.resonance or 0.0) < _CLEAR * variant.band[1]
            if not (_has(trial, code) or too_near):
                count = len(trial.sections)
                same = (
                    [note("same-as-sections", sections=count, ripple=ripple_of(variant, count))]
                    if "ripple" in change
                    else []
                )
                return tried_fix(spec, change, trial_model(variant), *same)
    return None


def _tuned_fix(design: Design, progress: Progress) -> Fix | None:
    """Tune again with each change. Where none ends the warning, give the one that gains most as just that."""
    spec, best, fix = design.spec, _merit(design.as_built) + _WORTH, None
    for change, variant in islice(variants(spec, candidates.for_code(spec, SHORTFALL)), _MOST_TUNED):
        progress(f"trying a change: {change_text(change)}")
        with suppress(Refusal):
            trial = try_design(variant, tuned=True)
            directivity, return_loss = _figures(trial.as_built)
            model, gives = trial.prediction.model, note("gives", directivity=directivity, return_loss=return_loss)
            if not _has(trial, SHORTFALL):
                return tried_fix(spec, change, model, gives)
            if _merit(trial.as_built) > best:
                best, fix = _merit(trial.as_built), tried_fix(spec, change, model, gives, code="best-tried")
    return fix


def _has(design: BuiltDesign, code: str) -> bool:
    return any(diagnostic.code == code for diagnostic in (*design.diagnostics, *design.board.warnings))


def _figures(performance: Performance) -> tuple[float, float]:
    return min(coupling.directivity_db for coupling in performance.couplings), min(performance.return_loss_db)


def _merit(performance: Performance) -> float:
    """Return the directivity in dB, or the return loss where that lags further behind what is usual."""
    directivity, match = _figures(performance)
    return min(directivity, match + 9.0)
