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


class LeadStart(NamedTuple):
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
    """For one layout, with the start of each port's lead."""

    sizing: Sizing
    layout: Layout
    starts: Sequence[LeadStart]

    def staggered(self, ahead: Sequence[float], fixed: Mapping[int, float]) -> list[float]:
        """Make up for how far each line is `ahead`. Of a terminated line, only the termination's echo leaks."""
        loaded = {start.port.line for start in self.starts if start.shape.chip}
        heard = (start.port for start in self.starts if start.shape.chip or start.port.line not in loaded)
        return self.lengths({port.number: ahead[port.line] for port in heard}, fixed)

    def equal(self, fixed: Mapping[int, float]) -> list[float]:
        """Give every track a lead of one length, which keeps a hybrid's outputs in quadrature."""
        return self.lengths({start.port.number: 0.0 for start in self.starts if start.shape.track}, fixed)

    def lengths(self, ahead: Mapping[int, float], fixed: Mapping[int, float]) -> list[float]:
        """Return the least lengths that make up for how far some ports are `ahead`. `fixed` ones are kept."""
        lengths = {start.port.number: self._least_lead(start) for start in self.starts}
        way = max((mm + max(lengths[port], fixed.get(port, 0.0)) for port, mm in ahead.items()), default=0.0)
        lengths |= {port: way - mm for port, mm in ahead.items()}
        by_port = [(start, fixed.get(start.port.number, round(lengths[start.port.number], 3))) for start in self.starts]

        # The tracks on one side share an edge, within which any termination there stays.
        edges: dict[float, float] = {}
        for start, length in by_port:
            edges[start.port.angle] = max(edges.get(start.port.angle, -np.inf), self._edge_for(start, length))
        return [
            round(edges[start.port.angle] - start.place - start.shape.track.length, 6)
            if start.shape.track and start.port.number not in fixed
            else length
            for start, length in by_port
        ]

    def leads(self, lengths: Sequence[float]) -> tuple[Lead, ...]:
        """Route leads of these lengths. A termination's turns as late as the edge allows, if it must turn."""
        by_port = list(zip(self.starts, lengths, strict=True))
        edges = {start.port.angle: self._edge_for(start, length) for start, length in by_port if start.shape.track}
        leads = []
        for start, length in by_port:
            runs: tuple[Run, ...] = (Run(length),)
            height = edges.get(start.port.angle, math.inf) - start.place - self._room(start.shape)
            if length > height + 0.01 and self._inward_room(start) > 0:
                first = max(min(height - start.radius, length - start.quarter - start.last_run), 0.0)
                turn = Run(start.quarter, inward_turn(start.port)), Run(length - first - start.quarter)
                runs = (Run(first), *turn) if first > 0.01 else (turn[0], Run(length - start.quarter))
            leads.append(
                Lead(start.port, start.shape, runs if runs[-1].length > start.shape.extent else (Run(length),))
            )
        return tuple(leads)

    def _edge_for(self, start: LeadStart, length: float) -> float:
        """Return how far out a lead of this length needs the edge that its port faces."""
        run = min(self._inward_room(start) - _IN_HAND, length - start.quarter)
        height = length - start.quarter - run + start.radius if run >= start.last_run else length
        return start.place + height + self._room(start.shape)

    def _inward_room(self, start: LeadStart) -> float:
        """Return the longest run toward its line's other port that a lead may have after a turn, or 0 for none."""
        if not start.shape.chip or self.layout.cuts or self.layout.turned or self.layout.spine:
            return 0.0
        other = next(other for other in self.starts if other.port.line == start.port.line and other is not start)
        body = envelopes.half_width(other.shape.connector) if other.shape.connector else 0.0
        fenced = max(
            max(other.shape.radius, body) + self.sizing.least_pitch, other.port.width / 2 + self.sizing.setback
        )
        return max(abs(start.port.x - other.port.x) - start.radius - start.shape.radius - fenced, 0.0)

    def _room(self, shape: LaunchShape) -> float:
        """Return the distance from a launch's hole to the board's edge: its track, or room for the fence round it."""
        return shape.track.length if shape.track else self._fenced(shape) + self.sizing.fence_to_edge

    def _fenced(self, shape: LaunchShape) -> float:
        """Return the distance from a launch's hole to the fence round it, which on a part is its own cage."""
        beyond = 0.0 if self.sizing.options.is_part else self.sizing.least_pitch
        return max(shape.radius + beyond, shape.neck / 2 + self.sizing.setback)

    def _least_lead(self, start: LeadStart) -> float:
        """Return a lead's least length. A track's must take it to an edge within which all else fits."""
        if not start.shape.track:
            return start.shortest
        sizing, facing, corner = self.sizing, start.port, outline.corner_room(self.sizing)
        copper = shapely.get_coordinates([trace.polygon for trace in self.layout.traces]).tolist()
        copper += [[via.x, via.y] for via in self.layout.vias]
        beyond_fence = max(sizing.fence_to_edge, corner if self.layout.cuts else 0.0)  # a fold may reach a corner
        needs = [outward(facing, copper) + sizing.setback + beyond_fence + _IN_HAND]
        for port, shape, shortest, *_ in self.starts:
            place = outward(facing, [(port.x, port.y)])
            if port.angle == facing.angle:
                needs.append(place + shortest + self._room(shape))
            elif (port.angle - facing.angle) % 180:
                half = envelopes.half_width(shape.connector) if shape.connector else 0.0
                needs.append(place + max(half, self._fenced(shape)) + max(corner, sizing.fence_to_edge) + _IN_HAND)
        return max(needs) - start.place - start.shape.track.length


def inward_turn(port: Port) -> float:
    """Return the degrees to the left by which a coupled line's lead turns toward the board's centre."""
    return 90.0 if (port.angle == 90) == (port.x > 0) else -90.0


def outward(port: Port, points: Sequence[Sequence[float]]) -> float:
    """Return how far the farthest of some points lies from the origin, the way that a port faces."""
    return float((np.array(points) @ np.subtract(point_beyond_port(port, 1.0), (port.x, port.y))).max())
