"""The shape that a taper's tuning starts from (theory 11.8).

Each tight end gets what cancels its line's leak. From too little mutual capacitance to too much, that is a finger, a
shorter mitre, a via in the bend's wedge, and a comb.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from synth.core.splines import knot_shares
from synth.geometry.bends import FRINGE, Arc
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import END_RUN, MAIN, MAX_TEETH, OF_A_CURVE, Dimension, Quantity, Values
from synth.geometry.taper import Taper, interpolated, knots_of, values_at_knots
from synth.geometry.topology import MARGIN, ViaRow
from synth.synthesis.tuning.shapes import Shape
from synth.synthesis.tuning.taper_bench import TaperBench, tight_end

# In feed widths. All are chosen by trial.
_MITRE_REACH = 0.04  # the mutual capacitance, as a length of the tight lines, that a deeper mitre takes away
_NECK_REACH = 0.15  # the same of the necks, beyond a via
_INTO_WEDGE = -0.4  # where a via screens most
_TIP = 0.25  # of a finger
_BETWEEN, _LEAST_PITCH = 0.5, 2.5  # of a comb: the line's width between its teeth, and their pitch

_COMB_GAIN = 0.5  # the share of the mutual inductance that narrowing gains, which is left beside the teeth
_TOOTH = 0.8  # of the pitch: the length at which the teeth match a comb
_LONGEST_COMB = 0.14  # of the taper
_PER_WAVELENGTH = 11  # teeth, at the least
_APART = 1.55  # ground spacings, or widths with their fringe, between teeth that the planar solver takes one by one
_CROWDED = 3  # the most teeth that stand closer than that
_WORTH_A_VIA = 0.25  # of the excess: a via that screens less is left to the comb


class Start(NamedTuple):
    """A shape, and the further dimensions that it needs and that stay as they are."""

    shape: Shape
    fixed: Values


def curve(bench: TaperBench) -> Shape:
    """Return the shape in which only the knots are free."""
    return Shape({key: mm for key, mm in bench.untuned.coupler.values.items() if key.quantity in OF_A_CURVE}, ())


def first_shape(bench: TaperBench, drill: float | None) -> Start:
    """Choose each tight end by the capacitance that its line lacks: with a plain bend, and then with a first cure."""
    base, plain = bench.untuned, _plain(bench)
    lines = range(0, base.topology.lines, 2)
    with_bends = bench.lacking_lengths(bench.evaluate(plain))

    values, rows = dict(plain.values), {}
    for line, lacking in zip(lines, with_bends, strict=True):
        end, feed = tight_end(base, line), base.coupler.feeds[line].width
        if lacking > 0 and Dimension(Quantity.MITRE, line, end) in values:
            values[Dimension(Quantity.MITRE, line, end)] = 0.0
        elif lacking < -_MITRE_REACH * feed and drill:
            rows[line] = ViaRow(line, end, drill)
            values[rows[line].position] = _INTO_WEDGE * feed
    cured = bench.evaluate(Shape(values, tuple(rows.values())))

    values, fixed = dict(cured.shape.values), dict[Dimension, float]()
    for line, before, after in zip(lines, with_bends, bench.lacking_lengths(cured), strict=True):
        end, feed = tight_end(base, line), base.coupler.feeds[line].width
        mitre, free, held = Dimension(Quantity.MITRE, line, end), dict[Quantity, float](), dict[Quantity, float]()
        if before > 0 and after > 0 and not isinstance(base.routing.bend, Arc):
            values.pop(mitre, None)
            free, held = _finger(bench, feed, after)
        elif before > 0 and mitre in values:
            values[mitre] = plain.values[mitre] * after / (after - before)
        elif after < -_NECK_REACH * feed and _takes_comb(bench, feed):
            if line in rows and after < (1 - _WORTH_A_VIA) * before:
                del values[rows.pop(line).position]
            free, held = _comb(bench, line, -(after if line in rows else before))
        elif line in rows and after > 0:  # the via screens too much there, and less the further out it stands
            values[rows[line].position] += 0.6 * base.stack.spacing * after / (after - before)
        values |= {Dimension(quantity, line, end): float(mm) for quantity, mm in free.items()}
        fixed |= {Dimension(quantity, line, end): mm for quantity, mm in held.items()}
    return _with_room_for_combs(bench, Start(Shape(values, tuple(rows.values())), fixed))


def _plain(bench: TaperBench) -> Shape:
    """Free the knots and the bends, and the necks at each tight end."""
    base, values = bench.untuned, dict(curve(bench).values)
    for line in range(0, base.topology.lines, 2):
        for end in (0, 1):
            widths = bench.end_circuit({}, end).coupler.sections[0].widths
            if end == tight_end(base, line):
                values |= {Dimension(Quantity.NECK, index, end): widths[index] for index in (line, MAIN)}
            mean = (widths[line] + base.coupler.feeds[line].width) / 2
            values |= {Dimension(quantity, line, end): mean for quantity in base.routing.bend.shaped_by}
    return Shape(values | {key: mm for key, mm in base.coupler.values.items() if key.quantity is Quantity.FLARE}, ())


Sizes = tuple[dict[Quantity, float], dict[Quantity, float]]  # those that are tuned, and those that are not


def _finger(bench: TaperBench, feed: float, lacking: float) -> Sizes:
    """Size a finger, and the narrow patch on its feed that makes up for its capacitance to ground."""
    least = bench.rules.min_width + MARGIN
    free = {Quantity.FINGER: lacking, Quantity.PATCH_WIDTH: feed, Quantity.PATCH_LENGTH: max(lacking, 2 * least)}
    return free, {Quantity.FINGER_TIP: round(max(_TIP * feed, least), 3)}


def _takes_comb(bench: TaperBench, feed: float) -> bool:
    """Tell whether a comb has room and can work. Between overlapping lines, its narrow parts would lose coupling."""
    return bench.untuned.topology.coplanar and _room_for_comb(bench.untuned.coupler) >= _closest_teeth(bench, feed)


def _room_for_comb(coupler: Coupler) -> float:
    """Return the longest comb that leaves most of the taper to its curve, and ends before any fold."""
    assert isinstance(coupler, Taper)
    return min(_LONGEST_COMB * coupler.length, coupler.spine.reaches[0].length - _ramp(coupler) - 0.02)


def _ramp(coupler: Coupler) -> float:
    """Return the length in which a line narrows to its comb."""
    return (1 - _BETWEEN) * coupler.widest


def _closest_teeth(bench: TaperBench, feed: float) -> float:
    return max(_LEAST_PITCH * feed, 2.5 * (bench.rules.min_width + bench.rules.min_gap))


def _comb(bench: TaperBench, line: int, excess: float) -> Sizes:
    """Size a comb that makes up for an excess of mutual capacitance. A short one is made shallow instead."""
    base = bench.untuned
    feed = base.coupler.feeds[line].width
    narrowest = max(_BETWEEN * feed, bench.rules.min_width) + MARGIN
    closest = _closest_teeth(bench, feed)
    apart = max(_APART * max(base.stack.spacing, FRINGE * base.stack.spacing + feed) + feed, closest)
    farthest = max(base.stack.wavelength(bench.frequencies[-1]) / _PER_WAVELENGTH, closest)
    length = min(excess / (_COMB_GAIN * _gain_by_narrowing(bench, line, narrowest)), _room_for_comb(base.coupler))
    teeth = min(max(math.floor(length / apart), math.ceil(length / farthest)), MAX_TEETH)
    if length < teeth * apart:
        teeth = min(teeth, _CROWDED)
    pitch = math.floor(100 * min(max(length / teeth, closest), farthest, 2 * apart)) / 100
    neck = feed - (feed - narrowest) * min(length / (teeth * pitch), 1.0)
    width = feed + _TOOTH * pitch * max(feed - neck, 0.05 * feed) / ((1 - _BETWEEN) * feed)
    sizes = {Quantity.COMB_PITCH: pitch, Quantity.COMB_LENGTH: round(teeth * pitch, 2)}
    return {Quantity.NECK: neck, Quantity.COMB_WIDTH: width}, sizes


def _gain_by_narrowing(bench: TaperBench, line: int, width: float) -> float:
    """Return the share by which a line's mutual inductance rises at its tight end, if it is narrowed from outside."""
    tight = bench.end_circuit({}, tight_end(bench.untuned, line)).coupler.sections[0]
    narrowed = replace(tight, widths=(*tight.widths[:line], width, *tight.widths[line + 1 :]))
    before, after = (float(bench.lines(section).inductance[line, MAIN]) for section in (tight, narrowed))
    return max(after / before - 1, 1e-3)


def _with_room_for_combs(bench: TaperBench, start: Start) -> Start:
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
    }
    shape = start.shape._replace(values={**start.shape.values, **values_at_knots(knots), **flares})
    return Start(shape, {**start.fixed, END_RUN: run})
