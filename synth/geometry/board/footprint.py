"""The first shape of each kind of launch, before it is matched: its hole, its pads and its cage of ground vias."""

import math
from dataclasses import replace

import numpy as np
import shapely

from synth.catalog.connector import Connector, Place
from synth.catalog.resistors import Chip
from synth.geometry.board.sizing import ANNULAR_RING, HOLE_CLEARANCE, Sizing
from synth.geometry.launch import LaunchShape
from synth.geometry.track import Top, Track
from synth.geometry.via import Via

DAM = 0.15  # of solder mask, between a via's hole and a land
_SOLDERED_RING = 0.2  # round a pin's hole on the bottom face, where it is soldered by hand; chosen
_BESIDE = 0.3  # from the line's edge to a via's wall, in ground spacings; chosen to close the cage as far as it can be
_ROOMY = 4.2  # a wide ring for a track's via, unless the board is thin or the band high; chosen to free its antipads
_LONG_STUB = 2 / 3  # of the board's thickness; chosen by trial
_STRAIGHT = 0.15  # of a top launch's track, between its largest antipad and the end of the user's track


def connector_launch(
    sizing: Sizing, width: float, impedance: float, level: int, part: Connector, oversize: float
) -> LaunchShape:
    """Shape a launch with the least pads, and antipads as wide as the bore. A pin's hole is `oversize` larger."""
    options = sizing.options
    drill = options.launch_drill or (round(part.hole + oversize, 6) if part.hole else sizing.drill)
    least_pad = round(drill + 2 * ANNULAR_RING, 6)
    pad = options.launch_pad or max(part.pad, least_pad)
    antipad = options.launch_antipad or max(part.bore, round(pad + least_gap(sizing), 6))
    soldered = round(drill + 2 * _SOLDERED_RING, 6)
    legs = tuple(Via(x, y, round(part.leg_hole + oversize, 6)) for x, y in part.legs)
    inside_screws = min((2 * (math.hypot(*xy) - _screw_setback(sizing, part)) for xy in part.screws), default=math.inf)
    ring = max(antipad + rim(sizing), min(max(antipad + rim(sizing) + 0.8, 1.2 * sizing.stack.spacing), inside_screws))
    shape = LaunchShape(level, width, impedance, drill, pad, antipad, options.launch_ring or round(ring - 0.001, 3))
    far_pad = soldered if part.hole else least_pad
    return _with_cage(sizing, replace(shape, line_pad=least_pad, far_pad=far_pad, connector=part, legs=legs))


def _track_launch(
    sizing: Sizing, width: float, impedance: float, level: int, track: Track, run: float, roomy: float
) -> LaunchShape:
    """Shape a launch whose hole rises to a track. That goes on for `run` mm beyond a ring of at least `roomy` mm."""
    options = sizing.options
    drill = options.launch_drill or sizing.drill
    least = round(drill + 2 * ANNULAR_RING, 6)
    gaps = max(least_gap(sizing), 2 * track.gap)
    pad = options.launch_pad or round(max(least, (options.launch_antipad or 0.7 * track.width + gaps) - gaps), 3)
    antipad = options.launch_antipad or round(pad + gaps, 6)
    least_ring = max(antipad + rim(sizing) + 0.6, 1.2 * sizing.stack.spacing, 2 * track.fence, roomy)
    ring = options.launch_ring or round(least_ring, 3)
    track = replace(track, length=round(max(ring, track.opening) / 2 + run, 3))
    return LaunchShape(level, width, impedance, drill, pad, antipad, ring, line_pad=least, far_pad=least, track=track)


def edge_launch(sizing: Sizing, width: float, impedance: float, level: int, part: Connector, top: Top) -> LaunchShape:
    """Shape a launch from an edge connector, whose pad is far enough from the cage for their fields to be apart.

    The cage lies beyond the body too, since a clamp's plate would short the hole's pad on the bottom face.
    """
    assert top.pad
    # Under a ground layer that lies above the lines, both fields also spread through the lines' own space.
    apart = top.track.wall * (0.5 if sizing.buildup.copper[0].kind == "plane" else 2.0)
    run = max(top.pad.end + top.track.gap + apart, part.body[0])
    shape = _track_launch(sizing, width, impedance, level, top.track, run, _roomy_ring(sizing))
    return _with_cage(sizing, replace(shape, connector=part, pin_pad=top.pad))


