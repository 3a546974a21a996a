"""Finds the fewest changes to given copper with which it meets its limits (theory 5.14).

The slopes choose a few dimensions, and only those are tuned. The slopes are then taken again where that ends, and
may show that fewer would do, or that others must.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations, product

import numpy as np
import shapely

from synth.catalog.fabs import Rules
from synth.core.constants import Complex, Real
from synth.core.errors import BuildError
from synth.core.optimiser import Evaluation, Problem, Slopes, Variable, finite_slopes, minimise
from synth.core.subsets import Choice, LinearModel
from synth.core.worst_error import WorstError
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import BEND, MAIN, OF_A_CURVE, OF_A_SECTION, OF_A_VIA, SPAN, Dimension, Quantity, Values
from synth.geometry.taper import Taper, coupler_of
from synth.geometry.variables import MARGIN, is_fixed
from synth.solvers.circuit import Circuit, Solver, scattering
from synth.solvers.figures import Roles, decibels
from synth.spec.spec import Require
from synth.synthesis.prediction import Prediction
from synth.synthesis.tuning.drawing import across_mitre, draw_trial
from synth.synthesis.tuning.shapes import plain_shape

# All chosen.
_MET = 0.97  # of each limit, since the prediction is on a finer mesh and at more frequencies
_PROMISING = 1.1  # times a limit, by the slopes: worth a tuning
_NEAR = 1.5  # times a limit: a miss for which the other figures give way
_PER_CHANGE = 1.1  # the factor by which a further change must lessen a miss
_BETTER = 0.75  # of the largest share of a limit: what as many other changes must promise
_OF_THE_COUPLING = 0.2  # of its tolerance: what the coupling's error is held to in the end, where that can be
_ROUNDS = 6  # of choosing and tuning
_MOST = 8  # changes, or half of the dimensions if that is more
_REACH = 12.0  # the farthest move, in units of a variable's scale
_QUADRATURE = 2.0  # degrees, within which a hybrid's outputs are to stay

_STRAIGHT = (*OF_A_SECTION, *OF_A_CURVE, Quantity.SPAN, Quantity.FOLD_DEPTH)  # all that a model without bends sees
_LEFT_ALONE = (Quantity.VIA_DRILL, Quantity.END_RUN, Quantity.FINGER_TIP, Quantity.COMB_LENGTH, Quantity.COMB_PITCH)


def fewest_changes(
    given: Prediction,
    latest: Prediction,
    limits: Require,
    couplings: Sequence[float],
    rules: Rules,
    drill: float | None,
) -> Values | None:
    """Return new values for as few dimensions as can be found, or None. Any tuning via that it adds has this `drill`.

    The coupling, the directivity and the return loss each have a limit. The quick solver is corrected by the `latest`
    full prediction, which is of the given copper or of some that is near.
    """
    circuit, band = given.circuit, given.band
    solver, every = given.model.solver(circuit.layout, band, band, quick=True), 2 if circuit.coupler.is_taper else 4
    frequencies = given.lossy.frequencies[::every]
    hybrid = max(_QUADRATURE, 1.1 * (given.with_loss.couplings[0].quadrature_degrees or 0.0))
    search = _Search(circuit, solver, frequencies, limits, couplings, hybrid, rules, given.model.includes_bends, {})
    quick = scattering(latest.circuit, frequencies, solver).s
    search = replace(search, correction=search.errors(latest.lossy.s[::every]) - search.errors(quick))
    best = search.fewest(max(_MOST, len(search.origin) // 2))
    with suppress(BuildError):
        if vias := _first_vias(given, limits, rules, drill):  # each is one change, and wins a tie
            most = len(best) - len(vias) // len(OF_A_VIA) if best else _MOST
            best = (most >= 0 and replace(search, vias=vias).fewest(most)) or best
    return best


def _first_vias(given: Prediction, limits: Require, rules: Rules, drill: float | None) -> Values:
    """Place a via at each bend that has none, on the lines that lack directivity."""
    circuit, figures = given.circuit, given.with_loss.couplings
    if not (drill and given.model.includes_bends) or circuit.coupler.is_taper:
        return {}
    start = plain_shape(circuit, rules, drill)
    leaks = [2 * line for line, figure in enumerate(figures) if figure.directivity_db < (limits.directivity or 0.0)]
    values = circuit.coupler.values
    rows = tuple(row for row in start.rows if row.joint == BEND and row.line in leaks and row.position not in values)
    positions = {row.position: start.values[row.position] for row in rows}
    drawn, _ = draw_trial(circuit, rules, {**values, **positions}, rows, make_fit=True)
    return {dimension: mm for dimension, mm in drawn.coupler.values.items() if dimension not in values}


def _left_out(coupler: Coupler, circuit: Circuit) -> dict[Dimension, float]:
    """Return the dimensions of a stepped coupler's joints, at the values that they have when they are not given."""
    widths, topology, values = coupler.sections[-1].widths, circuit.topology, dict[Dimension, float]()
    for index, line in enumerate(coupler.lines):
        values[Dimension(Quantity.NECK, index)] = widths[index]
        values |= {Dimension(Quantity.NECK, index, joint): step.neck for joint, step in enumerate(line.steps, 1)}
        if index in topology.turning_lines:
            mean = ((line.bend.neck or widths[index]) + line.feed.width) / 2
            values |= {Dimension(quantity, index): mean for quantity in circuit.routing.bend.shaped_by}
            values[Dimension(Quantity.FLARE, index)] = 0.0
            values |= {Dimension(Quantity.EXTRA_RUN, index, joint + 1): 0.0 for joint in range(len(line.steps))}
    return values | (
        {Dimension(Quantity.EXTRA_SPAN, 2): 0.0} if topology.lines == 3 and not circuit.coupler.is_taper else {}
    )


