"""What the tuner aims at. Each error is scaled so that 1 is good."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.constants import Array, Complex, Real
from synth.electrical.targets import Response
from synth.layout.copper import Port
from synth.performance.figures import Roles
from synth.spec.model import Require
from synth.topology.base import Topology

COUPLING, PHASE = 0.008, 0.05  # the errors that count as 1: in dB, and in degrees
LEAST_BAND = 0.03  # on each side of the centre
_INSIDE = 0.5  # the share of a limit that counts as an error of 1, where that is tighter than usual; chosen
_GIVE = 6.0  # how many times its usual error a goal with no limit may reach for one that has; chosen
_OF_THE_ENDS = 0.7  # of the launches' echoes, that the coupler is not asked to cancel; chosen


@dataclass(frozen=True, eq=False)
class Goals:
    """The ideal coupler at a few frequencies.

    Throughout, `s` is shaped (frequency, port out, port in), and `errors` (goal, frequency). The goals are each coupled
    line's leak, each coupling, each line's reflection and, for a topology that holds it, the quadrature.
    """

    topology: Topology
    roles: Roles
    frequencies: Real  # Hz
    couplings: Real  # dB, shaped (frequency, coupled line)
    ends: Array  # indices into S, shaped (line, end): the port at −x, and the port at +x
    bias: Complex | float = 0.0  # added to the leaks, and shaped as they are
    slack: Real | float = 1.0  # divides each goal's error
    allowance: Real | float = 1.0  # and so does this, which is for the launches' own reflections
    weights: Real | float = 1.0  # multiply them, for what the spec requires
    loss: Real | float = 0.0  # dB, added to the couplings, and shaped as they are
    sloping: bool = False  # the coupling is held at the band's centre alone
    balanced: bool = False  # the two outputs share what loss leaves

    @classmethod
    def of(cls, response: Response, topology: Topology, ports: Sequence[Port]) -> "Goals":
        """At Chebyshev points of the band. A band of no width is opened a little, or nothing would fix the length."""
        half = max((response.band[1] - response.band[0]) / 2, LEAST_BAND * response.centre)
        frequencies = response.centre + half * np.sin(np.linspace(-1, 1, 3 * response.sections + 4) * np.pi / 2)
        ends = [[port.number - 1 for port in ports if port.line == line] for line in range(topology.lines)]
        found = cls(topology, Roles.of(ports), frequencies, response.coupling(frequencies), np.array(ends))
        return replace(found, sloping=response.length is not None, balanced=topology.crossed and response.halves)

    def with_loss(self, lossless: Complex, lossy: Complex) -> "Goals":
        """Aim the lossless board where the lossy one meets the goals."""
        leak, coupling = self.roles.leak, self.roles.coupling
        loss = coupling(lossy) - coupling(lossless)
        if self.balanced:
            kept = [np.linalg.norm(s[:, :, self.roles.input], axis=1, keepdims=True) for s in (lossy, lossless)]
            loss = loss + 20 * np.log10(kept[0] / kept[1])
        return replace(self, bias=leak(lossy) - leak(lossless), loss=loss)

    def allowing_for_ends(self, perfect: Complex) -> "Goals":
        """Relax each leak and reflection to a share of what the ends give with a `perfect` coupler between them."""
        return replace(self, allowance=self.relaxed(_OF_THE_ENDS * replace(self, bias=0.0).errors(perfect)).slack)

    def usage(self, s: Complex, limits: Require, ripples: Sequence[float]) -> Real:
        """For each goal, the share of its limit that the board uses; zero where it has none.

        A coupling's limit is what its tolerance leaves beyond the ideal `ripples`, in dB.
        """
        plain = replace(self, slack=1.0, allowance=1.0, weights=1.0)
        return np.asarray(np.abs(plain.errors(s)).max(axis=1) / self._limits(limits, ripples))

    def weighed(self, limits: Require, ripples: Sequence[float], pressed: bool = False) -> "Goals":
        """Hold each goal well inside its limit (theory 5.8).

        Where they are `pressed`, a goal counts only as far as it is required, so that the others give way.
        """
        allowed = self._limits(limits, ripples)
        if pressed:
            return replace(self, weights=1 / np.where(np.isinf(allowed), _GIVE, allowed), slack=1.0, allowance=1.0)
        return replace(self, weights=np.maximum(1.0, 1 / (_INSIDE * allowed)))

    def _limits(self, limits: Require, ripples: Sequence[float]) -> Real:
        """In units of each goal's error."""
        leak, reflection = (10 ** (-(each or -np.inf) / 20) for each in (limits.directivity, limits.return_loss))
        spare = np.maximum((limits.coupling_tolerance or np.inf) - np.array(ripples), COUPLING / 2)
        found = [np.full(len(ripples), leak / self.topology.goals[0]), spare / COUPLING]
        found += [np.full(len(self.ends), reflection / self.topology.goals[1]), [np.inf] * self.topology.quadrature]
        return np.concatenate(found)

    def relaxed(self, errors: Complex) -> "Goals":
        """Relax each missed leak and reflection to what was reached, so that the coupling is not given up for them."""
        slack, coupled = np.maximum(np.abs(errors).max(axis=1), 1.0), self.couplings.shape[1]
        slack[coupled : 2 * coupled] = slack[2 * coupled + len(self.ends) :] = 1.0
        return replace(self, slack=slack)

    def worst(self, s: Complex) -> Real:
        """Each goal's largest error over the band. The reflections count as one figure, and all get the worst's."""
        found, first = np.abs(self.errors(s)).max(axis=1), 2 * self.couplings.shape[1]
        found[first : first + len(self.ends)] = found[first : first + len(self.ends)].max()
        return np.asarray(found)

    def leaks_only(self, errors: Complex) -> "Goals":
        """Without the other goals."""
        return replace(self, slack=np.where(np.arange(len(errors)) < self.couplings.shape[1], 1.0, np.inf))

    def errors(self, s: Complex) -> Complex:
        """Theory 5.2. A reflection's phase is taken against its line's transmission, so that the feeds drop out."""
        near, far = self.ends.T
        coupled = s[:, self.roles.coupled, self.roles.sources]
        through = s[:, far, near]
        leak, reflection = self.topology.goals
        off, middle = -20 * np.log10(np.abs(coupled)) + self.loss - self.couplings, len(s) // 2
        columns = [
            (self.roles.leak(s) + self.bias) / leak,
            (off[[middle] * len(s)] if self.sloping else off) / COUPLING,
            s[:, near, near] * np.abs(through) / through / reflection,
        ]
        if self.topology.quadrature:
            lead = np.angle(coupled[middle, 0] / through[middle, 1] / 1j, deg=True)
            columns.append(np.full((len(s), 1), lead / PHASE))
        return np.asarray((np.hstack(columns) * (self.weights / self.slack / self.allowance)).T)
