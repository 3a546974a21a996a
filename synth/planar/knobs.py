"""What the tuner may turn, how far, and the copper that results.

A joint's vias stand in a row on the line that is equally far from the main line and the coupled line, and slide along
it as one. There the screening has a ridge, so a drill that wanders across the line changes it least.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.optimize import brentq

from synth.constants import Real
from synth.layout.copper import Layout
from synth.layout.draw import defaults, draw, joint, place_vias
from synth.section.invert import MAIN
from synth.section.refusal import feed_widths
from synth.spec.dimensions import Dimensions, key, ring_of
from synth.spec.model import Spec

MARGIN = 1e-3  # mm inside each of the fab's limits, so that no rounding crosses one
_DRILL_STEP = 0.05  # of stock drills
_LEAST_RISE, _BALANCED_RISE = 0.18, 0.38  # of a step, in ground spacings
_LETTERS = ("", *"bcdefgh")
MOST_VIAS = len(_LETTERS)


@dataclass(frozen=True)
class Row:
    """The vias at one joint of one coupled line."""

    line: int
    ring: int
    drill: float
    count: int = 1

    def key(self, part: str = "X", number: int = 0) -> str:
        """Of a via's X, Y or D. The first via's X is the row's knob."""
        return key(f"V{part}{self.line + 1}{_LETTERS[number]}", self.ring)


@dataclass(frozen=True)
class Knob:
    """One dimension, with its limits and a step that changes the result by a useful amount."""

    name: str
    scale: float
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True, eq=False)
class Drawn:
    """Dimensions with their vias, the copper, and the room left before each of the fab's limits."""

    dimensions: Dimensions
    layout: Layout
    room: Real  # a row's clearance for each row, and then the lines' gaps and throats


def smallest_drill(spec: Spec) -> float:
    """The smallest stock drill that the rules allow."""
    least = max(spec.rules.min_drill, spec.stack.thickness / spec.rules.max_aspect)
    return round(math.ceil(least / _DRILL_STEP - 1e-9) * _DRILL_STEP, 6)


