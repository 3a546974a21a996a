"""The plain values that a solid model is made of. Lengths are in mm, and z = 0 is the board's underside."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from synth.catalog.stack import Dielectric
from synth.core.constants import Real
from synth.geometry.board.board import Shape

Vector = tuple[float, float, float]
Metal = Literal["copper", "perfect conductor"]
AIR = Dielectric(0.0, 1.0, 1.0, material="air")


@dataclass(frozen=True)
class Prism:
    """A shape less its holes, between two heights."""

    shape: Shape
    bottom: float
    top: float
    holes: tuple[Shape, ...] = ()


@dataclass(frozen=True)
class Rod:
    """A cylinder that lies along x or y."""

    start: Vector
    end: Vector
    diameter: float
    bore: float = 0.0  # of a tube


@dataclass(frozen=True)
class Body:
    """The union of some prisms and rods. No two metals overlap, nor two dielectrics; metal displaces dielectric."""

    name: str
    material: Dielectric | Metal
    prisms: tuple[Prism, ...]
    rods: tuple[Rod, ...] = ()

    @property
    def is_metal(self) -> bool:
        """Whether it conducts."""
        return isinstance(self.material, str)


@dataclass(frozen=True)
class Sheet:
    """A port's face: a rectangle square to an axis, by two opposite corners, or the disc inside that."""

    low: Vector
    high: Vector
    voltage_line: tuple[Vector, Vector]  # from the signal to the ground
    is_round: bool = False

    @classmethod
    def between(cls, a: Vector, b: Vector, voltage_line: tuple[Vector, Vector], is_round: bool = False) -> "Sheet":
        """Make a sheet from any two opposite corners."""
        return cls(vector(np.minimum(a, b)), vector(np.maximum(a, b)), voltage_line, is_round)

    @property
    def centre(self) -> Vector:
        """The point midway between its corners."""
        return vector(np.add(self.low, self.high) / 2)


@dataclass(frozen=True)
class WavePort:
    """A face across a line. The port's reference plane lies `deembed` mm further along the line, toward the coupler."""

    number: int
    impedance: float
    sheet: Sheet
    outward: Vector
    deembed: float
    er: float  # that its wave sees, roughly
    goes_on: bool = False  # the same lossy line goes on beyond it, so its impedance has that line's angle

    @property
    def sheets(self) -> tuple[Sheet, ...]:
        """Its one face."""
        return (self.sheet,)


@dataclass(frozen=True)
class LumpedPort:
    """The resistance of a termination's chips, which are in parallel. Each chip is a sheet between its two ends."""

    number: int
    impedance: float
    sheets: tuple[Sheet, ...]
    inductance: float  # H, in series with each chip's resistance
    capacitance: float  # F, across those two


def vector(coordinates: Real) -> Vector:
    """Convert an array of three numbers to a point."""
    x, y, z = coordinates.tolist()
    return x, y, z
