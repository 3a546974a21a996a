"""The coupon: a length of feed to check the impedance by and, on a board with leads, calibration standards.

    (o)═══╪═══(o)    (o)═══╡    (o)═══╪═════╪═══(o)      ╪ is a reference plane
        thru        reflect            line

Edge connectors need an edge at each end of a line, so each line then has a row of its own length.
Every launch is the input port's, with the same length of line from its pin to its reference plane.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import NamedTuple

import shapely
from shapely import Polygon

from synth.core.messages import length_number
from synth.geometry.board import envelopes, fence, labels, outline
from synth.geometry.board.board import Launch, Signal, Standard, one_piece
from synth.geometry.board.labels import Text
from synth.geometry.board.lands import launch_of
from synth.geometry.board.sizing import CONNECTOR, Sizing, rounded_up
from synth.geometry.board.via_launch import joined, launch_at, with_lead
from synth.geometry.launch import Lead
from synth.geometry.layout import Port
from synth.geometry.runs import Run

SLOT = 2.4  # for a common router bit
SHORTEST = 50.0  # of the line
_TAB = 1.5
_SPAN = 8.0  # one line serves this ratio of frequencies, over which it is 20° to 160° longer than the thru
_FIRST_CONNECTOR = 11  # beyond every port's number
_LEGEND = 2.5 * labels.HEIGHT  # above each row


@dataclass(frozen=True)
class Coupon:
    """The strip, with a vertical launch at each end of its line for a probe or a connector."""

    piece: Polygon
    tabs: tuple[Polygon, ...]
    signal: Signal
    launches: tuple[Launch, ...]
    texts: tuple[Text, ...]
    standards: tuple[Standard, ...] = ()


def _half_length(sizing: Sizing) -> float:
    """Return half the line's length: enough for a reflectometer to find a flat stretch between the launches."""
    return min(max(10 * sizing.wavelength, SHORTEST / 2), SHORTEST)


def _title(feed: Port) -> str:
    return f"COUPON {feed.impedance:.4g} OHM"


def _tabs(box: Polygon) -> tuple[Polygon, ...]:
    """Return the tabs that cross the slot, at the board's lower corners."""
    left, bottom, right, _ = box.bounds
    return tuple(shapely.box(x, bottom - SLOT - 1, x + _TAB, bottom + 1) for x in (left, right - _TAB))


def coupon_below(sizing: Sizing, box: Polygon, feed: Port, level: int, index: int) -> Coupon:
    """Draw a feed's coupon along the board's lower edge. `index` is its line's among the board's conductors."""
    _, bottom, right, _ = box.bounds
    half = _half_length(sizing)
    trial = launch_at(sizing, replace(feed, number=0, x=half, y=0.0, angle=0.0), level)
    row = sizing.least_pitch + sizing.inset
    margin = max(trial.radius + sizing.least_pitch + row, feed.width / 2 + sizing.setback + row, CONNECTOR)
    x, margin = max(right, rounded_up(trial.x + margin, 0.5)), rounded_up(margin, 0.5)
    y = bottom - SLOT - margin
    line = shapely.box(-half, y - feed.width / 2, half, y + feed.width / 2)
    launches = []
    for end, angle in ((-half, 180.0), (half, 0.0)):
        port = replace(feed, number=0, line=index, x=end, y=y, angle=angle)
        launches.append(launch_at(sizing, port, level))
        line = joined(line, port, launches[-1])
    piece = shapely.box(-x, y - margin, x, y + margin)
    return Coupon(piece, _tabs(box), Signal(line, level), tuple(launches), ((_title(feed), (0.0, piece.centroid.y)),))


class _Item(NamedTuple):
    name: str
    extra: float  # mm of line between its reference planes
    band: tuple[float, float] | None = None
    sides: tuple[float, ...] = (180.0, 0.0)  # the ways from its middle to its launches


def line_bands(bottom: float, top: float) -> list[tuple[float, float]]:
    """Split a band into the fewest equal ratios of 8:1 or less."""
    lines = max(1, math.ceil(math.log(top / bottom, _SPAN) - 1e-9))
    return list(pairwise(bottom * (top / bottom) ** (i / lines) for i in range(lines + 1)))


