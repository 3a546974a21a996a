"""The study of the real board as tables and sentences, for the terminal and the report alike."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from synth.formats.tables import table as words
from synth.formats.tables.table import Table, high
from synth.solvers.figures import Performance
from synth.spec.spec import Require, Spec, has_usual_tolerances
from synth.synthesis.design import Design

if TYPE_CHECKING:
    from synth.analysis.mismatch import Independence
    from synth.analysis.tolerance.drift import Drift
    from synth.analysis.tolerance.spread import Spread
    from synth.solvers.deviation import Deviation

_FIGURES = {"coupling_min": "strongest coupling", "coupling_max": "weakest coupling"}
_SPOKEN = {"er": "εr", "connector": "connectors, shared", "connector_own": "connectors, each"}
# The title and the note of each table of mismatched loads.
_LOADS = {
    "One coupled port's mismatch (dB), by its return loss": "Each figure is the nominal board's, at the worst "
    "frequency in the band and the worst phase of the load.",
    "Directivity left by a load (dB), by its return loss": "A load on the through port reflects into the isolated "
    "port. A termination on the isolated port reflects the reverse wave into the coupled port.",
    "Measuring a load (dB), by its true return loss": "The load is on the through port, and is read as the isolated "
    "port over the coupled port. A board whose tolerances leave it less directivity errs by more.",
}


def tolerances_text(design: Design, spread: Spread, temperatures: Drift) -> str:
    """What the command prints for a spec with tolerances of its own, or a required yield."""
    tables = [sensitivities(design, spread), corners(design, spread)] if spread.sensitivities else []
    lead = "\n".join(textwrap.fill(sentence, 100) for sentence in yield_text(design, spread))
    return "\n\n".join(map(str, [lead, *tables, drift(temperatures)]))


def percent(share: float) -> str:
    """Never rounded to all or to none."""
    return f"{100 * share if share in (0, 1) else min(max(100 * share, 0.1), 99.9):.1f} %"


def _spoken(name: str) -> str:
    return _SPOKEN.get(name) or name.replace("_", " ")


def amount(spec: Spec, name: str, value: float) -> str:
    """A tolerance, with its unit."""
    rounded = float(f"{value:.3g}")
    if name == "thickness":
        return f"{100 * rounded:.3g} %"
    return f"{rounded:g}" if name in _SPOKEN else words.fine(spec, rounded)


def limits_text(limits: Require) -> str:
    """Such as `coupling ±0.1 dB, directivity 40 dB`."""
    forms = {"coupling ±": limits.coupling_tolerance, "directivity ": limits.directivity}
    forms["return loss "] = limits.return_loss
    return ", ".join(f"{name}{limit:g} dB" for name, limit in forms.items() if limit is not None)


def yield_text(design: Design, spread: Spread) -> list[str]:
    """The yield, and what to do about it."""
    spec, held_to, goal = design.spec, spread.conditions, f"{100 * spread.goal:g} %"
    whose = "`require`" if spec.require.has_limits else "the default limits, as the spec requires none"
    limits = limits_text(held_to.limits)
    if held_to.temperatures:
        limits += ", from {:g} °C to {:g} °C".format(*held_to.temperatures)
    found = [f"Yield: {percent(spread.passed)} of {held_to.boards:,} boards meet {whose}: {limits}."]
    if spread.costliest is None:
        return [*found, "No tolerance acts on this model, so every board is the nominal one."]
    name, given = spread.costliest, getattr(held_to.tolerances, spread.costliest)
    costliest = f"The tolerance that costs most is {_spoken(name)}, at ±{amount(spec, name, given)}"
    if spread.passed >= spread.goal:
        found.append(f"{costliest}. None needs tightening for {goal}.")
    elif spread.needed:
        found.append(f"{costliest}. Hold it to ±{amount(spec, name, spread.needed)} for {goal}.")
    elif spread.common_factor:
        share = f"{100 * spread.common_factor:.3g} % of its value"
        found.append(f"{costliest}, but alone it cannot give {goal}. That takes every tolerance at {share}.")
    else:
        found.append(f"The nominal design itself has no margin to the limits, so no tolerances give {goal}.")
    if spread.clipped:
        names = " and ".join(map(_spoken, spread.clipped))
        found.append(f"With this {names}, some boards come near a short or an open circuit. They count as failed.")
    return found


def sensitivities(design: Design, spread: Spread) -> Table:
    """A row for each tolerance."""
    spec, tolerances = design.spec, asdict(spread.conditions.tolerances)
    ports = [f"coupling {each.port}" for each in design.as_built.couplings]
    rows = [["Each tolerance alone (dB)", "±", *ports, "directivity", "return loss", "yield", "yield without"]]
    for each in spread.sensitivities:
        given = amount(spec, each.name, tolerances[each.name])
        changes = [f"{low:+z.3f}, {top:+z.3f}" for low, top in each.coupling_change_db]
        figures = [" / ".join(map(high, each.directivity_db)), high(each.return_loss_db)]
        yields = percent(each.yield_alone), percent(each.yield_without)
        rows.append([_spoken(each.name), given, *changes, *figures, *yields])
    notes = [
        "Coupling is the mid-band change at each end of the tolerance; positive is weaker, and positive etch narrows "
        "the lines. Directivity and return loss are the least that it leaves.",
        ("The tolerances are the defaults, most of which no fab has confirmed. " if has_usual_tolerances(spec) else "")
        + "Each is uniform and independent. All layers move together in εr and in thickness, so unequal cores are left "
        "out, as is any change along the board.",
    ]
    if design.frame.board.leads:
        notes.append("A connector's tolerance is on its reflection, in any phase. Ports with one part share the first.")
    seen = {each.name for each in spread.sensitivities}
    unseen = [_spoken(name) for name, value in tolerances.items() if value and name not in seen]
    if unseen:
        why = "on this layout" if design.prediction.model.includes_bends else "which has no vias"
        notes.append(f"Nothing depends on {' or '.join(unseen)} in the {design.model} model, {why}.")
    misses = [f"{percent(share)} miss {_spoken(name)}" for name, share in spread.failing.items() if share]
    return Table(rows, [f"Of all boards, {', '.join(misses)}."] * bool(misses) + notes)


def corners(design: Design, spread: Spread) -> Table:
    """A row for each figure."""
    rows = [["Worst corners", "dB", "at"]]
    for each in spread.corners:
        name = _FIGURES.get(each.figure, _spoken(each.figure)) + (f", port {each.port}" if each.port else "")
        value = f"{each.value_db:.3f}" if each.figure in _FIGURES else high(each.value_db)
        rows.append([name, value, _deviation(design.spec, each.deviation)])
    return Table(rows, worded=True)


def _deviation(spec: Spec, deviation: Deviation) -> str:
    parts = {"etch": deviation.etch, "er": deviation.er, "thickness": deviation.thickness, "offset": deviation.upper[1]}
    parts |= {"drill_size": deviation.drill_size, "copper": deviation.copper}
    found = [f"{_spoken(k)} {'+' if v > 0 else '-'}{amount(spec, k, abs(v))}" for k, v in parts.items() if v]
    if np.any(deviation.vias):
        found.append(f"vias off by up to {amount(spec, 'vias', float(np.abs(deviation.vias).max()))}")
    if any(deviation.connectors):
        found.append(f"connectors off by up to {max(map(abs, deviation.connectors)):.2g}")
    return ", ".join(found)


def _cases(title: str, cases: Sequence[tuple[str, Performance]]) -> list[list[str]]:
    ports = [f"coupling {each.port}" for each in cases[0][1].couplings]
    rows = [[title, *ports, "directivity", "return loss", "insertion loss"]]
    for name, each in cases:
        others = [" / ".join(high(c.directivity_db) for c in each.couplings), high(min(each.return_loss_db))]
        rows.append([name, *map(words.coupling, each.couplings), *others, f"{each.insertion_loss_db:.3f}"])
    return rows


def drift(found: Drift) -> Table:
    """A row for each temperature."""
    cases = [(f"{at:g} °C", each) for at, each in zip(found.temperatures, found.performance, strict=True)]
    return Table(_cases("Temperature (dB)", cases) if cases else [["Temperature"]], found.notes)


def independence(found: Independence) -> list[Table]:
    """Each has a column for each return loss."""
    pulls, loaded, readings = [], [], []
    for pull in found.pulls:
        name = f"port {pull.port} moves, with it on port {pull.mismatched_port}"
        pulls.append((name, pull.return_loss_db, f"±{pull.change_db:.4f}"))
    for each in found.loaded:
        for where, value in (
            ("input" if each.reflected else "through", each.with_load_db),
            ("isolated", each.with_termination_db),
        ):
            loaded.append((f"port {each.port}, with it on the {where} port", each.return_loss_db, high(value)))
    for read in found.readings:
        most = f"{read.most_db:.2f}" if read.most_db else "∞"
        readings.append((f"at port {read.port} it reads", read.return_loss_db, f"{read.least_db:.2f} to {most}"))
    tables = []
    for (title, note), cells in zip(_LOADS.items(), (pulls, loaded, readings), strict=True):
        rows: dict[str, dict[float, str]] = {}
        for name, level, cell in cells:
            rows.setdefault(name, {})[level] = cell
        levels = [f"{level:g} dB" if level else "open or short" for level in next(iter(rows.values()), ())]
        tables.append(Table([[title, *levels], *([name, *row.values()] for name, row in rows.items())], [note]))
    return [table for table in tables if len(table.rows) > 1]
