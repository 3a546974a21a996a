"""Sizes a launch for the least reflection over the band (theory 10.11).

The step in its line is a circuit, and costs no solve. Where that is not enough, the antipads and the line's pad join
in, by the slopes of the solved chain matrix. Only the search's last steps are on the fine grid.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from synth.core.constants import Array, Complex, Real
from synth.core.network import chain_to_scattering
from synth.core.optimiser import Evaluation, Problem, Slopes, Variable, finite_slopes, minimise
from synth.geometry.board import footprint
from synth.geometry.board.sizing import ANNULAR_RING, Sizing
from synth.geometry.launch import LaunchShape
from synth.solvers.launch.end import stepped_chain
from synth.solvers.launch.grid import FINE, ROUGH, Density
from synth.solvers.launch.response import LaunchResponse
from synth.solvers.section import field

SIZES = ("antipad", "far_antipad", "line_pad", "step_width", "step_length")  # of a `LaunchShape`, that are matched
WIDTH, LENGTH = 3, 4
GOOD = 0.003  # a reflection below this is under the model's own error
_SCALES = np.array([0.16, 0.16, 0.16, 1.0, 1.0])  # of the sizes' logarithms; chosen so that the step is free at once
_PULL = np.array([2.0, 2.0, 1.0, 2.0, 3.0]) * 1e-3  # the reflection that is worth a factor of e in each size; chosen
_SOLDER_GAP = 0.35  # mm round the top pad; chosen so that solder and mask change its capacitance little

_STEPS, _FINE_STEPS = 7, 3
_WORTH_A_FINE_STEP = 0.08  # the share of the reflection that it is expected to gain
_WIDE = 3.0  # of a band's edges. At this ratio a stagger leaves 0.7 of the echoes there, and so gains 3 dB.
_FEW = 4  # samples of a band that is not wide
_POWER = 12  # of the norm over a wide band
_PER_TURN = 12  # samples of a wider band for each turn of an echo, which leaves a peak 0.3 dB low at most
_LONG_STEP = 20.0  # mm: a step may be this long, or three times its least; chosen to keep the lead short


_response = lru_cache(maxsize=8)(LaunchResponse)  # a second search for one launch begins with the same solves


@dataclass(frozen=True)
class MatchedLaunch:
    """A launch, and the most that it reflects in the band without loss."""

    launch: LaunchResponse
    reflection: float
    unmatched: float  # the same before it was matched


def sizes_of(shape: LaunchShape) -> dict[str, float]:
    """Return a launch's sizes in mm, by their names in `SIZES`."""
    return dict(zip(SIZES, (*shape.antipads, shape.pads[1], shape.neck, shape.step_length), strict=True))


def resized(shape: LaunchShape, sizes: Mapping[str, Any]) -> LaunchShape:
    """Return a launch with other sizes, as `sizes_of` names them. The gap round a track's end stays as it is."""
    if shape.track:
        sizes = {"pad": round(shape.pad + sizes["antipad"] - shape.antipad, 6), **sizes}
    return replace(shape, **sizes)


def match_launch(
    sizing: Sizing, start: LaunchShape, fixed: Mapping[str, float], hopeless: float = math.inf, per_db: float = 0.0
) -> MatchedLaunch:
    """Choose the sizes that are not `fixed`, unless the launch starts with a `hopeless` reflection.

    A long step makes a long lead. `per_db` is the reflection that is as bad as 1 dB of loss in it.
    """
    return _matched(sizing, start, tuple(fixed.items()), hopeless, per_db)


@lru_cache(maxsize=4)  # a trial of advice, or a sweep of couplings, asks for the same launch again
def _matched(
    sizing: Sizing, start: LaunchShape, fixed: tuple[tuple[str, float], ...], hopeless: float, per_db: float
) -> MatchedLaunch:
    search = _Search(sizing, start, dict(fixed), per_db)
    rough, fine = (partial(search.evaluate, density) for density in (ROUGH, FINE))
    best = rough(search.first)
    unmatched = search.reflection(best)
    if unmatched >= hopeless:
        best = fine(best.position)
        return MatchedLaunch(best.launch, search.reflection(best), unmatched)
    slopes = Slopes(np.zeros((*best.outputs.shape, len(SIZES)), dtype=complex), np.zeros((0, len(SIZES))))
    every, least_gain = range(len(SIZES)), 0.02 if search.wide else 0.08
    for free in (every if search.wide else range(WIDTH, len(SIZES)), every):
        if search.cost(best) < GOOD:
            break
        variables = search.variables(free, best.position)
        # The grid changes with the sizes, so their differences are taken over a long way. The step's need no solve.
        probed = [
            Variable(1.0, variable.low, variable.high if i < WIDTH else variable.low)
            for i, variable in enumerate(variables)
        ]
        slopes.outputs[..., :WIDTH] = (finite_slopes(rough, best, probed).outputs * _SCALES)[..., :WIDTH]
        best, slopes = minimise(Problem(variables, rough, search, None, GOOD, least_gain), best, slopes, _STEPS)
    good = GOOD / 2 if search.wide else GOOD  # over a wide band, the echoes of two launches add
    finish = Problem(search.variables(every, best.position), fine, search, None, good, _WORTH_A_FINE_STEP)
    best, _ = minimise(finish, fine(best.position), slopes, _FINE_STEPS)
    return MatchedLaunch(best.launch, search.reflection(best), unmatched)


