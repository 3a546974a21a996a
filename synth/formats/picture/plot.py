"""Levels over frequency, drawn on a sheet: curves, the band, its limits, and the spread of the boards."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from synth.core.constants import Array, Real
from synth.formats.picture.sheet import ACCENT, GREY, INK, RULE, Sheet
from synth.formats.picture.typeface import text_width

_BAND, _SPREAD, _LIMIT, _GRID = "#eef0f3", "#a9c6ec", "#b3261e", "#d9dde3"
_DEEPEST = 80.0  # dB, of a directivity or a return loss that is worth showing
_WIDE = 5.0  # a band's top over its bottom, beyond which the frequencies are on a logarithmic axis
_DECADES = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))  # the ways in which such an axis is marked
_MOST_POINTS = 801  # of a curve
_FEW_POINTS = 8  # a curve with fewer has each marked
_LABELS, _GUTTER = 10.0, 4.0  # mm, to the left of a plot's frame and to its right


class Pen(NamedTuple):
    """How a kind of curve is drawn."""

    colour: str
    weight: float  # points
    dashed: bool = False


NOMINAL, MEASURED, FITTED, LIMIT = Pen(ACCENT, 1.3), Pen("#e07b00", 0.9), Pen(INK, 0.5), Pen(_LIMIT, 0.7, True)
EXPECTED, PINNED = Pen("#1b7f4b", 0.8), Pen("#9c4dcc", 0.9)


class Series(NamedTuple):
    """One curve, in Hz and dB."""

    frequencies: Real
    levels: Real
    pen: Pen


@dataclass(frozen=True, eq=False)
class Plot:
    """One figure of merit, in Hz and dB."""

    title: str
    span: tuple[float, float]  # the frequencies that are shown
    band: Real  # its frequencies, which are those of any spread
    spread: Real | None  # (frequency, lower or upper edge)
    limits: Sequence[float]
    series: Sequence[Series]  # the last is drawn on top
    has_nulls: bool = False  # it is of a wave that may vanish, so its depth is cut off
    expected: Sequence[float] = ()  # as the table of expected figures has them


class Axes(NamedTuple):
    """A plot's frame on the sheet, and the scales that put Hz and dB in it."""

    frame: tuple[float, float, float, float]  # left, top, right and bottom
    span: tuple[float, float]  # Hz
    levels: tuple[float, float]  # dB, at the bottom and at the top
    is_log: bool

    def across(self, frequencies: Real | float) -> Real:
        """Return the x of frequencies."""
        (left, _, right, _), (start, stop) = self.frame, self.span
        if self.is_log:
            share = np.log(np.maximum(frequencies, 1.0) / start) / math.log(stop / start)
        else:
            share = (frequencies - start) / (stop - start)
        return np.asarray(left + (right - left) * share)

    def down(self, levels: Real | float) -> Real:
        """Return the y of levels."""
        (_, top, _, bottom), (least, most) = self.frame, self.levels
        return np.asarray(bottom - (bottom - top) * (levels - least) / (most - least))


def draw_plots(
    sheet: Sheet, plots: Sequence[Plot], corner: tuple[float, float], size: tuple[float, float], columns: int
) -> float:
    """Draw plots in rows of the width and height of `size`, and return the y below them."""
    width, height = size[0] / columns, size[1]
    for number, plot in enumerate(plots):
        row, column = divmod(number, columns)
        draw_plot(sheet, plot, (corner[0] + column * width, corner[1] + row * height), (width, height))
    return corner[1] + math.ceil(len(plots) / columns) * height


def key_marks(pens: dict[str, Pen], share: float | None, band: bool) -> dict[str, Pen | str]:
    """Name the curves, the spread of any share of the boards and, if a plot is wider than it, the band."""
    marks: dict[str, Pen | str] = {**pens}
    if share:
        marks |= {"expected": EXPECTED, f"middle {100 * share:g} % of boards": _SPREAD, "limit": LIMIT}
    return marks | ({"band": _BAND} if band else {})


def draw_key(sheet: Sheet, corner: tuple[float, float], marks: dict[str, Pen | str]) -> float:
    """Draw each pen or colour with its name, in a row, and return the x beyond it."""
    x, y = corner
    for name, mark in marks.items():
        if isinstance(mark, Pen):
            sheet.line([(x, y), (x + 5, y)], *mark)
        else:
            sheet.area(shapely.box(x, y - 1.2, x + 5, y + 1.2), mark)
        sheet.text((x + 6.2, y), name, colour=GREY)
        x += text_width(name) + 10
    return x


