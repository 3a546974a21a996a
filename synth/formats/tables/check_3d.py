"""The 3D check beside the prediction, as text for the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from synth.core.constants import Real
from synth.core.network import Network
from synth.formats.tables.table import Table, listed
from synth.formats.tables.wording import CAP_DB, at_the_ends, with_unit
from synth.geometry.layout import Port
from synth.solvers.figures import Roles, decibels
from synth.synthesis.design import Design

if TYPE_CHECKING:
    from synth.analysis.verification import Verification

_AT_THE_CONNECTORS = (
    "solves the coupler, each launch and each fold apart and joins them by uniform lines, so it leaves out any wave "
    "that passes between them other than along a line",
    "takes a connector as a perfect coaxial line from the face of its dielectric, with its pin trimmed flush, and a "
    "resistor as its nominal circuit",
    "leaves out loss, solder, screws, the connectors' own reflections, sloped copper edges and the fab's tolerances",
)


def verification(design: Design, check: "Verification") -> str:
    """Return what the command prints for `--verify`."""
    leads, network = design.solved_leads, check.solution.network
    size = f"{check.accuracy} accuracy, {check.solution.unknowns:,} unknowns"
    if leads:
        size += " in the coupler"
    if check.solution.pieces > 1:
        size += f", in {check.solution.pieces} pieces"
    title = f"3D check: finite elements by NGSolve, {size}. Both results are lossless."
    ports = [lead.port for lead in leads] or design.layout.ports
    rows = _comparison_rows(
        design, at_the_ends(design.spec).capitalize() if leads else "", ports, check.predicted, check.solved
    )
    tables = [Table([*rows, *_leak_rows(ports, check), *_launch_rows(ports, check)])]
    if leads:
        nearest = np.abs(design.coupler_alone.lossless.frequencies[:, None] - network.frequencies).argmin(axis=0)
        alone = Network(network.frequencies, design.coupler_alone.lossless.s[nearest], network.impedances)
        tables.append(Table(_comparison_rows(design, "The coupler alone", design.layout.ports, alone, network)))
    return "\n\n".join([title, *map(str, tables), listed("The 3D check:", _notes(design, check))])


def _figures(design: Design, ports: Sequence[Port], network: Network) -> list[tuple[str, int, Real]]:
    """Return each figure's name, its decimals, and its value at each frequency."""
    roles, s = Roles.of(ports), network.s
    through = s[:, roles.through, roles.input]
    figures = []
    for line, (port, isolated) in enumerate(zip(roles.coupled, roles.isolated, strict=True)):
        coupling = roles.coupling(s)[:, line]
        figures.append((f"coupling to port {port + 1} (dB)", 3, coupling))
        against = "driven each way" if roles.reverse or isolated in roles.terminated else f"over {isolated + 1}"
        figures.append((f"directivity, port {port + 1} {against} (dB)", 1, roles.directivity(s)[:, line]))
        if design.circuit.topology.quadrature:
            figures.append(("split, through over coupled (dB)", 3, coupling - decibels(through)))
            figures.append(
                ("lead over the through port (°)", 2, np.angle(s[:, port, roles.sources[line]] / through, deg=True))
            )
    reflections = decibels(np.diagonal(s, axis1=1, axis2=2))
    figures.append(("return loss, input (dB)", 1, reflections[:, roles.input]))
    reachable = [port.number - 1 for port in ports if not port.terminated]
    return [*figures, ("return loss, worst port (dB)", 1, reflections[:, reachable].min(axis=1))]


