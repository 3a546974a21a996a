"""The board that best explains the traces, and how well they determine it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from synth.analysis.fit.comparison import COVERAGE, Estimate
from synth.analysis.fit.echoes import echo_readings
from synth.analysis.fit.evidence import Belief, Readings
from synth.analysis.fit.levels import level_readings
from synth.analysis.fit.measured_launch import MeasuredLaunch
from synth.analysis.fit.measured_waves import Trace, are_even, port_delays
from synth.analysis.tolerance.perturbed import Extent, PerturbedBoards
from synth.catalog.fabs import Tolerances
from synth.core.constants import Complex, Real
from synth.core.errors import BuildError
from synth.geometry.traces import length_of
from synth.solvers.deviation import Deviation

# No fab errs by more than these, so a fit that needs more has met some other fault. They are chosen.
_MOST_ETCH, _MOST_ETCH_SHARE = 0.15, 0.04  # mm, or of the ground spacing if that is more
_MOST_ER = _MOST_THICKNESS = 0.2  # as shares
_MOST_LOSS, _USUAL_LOSS = 1.0, 0.05  # dB at 2 GHz; the second is the standard error where no through path shows it
_FREE = 10.0  # bounds: the standard error of an unknown about which nothing is assumed
_SLOPES = 0.03  # the error of a change that the model's quick solver finds, as a share of it
_PROBE, _SETTLED, _NEAR, _ROUNDS = 0.01, 1e-3, 0.25, 10  # the first three in bounds


class Unknown(IntEnum):
    """Its place in a vector. Each is held as a share of its bound."""

    ETCH, ER, THICKNESS, OFFSET, LOSS = range(5)


@dataclass(frozen=True, eq=False)
class Fit:
    """The end of a search."""

    s: Complex  # of the fitted board, at the model's frequencies
    board: Deviation
    estimates: dict[Unknown, Estimate]  # of those that the traces determine
    etch_if_exact: Estimate | None  # if the thickness is, where the traces do not determine that
    at_bound: dict[Unknown, float]  # where each stopped


class Search:
    """Gauss–Newton steps on the design's own model. The slopes are found again only after a long step."""

    def __init__(
        self, boards: PerturbedBoards, traces: Sequence[Trace], tolerances: Tolerances, launch: MeasuredLaunch | None
    ) -> None:
        self.boards, self.traces, self.launch, nominal = boards, traces, launch, boards.nominal
        stack, extent, self.centre = nominal.circuit.stack, Extent.of(nominal), sum(nominal.band) / 2
        heat, root = nominal.with_loss.dissipation_db, np.sqrt(self.centre / 2e9)
        etch = min(extent.etch, max(_MOST_ETCH, _MOST_ETCH_SHARE * stack.spacing))
        er = min(extent.er, _MOST_ER * stack.er) * (stack.core.er > 1)
        offset = 0 if nominal.circuit.topology.coplanar else 3 * tolerances.registration
        loss = _MOST_LOSS * max(root, 1) + heat
        self.bounds = np.array([etch, er, min(extent.thickness, _MOST_THICKNESS), offset, loss])
        # A tolerance is uniform, so its standard error is 1/√3 of it.
        uniform = np.array([tolerances.etch, tolerances.er, tolerances.thickness, tolerances.registration]) / np.sqrt(3)
        usual = np.append(uniform, _USUAL_LOSS * root)
        self.usual = np.divide(usual, self.bounds, out=np.ones(len(usual)), where=self.bounds * usual > 0)
        self.loss = 1 - 10 ** (-heat / 20)
        leads = max((end.length for end in nominal.circuit.ends), default=0.0)
        longest = max(length_of(trace.ribs) for trace in nominal.layout.traces) + 2 * leads
        self.round_trip = 2 * longest / stack.wavelength(1.0)

    def fit(self) -> Fit:
        """From the nominal board."""
        at, sizes = np.zeros(len(Unknown)), list[Real]()
        models, taken = self._models(at), at
        slopes, moved = self._slopes(at, models), np.inf
        for _ in range(_ROUNDS):
            readings = list(self._readings(models, slopes, at))
            if renewed := moved > 30 * _SETTLED or len(sizes) != len(readings):
                sizes = self._sizes(readings)
            found = sum((each.belief(size) for each, size in zip(readings, sizes, strict=True)), self._prior(Unknown))
            if renewed:
                free = self._determined(found, len(readings) > 1)
            step = np.clip(self._as_drawn(found, free).mean, -1, 1) - at
            at, moved = at + step, np.abs(step).max()
            models = [model + slope @ step for model, slope in zip(models, slopes, strict=True)]
            if moved < _SETTLED or (np.abs(at) * np.abs(at - step)).max() >= 1:
                break
            try:
                models = self._models(at)
                if np.abs(at - taken).max() > _NEAR:
                    slopes, taken = self._slopes(at, models), at
            except BuildError:  # the copper cannot be drawn so far off
                at = at / np.abs(at).max()
                break
        allowing, exact = self._with_usual(found, free), self._as_drawn(found, free)
        errors = np.hypot(allowing.errors, allowing.mean - exact.mean)
        if Unknown.THICKNESS not in free:  # then no hint of it is trusted to narrow its tolerance
            follows = allowing.covariance[Unknown.THICKNESS] / allowing.errors[Unknown.THICKNESS] ** 2
            errors = np.maximum(errors, np.hypot(exact.errors, follows * self.usual[Unknown.THICKNESS]))
        open_thickness = Unknown.ETCH in free and Unknown.THICKNESS not in free
        return Fit(
            models[0],
            self._deviation(at),
            {each: self._estimate(exact.mean, errors, each) for each in free},
            self._estimate(exact.mean, exact.errors, Unknown.ETCH) if open_thickness else None,
            {each: float(at[each] * self.bounds[each]) for each in Unknown if abs(at[each]) > 0.999},
        )

    def _deviation(self, at: Real) -> Deviation:
        etch, er, thickness, offset, _ = (at * self.bounds).tolist()
        return Deviation(etch=etch, er=er, thickness=thickness, upper=(0.0, offset))

    def _lost(self) -> Real:
        """Nepers on every path, at the loss's bound."""
        nepers = self.bounds[Unknown.LOSS] * np.log(10) / 20 * np.sqrt(self.boards.frequencies / self.centre)
        return np.asarray(nepers[:, None, None])

    def _models(self, at: Real) -> list[Complex]:
        """S of the board and, with standards, of their launch."""
        board = self.boards.nominal.circuit.perturbed(self._deviation(at))
        s = self.boards.solve(board) * np.exp(-at[Unknown.LOSS] * self._lost())
        return [s, self.launch.modelled(board, self.boards.frequencies)] if self.launch else [s]

    def _slopes(self, at: Real, models: list[Complex]) -> list[Complex]:
        slopes = [np.zeros((*model.shape, len(at)), complex) for model in models]
        slopes[0][..., Unknown.LOSS] = -self._lost() * models[0]
        for each in np.flatnonzero(self.bounds[: Unknown.LOSS]):
            probe = -np.copysign(_PROBE, at[each])
            moved = self._models(at + probe * np.eye(len(at))[each])
            for slope, after, before in zip(slopes, moved, models, strict=True):
                slope[..., each] = (after - before) / probe
        return slopes

    def _readings(self, models: list[Complex], slopes: list[Complex], at: Real) -> Iterator[Readings]:
        """The levels come first."""
        ports = self.boards.nominal.circuit.ports
        delays = port_delays(self.traces, models[0], ports)
        even = delays if self.launch or are_even(self.traces, delays, ports, self.centre) else {}
        round_trip = self.round_trip + 4 * max((np.abs(each).max() for each in delays.values()), default=0.0)
        found = [
            level_readings(self.traces, models[0], slopes[0], at, self.centre, self.loss, round_trip),
            echo_readings(self.traces, models[0], slopes[0], at, self.centre, even, round_trip),
        ]
        if self.launch:
            trace, depth = self.launch.trace(self.boards.frequencies)
            found.append(echo_readings([trace], models[1], slopes[1], at, self.centre, {trace.file: depth}, round_trip))
        return filter(None, found)

    def _sizes(self, readings: Sequence[Readings]) -> list[Real]:
        """Each set of readings is judged by what those before it say.

        A launch may look much like a wrong thickness, so a thickness beyond its tolerance counts for a larger launch.
        """
        loose = np.array(self._may_be_free()) & (np.arange(len(Unknown)) != Unknown.THICKNESS)
        belief, sizes = Belief.about_zero(np.where(loose, 0.5, self.usual)), []
        for each in readings:
            sizes.append(each.sizes(belief))
            belief += each.belief(sizes[-1])
        return sizes

    def _may_be_free(self) -> list[bool]:
        through = any(trace.kind == "through" for trace in self.traces)
        return [self.bounds[k] > 0 and k != Unknown.OFFSET and (through or k != Unknown.LOSS) for k in Unknown]

    def _prior(self, free: Sequence[Unknown] | type[Unknown]) -> Belief:
        return Belief.about_zero(np.array([_FREE if each in free else self.usual[each] for each in Unknown]))

    def _with_usual(self, found: Belief, free: Sequence[Unknown]) -> Belief:
        """Each unknown that is not `free` is taken to lie within its tolerance."""
        return found + Belief.about_zero(np.array([np.inf if each in free else self.usual[each] for each in Unknown]))

    def _as_drawn(self, found: Belief, free: Sequence[Unknown]) -> Belief:
        """The same, but a thickness that is not `free` is taken as exact."""
        held = [1e-6 if each is Unknown.THICKNESS and each not in free else np.inf for each in Unknown]
        return self._with_usual(found, free) + Belief.about_zero(np.array(held))

    def _determined(self, found: Belief, echoes: bool) -> list[Unknown]:
        """The thickness is, where its interval is narrower than its tolerance. The rest need much less.

        It takes the `echoes`. What it does to the levels is of the second order, where launches do as much.
        """
        free = [each for each, may in zip(Unknown, self._may_be_free(), strict=True) if may]
        free = [each for each in free if echoes or each is not Unknown.THICKNESS]
        limits = {Unknown.THICKNESS: np.sqrt(3) * self.usual[Unknown.THICKNESS] / COVERAGE}
        for each, limit in (limits | {Unknown.LOSS: 0.3, Unknown.ER: 0.3, Unknown.ETCH: 0.5}).items():
            if each in free and self._with_usual(found, free).errors[each] > limit:
                free.remove(each)
        return free

    def _estimate(self, values: Real, errors: Real, each: Unknown) -> Estimate:
        value, error = values[each] * self.bounds[each], errors[each] * self.bounds[each]
        return Estimate(float(value), float(np.hypot(error, _SLOPES * value)))
