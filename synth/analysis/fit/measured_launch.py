"""A launch as the coupon's standards measure it, and the board's model cut back to their reference plane."""

from dataclasses import dataclass

import numpy as np

from synth.analysis.fit.measured_waves import Trace, delay_of
from synth.analysis.measured import Measurement
from synth.analysis.tolerance.perturbed import resampled
from synth.catalog.stack import Stack
from synth.core.constants import Complex, Real
from synth.solvers.circuit import Circuit
from synth.solvers.launch.end import End, Wave, joined
from synth.solvers.launch.plan import Errors
from synth.solvers.section import field


@dataclass(frozen=True)
class BareEnd(End):
    """An end with no launch: the line as far as the reference plane, where its own impedance is the port's."""

    def scattering(
        self, stack: Stack, frequencies: Real, lossy: bool, errors: Errors, stretch: float, extra: float
    ) -> Complex:
        impedance, propagation = self.line(stack, frequencies, lossy, errors.etch)
        step = (impedance - self.launch.shape.impedance) / (impedance + self.launch.shape.impedance)
        way = np.exp(-propagation * (self.length + extra) * stretch)
        return two_port(-step * way**2, np.sqrt(1 - step**2) * way, step)

    def line(self, stack: Stack, frequencies: Real, lossy: bool, etch: float) -> Wave:
        """The wave on the lead, as it is made."""
        shape = self.launch.shape
        width = max(shape.width - etch, 0.1 * shape.width)
        return field.solve(stack, field.lone(width, shape.level), lossy).wave(frequencies)


def two_port(outer: Complex, through: Complex, inner: Complex) -> Complex:
    """S, (frequency, 2, 2), of a reciprocal one, with the port that faces the analyser first."""
    outer, through, inner = np.broadcast_arrays(outer, through, inner)
    return np.stack([np.stack([outer, through], axis=-1), np.stack([through, inner], axis=-1)], axis=-2)


@dataclass(frozen=True, eq=False)
class MeasuredLaunch:
    """From the analyser's plane to the standards', where the line's own impedance is the port's.

    A calibrated measurement no longer shows that impedance. This launch does, in what it reflects back into the line.
    """

    frequencies: Real
    s: Complex  # (frequency, 2, 2), with the analyser's side first
    end: End  # the model's, as far as the standards' plane
    stack: Stack  # as it is drawn

    def modelled(self, board: Circuit, frequencies: Real) -> Complex:
        """The reflection that `trace` holds, as the model has it for this board, shaped (frequency, 1, 1)."""
        made, errors = board.made_stack, board.launch_errors
        back = self.end.scattering(made, frequencies, True, errors, 1.0, 0.0)[:, 1:, 1:]
        step = BareEnd(self.end.launch, 0.0).scattering(made, frequencies, True, errors, 1.0, 0.0)
        return self._at_the_pin(frequencies, joined(back, [step])[:, 0, 0])[:, None, None]

    def trace(self, grid: Real) -> tuple[Trace, Real]:
        """The reflection back into the line, as of a one-port; and the seconds from the pin to the analyser."""
        keep = (self.frequencies >= grid[0] * (1 - 1e-9)) & (self.frequencies <= grid[-1] * (1 + 1e-9))
        keep |= ~keep.any()
        frequencies, s = self.frequencies[keep], self.s[keep]
        depth = delay_of(frequencies, s[:, 0, 1])[0] - self.end.length / self.stack.wavelength(1.0)
        # A trace has its delay taken out again, there and back.
        wave = self._at_the_pin(frequencies, s[:, 1, 1]) * np.exp(-4j * np.pi * frequencies * depth)
        file = Measurement("the standards", (1,), frequencies, wave[:, None, None])
        spline = resampled(grid, np.eye(len(grid), dtype=complex), frequencies).real
        return Trace(file, 0, 0, "reflection", frequencies, wave, 1, spline), np.array([depth])

    def _at_the_pin(self, frequencies: Real, reflection: Complex) -> Complex:
        """And conjugated, since the fit looks at a launch from the analyser's side, where its echoes come early."""
        turn = 4 * np.pi * frequencies * self.end.length / self.stack.wavelength(1.0)
        return np.asarray(reflection * np.exp(1j * turn)).conj()
