"""What the tuner aims at: the ideal coupler's response, on the board as it is built."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.core.constants import Array, Complex, Real
from synth.geometry.layout import Port
from synth.geometry.topology import Topology
from synth.solvers.figures import Roles
from synth.spec.spec import Require
from synth.synthesis.targets import Response

LEAST_BAND = 0.03  # on each side of the centre
_COUPLING, _PHASE = 0.008, 0.05  # the errors that are good, in dB and in degrees
_OVER_STEPS = 0.03  # dB: the coupling's, with sliding steps; chosen


@dataclass(frozen=True, eq=False)
class Goals:
    """The ideal coupler at a few frequencies.

    The goals are, in order: each coupled line's leak, each coupling, each line's reflection and, for a topology that
    holds it, the quadrature. Their errors are amplitudes, dB, amplitudes and degrees. Throughout, `s` is without loss,
    and is shaped (frequency, port out, port in).
    """

    topology: Topology
    roles: Roles
    frequencies: Real  # Hz
    band: tuple[float, float]  # that was asked for, which may be narrower than those
    couplings: Real  # dB, shaped (frequency, coupled line)
    ripples: Real  # ± dB, of each ideal coupling
    line_ports: Array  # indices into S, shaped (line, end): the port at −x, and the port at +x
    has_sliding_steps: bool  # broadside lines part in ramps, which bend the coupling's curve beyond mending
    is_short: bool  # the coupling slopes, and is held at the band's centre alone
    shares_loss: bool  # the two outputs are to share what loss leaves
    leak_of_loss: Complex | float = 0.0  # what loss adds to the leaks, shaped as they are
    coupling_of_loss: Real | float = 0.0  # and to the couplings, in dB
    shape_weights: Real | None = None  # of each coupling's departure from the ideal curve, where that cannot be had

    @classmethod
    def of(cls, response: Response, topology: Topology, ports: Sequence[Port]) -> "Goals":
        """Sample the band at Chebyshev points. One of no width is opened a little, or nothing would fix the length."""
        half = max((response.band[1] - response.band[0]) / 2, LEAST_BAND * response.centre)
        frequencies = response.centre + half * np.sin(np.linspace(-1, 1, 3 * response.sections + 4) * np.pi / 2)
        by_line = [[port.number - 1 for port in ports if port.line == line] for line in range(topology.lines)]
        return cls(
            topology=topology,
            roles=Roles.of(ports),
            frequencies=frequencies,
            band=response.band,
            couplings=response.coupling(frequencies),
            ripples=np.array([prototype.ripple for prototype in response.prototypes]),
            line_ports=np.array(by_line),
            has_sliding_steps=response.sections > 1 and not topology.coplanar,
            is_short=response.length is not None,
            shares_loss=response.shares_loss(topology.crossed),
        )

    def with_loss(self, lossless: Complex, lossy: Complex) -> "Goals":
        """Aim the lossless board where the lossy one meets the goals (theory 5.3)."""
        weaker = self.roles.coupling(lossy) - self.roles.coupling(lossless)
        if self.shares_loss:
            delivered = [np.linalg.norm(s[:, :, self.roles.input], axis=1, keepdims=True) for s in (lossy, lossless)]
            weaker = weaker + 20 * np.log10(delivered[0] / delivered[1])
        return replace(self, leak_of_loss=self.roles.leak(lossy) - self.roles.leak(lossless), coupling_of_loss=weaker)

    def errors(self, s: Complex) -> Complex:
        """Return each goal's error, shaped (goal, frequency) (theory 5.2).

        A reflection's phase is taken against its line's transmission, so that the feeds drop out.
        """
        near, far = self.line_ports.T
        coupled, through, middle = s[:, self.roles.coupled, self.roles.sources], s[:, far, near], len(s) // 2
        off_target = -20 * np.log10(np.abs(coupled)) + self.coupling_of_loss - self.couplings
        if self.is_short:
            off_target = off_target[[middle] * len(s)]
        elif self.shape_weights is not None:
            couplings = off_target + self.couplings
            off_centre = _midrange(couplings) - _midrange(self.couplings)
            off_target = off_centre + self.shape_weights * (off_target - off_centre)
        columns = [
            self.roles.leak(s) + self.leak_of_loss,
            off_target,
            s[:, near, near] * np.abs(through) / through,
        ]
        if self.topology.quadrature:
            columns.append(np.full((len(s), 1), np.angle(coupled[middle, 0] / through[middle, 1] / 1j, deg=True)))
        return np.asarray(np.hstack(columns).T)

    def leak_in_band(self, errors: Complex) -> float:
        """Return the greatest leak among some errors, within the band that was asked for."""
        within = np.clip(self.frequencies, *self.band)
        leaks = errors[: len(self.ripples)]
        return max(float(np.abs(np.interp(within, self.frequencies, leak)).max()) for leak in leaks)

    def per_goal(self, leak: Real | float, coupling: Real | float, reflection: float, phase: float) -> Real:
        """Spread a value for each kind of goal over all the goals of that kind."""
        coupled = len(self.ripples)
        values = [np.full(coupled, leak), np.full(coupled, coupling), np.full(len(self.line_ports), reflection)]
        return np.concatenate([*values, [phase] if self.topology.quadrature else []])

    @property
    def usual(self) -> Real:
        """Each goal's error that counts as good."""
        leak, reflection = self.topology.goals
        return self.per_goal(leak, _OVER_STEPS if self.has_sliding_steps else _COUPLING, reflection, _PHASE)

    @property
    def given_way(self) -> Real:
        """Each goal's error once it has given way to another. The factors are chosen."""
        return self.usual * self.per_goal(6.0, 3.0, 6.0, 6.0)

    @property
    def is_stray(self) -> Array:
        """Which goals are leaks and reflections."""
        return self.per_goal(1, 0, 1, 0) > 0

    @property
    def most_eased(self) -> Real:
        """The error to which each goal may be eased when it is out of reach. The coupling and the phase seldom are."""
        return self.per_goal(np.inf, self.topology.typical_figures[1] * self.has_sliding_steps, np.inf, 0.0)

    def ceilings(self, limits: Require) -> Real:
        """Return each goal's largest error that meets some limits, or infinity where it has none.

        A coupling's is what its tolerance leaves beyond the ideal ripple.
        """
        leak, reflection = (10 ** (-(limit or -np.inf) / 20) for limit in (limits.directivity, limits.return_loss))
        spare = np.maximum((limits.coupling_tolerance or np.inf) - self.ripples, _COUPLING / 2)
        spare = spare if self.shape_weights is None else spare * self.shape_weights
        return self.per_goal(leak, spare, reflection, np.inf)


def _midrange(couplings: Real) -> Real:
    return np.asarray((couplings.max(axis=0) + couplings.min(axis=0)) / 2)
