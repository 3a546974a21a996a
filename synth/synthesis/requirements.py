"""A design's figures held to a set of limits."""

from collections.abc import Sequence
from dataclasses import dataclass

from synth.core.diagnostics import Diagnostic, miss, note, warning
from synth.core.errors import Refusal
from synth.solvers.figures import Performance
from synth.spec.spec import Require
from synth.synthesis.targets import Response

SHORTFALL = "tuning-falls-short"  # the code of the warning that `shortfalls` gives
_MISS_CODES = {"coupling_tolerance": "coupling-missed", "insertion_loss": "loss-missed"}
_ANOTHER_COUPLER = 2.0  # dB off its target: more than the scatter of any usual board; chosen
_AMPLE = 40.0  # dB: a directivity or a return loss that stays above this has lost nothing that a board would show
_SAME, _SAME_COUPLING = 0.1, 0.02  # dB: figures that differ by less count as equal


@dataclass(frozen=True)
class Check:
    """One figure beside its limit, in dB."""

    requirement: str  # its key under `require`
    port: int  # 0 for the insertion loss
    value: float  # for a coupling, how far it strays from its target
    limit: float | None
    target: float | None = None  # of a coupling

    @property
    def missed(self) -> bool:
        """Whether the figure is on the wrong side of its limit."""
        return self.limit is not None and (self.value > self.limit if self.is_ceiling else self.value < self.limit)

    @property
    def is_ceiling(self) -> bool:
        """Whether the figure must stay under its limit, and not above."""
        return self.requirement in ("coupling_tolerance", "insertion_loss")


def nominal_couplings(asked: Sequence[float], performance: Performance) -> tuple[float, ...]:
    """Return the couplings that were asked for or, where a spec gives none, the middle of each ripple."""
    return tuple(asked or (coupling.middle_db for coupling in performance.couplings))


def checks(limits: Require, asked: Sequence[float], performance: Performance) -> tuple[Check, ...]:
    """Hold each coupled line's coupling and directivity to the limits, and then the return and the insertion loss."""
    judged, worst = [], min(performance.return_loss_db)
    for coupling, target in zip(performance.couplings, nominal_couplings(asked, performance), strict=True):
        judged.append(
            Check(
                "coupling_tolerance", coupling.port, coupling.distance_from(target), limits.coupling_tolerance, target
            )
        )
        judged.append(Check("directivity", coupling.port, coupling.directivity_db, limits.directivity))
    judged.append(Check("return_loss", performance.return_loss_db.index(worst) + 1, worst, limits.return_loss))
    return (*judged, Check("insertion_loss", 0, performance.insertion_loss_db, limits.insertion_loss))


def misses(judged: Sequence[Check]) -> list[Diagnostic]:
    """Report each check that is missed."""
    return [
        miss(
            _MISS_CODES.get(check.requirement, "limit-missed"),
            f"require.{check.requirement}",
            port=check.port,
            value=check.value,
            target=check.target,
            limit=check.limit,
            by=abs(check.value - check.limit),
        )
        for check in judged
        if check.missed and check.limit is not None
    ]


def check_reached(performance: Performance, ideal: Response) -> None:
    """Refuse a tuned design whose coupling is so far off that it is another coupler."""
    for coupling, target in zip(performance.couplings, ideal.couplings, strict=True):
        reached = coupling.centre_db if ideal.length else coupling.middle_db
        if abs(reached - target) > _ANOTHER_COUPLER + performance.dissipation_db * ideal.splits_evenly:
            raise Refusal("coupling-not-reached", "coupling", coupling=target, reached=reached)


def shortfalls(
    performance: Performance,
    ideal: Response,
    usual: Sequence[float],
    lost: Sequence[Diagnostic],
    shares_loss: bool,
    most: float | None = None,
) -> list[Diagnostic]:
    """Warn if a tuned design is worse than tuning usually leaves one of its kind.

    `usual` is in dB: how far the coupling strays beyond its ideal ripple with one section and with several, the
    directivity, and the return loss. `lost` is what `given_away` found. A taper is held to the `most` ripple that
    was asked for too, since its length was chosen to meet that.
    """
    for_one, for_several, directivity, return_loss = usual
    short = []
    for coupling, target, prototype in zip(performance.couplings, ideal.couplings, ideal.prototypes, strict=True):
        if shares_loss:
            target += performance.dissipation_db
        beyond = abs(coupling.centre_db - target) if ideal.length else coupling.distance_from(target) - prototype.ripple
        allowed = for_several if ideal.sections > 1 else for_one
        if beyond > (most - prototype.ripple if most and ideal.is_taper else allowed):
            short.append(note("coupling-strays", port=coupling.port, beyond=beyond))
        if coupling.directivity_db < directivity:
            short.append(note("directivity-low", port=coupling.port, value=coupling.directivity_db, usual=directivity))
    if min(performance.return_loss_db) < return_loss:
        short.append(note("return-loss-low", value=min(performance.return_loss_db), usual=return_loss))
    return [warning("tuning-falls-short", shortfalls=tuple(short), given_away=tuple(lost))] if short else []


def given_away(
    untuned: Performance, tuned: Performance, asked: Sequence[float], as_built: Performance
) -> list[Diagnostic]:
    """Name the figures that tuning has made worse, if any, on the lossless coupler alone.

    A coupling that is tightened so that the board has it right `as_built` is not given away.
    """
    worse = []
    for before, after, built in zip(
        *(checks(Require(), asked, case) for case in (untuned, tuned, as_built)), strict=True
    ):
        if after.requirement == "insertion_loss":
            continue
        if after.target is not None:
            code, lost = "coupling-error-rises", min(after.value, built.value) > before.value + _SAME_COUPLING
        else:
            code = "return-loss-falls" if after.requirement == "return_loss" else "directivity-falls"
            lost = after.value < min(before.value - _SAME, _AMPLE)
        if lost:
            worse.append(note(code, port=after.port, before=before.value, after=after.value))
    return [note("given-away", figures=tuple(worse))] if worse else []