@dataclass(frozen=True, eq=False)
class _Trial(Evaluation):
    """Its position is the sizes' logarithms, and its outputs the chain matrix to the hole's centre by frequency."""

    launch: LaunchResponse


class _Search:
    """The model of one launch, and the objective that matches it: its greatest reflection, and its step's loss."""

    def __init__(self, sizing: Sizing, start: LaunchShape, fixed: Mapping[str, float], per_db: float) -> None:
        from scipy.interpolate import CubicSpline  # slow to load, and needed only with connectors

        band = sizing.bottom, sizing.top
        self.sizing, self.start, self.top, self.stack = sizing, start, band[1], sizing.buildup.stack
        self.wide, self.fixed, limits = is_wide(sizing), dict(fixed), size_limits(sizing, start)
        self.frequencies = _frequencies(sizing, limits["step_length"][1] + (start.track.length if start.track else 0))
        limits |= {name: (max(size, 1e-9),) * 2 for name, size in fixed.items()}
        self.low, self.high = np.log([limits[name] for name in SIZES]).T
        first = np.log([max(size, 1e-3) for size in sizes_of(start).values()])
        self.first = np.clip(first, self.low, self.high)
        strip = field.lone_strip(start.width, start.level)
        self.line = field.solve(self.stack, strip).wave(self.frequencies)
        self.per_mm = per_db * sum(field.solve(self.stack, strip, lossy=True).attenuation(band[1])) / 1e3
        # A neck's impedance and propagation constant, between a few widths.
        widths = np.linspace(self.low[WIDTH] - 0.01, self.high[WIDTH] + 0.01, 5)
        necks = [field.solve(self.stack, field.lone_strip(math.exp(log_width), start.level)) for log_width in widths]
        self.neck = CubicSpline(widths, [neck.wave(self.frequencies) for neck in necks])

    def variables(self, free: range, logs: Real) -> list[Variable]:
        """Return the sizes' logarithms as variables. Those that are not `free` are held at `logs`."""
        return [
            Variable(scale, *((low, high) if index in free else (here, here)))
            for index, (scale, low, high, here) in enumerate(zip(_SCALES, self.low, self.high, logs, strict=True))
        ]

    def evaluate(self, density: Density, logs: Real) -> _Trial:
        """Solve the launch whose sizes have these logarithms."""
        sizes = dict(zip(SIZES, np.round(np.exp(logs), 4).tolist(), strict=True)) | self.fixed
        is_asked = self.fixed.get("step_length", self.fixed.get("step_width", 0.0)) > 0
        if abs(sizes["step_width"] - self.start.width) < 1e-3 and not is_asked:
            sizes |= {"step_width": None, "step_length": 0.0}
        launch = _response(self.sizing.buildup, resized(self.start, sizes), self.top, density)
        chain = launch.chain(self.frequencies, lossy=False) if self.wide else launch.solved_at(self.frequencies)
        return _Trial(logs, chain, np.zeros(0), launch)

    def reflection(self, point: Evaluation) -> float:
        """Return the greatest reflection in the band."""
        return float(np.abs(self._reflections(point.outputs, point.position)).max())

    def cost(self, point: Evaluation) -> float:
        """Return that reflection, with what the step's length counts as."""
        return math.hypot(self.reflection(point), self._for_length(point.position))

    def _for_length(self, logs: Real) -> float:
        """Return the reflection that would do as much harm as the loss of a step that is longer than it must be."""
        return self.per_mm * (math.exp(logs[LENGTH]) - math.exp(self.low[LENGTH]))

    def best_step(self, point: Evaluation, slopes: Slopes, low: Real, high: Real) -> tuple[Real, float]:
        """Fit the sizes by least squares, with the chain matrix linear in them and the step's circuit exact."""
        free = np.flatnonzero(high - low > 1e-5)

        def full_step(part: Real) -> Real:
            step = np.zeros(len(SIZES))
            step[free] = part
            return step

        def reflections(part: Real) -> Complex:
            step = full_step(part)
            chain = point.outputs + slopes.outputs[..., :LENGTH] @ step[:LENGTH]
            return self._reflections(chain, point.position + _SCALES * step)

        def residuals(part: Real) -> Real:
            waves = reflections(part)
            if self.wide:  # weighted so that their squares add up to the square of a norm that is near the worst
                norm = np.mean(np.abs(waves) ** _POWER) ** (1 / _POWER)
                waves = waves * (np.abs(waves) / norm) ** (_POWER / 2 - 1)
            waves = waves / math.sqrt(len(self.frequencies))
            logs = point.position + _SCALES * full_step(part)
            pulls = np.append(_PULL * (logs - self.first), self._for_length(logs))
            return np.asarray(np.concatenate([waves.real, waves.imag, pulls]) / GOOD)

        if not len(free):
            return np.zeros(len(SIZES)), self.cost(point)
        # The step's echo turns with its length, so the search also starts from the best of a grid of steps.
        here = np.clip(0.0, low, high)
        axes = [np.linspace(low[index], high[index], 7) if index >= WIDTH else here[[index]] for index in free]
        starts = here[free], min(map(np.array, product(*axes)), key=lambda part: float(np.linalg.norm(residuals(part))))
        # Several sizes start at their limits, where the default method takes so short a step that it stops.
        solve = partial(least_squares, residuals, bounds=(low[free], high[free]), method="dogbox")
        fits = (solve(start, x_scale=1 / _SCALES[free], ftol=1e-3, max_nfev=25) for start in starts)
        best = min(fits, key=lambda fit: fit.cost).x
        for_length = self._for_length(point.position + _SCALES * full_step(best))
        return full_step(best), math.hypot(np.abs(reflections(best)).max(), for_length)

    def _reflections(self, chain: Array, logs: Real) -> Complex:
        (impedance, constant), length = self.neck(logs[WIDTH]), math.exp(logs[LENGTH])
        step = stepped_chain(
            self.stack, self.start.level, (impedance, constant), self.line, length, length, self.frequencies
        )
        return chain_to_scattering(chain @ step, self.start.impedance)[:, 0, 0]


