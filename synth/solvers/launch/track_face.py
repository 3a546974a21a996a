"""The top face of a launch that has a track: its slots, the air above them, and the port at their end (theory 10.15).

The unknowns are the voltages on the bare edges of the grid. The port is a gap between the track's end and the wall,
whose own admittance is found from a stub and taken off, as the buried line's is.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from synth.catalog.stack import Dielectric
from synth.core.constants import ETA0, Array, Complex, Real
from synth.core.network import line_chain, shunt_chain
from synth.geometry.track import Track
from synth.solvers.launch.cavities import Column, Layers, depth, two_port
from synth.solvers.launch.grid import Grid
from synth.solvers.launch.modes import AMPS, STATIC, Modes, curl, line_modes, weighted_product
from synth.solvers.launch.top_line import track_line
from synth.solvers.launch.track_plan import Lane


def _above(lane: Lane) -> Layers:
    """Return the air above the track, which is as high as it is wide on each side, and then any mask.

    The mask's loss is left to the uniform track.
    """
    return (
        Dielectric(lane.rows[-1], 1.0, 1.0),
        *([replace(lane.mask.dielectric, loss_tangent=0.0)] if lane.mask else []),
    )


def _filling(lane: Lane, copper: float) -> float:
    """Return the mean εr across a slot within the thickness of its copper, where mask covers its floor."""
    return 1 + (lane.mask.er - 1) * min(lane.mask.thickness / copper, 1.0) if lane.mask and copper else 1.0


def lane_constants(column: Column, lane: Lane, lossy: bool = False) -> tuple[complex, complex]:
    """Return the impedance in ohms and the refractive index of a uniform track on a lane's rows."""

    def stiffness(rows: Real, layers: Layers, copper: float) -> Array:
        cutoffs, potentials = line_modes(rows)
        face = two_port(layers, cutoffs, np.ones(len(cutoffs), dtype=bool), STATIC, lossy).upper / STATIC
        charges = np.linalg.inv(potentials)[:, : lane.slot]
        return np.asarray(charges.T * cutoffs * (face + copper) @ charges)

    def capacitance(above: Layers, filling: float, below: Layers) -> complex:
        in_slots = stiffness(lane.rows, above[::-1], filling * column.grounds[0])
        elastance = np.linalg.inv(in_slots + stiffness(lane.rows[: lane.wall + 1], below, 0.0))
        return complex(2 * np.linalg.inv(elastance[: lane.edge + 1, : lane.edge + 1]).sum())

    cover, substrate = _above(lane), column.cavities[0]
    filled = capacitance(cover, _filling(lane, column.grounds[0]), substrate)
    empty = capacitance((Dielectric(depth(cover), 1.0, 1.0),), 1.0, (Dielectric(depth(substrate), 1.0, 1.0),))
    return ETA0 / np.sqrt(filled * empty), np.sqrt(filled / empty)


def calibrated_lane(column: Column, track: Track, side: float) -> Lane:
    """Return a lane whose slots have the width at which the track has its true impedance (theory 10.5)."""
    lane, impedance = Lane.of(track, side), track_line(column, track).impedance
    most = 0.4 * min(track.width, track.gap, track.wall - track.opening / 2)

    def excess(by: float) -> float:
        return lane_constants(column, lane.etched(by))[0].real - impedance

    return lane.etched(brentq(excess, -most, most, xtol=1e-6) if excess(-most) < 0 < excess(most) else 0.0)


def _aperture_fields(grid: Grid, bare: Array, gap: Array) -> sparse.csr_matrix:
    """Return (edges, fields): one volt on all the `gap` edges, and then on each edge that touches no copper."""
    touched = abs(curl(grid)).T @ ~bare.ravel() > 0
    touched[grid.around[-1]] = touched[gap] = True
    free = sparse.identity(len(touched), format="csr")
    return sparse.hstack([sparse.csr_matrix(free[:, gap].sum(axis=1)), free[:, ~touched]]).tocsr()


