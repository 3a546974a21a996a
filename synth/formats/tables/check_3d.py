"""The 3D check beside the prediction, as text for the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from synth.core.constants import Real
from synth.core.network import Network
from synth.formats.tables.table import BEYOND, Table, listed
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


def verification(design: Design, found: "Verification") -> str:
    """What the command prints for `--verify`."""
    leads, network = design.frame.board.leads, found.solution.network
    size = f"{found.accuracy} accuracy, {found.solution.unknowns:,} unknowns{' in the coupler' * bool(leads)}"
    title = f"3D check: finite elements by NGSolve, {size}. Both results are lossless."
    ports = [lead.port for lead in leads] or design.layout.ports
    rows = _compared(design, "At the connectors" if leads else "", ports, found.predicted, found.solved)
    tables = [Table([*rows, *_leaks(ports, found), *_launches(ports, found)])]
    if leads:
        chosen = np.abs(design.coupler_alone.lossless.frequencies[:, None] - network.frequencies).argmin(axis=0)
        alone = Network(network.frequencies, design.coupler_alone.lossless.s[chosen], network.impedances)
        tables.append(Table(_compared(design, "The coupler alone", design.layout.ports, alone, network)))
    return "\n\n".join([title, *map(str, tables), listed("The 3D check:", _notes(design, found))])


def _figures(design: Design, ports: Sequence[Port], network: Network) -> list[tuple[str, int, Real]]:
    """Each figure's name, its decimals, and its value at each frequency."""
    roles, s = Roles.of(ports), network.s
    through = s[:, roles.through, roles.input]
    found = []
    for line, (port, other) in enumerate(zip(roles.coupled, roles.isolated, strict=True)):
        coupling = roles.coupling(s)[:, line]
        found.append((f"coupling to port {port + 1} (dB)", 3, coupling))
        against = "driven each way" if roles.reverse or other in roles.terminated else f"over {other + 1}"
        found.append((f"directivity, port {port + 1} {against} (dB)", 1, roles.directivity(s)[:, line]))
        if design.circuit.topology.quadrature:
            found.append(("split, through over coupled (dB)", 3, coupling - decibels(through)))
            found.append(
                ("lead over the through port (°)", 2, np.angle(s[:, port, roles.sources[line]] / through, deg=True))
            )
    reflections = decibels(np.diagonal(s, axis1=1, axis2=2))
    found.append(("return loss, input (dB)", 1, reflections[:, roles.input]))
    reachable = [port.number - 1 for port in ports if not port.terminated]
    return [*found, ("return loss, worst port (dB)", 1, reflections[:, reachable].min(axis=1))]


def _compared(
    design: Design, title: str, ports: Sequence[Port], predicted: Network, solved: Network
) -> list[list[str]]:
    """A row of headings, and each figure by both."""
    rows = [[title, "GHz", design.model, "3D", "difference"]]
    both = zip(_figures(design, ports, predicted), _figures(design, ports, solved), strict=True)
    for (name, decimals, ours), (_, _, theirs) in both:
        cells = []
        for a, b in zip(ours, theirs, strict=True):
            values = [f"over {BEYOND:.0f}" if _endless(name, value) else f"{value:z.{decimals}f}" for value in (a, b)]
            cells.append([*values, "" if _endless(name, max(a, b)) else f"{b - a:+z.{decimals}f}"])
        rows += _by_frequency(name, solved, cells)
    return rows


def _leaks(ports: Sequence[Port], found: "Verification") -> list[list[str]]:
    rows, roles = [], Roles.of(ports)
    for port, shares in zip(roles.stray[0], found.leak_difference(roles).T, strict=True):
        name = f"leak to port {port + 1}, share of the coupled wave"
        rows += _by_frequency(name, found.solved, [["", "", f"{share:.4f}"] for share in shares])
    return rows


def _launches(ports: Sequence[Port], found: "Verification") -> list[list[str]]:
    rows, terminated = [], {port.number for port in ports if port.terminated}
    for numbers, losses in found.launches.items():
        kind = "termination" if numbers[0] in terminated else "launch"
        name = f"return loss, {kind} of port{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))} (dB)"
        rows += _by_frequency(name, found.solved, [["", f"{loss:.1f}", ""] for loss in losses])
    return rows


def _by_frequency(name: str, network: Network, cells: Sequence[list[str]]) -> list[list[str]]:
    """A row for each of a network's frequencies, of which the first bears the name."""
    return [["" if k else name, f"{network.frequencies[k] / 1e9:.5g}", *row] for k, row in enumerate(cells)]


def _endless(name: str, value: float) -> bool:
    return name.endswith("(dB)") and value >= BEYOND


def _notes(design: Design, found: "Verification") -> list[str]:
    notes, solution, launched = [], found.solution, bool(found.launches)
    if not design.prediction.model.includes_bends:
        notes.append(
            f"includes the bends and feeds, which the {design.model} model leaves out, so the two differ; "
            "`--model planar` includes and tunes them"
        )
    if found.lightened:
        notes.append(
            f"uses the {found.accuracy} mesh, since this model is large, and may read the coupling 0.03 dB too "
            "tight; `--accuracy normal` is finer, and takes about four times as long and twice the memory"
        )
    notes.append(f"has a solid wall {solution.wall:.3g} mm from the copper in place of the via fence")
    if found.disturbed and solution.resonance is not None:
        notes.append(
            f"may be disturbed: the space inside that wall resonates from about {solution.resonance / 1e9:.3g} GHz, "
            "and this stack can excite it; a thinner stack moves the resonance up"
        )
    if design.frame.board.leads:
        return [*notes, *_AT_THE_CONNECTORS]
    if launched:
        notes.append("solves each launch apart from the coupler, under an ideal PTFE connector, on a coarse mesh")
    beyond = "" if launched else ", the launches and connectors beyond the ports"
    return [*notes, f"leaves out loss{beyond}, sloped copper edges and the fab's tolerances"]
