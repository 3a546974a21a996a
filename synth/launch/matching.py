"""Sizes a launch for the least reflection over the band (theory 10.11).

The step in its line is a circuit, and costs no solve. Where that is not enough, the antipads and the line's pad join
in, by Gauss-Newton steps on the solved chain matrix.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from synth.board import cage
from synth.board.sizes import ANNULAR_RING, Sizing
from synth.constants import Complex, Real
from synth.cores import on_all_cores
from synth.electrical.network import of_chain
from synth.launch.ends import stepped
from synth.launch.response import LaunchResponse
from synth.layout.launch import LaunchShape
from synth.section import field

SIZES = ("antipad", "far_antipad", "line_pad", "step_width", "step_length")  # of a `LaunchShape`, that are matched
WIDTH, LENGTH = 3, 4
GOOD = 0.003  # a reflection below this is under the model's own error
_PROBE, _TRUST = 0.08, 0.4  # in the logarithm of a size: a finite difference, and the longest step; chosen
_PULL = np.array([2.0, 2.0, 1.0, 2.0, 3.0]) * 1e-3  # the reflection that is worth a factor of e in each size; chosen
_SOLDER_GAP = 0.35  # mm round the top pad; chosen so that solder and mask change its capacitance little
_STEPS = 7
_LONG_STEP = 20.0  # mm: a step may be this long, or three times its least; chosen to keep the lead short


@dataclass(frozen=True)
class Matched:
    """A launch, and the most that it reflects in the band without loss."""

    launch: LaunchResponse
    reflection: float
    unmatched: float  # the same before it was matched


def sizes_of(shape: LaunchShape) -> dict[str, float]:
    """By their names in `SIZES`, in mm."""
    return dict(zip(SIZES, (*shape.antipads, shape.pads[1], shape.neck, shape.step_length), strict=True))


def resized(shape: LaunchShape, sizes: Mapping[str, Any]) -> LaunchShape:
    """The inverse of `sizes_of`."""
    return replace(shape, **sizes)


def matched(sizing: Sizing, start: LaunchShape, given: Mapping[str, float], hopeless: float = math.inf) -> Matched:
    """The launch with the sizes that are `given` and the rest chosen, unless it starts with a `hopeless` reflection."""
    return _matched(sizing, start, tuple(given.items()), hopeless)


@lru_cache(maxsize=4)  # a trial of advice, or a sweep of couplings, asks for the same launch again
def _matched(sizing: Sizing, start: LaunchShape, given: tuple[tuple[str, float], ...], hopeless: float) -> Matched:
    search = _Search(sizing, start, dict(given))
    best = first = search.solved(search.first)
    slopes = np.zeros((*first.chain.shape, len(SIZES)), dtype=complex)
    for sizes in ([WIDTH, LENGTH], range(len(SIZES))) if first.reflection < hopeless else ():
        free = [index for index in sizes if search.low[index] < search.high[index]]
        solved = [index for index in free if index < WIDTH and best.reflection > GOOD]
        for index, slope in zip(solved, on_all_cores(partial(search.slope, best), solved), strict=True):
            slopes[..., index] = slope
        state, trust = best, _TRUST
        for _ in range(_STEPS if free and best.reflection > GOOD else 0):
            wanted, expected = search.step(state, slopes, free, trust)
            if expected > 0.92 * state.reflection:
                break
            trial = search.solved(wanted)
            taken = np.append((trial.logs - state.logs)[:LENGTH], 0.0)
            if taken.any():  # Broyden's update, as theory 5.7
                slopes = slopes + (trial.chain - state.chain - slopes @ taken)[..., None] * taken / (taken @ taken)
            state, trust = (trial, trust) if trial.reflection < state.reflection else (state, trust / 2)
            best = state
            if state.reflection < GOOD:
                break
    return Matched(best.launch, best.reflection, first.reflection)


@dataclass(frozen=True, eq=False)
class _State:
    logs: Real  # of the sizes
    launch: LaunchResponse
    chain: Complex  # to the hole's centre, at the search's frequencies
    reflection: float


class _Search:
    """Works in the logarithms of the sizes."""

    def __init__(self, sizing: Sizing, start: LaunchShape, given: Mapping[str, float]) -> None:
        from scipy.interpolate import CubicSpline  # slow to load, and needed only with connectors

        band = sizing.bottom, sizing.top
        self.sizing, self.start, self.top, self.stack = sizing, start, band[1], sizing.buildup.stack
        ratio = band[1] / band[0]
        self.frequencies = np.unique(np.linspace(*band, 2 if ratio < 1.25 else 4))
        limits = _limits(sizing, start) | {name: (max(size, 1e-9),) * 2 for name, size in given.items()}
        self.low, self.high = np.log([limits[name] for name in SIZES]).T
        first = np.log([max(size, 1e-3) for size in sizes_of(start).values()])
        self.first = np.clip(first, self.low, self.high)
        self.line = field.solve(self.stack, field.lone(start.width, start.level)).wave(self.frequencies)
        # A neck's impedance and propagation constant, between a few widths.
        widths = np.linspace(self.low[WIDTH] - 0.01, self.high[WIDTH] + 0.01, 5)
        necks = [field.solve(self.stack, field.lone(math.exp(each), start.level)) for each in widths]
        self.neck = CubicSpline(widths, [neck.wave(self.frequencies) for neck in necks])

    def solved(self, logs: Real) -> _State:
        sizes = dict(zip(SIZES, np.round(np.exp(logs), 4).tolist(), strict=True))
        if abs(sizes["step_width"] - self.start.width) < 1e-3:
            sizes |= {"step_width": None, "step_length": 0.0}
        launch = LaunchResponse(self.sizing.buildup, resized(self.start, sizes), self.top)
        chain = launch.solver.chain(self.frequencies, lossy=False)
        return _State(logs, launch, chain, float(np.abs(self._reflections(chain, logs)).max()))

    def slope(self, state: _State, index: int) -> Complex:
        """Of the chain matrix, toward the farther of a size's limits."""
        above, below = self.high[index] - state.logs[index], state.logs[index] - self.low[index]
        probe = min(_PROBE, above) if above > below else -min(_PROBE, below)
        return (self.solved(state.logs + probe * np.eye(len(SIZES))[index]).chain - state.chain) / probe

    def step(self, state: _State, slopes: Complex, free: list[int], trust: float) -> tuple[Real, float]:
        """The sizes that the linear model likes best, and the reflection that it expects of them."""
        span = np.where(np.arange(len(SIZES)) < WIDTH, trust, np.inf if trust == _TRUST else 2 * trust)
        low, high = np.maximum(self.low, state.logs - span)[free], np.minimum(self.high, state.logs + span)[free]

        def whole(part: Real) -> Real:
            logs = state.logs.copy()
            logs[free] = part
            return logs

        def reflections(part: Real) -> Complex:
            return self._reflections(state.chain + slopes @ (whole(part) - state.logs), whole(part))

        def residuals(part: Real) -> Real:
            found = reflections(part) / math.sqrt(len(self.frequencies))
            return np.concatenate([found.real, found.imag, _PULL * (whole(part) - self.first)]) / GOOD

        # The step's echo turns with its length, so the search also starts from the best of a grid of steps.
        here = np.clip(state.logs[free], low, high)
        axes = [np.linspace(low[i], high[i], 7) if each >= WIDTH else here[i : i + 1] for i, each in enumerate(free)]
        starts = here, min(map(np.array, product(*axes)), key=lambda part: float(np.linalg.norm(residuals(part))))
        fits = (least_squares(residuals, each, bounds=(low, high), ftol=1e-3, max_nfev=25) for each in starts)
        best = min(fits, key=lambda fit: fit.cost).x
        return whole(best), float(np.abs(reflections(best)).max())

    def _reflections(self, chain: Complex, logs: Real) -> Complex:
        (impedance, constant), length = self.neck(logs[WIDTH]), math.exp(logs[LENGTH])
        step = stepped(self.stack, self.start.level, (impedance, constant), self.line, length, length, self.frequencies)
        return of_chain(chain @ step, self.start.impedance)[:, 0, 0]