def _comparison_rows(
    design: Design, title: str, ports: Sequence[Port], predicted: Network, solved: Network
) -> list[list[str]]:
    """Return a row of headings, and each figure as predicted and as solved."""
    rows = [[title, "GHz", design.model, "3D", "difference"]]
    pairs = zip(_figures(design, ports, predicted), _figures(design, ports, solved), strict=True)
    for (name, decimals, predicted_values), (_, _, solved_values) in pairs:
        cells = []
        for a, b in zip(predicted_values, solved_values, strict=True):
            values = [f"over {CAP_DB:.0f}" if _above_cap(name, value) else f"{value:z.{decimals}f}" for value in (a, b)]
            cells.append([*values, "" if _above_cap(name, max(a, b)) else f"{b - a:+z.{decimals}f}"])
        # A directivity or a return loss matters where it is least, and its difference means little near a null.
        is_floor = name.startswith(("directivity", "return loss"))
        badness = -solved_values if is_floor else np.abs(solved_values - predicted_values)
        rows += _by_frequency(name, solved, cells, badness)
    return rows


def _leak_rows(ports: Sequence[Port], check: "Verification") -> list[list[str]]:
    rows, roles = [], Roles.of(ports)
    for port, shares in zip(roles.isolation_path[0], check.leak_difference(roles).T, strict=True):
        name = f"leak to port {port + 1}, share of the coupled wave"
        rows += _by_frequency(name, check.solved, [["", "", f"{share:.4f}"] for share in shares], shares)
    return rows


def _launch_rows(ports: Sequence[Port], check: "Verification") -> list[list[str]]:
    rows, terminated = [], {port.number for port in ports if port.terminated}
    for numbers, losses in check.launches.items():
        kind = "termination" if numbers[0] in terminated else "launch"
        noun = "ports" if len(numbers) > 1 else "port"
        name = f"return loss, {kind} of {noun} {', '.join(map(str, numbers))} (dB)"
        rows += _by_frequency(name, check.solved, [["", f"{loss:.1f}", ""] for loss in losses], -losses)
    return rows


def _by_frequency(name: str, network: Network, cells: Sequence[list[str]], badness: Real) -> list[list[str]]:
    """Return rows for the band's edges and centre, of which the first bears the name.

    If the network has more frequencies, a last row is for the one with the greatest `badness`.
    """
    shown = [("" if k else name, k) for k in network.edges_and_centre]
    if len(cells) > len(shown):
        shown.append((f"  worst of {len(cells)} frequencies", badness.argmax()))
    return [[label, f"{network.frequencies[k] / 1e9:.5g}", *cells[k]] for label, k in shown]


def _above_cap(name: str, value: float) -> bool:
    return name.endswith("(dB)") and value >= CAP_DB


def _notes(design: Design, check: "Verification") -> list[str]:
    notes, solution = [], check.solution
    if not design.prediction.model.includes_bends:
        notes.append(
            f"includes the bends and feeds, which the {design.model} model leaves out, so the two differ; "
            "`--model planar` includes and tunes them"
        )
    if check.coarsened:
        notes.append(
            f"uses the {check.accuracy} mesh, since this model is large, and may read the coupling 0.03 dB too "
            "tight; `--accuracy normal` is finer, and takes about four times as long and twice the memory"
        )
    if design.circuit.coupler.is_taper:
        notes.append(
            "has no loss, while a taper's widths are tuned to cancel the leak that loss causes, so the directivity "
            "here can be well below the design's own; the leak rows say whether the two results agree"
        )
    if solution.pieces > 1:
        notes.append("cuts the taper into pieces, between which only the lines' own waves pass")
    wall = with_unit(design.spec, solution.wall, 2)
    notes.append(f"has a solid wall {wall} from the copper in place of the via fence")
    if check.walls_resonate and solution.resonance is not None:
        notes.append(
            f"may be disturbed: the space inside that wall resonates from about {solution.resonance / 1e9:.3g} GHz, "
            "and this stack can excite it; a thinner stack moves the resonance up"
        )
    if design.solved_leads:
        return [*notes, *_AT_THE_CONNECTORS]
    if check.launches:
        notes.append("solves each launch apart from the coupler, under an ideal PTFE connector, on a coarse mesh")
    beyond = "" if check.launches else ", the launches and connectors beyond the ports"
    return [*notes, f"leaves out loss{beyond}, sloped copper edges and the fab's tolerances"]
