"""Makes a board fit the spec's `size`, by folding its lines and by taking other leads."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import groupby, product, takewhile, tee
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from synth.core.diagnostics import Diagnostic, warning
from synth.core.errors import BuildError, Refusal
from synth.core.messages import worded
from synth.geometry.board.build import finished_size, frame_round
from synth.geometry.board.sizing import Size, fit_margin, rounded_up
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import MAX_LEGS, SPAN, Values
from synth.geometry.kept import ALONG, OF_FOLDING
from synth.geometry.taper import Taper
from synth.geometry.variables import is_fixed
from synth.solvers.circuit import Circuit, scattering
from synth.solvers.figures import Roles
from synth.synthesis.design import TunedCircuit
from synth.synthesis.folding import Folding
from synth.synthesis.keeping import kept_refusal
from synth.synthesis.launches.launcher import Launcher
from synth.synthesis.launches.routing import between_launches
from synth.synthesis.meanders import folded_tapers
from synth.synthesis.models import FIELD
from synth.synthesis.tuning.shapes import beyond_vias, first_patches

MARGIN = 1.0  # mm that a plan should leave on each side's length, for what tuning changes; chosen
PANEL = (558.0, 406.0)  # mm: a panel of 24 × 18 inches, less a border of one inch; a fab's own limit is unconfirmed
_CLOSEST = 1.5  # between two legs with no fence, in ground spacings. They then couple at under −50 dB.
_WITH_BENDS = 2.0  # the leak of a folded coupler, over that of its straight section; chosen by trial
_WITHIN_REACH = 3.0  # mm, by which tuning may make a part lower; chosen by trial
_ATTEMPTS = 3


class Plan(NamedTuple):
    """Untuned copper, with the way in which its leads are laid."""

    circuit: Circuit
    launcher: Launcher
    size: Size  # that the board will have, about


def check_size(asked: Size | None, size: Size) -> None:
    """Refuse a finished outline that is larger than was asked for."""
    if asked and fit_margin(asked, size) < 0:
        raise _does_not_fit(asked, size)


def _does_not_fit(asked: Size, size: Size, spare: float = 0.0) -> Refusal:
    """Refuse a size. The `least` that would do is an estimate, for the advice to start from, and is not stated."""
    long, short = sorted((rounded_up(side + spare, 0.5) for side in size), reverse=True)
    return Refusal("too-large", "size", asked=asked, least=(long, short) if asked[0] >= asked[1] else (short, long))


def size_note(size: Size, coupler: Coupler, units: str) -> str:
    """Give the board's size and its folds, for the summary."""
    text = worded("The board measures {size:size}.", units, size=size)
    if legs := coupler.legs:
        folded = " Its {length:.1f mm} of coupled lines are folded into {legs} legs."
        text += worded(folded, units, length=coupler.length, legs=legs)
    return text


def too_large(size: Size, as_given: bool, tapered: bool) -> list[Diagnostic]:
    """Warn of a board that no panel holds. The copper that a spec gives `as_given` cannot be changed."""
    code = "larger-than-panel-as-given" if as_given else "larger-than-panel"
    shorter = "a larger `ripple`" if tapered else "`length`"
    return [warning(code, size=size, panel=PANEL, shorter=shorter)] if fit_margin(PANEL, size) < 0 else []


def outline_size(launcher: Launcher, circuit: Circuit) -> Size:
    """Measure the outline round some copper with its launches."""
    frame = frame_round(launcher.sizing, circuit.layout, circuit.topology.quadrature, launcher.leads(circuit))
    return finished_size(launcher.sizing, circuit.layout, frame.board)


def fit_to_size(
    straight: Circuit,
    launchers: Sequence[Launcher],
    size: Size,
    tuned: Callable[[Circuit, Launcher], TunedCircuit],
    must_fold: bool = False,
) -> TunedCircuit:
    """Return the copper of the first plan that still fits when it is `tuned`. Raises Refusal.

    Once tuning has outgrown a plan, another is tuned only if it has room to grow as much.
    """
    growth = 0.0
    *attempts, any_plan = tee(_Planner(straight, launchers, size, must_fold).plans(), _ATTEMPTS + 1)
    if not (best := next(any_plan, None)):
        kept = {name: mm for name, mm in straight.routing.kept.items() if name.quantity in (*ALONG, *OF_FOLDING)}
        raise kept_refusal("kept-fold", kept, [{"size": None}], length=straight.coupler.length)
    finished: dict[Circuit, TunedCircuit] = {}

    def tuned_once(plan: Plan) -> tuple[TunedCircuit, float]:
        """Return a plan's tuned copper, and the mm that it leaves to spare."""
        if plan.circuit not in finished:
            finished[plan.circuit] = tuned(plan.circuit, plan.launcher)
        copper = finished[plan.circuit]
        return copper, fit_margin(size, outline_size(plan.launcher, copper.circuit))

    # Tuning lengthens a part's section, and so gives a lead that turns inward more room. Its best plan may then fit.
    if best.launcher.sizing.options.has_top_ports and -_WITHIN_REACH < fit_margin(size, best.size) < MARGIN:
        copper, spare = tuned_once(best)
        if spare >= 0:
            return copper
    for plans in attempts:
        plan = _first_with_room(plans, size, max(MARGIN, growth + MARGIN / 2))
        if (room := fit_margin(size, plan.size)) < growth:
            break
        copper, spare = tuned_once(plan)
        if spare >= 0:
            return copper
        growth = room - spare
    raise _does_not_fit(size, plan.size, growth + MARGIN)


