"""A design's figures held to a set of limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from synth.core.errors import Caution
from synth.solvers.figures import Performance
from synth.spec.spec import Require
from synth.synthesis.targets import Response

_AMPLE = 40.0  # dB: a directivity or a return loss that stays above this has lost nothing that a board would show
_SAME, _SAME_COUPLING = 0.1, 0.02  # dB: figures that differ by less count as equal


@dataclass(frozen=True)
class Check:
    """One figure beside its limit, in dB."""

    requirement: str  # its key under `require`
    port: int
    value: float  # for a coupling, how far it strays from its target
    limit: float | None
    target: float | None = None  # of a coupling

    @property
    def missed(self) -> bool:
        """A coupling must stay under its limit, and every other figure above."""
        return self.limit is not None and (self.value < self.limit if self.target is None else self.value > self.limit)


def nominal_couplings(asked: Sequence[float], performance: Performance) -> tuple[float, ...]:
    """What the couplings are held to: those asked for or, where a spec gives none, the middle of each ripple."""
    return tuple(asked or (each.middle_db for each in performance.couplings))


def checks(limits: Require, asked: Sequence[float], performance: Performance) -> tuple[Check, ...]:
    """Each coupled line's coupling and directivity, and last the worst return loss."""
    found, worst = [], min(performance.return_loss_db)
    for each, target in zip(performance.couplings, nominal_couplings(asked, performance), strict=True):
        found.append(Check("coupling_tolerance", each.port, each.strays(target), limits.coupling_tolerance, target))
        found.append(Check("directivity", each.port, each.directivity_db, limits.directivity))
    return (*found, Check("return_loss", performance.return_loss_db.index(worst) + 1, worst, limits.return_loss))


def unmet(found: Sequence[Check], locate: Callable[[str], str]) -> tuple[str, ...]:
    """A message for each miss. `locate` gives the place of a key in the spec."""
    return tuple(
        f"{locate(f'require.{each.requirement}')}: port {each.port} "
        + (f"strays {each.value:.3f} dB from {each.target:.4g} dB" if each.target else f"has {each.value:.2f} dB")
        + f", which misses {each.limit:g} dB by {abs(each.value - each.limit):.3g} dB"
        for each in found
        if each.missed and each.limit is not None
    )


def shortfalls(
    performance: Performance, ideal: Response, usual: Sequence[float], lost: Sequence[str], shared: bool = False
) -> list[str]:
    """A warning if a tuned design is worse than tuning usually leaves one of its kind.

    `usual` is in dB: how far the coupling strays beyond its ideal ripple with one section and with several, the
    directivity, and the return loss. `lost` is what `given_away` says. With `shared`, the outputs share the loss.
    """
    error, (directivity, match), found = usual[ideal.sections > 1], usual[2:], []
    for each, target, prototype in zip(performance.couplings, ideal.couplings, ideal.prototypes, strict=True):
        target += performance.dissipation_db * shared
        if (beyond := abs(each.centre_db - target) if ideal.length else each.strays(target) - prototype.ripple) > error:
            found.append(f"port {each.port}'s coupling strays {beyond:.2f} dB beyond its ideal ripple")
        if each.directivity_db < directivity:
            found.append(f"port {each.port}'s directivity is {each.directivity_db:.1f} dB, not {directivity:g}")
    if min(performance.return_loss_db) < match:
        found.append(f"the return loss is {min(performance.return_loss_db):.1f} dB, not {match:g}")
    return [Caution(" ".join([f"the tuned design falls short: {'; '.join(found)}.", *lost]), "tuning")] if found else []


def given_away(
    untuned: Performance, tuned: Performance, asked: Sequence[float], aimed: Performance | None = None
) -> list[str]:
    """A sentence that names each figure that tuning has made worse, if there is one. Both are without loss.

    A coupling that is tightened so that the board which was `aimed` at has it right is not given away.
    """
    found, cases = [], (untuned, tuned, aimed or tuned)
    for before, after, goal in zip(*(checks(Require(), asked, each) for each in cases), strict=True):
        if after.target is not None and min(after.value, goal.value) > before.value + _SAME_COUPLING:
            found.append(f"port {after.port}'s coupling error from {before.value:.2f} to {after.value:.2f} dB")
        elif after.target is None and after.value < min(before.value - _SAME, _AMPLE):
            figure = "the return loss" if after.requirement == "return_loss" else f"port {after.port}'s directivity"
            found.append(f"{figure} from {before.value:.1f} to {after.value:.1f} dB")
    lead = "Tuning gives something away for the other figures: on the lossless coupler alone, it takes"
    return [f"{lead} {' and '.join(found)}."] if found else []
