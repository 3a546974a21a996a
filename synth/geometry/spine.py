"""The path that a taper's main line follows: straight along x, or a meander of straight runs and arcs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from synth.core.constants import Complex, Real


class Reach(NamedTuple):
    """A straight run or an arc."""

    length: float  # mm
    curvature: float = 0.0  # 1/mm, to the left


@dataclass(frozen=True)
class Spine:
    """It starts on the axis at x = −`end`, heading along +x, and ends so at x = `end`."""

    end: float
    reaches: tuple[Reach, ...]

    @property
    def joints(self) -> Real:
        """The distance from the start to where each reach begins, and then to the end."""
        return np.cumsum([0.0, *(reach.length for reach in self.reaches)])

    @property
    def length(self) -> float:
        """The whole length, in mm."""
        return float(self.joints[-1])

    def scaled(self, factor: float) -> "Spine":
        """Return the same path, larger by a factor."""
        reaches = (Reach(length * factor, curvature / factor) for length, curvature in self.reaches)
        return Spine(self.end * factor, tuple(reaches))

    def curvatures(self, distances: Real) -> Real:
        """Return the curvature at these distances from the start."""
        return np.asarray(np.array(self.reaches)[self._reach_at(distances), 1])

    def poses(self, distances: Real) -> tuple[Complex, Complex]:
        """Return the point at each distance from the start, and the unit vector along the path, both as x + iy."""
        lengths, curvatures = np.array(self.reaches).T
        headings = np.append(0.0, np.cumsum(lengths * curvatures))[:-1]
        starts = np.append(0.0, np.cumsum(_chords(lengths, curvatures, headings))) - self.end
        index = self._reach_at(distances)
        beyond = distances - self.joints[index]
        points = starts[index] + _chords(beyond, curvatures[index], headings[index])
        return points, np.exp(1j * (headings[index] + beyond * curvatures[index]))

    def _reach_at(self, distances: Real) -> np.ndarray:
        return np.searchsorted(self.joints[1:-1], distances)


def _chords(lengths: Real, curvatures: Real, headings: Real) -> Complex:
    """Return the step from the start of each arc to its end, as x + iy."""
    turns = lengths * curvatures
    return np.asarray(lengths * np.sinc(turns / (2 * np.pi)) * np.exp(1j * (headings + turns / 2)))
