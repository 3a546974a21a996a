"""The figures of merit over frequency, with the band, the limits, the boards' spread and any measurement."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from synth.core.constants import Real
from synth.core.network import Network
from synth.formats.picture.sheet import ACCENT, GREY, INK, style
from synth.formats.report.drawings import WIDTH
from synth.formats.tables import wording
from synth.solvers.figures import Roles, decibels
from synth.synthesis.design import BuiltDesign

if TYPE_CHECKING:
    from synth.analysis.fit import Comparison, Curve
    from synth.analysis.tolerance.spread import Spread

_BAND, _SPREAD, _LIMIT, _MEASURED = "#eef0f3", "#a9c6ec", "#b3261e", "#e07b00"
_DEEPEST = 80.0  # dB, of a directivity or a return loss that is worth showing
_MOST_POINTS = 801  # of a curve

Sweep = tuple[Real, Real]  # Hz and dB


@dataclass
class _Panel:
    title: str
    predicted: Real
    spread: Real
    limits: list[float]
    zoomed: bool = False  # on the band, since a tenth of a decibel matters
    measured: list[Sweep] = field(default_factory=list)
    fitted: list[Sweep] = field(default_factory=list)

    def overlay(self, curves: Sequence[Curve]) -> _Panel:
        self.measured += [(curve.frequencies, decibels(curve.measured)) for curve in curves]
        self.fitted += [(curve.frequencies, decibels(curve.fitted)) for curve in curves]
        return self


def render(design: BuiltDesign, spread: Spread, comparison: Comparison | None) -> bytes:
    """Plot the panels, two to a row, as SVG."""
    calibrated = comparison.predicted if comparison else None
    panels = list(
        _panels(design, calibrated or design.prediction.swept, spread, comparison.curves if comparison else ())
    )
    fitted = comparison and comparison.explained
    panels = panels if fitted else [replace(panel, fitted=[]) for panel in panels]
    with style():
        rows = len(panels) // 2
        figure = Figure((WIDTH / 25.4, (9 + 56 * rows) / 25.4), layout="constrained")
        for number, panel in enumerate(panels, 1):
            _draw(figure.add_subplot(rows, 2, number), design, spread.frequencies, panel)
        name = "at the connectors" if design.board.leads else "predicted, with loss"
        name = "at the standards' planes" if calibrated else name
        keys = {
            name: Line2D([], [], color=ACCENT),
            f"middle {100 * spread.envelope_share:g} % of boards": Patch(color=_SPREAD),
            "limit": Line2D([], [], color=_LIMIT, linestyle="--"),
            "band": Patch(color=_BAND),
        }
        if comparison:
            keys["measured"] = Line2D([], [], color=_MEASURED)
        if fitted:
            keys["fitted"] = Line2D([], [], color=INK, linestyle=":")
        figure.legend(keys.values(), keys, loc="outside upper center", ncols=len(keys), frameon=False, fontsize=7.5)
        stream = io.BytesIO()
        figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return stream.getvalue()


def _panels(design: BuiltDesign, network: Network, spread: Spread, curves: Sequence[Curve]) -> Iterator[_Panel]:
    roles, s = Roles.of(design.prediction.circuit.ports), network.s
    limits, envelope = spread.conditions.limits, spread.envelope

    def between(index: int, source: int = roles.input) -> list[Curve]:
        """Return the curves from a source to a port or, if only that was measured, back."""
        ports = index + 1, source + 1
        return [curve for curve in curves if curve.ports == ports] or [
            curve for curve in curves if curve.ports == ports[::-1]
        ]

    for line, target in enumerate(spread.conditions.couplings):
        coupled, source, tolerance = roles.coupled[line], roles.sources[line], limits.coupling_tolerance
        window = [] if tolerance is None else [target - tolerance, target + tolerance]
        title = f"Coupling to port {coupled + 1}"
        yield _Panel(title, roles.coupling(s)[:, line], envelope.coupling[line], window, zoomed=True).overlay(
            between(coupled, source)
        )
        title = wording.directivity_name(design, design.as_built.couplings[line]).capitalize()
        panel = _Panel(title, roles.directivity(s)[:, line], envelope.directivity[line], _listed(limits.directivity))
        for leak in between(*(stray[line] for stray in roles.isolation_path)):
            # The coupling that goes with a leak is the measured one, or failing that the fitted or the predicted.
            reference = between(coupled, source)[:1]
            predicted = [(network.frequencies, roles.coupling(s)[:, line])]
            for name in ("measured", "fitted"):
                couplings = [(curve.frequencies, decibels(getattr(curve, name))) for curve in reference] or predicted
                coupling = np.interp(leak.frequencies, *couplings[0])
                getattr(panel, name).append((leak.frequencies, decibels(getattr(leak, name)) - coupling))
        yield panel
    worst = decibels(np.diagonal(s, axis1=1, axis2=2)).min(axis=1)
    panel = _Panel("Return loss, worst port", worst, envelope.return_loss, _listed(limits.return_loss))
    panel.overlay([curve for curve in curves if curve.kind == "reflection"])
    panel.measured, panel.fitted = _lowest(panel.measured), _lowest(panel.fitted)
    yield panel
    loss = decibels(s[:, roles.through, roles.input])
    yield _Panel("Insertion loss", loss, envelope.insertion_loss, [], zoomed=True).overlay(between(roles.through))


def _listed(limit: float | None) -> list[float]:
    return [] if limit is None else [limit]


def _lowest(traces: list[Sweep]) -> list[Sweep]:
    """Merge traces into one of their least level at each frequency."""
    if not traces:
        return []
    frequencies = np.unique(np.concatenate([sweep for sweep, _ in traces]))
    return [(frequencies, np.min([np.interp(frequencies, *trace, np.inf, np.inf) for trace in traces], axis=0))]


def _draw(axes: Axes, design: BuiltDesign, band: Real, panel: _Panel) -> None:
    sweep, (low, high) = design.prediction.swept.frequencies, design.spec.band
    unit, unit_name = (1e9, "GHz") if high >= 1e9 else (1e6, "MHz")
    margin = max(0.1 * (high - low), min(0.1 * low, 0.5 * (high - low)) or 0.1 * low)
    start, stop = (max(low - margin, sweep[0]), min(high + margin, sweep[-1])) if panel.zoomed else sweep[[0, -1]]
    start, stop = min(start, 0.99 * low), max(stop, 1.01 * high)
    edges = np.array([low, high]) + np.array([-1, 1]) * (0.01 * (stop - start) if low == high else 0)
    ceiling = np.inf if panel.zoomed else 2 * _DEEPEST
    axes.axvspan(*(edges / unit), color=_BAND, linewidth=0)
    envelope = np.minimum(panel.spread.repeat(2, axis=0) if len(band) == 1 else panel.spread, ceiling)
    axes.fill_between((edges if len(band) == 1 else band) / unit, *envelope.T, color=_SPREAD, linewidth=0)
    shown = [envelope.ravel(), np.array(panel.limits)]
    for limit in panel.limits:
        axes.plot(edges / unit, [limit] * 2, color=_LIMIT, linestyle="--" if low < high else "-", linewidth=1.1)
    styles = (_MEASURED, "-", 0.9), (ACCENT, "-", 1.3), (INK, ":", 1.0)
    curves = panel.measured, [(sweep, panel.predicted)], panel.fitted
    for traces, (colour, dashes, weight) in zip(curves, styles, strict=True):
        for frequencies, levels in traces:
            inside = (frequencies >= start) & (frequencies <= stop)
            shown.append(levels[inside])
            near = np.flatnonzero(np.convolve(inside, np.ones(3))[1:-1])  # and one point beyond each end
            near = near[:: 1 + len(near) // _MOST_POINTS]
            marks = f"o{dashes}" if len(near) < 8 else dashes
            axes.plot(frequencies[near] / unit, np.minimum(levels[near], ceiling), marks, c=colour, lw=weight, ms=2.5)
    least, most = (float(end(np.concatenate(shown))) for end in (np.min, np.max))
    if not panel.zoomed:
        least, most = min(least, _DEEPEST - 20), min(most, max([_DEEPEST, *panel.limits]))
    pad = max(0.06 * (most - least), 0.002)
    axes.set(xlim=(start / unit, stop / unit), ylim=(least - pad, most + pad))
    axes.set_title(f"{panel.title} (dB)", loc="left", fontsize=8.5, fontweight="bold", color=INK)
    axes.set_xlabel(unit_name, fontsize=7.5, color=GREY, labelpad=1)
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(labelsize=7.5, colors=GREY, length=2)
    axes.grid(color="#d9dde3", linewidth=0.4)
    axes.spines[:].set_color("#b4bac4")