def _first_with_room(plans: Iterable[Plan], size: Size, room: float) -> Plan:
    """Return the first plan that leaves this much room on each side, or else the one that comes nearest to fitting."""
    seen = []
    for plan in plans:
        if fit_margin(size, plan.size) >= room:
            return plan
        seen.append(plan)
    return min(seen, key=lambda plan: _scale(size, plan.size))


def _scale(asked: Size, size: Size) -> float:
    """Return the factor by which the size that was asked for would have to grow."""
    return max(side / most for side, most in zip(sorted(size), sorted(asked), strict=True))


@dataclass(frozen=True)
class _Planner:
    straight: Circuit
    launchers: Sequence[Launcher]  # the best leads first
    size: Size
    must_fold: bool

    def plans(self) -> Iterator[Plan]:
        """List the plans, the best first: by their leads, then no fold, then few and fenced legs."""
        best = math.inf
        for launcher in self.launchers:
            if not self.must_fold:
                yield (unfolded := self._plan(self.straight.coupler, launcher))
                best = min(best, _scale(self.size, unfolded.size))
            for by_legs in self._folded(launcher):
                for coupler in by_legs:
                    with suppress(BuildError):
                        yield (plan := self._plan(coupler, launcher))
                        best = min(best, _scale(self.size, plan.size))
                        if plan.size[0] > max(best, 1.0) * max(self.size):  # more legs only make it wider
                            break

    def _folded(self, launcher: Launcher) -> Iterator[Iterable[Coupler]]:
        """Yield the couplers of each way of folding, from few legs to many."""
        sizing, folding = launcher.sizing, self._folding()
        fence, spacing = 2.05 * sizing.setback, sizing.stack.spacing
        if isinstance(folding.straight, Taper):
            yield from folded_tapers(
                folding.straight, folding.topology, spacing, fence, folding.beside, folding.routing.kept
            )
            return
        headroom = cache(partial(self._headroom, launcher))
        for gap, rises in product(dict.fromkeys((fence, min(_CLOSEST * spacing, fence))), (False, True)):
            rise = headroom() if rises else 0.0
            couplers = (folding.coupler(legs, gap, rise) for legs in range(4 if rise else 2, MAX_LEGS + 1, 2))
            by_legs = groupby(filter(None, takewhile(bool, couplers)), attrgetter("legs"))  # which may be kept
            yield (next(alike) for _, alike in by_legs)

    def _plan(self, coupler: Coupler, launcher: Launcher) -> Plan:
        """Make a plan, with the size of the tuner's first guess."""
        circuit, routing = self.straight.redrawn(coupler), self.straight.routing
        guess = circuit
        if not coupler.is_taper:
            longer = max(routing.bend.extra_span, 0.0) * coupler.feeds[0].width
            span = coupler.span if is_fixed(SPAN, coupler, routing) else routing.kept.get(SPAN, coupler.span + longer)
            guess = circuit.redrawn(Coupler.of({**coupler.values, **self._patches, SPAN: span}, coupler.feeds))
        return Plan(circuit, launcher, outline_size(launcher, launcher.attach_launches(guess, FIELD)))

    @cached_property
    def _patches(self) -> Values:
        """The patches that the tuner is likely to draw, judged from the leak of the straight section."""
        circuit = self.straight
        centre = np.array([circuit.stack.wavelength(1.0) / circuit.routing.wavelength])
        leaks = (
            _WITH_BENDS
            * Roles.of(circuit.layout.ports).leak(scattering(circuit, centre, FIELD.section_solver).s)[0].real
        )
        return (
            first_patches(circuit, self.launchers[0].sizing.rules, leaks.clip(0)) if beyond_vias(circuit, leaks) else {}
        )

    def _folding(self) -> Folding:
        circuit, sizing = self.straight, self.launchers[0].sizing
        fenced = max(feed.width for feed in circuit.coupler.feeds) / 2 + 2.05 * sizing.setback
        beside = max(fenced, (circuit.routing.pitch - between_launches(sizing)) / 2 + sizing.setback)
        return Folding(circuit.coupler, circuit.topology, circuit.stack, circuit.routing, sizing.rules, beside)

    def _headroom(self, launcher: Launcher) -> float:
        """Find how far copper may reach toward +y, on the board that the ports need anyway."""
        sizing, circuit = launcher.sizing, launcher.attach_launches(self.straight, FIELD)
        frame = frame_round(sizing, circuit.layout, circuit.topology.quadrature, launcher.leads(circuit))
        return float(frame.board.outline.bounds[3]) - sizing.setback - 1.1 * sizing.closest - sizing.inset - 0.1