def is_wide(sizing: Sizing) -> bool:
    """Tell whether the band is too wide for staggered leads to cancel the launches' echoes."""
    return sizing.top > _WIDE * sizing.bottom


def _frequencies(sizing: Sizing, reach: float) -> Real:
    """Sample the band so closely that no peak of the reflection is missed, for echoes from `reach` mm apart."""
    bottom, top = sizing.bottom, sizing.top
    if not is_wide(sizing):
        return np.unique(np.linspace(bottom, top, 2 if top < 1.25 * bottom else _FEW))
    turns = 2 * (reach + sizing.depth) / sizing.wavelength * (1 - bottom / top)  # of the farthest echo's phase
    return np.linspace(bottom, top, 2 * _FEW + math.ceil(_PER_TURN * turns))


def size_limits(sizing: Sizing, start: LaunchShape) -> dict[str, tuple[float, float]]:
    """Return the least and the most of each size, within the cage and the fab's rules."""
    rules, spacing, part, gap = sizing.rules, sizing.stack.spacing, start.connector, footprint.least_gap(sizing)
    inside = footprint.inside_cage(start)
    opening = inside - 2 * ANNULAR_RING - 0.01
    antipad = start.antipad, start.antipad
    if start.track and not (sizing.options.launch_antipad or sizing.options.launch_pad):
        antipad = start.antipad - start.pad + start.pads[2], opening
    elif part and not (start.track or sizing.options.launch_antipad):
        # A body that lies on the plane, or is soldered to it, needs it whole.
        least = min(start.pad + max(gap, 2 * _SOLDER_GAP), start.antipad)
        antipad = least, min(opening, part.skirt - 2 * ANNULAR_RING) if part.legs else start.antipad
    pad = inside - 2 * max(rules.via_clearance + 0.002, 0.15 * spacing)
    widest = min(footprint.room_for_step(start.width), footprint.widest_step(sizing, start))
    shortest = max(opening, antipad[1], widest) / 2 + spacing / 2  # so that the step is outside the launch's own field
    limits = {
        "antipad": antipad,
        "far_antipad": (start.pads[2] + gap, opening),
        "line_pad": (start.pads[1], pad),
        "step_width": (max(start.width / 2, rules.min_width + 1e-3), widest),
        "step_length": (shortest, min(shortest + sizing.wavelength / 2, max(3 * shortest, _LONG_STEP))),
    }
    return {name: (low, max(low, high)) for name, (low, high) in limits.items()}
