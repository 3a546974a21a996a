"""Sizes the copper on the top face for an edge connector: a track of the port's impedance, and the pad of its pin."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from synth.catalog.connector import Connector
from synth.core.errors import Refusal
from synth.core.network import chain_to_scattering
from synth.geometry.board.sizing import ANNULAR_RING, Sizing
from synth.geometry.track import PinPad, Top, Track
from synth.solvers.launch.cavities import Column
from synth.solvers.launch.top_line import junction, track_line

# Beside a track, in mm; chosen. Etching spoils a narrow gap, and a wide one makes the track too wide for a high band.
_GAP, _NARROW_GAP = 0.2, 0.15
_WIDEST = 8.0  # mm, of a track with its gaps
_SAMPLES = 9  # of the band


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
        return Track(width, gap, fence, round(fence + behind, 3), 0.0)

    def excess(width: float, gap: float) -> float:
        return track_line(column, fenced(width, gap)).impedance - impedance

    too_wide = excess(max(min(sizing.wavelength / 6, 0.9 * widest) - 2 * _GAP, least), _GAP) > 0
    first = max(_NARROW_GAP if too_wide else _GAP, sizing.rules.min_gap)
    for gap in (first, 2 * first, 4 * first):
        most = max(widest - 2 * gap, least)
        if excess(least, gap) > 0 > excess(most, gap):
            return fenced(round(float(brentq(excess, least, most, (gap,), xtol=5e-4)), 3), gap)
    raise Refusal("no-top-track", "layout.launch", [{"layout.launch": "via"}], impedance=impedance)


@lru_cache(maxsize=8)
def top_for(sizing: Sizing, part: Connector, impedance: float) -> Top:
    """Choose the pad that reflects least in the band: the part's least in a wider opening, or else a wider pad."""
    tab, column, free = part.tab, Column.of(sizing.buildup, 0), _between_lands(part)
    plain = track_for(sizing, impedance, free)
    assert tab
    frequencies = np.linspace(sizing.bottom, sizing.top, _SAMPLES)
    tightest = part.pad + 2 * plain.gap
    # The opening clears the pin in the connector's face. Between its vias, no other wave may travel in the band.
    usual = max(tightest, part.pin + 2 * plain.gap, min(plain.opening, part.bore))
    widest = max(usual, min(2 * part.bore, 0.35 * sizing.wavelength, free))

    def top(widening: float) -> Top:
        """Widen the opening by so many mm or, if that is negative, the pad."""
        width = round(part.pad + max(-widening, 0.0), 2)
        opening = round(max(usual + widening, usual, width + 2 * plain.gap), 2)
        pad = PinPad(width, opening, tab.pad_start, tab.pad_end)
        moved = max(opening - plain.opening, 0.0) / 2
        return Top(replace(plain, fence=plain.fence + moved, wall=plain.wall + moved), pad)

    def reflection(widening: float) -> float:
        track, pad = top(widening)
        chain = junction(column, part, pad, track).chain(frequencies)
        return float(np.abs(chain_to_scattering(chain, impedance)[:, 0, 0]).max())

    bounds = tightest - widest, widest - usual + 1e-3
    pad = top(float(minimize_scalar(reflection, bounds=bounds, method="bounded", options={"xatol": 0.05}).x)).pad
    return Top(track_for(sizing, impedance, free, pad.opening), pad)


def _between_lands(part: Connector) -> float:
    """Return the widest opening that leaves a connector's lands whole."""
    return 2 * min(abs(y) - across / 2 for _, y, _, across in part.lands)
