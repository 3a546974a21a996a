"""A launch's chain matrix at any frequency and for any small error in its making, from a few solves (theory 10.9)."""

import math
from collections.abc import Callable
from dataclasses import astuple, fields
from functools import cached_property

import numpy as np

from synth.catalog.buildup import Buildup
from synth.core.constants import C0, Complex, Real
from synth.core.network import transformer_chain
from synth.geometry.launch import LaunchShape
from synth.solvers.launch.cavities import Column, depth
from synth.solvers.launch.grid import FINE, ROUGH, Density
from synth.solvers.launch.mode_matching import LaunchSolver
from synth.solvers.launch.plan import EXACT, Errors
from synth.solvers.launch.top_line import lossy_impedance, top_chain, track_resistance
from synth.solvers.section import field

_SPAN = 1.5  # the first range of frequencies ends this far above the band's top, and each further one above the last
_CLEAR = 0.8  # of the lowest resonance, up to which the launch is solved
_PROBES = Errors(etch=0.02, er=0.05, thickness=0.03, drill_size=0.04)  # about a fab's own errors


class LaunchResponse:
    """The response of one launch shape on one board, for a band that ends at `top` Hz."""

    def __init__(self, buildup: Buildup, shape: LaunchShape, top: float, density: Density = FINE) -> None:
        self.buildup, self.shape, self.top, self.density = buildup, shape, top, density
        self._fits: dict[tuple[Errors, bool, int], Callable[[Real], Complex]] = {}

    def __getstate__(self) -> dict[str, object]:
        """Leave out the solver, whose matrices would add megabytes to a pickled design.

        Designs share a response, so another thread may add to it while it is pickled. Hence the copies.
        """
        state = vars(self) | {"_fits": self._fits.copy()}
        state.pop("solver", None)
        return state

    def _solver(self, errors: Errors) -> LaunchSolver:
        if errors != EXACT and not (errors.etch or errors.drill_size):
            return self.solver.filled(self.solver.column.changed(errors.er, errors.thickness))
        neck = field.line_impedance(self.buildup.stack, self.shape.neck, self.shape.level)
        column = Column.of(self.buildup, self.shape.level)
        return LaunchSolver(column, self.shape, neck, _SPAN * self.top, errors, self.density)

    @cached_property
    def solver(self) -> LaunchSolver:
        """The solver of the launch as it is drawn."""
        return self._solver(EXACT)

    @cached_property
    def _rough(self) -> "LaunchResponse":
        return LaunchResponse(self.buildup, self.shape, self.top, ROUGH)

    @property
    def highest(self) -> float:
        """The model's limit in Hz, short of the cage's first resonance and of the connector's second mode."""
        connector = self.shape.connector
        return max(self.top, min(_CLEAR * self.solver.resonance, connector.cutoff if connector else math.inf))

    def chain(self, frequencies: Real, lossy: bool, errors: Errors = EXACT) -> Complex:
        """Return the chain matrix from the connector's plane or the resistors to the hole's centre.

        Each error acts in proportion to its size, as it does on the rough grid.
        """
        chain = self._interpolated(frequencies, lossy, EXACT)
        for error, size, probe in zip(fields(Errors), astuple(errors), astuple(_PROBES), strict=True):
            if size:
                capped = np.minimum(frequencies, _SPAN * self.top)
                probed = self._rough._interpolated(capped, False, Errors(**{error.name: probe}))
                chain = chain + (probed - self._rough._interpolated(capped, False, EXACT)) * size / probe
        chain = chain / np.sqrt(np.linalg.det(chain))[:, None, None]  # which keeps it reciprocal
        return np.asarray(self._along_track(frequencies, lossy, errors) @ chain if self.shape.track else chain)

    def solved_at(self, frequencies: Real) -> Complex:
        """Return `chain` without loss by a solve at each frequency, which is quicker for a very few."""
        chain = self.solver.chain(frequencies, lossy=False)
        return np.asarray(self._along_track(frequencies, False, EXACT) @ chain if self.shape.track else chain)

    def _along_track(self, frequencies: Real, lossy: bool, errors: Errors) -> Complex:
        """Return the chain matrix from the far end of a track, or from its connector, to the hole's centre."""
        track, column = self.shape.track, Column.of(self.buildup, self.shape.level)
        assert track

        def chain(errors: Errors, lossy: bool) -> Complex:
            resistance = track_resistance(self.buildup.stack, column, track, frequencies) if lossy else 0.0
            made = column.changed(errors.er, errors.thickness)
            return top_chain(made, self.shape, errors.etch, frequencies, lossy, resistance)

        total = chain(EXACT, lossy)
        if lossy and self.shape.ends_in_track:  # the same lossy track goes on, and is its reference (theory 10.19)
            total = transformer_chain(lossy_impedance(self.buildup.stack, column, track, frequencies)) @ total
        for error, size, probe in zip(fields(Errors), astuple(errors), astuple(_PROBES), strict=True):
            if size and error.name != "drill_size":
                total = total + (chain(Errors(**{error.name: probe}), False) - chain(EXACT, False)) * size / probe
        return np.asarray(total / np.sqrt(np.linalg.det(total))[:, None, None])

    def _interpolated(self, frequencies: Real, lossy: bool, errors: Errors) -> Complex:
        """Interpolate the chain matrix between a few solves.

        The diagonal is even in frequency and the rest odd, so each entry's first term leaves a polynomial in f².
        """
        from scipy.interpolate import BarycentricInterpolator  # slow to load, and needed only with connectors

        ranges = np.maximum(np.ceil(np.log(frequencies / self.top) / math.log(_SPAN) - 1e-9), 1).astype(int)
        chain = np.empty((len(frequencies), 2, 2), dtype=complex)
        for index in np.unique(ranges).tolist():
            if (errors, lossy, index) not in self._fits:
                nodes = self._nodes(index)
                solver = self.solver if errors == EXACT else self._solver(errors)
                rest = (solver.chain(nodes * self.top, lossy) - np.eye(2)) / _first_terms(nodes)
                weights = _barycentric_weights(len(nodes))
                self._fits[errors, lossy, index] = BarycentricInterpolator(nodes**2, rest, wi=weights)
            ratios = frequencies[ranges == index] / self.top
            chain[ranges == index] = np.eye(2) + _first_terms(ratios) * self._fits[errors, lossy, index](ratios**2)
        return chain

    def _nodes(self, index: int) -> Real:
        """Return Chebyshev's points of one range, over the band's top. There are more of them near a resonance."""
        low = _SPAN ** (index - 1) if index > 1 else 0.0
        high = min(_SPAN**index, 1.001 * self.highest / self.top)
        column = self.solver.column
        stub = C0 / (4 * math.sqrt(column.densest) * (sum(map(depth, column.cavities)) + max(self.shape.pads) / 2))
        count = min(2 + math.ceil(3 * high * self.top / min(self.solver.resonance, stub)), 8)
        shares = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
        return np.asarray(np.sqrt(low**2 + (max(high, 1.01 * low) ** 2 - low**2) * shares))


def _first_terms(frequencies: Real) -> Real:
    return np.asarray(frequencies[:, None, None] ** (1 + np.eye(2)))


def _barycentric_weights(count: int) -> Real:
    """Return the barycentric weights of Chebyshev's points (Berrut and Trefethen 2004, eq. 5.3)."""
    return np.asarray((-1.0) ** np.arange(count) * np.sin(np.pi * (np.arange(count) + 0.5) / count))
