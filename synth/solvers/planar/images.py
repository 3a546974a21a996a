"""A piece and its mirror image in each port plane, which make its lines seem to go on (theory 4.25).

A port plane is not a physical wall: charge is imaged as in a magnetic wall, and current as in an electric one. Images
of images are left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth.core.constants import Real
from synth.solvers.planar.pieces import PortPlane

CHARGE, ALONG_X, ALONG_Y = range(3)  # the kinds of source, which index `Images.signs`


@dataclass(frozen=True, eq=False)
class Images:
    """The terms of a piece's field: term 0 is the piece itself, and term i + 1 its image in port plane i."""

    flips: Real  # (terms, 2) the factor on x and on y
    shifts: Real  # (terms, 2) added to them afterward, mm
    signs: Real  # (kinds of source, terms): charge and the current normal to a plane keep their sign
    ranges: Real  # (terms,) the share of a field's extent at which each term is truncated

    @classmethod
    def of(cls, planes: Sequence[PortPlane]) -> "Images":
        """Make the terms. A port plane is a lead from any discontinuity, so images get a chosen 0.7 of the extent."""
        flips, shifts = np.ones((1 + len(planes), 2)), np.zeros((1 + len(planes), 2))
        for term, plane in enumerate(planes, 1):
            flips[term, plane.axis], shifts[term, plane.axis] = -1, 2 * plane.position
        signs = np.array([np.ones(len(flips)), flips[:, 1], flips[:, 0]])
        return cls(flips, shifts, signs, np.array([1.0] + [0.7] * len(planes)))

    def placed(self, points: Real) -> Real:
        """Place points (..., 2) in mm as each term has them, x before y: (2, terms, ...)."""
        flat = points.reshape(-1, 2).T.copy()[:, None] * self.flips.T.copy()[..., None]
        flat += self.shifts.T[..., None]
        return flat.reshape(2, len(self.flips), *points.shape[:-1])
