"""The lengths of straight leads whose connectors stand on the edges of one rectangle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from synth.geometry.board import envelopes, outline
from synth.geometry.board.board import point_beyond_port
from synth.geometry.board.sizing import Sizing
from synth.geometry.launch import LaunchShape
from synth.geometry.layout import Layout, Port

_IN_HAND = 0.75  # mm, since the last of the tuning moves the copper after the leads are chosen


@dataclass(frozen=True)
class EdgeLeads:
    """For one layout, with the launch of each port and the shortest lead that it can have."""

    sizing: Sizing
    layout: Layout
    ports: Sequence[Port]
    shapes: Sequence[LaunchShape]
    shortest: Sequence[float]

    def lengths(self, ahead: Sequence[float] | None, fixed: Mapping[int, float]) -> list[float]:
        """Return the least lengths, or those that make up for how far each line is `ahead`. `fixed` ones are kept."""
        rooms = [self._room(shape) for shape in self.shapes]
        starts = [_outward(port, [(port.x, port.y)]) + room for port, room in zip(self.ports, rooms, strict=True)]
        lengths = [
            self._least_edge(port) - start if shape.track else shortest
            for port, shape, start, shortest in zip(self.ports, self.shapes, starts, self.shortest, strict=True)
        ]
        if ahead is not None:
            way = max(ahead[port.line] + length for port, length in zip(self.ports, lengths, strict=True))
            lengths = [way - ahead[port.line] for port in self.ports]
        lengths = [fixed.get(port.number, round(length, 3)) for port, length in zip(self.ports, lengths, strict=True)]

        # The connectors on one side share an edge. A termination there stays within it.
        edges: dict[float, float] = {}
        for port, shape, start, length in zip(self.ports, self.shapes, starts, lengths, strict=True):
            if shape.track:
                edges[port.angle] = max(edges.get(port.angle, -np.inf), start + length)
        for index, (port, shape) in enumerate(zip(self.ports, self.shapes, strict=True)):
            if port.angle in edges and port.number not in fixed:
                to_edge = round(edges[port.angle] - starts[index], 6)
                lengths[index] = to_edge if shape.track else min(to_edge, lengths[index])
        return lengths

    def _room(self, shape: LaunchShape) -> float:
        """Return the distance from a launch's hole to the board's edge: its track, or room for the fence round it."""
        return shape.track.length if shape.track else self._fenced(shape) + _IN_HAND

    def _fenced(self, shape: LaunchShape) -> float:
        return max(shape.radius + self.sizing.least_pitch, shape.neck / 2 + self.sizing.setback) + self._row

    @property
    def _row(self) -> float:
        """From a row of the fence to the edge, with the vias round that between them."""
        return self.sizing.least_pitch + self.sizing.inset

    def _least_edge(self, facing: Port) -> float:
        """Return how far out the edge must be that a port faces, for all else to fit on the board."""
        sizing, corner = self.sizing, outline.corner_room(self.sizing)
        copper = shapely.get_coordinates([trace.polygon for trace in self.layout.traces]).tolist()
        copper += [(via.x, via.y) for via in self.layout.vias]
        beyond_fence = max(self._row, corner) if self.layout.cuts else self._row  # a fold may reach into a corner
        needs = [_outward(facing, copper) + sizing.setback + beyond_fence + _IN_HAND]
        for port, shape, shortest in zip(self.ports, self.shapes, self.shortest, strict=True):
            place = _outward(facing, [(port.x, port.y)])
            if port.angle == facing.angle:
                needs.append(place + shortest + self._room(shape))
            elif (port.angle - facing.angle) % 180:
                half = envelopes.half_width(shape.connector) if shape.connector else 0.0
                needs.append(place + max(half, self._fenced(shape) - self._row) + max(corner, self._row) + _IN_HAND)
        return max(needs)


def _outward(port: Port, points: Sequence[Sequence[float]]) -> float:
    """Return how far the farthest of some points lies from the origin, the way that a port faces."""
    return float((np.array(points) @ np.subtract(point_beyond_port(port, 1.0), (port.x, port.y))).max())
