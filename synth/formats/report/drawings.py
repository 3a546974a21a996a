"""The layout and the stack, at the width of a printed page."""

from synth.formats.picture import detail_view
from synth.formats.picture.plan_view import draw_plan
from synth.formats.picture.section_view import draw_section
from synth.formats.picture.sheet import Sheet
from synth.synthesis.design import BuiltDesign

WIDTH = 186.0  # mm


def plan(design: BuiltDesign) -> bytes:
    """Draw the whole board as SVG."""
    sheet = Sheet(WIDTH)
    view, bottom = draw_plan(sheet, design, (3, 1), (WIDTH - 4, 106))
    detail_view.mark_on_plan(sheet, view, design)
    return sheet.render(bottom + 1, "svg")


def close_up(design: BuiltDesign) -> bytes:
    """Draw one end of the coupled section as SVG."""
    sheet = Sheet(WIDTH)
    return sheet.render(detail_view.draw_detail(sheet, design, (25, 1), (WIDTH - 50, 64)) + 1, "svg")


def stack(design: BuiltDesign) -> bytes:
    """Draw the cross-section as SVG."""
    sheet = Sheet(WIDTH)
    return sheet.render(draw_section(sheet, design, (10, 1), WIDTH - 20) + 1, "svg")
