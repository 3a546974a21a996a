"""The response on the page: each plot as a drawing of its own, with the values that the pointer reads out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from synth.analysis.fit import Comparison
from synth.app.page.protocol import Event, Pinned
from synth.core.constants import Real
from synth.formats.picture import plot as plotting
from synth.formats.picture.plot import NOMINAL, PINNED, Axes, Pen, Plot, Series
from synth.formats.picture.response import pens_for
from synth.formats.picture.sheet import Sheet
from synth.formats.picture.typeface import text_width

_SIZE = 82.0, 47.0  # mm of paper
_MOST_POINTS = 400  # that are read out, or pinned, of one curve


def drawn(plots: Sequence[Plot], share: float | None, comparison: Comparison | None, pinned: Pinned | None) -> Event:
    """Draw the plots and their key. `share` is that of the boards within their spread, if they have one."""
    pens = pens_for(comparison) if share else {"draft": NOMINAL}
    if pinned:
        pens = pens | {"pinned": PINNED}
        plots = [_with_pinned(plot, pinned) for plot in plots]
    key = [_key_entry(name, mark) for name, mark in plotting.key_marks(pens, share, band=True).items()]
    return {"key": key, "plots": [_drawn(plot, pens) for plot in plots]}


def nominal_curves(plots: Sequence[Plot]) -> dict[str, list[tuple[float, float]]]:
    """Return the points of each plot's prediction, in Hz and dB, by its title."""
    curves = {plot.title: _thinned(np.column_stack(_nominal(plot)[:2])) for plot in plots}
    return {title: [(hz, db) for hz, db in points.tolist()] for title, points in curves.items()}


def _nominal(plot: Plot) -> Series:
    return next(series for series in plot.series if series.pen is NOMINAL)


def _thinned(points: Real) -> Real:
    return points[:: 1 + len(points) // _MOST_POINTS]


def _with_pinned(plot: Plot, pinned: Pinned) -> Plot:
    if not (points := pinned.curves.get(plot.title)):
        return plot
    frequencies, levels = np.array(points).T
    return replace(plot, series=[Series(frequencies, levels, PINNED), *plot.series])


def _key_entry(name: str, mark: Pen | str) -> str:
    sheet = Sheet(text_width(name) + 10)
    plotting.draw_key(sheet, (0, 2), {name: mark})
    return sheet.render(4, "svg").decode()


def _drawn(plot: Plot, pens: dict[str, Pen]) -> Event:
    sheet = Sheet(_SIZE[0])
    axes = plotting.draw_plot(sheet, plot, (0, 0), _SIZE)
    return {"title": plot.title, "svg": sheet.render(_SIZE[1], "svg").decode(), **_readout(plot, axes, pens)}


def _readout(plot: Plot, axes: Axes, pens: dict[str, Pen]) -> Event:
    """Give the place and the level of each curve at each frequency that was solved. JSON has null where it has none."""
    solved = _nominal(plot).frequencies
    frequencies = _thinned(solved[(solved >= plot.span[0]) & (solved <= plot.span[1])])
    unit, unit_name = plotting.frequency_unit(plot)
    names, curves = {pen: name for name, pen in pens.items()}, []
    for series in sorted(plot.series, key=lambda series: series.pen is not NOMINAL):
        levels = np.interp(frequencies, series.frequencies, series.levels, np.nan, np.nan)
        ys = axes.down(np.clip(levels, *axes.levels)).round(2).tolist()
        curves.append({"name": names[series.pen], "colour": series.pen.colour, "y": ys, "db": levels.round(4).tolist()})
    return {
        "frame": axes.frame,
        "x": axes.across(frequencies).round(2).tolist(),
        "frequencies": [f"{hz / unit:.5g} {unit_name}" for hz in frequencies.tolist()],
        "decimals": 1 if plot.has_nulls else 3,
        "curves": curves,
    }
