"""The Green's function between two ground planes, which serves both potentials (theory 4.8).

G = Σ sin(nπz/b)·sin(nπz′/b)·K0(γn·ρ) / (πb), with γn² = (nπ/b)² − k². It is real, in 1/mm, and dies as exp(−γ1·ρ).
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import k0

from synth.core.constants import Array, Real
from synth.solvers.planar.medium import Plates

_STEPS = 8192  # intervals of a table; chosen so that linear interpolation errs far less than the quadrature
CLOSE = 400  # steps, beyond which the table follows 1/ρ within 2e-6; chosen

gauss_rule = cache(leggauss)  # n points and n weights on −1 to 1


@dataclass(frozen=True, eq=False)
class Curve:
    """A function of distance, piecewise linear in ρ/step. The pairs of levels lie end to end."""

    offsets: Real  # (level pairs · (_STEPS + 1),) each interval's line at ρ = 0, 1/mm
    slopes: Real  # the same shape, 1/mm per step

    @classmethod
    def through(cls, values: Real) -> "Curve":
        """Make the curve from its values at each step, (level pairs, _STEPS + 2)."""
        slopes = np.diff(values, axis=1)
        return cls((values[:, :-1] - slopes * np.arange(_STEPS + 1)).ravel(), slopes.ravel())

    def __call__(self, steps: Real, index: Array) -> Real:
        """Return values in 1/mm at distances in table steps, with `index` from `locate`. All three have one shape."""
        values = self.slopes.take(index, mode="clip")
        values *= steps
        values += self.offsets.take(index, mode="clip")
        return np.asarray(values)


@dataclass(frozen=True, eq=False)
class Table:
    """G, and its smooth part: what is left without 1/(4πR), where R is the distance in space (theory 4.9)."""

    plates: Plates
    step: float  # mm
    values: Real  # (level pairs, _STEPS + 2) of the smooth part at each step, 1/mm

    @cached_property
    def smooth(self) -> Curve:
        """The smooth part of G."""
        return Curve.through(self.values)

    @cached_property
    def whole(self) -> Curve:
        """All of G. On one level, it is good only from CLOSE steps on."""
        rises = np.subtract.outer(self.plates.heights, self.plates.heights).reshape(-1, 1)
        distances = np.sqrt((np.arange(_STEPS + 2) * self.step) ** 2 + rises**2)
        return Curve.through(self.values + 1 / (4 * np.pi * np.maximum(distances, self.step)))


def decays(plates: Plates, k: float, orders: Array) -> Real:
    """Return the decay constants γn in 1/mm (theory 4.8), shaped as the vertical orders n, for k in rad/mm."""
    return np.asarray(np.sqrt((orders * np.pi / plates.spacing) ** 2 - k * k))


def step_of(extent: float) -> float:
    """Return the distance in mm between the entries of a table that ends at `extent` mm."""
    return extent / _STEPS


def steps_from(squares: Real) -> Real:
    """Turn squared distances into distances in steps, in place, and no further than the table's end."""
    return np.asarray(np.minimum(np.sqrt(squares, out=squares), float(_STEPS), out=squares))


def locate(steps: Real, rows: Array | None) -> Array:
    """Return the table interval of each distance from `steps_from`.

    `rows` numbers each distance's pair of levels, and broadcasts against `steps`, whose shape the result has. It is
    None where all the copper is on level 0.
    """
    index = steps.astype(np.intp)
    if rows is not None:
        index += rows * (_STEPS + 1)
    return index


