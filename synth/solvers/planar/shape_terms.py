"""What a taper's sloping and curving edges add to L and C, from the moment method's kernel (theory 11.5 and 11.6).

A slope's term is of the second order in it, and an arc's is that of concentric rings. Both are small. They are found
for thin strips in one dielectric, and are added to the true cross-section's matrices.
"""

import numpy as np
from scipy.special import ive, kve

from synth.catalog.stack import Stack
from synth.core.constants import EPS0, MU0, Array, Real
from synth.core.splines import knot_shares, spline_weights
from synth.geometry.spine import Spine
from synth.solvers.nonuniform import ShapeTerms
from synth.solvers.planar import kernel
from synth.solvers.planar.medium import Plates
from synth.solvers.planar.mesh import fractions

_CELLS = 7  # across a line
_ORDERS = np.arange(1, 25)  # of the series of theory 11.6, whose terms fall as 1/n³


def shape_terms(stack: Stack, spine: Spine, strips: Real) -> dict[float, ShapeTerms]:
    """Return the terms for each curvature that a spine has.

    `strips` is (sample, line, 3): each line's right and left edge in mm to the left of the spine, and its level.
    """
    plates = Plates(stack.spacing, tuple(height + stack.copper / 2 for height in stack.signals))
    levels, lines = strips[0, :, 2].astype(int), strips.shape[1]
    edges = strips[..., :1] + (strips[..., 1:2] - strips[..., :1]) * fractions(_CELLS)
    potentials = np.array([kernel.cell_potentials(plates, sample, levels) for sample in edges])
    straight, profiles = kernel.reduced_to_lines(potentials, lines)
    of_slopes = MU0 * _sideways_inductance(edges, potentials, profiles, spine.length)

    terms = {0.0: ShapeTerms(of_slopes, np.zeros_like(of_slopes), np.ones(strips.shape[:2]))}
    if curvatures := {run.curvature for run in spine.runs} - {0.0}:
        centres = (edges[..., 1:] + edges[..., :-1]).reshape(len(edges), -1) / 2
        for curvature in curvatures:
            stretch = 1 - curvature * strips[..., :2].mean(axis=2)
            of_cells, of_lines = _geometric_means(1 - curvature * centres), _geometric_means(stretch)
            radii = np.abs(1 / curvature - centres)
            of_charge, of_current = (_ring_excess(plates, radii, levels.repeat(_CELLS), order) for order in (0, 1))
            electric, _ = kernel.reduced_to_lines((potentials + of_charge) / of_cells, lines)
            magnetic, _ = kernel.reduced_to_lines((potentials + of_current) * of_cells, lines)
            capacitance = EPS0 * stack.er * (np.linalg.inv(electric * of_lines) - np.linalg.inv(straight))
            terms[curvature] = ShapeTerms(of_slopes + MU0 * (magnetic / of_lines - straight), capacitance, stretch)
    return terms


def _sideways_inductance(edges: Real, potentials: Real, profiles: Real, length: float) -> Real:
    """Return L/μ0 of the current that flows across the lines as their cross-section changes (theory 11.5).

    `edges` is (sample, line, node), `potentials` is (sample, cell, cell) and `profiles` is (sample, cell, line).
    """
    samples, lines, _ = edges.shape
    slopes = spline_weights(samples, knot_shares(samples), derivative=1) / length
    currents = profiles.reshape(samples, lines, -1, lines)  # (sample, line, cell, driven line)
    drift = np.tensordot(slopes, (edges[..., 1:] + edges[..., :-1]) / 2, 1)[..., None]
    to_the_right = np.tensordot(slopes, currents.cumsum(axis=2) - currents / 2, 1)
    sideways = (currents * drift - np.diff(edges)[..., None] * to_the_right).reshape(profiles.shape)
    return np.asarray(sideways.swapaxes(1, 2) @ potentials @ sideways)


def _ring_excess(plates: Plates, radii: Real, levels: Array, order: int) -> Real:
    """Return √(r·r′) times the kernel between rings, less that between straight lines (theory 11.6).

    The rings' `radii` are (sample, cell) in mm. `order` is that of the Bessel functions: 0 for the potential of
    charge, and 1 for the vector potential of current.
    """
    decays = _ORDERS * np.pi / plates.spacing
    modes = np.sin(np.array(plates.heights)[levels, None] * decays)
    arguments = radii[..., None] * decays
    growing, dying = (np.sqrt(2 * arguments) * scaled(order, arguments) for scaled in (ive, kve))
    inside_out, apart = growing[:, :, None] * dying[:, None], arguments[:, None] - arguments[:, :, None]
    rings = np.where(apart > 0, inside_out, inside_out.swapaxes(1, 2))
    terms = modes[:, None] * modes * np.exp(-np.abs(apart)) * (rings - 1) / decays
    return np.asarray(terms.sum(axis=-1) / plates.spacing)


def _geometric_means(values: Real) -> Real:
    return np.asarray(np.sqrt(values[:, :, None] * values[:, None]))
