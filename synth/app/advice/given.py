"""Advice for given `dimensions` that miss their limits: the fewest changes to them, with their values."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from synth.app.advice.trials import Trial, Trials
from synth.core.blas import one_thread
from synth.core.diagnostics import Diagnostic, Keys, note
from synth.core.errors import BuildError
from synth.core.units import MM_PER_MIL
from synth.geometry.dimension_table import Dimensions, key
from synth.geometry.dimensions import OF_A_LAUNCH, OF_AN_END, Dimension, Quantity, Values
from synth.spec.spec import Require, Spec
from synth.synthesis.design import Design
from synth.synthesis.requirements import checks, nominal_couplings
from synth.synthesis.tuning.mending import fewest_changes

_GROUP = "dimensions."
# All chosen, and in dB. A figure with no limit may fall to the first, or if it is lower already by the second.
_DIRECTIVITY, _RETURN_LOSS, _COUPLING = (30.0, 1.0), (22.0, 1.0), (0.25, 0.1)
_SAME_SIZE, _SAME_LEAD = 0.02, 1.0  # mm, by which a launch's size or a lead may differ from a new one and stay


def with_fewest_changes(trials: Trials, base: Trial) -> Trial | None:
    """Return a confirmed trial that changes few of the given dimensions and misses no figure, if one is found."""
    limits = _limits(base.design)
    with one_thread():
        best = _mended(trials, base, limits)
        if not best or len(best.change) > len(base.change) + 1:
            for relaunched in trials.confirmed(_with_new_ends(trials, base, best)):
                other = _mended(trials, relaunched, limits)
                best = min(filter(None, [best, other]), key=lambda trial: len(trial.change), default=None)
    return best


def _misses(design: Design) -> bool:
    return any(check.missed for check in checks(design.spec.require, design.spec.couplings, design.as_built))


def _mended(trials: Trials, base: Trial, limits: Require) -> Trial | None:
    """Change the copper. A trial that still misses corrects the quick solver for a second one."""
    design, spec, latest = base.design, base.design.spec, base
    couplings = nominal_couplings(spec.couplings, design.as_built)
    drill = design.sizing.tuning_drill if spec.layout.vias else None
    for _ in range(2):
        if not _misses(latest.design):
            break
        trials.progress("looking for the fewest changes to the dimensions")
        values = None
        with suppress(BuildError):
            values = fewest_changes(design.prediction, latest.design.prediction, limits, couplings, spec.rules, drill)
        if not (values and (trial := next(trials.confirmed([{**base.change, **_as_change(spec, values)}]), None))):
            return None
        latest = trial
    return None if _misses(latest.design) else latest


def _limits(design: Design) -> Require:
    """Return the spec's limits and, for each figure that has none, one that keeps it from being given away."""
    limits, figures = design.spec.require, design.as_built
    targets = nominal_couplings(design.spec.couplings, figures)
    error = max(coupling.distance_from(target) for coupling, target in zip(figures.couplings, targets, strict=True))
    directivity = min(coupling.directivity_db for coupling in figures.couplings)
    return replace(
        limits,
        coupling_tolerance=limits.coupling_tolerance or max(_COUPLING[0], error + _COUPLING[1]),
        directivity=limits.directivity or min(_DIRECTIVITY[0], directivity - _DIRECTIVITY[1]),
        return_loss=limits.return_loss or min(_RETURN_LOSS[0], min(figures.return_loss_db) - _RETURN_LOSS[1]),
    )


def _with_new_ends(trials: Trials, base: Trial, rival: Trial | None) -> Iterator[Keys]:
    """List the given feeds, leads and launches at the sizes that would be chosen, if that takes fewer changes."""
    spec = base.design.spec
    given = {name: mm for name, mm in spec.fixed.items() if name.quantity in (*OF_AN_END, Quantity.FEED)}
    removal = {**base.change, **{_GROUP + key(name): None for name in given}}
    for trial in trials.screened([removal] if given else []):
        feeds = enumerate(trial.design.circuit.coupler.feeds)
        chosen = {**trial.design.dimensions.parsed, **{Dimension(Quantity.FEED, i): feed.width for i, feed in feeds}}
        slack = {Quantity.LEAD: _SAME_LEAD, **dict.fromkeys((*OF_A_LAUNCH, Quantity.FEED), _SAME_SIZE)}
        moved = {
            name: chosen[name]
            for name, mm in given.items()
            if abs(chosen.get(name, mm) - mm) > slack.get(name.quantity, math.inf)
        }
        if moved and (not rival or len(base.change) + len(moved) < len(rival.change)):
            yield {**base.change, **_as_change(spec, moved)}


def _as_change(spec: Spec, values: Values) -> Keys:
    """Write lengths as finely as the dimension table does, and in the spec's order. New ones come last."""
    values = {**{name: values[name] for name in spec.fixed if name in values}, **values}
    unit, decimals = (MM_PER_MIL, 2) if spec.units == "mil" else (1.0, 4)
    return {_GROUP + key(name): f"{round(mm / unit, decimals) + 0.0:.10g} {spec.units}" for name, mm in values.items()}


def what_changes(spec: Spec, change: Keys) -> Iterator[Diagnostic]:
    """Say what the dimensions that a change sets were before, if it sets any."""
    given = spec.dimensions or Dimensions(())
    if names := [name.removeprefix(_GROUP) for name in change if name.startswith(_GROUP)]:
        before = {name: given[name] for name in names if name in given}
        yield note("others-stay", before=[note("dimensions-were", kept=before)] if before else [])