def _limits(sizing: Sizing, start: LaunchShape) -> dict[str, tuple[float, float]]:
    """The least and the most of each size, within the cage and the fab's rules."""
    rules, spacing, part, gap = sizing.rules, sizing.stack.spacing, start.connector, cage.least_gap(sizing)
    inside = 2 * min(math.hypot(via.x, via.y) - via.drill / 2 for via in start.grounds)
    opening = inside - 2 * ANNULAR_RING - 0.01
    antipad = start.antipad, start.antipad
    if (
        part and not sizing.options.launch_antipad
    ):  # a body that lies on the plane, or is soldered to it, needs it whole
        least = min(start.pad + max(gap, 2 * _SOLDER_GAP), start.antipad)
        antipad = least, min(opening, part.skirt - 2 * ANNULAR_RING) if part.legs else start.antipad
    pad = inside - 2 * max(rules.via_clearance + 0.002, 0.15 * spacing)
    widest = min(cage.room_for_step(start.width), cage.widest_step(sizing, start))
    shortest = max(opening, antipad[1], widest) / 2 + spacing / 2  # so that the step is outside the launch's own field
    limits = {
        "antipad": antipad,
        "far_antipad": (start.pads[2] + gap, opening),
        "line_pad": (start.pads[1], pad),
        "step_width": (max(start.width / 2, rules.min_width + 1e-3), widest),
        "step_length": (shortest, min(shortest + sizing.wavelength / 2, max(3 * shortest, _LONG_STEP))),
    }
    return {name: (low, max(low, high)) for name, (low, high) in limits.items()}
