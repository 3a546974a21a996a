"""The bare board's netlist as IPC-D-356A: one record of fixed columns for each hole and each land."""

from collections.abc import Iterator
from typing import NamedTuple

import shapely
from shapely.ops import polylabel

from synth.formats.fab.excellon import tools
from synth.formats.fab.gerber import SOFTWARE
from synth.formats.layers import ground_net, net_names, piece_at
from synth.formats.text import ascii_line
from synth.geometry.board.board import Board, Disc, Shape, beyond, polygon_of
from synth.geometry.board.sizing import ANNULAR_RING
from synth.synthesis.design import BuiltDesign

_UNIT = 0.00254  # mm: 0.0001 inch, which `UNITS CUST 0` declares and every reader knows
_FARTHEST, _LARGEST = 999_999, 9999  # of a coordinate and of a size, in those units
_LONGEST_NAME = 14


class _Point(NamedTuple):
    net: str  # empty for an unplated hole
    reference: str
    pin: int  # 0 for none
    x: float
    y: float
    size: tuple[float, float]  # a round pad's second is 0
    layer: int = 0  # from which it is probed; 0 for both faces


def netlist(design: BuiltDesign) -> bytes | None:
    """The file's bytes, in the Gerber files' coordinates. None for a board too large for the format's six digits."""
    board = design.board
    if max(map(abs, board.outline.bounds)) / _UNIT > _FARTHEST:
        return None
    points = sorted([*_holes(board), *_lands(board), *_line_ends(design)], key=lambda point: (not point.net, point.net))
    long = dict.fromkeys(point.net for point in points if len(point.net) > _LONGEST_NAME)
    aliases = {name: f"NNAME{number}" for number, name in enumerate(long, 1)}
    name = ascii_line(design.spec.name)[:64].strip() or "coupler"
    head = {"JOB": name, "CODE": "00", "UNITS": "CUST 0", "TITLE": name, "NUM": "1", "REV": "1", "VER": "IPC D 356A"}
    lines = [f"C  {SOFTWARE[1]} {SOFTWARE[2]}", *(f"P  {key:<5} {value}" for key, value in head.items())]
    lines += ["P  IMAGE PRIMARY", *(f"P  {alias} {name}" for name, alias in aliases.items())]
    drills = {place: tool.size for tool in tools(board, design.spec.fab) for place in tool.places}
    bare = [shapely.union_all([polygon_of(shape) for shape in face.bare]) for face in (board.top, board.bottom)]
    shapely.prepare(bare)
    for point in points:
        # Bit 0 says that mask covers it on the top, and bit 1 on the bottom.
        open_to = (point.layer != len(board.buildup.copper), point.layer in (0, len(board.buildup.copper)))
        masked = sum(2**i for i in (0, 1) if not (open_to[i] and shapely.intersects_xy(bare[i], point.x, point.y)))
        drill = 0.0 if point.layer else drills[point.x, point.y]
        lines.append(_record(point._replace(net=aliases.get(point.net, point.net)), drill, masked))
    return "\n".join([*lines, "999", ""]).encode("ascii")


def _record(point: _Point, drill: float, masked: int) -> str:
    def size(length: float) -> str:
        return f"{min(round(length / _UNIT), _LARGEST):04}"

    code = 327 if not drill else 317 if point.net else 367
    pin = f"-{point.pin}" if point.pin else ""
    hole = f"D{size(drill)}{'UP'[bool(point.net)]}" if drill else ""  # unplated or plated
    middle = "M" if point.reference == "VIA" else " "
    place = f"A{point.layer:02}X{round(point.x / _UNIT):+07}Y{round(point.y / _UNIT):+07}"
    pad = f"X{size(point.size[0])}Y{size(point.size[1])}R000"
    return f"{code}{point.net or 'N/C':<14}   {point.reference:<6}{pin:<5}{middle}{hole:<6}{place}{pad} S{masked}"


def _ground(board: Board, y: float) -> str:
    return ground_net(board, piece_at(board, y), board.buildup.copper[0])


def _holes(board: Board) -> Iterator[_Point]:
    names = net_names(board)
    for via in (*board.tuning_vias, *board.plain_vias):
        yield _Point(_ground(board, via.y), "VIA", 0, via.x, via.y, (via.drill + 2 * ANNULAR_RING, 0.0))
    for at in board.launches:
        owner = (at.reference, 1) if at.pinned else ("VIA", 0)
        yield _Point(names[at.line], *owner, at.x, at.y, (min(at.pads[::2]), 0.0))
        pads = {(pad.x, pad.y): pad.diameter for land in at.lands if isinstance(pad := land.copper, Disc)}
        for leg in at.leg_vias:
            yield _Point(_ground(board, leg.y), at.reference, 2, leg.x, leg.y, (pads[leg.x, leg.y], 0.0))
        yield from (_Point("", at.reference, 0, one.x, one.y, (one.diameter, 0.0)) for one in at.screws)
    for number, hole in enumerate(board.holes, 1):
        yield _Point("", f"H{number}", 0, hole.x, hole.y, (hole.diameter, 0.0))


def _lands(board: Board) -> Iterator[_Point]:
    """Those with no hole of their own, and the pad of a surface-mount pin."""
    names = net_names(board)
    for at in board.launches:
        nets = {1: names[at.line], 2: _ground(board, at.y)}
        for land in at.lands:
            if land.opening and (not isinstance(land.copper, Disc) or (land.signal and not at.pinned)):
                pin, layer = 2 - land.signal, 1 if land.side == "top" else len(board.buildup.copper)
                yield _Point(nets[pin], at.reference, pin, *_probed(land.copper), layer)
        for chip in (one for one in board.terminations if one.port == at.port):
            yield from (_Point(nets[i], chip.reference, i, *_probed(one), 1) for i, one in enumerate(chip.lands, 1))


def _probed(shape: Shape) -> tuple[float, float, tuple[float, float]]:
    """The format has circles and rectangles, so another shape is given by the largest circle within it."""
    if isinstance(shape, Disc):
        return shape.x, shape.y, (shape.diameter, 0.0)
    left, bottom, right, top = shape.bounds
    if shape.area > 0.999 * shape.envelope.area:
        return (left + right) / 2, (bottom + top) / 2, (right - left, top - bottom)
    centre = polylabel(shape, 0.02)
    return centre.x, centre.y, (2 * shape.boundary.distance(centre), 0.0)


def _line_ends(design: BuiltDesign) -> Iterator[_Point]:
    """A port with no launch is on its buried layer, where only a pocket lets a probe reach it."""
    board, names = design.board, net_names(design.board)
    for port in design.layout.ports:
        if all(at.port != port.number for at in board.launches):
            inside = [
                (one.polygon.centroid.x, one.polygon.centroid.y) for one in board.pockets if one.port == port.number
            ]
            layer = board.buildup.signal(board.signals[port.line].level).number
            x, y = inside[0] if inside else beyond(port, -port.width / 2)
            yield _Point(names[port.line], f"PORT{port.number}", 1, x, y, (port.width, 0.0), layer)
