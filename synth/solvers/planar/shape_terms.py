"""What a taper's sloping and curving edges add to L and C, from the moment method's kernel (theory 11.5 and 11.6).

Each term is of the second order in the slope or the curvature, and so is small. It is found for thin strips in one
dielectric, and is added to the true cross-section's matrices.
"""

import numpy as np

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
    if curvatures := {reach.curvature for reach in spine.reaches} - {0.0}:
        centres = (edges[..., 1:] + edges[..., :-1]).reshape(len(edges), -1) / 2
        spread = _second_moments(plates, centres, levels.repeat(_CELLS))
        for curvature in curvatures:
            stretch = 1 - curvature * strips[..., :2].mean(axis=2)
            of_cells, of_lines = _geometric_means(1 - curvature * centres), _geometric_means(stretch)
            electric, _ = kernel.reduced_to_lines(potentials / of_cells + curvature**2 / 8 * spread, lines)
            magnetic, _ = kernel.reduced_to_lines(potentials * of_cells - 3 * curvature**2 / 8 * spread, lines)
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


def _second_moments(plates: Plates, centres: Real, levels: Array) -> Real:
    """Return ∫ξ²·G·dξ along the lines, between cells at (sample, cell) mm across them, in mm² (theory 11.6)."""
    decays = _ORDERS * np.pi / plates.spacing
    modes = np.sin(np.array(plates.heights)[levels, None] * decays)
    apart = np.abs(centres[:, :, None] - centres[:, None])[..., None] * decays
    return np.asarray((modes[:, None] * modes * np.exp(-apart) * (1 + apart) / decays**3).sum(axis=-1) / plates.spacing)


def _geometric_means(values: Real) -> Real:
    return np.asarray(np.sqrt(values[:, :, None] * values[:, None]))
