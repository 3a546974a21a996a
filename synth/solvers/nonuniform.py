"""Coupled lines whose cross-section changes smoothly, as a cascade of short slices (theory 11.4 and 11.7).

The cross-section is solved at a few samples, and splines through their matrices give each slice's. So the cost of a
longer line is only that of more matrix products.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from synth.core.constants import Array, Complex, Real
from synth.core.network import connect, scattering
from synth.core.splines import knot_shares, spline_weights, subdivided
from synth.geometry.spine import Spine
from synth.solvers.lines import Lines

_PER_WAVELENGTH = 18  # slices, at the highest frequency; chosen so that the staircase errs by under 0.01 dB
_LEAST = 48  # slices, however short the line is
_BATCH = 50  # frequencies at a time, since each has a matrix for every slice


class ShapeTerms(NamedTuple):
    """What sloping and curving edges change, on runs of one curvature. Each array has a row for each sample."""

    inductance: Real  # (sample, line, line) added, H/mm
    capacitance: Real  # (sample, line, line) added, F/mm
    stretch: Real  # (sample, line) each line's length over the spine's


class _Slices(NamedTuple):
    weights: Real  # (slice, sample) of the splines
    lengths: Real  # (slice, line) the root of each line's length in each slice, √mm
    chains: Complex  # (slice, frequency, 2·lines, 2·lines), from the far end's voltages and currents to the near end's


@dataclass(frozen=True, eq=False)
class Nonuniform:
    """Lines along a spine, with their `samples` at the places of `knot_shares`."""

    spine: Spine
    samples: Sequence[Lines]
    terms: dict[float, ShapeTerms]  # by curvature; without an entry, the lines count as straight and parallel

    def scattering(self, frequencies: Real, impedances: Sequence[float]) -> Complex:
        """Return S as (frequencies, 2·lines, 2·lines). Terminals are the near ends, and then the far ends."""
        chain = np.concatenate(
            [self._chain(batch) for batch in np.array_split(frequencies, len(frequencies) // _BATCH + 1)]
        )
        return scattering(*_at_terminals(chain), [*impedances, *impedances])

    def _chain(self, frequencies: Real) -> Complex:
        chains = self._slices(frequencies).chains
        while len(chains) > 1:  # in pairs, which takes few calls
            paired = chains[:-1:2] @ chains[1::2]
            chains = np.concatenate([paired, chains[-1:]]) if len(chains) % 2 else paired
        return np.asarray(chains[0])

    def changes(self, frequencies: Real, impedances: Sequence[float], moved: Sequence[Sequence[Lines]]) -> Complex:
        """Return what S gains, to first order, if one sample is replaced by one of its `moved` lines (theory 11.7).

        `moved` has a row for each sample. The result is (sample, move, frequency, terminal, terminal).
        """
        weights, lengths, chains = self._slices(frequencies)
        count, root = len(impedances), np.sqrt([*impedances, *impedances])[:, None]
        to_planes = np.array([*accumulate(chains[::-1], lambda behind, chain: chain @ behind)][::-1])
        voltages, currents = _at_terminals(to_planes[0])
        driven = np.linalg.inv((voltages / root + currents * root) / 2)  # the far end, for a unit wave at each terminal
        states = np.concatenate([to_planes @ driven, driven[None]])
        gains = []
        for sign, name, part in ((-1, "capacitance", states[:, :, :count]), (1, "inductance", states[:, :, count:])):
            middle = (part[1:] + part[:-1]) / 2 * lengths[:, None, :, None]
            flat = middle.reshape(*middle.shape[:2], -1).transpose(1, 2, 0)  # (frequency, line and terminal, slice)
            products = np.array([(flat * weight) @ flat.swapaxes(1, 2) for weight in weights.T])
            added = [[getattr(lines, name) for lines in row] for row in moved]
            added = added - np.array([getattr(sample, name) for sample in self.samples])[:, None]
            by_line = products.reshape(*products.shape[:2], *middle.shape[2:] * 2)
            gains.append(sign * np.einsum("smab,sfaibj->smfij", added, by_line, optimize=True))
        return np.asarray(1j * np.pi * frequencies[:, None, None] * (gains[0] + gains[1]))

    def _slices(self, frequencies: Real) -> _Slices:
        spine, samples = self.spine, self.samples
        longest = 1 / (_PER_WAVELENGTH * frequencies.max() * float(samples[0].delays[-1]))
        marks = subdivided(np.union1d(knot_shares(_LEAST + 1) * spine.length, spine.joints), longest)
        middles = (marks[1:] + marks[:-1]) / 2
        weights, curvatures = spline_weights(len(samples), middles / spine.length), spine.curvatures(middles)
        # The inverse of L goes as C does, so that lines in one dielectric stay exactly so between the samples.
        inductance = np.linalg.inv(np.tensordot(weights, np.linalg.inv([lines.inductance for lines in samples]), 1))
        capacitance = np.tensordot(weights, [lines.capacitance for lines in samples], 1)
        lengths = np.tile(np.diff(marks)[:, None], len(samples[0].inductance))
        for curvature, terms in self.terms.items():
            here = curvatures == curvature
            inductance[here] += np.tensordot(weights[here], terms.inductance, 1)
            capacitance[here] += np.tensordot(weights[here], terms.capacitance, 1)
            lengths[here] *= weights[here] @ terms.stretch
        omega = 2j * np.pi * frequencies[:, None, None]
        series, shunt = omega * inductance[:, None], omega * capacitance[:, None]
        if losses := [lines.loss for lines in samples if lines.loss]:
            series += np.tensordot(weights, [loss.series(frequencies) for loss in losses], 1)
            shunt += np.tensordot(weights, [omega * loss.capacitance(frequencies) for loss in losses], 1)
        lengths = np.sqrt(lengths)
        scale = (lengths[:, :, None] * lengths[:, None])[:, None]
        return _Slices(weights, lengths, _short_chains(series * scale, shunt * scale))


def _short_chains(series: Array, shunt: Array) -> Complex:
    """Return the chain matrices of slices with these whole impedances and admittances, (..., line, line).

    They are theory 2.3 by Taylor's series, which for an eighteenth of a wavelength is good to 1e-8 as far as it goes.
    """
    identity, first = np.eye(series.shape[-1]), series @ shunt
    second = first @ first
    third = second @ first
    cosh = identity + first / 2 + second / 24 + third / 720
    sinhc = identity + first / 6 + second / 120 + third / 5040
    return np.block([[cosh, sinhc @ series], [shunt @ sinhc, cosh.swapaxes(-1, -2)]])


def _at_terminals(chain: Complex) -> tuple[Complex, Complex]:
    """Return the terminals' voltages and inward currents, for each of the far end's voltages and currents in turn."""
    count = chain.shape[-1] // 2
    far = np.broadcast_to(np.eye(2 * count), chain.shape)
    return np.hstack([chain[:, :count], far[:, :count]]), np.hstack([chain[:, count:], -far[:, count:]])


def between_ends(ends: Sequence[Complex], middle: Complex) -> Complex:
    """Join S of the smooth lines to that of the input's end and the other, each with its inner terminals first.

    The result's terminals are the lines' ports at −x, and then those at +x.
    """
    inner = list(range(middle.shape[-1]))
    outer, half = [len(inner) + node for node in inner], len(inner) // 2
    blocks = [(ends[0], inner[:half] + outer[:half]), (middle, inner), (ends[1], inner[half:] + outer[half:])]
    return connect(blocks, outer)
