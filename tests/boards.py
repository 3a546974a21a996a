"""Specs of every kind of coupler and board, for the tests of the board and of its writers."""

from dataclasses import replace
from functools import cache

from synth.catalog.buildup import pressed
from synth.catalog.services import SERVICES
from synth.geometry.board.build import build_board
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import Coupler
from synth.geometry.dimension_table import Dimensions
from synth.geometry.topology import TOPOLOGIES
from synth.geometry.traces import Routing
from synth.spec.reader import parse_spec
from synth.synthesis.launches.bare_via import bare_vias, matched_via
from synth.synthesis.sections import feeds_on
from tests.designs import designed

PAPER = """
band: [1.7 GHz, 2.0 GHz]
substrate: {material: RT/duroid 5880, ground_spacing: 6.35 mm, copper: 0.03556 mm}
"""
TUNED = """
dimensions: {W1: 5.06, S1: 1.9, W2: 5.04, S2: 4.13, W3: 5.15, P: 32,
             VX1: -1.2, VY1: 4.2, VD1: 0.8, VX3: -1.9, VY3: 5.4, VD3: 0.8}
"""
EDGE_LAUNCH = "connector: none\nlayout: {launch: edge}\n"
VIA_LAUNCH = "connector: none\nlayout: {launch: via, coupon: true, terminate: [4]}\n"
SPECS = {
    "paper": f"name: pcs-dual\ncoupling: [20 dB, 30 dB]{PAPER}{EDGE_LAUNCH}",
    "tuned": f"name: with vias\ncoupling: [20 dB, 30 dB]{PAPER}{TUNED}{EDGE_LAUNCH}",
    "via": f"name: via launch\ncoupling: [20 dB, 30 dB]{PAPER}{VIA_LAUNCH}",
    "long": """
name: long and thin
band: [380 MHz, 420 MHz]
coupling: 30 dB
coupled_impedance: 75 ohm
units: mil
substrate: {material: RO4003C, ground_spacing: 40 mil}
connector: none
layout: {launch: edge, bend: arc, terminate: [4], etch_allowance: 30 um}
""",
    "nine": """
name: nine sections
band: [0.7 GHz, 6 GHz]
coupling: [20 dB, 30 dB]
dimensions: {W1: 1.121, S1: 0.264, W2: 1.106, S2: 0.764, W3: 1.244, L_1: 15.084, P: 135.752,
             W1_2: 1.203, S1_2: 0.708, W2_2: 1.2, S2_2: 1.274, W3_2: 1.219, L_2: 15.084,
             W1_3: 1.213, S1_3: 1.087, W2_3: 1.212, S2_3: 1.661, W3_3: 1.217, L_3: 15.084,
             W1_4: 1.215, S1_4: 1.501, W2_4: 1.215, S2_4: 2.077, W3_4: 1.216, L_4: 15.084,
             W1_5: 1.216, S1_5: 2.028, W2_5: 1.216, S2_5: 2.603, W3_5: 1.216,
             VX1: 0.1, VY1: 1.7, VD1: 0.3, VX3: 0.1, VY3: 2, VD3: 0.3, VX1_3: 0.3, VY1_3: 1.1, VD1_3: 0.3,
             VX1_4: 0.3, VY1_4: 1.2, VD1_4: 0.3, VX3_4: 0.3, VY3_4: 1.5, VD3_4: 0.3}
substrate: {material: RT/duroid 5880, ground_spacing: 1.575 mm}
connector: none
layout: {launch: edge}
""",
    "hybrid": """
name: hybrid
band: [2 GHz, 3 GHz]
coupling: 3.5 dB
geometry: broadside
substrate:
  layers:
    - {material: RT/duroid 5880, thickness: 1.575 mm}
    - signal down
    - {material: RT/duroid 5880, thickness: 0.254 mm}
    - signal
    - {material: RT/duroid 5880, thickness: 1.575 mm}
connector: none
layout: {launch: via}
""",
    "bonded": """
name: bonded
band: [9 GHz, 11 GHz]
coupling: 15 dB
substrate:
  copper: 18 um
  layers:
    - {material: RO3003, thickness: 0.508 mm}
    - signal
    - {material: 2929 bondply, thickness: 0.0508 mm}
    - {material: RO3003, thickness: 0.508 mm}
layout: {launch: none}
""",
}
_WIFI = "band: [2.3 GHz, 2.5 GHz]\ncoupling: 20 dB\n"
_SIX = f"{_WIFI}substrate: {{stackup: JLC06161H-3313, signal: In3, planes: [In1, B]}}\n"
# Boards that are ordered from a fab, or on a table of layers.
ORDERS = {
    **{service.name: f"{_WIFI}substrate: {{stackup: {service.name}}}\n{EDGE_LAUNCH}" for service in SERVICES},
    "four via": f"{_WIFI}substrate: {{stackup: OSH Park 4-layer}}\n{VIA_LAUNCH}",
    "six": _SIX + EDGE_LAUNCH,
    "six via": _SIX + VIA_LAUNCH,
    "finished": f"fab: eurocircuits\ncoupling: [20 dB, 30 dB]{PAPER}{TUNED}{EDGE_LAUNCH}",
    "clamped": f"{_WIFI}substrate: {{material: RO4003C, ground_spacing: 3.048 mm, bond: clamped}}\n{EDGE_LAUNCH}",
    "unbonded": f"{_WIFI}substrate: {{material: RO4003C, ground_spacing: 3.048 mm, bond: none}}\n{EDGE_LAUNCH}",
    "table": f"""{_WIFI}
substrate:
  stackup:
    - {{copper: 35 um}}
    - {{core: 0.508 mm, material: RO4003C}}
    - {{copper: 18 um}}
    - {{prepreg: 0.2 mm, material: RO4450F}}
    - {{copper: 18 um}}
    - {{core: 0.508 mm, material: RO4003C}}
    - {{copper: 35 um}}
  signal: In2
  planes: [F, B]
{EDGE_LAUNCH}""",
}
HOSTILE = '../..\\x "q" $\\frac{ ${HOME} ~{a} </text><script>&*%M02*%,\n) (net 9 -- ]]> Ünï 名前 \x00\x1b'


