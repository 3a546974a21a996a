"""The tuner's cost, and the step that lowers it most. The cost is the sixth-power norm of the goals' errors.

That norm acts much as the worst error does, so where goals compete they share the shortfall; but it goes on falling
while any one of them gains.
"""

import numpy as np
from scipy.optimize import lsq_linear

from synth.constants import Complex, Real

_OVERSTEP = 2e-4  # mm past a fab's limit that counts as an error of 1


def _terms(errors: Complex, spare: Real) -> Real:
    return np.hstack([np.abs(errors.ravel()) ** 3 / np.sqrt(errors.shape[1]), np.minimum(spare, 0) / _OVERSTEP])


def cost(errors: Complex, spare: Real) -> float:
    """Theory 5.4: about 1 for a good design. `spare` is the clearance left before each of the fab's limits, in mm."""
    return float((_terms(errors, spare) ** 2).sum() ** (1 / 6))


def best_step(
    errors: Complex, spare: Real, slopes: Complex, spare_slopes: Real, low: Real, high: Real
) -> tuple[Real, float]:
    """The step within bounds that the linear model likes best, and the cost that it expects there (theory 5.5).

    The step and its bounds have an entry for each design variable, in units of its scale. `slopes` and
    `spare_slopes` are the derivatives of `errors` and `spare`, with the variable as a further, last axis.
    A small penalty on the step's length keeps a variable that gains nothing where it is. The problem is convex, so
    Newton's method finds the same step on every processor.
    """
    flat, count = slopes.reshape(-1, slopes.shape[-1]), errors.shape[1]
    penalty = 4 * (0.03 * min(cost(errors, spare), 3.0)) ** 2

    def objective(step: Real) -> float:
        return cost(errors + slopes @ step, spare + spare_slopes @ step) ** 6 + float(penalty**2 * step @ step)

    step = np.clip(0 * low, low, high)
    for _ in range(100):
        moved, past = errors.ravel() + flat @ step, spare + spare_slopes @ step
        size, radial = np.abs(moved)[:, None], (moved.conj()[:, None] * flat).real
        limits, past = spare_slopes[past < 0] / _OVERSTEP, past[past < 0] / _OVERSTEP
        gradient = 3 * (size**4 * radial).sum(axis=0) / count + limits.T @ past + penalty**2 * step
        own = np.vstack([size**2 * flat.real, size**2 * flat.imag, 2 * size * radial]) * np.sqrt(3 / count)
        root = np.linalg.qr(np.vstack([own, limits, penalty * np.eye(len(step))]))[1]  # of half the Hessian
        change = lsq_linear(root, -np.linalg.solve(root.T, gradient), (low - step, high - step), "bvls", 1e-14).x
        while objective(step + change) > objective(step) and np.abs(change).max() > 1e-9:
            change /= 2
        step = step + change
        if np.abs(change).max() <= 1e-9:
            break
    return step, cost(errors + slopes @ step, spare + spare_slopes @ step)
