"""A launch as a 3D model, about its hole's centre, with the planes and layers that the hole passes.

            ┌─port─┐
            │ │  │ │        the connector's coaxial line
         ┌──┘ │  │ └──┐     its standoff, if any: air, out to the skirt
    ═════╧══╛ ╡  ╞ ╘══╧════════════
       ║      │  ╞════════════ port     the stripline
    ════════╕ │  │ ╒═══════════════
       ║      │  │          any layers outside the planes, above or below, each ground with its antipad
    ════════╕ ╡  ╞ ╒═══════════════
        │     air      │    the stub ends open, on the bottom face's pad

A termination has air above it too, and a sheet across the top face's antipad for each chip. The hole is solid metal.
A track takes the connector's place, and leads to a port or an edge connector of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import shapely
from shapely.geometry.base import BaseGeometry

from synth.catalog.buildup import Buildup, Ply
from synth.catalog.connector import perfect_connector
from synth.catalog.stack import Stack
from synth.core.constants import C0
from synth.geometry.launch import LaunchShape
from synth.solvers.volume.accuracy import Accuracy
from synth.solvers.volume.launch_track import AIR, Head, air_side, track_head
from synth.solvers.volume.structure import FENCE, TOUCH, Model, Solid, Terminal, circle, dielectrics, opening, surround

_BEYOND_CAGE = 0.6  # mm from the farthest ground via's centre to the wall, about where the fence begins
_RUN = 2.0  # from the launch's extent to the line's port, in ground spacings; chosen so that higher modes have died


@dataclass(frozen=True)
class Outside:
    """The layers outside the stack's planes, by height in mm above the lower plane's inner face."""

    grounds: tuple[tuple[float, float], ...]  # the lower and upper face of each ground layer, ascending
    fillings: tuple[tuple[float, float, tuple[float, float]], ...] = ()  # each dielectric's two faces, and its εr

    @classmethod
    def of(cls, stack: Stack, buildup: Buildup | None) -> "Outside":
        """Read a buildup's layers. Without one, the planes are the board's faces and are as thick as the line."""
        b, t = stack.spacing, stack.copper
        if buildup is None:
            return cls(((-t, 0), (b, b + t)))
        plies = buildup.plies
        upper, lower = (plies.index(plane) for plane in buildup.planes)
        grounds, fillings = [], []
        for height, sign, rows in ((0.0, -1, range(lower, len(plies))), (b, 1, range(upper, -1, -1))):
            for row in rows:
                low, high = sorted((height, height + sign * plies[row].thickness))
                height += sign * plies[row].thickness
                if plies[row].kind in ("plane", "poured"):
                    grounds.append((low, high))
                if 0 < row < len(plies) - 1:
                    fillings.append((low, high, _permittivity(plies, row)))
        return cls(tuple(sorted(grounds)), tuple(fillings))

    def dielectrics(self, shape: BaseGeometry) -> list[Solid]:
        """Return the layers outside the planes, over a shape."""
        return [Solid(shape, *filling) for filling in self.fillings]


def _permittivity(plies: Sequence[Ply], row: int) -> tuple[float, float]:
    """Return εr in the plane and through it, of an inner ply or of the prepreg that fills its openings."""
    layer = plies[row].dielectric or plies[row + (1 if plies[row].etched_on_ply_above else -1)].dielectric
    assert layer is not None
    return layer.er_in_plane, layer.er


@dataclass(frozen=True)
class Vertical:
    """A launch's model, whose first port is the connector or the chips, and whose second is the line."""

    model: Model
    lengths: tuple[float, float]  # mm from each port in to its reference plane


