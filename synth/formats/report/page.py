"""What the report says, in order: the verdict first, and last what the model leaves out."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

from synth.formats.picture.response import spread_note
from synth.formats.report import drawings, markup
from synth.formats.tables import (
    board_rows,
    candidates,
    dimension_rows,
    measurement,
    next_spin,
    power,
    swr,
    tolerances,
    verdict,
    wording,
)
from synth.formats.tables.expected import expected_table
from synth.formats.tables.prediction import prediction_table
from synth.formats.tables.table import Table
from synth.formats.text import one_line
from synth.solvers.figures import Performance
from synth.spec import echo
from synth.synthesis.design import BuiltDesign
from synth.version import __version__

if TYPE_CHECKING:
    from synth.analysis.assessment import Study
    from synth.analysis.fit import Comparison
    from synth.analysis.tolerance.spread import Spread

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_UNLIKE_ENDS = (
    "A taper's ends are unlike, so its isolated port and its coupled port do not have the same directivity. A load on "
    "the main line is read above at the isolated port, and one on the isolated port at the coupled port."
)


def render(
    design: BuiltDesign, study: Study, with_bends: Performance | None, comparison: Comparison | None = None
) -> bytes:
    """Return the page, with a measurement laid over the prediction if there is one."""
    spread = study.assessment.spread
    name = escape(one_line(design.spec.name))
    changes = comparison.next_spin if comparison else None
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{name}</title>\n<style>{markup.STYLE}</style>\n</head>\n<body>\n<h1>{name}</h1>",
        markup.paragraph(wording.subtitle(design), "quiet"),
        _verdict(design, study, with_bends, comparison),
        markup.section("Choice of stack", *_ranking(design, study)),
        markup.section(
            "Layout",
            markup.figure(
                drawings.plan(design), "The board from above, with its ports and size", _layout_caption(design)
            ),
            *(
                markup.figure(svg, "One end of the coupled section, with its dimensions")
                for svg in drawings.close_ups(design)
            ),
        ),
        markup.section("Stack", markup.figure(drawings.stack(design), "The layers in cross-section")),
        markup.section(
            "Response",
            markup.figure(
                drawings.response(design, spread, comparison),
                "Coupling, directivity, return loss and insertion loss over frequency",
                _response_caption(spread, comparison),
            ),
            markup.table(prediction_table(design)),
        ),
        markup.section("As an SWR meter", *map(markup.table, swr.reading_tables(design, spread.expected))),
        markup.section("Measurement", markup.table(measurement.measurement(design, comparison)) if comparison else ""),
        markup.section("Dimensions", *map(markup.table, dimension_rows.dimension_tables(design))),
        markup.section(
            "Trimming the next spin",
            markup.table(next_spin.next_spin(design, changes)) if changes is not None else "",
            markup.table(next_spin.trims(design, study.trim)) if study.trim else "",
        ),
        markup.section(
            "Tolerances and temperature",
            markup.table(tolerances.sensitivity_table(design, spread)),
            markup.table(tolerances.corner_table(design, spread)) if spread.budget.corners else "",
            markup.table(tolerances.drift_table(study.assessment.drift)),
        ),
        markup.section(
            "Mismatched loads",
            *map(markup.table, tolerances.mismatch_tables(study.mismatch)),
            markup.paragraph(_UNLIKE_ENDS, "quiet") if design.circuit.coupler.is_taper else "",
        ),
        markup.section("Power", markup.table(power.rating_table(study.power))),
        markup.section(
            "Spec and board",
            markup.table(
                Table(
                    [["Spec as understood", ""], *echo.rows(design.spec, defaults=True)], design.all_notes, worded=True
                )
            ),
        ),
        markup.section(
            "What the model leaves out",
            markup.paragraph(f"The model is `{design.model}`: {design.prediction.description}. It leaves out:"),
            markup.bullets(design.prediction.omissions),
        ),
        f"<footer>Predicted by synth-coupler {__version__}.</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(filter(None, parts)).encode()


def _verdict(design: BuiltDesign, study: Study, with_bends: Performance | None, comparison: Comparison | None) -> str:
    assessment = study.assessment
    lines = [*verdict.doubts(design, assessment), *tolerances.yield_text(design, assessment.spread)]
    if with_bends:
        directivity = min(coupling.directivity_db for coupling in with_bends.couplings)
        lines.append(f"With its bends, this copper has {directivity:.0f} dB of directivity.")
    if not design.launch_note:
        lines.append(f"The verdict is on the whole board, {wording.at_the_ends(design.spec)}.")
    lines += verdict.notes(design)
    if design.spec.require.power:
        lines.append(power.rating_sentence(study.power))
    if comparison:
        lines.append(measurement.fit_text(design, comparison))
    headline = f"<p><strong>{escape(verdict.headline(design, assessment))}</strong></p>"
    box = f'<div class="verdict {assessment.verdict.grade}">{headline}{"".join(map(markup.paragraph, lines))}</div>'
    messages = [*map(str, assessment.verdict.misses), *study.warnings, *(comparison.warnings if comparison else ())]
    figures = markup.table(expected_table(design, assessment))
    order = markup.table(Table([["To order", ""], *board_rows.rows(design)], worded=True))
    warnings = markup.bullets(dict.fromkeys(messages))
    return f'<section id="verdict">{box}\n{figures}{order}<div class="quiet">{warnings}</div></section>'


def _response_caption(spread: Spread, comparison: Comparison | None) -> str:
    caption = f"{spread_note(spread)} Insertion loss includes the coupled power."
    if comparison:
        caption += " The measured return loss is the worst of the ports that were measured."
        if comparison.calibrated:
            caption += (
                " The nominal curves end at the standards' planes. The spread is at the connectors, with the launches."
            )
    return caption


def _layout_caption(design: BuiltDesign) -> str:
    levels = "" if design.circuit.topology.coplanar else " The coupled line lies on the upper level."
    count = len(design.layout.vias)
    vias = {0: "", 1: " The tuning via is in red."}.get(count, f" {count} tuning vias are in red.")
    knots = " The knots are numbered." if design.circuit.coupler.is_taper else ""
    units = design.spec.units
    return f"Signal copper from above, with the upper plane removed. Lengths are in {units}.{levels}{vias}{knots}"


def _ranking(design: BuiltDesign, study: Study) -> list[str]:
    if not study.ranking:
        return []
    return [
        markup.paragraph(candidates.reason_for_winner(design, study.ranking)),
        markup.table(candidates.ranking_table(design, study.ranking)),
    ]