def start(spec: Spec, straight: Dimensions) -> tuple[dict[str, float], tuple[Row, ...]]:
    """A first guess from the straight design: one via at each joint, and the length that a mitre cuts off."""
    values, feeds = dict(defaults(spec, straight)), feed_widths(spec)
    coupled = range(0, spec.lines, 2)
    if spec.lines == 3:
        values["DP3"] = 0.0
    broadside = spec.geometry == "broadside"
    if broadside:
        values["DF1"] = 0.0
    if broadside and straight.rings == 1:  # the lines overlap, and must part before either widens to its feed
        values["F1"] = feeds[0] / 4
        values.setdefault("N1", straight.widths()[0])
    rows = [Row(line, ring, smallest_drill(spec)) for ring in range(1, straight.rings + 1) for line in coupled]
    for row in rows[len(coupled) :]:
        name = key(f"T{row.line + 1}", row.ring)
        rise = _rise(values, name)
        # Even the smallest via screens more than a small step leaks. The step is then drawn steeper, to leak as
        # much; or, if it is very small or no via fits beside it, shallow and with no via.
        taper = 0.0 if rise > _BALANCED_RISE * spec.stack.spacing else -0.6 * rise
        gap = straight.gaps(row.ring)[row.line // 2] - broadside * sum(straight.widths(row.ring)) / 2
        fits = gap > row.drill + 2 * (spec.rules.via_clearance + MARGIN)
        if rise < _LEAST_RISE * spec.stack.spacing or not fits or not spec.layout.vias:
            rows.remove(row)
            taper = min(2 * abs(rise), straight.lengths[0] / 8)
        values[name] = taper
    if not spec.layout.vias:
        return values, ()
    values["P"] += {"mitre": 0.8, "square": -0.5, "arc": 1.3}[spec.layout.bend] * feeds[0]
    for row in rows:
        values[row.key()] = -0.3 * feeds[row.line] if row.ring == 1 else 0.1 * spec.stack.spacing
    return values, tuple(rows)


def _rise(values: Mapping[str, float], taper: str) -> float:
    """How much the gap grows at the step of a taper's key."""
    gap = "S1" if taper[1] == "1" else "S2"
    return values[key(gap, ring_of(taper))] - values[key(gap, ring_of(taper) - 1)]


def knobs(spec: Spec, values: Mapping[str, float]) -> list[Knob]:
    """One for each value."""
    b, rules, feeds = spec.stack.spacing, spec.rules, feed_widths(spec)
    found = []
    for name, value in values.items():
        if name[0] == "W":
            found.append(Knob(name, 0.03 * (value + 0.3 * b), rules.min_width + MARGIN))
        elif name[0] == "S" and spec.geometry == "broadside":
            found.append(Knob(name, 0.05 * b, 0.0))
        elif name[0] == "S":
            found.append(Knob(name, min(0.04 * b, 0.15 * value), rules.min_gap + MARGIN))
        elif name[0] == "N":
            line = values[f"W{name[1:]}"]  # a neck under half of it would be hard to etch, and would run hot
            found.append(Knob(name, 0.15 * (line + 0.3 * b), max(rules.min_width + MARGIN, line / 2)))
        elif name[0] == "F":
            found.append(Knob(name, 0.06 * b, 0.0))
        elif name[0] == "T":
            found.append(Knob(name, 0.1 * b, -0.75 * abs(_rise(values, name))))
        elif name[0] == "M":
            found.append(Knob(name, 0.12 * feeds[int(name[1]) - 1], 0.0))
        elif name[0] == "V":
            beyond = feeds[int(name[2]) - 1] / 2 if ring_of(name) == 1 else b / 2
            found.append(Knob(name, 0.15 * b, -0.8 * b - beyond, 1.2 * b + beyond))
        else:
            found.append(Knob(name, 0.4 * b + spec.stack.wavelength(spec.centre) / 500))
    return found


def realise(spec: Spec, values: Mapping[str, float], rows: tuple[Row, ...], clear: bool) -> Drawn:
    """Draw the knobs' values. With `clear`, a row that is too near the copper is first slid outward."""
    bare = Dimensions.of({name: value for name, value in values.items() if name[0] != "V"})
    layout = draw(spec, bare)
    copper = [trace.polygon for trace in layout.traces]
    vias: dict[str, float] = {}
    room = []
    for row in rows:
        ridge = _Ridge(spec, copper[MAIN], copper[row.line], row, joint(bare, row.line, row.ring))
        first = ridge.cleared(values[row.key()]) if clear else values[row.key()]
        places = [ridge.at(first + number * ridge.pitch) for number in range(row.count)]
        for number, (x, y, _) in enumerate(places):
            vias |= {row.key("X", number): x, row.key("Y", number): y, row.key("D", number): row.drill}
        room.append(min(spare for _, _, spare in places))
    widths, feeds = bare.widths(bare.rings), feed_widths(spec)
    for line in range(0, spec.lines, 2):
        if spec.geometry == "edge":
            room.append(copper[line].distance(copper[MAIN]) - spec.rules.min_gap - MARGIN)
        throat = (bare.get(f"N{line + 1}", widths[line]) + feeds[line] - bare.get(f"M{line + 1}", 0.0)) / math.sqrt(2)
        room.append(throat - spec.rules.min_width - MARGIN)
    dimensions = bare.updated(vias)
    return Drawn(dimensions, replace(layout, vias=place_vias(dimensions)), np.array(room))


class _Ridge:
    """The line of points equally far from two traces."""

    def __init__(self, spec: Spec, main: shapely.Polygon, other: shapely.Polygon, row: Row, origin: float) -> None:
        self.copper, self.side, self.origin = np.array([main, other]), 1 - row.line, origin
        self.needed = row.drill / 2 + spec.rules.via_clearance + MARGIN
        self.pitch = row.drill + spec.rules.via_clearance + MARGIN
        self.stride = spec.stack.spacing / 8

    def _distances(self, x: float, y: float) -> Real:
        return np.asarray(shapely.distance(self.copper, shapely.points(self.origin + x, self.side * y)))

    def at(self, x: float) -> tuple[float, float, float]:
        """The point at an offset from the joint, and the clearance to spare there."""
        top = 4 * self.stride
        while np.subtract(*self._distances(x, top)) <= 0:
            top *= 2
        y = brentq(lambda y: np.subtract(*self._distances(x, y)) - 1e-12, 0.0, top, xtol=1e-9)
        return x, y, float(self._distances(x, y).min()) - self.needed

    def cleared(self, x: float) -> float:
        """The first offset from x outward at which a via fits; x itself if there is none near."""
        if self.at(x)[2] >= 0:
            return x
        for step in range(1, 80):
            if self.at(x + step * self.stride)[2] >= 0:
                return float(
                    brentq(lambda x: self.at(x)[2], x + (step - 1) * self.stride, x + step * self.stride, xtol=1e-7)
                )
        return x
