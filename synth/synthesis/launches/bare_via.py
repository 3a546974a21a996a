"""Sizes the via launches of a board that has no connectors: at its ports, its terminations and its coupon.

The unused half of the hole and the pads are capacitive. A wider antipad takes some of that away and makes the line
across it inductive, so the antipad is the size that nulls the reflection (theory 6.6).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from synth.catalog.buildup import Buildup
from synth.core.errors import BuildError
from synth.geometry.board import footprint
from synth.geometry.board.sizing import ANNULAR_RING, Sizing, rounded_up
from synth.geometry.board.via_launch import bare_shape, launch_at
from synth.geometry.launch import BareVia, LaunchShape
from synth.geometry.layout import Layout, Port
from synth.solvers.launch.end import End
from synth.solvers.launch.response import LaunchResponse

_SMA = 1.4  # mm: the drill for an SMA's 1.27 mm pin
_PADS = 2.5  # a pad may grow to this many times its least; chosen

ViaSizer = Callable[[Sizing, Port, int, float], BareVia]  # from a port, its line's level, and the mm free round it


def bare_vias(sizing: Sizing, layout: Layout, size_via: ViaSizer) -> Iterator[BareVia]:
    """Size a via for each port that the options give one, and for the coupon."""
    options = sizing.options
    for port in layout.ports:
        level = layout.traces[port.line].level
        if options.launch == "via" or port.number in options.terminate:
            free = min(math.hypot(port.x - other.x, port.y - other.y) for other in layout.ports if other is not port)
            if options.launch != "via":  # the neighbour is a line, which the ring must leave alone
                free = min(free, 2 * (free - port.width / 2 - sizing.setback) + sizing.closest)
            yield size_via(sizing, port, level, free)
        if options.coupon and port.role == "input":
            yield size_via(sizing, replace(port, number=0), level, math.inf)


def bare_ends(sizing: Sizing, layout: Layout) -> tuple[End, ...]:
    """Return each port's bare via under a perfect connector, or none unless all ports have one that can be solved."""
    if sizing.options.launch != "via" or sizing.options.terminate:
        return ()
    responses: dict[LaunchShape, LaunchResponse] = {}
    ends = []
    for port in layout.ports:
        launch = launch_at(sizing, port, layout.traces[port.line].level)
        shape = launch.bare_shape
        response = responses.setdefault(shape, LaunchResponse(sizing.buildup, shape, sizing.top))
        ends.append(End(response, round(math.dist((port.x, port.y), (launch.x, launch.y)), 6)))
    try:
        return tuple(ends) if all(sizing.top < launch.solver.resonance for launch in responses.values()) else ()
    except BuildError:
        return ()


def matched_via(sizing: Sizing, port: Port, level: int, free: float) -> BareVia:
    """Take the sizes that the options set, and choose the rest for the least reflection at the top of the band."""
    options, spacing, gap, rim = (
        sizing.options,
        sizing.stack.spacing,
        footprint.least_gap(sizing),
        footprint.rim(sizing),
    )
    widest = options.launch_antipad or (options.launch_ring or math.inf) - rim
    fits = (options.launch_pad or widest - gap) - 2 * ANNULAR_RING
    usual = max(sizing.drill, min(_SMA, rounded_up(0.2 * spacing, 0.05)))
    finest = sizing.rules.stock_drill(sizing.rules.drill_limit, sizing.depth)
    drill = round(options.launch_drill or max(min(usual, fits), min(finest, sizing.drill)), 6)
    least_pad = options.launch_pad or drill + 2 * ANNULAR_RING
    widest = min(widest, free - sizing.closest - rim, 2.5 * spacing + 3 * drill)
    beside = port.width + 2 * max(sizing.rules.via_clearance + 0.002, 0.3 * spacing) + sizing.drill + 0.02

    def via(opening: float) -> BareVia:
        """Widen the antipad by `opening` mm or, if that is negative, grow the pad."""
        pad = round(least_pad + max(-opening, 0.0), 3)
        antipad = options.launch_antipad or round(pad + gap + max(opening, 0.0), 3)
        return BareVia(port.number, drill, pad, antipad, options.launch_ring or round(max(beside, antipad + rim), 3))

    def reactance(opening: float) -> float:
        shape = bare_shape(sizing, replace(port, width=round(port.width, 6)), level, via(round(opening, 2)))
        return _excess_reactance(sizing.buildup, shape, sizing.top)

    spare = max(widest - least_pad - gap, 0.0)
    low = 0.0 if options.launch_pad else -min(spare, (_PADS - 1) * least_pad)
    high = 0.0 if options.launch_antipad else spare
    plain = via(0.0)
    if low == high or not plain.drill < plain.pad < plain.antipad < plain.ring:  # the rule check refuses the latter
        return plain
    try:
        # Like ports differ in their room alone, so the search takes the same steps for all, and shares their solves.
        near, end = 0.0, low if reactance(0.0) > 0 else high
        for far in np.clip(math.copysign(drill, end) * np.array([1, 3, 9, 27]), low, high).tolist():
            if reactance(near) * reactance(far) < 0:
                return via(round(brentq(reactance, near, far, xtol=0.02), 2))
            near = far
        return via(min(0.0, end, key=lambda opening: abs(reactance(opening))))
    except BuildError:  # too large for the launch model, which the notes then say
        return plain


@lru_cache(maxsize=64)
def _excess_reactance(buildup: Buildup, shape: LaunchShape, frequency: float) -> float:
    """Return a launch's series reactance less its shunt susceptance, both relative to its line's impedance."""
    chain = LaunchResponse(buildup, shape, frequency).solver.chain(np.array([frequency]), lossy=False)[0]
    return float((chain[0, 1] / shape.impedance - chain[1, 0] * shape.impedance).imag)
