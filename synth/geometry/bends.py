"""The shapes by which a line leaves the main line. Each is drawn running toward +x and turning toward +y."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from synth.geometry.coupler import Bend, Comb, Patch, Step
from synth.geometry.dimensions import Quantity
from synth.geometry.layout import Rib

FRINGE = 0.44  # 2·ln 2/π: the ground spacings by which its fringe widens a centred strip
_ARC_FACETS = 12
_FAN_FACETS = 6
PATCH_TAPER = 0.2  # the shortest, in ground spacings; chosen
_TOOTH_ROOT = 1.3  # a tooth's thickness at its root, over that at its tip; chosen
_STEEPEST = 0.1  # a step's least run for a unit of rise


def moved(rib: Rib, dx: float, dy: float) -> Rib:
    """Translate a rib."""
    (a, b), (c, d) = rib
    return (a + dx, b + dy), (c + dx, d + dy)


def in_order(*ribs: Rib) -> bool:
    """Tell whether every two ribs in a row bound a convex piece of copper, with the second one ahead."""
    points = np.array(ribs)
    corners = np.concatenate([points[:-1], points[1:, ::-1]], axis=1)
    sides = np.roll(corners, -1, axis=1) - corners
    following = np.roll(sides, -1, axis=1)
    return bool((sides[..., 0] * following[..., 1] - sides[..., 1] * following[..., 0]).min() > -1e-9)


def step(joint: Step, before: tuple[float, float], after: tuple[float, float]) -> list[Rib]:
    """Draw a diagonal move between two sections, each given as the y of the line's far and near edge."""
    mean_width = (before[0] - before[1] + after[0] - after[1]) / 2
    rise = (sum(after) - sum(before)) / 2
    run = max(1 + joint.extra_run / max(abs(rise), joint.extra_run / 10, 1e-9), _STEEPEST)  # for a unit of rise
    lead = math.copysign(1.0, rise) * (joint.neck * math.hypot(run, 1) - mean_width * run)
    ramps = [
        ([centre - run * abs(end - start) / 2, centre + run * abs(end - start) / 2], [start, end])
        for centre, start, end in zip((joint.x - lead, joint.x), before, after, strict=True)
    ]
    xs = sorted(ramps[0][0] + ramps[1][0])
    return [((x, float(np.interp(x, *ramps[0]))), (x, float(np.interp(x, *ramps[1])))) for x in xs]


@dataclass(frozen=True)
class BendStyle(ABC):
    """A right-angled turn from a coupled line into its feed. To add one, list it in `STYLES` and in `BendName`."""

    radius: float | None = None  # of a curved style's centre line, where the spec sets it

    shaped_by: ClassVar[tuple[Quantity, ...]]  # what the tuner varies; each starts at the mean of line and feed
    extra_span: ClassVar[float]  # in feed widths: about how much tuning lengthens the coupler, as a first guess

    @abstractmethod
    def ribs(self, bend: Bend, far: float, near: float, feed: float) -> list[Rib]:
        """Draw the turn from a line between y = `near` and y = `far` to a feed of this width."""

    def parting(self, width: float, feed: float) -> float:
        """Return where the line's near edge leaves the main line, as an x from the feed's centre line."""
        return -width / 2

    def height(self, feed: float) -> float:
        """Return how much further the turn reaches in y than a corner does."""
        return 0.0


class Mitre(BendStyle):
    """A corner whose outside is cut off at 45°."""

    shaped_by = (Quantity.MITRE,)
    extra_span = 0.8

    def ribs(self, bend: Bend, far: float, near: float, feed: float) -> list[Rib]:
        return _corner(bend, far, near, feed, (far - near + feed) / 2 if bend.mitre is None else bend.mitre)


class Square(BendStyle):
    """An uncut corner."""

    shaped_by = ()
    extra_span = -0.5

    def ribs(self, bend: Bend, far: float, near: float, feed: float) -> list[Rib]:
        return _corner(bend, far, near, feed, 0.0)

    def parting(self, width: float, feed: float) -> float:
        return feed / 2


class Arc(BendStyle):
    """A quarter circle whose width passes from the line's, through the neck's, to the feed's."""

    shaped_by = (Quantity.NECK,)
    extra_span = 1.3

    def ribs(self, bend: Bend, far: float, near: float, feed: float) -> list[Rib]:
        ribs: list[Rib] = []
        radius = self.height(feed)
        far, near = far + bend.flare, near + bend.flare
        cx, cy = bend.x - radius, (far + near) / 2 + radius
        bulge = bend.neck - (far - near + feed) / 2 if bend.neck else 0.0
        for fraction in np.linspace(0, 1, _ARC_FACETS + 1).tolist():
            eased = (
                fraction * fraction * (3 - 2 * fraction)
            )  # starts level, or the edge would first dip toward the main line
            half = ((far - near) * (1 - eased) + feed * eased + 4 * bulge * eased * (1 - eased)) / 2
            sin, cos = math.sin(fraction * math.pi / 2), math.sin((1 - fraction) * math.pi / 2)
            left, right = ((cx + r * sin, cy - r * cos) for r in (radius - half, radius + half))
            ribs.append((left, right))
        return ribs

    def height(self, feed: float) -> float:
        return self.radius or 1.25 * feed


