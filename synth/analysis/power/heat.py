"""The voltages and currents along the lines, and how far they warm the copper above the ground planes.

Heat flows from a strip to the planes as its electric flux does, so the cross-section solver gives the conductances.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_banded

from synth.catalog.buildup import Buildup
from synth.catalog.laminates import LAMINATES
from synth.catalog.stack import Dielectric, Stack
from synth.core.constants import EPS0, MU0, Complex, Real
from synth.core.splines import spline_weights
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import MAIN
from synth.geometry.launch import LaunchShape
from synth.geometry.strips import Strip
from synth.geometry.taper import Taper
from synth.geometry.track import Track
from synth.solvers.cascade import field_lines
from synth.solvers.circuit import Circuit
from synth.solvers.deviation import AMBIENT, COPPER_RESISTANCE
from synth.solvers.launch.cavities import Column
from synth.solvers.launch.top_line import track_line, track_resistance
from synth.solvers.lines import Lines, Loss, cascade
from synth.solvers.section import field

_STEPS = 8  # along a section, and along a barrel
_PHASES = 36  # of the load; the worst of them is within 0.2 % of the worst of all
_UNKNOWN = 0.2  # W/m/K: unfilled PTFE, which is about the worst there is
_EPOXY = 0.29  # W/m/K, through FR-4; second hand. It conducts better along its glass, which is left out.
_EPOXY_LOSS = 0.008  # a named laminate with a higher loss tangent is glass and epoxy
_HOTTEST, _HOTTEST_PTFE = 130.0, 150.0  # °C: FR-4's usual UL limit, second hand; and chosen
_SOFTENS = {"CuClad 6250": 75.0}  # °C; chosen, since this film is said to melt near 100 °C
COPPER_CONDUCTIVITY = 0.39  # W/mm/K
_PLATING = 0.02  # mm, in a barrel: the usual least

_Step = tuple[int, Lines, float]  # the place of the nearest cross-section, and a piece of the lines with its length


class SectionWaves(NamedTuple):
    """One section at one frequency. RMS volts and amperes are shaped (line, each place with each phase of the load)."""

    frequency: float
    place: int  # among the coupler's `cross_sections`
    strips: tuple[Strip, ...]
    lines: Lines
    volts: Complex
    amps: Complex


def section_waves(circuit: Circuit, band: tuple[float, float], returned: float = 0.0) -> Iterator[SectionWaves]:
    """Yield each section's waves at the band's edges and centre, for one watt into the input.

    A wave of the size `returned` enters the through port, in every phase. A taper's knots stand for its sections, each
    with the waves of the slices that are nearest to it.
    """
    count, coupler = circuit.topology.lines, circuit.coupler
    solved = [field_lines(circuit.stack, circuit.topology, section, True) for section in coupler.cross_sections]
    steps = list(_slices(coupler, solved) if isinstance(coupler, Taper) else _steps(coupler, solved))
    parts = [(lines, length) for _, lines, length in steps]
    entering = np.zeros((2 * count, _PHASES if returned else 1), dtype=complex)
    entering[MAIN] = 1
    entering[count + MAIN] = returned * np.exp(1j * math.tau * np.arange(len(entering.T)) / _PHASES)
    root_z, zero = np.sqrt(circuit.impedances)[:, None], np.zeros((count, count))
    for frequency in dict.fromkeys((*band, sum(band) / 2)):
        outward = cascade(parts, np.array([frequency]), circuit.impedances)[0, :count] @ entering
        states = [np.concatenate([(entering[:count] + outward) * root_z, (entering[:count] - outward) / root_z])]
        for place, own_steps in groupby(steps, key=lambda step: step[0]):
            states = states[-1:]
            for _, lines, length in own_steps:
                slope = -2j * math.pi * frequency * np.block([[zero, lines.inductance], [lines.capacitance, zero]])
                states.append(expm(slope * length) @ states[-1])
            strips = circuit.topology.strips(coupler.cross_sections[place])
            yield SectionWaves(frequency, place, strips, solved[place], *np.split(np.hstack(states), 2))


def _steps(coupler: Coupler, solved: Sequence[Lines]) -> Iterator[_Step]:
    for place in coupler.from_input(range(len(solved))):
        yield from [(place, solved[place], coupler.sections[place].length / _STEPS)] * _STEPS


def _slices(taper: Taper, solved: Sequence[Lines]) -> Iterator[_Step]:
    """Yield a taper's slices without loss, which can only lower the waves. Their matrices are splines of the knots'."""
    lengths, knots = np.array([section.length for section in taper.sections]), taper.knot_distances
    middles = np.clip(np.cumsum(lengths) - lengths / 2, knots[0], knots[-1])
    weights = spline_weights(len(knots), (middles - knots[0]) / taper.spine.length)
    inductances = np.linalg.inv(np.tensordot(weights, np.linalg.inv([lines.inductance for lines in solved]), 1))
    capacitances = np.tensordot(weights, [lines.capacitance for lines in solved], 1)
    nearest = np.abs(middles[:, None] - knots).argmin(axis=1)
    yield from zip(nearest.tolist(), map(Lines, inductances, capacitances), lengths.tolist(), strict=True)


def listed_conductivity(layer: Dielectric) -> float | None:
    """Return the thermal conductivity that the maker lists, in W/m/K."""
    laminate = LAMINATES.get("air" if layer.er == 1 else layer.material or "")
    return laminate.thermal_conductivity if laminate else None


def conductivity(layer: Dielectric) -> float:
    """Return the thermal conductivity in W/m/K: the maker's, or else what is usual."""
    return listed_conductivity(layer) or (_EPOXY if layer.material and layer.loss_tangent > _EPOXY_LOSS else _UNKNOWN)


