"""One board as it comes from the fab: its stack and its copper, a little off the drawing."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from synth.catalog.laminates import LAMINATES
from synth.catalog.stack import Dielectric, Stack
from synth.core.constants import Real
from synth.geometry.coupler import CrossSection
from synth.geometry.layout import Layout, Point, Trace
from synth.geometry.topology import Topology
from synth.geometry.via import Via
from synth.solvers.planar.mesh import offset_edge

AMBIENT = 23.0  # °C, at which data sheets and dimensions hold
COPPER_RESISTANCE = 0.00393  # per °C


@dataclass(frozen=True)
class Deviation:
    """How a board differs from its design."""

    etch: float = 0.0  # taken off a line's whole width, so that gaps open by as much
    er: float = 0.0  # added to every solid layer
    thickness: float = 0.0  # as a share of each layer
    upper: Point = (0.0, 0.0)  # the upper broadside level, against the lower
    vias: tuple[Point, ...] = ()  # each of the layout's, against the lower level
    warming: float = 0.0  # °C above AMBIENT
    drill_size: float = 0.0  # added to the diameter of every via
    copper: float = 0.0  # added to the signal copper's thickness
    connectors: tuple[complex, ...] = ()  # the reflection of each port's connector or resistor, beyond its model's
    ply_er: tuple[float, ...] = ()  # added to each of `Stack.plies`, besides `er`
    ply_thickness: tuple[float, ...] = ()  # as a share of each of them, besides `thickness`


NOMINAL = Deviation()


def thermal_coefficients(layer: Dielectric) -> tuple[float | None, tuple[float, float] | None]:
    """Return the drift of εr, and the expansion in the plane and through the board, in ppm/°C; None if unknown."""
    laminate = LAMINATES.get(layer.material or "")
    return (laminate.er_drift_ppm, laminate.expansion_ppm) if laminate else (None, None)


def stretch(stack: Stack, deviation: Deviation) -> float:
    """Return the factor by which heat stretches every length in the plane (theory 7.4)."""
    return 1 + 1e-6 * (thermal_coefficients(stack.core)[1] or (0, 0))[0] * deviation.warming


def perturbed_stack(stack: Stack, deviation: Deviation) -> Stack:
    """Apply a deviation to a stack (theory 7.4). The copper stays on the face that it was etched on."""
    by_ply = (*deviation.ply_er, *deviation.ply_thickness)
    if not (deviation.er or deviation.thickness or deviation.warming or deviation.copper or any(by_ply)):
        return stack
    plies, exact = stack.plies, (0.0,) * len(stack.plies)
    heights, added_er = [], dict[int, float]()
    for (index, ply), er, share in zip(plies, deviation.ply_er or exact, deviation.ply_thickness or exact, strict=True):
        expansion = thermal_coefficients(ply)[1] or (0, 0)
        growth = deviation.thickness + share + 1e-6 * expansion[1] * deviation.warming
        held_open = ply.thickness <= stack.copper * (1 + 1e-6)  # by the copper itself, as a clamped board's air is
        heights.append(ply.thickness + deviation.copper if held_open else ply.thickness * (1 + growth))
        added_er[index] = deviation.er + er if ply.er > 1 else 0.0
    layers = []
    for index, layer in enumerate(stack.layers):
        er_factor = 1 + 1e-6 * (thermal_coefficients(layer)[0] or 0) * deviation.warming
        layers.append(
            replace(
                layer,
                thickness=math.fsum(
                    height for (owner, _), height in zip(plies, heights, strict=True) if owner == index
                ),
                er=(layer.er + added_er[index]) * er_factor,
                er_in_plane=(layer.er_in_plane + added_er[index]) * er_factor,
            )
        )
    old_faces, new_faces = np.cumsum([0, *(ply.thickness for _, ply in plies)]), np.cumsum([0, *heights])
    copper = stack.copper + deviation.copper
    signals = []
    for height in stack.signals:
        on_a_face = [rise for rise in (0, stack.copper) if np.abs(old_faces - height - rise).min() < 1e-9]
        rise = on_a_face[0] if on_a_face else stack.copper / 2
        face = float(np.interp(height + rise, old_faces, new_faces))
        signals.append(face - rise * (copper / stack.copper) if rise else face)
    conductivity = stack.conductivity / max(1 + COPPER_RESISTANCE * deviation.warming, 0.1)
    return replace(stack, layers=tuple(layers), signals=tuple(signals), copper=copper, conductivity=conductivity)


def overall_errors(stack: Stack, deviation: Deviation) -> tuple[float, float]:
    """Return the change of the mean εr, and that of the ground spacing as a share."""
    made = perturbed_stack(stack, deviation)
    return made.er - stack.er, made.spacing / stack.spacing - 1


def perturbed_section(section: CrossSection, topology: Topology, stack: Stack, deviation: Deviation) -> CrossSection:
    """Etch a cross-section about the lines' centres, and stretch it by heat."""
    scale, etch = stretch(stack, deviation), deviation.etch
    gap_change = topology.gap_change(etch, deviation.upper[1])

    def moved(sizes: tuple[float, ...], change: float) -> tuple[float, ...]:
        return tuple((size + change) * scale for size in sizes)

    return CrossSection(moved(section.widths, -etch), moved(section.gaps, gap_change))


