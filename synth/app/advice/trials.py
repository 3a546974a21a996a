"""Tries changes to a spec: screens them on a quick model, and confirms them on the spec's own."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from synth.analysis.power.rating import Power, power_diagnostics, rate_design
from synth.analysis.tolerance.required_yield import centre_for_yield
from synth.analysis.tolerance.spread import Spread
from synth.catalog.supply import stock_warnings
from synth.core.diagnostics import Diagnostic, Fix, Keys, note
from synth.core.errors import Refusal, SpecError
from synth.core.messages import change_text, length_number
from synth.spec.change import apply_change, effective_change, has_bare_substrate, typed_value
from synth.spec.spec import Spec, Sweep
from synth.synthesis import resonance
from synth.synthesis.cautions import ripple_of
from synth.synthesis.design import BuiltDesign, Design
from synth.synthesis.models import FIELD, MODELS, Model
from synth.synthesis.pipeline import Progress, design_coupler, finish_board, quietly
from synth.synthesis.scatter import seen_figures
from synth.synthesis.straight import response_for

LIMIT_WARNINGS = ("larger-than-panel", "resonance", "fence-leaks", "poor-launch")  # those that state a missed limit
MOST_TUNINGS = 2  # for one fault
MOST_SCREENS = 12  # likewise
_UNSEEN = 6.0  # dB above a figure that real boards would show, where a better one gains them under 0.5 dB; chosen
_MOST_SECTIONS = 7  # in all the coupled lines of a trial that is tuned; more may take minutes


class Trial:
    """A design, with the change that made it of the user's spec."""

    def __init__(self, change: Keys, design: Design, spread: Spread | None = None, power: Power | None = None) -> None:
        self.change, self.design, self.spread, self._power = change, design, spread, power

    @property
    def power(self) -> Power:
        """The power rating."""
        self._power = self._power or rate_design(self.design)
        return self._power

    @property
    def copper_faults(self) -> dict[str, Diagnostic]:
        """The limits that the design and its board miss, by `fault_name`."""
        of_board = self.design.board.warnings if isinstance(self.design, BuiltDesign) else ()
        return {name: fault for fault in (*self.design.diagnostics, *of_board) if (name := fault_name(fault))}

    @cached_property
    def unseen_faults(self) -> dict[str, float]:
        """The missed limits whose figures are far better than real boards would show, each with that level."""
        design, figures = self.design, self.design.as_built
        names = "require.directivity", "require.return_loss"
        if not (design.untuned and self.copper_faults.keys() & names):
            return {}
        nominal = min(coupling.directivity_db for coupling in figures.couplings), min(figures.return_loss_db)
        seen = seen_figures(design.prediction.circuit, design.spec.tolerances, design.response.frequencies)
        by_name = zip(names, nominal, seen.tolist(), strict=True)
        return {name: shown for name, has, shown in by_name if name in self.copper_faults and has >= shown + _UNSEEN}

    @property
    def faults(self) -> dict[str, Diagnostic]:
        """The same, with any required power."""
        of_power = power_diagnostics(self.power) if self.design.spec.require.power else []
        return self.copper_faults | {fault.key: fault for fault in of_power}


def fault_name(diagnostic: Diagnostic) -> str:
    """Name the limit that a diagnostic says is missed: a key under `require`, or a warning's code. Empty for none."""
    if diagnostic.severity == "miss" and diagnostic.key.startswith("require."):
        return diagnostic.key
    return diagnostic.code if diagnostic.code in LIMIT_WARNINGS else ""


