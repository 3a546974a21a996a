"""How long each lead is, and which way it runs (theory 10.12).

The isolated port hears an echo from the through launch and one from the coupled launch. They cancel if one has a
quarter wave further to go than the other. Either may be the longer, so the smaller board decides.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely

from synth.core.errors import Refusal
from synth.geometry.bends import FRINGE
from synth.geometry.board import envelopes
from synth.geometry.board.frame import frame_with_leads
from synth.geometry.board.sizing import Size, Sizing, fit_margin, size_of
from synth.geometry.dimensions import MAIN
from synth.geometry.launch import LaunchShape, Lead, Run
from synth.geometry.layout import Layout, Port

SPANNER = 2.5  # mm between two connectors' bodies or plugs
_RADIUS = 5.0  # of a fold, in effective widths of the line; chosen so that each arc reflects under 0.001
_LOSS = 1.0  # the share of its area that a board would give for 1 dB less insertion loss; chosen
_WORTH = 0.9  # a fold must bring the area down to this share
_MOST_FOLDS = 12


def footprint(shape: LaunchShape) -> float:
    """Return the side of a square about the hole that holds a connector's body and plug, or a termination's cage."""
    if not (part := shape.connector):
        return 2 * shape.radius
    nuts = [2 * abs(offset) + envelopes.NUT * part.screw_hole for screw in part.screws for offset in screw]
    return max(*part.body, envelopes.plug_diameter(part), *nuts)


def shortest_lead(sizing: Sizing, shape: LaunchShape) -> float:
    """Return the least lead: the launch, its screws and their fields all lie beyond the port."""
    part = shape.connector
    screws = [x + part.screw_hole / 2 for x, _ in part.screws] if part else []
    return round(max([shape.extent, *screws]) + sizing.stack.spacing / 2, 3)


@dataclass(frozen=True)
class Router:
    """For one layout, with the launch of each of its ports."""

    sizing: Sizing
    layout: Layout
    ports: Sequence[Port]
    shapes: Sequence[LaunchShape]
    attenuation: float  # of the main line, dB/mm
    size: Size | None = None  # that the board must fit

    def staggered(self, inside: Sequence[float], staggers: Sequence[float], fixed: Mapping[int, float]) -> list[float]:
        """Choose each lead's length, for the best of some `staggers`, by which the main line's way is the longer.

        `inside` is each line's electrical length from the board's centre to its ports. Lengths that are `fixed`, by
        port number, are kept.
        """
        every = range(len(inside))
        ways = ([inside[line] - stagger * (line == MAIN) for line in every] for stagger in staggers)
        return min(self._spread(ahead, every, fixed) for ahead in ways)[1]

    def least(self, fixed: Mapping[int, float]) -> list[float]:
        """Choose the shortest leads: the main line's or the others grow, until the connectors have room."""
        every = range(len(self.layout.traces))
        return min(self._spread([0.0 for _ in every], grown, fixed) for grown in (every[::2], [MAIN], every))[1]

    def _spread(
        self, ahead: Sequence[float], grown: Sequence[int], fixed: Mapping[int, float]
    ) -> tuple[float, list[float]]:
        """Return the cost and the lengths of leads that make up for how far each line is `ahead`.

        Those of the lines that are `grown` are then made longer, until the connectors stand clear of one another.
        """
        ports = self.ports
        way = max(
            ahead[port.line] + shortest_lead(self.sizing, shape) for port, shape in zip(ports, self.shapes, strict=True)
        )
        for more in np.arange(0.0, 60.0, 0.5).tolist():
            lengths = [fixed.get(p.number, round(way + more * (p.line in grown) - ahead[p.line], 3)) for p in ports]
            if self._apart(self._straight(lengths)):
                break
        main = sum(length for port, length in zip(ports, lengths, strict=True) if port.line == MAIN)
        return self._area(self.leads(lengths)) * (1 + _LOSS * self.attenuation * main), lengths

    def leads(self, lengths: Sequence[float]) -> tuple[Lead, ...]:
        """Route leads of these lengths. The main line's are folded where that makes the board smaller, or fit."""
        best = straight = self._straight(lengths)
        for lead in straight:
            if lead.length < lead.launch.extent + 0.01:
                raise Refusal(
                    "lead-too-short", "dimensions", port=lead.port.number, length=lead.length, needed=lead.launch.extent
                )
        least = self._area(straight) * (1.0 if self.size else _WORTH)
        main = [index for index, port in enumerate(self.ports) if port.line == MAIN]
        if self.layout.turned:
            return straight
        for runs in zip(*(self._folds(straight[index]) for index in main), strict=True):
            if all(runs):
                folded = list(straight)
                for index, lead_runs in zip(main, runs, strict=True):
                    folded[index] = Lead(self.ports[index], self.shapes[index], lead_runs)
                if (area := self._area(folded)) < least and self._apart(folded):
                    best, least = tuple(folded), area
        if self.size and best is not straight:
            outline = frame_with_leads(self.sizing, self.layout, straight).board.outline
            return straight if fit_margin(self.size, size_of(outline)) >= 0 else best
        return best

    def _straight(self, lengths: Sequence[float]) -> tuple[Lead, ...]:
        by_port = zip(self.ports, self.shapes, lengths, strict=True)
        return tuple(Lead(port, shape, (Run(length),)) for port, shape, length in by_port)

    def _folds(self, lead: Lead) -> Iterator[tuple[Run, ...]]:
        """List the same few shapes for every lead, each empty where the lead is too short. All turn to +y first."""
        width, setback = lead.port.width, self.sizing.setback
        radius = max(_RADIUS * (width + FRINGE * self.sizing.stack.spacing), width / 2 + setback + self.sizing.closest)
        left = 90.0 if lead.port.angle == 0 else -90.0
        quarter, last = math.pi * radius / 2, shortest_lead(self.sizing, lead.launch)
        last = max(last, footprint(lead.launch) / 2 + setback - radius + width)
        for first in (0.0, *(share * footprint(lead.launch) for share in (0.25, 0.5, 1.0))):
            begin = (Run(first),) if first > 0 else ()
            rest = lead.length - first - quarter
            yield (*begin, Run(quarter, left), Run(rest)) if rest >= last else ()
            for count in range(1, _MOST_FOLDS + 1):
                height = (lead.length - first - last - 4 * count * quarter) / (2 * count)
                up, over = Run(quarter, left), Run(2 * quarter, -2 * left)
                yield (*begin, *(up, Run(height), over, Run(height), up) * count, Run(last)) if height > 0.01 else ()

    def _area(self, leads: Sequence[Lead]) -> float:
        """Return the area of the rectangle round the copper with its fence, and round the connectors.

        With a `size`, it is the least rectangle of that shape.
        """
        margin = self.sizing.setback + self.sizing.inset
        copper = shapely.total_bounds([trace.polygon for trace in self.layout.traces]).reshape(2, 2)
        points = [copper, *(lead.stations[:, :2] for lead in leads)]
        points += [np.add(lead.centre, np.outer([-1, 1], [footprint(lead.launch) / 2] * 2)) for lead in leads]
        sides = np.ptp(np.concatenate(points), axis=0) + 2 * margin
        return float(
            (np.sort(sides) / sorted(self.size)).max() ** 2 * np.prod(self.size) if self.size else sides.prod()
        )

    def _apart(self, leads: Sequence[Lead]) -> bool:
        """Tell whether a spanner has room between the connectors, and a fence between different lines."""
        sizing = self.sizing
        for first, second in combinations(leads, 2):
            if first.port.line == second.port.line:  # the coupler's own drawing keeps these apart
                continue
            bodies = (footprint(first.launch) + footprint(second.launch)) / 2
            if np.abs(np.subtract(first.centre, second.centre)).max() < bodies + SPANNER - 1e-6:
                return False
            for line, neighbour in ((first, second), (second, first)):
                if len(line.runs) > 1:
                    path = shapely.LineString(line.stations[:, :2])
                    fence = line.port.width / 2 + sizing.setback + sizing.closest
                    round_launch = max(neighbour.launch.radius, footprint(neighbour.launch) / 2)
                    if path.distance(shapely.Point(neighbour.centre)) < fence + round_launch:
                        return False
                    if path.distance(shapely.LineString(neighbour.stations[:, :2])) < 2 * fence:
                        return False
        return True
