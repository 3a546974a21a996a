"""Faults of the bench, each tried as an explanation of a measurement that no board explains."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy.optimize import nnls

from synth.analysis.fit.measured_waves import STRONG, Bins, Trace, kind_of, nearest, noise_power, port_delays, rms
from synth.analysis.measured import Measurement
from synth.core.constants import Complex, Real
from synth.core.network import renormalised
from synth.geometry.layout import Port
from synth.solvers.figures import decibels

# These are chosen.
_POOR = 0.07  # the reflection at every port, 23 dB, whose echoes together are more than sound launches give
_WORSE = 0.05  # of a reflection: what a poor load adds to one that was also measured with the analyser in its place
_FLOOR = 0.003  # of any wave: an analyser's noise and crosstalk
_ALIKE, _LEAST_PAD = 2.0, 0.35  # dB
_OTHER = 0.1  # the logarithm of the least ratio of impedances that launches do not mimic
_BINS = 12


def spoken(numbers: Iterable[int]) -> str:
    """Such as `port 2` or `ports 2 and 4`."""
    *first, last = map(str, numbers)
    return f"ports {', '.join(first)} and {last}" if first else f"port {last}"


def _weaker(trace: Trace, model: Complex) -> tuple[Real, float]:
    """The dB by which a wave is weaker than a model's, in the bins where that is strong, and the dB of their noise."""
    bins, seen, own = Bins(len(trace.wave), 4 * _BINS), np.abs(trace.wave), np.abs(trace.of(model))
    noise, sizes = noise_power(trace.frequencies, seen - own), bins(own)
    strong = sizes >= 0.5 * sizes.max()
    # Noise scatters a mean magnitude, and raises it too.
    shares = np.sqrt(noise / bins.counts) / sizes + trace.readings * noise / sizes**2 / 2
    return (decibels(bins(seen)) - decibels(sizes))[strong], float(20 * np.log10(1 + rms(shares[strong])))


def unexplained(trace: Trace, model: Complex) -> float:
    """The dB RMS by which a wave's magnitude is off a model's, beyond what its noise explains."""
    apart, noise = _weaker(trace, model)
    return rms(apart) - 2 * noise


