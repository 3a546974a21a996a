"""A finished design."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from synth.analysis.drawn_tolerances import both_yields, on_drawing
from synth.analysis.ranking import Ranked
from synth.analysis.verdict import Verdict, verdict_on
from synth.core.constants import one_thread
from synth.core.errors import BuildError
from synth.core.units import FREQUENCY, shown
from synth.geometry.board import cavity
from synth.geometry.board.board import Board
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import Feed, Section
from synth.geometry.dimension_table import Dimensions
from synth.solvers.figures import Performance
from synth.spec.spec import Spec
from synth.synthesis.prediction import Prediction, as_drawn
from synth.synthesis.targets import Target

if TYPE_CHECKING:  # a run that asks for no study does not wait for its imports
    from synth.analysis.assessment import Study
    from synth.analysis.power.rating import Power
    from synth.analysis.tolerance.drift import Drift
    from synth.analysis.tolerance.sample import Conditions
    from synth.analysis.tolerance.spread import Spread
    from synth.analysis.tolerance.surrogate import Surrogate
    from synth.analysis.trim import Row


@dataclass(frozen=True)
class SectionResult(Section):
    """With its characteristic admittance matrix in siemens, by the model used."""

    admittance: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class FeedResult(Feed):
    """With its loss in dB/m at the band's centre."""

    dielectric_loss: float
    conductor_loss: float


