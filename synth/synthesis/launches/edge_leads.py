"""The leads of a board whose tracks end on the edges of one rectangle.

┌───╥──────────────────┐      A track's lead is straight. A termination's turns inward where that brings
│   ○    ◎━━━━━━╮      │      the edge nearer.
│   ┃           ┃      │
│   ┗━━━━━━━━━━━┛      │
╞○━━━━━━━━━━━━━━━━━━━○═╡
└──────────────────────┘
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from synth.geometry.board import envelopes, outline
from synth.geometry.board.board import point_beyond_port
from synth.geometry.board.sizing import Sizing
from synth.geometry.launch import LaunchShape, Lead
from synth.geometry.layout import Layout, Port
from synth.geometry.runs import Run

_IN_HAND = 0.75  # mm, since the last of the tuning moves the copper after the leads are chosen


class Exit(NamedTuple):
    """A port with its launch, and the least lengths in mm of its lead."""

    port: Port
    shape: LaunchShape
    shortest: float  # of the whole lead
    quarter: float  # of a turn through 90°
    last_run: float  # from a turn to the launch

    @property
    def radius(self) -> float:
        """The radius of a turn."""
        return 2 * self.quarter / math.pi

    @property
    def place(self) -> float:
        """How far the port lies from the origin, the way that it faces."""
        return outward(self.port, [(self.port.x, self.port.y)])


@dataclass(frozen=True)
class EdgeLeads:
    """For one layout, with the exit of each port."""

    sizing: Sizing
    layout: Layout
    exits: Sequence[Exit]

    def staggered(self, ahead: Sequence[float], fixed: Mapping[int, float]) -> list[float]:
        """Make up for how far each line is `ahead`. Of a terminated line, only the termination's echo leaks."""
        loaded = {end.port.line for end in self.exits if end.shape.chip}
        heard = (end.port for end in self.exits if end.shape.chip or end.port.line not in loaded)
        return self.lengths({port.number: ahead[port.line] for port in heard}, fixed)

    def equal(self, fixed: Mapping[int, float]) -> list[float]:
        """Give every track a lead of one length, which keeps a hybrid's outputs in quadrature."""
        return self.lengths({end.port.number: 0.0 for end in self.exits if end.shape.track}, fixed)

    def lengths(self, ahead: Mapping[int, float], fixed: Mapping[int, float]) -> list[float]:
        """Return the least lengths that make up for how far some ports are `ahead`. `fixed` ones are kept."""
        lengths = {end.port.number: self._least_lead(end) for end in self.exits}
        way = max((mm + max(lengths[port], fixed.get(port, 0.0)) for port, mm in ahead.items()), default=0.0)
        lengths |= {port: way - mm for port, mm in ahead.items()}
        by_port = [(end, fixed.get(end.port.number, round(lengths[end.port.number], 3))) for end in self.exits]

        # The tracks on one side share an edge, within which any termination there stays.
        edges: dict[float, float] = {}
        for end, length in by_port:
            edges[end.port.angle] = max(edges.get(end.port.angle, -np.inf), self._edge_for(end, length))
        return [
            round(edges[end.port.angle] - end.place - end.shape.track.length, 6)
            if end.shape.track and end.port.number not in fixed
            else length
            for end, length in by_port
        ]

    def leads(self, lengths: Sequence[float]) -> tuple[Lead, ...]:
        """Route leads of these lengths. A termination's turns as late as the edge allows, if it must turn."""
        by_port = list(zip(self.exits, lengths, strict=True))
        edges = {end.port.angle: self._edge_for(end, length) for end, length in by_port if end.shape.track}
        leads = []
        for end, length in by_port:
            runs: tuple[Run, ...] = (Run(length),)
            height = edges.get(end.port.angle, math.inf) - end.place - self._room(end.shape)
            if length > height + 0.01 and self._inward_room(end) > 0:
                first = max(min(height - end.radius, length - end.quarter - end.last_run), 0.0)
                inward = 90.0 if (end.port.angle == 90) == (end.port.x > 0) else -90.0
                turn = Run(end.quarter, inward), Run(length - first - end.quarter)
                runs = (Run(first), *turn) if first > 0.01 else (turn[0], Run(length - end.quarter))
            leads.append(Lead(end.port, end.shape, runs if runs[-1].length > end.shape.extent else (Run(length),)))
        return tuple(leads)

    def _edge_for(self, end: Exit, length: float) -> float:
        """Return how far out a lead of this length needs the edge that its port faces."""
        run = min(self._inward_room(end) - _IN_HAND, length - end.quarter)
        height = length - end.quarter - run + end.radius if run >= end.last_run else length
        return end.place + height + self._room(end.shape)

    def _inward_room(self, end: Exit) -> float:
        """Return the longest run toward its line's other port that a lead may have after a turn, or 0 for none."""
        if not end.shape.chip or self.layout.cuts or self.layout.turned or self.layout.spine:
            return 0.0
        other = next(other for other in self.exits if other.port.line == end.port.line and other is not end)
        body = envelopes.half_width(other.shape.connector) if other.shape.connector else 0.0
        fenced = max(
            max(other.shape.radius, body) + self.sizing.least_pitch, other.port.width / 2 + self.sizing.setback
        )
        return max(abs(end.port.x - other.port.x) - end.radius - end.shape.radius - fenced, 0.0)

    def _room(self, shape: LaunchShape) -> float:
        """Return the distance from a launch's hole to the board's edge: its track, or room for the fence round it."""
        return shape.track.length if shape.track else self._fenced(shape) + self.sizing.border

    def _fenced(self, shape: LaunchShape) -> float:
        """Return the distance from a launch's hole to the fence round it, which on a part is its own cage."""
        beyond = 0.0 if self.sizing.options.is_part else self.sizing.least_pitch
        return max(shape.radius + beyond, shape.neck / 2 + self.sizing.setback)

    def _least_lead(self, end: Exit) -> float:
        """Return a lead's least length. A track's must take it to an edge within which all else fits."""
        if not end.shape.track:
            return end.shortest
        sizing, facing, corner = self.sizing, end.port, outline.corner_room(self.sizing)
        copper = shapely.get_coordinates([trace.polygon for trace in self.layout.traces]).tolist()
        copper += [(via.x, via.y) for via in self.layout.vias]
        beyond_fence = max(sizing.border, corner) if self.layout.cuts else sizing.border  # a fold may reach a corner
        needs = [outward(facing, copper) + sizing.setback + beyond_fence + _IN_HAND]
        for port, shape, shortest, *_ in self.exits:
            place = outward(facing, [(port.x, port.y)])
            if port.angle == facing.angle:
                needs.append(place + shortest + self._room(shape))
            elif (port.angle - facing.angle) % 180:
                half = envelopes.half_width(shape.connector) if shape.connector else 0.0
                needs.append(place + max(half, self._fenced(shape)) + max(corner, sizing.border) + _IN_HAND)
        return max(needs) - end.place - end.shape.track.length


def outward(port: Port, points: Sequence[Sequence[float]]) -> float:
    """Return how far the farthest of some points lies from the origin, the way that a port faces."""
    return float((np.array(points) @ np.subtract(point_beyond_port(port, 1.0), (port.x, port.y))).max())
