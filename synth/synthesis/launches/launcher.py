"""Puts matched launches on a coupler, at the ends of leads that stagger their echoes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from synth.catalog.connector_choice import crowds, oversized
from synth.core.diagnostics import Diagnostic, warning
from synth.core.errors import Refusal
from synth.core.messages import port_list
from synth.core.network import chain_to_scattering
from synth.geometry.board.sizing import Size, Sizing
from synth.geometry.dimensions import MAIN, OF_A_LAUNCH, PORT_SPAN, Dimension, Quantity, Values
from synth.geometry.launch import Lead
from synth.geometry.topology import Topology
from synth.geometry.traces import length_of
from synth.solvers.circuit import Circuit, scattering
from synth.solvers.figures import Roles, decibels
from synth.solvers.launch.end import End
from synth.solvers.lines import Lines
from synth.solvers.section import field
from synth.synthesis.launches import matching, routing
from synth.synthesis.launches.matching import MatchedLaunch
from synth.synthesis.models import Model
from synth.synthesis.prediction import Prediction

_POOR = 20.0  # dB: a launch's return loss under this gets a warning
_OPPOSED = 20.0  # degrees from opposite phase, within which two like echoes leave a third of one
_BEST = 45.0  # dB: the most that is claimed of a launch, since the model is no better
_EDGE_SURE = 12e9  # Hz, up to which it is under 0.01
_OVER_BURIED = 2.5  # how much sooner it grows where a ground layer lies between the track and the lines
_EDGE_ERROR = 2e-12  # of an edge launch's reflection, for each Hz: about what the 3D solver differs by


@dataclass(frozen=True)
class Launcher:
    """The matched launch of each port, or none on a board with no connectors."""

    sizing: Sizing
    launches: tuple[MatchedLaunch, ...]
    fixed: Values  # the spec's own dimensions
    size: Size | None = None  # that the board must fit
    stagger: float | None = None  # mm, where the spec sets none; None for the shortest leads
    bare: tuple[End, ...] = ()  # each port's via, on a board that has those and no connectors

    @property
    def pitch(self) -> float:
        """The least distance between two ports of a coupled line that the launches need."""
        between = routing.between_launches(self.sizing)
        return max((routing.footprint(matched.launch.shape) + between for matched in self.launches), default=0.0)

    def fixed_leads(self, circuit: Circuit) -> dict[int, float]:
        """Return the lengths that the spec gives, by port number. A port with none takes its line's other port's."""
        given = {dimension.line + 1: mm for dimension, mm in self.fixed.items() if dimension.quantity is Quantity.LEAD}
        pairs = product(circuit.layout.ports, repeat=2)
        return {a.number: given[b.number] for a, b in pairs if a.line == b.line and b.number in given} | given

    def may_choose_leads(self, circuit: Circuit) -> bool:
        """Tell whether there are leads whose lengths neither the spec nor a hybrid's quadrature sets."""
        is_set = self.sizing.options.stagger is not None or circuit.topology.quadrature
        return len(self.fixed_leads(circuit)) < len(self.launches) and not is_set

    def attach_launches(self, circuit: Circuit, model: Model) -> Circuit:
        """Attach the launches, on leads whose lengths suit the lines' own as this model finds them."""
        if not self.launches:
            return replace(circuit, ends=self.bare)
        circuit, stagger = replace(circuit, ends=()), self.sizing.options.stagger
        router, fixed = self.router(circuit), self.fixed_leads(circuit)
        if circuit.topology.quadrature:  # its drawing has made the feeds alike, and the leads keep them so
            if stagger:
                raise Refusal("hybrid-stagger", "layout.stagger")
            lengths = router.equal(fixed)
        elif (stagger := self.stagger if stagger is None else stagger) is None:
            lengths = router.least(fixed)
        else:
            lengths = router.staggered(self._electrical_lengths(circuit, model), stagger, fixed)
        return replace(circuit, ends=tuple(map(End, (matched.launch for matched in self.launches), lengths)))

    def leads(self, circuit: Circuit) -> tuple[Lead, ...]:
        """Route the leads from a circuit's ports to its launches."""
        return (
            self.router(circuit).leads([end.length for end in circuit.ends]) if self.launches and circuit.ends else ()
        )

    def usual(self, topology: Topology) -> tuple[float, ...]:
        """Return what tuning usually leaves, as `Topology.usual` does, with two launches' echoes added in full."""
        reflections = [matched.reflection for matched in self.launches] + [self._of_bare(end) for end in self.bare]
        echoes = 2 * max((reflection + matching.GOOD for reflection in reflections), default=0.0)
        worse = (
            decibels(10 ** (-np.array(topology.typical_figures[2:]) / 20) + echoes).round()
            if echoes
            else topology.typical_figures[2:]
        )
        return (*topology.typical_figures[:2], *map(float, worse))

    def _of_bare(self, end: End) -> float:
        chain = end.launch.chain(np.array([self.sizing.top]), lossy=False)
        return float(abs(chain_to_scattering(chain, end.launch.shape.impedance)[0, 0, 0]))

    def notes(self, prediction: Prediction) -> Iterator[str]:
        """Describe each kind of launch, and what the leads' lengths are for."""
        for matched, ports in self._kinds():
            shape, loss = matched.launch.shape, float(decibels(np.array(matched.reflection)))
            best = min(_BEST, math.floor(-20 * math.log10(_EDGE_ERROR * self.sizing.top))) if shape.track else _BEST
            match = f"a return loss of {f'{loss:.0f}' if loss < best else f'over {best:g}'} dB"
            if part := shape.connector:
                doubt = " Its dimensions are unconfirmed: check them against the part that you buy."
                text = f"Connector of {port_list(ports)}: {part.name}, on a launch with {match}."
                yield text if part.confirmed else text + doubt
            elif shape.track:
                yield f"Via of {port_list(ports)} to the top layer: a launch with {match}."
            elif chip := shape.chip:
                doubt = "" if chip.confirmed else " Their parasitics are unconfirmed."
                chips = f"two {chip.name} resistors of {2 * shape.impedance:g} ohm"
                yield f"Termination of {port_list(ports)}: {chips}, with {match}.{doubt}"
        if self.launches and not prediction.circuit.topology.quadrature:
            yield _echo_note(prediction)

    def warnings(self) -> Iterator[Diagnostic]:
        """Warn of each launch that could not be matched, or that the model may have wrong."""
        for matched, ports in self._kinds():
            if (part := matched.launch.shape.connector) and crowds(part, matched.launch.shape.width):
                yield warning("legs-crowd-line", part=part.name, ports=ports)
            top = self.sizing.top * (1.0 if self.sizing.buildup.copper[0].kind == "plane" else _OVER_BURIED)
            if part and part.tab and (oversized(part, top) or top > _EDGE_SURE):
                yield warning("edge-launch-unsure", part=part.name, top=self.sizing.top)
            if (loss := float(decibels(np.array(matched.reflection)))) < _POOR:
                yield warning("poor-launch", ports=ports, return_loss=loss)

    def _kinds(self) -> Iterator[tuple[MatchedLaunch, tuple[int, ...]]]:
        for kind in dict.fromkeys(self.launches):
            yield kind, tuple(number for number, matched in enumerate(self.launches, 1) if matched is kind)

    def _main_feed(self, circuit: Circuit, lossy: bool = False) -> Lines:
        return field.solve(
            circuit.stack, field.lone_strip(circuit.coupler.feeds[MAIN].width, circuit.topology.levels[MAIN]), lossy
        )

    def wavelength(self, circuit: Circuit) -> float:
        """Return the wavelength on the main line's feed, at the band's centre."""
        return 1 / float(self._main_feed(circuit).delays[0] * self.sizing.centre)

    def _electrical_lengths(self, circuit: Circuit, model: Model) -> list[float]:
        """Find each line's electrical length from the board's centre to its ports, from its transmission's phase."""
        band, ports = (self.sizing.bottom, self.sizing.top), circuit.layout.ports
        solver, wave = model.solver(circuit.layout, band, band, quick=True), math.tau / self.wavelength(circuit)
        s = scattering(circuit, np.array([self.sizing.centre]), solver, lossy=False).s[0]
        drawn = np.array([length_of(trace.ribs) / 2 for trace in circuit.layout.traces])
        through = [s[*(port.number - 1 for port in ports if port.line == line)] for line in range(len(drawn))]
        turn = np.angle(through * np.exp(2j * wave * (drawn - solver.short_of_ports(circuit))))
        return list(map(float, drawn - turn / (2 * wave)))

    def router(self, circuit: Circuit) -> routing.Router:
        """Return what lays out a circuit's leads."""
        loss = sum(self._main_feed(circuit, lossy=True).attenuation(self.sizing.centre)) / 1e3
        ports = replace(circuit, ends=tuple(End(matched.launch, 0.0) for matched in self.launches)).ports
        shapes = [matched.launch.shape for matched in self.launches]
        return routing.Router(
            self.sizing, circuit.layout, ports, shapes, loss, self.size, circuit.routing.port_span is not None
        )


