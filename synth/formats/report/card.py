"""A design as a notebook shows it: the verdict, the expected figures, the picture and the dimensions."""

from collections.abc import Sequence
from html import escape

from synth.analysis.assessment import Assessment
from synth.formats.report import drawings, markup
from synth.formats.tables import dimension_rows, swr, verdict, wording
from synth.formats.tables.expected import expected_table
from synth.formats.text import one_line
from synth.synthesis.design import BuiltDesign, Design

# Every rule is kept within the card, since the page is the notebook's. It is on white, as the picture is.
_STYLE = """
.synth-card { max-width: 50em; padding: .5em 1em; color: #1c2330; background: white; }
.synth-card figure { margin: .5em 0; }
.synth-card img { width: 100%; }
.synth-card table { margin: .8em 0 .3em; border-collapse: collapse; color: inherit; table-layout: auto; }
.synth-card th, .synth-card td { padding: .15em .6em; text-align: left !important; background: white; }
.synth-card th { border-bottom: 1px solid #5d6675; }
.synth-card .number { text-align: right !important; }
.synth-card .quiet { margin: .2em 0; color: #5d6675; font-size: .9em; }
"""


def render(design: Design, assessment: Assessment, warnings: Sequence[str]) -> str:
    """Return a piece of HTML that needs no other file."""
    parts = [
        f"<p><strong>{escape(one_line(design.spec.name))}</strong></p>",
        markup.paragraph(wording.subtitle(design), "quiet"),
        f"<p><strong>{escape(verdict.headline(design, assessment))}</strong></p>",
        markup.bullets([*verdict.doubts(design, assessment), *verdict.notes(design), *warnings]),
        markup.table(expected_table(design, assessment)),
        *map(markup.table, swr.reading_tables(design, assessment.spread.expected, brief=True)),
        markup.figure(drawings.plan(design), "The board from above") if isinstance(design, BuiltDesign) else "",
        *map(markup.table, dimension_rows.dimension_tables(design)),
        markup.paragraph(f"The `{design.model}` model leaves out {'; '.join(design.prediction.omissions)}.", "quiet"),
    ]
    return f'<div class="synth-card"><style>{_STYLE}</style>{"".join(parts)}</div>'
