"""The design at the ends of its temperature range."""

from dataclasses import dataclass

from synth.electrical.network import Network
from synth.performance.figures import Performance, measure
from synth.study.bench import Bench
from synth.study.deviation import ROOM, Deviation, core, thermal


@dataclass(frozen=True)
class Drift:
    """The figures over the band, with loss, at each temperature in °C."""

    temperatures: tuple[float, ...]  # ascending, with ROOM among them; none where the laminate's drift is unknown
    performance: tuple[Performance, ...]
    notes: tuple[str, ...]


def drift(bench: Bench) -> Drift:
    """εr drifts, the laminate expands and carries the copper with it, and the copper's resistance rises."""
    design, stack = bench.design, bench.design.spec.stack
    er_drift, expansion = thermal(core(stack))
    if er_drift is None:
        return Drift(
            (), (), ("The laminate's drift is not known. Name one under `substrate`; --laminates lists them.",)
        )
    temperatures = tuple(sorted({ROOM, *design.spec.temperature}))
    solved = [bench.solve(Deviation(warming=temperature - ROOM)) for temperature in temperatures]
    networks = [Network(bench.frequencies, s, design.lossless.impedances) for s in solved]
    grows = f"; it expands by {expansion[0]:g} ppm/°C in the plane and {expansion[1]:g} through it" if expansion else ""
    notes = [f"εr of {core(stack).material} drifts by {er_drift:g} ppm/°C{grows}. Copper's resistance rises with heat."]
    held = [layer.material or f"the layer of εr {layer.er:g}" for layer in stack.layers if thermal(layer)[0] is None]
    if held:
        notes.append(f"No drift is known for {' or '.join(dict.fromkeys(held))}, which is held still.")
    notes.append("The coefficients are taken as constant, which leaves out the step in PTFE's εr near 20 °C.")
    return Drift(temperatures, tuple(measure(each, design.layout.ports) for each in networks), tuple(notes))
