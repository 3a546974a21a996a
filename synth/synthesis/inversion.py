"""From section strengths to widths and gaps, by root-finding on a model of the cross-section.

With Y normalised to the ports and K = ln Y, a quarter wave of lines reflects and couples backward as −tanh K, and
transmits as −j sech K. For two equal lines that is the usual Zoe/Zoo condition; it holds for three, and for unequal
impedances, too.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.geometry.coupler import CrossSection
from synth.geometry.dimensions import MAIN
from synth.geometry.topology import Topology
from synth.solvers.cascade import SectionSolver, cohn_lines, field_lines
from synth.solvers.lines import Lines
from synth.solvers.section import field


@dataclass(frozen=True)
class Inversion:
    """Finds the cross-sections of one topology on one stack.

    It matches the main line and nulls the isolated ports or, as the paper does, matches every line. The two differ
    only for three lines, where each coupled line also sees the other through the main line.
    """

    stack: Stack
    topology: Topology
    impedances: tuple[float, ...]  # of each line's ports, from +y down
    solver: SectionSolver = field_lines
    match_every_line: bool = False

    @property
    def as_in_the_paper(self) -> "Inversion":
        """The same by Cohn's capacitances, with every line matched."""
        return replace(self, solver=cohn_lines, match_every_line=True)

    def lines(self, section: CrossSection) -> Lines:
        """Solve a cross-section without loss."""
        return self.solver(self.stack, self.topology, section, False)

    def encode(self, section: CrossSection) -> Real:
        """Map to unknowns in which the problem is nearly linear: one for each width, and then one for each gap."""
        widths, gaps = (np.array(lengths) / self.stack.spacing for lengths in (section.widths, section.gaps))
        return np.concatenate([np.log(widths), self.topology.gap_maps[0](gaps)])

    def decode(self, unknowns: Real) -> CrossSection:
        """Map the unknowns back to a cross-section."""
        count, b = self.topology.lines, self.stack.spacing
        widths, gaps = np.exp(unknowns[:count]) * b, self.topology.gap_maps[1](unknowns[count:]) * b
        return CrossSection(tuple(widths.tolist()), tuple(gaps.tolist()))

    def bounds(self) -> list[Real]:
        """Return the unknowns' limits. They span more than a fab can make, so a refusal can say what is needed."""
        count, b = self.topology.lines, self.stack.spacing
        ends = (field.NARROWEST, self.topology.least_gap), (100, 50)
        return [self.encode(CrossSection((width * b,) * count, (gap * b,) * (count - 1))) for width, gap in ends]

    def invert(
        self, strengths: Sequence[float], start: CrossSection | None = None, held: Collection[int] = ()
    ) -> tuple[CrossSection, bool]:
        """Find the cross-section with these strengths, or the nearest within bounds, and tell whether it was reached.

        The conditions are those of theory 3.12 and 3.13. The lines that are `held` keep their first widths.
        """
        scale, wanted = np.sqrt(np.outer(self.impedances, self.impedances)), np.tanh(strengths)

        def residuals(unknowns: Real) -> Real:
            values, vectors = np.linalg.eigh(scale * self.lines(self.decode(unknowns)).admittance)
            back, forward = ((vectors * part / (1 + values**2)) @ vectors.T for part in (1 - values**2, 2 * values))
            couplings = np.maximum(back[::2, MAIN], 1e-14)
            others = np.diag(back)[::2] if self.match_every_line else forward[::2, MAIN] / couplings
            return np.concatenate([np.log(couplings / wanted), [back[MAIN, MAIN]], others])

        low, high = self.bounds()
        first = np.clip(self.encode(start or self._guess(wanted)), low + 1e-6, high - 1e-6)
        limits = {"xtol": 1e-9, "ftol": 1e-6, "gtol": 1e-9, "max_nfev": 60}
        free = np.isin(np.arange(len(first)), list(held), invert=True)

        def with_held(part: Real) -> Real:
            unknowns = first.copy()
            unknowns[free] = part
            return unknowns

        def of_free(part: Real) -> Real:
            return residuals(with_held(part))

        fit = least_squares(of_free, first[free], lambda x: jacobian(of_free, x), (low[free], high[free]), **limits)
        return self.decode(with_held(fit.x)), bool(np.abs(fit.fun).max() < 1e-5)

    def _guess(self, couplings: Real) -> CrossSection:
        """Start from Cohn's formulas for wide, thin strips, and for a narrow strip as a wire (theory 3.14 and 3.15).

        94.18 is η0/4, 2.55 is 8/π and 296 is π·η0/4. The cap of 0.7 keeps a tight coupling's gap open.
        """
        b, in_air = self.stack.spacing, np.array(self.impedances) * np.sqrt(self.stack.er)
        widths = b * np.maximum(94.18 / in_air - 0.441, 2.55 * np.exp(-in_air / 60) * (in_air > 100))
        gaps = -b / np.pi * np.log(np.minimum(couplings * 296 / in_air[MAIN], 0.7))
        return CrossSection(*map(tuple, self.topology.first_guess(widths, gaps, couplings)))


def jacobian(function: Callable[[Real], Real], point: Real, step: float = 1e-5) -> Real:
    """Take forward differences, shaped (result, unknown). The usual step is well above the field solver's rounding."""
    here = function(point)
    return np.column_stack([(function(point + step * unit) - here) / step for unit in np.eye(len(point))])
