"""Two lines of one width: their even and odd modes, and the width and the gap that give wanted figures."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.geometry.strips import arrange
from synth.solvers.lines import Lines
from synth.solvers.section import field

EVEN, ODD = np.array([1.0, 1.0]), np.array([1.0, -1.0])
_WIDEST, _FARTHEST = 100.0, 7.0  # spacings: the most that a search tries. So far apart, lines couple by under −190 dB.
_STEP = 1e-5  # of the differences; well above the solver's rounding
_FAINTEST = 1e-12  # a voltage coupling below this is the solver's rounding


class Impedances(NamedTuple):
    """A pair's even and odd impedances, in ohms (theory 3.17)."""

    even: float
    odd: float

    @classmethod
    def of(cls, lines: Lines) -> "Impedances":
        """Derive them from the common and differential impedances, so that they hold for unlike lines too."""
        admittance = lines.admittance
        return cls(float(2 / admittance.sum()), float(ODD @ np.linalg.solve(admittance, ODD) / 2))

    @property
    def figures(self) -> dict[str, float]:
        """The figures that can be asked for, by name. `coupling` is a matched quarter wave's, in dB."""
        even, odd = self
        coupling = -20 * math.log10(max((even - odd) / (even + odd), _FAINTEST))
        sums = {"differential": 2 * odd, "common": even / 2, "impedance": math.sqrt(even * odd)}
        return {"even": even, "odd": odd, **sums, "coupling": coupling}


def solve(stack: Stack, width: float, apart: float, lossy: bool = False) -> Lines:
    """Solve a pair. `apart` is the gap or, on a stack with two signal levels, the offset between the centres."""
    return field.solve(stack, arrange([width, width], [apart], (len(stack.signals) - 1, 0)), lossy)


def mode(lines: Lines, volts: Real) -> Lines:
    """Return one line of a pair that is driven in the pattern `EVEN` or `ODD` (theory 3.18)."""

    def modal(matrix: Real | float) -> Real:
        return np.array([[volts @ np.broadcast_to(matrix, (2, 2)) @ volts / 2]])

    if loss := lines.loss:
        dielectric, skin, peaks = map(modal, (loss.dielectric, loss.skin, loss.peaks))
        fillings = tuple(part._replace(capacitance=modal(part.capacitance)) for part in loss.fillings)
        loss = replace(loss, dielectric=dielectric, skin=skin, direct=loss.direct[:1], peaks=peaks, fillings=fillings)
    return Lines(modal(lines.inductance), modal(lines.capacitance), loss)


def _miss_in_nepers(name: str, figure: float, goal: float) -> float:
    return (figure - goal) / 8.686 if name == "coupling" else math.log(figure / goal)


def find_dimensions(
    stack: Stack, wanted: Mapping[str, float], width: float | None, apart: float | None
) -> tuple[float, float, bool]:
    """Return the width and the distance apart, with those that are None found from as many of `Impedances.figures`.

    The last value is whether they give those figures. If not, they are the nearest that the search came to.
    """
    spacing = stack.spacing
    free = np.array([width is None, apart is None])
    # The unknowns are ln(width) and, for a gap, ln(exp(gap) − 1): that is the logarithm of a narrow gap, which sets its
    # capacitance, and a wide gap itself, which sets its coupling in dB. An offset is squared, to have a slope at zero.
    encode: Callable[[float], float]
    decode: Callable[[float], float]
    broadside = len(stack.signals) == 2
    if broadside:
        encode, decode, least = (lambda size: size**2), math.sqrt, 0.0
    else:
        encode, decode = (lambda size: math.log(math.expm1(size))), (lambda unknown: math.log1p(math.exp(unknown)))
        least = field.NARROWEST

    def sizes(unknowns: Real) -> tuple[float, float]:
        line_width = spacing * math.exp(unknowns[0]) if width is None else width
        return line_width, spacing * decode(unknowns[-1]) if apart is None else apart

    def misses(unknowns: Real) -> Real:
        figures = Impedances.of(solve(stack, *sizes(unknowns))).figures
        return np.array([_miss_in_nepers(name, figures[name], goal) for name, goal in wanted.items()])

    if not wanted:
        return *sizes(np.empty(0)), True
    start = (0.5, 0.2 + ((width or 0.5 * spacing) / spacing / 2 if broadside else 0.0))
    first, low, high = (
        np.array([math.log(w), encode(s)])[free] for w, s in (start, (field.NARROWEST, least), (_WIDEST, _FARTHEST))
    )
    if broadside and width:  # broadside lines may have to clear each other's whole width
        high[-1] = encode(_FARTHEST + width / spacing)
    limits = {"ftol": 1e-10, "xtol": 1e-10, "gtol": 1e-14, "max_nfev": 80}
    fit = least_squares(misses, first, lambda x: approx_fprime(x, misses, _STEP), (low, high), **limits)
    return *sizes(fit.x), bool(np.abs(fit.fun).max() < 1e-5)
