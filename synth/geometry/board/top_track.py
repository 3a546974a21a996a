"""A launch's track in its place on the board: its copper, its opening, and the ground that runs beside it."""

from dataclasses import replace

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from synth.geometry.board.board import Disc, Land, Launch, TrackShapes
from synth.geometry.board.sizing import Sizing
from synth.geometry.launch import Lead
from synth.geometry.layout import circle

SHOULDER = 1.0  # mm, by which the ground at a track's end reaches into the planes


def placed(lead: Lead, area: BaseGeometry) -> Polygon:
    """Transform an area from the frame of a lead's launch to board coordinates."""
    outer, *inner = ([lead.to_board(x, y) for x, y in ring.coords] for ring in shapely.get_rings(area))
    return Polygon(outer, inner)


def with_track(sizing: Sizing, lead: Lead, launch: Launch, shoulder: float, bare: Polygon | None = None) -> Launch:
    """Give a placed launch its track, whose ground reaches `shoulder` mm to each side at the board's edge.

    `bare` is the mask's opening over it, in the launch's frame.
    """
    shape, track, pad = lead.launch, lead.launch.track, lead.launch.pin_pad
    assert track
    edge = -track.length
    shapes = TrackShapes(
        copper=placed(lead, shape.top_copper(circle(0, 0, shape.pad))),
        opening=placed(lead, shape.top_opening(circle(0, 0, shape.antipad))),
        lane=placed(lead, shapely.box(edge, -track.fence, 0, track.fence)),
        shoulder=placed(lead, shapely.box(edge, -shoulder, edge + sizing.rules.edge_clearance + SHOULDER, shoulder)),
        end=lead.mouth,
        cutouts=(placed(lead, pad.cutout(edge, track.gap)),) if pad else (),
    )
    on_top = Land(shapes.copper, "top", bare and placed(lead, bare), signal=True)
    far_pad = Land(Disc(launch.x, launch.y, shape.pads[2]), "bottom", signal=True)
    return replace(launch, lands=(*launch.lands, on_top, far_pad), on_top=shapes)
