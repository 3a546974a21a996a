"""The solid model of a design, whose ports and reference planes are those of its Touchstone file."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from synth.catalog.connector import perfect_connector
from synth.catalog.stack import Dielectric
from synth.core.constants import Real
from synth.formats.solid import layers, terminals
from synth.formats.solid.bodies import Body, LumpedPort, WavePort
from synth.formats.solid.layers import Heights
from synth.formats.solid.terminals import Terminal
from synth.geometry.board.board import Launch
from synth.geometry.layout import Point
from synth.synthesis.design import BuiltDesign


@dataclass(frozen=True)
class SolidModel:
    """The board and what stands on it. All else is air."""

    heights: Heights
    dielectrics: tuple[Body, ...]  # of the board, from the top down
    nets: tuple[Body, ...]  # the lines first
    terminals: tuple[Terminal, ...]  # by port
    of_coupon: tuple[Body, ...]  # its connectors

    @property
    def ports(self) -> list[WavePort | LumpedPort]:
        """The ports, by number."""
        return [terminal.port for terminal in self.terminals]

    @property
    def bodies(self) -> tuple[Body, ...]:
        """Every body."""
        added = (body for terminal in self.terminals for body in terminal.bodies)
        return (*self.dielectrics, *self.nets, *added, *self.of_coupon)


def solid_model(design: BuiltDesign) -> SolidModel:
    """Build the model. A coupon has its connectors, but no ports."""
    board, heights = design.board, Heights(design.board.buildup)
    dielectrics = tuple(layers.dielectrics(board, heights))

    def on(launch: Launch) -> Terminal:
        if launch.chip:
            return terminals.chips(launch, launch.chip, heights)
        if launch.ends_in_track:
            others = (peer.mouth for peer in board.launches if peer.track and peer.angle == launch.angle)
            return terminals.onward_track(launch, dielectrics, heights, _room(launch.mouth, others))
        part = launch.connector or perfect_connector(launch.impedance, launch.drill, launch.pad, launch.antipad)
        if part.tab:
            return terminals.edge_connector(launch, part, part.tab, heights)
        return terminals.upright_connector(launch, part, heights)

    of_ports = [on(launch) for launch in predicted_launches(design)] or list(_across_feeds(design, heights))
    of_coupon = (
        body for launch in board.launches if launch.connector and not launch.port for body in on(launch).bodies
    )
    return SolidModel(heights, dielectrics, tuple(layers.nets(board, heights)), tuple(of_ports), tuple(of_coupon))


def predicted_launches(design: BuiltDesign) -> list[Launch]:
    """List each port's launch, or none where the prediction ends at the feeds."""
    by_port = {launch.port: launch for launch in design.board.launches}
    return [by_port[lead.port.number] for lead in design.solved_leads]


def _room(place: Point, places: Iterable[Point]) -> float:
    """Return how far a port's face may reach to each side, and not meet its neighbour's."""
    return 0.48 * min((math.dist(place, other) for other in places if other != place), default=math.inf)


def _across_feeds(design: BuiltDesign, heights: Heights) -> Iterator[Terminal]:
    """Put a port across the end of each feed. A model that leaves out the bends refers it to the coupled section."""
    layout, prediction = design.layout, design.prediction
    lengths = prediction.model.solver(layout, prediction.band, prediction.band).short_of_ports(design.circuit).tolist()
    for port in layout.ports:
        room = _room((port.x, port.y), ((peer.x, peer.y) for peer in layout.ports if peer.angle == port.angle))
        beside = min(0.9 * design.sizing.distance, room - port.width / 2)  # short of the fence
        level = layout.traces[port.line].level
        terminal = terminals.across_line(port, level, design.board, heights, beside, lengths[port.line])
        assert isinstance(terminal.port, WavePort)
        yield terminal._replace(port=replace(terminal.port, goes_on=design.circuit.routing.feeds_go_on))


def permittivity(material: Dielectric, frequencies: Real) -> Real:
    """Return εr in the plane, εr through the board and tan δ, as a row for each frequency in Hz."""
    er, tangent = material.dispersion.factors(frequencies) if material.dispersion else np.ones((2, len(frequencies)))
    return np.stack([material.er_in_plane * er, material.er * er, material.loss_tangent * tangent], axis=1)
