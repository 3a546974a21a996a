"""The board for KiCad, with its project and a footprint of the coupler alone."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import shapely
from shapely import Polygon

from synth.catalog.buildup import Ply
from synth.core.errors import BuildError
from synth.formats.fab.lettering import legend_text, legend_warnings
from synth.formats.kicad import components
from synth.formats.kicad import coupler_footprint as kicad_part
from synth.formats.kicad import items as parts
from synth.formats.kicad import symbol as kicad_symbol
from synth.formats.kicad.items import Holes, plated_holes
from synth.formats.kicad.project import POCKET_LAYERS, project, setup
from synth.formats.kicad.syntax import VERSION, Net, copper_layer, effects, mm, points, quoted, slit, xy
from synth.formats.layers import ground_layers, ground_net, net_names, piece_at
from synth.geometry.board.board import Board, Disc, Face, Shape, one_piece, polygon_of
from synth.geometry.layout import Point
from synth.synthesis.design import BuiltDesign

_LARGEST = 1400.0  # mm; KiCad's 32-bit nanometres must hold the board's diagonal
_SHY = 0.0005  # KiCad calls copper that touches the edge an error under any rule, so lines stop this short
_MARGIN = 40.0  # of the page

Grounds = list[dict[Ply, Net]]  # each ground layer's net: on the board, and then on the coupon


def render(design: BuiltDesign) -> bytes:
    """The .kicad_pcb's bytes."""
    board, buildup = design.board, design.board.buildup
    left, bottom, right, top = board.outline.bounds
    if max(right - left, top - bottom) > _LARGEST:
        size = f"{right - left:.0f} × {top - bottom:.0f} mm is too large for KiCad, which holds {_LARGEST:g} mm"
        raise BuildError(f"a board of {size}. Write a .zip or a .dxf.")
    page = max(297, math.ceil(right - left + 2 * _MARGIN)), max(210, math.ceil(top - bottom + 2 * _MARGIN))
    origin = float(round(page[0] / 2)), float(round((page[1] + top + bottom) / 2))
    nets = [Net(i, i, name) for i, name in enumerate(net_names(board), 1)]
    grounds, holes = _grounds(board), plated_holes(design)
    items = [
        f"(general (thickness {mm(buildup.thickness)}))",
        '(paper "A4")' if page == (297, 210) else f'(paper "User" {page[0]} {page[1]})',
        f"(title_block (title {quoted(design.spec.name)}))",
        *setup(buildup, origin, bool(board.pockets)),
        '(net 0 "")',
        *(str(net).strip() for net in dict.fromkeys([*nets, *(net for piece in grounds for net in piece.values())])),
        *_footprints(design, origin, nets, grounds, holes),
        *_drawings(design, origin),
    ]
    for one in board.plain_vias:
        items.append(parts.via(holes[one.x, one.y], origin, grounds[piece_at(board, one.y)][buildup.copper[0]]))
    for plane, piece in zip(board.planes, grounds, strict=True):
        for ply, face in ground_layers(board).items():
            items += _zones(plane, face, copper_layer(buildup, ply), origin, piece[ply])
    return (f"(kicad_pcb {VERSION}\n  " + "\n  ".join(items) + "\n)\n").encode()


def companions(design: BuiltDesign, stem: str) -> dict[str, bytes]:
    """The files that go beside the board, by relative path."""
    library = {"coupler.kicad_mod": kicad_part.render(design), "coupler.kicad_sym": kicad_symbol.render(design)}
    found = {f"{stem}.pretty/{name}": data for name, data in library.items()}
    return {f"{stem}.kicad_pro": project(design, stem), **found}


def notes(design: BuiltDesign) -> list[str]:
    """Those of the part, where the design is meant for another board."""
    return kicad_part.notes(design) if kicad_part.is_wanted(design) else []


def warnings(design: BuiltDesign, _kind: str) -> list[str]:
    """The title and the footprint keep any name. The legend is the zip's."""
    return legend_warnings(design.spec.name, "The KiCad board's legend")


