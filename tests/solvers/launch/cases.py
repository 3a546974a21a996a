"""Launches for the tests, on parts that are given by their dimensions so that they do not move with the table."""

from functools import cache

import synth
from synth.catalog.connector import Connector
from synth.catalog.resistors import Chip
from synth.geometry.board import footprint as cage
from synth.geometry.board.sizing import Sizing
from synth.solvers.section.field import line_width

LEGS = tuple((x, y) for x in (-2.54, 2.54) for y in (-2.54, 2.54))
PARTS = {
    "through": Connector(
        "a", "SMA", "through-hole", 1.27, 4.1, 2.05, (7, 7), 1.5, standoff=0.3, legs=LEGS, leg_hole=1.7
    ),
    "surface": Connector("b", "SMA", "surface", 1.27, 4.1, 1.73, (6.35, 6.35), standoff=1.0),
    "flange": Connector(
        "c", "SMA", "flange", 1.27, 4.1, 1.65, (5.7, 15.9), 1.3, screws=((0, -6.1), (0, 6.1)), screw_hole=2.6
    ),
}
CHIP = Chip("0402", 0.54, 0.64, 0.48, 0.12e-9, 0.04e-12, 1e10)
SUBSTRATES = {
    "thick": "{material: RT/duroid 5880, ground_spacing: 6.35 mm, copper: 1 oz, bond: FEP}",
    "pooled": "{stackup: JLC04161H-7628}",
}


@cache
def sizing_on(board, band="2.4-2.5 GHz"):
    spec = synth.parse_spec(f"band: {band}\ncoupling: 20 dB\nsubstrate: {SUBSTRATES[board]}")
    return Sizing.of(spec.buildup, spec.rules, spec.layout, spec.band)


def launch_on(board, part):
    """The 50 ohm launch before it is matched."""
    sizing = sizing_on(board)
    line = sizing, line_width(sizing.stack, 50.0), 50.0, 0
    return cage.termination_launch(*line, CHIP) if part == "chips" else cage.connector_launch(*line, PARTS[part], 0.1)
