"""The shape that a taper's tuning starts from (theory 11.8).

Each tight end gets what cancels its line's leak. From too little mutual capacitance to too much, that is a finger, a
shorter mitre, a via in the bend's wedge, and a comb.
"""

import math
from typing import NamedTuple

from synth.geometry.bends import TOOTH_TIP, Arc
from synth.geometry.dimensions import END_RUN, MAIN, MAX_TEETH, OF_A_CURVE, SPAN, Dimension, Quantity, Values
from synth.geometry.topology import MARGIN, ViaRow
from synth.geometry.traces import FLARE_RUN
from synth.synthesis.tuning.shapes import Shape
from synth.synthesis.tuning.taper_bench import TaperBench, tight_end

# In feed widths. All are chosen by trial.
_MITRE_REACH = 0.04  # the mutual capacitance, as a length of the tight lines, that a deeper mitre takes away
_NECK_REACH = 0.15  # the same of the necks, beyond a via
_INTO_WEDGE = -0.4  # where a via screens most
_TIP = 0.25  # of a finger
_PITCH, _TOOTH, _BETWEEN = 3.0, 2.0, 0.55  # of a comb: its pitch, a tooth's length, and the line's width between teeth
_PER_TOOTH = 0.3  # the mutual capacitance that a tooth makes up for, over its length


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
        mitre, free, held = Dimension(Quantity.MITRE, line, end), {}, {}
        if before > 0 and after > 0 and not isinstance(base.routing.bend, Arc):
            values.pop(mitre, None)
            free, held = _finger(bench, feed, after)
        elif before > 0 and mitre in values:
            values[mitre] = plain.values[mitre] * after / (after - before)
        elif after < -_NECK_REACH * feed:
            free, held = _comb(bench, feed, -after)
        elif line in rows and after > 0:  # the via screens too much there, and less the further out it stands
            values[rows[line].position] += 0.6 * base.stack.spacing * after / (after - before)
        values |= {Dimension(quantity, line, end): float(mm) for quantity, mm in free.items()}
        fixed |= {Dimension(quantity, line, end): mm for quantity, mm in held.items()}
    return Start(Shape(values, cured.shape.rows), fixed | _room_for_combs(bench, fixed))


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


def _comb(bench: TaperBench, feed: float, excess: float) -> Sizes:
    """Size a comb of as few teeth as make up for an excess of mutual capacitance."""
    least = bench.rules.min_width + MARGIN
    pitch = round(max(_PITCH * feed, 1.1 * least / TOOTH_TIP), 2)
    teeth = min(math.ceil(excess / (_PER_TOOTH * _TOOTH * feed)), MAX_TEETH)
    share = min(excess / (_PER_TOOTH * _TOOTH * feed * teeth), 1.0)
    neck = max(feed * (1 - share * (1 - _BETWEEN)), least)
    free = {Quantity.NECK: neck, Quantity.COMB_WIDTH: max(neck + share * _TOOTH * feed, 1.1 * feed)}
    return free, {Quantity.COMB_PITCH: pitch, Quantity.COMB_LENGTH: round(teeth * pitch, 2)}


def _room_for_combs(bench: TaperBench, fixed: Values) -> dict[Dimension, float]:
    """Lengthen the parallel runs to hold the combs. That takes from the curve, unless it is folded."""
    coupler, combs = bench.untuned.coupler, [mm for key, mm in fixed.items() if key.quantity is Quantity.COMB_LENGTH]
    longer = round(max(combs) + FLARE_RUN * (1 - _BETWEEN) * coupler.widest / 2, 2) if combs else 0.0
    run = coupler.values[END_RUN] + longer
    return {END_RUN: run, SPAN: coupler.span + 2 * longer if coupler.folded else max(coupler.span, 3 * run)}
