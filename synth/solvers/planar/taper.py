"""Solves a taper's copper: its two ends by the moment method, and the smooth lines between them as a cascade."""

import math
from itertools import count

import numpy as np

from synth.catalog.stack import Stack
from synth.core.constants import Complex, Real
from synth.core.splines import knot_shares
from synth.geometry.layout import Layout, Port, Trace
from synth.geometry.strips import Strip
from synth.geometry.taper_traces import PARALLEL
from synth.geometry.via import Via
from synth.solvers.nonuniform import Nonuniform
from synth.solvers.planar import pieces
from synth.solvers.planar.shape_terms import shape_terms
from synth.solvers.section import field


def end_layout(layout: Layout, spacing: float, end: int) -> Layout:
    """Return the input's end (0) or the other (1), running toward +x from the spine's end, which lies at x = 0.

    Its first ports are the lines' inner ends, and the others the layout's own, both from +y down.
    """
    assert layout.spine
    side, start, traces, ports = 2 * end - 1, layout.spine.end, [], []
    for line, trace in enumerate(layout.traces):
        inward = np.array(trace.ribs)[::-side] * (side, 1) - (start, 0.0)  # from the port
        parts = pieces.split_once(pieces.Segment(inward, trace.level, (0, 0)), 0, PARALLEL / 2 * spacing, count())
        assert parts
        ribs = parts[0].ribs[::-1].round(9)
        ribs[0, :, 0] = 0.0
        traces.append(Trace(tuple(((a, b), (c, d)) for (a, b), (c, d) in ribs.tolist()), trace.level))
        impedance = next(port.impedance for port in layout.ports if port.line == line)
        for number, rib in ((line + 1, ribs[0]), (line + 1 + len(layout.traces), ribs[-1])):
            x, y = rib.mean(axis=0).tolist()
            ports.append(Port(number, "through", line, x, y, 0.0, math.dist(*rib), impedance))
    vias = tuple(Via(via.x * side - start, via.y, via.drill) for via in layout.vias if via.x * side > 0)
    return Layout(tuple(traces), vias, tuple(sorted(ports, key=lambda port: port.number)))


def smooth_lines(layout: Layout, stack: Stack, samples: int, lossy: bool) -> Nonuniform:
    """Measure the copper across the spine at so many samples, and solve each cross-section."""
    assert layout.spine
    points, along = layout.spine.poses(knot_shares(samples) * layout.spine.length)
    strips = np.stack([_across(trace, points, along) for trace in layout.traces], axis=1).round(9)
    lines = [
        field.solve(stack, tuple(Strip(low, high, int(level)) for low, high, level in sample), lossy)
        for sample in strips.tolist()
    ]
    return Nonuniform(layout.spine, lines, shape_terms(stack, layout.spine, strips))


def _across(trace: Trace, points: Complex, along: Complex) -> Real:
    """Return how far a trace's right and left edges lie to the left of some points, and its level: (point, 3)."""
    edges = (np.array(trace.ribs) @ (1, 1j)).T[::-1, None]
    seen = (edges - points[:, None]) / along[:, None]  # (edge, point, rib): ahead of the point, and to its left
    behind, ahead = seen[..., :-1], seen[..., 1:]
    crosses = (behind.real <= 0) & (ahead.real > 0)
    share = behind.real / np.where(crosses, behind.real - ahead.real, 1.0)
    offsets = np.where(crosses, behind.imag + share * (ahead.imag - behind.imag), np.inf)
    nearest = np.take_along_axis(offsets, np.abs(offsets).argmin(axis=2)[..., None], axis=2)[..., 0]
    return np.column_stack([*nearest, np.full(len(points), trace.level)])