class Trials:
    """The trials of one spec. None is made twice."""

    def __init__(self, spec: Spec, progress: Progress = quietly) -> None:
        self.spec, self.progress = spec, progress
        self._built: dict[tuple[str, str], BuiltDesign] = {}
        self._too_many_sections: list[int] = []

    def affordable(self, changes: Iterable[Keys]) -> Iterator[tuple[Keys, Spec]]:
        """Apply each change, but pass over those that would take minutes to confirm."""
        for change, variant in variants(self.spec, changes):
            with suppress(Refusal):  # its screening meets the same one
                is_tuned = MODELS[variant.model].includes_bends and not variant.dimensions
                sections = response_for(variant, FIELD).sections if is_tuned else 1
                if sections * (variant.lines - 1) > _MOST_SECTIONS:
                    self._too_many_sections.append(sections)
                    continue
            yield change, variant

    def screen(self, change: Keys, variant: Spec) -> Trial:
        """Design a variant with its board, but without tuning. Raises Refusal."""
        self.progress(f"screening a change: {change_text(change)}")
        model = MODELS[variant.model]
        return Trial(change, self._build(change, variant, FIELD if model.includes_bends else model))

    def confirm(self, change: Keys, variant: Spec) -> Trial:
        """Design a variant as a run of its own would. Raises the Refusal that such a run would."""
        self.progress(f"trying a change: {change_text(change)}")
        design = self._build(change, variant, MODELS[variant.model])
        if not variant.require.share:
            return Trial(change, design)
        centred, _, spread = centre_for_yield(design, quietly)
        return Trial(change, _finished(centred), spread)

    def screened(self, changes: Iterable[Keys]) -> Iterator[Trial]:
        """Screen each change, and leave out those that are refused."""
        for change, variant in self.affordable(changes):
            with suppress(Refusal):
                yield self.screen(change, variant)

    def confirmed(self, changes: Iterable[Keys]) -> Iterator[Trial]:
        """Confirm each change, and leave out those that are refused."""
        for change, variant in self.affordable(changes):
            with suppress(Refusal):
                yield self.confirm(change, variant)

    def fix(self, trial: Trial, *outcome: Diagnostic, code: str = "tried") -> Fix:
        """Make a fix of a trial that was confirmed, with what it costs and what it gives."""
        change, design = trial.change, trial.design
        basis = [note(code, model=design.model)]
        if any(key.startswith(("rules.", "tolerances.")) for key in change):
            basis.append(note("ask-fab"))
        if "model" in change and self.spec.origin.model:
            basis.append(note("no-other-model"))
        coupler = design.circuit.coupler
        if coupler.is_taper and change.keys() & {"profile", "ripple", "sections", "band"}:
            basis.append(note("tapers", length=round(coupler.length), ripple=slope_of(design) / 2))
        elif change.get("ripple") or change.get("sections"):
            count = len(design.sections)
            basis.append(note("ripples", sections=count, ripple=ripple_of(design.spec, count)))
        if change.get("length") and not self.spec.length:
            basis.append(note("slopes", slope=slope_of(design)))
        return Fix(as_typed(self.spec, change), (*basis, *outcome))

    @property
    def why_no_fix(self) -> Diagnostic:
        """Say that the changes did not help, or that they were too slow to try."""
        if self._too_many_sections:
            return note("too-slow-to-try", sections=self._too_many_sections[0])
        return note("nothing-helps")

    def _report_step(self, step: str) -> None:
        self.progress(f"with that change, {step}")

    def _build(self, change: Keys, variant: Spec, model: Model) -> BuiltDesign:
        key = repr(change), model.name
        if key not in self._built:
            in_band = replace(variant, sweep=Sweep(*variant.band, 2))
            progress = self._report_step if model.includes_bends else quietly
            self._built[key] = _finished(design_coupler(in_band, progress, model))
        return self._built[key]


def _finished(design: Design) -> BuiltDesign:
    built = finish_board(design)
    resonance.refuse(built)
    return built


def slope_of(design: Design) -> float:
    """Return how far the coupling moves over the band, in dB."""
    return max(coupling.max_db - coupling.min_db for coupling in design.as_built.couplings)


def variants(spec: Spec, changes: Iterable[Keys]) -> Iterator[tuple[Keys, Spec]]:
    """Apply each change that is one, that the reader takes, and that calls for no new core that cannot be bought.

    Its lengths are first put in the spec's units, so that what is tried is what is printed.
    """
    seen: list[Keys] = [{}]
    unstocked = set(stock_warnings(spec.buildup))
    for change in (effective_change(spec, change) for change in changes) if spec.origin.text else ():
        if spec.units == "mil":  # but a kind of connector may be named by a length, and what is kept stays exact
            change = {key: value if key in ("connector", "keep") else _in_mil(value) for key, value in change.items()}
        if change in seen:
            continue
        seen.append(change)
        with suppress(SpecError):
            variant = apply_change(spec, change)
            if variant != spec and set(stock_warnings(variant.buildup)) <= unstocked:
                yield change, variant


def _in_mil(value: object) -> object:
    if isinstance(value, dict):
        return {key: _in_mil(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_in_mil, value))
    if length := re.fullmatch(r"(\d+\.?\d*) (mm|um)", str(value)):
        mm = float(length[1]) / (1000 if length[2] == "um" else 1)
        return f"{length_number(mm, 'mil')} mil"
    return value


def as_typed(spec: Spec, change: Keys) -> Keys:
    """Spell out a `substrate` that the spec gives as a bare name, if a change adds keys under it."""
    if not (any(key.startswith("substrate.") for key in change) and has_bare_substrate(spec)):
        return change
    named = {f"substrate.{key}": name for key, name in typed_value(spec, "substrate").items()}
    spelt_out = named | dict(change)
    if all(spelt_out[key] for key in named):
        return spelt_out
    # The name goes, and cannot be removed as a key, so the whole of `substrate` is replaced.
    within = {key: value for key, value in spelt_out.items() if key.startswith("substrate.")}
    substrate = {key.partition(".")[2]: value for key, value in within.items() if value is not None}
    return {"substrate": substrate} | {key: value for key, value in spelt_out.items() if key not in within}
