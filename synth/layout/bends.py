"""The shapes by which a line leaves the main line. Each is drawn running toward +x and turning toward +y."""

import math

import numpy as np

from synth.layout.copper import Rib

_ARC_FACETS = 12
_FAN_FACETS = 6
_STEEPEST = 0.1  # a step's least run for a unit of rise


def moved(rib: Rib, dx: float, dy: float) -> Rib:
    """A rib shifted."""
    (a, b), (c, d) = rib
    return (a + dx, b + dy), (c + dx, d + dy)


def in_order(first: Rib, second: Rib) -> bool:
    """Whether two ribs bound a convex piece of copper, with the second one ahead."""
    corners = np.array([first[0], first[1], second[1], second[0]])
    sides = np.roll(corners, -1, axis=0) - corners
    following = np.roll(sides, -1, axis=0)
    return bool((sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0]).min() > -1e-9)


def step(x: float, before: tuple[float, float], after: tuple[float, float], width: float, extra: float) -> list[Rib]:
    """A move between two pairs of (far, near) edges, over a run that is `extra` longer than at 45°.

    `width` is measured square to the diagonal.
    """
    straight, rise = (before[0] - before[1] + after[0] - after[1]) / 2, (sum(after) - sum(before)) / 2
    run = max(1 + extra / max(abs(rise), extra / 10, 1e-9), _STEEPEST)  # for a unit of rise
    lead = math.copysign(1.0, rise) * (width * math.hypot(run, 1) - straight * run)
    ramps = [
        ([centre - run * abs(end - start) / 2, centre + run * abs(end - start) / 2], [start, end])
        for centre, start, end in zip((x - lead, x), before, after, strict=True)
    ]
    return [
        ((at, float(np.interp(at, *ramps[0]))), (at, float(np.interp(at, *ramps[1]))))
        for at in sorted(ramps[0][0] + ramps[1][0])
    ]


def mitre(x: float, far: float, near: float, feed: float, cut: float) -> list[Rib]:
    """A right angle into a feed centred on x, with `cut` taken off each outer edge."""
    inner, outer = x - feed / 2, x + feed / 2
    start, end = (outer - cut, near), (outer, near + cut)
    first, last = min(inner, start[0]), max(far, end[1])
    return [
        ((first, far), (first, near)),
        ((first, far), start),
        ((inner, far), (outer - cut / 2, near + cut / 2)),
        ((inner, last), end),
        ((inner, last), (outer, last)),
    ]


def arc(x: float, far: float, near: float, feed: float, radius: float, middle: float) -> list[Rib]:
    """A quarter circle whose width passes from the line's, through `middle`, to the feed's."""
    ribs: list[Rib] = []
    cx, cy = x - radius, (far + near) / 2 + radius
    for share in np.linspace(0, 1, _ARC_FACETS + 1).tolist():
        bulge = middle - (far - near + feed) / 2
        eased = share * share * (3 - 2 * share)  # starts level, or the edge would first dip toward the main line
        half = ((far - near) * (1 - eased) + feed * eased + 4 * bulge * eased * (1 - eased)) / 2
        sin, cos = math.sin(share * math.pi / 2), math.sin((1 - share) * math.pi / 2)
        left, right = ((cx + r * sin, cy - r * cos) for r in (radius - half, radius + half))
        ribs.append((left, right))
    return ribs


def fan_out(rib: Rib, shift: float, spacing: float) -> list[Rib]:
    """An S-bend that carries a feed `shift` toward +x. Its radius of six effective widths reflects about −60 dB."""
    (inner, y), (outer, _) = rib
    half, x, y = (outer - inner) / 2, (inner + outer) / 2, y + 3 * spacing
    radius = max(6 * (2 * half + 0.44 * spacing), shift)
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