@cache
def design_of(kind):
    """The field design of one of the specs."""
    return designed(parse_spec((SPECS | ORDERS)[kind]), model="field")


def named(kind, name):
    """The same under a name that has passed through no reader."""
    return designed(replace(parse_spec(SPECS[kind]), name=name), model="field")


def plain_spec(band, stack, coupled=1, **fields):
    """With pockets, on exactly this stack, which need not be one that the reader would take."""
    spec = parse_spec(f"coupling: {[20] * coupled}{PAPER}{EDGE_LAUNCH}")
    return replace(spec, band=band, buildup=pressed(stack, ()), **fields)


def sizing_of(spec):
    return Sizing.of(spec.buildup, spec.rules, spec.layout, spec.band)


def board_for(spec, layout):
    """The board round this copper, with no connectors and no rule check."""
    sizing = sizing_of(spec)
    sizing = replace(sizing, bare_vias=tuple(bare_vias(sizing, layout, matched_via)))
    return build_board(sizing, layout, spec.name)


def feeds_of(spec):
    levels = TOPOLOGIES[spec.geometry](spec.lines).levels
    return feeds_on(spec.stack, spec.line_impedances, levels, spec.rules.min_width)


def draw(spec, dimensions):
    """The copper of a table's dimensions, with nothing solved."""
    feeds, stack = feeds_of(spec), spec.stack
    routing = Routing.of(spec.layout, stack.spacing, stack.wavelength(spec.centre), max(feed.width for feed in feeds))
    coupler = Coupler.of(Dimensions(tuple(dimensions.items())).parsed, feeds)
    return TOPOLOGIES[spec.geometry](spec.lines).draw(coupler, routing)
