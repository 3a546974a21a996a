"""A launch as a two-port, by mode matching through the board (theory 10.7).

The unknowns are the field across the opening in each ground layer, and the current on each edge of the line and its
pad. The connector or a track drives the top opening, and a gap at the end wall drives the line.

Chain matrices are shaped (frequency, 2, 2), in volts and amperes, from the connector toward the line.
"""

import math
from collections.abc import Iterator
from copy import copy
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg import get_lapack_funcs

from synth.core.constants import C0, ETA0, Array, Complex, Real
from synth.core.network import line_chain, series_chain, shunt_chain
from synth.geometry.launch import LaunchShape
from synth.solvers.launch.cavities import Column, depth
from synth.solvers.launch.exterior import Face, top_connector
from synth.solvers.launch.grid import FINE, Density
from synth.solvers.launch.harmonics import Annulus
from synth.solvers.launch.modes import AMPS, Modes, curl, opening_fields, weighted_product
from synth.solvers.launch.plan import EXACT, Errors, Plan, lay_out, line_constants, stub
from synth.solvers.launch.track_face import TrackFace

_MOST_HARMONICS = 10
_TRACK_HARMONICS = 14  # a track needs as many again on the other side


class LaunchSolver:
    """Solves a launch up to `top` Hz, and keeps what no frequency changes. `impedance` is the neck's true one."""

    def __init__(
        self,
        column: Column,
        shape: LaunchShape,
        impedance: float,
        top: float,
        errors: Errors = EXACT,
        density: Density = FINE,
    ) -> None:
        self.shape = shape
        self.column = column.changed(errors.er, errors.thickness)
        self.plan = plan = lay_out(column, shape, impedance, C0 / top / math.sqrt(column.densest), errors, density)
        self.modes = Modes.of(plan.grid, shape.grounds)
        counts = list(self._harmonic_counts())
        self.bases = [opening_fields(plan.grid, *rims, n) for rims, n in zip(plan.openings, counts, strict=True)]
        self.top: Face | TrackFace
        if plan.track:
            self.top = TrackFace(self.column, plan.grid, plan.track, plan.openings[0])
            self.bases[0] = self.top.fields
        else:
            self.top = Face(plan, 0, counts[0], shape.antipads[0], column.grounds[0], top_connector(shape))
        self.in_openings = [self.modes.project(basis) for basis in self.bases]
        self.on_line, self.gap = _line_voltages(plan, self.modes)
        self.bottom = Face(plan, -1, counts[-1], shape.antipads[1], column.grounds[-1], None)
        self.stub = stub(plan, depth(column.cavities[column.signal]))
        self.stub_modes = Modes.of(self.stub.grid)

    def filled(self, column: Column) -> "LaunchSolver":
        """Return the solver of the same copper among layers of other εr and thickness, which needs no new modes."""
        solver = copy(self)
        solver.column = column
        if isinstance(self.top, TrackFace):
            solver.top = copy(self.top)
            solver.top.column = column
        return solver

    @property
    def resonance(self) -> float:
        """The lowest resonance of the spaces between the ground layers, in Hz."""
        lowest = self.modes.cutoffs[self.modes.electric & (self.modes.cutoffs > 0)].min()
        er = max(sum(layer.er * layer.thickness for layer in c) / depth(c) for c in self.column.cavities)
        in_air = self.top.lowest_cutoff if isinstance(self.top, TrackFace) else math.inf
        return float(C0 * math.sqrt(min(lowest / er, in_air)) / math.tau)

    def chain(self, frequencies: Real, lossy: bool) -> Complex:
        """Return the chain matrix from the connector's plane or the resistors to the hole's centre.

        The centre is as seen along a uniform neck. With a track, it starts at the centre too, as seen along that.
        """
        k = math.tau * frequencies / C0
        radii = self.plan.grid.radii
        impedance, index = line_constants(self.column, self.plan.rows, self.plan.edge, lossy)
        impedance = impedance * ETA0
        propagation = 1j * k * index
        # The gap adds only a capacitance, which the stub shows (theory 10.8).
        open_line = np.tanh(propagation * (radii[-1] - self.stub.grid.radii[0])) / impedance
        in_gap = np.array([self._stub_admittance(wavenumber, lossy) for wavenumber in k]) - open_line
        removed = shunt_chain(-in_gap) @ line_chain(impedance, -propagation * radii[-1])
        # The model's line lies in the middle of its copper, but the current leaves the hole at the upper face.
        too_long = Annulus(self.shape.drill, max(self.shape.ring, 2 * self.shape.drill), self.column.copper / 2)
        removed = removed @ series_chain(-1j * k * ETA0 * too_long.inductance)
        inside = np.array([self._opening_to_gap(wavenumber, lossy) for wavenumber in k])
        return np.asarray(self._port_to_opening(k, lossy) @ inside @ removed)

    def _opening_to_gap(self, k: float, lossy: bool) -> Complex:
        projections = [*self.in_openings, self.on_line]
        spans = [slice(*pair) for pair in pairwise([0, *accumulate(map(len, projections))])]
        matrix = np.zeros((spans[-1].stop,) * 2, dtype=complex if lossy else float)
        for (i, j), values in self._couplings(k, lossy).items():
            matrix[spans[i], spans[j]] = weighted_product(projections[i], values, projections[j])
        for span, face in ((spans[0], self.top), (spans[-2], self.bottom)):
            matrix[span, span] += face.susceptances(k)
        drives = np.zeros((len(matrix), 2))
        drives[spans[0], 0], drives[spans[-1], 1] = self._port_voltage(), self.gap
        (near, mutual), (_, far) = drives.T @ _symmetric_solve(matrix, drives)
        return np.array([[near * far / mutual - mutual, -near / mutual / AMPS], [AMPS * far / mutual, -1 / mutual]])

    def _couplings(self, k: float, lossy: bool) -> dict[tuple[int, int], Array]:
        """Return each mode's share in the matrix, by the pair of openings. The line comes after the last opening."""
        column, modes = self.column, self.modes
        line = len(self.bases)
        couplings: dict[tuple[int, int], Array] = {(i, i): np.zeros(len(modes.cutoffs)) for i in range(line)}
        for upper, cavity in enumerate(column.cavities):
            lower = upper + 1
            if upper == column.signal:
                above, below = (modes.through(half, k, lossy) for half in column.halves)
                joint = above.lower + below.upper
                couplings[line, line] = -1 / joint
                couplings[upper, line], couplings[lower, line] = above.across / joint, below.across / joint
                two_port = above.cascade(below)
            else:
                two_port = modes.through(cavity, k, lossy)
            couplings[upper, upper] = couplings[upper, upper] + two_port.upper
            couplings[upper, lower], couplings[lower, lower] = two_port.across, two_port.lower
            if upper:  # the wall of an inner plane's opening
                couplings[upper, upper] = couplings[upper, upper] + k * cavity[0].er_in_plane * column.grounds[upper]
        return couplings

    def _stub_admittance(self, k: float, lossy: bool) -> complex:
        """Return the stub's admittance at the gap, in siemens."""
        on_line, gap = _line_voltages(self.stub, self.stub_modes)
        above, below = (self.stub_modes.through(half, k, lossy) for half in self.column.halves)
        impedances = weighted_product(on_line, 1 / (above.lower + below.upper), on_line)
        return complex(AMPS * gap @ np.linalg.solve(impedances, gap))

    def _harmonic_counts(self) -> Iterator[int]:
        """Yield each opening's number of harmonics: the nearer the line, the more its field varies round it."""
        signal, rays = self.column.signal, self.plan.grid.metal.shape[1]
        for index, (_, rim) in enumerate(self.plan.openings):
            count = 3
            if index in (signal, signal + 1):
                count = 2 + math.ceil(self.plan.grid.radii[rim] / depth(self.column.halves[index - signal]))
            if self.shape.track and index == 1:
                count += 1 + math.ceil(self.plan.grid.radii[rim] / depth(self.column.cavities[0]))
            most = _TRACK_HARMONICS if self.shape.track and index == 1 else _MOST_HARMONICS
            yield min(most if self.shape.chip and not index else count, most, rays)

    def _port_voltage(self) -> Real:
        """Return the weights of the top opening's unknowns in its voltage: all round, under a chip, or at a gap."""
        grid, chip = self.plan.grid, self.shape.chip
        if self.plan.track:
            return np.eye(1, self.bases[0].shape[1]).ravel()
        if chip is None:
            first, last = self.plan.openings[0]
            return (np.arange(self.bases[0].shape[1]) < last - first).astype(float)
        # The chip's current is the curl of a stream function that rises from 0 to 1 across its width.
        radii = grid.radii[:-1, None] + np.diff(grid.radii)[:, None] / 2
        angles = (grid.angles[1:] + grid.angles[:-1]) / 2
        across = angles[:, :-1, None] + np.diff(angles)[..., None] * np.linspace(0.05, 0.95, 10)
        stream = np.clip(0.5 - radii[..., None] * np.cos(across) / chip.land_width, 0, 1)
        current = curl(grid).T @ stream.mean(axis=2).ravel()
        current[grid.radial[:, -1]] += 1
        return np.asarray(self.bases[0].T @ current)

    def _port_to_opening(self, k: Real, lossy: bool) -> Complex:
        if isinstance(self.top, TrackFace):
            return self.top.chain(k, lossy)
        if chip := self.shape.chip:
            return series_chain(1j * k * C0 * chip.inductance / 2) @ shunt_chain(2j * k * C0 * chip.capacitance)
        return self.top.chain(k)


