"""Boards with connectors, whose leads are planned here. The parts are made up, so that no table's change moves them."""

import math
from dataclasses import replace
from functools import cache

from synth.catalog.connector import Connector
from synth.catalog.connector_table import square
from synth.catalog.resistors import CHIPS
from synth.geometry.board import footprint as cage
from synth.geometry.board.build import build_board
from synth.geometry.launch import Lead
from synth.geometry.runs import Run
from synth.spec.reader import parse_spec
from tests.boards import ORDERS, SPECS, sizing_of
from tests.designs import designed

LEGGED = Connector(
    "Legged SMA", "SMA", "through-hole", 1.27, 4.1, 2.05, (6.35, 6.35), 1.5, thickest=3.2, legs=square(5.08),
    leg_hole=1.7, maker="Acme", number="A-1", source="Drawing 12, sheet 1", confirmed=True,
)  # fmt: skip
SURFACE = Connector("Surface SMA", "SMA", "surface", 1.27, 4.1, 1.73, (6.35, 6.35), lands=((0, 0, 7.11, 7.11),))
FLANGE = Connector(
    "Two-hole SMA", "SMA", "flange", 1.27, 4.1, 1.65, (5.7, 15.9), 1.3, screws=((0, -6.1), (0, 6.1)), screw_hole=2.6
)
TYPE_N = Connector("Four-hole N", "N", "flange", 3.04, 9.9, 3.5, (25.4, 25.4), 3.1, screws=square(18.3), screw_hole=3.4)

_POOLED = ORDERS["JLC04161H-7628"]
# Each is a spec, the part at each port or at the others (0), and the ports that are terminated.
BOARDS = {
    "flanges": (ORDERS["finished"], {0: FLANGE, 2: TYPE_N}, (4,)),
    "legs": (_POOLED, {0: LEGGED}, ()),
    "mixed": (_POOLED, {0: SURFACE, 2: LEGGED}, (4,)),
    "hybrid": (SPECS["hybrid"], {0: FLANGE}, ()),
}


def lead_at(sizing, layout, port, part, *runs, oversize=0.1):
    """Straight unless runs are given, and ending in a termination where there is no part."""
    line = sizing, port.width, port.impedance, layout.traces[port.line].level
    shape = cage.connector_launch(*line, part, oversize) if part else cage.termination_launch(*line, CHIPS[0])
    last = Run(max(shape.extent + sizing.setback, part.body[0] / 2 if part else 0) + 1)
    return Lead(port, shape, (*runs, last))


def fold(sizing, port, *turns):
    """Arcs of the least radius that leaves room for the fence between a serpentine's legs."""
    radius = port.width / 2 + sizing.setback + sizing.drill / 2
    return [run for turn in turns for run in (Run(8.0), Run(radius * math.radians(abs(turn)), turn))] + [Run(8.0)]


@cache
def bare_design(name):
    return designed(parse_spec(BOARDS[name][0]), model="field")


def leads_of(name):
    """Port 1's launch has a step and three unlike pads. On a pooled board, port 2 has a serpentine and port 3 an L."""
    design, (_, parts, terminated) = bare_design(name), BOARDS[name]
    sizing, leads = sizing_of(design.spec), []
    for port in design.layout.ports:
        turns = {2: (-90, 180, -90), 3: (90,)}.get(port.number, ()) if design.board.buildup.service else ()
        part = None if port.number in terminated else parts.get(port.number, parts[0])
        runs = fold(sizing, port, *turns) if turns else ()
        leads.append(lead_at(sizing, design.layout, port, part, *runs, oversize=design.spec.fab.pin_oversize))
    shape = leads[0].launch
    sizes = {"line_pad": shape.pads[1] + 0.1, "far_pad": shape.pads[2] + 0.2, "far_antipad": shape.antipad - 0.5}
    leads[0] = replace(leads[0], launch=replace(shape, step_width=0.8 * shape.width, step_length=3.0, **sizes))
    return leads


def with_leads(design, leads, **options):
    spec = replace(design.spec, layout=replace(design.spec.layout, **options))
    board = build_board(sizing_of(spec), design.layout, spec.name, leads=leads)
    return replace(design, spec=spec, frame=design.frame._replace(board=board), board=board, notes=())


@cache
def connected(name, **options):
    """The design on a board with its connectors."""
    return with_leads(bare_design(name), leads_of(name), **options)
