"""One end of the board as a two-port: the connector, its launch, the step in its line, and the rest of its lead."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth.catalog.stack import Stack
from synth.core.constants import ETA0, Complex, Real
from synth.core.network import chain_to_scattering, line_chain, series_chain
from synth.geometry.launch import LaunchShape
from synth.solvers.launch.plan import Errors
from synth.solvers.launch.response import LaunchResponse
from synth.solvers.section import field

Wave = tuple[Complex, Complex]  # a line's impedance and its propagation constant, by frequency


@dataclass(frozen=True)
class End:
    """A launch and its lead, whose `length` in mm runs from the coupler's port to the centre of the hole."""

    launch: LaunchResponse
    length: float

    def scattering(
        self, stack: Stack, frequencies: Real, lossy: bool, errors: Errors, stretch: float, extra: float
    ) -> Complex:
        """Return S as (frequency, 2, 2), with the connector first, on the stack as it is made.

        Heat multiplies the lead's length by `stretch`, and `extra` mm of line are added to it.
        """
        shape = self.launch.shape
        line = lead_chain(stack, shape, (self.length + extra) * stretch, frequencies, lossy, errors.etch)
        return chain_to_scattering(self.launch.chain(frequencies, lossy, errors) @ line, shape.impedance)


def lead_chain(
    stack: Stack, shape: LaunchShape, length: float, frequencies: Real, lossy: bool = False, etch: float = 0.0
) -> Complex:
    """Return the chain matrix of `length` mm of line from the hole's centre outward, with its step."""
    widths = (max(width - etch, 0.1 * width) for width in (shape.neck, shape.width))
    neck, line = (field.solve(stack, field.lone_strip(width, shape.level), lossy).wave(frequencies) for width in widths)
    return stepped_chain(stack, shape.level, neck, line, shape.step_length, length, frequencies)


def stepped_chain(
    stack: Stack, level: int, neck: Wave, line: Wave, step: float, length: float, frequencies: Real
) -> Complex:
    """Return the chain matrix of `length` mm of line on a signal level, whose first `step` mm are the neck.

    The step itself is a series reactance, and the wider line's fringe makes it act longer (Oliner 1955; theory 10.10).
    """
    neck_impedance, neck_propagation = neck
    line_impedance, line_propagation = line
    low, high = np.sort([neck_impedance.real, line_impedance.real], axis=0)
    spacing = stack.centred_spacing(level)
    scale = ETA0 / math.sqrt(stack.er) * spacing / 2 * frequencies / stack.wavelength(1.0)
    reactance = -scale * np.log(np.sin(np.pi / 2 * low / high))
    step += spacing * math.log(2) / math.pi * float((line_impedance[0] - neck_impedance[0]).real / high[0])
    neck_chain = line_chain(neck_impedance, neck_propagation * step)
    rest_chain = line_chain(line_impedance, line_propagation * (length - step))
    return np.asarray(neck_chain @ series_chain(1j * reactance) @ rest_chain)


def attach_two_ports(inner: Complex, ends: Sequence[Complex]) -> Complex:
    """Attach a two-port to each port of S, (frequency, port, port). The first port of each faces outward."""
    (s11, s12), (s21, s22) = np.stack(ends, axis=-1).transpose(1, 2, 0, 3)  # each (frequency, port)
    bounced = np.linalg.solve(np.eye(len(ends)) - inner * s22[:, None], inner)
    return np.asarray(s12[:, :, None] * bounced * s21[:, None] + s11[:, None] * np.eye(len(ends)))


def discontinuity(reflection: complex) -> Complex:
    """Return S, (2, 2), of a lossless two-port of no length that has this reflection at its first port."""
    through = math.sqrt(1 - min(abs(reflection), 1.0) ** 2)
    return np.array([[reflection, through], [through, -reflection.conjugate()]])
