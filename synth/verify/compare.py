"""A design's prediction beside the 3D solution of its copper."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from synth.constants import Real
from synth.electrical.network import Network
from synth.export.summary import bullets, columns
from synth.performance.figures import Roles, decibels
from synth.result import Design
from synth.verify.accuracy import DEFAULT, level_of
from synth.verify.launch import solve_launch
from synth.verify.solver import CLEAR, Solution, solve_in_full

_BEYOND = 100.0  # dB: more than this says nothing about a board


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two lossless results at the band's edges and centre."""

    predicted: Network
    solution: Solution  # in 3D
    launches: dict[tuple[int, ...], Real]  # return loss in dB, by the numbers of the ports that have that launch
    text: str


def check(
    design: Design, accuracy: str = DEFAULT, threads: int | None = None, progress: Callable[[str], None] | None = None
) -> Comparison:
    """Solve the design's exported copper in 3D, and its vertical launches if it has any.

    Raises `CouplerError` without NGSolve, and `BuildError` where the model would not fit in memory.
    """
    level_of(accuracy)
    spec, lossless, say = design.spec, design.lossless, progress or (lambda _: None)
    marks = np.array([spec.band[0], spec.centre, spec.band[1]])
    chosen = np.unique(np.abs(lossless.frequencies[:, None] - marks).argmin(axis=0))
    predicted = Network(lossless.frequencies[chosen], lossless.s[chosen], lossless.impedances)
    say(f"Solving the coupler in 3D, at {accuracy} accuracy")
    solution = solve_in_full(design.layout, spec.stack, predicted.frequencies, accuracy, threads)
    launches = _launches(design, predicted.frequencies, threads, say)
    blocks = [
        [
            f"3D check: finite elements by NGSolve, {accuracy} accuracy, {solution.unknowns:,} unknowns. "
            "Both results are lossless."
        ],
        columns(_rows(design, predicted, solution.network, launches), "<>>>>"),
        ["The 3D check:", *bullets(_notes(design, solution, bool(launches)))],
    ]
    return Comparison(predicted, solution, launches, "\n\n".join("\n".join(block) for block in blocks))


def _launches(
    design: Design, frequencies: Real, threads: int | None, say: Callable[[str], None]
) -> dict[tuple[int, ...], Real]:
    """Each kind of launch that takes a connector, solved once."""
    terminated = {termination.port for termination in design.board.terminations}
    kinds: dict[tuple[object, ...], list[int]] = {}
    found = {}
    launches = {each.port: each for each in design.board.launches if each.port and each.port not in terminated}
    for port, each in sorted(launches.items()):
        sizes = (round(each.width, 6), each.level, each.drill, each.pad, each.antipad, each.impedance)
        kinds.setdefault((*sizes, each.local_vias), []).append(port)
    for ports in kinds.values():
        each = launches[ports[0]]
        say(f"Solving the launch of port {each.port} in 3D")
        shape = (each.width, each.level, each.drill, each.pad, each.antipad, each.local_vias)
        found[tuple(ports)] = solve_launch(design.spec.stack, *shape, frequencies, each.impedance, threads=threads)
    return found


def _figures(design: Design, network: Network) -> list[tuple[str, int, Real]]:
    """Each figure's name, its decimals, and its value at each frequency."""
    roles, s = Roles.of(design.layout.ports), network.s
    through = s[:, roles.through, roles.input]
    found = []
    for line, (port, other) in enumerate(zip(roles.coupled, roles.isolated, strict=True)):
        coupling = roles.coupling(s)[:, line]
        found.append((f"coupling to port {port + 1} (dB)", 3, coupling))
        found.append((f"directivity, port {port + 1} over {other + 1} (dB)", 1, roles.directivity(s)[:, line]))
        if design.spec.geometry == "broadside":
            found.append(("split, through over coupled (dB)", 3, coupling - decibels(through)))
            found.append(("lead over the through port (°)", 2, np.angle(s[:, port, roles.input] / through, deg=True)))
    reflections = decibels(np.diagonal(s, axis1=1, axis2=2))
    found.append(("return loss, input (dB)", 1, reflections[:, roles.input]))
    return [*found, ("return loss, worst port (dB)", 1, reflections.min(axis=1))]


def _rows(
    design: Design, predicted: Network, solved: Network, launches: dict[tuple[int, ...], Real]
) -> list[list[str]]:
    rows = [["", "GHz", design.model, "3D", "difference"]]
    labels = [f"{frequency / 1e9:.5g}" for frequency in solved.frequencies]
    for (name, decimals, ours), (_, _, theirs) in zip(
        _figures(design, predicted), _figures(design, solved), strict=True
    ):
        for k, (label, a, b) in enumerate(zip(labels, ours, theirs, strict=True)):
            values = [f"over {_BEYOND:.0f}" if _endless(name, value) else f"{value:z.{decimals}f}" for value in (a, b)]
            difference = "" if _endless(name, max(a, b)) else f"{b - a:+z.{decimals}f}"
            rows.append(["" if k else f"  {name}", label, *values, difference])
    for ports, losses in launches.items():
        name = f"  return loss, launch of port{'s' * (len(ports) > 1)} {', '.join(map(str, ports))} (dB)"
        rows += [["" if k else name, labels[k], "", f"{loss:.1f}", ""] for k, loss in enumerate(losses)]
    return rows


def _endless(name: str, value: float) -> bool:
    return name.endswith("(dB)") and value >= _BEYOND


def _notes(design: Design, solution: Solution, launched: bool) -> list[str]:
    notes = []
    if design.model != "planar":
        notes.append(
            f"includes the bends and feeds, which the {design.model} model leaves out, so the two differ; "
            "`--model planar` includes and tunes them"
        )
    notes.append(f"has a solid wall {solution.wall:.3g} mm from the copper in place of the via fence")
    if solution.resonance is not None and solution.resonance < CLEAR * design.spec.band[1]:
        notes.append(
            f"may be disturbed: the space inside that wall resonates from about {solution.resonance / 1e9:.3g} GHz, "
            "and this stack can excite it; a thinner stack moves the resonance up"
        )
    if launched:
        notes.append("solves each launch apart from the coupler, under an ideal PTFE connector, on a coarse mesh")
    beyond = "" if launched else ", the launches and connectors beyond the ports"
    return [*notes, f"leaves out loss{beyond}, sloped copper edges and the fab's tolerances"]
