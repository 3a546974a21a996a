"""A coupler's lines as copper. Each is drawn as a half, from x = 0 to its port at +x, and is then mirrored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from synth.core.errors import Refusal
from synth.geometry import bends, folds
from synth.geometry.coupler import Coupler, Line, terminals
from synth.geometry.dimensions import MAIN, PORT_SPAN, Values
from synth.geometry.layout import Layout, Port, Rib, Role, Trace
from synth.geometry.options import LayoutOptions
from synth.geometry.strips import Strip

CONNECTOR_PITCH = 15.0  # an SMA's half-inch flange, and clearance for its spanner
FLARE_RUN = 3.0  # along the line, for each mm that a flare moves it out
_ROUNDING = 1e-3  # mm, that the main line's feed gives up to a kept span of its ports


@dataclass(frozen=True)
class Routing:
    """How the lines are led from the coupled sections to the ports. Lengths are in mm."""

    bend: bends.BendStyle
    pitch: float  # the least distance between two ports
    feed_length: float
    spacing: float  # between the planes, which sets the length of the tapers
    wavelength: float  # at the band's centre
    has_leads: bool = False  # leads go on from the ports to connectors
    feeds_go_on: bool = False  # beyond the ports, as tracks of the user's own board
    reverse: tuple[int, ...] = ()  # the lines that sample the reflected wave
    length: float | None = None  # of the coupled section, where the spec sets it
    compact: bool = False  # the leads, and not the feeds, keep the main line's connectors from the others
    port_span: float | None = None  # the least between the main line's ports; if None, no coupled line's lead is folded
    kept: Values = field(default_factory=dict, hash=False)  # the dimensions that no stage may move

    @classmethod
    def of(
        cls, options: LayoutOptions, spacing: float, wavelength: float, widest_feed: float, bodies: float = 0.0
    ) -> "Routing":
        """Take what the spec sets, and choose the rest to suit it.

        `bodies` is the pitch that the spec's connectors need. They stand at the ends of leads, so the feeds are short.
        """
        pitch = options.port_pitch or bodies or (0.0 if options.launch == "none" else CONNECTOR_PITCH)
        least = (1.5 if options.has_top_ports else 2.0) * spacing
        feed_length = options.feed_length or max(least, (0.25 if bodies else 0.75) * pitch, 2 * widest_feed)
        return cls(bends.STYLES[options.bend](options.bend_radius), pitch, feed_length, spacing, wavelength, bodies > 0)


def main_line(coupler: Coupler, gaps: Sequence[float], routing: Routing) -> list[Rib]:
    """Draw the main line up to its feed, tapered through a neck at each joint. `gaps` lie beside it at the bends."""
    main, end_widths = coupler.lines[MAIN], coupler.sections[-1].widths
    # The taper to the feed starts just past where the coupled lines turn away, so that it never narrows a gap.
    past = max(0.1, (main.feed.width - end_widths[MAIN]) / routing.spacing)
    coupled = zip(coupler.lines[::2], end_widths[::2], gaps, strict=True)
    turn = max(routing.bend.parting(width, line.feed.width) + past * gap for line, width, gap in coupled)
    joints = [*((step.x, step.neck) for step in main.steps), (main.bend.x + turn, main.bend.neck or end_widths[MAIN])]
    widths = [*(section.widths[MAIN] for section in coupler.sections), main.feed.width]
    xs = [-joints[0][0], *(x for x, _ in joints)]
    taper = min(0.6 * routing.spacing, min(b - a for a, b in pairwise(xs)) / 3)
    stations = [(0.0, widths[0])]
    for (x, neck), (before, after) in zip(joints, pairwise(widths), strict=True):
        stations += [(x - taper, before), (x, neck), (x + taper, after)]
    ribs = [((x, width / 2), (x, -width / 2)) for x, width in stations]
    return ribs + bends.patch(main.patch, ribs[-1], routing.spacing)


def coupled_line(line: Line, strips: Sequence[Strip], below: bool, style: bends.BendStyle) -> list[Rib]:
    """Draw a coupled line through its strips to the end of its bend. One `below` the main line is drawn above it."""
    edges = [(-strip.low, -strip.high) if below else (strip.high, strip.low) for strip in strips]  # far, and near
    ribs: list[Rib] = [((0.0, edges[0][0]), (0.0, edges[0][1]))]
    for step, (before, after) in zip(line.steps, pairwise(edges), strict=True):
        ribs += bends.step(step, before, after)
    far, near = edges[-1]
    bend = style.ribs(line.bend, far, near, line.feed.width)
    bend = bends.comb(line.bend.comb, bend[0], line.bend.flare) + bend
    rise = max(abs(bend[0][1][1] - near), abs(bend[0][0][1] - far))
    start = bend[0][1][0] - (rise if line.bend.comb else FLARE_RUN * rise)
    return [*ribs, ((start, far), (start, near)), *bend]


def add_feeds(halves: Sequence[list[Rib]], coupler: Coupler, routing: Routing) -> float:
    """Lead each coupled line's half on to its port, and return the x at which the main line's port clears them all."""
    port_x = max(halves[MAIN][-1][0][0] + routing.spacing, (routing.port_span or 0.0) / 2)
    pitch = 0.0 if routing.compact else routing.pitch
    for ribs, line in zip(halves[::2], coupler.lines[::2], strict=True):
        fan_out(ribs, line, coupler, routing)
        (inner, top), (outer, _) = ribs[-1]
        top = max(top, coupler.lines[MAIN].feed.width / 2) + routing.feed_length
        port_x = max(port_x, outer + routing.feed_length, (inner + outer) / 2 + math.sqrt(max(pitch**2 - top**2, 0.0)))
        ribs.append(((inner, top), (outer, top)))
    if PORT_SPAN in routing.kept and port_x < (routing.port_span or 0.0) / 2 + _ROUNDING:
        return routing.kept[PORT_SPAN] / 2
    return port_x


def fan_out(ribs: list[Rib], line: Line, coupler: Coupler, routing: Routing) -> None:
    """Carry a half on from its bend: through any patch, and outward if its port would be too near its image."""
    # The S-bend is sized on the nominal span, so that it stays the same while the span is tuned.
    nominal = (2 * len(coupler.sections) - 1) * routing.wavelength / 4
    span = min(2 * min(coupled.bend.x for coupled in coupler.lines[::2]), nominal)
    ribs += bends.patch(line.patch, ribs[-1], routing.spacing)
    if span < routing.pitch:
        ribs += bends.fan_out(ribs[-1], (routing.pitch - span) / 2, routing.spacing)


def length_of(ribs: Sequence[Rib]) -> float:
    """Return the length of a trace's centre line."""
    return sum(math.dist(*np.mean(pair, axis=1)) for pair in pairwise(ribs))


