"""The plots of a design's figures of merit, with the boards' spread and any measurement."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from synth.core.constants import Real
from synth.core.network import Network
from synth.formats.picture.plot import FITTED, MEASURED, NOMINAL, Pen, Plot, Series
from synth.solvers.figures import Roles, decibels
from synth.synthesis.design import Design

if TYPE_CHECKING:
    from synth.analysis.fit import Comparison, Curve
    from synth.analysis.tolerance.spread import Spread

Span = tuple[float, float]  # Hz


def band_plots(design: Design, spread: Spread) -> list[Plot]:
    """Plot each coupling and directivity, and the return loss, over the band or else round its one frequency."""
    low, high = design.spec.band
    network, span = (
        (design.prediction.lossy, (low, high)) if low < high else (design.prediction.swept, _near_band(design))
    )
    *plots, _insertion_loss = _with_spread(design, _plots(design, network, span, span, None), spread)
    return plots


def sweep_plots(design: Design, spread: Spread | None, comparison: Comparison | None) -> list[Plot]:
    """Plot the couplings and the insertion loss near the band, and the other figures over the whole sweep."""
    sweep, (low, high) = design.prediction.swept.frequencies, design.spec.band
    whole = min(sweep[0], 0.99 * low), max(sweep[-1], 1.01 * high)
    calibrated = comparison.predicted if comparison else None
    plots = _plots(design, calibrated or design.prediction.swept, _near_band(design), whole, comparison)
    return list(_with_spread(design, plots, spread) if spread else plots)


def pens_for(comparison: Comparison | None) -> dict[str, Pen]:
    """Name the curves of `sweep_plots`."""
    if not comparison:
        return {"nominal": NOMINAL}
    pens = {"nominal, calibrated" if comparison.predicted else "nominal": NOMINAL, "measured": MEASURED}
    return pens | ({"fitted": FITTED} if comparison.explained else {})


def spread_note(spread: Spread) -> str:
    """Say why the edge of the shading is not the expected figure."""
    each_side, worst = 50 * (1 - spread.envelope_share), 100 * (1 - spread.expected.share)
    return (
        f"The shading leaves out {each_side:.3g} % of boards on each side, at each frequency. An expected figure takes "
        f"each board's worst over the band, and leaves out {worst:.3g} %."
    )


def _near_band(design: Design) -> Span:
    sweep, (low, high) = design.prediction.swept.frequencies, design.spec.band
    margin = max(0.1 * (high - low), min(0.1 * low, 0.5 * (high - low)) or 0.1 * low)
    return min(max(low - margin, 0.8 * low, sweep[0]), 0.99 * low), max(min(high + margin, sweep[-1]), 1.01 * high)


def _plots(design: Design, network: Network, near: Span, whole: Span, comparison: Comparison | None) -> Iterator[Plot]:
    """Yield each line's coupling and directivity, then the return loss and the insertion loss, with no spread."""
    roles, s = Roles.of(design.prediction.circuit.ports), network.s
    curves = comparison.curves if comparison else ()
    pens = {name: pen for name, pen in pens_for(comparison).items() if pen is not NOMINAL}

    def plot(title: str, nominal: Real, overlay: list[Series], nulls: bool) -> Plot:
        below, above = ([series for series in overlay if series.pen is pen] for pen in (MEASURED, FITTED))
        series = [*below, Series(network.frequencies, nominal, NOMINAL), *above]
        return Plot(title, whole if nulls else near, np.unique(design.spec.band), None, (), series, nulls)

    def between(index: int, source: int = roles.input) -> list[Curve]:
        """Return the curves from a source to a port or, if only that was measured, back."""
        ports = index + 1, source + 1
        forward, backward = ([curve for curve in curves if curve.ports == pair] for pair in (ports, ports[::-1]))
        return forward or backward

    def levels(waves: Sequence[Curve]) -> list[Series]:
        return [
            Series(curve.frequencies, decibels(getattr(curve, name)), pen)
            for curve in waves
            for name, pen in pens.items()
        ]

    for line, index in enumerate(roles.coupled):
        nominal, couplings = roles.coupling(s)[:, line], levels(between(index, roles.sources[line]))
        yield plot(f"Coupling, port {index + 1}", nominal, couplings, nulls=False)
        leaks = levels(between(*(stray[line] for stray in roles.isolation_path)))
        overlay = [_over_coupling(leak, couplings, Series(network.frequencies, nominal, NOMINAL)) for leak in leaks]
        yield plot(f"Directivity, port {index + 1}", roles.directivity(s)[:, line], overlay, nulls=True)

    nominal = decibels(np.diagonal(s, axis1=1, axis2=2)).min(axis=1)
    reflections = levels([curve for curve in curves if curve.kind == "reflection"])
    overlay = [_lowest([one for one in reflections if one.pen is pen]) for pen in pens.values() if reflections]
    yield plot("Return loss, worst port", nominal, overlay, nulls=True)

    nominal = decibels(s[:, roles.through, roles.input])
    yield plot("Insertion loss", nominal, levels(between(roles.through)), nulls=False)