@dataclass(frozen=True, eq=False)
class _Search:
    """The neighbours of given copper. Their errors are shares of the limits, shaped (figure, frequency)."""

    given: Circuit
    solver: Solver
    frequencies: Real
    limits: Require
    couplings: Sequence[float]
    quadrature: float  # degrees: a hybrid's limit
    rules: Rules
    with_bends: bool
    vias: Values  # that are added, and may then stand anywhere at no further cost
    correction: Complex | float = 0.0

    @cached_property
    def origin(self) -> dict[Dimension, float]:
        """Each dimension that may change, as it is given."""
        coupler, ends = self.given.coupler, self.given.coupler.ends if isinstance(self.given.coupler, Taper) else ()
        values = {} if ends else _left_out(coupler, self.given)
        for place, end in enumerate(ends):
            values |= {name._replace(place=place): mm for name, mm in _left_out(end, self.given).items()}
        return {
            name: mm
            for name, mm in {**values, **coupler.values, **self.vias}.items()
            if (self.with_bends or name.quantity in _STRAIGHT)
            and not (name.quantity in _LEFT_ALONE or is_fixed(name, coupler, self.given.routing))
            and not (ends and name.quantity is Quantity.FOLD_DEPTH)
        }

    @cached_property
    def variables(self) -> list[Variable]:
        """The scale and the limits of each. Those limits always allow it to stay."""
        variables = []
        for name, mm in self.origin.items():
            like = name._replace(quantity=Quantity.VIA_X) if name.quantity is Quantity.VIA_Y else name
            scale, low, high = self.given.variable(like, self.rules)
            low, high = (low, high) if like == name else (0.0, np.inf)
            scale = max(scale, 0.02 * mm) if name == SPAN else scale
            variables.append(
                Variable(scale, min(mm, max(low, mm - _REACH * scale)), max(mm, min(high, mm + _REACH * scale)))
            )
        return variables

    def changes(self, position: Real) -> Values:
        """Return the dimensions that are not as they were given."""
        moved = zip(self.origin, position.tolist(), strict=True)
        return {**self.vias, **{name: mm for name, mm in moved if mm != self.origin[name]}}

    def evaluate(self, position: Real) -> Evaluation:
        """Draw and solve the board with these values. Raises BuildError."""
        coupler = self.given.coupler
        circuit = self.given.redrawn(coupler_of({**coupler.values, **self.changes(position)}, coupler.feeds))
        errors = self.errors(scattering(circuit, self.frequencies, self.solver).s) + self.correction
        return Evaluation(position, errors, self._clearances(circuit))

    def errors(self, s: Complex) -> Complex:
        """Return each figure over its limit. A reflection's phase is taken against its line's transmission."""
        ports, limits = self.given.ports, self.limits
        assert limits.coupling_tolerance and limits.directivity is not None and limits.return_loss is not None
        roles, near = Roles.of(ports), np.arange(len(ports))
        far = [
            next(i for i, other in enumerate(ports) if other.line == port.line and other is not port) for port in ports
        ]
        through = s[:, far, near]
        columns = [
            (roles.coupling(s) - self.couplings) / limits.coupling_tolerance,
            roles.leak(s) * 10 ** (limits.directivity / 20),
            s[:, near, near] * np.abs(through) / through * 10 ** (limits.return_loss / 20),
        ]
        if limits.insertion_loss:
            columns.append(decibels(through[:, [roles.input]]) / limits.insertion_loss)
        if self.given.topology.quadrature:
            split = s[:, roles.coupled, roles.sources] / through[:, [roles.input]]
            columns.append(np.angle(split / 1j, deg=True) / self.quadrature)
        return np.asarray(np.hstack(columns).T)

    def _clearances(self, circuit: Circuit) -> Real:
        """Return what each via, gap and mitre has to spare of the fab's rules, in mm."""
        rules, coupler, traces = self.rules, circuit.coupler, circuit.layout.traces
        holes = [(shapely.Point(via.x, via.y), via.drill / 2) for via in coupler.vias]
        copper = [(trace.polygon, 0.0) for trace in traces]
        spares = [
            a.distance(b) - radius - other_radius - rules.via_clearance
            for (a, radius), (b, other_radius) in (*product(holes, copper), *combinations(holes, 2))
        ]
        if circuit.topology.coplanar:
            spares += [trace.polygon.distance(traces[MAIN].polygon) - rules.min_gap + MARGIN for trace in traces[::2]]
        for end, line in product(
            coupler.ends if isinstance(coupler, Taper) else [coupler], circuit.topology.turning_lines
        ):
            spares.append(across_mitre(end, line) - rules.min_width)
        return np.array([spare - MARGIN for spare in spares])

    def fewest(self, most: int) -> Values | None:
        """Return the fewest changes that are found, or None if the `most` do not meet the limits."""
        point, best, tried = self.evaluate(np.array([*self.origin.values()])), None, set[frozenset[int]]()
        model = self._linear(point, slopes := finite_slopes(self.evaluate, point, self.variables))
        always = frozenset(index for index, name in enumerate(self.origin) if name in self.vias)
        for _ in range(_ROUNDS):
            choice = _choose(model, always, most, tried)
            if best and not (choice and choice.worst < _PROMISING):  # one of its changes may still be needless
                fewer = (best.indices - {index} for index in best.indices - always)
                choice = min((model.fitted(less) for less in fewer if less not in tried), key=_cost, default=None)
            if best and not (choice and choice.worst < _NEAR):  # or as many others may do much better
                *_, (choice, *_) = model.by_size(always, most + 1)
                if choice.indices in tried or choice.worst > _BETTER * _worst(point):
                    break
            if not choice or (choice.worst > _NEAR and (best or len(tried) > 1)):
                break
            tried.add(choice.indices)
            reached = self._tuned(choice, point, slopes)
            if _worst(reached) < (_MET if best and len(choice.indices) < len(best.indices) else _worst(point)):
                point = reached
                if _worst(reached) < _MET:
                    best, most = choice, len(choice.indices - always) - 1
                if best and most < (0 if always else 1):
                    break
                model = self._linear(point, slopes := finite_slopes(self.evaluate, point, self.variables))
        return self.changes(self._centred(best, point, slopes).position) if best else None

    def _only(self, choice: Choice) -> list[Variable]:
        """Return the variables, with all but the chosen ones held as they were given."""
        by_variable = enumerate(zip(self.variables, self.origin.values(), strict=True))
        return [free if index in choice.indices else Variable(free.scale, mm, mm) for index, (free, mm) in by_variable]

    def _centred(self, choice: Choice, point: Evaluation, slopes: Slopes) -> Evaluation:
        """Bring the coupling nearer its target while the limits stay met, since the fab's scatter needs that room."""
        scales = np.where(np.arange(len(point.outputs)) < len(self.couplings), _OF_THE_COUPLING, 1.0)
        centred, _ = minimise(
            Problem(self._only(choice), self.evaluate, WorstError(scales), None, 0.2), point, slopes, 3
        )
        return centred if _worst(centred) < _MET else point

    def _linear(self, point: Evaluation, slopes: Slopes) -> LinearModel:
        """Return the model that the slopes at a point make, in moves from the given copper."""
        (scale, low, high), origin = np.array(self.variables).T, np.array([*self.origin.values()])
        back, units = (origin - point.position) / scale, np.eye(len(origin))
        # A clearance is counted in the largest move that changes it, as a bound is.
        per_unit = np.maximum(np.abs(slopes.constraints).max(axis=1), 10 * MARGIN)
        clearances = (point.constraints + slopes.constraints @ back + MARGIN / 2) / per_unit
        return LinearModel(
            (point.outputs + slopes.outputs @ back).ravel(),
            slopes.outputs.reshape(-1, len(origin)),
            np.concatenate([clearances, (origin - low) / scale, (high - origin) / scale]),
            np.vstack([slopes.constraints / per_unit[:, None], units, -units]),
        )

    def _tuned(self, choice: Choice, point: Evaluation, slopes: Slopes) -> Evaluation:
        """Tune the chosen dimensions, with all the others as they were given."""
        variables = self._only(choice)
        (scale, low, high), origin = np.array(variables).T, np.array([*self.origin.values()])
        for share in (1.0, 0.5, 0.0):  # the whole move may not be drawable
            with suppress(BuildError):
                point = self.evaluate(np.clip(origin + share * scale * choice.moves, low, high))
                break
        scales, slopes_at = np.ones(len(point.outputs)), partial(finite_slopes, self.evaluate, variables=variables)
        for _ in range(3):
            point, slopes = minimise(
                Problem(variables, self.evaluate, WorstError(scales), slopes_at, 0.2), point, slopes, 10
            )
            if not _MET < _worst(point) < _NEAR:
                break
            scales = scales / np.where(np.abs(point.outputs).max(axis=1) > _MET, 1.3, 1.0)
        return point


def _choose(model: LinearModel, always: frozenset[int], most: int, tried: set[frozenset[int]]) -> Choice | None:
    """Return the smallest choice that promises to meet the limits, or else the best, of those not yet tried."""
    seen: list[Choice] = []
    for choices in model.by_size(always, most):
        untried = [choice for choice in choices if choice.indices and choice.indices not in tried]
        if promising := [choice for choice in untried if choice.worst < _PROMISING]:
            return promising[0]
        seen += untried[:1]
    return min(seen, key=_cost, default=None)


def _cost(choice: Choice) -> float:
    return choice.cost * _PER_CHANGE ** len(choice.indices)


def _worst(point: Evaluation) -> float:
    """Return the largest share of a limit, or infinity for copper that breaks a rule."""
    return float(np.abs(point.outputs).max()) if point.constraints.min() > -MARGIN else np.inf
