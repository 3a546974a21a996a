"""A path of straight runs and arcs, as a lead or a taper's main line follows one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from synth.core.constants import Complex, Real

_FACET = 3.0  # degrees, of each straight piece that an arc is drawn in


class Run(NamedTuple):
    """A straight piece or an arc, by its centre line."""

    length: float  # mm
    turn: float = 0.0  # degrees, to the left

    @property
    def curvature(self) -> float:
        """One over the radius in mm, to the left."""
        return math.radians(self.turn) / self.length

    @property
    def facets(self) -> int:
        """The number of straight pieces in which it is drawn."""
        return max(1, math.ceil(abs(self.turn) / _FACET - 1e-9))


def chords(lengths: Real, turns: Real, headings: Real) -> Complex:
    """Return the step from the start of each arc to its end, as x + iy. The angles are in radians."""
    return np.asarray(lengths * np.sinc(turns / math.tau) * np.exp(1j * (headings + turns / 2)))


def poses_along(runs: Sequence[Run], start: complex, heading: float) -> tuple[Complex, Real]:
    """Return the point and the heading in radians at which each run begins, and then those at the end."""
    lengths, degrees = np.array(runs, dtype=float).T
    headings = np.cumsum([heading, *np.radians(degrees)])
    return np.cumsum([start, *chords(lengths, np.radians(degrees), headings[:-1])]), headings


def stations_along(runs: Sequence[Run], start: complex, heading: float) -> Real:
    """Return x, y and the heading in radians at the ends of every facet, shaped (station, 3)."""
    facets = [Run(run.length / run.facets, run.turn / run.facets) for run in runs for _ in range(run.facets)]
    points, headings = poses_along(facets, start, heading)
    return np.column_stack([points.real, points.imag, headings])
