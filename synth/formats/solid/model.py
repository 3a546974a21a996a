"""The solid model of a design, whose ports and reference planes are those of its Touchstone file."""

from dataclasses import dataclass

import numpy as np

from synth.catalog.connector import perfect_connector
from synth.catalog.stack import Dielectric
from synth.core.constants import Real
from synth.formats.solid import layers, terminals
from synth.formats.solid.bodies import Body, LumpedPort, Prism, WavePort
from synth.formats.solid.layers import Heights
from synth.formats.solid.terminals import Terminal
from synth.geometry.board.board import Launch
from synth.synthesis.design import BuiltDesign


@dataclass(frozen=True)
class SolidModel:
    """The board and what stands on it. All else is air."""

    heights: Heights
    dielectrics: tuple[Body, ...]  # of the board, from the top down
    nets: tuple[Body, ...]  # the lines first
    parts: tuple[Body, ...]  # of the connectors and the chips
    ports: tuple[WavePort | LumpedPort, ...]  # by number
    air: tuple[Prism, ...]  # as much of it as the ports need

    @property
    def bodies(self) -> tuple[Body, ...]:
        """Every body."""
        return self.dielectrics + self.nets + self.parts


def solid_model(design: BuiltDesign) -> SolidModel:
    """Build the model. A coupon has its connectors, but no ports."""
    board, heights = design.board, Heights(design.board.buildup)
    of_coupon = [_on_launch(launch, heights) for launch in board.launches if not launch.port and launch.connector]
    if design.prediction.circuit.ends:
        of_ports = [_on_launch(launch, heights) for launch in board.launches if launch.port]
    else:
        of_ports = _across_feeds(design, heights)
    return SolidModel(
        heights=heights,
        dielectrics=tuple(layers.dielectrics(board, heights)),
        nets=tuple(layers.nets(board, heights)),
        parts=tuple(body for terminal in of_ports + of_coupon for body in terminal.bodies),
        ports=tuple(sorted((terminal.port for terminal in of_ports), key=lambda port: port.number)),
        air=tuple(prism for terminal in of_ports for prism in terminal.air),
    )


def _on_launch(launch: Launch, heights: Heights) -> Terminal:
    if launch.chip:
        return terminals.chips(launch, launch.chip, heights)
    part = launch.connector or perfect_connector(launch.impedance, launch.drill, launch.pad, launch.antipad)
    if part.tab:
        return terminals.edge_connector(launch, part, part.tab, heights)
    return terminals.upright_connector(launch, part, heights)


def _across_feeds(design: BuiltDesign, heights: Heights) -> list[Terminal]:
    """Put a port across the end of each feed. A model that leaves out the bends refers it to the coupled section."""
    layout, prediction, sizing = design.layout, design.prediction, design.sizing
    lengths = prediction.model.solver(layout, prediction.band, prediction.band).short_of_ports(design.circuit).tolist()
    beside = 0.9 * sizing.distance  # short of the fence
    return [
        terminals.across_line(port, layout.traces[port.line].level, design.board, heights, beside, lengths[port.line])
        for port in layout.ports
    ]


def permittivity(material: Dielectric, frequencies: Real) -> Real:
    """Return εr in the plane, εr through the board and tan δ, as a row for each frequency in Hz."""
    er, tangent = material.dispersion.factors(frequencies) if material.dispersion else np.ones((2, len(frequencies)))
    return np.stack([material.er_in_plane * er, material.er * er, material.loss_tangent * tangent], axis=1)
