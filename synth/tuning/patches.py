"""Where the search for patches starts. They cancel the leak that the fab's rules keep the vias from cancelling."""

import math

import numpy as np

from synth.constants import Real
from synth.coupler.dimensions import MAIN, OF_A_PATCH, Dimension, Values
from synth.layout.bends import FRINGE, PATCH_TAPER
from synth.simulation.scattering import Circuit
from synth.spec.model import Rules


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
        length = max(PATCH_TAPER * routing.spacing, lengths.low)
        angle = math.tau * (length + PATCH_TAPER * routing.spacing) / routing.wavelength
        half = float(leaks.mean() if line == MAIN else leaks[line // 2]) / (2 * angle)
        admittance = half + math.hypot(half, 1)  # over the feed's: the root of theory 5.10
        # A strip's admittance goes as its width plus the fringe.
        width = feed.width + (admittance - 1) * (feed.width + FRINGE * routing.spacing)
        values |= {of_width: float(np.clip(width, widths.low, widths.high)), of_length: length}
    return values
