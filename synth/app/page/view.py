"""A design as pieces of HTML, each under the id of its place on the page. They are the report's tables and drawings."""

import re
from collections.abc import Iterable
from dataclasses import replace
from html import escape

from synth.analysis.fit import Comparison
from synth.app.page import plots
from synth.app.page.protocol import Event, Pinned
from synth.app.results import Results
from synth.formats.picture import detail_view
from synth.formats.picture.plan_view import draw_plan
from synth.formats.picture.response import spread_note, sweep_plots
from synth.formats.picture.section_view import draw_modes, draw_section
from synth.formats.picture.sheet import Sheet
from synth.formats.report import markup
from synth.formats.tables import board_rows, candidates, dimension_rows, measurement, next_spin, power, swr, verdict
from synth.formats.tables.expected import expected_table
from synth.formats.tables.table import Table
from synth.formats.tables.wording import subtitle
from synth.spec import echo
from synth.synthesis.design import BuiltDesign, Design

_WIDTH, _PLAN_HEIGHT = 135.0, 85.0  # mm of paper
_BEFORE_UNIT = re.compile(r" (?=dB|%|[mk]?W|GHz)")
_DRAFT = "These are the lines alone, by the quick `field` model. They have no vias or connectors, and are not tuned."


def of_draft(results: Results, pinned: Pinned | None) -> Event:
    """Show a draft's copper, cross-section and response, and no verdict. Raises Refusal if it has no board."""
    design = results.built
    pieces = _drawings(design) | {"verdict": _box("draft", "Draft", [_DRAFT])}
    return {"pieces": pieces, **plots.drawn(sweep_plots(design, None, None), None, None, pinned)}


def of_design(results: Results, pinned: Pinned | None) -> Event:
    """Show a finished design, and give what is kept of it if it is pinned."""
    design, assessment, spread = results.built_or_bare, results.assessment, results.spread
    grade = assessment.verdict.grade
    remarks = [verdict.reasons(design, assessment), *verdict.doubts(design, assessment), *verdict.notes(design)]
    if results.ranking:
        remarks.append(candidates.reason_for_winner(design, results.ranking))
    order = board_rows.rows(design)
    if assessment.power:
        order.append(("power", power.rating_sentence(assessment.power)))
    expected, response = expected_table(design, assessment), sweep_plots(design, spread, None)
    pieces = _drawings(design) | {
        "verdict": _box(grade, f"Verdict: {grade}", remarks),
        "expected": _expected(expected, pinned),
        "spread": markup.paragraph(spread_note(spread), "quiet"),
        "order": _tables([Table([["To order", ""], *order], worded=True)])
        + _tables(swr.reading_tables(design, spread.expected, brief=True)),
        "all-dimensions": _tables(dimension_rows.dimension_tables(design)),
        "omissions": markup.bullets(design.prediction.omissions),
    }
    title = f"{subtitle(design)}  ·  {echo.stack_line(design.spec)}"
    pin = Pinned(title, {row[0]: row[1] for row in expected.rows[1:]}, plots.nominal_curves(response))
    return {"pieces": pieces, "pin": pin, **plots.drawn(response, spread.envelope_share, None, pinned)}


def of_comparison(results: Results, comparison: Comparison, pinned: Pinned | None) -> Event:
    """Show a measurement over a design's plots, with its table and any change for the next spin."""
    design, spread = results.design, results.spread
    tables = [measurement.measurement(design, comparison)]
    if comparison.next_spin is not None:
        tables.append(next_spin.next_spin(design, comparison.next_spin))
    pieces = {"comparison": markup.bullets(comparison.warnings) + _tables(tables)}
    response = sweep_plots(design, spread, comparison)
    return {"pieces": pieces, **plots.drawn(response, spread.envelope_share, comparison, pinned)}


def _drawings(design: Design) -> dict[str, str]:
    pieces = {"subtitle": escape(subtitle(design)), "dimensions": _tables([dimension_rows.main_table(design, False)])}
    if not isinstance(design, BuiltDesign):
        return pieces
    plan, section = Sheet(_WIDTH), Sheet(_WIDTH)
    window, bottom = draw_plan(plan, design, (3, 1), (_WIDTH - 4, _PLAN_HEIGHT))
    detail_view.mark_section_on_plan(plan, window, design)
    below = draw_modes(section, design, (7, draw_section(section, design, (0, 1), _WIDTH) - 1), _WIDTH - 7)
    return pieces | {"plan": plan.render(bottom + 1, "svg").decode(), "section": section.render(below, "svg").decode()}


def _box(css_class: str, headline: str, sentences: Iterable[str]) -> str:
    paragraphs = "".join(map(markup.paragraph, sentences))
    return f'<div class="verdict {css_class}"><p><strong>{escape(headline)}</strong></p>{paragraphs}</div>'


def _tables(tables: Iterable[Table]) -> str:
    return "".join(map(markup.table, tables))


def _expected(table: Table, pinned: Pinned | None) -> str:
    """Show the expected figures. A narrow window wraps their cells, but never between a number and its unit."""
    html = _BEFORE_UNIT.sub("&nbsp;", markup.table(_beside(table, pinned) if pinned else table))
    return f'<div class="with-pinned">{html}</div>' if pinned else html


def _beside(expected: Table, pinned: Pinned) -> Table:
    """Put a pinned design's expected figures in a column before this one's."""
    cells = ["pinned", *(pinned.figures.get(row[0], "") for row in expected.rows[1:])]
    return replace(expected, rows=[[row[0], cell, *row[1:]] for row, cell in zip(expected.rows, cells, strict=True)])
