"""A script that solves the board in EMerge. EMerge is GPL, so only the script imports it.

The script is `emerge_script.txt` with numbers put in. Text gets there only through `repr`.
"""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.resources import files
from itertools import groupby, pairwise
from string import Template

import numpy as np
import shapely
from shapely import Polygon, affinity
from shapely.geometry.base import BaseGeometry

from synth.catalog.stack import Dielectric
from synth.core.constants import Real
from synth.formats.kinds import SCRIPT_HEAD
from synth.formats.solid.bodies import AIR, Body, LumpedPort, Prism, Rod, WavePort
from synth.formats.solid.model import SolidModel, permittivity, predicted_launches, solid_model
from synth.formats.text import ascii_line
from synth.geometry.board.board import Disc, Shape, one_piece, polygon_of
from synth.geometry.board.via_launch import strip
from synth.synthesis.design import BuiltDesign

_POINTS = 3, 11  # frequencies across a band of under an octave, and across a wider one
_LEAST_BAND = 0.02  # of the centre frequency
# On the coarser mesh, the cells across the least width or the planes' spacing, and across the least gap. With fewer,
# the error is not yet proportional to their size.
_ACROSS_LINE, _ACROSS_GAP = 3.5, 4.0
_SLIVER = 1e-3  # mm², by which rounding may make an area differ from its image
_OUTLINE_ERROR = 0.002  # mm, by which an outline is simplified
_PAD_ERROR = 0.01  # and a pad's, whose many short sides would each bring their tetrahedra


def render(design: BuiltDesign) -> bytes:
    """Return the script."""
    model, stack = solid_model(design), design.board.buildup.stack
    region, frequencies = _region(design), _frequencies(*design.spec.band)
    fillings = list(_fillings(design, model, region))
    lines = [*model.nets[: len(design.board.signals)], *(body for end in model.terminals for body in end.signal)]
    grounds = [prism for net in model.nets[len(design.board.conductors) :] for prism in _within(net.prisms, region)]
    grounds += [prism for end in model.terminals for body in end.ground for prism in body.prisms]
    squares = [(launch.x, launch.y, 0.55 * max(*launch.pads, launch.antipad)) for launch in design.board.launches]
    pads = shapely.union_all([shapely.box(x - half, y - half, x + half, y + half) for x, y, half in squares])
    detail = min(stack.spacing, *(min(section.widths) for section in design.sections))
    edge_size = float(f"{min(detail / _ACROSS_LINE / 2, _least_gap(design) / _ACROSS_GAP):.2g}")
    values = {
        "name": ascii_line(design.spec.name),
        "planes": design.prediction.reference_planes,
        "frequencies": [float(f"{frequency:.6g}") for frequency in frequencies],
        "edge_sizes": [edge_size, edge_size / 2],
        "other_edges": round(detail / _ACROSS_LINE / edge_size, 1),
        "conductivity": stack.conductivity if stack.copper and math.isfinite(stack.conductivity) else None,
        "roughness": stack.roughness,
        "mirror": _mirror_ports(design),
        "materials": {
            body.name: _material(body.material, frequencies) for body in fillings if not isinstance(body.material, str)
        },
        "ports": [_port(port) for port in model.ports],
        "fillings": {body.name: _solids(body.prisms, body.rods, pads) for body in fillings},
        "lines": [solid for body in lines for solid in _solids(body.prisms, body.rods, pads)],
        "grounds": _solids(grounds, (), pads),
        "coupled_edges": list(_coupled_edges(design, model, detail / 2)),
    }
    template = Template(files(__package__).joinpath("emerge_script.txt").read_text(encoding="ascii"))
    return (SCRIPT_HEAD + template.substitute({key: _literal(value) for key, value in values.items()})).encode("ascii")


def _frequencies(low: float, high: float) -> Real:
    centre, half = (low + high) / 2, max(high - low, _LEAST_BAND * high) / 2
    return np.linspace(centre - half, centre + half, _POINTS[high > 2 * low])