def _line_voltages(plan: Plan, modes: Modes) -> tuple[Real, Real]:
    """Return each mode's voltage on each edge of the line and its pad, and which of those edges cross the gap."""
    grid = plan.grid
    first = 1 if grid.metal[0].all() else 0  # the barrel has no edges of its own
    on_pad = grid.radial[: plan.pad, plan.edge + 1 :], grid.around[1 : plan.pad + 1, plan.edge :]
    on_line = grid.radial[:, : plan.edge + 1], grid.around[first:-1, : plan.edge]
    edges = np.concatenate([*on_line, *on_pad], axis=None)
    return modes.fields[edges], np.isin(edges, grid.radial[-1]).astype(float)


def _symmetric_solve(upper: Array, sources: Real) -> Array:
    """Solve a symmetric system from its upper triangle, which is overwritten.

    Rows differ in size by many orders, so it is scaled first.
    """
    scale = 1 / np.sqrt(np.abs(np.diagonal(upper)))[:, None]
    upper *= scale
    upper *= scale.T
    solve, best_work = get_lapack_funcs(("sysv", "sysv_lwork"), (upper,))
    work = int(best_work(len(upper), lower=True)[0].real)
    return np.asarray(scale * solve(upper.T, scale * sources, lwork=work, lower=True, overwrite_a=True)[2])
