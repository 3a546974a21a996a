"""How near air at a copper edge comes to breaking down.

Each result is a stress: the square of the voltage over that at which it sparks. So it is in proportion to the power.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from synth.analysis.power.heat import Along
from synth.catalog.buildup import Buildup
from synth.catalog.stack import Dielectric, Stack
from synth.core.constants import Real
from synth.geometry.launch import LaunchShape
from synth.geometry.layout import Strip
from synth.solvers.section import field

BREAKDOWN = 3000.0  # V/mm, of dry air at sea level
PASCHEN = 327.0  # V: no gap of air sparks below this crest; second hand


@lru_cache(maxsize=32)
def _edge_forces(stack: Stack, strips: tuple[Strip, ...]) -> Real:
    """How the capacitance matrix in air, over ε0, grows for each mm that an edge moves outward: (edge, line, line)."""
    empty = replace(stack, layers=(Dielectric(stack.spacing, 1.0, 1.0),))
    step = 1e-3 * min(stack.copper, *(strip.high - strip.low for strip in strips))
    step = max(step, 1e-6 * stack.spacing)
    whole, found = field.capacitance(empty, strips), []
    for i, strip in enumerate(strips):
        for cut in (strip._replace(low=strip.low + step), strip._replace(high=strip.high - step)):
            found.append((whole - field.capacitance(empty, (*strips[:i], cut, *strips[i + 1 :]))) / step)
    return np.array(found)


def _stress(edge: float, copper: float, volts: float) -> float:
    """Near an edge the potential is A·√ρ, and `edge` is A². Rounded to half the copper's thickness, its field is A/√t.

    `volts` is the most between any two conductors. Both are RMS (theory 7.6).
    """
    return min(2 * edge / copper / BREAKDOWN**2, 2 * volts**2 / PASCHEN**2)


def _wall(clearance: float) -> float:
    """A² for one volt on an edge that faces a wall: its potential starts as (2/π)·V·√(2ρ/clearance)."""
    return 8 / math.pi**2 / max(clearance, 1e-6)


def section_stress(stack: Stack, along: Along, clearances: list[float]) -> float:
    """`clearances` are from each line to its nearest via, which is taken as a wall."""
    volts = along.volts
    edges = 2 / math.pi * np.einsum("iz,eij,jz->ez", volts.conj(), _edge_forces(stack, along.strips), volts).real
    edges += (np.array([_wall(each) for each in clearances])[:, None] * np.abs(volts) ** 2).repeat(2, axis=0)
    most = max(np.abs(volts).max(), np.abs(volts[:, None] - volts).max())
    return _stress(float(edges.max()), stack.copper, float(most))


def line_stress(stack: Stack, level: int, width: float, clearance: float) -> float:
    """For one volt on a lone line with a via beside it."""
    edge = 2 / math.pi * float(_edge_forces(stack, field.lone(width, level)).max())
    return _stress(edge + _wall(clearance), stack.copper, 1.0)


def pad_stresses(buildup: Buildup, shape: LaunchShape) -> list[tuple[float, float]]:
    """For one volt: the gap round the launch's pad in mm, and its stress, on each face (theory 7.15)."""
    part, (top, _, bottom), (mouth, far) = shape.connector, shape.pads, shape.antipads
    if part and not part.standoff:  # its body lies on the board
        mouth = min(mouth, part.bore)
    found = []
    for pad, opening, face in ((top, mouth, buildup.copper[0]), (bottom, far, buildup.copper[-1])):
        gap = (opening - pad) / 2
        rounding = 2 * gap / (pad * math.log(opening / pad))  # a round pad gathers the field
        edge = rounding**2 * (_wall(gap) if part and face is buildup.copper[0] else _wall(2 * gap))
        found.append((gap, _stress(edge, face.thickness, 1.0) if face.thickness else 0.0))
    return found
