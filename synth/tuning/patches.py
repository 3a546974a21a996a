"""Where the search for patches starts. They cancel the leak that the vias cannot."""

import math

import numpy as np

from synth.constants import Real
from synth.coupler.dimensions import MAIN, OF_A_PATCH, Dimension, Values
from synth.layout.bends import FRINGE, PATCH_TAPER
from synth.simulation.scattering import Circuit
from synth.spec.model import Rules

STUCK = 0.01  # patches are tried only against a leak above this
_VIA_REACH = 6.0  # about the most leak that vias cancel, in ground spacings per wavelength; chosen by trial
_WIDE = 0.7  # of the most that a patch may add to its feed's width, at the start; chosen


def takes_patches(board: Circuit) -> bool:
    """Their reflections cancel only if they are a quarter wave apart, so they are for one section."""
    return board.topology.coplanar and len(board.coupler.sections) == 1


def beyond_vias(board: Circuit, leaks: Real) -> bool:
    """Whether these leaks call for patches alone. Vias screen about one ground spacing of line, whatever the band."""
    routing = board.routing
    reach = max(STUCK, _VIA_REACH * routing.spacing / routing.wavelength)
    return takes_patches(board) and routing.length is None and bool(leaks.max() > reach)


def first_patches(board: Circuit, rules: Rules, leaks: Real) -> Values:
    """A patch on every feed, sized so that the main line's and a coupled line's each cancel half of that line's leak.

    `leaks` has an amplitude for each coupled line.
    """
    routing = board.routing
    values: dict[Dimension, float] = {}
    for line, feed in enumerate(board.coupler.feeds):
        of_width, of_length = (Dimension(quantity, line) for quantity in OF_A_PATCH)
        widths, lengths = (
            board.topology.variable(each, board.coupler, routing, rules) for each in (of_width, of_length)
        )
        # A strip's admittance goes as its width plus the fringe.
        leak, effective = (
            float(leaks.mean() if line == MAIN else leaks[line // 2]),
            feed.width + FRINGE * routing.spacing,
        )
        length, taper = max(PATCH_TAPER * routing.spacing, lengths.low), PATCH_TAPER * routing.spacing
        if beyond_vias(board, leaks):  # the shortest patch would be too wide
            widest = 1 + _WIDE * (widths.high - feed.width) / effective
            length = max(length, leak * routing.wavelength / math.tau / (widest - 1 / widest) - taper)
        half = leak / (2 * math.tau * (length + taper) / routing.wavelength)
        admittance = half + math.hypot(half, 1)  # over the feed's: the root of theory 5.10
        width = feed.width + (admittance - 1) * effective
        values |= {of_width: float(np.clip(width, widths.low, widths.high)), of_length: length}
    return values