def _mirror_ports(design: BuiltDesign) -> list[int] | None:
    """Return the number of each port's image in x = 0, if the lines, their vias and their launches are symmetric."""
    board, ports = design.board, design.layout.ports
    images = [next(end.number for end in ports if end.line == port.line and end is not port) for port in ports]
    vias = shapely.union_all([Disc(via.x, via.y, via.drill).polygon for via in board.tuning_vias])
    copper = (*(signal.polygon for signal in board.signals), vias)
    if any(area.symmetric_difference(affinity.scale(area, -1, origin=(0, 0))).area > _SLIVER for area in copper):
        return None
    if design.spec.layout.terminate or any(
        lead.launch != board.leads[images[lead.port.number - 1] - 1].launch for lead in board.leads
    ):
        return None
    return images


def _least_gap(design: BuiltDesign) -> float:
    """Return the least distance between two lines: side by side, or else from one level to the other."""
    stack = design.circuit.stack
    if len({trace.level for trace in design.layout.traces}) > 1:
        return stack.signals[1] - stack.signals[0] - stack.copper
    return min(min(section.gaps) for section in design.sections)


def _region(design: BuiltDesign) -> Polygon:
    """Return the part of the board that is solved: as far as a wall along the fence, and no further than the ports."""
    board, sizing, launches = design.board, design.sizing, predicted_launches(design)
    lines = [signal.polygon for signal in (board.signals if launches else design.layout.traces)]
    margin = 1.5 * sizing.drill
    reach = sizing.setback
    near = [line.buffer(reach, join_style="mitre", mitre_limit=1.2) for line in lines]
    near += [shapely.Point(via.x, via.y).buffer(via.drill / 2 + margin) for via in board.tuning_vias]
    for launch in launches:
        holes = [shapely.Point(via.x, via.y).buffer(via.drill / 2) for via in (*launch.ring_vias, *launch.leg_vias)]
        cage = shapely.GeometryCollection(
            [*holes, *([launch.on_top.lane, launch.on_top.opening] if launch.on_top else [])]
        )
        near.append(cage.convex_hull.buffer(margin, join_style="mitre"))
    piece = board.planes[0].buffer(sizing.rules.edge_clearance, join_style="mitre")
    region = (shapely.union_all(near).simplify(sizing.drill / 3) if sizing.options.fence else piece) & board.outline
    if not launches:
        region -= shapely.union_all(
            [strip(port, 0.0, 2 * reach, port.width + 2.5 * reach) for port in design.layout.ports]
        )
    return one_piece(max(shapely.get_parts(region), key=lambda part: part.area))


def _fillings(design: BuiltDesign, model: SolidModel, region: Polygon) -> Iterator[Body]:
    """Yield the dielectrics that are solved, and the air that the ports and the launches' open ends need."""
    for body in model.dielectrics:
        yield replace(body, prisms=tuple(_within([replace(prism, shape=region) for prism in body.prisms], region)))
    yield from (body for terminal in model.terminals for body in terminal.dielectrics)
    under = [
        Prism(Disc(launch.x, launch.y, 1.5 * launch.antipads[1]), -launch.antipads[1], model.heights.over_bottom_copper)
        for launch in predicted_launches(design)
        if not launch.pin_pad
    ]
    if air := (*(prism for terminal in model.terminals for prism in terminal.air), *under):
        yield Body("air", AIR, air)


def _coupled_edges(design: BuiltDesign, model: SolidModel, beyond: float) -> Iterator[list[tuple[float, ...]]]:
    """Yield the edges of neighbouring lines, as far as they are within `beyond` mm of their least gap."""
    for pair in pairwise(design.layout.traces):
        for trace, other in (pair, pair[::-1]):
            near = other.polygon.buffer(other.polygon.distance(trace.polygon) + beyond)
            faces = model.heights.copper(design.board.buildup.signal(trace.level))
            for edge in shapely.get_parts(shapely.line_merge(trace.polygon.boundary & near)):
                yield from ([_rounded((x, y, z)) for x, y in edge.simplify(_OUTLINE_ERROR).coords] for z in faces)


