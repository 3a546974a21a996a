"""From section strengths to widths and gaps, by root-finding on a model of the cross-section.

With Y normalised to the ports and K = ln Y, a quarter wave of lines reflects and couples backward as −tanh K, and
transmits as −j sech K. For two equal lines that is the usual Zoe/Zoo condition; it holds for three, and for unequal
impedances, too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from synth.constants import Real
from synth.electrical.lines import Lines
from synth.section import cohn, field
from synth.section.strips import arrange
from synth.spec.model import Spec

SectionModel = Literal["cohn", "field"]
MAIN = 1


@dataclass(frozen=True)
class Section:
    """Widths and gaps from +y down."""

    widths: tuple[float, ...]
    gaps: tuple[float, ...]


def lines_of(spec: Spec, model: SectionModel, section: Section, lossy: bool = False) -> Lines:
    """A cross-section as the model sees it. Loss always comes from the field solver."""
    strips = arrange(section.widths, section.gaps, spec.levels)
    if model == "field":
        return field.solve(spec.stack, strips, lossy)
    lines = cohn.solve(spec.stack, section.widths, section.gaps)
    return Lines(lines.inductance, lines.capacitance, field.loss(spec.stack, strips, lines)) if lossy else lines


def encode(spec: Spec, section: Section) -> Real:
    """Unknowns in which the problem is nearly linear, and which keep their slope where a broadside offset is zero."""
    widths, gaps = (np.array(lengths) / spec.stack.spacing for lengths in (section.widths, section.gaps))
    return np.concatenate([np.log(widths), gaps**2 if spec.geometry == "broadside" else np.log(gaps)])


def decode(spec: Spec, unknowns: Real) -> Section:
    """The inverse of `encode`."""
    widths, gaps = np.exp(unknowns[: spec.lines]), unknowns[spec.lines :]
    gaps = np.sqrt(gaps) if spec.geometry == "broadside" else np.exp(gaps)
    return Section(tuple((widths * spec.stack.spacing).tolist()), tuple((gaps * spec.stack.spacing).tolist()))


def bounds(spec: Spec) -> tuple[Real, Real]:
    """The range searched, which is wider than any fab's so that a refusal can say what would be needed."""
    least, spacing = field.NARROWEST * spec.stack.spacing, spec.stack.spacing
    low = Section((least,) * spec.lines, (0.0 if spec.geometry == "broadside" else least,) * (spec.lines - 1))
    return encode(spec, low), encode(spec, Section((100 * spacing,) * spec.lines, (50 * spacing,) * (spec.lines - 1)))


def invert(
    spec: Spec, model: SectionModel, strengths: Sequence[float], start: Section | None = None
) -> tuple[Section, bool]:
    """The cross-section with these strengths, and whether it was reached; if not, the nearest in range.

    `cohn` matches every line. `field` matches the main line and nulls the isolated ports, which differs only for
    three lines, where each coupled line also sees the other through the main line.
    """
    scale = np.sqrt(np.outer(spec.line_impedances, spec.line_impedances))
    coupled = list(range(0, spec.lines, 2))
    wanted = np.tanh(strengths)

    def residuals(unknowns: Real) -> Real:
        values, vectors = np.linalg.eigh(scale * lines_of(spec, model, decode(spec, unknowns)).admittance)
        back, forward = ((vectors * part / (1 + values**2)) @ vectors.T for part in (1 - values**2, 2 * values))
        couplings = np.maximum(back[coupled, MAIN], 1e-14)
        others = np.diag(back)[coupled] if model == "cohn" else forward[coupled, MAIN] / couplings
        return np.concatenate([np.log(couplings / wanted), [back[MAIN, MAIN]], others])

    low, high = bounds(spec)
    first = np.clip(encode(spec, start or _guess(spec, wanted)), low + 1e-6, high - 1e-6)
    fit = least_squares(
        residuals,
        first,
        bounds=(low, high),
        jac=lambda x: slopes(residuals, x),
        xtol=1e-9,
        ftol=1e-6,
        gtol=1e-9,
        max_nfev=60,
    )
    return decode(spec, fit.x), bool(np.abs(fit.fun).max() < 1e-5)


def slopes(function: Callable[[Real], Real], point: Real) -> Real:
    """Forward differences, with a step well above the field solver's rounding."""
    here = function(point)
    return np.column_stack([(function(point + 1e-5 * unit) - here) / 1e-5 for unit in np.eye(len(point))])


def _guess(spec: Spec, couplings: Real) -> Section:
    """From Cohn's formulas for wide, thin strips."""
    b = spec.stack.spacing
    air = np.array(spec.line_impedances) * np.sqrt(spec.stack.er)
    widths = b * np.maximum(94.18 / air - 0.441, 2.55 * np.exp(-air / 60) * (air > 100))
    gaps = -b / np.pi * np.log(np.minimum(couplings * 296 / air[MAIN], 0.7))
    if spec.geometry == "broadside":
        widths = widths * (1 - couplings[0] ** 2)
        gaps = gaps + widths.mean() / 4
    return Section(tuple(widths), tuple(gaps))