def _with_spread(design: Design, plots: Iterable[Plot], spread: Spread) -> Iterator[Plot]:
    """Add to each of `_plots` the boards' spread, the expected figure and the limit."""
    for plot, (edges, expected, limits) in zip(plots, _of_the_boards(spread), strict=True):
        band = spread.frequencies
        if design.circuit.coupler.is_taper:
            band, edges = _following(next(series for series in plot.series if series.pen is NOMINAL), band, edges)
        stated = [limit for limit in limits if limit is not None]
        yield replace(plot, band=band, spread=edges, expected=expected, limits=stated)


def _of_the_boards(spread: Spread) -> Iterator[tuple[Real, list[float], Sequence[float | None]]]:
    """Yield the spread's edges, the expected figures and the limits, in the order of `_plots`."""
    limits, envelope, expected = spread.conditions.limits, spread.envelope, spread.expected
    for line, target in enumerate(spread.conditions.couplings):
        reached, tolerance = expected.couplings[line], limits.coupling_tolerance
        window = [] if tolerance is None else [target - tolerance, target + tolerance]
        yield envelope.coupling[line], [reached.min_db, reached.max_db], window
        yield envelope.directivity[line], [reached.directivity_db], [limits.directivity]
    yield envelope.return_loss, [expected.return_loss_db], [limits.return_loss]
    yield envelope.insertion_loss, [expected.insertion_loss_db], [limits.insertion_loss]


def _following(nominal: Series, known: Real, edges: Real) -> tuple[Real, Real]:
    """Fill in a spread's edges between their known frequencies, so that their waves ripple as the nominal one does."""
    frequencies = np.union1d(known, np.clip(nominal.frequencies, known[0], known[-1]))
    at_known, at_all = (np.interp(f, nominal.frequencies, 10 ** (-nominal.levels / 20)) for f in (known, frequencies))
    filled = [
        np.maximum(at_all + np.interp(frequencies, known, edge - at_known), 0.9 * edge.min())
        for edge in 10 ** (-edges.T / 20)
    ]
    return frequencies, decibels(np.column_stack(filled))


def _over_coupling(leak: Series, couplings: Sequence[Series], predicted: Series) -> Series:
    """Turn a leak into a directivity, by the coupling of its own kind or, failing that, by the predicted one."""
    coupling = next((series for series in couplings if series.pen is leak.pen), predicted)
    return leak._replace(levels=leak.levels - np.interp(leak.frequencies, coupling.frequencies, coupling.levels))


def _lowest(curves: Sequence[Series]) -> Series:
    """Merge curves of one kind into one of their least level at each frequency."""
    frequencies = np.unique(np.concatenate([curve.frequencies for curve in curves]))
    levels = [np.interp(frequencies, curve.frequencies, curve.levels, np.inf, np.inf) for curve in curves]
    return Series(frequencies, np.min(levels, axis=0), curves[0].pen)