def _grounds(board: Board) -> Grounds:
    """Their pads are numbered after the lines' in the coupler's footprint, and after the one line's in the coupon's."""
    found, code = [], len(board.conductors) + 1
    for piece, pad in zip(range(len(board.planes)), (len(board.signals) + 1, 2), strict=False):
        names = {ply: ground_net(board, piece, ply) for ply in ground_layers(board)}
        nets = {name: Net(pad + i, code + i, name) for i, name in enumerate(dict.fromkeys(names.values()))}
        found.append({ply: nets[name] for ply, name in names.items()})
        code += len(nets)
    return found


def _plane_pads(board: Board, at: Point, nets: dict[Ply, Net]) -> list[str]:
    """One on each face, and one on each inner layer that no via joins to them."""
    top, *_, bottom = nets
    chosen = [ply for ply, net in nets.items() if ply in (top, bottom) or net != nets[top]]
    return [parts.plane_pad(at, copper_layer(board.buildup, ply), nets[ply]) for ply in chosen]


def _footprints(design: BuiltDesign, origin: Point, nets: list[Net], grounds: Grounds, holes: Holes) -> Iterator[str]:
    board, buildup = design.board, design.board.buildup
    ground = grounds[0][buildup.copper[0]]
    inside = board.outline.buffer(-_SHY, join_style="mitre")
    lines = [replace(signal, polygon=one_piece(signal.polygon & inside)) for signal in board.signals]
    own = "(attr board_only exclude_from_pos_files exclude_from_bom)"

    def place(x: float = 0.0, y: float = 0.0) -> str:
        return f"locked (at {xy(x, y, origin)})"

    pads = [parts.line_pad(buildup, signal, net) for signal, net in zip(lines, nets, strict=False)]
    for at in (at for at in board.launches if at.port and not at.connector):
        pads += components.signal_via(at, holes, nets[at.line])
    pads += [parts.hole_pad(holes[one.x, one.y], ground) for one in board.tuning_vias]
    pads += [*_plane_pads(board, (0.0, 0.0), grounds[0]), *parts.keep_out(buildup, board.keep_out, origin)]
    yield parts.footprint("coupler", "DC1", design.spec.name, place(), [own, *pads])
    if board.coupon:
        net, (left, bottom, right, top) = nets[len(lines)]._replace(pad=1), board.coupon.polygon.bounds
        pads = [parts.hole_pad(holes[at.x, at.y], net) for at in board.launches if not (at.port or at.connector)]
        pads += _plane_pads(board, ((left + right) / 2, (bottom + top) / 2), grounds[1])
        yield parts.footprint("coupon", "TL1", "", place(), [own, parts.line_pad(buildup, board.coupon, net), *pads])
    for number, (standard, net) in enumerate(zip(board.standards, nets[len(lines) + 1 :], strict=True), 2):
        line = parts.line_pad(buildup, standard.signal, net._replace(pad=1))
        yield parts.footprint("standard", f"TL{number}", standard.name, place(), [own, line])
    for number, hole in enumerate(board.holes, 1):
        size = mm(hole.diameter)
        pad = f'(pad "" np_thru_hole circle (at 0 0) (size {size} {size}) (drill {size}) (layers *.Cu))'
        yield parts.footprint("hole", f"H{number}", "", place(hole.x, hole.y), [own, pad])
    for at in board.launches:
        earth = grounds[piece_at(board, at.y)][buildup.copper[0]]
        if at.connector:
            yield components.connector(at, at.connector, holes, origin, nets[at.line], earth)
        for resistor in (one for one in board.terminations if one.port == at.port):
            yield from components.resistor(at, resistor, origin, nets[at.line], earth)


