"""What the tuner aims at. Each error is scaled so that 1 is good, and the cost is their sixth-power norm.

That norm acts much as the worst error does, so where goals compete they share the shortfall; but it goes on falling
while any one of them gains.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from synth.constants import Array, Complex, Real
from synth.electrical.ripple import Prototype
from synth.layout.copper import Layout
from synth.spec.model import Spec

COUPLING, PHASE = 0.008, 0.05  # dB; degrees
EDGE = 1.6e-3, 0.009  # isolated and reflected waves: 56 dB of directivity, 41 dB of return loss
BROADSIDE = 0.01, 0.016  # 40 dB and 36 dB
LEAST_BAND = 0.03  # on each side of the centre
_ROOM = 2e-4  # mm past a fab's limit
_FOR_LOSS = 6e-4  # the most of the lossless isolated wave, relative, that is spent on cancelling the lossy one


@dataclass(frozen=True, eq=False)
class Goals:
    """The ideal coupler at a few frequencies."""

    frequencies: Real
    couplings: Real  # by frequency and coupled line
    ends: Array  # each line's two ports, as indices into S
    quadrature: bool
    bias: Complex | float = 0.0  # added to the isolated waves
    slack: Real | float = 1.0  # divides each kind of error

    @classmethod
    def of(cls, spec: Spec, ideals: Sequence[Prototype], layout: Layout) -> "Goals":
        """A band of no width is opened a little, or nothing would fix the length."""
        half = max((spec.band[1] - spec.band[0]) / 2, LEAST_BAND * spec.centre)
        frequencies = spec.centre + half * np.sin(np.linspace(-1, 1, 6 * len(ideals[0].strengths) + 1) * np.pi / 2)
        couplings = np.column_stack([ideal.coupling(frequencies / spec.centre) for ideal in ideals])
        ends = [[port.number - 1 for port in layout.ports if port.line == line] for line in range(spec.lines)]
        return cls(frequencies, couplings, np.array(ends), spec.geometry == "broadside")

    def leaks(self, s: Complex) -> Complex:
        """The isolated waves over the coupled ones."""
        waves = s[:, :, self.ends[1, 0]]
        return np.asarray(waves[:, self.ends[::2, 1]] / waves[:, self.ends[::2, 0]])

    def allowing_for(self, lossless: Complex, lossy: Complex) -> "Goals":
        """Skin loss differs between the modes, and leaks. Lean toward cancelling that, as far as is harmless."""
        leak = self.leaks(lossy) - self.leaks(lossless)
        return replace(self, bias=leak * _FOR_LOSS / np.maximum(np.abs(leak).max(axis=0), 2 * _FOR_LOSS))

    def eased(self, errors: Complex) -> "Goals":
        """Take what was reached as the goal for every wave that falls short, so that none is bought with coupling."""
        slack, coupled = np.maximum(np.abs(errors).max(axis=1), 1.0), self.couplings.shape[1]
        slack[coupled : 2 * coupled] = slack[2 * coupled + len(self.ends) :] = 1.0
        return replace(self, slack=slack)

    def leaks_only(self, errors: Complex) -> "Goals":
        """Without the other goals."""
        return replace(self, slack=np.where(np.arange(len(errors)) < self.couplings.shape[1], 1.0, np.inf))

    def errors(self, s: Complex) -> Complex:
        """By kind, and then by frequency. Reflections are taken against the line's own transmission, in phase."""
        near, far = self.ends.T
        coupled = s[:, near[::2], near[1]]
        through = s[:, far, near]
        leak, reflection = BROADSIDE if self.quadrature else EDGE
        columns = [
            (self.leaks(s) + self.bias) / leak,
            (-20 * np.log10(np.abs(coupled)) - self.couplings) / COUPLING,
            s[:, near, near] * np.abs(through) / through / reflection,
        ]
        if self.quadrature:
            middle = len(s) // 2
            lead = np.angle(coupled[middle, 0] / through[middle, 1] / 1j, deg=True)
            columns.append(np.full((len(s), 1), lead / PHASE))
        return np.asarray((np.hstack(columns) * (1 / self.slack)).T)


def _terms(errors: Complex, room: Real) -> Real:
    return np.concatenate([np.abs(errors.ravel()) ** 3 / np.sqrt(errors.shape[1]), (np.minimum(room, 0) / _ROOM)])


def cost(errors: Complex, room: Real) -> float:
    """About 1 for a good design."""
    return float((_terms(errors, room) ** 2).sum() ** (1 / 6))


def best_step(
    errors: Complex, room: Real, slopes: Complex, room_slopes: Real, low: Real, high: Real
) -> tuple[Real, float]:
    """The step within bounds that the linear model likes best, and the cost that it expects there.

    Long steps are made a little dear, so that a knob which gains nothing stays where it is.
    """
    flat, count = slopes.reshape(-1, slopes.shape[-1]), errors.shape[1]
    drag = 0.03 * min(cost(errors, room), 3.0)

    def residuals(step: Real) -> Real:
        return np.concatenate([_terms(errors + slopes @ step, room + room_slopes @ step), drag**2 * 4 * step])

    def jacobian(step: Real) -> Real:
        moved = errors.ravel() + flat @ step
        own = 3 * np.abs(moved)[:, None] * (moved.conj()[:, None] * flat).real / np.sqrt(count)
        limits = room_slopes * (room + room_slopes @ step < 0)[:, None] / _ROOM
        return np.vstack([own, limits, drag**2 * 4 * np.eye(len(step))])

    # Plain least squares lands near, and gives the sixth-power problem a start.
    plain = np.vstack([flat.real, flat.imag, drag * np.sqrt(count) * np.eye(len(low))])
    first = np.linalg.lstsq(plain, -np.concatenate([errors.real.ravel(), errors.imag.ravel(), 0 * low]), rcond=None)[0]
    step = least_squares(residuals, np.clip(first, low, high), jacobian, (low, high), ftol=1e-4, max_nfev=150).x
    return step, cost(errors + slopes @ step, room + room_slopes @ step)
