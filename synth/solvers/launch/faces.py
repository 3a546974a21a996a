"""A face of the board with all that lies beyond it: open air, or a connector (theory 10.6)."""

import math

import numpy as np
from scipy.linalg import block_diag

from synth.catalog.connector import Connector
from synth.core.constants import ETA0, Complex, Real
from synth.core.network import line_chain, series_chain
from synth.geometry.launch import LaunchShape
from synth.solvers.launch import exterior as outside
from synth.solvers.launch.exterior import AXIS, Annulus
from synth.solvers.launch.exterior_harmonics import Uneven
from synth.solvers.launch.plan import Plan

PTFE = 2.05  # εr of the connector that is taken to stand on a bare pad


def on_top(shape: LaunchShape) -> Connector | None:
    """The launch's own connector, or none over a termination.

    A bare pad gets a PTFE line whose pin is as thick as the hole, or whose bore is as wide as the antipad if that is
    larger.
    """
    if shape.connector or shape.chip:
        return shape.connector
    ratio = math.exp(math.tau * shape.impedance * math.sqrt(PTFE) / ETA0)
    bore = max(shape.drill * ratio, shape.antipad)
    return Connector("", "", "flange", bore / ratio, bore, shape.pad, (bore, bore), impedance=shape.impedance)


class Face:
    """Its opening is the plan's of this `index`, and is `antipad` wide in copper of this `thickness`."""

    def __init__(
        self, plan: Plan, index: int, harmonics: int, antipad: float, thickness: float, part: Connector | None
    ) -> None:
        first, last = plan.openings[index]
        rims = plan.grid.radii[first : last + 1]
        self.copper = Annulus(rims[0], rims[-1], thickness)
        if part is None:  # the fields die within a chosen few radii
            self.lines: list[Annulus] = []
            even, uneven = [Annulus(AXIS, 5 * rims[-1], 5 * rims[-1])], [Annulus(AXIS, 3 * rims[-1], 2 * rims[-1])]
        else:
            standoff = Annulus(part.pin / 2, part.skirt / 2, part.standoff)
            even = self.lines = [standoff, Annulus(part.pin / 2, part.bore / 2, part.bore, part.er)]
            roofed = [self.copper._replace(inner=part.pin / 2)] if part.bore < antipad and thickness > 0 else []
            uneven = [*([standoff] if part.standoff else roofed), even[1]._replace(height=2 * part.bore)]
        whole = outside.capacitances(rims, [self.copper, *even], plan.step / 2)
        self.static = (whole - sum(each.capacitance for each in self.lines)) / 2  # of half the launch
        self.uneven = Uneven(plan.grid, (first, last), harmonics, uneven)

    def susceptances(self, k: float) -> Real:
        """Between all the opening's fields, at the free-space wavenumber k."""
        return np.asarray(block_diag(k * self.static, self.uneven.susceptances(k)))

    def chain(self, k: Real) -> Complex:
        """From a connector's plane, through its standoff and the face's copper, to the opening."""
        air = self.lines[0]
        standoff = line_chain(ETA0 * air._replace(height=1.0).inductance, 1j * k * air.height)
        return np.asarray(standoff @ series_chain(1j * k * ETA0 * self.copper.inductance))
