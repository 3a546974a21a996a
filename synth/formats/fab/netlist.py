"""The bare board's netlist as IPC-D-356A: one record of fixed columns for each hole and each land."""

from collections.abc import Iterator
from typing import NamedTuple

import shapely
from shapely.ops import polylabel

from synth.formats.fab.excellon import tools
from synth.formats.fab.gerber import SOFTWARE
from synth.formats.layers import ground_net, net_names, piece_at
from synth.formats.text import ascii_line
from synth.geometry.board.board import Board, Disc, Shape, point_beyond_port, polygon_of
from synth.geometry.board.sizing import ANNULAR_RING
from synth.synthesis.design import BuiltDesign

_UNIT = 0.00254  # mm: 0.0001 inch, which `UNITS CUST 0` declares and every reader knows
_FARTHEST, _LARGEST = 999_999, 9999  # of a coordinate and of a size, in those units
_LONGEST_NAME = 14


class _TestPoint(NamedTuple):
    net: str  # empty for an unplated hole
    reference: str
    pin: int  # 0 for none
    x: float
    y: float
    size: tuple[float, float]  # a round pad's second is 0
    layer: int = 0  # from which it is probed; 0 for both faces


def netlist(design: BuiltDesign) -> bytes | None:
    """Return the netlist in the Gerber files' coordinates, or None for a board too large for its six digits."""
    board = design.board
    if max(map(abs, board.outline.bounds)) / _UNIT > _FARTHEST:
        return None
    points = sorted([*_holes(board), *_lands(board), *_line_ends(design)], key=lambda point: (not point.net, point.net))
    long_names = dict.fromkeys(point.net for point in points if len(point.net) > _LONGEST_NAME)
    aliases = {name: f"NNAME{number}" for number, name in enumerate(long_names, 1)}
    name = ascii_line(design.spec.name)[:64].strip() or "coupler"
    head = {"JOB": name, "CODE": "00", "UNITS": "CUST 0", "TITLE": name, "NUM": "1", "REV": "1", "VER": "IPC D 356A"}
    lines = [f"C  {SOFTWARE[1]} {SOFTWARE[2]}", *(f"P  {key:<5} {value}" for key, value in head.items())]
    lines += ["P  IMAGE PRIMARY", *(f"P  {alias} {name}" for name, alias in aliases.items())]
    drills = {place: tool.size for tool in tools(board, design.spec.fab) for place in tool.places}
    top_openings, bottom_openings = (
        shapely.union_all(list(map(polygon_of, face.mask_openings))) for face in (board.top, board.bottom)
    )
    shapely.prepare([top_openings, bottom_openings])
    bottom_layer = len(board.buildup.copper)
    for point in points:
        # Bit 0 says that mask covers it on the top, and bit 1 on the bottom.
        on_top = point.layer != bottom_layer and shapely.intersects_xy(top_openings, point.x, point.y)
        on_bottom = point.layer in (0, bottom_layer) and shapely.intersects_xy(bottom_openings, point.x, point.y)
        masked = (0 if on_top else 1) | (0 if on_bottom else 2)
        drill = 0.0 if point.layer else drills[point.x, point.y]
        lines.append(_record(point._replace(net=aliases.get(point.net, point.net)), drill, masked))
    return "\n".join([*lines, "999", ""]).encode("ascii")


def _record(point: _TestPoint, drill: float, masked: int) -> str:
    def size(length: float) -> str:
        return f"{min(round(length / _UNIT), _LARGEST):04}"

    code = 327 if not drill else 317 if point.net else 367
    pin = f"-{point.pin}" if point.pin else ""
    hole = f"D{size(drill)}{'P' if point.net else 'U'}" if drill else ""  # plated or unplated
    middle = "M" if point.reference == "VIA" else " "
    place = f"A{point.layer:02}X{round(point.x / _UNIT):+07}Y{round(point.y / _UNIT):+07}"
    pad = f"X{size(point.size[0])}Y{size(point.size[1])}R000"
    return f"{code}{point.net or 'N/C':<14}   {point.reference:<6}{pin:<5}{middle}{hole:<6}{place}{pad} S{masked}"


def _ground_net_at(board: Board, y: float) -> str:
    return ground_net(board, piece_at(board, y), board.buildup.copper[0])


def _holes(board: Board) -> Iterator[_TestPoint]:
    names = net_names(board)
    for via in (*board.tuning_vias, *board.plain_vias):
        yield _TestPoint(_ground_net_at(board, via.y), "VIA", 0, via.x, via.y, (via.drill + 2 * ANNULAR_RING, 0.0))
    for launch in board.launches:
        owner = (launch.reference, 1) if launch.pinned else ("VIA", 0)
        yield _TestPoint(names[launch.line], *owner, launch.x, launch.y, (min(launch.pads[::2]), 0.0))
        pads = {(pad.x, pad.y): pad.diameter for land in launch.lands if isinstance(pad := land.copper, Disc)}
        for leg in launch.leg_vias:
            yield _TestPoint(_ground_net_at(board, leg.y), launch.reference, 2, leg.x, leg.y, (pads[leg.x, leg.y], 0.0))
        yield from (
            _TestPoint("", launch.reference, 0, screw.x, screw.y, (screw.diameter, 0.0)) for screw in launch.screws
        )
    for number, hole in enumerate(board.holes, 1):
        yield _TestPoint("", f"H{number}", 0, hole.x, hole.y, (hole.diameter, 0.0))


def _lands(board: Board) -> Iterator[_TestPoint]:
    """Yield the lands with no hole of their own, and the pad of a surface-mount pin."""
    names = net_names(board)
    for launch in board.launches:
        nets = {1: names[launch.line], 2: _ground_net_at(board, launch.y)}
        for land in launch.lands:
            if land.opening and (not isinstance(land.copper, Disc) or (land.signal and not launch.pinned)):
                pin = 1 if land.signal else 2
                layer = 1 if land.side == "top" else len(board.buildup.copper)
                yield _TestPoint(nets[pin], launch.reference, pin, *_centre_and_size(land.copper), layer)
        for resistor in board.terminations:
            if resistor.port == launch.port:
                for pin, copper in enumerate(resistor.lands, 1):
                    yield _TestPoint(nets[pin], resistor.reference, pin, *_centre_and_size(copper), 1)


def _centre_and_size(shape: Shape) -> tuple[float, float, tuple[float, float]]:
    """Return a land's centre and size. The format has circles and rectangles, so another shape gives its incircle."""
    if isinstance(shape, Disc):
        return shape.x, shape.y, (shape.diameter, 0.0)
    left, bottom, right, top = shape.bounds
    if shape.area > 0.999 * shape.envelope.area:
        return (left + right) / 2, (bottom + top) / 2, (right - left, top - bottom)
    centre = polylabel(shape, 0.02)
    return centre.x, centre.y, (2 * shape.boundary.distance(centre), 0.0)


def _line_ends(design: BuiltDesign) -> Iterator[_TestPoint]:
    """Yield each port with no launch. It is on its buried layer, where only a pocket lets a probe reach it."""
    board, names = design.board, net_names(design.board)
    for port in design.layout.ports:
        if all(launch.port != port.number for launch in board.launches):
            pockets = [pocket.polygon.centroid for pocket in board.pockets if pocket.port == port.number]
            layer = board.buildup.signal(board.signals[port.line].level).number
            x, y = (pockets[0].x, pockets[0].y) if pockets else point_beyond_port(port, -port.width / 2)
            yield _TestPoint(names[port.line], f"PORT{port.number}", 1, x, y, (port.width, 0.0), layer)
