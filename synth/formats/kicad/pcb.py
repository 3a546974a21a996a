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
from synth.formats.kicad import components, coupler_footprint, items, symbol
from synth.formats.kicad.items import Holes, plated_holes
from synth.formats.kicad.project import POCKET_LAYERS, project, setup
from synth.formats.kicad.syntax import VERSION, Net, copper_layer, effects, mm, points, quoted, slit, xy
from synth.formats.layers import ground_layers, ground_net, net_names, piece_at
from synth.geometry.board.board import Board, Disc, Face, Shape, one_piece, polygon_of
from synth.geometry.layout import Point
from synth.synthesis.design import BuiltDesign

_LARGEST = 1400.0  # mm; KiCad's 32-bit nanometres must hold the board's diagonal
_EDGE_GAP = 0.0005  # KiCad calls copper that touches the edge an error under any rule, so lines stop this short
_MARGIN = 40.0  # of the page

Grounds = list[dict[Ply, Net]]  # each ground layer's net: on the board, and then on the coupon


def render(design: BuiltDesign) -> bytes:
    """Return the .kicad_pcb."""
    board, buildup = design.board, design.board.buildup
    left, bottom, right, top = board.outline.bounds
    if max(right - left, top - bottom) > _LARGEST:
        size = f"{right - left:.0f} × {top - bottom:.0f} mm is too large for KiCad, which holds {_LARGEST:g} mm"
        raise BuildError(f"a board of {size}. Write a .zip or a .dxf.")
    page = max(297, math.ceil(right - left + 2 * _MARGIN)), max(210, math.ceil(top - bottom + 2 * _MARGIN))
    origin = float(round(page[0] / 2)), float(round((page[1] + top + bottom) / 2))
    nets = [Net(i, i, name) for i, name in enumerate(net_names(board), 1)]
    grounds, holes = _grounds(board), plated_holes(design)
    entries = [
        f"(general (thickness {mm(buildup.thickness)}))",
        '(paper "A4")' if page == (297, 210) else f'(paper "User" {page[0]} {page[1]})',
        f"(title_block (title {quoted(design.spec.name)}))",
        *setup(buildup, origin, bool(board.pockets)),
        '(net 0 "")',
        *(str(net).strip() for net in dict.fromkeys([*nets, *(net for piece in grounds for net in piece.values())])),
        *_footprints(design, origin, nets, grounds, holes),
        *_drawings(design, origin),
    ]
    for via in board.plain_vias:
        entries.append(items.via(holes[via.x, via.y], origin, grounds[piece_at(board, via.y)][buildup.copper[0]]))
    for plane, piece in zip(board.planes, grounds, strict=True):
        for ply, face in ground_layers(board).items():
            entries += _zones(plane, face, copper_layer(buildup, ply), origin, piece[ply])
    return (f"(kicad_pcb {VERSION}\n  " + "\n  ".join(entries) + "\n)\n").encode()


def companions(design: BuiltDesign, stem: str) -> dict[str, bytes]:
    """Return the files that go beside the board, by relative path."""
    library = {"coupler.kicad_mod": coupler_footprint.render(design), "coupler.kicad_sym": symbol.render(design)}
    library_files = {f"{stem}.pretty/{name}": data for name, data in library.items()}
    return {f"{stem}.kicad_pro": project(design, stem), **library_files}


def notes(design: BuiltDesign) -> list[str]:
    """Return the footprint's notes, if the design is meant for another board."""
    return coupler_footprint.notes(design) if coupler_footprint.is_wanted(design) else []


def warnings(design: BuiltDesign, _kind: str) -> list[str]:
    """Warn of what the legend lacks of the name. The title and the footprint keep all of it."""
    return legend_warnings(design.spec.name, "The KiCad board's legend")


def _grounds(board: Board) -> Grounds:
    """Number the ground nets. Their pads follow the lines' in the coupler's footprint, and in the coupon's."""
    grounds = []
    code = len(board.conductors) + 1
    for piece, pad in zip(range(len(board.planes)), (len(board.signals) + 1, 2), strict=False):
        names = {ply: ground_net(board, piece, ply) for ply in ground_layers(board)}
        nets = {name: Net(pad + i, code + i, name) for i, name in enumerate(dict.fromkeys(names.values()))}
        grounds.append({ply: nets[name] for ply, name in names.items()})
        code += len(nets)
    return grounds


def _plane_pads(board: Board, centre: Point, nets: dict[Ply, Net]) -> list[str]:
    """Return a pad on each face, and one on each inner layer that no via joins to them."""
    top, *_, bottom = nets
    plies = [ply for ply, net in nets.items() if ply in (top, bottom) or net != nets[top]]
    return [items.plane_pad(centre, copper_layer(board.buildup, ply), nets[ply]) for ply in plies]


