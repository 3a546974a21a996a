"""Generalised least squares, for readings whose errors are correlated and of sizes that the readings must tell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from synth.core.constants import Real

_FIRST, _MOST = 8.0, 1000.0  # sizes
_ROUNDS, _SETTLED, _STEP = 20, 0.1, 1.5  # the last two are a share of a size, and the ratio by which one is raised


@dataclass(frozen=True, eq=False)
class Belief:
    """A Gaussian over the unknowns, in the form in which independent ones add."""

    information: Real  # the inverse of the covariance
    weighted: Real  # that times the mean

    @classmethod
    def about_zero(cls, errors: Real) -> "Belief":
        """With these independent standard errors."""
        return cls(np.diag(errors**-2.0), np.zeros(len(errors)))

    def __add__(self, other: "Belief") -> "Belief":
        return Belief(self.information + other.information, self.weighted + other.weighted)

    @property
    def covariance(self) -> Real:
        """Of the unknowns."""
        return np.asarray(np.linalg.inv(self.information), float)

    @property
    def mean(self) -> Real:
        """The likeliest unknowns."""
        return self.covariance @ self.weighted

    @property
    def errors(self) -> Real:
        """The standard error of each unknown, whatever the others are."""
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True, eq=False)
class Readings:
    """values = slopes·unknowns + errors, whose covariance is `known` + Σ size²·shape, with each size at least 1."""

    values: Real
    slopes: Real  # (reading, unknown)
    known: Real
    shapes: Sequence[Real]
    doubt: float = 0.0  # of −2·ln(likelihood), that is given up for a larger size

    def belief(self, sizes: Real) -> Belief:
        """Theory 7.10."""
        weighted = cho_solve(cho_factor(self._covariance(self.known, sizes)), self.slopes).T
        return Belief(weighted @ self.slopes, weighted @ self.values)

    def sizes(self, before: Belief) -> Real:
        """The largest that are nearly as likely as the likeliest, given what is believed `before` these readings."""
        left = self.values - self.slopes @ before.mean
        known = self.known + self.slopes @ before.covariance @ self.slopes.T
        sizes = np.full(len(self.shapes), _FIRST)
        for _ in range(_ROUNDS):  # theory 7.33, which stands still where the likelihood is greatest
            inverse = np.linalg.inv(self._covariance(known, sizes))
            weighted = inverse @ left
            ratios = np.array([weighted @ each @ weighted / (np.vdot(inverse, each) or 1.0) for each in self.shapes])
            sizes, before_them = np.clip(sizes * np.sqrt(np.maximum(ratios, 0)), 1.0, _MOST), sizes
            if np.abs(sizes / before_them - 1).max() < _SETTLED:
                break
        likeliest = self._covariance(known, sizes)

        def cost(covariance: Real) -> float:
            root = cho_factor(covariance, check_finite=False)
            return float(left @ cho_solve(root, left, check_finite=False) + 2 * np.log(np.diag(root[0])).sum())

        limit, raised = cost(likeliest) + self.doubt, sizes.copy()
        for k, shape in enumerate(self.shapes if self.doubt else ()):
            while raised[k] < _MOST and cost(likeliest + ((_STEP * raised[k]) ** 2 - sizes[k] ** 2) * shape) < limit:
                raised[k] *= _STEP
        return raised

    def _covariance(self, known: Real, sizes: Real) -> Real:
        return sum((size**2 * shape for size, shape in zip(sizes, self.shapes, strict=True)), known)


def smooth(frequencies: Real, over: float) -> Real:
    """The correlation between the frequencies of an error that changes little within `over` Hz."""
    return np.asarray(np.exp(-0.5 * (np.subtract.outer(frequencies, frequencies) / over) ** 2))


def rippling(frequencies: Real, latest: float) -> Real:
    """The same for an error that is made of echoes, which take any time up to `latest` seconds."""
    return np.asarray(np.sinc(2 * latest * np.subtract.outer(frequencies, frequencies)))


def alike(labels: Sequence[object], counts: Sequence[int]) -> Real:
    """One where two readings have the same label, and else zero. Each label stands for a count of readings."""
    numbers = np.repeat([labels.index(label) for label in labels], counts)
    return np.asarray(np.equal.outer(numbers, numbers), float)
