"""Fit the weight that blends Cohn's two odd-mode thickness terms to the field solver.

    python -m scripts.fit_cohn_blend

The weight acts on the odd mode alone, so the error is that of an equal pair's odd-mode impedance, over the range
in which the model gives no caution.
"""

from dataclasses import dataclass
from itertools import product
from unittest import mock

import numpy as np
from scipy.optimize import minimize_scalar

from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.geometry.strips import arrange
from synth.solvers.section import cohn, field

SEARCHED = (1.0, 1000.0)


@dataclass(frozen=True)
class Pair:
    """Two equal strips, and their admittance matrix by the field solver."""

    stack: Stack
    width: float
    gap: float
    true: Real


def pairs() -> list[Pair]:
    """A grid over copper, width and gap, in ground spacings."""
    found = []
    for copper, width in product(np.geomspace(0.002, cohn.MAX_COPPER, 5), np.geomspace(cohn.MIN_WIDTH, 2, 4)):
        stack = Stack.plain(1, 1, copper)
        for gap in np.geomspace(cohn.MIN_GAP_IN_COPPERS * copper, 1.5, 8):
            found.append(Pair(stack, width, gap, field.solve(stack, arrange([width] * 2, [gap])).admittance))
    return found


def errors(blend: float, sample: list[Pair]) -> tuple[Real, Real]:
    """Of each pair's odd-mode impedance in per cent, and of its coupling in dB."""
    with mock.patch.object(cohn, "BLEND", blend):
        ours = np.array([cohn.solve(pair.stack, [pair.width] * 2, [pair.gap]).admittance[0] for pair in sample])
    true = np.array([pair.true[0] for pair in sample])
    odd = (true[:, 0] - true[:, 1]) / (ours[:, 0] - ours[:, 1])
    return 100 * (odd - 1), 20 * np.log10(ours[:, 1] / ours[:, 0] * true[:, 0] / true[:, 1])


def rms(values: Real) -> float:
    return float(np.sqrt(np.mean(values**2)))


def fit(sample: list[Pair], which: int = 0) -> float:
    """The weight with the least RMS of one of the two `errors`."""
    best = minimize_scalar(lambda x: rms(errors(np.exp(x), sample)[which]), bounds=np.log(SEARCHED), method="bounded")
    return float(np.exp(best.x))


def main() -> None:
    sample = pairs()
    print(f"{len(sample)} pairs")
    for name, blend in {"code": cohn.BLEND, "refit": fit(sample), "refit to the coupling": fit(sample, 1)}.items():
        odd, coupling = errors(blend, sample)
        print(
            f"{name}: BLEND = {blend:.1f} misses the odd impedance by {rms(odd):.3f} % RMS ({np.abs(odd).max():.3f} "
            f"at most), and the coupling by {rms(coupling):.3f} dB RMS ({np.abs(coupling).max():.3f} at most)"
        )
        if np.isclose(blend, SEARCHED, rtol=0.01).any():
            print("  That is the end of the range searched: this error has no minimum within it.")


if __name__ == "__main__":
    main()
