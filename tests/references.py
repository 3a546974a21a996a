"""Two reference couplers, each computed by a moment method and by 3D finite elements that are not this project's.

Thin perfect strips, 6.35 mm between planes, εr 2.2, 1.85 GHz, each port matched to its own feed.
A: coupling 20.23 and 30.22 dB (±0.01), directivity 18.1 and 18.3 dB (±0.1), input return loss 36 dB.
B: coupling 19.95 and 29.95 dB (±0.02), directivity above 55 dB, return loss above 45 dB.
"""

import math

from scipy.special import ellipk

from synth.catalog.stack import Stack
from synth.geometry.layout import Layout, Port, Trace
from synth.geometry.via import Via

STACK = Stack.plain(6.35, 2.2)
FREQUENCY = 1.85e9


def thin_line_impedance(width, spacing=6.35, er=2.2):
    """Cohn's exact result for a centred strip of no thickness."""
    m = math.tanh(math.pi * width / (2 * spacing)) ** 2
    return 376.730313668 / (4 * math.sqrt(er)) * ellipk(1 - m) / ellipk(m)


def _mirrored(half):
    return Trace(tuple([((-a[0], a[1]), (-b[0], b[1])) for a, b in reversed(half)] + half))


def _bent(start, end, outer_top, inner_top, corner):
    """A coupled line from its five points at x > 0: the mitre's ends, the feed's end and the inner corner."""
    middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
    half = [((start[0], corner[1]), start), (corner, middle), ((corner[0], end[1]), end), (inner_top, outer_top)]
    return _mirrored(half if corner[1] > 0 else [(b, a) for a, b in half])


def _layout(upper, main, lower, vias=()):
    traces = (_bent(*upper), _mirrored([((x, y), (x, -y)) for x, y in main]), _bent(*lower))
    ports = []
    for end, outward in ((0, 180), (-1, 0)):
        for line, angle in enumerate((90, outward, 270)):
            a, b = traces[line].ribs[end]
            role = (("coupled", "input"), ("isolated", "through"))[end][line == 1]
            width = math.dist(a, b)
            centre = ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2)
            ports.append(Port(len(ports) + 1, role, line, *centre, angle, width, thin_line_impedance(width)))
    return Layout(traces, tuple(Via(side * x, y, 0.8) for x, y in vias for side in (-1, 1)), tuple(ports))


CASE_A = _layout(
    [(11.15, 4.55), (16.35, 9.75), (16.35, 30), (11.15, 30), (11.15, 9.75)],
    [(35, 2.6)],
    [(11.15, -6.8), (16.35, -12), (16.35, -30), (11.15, -30), (11.15, -12)],
)
CASE_B = _layout(
    [(12.987, 4.475), (18.657, 10.144), (18.657, 18.54), (13.392, 18.54), (13.392, 9.54)],
    [(13, 2.571), (17, 2.632), (35, 2.632)],
    [(12.989, -6.697), (18.642, -12.351), (18.642, -20.95), (13.378, -20.95), (13.378, -11.95)],
    [(13.803, 4.332), (14.106, -5.432)],
)
