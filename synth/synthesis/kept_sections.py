"""Stage two for a spec that keeps some dimensions: the other widths, gaps and lengths of its straight sections.

The widths answer for the leak and the match, and the gaps and lengths for the coupling. They are fitted in turn, so
that a coupling which is out of reach is never bought with a mismatch.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from synth.catalog.fabs import Rules
from synth.core.constants import Complex, Real
from synth.geometry.coupler import Feed, Section, extents_of, mirrored, sections_of
from synth.geometry.dimensions import END_RUN, MAIN, SPAN, Dimension, Quantity, Values
from synth.geometry.kept import ALONG
from synth.geometry.taper import Taper
from synth.geometry.variables import MARGIN
from synth.solvers.figures import decibels
from synth.solvers.lines import cascade
from synth.synthesis.inversion import Inversion, jacobian
from synth.synthesis.keeping import kept_refusal
from synth.synthesis.targets import Response

# All chosen.
_ROUNDS, _SETTLED = 8, 1e-4  # mm, of the largest move in a round
_SHORTEST = 0.12  # of a quarter wave, to which a lone section is cut to suit a kept gap
_LONGEST = 3.5  # times the ideal length: just over the next length at which a section couples fully
_LEAST_RUNS = 3.0  # a taper's span, in its parallel runs
_OF_THE_LEAK = 0.3  # the weight of a reflection
_OFF_CENTRE, _OFF_SHAPE = 1.0, 3.0  # dB beyond which the kept dimensions make it another coupler

Bounds = Mapping[Dimension, tuple[float, float]]


def around_kept(
    inversion: Inversion, response: Response, rules: Rules, free: Values, kept: Values, centred: bool
) -> Values:
    """Put the `kept` values into the sections that were designed `free`, and fit the rest again. Raises Refusal.

    The ripple is `centred` on the coupling, or else the coupling is exact mid-band.
    """
    values = _first_values(free, kept)
    fit = _Fit(inversion, response, centred and not response.length, lambda trial: mirrored(sections_of(trial)))
    widths, for_coupling = _bounds(inversion, response, rules, values, kept)
    shape_weights = np.array([1.0 if _has_gap(kept, line) else 0.1 for line in range(len(response.couplings))])
    for _ in range(_ROUNDS):
        before = values
        values = fit.fitted(values, widths, fit.strays)
        values = fit.fitted(values, for_coupling, lambda trial: fit.coupling_errors(trial, shape_weights))
        if max(abs(values[name] - before[name]) for name in values) < _SETTLED:
            break
    _check_lengths(values, free, kept)
    fit.check(values, kept)
    return values


def check_taper(inversion: Inversion, response: Response, values: Values, kept: Values, feeds: Sequence[Feed]) -> None:
    """Refuse kept dimensions with which a taper cannot be drawn, or is another coupler."""
    if END_RUN in kept and values[SPAN] < _LEAST_RUNS * values[END_RUN]:
        raise kept_refusal("kept-leaves-no-taper", {END_RUN: kept[END_RUN]}, span=values[SPAN])
    if gaps := {name: mm for name, mm in kept.items() if name.quantity is Quantity.KNOT_GAP}:
        _Fit(inversion, response, True, lambda trial: Taper.of(trial, feeds).sections).check(values, gaps)


def _has_gap(dimensions: Values, line: int) -> bool:
    return any(name[:2] == (Quantity.GAP, line) for name in dimensions)


def _first_values(free: Values, kept: Values) -> Values:
    """Share a kept span among the sections, or else lengthen the span by what the kept sections add."""
    lengths = {name: mm for name, mm in free.items() if name.quantity is Quantity.LENGTH}
    added = sum((kept.get(name, mm) - mm) * (2 if name.place else 1) for name, mm in lengths.items())
    values = {**free, SPAN: free[SPAN] + added}
    if SPAN in kept:
        held = sum(kept[name] * (2 if name.place else 1) for name in lengths if name in kept)
        share = (kept[SPAN] - held) / (values[SPAN] - held)
        values |= {name: share * mm for name, mm in lengths.items()}
    _check_lengths(values | dict(kept), free, kept)
    return values | dict(kept)


def _check_lengths(values: Values, free: Values, kept: Values) -> None:
    along = {name: mm for name, mm in kept.items() if name.quantity in ALONG}
    if min(extents_of(values)) <= 0:
        raise kept_refusal("kept-leaves-no-section", along)
    if values[SPAN] > _LONGEST * free[SPAN]:
        raise kept_refusal("kept-too-long", along, span=values[SPAN], usual=free[SPAN])


def _bounds(
    inversion: Inversion, response: Response, rules: Rules, values: Values, kept: Values
) -> tuple[Bounds, Bounds]:
    """Return the limits of the free widths, and those of the free gaps and lengths."""
    spacing, free = inversion.stack.spacing, [name for name in values if name not in kept]
    least_gap = rules.min_gap + MARGIN if inversion.topology.coplanar else 0.0
    widths = {name: (rules.min_width + MARGIN, 20 * spacing) for name in free if name.quantity is Quantity.WIDTH}
    others = {name: (least_gap, 20 * spacing) for name in free if name.quantity is Quantity.GAP}
    if not response.length and any(name.quantity in (Quantity.GAP, *ALONG) for name in kept):
        low, high = (_SHORTEST, 1.02) if response.sections == 1 else (0.6, 1.3)
        others |= {name: (low * values[name], high * values[name]) for name in free if name.quantity in ALONG}
    return widths, others


@dataclass(frozen=True)
class _Fit:
    inversion: Inversion
    response: Response
    centred: bool
    sections: Callable[[Values], Sequence[Section]]  # from the input on

    def _scattering(self, values: Values) -> Complex:
        parts = [(self.inversion.lines(section), section.length) for section in self.sections(values)]
        return cascade(parts, self.response.frequencies, self.inversion.impedances)

    def _couplings(self, values: Values) -> tuple[Real, Real]:
        """Return each line's coupling in dB as (frequency, line), and the figure of it that is to be on target."""
        couplings = decibels(self._scattering(values)[:, 0 : self.inversion.topology.lines : 2, MAIN])
        middle = (couplings.max(axis=0) + couplings.min(axis=0)) / 2
        return couplings, middle if self.centred else couplings[len(couplings) // 2]

    def coupling_errors(self, values: Values, shape_weights: Real) -> Real:
        """Return how far each coupling is off its target, and then how far its curve is off the ideal's shape."""
        couplings, middle = self._couplings(values)
        shape = couplings - self.response.coupling(self.response.frequencies)
        shape = (shape - shape.mean(axis=0)) * shape_weights / np.sqrt(len(shape))
        return np.concatenate([middle - self.response.couplings, shape.ravel()])

    def strays(self, values: Values) -> Real:
        """Return the leaks and the reflections."""
        s, lines = self._scattering(values), self.inversion.topology.lines
        leaks = s[:, lines::2, MAIN] / s[:, 0:lines:2, MAIN]
        waves = np.hstack([leaks, _OF_THE_LEAK * np.diagonal(s, axis1=1, axis2=2)[:, :lines]]).ravel()
        return np.asarray(np.concatenate([waves.real, waves.imag]) / np.sqrt(len(s)))

    def fitted(self, values: Values, bounds: Bounds, errors: Callable[[Values], Real]) -> Values:
        """Move some dimensions within their bounds to where the errors are least."""
        if not bounds:
            return values
        low, high = np.array(list(bounds.values())).T
        scale = np.array([values[name] if name.quantity in ALONG else self.inversion.stack.spacing for name in bounds])
        # An offset of zero, or a full quarter wave, has no slope to start from.
        start = np.clip([values[name] for name in bounds], low + 0.02 * scale * (low == 0), high - 0.04 * scale) / scale

        def moved(unknowns: Real) -> Values:
            return {**values, **dict(zip(bounds, (unknowns * scale).tolist(), strict=True))}

        def residuals(unknowns: Real) -> Real:  # the last terms hold still what the band cannot see
            return np.concatenate([errors(moved(unknowns)), 1e-3 * (unknowns - start)])

        limits = low / scale, high / scale
        fit = least_squares(residuals, start, lambda x: jacobian(residuals, x), limits, ftol=1e-5, max_nfev=25)
        return moved(fit.x)

    def check(self, values: Values, kept: Values) -> None:
        """Refuse kept dimensions with which the lines are another coupler than the one that was asked for."""
        couplings, middles = self._couplings(values)
        for line, (target, ideal) in enumerate(zip(self.response.couplings, self.response.prototypes, strict=True)):
            beyond = np.abs(couplings[:, line] - target).max() - ideal.ripple
            is_off_centre = abs(middles[line] - target) > _OFF_CENTRE and not self.response.is_taper  # not yet tuned
            if is_off_centre or beyond > _OFF_SHAPE:
                causes = {n: mm for n, mm in kept.items() if n.quantity in ALONG or n[:2] == (Quantity.GAP, line)}
                reached = sorted({round(float(end(couplings[:, line])), 1) for end in (np.min, np.max)})
                raise kept_refusal("kept-misses-coupling", causes or kept, reached=reached, coupling=target)
