"""The design at the ends of its temperature range."""

from dataclasses import dataclass

from synth.analysis.tolerance.perturbed import PerturbedBoards
from synth.solvers.deviation import AMBIENT, Deviation, thermal_coefficients
from synth.solvers.figures import Performance


@dataclass(frozen=True)
class Drift:
    """The figures over the band, with loss, at each temperature in °C."""

    temperatures: tuple[float, ...]  # ascending, with AMBIENT among them; none where the laminate's drift is unknown
    performance: tuple[Performance, ...]
    notes: tuple[str, ...]


def drift(boards: PerturbedBoards, extremes: tuple[float, float]) -> Drift:
    """Solve the design hot and cold: εr drifts, the board expands, and the copper's resistance rises (theory 7.4)."""
    circuit, stack = boards.nominal.circuit, boards.nominal.circuit.stack
    er_drift, expansion = thermal_coefficients(stack.core)
    if er_drift is None:
        note = "The laminate's drift is not known. Name one under `substrate`; --laminates lists them."
        return Drift((), (), (f"No drift is known for {stack.core.material}." if stack.core.material else note,))
    temperatures = tuple(sorted({AMBIENT, *extremes}))
    warmed = [circuit.perturbed(Deviation(warming=celsius - AMBIENT)) for celsius in temperatures]
    boards.solve_all(warmed)  # on all cores; `performance` then finds each one solved
    performance = tuple(map(boards.performance, warmed))
    grows = f"; it expands by {expansion[0]:g} ppm/°C in the plane and {expansion[1]:g} through it" if expansion else ""
    notes = [f"εr of {stack.core.material} drifts by {er_drift:g} ppm/°C{grows}. Copper's resistance rises with heat."]
    fixed = [
        layer.material or f"the layer of εr {layer.er:g}"
        for layer in stack.layers
        if thermal_coefficients(layer)[0] is None
    ]
    if fixed:
        notes.append(f"No drift is known for {' or '.join(dict.fromkeys(fixed))}, which is held still.")
    notes.append("The coefficients are taken as constant, which leaves out the step in PTFE's εr near 20 °C.")
    return Drift(temperatures, performance, tuple(notes))
