"""What is known of a laminate or a bond, and how its permittivity and loss follow the frequency."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np

from synth.core.constants import Complex, Real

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
        return _factors(self, np.asarray(frequencies, dtype=float).tobytes())


@lru_cache(maxsize=16)  # every cross-section of a board asks for the same frequencies
def _factors(dispersion: Dispersion, frequencies: bytes) -> tuple[Real, Real]:
    er, tangent = curve(dispersion.points, np.append(np.frombuffer(frequencies), dispersion.frequency))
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

    def column(i: int) -> Real:
        between = np.interp(np.log(frequencies), np.log(known), columns[i])
        return np.select([frequencies < known[0], frequencies > known[-1]], [below[i], above[i]], between)

    return column(0), column(1)


def values_at(points: Sequence[Point], frequency: float) -> tuple[float, float]:
    """Return εr and tan δ of the `curve` at one frequency in Hz."""
    er, tangent = curve(points, np.array([frequency]))
    return float(er[0]), float(tangent[0])


@dataclass(frozen=True)
class Laminate:
    """One material. Values are typical, and through the board. None stands for a value that no source gives."""

    name: str
    er: float
    loss_tangent: float
    er_tolerance: float | None = None
    er_drift_ppm: float | None = None  # per °C
    cores: tuple[float, ...] = ()  # stock thicknesses in mm, ascending; of one ply, for a bond material
    ptfe: bool = False  # a fluoropolymer: its holes need treatment before plating
    bond: bool = False
    thermal_conductivity: float | None = None  # W/m/K
    expansion_ppm: tuple[float, float] | None = None  # per °C: the mean of x and y, and z
    source: str = ""
    _: KW_ONLY
    confirmed: bool = False  # `er` and `loss_tangent` were read in the maker's own document
    stated_hz: float | None = None  # the frequency of `er` and `loss_tangent`
    points: tuple[Point, ...] = ()  # the maker's values at other frequencies
    special: tuple[float, ...] = ()  # those of `cores` that are a special order
    core_tolerances: tuple[tuple[float, float], ...] = ()  # a core, and its ± in mm
    any_core_tolerance: float | None = None  # ± as a fraction, where the maker gives one for every core
    sold: bool = True
    bonded_with: str | None = None  # the name of the bond material that suits it

    @property
    def curve(self) -> tuple[Point, ...]:
        """Every point that the maker gives. There is none where the values are stated at no frequency."""
        return ((self.stated_hz, self.er, self.loss_tangent), *self.points) if self.stated_hz else ()

    def at(self, frequency_hz: float) -> tuple[float, float]:
        """Return εr and tan δ at a frequency (theory 9.2, 9.3), or as listed if they are stated at none."""
        return values_at(self.curve, frequency_hz) if self.curve else (self.er, self.loss_tangent)

    @property
    def standard_cores(self) -> tuple[float, ...]:
        """The cores that are no special order, or all if every one is."""
        return tuple(core for core in self.cores if core not in self.special) or self.cores

    def pile_for(self, thickness_mm: float, slack: float = 0.0) -> tuple[float, int] | None:
        """Return a stock core and how many of it make this thickness within 1 %, or fall short by `slack` mm more."""
        for cores in (self.cores, self.standard_cores) if self.cores and not self.bond else ():
            core, count = nearest_pile(cores, thickness_mm)
            if -0.01 * core * count <= thickness_mm - core * count <= 0.01 * core * count + slack:
                return core, count
        return None

    def thickness_tolerance(self, thickness_mm: float) -> float | None:
        """Return the maker's ± as a fraction for the stock core nearest this thickness, or None if it is not known."""
        core = min(self.cores, key=lambda size: abs(size - thickness_mm), default=thickness_mm)
        either_way = dict(self.core_tolerances).get(core)
        return self.any_core_tolerance if either_way is None else either_way / core


def nearest_pile(cores: tuple[float, ...], thickness_mm: float) -> tuple[float, int]:
    """Return the core and the count that come nearest to a thickness: one of any, or several of the thickest."""
    count = round(thickness_mm / cores[-1])
    choices = [(core, 1) for core in cores]
    if count > 1:
        choices.append((cores[-1], count))
    return min(choices, key=lambda choice: abs(choice[0] * choice[1] - thickness_mm))