def temperature_limit(stack: Stack) -> float:
    """Return the temperature in °C that the stack's weakest layer is taken to stand for years."""
    names = [layer.material or "" for layer in stack.layers if layer.er > 1]
    usual = (_HOTTEST_PTFE if name in LAMINATES and LAMINATES[name].ptfe else _HOTTEST for name in names)
    return min([*usual, *(_SOFTENS[name] for name in names if name in _SOFTENS)], default=_HOTTEST)


def _hot_resistance_ratio(stack: Stack) -> float:
    return 1 + COPPER_RESISTANCE * (temperature_limit(stack) - AMBIENT)


@lru_cache(maxsize=32)
def _conductance(stack: Stack, strips: tuple[Strip, ...]) -> Real:
    """Return the thermal conductance from the strips to the planes, as (strip, strip) in W/mm/K."""
    layers = (replace(layer, er=conductivity(layer), er_in_plane=conductivity(layer)) for layer in stack.layers)
    return field.capacitance(replace(stack, layers=tuple(layers)), strips) / 1e3


@lru_cache(maxsize=32)
def _hot_lines(stack: Stack, strips: tuple[Strip, ...]) -> tuple[Real, Loss]:
    """Return the inductance, and the whole loss with the copper at the `temperature_limit`."""
    lines = field.solve(stack, strips, lossy=True)
    loss, ratio = lines.loss, _hot_resistance_ratio(stack)
    assert loss is not None
    return lines.inductance, replace(loss, direct=loss.direct * ratio, conductivity=loss.conductivity / ratio)


@lru_cache(maxsize=32)
def strips_loss(stack: Stack, strips: tuple[Strip, ...]) -> Loss:
    """Return the loss without the planes' share, and with the copper at the `temperature_limit` (theory 7.13)."""
    inductance, loss = _hot_lines(stack, strips)
    if not loss.skin.any():
        return loss
    step = 1e-3 * stack.headroom
    wider = Stack((Dielectric(stack.spacing + 2 * step, 1, 1),), tuple(z + step for z in stack.signals), stack.copper)
    planes = (field.solve(wider, strips).inductance - inductance) / MU0 / step
    return replace(loss, skin=loss.skin - planes)


def section_rise(stack: Stack, waves: SectionWaves, loss: Loss) -> float:
    """Return the rise in K of a section's hottest strip (theory 7.5)."""
    ohmic = waves.amps.conj() * (loss.series(np.array([waves.frequency]))[0].real @ waves.amps)
    # Dielectric heat is spread as the field is, and warms the strip half as much as if it arose there.
    dielectric = math.pi * waves.frequency * waves.volts.conj() * (loss.dielectric @ waves.volts)
    return float(np.linalg.solve(_conductance(stack, waves.strips), (ohmic + dielectric).real).max())


