"""S-parameters as a file holds them, before they are tied to a coupler."""

from dataclasses import dataclass

import numpy as np

from synth.constants import Complex, Real

MAX_POINTS = 200_001
UNITS = {"ghz": 1e9, "hz": 1.0, "khz": 1e3, "mhz": 1e6}  # Touchstone's default first


class Fault(Exception):
    """What is wrong with a file, and on which line if that is known."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(f":{line}: {cause}" if line else f": {cause}")


@dataclass(frozen=True, eq=False)
class Recording:
    """In the file's own order of frequencies and of ports."""

    frequencies: Real  # Hz
    s: Complex  # (frequency, port out, port in)
    references: Complex  # ohms, (port,) or (frequency, port)
    waves: str = "traveling"  # scikit-rf's name for the definition of a wave, which matters for a complex reference
    trace: tuple[int, int] | None = None  # the analyser's ports out and in, where a one-port file names its trace
    phased: bool = True  # or else the file holds magnitudes alone


def too_many_points() -> Fault:
    """For a file that is small enough in bytes, but not in numbers."""
    return Fault(f"holds more than {MAX_POINTS:,} frequencies. Save fewer points.")


def as_complex(first: Real, second: Real, form: str) -> Complex:
    """From pairs of numbers in one of Touchstone's forms: `ri`, or `ma` or `db` with an angle in degrees."""
    with np.errstate(all="ignore"):
        if form == "ri":
            return np.asarray(first + 1j * second)
        size = first if form == "ma" else 10 ** (first / 20)
        return np.asarray(size * np.exp(1j * np.radians(np.where(size == 0, 0, second))))
