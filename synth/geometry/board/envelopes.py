"""The room that a launch's parts take above and below the board, and that the hand needs to fit them."""

from collections.abc import Sequence
from dataclasses import replace

import shapely
from shapely.geometry.base import BaseGeometry

from synth.catalog.connector import Connector
from synth.geometry.board.board import Disc, Launch, Termination, polygon_of
from synth.geometry.board.sizing import ANNULAR_RING, Sizing

HEAD = 1.9  # a screw's head, in hole diameters
NUT = 2.25  # its nut across the corners, in hole diameters
_PLUGS = {"N": 21.0, "7/16": 37.0}  # the mating plug's coupling nut, across its corners; unconfirmed
_SMA_PLUG = 9.2  # 8 mm across its flats, as on 3.5 mm and 2.92 mm plugs
_JAW = 1.9  # of a spanner, round that nut


def plug_diameter(connector: Connector) -> float:
    """Return the diameter of the coupling nut that mates with a connector."""
    return _PLUGS.get(connector.kind, _SMA_PLUG)


def half_width(connector: Connector) -> float:
    """Return how far a connector reaches to the side of its line, with its nuts."""
    return max([connector.body[1] / 2, *(abs(y) + NUT * connector.screw_hole / 2 for _, y in connector.screws)])


def on_board(launch: Launch, chips: Sequence[Termination] = ()) -> BaseGeometry:
    """Return what lies on either face: the body, its lands, the legs' pads and the nuts, or the launch's chips."""
    nuts = [replace(screw, diameter=NUT * screw.diameter).polygon for screw in launch.screws]
    legs = [Disc(leg.x, leg.y, leg.drill + 4 * ANNULAR_RING).polygon for leg in launch.leg_vias]
    lands = [polygon_of(land.copper).envelope for land in launch.lands if land.paste or launch.on_top]
    bodies = [chip.body for chip in chips if chip.port == launch.port]
    return shapely.union_all([*([launch.body] if launch.body else []), *nuts, *legs, *lands, *bodies])


def with_plug(launch: Launch, chips: Sequence[Termination] = (), margin: float = 0.0) -> BaseGeometry:
    """Return the area of a launch's parts, and of the mating plug with a margin round it."""
    if launch.on_top:  # its plug is beyond the edge
        return on_board(launch).union(launch.on_top.lane)
    diameter = plug_diameter(launch.connector) + 2 * margin if launch.connector else launch.antipad
    return on_board(launch, chips).union(Disc(launch.x, launch.y, diameter).polygon)


def with_spanner(launch: Launch, chips: Sequence[Termination] = ()) -> BaseGeometry:
    """Return the area of a launch's parts, and of the spanner that tightens the plug."""
    return with_plug(launch, chips, _JAW)


def fence_keep_out(sizing: Sizing, launch: Launch, chips: Sequence[Termination] = ()) -> BaseGeometry:
    """Return the area in which a launch's parts leave no place for a fence via's centre.

    The fence does run under a flange that reaches more than λ/8 beyond its cage, since so wide a gap would leak.
    """
    jack = launch.connector
    if launch.on_top:  # the fence runs under an edge connector, and ties its lands to the other layers
        return launch.on_top.lane.buffer(sizing.least_pitch, join_style="mitre")
    if jack and jack.mount == "flange" and max(jack.body) / 2 - launch.radius > sizing.wavelength / 8:
        launch = replace(launch, body=None)
    return on_board(launch, chips).buffer(sizing.drill / 2 + ANNULAR_RING + 0.1, quad_segs=2)
