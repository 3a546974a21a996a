"""The parallel-plate wave among a board's vias, by multiple scattering. It shares no code with the product.

Between two ground layers h apart, a current I that crosses from one to the other raises the voltage
u = (ωμ0·h·I/4)·H0(kr) between them, with H0 the outgoing Hankel function (the textbook field of a line
source). Each via carries the current that makes the mean of u round its wall zero (the Foldy–Lax
equations, for thin posts). An open edge of the board, where ∂u/∂n = 0, is made by further sources outside it (the
method of fundamental solutions). Nothing has loss.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial.distance import cdist
from scipy.special import j0, j1, y0, y1

LIGHT = 299_792_458e3  # mm/s
MU0 = 4e-10 * math.pi  # H/mm


def h0(x):
    return j0(x) - 1j * y0(x)


def round_the(outline, step):
    """Points about `step` apart round a rectangle, none on a corner, and the outward normal at each."""
    left, bottom, right, top = outline.bounds
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    points, normals = [], []
    for start, side in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
        count = math.ceil(np.hypot(*side) / step)
        points += [start + side * (i + 0.5) / count for i in range(count)]
        normals += [side[::-1] * (1, -1) / np.hypot(*side)] * count
    return np.array(points), np.array(normals)


def field(k, vias, sources, points, edge=None, step=0.4):
    """u as (points, sources), in units of ωμ0·h·I/4. The planes are endless, or end open at the rectangle `edge`."""
    centres = np.array([(via.x, via.y) for via in vias]).reshape(-1, 2)
    radii = np.array([via.drill / 2 for via in vias])
    rim, normals = round_the(edge, step) if edge else np.empty((2, 0, 2))
    unknown = np.vstack([centres, rim + 2 * step * normals])

    def conditions(origins):
        """The mean of u on each via's wall, by Graf's theorem, and then ∂u/∂n at the edge, for unit sources."""
        apart = cdist(centres, origins)
        walls = j0(k * np.minimum(apart, radii[:, None])) * h0(k * np.maximum(apart, radii[:, None]))
        apart = cdist(rim, origins)
        cosines = np.einsum("psx,px->ps", rim[:, None] - origins, normals) / apart
        return np.vstack([walls, -k * (j1(k * apart) - 1j * y1(k * apart)) * cosines])

    currents = np.linalg.solve(conditions(unknown), -conditions(sources))
    # A source's own place has no finite field, and no figure uses it.
    direct, scattered = (h0(k * np.maximum(cdist(points, each), 1e-9)) for each in (sources, unknown))
    return direct + scattered @ currents


def cavities(buildup):
    """The height in mm and the εr of the space between each two neighbouring ground layers.

    Its dielectrics are in series, and the space beside a line is counted as theirs.
    """
    rows = [row for row, ply in enumerate(buildup.plies) if ply.kind in ("plane", "poured")]
    for upper, lower in pairwise(rows):
        plies = buildup.plies[upper + 1 : lower]
        solid = [ply for ply in plies if ply.dielectric]
        er = sum(ply.thickness for ply in solid) / sum(ply.thickness / ply.dielectric.er for ply in solid)
        yield sum(ply.thickness for ply in plies), er


def discontinuities(layout):
    """A point at each corner of the copper, and on each tuning via's wall where it faces the nearest line."""
    copper = shapely.union_all([trace.polygon for trace in layout.traces])
    ends = np.array([(port.x, port.y) for port in layout.ports])
    corners = np.unique(shapely.get_coordinates(copper), axis=0)
    found = list(corners[cdist(corners, ends).min(axis=1) > max(port.width for port in layout.ports)])
    for via in layout.vias:
        # A source on the wall itself is shorted, so it stands midway to the line.
        wall = shapely.Point(via.x, via.y).buffer(via.drill / 2)
        found.append(shapely.shortest_line(wall, copper).centroid.coords[0])
    return np.array(found)


def mouths(layout, board):
    """Where each port's connector is: at its launch, or on its line just inside the planes' edge."""
    launches = {at.port: (at.x, at.y) for at in board.launches}
    inside = board.planes[0].buffer(-0.5, join_style="mitre")
    found = []
    for port in layout.ports:
        way = np.array([math.cos(math.radians(port.angle)), math.sin(math.radians(port.angle))])
        ray = shapely.LineString([(port.x, port.y) - 2 * way, (port.x, port.y) + 1e3 * way])
        found.append(launches.get(port.number) or (ray & inside).coords[-1])
    return np.array(found)


@dataclass(frozen=True)
class Containment:
    """The worst over some sources and all cavities, in dB. Each source carries the whole current of a line."""

    escaped: float  # the power that leaves the board over endless planes, over the power that the line carries
    edge: float  # the voltage at the open edge, away from the edge connectors, over the line's voltage
    port: float  # the wave that is sent into a port other than the source's own, over the line's wave


def containment(layout, board, frequency, vias, step=0.4):
    """With these ground vias: the figures of the bends and tuning vias, and those of the launches.

    A voltage u in series with a matched line sends a wave of u/2 along it, and the line's own wave is Z0·I.
    """
    ports, z0, plane = mouths(layout, board), layout.ports[0].impedance, board.planes[0].envelope
    sources, rim = np.vstack([ports, discontinuities(layout)]), round_the(plane, 0.5)[0]
    for port, mouth in zip(layout.ports, ports, strict=True):
        if port.number not in {at.port for at in board.launches}:
            rim = rim[np.hypot(*(rim - mouth).T) > 5]  # the connector's body covers the edge
    angles, radius = np.linspace(0, math.tau, 180, endpoint=False), 1e5
    far = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    figures = []
    for height, er in set(cavities(board.buildup)):
        k, scale = math.tau * frequency * math.sqrt(er) / LIGHT, math.tau * frequency * MU0 * height / 4 / z0
        # A lone source sees the resistance ωμ0·h/4, and its far field is |H0|² = 2/(πkr).
        share = (np.abs(field(k, vias, sources, far)) ** 2).mean(axis=0) * math.pi * k * radius / 2
        at_ports, at_rim = np.split(np.abs(field(k, vias, sources, np.vstack([ports, rim]), plane, step)), [len(ports)])
        np.fill_diagonal(at_ports, 0)
        figures.append([np.sqrt(scale * share), scale * at_rim.max(axis=0), scale * at_ports.max(axis=0) / 2])
    launches, inner = np.split(20 * np.log10(np.max(figures, axis=0)), [len(ports)], axis=1)
    return Containment(*inner.max(axis=1).tolist()), Containment(*launches.max(axis=1).tolist())
