"""The path that a taper's main line follows: straight along x, or a meander of straight runs and arcs."""

from dataclasses import dataclass

import numpy as np

from synth.core.constants import Complex, Real
from synth.geometry.runs import Run, chords, poses_along


@dataclass(frozen=True)
class Spine:
    """It starts on the axis at x = −`end`, heading along +x, and ends so at x = `end`."""

    end: float
    runs: tuple[Run, ...]

    @property
    def joints(self) -> Real:
        """The distance from the start to where each run begins, and then to the end."""
        return np.cumsum([0.0, *(run.length for run in self.runs)])

    @property
    def length(self) -> float:
        """The whole length, in mm."""
        return float(self.joints[-1])

    def scaled(self, factor: float) -> "Spine":
        """Return the same path, larger by a factor."""
        return Spine(self.end * factor, tuple(Run(length * factor, turn) for length, turn in self.runs))

    def curvatures(self, distances: Real) -> Real:
        """Return the curvature at these distances from the start."""
        return np.take([run.curvature for run in self.runs], self._run_at(distances))

    def poses(self, distances: Real) -> tuple[Complex, Complex]:
        """Return the point at each distance from the start, and the unit vector along the path, both as x + iy."""
        starts, headings = poses_along(self.runs, -self.end, 0.0)
        index = self._run_at(distances)
        beyond = distances - self.joints[index]
        turns = beyond * self.curvatures(distances)
        return starts[index] + chords(beyond, turns, headings[index]), np.exp(1j * (headings[index] + turns))

    def _run_at(self, distances: Real) -> np.ndarray:
        return np.searchsorted(self.joints[1:-1], distances)
