"""What the report says, in order: the verdict first, and last what the model leaves out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from synth.formats.report import drawings, markup, plots
from synth.formats.tables import candidates as ranking_table
from synth.formats.tables import dimension_rows as table
from synth.formats.tables import measurement as measurement_table
from synth.formats.tables import next_spin as trim_table
from synth.formats.tables import power as power_table
from synth.formats.tables import summary
from synth.formats.tables import swr as meter_tables
from synth.formats.tables import table as words
from synth.formats.tables import tolerances as study_tables
from synth.formats.tables import verdict_rows as verdict_text
from synth.formats.tables.table import Table
from synth.formats.text import one_line
from synth.solvers.figures import Performance
from synth.spec.echo import rows as spec_rows
from synth.synthesis.design import BuiltDesign
from synth.version import __version__

if TYPE_CHECKING:
    from synth.analysis.assessment import Study
    from synth.analysis.fit import Comparison

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(
    design: BuiltDesign, study: Study, with_bends: Performance | None, comparison: Comparison | None = None
) -> bytes:
    """The whole page, with a measurement laid over the prediction if there is one."""
    spread, name = study.assessment.spread, markup.text(one_line(design.spec.name))
    changes = comparison.next_spin if comparison else None
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{name}</title>\n<style>{markup.STYLE}</style>\n</head>\n<body>\n<h1>{name}</h1>",
        markup.paragraph(words.kind(design), "quiet"),
        _verdict(design, study, with_bends, comparison),
        markup.section("Choice of stack", *_ranking(design, study)),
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
        markup.section("Dimensions", markup.table(table.listing(design))),
        markup.section(
            "Trimming the next spin",
            markup.table(trim_table.next_spin(design, changes)) if changes is not None else "",
            markup.table(trim_table.trims(design, study.trim)) if study.trim else "",
        ),
        markup.section(
            "Tolerances and temperature",
            markup.table(study_tables.sensitivities(design, spread)),
            markup.table(study_tables.corners(design, spread)) if spread.corners else "",
            markup.table(study_tables.drift(study.assessment.drift)),
        ),
        markup.section("Mismatched loads", *map(markup.table, study_tables.independence(study.independence))),
        markup.section("Power", markup.table(power_table.table(study.power))),
        markup.section(
            "Spec and board",
            markup.table(
                Table([["Spec as understood", ""], *spec_rows(design.spec, defaults=True)], design.all_notes, True)
            ),
        ),
        markup.section(
            "What the model leaves out",
            markup.paragraph(f"The model is `{design.model}`: {design.prediction.model.description}. It leaves out:"),
            markup.bullets(design.prediction.omissions),
        ),
        f"<footer>Predicted by synth-coupler {__version__}.</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(filter(None, parts)).encode()


def _verdict(design: BuiltDesign, study: Study, with_bends: Performance | None, comparison: Comparison | None) -> str:
    assessment, verdict = study.assessment, study.assessment.verdict
    lines = [*verdict_text.doubts(design, assessment), *study_tables.yield_text(design, assessment.spread)]
    if with_bends:
        least = min(each.directivity_db for each in with_bends.couplings)
        lines.append(f"With its bends, this copper has {least:.0f} dB of directivity.")
    lines.append(design.launch_note or "The verdict is on the whole board, from connector to connector.")
    if design.spec.require.power:
        lines.append(power_table.sentence(study.power))
    if comparison:
        lines.append(measurement_table.fit_text(design, comparison))
    headline = f"<p><strong>{markup.text(verdict_text.headline(design, assessment))}</strong></p>"
    box = f'<div class="verdict {verdict.grade}">{headline}{"".join(map(markup.paragraph, lines))}</div>'
    said = [*map(str, verdict.misses), *study.warnings, *(comparison.warnings if comparison else ())]
    checks, warnings = markup.table(verdict_text.table(design, assessment)), markup.bullets(dict.fromkeys(said))
    return f'<section id="verdict">{box}\n{checks}<div class="quiet">{warnings}</div></section>'


def _legend(design: BuiltDesign) -> str:
    levels = "" if design.circuit.topology.coplanar else " The coupled line lies on the upper level."
    vias = f" {len(design.layout.vias)} tuning vias are in red." if design.layout.vias else ""
    return f"Signal copper from above, with the upper plane removed. Lengths are in {design.spec.units}.{levels}{vias}"


def _ranking(design: BuiltDesign, study: Study) -> list[str]:
    if not study.ranking:
        return []
    return [
        markup.paragraph(ranking_table.why(design, study.ranking)),
        markup.table(ranking_table.ranking(design, study.ranking)),
    ]
