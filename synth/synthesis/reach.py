"""Why a cross-section cannot be built, and what can."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from synth.catalog.fabs import Rules
from synth.catalog.stack import Entry, Stack, stacked
from synth.catalog.supply import broadside_stacks
from synth.catalog.tolerances import USUAL_TOLERANCES
from synth.core.diagnostics import Diagnostic, note
from synth.core.errors import Refusal
from synth.geometry.coupler import CrossSection
from synth.geometry.dimensions import MAIN
from synth.geometry.topology import Broadside
from synth.spec.spec import Spec
from synth.synthesis.inversion import Inversion
from synth.synthesis.targets import WEAKEST

# The refusals of which a kept dimension may be the cause, though they do not name it.
OF_THE_COPPER = {
    *("broken-rules", "coupling-not-reached", "fold-too-long", "fold-too-shallow", "launch-pads", "lead-too-short"),
    *("line-not-drawable", "no-directivity", "too-large"),
}


@dataclass(frozen=True)
class SectionCheck:
    """Holds one section to the fab's rules. It has a coupling in dB and a strength for each coupled line."""

    inversion: Inversion
    rules: Rules
    couplings: Sequence[float]
    strengths: Sequence[float]

    def require(self, section: CrossSection, reached: bool) -> CrossSection:
        """Return the cross-section, or refuse it if the search did not reach it or the fab cannot make it.

        A gap that lacks less than the etch's own scatter is opened to the fab's least, and the coupling then misses.
        """
        if min(self.strengths) < 10 ** (-WEAKEST / 20):
            raise Refusal("section-too-weak", "coupling", weakest=WEAKEST)
        least, gaps = self.rules.min_gap, self.inversion.topology.etched_gaps(section)
        if reached and gaps and 0 < least - min(gaps) < min(USUAL_TOLERANCES.etch, least / 4):
            section = replace(section, gaps=tuple(max(gap, least) for gap in gaps))
        if fault := self._fault(section, reached):
            raise OutOfReach(self.cristal or fault, self)
        return section

    def _fault(self, section: CrossSection, reached: bool) -> Diagnostic | None:
        """Say what stands in the way, if anything."""
        rules, topology = self.rules, self.inversion.topology
        values: dict[str, object] = {"couplings": tuple(self.couplings)}
        if any(gap < rules.min_gap for gap in topology.etched_gaps(section)):
            return Diagnostic("gap-too-narrow", "error", "coupling", values | {"least": rules.min_gap})
        if min(section.widths) < rules.min_width:
            return Diagnostic("width-too-narrow", "error", "coupling", values | {"least": rules.min_width})
        if not reached:
            return Diagnostic("coupling-too-tight", "error", "coupling", values | {"cause": topology.too_tight})
        return None

    @property
    def cristal(self) -> Diagnostic | None:
        """How Cristal's condition fails: unequal impedances couple at most as their ratio's root (theory 1.5)."""
        impedances = self.inversion.impedances
        main = impedances[MAIN]
        for coupling, strength, impedance in zip(self.couplings, self.strengths, impedances[::2], strict=True):
            most = math.sqrt(min(impedance, main) / max(impedance, main))
            if math.tanh(strength) >= most and impedance != main:
                tightest = _weakened(coupling, math.atanh(most) / strength)
                values = {"main": main, "coupled": impedance, "most": tightest, "coupling": coupling}
                return Diagnostic("cristal", "error", "coupled_impedance", values)
        return None

    @cached_property
    def tightest(self) -> tuple[float, ...]:
        """The tightest couplings that can be built, if any, found by capping the strengths and bisecting on the cap."""
        inversion = self.inversion
        if self.cristal:  # Cohn's formulas are of no use so far out
            inversion = Inversion(inversion.stack, inversion.topology, inversion.impedances)
        low, high = math.log(max(self.strengths) / 300), math.log(max(self.strengths))
        best, start = None, None
        for _ in range(10):
            cap = math.exp((low + high) / 2)
            section, reached = inversion.invert([min(strength, cap) for strength in self.strengths], start)
            if self._fault(section, reached):
                high = math.log(cap)
            else:
                best, start, low = cap, section, math.log(cap)
        if best is None:
            return ()
        couplings = [
            _weakened(c, best / s) if s > best else c for c, s in zip(self.couplings, self.strengths, strict=True)
        ]
        return tuple(math.ceil(coupling * 10) / 10 for coupling in couplings)

    def broadside(self) -> Iterator[list[Entry]]:
        """List stacks of the same laminate on which two broadside lines would couple with 5 % to spare."""
        stack, topology = self.inversion.stack, self.inversion.topology
        if not topology.coplanar or topology.lines > 2 or self.cristal:
            return
        for entries in broadside_stacks(stack.core, stack.spacing / 2, stack.copper):
            broadside = Stack(*stacked(entries, stack.copper), stack.copper)
            trial = replace(self, inversion=Inversion(broadside, Broadside(2), self.inversion.impedances))
            wanted = 1.05 * self.strengths[0]
            if broadside.headroom <= 0 or _overlapped(trial.inversion) < 0.97 * math.tanh(
                wanted
            ):  # spares a vain search
                continue
            if not trial._fault(*trial.inversion.invert([wanted])):
                yield entries


class OutOfReach(Refusal):
    """A coupling that these lines cannot give. What they can give takes a search, which `cause_of` makes."""

    def __init__(self, fault: Diagnostic, check: SectionCheck) -> None:
        super().__init__(fault.code, fault.key)
        self.args, self.diagnostic, self.check = (fault, check), fault, check


def located(spec: Spec, diagnostic: Diagnostic) -> Diagnostic:
    """Give a diagnostic its place in a spec, and that spec's units."""
    return spec.origin.placed(diagnostic).in_units(spec.units)


def cause_of(spec: Spec, refusal: Refusal) -> Diagnostic:
    """State a refusal as its user reads it, with the tightest couplings that can be built if it is out of reach."""
    diagnostic = refusal.diagnostic
    if isinstance(refusal, OutOfReach):
        tightest, lines = refusal.check.tightest, refusal.check.inversion.topology.name.capitalize()
        reach = note("reach" if tightest else "no-reach", lines=lines, couplings=tightest)
        diagnostic = replace(diagnostic, remarks=(reach,))
    if spec.keep and not spec.dimensions and diagnostic.code in OF_THE_COPPER:
        blamed = "keep" if diagnostic.key in ("", "dimensions", "rules", "layout") else diagnostic.key
        diagnostic = replace(diagnostic, key=blamed, remarks=(note("keeps", kept=spec.keep),))
    return located(spec, diagnostic)


def _overlapped(inversion: Inversion) -> float:
    """Estimate the voltage coupling of two matched lines, one right above the other: the most that they can give."""
    stack, width = inversion.stack, inversion.stack.spacing / (2 * inversion.stack.er)
    for _ in range(3):  # their admittance grows about as the width to the power 0.7
        y = inversion.lines(CrossSection((width, width), (inversion.topology.least_gap * stack.spacing,))).admittance
        width /= float((y[0, 0] * y[1, 1] - y[0, 1] ** 2) * math.prod(inversion.impedances)) ** (0.5 / 0.7)
        width = min(max(width, stack.spacing / 100), 10 * stack.spacing)
    return float(-y[0, 1] / math.sqrt(y[0, 0] * y[1, 1]))


def _weakened(coupling: float, share: float) -> float:
    """Return the coupling in dB that has this share of a coupling's strength."""
    return -20 * math.log10(math.tanh(share * math.atanh(10 ** (-coupling / 20))))
