"""One change for all the limits that a design misses. Each step builds on the last, so no two answers conflict."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from synth.analysis.tolerance.required_yield import changes_for_yield
from synth.app.advice import candidates, given, releases
from synth.app.advice.candidates import IN_HAND
from synth.app.advice.power_cures import carry_power
from synth.app.advice.trials import LIMIT_WARNINGS, MOST_SCREENS, MOST_TUNINGS, Trial, Trials, fault_name
from synth.core.diagnostics import Diagnostic, Keys, note
from synth.synthesis.design import Design
from synth.synthesis.models import MODELS
from synth.synthesis.pipeline import Progress
from synth.synthesis.requirements import Check, checks

_POWER, _YIELD = "require.power", "require.yield"
_FLATNESS, _LOSS = "require.coupling_tolerance", "require.insertion_loss"
_OF_TUNING = ("require.directivity", "require.return_loss", _FLATNESS)
_FIGURES = (*_OF_TUNING, _LOSS)
# All chosen, and in dB.
_WORTH = 3.0  # the least gain for which a change that still misses is kept
_HOPELESS = 10.0  # a second change is not tuned where the first leaves a miss of more than this
_BELOW = 1.0  # how far a limit is eased below the figure, since a limit steers the tuner


def advise_on_faults(own: Trial, diagnostics: Sequence[Diagnostic], progress: Progress) -> tuple[Diagnostic, ...]:
    """Give each diagnostic that states a missed limit the same fix, or else the reason why it has none."""
    trials, best = Trials(own.design.spec, progress), own
    if _POWER in best.faults:  # first, since it may take another stack
        best = carry_power(trials, best)
    if best.design.spec.dimensions and best.faults.keys() & _FIGURES:
        best = _mend(trials, best)
    best = _meet_limits(trials, best)
    if _YIELD in best.faults and not best.faults.keys() & _FIGURES:
        best = _meet_yield(trials, best)
    return tuple(_answered(diagnostic, trials, own, best) for diagnostic in diagnostics)


def _open_faults(trial: Trial) -> list[str]:
    """Name the nominal board's faults that are worth a change of design. Given `dimensions` fix its figures."""
    names = LIMIT_WARNINGS if trial.design.spec.dimensions else (_FLATNESS, _LOSS, *LIMIT_WARNINGS, *_OF_TUNING[:2])
    return [name for name in names if name in trial.copper_faults.keys() - trial.unseen_faults.keys()]


def _meet_limits(trials: Trials, base: Trial) -> Trial:
    """Change the design so that it meets its limits, and ease those that it still misses."""
    best = base
    screened = (trial.change for trial in _screened(trials, base, _open_faults(base)) if trial.change != base.change)
    for trial in trials.confirmed(islice(screened, MOST_TUNINGS)):
        if _is_better(trial, best):
            best = trial
        if not _open_faults(best) or _shortfall(trial.design) > _HOPELESS:
            break
    if best.faults.keys() & _FIGURES and not best.design.spec.dimensions:
        eased = trials.confirmed([{**best.change, **_eased_limits(best)}])
        return next((trial for trial in eased if _is_better(trial, best)), best)
    return best


def _mend(trials: Trials, base: Trial) -> Trial:
    """Change a few of the given dimensions or, if no few will do, design them all anew."""
    if mended := given.with_fewest_changes(trials, base):
        return mended
    spec = base.design.spec
    for anew in trials.confirmed([releases.without_dimensions(spec, base.change)] if spec.couplings else []):
        if not anew.faults.keys() & _FIGURES:
            return anew
    return base


def _screened(trials: Trials, base: Trial, faults: Sequence[str]) -> Iterator[Trial]:
    """List untuned trials that add to the base's change a part for each fault. One that has no cure is passed over."""
    if not faults:
        yield base
        return
    spec, fault = trials.spec, faults[0]
    changes: Iterator[Keys] = ({**base.change, **change} for change in islice(_changes(base, fault), MOST_SCREENS))
    if spec.dimensions:  # they are of one stack
        changes = (releases.without_dimensions(spec, change) if _moves_planes(change) else change for change in changes)
    is_cured = False
    for trial in trials.screened(changes):
        if not _shows(trial, fault) and all(_shows(base, name) for name in _shown(trial)):
            is_cured = True
            # One change serves all the faults of tuning, which cannot be told until it is tuned.
            retuned = fault in _OF_TUNING and not _shows(base, fault)
            left = [name for name in faults[1:] if _shows(trial, name) or (name in _OF_TUNING and not retuned)]
            yield from _screened(trials, trial, left)
    if not is_cured:
        yield from _screened(trials, base, faults[1:])


def _changes(base: Trial, fault: str) -> Iterator[Keys]:
    spec, figures = base.design.spec, base.design.as_built
    if fault == _LOSS and figures.insertion_loss_db - figures.dissipation_db > (spec.require.insertion_loss or 0.0):
        return  # the coupled power alone is more
    if spec.keep and fault in _FIGURES:
        yield from releases.released(spec, spec.keep)
    if _shows(base, fault):
        codes = {_FLATNESS: "coupling-missed", _LOSS: "loss-missed"}
        yield from candidates.for_code(spec, codes.get(fault, fault))
    elif fault in _OF_TUNING and MODELS[spec.model].includes_bends:
        yield from candidates.for_tuning(spec)