def perturbed_layout(layout: Layout, stack: Stack, deviation: Deviation) -> Layout:
    """Etch and shift a layout, and stretch it by heat. The ports keep their impedances, which are the connectors'."""
    if replace(deviation, connectors=(), ply_er=(), ply_thickness=()) == NOMINAL:
        return layout
    scale = stretch(stack, deviation)
    traces = []
    for trace in layout.traces:
        ribs = _etched_ribs(np.array(trace.ribs), deviation.etch) if deviation.etch else np.array(trace.ribs)
        ribs = (ribs + np.multiply(deviation.upper, trace.level)) * scale
        traces.append(Trace(tuple(((a, b), (c, d)) for (a, b), (c, d) in ribs.tolist()), trace.level))
    shifts = zip(layout.vias, deviation.vias or ((0.0, 0.0),) * len(layout.vias), strict=True)
    vias = tuple(
        Via((via.x + dx) * scale, (via.y + dy) * scale, (via.drill + deviation.drill_size) * scale)
        for via, (dx, dy) in shifts
    )
    cuts = tuple(cut._replace(position=cut.position * scale) for cut in layout.cuts)
    spine = layout.spine.scaled(scale) if layout.spine else None
    return replace(layout, traces=tuple(traces), vias=vias, cuts=cuts, spine=spine)


def _etched_ribs(ribs: Real, etch: float) -> Real:
    """Move each edge inward by half the etch. Ribs are shaped (rib, side, xy), in mm.

    Straight runs get square ends again, since the solver knows them by those.
    """
    moved = np.stack([offset_edge(ribs[:, 0], -etch / 2), offset_edge(ribs[:, 1], etch / 2)], axis=1)
    runs = {}  # the axis and the direction of each straight run, by its first rib
    for i, steps in enumerate(np.diff(ribs, axis=0)):
        axis = int(np.abs(steps[0]).argmax())
        if np.abs(steps[:, 1 - axis]).max() < 1e-9 and np.abs(steps[:, axis]).min() > 4 * abs(etch):
            runs[i] = axis, float(np.sign(steps[0, axis]))
    # Where one edge runs on straight past the end, its point slides along it, and the mesh stays as it was.
    for i, (axis, direction) in runs.items():
        for (end, beyond, outward), side in product(((i, i - 1, -direction), (i + 1, i + 2, direction)), (0, 1)):
            if 0 <= beyond < len(ribs) and abs(ribs[beyond, side, 1 - axis] - ribs[end, side, 1 - axis]) < 1e-9:
                distinct = abs(ribs[beyond, side, axis] - ribs[end, side, axis]) > 1e-9
                if distinct and outward * (moved[beyond, side, axis] - moved[end, 1 - side, axis]) > 0:
                    moved[end, side, axis] = moved[end, 1 - side, axis]
    squared = [moved[0]]
    for i in range(len(ribs) - 1):
        if i in runs:
            axis, direction = runs[i]
            behind, ahead = moved[i].copy(), moved[i + 1].copy()
            behind[:, axis] = direction * (direction * behind[:, axis]).max()
            ahead[:, axis] = direction * (direction * ahead[:, axis]).min()
            squared += [behind, ahead]
        squared.append(moved[i + 1])
    return np.array([squared[0], *(rib for before, rib in pairwise(squared) if np.abs(rib - before).max() > 1e-9)])
