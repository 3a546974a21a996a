"""The dimension table and the prediction, as text for the terminal."""

import textwrap
from collections.abc import Sequence

from synth.analysis.assessment import Assessment
from synth.analysis.ranking import Ranked
from synth.formats.tables import candidates as ranking_table
from synth.formats.tables import dimension_rows as table
from synth.formats.tables import power as power_table
from synth.formats.tables import swr as meter_tables
from synth.formats.tables import table as words
from synth.formats.tables import verdict_rows as verdict_text
from synth.formats.tables.table import Table, listed
from synth.geometry.coupler import sections_of
from synth.geometry.layout import role_name
from synth.solvers.figures import Performance
from synth.synthesis.design import Design


def summary(design: Design, assessment: Assessment, ranking: Sequence[Ranked] = ()) -> str:
    """Give what the command prints after the spec, with the `ranking` of any stacks that it listed."""
    notes = design.all_notes
    how = "analysed as given" if design.spec.dimensions else "tuned" if design.untuned else "synthesised"
    units, single = design.spec.units, len(design.sections) == 1
    blocks = [
        *(
            [ranking_table.ranking(design, ranking), textwrap.fill(ranking_table.why(design, ranking), 100)]
            if ranking
            else []
        ),
        f"Model: {design.model}, {design.prediction.model.description}; dimensions {how}.",
        table.listing(design, with_sections=single),
        *(
            Table(table.section_cells(design, sections_of(each.parsed), f"Sections by {model} ({units})", True))
            for model, each in ((design.model, design.dimensions), ("cohn", design.cohn))
            if each and not single
        ),
        prediction(design),
        *meter_tables.swr(design),
        *([power_table.table(assessment.power)] if assessment.power else []),
        listed("This prediction leaves out:", design.prediction.omissions),
        *([listed("Board:", notes)] if notes else []),
        verdict_text.table(design, assessment),
        listed(textwrap.fill(verdict_text.headline(design, assessment), 100), verdict_text.doubts(design, assessment)),
    ]
    return "\n\n".join(map(str, blocks))


def _figures(design: Design, performance: Performance) -> list[tuple[str, str]]:
    found = []
    for each in performance.couplings:
        found.append((f"coupling to port {each.port}", words.coupling(each)))
        found.append((words.directivity(design, each), words.high(each.directivity_db)))
        if design.circuit.topology.quadrature:
            found.append(("lead over the through port, mid-band (°)", f"{each.phase_degrees:.2f}"))
        if design.circuit.topology.crossed:
            found.append(("isolation, at least", words.high(each.min_db + each.directivity_db)))
            found.append(("furthest from quadrature (°)", f"{each.quadrature_degrees:.2f}"))
            found.append(("outputs differ by at most", f"{each.balance_db:.3f}"))
    found.append(("return loss, worst port", words.high(min(performance.return_loss_db))))
    found.append(("insertion loss", f"{performance.insertion_loss_db:.3f}"))
    return [*found, ("of which dissipated", f"{performance.dissipation_db:.3f}")]


def prediction(design: Design) -> Table:
    """The worst of each figure over the band, and how sure the model is of them."""
    cases = {"lossless": design.coupler_alone.performance, "with loss": design.coupler_alone.with_loss}
    if design.frame.board.leads:
        cases = {
            "at the connectors": design.as_built,
            "coupler alone": design.coupler_alone.with_loss,
            "lossless": design.coupler_alone.performance,
        }
    if design.untuned:
        cases["without tuning"] = design.untuned
    figures = [_figures(design, performance) for performance in cases.values()]
    rows = [[same[0][0], *(value for _, value in same)] for same in zip(*figures, strict=True)]
    notes = []
    if design.frame.board.leads:
        notes.append("The first two columns include loss. All but the first end at the coupler's own ports.")
    if design.spec.reversed_lines:
        ports = design.layout.ports
        ways = (
            f"port {port.number} samples the {role_name(port, ports)} wave" for port in ports if port.role == "coupled"
        )
        notes.append(
            f"{' and '.join(ways).capitalize()}. Directivity is read there, by driving the main line each way."
        )
    elif any(port.terminated for port in design.prediction.circuit.ports):
        notes.append("A terminated line's directivity is read at its coupled port, by driving the main line each way.")
    notes += meter_tables.slope_note(design)
    if design.coupler_alone.uncertainty:
        floors = " and ".join(f"{floor:.1f}" for floor in design.coupler_alone.uncertainty.directivity_floor_db)
        coupling = f"coupling ±{design.coupler_alone.uncertainty.coupling_db:.3f} dB"
        notes.append(f"Mesh uncertainty, from a coarser mesh: {coupling}; lossless directivity at least {floors} dB.")
    return Table([["Prediction over the band (dB)", *cases], *rows], notes)
