"""Sizes a track of a port's impedance on the top face, under any mask and between its two grounds."""

import math
from functools import lru_cache

from scipy.optimize import brentq

from synth.core.errors import Refusal
from synth.geometry.board.sizing import ANNULAR_RING, Sizing
from synth.geometry.track import Track
from synth.solvers.launch.cavities import Column
from synth.solvers.launch.top_line import track_line

# Beside a track, in mm; chosen. Etching spoils a narrow gap, and a wide one makes the track too wide for a high band.
_GAP, _NARROW_GAP = 0.2, 0.15
_WIDEST = 8.0  # mm, of a track with its gaps


@lru_cache(maxsize=8)
def track_for(sizing: Sizing, impedance: float, widest: float = _WIDEST, room: float = 0.0) -> Track:
    """Return a track of this impedance, as yet of no length, whose opening is no wider than `widest`.

    Its vias leave `room` for an opening that is so wide.
    """
    column, least = Column.of(sizing.buildup, 0), sizing.rules.min_width

    def fenced(width: float, gap: float) -> Track:
        beside = max(ANNULAR_RING + 0.01, sizing.rules.via_clearance + 0.005 - gap)
        fence = round(max(width + 2 * gap, room) / 2 + beside + sizing.drill / 2, 3)
        # A row of posts acts as a wall this far behind their centres (theory 10.16).
        pitch = sizing.least_pitch
        behind = pitch / math.tau * math.log(pitch / (math.pi * sizing.drill))
        return Track(width, gap, fence, round(fence + behind, 3), 0.0, sizing.buildup.mask)

    def excess(width: float, gap: float) -> float:
        return track_line(column, fenced(width, gap)).impedance - impedance

    # A user's board would have to lower its own clearance for the narrow gap.
    may_narrow, asked = not sizing.options.has_top_ports, sizing.options.track_clearance
    too_wide = may_narrow and excess(max(min(sizing.wavelength / 6, 0.9 * widest) - 2 * _GAP, least), _GAP) > 0
    first = max(_NARROW_GAP if too_wide else _GAP, sizing.rules.min_gap)
    for gap in (asked,) if asked else (first, 2 * first, 4 * first):
        most = max(widest - 2 * gap, least)
        if excess(least, gap) > 0 > excess(most, gap):
            return fenced(round(float(brentq(excess, least, most, (gap,), xtol=5e-4)), 3), gap)
    key, way_out = ("layout.track_clearance", None) if asked else ("layout.launch", "via")
    raise Refusal("no-top-track", key, [{key: way_out}], impedance=impedance)