class Bench:
    """The traces beside the nominal board's S, which is at the model's frequencies."""

    def __init__(self, traces: Sequence[Trace], s: Complex, ports: Sequence[Port], band: tuple[float, float]) -> None:
        self.traces, self.s, self.ports, self.band = traces, s, ports, band
        self.files = {trace.file: [t for t in traces if t.file is trace.file] for trace in traces}

    def misfit(self, file: Measurement) -> float:
        """In dB: by how much its worst wave is off, beyond what launches explain."""
        return self._misfits(file, [file.ports])[0]

    def _misfits(self, file: Measurement, namings: Sequence[tuple[int, ...]]) -> list[float]:
        """For each list of the coupler's ports that the analyser's may have been on."""
        traces = self.files[file]
        bins, count = Bins(len(traces[0].wave), _BINS), len(self.ports)
        sizes = bins(np.abs(np.tensordot(traces[0].spline, self.s, 1)))
        allowed = sizes + 1.5 * _POOR * (np.eye(count) + sizes @ sizes) + _FLOOR
        costs = np.zeros((len(traces), count, count))
        for cost, trace in zip(costs, traces, strict=True):
            seen = bins(np.abs(trace.wave))
            for i, j in np.ndindex(cost.shape):
                if kind_of(self.ports, i, j) in STRONG:
                    cost[i, j] = np.abs(decibels(seen + _FLOOR) - decibels(sizes[:, i, j] + _FLOOR)).mean()
                else:
                    cost[i, j] = max(0.0, 20 * np.log10(seen.mean() / allowed[:, i, j].mean()))
        out, into = np.array([[file.ports.index(k + 1) for k in (t.out, t.into)] for t in traces]).T
        named = np.array(namings) - 1
        return list(costs[np.arange(len(traces)), named[:, out], named[:, into]].max(axis=1))

    def wrong_ports(self, file: Measurement) -> str | None:
        """The list of ports that fits the file, with as few as possible of them changed."""
        reachable = [port.number for port in self.ports if not port.terminated or port.number in file.ports]
        namings = [file.ports, *permutations(reachable, len(file.ports))]
        own, *_ = misfits = self._misfits(file, namings)
        near = [each for each, cost in zip(namings, misfits, strict=True) if cost <= min(misfits) + 0.1 * min(own, 5)]
        if own < _ALIKE / 2 or min(misfits) > min(_ALIKE, 0.4 * own):
            return None
        best = min(near, key=lambda each: (np.not_equal(each, file.ports).sum(), each[0] != file.ports[0]))
        return (
            f"{file.path}: its ports seem to be wrong. It fits the coupler's ports {','.join(map(str, best))}, not "
            f"{','.join(map(str, file.ports))}. Check the cables, and name the ports in the analyser's order."
        )

    def pad(self, file: Measurement) -> str | None:
        """A loss that is the same at every frequency, on some ports."""
        strong = [trace for trace in self.files[file] if trace.kind in STRONG]
        if not strong:
            return None
        apart = [_weaker(trace, self.s) for trace in strong]
        losses, sways = np.array([(each.mean(), each.std() - noise) for each, noise in apart]).T
        sign = float(np.sign(losses[np.abs(losses).argmax()]))
        pairs = np.array([[port - 1 in (t.out, t.into) for port in file.ports] for t in strong], float)
        pads, left = nnls(pairs, sign * losses)
        most = np.abs(losses).max()
        if most < _LEAST_PAD or max(left / np.sqrt(len(strong)), sways.max()) > 0.15 + 0.15 * min(most, 5):
            return None
        padded = [port for port, each in zip(file.ports, pads, strict=True) if each > 0.3 * pads.max()]
        located = len(strong) > 1 and np.ptp(losses) > most / 2
        paths = f"every path through {spoken(padded)}" if located else "every path" if strong[1:] else strong[0].name
        size = pads.max() if located else np.abs(losses).mean()
        cause = "left in" if sign > 0 else "that was in place for the calibration, and then taken out"
        return (
            f"{file.path}: {paths} is {size:.1f} dB too {'weak' if sign > 0 else 'strong'} at every frequency. "
            f"Look for a pad or an adapter {cause}."
        )

    def other_impedance(self) -> str | None:
        """The reference impedance that the reflections call for, if it explains most of them."""
        delays = port_delays(self.traces, self.s, self.ports)
        seen = [trace for trace in self.traces if trace.kind == "reflection" and trace.file in delays]
        if not seen:
            return None
        ratios = np.geomspace(0.4, 2.5, 93)
        misfits = sum(np.array(self._renormalised(t, delays[t.file], np.append(ratios, 1))) ** 2 for t in seen)
        misfits = np.min(misfits, axis=0)
        own, ratio = self.ports[seen[0].out].impedance, np.append(ratios, 1)[misfits.argmin()]
        if misfits.min() > 0.3 * misfits[-1] or abs(np.log(ratio)) < _OTHER:
            return None
        found = next((usual for usual in (50, 75) if abs(np.log(own * ratio / usual)) < _OTHER), own * ratio)
        return (
            f"the reflections are those of a calibration in about {found:.0f} ohm, where the port has {own:g} ohm. "
            "Check the calibration kit, the analyser's system impedance, and the R on each file's `#` line. If those "
            "are right, the lines are far off their impedance: check that the spec is this board's."
        )

    def _renormalised(self, trace: Trace, delays: Real, ratios: Real) -> list[list[float]]:
        """The misfit for each ratio of impedances: with the idle ports' loads in the other impedance too, and not."""
        keep = slice(None, None, 1 + len(trace.wave) // _BINS)
        way = np.exp(-2j * np.pi * np.outer(trace.frequencies[keep], delays))
        s = np.tensordot(trace.spline[keep], self.s, 1) * way[:, :, None] * way[:, None]
        ones, used = [1.0] * len(delays), np.isin([port.number for port in self.ports], trace.file.ports)
        return [
            [rms(renormalised(s, ones, ratio**changed)[:, trace.out, trace.out] - trace.wave[keep]) for ratio in ratios]
            for changed in (np.ones(len(ones)), used)
        ]

    def poor_ends(self, fitted: Complex) -> Iterator[tuple[str, bool]]:
        """Each file's worst echo that is too strong for launches, and whether it rules out an estimate."""
        for file, traces in self.files.items():
            weak = [trace for trace in traces if trace.kind in ("reflection", "isolated")]
            found = [(trace, *self._echo(trace, fitted)) for trace in weak]
            loud = [each for each in found if each[1] > _POOR * each[2].sum() + _FLOOR]
            if worst := max(loud or [each for each in found if self._worse_than_elsewhere(each[0])], default=None,
                            key=lambda each: each[1] / each[2].sum()):  # fmt: skip
                trace, excess, ways = worst
                idle = sorted({
                    port.number for each, _, by in loud or [worst] for port in self.ports
                    if port.number not in file.ports and not port.terminated and by[port.number - 1] > 0.2 * by.sum()
                })  # fmt: skip
                said = f"{file.path}: {trace.name} is {float(decibels(self._in_band(trace))):.1f} dB in the band"
                yield (
                    f"{said}, {self._blame(idle, trace)}",
                    bool(loud) and (bool(idle) or excess > 2 * _POOR * ways.sum()),
                )

    def _blame(self, idle: Sequence[int], trace: Trace) -> str:
        if not idle:
            return "far more than predicted. Look at the launches' solder and the connectors, and calibrate again."
        ohms = " and ".join(dict.fromkeys(f"{self.ports[number - 1].impedance:g}" for number in idle))
        return (
            f"as from a poor or missing load on the idle {spoken(idle)}. Each idle port needs a load of {ohms} ohm "
            "with a return loss above the directivity that is to be measured. If it has one, look at the launches."
        )

    def _in_band(self, trace: Trace, wave: Complex | None = None) -> Real:
        return np.array(rms((trace.wave if wave is None else wave)[nearest(trace.frequencies, self.band)]))

    def _echo(self, trace: Trace, fitted: Complex) -> tuple[float, Real]:
        """By how much a wave is stronger in the band than the fitted one, and what a reflection at each port adds."""
        sizes = np.abs(np.tensordot(trace.spline[nearest(trace.frequencies, self.band)], self.s, 1)).mean(axis=0)
        ways = sizes[trace.out] * sizes[:, trace.into] + np.eye(len(sizes))[trace.out] * (trace.out == trace.into)
        return float(self._in_band(trace) - self._in_band(trace, trace.of(fitted))), ways

    def _worse_than_elsewhere(self, trace: Trace) -> bool:
        """Whether a port reflects more here than in a file that has the analyser at the other end of its line."""
        far = {port.number for port in self.ports if port.line == self.ports[trace.out].line} - {trace.out + 1}
        same = [t for t in self.traces if t.out == t.into == trace.out == trace.into and far <= set(t.file.ports)]
        return not far <= set(trace.file.ports) and any(self._in_band(trace) > self._in_band(t) + _WORSE for t in same)
