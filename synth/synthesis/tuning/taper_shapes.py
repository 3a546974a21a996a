"""The shape that a taper's tuning starts from (theory 11.8).

Each tight end gets what cancels its line's leak. From too little mutual capacitance to too much, that is a finger, a
shorter mitre, a via in the bend's wedge, and a comb.
"""

import numpy as np

from synth.geometry.bends import Arc
from synth.geometry.dimensions import END_RUN, MAIN, OF_A_CURVE, OF_A_PATCH, OF_A_VIA, Dimension, Quantity
from synth.geometry.variables import MARGIN, ViaRow, first_patch
from synth.synthesis.tuning import combs
from synth.synthesis.tuning.combs import Sizes, Start
from synth.synthesis.tuning.shapes import Shape
from synth.synthesis.tuning.taper_bench import TaperBench

# In feed widths. All are chosen by trial.
_MITRE_REACH = 0.1  # the mutual capacitance, as a length of the tight lines, that a deeper mitre takes away
_NECK_REACH = 0.35  # the same of the necks, beyond a via
_INTO_WEDGE = -0.4  # where a via screens most
_TIP = 0.25  # of a finger

_BEND_REACH = 1.0  # ground spacings of the tight lines: the most that a bend with a via takes away; chosen by trial
_WORTH_A_VIA = 0.25  # of the excess: a via that screens less is left to the comb

# What a spec may keep at a tight end, and so leave no place for a new finger or comb.
_BARS_A_FINGER = {Quantity.MITRE, Quantity.FINGER, Quantity.COMB_LENGTH}
_BARS_A_COMB = {Quantity.FINGER, Quantity.COMB_LENGTH, Quantity.END_RUN}


def curve(bench: TaperBench) -> Shape:
    """Return the shape in which only the knots are free."""
    return Shape({key: mm for key, mm in bench.untuned.coupler.values.items() if key.quantity in OF_A_CURVE}, ())


def first_shape(bench: TaperBench, drill: float | None) -> Start:
    """Choose each tight end by its line's excess of capacitance: with a plain bend, and then with a first cure."""
    base, plain = bench.untuned, _plain(bench)
    lines = range(0, base.topology.lines, 2)
    with_bends = bench.excess_capacitance(bench.evaluate(_with_kept(bench, drill, plain)))

    values, rows = dict(plain.values), {}
    for line, excess in zip(lines, with_bends, strict=True):
        end, feed = base.coupler.tight_end(line), base.coupler.feeds[line].width
        if excess < 0 and Dimension(Quantity.MITRE, line, end) in values:
            values[Dimension(Quantity.MITRE, line, end)] = 0.0
        elif excess > _MITRE_REACH * feed and drill:
            rows[line] = ViaRow(line, end, drill)
            values[rows[line].position] = _INTO_WEDGE * feed
    cured = bench.evaluate(_with_kept(bench, drill, Shape(values, tuple(rows.values()))))

    values, fixed = dict(cured.shape.values), dict[Dimension, float]()
    for line, before, after in zip(lines, with_bends, bench.excess_capacitance(cured), strict=True):
        end, feed = base.coupler.tight_end(line), base.coupler.feeds[line].width
        mitre, free, held = Dimension(Quantity.MITRE, line, end), dict[Quantity, float](), dict[Quantity, float]()
        kept = {name.quantity for name in base.routing.kept if name[1:3] == (line, end) or name == END_RUN}
        if before < 0 and after < 0 and not (isinstance(base.routing.bend, Arc) or kept & _BARS_A_FINGER):
            values.pop(mitre, None)
            free, held = _finger(bench, feed, -after)
        elif before < 0 and mitre in values:
            values[mitre] = plain.values[mitre] * after / (after - before)
        elif after > _NECK_REACH * feed and combs.has_room(bench, feed) and not kept & _BARS_A_COMB:
            if line in rows and after > (1 - _WORTH_A_VIA) * before:
                del values[rows.pop(line).position]
            free, held = combs.sized_comb(bench, line, after if line in rows else before)
        elif line in rows and after < 0:  # the via screens too much there, and less the further out it stands
            values[rows[line].position] += 0.6 * base.stack.spacing * after / (after - before)
        values |= {Dimension(quantity, line, end): float(mm) for quantity, mm in free.items()}
        fixed |= {Dimension(quantity, line, end): mm for quantity, mm in held.items()}
    return combs.make_room(bench, Start(_with_kept(bench, drill, Shape(values, tuple(rows.values()))), fixed))


def _with_kept(bench: TaperBench, drill: float | None, shape: Shape) -> Shape:
    """Give a shape each via and each patch of which something is kept, and no mitre where a finger is."""
    base, values, rows = bench.untuned, dict(shape.values), {row.position: row for row in shape.rows}
    for name in base.routing.kept:
        quantity, line, end, _ = name
        if quantity in OF_A_VIA and drill:
            row = ViaRow(line, end, drill)
            rows.setdefault(row.position, row)
            values.setdefault(row.position, _INTO_WEDGE * base.coupler.feeds[line].width)
        elif quantity in OF_A_PATCH:
            values = {**first_patch(line, end, base.coupler.feeds[line].width, base.stack.spacing), **values}
        elif quantity is Quantity.FINGER:
            values.pop(name._replace(quantity=Quantity.MITRE), None)
    return Shape(values, tuple(row.as_kept(base.routing.kept) for row in rows.values()))


def least_leak(bench: TaperBench) -> float:
    """Return a leak that no cure gets under: what the longest comb, a via and the necks leave of the lines' own."""
    trial, base = bench.evaluate(curve(bench)), bench.untuned
    least = 0.0
    for index, excess in enumerate(bench.excess_capacitance(trial).tolist()):
        reach = _BEND_REACH * base.stack.spacing
        if excess > reach:
            left = 1 - (reach + combs.most_cancelled(bench, 2 * index)) / excess
            least = max(least, left * float(np.abs(trial.outputs[index]).max()))
    return least


def _plain(bench: TaperBench) -> Shape:
    """Free the knots and the bends, and the necks at each tight end."""
    base, values = bench.untuned, dict(curve(bench).values)
    for line in range(0, base.topology.lines, 2):
        for end in (0, 1):
            widths = bench.end_circuit({}, end).coupler.sections[0].widths
            if end == base.coupler.tight_end(line):
                values |= {Dimension(Quantity.NECK, index, end): widths[index] for index in (line, MAIN)}
            mean = (widths[line] + base.coupler.feeds[line].width) / 2
            values |= {Dimension(quantity, line, end): mean for quantity in base.routing.bend.shaped_by}
    return Shape(values | {key: mm for key, mm in base.coupler.values.items() if key.quantity is Quantity.FLARE}, ())


def _finger(bench: TaperBench, feed: float, lacking: float) -> Sizes:
    """Size a finger, and the narrow patch on its feed that makes up for its capacitance to ground."""
    least = bench.rules.min_width + MARGIN
    free = {Quantity.FINGER: lacking, Quantity.PATCH_WIDTH: feed, Quantity.PATCH_LENGTH: max(lacking, 2 * least)}
    return free, {Quantity.FINGER_TIP: round(max(_TIP * feed, least), 3)}
