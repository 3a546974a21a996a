"""What lies beyond the board's faces, as the field that varies round the hole sees it (theory 10.6).

A line that passes close to an opening sends its magnetic field through it, into the connector's bore or the open air.
"""

import math
from collections.abc import Sequence

import numpy as np

from synth.catalog.stack import Dielectric
from synth.core.constants import Real
from synth.solvers.launch.exterior import Annulus
from synth.solvers.launch.grid import Grid, graded
from synth.solvers.launch.modes import Modes, opening_fields, weighed


class Uneven:
    """One annulus or two, stacked on the opening between two rings of a grid. The last is long enough to end in metal.

    The first reaches at least as far as the opening and the second, both inward and outward.
    """

    def __init__(self, grid: Grid, rims: tuple[int, int], harmonics: int, stacked: Sequence[Annulus]) -> None:
        self.layers = [(Dielectric(each.height, each.er, each.er),) for each in stacked]
        own, angles = grid.radii[rims[0] : rims[1] + 1], grid.angles[rims[0] : rims[1] + 1]
        inside = _onward(own[0], own[0] - own[1], max(stacked[0].inner, own[0] / 5))[::-1]
        outside = _onward(own[-1], own[-1] - own[-2], stacked[0].outer)
        radii = np.concatenate([inside, own, outside])
        angles = np.pad(angles, ((len(inside), len(outside)), (0, 0)), "edge")
        whole = Grid.of_circles(radii, angles)
        self.modes = Modes.of(whole)

        def uneven(within: Grid, modes: Modes, first: int, last: int) -> Real:
            return modes.of_field(opening_fields(within, first, last, harmonics))[last - first :]

        self.in_opening = uneven(whole, self.modes, len(inside), len(inside) + len(own) - 1)
        if len(stacked) > 1:
            rim = max(whole.ring_at(stacked[1].outer), 2)
            bore = Grid.of_circles(radii[: rim + 1], angles[: rim + 1])
            self.beyond = Modes.of(bore)
            self.in_mouth = uneven(whole, self.modes, 0, rim), uneven(bore, self.beyond, 0, rim)

    def susceptances(self, k: float) -> Real:
        """Between the opening's fields that are not the same all round, at the free-space wavenumber k."""
        opening, near = self.in_opening, self.modes.through(self.layers[0], k)
        found = weighed(opening, near.lower, opening)
        if len(self.layers) == 1:
            return found
        below, above = self.in_mouth
        mouth = weighed(below, near.upper, below) + weighed(above, self.beyond.through(self.layers[1], k).lower, above)
        across = weighed(below, near.across, opening)
        return np.asarray(found - across.T @ np.linalg.solve(mouth, across))


def _onward(rim: float, step: float, limit: float) -> Real:
    """More rings from a rim to a limit, if that lies the way of the first step."""
    if (limit - rim) / step < 0.25:
        return np.empty(0)
    away, _ = graded([(0.0, 1.5 * abs(step)), (abs(limit - rim), math.inf)], math.inf)
    return rim + math.copysign(1, step) * away[1:]