@dataclass(frozen=True, eq=False, repr=False)
class Design(Prediction):
    """A coupler with its copper, its board and its prediction."""

    spec: Spec
    model: str
    targets: tuple[Target, ...]
    dimensions: Dimensions
    sections: tuple[SectionResult, ...]  # from the input on
    feed: FeedResult  # the main line's
    bare: Board  # its lines, launches, planes and outline, with no fence, pockets, legend or coupon
    sizing: Sizing  # that it is built to
    size: tuple[float, float]  # mm, of the outline along x and along y
    finish: "Callable[[Design], Board]"  # adds those, and checks the whole
    built: Prediction  # from connector to connector; with no connectors, the same as the coupler's own
    unmodelled: str | None  # without connectors: how far the launches, which are left out, may take the directivity
    unmet: tuple[str, ...]  # a sentence for each requirement that is missed
    cohn: Dimensions | None  # the paper's method, where another model set the dimensions
    untuned: Performance | None  # of the `field` design as drawn, where the planar model tuned it
    uncentred: float | None = None  # the yield before centring, where the spec requires one
    spreads_like: "Surrogate | None" = None  # the uncentred design's, which the centred one's study starts from
    ranking: tuple[Ranked, ...] = ()  # of the stacks that the spec listed, with this design's first
    centred_from: Dimensions | None = None  # those of the design whose spread that is
    stored_warnings: tuple[str, ...] | None = None  # of a design that was loaded: they stand for all of its own
    stored_measurement: str | None = None  # likewise, the JSON of its comparison with a measurement

    def __repr__(self) -> str:
        band = " to ".join(shown(edge, FREQUENCY) for edge in dict.fromkeys(self.band))
        lines = [f"<Design {self.spec.name[:40]!r}: {band}, {self.model} model, as built"]
        for each in self.as_built.couplings:
            figures = f"coupling {each.min_db:.2f} to {each.max_db:.2f} dB, directivity {each.directivity_db:.1f} dB"
            lines.append(f"  port {each.port}: {figures}")
        lines += [f"  misses {len(self.unmet)} of its requirements"] * bool(self.unmet)
        sizes = ", ".join(f"{name}={mm:.4g}" for name, mm in self.dimensions.items())
        return "\n".join([*lines, *textwrap.wrap(f"  mm: {sizes}", 79, subsequent_indent="  ", max_lines=4)]) + ">"

    @property
    def as_built(self) -> Performance:
        """With loss, and from connector to connector. `require`, the yield and the verdict are held to this."""
        return self.built.with_loss

    def restated(self, **changes: Any) -> "Design":
        """With other notes or messages, and the same studies."""
        other = replace(self, **changes)
        stale = ("verdict", "_finished") if changes.keys() & {"bare", "finish"} else ("verdict",)
        vars(other).update({name: each for name, each in vars(self).items() if name not in (*vars(other), *stale)})
        return other

    @cached_property
    def _finished(self) -> Board | BuildError:
        try:
            with one_thread():
                return self.finish(self)
        except BuildError as refusal:
            return refusal

    @property
    def board(self) -> Board:
        """The whole board, built when first asked for. Raises BuildError if it cannot be."""
        if isinstance(self._finished, BuildError):
            raise self._finished.with_traceback(None)
        return self._finished

    @property
    def has_board(self) -> bool:
        """Whether `board` can be built. A line may be too long for its fence, and still be analysed."""
        return not isinstance(self._finished, BuildError)

    @property
    def board_warnings(self) -> tuple[str, ...]:
        """Of the fence and of the space between the planes, or else why there is no board."""
        if isinstance(self._finished, BuildError):
            return (f"{self._finished} Until then, no file that draws the board can be written.",)
        return self._finished.warnings

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the spec, the prediction, the board and the tolerances."""
        if self.stored_warnings is not None:
            return self.stored_warnings
        found = *self.spec.origin.notes, *self.cautions, *self.board_warnings, *self.study_warnings
        return tuple(dict.fromkeys(found))

    @property
    def resonates(self) -> bool:
        """Whether the space between the planes resonates in the band, or just above it."""
        return self.has_board and (self.board.resonance or math.inf) < cavity.CLEAR * self.band[1]

    @cached_property
    def with_bends(self) -> Performance | None:
        """Where the model leaves the bends out, what the planar model finds for this copper, if it can solve it."""
        with one_thread():
            return as_drawn(self.built)

    @cached_property
    def study(self) -> "Study":
        """The `spread`, with drift, power and mismatch."""
        from synth.analysis.assessment import study

        return study(self.spread, self.drift, self.power)

    @cached_property
    def verdict(self) -> Verdict:
        """Whether to order the board. It takes the yield and the drift."""
        return verdict_on(self)

    @cached_property
    def drift(self) -> "Drift":
        """The nominal board at the ends of the spec's `temperature`."""
        from synth.analysis.tolerance.drift import drift

        boards = self.spread.trial.model.boards
        with one_thread():
            return drift(boards, self.spec.temperature)

    @cached_property
    def power(self) -> "Power":
        """The board's power rating, part by part, at the top of the spec's `temperature`."""
        from synth.analysis.power.rating import rating

        spec = self.spec
        with one_thread():
            return rating(self.built, self.bare, spec.temperature[1], spec.full_reflection, spec.require.power)

    @cached_property
    def spread(self) -> "Spread":
        """The yield, and what each tolerance does, worked out when first asked for."""
        from synth.analysis.assessment import spread_of

        return spread_of(self.built, conditions_of(self.spec, self.built), self.spreads_like)

    @cached_property
    def study_warnings(self) -> tuple[str, ...]:
        """The one of `warnings` that takes a study: that the drawing's tolerances are not the yield's."""
        own, drawn = self.spec.tolerances, on_drawing(self.spec, self.bare)
        if own == drawn:
            return ()
        from synth.analysis.tolerance.spread import yield_of

        spread = self.spread
        with one_thread():
            passed = yield_of(spread.trial.model.boards, replace(spread.conditions, tolerances=drawn))
        return (both_yields(self.spec, own, drawn, (spread.passed, passed)),)

    @cached_property
    def trim(self) -> "tuple[Row, ...]":
        """What to change in the next spin, for each way in which a board may be measured off its target."""
        from synth.analysis.trim import trim_table

        return trim_table(self.built, self.spec.rules)


def conditions_of(spec: Spec, built: Prediction) -> "Conditions":
    """What a spec's yield is worked out for."""
    from synth.analysis.tolerance.sample import conditions_for

    hot_and_cold = spec.temperature if spec.require.share else ()
    return conditions_for(built, spec.couplings, spec.require, spec.tolerances, spec.boards, hot_and_cold)
