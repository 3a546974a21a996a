"""What an edge connector takes of the board: its lands, its screws and its body's outline."""

from collections.abc import Iterator
from dataclasses import replace

import shapely
from shapely import Polygon

from synth.catalog.connector import Connector
from synth.geometry.board.board import Disc, Land, Launch, Side, one_piece
from synth.geometry.board.sizing import Sizing
from synth.geometry.board.top_track import placed, with_track
from synth.geometry.launch import Lead
from synth.geometry.layout import circle

_FLANGE = 1.5  # of the body that is drawn beyond the edge
_FILLET = 1.0  # of bare ground along the edge, where it meets the body
_MASK_SHIFT = 0.05  # the mask keeps this far from a land's copper
_ON_SLOT = 0.03  # the mask reaches this far into a slot, so that it bares no ground beside the track


def fitted(sizing: Sizing, lead: Lead, launch: Launch, part: Connector) -> Launch:
    """Give a placed launch its track and its edge connector.

    The track and its slots are free of mask, which would lower its impedance. Nothing has paste: a connector that
    straddles the edge is fitted by hand.
    """
    shape, track, pad = lead.launch, lead.launch.track, lead.launch.pin_pad
    assert track and pad
    edge = -track.length

    def along_edge(start: float, stop: float, half: float) -> Polygon:
        return shapely.box(edge + start, -half, edge + stop, half)

    opening = shape.top_opening(circle(0, 0, shape.antipad))
    lands = [shapely.box(edge + x - a / 2, y - b / 2, edge + x + a / 2, y + b / 2) for x, y, a, b in part.lands]
    inner, outer = min(abs(y) - b / 2 for _, y, _, b in part.lands), max(land.bounds[3] for land in lands)
    body = along_edge(-_FLANGE, part.body[0], part.body[1] / 2) - along_edge(0, 2 * part.body[0], inner)
    holes = [circle(edge + x, y, part.screw_hole + 2 * sizing.hole_clearance) for x, y in part.screws]

    def ground_lands() -> Iterator[Land]:
        # A clamp's plate lies on the whole of the bottom face.
        depths: dict[Side, float] = {"top": _FILLET, "bottom": part.body[0] if part.screws else _FILLET}
        for (side, depth), hollow in zip(depths.items(), (opening, circle(0, 0, shape.antipads[1])), strict=True):
            bare = shapely.union_all([*lands, along_edge(0, depth, outer)]) & along_edge(_MASK_SHIFT, 2 * -edge, outer)
            bare -= shapely.union_all([hollow.buffer(3 * _MASK_SHIFT, join_style="mitre"), *holes])
            for piece in (piece for piece in shapely.get_parts(bare.simplify(1e-6)) if piece.area > 0.05):
                unmasked = piece.buffer(_MASK_SHIFT, join_style="mitre", mitre_limit=1.5)
                yield Land(placed(lead, piece), side, placed(lead, unmasked))

    bare_track = opening.union(along_edge(-_ON_SLOT, 0, pad.opening / 2)).buffer(-_ON_SLOT, join_style="mitre")
    screws = tuple(Disc(*lead.to_board(edge + x, y), part.screw_hole) for x, y in part.screws)
    launch = replace(launch, screws=screws, body=placed(lead, body), lands=tuple(ground_lands()))
    return with_track(sizing, lead, launch, outer + 2 * _MASK_SHIFT, one_piece(bare_track))
