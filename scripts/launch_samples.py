"""Seeded launches and terminations, on which the launch model is compared with the 3D solver."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import synth
from synth.catalog.buildup import Buildup
from synth.catalog.connector import Connector
from synth.catalog.resistors import chip_for
from synth.catalog.stack import Stack
from synth.core.constants import C0, Complex
from synth.core.network import chain_to_scattering
from synth.geometry.board import footprint as cage
from synth.geometry.board.sizing import ANNULAR_RING, Sizing
from synth.geometry.launch import LaunchShape
from synth.solvers.launch.end import lead_chain
from synth.solvers.launch.response import LaunchResponse
from synth.solvers.section import field
from synth.solvers.volume.launch_solver import launch_scattering
from synth.synthesis import sections as feeds

# These are typed here, so that the samples stay as they are when the table of parts changes.
_SQUARE = tuple((x, y) for x in (-2.54, 2.54) for y in (-2.54, 2.54))
THROUGH_HOLE = Connector(
    "through-hole", "SMA", "through-hole", 1.27, 4.1, 2.05, (6.35, 6.35), 1.5, thickest=3.2, legs=_SQUARE, leg_hole=1.7
)
FLANGE = Connector(
    "flange", "SMA", "flange", 1.27, 4.1, 1.65, (5.7, 15.9), 1.3, screws=((0, -6.1), (0, 6.1)), screw_hole=2.6
)
SURFACE = Connector("surface", "SMA", "surface", 1.27, 4.1, 1.73, (6.35, 6.35))
RAISED = replace(THROUGH_HOLE, name="raised", standoff=0.4)

PAPER = "{material: RT/duroid 5880, ground_spacing: 6.35 mm, copper: 1 oz}"
POOLED = "{stackup: JLC04161H-7628}"
_STACKUPS = (
    POOLED,
    "{stackup: JLC04161H-7628, signal: In2}",
    "{stackup: OSH Park}",
    "{stackup: JLC04161H-7628, signal: In1, planes: [F, B]}",
    "{stackup: JLC06161H-3313, signal: In2, planes: [In1, In4]}",
)
_SEED = 1999
_TOP = 6e9


class Sample(NamedTuple):
    """A launch on its board, and the frequencies in Hz at which to solve it."""

    stack: Stack
    buildup: Buildup
    shape: LaunchShape
    frequencies: tuple[float, ...]


def plain_launch(substrate: str, part: Connector | None, frequencies: tuple[float, ...]) -> Sample:
    """A connector's launch before it is matched, or with no `part` a termination's."""
    sizing, width = _board(substrate, max(frequencies))
    return Sample(sizing.stack, sizing.buildup, _unmatched(sizing, width, part), frequencies)


def seeded_launches(count: int = 30) -> list[Sample]:
    """On 0.8 to 6.35 mm of εr 2.2 to 4.6, with each kind of connector, and with pads, antipads and steps at random."""
    return [_sample(index, terminated=False) for index in range(count)]


def seeded_terminations(count: int = 4) -> list[Sample]:
    """Likewise, with two chips in place of the connector."""
    return [_sample(index, terminated=True) for index in range(count)]


def modelled(sample: Sample) -> Complex:
    """S by the launch model, with the line referred to the hole's centre."""
    frequencies = np.array(sample.frequencies)
    chain = LaunchResponse(sample.buildup, sample.shape, frequencies.max()).chain(frequencies, lossy=False)
    return chain_to_scattering(chain @ lead_chain(sample.stack, sample.shape, 0.0, frequencies), sample.shape.impedance)


def in_3d(sample: Sample) -> Complex:
    """The same by finite elements, on one thread."""
    return launch_scattering(sample.stack, sample.shape, sample.frequencies, sample.buildup, threads=1)


def _board(substrate: str, top: float) -> tuple[Sizing, float]:
    """The board's sizes, and the width of its 50 ohm line."""
    spec = synth.parse_spec(f"band: {top / 1e9} GHz\ncoupling: 20 dB\nsubstrate: {substrate}")
    sizing = Sizing.of(spec.buildup, spec.rules, spec.layout, (top, top))
    return sizing, round(field.line_width(spec.stack, 50.0, 0), 4)


