"""The board round a drawn coupler. The copper between the ports is never moved."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import shapely
from shapely import Polygon

from synth.catalog import supply
from synth.core.diagnostics import warning
from synth.geometry.board import cavity, fence, labels
from synth.geometry.board import envelopes as room
from synth.geometry.board import ground_layers as faces
from synth.geometry.board.board import Board, one_piece, polygon_of
from synth.geometry.board.coupon import Coupon, calibration_coupon, calibration_note, coupon_below
from synth.geometry.board.frame import Frame, led_frame, straight_frame
from synth.geometry.board.ground_layers import pocket_notes, pockets
from synth.geometry.board.labels import Text
from synth.geometry.board.sizing import Size, Sizing, size_of
from synth.geometry.launch import Lead
from synth.geometry.layout import Layout


def build_board(
    sizing: Sizing, layout: Layout, name: str, equal_leads: bool = False, leads: Sequence[Lead] = ()
) -> Board:
    """Outline, launches, planes, fence, holes and legend. `rules.check` then judges the result."""
    return finished_board(sizing, layout, name, frame_round(sizing, layout, equal_leads, leads))


def frame_round(sizing: Sizing, layout: Layout, equal_leads: bool, leads: Sequence[Lead]) -> Frame:
    """The lines, the launches, the planes, the outline and the mounting holes.

    `leads`, one for each port, are drawn as they are. Without them the options choose the launches, and with
    `equal_leads` every line then runs equally far from its port to the edge, which keeps their phases.
    """
    frame = led_frame(sizing, layout, leads) if leads else straight_frame(sizing, layout, equal_leads)
    top, inner, bottom = faces.faces(frame.board, sizing, frame.shoulders)
    warnings = tuple(supply.warnings(sizing.buildup))
    return frame._replace(board=replace(frame.board, top=top, inner=inner, bottom=bottom, warnings=warnings))


def finished_board(sizing: Sizing, layout: Layout, name: str, frame: Frame) -> Board:
    """With its fence, its pockets, its legend and any coupon, which are most of the work."""
    board, box = frame.board, frame.board.outline
    if sizing.options.fence:
        vias = fence.place(sizing, box, frame.zone, board.ground_vias, board.unplated)
        board = replace(board, fence_vias=tuple(vias))
    if frame.shoulders:
        board = replace(board, pockets=pockets(sizing, layout, board))
        board = replace(board, notes=(*board.notes, *pocket_notes(layout, board)))
    board = _with_resonance(sizing, board)
    board = _with_faces(sizing, board, frame.shoulders, [*frame.texts, (name, (0.0, 0.0))], box)
    if sizing.options.coupon:
        board = _with_coupon(sizing, layout, board, frame.shoulders)
    fence.check_count(len(board.ground_vias) + len(board.launches))
    return board


def _with_resonance(sizing: Sizing, board: Board) -> Board:
    """The board with its lowest cavity resonance, and a warning if that is not well above the band."""
    if not sizing.options.fence or not board.ground_vias:
        return replace(board, warnings=(*board.warnings, warning("no-fence")))
    top, found = sizing.top, list(board.warnings)
    wavenumber = math.tau / sizing.wavelength
    step = min(sizing.wavelength / 32, max(sizing.pitch, sizing.distance) / 2)
    lowest = cavity.lowest_wavenumber(board.outline.bounds, board.ground_vias, cavity.MARGIN * wavenumber, step)
    resonance = top * lowest / wavenumber
    if resonance < cavity.CLEAR * top:
        found.append(warning("resonance", resonance=resonance, top=top))
    if sizing.pitch > sizing.wavelength / 8:
        found.append(warning("fence-leaks", pitch=sizing.pitch, most=sizing.wavelength / 8))
    return replace(board, resonance=resonance, warnings=tuple(found))


def _with_faces(sizing: Sizing, board: Board, shoulders: Sequence[Polygon], texts: list[Text], piece: Polygon) -> Board:
    """The board with its ground layers drawn afresh, and these texts on a piece of it."""
    top, inner, bottom = faces.faces(board, sizing, shoulders)
    covered = [*top.bare, *(polygon_of(shape) for shape in top.openings)]
    covered += [one_piece(room.mated(at, board.terminations).envelope) for at in board.launches if at.wedged]
    placed = labels.place(texts, piece, covered, board.ground_vias, close=bool(board.leads))
    return replace(board, top=top, inner=inner, bottom=bottom, labels=(*board.labels, *placed))


def whole_size(sizing: Sizing, layout: Layout, bare: Board) -> Size:
    """Of the finished board's outline, with any coupon, from its frame."""
    return size_of(bare.outline.union(_coupon(sizing, layout, bare).piece) if sizing.options.coupon else bare.outline)


def _coupon(sizing: Sizing, layout: Layout, board: Board) -> Coupon:
    feed = next(port for port in layout.ports if port.role == "input")
    if lead := next((lead for lead in board.leads if lead.port.number == feed.number), None):
        return calibration_coupon(sizing, board.outline, lead, len(board.signals))
    return coupon_below(sizing, board.outline, feed, layout.traces[feed.line].level, len(board.signals))


def _with_coupon(sizing: Sizing, layout: Layout, board: Board, shoulders: Sequence[Polygon]) -> Board:
    coupon = _coupon(sizing, layout, board)
    if coupon.standards:
        board = replace(board, standards=coupon.standards, notes=(*board.notes, calibration_note(coupon.standards)))
    standing = [via for launch in coupon.launches for via in (*launch.ring_vias, *launch.leg_vias)]
    screws = [screw for launch in coupon.launches for screw in launch.screws]
    lines = [signal.polygon for signal in (coupon.signal, *(one.signal for one in coupon.standards))]
    unfenced = [room.unfenced(sizing, at) for at in coupon.launches if at.connector]
    zone = reduce(shapely.union, unfenced, fence.keep_out(sizing, lines, coupon.launches))
    vias = fence.place(sizing, coupon.piece, zone, standing, screws) if sizing.options.fence else ()
    whole = one_piece(shapely.union_all([board.outline, coupon.piece, *coupon.tabs]).simplify(1e-9))
    planes = (*board.planes, faces.plane(sizing, coupon.piece, ()))
    board = replace(board, outline=whole, planes=planes, coupon=coupon.signal)
    board = replace(board, launches=(*board.launches, *coupon.launches), fence_vias=(*board.fence_vias, *vias))
    return _with_faces(sizing, board, shoulders, list(coupon.texts), coupon.piece)