class Cells(NamedTuple):
    """Short pieces of one conductor, end to end. Each field is shaped (cell,), and the last four are for one mm."""

    length: Real  # mm
    area: Real  # mm², of the copper
    conductance: Real  # W/mm/K, to the planes
    by_current: Real  # W/mm of heat for one ampere
    by_voltage: Real  # and for one volt, as it counts toward the rise, which is half of it
    in_planes: Real  # W/mm of heat for one ampere, that arises in the planes


def strip_cells(stack: Stack, level: int, lengths: Real, widths: Real, frequency: float) -> Cells:
    """Return the cells of a lone strip. It is solved at up to three widths, and taken as a power law between them."""
    low, high = float(widths.min()), float(widths.max())
    nodes = np.geomspace(low, high, 3 if high > 1.5 * low else 2 if high > 1.001 * low else 1)
    rows = []
    for strips in (field.lone_strip(width, level) for width in nodes.tolist()):
        loss = strips_loss(stack, strips)
        ohmic, dielectric = loss.series(np.array([frequency]))[0].real, math.pi * frequency * loss.dielectric
        in_planes = _hot_lines(stack, strips)[1].series(np.array([frequency]))[0].real - ohmic
        rows.append([matrix[0, 0] for matrix in (_conductance(stack, strips), ohmic, dielectric, in_planes)])
    logs = np.log(np.maximum(rows, 1e-300)).T
    return Cells(lengths, widths * stack.copper, *(np.exp(np.interp(np.log(widths), np.log(nodes), y)) for y in logs))


def barrel_cells(stack: Stack, shape: LaunchShape, depth: float, frequency: float) -> Cells:
    """Return the cells of a launch's hole. A pin in it, and the pads, can only cool it, and are left out.

    The hole is a coaxial line inside its cage, whose thermal conductance is 2πk/ln(cage/drill).
    """
    girth, coaxial = math.pi * shape.drill, math.tau / math.log(2 * shape.radius / shape.drill)
    sigma = stack.conductivity / 1e3 / _hot_resistance_ratio(stack)
    resistance = math.hypot(math.sqrt(math.pi * frequency * MU0 / sigma), 1 / (sigma * _PLATING)) / girth
    dielectric = math.pi * frequency * stack.core.loss_tangent * EPS0 * stack.er * coaxial
    cell = depth / _STEPS, girth * _PLATING, conductivity(stack.core) / 1e3 * coaxial, resistance, dielectric, 0.0
    return Cells(*(np.full(_STEPS, value) for value in cell))


def track_cells(buildup: Buildup, track: Track, frequency: float) -> Cells:
    """Return the cells of a track on the top face. It is given its ground's loss too, and the air takes no heat."""
    stack, column = buildup.stack, Column.of(buildup, 0)
    # A layer's εr stands for its conductivity in mW/m/K, beside which the air's 1 is nothing.
    layers = tuple(replace(layer, er=(k := 1e3 * conductivity(layer)), er_in_plane=k) for layer in column.cavities[0])
    thermal = track_line(replace(column, cavities=(layers, *column.cavities[1:])), track)
    hot = replace(stack, conductivity=stack.conductivity / _hot_resistance_ratio(stack))
    ohmic = track_resistance(hot, column, track, np.array([frequency]))[0].real
    dielectric = math.pi * frequency * track_line(column, track).leakage.sum()
    to_planes = thermal.capacitance.sum() / EPS0 / 1e6
    cell = track.length / _STEPS, track.width * column.grounds[0], to_planes, ohmic, dielectric, 0.0
    return Cells(*(np.full(_STEPS, value) for value in cell))


def rises(cells: Cells, amps: float, volts: float) -> Real:
    """Return each cell's rise in K. Heat spreads along the copper, and none leaves by its two ends (theory 7.14)."""
    length, area, to_planes, by_current, by_voltage, _ = cells
    halves = length / (2 * COPPER_CONDUCTIVITY * np.maximum(area, 1e-12))
    links = np.concatenate([[0.0], 1 / (halves[:-1] + halves[1:]), [0.0]])
    matrix = np.array([-links[:-1], to_planes * length + links[:-1] + links[1:], -links[1:]])
    return np.asarray(solve_banded((1, 1), matrix, (by_current * amps**2 + by_voltage * volts**2) * length))
