"""The dimensions of a vertical launch, sized for match."""

import math
from dataclasses import dataclass

from synth.board.sizes import ANNULAR_RING, Sizes, rounded_up
from synth.constants import ETA0
from synth.layout.copper import Via
from synth.spec.model import Spec


@dataclass(frozen=True)
class LaunchSizes:
    """Diameters, and the ring's vias about the signal via with the line leaving along +x."""

    drill: float
    pad: float
    antipad: float
    ring: float
    ring_vias: tuple[Via, ...]


def launch_sizes(spec: Spec, sizes: Sizes, width: float, impedance: float, level: int, room: float) -> LaunchSizes:
    """What the spec sets, and the rest to suit it."""
    options, stack = spec.layout, spec.stack
    drill = options.launch_drill or max(sizes.drill, min(1.4, rounded_up(0.2 * stack.spacing, 0.05)))
    pad = options.launch_pad or drill + 2 * ANNULAR_RING
    coaxial = drill * math.exp(math.tau * impedance * math.sqrt(stack.er) / ETA0)
    antipad = options.launch_antipad or rounded_up(max(coaxial, pad + 2 * spec.rules.via_clearance), 0.05)
    least = max(antipad + 2 * ANNULAR_RING, pad + 2 * spec.rules.via_clearance) + sizes.drill + 0.01
    ring = options.launch_ring or max(least, min(1.5 * antipad, room - sizes.closest))
    return LaunchSizes(drill, pad, antipad, ring, ring_of(spec, sizes, ring, width))


def ring_of(spec: Spec, sizes: Sizes, diameter: float, width: float) -> tuple[Via, ...]:
    """Vias evenly round a circle, but for an opening through which the line leaves."""
    radius = diameter / 2
    gap = max(spec.rules.via_clearance + 0.002, min(0.3 * spec.stack.spacing, 0.4 * radius)) + sizes.drill / 2
    if radius > width / 2 + gap:
        first = math.asin((width / 2 + gap) / radius)
    else:  # the ring is no wider than the line, and stands behind its end
        first = math.pi / 2 + math.asin(min(1.0, gap / radius))
    arc = math.tau - 2 * first
    step = max(min(sizes.pitch, radius * math.pi / 5), 1.1 * sizes.closest)
    steps = min(math.ceil(arc * radius / step), math.floor(arc / (2 * math.asin(min(1, sizes.closest / diameter)))))
    angles = [first + arc * i / steps for i in range(steps + 1)] if steps else [math.pi]
    return tuple(Via(round(radius * math.cos(a), 3), round(radius * math.sin(a), 3), sizes.drill) for a in angles)
