"""A design for a spec that requires a yield: centred, and told what would meet that yield if it is missed."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from synth.app.advice.trials import kinds_of
from synth.core.errors import BuildError
from synth.solvers.circuit import Circuit
from synth.synthesis.design import Design

if TYPE_CHECKING:
    from synth.analysis.tolerance.spread import Spread

_MARGIN = 0.01  # of yield, that advice has in hand, since the design is centred afresh when it is followed


def for_yield(first: Design, finished: Callable[[Circuit], Design], progress: Callable[[str], None]) -> Design:
    """The better of a design and its centred copy. `finished` makes a design of other copper."""
    from synth.analysis.tolerance.centring import centred

    progress("trying the tolerances")
    spec, best, before = first.spec, first, first.spread.passed
    notes = []
    if not spec.dimensions and first.predictor.centres_ripple:
        with suppress(BuildError):  # the moved copper may break a rule
            if moved := centred(first.spread, spec.rules, spec.layout.stagger is not None, progress):
                second = finished(moved[0])
                # It is off its target on purpose, so only a shortfall that the first design had is the tuner's.
                short = "tuning" in kinds_of(first.cautions)
                cautions = tuple(each for each in second.cautions if short or kinds_of([each]) != ["tuning"])
                second = replace(second, spreads_like=moved[1], centred_from=first.dimensions, cautions=cautions)
                if second.spread.passed > before and len(second.unmet) <= len(first.unmet):
                    best = second
        after = best.spread.passed
        gain = f"raises the yield from {100 * before:.1f} % to {100 * after:.1f} %"
        notes.append(f"Centring {gain if best is not first else 'gains no yield, so the design is as it was tuned'}.")
    missed = _missed(best.spread, first.spread, spec.origin.locate("require.yield"))
    return best.restated(
        bare=replace(best.bare, notes=(*notes, *best.bare.notes)), unmet=(*best.unmet, *missed), uncentred=before
    )


def _missed(spread: Spread, uncentred: Spread, place: str) -> list[str]:
    """The miss, with the least tightening of the tolerances and the least easing of one limit that each meet it.

    Those are tried on the uncentred design first, since a changed spec starts from it, and centring never loses.
    """
    if spread.passed >= spread.goal:
        return []
    ways = " or ".join(
        f"`{way}`" for way in (_tighter(uncentred) or _tighter(spread), _easier(uncentred) or _easier(spread)) if way
    )
    advice = f"It is met with {ways}." if ways else "No change to the tolerances, or to one limit, would meet it."
    return [f"{place}: {100 * spread.passed:.1f} % of boards pass, which misses {100 * spread.goal:g} %. {advice}"]


def _aim(spread: Spread) -> float:
    return spread.goal + min(_MARGIN, (1 - spread.goal) / 2)


def _tighter(spread: Spread) -> str | None:
    """The one tolerance that must shrink by the least share, or failing that all."""
    model, given = spread.trial.model, spread.conditions.tolerances
    owned = {each.name: (model.spans > 0) & (model.owners == each.name) for each in spread.sensitivities}
    factors = {name: spread.trial.tightened(which, _aim(spread)) or 0.0 for name, which in owned.items()}
    chosen = dict([max(factors.items(), key=lambda each: each[1])]) if any(factors.values()) else {}
    if not chosen and owned and (common := spread.trial.tightened(model.spans > 0, _aim(spread))):
        chosen = dict.fromkeys(owned, common)
    values = {name: _rounded_down(getattr(given, name) * factor) for name, factor in chosen.items()}
    forms = {"er": "{:g}", "thickness": "{:.3g} %"}
    keys = [
        f"{name}: " + forms.get(name, "{:.3g} um").format(value * {"er": 1, "thickness": 100}.get(name, 1e3))
        for name, value in values.items()
        if not name.startswith("connector")
    ]
    if len(keys) < len(values):
        both = (values.get(name, getattr(given, name)) for name in ("connector", "connector_own"))
        keys.append("connector: [{:g}, {:g}]".format(*both))
    return f"tolerances: {{{', '.join(keys)}}}" if keys else None


def _easier(spread: Spread) -> str | None:
    """The limit that the most boards miss, eased until enough pass."""
    trial, name = spread.trial, max(spread.failing, key=spread.failing.__getitem__)
    waves = trial.model.waves(np.concatenate(trial.batches))
    usages = trial.usage_of(waves, trial.model.figures_of(waves))
    others = np.all([each <= 1 for key, each in usages.items() if key != name], axis=0)
    needed = float(np.quantile(np.where(others, usages[name], np.inf), _aim(spread), method="higher"))
    if math.isinf(needed):
        return None
    limit = getattr(trial.limits, name)
    eased = (
        math.ceil(100 * limit * needed) / 100
        if name == "coupling_tolerance"
        else math.floor(10 * (limit - 20 * math.log10(needed))) / 10
    )
    return f"require: {{{name}: {eased:g} dB}}" if eased > 0 else None


def _rounded_down(value: float) -> float:
    """To two figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return round(math.floor(value / unit) * unit, 12)
