"""The shapes that a taper's tuning starts from: at each tight end a via, a plain bend or a finger."""

from dataclasses import replace

from synth.geometry.bends import Arc
from synth.geometry.dimensions import (
    END_RUN,
    MAIN,
    OF_A_BEND,
    OF_A_CURVE,
    SPAN,
    Dimension,
    Quantity,
)
from synth.geometry.taper import values_of_end
from synth.geometry.topology import MARGIN, ViaRow
from synth.geometry.traces import FLARE_RUN
from synth.synthesis.tuning import shapes
from synth.synthesis.tuning.bench import AT_LIMIT
from synth.synthesis.tuning.shapes import Shape
from synth.synthesis.tuning.taper_bench import TaperBench, TaperTrial, tight_end

_MITRE_REACH = 0.04  # line widths of mutual capacitance that a deeper mitre takes away; chosen
_TIP = 0.25  # of a finger, in line widths; chosen


def curve(bench: TaperBench) -> Shape:
    """Return the shape in which only the knots are free."""
    return Shape({key: mm for key, mm in bench.untuned.coupler.values.items() if key.quantity in OF_A_CURVE}, ())


def first_shape(bench: TaperBench, drill: float | None) -> Shape:
    """Choose each tight end by the capacitance that its line lacks with a plain bend, and then with a square one."""
    base, plain = bench.untuned, _plain(bench)
    values, rows = dict(plain.values), []
    lines = range(0, base.topology.lines, 2)
    lacking = bench.lacking_lengths(bench.evaluate(plain))
    mitres = [Dimension(Quantity.MITRE, line, tight_end(base, line)) for line in lines]
    as_square = lacking
    if lacking.max() > 0 and mitres[0] in values:
        as_square = bench.lacking_lengths(bench.evaluate(Shape(values | dict.fromkeys(mitres, 0.0), ())))

    for line, mitre, with_bend, with_square in zip(lines, mitres, lacking, as_square, strict=True):
        end, feed = tight_end(base, line), base.coupler.feeds[line].width
        if with_square > 0 and not isinstance(base.routing.bend, Arc):
            values.pop(mitre, None)
            tip = max(_TIP * feed, bench.rules.min_width + MARGIN)
            sizes = {Quantity.FINGER: with_square, Quantity.FINGER_TIP: tip, Quantity.PATCH_WIDTH: feed}
            sizes |= {Quantity.PATCH_LENGTH: max(with_square, 2 * bench.rules.min_width)}
            values |= {Dimension(quantity, line, end): float(mm) for quantity, mm in sizes.items()}
        elif with_bend > 0 and mitre in values:
            values[mitre] *= with_square / (with_square - with_bend)
        elif with_bend < -_MITRE_REACH * feed and drill:
            rows.append(ViaRow(line, end, drill))
            values[rows[-1].position] = 0.3 * feed
    return Shape(values, tuple(rows))


def _plain(bench: TaperBench) -> Shape:
    """Free the knots and the bends, and the necks at each tight end."""
    base, values = bench.untuned, dict(curve(bench).values)
    for line in range(0, base.topology.lines, 2):
        end = tight_end(base, line)
        for place in (0, 1):
            widths = bench.end_circuit({}, place).coupler.sections[0].widths
            mean = (widths[line] + base.coupler.feeds[line].width) / 2
            if place == end:
                values |= {Dimension(Quantity.NECK, index, end): widths[index] for index in (line, MAIN)}
            values |= {Dimension(quantity, line, place): mean for quantity in base.routing.bend.shaped_by}
    return Shape(values | {key: mm for key, mm in base.coupler.values.items() if key.quantity is Quantity.FLARE}, ())


def roomier(bench: TaperBench, tuned: TaperTrial, misses: bool) -> Shape:
    """Change the vias of each end as `roomier_shape` does. A new flare lengthens the parallel runs, to hold it."""
    shape = tuned.shape
    at_limit = [row for row, spare in zip(shape.rows, tuned.constraints, strict=False) if spare < AT_LIMIT]
    values, rows = {key: mm for key, mm in shape.values.items() if key.quantity not in OF_A_BEND}, []
    for end in (0, 1):
        own, stopped = ([replace(row, joint=0) for row in some if row.joint == end] for some in (shape.rows, at_limit))
        at_end = Shape(values_of_end({SPAN: 0.0, **shape.values}, end), tuple(own))
        changed = shapes.roomier_shape(at_end, bench.end_circuit(shape.values, end), bench.rules, stopped, misses)
        values |= {key._replace(place=end): mm for key, mm in changed.values.items() if key.quantity in OF_A_BEND}
        rows += [replace(row, joint=end) for row in changed.rows]
    if flares := [mm for key, mm in values.items() if key.quantity is Quantity.FLARE and key not in shape.values]:
        drawn, longer = tuned.circuit.coupler.values, 1.5 * FLARE_RUN * max(flares)
        values |= {END_RUN: drawn[END_RUN] + longer, SPAN: drawn[SPAN] + 2 * longer}
    return Shape(values, tuple(sorted(rows, key=lambda row: row.line)))