def calibration_coupon(sizing: Sizing, box: Polygon, lead: Lead, index: int) -> Coupon:
    """Draw the impedance line, which is the board's conductor `index`, and then the standards, in rows below it."""
    behind, beside, plane = _launch_room(sizing, lead)
    left, bottom, right, _ = box.bounds
    stepped = bool(lead.launch.track)  # each line has a row of its own, whose ends are edges for its connectors
    # The impedance line is no longer than the board, where that leaves enough of it.
    half = min(_half_length(sizing), max(SHORTEST / 2, (right - left) / 2 - behind))
    half = (right - left) / 2 - behind if stepped else half
    items = [_Item(_title(lead.port), max(2 * (half - plane), plane)), *_standards(sizing)]
    widths = [2 * behind + len(item.sides) * plane + item.extra for item in items]
    growth = rounded_up(max(0.0, max(widths) - (right - left)) / 2, 0.5)
    left, right = (left, right) if stepped else (left - growth, right + growth)
    numbers = count(_FIRST_CONNECTOR)
    x, y = left, bottom - SLOT - _LEGEND - beside
    drawn, launches, texts, rows = [], [], [], []
    for line, (item, width) in enumerate(zip(items, widths, strict=True), index):
        if x > left and (stepped or x + width > right + 1e-6):
            x, y = left, y - 2 * beside - _LEGEND
        run = Run(plane + item.extra / 2)
        middle = replace(lead.port, number=0, line=line, x=x + behind + run.length, y=y)
        halves = [Lead(replace(middle, angle=side), lead.launch, (run,)) for side in item.sides]
        ends = [launch_of(sizing, half, f"J{next(numbers)}") for half in halves]
        copper = with_lead(halves[0].polygon, halves[1]) if len(halves) > 1 else halves[0].polygon
        names = tuple(launch.reference for launch in ends)
        drawn.append(Standard(item.name, Signal(copper, lead.launch.level), plane, item.extra, names, item.band))
        text = f"{item.name} +{item.extra:g} mm" if item.band else item.name
        texts.append((text, (copper.centroid.x, envelopes.with_plug(ends[0]).bounds[3] + 1.25 * labels.HEIGHT)))
        launches += ends
        rows.append(shapely.box(left, round(y - beside, 6), round(x + width, 6), round(y + beside + _LEGEND, 6)))
        x += width
    piece = shapely.box(left, y - beside, right, bottom - SLOT)
    piece = one_piece(shapely.union_all(rows).simplify(1e-9)) if stepped else piece
    return Coupon(piece, _tabs(box), drawn[0].signal, tuple(launches), tuple(texts), tuple(drawn[1:]))


def _standards(sizing: Sizing) -> Iterator[_Item]:
    """Yield the TRL standards. Each line is a quarter wave at the centre of its part of the band."""
    yield _Item("THRU", 0.0)
    yield _Item("REFLECT", 0.0, sides=(180.0,))
    bands = line_bands(sizing.bottom, sizing.top)
    for number, band in enumerate(bands, 1):
        quarter = round(sizing.stack.wavelength(sum(band) / 2) / 4, 2)
        yield _Item(f"LINE{number if len(bands) > 1 else ''}", quarter, band)


def _launch_room(sizing: Sizing, lead: Lead) -> tuple[float, float, float]:
    """Return the room that a launch needs behind and beside its pin, and the distance to its reference plane.

    The plane lies where the launch's own fields have died away, and the thru has room for both spanners.
    """
    clear = lead.launch.extent + sizing.setback
    trial = Lead(replace(lead.port, x=clear, y=0.0, angle=180.0), lead.launch, (Run(clear),))
    launch = launch_of(sizing, trial, "")
    parts = envelopes.with_spanner(launch)
    zone = fence.keep_out(sizing, [trial.polygon], [launch])
    taken = [zone, envelopes.fence_keep_out(sizing, launch), envelopes.on_board(launch)]
    left, bottom, _, top = outline.least_bounds(sizing, shapely.union_all(taken), parts)
    beside = max(-bottom, top)  # the launches at the two ends face opposite ways
    return (
        track.length if (track := lead.launch.track) else -left,
        beside,
        rounded_up(max(clear, parts.bounds[2] + 0.25), 0.5),
    )


def calibration_note(standards: tuple[Standard, ...], units: str) -> str:
    """Say what a user enters in the analyser's calibration kit."""
    thru, reflect, *lines = standards
    sentences = [
        f"{line.name} ({' and '.join(line.connectors)}) is {length_number(line.length, units)} {units} longer, for "
        + "–".join(dict.fromkeys(f"{edge / 1e9:.4g}" for edge in line.band or ()))
        + " GHz."
        for line in lines
    ]
    return (
        f"The coupon has TRL standards with the input port's launch. Their reference plane is the middle of THRU "
        f"({' and '.join(thru.connectors)}), {length_number(thru.plane, units)} {units} from each launch's hole. "
        f"REFLECT ({reflect.connectors[0]}) is an "
        f"open at that plane: measure it on each port in turn. {' '.join(sentences)}"
    )
