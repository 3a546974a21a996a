"""The nominal board's figures in full, with and without its connectors, its loss and its tuning."""

from synth.formats.tables import wording
from synth.formats.tables.table import Table
from synth.geometry.layout import role_name
from synth.solvers.figures import Performance
from synth.synthesis.design import Design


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
    if design.solved_leads:
        cases = {
            wording.at_the_ends(design.spec): design.as_built,
            "coupler alone": design.coupler_alone.with_loss,
            "lossless": design.coupler_alone.performance,
        }
    if design.untuned:
        cases["without tuning"] = design.untuned
    columns = [_figures(design, performance) for performance in cases.values()]
    rows = [[cells[0][0], *(value for _, value in cells)] for cells in zip(*columns, strict=True)]
    notes = ["These are of the nominal board, which no fab delivers. Go by the expected figures."]
    if design.solved_leads:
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
    is_taper = design.circuit.coupler.is_taper
    if is_taper:
        notes.append(
            "Tuning shapes a taper's widths to cancel what its loss leaks. So its lossless directivity may be the "
            "lower, which is no fault: no real board is lossless."
        )
    if uncertainty := design.coupler_alone.uncertainty:
        floors = " and ".join(f"{floor:.1f}" for floor in uncertainty.directivity_floor_db)
        directivity = "" if is_taper else f"; lossless directivity at least {floors} dB"
        notes.append(f"Mesh uncertainty, from a coarser mesh: coupling ±{uncertainty.coupling_db:.3f} dB{directivity}.")
    return Table([["Prediction over the band (dB)", *cases], *rows], notes)
