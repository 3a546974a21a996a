"""A layout on a stack, as a model: walled in, and cut down by whatever symmetry it has."""

import math
from itertools import combinations, pairwise

import shapely
from shapely.affinity import scale
from shapely.geometry.base import BaseGeometry

from synth.catalog.stack import Stack
from synth.core.errors import BuildError
from synth.geometry.layout import Layout, Port
from synth.solvers.volume.structure import TOUCH, Model, Solid, Terminal, circle, dielectrics, surround

# Edges on two levels that are nearer than this in plan, in ground spacings, are made one. Chosen: too small to matter,
# and it spares the mesh a sliver.
_SNAP = 2e-4
_ONWARD = 4.0  # how far a feed runs on past its port, in ground spacings; chosen to exceed any wall's distance
_LEAST_WALL = 0.7  # from copper to the wall between it and another line's port, in ground spacings; chosen


def centred(stack: Stack) -> bool:
    """Return whether the stack is its own mirror image in height, so that nothing excites the parallel-plate mode."""
    b, layers = stack.spacing, dielectrics(stack, shapely.Polygon())
    pairs = zip(layers, reversed(layers), strict=True)
    mirrored = all(low.er == high.er and abs(low.top + high.bottom - b) < TOUCH for low, high in pairs)
    return mirrored and len(stack.signals) == 1 and abs(2 * stack.signals[0] + stack.copper - b) < TOUCH


def between_planes(stack: Stack, domain: BaseGeometry) -> list[Solid]:
    """Return the dielectrics over a shape. For a centred stack, they are only the lower half."""
    top = stack.spacing / 2 if centred(stack) else stack.spacing
    return [Solid(s.shape, s.bottom, min(s.top, top), s.er) for s in dielectrics(stack, domain) if s.bottom < top]


def mirror_pairs(layout: Layout) -> list[tuple[int, int]] | None:
    """Return the index of each port at +x with its image's, or None unless the layout is its own mirror image in x."""
    for trace in layout.traces:
        if trace.polygon.hausdorff_distance(scale(trace.polygon, -1, 1, origin=(0, 0))) > TOUCH:
            return None
    holes = [(via.x, via.y, via.drill) for via in layout.vias]
    if not all(any(math.dist((-x, y, drill), image) < TOUCH for image in holes) for x, y, drill in holes):
        return None
    right = [(i, port) for i, port in enumerate(layout.ports) if port.x > TOUCH]
    pairs = [(i, j) for i, port in right for j, image in enumerate(layout.ports) if _mirrors(port, image)]
    return pairs if 2 * len(pairs) == len(layout.ports) else None


def coupler_model(layout: Layout, stack: Stack, wall: float, sides: int, pairs: list[tuple[int, int]] | None) -> Model:
    """Return the model inside a conducting wall `wall` mm from the copper, with vias as polygons of so many sides.

    Given `pairs` from `mirror_pairs`, it is only the half at +x, with that half's ports.
    """
    check_copper(layout, stack)
    b = stack.spacing
    shapes = _snapped(layout, _SNAP * b)
    # The feeds run on past the ports, so that the walls and the rows of cells meet each port's plane squarely.
    copper = shapely.union_all([*shapes, *(_beyond(port, port.width / 2, _ONWARD * b, TOUCH) for port in layout.ports)])
    holes = [circle(via.x, via.y, via.drill, sides) for via in layout.vias]
    domain = shapely.union_all([surround(copper, wall), *(surround(hole.envelope, b / 2) for hole in holes)])
    far = 2 * max(abs(bound) for bound in domain.bounds)
    reaches = {port: _reach(layout, port, b, wall) for port in layout.ports}
    for port, reach in reaches.items():
        domain -= _beyond(port, reach, _ONWARD * b + 2 * wall) if reach else _beyond(port, 2 * far, 2 * far)
    if pairs:
        domain &= shapely.box(0, -far, far, far)
    domain = domain.simplify(TOUCH / 10)

    spans = [(stack.signals[trace.level], stack.signals[trace.level] + stack.copper) for trace in layout.traces]
    ports = [layout.ports[i] for i, _ in pairs] if pairs else layout.ports
    terminals = [
        Terminal(Solid(_across(p, reaches[p] or far), 0, b), Solid(_across(p, p.width / 2), *spans[p.line]))
        for p in ports
    ]
    solids = between_planes(stack, domain)
    solids += [Solid(shape, *span) for shape, span in zip(shapes, spans, strict=True)]
    solids += [Solid(hole, 0, b) for hole in holes]
    return Model(
        domain=domain,
        solids=tuple(solids),
        terminals=tuple(terminals),
        copper=copper,
        edges=_edges(shapes, layout.ports),
        sharp_heights=tuple(z for span in spans for z in span),
        vias=layout.vias,
        spacing=b,
        thickness=stack.copper,
        detail=finest_detail(layout, stack),
        mirror=shapely.LineString([(0, -far), (0, far)]) if pairs else None,
        halved=centred(stack),
    )