def _within(prisms: Sequence[Prism], region: Polygon) -> Iterator[Prism]:
    """Leave out the vias that a region's wall stands for, and the holes that lie beyond it."""
    for prism in prisms:
        if isinstance(prism.shape, Disc):
            if region.contains(shapely.Point(prism.shape.x, prism.shape.y).buffer(0.7 * prism.shape.diameter)):
                yield prism
        elif region.intersects(prism.shape):
            yield replace(prism, holes=tuple(hole for hole in prism.holes if region.intersects(polygon_of(hole))))


def _material(material: Dielectric, frequencies: Real) -> object:
    """Tabulate a material from well under the band to well over it, so that the user may change the frequencies."""
    known = np.array([frequencies[0] / 4, *np.geomspace(frequencies[0], frequencies[-1], 4), 2 * frequencies[-1]])
    rows = np.column_stack([known, permittivity(material, known)])[: None if material.dispersion else 1]
    return [tuple(float(f"{value:.5g}") for value in row) for row in rows]


def _port(port: WavePort | LumpedPort) -> dict[str, object]:
    faces = [(_rounded(sheet.low), _rounded(sheet.high), *map(_rounded, sheet.voltage_line)) for sheet in port.sheets]
    if isinstance(port, LumpedPort):
        return {
            "kind": "chips",
            "ohms": port.impedance,
            "henries": port.inductance,
            "farads": port.capacitance,
            "faces": faces,
        }
    kind = "coax" if port.sheet.is_round else "onward" if port.goes_on else "line"
    return {
        "kind": kind,
        "ohms": port.impedance,
        "er": round(port.er, 2),
        "deembed": round(port.deembed, 4),
        "faces": faces,
    }


def _solids(prisms: Sequence[Prism], rods: Sequence[Rod], pads: BaseGeometry) -> list[tuple[object, ...]]:
    solids: list[tuple[object, ...]] = [
        (_rounded(rod.start), _rounded(rod.end), round(rod.diameter, 3)) for rod in rods
    ]
    for prism in prisms:
        outlines = [outline for shape in (prism.shape, *prism.holes) for outline in _outlines(shape, pads)]
        solids.append((round(prism.bottom, 4), round(prism.top, 4), *outlines))
    return solids


def _outlines(shape: Shape, pads: BaseGeometry) -> Iterator[object]:
    """Yield a disc as x, y and its diameter, or each ring of a polygon as its corners: fewer, within the `pads`."""
    if isinstance(shape, Disc):
        yield *_rounded((shape.x, shape.y)), round(shape.diameter, 3)
        return
    for ring in shapely.get_rings(shape.simplify(_OUTLINE_ERROR)):
        corners: list[tuple[float, ...]] = []
        for in_pad, group in groupby(ring.coords, lambda corner: pads.intersects(shapely.Point(corner))):
            run = list(group)
            corners += shapely.LineString(run).simplify(_PAD_ERROR).coords if in_pad and len(run) > 2 else run
        yield list(dict.fromkeys(map(_rounded, corners)))


def _rounded(point: Sequence[float]) -> tuple[float, ...]:
    """Round x and y to 1 µm, which is well above the mesher's tolerance, and z to a tenth of that."""
    return tuple(round(float(value), digits) + 0.0 for value, digits in zip(point, (3, 3, 4), strict=False))


def _literal(value: object) -> str:
    """Write a value as Python, with each entry of a long list or table on lines of its own."""
    if isinstance(value, str) or len(repr(value)) < 80 or not isinstance(value, list | dict):
        return repr(value)
    if isinstance(value, dict):
        entries, brackets = [f"{key!r}: {entry!r}," for key, entry in value.items()], "{}"
    else:
        entries, brackets = [f"{entry!r}," for entry in value], "[]"
    # No line breaks within a point.
    unbroken = (re.sub(r"\([^()]*\)", lambda point: point[0].replace(" ", "~"), entry) for entry in entries)
    wrapper = textwrap.TextWrapper(120, " " * 4, " " * 8, break_long_words=False, break_on_hyphens=False)
    return "\n".join([brackets[0], *map(wrapper.fill, unbroken), brackets[1]]).replace("~", " ")
