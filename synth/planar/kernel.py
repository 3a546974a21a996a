"""The Green's function between two planes, which serves both potentials.

G = Σ sin(nπz/b)·sin(nπz′/b)·K0(γn·ρ) / (πb), with γn² = (nπ/b)² − k². It is real, and dies as exp(−γ1·ρ).
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import k0

from synth.constants import Array, Real
from synth.planar.medium import Plates

_STEPS = 8192

gauss_rule = cache(leggauss)


@dataclass(frozen=True, eq=False)
class Table:
    """G, less 1/(4πρ) where both points are on one level, as straight lines in ρ/step. One row a pair of levels."""

    offsets: Real
    slopes: Real

    def __call__(self, steps: Real, index: Array) -> Real:
        """The value at a distance in steps, which `locate` has found."""
        values = self.slopes.take(index, mode="clip")
        values *= steps
        values += self.offsets.take(index, mode="clip")
        return np.asarray(values)


def decays(plates: Plates, k: float, orders: Array) -> Real:
    """γn."""
    return np.asarray(np.sqrt((orders * np.pi / plates.spacing) ** 2 - k * k))


def step_of(reach: float) -> float:
    """The distance between a table's entries."""
    return reach / _STEPS


def locate(steps: Real, rows: Array) -> Array:
    """Clip distances, in place, to the tables' reach, and give their entries."""
    np.minimum(steps, _STEPS, out=steps)
    index = steps.astype(np.intp)
    if rows.any():
        index += rows * (_STEPS + 1)
    return index


@lru_cache(maxsize=32)
def table(plates: Plates, k: float, reach: float) -> Table:
    """Row `2·level + other level` holds that pair. At `reach`, G is taken to be gone."""
    from scipy.interpolate import CubicSpline  # slow to load, and the other models never need it

    b, nearest = plates.spacing, max(plates.nearest_image / 40, 1e-3 * plates.spacing)
    radii = np.geomspace(nearest, reach * 1.01, 160)
    orders = np.arange(1, int(20 * b / (np.pi * nearest)) + 2)
    arguments = radii[:, None] * decays(plates, k, orders)
    bessels = np.zeros_like(arguments)
    bessels[arguments < 22] = k0(arguments[arguments < 22])
    grid = np.arange(_STEPS + 2) * step_of(reach)
    rows = []
    for level, z in enumerate(plates.heights):
        for other, height in enumerate(plates.heights):
            whole = bessels @ (np.sin(orders * np.pi * z / b) * np.sin(orders * np.pi * height / b)) / (np.pi * b)
            rows.append(CubicSpline(radii, whole - (level == other) / (4 * np.pi * radii))(grid))
    values = np.array(rows)
    slopes = np.diff(values, axis=1)
    return Table((values[:, :-1] - slopes * np.arange(_STEPS + 1)).ravel(), slopes.ravel())


def across(plates: Plates, edges: Real, levels: Array) -> tuple[Real, Real]:
    """Endless lines, with flat charge between the `edges` of each.

    Gives ε over their capacitance matrix, and the charge on every cell for a unit charge on each line in turn.
    """
    b, lines, cells = plates.spacing, len(edges), edges.shape[1] - 1
    z = np.array(plates.heights)[levels]
    rise, span = (z[:, None] - z)[:, None, :, None], (z[:, None] + z)[:, None, :, None]
    # The free-space logarithm is integrated twice in closed form, and the smooth rest by Gauss's rule.
    y = edges[:, :, None, None] - edges
    twice = (y**2 - rise**2) / 2 * np.log(np.maximum(y**2 + rise**2, 1e-300)) - 1.5 * y**2
    twice += 2 * np.abs(rise) * y * np.arctan2(y, np.abs(rise))
    widths = np.diff(edges, axis=1)  # signed: a line's edges may run either way
    singular = np.diff(np.diff(twice, axis=1), axis=3) / (widths[:, :, None, None] * widths)
    nodes, weights = gauss_rule(5)
    points = (edges[:, :-1, None] + widths[..., None] * (nodes + 1) / 2).reshape(lines, -1)
    y = np.maximum(np.abs(points[:, :, None, None] - points), 1e-9 * b)
    wave = np.sinh(np.minimum(np.pi * y / (2 * b), 100)) ** 2
    smooth = np.log(
        (wave + np.sin(np.pi * span / (2 * b)) ** 2) / (wave + np.sin(np.pi * rise / (2 * b)) ** 2) * (y**2 + rise**2)
    )
    smooth = np.einsum("aibj,i,j->ab", smooth.reshape(lines * cells, 5, lines * cells, 5), weights / 2, weights / 2)
    potentials = (singular.reshape(smooth.shape) + smooth) / (4 * np.pi)
    owner = np.repeat(np.eye(lines), cells, axis=0)
    charges = np.linalg.solve(potentials, owner)
    coefficients = np.asarray(np.linalg.inv(owner.T @ charges))
    return coefficients, charges @ coefficients
