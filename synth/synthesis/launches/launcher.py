"""Puts matched launches on a coupler, at the ends of leads that stagger their echoes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.catalog.connector_choice import crowds
from synth.core.constants import Real
from synth.core.diagnostics import Diagnostic, warning
from synth.core.errors import Refusal
from synth.core.messages import port_list
from synth.geometry.board.sizing import Size, Sizing
from synth.geometry.dimensions import MAIN, OF_A_LAUNCH, Dimension, Quantity, Values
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


@dataclass(frozen=True)
class Launcher:
    """The matched launch of each port, or none on a board with no connectors."""

    sizing: Sizing
    launches: tuple[MatchedLaunch, ...]
    fixed: Values  # the spec's own dimensions
    size: Size | None = None  # that the board must fit
    unstaggered: bool = False  # its leads are as short as can be, and not staggered

    @property
    def pitch(self) -> float:
        """The least distance between two ports of a coupled line that the launches need."""
        return max(
            (routing.footprint(matched.launch.shape) + routing.SPANNER for matched in self.launches), default=0.0
        )

    def may_stagger(self, circuit: Circuit) -> bool:
        """Tell whether a circuit's leads get a quarter wave of stagger that the spec has not asked for."""
        unasked = self.sizing.options.stagger is None and not self.unstaggered
        return bool(self.launches) and unasked and not circuit.topology.quadrature

    def attach_launches(self, circuit: Circuit, model: Model) -> Circuit:
        """Attach the launches, on leads whose lengths suit the lines' own as this model finds them."""
        if not self.launches:
            return circuit
        circuit, stagger, ports = replace(circuit, ends=()), self.sizing.options.stagger, circuit.layout.ports
        fixed_lengths = {
            dimension.line + 1: value for dimension, value in self.fixed.items() if dimension.quantity is Quantity.LEAD
        }
        fixed_lengths = {
            a.number: fixed_lengths[b.number]
            for a in ports
            for b in ports
            if a.line == b.line and b.number in fixed_lengths
        } | fixed_lengths
        if circuit.topology.quadrature:  # its drawing has made the feeds alike, and the leads keep them so
            if stagger:
                raise Refusal("hybrid-stagger", "layout.stagger")
            lengths = self._router(circuit).staggered([0.0] * circuit.topology.lines, [0.0], fixed_lengths)
        elif self.unstaggered:
            lengths = self._router(circuit).least(fixed_lengths)
        else:
            quarter = self._wavelength(circuit) / 4
            staggers = [quarter, -quarter] if stagger is None else [stagger]
            lengths = self._router(circuit).staggered(
                self._electrical_lengths(circuit, model).tolist(), staggers, fixed_lengths
            )
        return replace(circuit, ends=tuple(map(End, (matched.launch for matched in self.launches), lengths)))

    def leads(self, circuit: Circuit) -> tuple[Lead, ...]:
        """Route the leads from a circuit's ports to its launches."""
        return self._router(circuit).leads([end.length for end in circuit.ends]) if circuit.ends else ()

    def usual(self, topology: Topology) -> tuple[float, ...]:
        """Return what tuning usually leaves, as `Topology.usual` does, with two launches' echoes added in full."""
        echoes = 2 * max((matched.reflection + matching.GOOD for matched in self.launches), default=0.0)
        worse = (
            decibels(10 ** (-np.array(topology.typical_figures[2:]) / 20) + echoes).round()
            if echoes
            else topology.typical_figures[2:]
        )
        return (*topology.typical_figures[:2], *map(float, worse))

    def notes(self, prediction: Prediction) -> Iterator[str]:
        """Describe each kind of launch, and what the leads' lengths are for."""
        for matched, ports in self._kinds():
            shape, loss = matched.launch.shape, float(decibels(np.array(matched.reflection)))
            match = f"a return loss of {f'{loss:.0f}' if loss < _BEST else f'over {_BEST:g}'} dB"
            if part := shape.connector:
                doubt = " Its dimensions are unconfirmed: check them against the part that you buy."
                text = f"Connector of {port_list(ports)}: {part.name}, on a launch with {match}."
                yield text if part.confirmed else text + doubt
            elif chip := shape.chip:
                doubt = "" if chip.confirmed else " Their parasitics are unconfirmed."
                chips = f"two {chip.name} resistors of {2 * shape.impedance:g} ohm"
                yield f"Termination of {port_list(ports)}: {chips}, with {match}.{doubt}"
        if prediction.circuit.ends and not prediction.circuit.topology.quadrature:
            yield _echo_note(prediction)

    def warnings(self) -> Iterator[Diagnostic]:
        """Warn of each launch that could not be matched, or that the model may have wrong."""
        for matched, ports in self._kinds():
            if (part := matched.launch.shape.connector) and crowds(part, matched.launch.shape.width):
                yield warning("legs-crowd-line", part=part.name, ports=ports)
            if (loss := float(decibels(np.array(matched.reflection)))) < _POOR:
                yield warning("poor-launch", ports=ports, return_loss=loss)

    def _kinds(self) -> Iterator[tuple[MatchedLaunch, tuple[int, ...]]]:
        for kind in dict.fromkeys(self.launches):
            yield kind, tuple(number for number, matched in enumerate(self.launches, 1) if matched is kind)

    def _main_feed(self, circuit: Circuit, lossy: bool = False) -> Lines:
        return field.solve(
            circuit.stack, field.lone_strip(circuit.coupler.feeds[MAIN].width, circuit.topology.levels[MAIN]), lossy
        )

    def _wavelength(self, circuit: Circuit) -> float:
        return 1 / float(self._main_feed(circuit).delays[0] * self.sizing.centre)

    def _electrical_lengths(self, circuit: Circuit, model: Model) -> Real:
        """Find each line's electrical length from the board's centre to its ports, from its transmission's phase."""
        band, ports = (self.sizing.bottom, self.sizing.top), circuit.layout.ports
        solver, wave = model.solver(circuit.layout, band, band, quick=True), math.tau / self._wavelength(circuit)
        s = scattering(circuit, np.array([self.sizing.centre]), solver, lossy=False).s[0]
        drawn = np.array([length_of(trace.ribs) / 2 for trace in circuit.layout.traces])
        through = [s[*(port.number - 1 for port in ports if port.line == line)] for line in range(len(drawn))]
        return np.asarray(
            drawn - np.angle(through * np.exp(2j * wave * (drawn - solver.short_of_ports(circuit)))) / (2 * wave)
        )

    def _router(self, circuit: Circuit) -> routing.Router:
        loss = sum(self._main_feed(circuit, lossy=True).attenuation(self.sizing.centre)) / 1e3
        ports = replace(circuit, ends=tuple(End(matched.launch, 0.0) for matched in self.launches)).ports
        shapes = [matched.launch.shape for matched in self.launches]
        return routing.Router(self.sizing, circuit.layout, ports, shapes, loss, self.size)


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
        return "The leads do not put the launches' echoes in opposite phase, so those echoes may add."
    if not all(alike):
        return "The leads put the echoes in opposite phase, but those of unlike parts cancel only in part."
    return "The leads differ by a quarter wave, so that the launches' echoes cancel. Keep their lengths."


def dimensions_of(leads: Sequence[Lead]) -> dict[Dimension, float]:
    """List each line's lead and each different launch for the table, under the first port that has it."""
    dimensions: dict[Dimension, float] = {}
    for index, lead in enumerate(leads):
        if not any(
            earlier.port.line == lead.port.line and math.isclose(earlier.length, lead.length)
            for earlier in leads[:index]
        ):
            dimensions[Dimension(Quantity.LEAD, index)] = round(lead.length, 6)
    for index, lead in enumerate(leads):
        if lead.launch not in (earlier.launch for earlier in leads[:index]):
            sizes = zip(OF_A_LAUNCH, matching.sizes_of(lead.launch).values(), strict=True)
            dimensions |= {Dimension(quantity, index): size for quantity, size in sizes}
    return dimensions
