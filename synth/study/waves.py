"""The waves that a board is judged by, and how a change of design or of temperature moves those of every board."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth.constants import Complex, Real
from synth.layout.copper import Port
from synth.performance.figures import Roles


def waves_of(s: Complex, ports: Sequence[Port]) -> Complex:
    """From S shaped (..., frequency, port, port), to (..., wave, frequency).

    The waves are each line's coupled one, each line's stray one, the through wave, and each port's reflection.
    """
    roles, every = Roles.of(ports), list(range(len(ports)))
    stray, source = roles.stray
    outs, ins = [*roles.coupled, *stray, roles.through], [*roles.sources, *source, roles.input]
    return np.asarray(s[..., outs + every, ins + every].swapaxes(-1, -2))


def carried(before: Complex, after: Complex, ports: Sequence[Port]) -> Complex:
    """The factor, (wave, frequency), by which each wave's path changes from one S to another.

    A stray wave goes with its coupled one, and a reflection turns with its line's transmission.
    """
    lines, far = (
        len(ports) // 2 - 1,
        [next(b.number - 1 for b in ports if b.line == a.line and b is not a) for a in ports],
    )
    old, new = (waves_of(s, ports)[[*range(lines), *range(lines), 2 * lines]] for s in (before, after))
    turn = (after[:, far, range(len(ports))] / before[:, far, range(len(ports))]).T
    return np.concatenate([new / old, turn / np.abs(turn)])


@dataclass(frozen=True, eq=False)
class Shift:
    """A change that is taken to be the same for every board of a sample (theory 7.11)."""

    weaker: Real  # (coupled line, frequency) dB on the coupling
    added: Complex  # (wave, frequency) to the stray waves and the reflections

    @classmethod
    def between(cls, before: Complex, after: Complex, ports: Sequence[Port]) -> "Shift":
        """From one S to another. A turn of phase along a line moves no figure, so it is taken out."""
        factors = carried(before, after, ports)
        added = waves_of(after, ports) / factors - waves_of(before, ports)
        return cls(-20 * np.log10(np.abs(factors[: len(ports) // 2 - 1])), added)

    def __add__(self, other: "Shift") -> "Shift":
        return Shift(self.weaker + other.weaker, self.added + other.added)
