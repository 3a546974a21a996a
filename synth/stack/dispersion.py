"""How a dielectric's permittivity and loss tangent change with frequency (theory section 9)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth.constants import Complex, Real

Point = tuple[float, float, float]  # Hz, er, loss tangent

# The ends of the range of relaxation frequencies, in Hz. They are chosen far outside any band, as in scikit-rf.
_LOWEST, _HIGHEST = 1e3, 1e12


@dataclass(frozen=True)
class Dispersion:
    """A curve of εr and tan δ, along which a layer's values move away from those that it has at `frequency` Hz."""

    frequency: float
    points: tuple[Point, ...]

    def factors(self, frequencies: Real) -> tuple[Real, Real]:
        """Return εr and tan δ at these frequencies in Hz, each as a multiple of its value at `frequency`."""
        er, tangent = curve(self.points, np.append(frequencies, self.frequency))
        return er[:-1] / er[-1], tangent[:-1] / tangent[-1]


def _relaxation(frequencies: Real | float) -> Complex:
    """Sum Debye terms that are spread evenly in ln f (theory 9.1)."""
    return np.asarray(np.log((_HIGHEST + 1j * frequencies) / (_LOWEST + 1j * frequencies)))


def _causal(stated: Point, frequencies: Real) -> tuple[Real, Real]:
    """Extend εr and tan δ from one point to other frequencies, by Djordjevic and Sarkar (theory 9.2)."""
    stated_hz, er, tangent = stated
    relaxation = _relaxation(stated_hz)
    permittivity = er - er * tangent / relaxation.imag * (_relaxation(frequencies) - relaxation.real)
    return permittivity.real, np.abs(permittivity.imag / permittivity.real)


def curve(points: Sequence[Point], frequencies: Real) -> tuple[Real, Real]:
    """Return εr and tan δ through every point: straight in ln f between them (theory 9.3), and causal beyond."""
    ordered = sorted(points)
    known, *columns = np.array(ordered).T
    below, above = _causal(ordered[0], frequencies), _causal(ordered[-1], frequencies)
    er, tangent = (
        np.select(
            [frequencies < known[0], frequencies > known[-1]],
            [low, high],
            np.interp(np.log(frequencies), np.log(known), column),
        )
        for column, low, high in zip(columns, below, above, strict=True)
    )
    return er, tangent


def values_at(points: Sequence[Point], frequency: float) -> tuple[float, float]:
    """Return εr and tan δ of the `curve` at one frequency in Hz."""
    er, tangent = curve(points, np.array([frequency]))
    return float(er[0]), float(tangent[0])