class _Air:
    """The air and any mask above an aperture, and that within the thickness of its copper."""

    def __init__(self, grid: Grid, fields: sparse.csr_matrix, lane: Lane, copper: float) -> None:
        self.modes, self.layers, self.copper = Modes.of(grid), _above(lane), copper
        self.filling = _filling(lane, copper)
        self.projection = self.modes.project(fields)

    def susceptances(self, k: float) -> Real:
        modes = self.modes
        within = self.copper * (k * self.filling - np.where(modes.electric, 0, modes.cutoffs / k))
        return weighted_product(self.projection, modes.through(self.layers, k).lower + within, self.projection)


class TrackFace:
    """A top face with a track, on a grid whose last rays are the lane's. `rims` are its pad's and antipad's."""

    def __init__(self, column: Column, grid: Grid, lane: Lane, rims: tuple[int, int]) -> None:
        self.column, self.lane, self.length = column, lane, float(grid.radii[-1])
        rings, rays = grid.metal.shape
        bare = np.zeros((rings - 1, rays - 1), dtype=bool)
        bare[rims[0] : rims[1], : -lane.edge] = True
        bare[rims[0] :, 1 - len(lane.rows) :] |= lane.aperture(rings)[rims[0] :, ::-1]
        self.fields = _aperture_fields(grid, bare, grid.radial[-1, -lane.edge - 1 :])

        # No barrel stands in the air, so the first ring shrinks, and is not metal.
        points, side = grid.points.copy(), lane.rows[-1]
        points[0] /= 10
        walled = np.logical_or.accumulate((points > 0.999 * side).any(axis=2), axis=0)
        walled[-1] = True
        self.air = _Air(Grid(points, walled, grid.circles), self.fields, lane, column.grounds[0])

        stations = grid.radii[min(grid.ring_at(self.length - 1.5 * lane.rows[lane.wall]), rings - 4) :]
        self.stub_length = stations[-1] - stations[0]
        above, below = (_stub_grid(stations, lane.rows, wall) for wall in (-1, lane.wall))
        fields = _aperture_fields(above, lane.aperture(len(stations)), above.radial[-1, : lane.edge + 1])
        self.stub_air, self.stub_modes = _Air(above, fields, lane, column.grounds[0]), Modes.of(below)
        self.in_stub = self.stub_modes.project(fields)

    @property
    def lowest_cutoff(self) -> float:
        """The least squared wavenumber, in 1/mm², at which the air resonates."""
        modes = self.air.modes
        return float(modes.cutoffs[modes.electric].min())

    def susceptances(self, k: float) -> Real:
        """Return the susceptances between the aperture's fields, at the free-space wavenumber k."""
        return self.air.susceptances(k)

    def chain(self, k: Real, lossy: bool) -> Complex:
        """Return the chain matrix from the hole's centre, as that is seen along a uniform track, to the port's gap."""
        impedance, index = lane_constants(self.column, self.lane, lossy)
        propagation = 1j * k * index
        stub = np.array([self._stub_admittance(wavenumber, lossy) for wavenumber in k])
        in_gap = stub - np.tanh(propagation * self.stub_length) / impedance
        return np.asarray(line_chain(impedance, -propagation * self.length) @ shunt_chain(-in_gap))

    def _stub_admittance(self, k: float, lossy: bool) -> complex:
        below = self.stub_modes.through(self.column.cavities[0], k, lossy).upper
        matrix = self.stub_air.susceptances(k) + weighted_product(self.in_stub, below, self.in_stub)
        return complex(AMPS / np.linalg.solve(matrix, np.eye(len(matrix), 1))[0, 0])


def _stub_grid(stations: Real, rows: Real, wall: int) -> Grid:
    metal = np.zeros((len(stations), len(rows)), dtype=bool)
    metal[-1] = metal[:, wall:] = True
    return Grid(np.stack(np.meshgrid(stations, rows, indexing="ij"), axis=-1), metal, 0)
