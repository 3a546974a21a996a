"""Where a board dissipates its input, and how far that warms the planes at each part (theory 7.19)."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from synth.analysis.power.conductors import Conductor
from synth.analysis.power.drive import Drive
from synth.analysis.power.plate import Plate, Sources
from synth.core.constants import Complex, Real
from synth.geometry.board.board import Board
from synth.spec.power_conditions import PowerConditions


class Warming(NamedTuple):
    """For one watt at the input, and the worst phase of the load. Rises are in K, and are zero on a heat sink."""

    dissipated: float  # W, in the board and its resistors, while the power is on
    along_lines: tuple[Real, ...]  # of the warmer face, at each cell of each conductor
    at_ports: Mapping[int, float]  # of the top face, under each port's connector or resistors

    @property
    def hottest(self) -> float:
        """The greatest rise of all."""
        return max([*(float(rises.max()) for rises in self.along_lines), *self.at_ports.values()])


def warming_of(board: Board, conductors: Sequence[Conductor], drive: Drive, conditions: PowerConditions) -> Warming:
    """Add up the heat of the lines and the resistors, and spread it through the board."""
    wavelength = board.buildup.stack.wavelength(float(drive.frequencies.min()))  # the longest is evened out least
    steady, swinging = np.concatenate([_line_heat(line, drive, wavelength) for line in conductors], axis=1)
    # Tightly coupled lines lose more than the lone strips that the cells are, and the prediction has that loss.
    scale = max(drive.absorbed / steady.real.sum(), 1.0) if steady.any() else 1.0

    places = [line.places for line in conductors]
    depths = [np.full(len(line.places), line.depth) for line in conductors]
    parts = _parts(board, drive)
    places.append(np.reshape([(part.x, part.y) for part in parts], (-1, 2)))
    depths.append(np.zeros(len(parts)))
    steady = np.append(scale * steady.real, [part.watts for part in parts])
    swinging = np.append(scale * swinging, np.zeros(len(parts)))

    faces = np.zeros((2, len(steady)))
    if conditions.cooling == "air":
        plate = Plate.of(board, conditions.celsius)
        mean, cosine, sine = (
            plate.rises(Sources(np.concatenate(places), np.concatenate(depths), watts))
            for watts in (steady, swinging.real, swinging.imag)
        )
        faces = drive.duty * (mean + np.hypot(cosine, sine))

    *under_lines, under_parts = np.split(faces, np.cumsum([len(line.places) for line in conductors]), axis=1)
    at_ports: dict[int, float] = {}
    for part, rise in zip(parts, under_parts[0].tolist(), strict=True):
        at_ports[part.port] = max(rise, at_ports.get(part.port, 0.0))
    dissipated = float(steady.sum() + abs(swinging.sum()))
    return Warming(dissipated, tuple(rises.max(axis=0) for rises in under_lines), at_ports)


def _line_heat(conductor: Conductor, drive: Drive, wavelength: float) -> Complex:
    """Return two rows of each cell's watts: the mean over the load's phase, and the phasor of what swings with it."""
    columns = [port.number - 1 for port in conductor.ports]
    crest, trough = drive.crest[:, columns] ** 2, drive.trough[:, columns] ** 2
    mean, swing = (
        np.interp(conductor.progress, [0, 1], squares.max(axis=0) / 2) for squares in (crest + trough, crest - trough)
    )
    cells, impedance = conductor.cells, conductor.ports[0].impedance
    ohmic = (cells.by_current + cells.in_planes) * cells.length / impedance
    dielectric = 2 * cells.by_voltage * cells.length * impedance
    phase = np.exp(2j * math.tau * np.cumsum(cells.length) / wavelength)
    return np.array([mean * (ohmic + dielectric), swing * (ohmic - dielectric) * phase])


class _Part(NamedTuple):
    """A connector or a resistor on the top face."""

    port: int
    x: float
    y: float
    watts: float = 0.0  # that it gives to the board; a connector's rating allows for its own heat


def _parts(board: Board, drive: Drive) -> list[_Part]:
    parts = [_Part(launch.port, *launch.mouth) for launch in board.launches if launch.connector and launch.port]
    for resistor in board.terminations:
        sharing = sum(other.port == resistor.port for other in board.terminations)
        watts = float(drive.crest[:, resistor.port - 1].max()) ** 2 / sharing
        land = resistor.ground_land.centroid
        parts.append(_Part(resistor.port, land.x, land.y, watts))
    return parts
