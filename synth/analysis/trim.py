"""What to change in the next spin of a board that is measured off its target.

Each fault that an analyser can show has one change of the copper that mends it. The model's quick solver finds what
every change does to every fault, and that square matrix is inverted, so that a row mends its own fault and leaves the
others as they are. The launches are left out: each fault is a ratio of waves that the length of a feed does not alter.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from synth.catalog.fabs import Rules
from synth.core.constants import Complex, Real, one_thread
from synth.core.errors import BuildError
from synth.core.pool import on_all_cores
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import BEND, MAIN, SPAN, Dimension, Quantity, Values
from synth.solvers.circuit import Circuit, scattering
from synth.solvers.deviation import NOMINAL, Deviation
from synth.solvers.figures import Roles
from synth.synthesis.prediction import Prediction

Fault = Literal["coupling", "centre", "impedance", "leak"]

# The size of each fault in the table: dB weaker, a share lower, ohms higher, and a share of the coupled wave.
SIZES: dict[Fault, float] = {"coupling": 0.1, "centre": 0.01, "impedance": 1.0, "leak": 0.003}
_PROBE = 0.1  # the step of a finite difference, in units of a design variable's scale
_FARTHEST = 8.0  # in those units: a row that needs more is beyond what slopes can tell; chosen
_SKIRT = 0.2  # on each side of the band's centre, at least, over which the response's centre is judged


@dataclass(frozen=True)
class Row:
    """One fault of the size in `SIZES`, and the mm to add to each dimension for it."""

    fault: Fault
    ports: tuple[int, ...]  # where it is measured
    size: float
    chief: Values  # the changes that mend it
    others: Values  # and those that undo their side effects


class _Change(NamedTuple):
    """The change of the copper that belongs to one fault."""

    fault: Fault
    line: int
    chief: Values  # mm of each dimension, for one mm of the first
    carried: Values  # likewise: the inner sections' lengths, or vias that stay midway between the lines


def trim_table(nominal: Prediction, rules: Rules) -> tuple[Row, ...]:
    """From one quick solve for each row. There are no rows where the copper cannot be changed and solved again."""
    try:
        with one_thread():
            return _Trim(nominal, rules).rows()
    except (BuildError, np.linalg.LinAlgError):
        return ()


def next_spin(nominal: Prediction, rules: Rules, deviation: Deviation) -> Values | None:
    """The mm to add to each dimension, so that a board made with this deviation responds as the nominal one does."""
    try:
        with one_thread():
            return _Trim(nominal, rules).against(deviation)
    except (BuildError, np.linalg.LinAlgError):
        return None


def changed(board: Circuit, changes: Values) -> Circuit:
    """Drawn again, with these mm added to its dimensions."""
    values = {each: value + changes.get(each, 0.0) for each, value in board.coupler.values.items()}
    return board.redrawn(Coupler.of(values, board.coupler.feeds))


def _changes(board: Circuit, with_vias: bool) -> Iterator[_Change]:
    values, coupled = board.coupler.values, range(0, board.topology.lines, 2)

    def every(quantity: Quantity, line: int, by: float = 1.0) -> dict[Dimension, float]:
        return {each: by for each in values if (each.quantity, each.line) == (quantity, line)}

    for line in coupled:
        gaps = every(Quantity.GAP, line // 2)
        if board.topology.coplanar or min(values[each] for each in gaps) > 0.02 * board.stack.spacing:
            yield _Change("coupling", line, gaps, every(Quantity.VIA_Y, line, 0.5 * (not board.topology.crossed)))
    if board.routing.length is None:  # or else the response has no centre
        along = {each: values[each] / values[SPAN] for each in every(Quantity.LENGTH, 0)}
        depths = every(Quantity.FOLD_DEPTH, 0)
        yield _Change("centre", MAIN, depths, {}) if depths else _Change("centre", MAIN, {SPAN: 1.0}, along)
    for line in range(board.topology.lines):
        beside = coupled if line == MAIN and board.topology.coplanar else ()
        vias = {each: by for other in beside for each, by in every(Quantity.VIA_Y, other, 0.5).items()}
        yield _Change("impedance", line, every(Quantity.WIDTH, line), vias)
    for line in coupled if with_vias else ():
        if vias := {each: by for each, by in every(Quantity.VIA_X, line).items() if each.place == BEND}:
            yield _Change("leak", line, vias, {})


class _Trim:
    """A move has an entry for each change, in mm, and so has a vector of faults, in the units of `SIZES`."""

    def __init__(self, nominal: Prediction, rules: Rules) -> None:
        self.board, model, (low, high) = replace(nominal.circuit, ends=()), nominal.model, nominal.band
        board, centre = self.board, (low + high) / 2
        self.roles, self.changes = Roles.of(board.layout.ports), list(_changes(board, model.includes_bends))
        top = max(high, min((1 + _SKIRT) * centre, 0.9 * model.highest_frequency(board.stack)))
        self.frequencies = np.linspace(min(low, (1 - _SKIRT) * centre), top, 4 * len(board.coupler.sections) + 5)
        away = np.maximum(np.maximum(low - self.frequencies, self.frequencies - high), 0)
        self.in_band = away <= away.min()
        self.solver = model.solver(board.layout, nominal.band, (float(self.frequencies[0]), top), quick=True)
        self.s = self._solved(board)
        self.scales = np.array(
            [board.topology.variable(next(iter(c.chief)), board.coupler, board.routing, rules)[0] for c in self.changes]
        )
        probes = np.diag(_PROBE * self.scales)
        slopes = np.column_stack(on_all_cores(self._faults, list(probes))) / probes.diagonal()
        self.mend = -np.linalg.inv(slopes)  # (change, fault)

    def rows(self) -> tuple[Row, ...]:
        found, ports = [], self.board.layout.ports
        for index, change in enumerate(self.changes):
            move = self.mend[:, index] * SIZES[change.fault]
            if np.abs(move / self.scales).max() <= _FARTHEST:
                role = {"coupling": "coupled", "centre": "coupled", "leak": "isolated"}.get(change.fault)
                own = (p for p in ports if p.line == change.line or change.fault == "centre")
                others = self._values(move)
                chief = {each: others.pop(each) for each in change.chief}
                numbers = tuple(port.number for port in own if role in (None, port.role))
                found.append(Row(change.fault, numbers, SIZES[change.fault], chief, others))
        return tuple(found)

    def against(self, deviation: Deviation) -> Values | None:
        """The second step makes up for what the slopes missed. None if that is much, or the move is far."""
        first = self.mend @ self._faults(0 * self.scales, deviation)
        if np.abs(first / self.scales).max() > _FARTHEST:
            return None
        second = self.mend @ self._faults(first, deviation)
        settled = np.abs(second / self.scales).max() < 0.5 * np.abs(first / self.scales).max() + _PROBE
        return self._values(first + second) if settled else None

    def _values(self, move: Real) -> dict[Dimension, float]:
        found = dict.fromkeys(self.board.coupler.values, 0.0)
        for change, size in zip(self.changes, move.tolist(), strict=True):
            for each, by in (*change.chief.items(), *change.carried.items()):
                found[each] += by * size
        return {each: value for each, value in found.items() if value or any(each in c.chief for c in self.changes)}

    def _solved(self, board: Circuit) -> Complex:
        return scattering(board, self.frequencies, self.solver, lossy=False).s

    def _faults(self, move: Real, deviation: Deviation = NOMINAL) -> Real:
        """Of a board that is changed and made so, against the nominal one."""
        s, inside = self._solved(changed(self.board, self._values(move)).perturbed(deviation)), self.in_band
        # A response that lies lower by a share x has its coupling changed by x·f·dC/df, besides any change of level.
        coupling, scaled = self.roles.coupling(self.s), self.frequencies / self.frequencies[-1]
        tilt = CubicSpline(scaled, coupling)(scaled, 1) * scaled[:, None]
        weaker, even = self.roles.coupling(s) - coupling, tilt - tilt.mean(axis=0)
        lower = 0.0 if self.board.routing.length else float((weaker * even).sum() / (even**2).sum())
        level = (weaker - lower * tilt).mean(axis=0)
        leak = (self.roles.leak(s) - self.roles.leak(self.s))[inside].real.mean(axis=0)
        by_fault = {"coupling": level.repeat(2), "centre": [lower] * 3, "leak": leak.repeat(2)}
        by_fault["impedance"] = self._impedances(s) - self._impedances(self.s)
        return np.array([by_fault[change.fault][change.line] for change in self.changes])

    def _impedances(self, s: Complex) -> Real:
        """The ohms by which each line is high. One of length θ that is high by a share x has S11/S21 = j·x·sin θ."""
        board, found = self.board, []
        sines = np.sin(2 * np.pi * board.coupler.length * self.frequencies / board.stack.wavelength(1.0))
        for line, feed in enumerate(board.coupler.feeds):
            near, far = (port.number - 1 for port in board.layout.ports if port.line == line)
            found.append(feed.impedance * (s[:, near, near] / s[:, far, near]).imag @ sines / (sines @ sines))
        return np.array(found)
