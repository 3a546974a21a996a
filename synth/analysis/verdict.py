"""The one verdict on a design. The exit status, the summary, the report and the JSON result all read it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Literal

from synth.synthesis.requirements import Check, checks

if TYPE_CHECKING:
    from synth.synthesis.design import Design

Grade = Literal["good", "fair", "bad"]


class Doubt(Enum):
    """A reason not to vouch for a board, though it may meet all that its spec requires."""

    LIMITS = auto()  # the nominal board misses a limit
    YIELD = auto()  # too few boards meet the limits
    TEMPERATURE = auto()  # the nominal board misses a limit at an end of its range
    RESONANCE = auto()  # the board resonates in its band, or has no fence to stop that
    BENDS = auto()  # the model leaves them out
    LAUNCHES = auto()  # the prediction leaves them out
    NO_BOARD = auto()  # no board can be built round the copper


@dataclass(frozen=True)
class Verdict:
    """The nominal board's figures beside the yield's limits, with all that the design misses or leaves in doubt."""

    checks: tuple[Check, ...]
    drifts_out: tuple[float, ...]  # the temperatures in °C at which the nominal board misses a limit
    misses: tuple[str, ...]  # of what the spec requires, the yield and the power among it
    doubts: tuple[Doubt, ...]

    @property
    def grade(self) -> Grade:
        """A miss is `bad`, and a doubt is `fair`."""
        return "bad" if self.misses else "fair" if self.doubts else "good"


def verdict_on(design: Design) -> Verdict:
    """Judge the board as it is ordered, by its spec's limits or else the default ones."""
    spread, drift = design.spread, design.drift
    limits, couplings = spread.conditions.limits, spread.conditions.couplings
    nominal = checks(limits, couplings, design.as_built)
    drifts_out = tuple(
        celsius
        for celsius, performance in zip(drift.temperatures, drift.performance, strict=True)
        if any(check.missed for check in checks(limits, couplings, performance))
    )
    missed = any(check.missed for check in nominal)
    doubts = {
        Doubt.LIMITS: missed,
        Doubt.YIELD: spread.passed < spread.goal and not (missed or limits.share),
        Doubt.TEMPERATURE: bool(drifts_out) and not missed,
        Doubt.RESONANCE: design.resonates or not design.spec.layout.fence,
        Doubt.BENDS: not design.predictor.includes_bends,
        Doubt.LAUNCHES: not design.built.circuit.ends,
        Doubt.NO_BOARD: not design.has_board,
    }
    return Verdict(nominal, drifts_out, design.unmet, tuple(doubt for doubt, holds in doubts.items() if holds))
