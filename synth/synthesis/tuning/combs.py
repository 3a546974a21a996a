"""A comb's first sizes, for a taper that has more mutual capacitance than a via screens (theory 11.8)."""

import math
from dataclasses import replace
from typing import NamedTuple

from synth.core.splines import knot_shares
from synth.geometry.bends import FRINGE
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import END_RUN, MAIN, MAX_TEETH, Quantity, Values
from synth.geometry.taper import Taper, interpolated, knots_of, values_at_knots
from synth.geometry.variables import MARGIN
from synth.synthesis.tuning.shapes import Shape
from synth.synthesis.tuning.taper_bench import TaperBench

# All are chosen by trial.
_BETWEEN, _LEAST_PITCH = 0.5, 2.5  # in feed widths: the line's width between the teeth, and their pitch
_COMB_GAIN = 1.2  # the mutual capacitance that a comb makes up for, over the mutual inductance that narrowing gains
_TOOTH = 0.8  # of the pitch: the length at which the teeth match a comb
_LONGEST_RUN = 0.2  # of the taper: a parallel run with its comb
_PER_WAVELENGTH = 15, 8  # teeth: the fewest that are usual, and the fewest in a comb that would be too short
_APART = 1.55  # ground spacings, or widths with their fringe, between teeth that the planar solver takes one by one
_CROWDED = 4  # the most teeth that stand closer than that
_TOO_SHORT = 2.0  # times a comb's length: a need that the necks cannot make up

Sizes = tuple[dict[Quantity, float], dict[Quantity, float]]  # those that are tuned, and those that are not


class Start(NamedTuple):
    """A shape, and the further dimensions that it needs and that stay as they are."""

    shape: Shape
    fixed: Values


def has_room(bench: TaperBench, feed: float) -> bool:
    """Tell whether a comb has room and can work. Between overlapping lines, its narrow parts would lose coupling."""
    return bench.untuned.topology.coplanar and _longest(bench.untuned.coupler) >= _closest_teeth(bench, feed)


def _longest(coupler: Coupler) -> float:
    """Return the longest comb that leaves most of the taper to its curve, and ends before any fold."""
    assert isinstance(coupler, Taper)
    room = min(_LONGEST_RUN * coupler.length - coupler.values[END_RUN], coupler.spine.runs[0].length - 0.02)
    return room - _ramp(coupler)


def _ramp(coupler: Coupler) -> float:
    """Return the length in which a line narrows to its comb."""
    return (1 - _BETWEEN) * coupler.widest


def _closest_teeth(bench: TaperBench, feed: float) -> float:
    return max(_LEAST_PITCH * feed, 2.5 * (bench.rules.min_width + bench.rules.min_gap))


def most_cancelled(bench: TaperBench, line: int) -> float:
    """Return the mutual capacitance that the longest comb makes up for, in mm of the tight lines."""
    if not has_room(bench, bench.untuned.coupler.feeds[line].width):
        return 0.0
    return _COMB_GAIN * _gain_by_narrowing(bench, line) * _longest(bench.untuned.coupler)


def _narrowest(bench: TaperBench, line: int) -> float:
    return max(_BETWEEN * bench.untuned.coupler.feeds[line].width, bench.rules.min_width) + MARGIN


def sized_comb(bench: TaperBench, line: int, excess: float) -> Sizes:
    """Size a comb that makes up for an excess of mutual capacitance. A short one is made shallow instead."""
    base = bench.untuned
    feed = base.coupler.feeds[line].width
    narrowest = _narrowest(bench, line)
    closest = _closest_teeth(bench, feed)
    apart = max(_APART * max(base.stack.spacing, FRINGE * base.stack.spacing + feed) + feed, closest)
    farthest, sparsest = (max(base.stack.wavelength(bench.frequencies[-1]) / n, closest) for n in _PER_WAVELENGTH)
    needed = excess / (_COMB_GAIN * _gain_by_narrowing(bench, line))
    length = min(needed, _longest(base.coupler))
    teeth = min(max(math.floor(length / apart), math.ceil(length / farthest)), MAX_TEETH)
    if length < teeth * apart:
        teeth = min(teeth, _CROWDED)
    if needed > _TOO_SHORT * teeth * farthest:  # sparse teeth match less well, but this comb needs its length more
        teeth, farthest = max(min(math.floor(length / apart), MAX_TEETH) if apart < sparsest else 0, teeth), sparsest
    pitch = math.floor(100 * min(max(length / teeth, closest), farthest, 2 * apart)) / 100
    neck = feed - (feed - narrowest) * min(length / (teeth * pitch), 1.0)
    width = feed + _TOOTH * pitch * max(feed - neck, 0.05 * feed) / ((1 - _BETWEEN) * feed)
    sizes = {Quantity.COMB_PITCH: pitch, Quantity.COMB_LENGTH: round(teeth * pitch, 2)}
    return {Quantity.NECK: neck, Quantity.COMB_WIDTH: width}, sizes


def _gain_by_narrowing(bench: TaperBench, line: int) -> float:
    """Return the share by which a line's mutual inductance rises at its tight end, if it is narrowed from outside."""
    tight = bench.end_circuit({}, bench.untuned.coupler.tight_end(line)).coupler.sections[0]
    narrowed = replace(tight, widths=(*tight.widths[:line], _narrowest(bench, line), *tight.widths[line + 1 :]))
    before, after = (float(bench.lines(section).inductance[line, MAIN]) for section in (tight, narrowed))
    return max(after / before - 1, 1e-3)


def make_room(bench: TaperBench, start: Start) -> Start:
    """Lengthen the parallel runs to hold any combs. That takes the curve's ends, which each comb's flare stands for."""
    coupler, combs = bench.untuned.coupler, [key for key in start.fixed if key.quantity is Quantity.COMB_LENGTH]
    if not combs:
        return start
    longer = round(max(start.fixed[comb] for comb in combs) + _ramp(coupler), 2)
    run, old = coupler.values[END_RUN] + longer, knots_of(start.shape.values)
    taken = longer / (coupler.length - 2 * coupler.values[END_RUN])
    knots = interpolated(old, taken + (1 - 2 * taken) * knot_shares(len(old)))
    flares = {
        comb._replace(quantity=Quantity.FLARE): old[-comb.place].gaps[comb.line // 2]
        - knots[-comb.place].gaps[comb.line // 2]
        for comb in combs
        if comb.line != MAIN
    }
    shape = start.shape._replace(values={**start.shape.values, **values_at_knots(knots), **flares})
    return Start(shape, {**start.fixed, END_RUN: run})