def _edges(shapes: list[shapely.Polygon], ports: tuple[Port, ...]) -> BaseGeometry:
    """Return the outlines, less their sides on oblique ports. Rounded, those would leave slivers beside the faces."""
    oblique = [_across(port, port.width / 2).buffer(TOUCH) for port in ports if all(_outward(port))]
    if not oblique:
        return shapely.MultiLineString([shape.exterior for shape in shapes])
    sides = (shapely.LineString(ends) for shape in shapes for ends in pairwise(shape.exterior.coords))
    kept = [side for side in sides if not any(face.covers(side) for face in oblique)]
    return shapely.line_merge(shapely.MultiLineString(kept))


def _mirrors(a: Port, b: Port) -> bool:
    return a.line == b.line and math.dist((-a.x, a.y, a.impedance), (b.x, b.y, b.impedance)) < TOUCH


def _outward(port: Port) -> tuple[float, float]:
    """Return the unit vector that points out of a port."""
    angle = math.radians(port.angle)
    return round(math.cos(angle), 14), round(math.sin(angle), 14)


def _across(port: Port, half_width: float) -> shapely.LineString:
    """Return the line in a port's plane that extends `half_width` mm to each side of its centre."""
    dx, dy = _outward(port)
    x, y = half_width * dy, half_width * dx
    return shapely.LineString([(port.x - x, port.y + y), (port.x + x, port.y - y)])


def _beyond(port: Port, half: float, depth: float, overlap: float = 0.0) -> shapely.Polygon:
    """Return the rectangle 2·`half` wide from `overlap` inside a port's plane to `depth` outside it, all in mm."""
    dx, dy = _outward(port)
    left, right = _across(port, half).coords
    corners = (right, depth), (left, depth), (left, -overlap), (right, -overlap)
    return shapely.Polygon([(x + offset * dx, y + offset * dy) for (x, y), offset in corners])


def _reach(layout: Layout, port: Port, spacing: float, wall: float) -> float | None:
    """Return the mm from a port's centre to each end of its face, where other copper runs on past its plane.

    The wall then stands midway to that copper, if that is nearer than `wall`. None where the port is beyond it all.
    """
    copper = shapely.union_all([trace.polygon for trace in layout.traces])
    far = 4 * max(map(abs, copper.bounds))
    past = copper & _beyond(port, far, far, -TOUCH)
    if past.is_empty:
        return None
    apart = past.distance(_beyond(port, port.width / 2, _ONWARD * spacing + 2 * wall))
    if apart < 2 * _LEAST_WALL * spacing:
        raise BuildError(
            f"The 3D check needs each port clear of other copper. Port {port.number} is not: lengthen its feed."
        )
    return port.width / 2 + min(1.1 * wall, apart / 2)


def _snapped(layout: Layout, tolerance: float) -> list[shapely.Polygon]:
    """Return the traces' outlines, with points on different levels made one where within `tolerance` mm."""
    shapes = [trace.polygon for trace in layout.traces]
    for i, j in combinations(range(len(shapes)), 2):
        if layout.traces[i].level != layout.traces[j].level:
            shapes[i] = shapely.snap(shapes[i], shapes[j], tolerance)
            shapes[j] = shapely.snap(shapes[j], shapes[i], tolerance)
    return shapes


def finest_detail(layout: Layout, stack: Stack) -> float:
    """Return the least of the lines' widths and of their distances from each other and from the planes, in mm."""
    sizes = [port.width for port in layout.ports]
    for trace in layout.traces:
        height = stack.signals[trace.level]
        sizes += [height, stack.spacing - height - stack.copper, 2 * trace.polygon.area / trace.polygon.length]
    for first, second in combinations(layout.traces, 2):
        rise = max(abs(stack.signals[first.level] - stack.signals[second.level]) - stack.copper, 0)
        # Lines that face each other broadside couple through their faces, and their edges matter less. So their
        # distance in height counts a chosen four times.
        sizes.append(math.hypot(first.polygon.distance(second.polygon), 4 * rise))
    return min(sizes)


def check_copper(layout: Layout, stack: Stack) -> None:
    """Refuse copper that the model would get wrong."""
    if not layout.ports:
        raise BuildError("The 3D check needs a layout with ports.")
    for trace in layout.traces:
        if not 0 <= trace.level < len(stack.signals):
            raise BuildError(f"A line lies on signal level {trace.level + 1}, but the stack has {len(stack.signals)}.")
        if not trace.polygon.is_valid:
            raise BuildError("The 3D check cannot mesh a line whose outline crosses itself.")
        for via in layout.vias:
            if trace.polygon.distance(shapely.Point(via.x, via.y)) <= via.drill / 2:
                raise BuildError(f"The via at ({via.x:g}, {via.y:g}) mm shorts a line to ground.")
    if finest_detail(layout, stack) < 10 * TOUCH:
        raise BuildError("Two lines, or a line and a ground plane, touch.")
    for port in layout.ports:
        if not layout.traces[port.line].polygon.boundary.buffer(TOUCH).covers(_across(port, port.width / 2)):
            raise BuildError(f"Port {port.number} does not lie across the end of its line.")
