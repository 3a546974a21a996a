"""What the report says, in order: the verdict first, and last what the model leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from synth.design.result import Design
from synth.export import (
    measurement_table,
    meter_tables,
    power_table,
    ranking_table,
    study_tables,
    summary,
    table,
    trim_table,
    words,
)
from synth.export.report import drawings, markup, plots
from synth.export.tabular import Table
from synth.export.text import one_line
from synth.performance.figures import Performance
from synth.spec.echo import rows as spec_rows
from synth.version import __version__

if TYPE_CHECKING:
    from synth.study.bonds import Bond
    from synth.study.fit import Comparison
    from synth.study.trim import Row
    from synth.study.whole import Study

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(
    design: Design,
    found: Study,
    bonds: Sequence[Bond],
    with_bends: Performance | None,
    comparison: Comparison | None = None,
    trim: Sequence[Row] = (),
    warnings: Sequence[str] = (),
) -> bytes:
    """The whole page, with a measurement laid over the prediction if there is one."""
    spread, name = found.spread, markup.text(one_line(design.spec.name))
    dimensions = table.cells(design, table.rows(design), f"Dimensions ({design.spec.units})")
    asked = replace(design.spec, model=design.asked_model)
    changes = comparison.next_spin if comparison else None
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{name}</title>\n<style>{markup.STYLE}</style>\n</head>\n<body>\n<h1>{name}</h1>",
        markup.paragraph(words.kind(design), "quiet"),
        _verdict(design, found, with_bends, comparison, warnings),
        markup.section("Choice of stack", *_ranking(design)),
        markup.section(
            "Layout",
            markup.figure(drawings.plan(design), "The board from above, with its ports and size", _legend(design)),
            markup.figure(drawings.close_up(design), "One end of the coupled section, with its dimensions"),
        ),
        markup.section("Stack", markup.figure(drawings.stack(design), "The layers in cross-section")),
        markup.section(
            "Response",
            markup.figure(
                plots.render(design, spread, comparison),
                "Coupling, directivity, return loss and insertion loss over frequency",
                "The spread is worked out within the band. Insertion loss includes the coupled power."
                + " The measured return loss is the worst of the ports that were measured." * bool(comparison)
                + " The spread is at the connectors, with the launches." * bool(comparison and comparison.calibrated),
            ),
            markup.table(summary.prediction(design)),
        ),
        markup.section("As an SWR meter", *map(markup.table, meter_tables.swr(design, spread))),
        markup.section(
            "Measurement", markup.table(measurement_table.measurement(design, comparison)) if comparison else ""
        ),
        markup.section("Dimensions", markup.table(Table(dimensions, worded=True))),
        markup.section(
            "Trimming the next spin",
            markup.table(trim_table.next_spin(design, changes)) if changes is not None else "",
            markup.table(trim_table.trims(design, trim)) if trim else "",
        ),
        markup.section(
            "Tolerances and temperature",
            markup.table(study_tables.sensitivities(design, spread)),
            markup.table(study_tables.corners(design, spread)) if spread.corners else "",
            markup.table(study_tables.drift(found.drift)),
        ),
        markup.section("Bond layers", *_bonds(design, bonds)),
        markup.section("Mismatched loads", *map(markup.table, study_tables.independence(found.independence))),
        markup.section("Power", markup.table(power_table.table(found.power))),
        markup.section(
            "Spec and board",
            markup.table(Table([["Spec as understood", ""], *spec_rows(asked)], design.board.notes, True)),
        ),
        markup.section(
            "What the model leaves out",
            markup.paragraph(f"The model is `{design.model}`: {design.predictor.description}. It leaves out:"),
            markup.bullets(design.swept.omissions),
        ),
        f"<footer>Predicted by synth-coupler {__version__}.</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(filter(None, parts)).encode()


def _verdict(
    design: Design, found: Study, with_bends: Performance | None, comparison: Comparison | None, own: Sequence[str]
) -> str:
    limits = "its requirements" if design.spec.require.has_limits or found.power.short else "the default limits"
    kind, passed = found.verdict, study_tables.percent(found.spread.passed)
    whose = "The board" if found.whole else "As far as it is modelled, the design"
    headline = f"{'The design misses' if kind == 'bad' else f'{whose} meets'} {limits}. The yield is {passed}."
    lines, checks = study_tables.yield_text(design, found.spread), _checks(design, found)
    if not design.predictor.includes_bends:
        effect = "can bring the directivity down to 18 dB"
        if with_bends:
            least = min(each.directivity_db for each in with_bends.couplings)
            effect = f"leave this copper {least:.0f} dB of directivity"
        lines.append(f"The `{design.model}` model leaves out the bends, which {effect}.")
    lines.append(design.unmodelled or "The verdict is on the whole board, from connector to connector.")
    if found.power.required_w:
        lines.append(power_table.sentence(found.power))
    if found.drifts_out and kind != "bad":
        lines.append(f"At {' and at '.join(f'{at:g} °C' for at in found.drifts_out)} the nominal board misses a limit.")
    if comparison:
        lines.append(measurement_table.fit_text(design, comparison))
    box = f'<div class="verdict {kind}"><p><strong>{headline}</strong></p>{"".join(map(markup.paragraph, lines))}</div>'
    warnings = markup.bullets(dict.fromkeys([*design.warnings, *own, *(comparison.warnings if comparison else ())]))
    return f'<section id="verdict">{box}\n{markup.table(checks)}<div class="quiet">{warnings}</div></section>'


def _checks(design: Design, found: Study) -> Table:
    """Each figure of the nominal board, with loss, beside its limit."""
    rows = [["Nominal board as built, over the band (dB)", "predicted", "limit", ""]]
    names, match = [], ("return loss, worst port", words.high(min(design.as_built.return_loss_db)))
    for each in design.as_built.couplings:
        names.append((f"coupling to port {each.port}", f"{each.min_db:.3f} to {each.max_db:.3f}"))
        names.append((words.directivity(design, each), words.high(each.directivity_db)))
    for cells, check in zip([*names, match], found.checks, strict=True):
        lead, outcome = f"{check.target:.4g} ±" if check.target else "at least", "missed" if check.missed else "met"
        rows.append([*cells, "", ""] if check.limit is None else [*cells, f"{lead} {check.limit:g}", outcome])
    rows.append(["insertion loss", f"{design.as_built.insertion_loss_db:.3f}", "", ""])
    return Table([*rows, *power_table.check(found.power)], worded=True)


def _legend(design: Design) -> str:
    levels = "" if design.circuit.topology.coplanar else " The coupled line lies on the upper level."
    vias = f" {len(design.layout.vias)} tuning vias are in red." if design.layout.vias else ""
    return f"Signal copper from above, with the upper plane removed. Lengths are in {design.spec.units}.{levels}{vias}"


def _ranking(design: Design) -> list[str]:
    if not design.ranking:
        return []
    return [markup.paragraph(ranking_table.why(design)), markup.table(ranking_table.ranking(design))]


def _bonds(design: Design, bonds: Sequence[Bond]) -> list[str]:
    if not bonds:
        return []
    lead = (
        "The spec names no bond between the cores, and a real board has one. This is what the usual ones would do to "
        "the copper as it is drawn. To design for one, add its name under `substrate`, as in `bond: RO4450F` or "
        "`bond: clamped`."
    )
    return [f'<div class="block">{markup.paragraph(lead)}{markup.table(study_tables.bonds(design, bonds))}</div>']
