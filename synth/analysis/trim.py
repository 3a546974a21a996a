"""What to change in the next spin of a board that is measured off its target.

Each fault that an analyser can show has one change of the copper that mends it. The model's quick solver finds what
every change does to every fault, and that square matrix is inverted, so that a row mends its own fault and leaves the
others as they are. The launches are left out: each fault is a ratio of waves that the length of a feed does not alter.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from synth.catalog.fabs import Rules
from synth.core.blas import one_thread
from synth.core.constants import Complex, Real
from synth.core.errors import BuildError
from synth.core.pool import on_all_cores
from synth.geometry.dimensions import MAIN, OF_A_VIA, SPAN, Dimension, Quantity, Values
from synth.geometry.taper import coupler_of
from synth.geometry.traces import length_of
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
# The first of these that a tight end has sets its leak.
_OF_A_LEAK = (Quantity.VIA_X, Quantity.COMB_WIDTH, Quantity.FINGER, Quantity.MITRE)


@dataclass(frozen=True)
class TrimRow:
    """One fault of the size in `SIZES`, and the mm to add to each dimension for it."""

    fault: Fault
    ports: tuple[int, ...]  # where it is measured
    size: float
    main_changes: Values  # the changes that mend it
    side_changes: Values  # and those that undo their side effects


class _Remedy(NamedTuple):
    """The change of the copper that mends one fault, in mm of each dimension for one mm of the first."""

    fault: Fault
    line: int
    chief: Values
    dependent: Values  # the inner sections' lengths, or vias that stay midway between the lines


def trim_table(nominal: Prediction, rules: Rules) -> tuple[TrimRow, ...]:
    """Work out the table from one quick solve a row. It is empty if the copper cannot be changed and solved again."""
    with suppress(BuildError, np.linalg.LinAlgError), one_thread():
        return _Trim(nominal, rules).rows()
    return ()


def next_spin(nominal: Prediction, rules: Rules, deviation: Deviation) -> Values | None:
    """Return the mm to add to each dimension, so that a board made with this deviation responds as designed."""
    with suppress(BuildError, np.linalg.LinAlgError), one_thread():
        return _Trim(nominal, rules).compensate(deviation)
    return None


def redraw_with_changes(circuit: Circuit, changes: Values) -> Circuit:
    """Draw the circuit again, with these mm added to its dimensions."""
    values = {dimension: mm + changes.get(dimension, 0.0) for dimension, mm in circuit.coupler.values.items()}
    return circuit.redrawn(coupler_of(values, circuit.coupler.feeds))


def _remedies(circuit: Circuit, with_vias: bool) -> Iterator[_Remedy]:
    coupler, values, topology = circuit.coupler, circuit.coupler.values, circuit.topology
    coupled_lines, (of_width, of_gap) = range(0, topology.lines, 2), coupler.width_and_gap

    def select(quantity: Quantity, line: int, rate: float = 1.0) -> dict[Dimension, float]:
        return {dimension: rate for dimension in values if (dimension.quantity, dimension.line) == (quantity, line)}

    for line in coupled_lines:
        gaps = select(of_gap, line // 2)
        if topology.coplanar or min(values[gap] for gap in gaps) > 0.02 * circuit.stack.spacing:
            yield _Remedy("coupling", line, gaps, select(Quantity.VIA_Y, line, 0.0 if topology.crossed else 0.5))
    if circuit.routing.length is None:  # or else the response has no centre
        lengths = {length: values[length] / values[SPAN] for length in select(Quantity.LENGTH, 0)}
        depths = select(Quantity.FOLD_DEPTH, 0)
        yield _Remedy("centre", MAIN, depths, {}) if depths else _Remedy("centre", MAIN, {SPAN: 1.0}, lengths)
    for line in range(topology.lines):
        neighbours = coupled_lines if line == MAIN and topology.coplanar else ()
        vias = {via: 0.5 for neighbour in neighbours for via in select(Quantity.VIA_Y, neighbour)}
        yield _Remedy("impedance", line, select(of_width, line), vias)
    for line in coupled_lines if with_vias else ():
        for quantity in _OF_A_LEAK if coupler.is_taper else _OF_A_LEAK[:1]:
            if chief := {name: 1.0 for name in select(quantity, line) if name.place == coupler.tight_end(line)}:
                yield _Remedy("leak", line, chief, {})
                break


class _Trim:
    """The linear model of the faults. A move is the mm of each remedy, and faults are in the units of `SIZES`."""

    def __init__(self, nominal: Prediction, rules: Rules) -> None:
        self.circuit = circuit = replace(nominal.circuit, ends=())
        self.roles = Roles.of(circuit.layout.ports)
        self.remedies = list(_remedies(circuit, nominal.model.includes_bends))
        low, high = nominal.band
        centre = (low + high) / 2
        top = max(high, min((1 + _SKIRT) * centre, 0.9 * nominal.model.highest_frequency(circuit.stack)))
        count = len(nominal.lossy.s) // 3 if circuit.coupler.is_taper else 4 * len(circuit.coupler.sections) + 5
        self.frequencies = np.linspace(min(low, (1 - _SKIRT) * centre), top, count)
        from_band = np.maximum(np.maximum(low - self.frequencies, self.frequencies - high), 0)
        self.in_band = from_band <= from_band.min()
        self.solver = nominal.model.solver(circuit.layout, nominal.band, (float(self.frequencies[0]), top), quick=True)
        self.s = scattering(circuit, self.frequencies, self.solver, lossy=False).s
        self.scales = np.array([circuit.variable(next(iter(remedy.chief)), rules).scale for remedy in self.remedies])
        probes = np.diag(_PROBE * self.scales)
        slopes = np.column_stack(on_all_cores(self._faults, list(probes))) / probes.diagonal()
        self.moves = -np.linalg.inv(slopes)  # (remedy, fault): each column cancels one unit of its fault

    def rows(self) -> tuple[TrimRow, ...]:
        """Return a row for each fault whose move is within the slopes' reach."""
        rows = []
        for remedy, unit_move in zip(self.remedies, self.moves.T, strict=True):
            move = unit_move * SIZES[remedy.fault]
            if self._length(move) <= _FARTHEST:
                role = {"coupling": "coupled", "centre": "coupled", "leak": "isolated"}.get(remedy.fault)
                ports = (p for p in self.circuit.layout.ports if p.line == remedy.line or remedy.fault == "centre")
                numbers = tuple(port.number for port in ports if role in (None, port.role))
                others = self._changes(move)
                chief = {dimension: others.pop(dimension) for dimension in remedy.chief}
                rows.append(TrimRow(remedy.fault, numbers, SIZES[remedy.fault], chief, others))
        return tuple(rows)

    def compensate(self, deviation: Deviation) -> Values | None:
        """Cancel a deviation in two steps. Return None if the first is far, or the second has much to make up."""
        first = self.moves @ self._faults(np.zeros(len(self.scales)), deviation)
        if self._length(first) > _FARTHEST:
            return None
        second = self.moves @ self._faults(first, deviation)
        changes, values = self._changes(first + second), self.circuit.coupler.values
        can_be_drawn = all(name.quantity in OF_A_VIA or values[name] + mm >= 0 for name, mm in changes.items())
        return changes if can_be_drawn and self._length(second) < 0.5 * self._length(first) + _PROBE else None

    def _length(self, move: Real) -> float:
        return float(np.abs(move / self.scales).max())

    def _changes(self, move: Real) -> dict[Dimension, float]:
        changes = dict.fromkeys(self.circuit.coupler.values, 0.0)
        for remedy, mm in zip(self.remedies, move.tolist(), strict=True):
            for dimension, rate in (*remedy.chief.items(), *remedy.dependent.items()):
                changes[dimension] += rate * mm
        chief = {dimension for remedy in self.remedies for dimension in remedy.chief}
        return {dimension: mm for dimension, mm in changes.items() if mm or dimension in chief}

    def _faults(self, move: Real, deviation: Deviation = NOMINAL) -> Real:
        """Return the faults of a board that is drawn with a move and made with a deviation."""
        circuit = redraw_with_changes(self.circuit, self._changes(move)).perturbed(deviation)
        s = scattering(circuit, self.frequencies, self.solver, lossy=False).s
        # A response that lies lower by a share x has its coupling changed by x·f·dC/df, besides any change of level.
        coupling, scaled = self.roles.coupling(self.s), self.frequencies / self.frequencies[-1]
        tilt = CubicSpline(scaled, coupling)(scaled, 1) * scaled[:, None]
        pure_tilt = tilt - tilt.mean(axis=0)
        weaker = self.roles.coupling(s) - coupling
        lower = 0.0 if self.circuit.routing.length else float((weaker * pure_tilt).sum() / (pure_tilt**2).sum())
        level = (weaker - lower * tilt).mean(axis=0)
        leak = self._leaks(s) - self._leaks(self.s)
        by_line = {"coupling": level.repeat(2), "centre": [lower] * 3, "leak": leak.repeat(2)}
        by_line["impedance"] = self._excess_ohms(s) - self._excess_ohms(self.s)
        return np.array([by_line[remedy.fault][remedy.line] for remedy in self.remedies])

    def _leaks(self, s: Complex) -> Real:
        """Return the part of each line's leak that a mutual capacitance changes, over the coupled wave.

        A taper's travels with the two lines' through waves, leads them by 90°, and is in proportion to frequency. It is
        fitted so, and given at the top of the band.
        """
        roles, s, frequencies = self.roles, s[self.in_band], self.frequencies[self.in_band]
        if not self.circuit.coupler.is_taper:
            return np.asarray(roles.leak(s).real.mean(axis=0))
        throughs = s[:, [roles.through], [roles.input]] * s[:, roles.isolated, roles.coupled]
        length = sum(length_of(trace.ribs) for trace in self.circuit.layout.traces[:2])
        # This is near enough to choose the root's sign at the lower edge.
        expected = -2 * np.pi * length * frequencies[:, None] / self.circuit.stack.wavelength(1.0)
        phases = (expected + np.unwrap(np.angle(throughs * np.exp(-1j * expected)), axis=0)) / 2
        leaks = (s[:, *roles.isolation_path] * np.exp(-1j * phases)).imag / np.abs(s[:, roles.coupled, roles.sources])
        shares = frequencies / frequencies[-1]
        return np.asarray(shares @ leaks / (shares @ shares))

    def _excess_ohms(self, s: Complex) -> Real:
        """Fit each line's impedance. A line of length θ that is high by a share x has S11/S21 = j·x·sin θ."""
        circuit, ohms = self.circuit, []
        sines = np.sin(2 * np.pi * circuit.coupler.length * self.frequencies / circuit.stack.wavelength(1.0))
        for line, feed in enumerate(circuit.coupler.feeds):
            near, far = (port.number - 1 for port in circuit.layout.ports if port.line == line)
            ohms.append(feed.impedance * (s[:, near, near] / s[:, far, near]).imag @ sines / (sines @ sines))
        return np.array(ohms)
