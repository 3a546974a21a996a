"""The layout, the stack and the response, at the width of a printed page."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from synth.formats.picture import detail_view, plot
from synth.formats.picture.plan_view import draw_plan
from synth.formats.picture.response import pens_for, sweep_plots
from synth.formats.picture.section_view import draw_section
from synth.formats.picture.sheet import Sheet
from synth.synthesis.design import BuiltDesign

if TYPE_CHECKING:
    from synth.analysis.fit import Comparison
    from synth.analysis.tolerance.spread import Spread

WIDTH = 186.0  # mm


def plan(design: BuiltDesign) -> bytes:
    """Draw the whole board as SVG."""
    sheet = Sheet(WIDTH)
    view, bottom = draw_plan(sheet, design, (3, 1), (WIDTH - 4, 106))
    detail_view.mark_on_plan(sheet, view, design)
    return sheet.render(bottom + 1, "svg")


def close_ups(design: BuiltDesign) -> Iterator[bytes]:
    """Draw each end of the coupled section that has a detail, as SVG."""
    for detail in detail_view.details(design):
        sheet = Sheet(WIDTH)
        yield sheet.render(detail_view.draw_detail(sheet, design, detail, (25, 1), (WIDTH - 50, 64)) + 1, "svg")


def stack(design: BuiltDesign) -> bytes:
    """Draw the cross-section as SVG."""
    sheet = Sheet(WIDTH)
    return sheet.render(draw_section(sheet, design, (10, 1), WIDTH - 20) + 1, "svg")


def response(design: BuiltDesign, spread: Spread, comparison: Comparison | None) -> bytes:
    """Plot the figures of merit over frequency, two to a row, as SVG."""
    sheet = Sheet(WIDTH)
    plot.draw_key(sheet, (2, 3), plot.key_marks(pens_for(comparison), spread.envelope_share, band=True))
    return sheet.render(
        plot.draw_plots(sheet, sweep_plots(design, spread, comparison), (1, 7), (WIDTH - 1, 56), 2), "svg"
    )
