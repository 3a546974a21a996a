"""A taper's lines as copper: its two ends, which are drawn as any coupler's are, and the curve between them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from synth.core.constants import Real
from synth.core.errors import Refusal
from synth.core.splines import subdivided
from synth.geometry import bends, traces
from synth.geometry.coupler import CrossSection
from synth.geometry.dimensions import MAIN
from synth.geometry.layout import Layout, Rib
from synth.geometry.strips import Strip
from synth.geometry.taper import Taper, interpolated, stations
from synth.geometry.traces import Routing

PARALLEL = 0.15  # ground spacings, for which the lines at least run on straight beyond the spine's ends
_APART = 1e-3  # mm: a station that is nearer than this to an arc's gives way to it

Half = list[Rib]  # from x = 0 to a port at +x, as `traces` draws it


def for_ends(routing: Routing, span: float) -> Routing:
    """Return the routing of a taper's ends. Their feeds fan out only where the whole span is too short."""
    return replace(routing, wavelength=4 * span)


def layout_of(
    ends: Sequence[Sequence[Half]],
    taper: Taper,
    strips_of: Callable[[CrossSection], Sequence[Strip]],
    levels: Sequence[int],
    routing: Routing,
) -> Layout:
    """Join each line's two ends by its curve. The shorter feed of each is lengthened, so that the ports lie alike."""
    distances = _distances(taper)
    points, along = taper.spine.poses(distances)
    strips = np.array([strips_of(section) for section in interpolated(taper.knots, distances / distances[-1])])
    ladders, parallel = [], taper.spine.end + PARALLEL * routing.spacing
    for line, halves in enumerate(zip(*ends, strict=True)):
        near, far = (_beyond_centre(half, line, halves) for half in halves)
        if min(x for half in (near, far) for x, _ in half[0]) < parallel:
            raise Refusal("line-not-drawable", "dimensions", line=line + 1)
        edges = points[:, None] + 1j * along[:, None] * strips[:, line, 1::-1]  # (station, left and right)
        curve = [((a.real, a.imag), (b.real, b.imag)) for a, b in edges.round(10).tolist()]
        ladders.append([*traces.mirror_image(near), *curve, *far])
    return replace(traces.with_ports(ladders, taper, levels, routing), spine=taper.spine)


def _beyond_centre(half: Half, line: int, both: Sequence[Half]) -> Half:
    """Leave out a half's rib at x = 0, take it as far out as the longer of `both`, and put it on its own side."""
    axis = 0 if line == MAIN else 1
    lacking = max(other[-1][0][axis] for other in both) - half[-1][0][axis]
    ribs = traces.without_repeats([*half[:-1], bends.moved(half[-1], lacking * (1 - axis), lacking * axis)])
    return traces.below_axis(ribs) if line > MAIN else ribs


def _distances(taper: Taper) -> Real:
    """Return how far along the spine each rib of the curve lies."""
    spine = taper.spine
    facets = np.array([run.length / run.facets for run in spine.runs])
    of_arcs, of_curve = subdivided(spine.joints, facets), stations(len(taper.knots)) * spine.length
    return np.union1d(of_arcs, of_curve[np.abs(of_curve[:, None] - of_arcs).min(axis=1) > _APART])
