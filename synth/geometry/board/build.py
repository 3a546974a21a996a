"""The board round a drawn coupler. The copper between the ports is never moved."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import shapely
from shapely import Polygon

from synth.catalog import supply
from synth.core.diagnostics import warning
from synth.geometry.board import cavity, envelopes, fence, ground_layers, labels
from synth.geometry.board.board import Board, one_piece, polygon_of
from synth.geometry.board.coupon import Coupon, calibration_coupon, calibration_note, coupon_below
from synth.geometry.board.frame import Frame, frame_with_leads, straight_frame
from synth.geometry.board.labels import Text
from synth.geometry.board.sizing import Size, Sizing, size_of
from synth.geometry.launch import Lead
from synth.geometry.layout import Layout


def build_board(
    sizing: Sizing, layout: Layout, name: str, equal_leads: bool = False, leads: Sequence[Lead] = ()
) -> Board:
    """Build the outline, launches, planes, fence, holes and legend. `rules.check` then judges the result."""
    return finished_board(sizing, layout, name, frame_round(sizing, layout, equal_leads, leads))


def frame_round(sizing: Sizing, layout: Layout, equal_leads: bool, leads: Sequence[Lead]) -> Frame:
    """Build the frame: the lines, the launches, the planes, the outline and the mounting holes.

    `leads`, one for each port, are drawn as they are. Without them the options choose the launches, and with
    `equal_leads` every line then runs equally far from its port to the edge, which keeps their phases.
    """
    frame = frame_with_leads(sizing, layout, leads) if leads else straight_frame(sizing, layout, equal_leads)
    top, inner, bottom = ground_layers.faces(frame.board, sizing, frame.shoulders)
    warnings = tuple(supply.warnings(sizing.buildup))
    return frame._replace(board=replace(frame.board, top=top, inner=inner, bottom=bottom, warnings=warnings))


def finished_board(sizing: Sizing, layout: Layout, name: str, frame: Frame, units: str = "mm") -> Board:
    """Add the fence, the pockets, the legend and any coupon to a frame. They are most of the work."""
    board, box = frame.board, frame.board.outline
    if sizing.options.fence:
        vias = fence.place(sizing, box, frame.zone, board.ground_vias, board.unplated)
        board = replace(board, fence_vias=tuple(vias))
    if frame.shoulders:
        board = replace(board, pockets=ground_layers.pockets(sizing, layout, board))
        board = replace(board, notes=(*board.notes, *ground_layers.pocket_notes(layout, board, units)))
    board = _with_resonance(sizing, board)
    board = _with_faces(sizing, board, frame.shoulders, [*frame.texts, (name, (0.0, 0.0))], box)
    if sizing.options.coupon:
        board = _with_coupon(sizing, layout, board, frame.shoulders, units)
    fence.check_count(len(board.ground_vias) + len(board.launches))
    return board


def _with_resonance(sizing: Sizing, board: Board) -> Board:
    """Add the lowest cavity resonance, and a warning if that is not well above the band."""
    if not sizing.options.fence or not board.ground_vias:
        return replace(board, warnings=(*board.warnings, warning("no-fence")))
    warnings = list(board.warnings)
    wavenumber = math.tau / sizing.wavelength
    step = min(sizing.wavelength / 32, max(sizing.pitch, sizing.distance) / 2)
    lowest = cavity.lowest_wavenumber(board.outline.bounds, board.ground_vias, cavity.MARGIN * wavenumber, step)
    resonance = sizing.top * lowest / wavenumber
    if resonance < cavity.CLEAR * sizing.top:
        warnings.append(warning("resonance", resonance=resonance, top=sizing.top))
    if sizing.pitch > sizing.wavelength / 8:
        warnings.append(warning("fence-leaks", pitch=sizing.pitch, most=sizing.wavelength / 8))
    return replace(board, resonance=resonance, warnings=tuple(warnings))


def _with_faces(sizing: Sizing, board: Board, shoulders: Sequence[Polygon], texts: list[Text], piece: Polygon) -> Board:
    """Draw the ground layers afresh, and place these texts on one piece of the board."""
    top, inner, bottom = ground_layers.faces(board, sizing, shoulders)
    covered = [*top.mask_openings, *(polygon_of(shape) for shape in top.openings)]
    fitted = [launch for launch in board.launches if launch.wedged]
    covered += [one_piece(envelopes.with_plug(launch, board.terminations).envelope) for launch in fitted]
    placed = labels.place(texts, piece, covered, board.ground_vias, stay_close=bool(board.leads))
    return replace(board, top=top, inner=inner, bottom=bottom, labels=(*board.labels, *placed))


def finished_size(sizing: Sizing, layout: Layout, frame: Board) -> Size:
    """Return the size that a frame's board will have when it is finished, with any coupon."""
    outline = frame.outline.union(_coupon(sizing, layout, frame).piece) if sizing.options.coupon else frame.outline
    return size_of(outline)


def _coupon(sizing: Sizing, layout: Layout, board: Board) -> Coupon:
    feed = next(port for port in layout.ports if port.role == "input")
    if lead := next((lead for lead in board.leads if lead.port.number == feed.number), None):
        return calibration_coupon(sizing, board.outline, lead, len(board.signals))
    return coupon_below(sizing, board.outline, feed, layout.traces[feed.line].level, len(board.signals))


def _with_coupon(sizing: Sizing, layout: Layout, board: Board, shoulders: Sequence[Polygon], units: str) -> Board:
    coupon = _coupon(sizing, layout, board)
    if coupon.standards:
        note = calibration_note(coupon.standards, units)
        board = replace(board, standards=coupon.standards, notes=(*board.notes, note))
    launch_vias = [via for launch in coupon.launches for via in (*launch.ring_vias, *launch.leg_vias)]
    screws = [screw for launch in coupon.launches for screw in launch.screws]
    lines = [signal.polygon for signal in (coupon.signal, *(standard.signal for standard in coupon.standards))]
    unfenced = [envelopes.fence_keep_out(sizing, launch) for launch in coupon.launches if launch.connector]
    zone = reduce(shapely.union, unfenced, fence.keep_out(sizing, lines, coupon.launches))
    vias = fence.place(sizing, coupon.piece, zone, launch_vias, screws) if sizing.options.fence else ()
    outline = one_piece(shapely.union_all([board.outline, coupon.piece, *coupon.tabs]).simplify(1e-9))
    planes = (*board.planes, ground_layers.plane(sizing, coupon.piece, ground_layers.shoulders_of(coupon.launches)))
    board = replace(board, outline=outline, planes=planes, coupon=coupon.signal)
    board = replace(board, launches=(*board.launches, *coupon.launches), fence_vias=(*board.fence_vias, *vias))
    return _with_faces(sizing, board, shoulders, list(coupon.texts), coupon.piece)