def _footprints(design: BuiltDesign, origin: Point, nets: list[Net], grounds: Grounds, holes: Holes) -> Iterator[str]:
    board, buildup = design.board, design.board.buildup
    ground = grounds[0][buildup.copper[0]]
    inside = board.outline.buffer(-_EDGE_GAP, join_style="mitre")
    lines = [replace(signal, polygon=one_piece(signal.polygon & inside)) for signal in board.signals]
    attributes = "(attr board_only exclude_from_pos_files exclude_from_bom)"

    def place(x: float = 0.0, y: float = 0.0) -> str:
        return f"locked (at {xy(x, y, origin)})"

    pads = [items.line_pad(buildup, signal, net) for signal, net in zip(lines, nets, strict=False)]
    for launch in board.launches:
        if launch.port and not launch.connector:
            lands = [
                land if isinstance(land.copper, Disc) else replace(land, copper=one_piece(land.copper & inside))
                for land in launch.lands
            ]
            pads += components.bare_launch_pads(holes[launch.x, launch.y], lands, nets[launch.line], ground)
    pads += [pad for via in board.tuning_vias for pad in items.padless_via(holes[via.x, via.y], ground)]
    pads += [*_plane_pads(board, (0.0, 0.0), grounds[0]), *items.keep_out(buildup, board.keep_out, origin)]
    yield items.footprint("coupler", "DC1", design.spec.name, place(), [attributes, *pads])
    if board.coupon:
        net = nets[len(lines)]._replace(pad=1)
        left, bottom, right, top = board.coupon.polygon.bounds
        pads = [
            items.hole_pad(holes[launch.x, launch.y], net)
            for launch in board.launches
            if not (launch.port or launch.connector)
        ]
        pads += _plane_pads(board, ((left + right) / 2, (bottom + top) / 2), grounds[1])
        yield items.footprint(
            "coupon", "TL1", "", place(), [attributes, items.line_pad(buildup, board.coupon, net), *pads]
        )
    for number, (standard, net) in enumerate(zip(board.standards, nets[len(lines) + 1 :], strict=True), 2):
        line = items.line_pad(buildup, standard.signal, net._replace(pad=1))
        yield items.footprint("standard", f"TL{number}", standard.name, place(), [attributes, line])
    for number, hole in enumerate(board.holes, 1):
        size = mm(hole.diameter)
        pad = f'(pad "" np_thru_hole circle (at 0 0) (size {size} {size}) (drill {size}) (layers *.Cu))'
        yield items.footprint("hole", f"H{number}", "", place(hole.x, hole.y), [attributes, pad])
    for launch in board.launches:
        launch_ground = grounds[piece_at(board, launch.y)][buildup.copper[0]]
        if launch.connector:
            yield components.connector(launch, launch.connector, holes, origin, nets[launch.line], launch_ground)
        for resistor in (resistor for resistor in board.terminations if resistor.port == launch.port):
            yield from components.resistor(launch, resistor, origin, nets[launch.line], launch_ground)


def _drawings(design: BuiltDesign, origin: Point) -> Iterator[str]:
    """Draw the outline, the mask's openings, the pockets and the legend."""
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
        position = xy(label.x, label.y, origin)
        if text := legend_text(label.text):
            yield f'(gr_text {quoted(text)} (at {position}) (layer "F.SilkS") {effects(0.85 * label.height)})'


def _mask_openings(board: Board, face: Face) -> Iterator[Shape]:
    """Yield a face's mask openings.

    KiCad calls a shape that bares two nets a solder bridge, and takes a mounting hole for a net. So the seat of a
    connector or a screw is drawn as a disc over the pad or hole and two half rings over the plane. They overlap in the
    gap between, and make up the same opening.
    """
    inner_diameters = {(launch.x, launch.y): launch.pad for launch in board.launches} | {
        (hole.x, hole.y): hole.diameter for hole in board.holes
    }
    clearances = {(disc.x, disc.y): disc.diameter for disc in face.openings if isinstance(disc, Disc)}
    drawn = {*board.screws, *(land.opening for launch in board.launches for land in launch.lands)}  # by the footprints
    drawn |= {land for resistor in board.terminations if not resistor.neck for land in resistor.lands}
    for shape in (shape for shape in face.mask_openings if shape not in drawn):
        if not isinstance(shape, Disc) or shape.diameter < clearances.get((shape.x, shape.y), math.inf):
            yield shape
            continue
        x, y, size = shape.x, shape.y, shape.diameter
        step = (clearances[x, y] - inner_diameters[x, y]) / 5
        yield Disc(x, y, inner_diameters[x, y] + 3 * step)
        ring = shape.polygon.difference(Disc(x, y, inner_diameters[x, y] + 2 * step).polygon)
        for side in (-1, 1):
            yield one_piece(ring & shapely.box(x - side * step / 4, y - size, x + side * size, y + size))


def _zones(plane: Polygon, face: Face, layer: str, origin: Point, net: Net) -> Iterator[str]:
    """Yield a plane, already filled. Its openings are holes in its outline, so that a refill keeps them."""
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
