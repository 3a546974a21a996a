"""The design as text for the terminal: a summary that fits on a screen, or all of its details."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from synth.analysis.assessment import Assessment
from synth.analysis.ranking import Ranked
from synth.formats.tables import board_rows, candidates, dimension_rows, power, swr, tolerances, verdict
from synth.formats.tables.expected import expected_table
from synth.formats.tables.prediction import prediction_table
from synth.formats.tables.table import COLUMNS, Table, labelled, listed
from synth.geometry.coupler import sections_of
from synth.spec import echo
from synth.synthesis.design import Design

if TYPE_CHECKING:
    from synth.analysis.power.rating import Power

_SCREEN = 40  # lines
_MORE = "--details prints every dimension, the whole prediction, and the tolerances, drift and power."


def summary(design: Design, assessment: Assessment, ranking: Sequence[Ranked] = ()) -> str:
    """Give what the command prints by default, with the winner of any `ranking` of stacks."""
    spec = design.spec
    remarks = [*verdict.doubts(design, assessment), *verdict.notes(design)]
    if ranking:
        remarks.append(candidates.reason_for_winner(design, ranking))
    rows = [*echo.brief_rows(spec), *board_rows.rows(design)]
    if assessment.power:
        rows.append(("power", power.rating_sentence(assessment.power)))
    figures = [
        _verdict(design, assessment, remarks),
        expected_table(design, assessment),
        *swr.reading_tables(design, assessment.spread.expected, brief=True),
    ]
    order = f"{labelled(echo.title(spec), rows)}\n{_MORE}"

    def text(compact: bool) -> str:
        return "\n\n".join(map(str, [*figures, dimension_rows.main_table(design, compact), order]))

    return text(compact=len(text(compact=False).splitlines()) > _SCREEN)


def details(design: Design, assessment: Assessment, rating: Power, ranking: Sequence[Ranked] = ()) -> str:
    """Give what the command prints with `--details`."""
    blocks: list[str | Table] = [
        _verdict(design, assessment, [*verdict.doubts(design, assessment), *verdict.notes(design)]),
        expected_table(design, assessment),
        *swr.reading_tables(design, assessment.spread.expected),
        echo.echo(design.spec),
    ]
    if ranking:
        blocks.append(candidates.ranking_table(design, ranking))
        blocks.append(textwrap.fill(candidates.reason_for_winner(design, ranking), COLUMNS))
    origin = "analysed as given" if design.spec.dimensions else "tuned" if design.untuned else "synthesised"
    blocks += [
        textwrap.fill(f"Model: {design.model}, {design.prediction.description}; dimensions {origin}.", COLUMNS),
        *_dimension_tables(design),
        prediction_table(design),
        listed("This prediction leaves out:", design.prediction.omissions),
        labelled("To order", board_rows.rows(design)),
        listed("Board:", design.all_notes),
        tolerances.tolerances_text(design, assessment.spread, assessment.drift),
        power.rating_table(rating),
    ]
    return "\n\n".join(map(str, blocks))


def _verdict(design: Design, assessment: Assessment, remarks: Sequence[str]) -> str:
    return listed(textwrap.fill(verdict.headline(design, assessment), COLUMNS), remarks)


def _dimension_tables(design: Design) -> list[Table]:
    if design.circuit.coupler.is_taper:
        return dimension_rows.dimension_tables(design)
    one_section = len(design.sections) == 1
    tables = [dimension_rows.dimension_table(design, with_sections=one_section)]
    for model, dimensions in ((design.model, design.dimensions), ("cohn", design.cohn)):
        if dimensions and not one_section:
            heading = f"Sections by {model} ({design.spec.units})"
            sections = sections_of(dimensions.parsed)
            tables.append(
                Table(
                    dimension_rows.section_cells(design, sections, heading, modes=True),
                    dimension_rows.kept_note(design),
                )
            )
    return tables