def launch_model(stack: Stack, shape: LaunchShape, outside: Outside, level: Accuracy, top: float) -> Vertical:
    """Model the launch for frequencies up to `top` Hz, halved about y = 0 if its vias are symmetric."""
    b, t = stack.spacing, stack.copper
    height = stack.signals[shape.level]
    (underside, floor), (ceiling, seat) = outside.grounds[0], outside.grounds[-1]
    hole, pad, line_pad, far_pad = (circle(0, 0, size, level.round) for size in (shape.drill, *shape.pads))
    antipad, far_antipad = (opening(size, level.round) for size in shape.antipads)
    posts = [circle(via.x, via.y, via.drill, level.sides) for via in shape.grounds]

    # The wall also keeps clear of a wide post's far side, so that no sliver is left between the two.
    cage = [via for via in shape.grounds if math.hypot(via.x, via.y) <= shape.radius]
    reach = max(shape.radius + _BEYOND_CAGE, *(math.hypot(via.x, via.y) + 0.7 * via.drill for via in cage))
    end = max(shape.extent, reach) + _RUN * b
    line = line_pad | replace(shape, line_pad=shape.drill / 2).copper(end + 4 * b)
    fence = FENCE * b + min(via.drill for via in shape.grounds) / 2
    walled = surround(line, fence) | opening(2 * reach, level.round)
    # Open air is a box too small to resonate. An antipad's field falls as a dipole's, so it holds nearly all of it.
    widest = max(shape.antipads)
    air = max(min(1.5 * widest, C0 / top / 6), 0.7 * widest)
    box: BaseGeometry = opening(2 * max(air, 1.15 * reach), level.round)
    inner_opening: BaseGeometry = far_antipad
    track, above = shape.track, box
    if track:
        edge, wall = -track.length, track.fence + _BEYOND_CAGE
        board = shapely.box(edge, -walled.length, walled.length, walled.length)
        side = max(air_side(shape, top), wall)
        walled = (walled | shapely.box(edge, -wall, 0, wall)) & board
        above = shapely.box(edge, -side, max(side, widest), side)
        onward = replace(shape, track=replace(track, length=2 * track.length))
        slots = onward.top_opening(antipad) - onward.top_copper(pad)
        pad, antipad = shape.top_copper(pad), shape.top_opening(antipad)
        if pin_pad := shape.pin_pad:
            short = shapely.box(edge, -board.length, edge + pin_pad.start, board.length)
            inner_opening = far_antipad | pin_pad.cutout(edge, track.gap) | (short & walled)
        head = track_head(shape, above, slots, underside - air, ceiling, seat, top)
        if pin_pad and head.terminal.face.bottom < underside:  # the bore opens under a thin board too
            box |= shapely.box(edge, -wall, 0, wall)
        box &= board
    domain = shapely.union_all([walled, box, *(solid.shape for solid in (head.solids if track else ()))])
    domain = domain.simplify(TOUCH / 10)
    far = 2 * max(abs(bound) for bound in domain.bounds)
    holes = [(via.x, via.y, via.drill) for via in shape.grounds]
    symmetric = all(any(math.dist((x, -y, size), image) < TOUCH for image in holes) for x, y, size in holes)
    domain &= shapely.box(-far, 0 if symmetric else -far, end, far)

    if shape.chip:
        half = shape.chip.land_width / 2
        chips = Solid((antipad - pad) & shapely.box(-half, -far, half, far), seat, seat)
        port = Terminal(chips, Solid(pad, seat, seat), shape.impedance * (2 if symmetric else 1))
        head = Head((Solid(box, ceiling, seat + air, AIR),), port, (), (chips.shape.boundary,))
    elif not track:
        head = _connector_head(shape, antipad, ceiling, seat, level.round)
    planes = domain & board if track else domain
    solids = (
        *dielectrics(stack, walled),
        *outside.dielectrics(walled),
        Solid(box, underside - air, floor, AIR),
        *head.solids,
        Solid(planes - far_antipad, *outside.grounds[0]),
        *(Solid(planes - inner_opening, *ground) for ground in outside.grounds[1:-1]),
        Solid(planes - antipad, ceiling, seat),
        Solid(pad, ceiling, seat),
        Solid(line, height, height + t),
        Solid(far_pad, underside, floor),
        Solid(hole, underside, seat),
        *(Solid(post, floor, ceiling) for post in posts),
    )
    face, strip = (shapely.LineString([(end, -half), (end, half)]) for half in (far, shape.width / 2))
    edges = [outline.boundary for outline in (line, pad, far_pad, antipad, far_antipad)]
    edges += [inner_opening.boundary] if track and len(outside.grounds) > 2 else []
    # A track doubles the plan, so its ground layers are graded toward one face each, and the top one toward both.
    faces = [z for ground in outside.grounds for z in (ground[1:] if track and ground[0] < ceiling else ground)]
    model = Model(
        domain=domain,
        solids=solids,
        terminals=(head.terminal, Terminal(Solid(face, 0, b), Solid(strip, height, height + t))),
        copper=line,
        edges=shapely.GeometryCollection([*edges, *head.edges]),
        sharp_heights=(height, height + t, *faces, *head.sharp_heights),
        vias=shape.grounds,
        spacing=b,
        thickness=t,
        detail=min(
            shape.width, track.gap if track else math.inf, (shape.antipad - shape.pad) / 2, height, b - height - t
        ),
        mirror=shapely.LineString([(-far, 0), (far, 0)]) if symmetric else None,
        borders=(hole.boundary, walled.boundary, box.boundary, *head.borders, *([above.boundary] if track else [])),
    )
    return Vertical(model, (head.length, end))


def _connector_head(shape: LaunchShape, antipad: BaseGeometry, ceiling: float, seat: float, sides: int) -> Head:
    """Model the connector over top copper from `ceiling` to `seat`. Its body is the metal that is left round it."""
    connector = shape.connector or perfect_connector(shape.impedance, shape.drill, shape.pad, shape.antipad)
    pin = circle(0, 0, connector.pin, sides)
    bore, skirt = opening(connector.bore, sides), opening(connector.skirt, sides)
    plane = seat + connector.standoff
    length = connector.modelled_length
    top = plane + length
    solids = (
        Solid(antipad, ceiling, seat, AIR),
        Solid(skirt, seat, plane, AIR),
        Solid(bore, plane, top, (connector.er, connector.er)),
        Solid(pin, seat, top),
    )
    borders = (pin.boundary, bore.boundary, skirt.boundary) if connector.standoff else (pin.boundary, bore.boundary)
    overhangs = connector.standoff > 0 or connector.bore < shape.antipad  # whether the bore's rim is a free edge
    terminal = Terminal(Solid(bore, top, top), Solid(pin, top, top))
    return Head(solids, terminal, (bore.boundary,) if overhangs else (), borders, (plane,), length)