STYLES: dict[str, type[BendStyle]] = {"mitre": Mitre, "square": Square, "arc": Arc}


def _corner(bend: Bend, far: float, near: float, feed: float, cut: float) -> list[Rib]:
    """Draw a corner with `cut` taken off each outer edge, or else with the bend's finger."""
    far, near = near + bend.flare + (bend.neck or far - near), near + bend.flare
    inner, outer = bend.x - feed / 2, bend.x + feed / 2
    if bend.finger:  # it narrows toward its tip, so that the ribs can fan out from the inner corner
        tip = outer + bend.finger.length
        rim = (inner, near), (outer, near), (tip, near), (tip, near + bend.finger.tip), (outer, far)
        return [((inner, far), point) for point in rim]
    start, end = (outer - cut, near), (outer, near + cut)
    first, last = min(inner, start[0]), max(far, end[1])
    inside = (first, far), (first, far), (inner, far), (inner, last), (inner, last)
    # A neck may be under half the cut. The rib from the inner corner must still slope down to it.
    rise = min(cut / 2, 0.9 * (far - near))
    outside = (first, near), start, (outer - cut + rise, near + rise), end, (outer, last)
    return list(zip(inside, outside, strict=True))


def comb(part: Comb | None, rib: Rib, flare: float) -> list[Rib]:
    """Draw the comb, if there is one, on a line that ends at `rib`. A tooth is as thick as that line is wide.

    The line makes its `flare` in steps at the teeth. Between them it is straight, so that a solver can cut it there.
    """
    if part is None:
        return []
    (end, far), (_, near) = rib
    outline = ((_TOOTH_ROOT, far), (1, near + part.width), (-1, near + part.width), (-_TOOTH_ROOT, far))
    teeth, ribs = round(part.length / part.pitch), list[Rib]()
    for tooth, (half, y) in product(range(teeth, 0, -1), outline):
        x, lower = (
            end - part.pitch * (tooth - 0.5) - half * (far - near) / 2,
            flare * (tooth - 0.5 + half / _TOOTH_ROOT / 2) / teeth,
        )
        ribs.append(((x, y - lower), (x, near - lower)))
    return ribs


def patch(part: Patch | None, rib: Rib, spacing: float) -> list[Rib]:
    """Draw the patch, if there is one, centred on a feed that starts at `rib`."""
    if part is None:
        return []
    left, right = np.array(rib)
    feed, middle = math.dist(*rib), (left + right) / 2
    taper = max(PATCH_TAPER * spacing, (part.width - feed) / 2)  # steeper than 45°, it would leave a sliver in the bend
    across = (left - right) / feed
    along = np.array([across[1], -across[0]])
    ribs: list[Rib] = []
    for run, width in ((taper, part.width), (taper + part.length, part.width), (2 * taper + part.length, feed)):
        (a, b), (c, d) = (middle + run * along + np.outer([width / 2, -width / 2], across)).tolist()
        ribs.append(((a, b), (c, d)))
    return ribs


def fan_out(rib: Rib, shift: float, spacing: float) -> list[Rib]:
    """Draw an S-bend that carries a feed `shift` toward +x. A radius of six effective widths reflects about −60 dB."""
    (inner, y), (outer, _) = rib
    half = (outer - inner) / 2
    x, y = (inner + outer) / 2, y + 3 * spacing
    radius = max(6 * (2 * half + FRINGE * spacing), shift)
    turn = math.acos(1 - shift / (2 * radius))
    ribs: list[Rib] = []
    for facet in range(2 * _FAN_FACETS + 1):
        angle = turn * (1 - abs(facet / _FAN_FACETS - 1))
        dx, dy = radius * (1 - math.cos(angle)), radius * math.sin(angle)
        if facet > _FAN_FACETS:
            dx, dy = shift - dx, 2 * radius * math.sin(turn) - dy
        across, along = half * math.cos(angle), half * math.sin(angle)
        ribs.append(((x + dx - across, y + dy + along), (x + dx + across, y + dy - along)))
    return ribs


def crossing(offset: float, spacing: float) -> float:
    """Return half the run in which two broadside lines, this far apart, change sides at a slope under 1 in 2."""
    return offset + 0.25 * spacing
