"""Drawn copper to S-parameters, by 3D finite elements."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.core.errors import SpecError
from synth.core.network import Network
from synth.geometry.layout import Layout
from synth.solvers.volume import require_ngsolve
from synth.solvers.volume.accuracy import DEFAULT, Accuracy, level_of
from synth.solvers.volume.coupler_model import centred, coupler_model, mirror_pairs
from synth.solvers.volume.extrude import Grid, fill
from synth.solvers.volume.finite_elements import Fields, ngsolve_threads
from synth.solvers.volume.memory import estimate, require_memory
from synth.solvers.volume.resonance import lowest_resonance
from synth.solvers.volume.structure import FENCE, Model, mesh_heights, mesh_plan

# Chosen distances from the copper to the wall, in ground spacings, tried in turn until the lowest resonance is clear.
# At the first the wall has no effect, and at the last stands a via fence (theory 6.4).
WALLS = (2.0, 1.5, FENCE)
CLEAR = 1.15  # a resonance this many times the highest frequency is out of the way; chosen as for the board's cavity

Frequencies = Sequence[float] | Real  # Hz
Level = str | Accuracy


@dataclass(frozen=True, eq=False)
class Solution:
    """A 3D result, with the size and the wall of the model that gave it."""

    network: Network
    unknowns: int
    memory: float  # bytes, as estimated beforehand
    wall: float  # mm from the copper
    resonance: float | None  # the lowest between the walls, in Hz; None if nothing can excite one
    pieces: int = 1  # that were solved apart; the unknowns are those of them all


def solve(
    layout: Layout, stack: Stack, frequencies: Frequencies, accuracy: Level = DEFAULT, threads: int | None = None
) -> Network:
    """Return the lossless S at the layout's ports, against each port's impedance, at (frequencies,) in Hz.

    By default it runs on all cores.
    """
    return solve_in_full(layout, stack, frequencies, accuracy, threads).network


def solve_in_full(
    layout: Layout, stack: Stack, frequencies: Frequencies, accuracy: Level = DEFAULT, threads: int | None = None
) -> Solution:
    """Solve as `solve` does, and keep the model's size, the wall's distance and the lowest resonance inside it."""
    level = level_of(accuracy)
    points, threads = checked_frequencies(frequencies), checked_threads(threads)
    require_ngsolve()
    pairs = mirror_pairs(layout)
    model, grid, wall, resonance = _mesh_model(layout, stack, level, points.max())
    memory = require_memory(grid, level.degree, len(points))

    impedances = tuple(port.impedance for port in layout.ports)
    with ngsolve_threads(threads):
        fields = Fields(model, grid, level.degree, points)
        if pairs:  # (theory 8.3)
            right, left = np.array(pairs).T
            even, odd = (fields.scattering([impedances[i] for i in right], electric) for electric in (False, True))
            s = np.empty((len(points), len(impedances), len(impedances)), dtype=complex)
            s[:, right[:, None], right] = s[:, left[:, None], left] = (even + odd) / 2
            s[:, right[:, None], left] = s[:, left[:, None], right] = (even - odd) / 2
        else:
            s = fields.scattering(impedances)
    return Solution(Network(points, s, impedances), fields.space.ndof, memory, wall, resonance)


def memory_for(layout: Layout, stack: Stack, frequencies: Frequencies, accuracy: Level) -> float:
    """Return the bytes that `solve` is estimated to need."""
    level, points = level_of(accuracy), checked_frequencies(frequencies)
    _, grid, _, _ = _mesh_model(layout, stack, level, points.max())
    return estimate(grid, level.degree, len(points))


def _mesh_model(layout: Layout, stack: Stack, level: Accuracy, top: float) -> tuple[Model, Grid, float, float | None]:
    """Return the model up to `top` Hz, its cells, its wall's distance in mm and its lowest resonance in Hz."""
    pairs = mirror_pairs(layout)
    (model,), wall, resonance = walled_in(lambda mm: [coupler_model(layout, stack, mm, level.sides, pairs)], stack, top)
    return model, _grid(model, level, stack.wavelength(top)), wall, resonance


def walled_in(
    models_within: Callable[[float], Sequence[Model]], stack: Stack, top: float
) -> tuple[Sequence[Model], float, float | None]:
    """Move the wall in until no model resonates near `top` Hz. Return them, its distance and the lowest resonance."""
    for wall in WALLS:
        models = models_within(wall * stack.spacing)
        resonance = None if centred(stack) else min(lowest_resonance(model, stack.er) for model in models)
        if resonance is None or resonance > CLEAR * top:
            break
    return models, wall * stack.spacing, resonance


def checked_grid(model: Model, level: Accuracy, stack: Stack, frequencies: Real) -> Grid:
    """Mesh a model for (frequencies,) in Hz, or raise a `BuildError` if solving it would not fit in memory."""
    grid = _grid(model, level, stack.wavelength(frequencies.max()))
    require_memory(grid, level.degree, len(frequencies))
    return grid


def _grid(model: Model, level: Accuracy, wavelength: float) -> Grid:
    return fill(model, mesh_plan(model, level, wavelength), mesh_heights(model, level))


def checked_frequencies(frequencies: Frequencies) -> Real:
    """Return a flat array in Hz. Raise a `SpecError` unless there are frequencies, all finite and positive."""
    points = np.array(frequencies, dtype=float).ravel()
    if not len(points) or not (np.isfinite(points) & (points > 0)).all():
        raise SpecError("The 3D check needs at least one frequency, and each above zero.")
    return points


def checked_threads(threads: int | None) -> int:
    """Return the number of threads asked for, or else the number of cores that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if threads < 1:
        raise SpecError(f"The 3D check needs at least one thread, not {threads}.")
    return threads