def draw_plot(sheet: Sheet, plot: Plot, corner: tuple[float, float], size: tuple[float, float]) -> Axes:
    """Draw one plot with its title, and return its axes."""
    (x, y), (width, height) = corner, size
    sheet.text((x + _LABELS, y + 2), f"{plot.title} (dB)", bold=True)
    left, top, right, bottom = frame = x + _LABELS, y + 4.5, x + width - _GUTTER, y + height - 10
    axes = Axes(frame, plot.span, _level_range(plot), is_log=plot.band[-1] > _WIDE * plot.band[0])
    box, most = shapely.box(*frame), axes.levels[1]

    # A band of one frequency is given a width that can be seen.
    band = axes.across(plot.band) + (np.array([-1.5, 1.5]) if len(plot.band) == 1 else 0.0)
    if band[0] > left + 0.01:
        sheet.area(shapely.box(band[0], top, band[-1], bottom), _BAND)
    if plot.spread is not None:
        lower, upper = np.broadcast_to(axes.down(plot.spread), (len(band), 2)).T
        edges = np.concatenate([np.column_stack([band, lower]), np.column_stack([band, upper])[::-1]])
        sheet.area(shapely.make_valid(shapely.Polygon(edges)).intersection(box), _SPREAD)
    _draw_grid(sheet, axes, *frequency_unit(plot))
    for marks, pen in ((plot.expected, EXPECTED), (plot.limits, LIMIT)):
        for y in axes.down(np.array(marks)):
            if top <= y <= bottom:
                sheet.line([(band[0], y), (band[-1], y)], *pen)
    for frequencies, levels, pen in plot.series:
        _draw_curve(sheet, np.column_stack([axes.across(frequencies), axes.down(levels)]), box, pen)
        if pen is NOMINAL and levels[_within(frequencies, plot.span)].min(initial=math.inf) > most:
            sheet.text((right - 1, top + 2.2), f"nominal: over {math.floor(most)}", "right", colour=pen.colour)
    sheet.area(box, edge=RULE)
    return axes


def frequency_unit(plot: Plot) -> tuple[float, str]:
    """Return the unit of a plot's frequencies, in Hz and by its name."""
    return (1e9, "GHz") if plot.band[-1] >= 1e9 else (1e6, "MHz")


def _draw_grid(sheet: Sheet, axes: Axes, unit: float, unit_name: str) -> None:
    (left, top, right, bottom), (start, stop) = axes.frame, axes.span
    for value, label in (_log_ticks if axes.is_log else _ticks)(start / unit, stop / unit, (right - left) / 11):
        x = float(axes.across(value * unit))
        sheet.line([(x, top), (x, bottom)], _GRID, 0.4)
        sheet.text((x, bottom + 2.8), label, "center", colour=GREY)
    sheet.text(((left + right) / 2, bottom + 6.3), unit_name, "center", colour=GREY)
    for value, label in _ticks(*axes.levels, (bottom - top) / 5):
        y = float(axes.down(value))
        sheet.line([(left, y), (right, y)], _GRID, 0.4)
        sheet.text((left - 1, y), label, "right", colour=GREY)


def _draw_curve(sheet: Sheet, points: Real, box: shapely.Polygon, pen: Pen) -> None:
    """Draw as much of a curve as lies in a box, with its points if they are few."""
    left, _, right, _ = box.bounds
    inside = points[_within(points[:, 0], (left, right))]
    if len(inside) < _FEW_POINTS:
        sheet.discs([(x, y, 0.9) for x, y in inside if shapely.intersects_xy(box, x, y)], pen.colour)
    if len(points) > 1:
        curve = shapely.LineString(points[:: 1 + len(inside) // _MOST_POINTS])
        for piece in shapely.get_parts(shapely.clip_by_rect(curve, *box.bounds)):
            sheet.line(list(piece.coords), *pen)


def _within(values: Real, span: tuple[float, float]) -> Array:
    """Return the indices of the values that lie in a span, its ends included."""
    return np.flatnonzero((values >= span[0] * (1 - 1e-9)) & (values <= span[1] * (1 + 1e-9)))


def _level_range(plot: Plot) -> tuple[float, float]:
    """Return the levels at the bottom and the top of a plot."""
    curves = (levels[_within(frequencies, plot.span)] for frequencies, levels, _ in plot.series)
    shown = np.concatenate([() if plot.spread is None else plot.spread.ravel(), plot.limits, plot.expected, *curves])
    least, most = float(shown.min()), float(shown.max())
    if plot.has_nulls:
        least, most = min(least, _DEEPEST - 20), min(most, max([_DEEPEST, *plot.limits]))
    pad = max(0.06 * (most - least), 0.002)
    return least - pad, most + pad


def _log_ticks(low: float, high: float, most: float) -> Iterator[tuple[float, str]]:
    """Yield round values in a range, with their labels: as many to a decade as leave about `most` in all."""
    decades = math.log10(high / low)
    factors = next((factors for factors in _DECADES if 0.7 * len(factors) * decades <= most), (1,))
    for exponent in range(math.floor(math.log10(low)), math.floor(math.log10(high) + 1e-9) + 1):
        values = (factor * 10.0**exponent for factor in factors)
        yield from ((value, f"{value:g}") for value in values if low * (1 - 1e-9) <= value <= high * (1 + 1e-9))


def _ticks(low: float, high: float, most: float) -> Iterator[tuple[float, str]]:
    """Yield round values in a range, with their labels, in at most this many steps of 1, 2 or 5."""
    least_step = (high - low) / most
    decade = 10.0 ** math.floor(math.log10(least_step))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least_step)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    for number in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1):
        yield number * step, f"{number * step:z.{decimals}f}"
