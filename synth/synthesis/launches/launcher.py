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
from synth.synthesis.launches.matching import Matched
from synth.synthesis.models import Model
from synth.synthesis.prediction import Prediction

_POOR = 20.0  # dB: a launch's return loss under this gets a warning
_OPPOSED = 20.0  # degrees from opposite phase, within which two like echoes leave a third of one
_BEST = 45.0  # dB: the most that is claimed of a launch, since the model is no better


@dataclass(frozen=True)
class Launcher:
    """Has a launch for each port, or none for a board with no connectors. `given` holds the spec's own dimensions."""

    sizing: Sizing
    launches: tuple[Matched, ...]
    given: Values
    size: Size | None = None  # that the board must fit
    alike: bool = False  # its leads are as short as can be, and not staggered

    @property
    def pitch(self) -> float:
        """The least distance between two ports of a coupled line that the launches need."""
        return max((routing.footprint(each.launch.shape) + routing.SPANNER for each in self.launches), default=0.0)

    def may_stagger(self, board: Circuit) -> bool:
        """Whether its leads get a quarter wave of stagger that the spec has not asked for."""
        unasked = self.sizing.options.stagger is None and not self.alike
        return bool(self.launches) and unasked and not board.topology.quadrature

    def ended(self, board: Circuit, model: Model) -> Circuit:
        """The board with its ends, whose lengths suit its lines' own as this model finds them."""
        if not self.launches:
            return board
        board, stagger, ports = replace(board, ends=()), self.sizing.options.stagger, board.layout.ports
        own = {each.line + 1: value for each, value in self.given.items() if each.quantity is Quantity.LEAD}
        own = {a.number: own[b.number] for a in ports for b in ports if a.line == b.line and b.number in own} | own
        if board.topology.quadrature:  # its drawing has made the feeds alike, and the leads keep them so
            if stagger:
                raise Refusal("hybrid-stagger", "layout.stagger")
            lengths = self._router(board).staggered([0.0] * board.topology.lines, [0.0], own)
        elif self.alike:
            lengths = self._router(board).least(own)
        else:
            quarter = self._wavelength(board) / 4
            staggers = [quarter, -quarter] if stagger is None else [stagger]
            lengths = self._router(board).staggered(self._inside(board, model).tolist(), staggers, own)
        return replace(board, ends=tuple(map(End, (each.launch for each in self.launches), lengths)))

    def leads(self, board: Circuit) -> tuple[Lead, ...]:
        """The copper of a board's ends."""
        return self._router(board).leads([end.length for end in board.ends]) if board.ends else ()

    def usual(self, topology: Topology) -> tuple[float, ...]:
        """What tuning usually leaves, as `Topology.usual`, with the whole of two launches' echoes added."""
        echoes = 2 * max((each.reflection + matching.GOOD for each in self.launches), default=0.0)
        worse = decibels(10 ** (-np.array(topology.usual[2:]) / 20) + echoes).round() if echoes else topology.usual[2:]
        return (*topology.usual[:2], *map(float, worse))

    def notes(self, built: Prediction) -> Iterator[str]:
        """Sentences for the summary: each kind of launch, and what the leads' lengths are for."""
        for each, ports in self._kinds():
            shape, loss = each.launch.shape, float(decibels(np.array(each.reflection)))
            match = f"a return loss of {f'{loss:.0f}' if loss < _BEST else f'over {_BEST:g}'} dB"
            if part := shape.connector:
                doubt = " Its dimensions are unconfirmed: check them against the part that you buy."
                text = f"Connector of {port_list(ports)}: {part.name}, on a launch with {match}."
                yield text if part.confirmed else text + doubt
            elif chip := shape.chip:
                doubt = " Their parasitics are unconfirmed." * (not chip.confirmed)
                chips = f"two {chip.name} resistors of {2 * shape.impedance:g} ohm"
                yield f"Termination of {port_list(ports)}: {chips}, with {match}.{doubt}"
        if built.circuit.ends and not built.circuit.topology.quadrature:
            yield _echo_note(built)

    def warnings(self) -> Iterator[Diagnostic]:
        """For each launch that could not be matched, or that the model may have wrong."""
        for each, ports in self._kinds():
            if (part := each.launch.shape.connector) and crowds(part, each.launch.shape.width):
                yield warning("legs-crowd-line", part=part.name, ports=ports)
            if (loss := float(decibels(np.array(each.reflection)))) < _POOR:
                yield warning("poor-launch", ports=ports, return_loss=loss)

    def _kinds(self) -> Iterator[tuple[Matched, tuple[int, ...]]]:
        for each in dict.fromkeys(self.launches):
            yield each, tuple(number for number, own in enumerate(self.launches, 1) if own is each)

    def _main_feed(self, board: Circuit, lossy: bool = False) -> Lines:
        return field.solve(board.stack, field.lone(board.coupler.feeds[MAIN].width, board.topology.levels[MAIN]), lossy)

    def _wavelength(self, board: Circuit) -> float:
        return 1 / float(self._main_feed(board).delays[0] * self.sizing.centre)

    def _inside(self, board: Circuit, model: Model) -> Real:
        """Each line's electrical length from the board's centre to its ports, from its transmission's phase."""
        band, ports = (self.sizing.bottom, self.sizing.top), board.layout.ports
        solver, wave = model.solver(board.layout, band, band, quick=True), math.tau / self._wavelength(board)
        s = scattering(board, np.array([self.sizing.centre]), solver, lossy=False).s[0]
        drawn = np.array([length_of(trace.ribs) / 2 for trace in board.layout.traces])
        through = [s[*(port.number - 1 for port in ports if port.line == line)] for line in range(len(drawn))]
        return np.asarray(
            drawn - np.angle(through * np.exp(2j * wave * (drawn - solver.short_of_ports(board)))) / (2 * wave)
        )

    def _router(self, board: Circuit) -> routing.Router:
        loss = sum(self._main_feed(board, lossy=True).attenuation(self.sizing.centre)) / 1e3
        ports = replace(board, ends=tuple(End(each.launch, 0.0) for each in self.launches)).ports
        shapes = [each.launch.shape for each in self.launches]
        return routing.Router(self.sizing, board.layout, ports, shapes, loss, self.size)


def _echo_note(built: Prediction) -> str:
    """Say whether the launches' echoes cancel, by their phases in each leak at mid-band (theory 10.12)."""
    s, ports, ends = built.lossless.s[len(built.lossless.s) // 2], built.circuit.ports, built.circuit.ends
    roles, opposed, alike = Roles.of(ports), [], []
    for out, driven in zip(*roles.stray, strict=True):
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
    """For the table: each line's lead, and each different launch, under the first port that has it."""
    found: dict[Dimension, float] = {}
    for index, lead in enumerate(leads):
        if not any(
            other.port.line == lead.port.line and math.isclose(other.length, lead.length) for other in leads[:index]
        ):
            found[Dimension(Quantity.LEAD, index)] = round(lead.length, 6)
    for index, lead in enumerate(leads):
        if lead.launch not in (other.launch for other in leads[:index]):
            sizes = zip(OF_A_LAUNCH, matching.sizes_of(lead.launch).values(), strict=True)
            found |= {Dimension(quantity, index): size for quantity, size in sizes}
    return found
