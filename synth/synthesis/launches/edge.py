"""Sizes the copper on the top face for an edge connector: a track of the port's impedance, and the pad of its pin."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize_scalar

from synth.catalog.connector import Connector
from synth.core.network import chain_to_scattering
from synth.geometry.board.sizing import Sizing
from synth.geometry.track import PinPad, Top, Track
from synth.solvers.launch.cavities import Column
from synth.solvers.launch.top_line import junction
from synth.synthesis.launches.track import track_for

_SAMPLES = 9  # of the band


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

    def widened(widening: float) -> tuple[Track, PinPad]:
        """Widen the opening by so many mm or, if that is negative, the pad."""
        width = round(part.pad + max(-widening, 0.0), 2)
        opening = round(max(usual + widening, usual, width + 2 * plain.gap), 2)
        pad = PinPad(width, opening, tab.pad_start, tab.pad_end)
        moved = max(opening - plain.opening, 0.0) / 2
        return replace(plain, fence=plain.fence + moved, wall=plain.wall + moved), pad

    def reflection(widening: float) -> float:
        track, pad = widened(widening)
        chain = junction(column, part, pad, track).chain(frequencies)
        return float(np.abs(chain_to_scattering(chain, impedance)[:, 0, 0]).max())

    bounds = tightest - widest, widest - usual + 1e-3
    _, pad = widened(float(minimize_scalar(reflection, bounds=bounds, method="bounded", options={"xatol": 0.05}).x))
    return Top(track_for(sizing, impedance, free, pad.opening), pad)


def _between_lands(part: Connector) -> float:
    """Return the widest opening that leaves a connector's lands whole."""
    return 2 * min(abs(y) - across / 2 for _, y, _, across in part.lands)
