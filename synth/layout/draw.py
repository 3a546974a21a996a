r"""Dimensions to copper, as in the paper's Fig. 6. The half at x > 0 is drawn and then mirrored.

      1 coupled        4 isolated
         | |              | |
         |  \____________/  |          W1
        o \________________/ o         S1      o: ground via
 2 input ==================== 5 through    W2
        o  ________________  o         S2
          /  ____________  \           W3
         |  /            \  |
         | |<---- P ---->| |
      3 coupled        6 isolated

With two lines the ports are 1 input, 2 through, 3 coupled and 4 isolated.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from synth.errors import BuildError
from synth.layout import bends
from synth.layout.copper import Layout, Port, Rib, Role, Trace, Via
from synth.section.invert import MAIN
from synth.section.refusal import feed_widths
from synth.section.strips import arrange
from synth.spec.dimensions import Dimensions, key, ring_of
from synth.spec.model import Spec

CONNECTOR_PITCH = 15.0  # an SMA's half-inch flange, and room for its spanner
_FLARE_RUN = 3.0  # along the line, for each mm that a flare moves it out


def terminals(lines: int) -> tuple[int, ...]:
    """For each port in order of number, its place among the lines' −x ends followed by their +x ends."""
    return (1, 3, 0, 2) if lines == 2 else tuple(range(6))


def joint(dimensions: Dimensions, line: int, ring: int) -> float:
    """The x of the step into a ring or, for ring 1, of the feed's centre line at the bend."""
    if ring > 1:
        return list(accumulate(dimensions.lengths))[ring - 2] - dimensions.lengths[0] / 2
    return (dimensions["P"] + (dimensions.get("DP3", 0.0) if line == 2 else 0.0)) / 2


def defaults(spec: Spec, dimensions: Dimensions) -> Dimensions:
    """The dimensions with the shape of every joint spelt out, as it is drawn where none is given."""
    feeds, last = feed_widths(spec), dimensions.widths(dimensions.rings)
    shapes = {"N2": last[MAIN]}
    for line in range(0, spec.lines, 2):
        if spec.layout.bend != "square":
            shapes[f"{'M' if spec.layout.bend == 'mitre' else 'N'}{line + 1}"] = (last[line] + feeds[line]) / 2
    for ring in range(2, dimensions.rings + 1):
        for line, pair in enumerate(zip(dimensions.widths(ring - 1), dimensions.widths(ring), strict=True)):
            # The main line keeps its width up to the step, so that it does not crowd the tighter gap.
            shapes[key(f"N{line + 1}", ring)] = pair[0] if line == MAIN else sum(pair) / 2
    return dimensions.updated({name: value for name, value in shapes.items() if name not in dimensions})


def draw(spec: Spec, dimensions: Dimensions) -> Layout:
    """The coupler from port to port."""
    dimensions, feeds = defaults(spec, dimensions), feed_widths(spec)
    options, spacing = spec.layout, spec.stack.spacing
    pitch = options.port_pitch or (0.0 if options.launch == "none" else CONNECTOR_PITCH)
    feed_length = options.feed_length or max(2 * spacing, 0.75 * pitch, 2 * max(feeds))
    halves = {line: _coupled(spec, dimensions, line, feeds[line]) for line in range(0, spec.lines, 2)}
    # The S-bend is sized on the nominal span, so that it stays the same while P is tuned.
    span = min(
        2 * min(joint(dimensions, line, 1) for line in halves),
        len(dimensions.order) * spec.stack.wavelength(spec.centre) / 4,
    )
    main = _main(spec, dimensions, feeds)
    reach = main[-1][0][0] + spacing
    for ribs in halves.values():
        if span < pitch:
            ribs += bends.fan_out(ribs[-1], (pitch - span) / 2, spacing)
        (inner, top), (outer, _) = ribs[-1]
        top = max(top, feeds[MAIN] / 2) + feed_length
        reach = max(reach, outer + feed_length, (inner + outer) / 2 + math.sqrt(max(pitch**2 - top**2, 0.0)))
        ribs.append(((inner, top), (outer, top)))
    if spec.geometry == "broadside":  # a hybrid's outputs are in quadrature only behind feeds of one length
        excess = _length(halves[0]) - reach
        reach += max(excess, 0.0)
        halves[0][-1] = bends.moved(halves[0][-1], 0.0, max(-excess, 0.0))
    halves[0][-1] = bends.moved(halves[0][-1], 0.0, dimensions.get("DF1", 0.0))
    halves[MAIN] = [*main, bends.moved(main[-1], reach - main[-1][0][0], 0.0)]
    traces = tuple(_whole(halves[line], line, spec.levels[line]) for line in range(spec.lines))
    return Layout(traces, place_vias(dimensions), _ports(spec, traces))


def _length(ribs: Sequence[Rib]) -> float:
    return sum(math.dist(*np.mean(pair, axis=1)) for pair in pairwise(ribs))