def _moves_planes(change: Keys) -> bool:
    return any(key.startswith("substrate.") for key in change)


def _shown(trial: Trial) -> list[str]:
    return [name for name in (_FLATNESS, _LOSS, *LIMIT_WARNINGS) if _shows(trial, name)]


def _shows(trial: Trial, fault: str) -> bool:
    """Tell whether a trial has a fault that can be seen without tuning."""
    design, limits = trial.design, trial.design.spec.require
    if fault == _FLATNESS:  # the tuner centres the coupling, and cannot flatten it
        ripple = max(coupling.ripple_db for coupling in design.as_built.couplings)
        return ripple > (limits.coupling_tolerance or math.inf)
    awaits_tuning = MODELS[design.spec.model].includes_bends and not design.prediction.model.includes_bends
    if fault == _LOSS and awaits_tuning:  # tuning makes the lines a little longer
        loss = design.as_built.insertion_loss_db + (1 - IN_HAND) * design.as_built.dissipation_db
        return loss > (limits.insertion_loss or math.inf)
    return fault not in _OF_TUNING and fault in trial.copper_faults


def _missed(design: Design) -> list[Check]:
    return [check for check in checks(design.spec.require, design.spec.couplings, design.as_built) if check.missed]


def _shortfall(design: Design) -> float:
    """Return the most by which the directivity or the return loss misses, in dB."""
    return max(((check.limit or 0.0) - check.value for check in _missed(design) if not check.is_ceiling), default=0.0)


def _is_better(trial: Trial, best: Trial) -> bool:
    """Tell whether a trial has fewer faults, or the same ones by much less. The yield is met afterwards."""
    faults, before = trial.faults.keys() - {_YIELD}, best.faults.keys() - {_YIELD}
    return faults < before or (faults == before and _shortfall(trial.design) < _shortfall(best.design) - _WORTH)


def _eased_limits(trial: Trial) -> Keys:
    """Return limits that a trial meets with a little in hand, in place of those that it misses."""
    change = {}
    for check in sorted(_missed(trial.design), key=lambda check: check.value if check.is_ceiling else -check.value):
        eased = math.ceil(105 * check.value) / 100 if check.is_ceiling else math.floor(check.value - _BELOW)
        change[f"require.{check.requirement}"] = f"{eased:g} dB"  # the worst port's comes last
    return change | {name: f"{shown:g} dB" for name, shown in trial.unseen_faults.items()}


def _meet_yield(trials: Trials, base: Trial) -> Trial:
    assert base.spread
    changes = changes_for_yield(base.spread, pooled=bool(base.design.spec.buildup.service))
    if base.spread.miss_rates.get("coupling_tolerance", 0.0) > 1 - base.spread.goal:
        changes = [*candidates.for_scatter(base.design), *changes]
    tried = trials.confirmed({**base.change, **change} for change in changes)
    return next((trial for trial in tried if trial.faults.keys() <= base.faults.keys() - {_YIELD}), base)


def _answered(diagnostic: Diagnostic, trials: Trials, own: Trial, best: Trial) -> Diagnostic:
    """Give a diagnostic the best trial's change, if that ends it or, for the power, comes nearer."""
    fault = fault_name(diagnostic)
    if not fault:
        return diagnostic
    is_left, is_unseen = fault in best.faults, fault in own.unseen_faults
    if is_left and not (fault == _POWER and (best.power.rated_w or 0.0) > (own.power.rated_w or 0.0) and best.change):
        return replace(diagnostic, remarks=(note("unseen") if is_unseen else trials.why_no_fix,))
    spoiled = [f"`{name}`" for name in best.faults if name not in own.faults and name not in LIMIT_WARNINGS]
    outcome = [
        *given.what_changes(trials.spec, best.change),
        *_outcome(fault, best),
        *([note("also-misses", keys=spoiled)] if spoiled else []),
    ]
    fix = trials.fix(best, *outcome, code="best-tried" if is_left else "tried")
    why_eased = note("unseen" if is_unseen else "eased")
    return replace(diagnostic, fixes=(fix,), remarks=(why_eased,) if fault in best.change else ())


def _outcome(fault: str, trial: Trial) -> Iterator[Diagnostic]:
    """Give the figure that a fault was about, as the trial has it."""
    figures = trial.design.as_built
    if fault == _POWER and trial.power.missed_limits:
        lowest = trial.power.limits[0]
        yield note("rated-short", watts=trial.power.rated_w, by=lowest.cause, part=lowest.part)
    elif fault == _POWER:
        yield note("rated", watts=trial.power.rated_w)
    elif fault == _YIELD and trial.spread:
        yield note("gives-yield", passed=trial.spread.pass_rate)
    elif fault == _LOSS:
        yield note("gives-loss", loss=figures.insertion_loss_db)
    elif fault in _OF_TUNING[:2] or (fault == "larger-than-panel" and trial.design.untuned):  # a fold can leak much
        directivity = min(coupling.directivity_db for coupling in figures.couplings)
        yield note("gives", directivity=directivity, return_loss=min(figures.return_loss_db))