def top_launch(sizing: Sizing, width: float, impedance: float, level: int, track: Track) -> LaunchShape:
    """Shape the smallest launch to a track, which ends just beyond the cage.

    Where most of the hole lies below the line, only a wide antipad cancels that stub, so the cage leaves room for one.
    """
    plies = sizing.buildup.plies
    stub = sum(ply.thickness for ply in plies[plies.index(sizing.buildup.signal(level)) + 1 :])
    roomy = _roomy_ring(sizing) if stub > _LONG_STUB * sizing.buildup.thickness else 0.0
    shape = _track_launch(sizing, width, impedance, level, track, 0.0, roomy)
    assert shape.track
    beyond_vias = _row_meets_ring(shape.ring, track) + _first_via(sizing) + 1e-3
    # The user's own track ends in a half circle, which must lie on the straight part of this one.
    beyond_pad = (max(shape.ring - rim(sizing), track.width) + track.width) / 2 + _STRAIGHT
    length = round(max(beyond_vias, beyond_pad), 3)
    return _with_cage(sizing, replace(shape, track=replace(shape.track, length=length)))


def _roomy_ring(sizing: Sizing) -> float:
    return min(_ROOMY, 2.6 * sizing.depth, sizing.wavelength / 3)


def termination_launch(sizing: Sizing, width: float, impedance: float, level: int, chip: Chip) -> LaunchShape:
    """Shape a launch whose top pad holds the chips' inner lands. The plane round its antipad holds the outer ones."""
    drill = max(sizing.drill, round(min(0.2 * sizing.stack.spacing, 0.5 * width), 1))
    pad = round(drill + 2 * (DAM + chip.land_length), 6)
    antipad = round(pad + 2 * max(chip.gap, sizing.rules.min_gap), 6)
    ring = round(max(antipad + rim(sizing) + 0.4, 1.2 * sizing.stack.spacing), 3)
    least = round(drill + 2 * ANNULAR_RING, 6)
    shape = LaunchShape(level, width, impedance, drill, pad, antipad, ring, line_pad=least, far_pad=least, chip=chip)
    return _with_cage(sizing, shape)


def least_gap(sizing: Sizing) -> float:
    """Return the least difference between the diameters of an antipad and its pad."""
    return 2 * max(sizing.rules.via_clearance, sizing.rules.min_gap, 0.1)


def rim(sizing: Sizing) -> float:
    """Return the least difference between the diameters of the ring of ground vias and the antipad."""
    return sizing.drill + 2 * ANNULAR_RING + 0.02


def inside_cage(shape: LaunchShape) -> float:
    """Return the diameter of the largest circle round the hole that reaches no ground via's wall."""
    return 2 * min(math.hypot(via.x, via.y) - via.drill / 2 for via in shape.grounds)


def room_for_step(width: float) -> float:
    """Return the step width for which the cage leaves room, so that matching moves no via. The figures are chosen."""
    return max(1.25 * width, min(2.5 * width, 0.8))


def widest_step(sizing: Sizing, shape: LaunchShape) -> float:
    """Return the width of the widest line that passes between the cage's vias and the connector's legs."""
    beside = [abs(via.y) - via.drill / 2 for via in shape.grounds if via.x > 0]
    return 2 * (min(beside, default=math.inf) - sizing.rules.via_clearance - 0.002)