def layout_of(
    halves: Sequence[Sequence[Rib]], coupler: Coupler, levels: Sequence[int], routing: Routing, turned: bool = False
) -> Layout:
    """Complete the halves with their images, the folds, the vias and the ports.

    An image is mirrored, or else `turned` by 180°: the lines then cross, and the main line leaves toward −y.
    """
    ladders = [_with_image(half, line >= MAIN if turned else line > MAIN, turned) for line, half in enumerate(halves)]
    ladders, cuts = folds.folded(ladders, coupler, routing.spacing, turned)
    return replace(with_ports(ladders, coupler, levels, routing, turned), cuts=cuts)


def with_ports(
    ladders: Sequence[Sequence[Rib]], coupler: Coupler, levels: Sequence[int], routing: Routing, turned: bool = False
) -> Layout:
    """Check whole lines, each from its port at −x to that at +x, and add the ports and the vias."""
    ports = []
    for line, ribs in enumerate(ladders):
        if not bends.in_order(*ribs):
            raise Refusal("line-not-drawable", "length" if routing.length else "layout", line=line + 1)
    angles = ((270.0, 90.0), (90.0, 270.0)) if turned else ((90.0, 90.0), (180.0, 0.0), (270.0, 270.0))
    for number, terminal in enumerate(terminals(len(ladders)), 1):
        end, line = divmod(terminal, len(ladders))
        left, right = ladders[line][-end]
        roles: tuple[Role, Role] = ("input", "through") if line == MAIN else ("coupled", "isolated")
        x, y = (left[0] + right[0]) / 2, (left[1] + right[1]) / 2
        reverse = line in routing.reverse
        role = roles[1 - end if reverse else end]
        width, impedance = math.dist(left, right), coupler.feeds[line].impedance
        ports.append(Port(number, role, line, x, y, angles[line][end], width, impedance, reverse=reverse))
    traces = tuple(Trace(tuple(ribs), level) for ribs, level in zip(ladders, levels, strict=True))
    return Layout(traces, coupler.holes, tuple(ports), turned=turned)


def without_repeats(half: Sequence[Rib]) -> list[Rib]:
    """Drop a half's rib at x = 0, and each that only repeats the one before."""
    return [rib for before, rib in pairwise(half) if np.abs(np.subtract(rib, before)).max() > 1e-9]


def mirror_image(ribs: Sequence[Rib]) -> list[Rib]:
    """Mirror a ladder in x, and reverse it."""
    return [((-a[0], a[1]), (-b[0], b[1])) for a, b in reversed(ribs)]


def below_axis(ribs: Sequence[Rib]) -> list[Rib]:
    """Mirror a ladder in y."""
    return [((b[0], -b[1]), (a[0], -a[1])) for a, b in ribs]


def _with_image(half: Sequence[Rib], below: bool, turned: bool) -> list[Rib]:
    half = without_repeats(half)
    ribs = mirror_image(below_axis(half) if turned else half) + half
    return below_axis(ribs) if below else ribs
