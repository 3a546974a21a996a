"""The design and its verdict, as text for the terminal."""

import textwrap
from collections.abc import Sequence

from synth.analysis.assessment import Assessment
from synth.analysis.ranking import Ranked
from synth.formats.tables import candidates, dimension_rows, power, swr, verdict_rows, wording
from synth.formats.tables.table import Table, listed
from synth.geometry.coupler import sections_of
from synth.geometry.layout import role_name
from synth.solvers.figures import Performance
from synth.synthesis.design import Design


def summary(design: Design, assessment: Assessment, ranking: Sequence[Ranked] = ()) -> str:
    """Give what the command prints after the spec, with the `ranking` of any stacks that it listed."""
    blocks: list[str | Table] = []
    if ranking:
        blocks.append(candidates.ranking_table(design, ranking))
        blocks.append(textwrap.fill(candidates.reason_for_winner(design, ranking), 100))
    origin = "analysed as given" if design.spec.dimensions else "tuned" if design.untuned else "synthesised"
    blocks.append(f"Model: {design.model}, {design.prediction.model.description}; dimensions {origin}.")
    one_section = len(design.sections) == 1
    blocks.append(dimension_rows.dimension_table(design, with_sections=one_section))
    for model, dimensions in ((design.model, design.dimensions), ("cohn", design.cohn)):
        if dimensions and not one_section:
            heading = f"Sections by {model} ({design.spec.units})"
            blocks.append(
                Table(dimension_rows.section_cells(design, sections_of(dimensions.parsed), heading, modes=True))
            )
    blocks += [prediction_table(design), *swr.reading_tables(design)]
    if assessment.power:
        blocks.append(power.rating_table(assessment.power))
    blocks.append(listed("This prediction leaves out:", design.prediction.omissions))
    if design.all_notes:
        blocks.append(listed("Board:", design.all_notes))
    headline = textwrap.fill(verdict_rows.headline(design, assessment), 100)
    blocks += [verdict_rows.limits_table(design, assessment), listed(headline, verdict_rows.doubts(design, assessment))]
    return "\n\n".join(map(str, blocks))


def _figures(design: Design, performance: Performance) -> list[tuple[str, str]]:
    figures = []
    for coupling in performance.couplings:
        figures.append((f"coupling to port {coupling.port}", wording.coupling_with_ripple(coupling)))
        figures.append((wording.directivity_name(design, coupling), wording.capped_db(coupling.directivity_db)))
        if design.circuit.topology.quadrature:
            figures.append(("lead over the through port, mid-band (°)", f"{coupling.phase_degrees:.2f}"))
        if design.circuit.topology.crossed:
            figures.append(("isolation, at least", wording.capped_db(coupling.min_db + coupling.directivity_db)))
            figures.append(("furthest from quadrature (°)", f"{coupling.quadrature_degrees:.2f}"))
            figures.append(("outputs differ by at most", f"{coupling.balance_db:.3f}"))
    figures.append(("return loss, worst port", wording.capped_db(min(performance.return_loss_db))))
    figures.append(("insertion loss", f"{performance.insertion_loss_db:.3f}"))
    return [*figures, ("of which dissipated", f"{performance.dissipation_db:.3f}")]


def prediction_table(design: Design) -> Table:
    """Tabulate the worst of each figure over the band, and say how sure the model is of them."""
    cases = {"lossless": design.coupler_alone.performance, "with loss": design.coupler_alone.with_loss}
    if design.frame.board.leads:
        cases = {
            "at the connectors": design.as_built,
            "coupler alone": design.coupler_alone.with_loss,
            "lossless": design.coupler_alone.performance,
        }
    if design.untuned:
        cases["without tuning"] = design.untuned
    columns = [_figures(design, performance) for performance in cases.values()]
    rows = [[cells[0][0], *(value for _, value in cells)] for cells in zip(*columns, strict=True)]
    notes = []
    if design.frame.board.leads:
        notes.append("The first two columns include loss. All but the first end at the coupler's own ports.")
    if design.spec.reversed_lines:
        ports = design.layout.ports
        samples = (
            f"port {port.number} samples the {role_name(port, ports)} wave" for port in ports if port.role == "coupled"
        )
        notes.append(
            f"{' and '.join(samples).capitalize()}. Directivity is read there, by driving the main line each way."
        )
    elif any(port.terminated for port in design.prediction.circuit.ports):
        notes.append("A terminated line's directivity is read at its coupled port, by driving the main line each way.")
    notes += swr.slope_note(design)
    if design.coupler_alone.uncertainty:
        floors = " and ".join(f"{floor:.1f}" for floor in design.coupler_alone.uncertainty.directivity_floor_db)
        coupling = f"coupling ±{design.coupler_alone.uncertainty.coupling_db:.3f} dB"
        notes.append(f"Mesh uncertainty, from a coarser mesh: {coupling}; lossless directivity at least {floors} dB.")
    return Table([["Prediction over the band (dB)", *cases], *rows], notes)