@lru_cache(maxsize=32)
def table(plates: Plates, k: float, extent: float) -> Table:
    """Tabulate G and its smooth part (theory 4.8, 4.9) at k rad/mm, out to `extent` mm, where G is negligible.

    Row `2·level + other level` holds that pair of levels.
    """
    from scipy.interpolate import CubicSpline  # slow to load, and the other models never need it

    # The series converges slowly at small ρ, so it is summed at 160 radii from `nearest` out, and a spline gives the
    # rest. These sizes are chosen. Terms end where γn·ρ passes 20 to 22, since K0 is below 1e-9 there.
    b, nearest = plates.spacing, max(plates.nearest_image / 40, 1e-3 * plates.spacing)
    radii = np.geomspace(nearest, extent * 1.01, 160)
    orders = np.arange(1, int(20 * b / (np.pi * nearest)) + 2)
    gammas, shapes = decays(plates, k, orders), np.sin(np.pi / b * np.outer(plates.heights, orders))
    products = (shapes[:, None] * shapes).reshape(-1, len(orders)) / (np.pi * b)
    counts = np.searchsorted(gammas, 22 / radii)
    green = [products[:, :count] @ k0(radius * gammas[:count]) for radius, count in zip(radii, counts, strict=True)]
    rises = np.subtract.outer(plates.heights, plates.heights).ravel()
    smooth = green - 1 / (4 * np.pi * np.hypot(radii[:, None], rises))
    return Table(plates, step_of(extent), CubicSpline(radii, smooth)(np.arange(_STEPS + 2) * step_of(extent)).T)


def potential_coefficients(plates: Plates, edges: Real, levels: Array) -> tuple[Real, Real]:
    """Solve the cross-section of endless thin lines with uniform charge on each cell (theory 4.10).

    `edges` is (lines, cells + 1) in mm, and `levels` is (lines,). Returns ε·C⁻¹ as (lines, lines), and the charge on
    every cell for a unit charge on each line in turn, as (lines · cells, lines). Neither has a unit.
    """
    return reduced_to_lines(cell_potentials(plates, edges, levels), len(edges))


def reduced_to_lines(potentials: Real, lines: int) -> tuple[Real, Real]:
    """Hold each line's cells at one potential, and return what `potential_coefficients` does, with any leading axes."""
    owner = np.repeat(np.eye(lines), potentials.shape[-1] // lines, axis=0)
    charges = np.linalg.solve(potentials, np.broadcast_to(owner, (*potentials.shape[:-1], lines)))
    coefficients = np.asarray(np.linalg.inv(owner.T @ charges))
    return coefficients, charges @ coefficients


def cell_potentials(plates: Plates, edges: Real, levels: Array) -> Real:
    """Return ε times each cell's mean potential for a unit charge on each cell, as (lines · cells, lines · cells)."""
    b, lines, cells = plates.spacing, len(edges), edges.shape[1] - 1
    z = np.array(plates.heights)[levels]
    rise, span = (z[:, None] - z)[:, None, :, None], (z[:, None] + z)[:, None, :, None]
    # The free-space logarithm is integrated twice in closed form (theory 4.11), and the smooth rest by Gauss's rule of
    # a chosen five points.
    y = edges[:, :, None, None] - edges
    primitive = (y**2 - rise**2) / 2 * np.log(np.maximum(y**2 + rise**2, 1e-300)) - 1.5 * y**2
    primitive += 2 * np.abs(rise) * y * np.arctan2(y, np.abs(rise))
    widths = np.diff(edges, axis=1)  # signed: a line's edges may run either way
    singular = np.diff(np.diff(primitive, axis=1), axis=3) / (widths[:, :, None, None] * widths)
    nodes, weights = gauss_rule(5)
    points = (edges[:, :-1, None] + widths[..., None] * (nodes + 1) / 2).reshape(lines, -1)
    y = np.maximum(np.abs(points[:, :, None, None] - points), 1e-9 * b)
    wave = np.sinh(np.minimum(np.pi * y / (2 * b), 100)) ** 2  # the cap prevents overflow
    image, direct = (wave + np.sin(np.pi * height / (2 * b)) ** 2 for height in (span, rise))
    smooth = np.log(image / direct * (y**2 + rise**2))
    smooth = np.einsum("aibj,i,j->ab", smooth.reshape(lines * cells, 5, lines * cells, 5), weights / 2, weights / 2)
    return np.asarray((singular.reshape(smooth.shape) + smooth) / (4 * np.pi))
