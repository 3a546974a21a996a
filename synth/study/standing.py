"""The voltages and currents along the coupled sections, with a matched load or a reflecting one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from synth.constants import Complex
from synth.coupler.dimensions import MAIN
from synth.coupler.parts import mirrored
from synth.coupler.strips import Strip
from synth.electrical.lines import Lines, cascade
from synth.section.invert import field_lines
from synth.simulation.scattering import Circuit

_STEPS = 8  # along a section
_PHASES = 36  # of the load; the worst of them is within 0.2 % of the worst of all


class Along(NamedTuple):
    """One section at one frequency. RMS volts and amperes are shaped (line, each place with each phase of the load)."""

    frequency: float
    strips: tuple[Strip, ...]
    lines: Lines
    volts: Complex
    amps: Complex


def marks(band: tuple[float, float]) -> tuple[float, ...]:
    """The band's edges and centre."""
    return tuple(dict.fromkeys((*band, sum(band) / 2)))


def along_sections(board: Circuit, band: tuple[float, float], returned: float = 0.0) -> Iterator[Along]:
    """For one watt into the input, and a wave of the size `returned`, in any phase, into the through port."""
    count, impedances = board.topology.lines, [feed.impedance for feed in board.coupler.feeds]
    sections = mirrored(board.coupler.sections)
    parts = [(field_lines(board.stack, board.topology, each, True), each.length) for each in sections]
    entering = np.zeros((2 * count, _PHASES if returned else 1), dtype=complex)
    entering[MAIN], entering[count + MAIN] = 1, returned * np.exp(1j * math.tau * np.arange(len(entering.T)) / _PHASES)
    root, zero = np.sqrt(impedances)[:, None], np.zeros((count, count))
    for frequency in marks(band):
        inward, outward = entering[:count], cascade(parts, np.array([frequency]), impedances)[0, :count] @ entering
        states = [np.concatenate([(inward + outward) * root, (inward - outward) / root])]
        for section, (lines, length) in zip(sections, parts, strict=True):
            slope = -2j * math.pi * frequency * np.block([[zero, lines.inductance], [lines.capacitance, zero]])
            advance = expm(slope * length / _STEPS)
            states = states[-1:]
            for _ in range(_STEPS):
                states.append(advance @ states[-1])
            along = np.hstack(states)
            yield Along(frequency, board.topology.strips(section), lines, along[:count], along[count:])
