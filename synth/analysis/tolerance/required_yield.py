"""A design for a spec that requires a yield: centred, and told what would meet that yield if it is missed."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from synth.analysis.tolerance.centring import centred
from synth.analysis.tolerance.spread import Spread, spread_of
from synth.analysis.tolerance.surrogate import Surrogate
from synth.core.constants import one_thread
from synth.core.diagnostics import Diagnostic, Fix, Keys, miss, note
from synth.core.errors import Refusal
from synth.geometry.dimension_table import Dimensions
from synth.synthesis.design import Design
from synth.synthesis.pipeline import Progress, with_copper

_SHORTFALL = "tuning-falls-short"
_MARGIN = 0.01  # of yield, that advice has in hand, since the design is centred afresh when it is followed


class Centring(NamedTuple):
    """What centring started from. The last two are None if it gained nothing, so that the design is as it was tuned."""

    yield_before: float
    dimensions: Dimensions | None = None
    surrogate: Surrogate | None = None  # of the uncentred design, whose boards the centred one's spread like


def centre_for_yield(tuned: Design, progress: Progress) -> tuple[Design, Centring, Spread]:
    """Return the better of a design and its centred copy, with the miss if that still falls short of its yield."""
    progress("trying the tolerances")
    spec, uncentred = tuned.spec, spread_of(tuned)
    design, centring, spread = tuned, Centring(uncentred.passed), uncentred
    if not spec.dimensions and tuned.prediction.model.centres_ripple:
        outcome = "gains no yield, so the design is as it was tuned"
        with suppress(Refusal), one_thread():  # the moved copper may break a rule
            if moved := centred(uncentred, spec.rules, spec.layout.stagger is not None, progress):
                circuit, surrogate = moved
                other = _without_new_shortfall(with_copper(tuned, circuit), tuned)
                its_spread = spread_of(other, surrogate)
                if its_spread.passed > uncentred.passed and _count_misses(other) <= _count_misses(tuned):
                    design, spread = other, its_spread
                    centring = Centring(uncentred.passed, tuned.dimensions, surrogate)
                    outcome = f"raises the yield from {100 * uncentred.passed:.1f} % to {100 * spread.passed:.1f} %"
        design = replace(design, notes=(f"Centring {outcome}.", *design.notes))
    return replace(design, diagnostics=(*design.diagnostics, *_yield_misses(spread, uncentred))), centring, spread


def _without_new_shortfall(moved: Design, tuned: Design) -> Design:
    """A centred design is off its target on purpose, so only a shortfall that it had before is the tuner's."""
    if any(diagnostic.code == _SHORTFALL for diagnostic in tuned.diagnostics):
        return moved
    return replace(moved, diagnostics=tuple(other for other in moved.diagnostics if other.code != _SHORTFALL))


def _count_misses(design: Design) -> int:
    return sum(diagnostic.severity == "miss" for diagnostic in design.diagnostics)


def _yield_misses(spread: Spread, uncentred: Spread) -> list[Diagnostic]:
    """Report a miss, with the least tightening of the tolerances and the least easing of one limit that each meet it.

    Those are tried on the uncentred design first, since a changed spec starts from it, and centring never loses.
    """
    if spread.passed >= spread.goal:
        return []
    changes = filter(None, (_tighter(uncentred) or _tighter(spread), _easier(uncentred) or _easier(spread)))
    fixes = tuple(
        Fix(change, (note(code),)) for change, code in zip(changes, ("yield-met", "yield-met-instead"), strict=False)
    )
    missed = miss("yield-missed", "require.yield", passed=spread.passed, goal=spread.goal)
    return [replace(missed, fixes=fixes, remarks=() if fixes else (note("no-easing-helps"),))]


def _aim(spread: Spread) -> float:
    return spread.goal + min(_MARGIN, (1 - spread.goal) / 2)


def _tighter(spread: Spread) -> Keys:
    """The one tolerance that must shrink by the least share, or failing that all."""
    model, given = spread.trial.model, spread.conditions.tolerances
    owned = {each.name: (model.spans > 0) & (model.owners == each.name) for each in spread.sensitivities}
    factors = {name: spread.trial.tightened(which, _aim(spread)) or 0.0 for name, which in owned.items()}
    chosen = dict([max(factors.items(), key=lambda each: each[1])]) if any(factors.values()) else {}
    if not chosen and owned and (common := spread.trial.tightened(model.spans > 0, _aim(spread))):
        chosen = dict.fromkeys(owned, common)
    values = {name: _rounded_down(getattr(given, name) * factor) for name, factor in chosen.items()}
    forms = {"er": "{:g}", "thickness": "{:.3g} %"}
    keys: dict[str, object] = {
        f"tolerances.{name}": forms.get(name, "{:.3g} um").format(value * {"er": 1, "thickness": 100}.get(name, 1e3))
        for name, value in values.items()
        if not name.startswith("connector")
    }
    if len(keys) < len(values):
        both = (values.get(name, getattr(given, name)) for name in ("connector", "connector_own"))
        keys["tolerances.connector"] = [f"{reflection:g}" for reflection in both]
    return keys


def _easier(spread: Spread) -> Keys:
    """The limit that the most boards miss, eased until enough pass."""
    trial, name = spread.trial, max(spread.failing, key=spread.failing.__getitem__)
    waves = trial.model.waves(np.concatenate(trial.batches))
    usages = trial.usage_of(waves, trial.model.figures_of(waves))
    others = np.all([each <= 1 for key, each in usages.items() if key != name], axis=0)
    needed = float(np.quantile(np.where(others, usages[name], np.inf), _aim(spread), method="higher"))
    if math.isinf(needed):
        return {}
    limit = getattr(trial.limits, name)
    eased = (
        math.ceil(100 * limit * needed) / 100
        if name == "coupling_tolerance"
        else math.floor(10 * (limit - 20 * math.log10(needed))) / 10
    )
    return {f"require.{name}": f"{eased:g} dB"} if eased > 0 else {}


def _rounded_down(value: float) -> float:
    """To two figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return round(math.floor(value / unit) * unit, 12)