def _with_cage(sizing: Sizing, shape: LaunchShape) -> LaunchShape:
    """Add vias along the ring and, where the line is too wide for that, beside the line as far as the ring reaches."""
    radius, drill = shape.ring / 2, sizing.drill
    beside = max(sizing.rules.via_clearance + 0.005, _BESIDE * sizing.stack.spacing) + drill / 2
    copper = replace(shape, width=room_for_step(shape.width), step_width=None).copper(4 * (radius + shape.width))
    hollow = shapely.Point(0, 0).buffer(radius, quad_segs=64).union(copper.buffer(beside, quad_segs=16))
    first, last, row = -2 * hollow.length, max(radius, shape.width / 2), _along_track(sizing, shape)
    if row:
        first = row[-1].x + sizing.least_pitch / 2
        hollow = hollow.union(shapely.box(-2 * shape.ring, -row[0].y, 0, row[0].y))
    upper = shapely.line_merge(hollow.boundary.intersection(shapely.box(first, 0, last, hollow.length)))
    points = sorted(shapely.get_coordinates(upper).tolist(), key=lambda xy: -math.atan2(xy[1] + 0.0, xy[0]))
    contour = shapely.LineString(points)
    pitch = max(min(sizing.pitch, radius * math.pi / 5), sizing.least_pitch)
    vias = [via for via in row if _via_fits(sizing, shape, via.x, via.y)]
    # From the line's side backward, so that the opening is as narrow as it may be.
    for along in np.append(np.arange(contour.length, 0, -0.02), 0.0):
        x, y = (round(coordinate, 3) + 0.0 for coordinate in contour.interpolate(along).coords[0])
        apart = min((math.hypot(x - via.x, y - via.y) for via in vias), default=math.inf)
        mirror_fits = y == 0 or 2 * y >= 0.7 * pitch + 0.3 * sizing.closest
        if (
            apart >= (pitch if y and not (row and along < pitch) else sizing.closest)
            and mirror_fits
            and _via_fits(sizing, shape, x, y)
        ):
            vias.append(Via(x, y, drill))
    return replace(shape, local_vias=(*vias, *(Via(via.x, -via.y, drill) for via in reversed(vias) if via.y)))


def _along_track(sizing: Sizing, shape: LaunchShape) -> list[Via]:
    """Return the row of vias on one side of a track, from its end to the ring. There are none without a track."""
    if not (track := shape.track):
        return []
    start = _first_via(sizing) - track.length
    stop = -_row_meets_ring(shape.ring, track)
    count = math.floor((stop - start) / sizing.least_pitch)
    return [Via(round(x, 3), track.fence, sizing.drill) for x in np.linspace(start, stop, count + 1).tolist()]


def _row_meets_ring(ring: float, track: Track) -> float:
    """Return how far along a track, from its hole, the row of vias beside it begins."""
    return math.sqrt(max((ring / 2) ** 2 - track.fence**2, (track.fence / 2) ** 2))


def _first_via(sizing: Sizing) -> float:
    """Return the distance from a track's end to the centre of the first via beside it."""
    return HOLE_CLEARANCE + sizing.drill / 2 + 0.01


def screws_of(shape: LaunchShape) -> list[Place]:
    """Return the places of a connector's screws, about the launch's hole."""
    offset = shape.track.length if shape.track else 0.0
    return [(x - offset, y) for x, y in shape.connector.screws] if shape.connector else []


def _screw_setback(sizing: Sizing, connector: Connector) -> float:
    """Return the distance from a screw's centre to a via's that keeps its ring outside the planes' clearance."""
    return (connector.screw_hole + sizing.drill) / 2 + sizing.hole_clearance + ANNULAR_RING + 0.005


def _via_fits(sizing: Sizing, shape: LaunchShape, x: float, y: float) -> bool:
    """Tell whether a via clears the legs, the screws and the chips' outer lands."""
    connector, chip, web = shape.connector, shape.chip, sizing.closest - sizing.drill
    if any(math.hypot(x - leg.x, y - leg.y) < (leg.drill + sizing.drill) / 2 + max(web, 0.3) for leg in shape.legs):
        return False
    if connector and any(math.dist((x, y), screw) < _screw_setback(sizing, connector) for screw in screws_of(shape)):
        return False
    if chip:
        land = shapely.box(-chip.land_width / 2, 0, chip.land_width / 2, shape.antipad / 2 + chip.land_length)
        return bool(land.distance(shapely.Point(x, y)) >= sizing.drill / 2 + DAM)
    return True
