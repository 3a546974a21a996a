"""Tries changes to a spec, each as far as it must and on the cheapest model that sees the fault."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from synth.catalog.supply import stock_warnings
from synth.core.errors import Caution, Keys, SpecError
from synth.spec.change import changed, has_bare_substrate, needed, worded, written
from synth.spec.spec import Spec, Sweep
from synth.synthesis.copper import response_for
from synth.synthesis.design import Design
from synth.synthesis.inversion import Inversion
from synth.synthesis.models import MODELS, Model
from synth.synthesis.sections import check_modes, feeds_on

_AMPLE = 1.2  # times a fab's limit: more than refining the sections together takes off a width or a gap; chosen


def kinds_of(warnings: Iterable[str]) -> list[str]:
    """Of those warnings that have one."""
    return [each.kind for each in warnings if isinstance(each, Caution)]


@dataclass(frozen=True)
class Trials:
    """Is handed a run of the `whole` pipeline that gives no advice."""

    whole: Callable[[Spec, Model], Design]

    def variants(self, spec: Spec, changes: Iterable[Keys]) -> Iterator[tuple[Keys, Spec]]:
        """Each change that is one, that the reader takes, and that calls for no new core that cannot be bought."""
        seen, unstocked = {""}, set(stock_warnings(spec.buildup))
        for change in (needed(spec, each) for each in changes) if spec.origin.text else ():
            if (words := worded(change)) in seen:
                continue
            seen.add(words)
            with suppress(SpecError):
                other = changed(spec, change)
                if other != spec and set(stock_warnings(other.buildup)) <= unstocked:
                    yield change, other

    def model_for(self, spec: Spec, tuned: bool = False) -> Model:
        """The spec's own, but `field` for one that tunes, unless the fault lies in the tuning."""
        own = MODELS[spec.model]
        return own if tuned or not own.includes_bends else MODELS["field"]

    def lines(self, spec: Spec, near: Design) -> None:
        """For a spec that is much like a design's. Raises the BuildError that its widths and gaps would.

        The centre section has the narrowest, so it alone is solved, unless it comes near to the fab's limits.
        """
        topology, limits = near.circuit.topology, spec.rules
        feeds = feeds_on(spec.stack, spec.line_impedances, topology.levels, limits.min_width)
        check_modes(spec.stack, max(feed.width for feed in feeds), spec.band[1])
        if spec.dimensions:
            return
        aim = response_for(spec, len(near.sections), centred=True)
        inversion = Inversion(spec.stack, topology, spec.line_impedances)
        found, reached = inversion.invert(
            [each.strengths[0] for each in aim.prototypes], near.circuit.coupler.sections[0]
        )
        narrow = min(topology.etched_gaps(found), default=math.inf) < _AMPLE * limits.min_gap
        if not reached or narrow or min(found.widths) < _AMPLE * limits.min_width:
            self.design(spec)

    def design(self, spec: Spec, tuned: bool = False) -> Design:
        """Raises the BuildError that the spec or its board would."""
        made = self.whole(self._quick(spec), self.model_for(spec, tuned))
        _ = made.board  # a change is advised only if the whole board can be built
        return made

    def _quick(self, spec: Spec) -> Spec:
        """With no sweep beyond the band, and no centring for yield."""
        return replace(spec, require=replace(spec.require, share=None), sweep=Sweep(*spec.band, 2))


NOTHING = "None of the changes that were tried helps."


def tried(spec: Spec, change: Keys, model: Model, opening: str = "Tried") -> str:
    """Such as: Tried on the field model: set `ripple: 1 dB`, and remove `sections`."""
    fab = " Ask your fab whether it can keep to that." * any(key.startswith("rules.") for key in change)
    flag = " Give no other model in the call." * bool("model" in change and spec.origin.model)
    if any(key.startswith("substrate.") for key in change) and has_bare_substrate(spec):
        named = {f"substrate.{key}": name for key, name in written(spec, "substrate").items()}
        change = {key: value for key, value in (named | dict(change)).items() if value or key not in named}
    return f"{opening} on the {model.name} model: {worded(change)}.{fab}{flag}"