def _echo_note(prediction: Prediction) -> str:
    """Say whether the launches' echoes cancel, by their phases in each leak at mid-band (theory 10.12)."""
    s, ports, ends = (
        prediction.lossless.s[len(prediction.lossless.s) // 2],
        prediction.circuit.ports,
        prediction.circuit.ends,
    )
    roles, opposed, alike = Roles.of(ports), [], []
    for out, driven in zip(*roles.isolation_path, strict=True):
        on_main = roles.input + roles.through - driven
        on_line = next(i for i, port in enumerate(ports) if port.line == ports[out].line and i != out)
        turn = s[out, on_main] * s[on_main, driven] / (s[out, on_line] * s[on_line, driven])
        opposed.append(abs(np.angle(-turn, deg=True)) < _OPPOSED)
        alike.append(ends[on_main].launch.shape.connector == ends[on_line].launch.shape.connector)
    if not all(opposed):
        return "The leads do not put the launches' echoes in opposite phase, so those cancel in part at best."
    if not all(alike):
        return "The leads put the echoes in opposite phase, but those of unlike parts cancel only in part."
    return "The leads differ by a quarter wave, so that the launches' echoes cancel. Keep their lengths."


def dimensions_of(circuit: Circuit, leads: Sequence[Lead]) -> dict[Dimension, float]:
    """List each line's lead and each different launch for the table, under the first port that has it."""
    dimensions: dict[Dimension, float] = {}
    if circuit.routing.port_span is not None:  # rounded down, so that it moves no port when it is given back
        span = 2 * max(port.x for port in circuit.layout.ports if port.line == MAIN)
        dimensions[PORT_SPAN] = max(circuit.routing.port_span, math.floor(span * 1e6 - 0.5) / 1e6)
    kept = circuit.routing.kept
    for index, lead in enumerate(leads):
        if Dimension(Quantity.LEAD, index) in kept or not any(
            earlier.port.line == lead.port.line and math.isclose(earlier.length, lead.length)
            for earlier in leads[:index]
        ):
            dimensions[Dimension(Quantity.LEAD, index)] = round(lead.length, 6)
    for index, lead in enumerate(leads):
        is_kept = any(Dimension(quantity, index) in kept for quantity in OF_A_LAUNCH)
        if is_kept or lead.launch not in (earlier.launch for earlier in leads[:index]):
            sizes = zip(OF_A_LAUNCH, matching.sizes_of(lead.launch).values(), strict=True)
            dimensions |= {Dimension(quantity, index): size for quantity, size in sizes}
    return dimensions