def _unmatched(sizing: Sizing, width: float, part: Connector | None) -> LaunchShape:
    if part is None:
        return cage.termination_launch(sizing, width, 50.0, 0, chip_for(sizing.top))
    return cage.connector_launch(sizing, width, 50.0, 0, part, 0.1)


def _substrate(index: int, random: np.random.Generator) -> str:
    """In turn: centred, a pooled stack-up, off centre, centred with a bond film, and centred again."""
    spacing, er = math.exp(random.uniform(math.log(0.8), math.log(6.35))), round(random.uniform(2.2, 4.6), 2)
    turn, kind = divmod(index, 5)
    spacing, er = {0: (0.8, 4.6), 4: (6.35, 2.2)}.get(index, (spacing, er))  # the ends of the range
    if kind == 1:
        return _STACKUPS[turn % len(_STACKUPS)]
    if kind == 2:
        above = random.uniform(0.2, 0.4) if turn % 3 else random.uniform(0.7, 0.8)
        upper, lower = (f"{share * max(spacing, 1.2):.3f} mm, er: {er}" for share in (above, 1 - above))
        copper = "{copper: 35 um}"
        return f"{{signal: In1, stackup: [{copper}, {{prepreg: {upper}}}, {copper}, {{core: {lower}}}, {copper}]}}"
    if kind == 3:
        material = ("RT/duroid 5880", "RO4350B", "RO4003C")[turn % 3]
        return f"{{material: {material}, ground_spacing: {spacing:.3f} mm, copper: 1 oz}}"
    return f"{{er: {er}, ground_spacing: {spacing:.3f} mm, copper: 1 oz, bond: none}}"


def _sample(index: int, terminated: bool) -> Sample:
    random = np.random.default_rng([_SEED, index, terminated])
    substrate = _substrate(index, random)
    sizing, width = _board(substrate, 1e9)
    stack = sizing.stack
    lane = 1.25 * width + 2 * sizing.setback  # between the fences, across which half a wave must not fit
    top = min(_TOP, 0.8 * feeds.cutoff(stack, 1.25 * width), 0.8 * C0 / (2 * lane * math.sqrt(stack.er)))
    top = math.floor(top / 1e8) * 1e8
    sizing, width = _board(substrate, top)
    legged = sizing.depth <= THROUGH_HOLE.thickest and width < 2.2
    parts = (THROUGH_HOLE, SURFACE, FLANGE, RAISED) if legged else (FLANGE, SURFACE, replace(SURFACE, standoff=0.25))
    shape = _unmatched(sizing, width, None if terminated else parts[index % len(parts)])
    return Sample(stack, sizing.buildup, _varied(sizing, shape, random), (top / 5, top / 2, top))


def _varied(sizing: Sizing, shape: LaunchShape, random: np.random.Generator) -> LaunchShape:
    """With the sizes that matching may change drawn at random, inside the same cage."""

    def between(least: float, most: float) -> float:
        return round(random.uniform(least, max(least, most)), 2)

    widest = min([shape.ring - cage.rim(sizing), *(2 * math.hypot(v.x, v.y) - v.drill - 0.3 for v in shape.legs)])
    line_pad, far_pad = (between(shape.pads[1], shape.pads[1] + 4 * ANNULAR_RING) for _ in range(2))
    far_antipad = between(max(line_pad, far_pad) + cage.least_gap(sizing) + 0.2, widest)
    shape = replace(shape, line_pad=line_pad, far_pad=far_pad, far_antipad=far_antipad)
    if shape.connector:
        pad = between(shape.pad, shape.pad + 0.3)
        shape = replace(shape, pad=pad, antipad=between(pad + cage.least_gap(sizing) + 0.4, widest))
    step = round(min(random.uniform(0.6, 1.25) * shape.width, cage.widest_step(sizing, shape)), 3)
    least = max(*shape.antipads, step, shape.ring) / 2 + sizing.stack.spacing / 2
    return replace(shape, step_width=step, step_length=between(least + 0.01, least + sizing.stack.spacing + 1))
