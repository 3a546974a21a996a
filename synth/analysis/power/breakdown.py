"""How near air at a copper edge comes to breaking down.

Each result is a stress: the square of the voltage over that at which it sparks. So it is in proportion to the power.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from synth.analysis.power.heat import SectionWaves
from synth.catalog.buildup import Buildup
from synth.catalog.stack import Dielectric, Stack
from synth.core.constants import Real
from synth.geometry.launch import LaunchShape
from synth.geometry.strips import Strip
from synth.solvers.section import field

BREAKDOWN = 3000.0  # V/mm, of dry air at sea level
PASCHEN = 327.0  # V: no gap of air sparks below this crest; second hand
_CORNER = 0.2966  # the potential grows as this power of the distance from a thin sheet's square corner; second hand


@lru_cache(maxsize=32)
def _edge_forces(stack: Stack, strips: tuple[Strip, ...]) -> Real:
    """Return the growth of C/ε0 in air for each mm that an edge moves outward, shaped (edge, line, line)."""
    in_air = replace(stack, layers=(Dielectric(stack.spacing, 1.0, 1.0),))
    step = 1e-3 * min(stack.copper, *(strip.high - strip.low for strip in strips))
    step = max(step, 1e-6 * stack.spacing)
    capacitance, forces = field.capacitance(in_air, strips), []
    for i, strip in enumerate(strips):
        for narrowed in (strip._replace(low=strip.low + step), strip._replace(high=strip.high - step)):
            forces.append((capacitance - field.capacitance(in_air, (*strips[:i], narrowed, *strips[i + 1 :]))) / step)
    return np.array(forces)


def _stress(intensity: float, copper: float, volts: float) -> float:
    """Return the stress of an edge whose potential is A·√ρ, where `intensity` is A² (theory 7.6).

    Rounded to half the copper's thickness, it has the field A/√t. `volts` is the most between any two conductors.
    Both are RMS.
    """
    return min(2 * intensity / copper / BREAKDOWN**2, 2 * volts**2 / PASCHEN**2)


def _wall_intensity(clearance: float) -> float:
    """Return A² for one volt on an edge that faces a wall. Its potential starts as (2/π)·V·√(2ρ/clearance)."""
    return 8 / math.pi**2 / max(clearance, 1e-6)


def section_stress(stack: Stack, waves: SectionWaves, clearances: list[float]) -> float:
    """Return a section's worst stress. `clearances` are from each line to its nearest via, which is taken as a wall."""
    edges = _edge_intensities(stack, waves)
    walls = np.array([_wall_intensity(gap) for gap in clearances])[:, None] * np.abs(waves.volts) ** 2
    return _stress(float((edges + walls.repeat(2, axis=0)).max()), stack.copper, _most_volts(waves))


def tip_stress(stack: Stack, waves: SectionWaves, line: int, gap: float) -> float:
    """Return the stress at the corner of a line that ends open beside the main line, `gap` mm from it.

    The field rises toward an edge as the power −1/2 of the distance, and toward a corner as `_CORNER` − 1. They are
    taken as equal at the distance of the gap, and the corner as rounded like the edge.
    """
    gathering = max(2 * gap / stack.copper, 1.0) ** (1 - 2 * _CORNER)
    intensity = float(_edge_intensities(stack, waves)[2 * line : 2 * line + 2].max())
    return _stress(gathering * intensity, stack.copper, _most_volts(waves))


def _edge_intensities(stack: Stack, waves: SectionWaves) -> Real:
    """Return A² of each line's two edges, shaped (edge, each place with each phase of the load)."""
    forces = _edge_forces(stack, waves.strips)
    return np.asarray(2 / math.pi * np.einsum("iz,eij,jz->ez", waves.volts.conj(), forces, waves.volts).real)


def _most_volts(waves: SectionWaves) -> float:
    return float(max(np.abs(waves.volts).max(), np.abs(waves.volts[:, None] - waves.volts).max()))


def line_stress(stack: Stack, level: int, width: float, clearance: float) -> float:
    """Return the stress for one volt on a lone line with a via beside it."""
    intensity = 2 / math.pi * float(_edge_forces(stack, field.lone_strip(width, level)).max())
    return _stress(intensity + _wall_intensity(clearance), stack.copper, 1.0)


def pad_stresses(buildup: Buildup, shape: LaunchShape) -> Iterator[tuple[float, float]]:
    """Yield the gap in mm round a launch's pad on each face, with its stress for one volt (theory 7.15)."""
    connector, top_opening = shape.connector, shape.antipads[0]
    if shape.track and buildup.copper[0].thickness:  # its slot, or the gap to its connector's body
        gap = min(shape.track.gap, shape.pin_pad.start if shape.pin_pad else math.inf)
        yield gap, _stress(_wall_intensity(gap), buildup.copper[0].thickness, 1.0)
    elif connector and not connector.standoff:  # its body lies on the board
        top_opening = min(top_opening, connector.bore)
    top, bottom = buildup.copper[0], buildup.copper[-1]
    for pad, opening, face in ((shape.pads[0], top_opening, top), (shape.pads[-1], shape.antipads[-1], bottom)):
        gap = (opening - pad) / 2
        rounding = 2 * gap / (pad * math.log(opening / pad))  # a round pad gathers the field
        intensity = rounding**2 * _wall_intensity(gap if connector and face is top else 2 * gap)
        yield gap, _stress(intensity, face.thickness, 1.0) if face.thickness else 0.0
