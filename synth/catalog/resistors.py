"""Chip resistors for terminations: two of twice the impedance across an annular gap or, with no connectors, one."""

import math
from dataclasses import dataclass

from synth.catalog.connector import Derating

_FULL, _ZERO = 70.0, 150.0  # °C; both series work up to 155 °C
_ORDINARY, _HIGH_POWER = "Vishay TNPW", "Vishay PHP"
_E192 = tuple(920 if step == 185 else round(100 * 10 ** (step / 192)) for step in range(192))  # IEC 60063
_VALUES = (*(figures / 10 for figures in _E192), *_E192)  # ohms, of those that a termination can need


@dataclass(frozen=True)
class Chip:
    """A size of chip resistor. Its resistance is in series with `inductance`, and `capacitance` lies across the two."""

    size: str  # imperial code
    land_length: float  # mm, along the chip
    land_width: float
    gap: float  # between its two lands
    inductance: float  # H
    capacitance: float  # F
    top: float  # Hz, the highest for which it is chosen
    source: str = ""
    confirmed: bool = False  # whether its parasitics are the maker's own figures
    power: float = 0.0  # W, that one chip is listed for at 70 °C
    series: str = _ORDINARY  # the maker, and its name for the series
    mounting: float = 1.0  # the share of `power` that it is given on this board

    @property
    def is_high_power(self) -> bool:
        """Whether an ordinary chip of its size will not do in its place."""
        return self.series == _HIGH_POWER

    @property
    def name(self) -> str:
        """Its size, after its series if it is a power chip."""
        return f"{self.series} {self.size}" if self.is_high_power else self.size

    def part_number(self, ohms: float) -> str:
        """Return the maker's number for the nearest standard value, at 0.1 % and 25 ppm/K on tape.

        It is empty where no value from 10 to 988 ohm lies within 1 %. The codes follow numbers that distributors list,
        such as TNPW0603100RBEEA and PHP00805E1000BST1, so a number that they give may not be in stock.
        """
        value = min(_VALUES, key=lambda standard: abs(standard - ohms))
        if not math.isclose(value, ohms, rel_tol=0.01):
            return ""
        code = f"{value:.1f}".replace(".", "R")[:4]
        if self.is_high_power:
            return f"PHP0{self.size}E{code if value < 100 else f'{value}0'}BST1"
        return f"TNPW{self.size}{code}BE{'ED' if self.size == '0402' else 'EA'}"

    @property
    def rating(self) -> Derating:
        """The power rating of one chip on this board."""
        return Derating(self.power * self.mounting, _FULL, _ZERO)


_LANDS = "Lands: KiCad's Resistor_SMD library, after IPC-7351."
_SOURCE = (
    "Parasitics: Vishay's technical note Frequency Response of Thin Film Chip Resistors, table 1. "
    f"Power: Vishay's TNPW e3 data sheet. {_LANDS}"
)
_ESTIMATE = " The note has a 0603 only as a flip chip, so its inductance is raised by what wrapping adds to a 0402's."

# Both are thin film, with the wrap-around ends of an ordinary chip.
CHIPS = (
    Chip("0603", 0.8, 0.95, 0.85, 0.146e-9, 0.0403e-12, 3e9, _SOURCE + _ESTIMATE, power=0.1),
    Chip("0402", 0.54, 0.64, 0.48, 0.1209e-9, 0.0392e-12, math.inf, _SOURCE, confirmed=True, power=0.063),
)
# For a board with no `connector`, whose terminations are not simulated.
_SINGLES = (
    Chip("0805", 1.0, 1.4, 0.8, 0.0, 0.0, 3e9, power=0.125),
    Chip("0603", 0.8, 0.95, 0.8, 0.0, 0.0, 8e9, power=0.1),
    Chip("0402", 0.55, 0.6, 0.45, 0.0, 0.0, math.inf, power=0.063),
)


_OWN_LANDS = "Lands: that data sheet, second hand."
_USUAL_LANDS = f"{_LANDS} Check them against the data sheet, since its terminations are enlarged."


def _for_power(
    size: str, lands: tuple[float, float, float], body: tuple[float, float], top: float, watts: float, of_lands: str
) -> Chip:
    """Describe a power chip: a 0603's inductance is scaled by the body's length, and its capacitance by the width."""
    source = f"Power: Vishay's PHP data sheet. {of_lands} Parasitics: no source; an ordinary 0603's, scaled by size."
    parasitics = round(0.146 * body[0] / 1.6, 3) * 1e-9, round(0.0403 * body[1] / 0.8, 4) * 1e-12
    return Chip(size, *lands, *parasitics, top, source, power=watts, series=_HIGH_POWER, mounting=0.5)


# Their highest frequencies are chosen, so that a pair's own capacitance reflects under 0.1.
POWER_CHIPS = (
    _for_power("0603", (0.8, 0.95, 0.85), (1.6, 0.8), 6e9, 0.375, _USUAL_LANDS),
    _for_power("0805", (1.15, 1.4, 0.55), (2.0, 1.2), 4e9, 0.625, _USUAL_LANDS),
    _for_power("1206", (1.92, 1.8, 0.56), (3.2, 1.6), 3e9, 1.0, _OWN_LANDS),
    _for_power("2512", (2.31, 3.2, 2.77), (6.3, 3.2), 1.5e9, 2.5, _OWN_LANDS),
)


def chip_named(name: str, paired: bool) -> Chip | None:
    """Find a chip by its `name`."""
    return next((chip for chip in (*(CHIPS if paired else _SINGLES), *POWER_CHIPS) if chip.name == name), None)


def chip_for(top: float, paired: bool = True, watts: float = 0.0, celsius: float = _FULL, small: bool = False) -> Chip:
    """Choose the chip for a termination that serves up to `top` Hz, and dissipates `watts` at `celsius`.

    It is the largest ordinary size, or for a `small` termination the smallest that will do. Failing that, it is the
    smallest power chip that does, or the strongest.
    """
    ordinary = [chip for chip in (CHIPS if paired else _SINGLES) if top <= chip.top]
    serving = ordinary[::-1] if small else ordinary[:1]
    serving += [chip for chip in POWER_CHIPS if top <= chip.top]
    count = 2 if paired else 1
    return next((chip for chip in serving if count * chip.rating.at(celsius) >= watts), serving[-1])