def _drawings(design: BuiltDesign, origin: Point) -> Iterator[str]:
    """The outline, the mask's openings, the pockets and the legend."""
    board = design.board
    for ring in shapely.get_rings(board.outline):
        for (x0, y0), (x1, y1) in pairwise(ring.coords):
            yield f'(gr_line (start {xy(x0, y0, origin)}) (end {xy(x1, y1, origin)}) (layer "Edge.Cuts") (width 0.05))'
    for face, layer in ((board.top, "F.Mask"), (board.bottom, "B.Mask")):
        for shape in _mask_openings(board, face):
            if isinstance(shape, Disc):
                rim = xy(shape.x + shape.diameter / 2, shape.y, origin)
                mark = f"gr_circle (center {xy(shape.x, shape.y, origin)}) (end {rim})"
            else:
                mark = f"gr_poly {points(list(shape.exterior.coords)[:-1], origin)}"
            yield f'({mark} (layer "{layer}") (width 0) (fill solid))'
    for pocket in board.pockets:
        layer, middle = f'(layer "{POCKET_LAYERS[pocket.level]}")', pocket.polygon.centroid
        yield f"(gr_poly {points(list(pocket.polygon.exterior.coords)[:-1], origin)} {layer} (width 0) (fill solid))"
        text = f'"pocket, {mm(round(pocket.depth, 3))} mm deep" (at {xy(middle.x, middle.y, origin)})'
        yield f'(gr_text {text} (layer "Cmts.User") {effects(0.8)})'
    for label in board.labels:
        at = xy(label.x, label.y, origin)
        if text := legend_text(label.text):
            yield f'(gr_text {quoted(text)} (at {at}) (layer "F.SilkS") {effects(0.85 * label.height)})'


def _mask_openings(board: Board, face: Face) -> Iterator[Shape]:
    """KiCad calls a shape that bares two nets a solder bridge, and takes a mounting hole for a net.

    So the seat of a connector or a screw is drawn as a disc over the pad or hole and two half rings over the plane.
    They overlap in the gap between, and make up the same opening.
    """
    middles = {(at.x, at.y): at.pad for at in board.launches} | {(one.x, one.y): one.diameter for one in board.holes}
    cleared = {(one.x, one.y): one.diameter for one in face.openings if isinstance(one, Disc)}
    drawn = {*board.screws, *(land.opening for at in board.launches for land in at.lands)}  # by the footprints
    drawn |= {land for one in board.terminations if not one.neck for land in one.lands}
    for shape in (shape for shape in face.bare if shape not in drawn):
        if not isinstance(shape, Disc) or shape.diameter < cleared.get((shape.x, shape.y), math.inf):
            yield shape
            continue
        x, y, size = shape.x, shape.y, shape.diameter
        step = (cleared[x, y] - middles[x, y]) / 5
        yield Disc(x, y, middles[x, y] + 3 * step)
        ring = shape.polygon.difference(Disc(x, y, middles[x, y] + 2 * step).polygon)
        for side in (-1, 1):
            yield one_piece(ring & shapely.box(x - side * step / 4, y - size, x + side * size, y + size))


def _zones(plane: Polygon, face: Face, layer: str, origin: Point, net: Net) -> Iterator[str]:
    """A plane, already filled. Its openings are holes in its outline, so that a refill keeps them."""
    openings = shapely.union_all([polygon_of(shape) for shape in face.openings])
    for area in shapely.get_parts(plane.difference(openings)):
        outline = [f"(polygon {points(list(ring.coords)[:-1], origin)})" for ring in shapely.get_rings(area)]
        fill = [f"(filled_polygon (layer {layer}) {points(ring, origin)})" for ring in slit(area)]
        yield (
            f'(zone (net {net.code}) (net_name "{net.name}") (layer {layer}) (hatch edge 0.5) '
            "(connect_pads yes (clearance 0)) (min_thickness 0.1) (filled_areas_thickness no)\n    "
            "(fill yes (thermal_gap 0.5) (thermal_bridge_width 0.5) (island_removal_mode 1) (island_area_min 0))\n    "
            + "\n    ".join([*outline, *fill])
            + ")"
        )