def _main(spec: Spec, dimensions: Dimensions, feeds: Sequence[float]) -> list[Rib]:
    """Straight, and tapered through a neck at each joint."""
    joints = [(joint(dimensions, MAIN, ring), dimensions[key("N2", ring)]) for ring in range(2, dimensions.rings + 1)]
    # The taper to the feed starts just past where the coupled lines turn away, so that it never narrows a gap.
    last = dimensions.widths(dimensions.rings)
    gaps = dimensions.gaps(dimensions.rings) if spec.geometry == "edge" else (0.0,)
    past = max(0.1, (feeds[MAIN] - last[MAIN]) / spec.stack.spacing)
    turn = max(
        (feeds[line] if spec.layout.bend == "square" else -last[line]) / 2 + past * gaps[line // 2]
        for line in range(0, spec.lines, 2)
    )
    joints.append((joint(dimensions, MAIN, 1) + turn, dimensions["N2"]))
    widths = [*(dimensions.widths(ring)[MAIN] for ring in range(1, dimensions.rings + 1)), feeds[MAIN]]
    places = [-joints[0][0], *(x for x, _ in joints)]
    taper = min(0.6 * spec.stack.spacing, min(b - a for a, b in pairwise(places)) / 3)
    stations = [(0.0, widths[0])]
    for (x, neck), (before, after) in zip(joints, pairwise(widths), strict=True):
        stations += [(x - taper, before), (x, neck), (x + taper, after)]
    return [((x, width / 2), (x, -width / 2)) for x, width in stations]


def _coupled(spec: Spec, dimensions: Dimensions, line: int, feed: float) -> list[Rib]:
    """A coupled line as far as the end of its bend, drawn above the main line whichever side it is on."""
    edges = []  # far from the main line, and near it
    for ring in range(1, dimensions.rings + 1):
        strip = arrange(dimensions.widths(ring), dimensions.gaps(ring), spec.levels)[line]
        edges.append((strip.high, strip.low) if line == 0 else (-strip.low, -strip.high))
    ribs: list[Rib] = [((0.0, edges[0][0]), (0.0, edges[0][1]))]
    for ring, (before, after) in enumerate(pairwise(edges), 2):
        width, extra = dimensions[key(f"N{line + 1}", ring)], dimensions.get(key(f"T{line + 1}", ring), 0.0)
        ribs += bends.step(joint(dimensions, line, ring), before, after, width, extra)
    x, (far, near) = joint(dimensions, line, 1), edges[-1]
    flare, width = dimensions.get(f"F{line + 1}", 0.0), dimensions.get(f"N{line + 1}", far - near)
    if spec.layout.bend == "arc":
        bend = bends.arc(x, far + flare, near + flare, feed, spec.layout.bend_radius or 1.25 * feed, width)
    else:
        cut = dimensions.get(f"M{line + 1}", 0.0) if spec.layout.bend == "mitre" else 0.0
        bend = bends.mitre(x, near + flare + width, near + flare, feed, cut)
    start = bend[0][1][0] - _FLARE_RUN * max(flare, abs(bend[0][0][1] - far))
    return [*ribs, ((start, far), (start, near)), *bend]


def _whole(half: Sequence[Rib], line: int, level: int) -> Trace:
    half = [rib for before, rib in pairwise(half) if np.abs(np.subtract(rib, before)).max() > 1e-9]
    ribs = [((-a[0], a[1]), (-b[0], b[1])) for a, b in reversed(half)] + half
    if line == 2:
        ribs = [((b[0], -b[1]), (a[0], -a[1])) for a, b in ribs]
    if not all(bends.in_order(*pair) for pair in pairwise(ribs)):
        raise BuildError(
            f"line {line + 1} cannot be drawn: its bends and steps need more room than the sections' length, or a "
            "mitre cuts through it. Use a thinner stack, a smaller `layout.bend_radius` or mitre, or a longer P.",
            "layout",
        )
    return Trace(tuple(ribs), level)


def place_vias(dimensions: Dimensions) -> tuple[Via, ...]:
    """Each via of the dimensions, and its mirror image."""
    vias = []
    for name in dimensions:
        if name.startswith("VX"):
            line = int(name[2]) - 1
            x = joint(dimensions, line, ring_of(name)) + dimensions[name]
            y, drill = dimensions[f"VY{name[2:]}"] * (1 - line), dimensions[f"VD{name[2:]}"]
            vias += [Via(-x, y, drill), Via(x, y, drill)]
    return tuple(vias)


def _ports(spec: Spec, traces: Sequence[Trace]) -> tuple[Port, ...]:
    ports = []
    for number, terminal in enumerate(terminals(spec.lines), 1):
        end, line = divmod(terminal, spec.lines)
        left, right = traces[line].ribs[-end]
        roles: tuple[Role, Role] = ("input", "through") if line == MAIN else ("coupled", "isolated")
        angle = (90.0, 180.0 * (1 - end), 270.0)[line]
        x, y = (left[0] + right[0]) / 2, (left[1] + right[1]) / 2
        ports.append(Port(number, roles[end], line, x, y, angle, math.dist(left, right), spec.line_impedances[line]))
    return tuple(ports)
